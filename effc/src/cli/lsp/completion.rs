//! Completion. The word at the cursor is replaced by one that means nothing, and the resolver then says what sort
//! of name it looked for there, and what was in scope.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, MarkupContent, MarkupKind,
    TextEdit,
};

use super::analysis::Analysis;
use super::{Reply, describe, imports};
use crate::infer::Holder;
use crate::resolve::tree::Value;
use crate::resolve::{Meaning, Sight, Sort};
use crate::source::{STANDARD_MODULES, Span};
use crate::syntax::ast::Name;
use crate::syntax::token::{Symbol, Token, TokenKind};

const KEYWORDS: &str = "and begin check do done downto effect else end extern false finally for fun function handle \
    handler if import in instance let match new of opaque perform pub rec runscope shallow then to true type when \
    while with";

/// What stands before the cursor.
struct Context<'a> {
    /// The word, as far as it has been typed.
    word: Span,
    /// The module before that.
    prefix: Option<&'a str>,
    /// All the text before both.
    before: &'a str,
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '\''
}

pub fn complete(analysis: &Analysis, offset: u32) -> Reply<Vec<CompletionItem>> {
    let (typed, rest) = analysis.text().split_at(offset as usize);
    let stem = typed.trim_end_matches(is_name_char);
    let qualified = stem.strip_suffix('.').map(|it| it.split_at(it.trim_end_matches(is_name_char).len()));
    let qualified = qualified.filter(|(_, prefix)| prefix.starts_with(|c: char| c.is_ascii_uppercase()));
    let context = Context {
        word: Span::new(analysis.file, stem.len()..typed.len()),
        prefix: qualified.map(|(_, prefix)| prefix),
        before: qualified.map_or(stem, |(before, _)| before),
    };
    let line = stem.rsplit('\n').next().unwrap_or(stem).trim_start().trim_start_matches("pub ");
    let mut items = match line.strip_prefix("import ") {
        Some(import) => in_import(analysis, import.trim_start()),
        None if typed[stem.len()..].starts_with(|c: char| c.is_ascii_digit() || c == '\'') => Vec::new(),
        None => {
            let is_performed =
                context.before.trim_end().trim_end_matches('(').trim_end().ends_with("perform");
            let marker = if is_performed { "Z'z'" } else { "z'z'" };
            let mut workspace = analysis.workspace.clone();
            workspace.suppose(&analysis.path, [stem, marker, rest.trim_start_matches(is_name_char)].concat());
            in_code(&Analysis::new(&workspace, &analysis.path, Some(context.word.start))?, &context)
        }
    };
    items.sort_by(|a, b| (&a.sort_text, &a.label).cmp(&(&b.sort_text, &b.label)));
    items.dedup_by(|a, b| (&a.label, &a.detail) == (&b.label, &b.detail));
    for item in &mut items {
        let text = item.insert_text.take().unwrap_or_else(|| item.label.clone());
        item.text_edit = Some(CompletionTextEdit::Edit(TextEdit::new(analysis.range(context.word), text)));
    }
    Ok(items)
}

/// Those of a lower `rank` come first.
fn item(label: &str, kind: CompletionItemKind, rank: u8) -> CompletionItem {
    let sort_text = Some(format!("{rank}{label}"));
    CompletionItem { label: label.to_owned(), kind: Some(kind), sort_text, ..Default::default() }
}

fn kind_of(sort: Sort) -> CompletionItemKind {
    match sort {
        Sort::Value => CompletionItemKind::VARIABLE,
        Sort::Type => CompletionItemKind::CLASS,
        Sort::Constructor => CompletionItemKind::ENUM_MEMBER,
        Sort::Operation => CompletionItemKind::EVENT,
        Sort::Interface => CompletionItemKind::INTERFACE,
        Sort::Method => CompletionItemKind::METHOD,
        Sort::Field => CompletionItemKind::FIELD,
    }
}

