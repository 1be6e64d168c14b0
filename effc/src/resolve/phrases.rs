//! Top-level phrases: what each adds to the program, and what it exports.

use std::rc::Rc;

use super::bindings::defined_name;
use super::files::Reading;
use super::tree::{
    Binding, Export, Exported, Expr, ExprKind, Pattern, PatternKind, Phrase, PhraseKind, VarId,
};
use super::{Current, Resolver, Sort};
use crate::collections::{Fill, Gather};
use crate::declarations::{Literal, Primitive};
use crate::source::{Loader, Sources, Span};
use crate::syntax::Reader;
use crate::syntax::ast::{self, Mending, Name};
use crate::syntax::token::Tokens;

const HELP: &str = "\
#use \"file.eff\"  reads the phrases of a file
#type e          prints the type of e, and does not evaluate it
#help            prints this text
#quit            ends the program
";

impl Resolver {
    /// Gives how the file was being read in the end.
    pub(super) fn phrases(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        tokens: &Tokens,
        mut reading: Reading,
    ) -> Reading {
        let (mut reader, mut errors) = (Reader::new(tokens, self.recovery()), Vec::new());
        while let Some(phrases) = reader.stretch(|word| self.names.values.get(word).is_some(), &mut errors) {
            reading = self.stretch(sources, loader, &phrases, reading);
            self.note(|index| index.phrases.put_all(phrases.into_iter().map(Rc::new)));
        }
        self.diagnostics.append(&mut errors);
        reading
    }

    fn stretch(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        phrases: &[ast::Phrase],
        mut reading: Reading,
    ) -> Reading {
        self.note_top_level(phrases);
        for phrase in phrases {
            if self.quit {
                break;
            }
            if self.place().is_some() && is_for_main(&phrase.kind) {
                continue;
            }
            self.import_standard(sources, &phrase.qualified);
            let (run_on, mending) = (phrase.run_on, phrase.mending);
            self.current = Current { run_on, mending, broken: mending.is_some(), ..Current::default() };
            self.note_place(phrase.span, Sort::Value);
            let (mut exported, mark) = (Vec::new(), self.names.mark());
            let kinds = match &phrase.kind {
                ast::PhraseKind::Use(path) => {
                    reading = self.use_file(sources, loader, path, reading);
                    continue;
                }
                ast::PhraseKind::Import(import) => {
                    self.import(sources, loader, import);
                    let id = self.names.modules.get(&import.prefix.text).filter(|_| !self.current.broken);
                    let export = |id| Export::new(Exported::Module(id), import.prefix.span, &phrase.docs);
                    self.export(phrase, Vec::from_iter(id.map(export)), reading);
                    continue;
                }
                kind if reading != Reading::First && declares(kind) => continue,
                _ => self.phrase(phrase, &mut exported),
            };
            self.offer(phrase, mark);
            self.export(phrase, exported, reading);
            if self.is_dropped(phrase) {
                continue;
            }
            let Current { broken, doubtful, .. } = self.current;
            if doubtful || mending > Some(Mending::Filled) || broken && run_on.is_some() {
                self.note(|index| index.doubtful.push(phrase.span));
            }
            self.program.phrases.put_all(kinds.into_iter().map(|kind| Phrase { span: phrase.span, kind }));
            self.marks.resize(self.program.phrases.len(), mark);
            self.mentions.resize(self.program.phrases.len(), self.current.mentioned[..].into());
        }
        reading
    }

    /// Keeps what `phrase` says to Rust. `exported` is what it offers if it is `pub`.
    fn export(&mut self, phrase: &ast::Phrase, mut exported: Vec<Export>, reading: Reading) {
        self.note_attributes(phrase, &exported);
        if self.current.broken || phrase.public.is_none() || reading != Reading::First {
            return;
        }
        match self.place() {
            None => self.program.exports.append(&mut exported),
            Some(_) if phrase.span.in_library() => {}
            Some(module) => self.program.module_exports.entry(module).or_default().append(&mut exported),
        }
    }

    /// Once it has been resolved. A hole cannot make up for the type of an `extern`.
    fn is_dropped(&self, phrase: &ast::Phrase) -> bool {
        let has_holes = matches!(phrase.kind, ast::PhraseKind::Let(_) | ast::PhraseKind::Expression(_));
        self.current.broken && !(has_holes && self.index.is_some())
    }

