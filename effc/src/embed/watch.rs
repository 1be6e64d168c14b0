//! Finds what Cargo has to watch, so that a build script runs again whenever it would give other Rust.
//!
//! Cargo compares the times of files, and looks through links. So it misses a link that is pointed at an older
//! file, and a new file that hides the one in use. Both change the time of a folder.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use crate::source::{FileLoader, Loaded, Loader};

/// Loads files, and notes where it has looked.
pub struct Watcher {
    loader: FileLoader,
    package: PathBuf,
    out_dir: PathBuf,
    pub paths: BTreeSet<PathBuf>,
    links: BTreeSet<PathBuf>,
}

fn real(path: &Path) -> PathBuf {
    Path::new(".").join(path).canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Watcher {
    /// For the program that starts in `source`. `package` is the crate's root.
    pub fn new(source: &Path, package: &Path, out_dir: &Path) -> Watcher {
        let (package, out_dir) = (real(package), real(out_dir));
        let (paths, links) = Default::default();
        let mut watcher = Watcher { loader: FileLoader::beside(source), package, out_dir, paths, links };
        watcher.note(source);
        watcher
    }

    fn note(&mut self, path: &Path) {
        if path.exists() {
            self.paths.insert(path.to_owned());
        } else if let Some(folder) = path.ancestors().find(|folder| real(folder).is_dir()) {
            self.note_folder(folder);
        }
        self.note_links(path);
    }

    /// Each link on the way to `path`, and on the way to where that leads.
    fn note_links(&mut self, path: &Path) {
        for link in path.ancestors() {
            if let (Ok(target), Some(folder), Some(name)) =
                (link.read_link(), link.parent(), link.file_name())
                && self.links.insert(real(folder).join(name))
            {
                self.note_folder(folder);
                self.note_links(&folder.join(target));
            }
        }
    }

    /// Cargo looks at everything below a folder. One outside the package may be vast, and one that holds the
    /// build's own output would always have changed.
    fn note_folder(&mut self, folder: &Path) {
        let folder = real(folder);
        if let Ok(inside) = folder.strip_prefix(&self.package)
            && inside != Path::new("")
            && !self.out_dir.starts_with(&folder)
            && !folder.starts_with(&self.out_dir)
        {
            self.paths.insert(inside.to_owned());
        }
    }
}

impl Loader for Watcher {
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        self.note(&Path::new(from).with_file_name(path));
        self.loader.load(from, path)
    }
}

#[cfg(all(test, unix, feature = "cli"))]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn the_folders_of_links_and_of_missing_files_are_watched() {
        let package = tempfile::tempdir().unwrap();
        let inside = |path: &str| package.path().join(path);
        for folder in ["src", "links", "versions", "parts", "target/out"] {
            fs::create_dir_all(inside(folder)).unwrap();
        }
        fs::write(inside("versions/one.eff"), "").unwrap();
        symlink("../versions/one.eff", inside("links/latest.eff")).unwrap();
        symlink("../links/latest.eff", inside("src/main.eff")).unwrap();

        let main = inside("src/main.eff");
        let mut watcher = Watcher::new(&main, package.path(), &inside("target/out"));
        for missing in ["../parts/text/wrap.eff", "../list.eff", "../target/list.eff", "../../list.eff"] {
            assert!(watcher.load(main.to_str().unwrap(), missing).is_err());
        }
        assert_eq!(watcher.paths, [main, "links".into(), "parts".into(), "src".into()].into());
    }
}
