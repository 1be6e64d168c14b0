//! The backward pass: drops what nothing needs, and makes a call whose result is only returned a
//! tail call again.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::Purity;
use crate::ir::*;
use crate::opt::keep;
use crate::opt::purity::Purities;

struct Sweep<'a> {
    purities: &'a Purities,
    locals: &'a la_arena::Arena<Local>,
    result: Ty,
    live: FxHashSet<Var>,
    /// Which parameters of each join point are kept.
    kept: FxHashMap<Label, Vec<bool>>,
}

pub fn remove_dead_code(function: &mut Function, purities: &Purities) {
    let Function { locals, result, body, .. } = function;
    Sweep { purities, locals, result: *result, live: FxHashSet::default(), kept: FxHashMap::default() }
        .block(body);
}

impl Sweep<'_> {
    fn block(&mut self, block: &mut Block) {
        self.tail(&mut block.tail);
        let mut after = Vec::new();
        for mut statement in std::mem::take(&mut block.statements).into_iter().rev() {
            let is_needed = statement.bound().iter().any(|var| self.live.contains(var));
            match &mut statement {
                Statement::Let(_, expr) if !is_needed && self.purities.of(expr) < Purity::Writes => continue,
                Statement::Let(var, expr) if after.is_empty() && self.returns(&block.tail, *var) => {
                    self.live.put_all(expr.args().iter().filter_map(Atom::as_var));
                    block.tail = Tail::Return(expr.clone());
                    continue;
                }
                Statement::Unpack(..) if !is_needed => continue,
                Statement::Join { label, params, body } => {
                    let kept: Vec<bool> = params.iter().map(|param| self.live.contains(param)).gather();
                    keep(params, &kept);
                    self.kept.insert(*label, kept);
                    self.block(body);
                }
                _ => {}
            }
            statement.for_each_operand(&mut |var| _ = self.live.insert(var));
            after.push(statement);
        }
        block.statements = after.into_iter().rev().gather();
    }

    /// Whether `tail` does no more than return the value of `var`.
    fn returns(&self, tail: &Tail, var: Var) -> bool {
        self.locals[var].ty == self.result
            && match tail {
                Tail::Return(Expr::Atom(atom)) => *atom == Atom::Var(var) || *atom == Atom::UNIT,
                Tail::Unreachable => self.result == Ty::NEVER,
                _ => false,
            }
    }

    fn tail(&mut self, tail: &mut Tail) {
        tail.branches_mut().into_iter().for_each(|branch| self.block(branch));
        if let Tail::Jump(label, args) = tail {
            keep(args, &self.kept[&*label]);
        } else if let Some(same) = self.only_outcome(tail) {
            *tail = same;
        }
        tail.for_each_operand(&mut |var| _ = self.live.insert(var));
    }

    /// What a branch comes to, if it makes no difference or just gives its condition.
    fn only_outcome(&self, tail: &Tail) -> Option<Tail> {
        let branches = tail.branches();
        if branches.iter().any(|branch| !branch.statements.is_empty() || !branch.tail.branches().is_empty()) {
            return None;
        }
        if let Tail::If(condition, yes, no) = tail
            && [&yes.tail, &no.tail] == [true, false].map(|holds| Tail::value(Atom::bool(holds))).each_ref()
        {
            return Some(Tail::value(condition.clone()));
        }
        let is_read = |arm: &Arm| arm.fields.iter().any(|field| self.live.contains(field));
        let uses_fields = matches!(tail, Tail::Match(_, arms, _) if arms.iter().any(is_read));
        let first = &branches.first()?.tail;
        (!uses_fields && branches.iter().all(|branch| branch.tail == *first)).then(|| first.clone())
    }
}
