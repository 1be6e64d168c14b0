//! Decides what a program offers to a host written in Rust: which functions, at which Rust types,
//! with which operations left for the host to handle.

mod call;
mod declared;
mod functions;
mod ground;
mod hidden;

use crate::core::{self, Phrase, PhraseKind, VarId};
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
    let mut library = Library::default();
    for export in exports {
        let name = match export.item {
            Exported::Value(var) => core.binders[variable(var)].name.clone().expect("an export has a name"),
            Exported::Type(id) => core.declarations.types[id].name.clone(),
            Exported::Operation(id) => core.declarations.operations[id].name.clone(),
            Exported::Unfit(what) => what.to_owned(),
            Exported::Module(_) => continue,
        };
        let Export { item, span, docs, member_docs, params } = export.clone();
        let mut planner = Planner { core, exports, subject: format!("`{name}`"), span };
        let export = ir::Export { name, span, docs, member_docs, params };
        let planned = match item {
            Exported::Value(var) => {
                planner.function(variable(var), export).map(|it| library.functions.push(it))
            }
            Exported::Unfit(what) => Err(Diagnostic::error(span, format!("{what} cannot be `pub` to Rust"))
                .note("Rust sees values, types and operations such as `effect Get : int`")
                .into()),
            Exported::Module(_) => continue,
            Exported::Type(id) => planner.check_fields(id).map(|()| library.types.push((id, export))),
            Exported::Operation(id) => {
                planner.check_operation(id).map(|()| library.operations.push((id, export)))
            }
        };
        diagnostics.extend(planned.err().map(|error| *error));
    }
    if let ([], Some(&Phrase { span, kind: PhraseKind::Expression(_, ty, _) })) =
        (exports, core.phrases.last())
    {
        let planned = Planner { core, exports, subject: "this block".to_owned(), span }.block(ty);
        diagnostics.extend(planned.map(|it| library.functions.push(it)).err().map(|error| *error));
    }
    library
}

/// Plans one export.
struct Planner<'a> {
    core: &'a mut core::Program,
    exports: &'a [Export],
    /// What errors call it, and where they point.
    subject: String,
    span: Span,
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
    fn needing_host(&self, dirt: &Effects) -> Option<String> {
        let found =
            dirt.atoms().find(|effect| !matches!(effect, Effect::Declared(atom) if self.is_built_in(*atom)));
        Some(found?.name(self.declarations(), None))
    }

    fn admit(&mut self, signature: &Signature, direction: Direction) -> Planned<()> {
        let admitted = self.core.declarations.admit_call(signature, direction, self.span);
        admitted.map_err(|unfit| self.unfit(&unfit.reason(self.declarations())))
    }

    fn error(&self, predicate: &str) -> Diagnostic {
        Diagnostic::error(self.span, format!("{} {predicate}", self.subject))
    }

    fn unfit(&self, reason: &str) -> Box<Diagnostic> {
        self.error("has a type that cannot pass to Rust").note(reason).into()
    }
}
