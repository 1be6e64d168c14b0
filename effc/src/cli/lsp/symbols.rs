//! The symbols of a document, and those of the workspace that fit a query.

#![expect(deprecated, reason = "the protocol's structures have a field `deprecated`, which must be given")]

use lsp_types::{
    DocumentSymbol, DocumentSymbolResponse, Location, SymbolInformation, Uri, WorkspaceSymbolResponse,
};

use super::analysis::Analysis;
use super::locations::parsed;
use super::outline::{Item, Outline, phrases};
use super::workspace::Workspace;
use super::{describe, project};
use crate::source::{Sources, Span};

pub fn of_document(analysis: &Analysis) -> DocumentSymbolResponse {
    let (outline, workspace) = (analysis.outline(), &analysis.workspace);
    let items = || outline.of_file(analysis.file);
    if !workspace.client.nests_symbols {
        let uri = parsed(&workspace.uri(&analysis.path));
        let flat = |item: &Item| flat(outline, item, Location::new(uri.clone(), analysis.range(item.whole)));
        return items().map(flat).collect::<Vec<_>>().into();
    }
    let symbol = |item: &Item, children| DocumentSymbol {
        name: item.name.to_string(),
        detail: analysis
            .declaration(item.name.span)
            .and_then(|it| describe::type_of(analysis, it.declared, &it.meaning)),
        kind: item.kind,
        tags: None,
        deprecated: None,
        range: analysis.range(item.whole),
        selection_range: analysis.range(item.name.span),
        children,
    };
    let with_members = |owner: &Item| {
        let members = items().filter(|item| item.owner == Some(owner.name.span));
        symbol(owner, Some(members.map(|item| symbol(item, None)).collect()))
    };
    items().filter(|item| item.owner.is_none()).map(with_members).collect::<Vec<_>>().into()
}

/// Those whose names have the letters of `query` in order, whatever their case. The closest come first.
pub fn of_workspace(workspace: &Workspace, query: &str) -> WorkspaceSymbolResponse {
    let query = query.to_lowercase();
    let fits = |item: &&Item| {
        let mut letters = item.name.text.chars();
        query.chars().all(|wanted| letters.any(|letter| letter.eq_ignore_ascii_case(&wanted)))
    };
    let (mut sources, mut symbols) = (Sources::new(), Vec::new());
    for path in project::files(workspace) {
        let (file, uri): (_, Uri) =
            (sources.add_text("", workspace.text(&path)), parsed(&workspace.uri(&path)));
        let outline = Outline::new(&sources, &phrases(&sources, file));
        let location =
            |span: Span| Location::new(uri.clone(), workspace.client.encoding.range(&sources, span));
        symbols.extend(
            outline.of_file(file).filter(fits).map(|item| flat(&outline, item, location(item.name.span))),
        );
    }
    symbols.sort_by_cached_key(|it| (!it.name.to_lowercase().contains(&query), it.name.len()));
    WorkspaceSymbolResponse::Flat(symbols)
}

fn flat(outline: &Outline, item: &Item, location: Location) -> SymbolInformation {
    let container_name = item.owner.and_then(|owner| outline.get(owner)).map(|owner| owner.name.to_string());
    SymbolInformation {
        name: item.name.to_string(),
        kind: item.kind,
        tags: None,
        deprecated: None,
        location,
        container_name,
    }
}
