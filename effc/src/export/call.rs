//! Divides an inferred type into the parameters and the result of one Rust function.

use super::{Planned, Planner, annotations, ground};
use crate::collections::Gather;
use crate::core::TypeId;
use crate::declarations::{DeclaredAtom, Direction, DirtExpr, Foreign, OperationId, Signature, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::VarId;
use crate::types::{Description, Effect, Effects, Parameter};

/// How many of a type's arrows become parameters.
#[derive(Clone, Copy)]
pub enum Arity {
    /// None: a block is evaluated, not called.
    Block,
    /// As many as the definition is written with, or more if the closure that is left needs the host.
    Written(usize),
    EveryArrow,
}

pub struct Call {
    pub params: Vec<TypeExpr>,
    pub result: TypeExpr,
    /// What it may perform.
    pub atoms: Vec<DeclaredAtom>,
    /// The arguments of the operations among those.
    pub operations: Vec<(OperationId, Vec<TypeExpr>)>,
    /// How many type variables all these may mention.
    pub variables: usize,
}

impl Call {
    pub fn curried(&self) -> TypeExpr {
        let arrow = |result: TypeExpr, param: &TypeExpr| {
            TypeExpr::Function(param.clone().into(), result.into(), None)
        };
        self.params.iter().rfold(self.result.clone(), arrow)
    }
}

impl Planner<'_> {
    pub(super) fn signature(&self, call: &Call) -> Signature {
        let foreign = |ty| Foreign::of(self.declarations(), ty);
        Signature { params: call.params.iter().map(foreign).gather(), result: foreign(&call.result) }
    }

    /// `ty` is that of the definition of `var`, or else of the block.
    pub(super) fn call(&self, ty: TypeId, var: Option<VarId>, arity: Arity) -> Planned<Call> {
        let shown = self.core.show_type(ty);
        let explained = |ground::Problem(problem, help)| {
            let error = Diagnostic::error(self.span, format!("the type of {} is {problem}", self.subject));
            error.label(format!("it is `{shown}`")).help(help)
        };
        let mut instance = ground::instantiate(self.core, &self.core.describe(ty), &self.built_in_dirt())
            .map_err(explained)?;
        annotations::annotate(&mut instance, self.source, var);
        let ground::Instance { described: whole, ty: written, operations, variables } = instance;
        if var.is_none() && Foreign::of(self.declarations(), &written).is_generic() {
            return Err(explained(ground::POLYMORPHIC).into());
        }
        if variables > 0 && self.core.types.graph.takes_into_open_global(ty) {
            let note =
                "it cannot be generic, since all its calls share a top-level value that is not generalised";
            return Err(explained(ground::POLYMORPHIC).note(note).into());
        }
        let mut arrows: Vec<_> = ground::arrows(&whole).gather();
        let last_needing_host = arrows.iter().rposition(|(.., dirt)| self.needing_host(dirt).is_some());
        arrows.truncate(match arity {
            Arity::Block => 0,
            Arity::Written(count) => count.max(last_needing_host.map_or(0, |last| last + 1)),
            Arity::EveryArrow => arrows.len(),
        });
        let result = arrows.last().map_or(&whole, |&(_, result, _)| result);

        let taken = arrows.iter().flat_map(|(param, ..)| closures(param, Direction::ToEff));
        let mut given = taken.chain(closures(result, Direction::ToRust));
        if let Some(name) = given.find_map(|dirt| self.needing_host(dirt)) {
            let error = self.error(&format!("gives Rust a closure that may perform `{name}`"));
            let help = format!(
                "handle `{name}` inside the closure, since no handler is around it when Rust calls it"
            );
            return Err(error.label(format!("its type is `{shown}`")).help(help).into());
        }

        let atoms = arrows.iter().flat_map(|(.., dirt)| dirt.atoms()).filter_map(|effect| match effect {
            Effect::Declared(atom) => Some(*atom),
            Effect::Applied(id, _) => Some(DeclaredAtom::Operation(*id)),
            Effect::Local(_) => None,
        });
        let (mut params, mut result) = (Vec::new(), &written);
        while params.len() < arrows.len()
            && let TypeExpr::Function(param, rest, _) = result
        {
            params.push((**param).clone());
            result = rest;
        }
        Ok(Call { params, result: result.clone(), atoms: atoms.gather(), operations, variables })
    }

    /// The largest dirt that a closure may have when Rust calls it.
    fn built_in_dirt(&self) -> DirtExpr {
        let operations = self.declarations().operations.iter().map(|(id, _)| DeclaredAtom::Operation(id));
        let atoms = operations.chain([DeclaredAtom::Global, DeclaredAtom::Rust]);
        DirtExpr { atoms: atoms.filter(|&atom| self.is_built_in(atom)).gather(), ..DirtExpr::default() }
    }
}

/// The dirts of the closures that Rust may get hold of when a value of `ty` goes in `direction`.
fn closures(ty: &Description, direction: Direction) -> Vec<&Effects> {
    let given = |dirt| Some(dirt).filter(|_| direction == Direction::ToRust);
    match ty {
        Description::Function(param, result, dirt) => {
            let inside = [closures(param, direction.reversed()), closures(result, direction)];
            inside.into_iter().flatten().chain(given(dirt)).gather()
        }
        Description::Tuple(parts) => parts.iter().flat_map(|part| closures(part, direction)).gather(),
        Description::Named(_, parameters) => {
            let within = parameters.iter().flat_map(|parameter| match parameter {
                Parameter::Type(ty) => closures(ty, direction),
                Parameter::Dirt(dirt) => given(dirt).into_iter().gather(),
            });
            within.gather()
        }
        _ => Vec::new(),
    }
}
