//! The library's entry point, for build scripts: reads a file, writes its Rust, and talks to Cargo.

use std::fmt;
use std::path::{Path, PathBuf};

use quote::quote;

use super::{Delivery, Embedding, Form};
use crate::source::{FileLoader, Loaded, Sources, cannot_read};
use crate::syntax;

/// Why [`build`] failed. `Display` and `Debug` both give the compiler's messages.
pub struct BuildError(String);

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A `main` that returns an error shows it with `Debug`.
impl fmt::Debug for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot compile Eff code\n\n{self}")
    }
}

impl std::error::Error for BuildError {}

/// Compiles a file of Eff from a build script, as `include_eff!` would.
///
/// `src/shop.eff` becomes `shop.rs` in Cargo's `OUT_DIR`, and that path is returned. Cargo is told to
/// run the script again when the file, or one that it uses, changes, and is given any warnings.
///
/// ```no_run
/// // build.rs
/// fn main() -> Result<(), effc::BuildError> {
///     effc::build("src/shop.eff")?;
///     Ok(())
/// }
/// ```
///
/// The crate then depends on `effc-runtime`, and has `include!(concat!(env!("OUT_DIR"), "/shop.rs"));`.
///
/// # Errors
/// If the program has errors, if a file cannot be read or written, or if `OUT_DIR` is not set.
pub fn build(source: impl AsRef<Path>) -> Result<PathBuf, BuildError> {
    let source = source.as_ref();
    let folder = std::env::var_os("OUT_DIR")
        .ok_or_else(|| BuildError("OUT_DIR is not set; call this from a build script".into()))?;
    let loaded =
        Loaded::read(source).map_err(|error| BuildError(cannot_read(&source.to_string_lossy(), &error)))?;
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let file = sources.add(loaded.name, loaded.bytes, &mut diagnostics);
    let tokens = syntax::lex(file, &sources.files[file].text, &mut diagnostics);
    let embedding =
        Embedding { runtime: quote!(::effc_runtime), original: &|_| None, delivery: Delivery::File };
    let compiled =
        embedding.compile(&mut sources, &mut FileLoader::beside(source), &tokens, &mut diagnostics);

    sources.own().for_each(|(_, file)| println!("cargo::rerun-if-changed={}", file.name));
    let messages: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.render(&sources)).collect();
    let Some((form, code)) = compiled else { return Err(BuildError(messages.join("\n\n"))) };
    messages.iter().flat_map(|message| message.lines()).for_each(|line| println!("cargo::warning={line}"));

    let text = crate::on_large_stack(|| match form {
        Form::Items => {
            syn::parse2(code.clone()).map_or_else(|_| code.to_string(), |file| prettyplease::unparse(&file))
        }
        Form::Expression => quote!({ #code }).to_string(),
    });
    let output = Path::new(&folder).join(source.file_name().unwrap_or_default()).with_extension("rs");
    std::fs::write(&output, text)
        .map_err(|error| BuildError(format!("cannot write `{}`: {error}", output.display())))?;
    Ok(output)
}
