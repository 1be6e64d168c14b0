//! Finds the files that a macro includes, and makes Cargo watch them.

use std::io;
use std::path::{Path, PathBuf};

use effc::source::{Loaded, Loader};
use proc_macro2::TokenStream;
use quote::quote;

pub struct CrateFiles {
    root: PathBuf,
    /// Where the macro is called.
    rust_file: Option<PathBuf>,
    /// The name of each file that has been read, and its whole path, with its links as they are.
    read: Vec<(String, PathBuf)>,
}

impl CrateFiles {
    pub fn new() -> Self {
        CrateFiles {
            root: std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into(),
            rust_file: proc_macro::Span::call_site()
                .local_file()
                .and_then(|file| std::path::absolute(file).ok()),
            read: Vec::new(),
        }
    }

    /// `path` starts at the crate's root, and is the file's name in messages.
    pub fn read(&mut self, path: &Path) -> io::Result<Loaded> {
        let whole = std::path::absolute(self.root.join(path))?;
        let loaded = Loaded { name: path.display().to_string(), ..Loaded::read(&whole)? };
        self.read.push((loaded.name.clone(), whole));
        Ok(loaded)
    }

    /// Items that put each file among those that rustc says it depends on.
    pub fn dependencies(&self) -> TokenStream {
        let paths = self.read.iter().map(|(_, path)| path.to_string_lossy());
        quote!(#(const _: &[::core::primitive::u8] = ::core::include_bytes!(#paths);)*)
    }
}

impl Loader for CrateFiles {
    /// A `.eff` file may also name its neighbours, as it does for the command line.
    fn load(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let in_file = self.read.iter().any(|(name, _)| name == from);
        let beside = Path::new(from).with_file_name(path);
        self.read(if in_file && self.root.join(&beside).exists() { &beside } else { Path::new(path) })
    }

    /// The module of a block is beside its Rust file, or else at the crate's root.
    fn load_module(&mut self, from: &str, path: &str) -> io::Result<Loaded> {
        let is_read = self.read.iter().any(|(name, _)| name == from);
        let beside = self.rust_file.as_ref().filter(|_| !is_read).map(|file| file.with_file_name(path));
        match beside.filter(|beside| beside.exists()) {
            Some(beside) => self.read(beside.strip_prefix(self.root.clone()).unwrap_or(&beside)),
            None => self.load(from, path),
        }
    }
}
