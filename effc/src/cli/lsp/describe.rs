//! A name in words: its type or its declaration, and its doc comment.

use lsp_types::SymbolKind;

use super::analysis::Analysis;
use super::outline::Item;
use crate::cli::echo::as_value;
use crate::infer::Inferred;
use crate::resolve::tree::Value;
use crate::resolve::{Meaning, Sort};
use crate::source::{FileId, Span, standard_module};
use crate::syntax::token::{Keyword, Symbol, TokenKind, lines_in};

/// Whether it is one of `Printf`'s functions, whose type depends on the format that follows.
pub fn takes_format(analysis: &Analysis, declared: Span) -> bool {
    declared.file != analysis.file && Some(declared.file) == standard_module("Printf")
}

/// The inferred type of the variable that is `declared` there.
pub fn type_of(analysis: &Analysis, declared: Span, meaning: &Meaning) -> Option<String> {
    let Meaning::Value(Value::Var(variable)) = meaning else { return None };
    if takes_format(analysis, declared) {
        return None;
    }
    let ty = analysis.types().variable(*variable);
    Some(match analysis.outline().get(declared) {
        Some(_) => analysis.types().show(&analysis.program, analysis.place(), ty),
        None => inner_type(analysis, declared, ty),
    })
}

/// The type of what stands at `span`, inside a phrase.
pub fn inner_type(analysis: &Analysis, span: Span, ty: Inferred) -> String {
    let around = analysis.outline().around(span).and_then(|item| analysis.declaration(item.name.span));
    let whole = around.and_then(|it| match it.meaning {
        Meaning::Value(Value::Var(variable)) => Some(analysis.types().variable(variable)),
        _ => None,
    });
    analysis.types().show_inner(&analysis.program, analysis.place(), ty, whole)
}

/// In Eff: `val name : type`, or the declaration.
pub fn signature(analysis: &Analysis, name: &str, declared: Span, meaning: &Meaning) -> String {
    match (type_of(analysis, declared, meaning), analysis.outline().get(declared)) {
        (Some(ty), _) => format!("val {} : {ty}", as_value(name)),
        (None, Some(item)) => item.declaration.clone().unwrap_or_else(|| format!("val {name}")),
        (None, None) if meaning.sort() == Sort::Type => format!("type {name}"),
        (None, None) => name.to_owned(),
    }
}

/// In Markdown: its doc comment, and what it is a part of.
pub fn documentation(analysis: &Analysis, declared: Span) -> Option<String> {
    let outline = analysis.outline();
    let membership = outline.get(declared).and_then(|item| {
        let part = match item.sort {
            Sort::Constructor => "A constructor",
            Sort::Field => "A field",
            _ => "An operation",
        };
        Some(format!("{part} of `{}`.", outline.get(item.owner?)?.name))
    });
    let item = outline.get(declared);
    let comments: Vec<_> =
        doc_comment(analysis, declared).into_iter().chain(item.and_then(|it| remark(analysis, it))).collect();
    let comment = (!comments.is_empty()).then(|| comments.join("\n"));
    // A comment speaks of the parameters by their names, and in the prelude those are all that there is.
    let call = item.filter(|it| it.name.is_word()).and_then(|it| Some((&it.name, it.parameters.as_ref()?)));
    let comment = match (call, comment) {
        (Some((name, parameters)), Some(text)) if !text.starts_with(&format!("`{name} ")) => {
            Some(format!("`{name} {parameters}`: {text}"))
        }
        (Some((name, parameters)), None) if declared.in_library() => Some(format!("`{name} {parameters}`")),
        (_, comment) => comment,
    };
    let paragraphs: Vec<_> = comment.into_iter().chain(membership).collect();
    (!paragraphs.is_empty()).then(|| paragraphs.join("\n\n"))
}

/// The doc comment that opens a file, with an empty line after it.
pub fn module_documentation(analysis: &Analysis, file: FileId) -> Option<String> {
    heading(analysis, file).map(|offset| comment_at(analysis, file, offset))
}

fn heading(analysis: &Analysis, file: FileId) -> Option<u32> {
    let tokens = analysis.tokens(file);
    let &(first, _) = tokens.docs.first().filter(|(at, _)| *at < tokens.tokens[0].span.start)?;
    let (_, after) = analysis.sources.files[file].text[first as usize..].split_once("*)")?;
    after.starts_with("\n\n").then_some(first)
}

fn comment_at(analysis: &Analysis, file: FileId, offset: u32) -> String {
    joined(&analysis.tokens(file).docs, offset)
}

fn joined(lines: &[(u32, String)], offset: u32) -> String {
    lines_in(lines, offset..offset + 1).map(|line| line.trim()).collect::<Vec<_>>().join("\n")
}

/// The one at the end of an item's last line. After a variant, that is about the last constructor.
fn remark(analysis: &Analysis, Item { whole, kind, .. }: &Item) -> Option<String> {
    let tokens = analysis.tokens(whole.file);
    let &(end, _) = tokens.remarks.get(tokens.remarks.partition_point(|(end, _)| *end < whole.end))?;
    let between = analysis.sources.text(Span { start: whole.end, end, ..*whole });
    (*kind != SymbolKind::ENUM && between.bytes().all(|it| b") ".contains(&it)))
        .then(|| joined(&tokens.remarks, end))
}

/// The last one among the words that lead up to a `name`.
fn doc_comment(analysis: &Analysis, name: Span) -> Option<String> {
    let leads_up = |kind: &TokenKind| match kind {
        TokenKind::Keyword(Keyword::And | Keyword::Rec) | TokenKind::Param(_) | TokenKind::Attribute(_) => {
            true
        }
        TokenKind::Symbol(Symbol::Bar | Symbol::OpenParen | Symbol::CloseParen | Symbol::Comma) => true,
        _ if kind.starts_definition() || kind.is_operator("+") || kind.is_operator("-") => true,
        _ => ["pub", "opaque", "extern", "instance", "crate", "super"].iter().any(|word| kind.is_word(word)),
    };
    let tokens = analysis.tokens(name.file);
    let before = &tokens.tokens[..tokens.tokens.partition_point(|token| token.span.start < name.start)];
    let from = before.iter().rfind(|token| !leads_up(&token.kind)).map_or(0, |token| token.span.end);
    let &(offset, _) = tokens.docs.iter().rfind(|(at, _)| (from..name.start).contains(at))?;
    (heading(analysis, name.file) != Some(offset)).then(|| comment_at(analysis, name.file, offset))
}
