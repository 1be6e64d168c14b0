//! Decides what a program offers to a host written in Rust: which functions, at which Rust types,
//! with which operations left for the host to handle.

mod call;
mod declared;
mod functions;
mod ground;
mod hidden;

use crate::core::{self, VarId};
use crate::declarations::{Declarations, DeclaredAtom, Direction, Signature};
use crate::diagnostics::Diagnostic;
use crate::ir::{self, Library};
use crate::resolve::tree::{Export, Exported};
use crate::source::Span;
use crate::types::{Effect, Effects};
pub use hidden::check_hidden_closures;

type Planned<T> = Result<T, Box<Diagnostic>>;

/// Adds what the boundary needs to the program's declarations. `variable` finds an export in the core.
pub fn plan(
    core: &mut core::Program,
    exports: &[Export],
    variable: impl Fn(crate::resolve::tree::VarId) -> VarId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Library {
    let mut planner = Planner { core, exports };
    let mut library = Library::default();
    for export in exports {
        let planned = match export.item {
            Exported::Value(var) => {
                planner.function(variable(var), export).map(|function| library.functions.push(function))
            }
            Exported::Type(id) => {
                library.types.push((id, described(&planner.declarations().types[id].name, export)));
                planner.check_fields(id, export.span)
            }
            Exported::Operation(id) => {
                library.operations.push((id, described(&planner.declarations().operations[id].name, export)));
                planner.check_operation(id, export.span)
            }
        };
        diagnostics.extend(planned.err().map(|error| *error));
    }
    if exports.is_empty() {
        match planner.expression() {
            Ok(function) => library.functions.extend(function),
            Err(error) => diagnostics.push(*error),
        }
    }
    library
}

fn described(name: &str, export: &Export) -> ir::Export {
    let Export { span, docs, member_docs, params, .. } = export.clone();
    ir::Export { name: name.to_owned(), span, docs, member_docs, params }
}

struct Planner<'a> {
    core: &'a mut core::Program,
    exports: &'a [Export],
}

impl Planner<'_> {
    fn declarations(&self) -> &Declarations {
        &self.core.declarations
    }

    fn is_exported(&self, item: Exported) -> bool {
        self.exports.iter().any(|export| export.item == item)
    }

    /// Whether it needs no handler, of the program's or of the host's.
    fn is_built_in(&self, atom: DeclaredAtom) -> bool {
        match atom {
            DeclaredAtom::Operation(id) => self.declarations().operations[id].default.is_some(),
            DeclaredAtom::Instance(_) => false,
            DeclaredAtom::Global | DeclaredAtom::Rust => true,
        }
    }

    /// The name of an effect in `dirt` that nothing handles by default.
    fn needing_host<'e>(&'e self, dirt: &'e Effects) -> Option<&'e str> {
        let found =
            dirt.atoms().find(|effect| !matches!(effect, Effect::Declared(atom) if self.is_built_in(*atom)));
        Some(found?.name(self.declarations()))
    }

    fn admit(
        &mut self,
        subject: &str,
        signature: &Signature,
        direction: Direction,
        span: Span,
    ) -> Planned<()> {
        let admitted = self.core.declarations.admit_call(signature, direction, span);
        admitted.map_err(|unfit| unfit_error(subject, &unfit.reason(self.declarations()), span))
    }
}

fn unfit_error(subject: &str, reason: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::error(span, format!("{subject} has a type that cannot pass to Rust")).note(reason).into()
}
