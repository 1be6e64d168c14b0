//! State that is computed late.
//!
//! In `fun s -> k () (f s)`, `f s` runs only once `k ()` has reached the next operation or the end,
//! and not at all if the computation is abandoned first. Where that could be told apart from running
//! it at once, the state that is passed along says how to compute it, and each clause starts with that.

use super::clause::{RESUME, UPDATE, ending_index};
use crate::ir::*;

/// The variant that holds the state itself.
const READY: usize = 0;

pub struct Deferred {
    pub ty: Ty,
    state: Vec<Ty>,
    /// Gives the state, from a value of `ty`.
    force: FunctionId,
    /// What computes it for each variant but the first.
    computations: Vec<FunctionId>,
}

impl Deferred {
    pub fn new(program: &mut Program, state: Vec<Ty>) -> Self {
        let (ty, force) =
            (program.types.declare("next_state".to_owned(), DataKind::Frames), program.declare());
        program.types.add_variant(ty, "ready".to_owned(), state.clone());
        program.functions[force].result = program.types.packed(&state);
        Deferred { ty, state, force, computations: Vec::new() }
    }

    /// Adds a variant for `update`, a part of `function` that ends in [`RESUME`]. Gives that variant
    /// and the variables that it saves.
    pub fn add(
        &mut self,
        program: &mut Program,
        function: &Function,
        mut update: Block,
    ) -> (usize, Vec<Var>) {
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

    /// Defines what [`Deferred::force`] calls, once every variant has been added.
    pub fn finish(&self, program: &mut Program) {
        let (mut b, result) = (Builder::default(), program.functions[self.force].result);
        let subject = b.param("state", self.ty);
        let mut arms =
            vec![b.arm(READY, &self.state, |b, state| Tail::value(b.pack(&mut program.types, state)))];
        for (variant, &computation) in (READY + 1..).zip(&self.computations) {
            arms.push(b.arm(variant, &program.types.fields(self.ty, variant), |_, saved| {
                Tail::call(computation, saved)
            }));
        }
        let tail = Tail::Match(subject.var(), arms, None);
        program.functions[self.force] = b.finish("current_state", Origin::default(), result, tail);
    }

    pub fn ready(&self, b: &mut Builder, state: Vec<Atom>) -> Atom {
        b.construct(self.ty, READY, state)
    }

    pub fn force(&self, program: &Program, b: &mut Builder, deferred: Atom) -> Vec<Atom> {
        let packed = b.call(program, self.force, vec![deferred]);
        b.spread(&program.types, &packed, &self.state)
    }

    /// Makes a clause take and give a deferred state. Its parameters end in the state, the argument
    /// and the continuation.
    pub fn rewrite(&mut self, program: &mut Program, clause: &mut Function, updates: Vec<Block>) {
        let updates: Vec<_> = updates.into_iter().map(|update| self.add(program, clause, update)).collect();
        let mut b = Builder::extending(clause);
        b.replace_jumps(&mut clause.body, RESUME, |b, mut values| {
            let state = self.ready(b, values.split_off(1));
            Tail::Jump(RESUME, vec![values.remove(0), state])
        });
        b.replace_jumps(&mut clause.body, UPDATE, |b, args| {
            let (variant, saved) = &updates[ending_index(&args)];
            Tail::Jump(RESUME, vec![args[1].clone(), b.construct(self.ty, *variant, atoms(saved))])
        });
        let (param, end) = (b.named("state", self.ty), clause.params.len() - 2);
        let values = self.force(program, &mut b, Atom::Var(param));
        let state = clause.params.splice(end - self.state.len()..end, [param]);
        b.statements.extend(state.zip(values).map(|(var, value)| Statement::Let(var, Expr::Atom(value))));
        clause.body.statements.splice(..0, b.statements);
        clause.locals = b.locals;
    }
}
