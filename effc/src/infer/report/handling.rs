//! The fix for an operation that reaches the top level: clauses for it, around the phrase.

use super::Stop;
use crate::collections::Gather;
use crate::declarations::{Base, DeclaredAtom, Depth, TypeExpr};
use crate::diagnostics::{Fix, Side};
use crate::infer::Inference;
use crate::resolve::tree::ExprKind;
use crate::types::Atom;

impl Inference<'_, '_> {
    /// `None` if this module cannot name `atom`.
    pub(super) fn handling(&self, atom: Atom, stops: &[Stop]) -> Option<Fix> {
        let (declarations, subject) = (self.declarations(), self.subject?);
        let modules = &declarations.modules;
        let name = self.graph.effect(atom).name(declarations, self.place());
        let (declared, clauses) = match atom {
            Atom::Declared(DeclaredAtom::Operation(id)) => {
                let operation = &declarations.operations[id];
                (operation.span, vec![clause(&name, &operation.param, &operation.result)])
            }
            Atom::Declared(DeclaredAtom::Instance(id)) => {
                let instance = &declarations.instances[id];
                let methods = declarations.interfaces[instance.interface].methods.iter();
                let clauses = methods.map(|it| clause(&format!("{name}#{}", it.name), &it.param, &it.result));
                (instance.span, clauses.gather())
            }
            _ => return None,
        };
        if modules.place(declared).is_some_and(|home| Some(home) != self.place())
            && !modules.offered.contains(&declared)
        {
            return None;
        }
        let (title, clauses) = (format!("Handle `{name}`"), clauses.join("\n| "));
        // A handler that the phrase has already will do, unless the operation comes out of its clauses.
        if let ExprKind::Handle(handler, body) = &subject.kind
            && let ExprKind::Handler(handler) = &handler.kind
            && let Some(first) = handler.clauses.first().filter(|_| handler.depth == Depth::Deep)
            && stops.iter().any(|stop| body.span.contains(stop.span))
        {
            return Some(Fix::new(title, [Side::Before.of(first.span, format!("{clauses}\n| "))]));
        }
        let around = [(Side::Before, "handle ".to_owned()), (Side::After, format!(" with\n| {clauses}"))];
        Some(Fix::new(title, around.map(|(side, text)| side.of(subject.span, text))))
    }
}

fn clause(name: &str, param: &TypeExpr, result: &TypeExpr) -> String {
    let head = if *param == TypeExpr::Base(Base::Unit) { name.to_owned() } else { format!("({name} _)") };
    match result {
        TypeExpr::Empty => format!("effect {head} _ -> failwith \"todo\""),
        TypeExpr::Base(Base::Unit) => format!("effect {head} k -> k ()"),
        _ => format!("effect {head} k -> k (failwith \"todo\")"),
    }
}
