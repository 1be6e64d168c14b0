//! What some files define at their top level, read off their syntax.

use std::collections::BTreeMap;

use lsp_types::SymbolKind;

use crate::declarations::Openness;
use crate::resolve::Sort;
use crate::source::{FileId, Sources, Span};
use crate::syntax::ast::{
    ExprKind, Name, Pattern, PatternKind, Phrase, PhraseKind, Signature, Type, TypeBody, TypeDecl, TypeKind,
};
use crate::syntax::{Reader, Recovery, lex_with};

/// The longest declaration that is shown on one line.
const WIDTH: usize = 72;

/// The items, by the spans of their names.
#[derive(Default)]
pub struct Outline(BTreeMap<Span, Item>);

#[derive(Clone)]
pub struct Item {
    pub name: Name,
    /// All of its definition.
    pub whole: Span,
    pub sort: Sort,
    pub kind: SymbolKind,
    pub is_public: bool,
    /// The name of the type or the interface that it belongs to.
    pub owner: Option<Span>,
    /// Its declaration as importers see it, unless its type is inferred.
    pub declaration: Option<String>,
    /// Those of a function, if any has a name.
    pub parameters: Option<String>,
}

/// The phrases of a file, whatever it imports.
pub fn phrases(sources: &Sources, file: FileId) -> Vec<Phrase> {
    let tokens = lex_with(Recovery::Mend, file, &sources.files[file].text, &mut Vec::new());
    let mut reader = Reader::new(&tokens, Recovery::Mend);
    std::iter::from_fn(|| reader.stretch(|_| false, &mut Vec::new())).flatten().collect()
}

impl Outline {
    pub fn new<'a>(sources: &Sources, phrases: impl IntoIterator<Item = &'a Phrase>) -> Outline {
        let mut outline = Outline::default();
        phrases.into_iter().for_each(|phrase| Builder { sources, phrase, outline: &mut outline }.phrase());
        outline
    }

    pub fn get(&self, name: Span) -> Option<&Item> {
        self.0.get(&name)
    }

    /// In the order of the text.
    pub fn of_file(&self, file: FileId) -> impl Iterator<Item = &Item> {
        self.0
            .range(Span::new(file, 0..0)..)
            .map(|(_, item)| item)
            .take_while(move |it| it.whole.file == file)
    }

    /// The value in whose definition `span` is.
    pub fn around(&self, span: Span) -> Option<&Item> {
        self.of_file(span.file).find(|item| item.sort == Sort::Value && item.whole.contains(span))
    }
}

struct Builder<'a> {
    sources: &'a Sources,
    phrase: &'a Phrase,
    outline: &'a mut Outline,
}

