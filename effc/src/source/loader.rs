//! How `#use` and `import` get their files. The stages do no I/O: their caller hands them a [`Loader`].

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::MAX_FILE_SIZE;

pub struct Loaded {
    /// As messages show it.
    pub name: String,
    /// The same by whichever path the file is reached.
    pub identity: PathBuf,
    pub bytes: Vec<u8>,
}

pub trait Loader {
    /// Reads the file that `path` names in a `#use` of the file called `from`.
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded>;

    /// The same for an `import`.
    fn load_module(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        self.load(from, path)
    }

    /// Where to look for a module that is beside neither its importer nor the main file.
    fn folders(&self) -> &[String] {
        &[]
    }
}

/// Reads from disk, relative to the including file.
#[derive(Default)]
pub struct FileLoader {
    /// Where the first file is. The names of files cannot spell a folder whose own is not UTF-8.
    folder: PathBuf,
    included: Vec<String>,
}

/// Refuses every `#use`.
pub struct NoFiles;

/// The message for a file that could not be loaded.
pub fn cannot_read(path: &str, error: &io::Error) -> String {
    format!("cannot read `{path}`: {}", reason(error).to_lowercase())
}

/// What went wrong, without the system's number for it.
pub fn reason(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

impl Loaded {
    /// Stops just past the size limit, so that an endless file gets that limit's error.
    pub fn read(path: &Path) -> io::Result<Loaded> {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Ok(Loaded { name: path.display().to_string(), identity, bytes })
    }
}

impl FileLoader {
    /// For the program that starts in `file`.
    pub fn beside(file: &Path) -> FileLoader {
        FileLoader { folder: file.parent().unwrap_or(file).to_owned(), included: Vec::new() }
    }

    pub fn including(self, folders: &[String]) -> FileLoader {
        FileLoader { included: folders.to_vec(), ..self }
    }
}

impl Loader for FileLoader {
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let named = Path::new(from).parent().unwrap_or(Path::new("")).join(path);
        match named.strip_prefix(&*self.folder.to_string_lossy()) {
            Ok(rest) if self.folder.to_str().is_none() => Loaded::read(&self.folder.join(rest)),
            _ => Loaded::read(&named),
        }
    }

    fn folders(&self) -> &[String] {
        &self.included
    }
}

impl Loader for NoFiles {
    fn load(&mut self, _: &str, _: &str) -> io::Result<Loaded> {
        Err(io::ErrorKind::NotFound.into())
    }
}
