//! How `#use` gets its files. The stages do no I/O: their caller hands them a [`Loader`].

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
}

/// Reads from disk, relative to the including file.
pub struct FileLoader;

/// Refuses every `#use`.
pub struct NoFiles;

/// The message for a file that could not be loaded.
pub fn cannot_read(path: &str, error: &io::Error) -> String {
    let reason = error.to_string().to_lowercase();
    format!("cannot read `{path}`: {}", reason.split(" (os error").next().unwrap_or_default())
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

impl Loader for FileLoader {
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        Loaded::read(&Path::new(from).parent().unwrap_or(Path::new("")).join(path))
    }
}

impl Loader for NoFiles {
    fn load(&mut self, _: &str, _: &str) -> io::Result<Loaded> {
        Err(io::ErrorKind::NotFound.into())
    }
}