/// `typed` is what stands between `import` and the word: the start of a path, or a path and the start of a list.
fn in_import(analysis: &Analysis, typed: &str) -> Vec<CompletionItem> {
    let modules = imports::modules(analysis);
    if typed.contains('(') {
        let path = typed.split([' ', '(']).next();
        let offers =
            modules.iter().filter(|it| Some(&*it.path.text) == path).flat_map(|it| it.offers(analysis));
        let named = offers.filter(|it| it.name.is_word());
        return named
            .map(|it| CompletionItem { detail: it.declaration, ..item(&it.name.text, kind_of(it.sort), 0) })
            .collect();
    }
    let parts = modules.iter().filter_map(|module| module.path.text.strip_prefix(typed)?.split('.').next());
    parts.map(|part| item(part, CompletionItemKind::MODULE, 0)).collect()
}

fn in_code(analysis: &Analysis, context: &Context) -> Vec<CompletionItem> {
    let token = analysis.token_at(context.word.start + 1).map(|token| token.kind);
    let is_name = matches!(token, Some(TokenKind::Lower(_) | TokenKind::Upper(_)));
    let Some(sight) = analysis.index.sight.as_ref().filter(|_| is_name) else { return Vec::new() };
    let sorts: &[Sort] = match sight.sort {
        Sort::Value | Sort::Field if context.before.trim_end().ends_with('{') => &[Sort::Field, Sort::Value],
        Sort::Value => &[Sort::Value, Sort::Constructor],
        Sort::Type => &[Sort::Type, Sort::Interface],
        ref other => std::slice::from_ref(other),
    };
    let holder = holder(analysis, context, sight.sort);
    let mut names: Vec<_> = sorts.iter().flat_map(|&sort| sight.names(sort)).collect();
    if sight.sort == Sort::Field && !context.before.trim_end().ends_with('.') {
        keep_missing_fields(&mut names, &other_labels(analysis, context.word.start));
    }
    names.retain(|(name, meaning)| {
        let belongs = match (holder, meaning) {
            (Some(Holder::Data(ty)), Meaning::Field(field)) => Some(field.ty == ty),
            (Some(Holder::Instance(interface)), Meaning::Method(method)) => {
                Some(method.interface == interface)
            }
            (None, Meaning::Field(_) | Meaning::Method(_)) => Some(true),
            _ => None,
        };
        // A member of an imported type is offered without its prefix too.
        let is_reached = name.prefix() == context.prefix || belongs.is_some() && context.prefix.is_none();
        is_reached && belongs != Some(false) && name.is_word() && name.base() != "z'z'"
    });
    names.sort_by_key(|(name, _)| name.text.len());
    let mut items: Vec<_> =
        names.iter().map(|(name, meaning)| name_item(analysis, context, name, meaning)).collect();
    if context.prefix.is_none() && holder.is_none() && sight.sort != Sort::Method {
        items.extend(module_items(analysis, sight));
    }
    if context.prefix.is_none() && sight.sort == Sort::Value {
        items.extend(KEYWORDS.split(' ').map(|word| item(word, CompletionItemKind::KEYWORD, 4)));
    }
    items
}

/// The labels of the record whose braces are around the word that starts at `offset`, apart from that word.
fn other_labels(analysis: &Analysis, offset: u32) -> Vec<&str> {
    let tokens = analysis.tokens(analysis.file);
    let nesting = |token: &Token| match token.kind {
        TokenKind::Symbol(
            Symbol::OpenBrace | Symbol::OpenParen | Symbol::OpenBracket | Symbol::OpenArray,
        ) => 1,
        TokenKind::Symbol(
            Symbol::CloseBrace | Symbol::CloseParen | Symbol::CloseBracket | Symbol::CloseArray,
        ) => -1,
        _ => 0,
    };
    // Outwards from the word, as far as a bracket that is not matched, or another phrase.
    let side = |tokens: &mut dyn Iterator<Item = &Token>, inwards: i32| -> Vec<Token> {
        let levels = tokens.scan(0, |depth, token| {
            *depth += inwards * nesting(token);
            (*depth >= 0 && token.indent != Some(0)).then_some((*depth, token))
        });
        levels.filter(|(depth, _)| *depth == 0).map(|(_, token)| token.clone()).collect()
    };
    let (before, after) = tokens.tokens.split_at(tokens.tokens.partition_point(|it| it.span.start < offset));
    let mut inside = side(&mut before.iter().rev(), -1);
    inside.reverse();
    inside.extend(side(&mut after.iter(), 1));
    let entries = inside.split(|token| token.kind == Symbol::Semi.into());
    let labels =
        entries.filter_map(|entry| entry.split(|token| token.kind == Symbol::Equal.into()).next()?.last());
    labels.filter(|label| label.span.start != offset).map(|label| analysis.sources.text(label.span)).collect()
}

