//! The pipeline for code that becomes part of a Rust crate, through a macro or a build script.

use std::fmt;
use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;
use quote::quote;

use crate::diagnostics::Diagnostic;
pub use crate::emit::Embedding;
use crate::interpreter::rehearsal;
use crate::source::{FileLoader, Loaded, Loader, Sources, cannot_read};
use crate::syntax::token::Tokens;
use crate::{Optimisation, elaborate, emit, export, infer, resolve, syntax};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Items,
    /// The statements and the value of a block.
    Expression,
}

impl Embedding<'_> {
    /// Tokens to Rust, unless there is an error among the `diagnostics`.
    pub fn compile(
        &self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        tokens: &Tokens,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Form, TokenStream)> {
        let is_sound = |diagnostics: &mut Vec<Diagnostic>| {
            diagnostics.sort_by_key(|diagnostic| diagnostic.primary.span);
            (!diagnostics.iter().any(Diagnostic::is_error)).then_some(())
        };
        crate::on_large_stack(|| {
            let mut resolver = resolve::Resolver::new();
            resolver.add_tokens(sources, loader, tokens, diagnostics);
            let checker = check(resolver.program(), sources, diagnostics);
            is_sound(diagnostics)?;

            let mut core = checker.program().clone();
            let library = export::plan(
                &mut core,
                &resolver.program().exports,
                |var| checker.variable(var),
                diagnostics,
            );
            export::check_hidden_closures(resolver.program(), &library, diagnostics);
            is_sound(diagnostics)?;

            let program = crate::first_order(&core, sources, &library, Optimisation::On);
            let program = crate::without_effects(program, Optimisation::On);
            let code = emit::emit_library(&program, &core, sources, &library, self);
            let form = if library.is_expression() { Form::Expression } else { Form::Items };
            Some((form, code.map_err(|errors| diagnostics.extend(errors)).ok()?))
        })
    }
}

/// A block without exports is a whole program, and is accepted whenever `effc run` would accept it.
fn check(
    tree: &resolve::tree::Program,
    sources: &Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> elaborate::Checker {
    let check = |unhandled| {
        let (mut checker, mut found) = (elaborate::Checker::new(unhandled), diagnostics.clone());
        checker.check(tree, &mut found);
        (checker, found)
    };
    let (mut checker, mut found) = check(infer::Unhandled::Deny);
    if found.iter().any(Diagnostic::is_error) && tree.exports.is_empty() {
        let (lenient, mut warnings) = check(infer::Unhandled::Warn);
        if !warnings.iter().any(Diagnostic::is_error)
            && rehearsal::excuses(lenient.program(), sources, &found, &mut warnings)
        {
            (checker, found) = (lenient, warnings);
        }
    }
    *diagnostics = found;
    checker
}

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
    let embedding = Embedding { runtime: quote!(::effc_runtime), original: &|_| None, is_macro: false };
    let compiled = embedding.compile(&mut sources, &mut FileLoader, &tokens, &mut diagnostics);

    sources.files.values().skip(1).for_each(|file| println!("cargo::rerun-if-changed={}", file.name));
    let messages: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.render(&sources, false)).collect();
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
