//! Decides what a program offers to a host written in Rust: which functions, at which Rust types,
//! with which operations left for the host to handle.

mod annotations;
mod call;
mod declared;
mod functions;
mod generics;
mod ground;
mod hidden;

use crate::collections::Fill;
use crate::core::{self, Phrase, PhraseKind, VarId};
use crate::declarations::{Declarations, DeclaredAtom, Direction, Signature, Unfit};
use crate::diagnostics::Diagnostic;
use crate::ir::{self, Library};
use crate::resolve::tree::{self, Export, Exported};
use crate::source::Span;
use crate::types::{Effect, Effects};
pub use generics::check_generics;
pub use hidden::check_hidden_closures;

type Planned<T> = Result<T, Box<Diagnostic>>;

/// Adds what the boundary needs to the program's declarations. `variable` finds an export in the core.
pub fn plan(
    core: &mut core::Program,
    source: &tree::Program,
    variable: impl Fn(tree::VarId) -> VarId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Library {
    let (mut library, exports) = (Library::default(), &seen_by_rust(source));
    for export in exports {
        let Export { item, span, docs, member_docs, params } = export.clone();
        let modules = &core.declarations.modules;
        let name = match item {
            Exported::Value(var) => core.binders[variable(var)].name.clone().expect("an export has a name"),
            Exported::Type(id) => core.declarations.types[id].name.clone(),
            Exported::Operation(id) => core.declarations.operations[id].name.clone(),
            Exported::Module(id) => modules.prefixes[&(modules.place(span), id)].clone(),
            Exported::Unfit(what) => what.to_owned(),
        };
        let is_imported = modules.place(span).is_some() && core.declarations.attributes(span).rust.is_none();
        let mut planner = Planner { core, source, exports, subject: format!("`{name}`"), span };
        let export = ir::Export { name, span, docs, member_docs, params };
        let planned = match item {
            Exported::Value(var) => {
                planner.function(var, variable(var), export).map(|it| library.functions.push(it))
            }
            Exported::Unfit(what) => Err(Diagnostic::error(span, format!("{what} cannot be `pub` to Rust"))
                .note("Rust sees values, types and operations such as `effect Get : int`")
                .into()),
            Exported::Module(id) => planner.check_module(id).map(|()| library.modules.push((id, export))),
            Exported::Type(id) => planner.check_fields(id).map(|()| library.types.push((id, export))),
            Exported::Operation(id) => {
                planner.check_operation(id).map(|()| library.operations.push((id, export)))
            }
        };
        let help = "a `pub import` gives this to Rust; write `pub(self)` to offer it to Eff code only";
        diagnostics.put_all(planned.err().map(|error| if is_imported { error.help(help) } else { *error }));
    }
    if let ([], Some(&Phrase { span, kind: PhraseKind::Expression(_, ty, _) })) =
        (&source.exports[..], core.phrases.last())
    {
        let planned = Planner { core, source, exports, subject: "this block".to_owned(), span }.block(ty);
        diagnostics.put_all(planned.map(|it| library.functions.push(it)).err().map(|error| *error));
    }
    library
}

/// The program's exports, those of the modules that it imports with `pub`, and all that `#[rust]` binds.
fn seen_by_rust(source: &tree::Program) -> Vec<Export> {
    let (declarations, mut exports, mut next) = (&source.declarations, source.exports.clone(), 0);
    while let Some(&Export { item, .. }) = exports.get(next) {
        if let Exported::Module(id) = item
            && exports[..next].iter().all(|earlier| earlier.item != item)
        {
            let is_for_rust = |export: &&Export| {
                declarations.attributes(export.span).restriction.as_ref().is_none_or(|it| it.text != "self")
            };
            exports
                .put_all(source.module_exports.get(&id).into_iter().flatten().filter(is_for_rust).cloned());
        }
        next += 1;
    }
    let types = declarations.types.iter().map(|(id, it)| (Exported::Type(id), it.span));
    let operations = declarations.operations.iter().map(|(id, it)| (Exported::Operation(id), it.span));
    for (item, span) in types.chain(operations) {
        if declarations.attributes(span).rust.is_some() && exports.iter().all(|export| export.span != span) {
            exports.push(Export::new(item, span, &[]));
        }
    }
    exports
}

/// Plans one export.
struct Planner<'a> {
    core: &'a mut core::Program,
    source: &'a tree::Program,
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
        admitted.map_err(|unfit| self.refused(unfit))
    }

    fn error(&self, predicate: &str) -> Diagnostic {
        Diagnostic::error(self.span, format!("{} {predicate}", self.subject))
    }

    fn refused(&self, unfit: Unfit) -> Box<Diagnostic> {
        let mut error = self.unfit(&unfit.reason(self.declarations()));
        let help = "Rust can hold such a value inside a `pub opaque type`";
        error.helps.put_all(matches!(unfit, Unfit::Opaque).then(|| help.to_owned()));
        error
    }

    fn unfit(&self, reason: &str) -> Box<Diagnostic> {
        self.error("has a type that cannot pass to Rust").note(reason).into()
    }
}
