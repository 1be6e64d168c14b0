//! Lets an unchanged program be run without compiling it or asking rustc anything. A stamp says what
//! an executable was made from, and holds as long as none of that has changed.

use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};

use super::{Driver, Key};
use crate::source::{Loaded, Loader};

/// A file that was asked for: the including file, the path as written, and a hash of what that led to. One that
/// was not found counts too, since making it may change what an `import` means.
type Inclusion = (String, String, Option<String>);

/// What the cache keeps with a stamp: the inclusions, the toolchain's files with their fingerprints, and the warnings.
type Note = (Vec<Inclusion>, Vec<(PathBuf, String)>, String);

/// A loader that remembers what it was asked for.
pub struct RecordingLoader<L> {
    loader: L,
    inclusions: Vec<Inclusion>,
}

impl<L> RecordingLoader<L> {
    pub fn new(loader: L) -> Self {
        RecordingLoader { loader, inclusions: Vec::new() }
    }
}

impl<L: Loader> Loader for RecordingLoader<L> {
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let loaded = self.loader.load(from, path);
        self.inclusions.push((from.to_owned(), path.to_owned(), contents_hash(&loaded)));
        loaded
    }

    fn folders(&self) -> &[String] {
        self.loader.folders()
    }
}

fn contents_hash(loaded: &io::Result<Loaded>) -> Option<String> {
    loaded.as_ref().ok().map(|loaded| Key::of(&(&loaded.name, &loaded.identity, &loaded.bytes)).to_string())
}

/// Changes when a file is made, replaced or removed. A compiler is too large to hash on each run.
fn fingerprint(path: &Path) -> String {
    let metadata = path.metadata().ok().map(|metadata| (metadata.len(), metadata.modified().ok()));
    Key::of(&(path, metadata)).to_string()
}

pub struct Stamp<'a> {
    driver: &'a Driver,
    key: Key,
}

impl<'a> Stamp<'a> {
    /// `request` is the main file, and every option that affects the executable or the warnings.
    pub fn new(driver: &'a Driver, request: &impl Hash) -> Self {
        let effc = (env!("CARGO_PKG_VERSION"), std::env::current_exe().ok().map(|path| fingerprint(&path)));
        // Rustup chooses a toolchain by this variable and by the working folder.
        let choice = (std::env::var_os("RUSTUP_TOOLCHAIN"), std::env::current_dir().ok());
        let rustc = (fingerprint(driver.rustc.path()), choice, driver.allocator, &driver.extra_flags);
        Stamp { driver, key: Key::of(&(effc, rustc, request)) }
    }

    /// The executable and the warnings that were saved, if nothing has changed since.
    pub fn restore(&self, loader: &mut dyn Loader) -> Option<(PathBuf, String)> {
        let (executable, note) = self.driver.cache.get(self.key)?;
        let (inclusions, toolchain, warnings): Note = serde_json::from_str(&note).ok()?;
        let mut is_same = |(from, path, hash): &Inclusion| contents_hash(&loader.load(from, path)) == *hash;
        let holds = inclusions.iter().all(&mut is_same)
            && toolchain.iter().all(|(path, saved)| fingerprint(path) == *saved);
        holds.then_some((executable, warnings))
    }

    pub fn save<L>(&self, executable: &Path, loader: RecordingLoader<L>, warnings: String) {
        // JSON holds only Unicode, and a stamp that watches less is better than none.
        let files = self.driver.rustc.watched_files().into_iter().filter(|path| path.to_str().is_some());
        let toolchain = files.map(|path| (path.clone(), fingerprint(&path))).collect();
        let note: Note = (loader.inclusions, toolchain, warnings);
        if let Ok(note) = serde_json::to_string(&note) {
            self.driver.cache.link(self.key, executable, &note);
        }
    }
}