/// Keeps the other fields of the types that have all these `labels`, unless none has.
fn keep_missing_fields(names: &mut Vec<(Name, Meaning)>, labels: &[&str]) {
    let owner = |meaning: &Meaning| if let Meaning::Field(field) = meaning { Some(field.ty) } else { None };
    let has = |ty, label: &str| {
        names.iter().any(|(name, meaning)| owner(meaning) == Some(ty) && name.base() == label)
    };
    let owners = names.iter().filter_map(|(_, meaning)| owner(meaning));
    let fitting: Vec<_> = owners.filter(|&ty| labels.iter().all(|label| has(ty, label))).collect();
    if !fitting.is_empty() {
        names.retain(|(name, meaning)| {
            owner(meaning).is_none_or(|ty| fitting.contains(&ty) && !labels.contains(&name.base()))
        });
    }
}

/// The type of what stands before a `.`, a `#` or the `with` of a record, if it has fields or operations.
fn holder(analysis: &Analysis, context: &Context, sort: Sort) -> Option<Holder> {
    let before = context.before.trim_end();
    let updated = || before.strip_suffix("with").filter(|_| sort == Sort::Field);
    let end = before.strip_suffix(['.', '#']).or_else(updated)?.trim_end().len() as u32;
    let types = analysis.types();
    match analysis.occurrences().find(|it| it.span.end == end).map(|it| &it.meaning) {
        Some(Meaning::Value(Value::Instance(id))) => {
            Some(Holder::Instance(analysis.program.declarations.instances[*id].interface))
        }
        // In `!r.x`, the field is that of `!r`.
        Some(Meaning::Value(Value::Var(variable))) if !is_dereferenced(context) => {
            types.holder(types.variable(*variable))
        }
        _ => {
            let ending =
                types.expressions().filter(|(span, _)| span.file == analysis.file && span.end == end);
            types.holder(ending.max_by_key(|(span, _)| span.start)?.1)
        }
    }
}

fn is_dereferenced(context: &Context) -> bool {
    context.before.trim_end_matches(['.', '#']).trim_end_matches(is_name_char).ends_with('!')
}

fn name_item(analysis: &Analysis, context: &Context, name: &Name, meaning: &Meaning) -> CompletionItem {
    let (ty, declared) = (describe::type_of(analysis, name.span, meaning), analysis.outline().get(name.span));
    let kind = match &ty {
        Some(ty) if ty.contains("->") => CompletionItemKind::FUNCTION,
        _ => kind_of(meaning.sort()),
    };
    let rank = if name.span.in_library() { 2 } else { u8::from(declared.is_some()) };
    let markdown = |value| Documentation::MarkupContent(MarkupContent { kind: MarkupKind::Markdown, value });
    let needs_prefix = meaning.sort() == Sort::Field && context.prefix.is_none();
    CompletionItem {
        detail: ty.or_else(|| declared?.declaration.clone()),
        documentation: describe::documentation(analysis, name.span).map(markdown),
        insert_text: needs_prefix.then(|| name.to_string()),
        ..item(name.base(), kind, rank)
    }
}

fn module_items(analysis: &Analysis, sight: &Sight) -> Vec<CompletionItem> {
    let modules = &analysis.program.declarations.modules.all;
    let imported =
        sight.modules().map(|(prefix, id)| (prefix, Span::new(modules[id].file, 0..0).in_library()));
    let all = imported.chain(STANDARD_MODULES.iter().map(|&(name, _)| (name, true)));
    all.map(|(name, is_standard)| item(name, CompletionItemKind::MODULE, if is_standard { 3 } else { 1 }))
        .collect()
}
