//! A compiler from Eff, an ML with algebraic effects and handlers, to Rust.
//!
//! The public API is [`build`] and [`build_as`], for build scripts. The stages are reachable for the macro, the command
//! line and the tests, but are hidden, since they may change in any release.

#![cfg_attr(not(feature = "checkers"), allow(dead_code, unused_imports))]

// Collections, files and spans, errors as data, and what a program declares. Every stage shares these.
mod collections;
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod declarations;
#[doc(hidden)]
pub mod diagnostics;
#[doc(hidden)]
pub mod source;

// Text or tokens to a tree.
#[doc(hidden)]
pub mod syntax;

// Names to ids.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod resolve;

// Types and dirts, by algebraic subtyping.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod infer;
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod types;

// The explicitly typed core.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod core;
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod elaborate;

// Runs the core, and so judges all that follows.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod interpreter;
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod trial;

// What a program offers to a Rust host.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod export;

// The core to an untyped first-order program.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod lower;

// That to the typed IR.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod ir;
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod mono;

// Compiles away the handlers that it can.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod opt;

// Compiles the others.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod cps;

// The IR to Rust.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub mod emit;

// The same stages, for code that becomes part of a Rust crate.
#[doc(hidden)]
pub mod embed;

// Everything that touches the world: files, rustc and the terminal.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod driver;

// The command line and the tests have the feature `checkers`. Without it these stages are private, so that rustc
// generates no code for the parts that the macro never calls.
macro_rules! private {
    ($($stage:ident)*) => { $(#[cfg(not(feature = "checkers"))] mod $stage;)* };
}
private!(declarations resolve infer types core elaborate interpreter trial export lower ir mono opt cps emit);

use diagnostics::Diagnostic;
pub use embed::{BuildError, build, build_as};
use source::{FileId, Loader, Sources};

/// Text to the typed core, unless there is an error among the `diagnostics`.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub fn check(
    sources: &mut Sources,
    loader: &mut dyn Loader,
    file: FileId,
    unhandled: infer::Unhandled,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<core::Program> {
    let tree = resolve::resolve_file(sources, loader, file, diagnostics);
    let mut checker = elaborate::Checker::new(unhandled);
    checker.check(&tree, diagnostics);
    checker.accepted(diagnostics)
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimisation {
    On,
    Off,
}

/// The core to a typed first-order program.
fn monomorphic(core: &core::Program, sources: &Sources, library: &ir::Library) -> ir::Program {
    mono::monomorphise(&lower::lower(core, sources, library), &core.declarations)
}

/// That to one in which the optimiser has compiled away what handlers it can.
fn optimised(mut program: ir::Program, optimisation: Optimisation) -> ir::Program {
    // These two decide how much time and stack a program takes, so they are not optional.
    opt::choose_cells(&mut program);
    opt::count_stranded_frames(&mut program);
    ir::merge_copies(&mut program);
    if optimisation == Optimisation::On {
        opt::optimise(&mut program);
    }
    program
}

/// Both, for an executable.
fn first_order(core: &core::Program, sources: &Sources, optimisation: Optimisation) -> ir::Program {
    optimised(monomorphic(core, sources, &ir::Library::default()), optimisation)
}

/// That to a program without effects.
fn without_effects(mut program: ir::Program, optimisation: Optimisation) -> ir::Program {
    cps::transform(&mut program);
    if optimisation == Optimisation::On {
        opt::finish(&mut program);
    }
    program
}

/// The core to the first-order program of an executable, without effects.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub fn compile(core: &core::Program, sources: &Sources, optimisation: Optimisation) -> ir::Program {
    without_effects(first_order(core, sources, optimisation), optimisation)
}

/// The core to the Rust of an executable.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub fn generate(core: &core::Program, sources: &Sources, optimisation: Optimisation) -> emit::Rust {
    to_rust(&compile(core, sources, optimisation), core, sources)
}

/// A compiled program as the Rust of an executable.
#[cfg(feature = "checkers")]
#[doc(hidden)]
pub fn to_rust(program: &ir::Program, core: &core::Program, sources: &Sources) -> emit::Rust {
    emit::emit(program, &context(core, sources, program, &ir::Library::default()))
}

/// Types are printed only for the functions that are left, since simplifying them takes time.
fn context<'a>(
    core: &'a core::Program,
    sources: &'a Sources,
    program: &ir::Program,
    library: &ir::Library,
) -> emit::Context<'a> {
    let graph = ir::CallGraph::new(program);
    let reached = graph.functions().filter_map(|id| program.functions[id].origin.binder);
    let exported = library.functions.iter().filter_map(|function| Some(function.export.as_ref()?.0));
    let mut signatures = ir::Signatures::default();
    for var in reached.chain(exported) {
        let core::Binder { name, ty, .. } = &core.binders[var];
        let name = name.as_deref().unwrap_or("_");
        signatures.entry(var).or_insert_with(|| format!("{name} : {}", core.sketch_type(*ty)));
    }
    emit::Context { declarations: &core.declarations, sources, signatures }
}

/// The core to the Rust of a `library`.
fn generate_library(
    core: &core::Program,
    sources: &Sources,
    library: &ir::Library,
    embedding: &emit::Embedding,
) -> Result<proc_macro2::TokenStream, Vec<Diagnostic>> {
    let program = monomorphic(core, sources, library);
    export::check_generics(&program, core, library)?;
    let program = without_effects(optimised(program, Optimisation::On), Optimisation::On);
    emit::emit_library(&program, &context(core, sources, &program, library), library, embedding)
}

/// Runs `stages`, which recurse as deeply as a program may nest, on a stack with room for that. Only
/// the part of it that is used takes up memory.
#[doc(hidden)]
pub fn on_large_stack<T>(stages: impl FnOnce() -> T) -> T {
    // A new stack panics if the address space is limited, while starting a thread reports it.
    let fits = |&size: &usize| {
        std::thread::Builder::new().stack_size(size).spawn(|| ()).is_ok_and(|thread| thread.join().is_ok())
    };
    let largest = if cfg!(target_pointer_width = "64") { 2 << 30 } else { 256 << 20 };
    match [largest, largest / 8, largest / 64].into_iter().find(fits) {
        Some(size) => effc_runtime::on_new_stack(size, stages),
        None => stages(),
    }
}
