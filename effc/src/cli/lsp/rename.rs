//! Renames a name wherever it is used, unless that would change what some name means.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lsp_server::{ErrorCode, ResponseError};
use lsp_types::{PrepareRenameResponse, TextEdit, WorkspaceEdit};

use super::analysis::Analysis;
use super::imports::{has_alias, imports, is_prefix, prefixes};
use super::locations::{Spot, parsed};
use super::navigation::each_program;
use super::{Reply, refusal};
use crate::resolve::{Occurrence, Sort};
use crate::source::Span;
use crate::syntax::ast::{Import, PhraseKind};
use crate::syntax::lex;
use crate::syntax::token::TokenKind;

fn refuse(reason: String) -> ResponseError {
    refusal(ErrorCode::RequestFailed, reason)
}

fn renamable(analysis: &Analysis, offset: u32) -> Reply<Option<&Occurrence>> {
    if analysis.link_at(offset).is_some() {
        let reason = "a module has the name of its file, so rename that, or give it another prefix with `as`";
        return Err(refuse(reason.to_owned()));
    }
    let Some(occurrence) = analysis.occurrence_at(offset) else { return Ok(None) };
    let name = analysis.sources.text(analysis.word(occurrence.span));
    if occurrence.declared.in_library() {
        Err(refuse(format!("`{name}` belongs to the standard library")))
    } else if !matches!(only_token(analysis, name), Some(TokenKind::Lower(_) | TokenKind::Upper(_))) {
        Err(refuse(format!("`{name}` is an operator, whose spelling fixes its precedence")))
    } else {
        Ok(Some(occurrence))
    }
}

fn only_token(analysis: &Analysis, text: &str) -> Option<TokenKind> {
    let token = lex(analysis.file, text, &mut Vec::new()).tokens.swap_remove(0);
    (token.span.range() == (0..text.len())).then_some(token.kind)
}

pub fn prepare(analysis: &Analysis, offset: u32) -> Reply<Option<PrepareRenameResponse>> {
    if let Some((span, _)) = alias_at(analysis, offset) {
        return Ok(Some(PrepareRenameResponse::Range(analysis.range(span))));
    }
    Ok(renamable(analysis, offset)?
        .map(|it| PrepareRenameResponse::Range(analysis.range(analysis.word(it.span)))))
}

/// The prefix at `offset` with the import that gives it, if that does so with `as`.
fn alias_at(analysis: &Analysis, offset: u32) -> Option<(Span, &Import)> {
    let (span, _) = analysis.link_at(offset)?;
    let gives = |import: &&Import| has_alias(import) && prefixes(analysis, import).any(|it| it == span);
    Some((span, imports(analysis).map(|(_, import)| import).find(gives)?))
}

fn check_spelling(analysis: &Analysis, new: &str, needs_capital: bool) -> Reply<()> {
    Err(refuse(match (only_token(analysis, new), needs_capital) {
        (Some(TokenKind::Upper(_)), true) | (Some(TokenKind::Lower(_)), false) => return Ok(()),
        (Some(TokenKind::Lower(_)), true) => "this name must start with a capital".to_owned(),
        (Some(TokenKind::Upper(_)), false) => "this name cannot start with a capital".to_owned(),
        _ => format!("`{new}` cannot be a name"),
    }))
}

pub fn rename(analysis: &Analysis, offset: u32, new: &str) -> Reply<WorkspaceEdit> {
    if let Some((_, import)) = alias_at(analysis, offset) {
        check_spelling(analysis, new, true)?;
        if *import.prefix.text != *new && is_prefix(analysis, new) {
            return Err(refuse(format!("`{new}` stands for another module in this file")));
        }
        let edits =
            prefixes(analysis, import).map(|span| TextEdit::new(analysis.range(span), new.to_owned()));
        return Ok(WorkspaceEdit::new(
            [(parsed(&analysis.workspace.uri(&analysis.path)), edits.collect())].into(),
        ));
    }
    let name = renamable(analysis, offset)?.ok_or_else(|| refuse("there is no name here".to_owned()))?;
    check_spelling(analysis, new, matches!(name.meaning.sort(), Sort::Constructor | Sort::Operation))?;
    let (mut edits, mut programs) = (BTreeMap::<PathBuf, BTreeMap<Spot, String>>::new(), Vec::new());
    each_program(analysis, name, |other, uses| {
        programs.extend((!uses.is_empty()).then(|| other.path.clone()));
        for it in uses {
            let edits = edits.entry(other.path_of(it.span)).or_default();
            edits.insert(other.spot(other.word(it.span)), replacement(other, it, new));
        }
    });

    let (before, mut after) = (&analysis.workspace, analysis.workspace.clone());
    for (path, edits) in &edits {
        let mut text = before.text(path);
        for (spot, new) in edits.iter().rev() {
            let [start, end] = [spot.start, spot.end].map(|it| before.client.encoding.offset(&text, it));
            text.replace_range(start..end, new);
        }
        after.suppose(path, text);
    }
    for path in programs {
        let [(old_uses, old_errors), (uses, errors)] =
            [census(&Analysis::new(before, &path, None)?), census(&Analysis::new(&after, &path, None)?)];
        if uses != old_uses || errors > old_errors {
            let file = path.file_name().unwrap_or_default().display();
            return Err(refuse(format!(
                "`{new}` would clash with another use of that name, in {file} or what it imports"
            )));
        }
    }
    let changes = edits.into_iter().map(|(path, edits)| {
        (
            parsed(&before.uri(&path)),
            edits.into_iter().map(|(spot, new)| TextEdit::new(spot.range(), new)).collect(),
        )
    });
    Ok(WorkspaceEdit::new(changes.collect()))
}

/// One word may stand for two names, in `{ x }` or in the list of an import, and the other must stay.
fn replacement(analysis: &Analysis, name: &Occurrence, new: &str) -> String {
    let occurrences = &analysis.index.occurrences;
    let at_word = occurrences[occurrences.partition_point(|it| it.span < name.span)..].iter();
    if at_word.take_while(|it| it.span == name.span).count() == 1 {
        return new.to_owned();
    }
    let old = analysis.sources.text(analysis.word(name.span));
    let mut imports = analysis.index.phrases.iter().filter(|it| matches!(it.kind, PhraseKind::Import(_)));
    match name.meaning.sort() {
        _ if imports.any(|import| import.span.contains(name.span)) => format!("{old}, {new}"),
        Sort::Field => format!("{new} = {old}"),
        _ => format!("{old} = {new}"),
    }
}

/// How many uses each declaration has, in the order of the text, and how many errors there are. A name that
/// captures another's uses changes the first.
fn census(analysis: &Analysis) -> (Vec<usize>, usize) {
    let mut uses = BTreeMap::<_, usize>::new();
    analysis.index.occurrences.iter().for_each(|it| *uses.entry(it.declared).or_default() += 1);
    (uses.into_values().collect(), analysis.diagnostics.iter().filter(|it| it.is_error()).count())
}
