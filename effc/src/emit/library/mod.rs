//! A program as part of a host's crate.
//!
//! All that is generated is in one private module, out of reach of the host's names, and the items
//! that the host uses are in that module's `externs`. Only the host's own Rust stands outside, in its
//! own scope: as the implementation of the trait `Externs`, or as the arguments of a block's function.

mod drivers;
mod functions;
mod host;
mod names;
mod operations;
mod standard;
mod steps;

use proc_macro2::TokenStream;
use quote::quote;

pub use self::names::PublicNames;
use super::threads::Threads;
use super::{Context, Emitter, Target, split};
use crate::collections::{Fill, Gather};
use crate::declarations::{Place, RustCode};
use crate::diagnostics::Diagnostic;
use crate::ir::{self, Library};
use crate::source::Span;

/// What the generated code is going to be part of.
pub struct Embedding<'a> {
    /// The path of the runtime's crate.
    pub runtime: TokenStream,
    /// The host's own tokens for the braces or the brackets at a span, if they came from there.
    pub original: &'a dyn Fn(Span) -> Option<TokenStream>,
    /// Where rustc should point for a span.
    pub locate: &'a dyn Fn(Span) -> proc_macro2::Span,
    pub delivery: Delivery,
}

/// How the code gets to rustc.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// rustc does not warn about what a macro gives, and the host may forbid allowing it to.
    Macro,
    File,
}

/// Items, or the statements and the value of a block if the library [is an
/// expression](Library::is_expression).
pub fn emit_library(
    program: &ir::Program,
    context: &Context,
    library: &Library,
    embedding: &Embedding,
) -> Result<TokenStream, Vec<Diagnostic>> {
    let names = PublicNames::new(library, context.declarations)?;
    let (program, pieces) = split::split(program, context.declarations);
    let threads = Threads::new(&program, library, &embedding.runtime);
    let mut emitter =
        Emitter::new(&program, pieces, context, Target::Library(&names, library.threading), threads);
    emitter.embedding = Some(embedding);
    let writer = Writer { emitter: &emitter, library, names: &names };
    writer.check_paths()?;
    let module = names.module();
    let outside = writer.outside(&module);
    let inside = emitter.file(emitter.threads.runtime.clone(), || writer.inside()).into_tokens();
    if let Some(error) = writer.stranded_closure() {
        return Err(vec![error]);
    }
    let allow = |lint| (embedding.delivery == Delivery::File).then(|| quote!(#[allow(#lint)]));
    let (any_warning, unused_import) =
        (allow(quote!(warnings)), allow(quote!(unused_imports, dead_code, private_interfaces)));
    let unlinted =
        quote!(#any_warning #[allow(clippy::all, clippy::nursery, clippy::pedantic, clippy::restriction)]);
    // rustc warns of what is deprecated even in a macro.
    let deprecated =
        emitter.has_attribute(|code| code.text.contains("deprecated")).then(|| quote!(#[allow(deprecated)]));
    let exports = writer.exports(None, &quote!(#module::), &quote!(#deprecated #unused_import));
    let prelude = quote!(
        use ::std::{boxed::Box, string::String, thread_local, vec::Vec};
    );
    let code = quote!(#unlinted #deprecated mod #module { #prelude #inside } #outside);
    let code = standard::through_runtime(code, &embedding.runtime);
    Ok(match library.is_expression() {
        true => code,
        false if exports.is_empty() => quote!(const _: () = { #code };),
        false => quote!(#code #exports),
    })
}

/// Writes what a library has and an executable lacks.
struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    library: &'a Library,
    names: &'a PublicNames,
}

impl Writer<'_> {
    fn place(&self, span: Span) -> Place {
        self.emitter.declarations.modules.place(span)
    }

    /// Whether each `#[rust(…)]` on a type or an operation holds a path.
    fn check_paths(&self) -> Result<(), Vec<Diagnostic>> {
        let types = self.library.types.iter().map(|(_, export)| export);
        let exports = types.chain(self.library.operations.iter().map(|(_, export)| export));
        let written =
            exports.filter_map(|export| self.emitter.declarations.attributes(export.span).rust.as_ref());
        let error = |code: &RustCode| {
            let error = self.emitter.bound_path(code, None).err()?;
            Some(Diagnostic::error(code.span, error.to_string()))
        };
        let errors: Vec<_> = written.filter_map(error).gather();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// What follows the program's functions in the generated module.
    fn inside(&self) -> Vec<TokenStream> {
        let (emitter, library) = (self.emitter, self.library);
        let (mut outer, mut public) = (vec![self.host_traits(), emitter.thread_items()], Vec::new());
        public.put_all(library.operations.iter().map(|(id, export)| self.operation(*id, export)));
        public.put_all(library.modules.iter().map(|(id, _)| (Some(*id), quote!())));
        for (index, function) in library.functions.iter().enumerate() {
            public.push((self.place(function.span), self.function(index, function, &mut outer)));
        }
        outer.put_all(emitter.boundary_items(public, &library.types));
        outer.put_all(self.imported_modules());
        outer
    }

    /// A block's locals are gone by the time that Rust calls a closure which it has kept.
    fn stranded_closure(&self) -> Option<Diagnostic> {
        let is_stranded = self.library.is_expression() && self.emitter.boundary.strands_closure.get();
        let block = self.library.functions.first().filter(|_| is_stranded)?;
        let error = Diagnostic::error(
            block.span,
            "a closure that leaves this block may call an `extern` function",
        )
        .note("the externs of an expression may borrow Rust's locals, so they last only as long as it does")
        .help("make the block a `pub` function, whose externs last for ever");
        Some(error)
    }
}
