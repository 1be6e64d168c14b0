//! The files as the editor has them: open documents, in front of what is on disk. A file is known by its
//! [`identity`].

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use lsp_types::{DidChangeTextDocumentParams, TextDocumentItem, Uri, WorkspaceFoldersChangeEvent};

use super::client::Client;
use super::locations::{file_path, file_uri, identity};
use crate::cli::arguments::{Search, Shared};
use crate::source::{Loaded, Loader, STANDARD_MODULES, Sources};

/// How far above a file that is in none of the editor's folders its `main.eff` may be.
const MAX_DEPTH: usize = 3;

/// A copy shares the texts, and so is a cheap snapshot.
#[derive(Clone)]
pub struct Workspace {
    pub client: Client,
    pub shared: Shared,
    pub documents: BTreeMap<PathBuf, Document>,
    /// The editor's folders by their identities, each with the editor's own path for it.
    pub roots: BTreeMap<PathBuf, PathBuf>,
    pub included: Vec<PathBuf>,
    /// Counts the edits to all documents.
    pub revision: u64,
}

#[derive(Clone)]
pub struct Document {
    pub uri: Arc<str>,
    pub version: i32,
    /// That of the workspace when it was last edited.
    pub revision: u64,
    /// With its own line ends.
    text: Arc<String>,
}

/// Changes whenever a file's text may have.
#[derive(PartialEq)]
pub enum Stamp {
    Open(u64),
    Saved(Option<SystemTime>, u64),
    Absent,
}

impl Workspace {
    pub fn new(client: Client, roots: Vec<PathBuf>, search: &Search, shared: Shared) -> Workspace {
        let roots = roots.into_iter().map(|root| (identity(&root), root)).collect();
        let included = search.folders.iter().map(|folder| identity(Path::new(folder))).collect();
        Workspace { client, shared, documents: BTreeMap::new(), roots, included, revision: 0 }
    }

    /// A document that is no file, such as a new one, is beside no other.
    pub fn path(&self, uri: &Uri) -> PathBuf {
        let open = self.documents.iter().find(|(_, document)| *document.uri == *uri.as_str());
        let named = || file_path(uri.as_str()).map(|path| identity(&path));
        let nowhere = || Path::new(uri.as_str()).join("untitled.eff");
        open.map(|(path, _)| path.clone()).or_else(named).unwrap_or_else(nowhere)
    }

    /// As the editor would write it.
    pub fn uri(&self, path: &Path) -> Arc<str> {
        if let Some(document) = self.documents.get(path) {
            return document.uri.clone();
        }
        let spelled = self.roots.iter().find_map(|(root, own)| Some(own.join(path.strip_prefix(root).ok()?)));
        file_uri(spelled.as_deref().unwrap_or(path))
    }

    pub fn open(&mut self, item: TextDocumentItem) {
        self.revision += 1;
        let (uri, text) = (item.uri.as_str().into(), item.text.into());
        let document = Document { uri, version: item.version, revision: self.revision, text };
        self.documents.insert(self.path(&item.uri), document);
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(document) = self.documents.get_mut(&self.path(&params.text_document.uri)) else { return };
        self.revision += 1;
        (document.version, document.revision) = (params.text_document.version, self.revision);
        let text = Arc::make_mut(&mut document.text);
        for change in params.content_changes {
            let offsets =
                change.range.map(|it| [it.start, it.end].map(|end| self.client.encoding.offset(text, end)));
            let [start, end] = offsets.unwrap_or([0, text.len()]);
            text.replace_range(start.min(end)..start.max(end), &change.text);
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        self.documents.remove(&self.path(uri));
    }

    pub fn change_roots(&mut self, event: WorkspaceFoldersChangeEvent) {
        for folder in event.removed.iter().filter_map(|folder| file_path(folder.uri.as_str())) {
            self.roots.remove(&identity(&folder));
        }
        let added = event.added.iter().filter_map(|folder| file_path(folder.uri.as_str()));
        self.roots.extend(added.map(|folder| (identity(&folder), folder)));
        // Their imports may mean other files now.
        self.revision += 1;
        self.documents.values_mut().for_each(|document| document.revision = self.revision);
    }

    /// Gives a file another text, to see what that would mean.
    pub fn suppose(&mut self, path: &Path, text: String) {
        let document = Document { uri: self.uri(path), version: 0, revision: 0, text: text.into() };
        self.documents.insert(path.to_owned(), document);
    }

    pub fn bytes(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.documents.get(path) {
            // Decoding drops one byte-order mark, and the editor's columns count any that it has sent.
            Some(document) => Ok(["\u{feff}", &document.text].concat().into_bytes()),
            // A pipe might never end, or be the server's own input.
            None if !path.metadata()?.is_file() => Err(io::Error::other("it is not a file")),
            None => Loaded::read(path).map(|loaded| loaded.bytes),
        }
    }

    /// With `\n` for its line ends. A file that cannot be read is empty.
    pub fn text(&self, path: &Path) -> String {
        Sources::decode(&self.bytes(path).unwrap_or_default())
    }

    /// What ends the lines of an open document.
    pub fn line_end(&self, path: &Path) -> &'static str {
        if self.documents.get(path).is_some_and(|it| it.text.contains("\r\n")) { "\r\n" } else { "\n" }
    }

