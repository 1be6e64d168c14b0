//! The library's entry point, for build scripts: reads a file, writes its Rust, and talks to Cargo.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use quote::quote;

use super::watch::Watcher;
use super::{Delivery, Embedding, Form};
use crate::collections::Gather;
use crate::source::{Loaded, Sources, cannot_read};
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
/// If another file has become `shop.rs` already, this one is `shop_2.rs`, with a warning. [`build_as`]
/// chooses the name.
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
    let (source, folder) = (source.as_ref(), out_dir()?);
    let wanted = folder.join(source.file_name().unwrap_or_default()).with_extension("rs");
    let Err(rival) = claim(&wanted, source) else { return compile(source, wanted, &folder) };
    let stem = wanted.file_stem().unwrap_or_default().display();
    let mut numbered = (2..).map(|number| folder.join(format!("{stem}_{number}.rs")));
    let output = numbered.find(|output| claim(output, source).is_ok()).expect("some number is free");
    println!(
        "cargo::warning=`{}` is written to `{}`, since `{}` has that name too; choose one with `effc::build_as`",
        source.display(),
        output.file_name().unwrap_or_default().display(),
        rival.display()
    );
    compile(source, output, &folder)
}

/// Like [`build`], but the Rust goes to the path `output` inside `OUT_DIR`, whose folders are made as needed.
///
/// # Errors
/// Those of [`build`], and if this script has built another file there.
pub fn build_as(source: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<PathBuf, BuildError> {
    let (source, folder) = (source.as_ref(), out_dir()?);
    let whole = folder.join(&output);
    claim(&whole, source).map_err(|rival| {
        let [rival, source, output] = [&rival, source, output.as_ref()].map(Path::display);
        BuildError(format!("`{rival}` and `{source}` would both be written to `{output}`"))
    })?;
    compile(source, whole, &folder)
}

fn out_dir() -> Result<PathBuf, BuildError> {
    let folder = std::env::var_os("OUT_DIR").map(PathBuf::from);
    folder.ok_or_else(|| BuildError("OUT_DIR is not set; call this from a build script".into()))
}

/// Keeps `output` for `source`, or gives the other file that has it.
fn claim(output: &Path, source: &Path) -> Result<(), PathBuf> {
    static SOURCES: Mutex<Vec<(PathBuf, PathBuf)>> = Mutex::new(Vec::new());
    let mut sources = SOURCES.lock().unwrap_or_else(PoisonError::into_inner);
    let Some((_, owner)) = sources.iter().find(|(taken, _)| taken == output) else {
        sources.push((output.to_owned(), source.to_owned()));
        return Ok(());
    };
    let [ours, theirs] = [source, owner].map(|path| path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    if ours == theirs { Ok(()) } else { Err(owner.clone()) }
}

fn compile(source: &Path, output: PathBuf, out_dir: &Path) -> Result<PathBuf, BuildError> {
    let loaded =
        Loaded::read(source).map_err(|error| BuildError(cannot_read(&source.to_string_lossy(), &error)))?;
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let file = sources.add(loaded.name, loaded.bytes, &mut diagnostics);
    let tokens = syntax::lex(file, &sources.files[file].text, &mut diagnostics);
    let embedding = Embedding {
        runtime: quote!(::effc_runtime),
        original: &|_| None,
        locate: &|_| proc_macro2::Span::call_site(),
        delivery: Delivery::File,
    };
    let mut watcher = Watcher::new(source, Path::new("."), out_dir);
    let compiled = embedding.compile(&mut sources, &mut watcher, &tokens, &mut diagnostics);

    watcher.paths.iter().for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    let messages: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.render(&sources)).gather();
    let Some((form, code)) = compiled else { return Err(BuildError(messages.join("\n\n"))) };
    messages.iter().flat_map(|message| message.lines()).for_each(|line| println!("cargo::warning={line}"));

    let text = crate::on_large_stack(|| match form {
        Form::Items => {
            syn::parse2(code.clone()).map_or_else(|_| code.to_string(), |file| prettyplease::unparse(&file))
        }
        Form::Expression => quote!({ #code }).to_string(),
    });
    std::fs::create_dir_all(output.parent().unwrap_or(out_dir))
        .and_then(|()| std::fs::write(&output, text))
        .map_err(|error| BuildError(format!("cannot write `{}`: {error}", output.display())))?;
    Ok(output)
}