impl Builder<'_> {
    fn add(
        &mut self,
        name: &Name,
        whole: Span,
        (sort, kind): (Sort, SymbolKind),
        declaration: Option<String>,
    ) {
        let (name, is_public) = (name.clone(), self.phrase.public.is_some());
        let item = Item { name, whole, sort, kind, is_public, owner: None, declaration, parameters: None };
        self.outline.0.extend((!item.name.is_hole()).then_some((item.name.span, item)));
    }

    fn add_member(&mut self, owner: &Name, name: &Name, last: Span, class: (Sort, SymbolKind), text: &str) {
        self.add(name, name.span.to(last), class, Some(text.to_owned()));
        if let Some(item) = self.outline.0.get_mut(&name.span) {
            item.owner = Some(owner.span);
            item.is_public &= !matches!(self.phrase.kind, PhraseKind::Types(_, Openness::Opaque));
        }
    }

    fn phrase(&mut self) {
        let Phrase { span, kind, .. } = self.phrase;
        match kind {
            PhraseKind::Let(definition) => {
                for (index, (pattern, value)) in definition.bindings.iter().enumerate() {
                    let is_function =
                        matches!(value.without_annotations(), ExprKind::Fun(..) | ExprKind::Function(..));
                    let kind = if is_function { SymbolKind::FUNCTION } else { SymbolKind::VARIABLE };
                    let whole = if index == 0 { *span } else { pattern.span };
                    let whole = Span { end: value.span.end.max(pattern.span.end), ..whole };
                    variables(pattern, &mut |name| self.add(name, whole, (Sort::Value, kind), None));
                    if let Some(item) = self.outline.0.get_mut(&pattern.span) {
                        item.parameters = value.parameter_names();
                    }
                }
            }
            PhraseKind::Types(group, openness) => {
                for (index, declared) in group.iter().enumerate() {
                    let start = if index == 0 { *span } else { declared.name.span };
                    let end = self.type_declaration(declared, start, *openness);
                    if let Some(item) = self.outline.0.get_mut(&declared.name.span) {
                        item.whole = start.to(if index + 1 == group.len() { *span } else { end });
                    }
                }
            }
            PhraseKind::Operation(params, signature, _) => {
                let text = format!("effect {}{}", parameters(params), self.signature(signature));
                self.add(&signature.name, *span, (Sort::Operation, SymbolKind::EVENT), Some(text));
            }
            PhraseKind::Interface { params, name, methods } => {
                let texts: Vec<_> = methods.iter().map(|method| self.signature(method)).collect();
                for (method, text) in methods.iter().zip(&texts) {
                    self.add_member(
                        name,
                        &method.name,
                        method.result.span,
                        (Sort::Method, SymbolKind::METHOD),
                        text,
                    );
                }
                let text = braced(format!("effect {}{name}", parameters(params)), &texts);
                self.add(name, *span, (Sort::Interface, SymbolKind::INTERFACE), Some(text));
            }
            PhraseKind::Instance(name, ty) => {
                let text = format!("instance {name} : {}", self.text(ty));
                self.add(name, *span, (Sort::Value, SymbolKind::OBJECT), Some(text));
            }
            PhraseKind::Extern(name, ..) => self.add(name, *span, (Sort::Value, SymbolKind::FUNCTION), None),
            PhraseKind::ExternType(name, code) => {
                let text = format!("extern type {name} = {{{}}}", code.text);
                self.add(name, *span, (Sort::Type, SymbolKind::CLASS), Some(text));
            }
            _ => {}
        }
    }

    /// Gives the span of its last part.
    fn type_declaration(&mut self, declared: &TypeDecl, start: Span, openness: Openness) -> Span {
        let TypeDecl { params, name, body, .. } = declared;
        let (head, mut last) = (format!("type {}{name}", parameters(params)), name.span);
        let mut member = |builder: &mut Self, own: &Name, word, ty: Option<&Type>, class| {
            let text = ty.map_or(own.to_string(), |ty| format!("{own} {word} {}", builder.text(ty)));
            last = ty.map_or(own.span, |ty| ty.span);
            builder.add_member(name, own, last, class, &text);
            text
        };
        let (kind, text) = match body {
            TypeBody::Variant(members) => {
                let class = (Sort::Constructor, SymbolKind::ENUM_MEMBER);
                let texts: Vec<_> =
                    members.iter().map(|it| member(self, &it.name, "of", it.ty.as_ref(), class)).collect();
                let line = format!("{head} = {}", texts.join(" | "));
                (
                    SymbolKind::ENUM,
                    if line.len() <= WIDTH {
                        line
                    } else {
                        format!("{head} =\n  | {}", texts.join("\n  | "))
                    },
                )
            }
            TypeBody::Record(members) => {
                let class = (Sort::Field, SymbolKind::FIELD);
                let texts: Vec<_> =
                    members.iter().map(|it| member(self, &it.name, ":", Some(&it.ty), class)).collect();
                (SymbolKind::STRUCT, braced(head.clone(), &texts))
            }
            TypeBody::Alias(ty) => {
                last = ty.span;
                (SymbolKind::CLASS, format!("{head} = {}", self.text(ty)))
            }
        };
        let text = if openness == Openness::Opaque { format!("opaque {head}") } else { text };
        self.add(name, start, (Sort::Type, kind), Some(text));
        last
    }

    fn signature(&self, Signature { name, param, result }: &Signature) -> String {
        let enclosed = |ty: &Type| match ty.kind {
            TypeKind::Function(..) | TypeKind::Handler(..) => format!("({})", self.text(ty)),
            _ => self.text(ty),
        };
        match param {
            Some(param) => format!("{name} : {} -> {}", enclosed(param), self.text(result)),
            None => format!("{name} : {}", enclosed(result)),
        }
    }

    /// On one line.
    fn text(&self, ty: &Type) -> String {
        self.sources.text(ty.span).split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

fn parameters(params: &[Name]) -> String {
    match params {
        [] => String::new(),
        [only] => format!("'{only} "),
        _ => format!("({}) ", params.iter().map(|it| format!("'{it}")).collect::<Vec<_>>().join(", ")),
    }
}

fn braced(head: String, members: &[String]) -> String {
    let line = format!("{head} = {{ {} }}", members.join("; "));
    if line.len() <= WIDTH { line } else { format!("{head} = {{\n  {};\n}}", members.join(";\n  ")) }
}

fn variables(pattern: &Pattern, visit: &mut impl FnMut(&Name)) {
    match &pattern.kind {
        PatternKind::Var(name) => visit(name),
        PatternKind::Alias(inner, name) => {
            variables(inner, visit);
            visit(name);
        }
        PatternKind::Tuple(parts) | PatternKind::List(parts) => {
            parts.iter().for_each(|it| variables(it, visit))
        }
        PatternKind::Or(alternatives) => variables(&alternatives[0], visit),
        PatternKind::Cons(head, tail) => [head, tail].into_iter().for_each(|it| variables(it, visit)),
        PatternKind::Construct(_, Some(inner)) | PatternKind::Annotated(inner, _) => variables(inner, visit),
        PatternKind::Record(fields) => fields.iter().for_each(|(_, it)| variables(it, visit)),
        PatternKind::Wildcard
        | PatternKind::Literal(_)
        | PatternKind::Range(_)
        | PatternKind::Construct(_, None) => {}
    }
}