    pub fn stamp(&self, path: &Path) -> Stamp {
        match self.documents.get(path) {
            Some(document) => Stamp::Open(document.revision),
            None => path.metadata().map_or(Stamp::Absent, |it| Stamp::Saved(it.modified().ok(), it.len())),
        }
    }

    /// The outermost folder that may hold the main file of a program with `path` in it.
    pub fn root<'a>(&self, path: &'a Path) -> &'a Path {
        let folders = || path.ancestors().skip(1);
        let with_main = || folders().take(MAX_DEPTH + 1).find(|folder| self.has_main(folder));
        let own = folders().filter(|&folder| self.roots.contains_key(folder)).last();
        own.or_else(with_main).or(path.parent()).unwrap_or(path)
    }

    pub fn has_main(&self, folder: &Path) -> bool {
        self.stamp(&folder.join("main.eff")) != Stamp::Absent
    }

    /// Where an import in `path` may find its file, nearest first. Which file is the main one is not known, so
    /// each folder up to the root may be its.
    pub fn folders(&self, path: &Path) -> Vec<PathBuf> {
        let root = self.root(path);
        let above = path.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
        above.map(Path::to_owned).chain(self.included.iter().cloned()).collect()
    }

    /// For the program that starts in `path`.
    pub fn loader(&self, path: &Path) -> Reader<'_> {
        let folders = self.folders(path).iter().skip(1).map(|folder| folder.display().to_string()).collect();
        Reader { workspace: self, folders, reads: BTreeMap::from([(path.to_owned(), self.stamp(path))]) }
    }
}

/// Loads files under the names of their identities, and remembers each that it has looked for.
pub struct Reader<'a> {
    workspace: &'a Workspace,
    folders: Vec<String>,
    pub reads: BTreeMap<PathBuf, Stamp>,
}

impl Loader for Reader<'_> {
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let identity = identity(&Path::new(from).with_file_name(path));
        self.reads.insert(identity.clone(), self.workspace.stamp(&identity));
        Ok(Loaded { name: identity.display().to_string(), bytes: self.workspace.bytes(&identity)?, identity })
    }

    /// A file in a folder that is only guessed at hides a standard module if a `main.eff` is there too.
    fn load_module(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let is_standard = || STANDARD_MODULES.iter().any(|(name, _)| path == name.to_lowercase() + ".eff");
        let is_guess = |folder: &&Path| !self.workspace.included.iter().any(|included| included == folder);
        match from.strip_suffix("/-").map(Path::new).filter(is_guess) {
            Some(folder) if is_standard() && !self.workspace.has_main(folder) => {
                Err(io::ErrorKind::NotFound.into())
            }
            _ => self.load(from, path),
        }
    }

    fn folders(&self) -> &[String] {
        &self.folders
    }
}
