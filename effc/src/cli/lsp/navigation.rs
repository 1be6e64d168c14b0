//! From a name to its definition and its other uses, and between a `perform` and its clauses.

use std::collections::BTreeSet;

use lsp_types::{
    DocumentHighlight, DocumentHighlightKind, GotoDefinitionResponse, Location, ReferenceContext,
};

use super::analysis::Analysis;
use super::locations::Spot;
use super::{project, routes};
use crate::resolve::{Occurrence, Sort};
use crate::source::Span;

fn locations(spots: BTreeSet<Spot>) -> Vec<Location> {
    spots.iter().map(Spot::location).collect()
}

/// At the word `perform` or `effect`, which is no name, both requests lead to the other end.
fn from_keyword(analysis: &Analysis, offset: u32) -> Option<Vec<Location>> {
    routes::operation_after(analysis, &analysis.token_at(offset)?)?;
    routes::counterparts(analysis, offset).map(locations)
}

pub fn definition(analysis: &Analysis, offset: u32) -> Option<GotoDefinitionResponse> {
    let declared = match (analysis.link_at(offset), analysis.occurrence_at(offset)) {
        (Some((_, file)), _) => Span::new(file, 0..0),
        (_, Some(it)) if it.declared.range().is_empty() => return None,
        (_, Some(it)) => analysis.word(it.declared),
        (None, None) => return from_keyword(analysis, offset).map(Into::into),
    };
    Some(vec![analysis.spot(declared).location()].into())
}

pub fn implementation(analysis: &Analysis, offset: u32) -> Option<GotoDefinitionResponse> {
    routes::counterparts(analysis, offset).map(|spots| locations(spots).into())
}

pub fn references(analysis: &Analysis, offset: u32, context: ReferenceContext) -> Option<Vec<Location>> {
    let mut spots = BTreeSet::new();
    if let Some((_, file)) = analysis.link_at(offset) {
        let start = Span::new(file, 0..0);
        let (path, name) = (analysis.path_of(start), &analysis.sources.files[file].name);
        let word = path.file_stem().unwrap_or_default().to_string_lossy();
        each_user(analysis, start, &word, |other| {
            let links = other
                .index
                .links
                .iter()
                .filter(|(span, to)| !span.in_library() && other.sources.files[*to].name == *name);
            spots.extend(links.map(|&(span, _)| other.spot(span)));
        });
        return Some(locations(spots));
    }
    let Some(symbol) = analysis.occurrence_at(offset) else { return from_keyword(analysis, offset) };
    each_program(analysis, symbol, |other, uses| {
        let is_wanted = |it: &&&Occurrence| match it.span == it.declared {
            true => context.include_declaration,
            false => !it.span.in_library() || it.span.file == analysis.file,
        };
        spots.extend(uses.iter().filter(is_wanted).map(|it| other.spot(other.word(it.span))));
    });
    Some(locations(spots))
}

pub fn highlights(analysis: &Analysis, offset: u32) -> Option<Vec<DocumentHighlight>> {
    let symbol = Symbol::of(analysis, analysis.occurrence_at(offset)?);
    let highlight = |it: &Occurrence| DocumentHighlight {
        range: analysis.range(analysis.word(it.span)),
        kind: Some(if it.span == it.declared {
            DocumentHighlightKind::WRITE
        } else {
            DocumentHighlightKind::READ
        }),
    };
    Some(analysis.occurrences().filter(|it| Symbol::of(analysis, it) == symbol).map(highlight).collect())
}

/// What a name stands for, in any program that has its file.
#[derive(PartialEq)]
struct Symbol<'a> {
    start: u32,
    sort: Sort,
    file: &'a str,
    /// The built-in types have no declarations, and only this tells them apart.
    built_in: &'a str,
}

impl<'a> Symbol<'a> {
    fn of(analysis: &'a Analysis, Occurrence { span, declared, meaning }: &Occurrence) -> Symbol<'a> {
        let built_in = if declared.range().is_empty() { analysis.sources.text(*span) } else { "" };
        Symbol {
            start: declared.start,
            sort: meaning.sort(),
            file: &analysis.sources.files[declared.file].name,
            built_in,
        }
    }
}

/// Calls `visit` with programs that between them have every use of the `name`, and with the uses in each.
pub fn each_program(
    analysis: &Analysis,
    name: &Occurrence,
    mut visit: impl FnMut(&Analysis, Vec<&Occurrence>),
) {
    let symbol = Symbol::of(analysis, name);
    let mut take = |other: &Analysis| {
        visit(other, other.index.occurrences.iter().filter(|it| Symbol::of(other, it) == symbol).collect())
    };
    match symbol.sort == Sort::Value && analysis.outline().get(name.declared).is_none() {
        true => take(analysis),
        false => each_user(analysis, name.declared, analysis.sources.text(analysis.word(name.span)), take),
    }
}

/// The library needs no imports, so what is `declared` there is looked for by its `word`.
fn each_user(analysis: &Analysis, declared: Span, word: &str, visit: impl FnMut(&Analysis)) {
    let (workspace, home, word) = (&analysis.workspace, analysis.path_of(declared), word.to_lowercase());
    if declared.in_library() {
        let files = project::files(workspace).into_iter();
        return project::cover(
            analysis,
            files.filter(|it| workspace.text(it).to_lowercase().contains(&word)),
            visit,
        );
    }
    let importers = project::importers(workspace, &home).into_iter().map(|(path, _)| path);
    project::cover(analysis, importers.chain([home]), visit);
}
