//! Decides which parameters are borrowed, after Ullrich and de Moura's "Counting Immutable Beans".
//!
//! A parameter is borrowed unless the function gains by owning it and some caller can give it away,
//! or a jump gives it a value that nothing outside the loop keeps alive. A function that only reads
//! then does no counting.

mod facts;
mod offers;

use std::collections::VecDeque;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};

use self::facts::{Argument, Facts, Transfer};
use super::layout::Layouts;
use super::recursion::Recursion;
use crate::declarations::Primitive;
use crate::emit::Target;
use crate::emit::tidy::Functions;
use crate::emit::tree::Function;
use crate::ir::{self, Expr, FunctionId, Intrinsic, Var};

/// A variable of a function.
type Place = (FunctionId, Var);

/// What a function would gain by owning a value.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    #[default]
    Read,
    /// Some part of it is kept, which costs a count if the whole is borrowed.
    PartKept,
    /// It is kept, which costs a count if it is borrowed.
    Kept,
    /// Its memory can be reused if it is unique.
    Reused,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub demand: Demand,
    /// Whether the variable is a reference to something that the caller keeps alive.
    pub is_lent: bool,
    /// Whether it is a parameter that stays a reference when a jump gives it a new value, which is
    /// then kept in a variable outside the loop.
    pub may_be_held: bool,
}

pub struct Borrowing(FxHashMap<FunctionId, ArenaMap<Var, Usage>>);

/// What an expression other than a call demands of its operand at `position`.
pub fn demand(expr: &Expr, position: usize) -> Demand {
    match (expr, position) {
        (Expr::Primitive(Primitive::Concat, _), 0) => Demand::Reused,
        (Expr::Primitive(Primitive::ArrayMake | Primitive::ArraySet, _), 2)
        | (Expr::Intrinsic(Intrinsic::NewCell | Intrinsic::WriteCell, _), 1)
        | (Expr::Intrinsic(Intrinsic::SetGlobal(_) | Intrinsic::Extern(_), _), _)
        | (Expr::Atom(_) | Expr::Construct(..) | Expr::List(..), _) => Demand::Kept,
        _ => Demand::Read,
    }
}

struct Inference<'a> {
    functions: &'a Functions,
    layouts: &'a Layouts,
    facts: &'a FxHashMap<FunctionId, Facts>,
    /// The parameters that are borrowed, whatever their functions would gain by owning them.
    never_offered: FxHashSet<Place>,
    usages: FxHashMap<FunctionId, ArenaMap<Var, Usage>>,
}

impl Borrowing {
    pub(in crate::emit) fn infer(
        program: &ir::Program,
        functions: &Functions,
        layouts: &Layouts,
        recursion: &Recursion,
        target: Target,
    ) -> Self {
        let facts = &functions.keys().map(|&id| (id, Facts::of(id, functions, layouts, recursion))).collect();
        let entries = program.entries.iter().copied().collect();
        let solve = |never_offered| {
            let mut inference =
                Inference { functions, layouts, facts, never_offered, usages: FxHashMap::default() };
            inference.lend_everything(&entries, target);
            inference.solve()
        };
        let wishes = solve(FxHashSet::default());
        let never_offered = offers::never_offered(functions, facts, &entries, &wishes);
        if never_offered.is_empty() { wishes } else { solve(never_offered) }
    }

    pub fn usage(&self, function: FunctionId, var: Var) -> Usage {
        self.0[&function][var]
    }
}

