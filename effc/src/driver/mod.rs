//! Turns generated Rust into executables by calling rustc directly, and keeps them in a cache.

mod cache;
mod files;
mod project;
mod rustc;
mod stamp;

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use crate::emit::Scale;
use crate::source::reason;
pub use cache::{Cache, Key};
pub use files::replace_file;
use files::write_file;
pub use project::write_project;
pub use rustc::{Complaint, Rustc};
pub use stamp::{RecordingLoader, Stamp};

/// Why there is no executable, in a sentence.
#[derive(Debug)]
pub enum Error {
    /// Something about the machine is wrong.
    Environment(String),
    /// rustc found errors in the Rust, a copy of which is at `kept`.
    Rejected { kept: PathBuf, messages: String },
}

impl Error {
    /// "cannot `action` `path`: the reason"
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Error {
        Error::Environment(format!("cannot {action} {}: {}", path.display(), reason(error)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Environment(sentence) => f.write_str(sentence),
            Error::Rejected { kept, messages } => write!(
                f,
                "internal error: rustc rejected the generated code, which is kept in {}\n\n{}",
                kept.display(),
                messages.trim_end()
            ),
        }
    }
}

impl std::error::Error for Error {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Allocator {
    /// The runtime's free lists.
    Pool,
    /// The system's, which memory checkers can watch.
    System,
}

/// How executables are made, and where they are kept.
pub struct Driver {
    pub rustc: Rustc,
    pub cache: Cache,
    pub allocator: Allocator,
    /// What rustc is given after effc's own flags, for programs but not for the runtime.
    pub extra_flags: Vec<String>,
}

impl Driver {
    /// Follows `RUSTC`, `EFFC_RUSTFLAGS`, `EFFC_CACHE_DIR` and `EFFC_CACHE_MB`.
    pub fn from_environment(allocator: Allocator) -> Result<Driver, Error> {
        let flags = std::env::var("EFFC_RUSTFLAGS").unwrap_or_default();
        let extra_flags = flags.split_whitespace().map(str::to_owned).collect();
        Ok(Driver { rustc: Rustc::find()?, cache: Cache::from_environment()?, allocator, extra_flags })
    }

    /// The executable whose `main.rs` is `rust`, in the cache.
    pub fn executable(&self, rust: &str, scale: Scale) -> Result<PathBuf, Error> {
        let runtime_key = Key::of(&(
            self.rustc.version()?,
            effc_runtime::SOURCES,
            crate::emit::RUSTC_FLAGS,
            self.allocator,
        ));
        // The user's own flags may ask for passes, or for none.
        let passes = if self.extra_flags.is_empty() { scale.passes() } else { &[] };
        let optional = [passes, self.rustc.tuning(&self.extra_flags)?].concat();
        let key = Key::of(&(runtime_key, rust, scale.flags(), &optional, &self.extra_flags));
        if let Some((executable, _)) = self.cache.get(key) {
            return Ok(executable);
        }
        self.rustc.check_flags(&self.extra_flags)?;
        let workspace = self.cache.workspace()?;
        let runtime = self.runtime(runtime_key, workspace.path())?;
        let source = workspace.path().join("main.rs");
        write_file(&source, rust)?;
        let executable = workspace.path().join("main").with_extension(std::env::consts::EXE_EXTENSION);
        let mut library = std::ffi::OsString::from("effc_runtime=");
        library.push(runtime);
        let mut command = self.rustc.compile(&source, &executable);
        command.arg("--extern").arg(library).args(scale.flags()).args(&optional).args(&self.extra_flags);
        self.rustc.run(command, &optional, &source)?;
        self.cache.put(key, &executable)
    }

    /// Puts the runtime library in `workspace`, where no other process can evict it.
    fn runtime(&self, key: Key, workspace: &Path) -> Result<PathBuf, Error> {
        let library = workspace.join("libeffc_runtime.rlib");
        if self.cache.get(key).is_some_and(|(cached, _)| std::fs::copy(cached, &library).is_ok()) {
            return Ok(library);
        }
        let folder = workspace.join("runtime");
        for (path, text) in effc_runtime::SOURCES {
            write_file(&folder.join(path), text)?;
        }
        let root = folder.join("lib.rs");
        let mut command = self.rustc.compile(&root, &library);
        command.args(["--crate-type=rlib", "--crate-name=effc_runtime"]);
        if self.allocator == Allocator::Pool {
            command.arg("--cfg=feature=\"pool\"");
        }
        self.rustc.run(command, &[], &root)?;
        let copy = workspace.join("runtime.rlib");
        std::fs::copy(&library, &copy).map_err(|error| Error::io("write", &copy, &error))?;
        self.cache.put(key, &copy)?;
        Ok(library)
    }
}
