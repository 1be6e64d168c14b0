//! The other files of the workspace, and which of them import a given one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::analysis::Analysis;
use super::locations::{identity, library_file};
use super::outline::phrases;
use super::workspace::Workspace;
use crate::source::Sources;
use crate::syntax::ast::PhraseKind;

/// How many files and folders are looked at under each root, which may be a whole disk.
const MAX_ENTRIES: usize = 50_000;

/// The open documents, and each `.eff` file under their roots and the editor's folders.
pub fn files(workspace: &Workspace) -> BTreeSet<PathBuf> {
    let open = || workspace.documents.keys().filter(|path| library_file(path).is_none());
    let given = workspace.roots.keys().chain(&workspace.included).map(PathBuf::as_path);
    let roots: BTreeSet<_> = open().map(|path| workspace.root(path)).chain(given).collect();
    let is_searched = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_built = || name == "target" && entry.path().join("CACHEDIR.TAG").exists();
        entry.depth() == 0 || !(name.starts_with('.') || name == "node_modules" || is_built())
    };
    let entries = roots
        .into_iter()
        .flat_map(|root| WalkDir::new(root).into_iter().filter_entry(is_searched).take(MAX_ENTRIES));
    let found = entries.flatten().filter(|entry| entry.path().extension().is_some_and(|it| it == "eff"));
    found.map(|entry| identity(entry.path())).chain(open().cloned()).collect()
}

/// The files that import or use `path`, directly or not. With each comes whether none imports it in turn, and
/// those come first.
pub fn importers(workspace: &Workspace, path: &Path) -> Vec<(PathBuf, bool)> {
    let texts: Vec<_> = files(workspace).into_iter().map(|file| (workspace.text(&file), file)).collect();
    let lowered: Vec<_> = texts.iter().map(|(text, _)| text.to_lowercase()).collect();
    let (mut imports, mut found) = (BTreeMap::new(), BTreeMap::from([(path, true)]));
    let mut pending = vec![path];
    while let Some(module) = pending.pop() {
        let stem = module.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        for ((text, file), _) in texts.iter().zip(&lowered).filter(|(_, lowered)| lowered.contains(&stem)) {
            let imported = imports.entry(file).or_insert_with(|| imported_by(workspace, file, text));
            if imported.iter().any(|it| it == module) {
                found.insert(module, false);
                found.entry(file).or_insert_with(|| {
                    pending.push(file);
                    true
                });
            }
        }
    }
    found.remove(path);
    let mut found: Vec<_> = found.into_iter().map(|(file, is_main)| (file.to_owned(), is_main)).collect();
    found.sort_by_key(|(file, is_main)| (!is_main, !file.ends_with("main.eff")));
    found
}

/// The main files of the other programs that `path` is a part of.
pub fn programs(workspace: &Workspace, path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    importers(workspace, path).into_iter().filter_map(|(file, is_main)| is_main.then_some(file))
}

/// The files that the imports and the `#use`s in `text` may stand for.
pub fn imported_by(workspace: &Workspace, file: &Path, text: &str) -> Vec<PathBuf> {
    let (mut sources, folders) = (Sources::new(), workspace.folders(file));
    let id = sources.add_text("", text.to_owned());
    let paths = phrases(&sources, id).into_iter().flat_map(|phrase| match phrase.kind {
        PhraseKind::Import(import) => folders.iter().map(|it| it.join(import.path.module_file())).collect(),
        PhraseKind::Use(path) => vec![file.with_file_name(&*path.text)],
        _ => Vec::new(),
    });
    paths.map(|path| identity(&path)).collect()
}

/// Calls `visit` with analyses that between them have all the names in the files at `paths`, the `first` of which
/// is given. A module's bare expressions are left out unless it is the main file, so only those need it to be.
pub fn cover(first: &Analysis, paths: impl IntoIterator<Item = PathBuf>, mut visit: impl FnMut(&Analysis)) {
    let mut covered = BTreeSet::new();
    let mut take = |analysis: &Analysis, covered: &mut BTreeSet<PathBuf>| {
        let bare = analysis
            .index
            .phrases
            .iter()
            .filter(|it| matches!(it.kind, PhraseKind::Expression(_) | PhraseKind::TypeOf(_)));
        let partial: BTreeSet<_> = bare.map(|phrase| phrase.span.file).collect();
        let whole = analysis.sources.own().filter(|(id, _)| *id == analysis.file || !partial.contains(id));
        covered.extend(whole.map(|(_, file)| PathBuf::from(&file.name)));
        visit(analysis);
    };
    take(first, &mut covered);
    for path in paths {
        if !covered.contains(&path)
            && let Ok(analysis) = Analysis::new(&first.workspace, &path, None)
        {
            take(&analysis, &mut covered);
        }
    }
}