    /// Looks ahead, so that a name which is used too early gets a better error.
    fn note_top_level(&mut self, phrases: &[ast::Phrase]) {
        for phrase in phrases {
            if let ast::PhraseKind::Let(definition) = &phrase.kind {
                for name in definition.bindings.iter().filter_map(|(pattern, _)| defined_name(pattern)) {
                    self.names.top_level.entry(name.text.clone()).or_insert(name.span);
                }
            }
        }
    }

    fn phrase(&mut self, phrase: &ast::Phrase, exported: &mut Vec<Export>) -> Vec<PhraseKind> {
        let (bindings, defined) = match &phrase.kind {
            ast::PhraseKind::Let(definition) => self.definition(definition),
            ast::PhraseKind::Extern(name, ty, code) => {
                let (binding, var) = self.declare_extern(name, ty, code);
                (vec![binding], vec![var])
            }
            ast::PhraseKind::Expression(expr) => return vec![PhraseKind::Expression(self.expr(expr))],
            ast::PhraseKind::TypeOf(expr) => return vec![PhraseKind::TypeOf(self.expr(expr))],
            ast::PhraseKind::Help => return vec![PhraseKind::Definition(help(phrase.span))],
            ast::PhraseKind::Broken { values, declared } => {
                self.current.broken = true;
                // What a broken declaration only mentions keeps its meaning.
                let unknown = declared.iter().filter(|name| self.names.types.get(&name.text).is_none());
                self.names.poisoned.put_all(unknown.map(|name| name.text.clone()).gather::<Vec<_>>());
                (Vec::new(), values.iter().map(|name| self.bind_fresh(name)).gather())
            }
            ast::PhraseKind::Quit => {
                self.quit = true;
                return Vec::new();
            }
            _ => {
                self.declaration(phrase, exported);
                return Vec::new();
            }
        };
        if self.is_dropped(phrase) {
            self.poisoned.extend(&defined);
        } else if phrase.span.in_library() {
            self.wrappers.put_all(bindings.iter().filter_map(wrapped_primitive));
        }
        if phrase.public.is_some() {
            exported.put_all(defined.iter().map(|&var| {
                let span = self.program.variables[var].span;
                Export {
                    params: written_params(phrase, span),
                    ..Export::new(Exported::Value(var), span, &phrase.docs)
                }
            }));
        }
        bindings.into_iter().map(PhraseKind::Definition).gather()
    }
}

/// Whether it is left out when its file is imported.
fn is_for_main(kind: &ast::PhraseKind) -> bool {
    use ast::PhraseKind::*;
    matches!(kind, Expression(_) | TypeOf(_) | Help)
}

fn declares(kind: &ast::PhraseKind) -> bool {
    use ast::PhraseKind::*;
    matches!(kind, Types(..) | Operation(..) | Interface { .. } | Instance(..) | ExternType(..))
}

/// The parameters of the function that `phrase` defines under the name at `name`. A `function`
/// right after them has one more.
fn written_params(phrase: &ast::Phrase, name: Span) -> Vec<Option<String>> {
    let ast::PhraseKind::Let(definition) = &phrase.kind else { return Vec::new() };
    let Some((_, value)) = definition.bindings.iter().find(|(pattern, _)| pattern.span == name) else {
        return Vec::new();
    };
    let (params, body) = match value.without_annotations() {
        ast::ExprKind::Fun(params, body) => (&params[..], body.without_annotations()),
        other => (&[][..], other),
    };
    let named = params.iter().map(|param| defined_name(param).map(Name::to_string));
    named.chain(matches!(body, ast::ExprKind::Function(..)).then_some(None)).gather()
}

/// Recognises `let f x y = %primitive x y`.
fn wrapped_primitive(binding: &Binding) -> Option<(VarId, Primitive)> {
    let Binding::Let(pattern, value) = binding else { return None };
    let PatternKind::Var(function) = pattern.kind else { return None };
    let (mut body, mut params) = (value, Vec::new());
    while let ExprKind::Function(cases) = &body.kind
        && let [case] = &cases[..]
        && let PatternKind::Var(param) = case.pattern.kind
    {
        params.push(Some(param));
        body = &case.body;
    }
    let ExprKind::Primitive(primitive, None, arguments) = &body.kind else { return None };
    let passed = arguments.iter().map(|argument| match argument.kind {
        ExprKind::Var(var) => Some(var),
        _ => None,
    });
    passed.eq(params).then_some((function, *primitive))
}

fn help(span: Span) -> Binding {
    let text = Expr { span, kind: ExprKind::Literal(Literal::string(HELP)) };
    let print = Expr { span, kind: ExprKind::Primitive(Primitive::Print, None, vec![text]) };
    Binding::Let(Pattern { span, kind: PatternKind::Wildcard }, print)
}