impl Inference<'_> {
    /// An executable lends its globals too, since they last as long as it does.
    fn lend_everything(&mut self, entries: &FxHashSet<FunctionId>, target: Target) {
        for (id, function) in self.functions {
            let Facts { fields, jumps, globals, held, .. } = &self.facts[id];
            let mut usages: ArenaMap<Var, Usage> =
                function.locals.iter().map(|(var, _)| (var, Usage::default())).collect();
            let params = function.params.iter().filter(|_| !entries.contains(id));
            let derived = fields.iter().map(|(field, _)| field).chain(jumps.iter().map(|(_, param)| param));
            let globals = globals.iter().filter(|_| matches!(target, Target::Executable));
            for &var in params.chain(derived).chain(globals) {
                usages[var].is_lent = !self.layouts[function.locals[var].ty].is_copy;
            }
            held.iter().for_each(|&param| usages[param].may_be_held = true);
            self.usages.insert(*id, usages);
        }
    }

    fn solve(mut self) -> Borrowing {
        let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        for id in self.functions.keys() {
            self.facts[id].arguments.iter().for_each(|it| callers.entry(it.callee).or_default().push(*id));
        }
        let mut queue: VecDeque<FunctionId> = self.functions.keys().copied().collect();
        let mut queued: FxHashSet<FunctionId> = queue.iter().copied().collect();
        while let Some(id) = queue.pop_front() {
            queued.remove(&id);
            for changed in self.improve(id) {
                let affected = callers.get(&changed).into_iter().flatten().chain([&changed]);
                queue.extend(affected.filter(|function| queued.insert(**function)));
            }
        }
        Borrowing(self.usages)
    }

    /// Applies the facts of one function. Gives the functions in which something changed.
    fn improve(&mut self, id: FunctionId) -> Vec<FunctionId> {
        let (function, facts) = (&self.functions[&id], &self.facts[&id]);
        let mut demands = facts.demands.clone();
        for Argument { value, callee, param, transfer } in &facts.arguments {
            let is_jump = *transfer == Transfer::Jump;
            let usage = self.usages[callee][*param];
            let is_owned = |value: &Var| !usage.is_lent || (is_jump && !self.usages[&id][*value].is_lent);
            demands.extend(value.filter(is_owned).map(|value| (value, usage.demand.max(Demand::Kept))));
        }
        let usages = self.usages.get_mut(&id).expect("every function has usages");
        let signature = |usages: &ArenaMap<Var, Usage>| -> Vec<_> {
            function.params.iter().map(|param| (usages[*param].demand, usages[*param].is_lent)).collect()
        };
        let before = signature(usages);
        let is_offered = |param: &Var| !self.never_offered.contains(&(id, *param));
        let offered = function.params.iter().copied().filter(is_offered).collect();
        let mut solver = Solver { function, offered, layouts: self.layouts, usages, changed: true };
        demands.into_iter().for_each(|(var, demand)| solver.demand(var, demand));
        while std::mem::take(&mut solver.changed) {
            solver.step(facts);
        }
        let mut changed = if signature(usages) == before { Vec::new() } else { vec![id] };
        for argument in facts.arguments.iter().filter(|argument| argument.transfer == Transfer::Jump) {
            let is_lent = argument.value.is_some_and(|value| self.usages[&id][value].is_lent);
            let param = &mut self.usages.get_mut(&argument.callee).expect("it is reached")[argument.param];
            if param.is_lent && !is_lent && !param.may_be_held {
                param.is_lent = false;
                changed.push(argument.callee);
            }
        }
        changed
    }
}

struct Solver<'a> {
    function: &'a Function,
    /// The parameters that it may choose to own.
    offered: Vec<Var>,
    layouts: &'a Layouts,
    usages: &'a mut ArenaMap<Var, Usage>,
    changed: bool,
}

impl Solver<'_> {
    fn demand(&mut self, var: Var, demand: Demand) {
        if demand > self.usages[var].demand && !self.layouts[self.function.locals[var].ty].is_copy {
            self.usages[var].demand = demand;
            self.changed = true;
        }
    }

    fn own(&mut self, var: Var) {
        self.changed |= std::mem::take(&mut self.usages[var].is_lent);
    }

    fn step(&mut self, facts: &Facts) {
        for (field, whole) in facts.fields.iter().rev() {
            let ty = self.function.locals[*whole].ty;
            let recycled =
                facts.rebuilt.contains(&ty) || ty == self.function.result || self.layouts[ty].holds_frames;
            match self.usages[*field].demand {
                Demand::Read if facts.rebuilt.contains(&ty) && self.function.locals[*field].ty == ty => {
                    self.demand(*whole, Demand::Reused)
                }
                Demand::Read => {}
                Demand::PartKept | Demand::Kept if !recycled => self.demand(*whole, Demand::PartKept),
                _ => self.demand(*whole, Demand::Reused),
            }
        }
        for (value, param) in facts.jumps.iter().rev() {
            let Usage { demand, is_lent, .. } = self.usages[*param];
            if let Some(value) = value {
                self.demand(*value, if is_lent { demand } else { demand.max(Demand::Kept) });
            }
        }
        for param in &self.offered.clone() {
            // A value that is passed on twice is counted for one of those calls if it is owned.
            let threshold = if facts.shared.contains(param) { Demand::Reused } else { Demand::Kept };
            if self.usages[*param].demand >= threshold {
                self.own(*param);
            }
        }
        for (field, whole) in &facts.fields {
            if !self.usages[*whole].is_lent {
                self.own(*field);
            }
        }
        for (value, param) in &facts.jumps {
            if !value.is_some_and(|value| self.usages[value].is_lent) {
                self.own(*param);
            }
        }
    }
}
