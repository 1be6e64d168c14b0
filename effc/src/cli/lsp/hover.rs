//! Types and effects on show: under the pointer, and as hints after the names that `let` defines.

use lsp_types::{
    Hover, HoverContents, InlayHint, InlayHintKind, InlayHintLabel, MarkupContent, MarkupKind, Range,
};

use super::analysis::Analysis;
use super::describe;
use super::imports::imports;
use super::positions::touches;
use super::routes::operation_after;
use crate::resolve::Occurrence;
use crate::source::Span;
use crate::syntax::token::{Keyword, Symbol, TokenKind};

pub fn hover(analysis: &Analysis, offset: u32) -> Option<Hover> {
    let (span, code, text) = subject(analysis, offset)?;
    let kind = analysis.workspace.client.hovers.clone();
    let code = if kind == MarkupKind::Markdown { format!("```eff\n{code}\n```") } else { code };
    let value = [code].into_iter().chain(text).collect::<Vec<_>>().join("\n\n");
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent { kind, value }),
        range: Some(analysis.range(span)),
    })
}

/// What is at `offset`, a line of Eff for it, and its documentation.
fn subject(analysis: &Analysis, offset: u32) -> Option<(Span, String, Option<String>)> {
    if let Some((span, file)) = analysis.link_at(offset) {
        let written = analysis.sources.text(span);
        let import =
            imports(analysis).find(|(_, import)| *import.prefix.text == *written && import.path.span != span);
        let code = format!("module {}", import.map_or(written, |(_, import)| &import.path.text));
        return Some((span, code, describe::module_documentation(analysis, file)));
    }
    let named = |span, it: &Occurrence| {
        let name = analysis.sources.text(analysis.word(it.span));
        let code = with_format(analysis, it)
            .unwrap_or_else(|| describe::signature(analysis, name, it.declared, &it.meaning));
        (span, code, describe::documentation(analysis, it.declared))
    };
    if let Some(occurrence) = analysis.occurrence_at(offset) {
        return Some(named(analysis.word(occurrence.span), occurrence));
    }
    let token = analysis.token_at(offset)?;
    if let Some(operation) = operation_after(analysis, &token) {
        return Some(named(token.span, operation));
    }
    let literal = match token.kind {
        TokenKind::Int(_) => "int",
        TokenKind::Float(_) => "float",
        TokenKind::Char(_) => "char",
        TokenKind::String(_) => "string",
        TokenKind::Keyword(Keyword::True | Keyword::False) => "bool",
        _ => return expression(analysis, token.span),
    };
    Some((token.span, format!("- : {literal}"), None))
}

/// One of `Printf`'s functions up to the end of its format, with the type of that.
fn with_format(analysis: &Analysis, name: &Occurrence) -> Option<String> {
    describe::takes_format(analysis, name.declared).then_some(())?;
    let starts = |&(span, _): &(Span, _)| {
        span.contains(name.span) && span.start == name.span.start && span != name.span
    };
    let (span, ty) = analysis.types().expressions().filter(starts).min_by_key(|(span, _)| span.end)?;
    Some(format!("{} : {}", analysis.sources.text(span), describe::inner_type(analysis, span, ty)))
}

/// The expression that a `token` such as `handler` or `fun` starts, perhaps inside its parentheses.
fn expression(analysis: &Analysis, token: Span) -> Option<(Span, String, Option<String>)> {
    let starts = |&(span, _): &(Span, _)| {
        span.contains(token)
            && analysis.sources.text(Span { end: token.start, ..span }).bytes().all(|it| it == b'(')
    };
    let (span, ty) =
        analysis.types().expressions().filter(starts).min_by_key(|(span, _)| span.range().len())?;
    Some((span, format!("- : {}", describe::inner_type(analysis, span, ty)), None))
}

pub fn inlay_hints(analysis: &Analysis, range: Range) -> Vec<InlayHint> {
    let shown =
        Span { file: analysis.file, start: analysis.offset(range.start), end: analysis.offset(range.end) };
    let tokens = &analysis.tokens(analysis.file).tokens;
    let hint = |it: &Occurrence| {
        let before =
            &tokens[tokens.partition_point(|token| token.span.start < it.span.start).checked_sub(1)?];
        let is_defined =
            matches!(before.kind, TokenKind::Keyword(Keyword::Let | Keyword::Rec | Keyword::And));
        (is_defined || analysis.outline().get(it.span).is_some()).then_some(())?;
        let ty = describe::type_of(analysis, it.declared, &it.meaning)?;
        // An annotation leaves only the effects to be told.
        let after = tokens.get(tokens.partition_point(|token| token.span.start < it.span.end))?;
        (after.kind != Symbol::Colon.into() || ty.contains('!')).then(|| InlayHint {
            position: analysis.range(it.span).end,
            label: InlayHintLabel::String(format!(": {ty}")),
            kind: Some(InlayHintKind::TYPE),
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        })
    };
    analysis
        .occurrences()
        .filter(|it| it.span == it.declared && touches(shown, it.span.end))
        .filter_map(hint)
        .collect()
}
