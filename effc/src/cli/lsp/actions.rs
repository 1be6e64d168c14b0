//! Code actions: the fixes of the diagnostics in a range, and the command that shows Rust.

use std::collections::BTreeMap;

use lsp_types::{
    CodeAction, CodeActionContext, CodeActionKind, CodeActionResponse, CodeActionTriggerKind, Range,
    TextEdit, WorkspaceEdit,
};

use super::analysis::Analysis;
use super::checking::translate;
use super::locations::parsed;
use super::{compiled, imports};
use crate::diagnostics::{Diagnostic, Edit, Fix, Side};
use crate::source::Span;

pub fn actions(analysis: &Analysis, range: Range, context: &CodeActionContext) -> CodeActionResponse {
    let is_named = |kind| context.only.as_ref().map(|only| only.contains(&kind));
    let is_meant = |diagnostic: &&Diagnostic| {
        let own = analysis.range(diagnostic.primary.span);
        own.start <= range.end && range.start <= own.end
            || context.diagnostics.iter().any(|it| it.range == own)
    };
    let mut actions = Vec::new();
    if is_named(CodeActionKind::QUICKFIX).unwrap_or(true) {
        let own = analysis.diagnostics.iter().filter(|it| it.primary.span.file == analysis.file);
        actions.extend(own.filter(is_meant).flat_map(|diagnostic| quick_fixes(analysis, diagnostic)));
    }
    // Some editors can run a command with arguments only in this way. It is kept out of the light bulb.
    if is_named(CodeActionKind::SOURCE)
        .unwrap_or(context.trigger_kind == Some(CodeActionTriggerKind::INVOKED))
    {
        let title = "Show the Rust of this definition".to_owned();
        let command = Some(compiled::show_rust(analysis, title.clone(), range.start));
        actions.push(CodeAction { title, kind: Some(CodeActionKind::SOURCE), command, ..Default::default() });
    }
    actions.into_iter().map(Into::into).collect()
}

fn quick_fixes(analysis: &Analysis, diagnostic: &Diagnostic) -> Vec<CodeAction> {
    let unknown = analysis.index.unknown.iter().find(|(name, _)| name.span == diagnostic.primary.span);
    let importing = match unknown {
        Some((name, sort)) => imports::fixes(analysis, name, *sort),
        None => imports::path_fixes(analysis, diagnostic.primary.span),
    };
    // A module that has the very prefix is likelier than a slip, and one that has only the name is not.
    let fixes: Vec<_> = match unknown.is_none_or(|(name, _)| name.prefix().is_some()) {
        true => importing.iter().chain(&diagnostic.fixes).collect(),
        false => diagnostic.fixes.iter().chain(&importing).collect(),
    };
    let action = |(index, fix): (usize, &Fix)| CodeAction {
        title: fix.title.clone(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![translate(analysis, diagnostic)]),
        edit: Some(workspace_edit(analysis, fix)),
        is_preferred: Some(index == 0),
        ..Default::default()
    };
    fixes.into_iter().enumerate().map(action).collect()
}

fn workspace_edit(analysis: &Analysis, fix: &Fix) -> WorkspaceEdit {
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for Edit { side, span, text } in &fix.edits {
        let spot = analysis.spot(match side {
            Side::Before => Span { end: span.start, ..*span },
            Side::Instead => *span,
            Side::After if text.starts_with('\n') => {
                let line = analysis.past_comments(*span);
                Span { start: line.end, ..line }
            }
            Side::After => Span { start: span.end, ..*span },
        });
        let line_end = analysis.workspace.line_end(&analysis.path_of(*span));
        let text =
            text.replace("\n|", &format!("\n{}|", indentation(analysis, *span))).replace('\n', line_end);
        changes.entry(spot.uri.clone()).or_default().push(TextEdit::new(spot.range(), text));
    }
    WorkspaceEdit::new(changes.into_iter().map(|(uri, edits)| (parsed(&uri), edits)).collect())
}

/// That of a new case: the same as the line of `span` if that is a case, and otherwise a step further.
fn indentation(analysis: &Analysis, span: Span) -> String {
    let file = &analysis.sources.files[span.file];
    let line = &file.text[file.line_range(file.line_at(span.start))];
    let words = line.trim_start_matches([' ', '\t']);
    format!("{}{}", &line[..line.len() - words.len()], if words.starts_with('|') { "" } else { "  " })
}
