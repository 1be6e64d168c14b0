//! The pipeline for code that becomes part of a Rust crate, through a macro or a build script.

mod build_script;

use proc_macro2::TokenStream;

use crate::diagnostics::Diagnostic;
pub use crate::emit::{Delivery, Embedding};
use crate::interpreter::rehearsal;
use crate::source::{Loader, Sources};
use crate::syntax::token::Tokens;
use crate::{elaborate, export, infer, resolve};
pub use build_script::{BuildError, build};

/// What the generated tokens are.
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
        let stop_at_errors = |diagnostics: &mut Vec<Diagnostic>| {
            diagnostics.sort_by_key(|diagnostic| diagnostic.primary.span);
            (!diagnostics.iter().any(Diagnostic::is_error)).then_some(())
        };
        crate::on_large_stack(|| {
            let mut resolver = resolve::Resolver::new();
            resolver.add_tokens(sources, loader, tokens, diagnostics);
            let checker = check(resolver.program(), sources, diagnostics);
            stop_at_errors(diagnostics)?;

            let mut core = checker.program().clone();
            let library = export::plan(
                &mut core,
                &resolver.program().exports,
                |var| checker.variable(var),
                diagnostics,
            );
            export::check_hidden_closures(resolver.program(), &library, diagnostics);
            stop_at_errors(diagnostics)?;

            let code = crate::generate_library(&core, sources, &library, self);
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
