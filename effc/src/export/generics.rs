//! Refuses a generic function that looks into the values of its type variables. It is compiled once, and
//! holds them as Rust's `dyn Any`. Any type can be compared in Eff, so only the typed IR shows who does.

use crate::collections::Gather;
use crate::core;
use crate::declarations::Foreign;
use crate::diagnostics::Diagnostic;
use crate::ir::{CallGraph, DataKind, EntryKind, FunctionId, Library, Program, Role, Ty, Type, reach};

/// `program` has not been optimised, so comparing, hashing and printing are still functions of their own.
pub fn check_generics(
    program: &Program,
    core: &core::Program,
    library: &Library,
) -> Result<(), Vec<Diagnostic>> {
    let declarations = &core.declarations;
    let Some(erased) = declarations.crossings.erased else { return Ok(()) };
    let (types, graph) = (&program.types, CallGraph::new(program));
    let is_erased = |ty: &Ty| types[*ty] == Type::Extern(erased);
    let may_be_erased = |ty: &Ty| match types.kind(*ty) {
        Some(DataKind::Union) => (0..types.variant_count(*ty).unwrap_or(0))
            .any(|variant| types.fields(*ty, variant).iter().any(is_erased)),
        _ => is_erased(ty),
    };
    let looks_inside = |id: &FunctionId| {
        let function = &program.functions[*id];
        function.origin.role == Role::Derived && function.param_types().iter().any(may_be_erased)
    };
    let mut errors = Vec::new();
    for (index, function) in library.functions.iter().enumerate() {
        let handlers = function.operations.iter().map(|it| &declarations.externs[it.handler].signature);
        let parts = handlers.chain([&function.signature]).flat_map(|signature| signature.parts());
        let passed: Vec<Foreign> = parts.flat_map(|ty| ty.mentioned(declarations)).gather();
        let is_generic = function
            .signature
            .parts()
            .chain(function.operations.iter().flat_map(|it| &it.arguments))
            .any(Foreign::is_generic);
        let Some((var, export)) = function.export.as_ref().filter(|_| is_generic) else { continue };
        // Any function may call a closure that this one has put in a handle.
        let is_open = passed.iter().any(|ty| {
            matches!(ty, Foreign::Handle(..)) && !ty.is_generic() && ty.may_hold_closure(declarations)
        });
        let is_own = |kind: EntryKind| match kind {
            EntryKind::Run(own) => own == index || is_open,
            EntryKind::Apply(crossing) => {
                let (signature, _) =
                    declarations.crossings.closures.get_index(crossing).expect("it has an entry");
                passed.contains(&Foreign::Function(signature.clone().into()))
            }
            EntryKind::Start(_) | EntryKind::Wrap(_) => false,
        };
        let entries =
            program.entries[1..].iter().zip(&program.entry_kinds).filter(|(_, kind)| is_own(**kind));
        let roots: Vec<FunctionId> = entries.map(|(entry, _)| *entry).gather();
        if reach(&roots, |id| graph.callees[&id].clone()).keys().any(looks_inside) {
            let message =
                format!("`{}` is generic, but compares, hashes or prints a value of any type", export.name);
            errors.push(
                Diagnostic::error(export.span, message)
                    .label(format!("its type is `{}`", core.show_type(core.binders[*var].ty)))
                    .note("Eff cannot look into a value of a type that Rust chooses")
                    .help("add an annotation, such as `(x : int)`, or take the comparison as a parameter"),
            );
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
