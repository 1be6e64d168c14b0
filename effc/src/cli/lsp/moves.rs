//! Keeps imports right when the editor renames or moves files and folders. It asks before it moves them.

use std::path::{Path, PathBuf};

use lsp_types::{FileRename, TextEdit, WorkspaceEdit};

use super::analysis::Analysis;
use super::imports::{has_alias, imports, is_prefix, module_path, prefixes};
use super::locations::{file_path, identity, parsed};
use super::project;
use super::workspace::Workspace;
use crate::source::Span;
use crate::syntax::ast::Import;

/// The old and the new path of each file or folder.
struct Moves(Vec<(PathBuf, PathBuf)>);

impl Moves {
    fn after(&self, path: &Path) -> PathBuf {
        let moved =
            |(old, new): &(PathBuf, PathBuf)| Some(new.iter().chain(path.strip_prefix(old).ok()?).collect());
        self.0.iter().find_map(moved).unwrap_or_else(|| path.to_owned())
    }
}

pub fn edit(workspace: &Workspace, renames: &[FileRename]) -> Option<WorkspaceEdit> {
    let path = |uri: &str| file_path(uri).map(|path| identity(&path));
    let moves = Moves(renames.iter().filter_map(|it| path(&it.old_uri).zip(path(&it.new_uri))).collect());
    let is_moved = |path: &PathBuf| moves.after(path) != *path;
    let is_concerned = |file: &PathBuf| {
        is_moved(file) || project::imported_by(workspace, file, &workspace.text(file)).iter().any(is_moved)
    };
    let changes = project::files(workspace).into_iter().filter(is_concerned).filter_map(|file| {
        let analysis = Analysis::new(workspace, &file, None).ok()?;
        let edits = imports(&analysis).filter_map(|(_, import)| follow(&analysis, import, &moves));
        let edits: Vec<_> = edits.flatten().collect();
        (!edits.is_empty()).then(|| (parsed(&workspace.uri(&file)), edits))
    });
    let changes: Vec<_> = changes.collect();
    (!changes.is_empty()).then(|| WorkspaceEdit::new(changes.into_iter().collect()))
}

/// The edits with which an `import` finds its file again, if it needs any and some path can name that.
fn follow(analysis: &Analysis, import: &Import, moves: &Moves) -> Option<Vec<TextEdit>> {
    let (workspace, Import { path, prefix, .. }) = (&analysis.workspace, import);
    let (_, file) = analysis.link_at(path.span.start)?;
    let whole = Span::new(file, 0..0);
    let target = (!whole.in_library()).then(|| moves.after(&analysis.path_of(whole)))?;
    let importer = moves.after(&analysis.path);

    // The compiler looks beside the importer and beside the main file, but in no folder between.
    let beside = importer.parent().map(Path::to_owned);
    let (searched, guessed): (Vec<_>, Vec<_>) = (workspace.folders(&analysis.path).into_iter())
        .partition(|folder| workspace.has_main(folder) || workspace.included.contains(folder));
    let searched: Vec<_> = beside.into_iter().chain(searched.iter().map(|it| moves.after(it))).collect();
    let name = |folder: &PathBuf| module_path(target.strip_prefix(folder).ok()?);
    let mut names: Vec<_> = searched.iter().filter_map(name).collect();
    if names.is_empty() {
        names.extend(guessed.iter().filter(|folder| importer.starts_with(folder)).filter_map(name));
    }
    let new = names.first().filter(|_| names.iter().all(|name| **name != *path.text))?;

    let edit = |span, text: &str| TextEdit::new(analysis.range(span), text.to_owned());
    let last = new.rsplit('.').next()?;
    Some(if has_alias(import) || last == &*prefix.text {
        vec![edit(path.span, new)]
    } else if is_prefix(analysis, last) {
        vec![edit(path.span, &format!("{new} as {prefix}"))]
    } else {
        [edit(path.span, new)]
            .into_iter()
            .chain(prefixes(analysis, import).map(|span| edit(span, last)))
            .collect()
    })
}
