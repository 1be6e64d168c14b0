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
    force: FunctionId,
}

impl Deferred {
    /// Makes `clauses` take and give a deferred state. Each comes with its updates, and its
    /// parameters end in the state, the argument and the continuation.
    pub fn new<'c>(
        program: &mut Program,
        state: Vec<Ty>,
        clauses: impl Iterator<Item = (&'c mut Function, &'c mut Vec<Block>)>,
    ) -> Self {
        let (ty, packed) =
            (program.types.declare("next_state".to_owned(), DataKind::Frames), program.types.packed(&state));
        program.types.add_variant(ty, "ready".to_owned(), state.clone());
        let deferred = Deferred { ty, state, force: program.declare() };
        program.functions[deferred.force].result = packed;
        let mut b = Builder::default();
        let subject = b.param("state", ty);
        let mut arms =
            vec![b.arm(READY, &deferred.state, |b, state| Tail::value(b.pack(&mut program.types, state)))];
        for (clause, updates) in clauses {
            let mut variants = Vec::new();
            for update in updates.drain(..) {
                let (function, saved) = outline(&mut program.types, clause, update, packed);
                let (name, fields) = (function.name.clone(), function.param_types());
                let (function, variant) =
                    (program.functions.alloc(function), program.types.add_variant(ty, name, fields.clone()));
                arms.push(b.arm(variant, &fields, |_, saved| Tail::call(function, saved)));
                variants.push((variant, saved));
            }
            deferred.rewrite(program, clause, &variants);
        }
        program.functions[deferred.force] =
            b.finish("current_state", Origin::default(), packed, Tail::Match(subject.var(), arms, None));
        deferred
    }

    pub fn ready(&self, b: &mut Builder, state: Vec<Atom>) -> Atom {
        b.construct(self.ty, READY, state)
    }

    pub fn force(&self, program: &Program, b: &mut Builder, deferred: Atom) -> Vec<Atom> {
        let packed = b.call(program, self.force, vec![deferred]);
        b.spread(&program.types, &packed, &self.state)
    }

    /// `updates` has the variant for each of the clause's updates, and what it saves.
    fn rewrite(&self, program: &Program, clause: &mut Function, updates: &[(usize, Vec<Var>)]) {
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

/// The function that does `update` and gives the state, and the variables that it takes.
fn outline(types: &mut Types, clause: &Function, mut update: Block, packed: Ty) -> (Function, Vec<Var>) {
    let mut b = Builder::extending(clause);
    b.replace_jumps(&mut update, RESUME, |b, mut values| Tail::value(b.pack(types, values.split_off(1))));
    let saved: Vec<Var> = update.free_vars().into_iter().collect();
    let name = format!("after_{}", clause.name);
    (Function::extract(name, clause.origin.clone(), &b.locals, &saved, packed, update), saved)
}
