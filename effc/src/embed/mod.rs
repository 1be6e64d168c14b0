//! The pipeline for code that becomes part of a Rust crate, through a macro or a build script.

mod build_script;
mod watch;

use proc_macro2::TokenStream;

use crate::collections::{Arrange, Fill};
use crate::diagnostics::Diagnostic;
use crate::emit::Threading;
pub use crate::emit::{Delivery, Embedding};
use crate::source::{Loader, Sources};
use crate::syntax::token::Tokens;
use crate::{elaborate, export, infer, resolve, trial};
pub use build_script::{BuildError, build, build_as};

/// What the generated tokens are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Items,
    /// The statements and the value of a block.
    Expression,
}

thread_local! {
    /// rustc expands all the blocks of a crate on one thread.
    static PRELUDE: resolve::Resolver = resolve::Resolver::for_crate();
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
            diagnostics.arrange_by_key(|diagnostic| diagnostic.primary.span);
            (!diagnostics.iter().any(Diagnostic::is_error)).then_some(())
        };
        crate::on_large_stack(|| {
            let mut resolver = PRELUDE.with(resolve::Resolver::clone);
            resolver.add_tokens(sources, loader, tokens, diagnostics);
            let (tree, unhandled) = (&resolver.into_pruned_program(), infer::Unhandled::Deny);
            let mut checker = elaborate::Checker::new(unhandled);
            // A block without exports is a whole program, and is accepted whenever `effc run` would accept it.
            match tree.exports[..] {
                [] => checker = trial::check(tree, sources, unhandled, diagnostics),
                _ => checker.check(tree, diagnostics),
            }
            stop_at_errors(diagnostics)?;

            let mut core = checker.program().clone();
            let mut library = export::plan(&mut core, tree, |var| checker.variable(var), diagnostics);
            library.threading = if tokens.send.is_some() { Threading::Send } else { Threading::Local };
            export::check_hidden_closures(tree, &core.declarations, &library, diagnostics);
            stop_at_errors(diagnostics)?;

            let code = crate::generate_library(&core, sources, &library, self);
            let form = if library.is_expression() { Form::Expression } else { Form::Items };
            Some((form, code.map_err(|errors| diagnostics.put_all(errors)).ok()?))
        })
    }
}
