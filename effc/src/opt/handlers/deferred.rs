//! State that is computed late.
//!
//! In `fun s -> k () (f s)`, `f s` runs only once `k ()` has reached the next operation or the end,
//! and not at all if the computation is abandoned first. Where that could be told apart from running
//! it at once, the state that is passed along says how to compute it, and each clause starts with that.

use super::clause::{RESUME, Split, UPDATE, ending_index, state_types};
use super::sites::Site;
use crate::collections::Gather;
use crate::ir::*;

/// The variant that holds the state itself.
const READY: usize = 0;

pub struct Deferred {
    ty: Ty,
    state: Vec<Ty>,
    /// Gives the state, from a value of `ty`.
    force: FunctionId,
    /// What computes it for each variant after [`READY`].
    computations: Vec<FunctionId>,
}

impl Deferred {
    /// Makes the `clauses` pass a deferred state. Also gives the first, for a `site` in the function
    /// `place`, from new parameters of `b`.
    pub fn new(
        program: &mut Program,
        b: &mut Builder,
        place: FunctionId,
        site: &Site,
        clauses: &mut [Split],
    ) -> (Self, Atom) {
        let state = state_types(program, &site.chain);
        let (ty, force) = (program.types.declare("next_state", DataKind::Frames), program.declare());
        program.types.add_variant(ty, "ready", state.clone());
        let result = program.types.packed(&state);
        program.functions[force].result = result;
        let mut deferred = Deferred { ty, state, force, computations: Vec::new() };
        clauses.iter_mut().for_each(|clause| deferred.rewrite(program, clause));
        let (variant, fields) = match &site.late {
            Some(late) => {
                let function = program.functions[place].clone();
                let (variant, saved) = deferred.add(program, &function, late.clone());
                (variant, b.params_like(&function, &saved))
            }
            None => (READY, b.params("state", &deferred.state)),
        };
        let mut forcing = Builder::default();
        let subject = forcing.param("state", ty);
        let tail = forcing.cases(&program.types, &subject, |b, variant, mut fields| match variant {
            READY => {
                fields.retain(|field| b.type_of(field) != Ty::UNIT);
                Tail::value(if fields.len() == 1 { fields.remove(0) } else { b.construct(result, 0, fields) })
            }
            _ => Tail::call(deferred.computations[variant - 1], fields),
        });
        program.functions[force] = forcing.finish("current_state", Origin::default(), result, tail);
        (deferred, b.construct(ty, variant, fields))
    }

    /// Adds a variant for `update`, a part of `function` that ends in [`RESUME`]. Gives that variant
    /// and the variables that it saves.
    fn add(&mut self, program: &mut Program, function: &Function, mut update: Block) -> (usize, Vec<Var>) {
        let (mut b, result) = (Builder::extending(function), program.functions[self.force].result);
        b.replace_jumps(&mut update, RESUME, |b, mut values| {
            Tail::value(b.pack(&mut program.types, values.split_off(1)))
        });
        let (name, saved) = (format!("state_after_{}", function.name), Vec::from_iter(update.free_vars()));
        let computation = Function::extract(name, function.origin.part(), &b.locals, &saved, result, update);
        let variant = program.types.add_variant(self.ty, function.name.clone(), computation.param_types());
        self.computations.push(program.functions.alloc(computation));
        (variant, saved)
    }

    /// The parts of the state, from a state whose one part is deferred.
    pub fn force(&self, program: &Program, b: &mut Builder, deferred: Vec<Atom>) -> Vec<Atom> {
        let packed = b.call(program, self.force, deferred);
        b.spread(&program.types, &packed, &self.state)
    }

    /// Makes a clause take and give a deferred state.
    fn rewrite(&mut self, program: &mut Program, Split { function, state, endings, .. }: &mut Split) {
        let updates: Vec<_> =
            endings.updates.drain(..).map(|update| self.add(program, function, update)).gather();
        let mut b = Builder::extending(function);
        b.replace_jumps(&mut function.body, RESUME, |b, mut values| {
            let ready = b.construct(self.ty, READY, values.split_off(1));
            Tail::Jump(RESUME, vec![values.remove(0), ready])
        });
        b.replace_jumps(&mut function.body, UPDATE, |b, args| {
            let (variant, saved) = &updates[ending_index(&args)];
            Tail::Jump(RESUME, vec![args[1].clone(), b.construct(self.ty, *variant, atoms(saved))])
        });
        let parts = std::mem::replace(state, vec![b.named("state", self.ty)]);
        let values = self.force(program, &mut b, atoms(state));
        b.alias(&parts, values);
        function.body.statements.splice(..0, b.statements);
        function.locals = b.locals;
    }
}
