//! Finds the cells that are only ever read, written and lent to calls. Such a cell is a variable of the
//! function that makes it, so that LLVM can keep the counters and sums of a loop in registers. It keeps no
//! versions, so it must not outlive the capture of a continuation.

use super::facts::{Place, Route};
use super::{Borrowing, Demand, Inference};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::emit::tree::{Action, Statement};
use crate::ir::{self, Expr, Intrinsic, Type};

impl Inference<'_> {
    /// The variables that hold such cells. They have a type of their own, so no other cell may meet them.
    pub fn local_cells(&self, borrowing: &Borrowing) -> FxHashSet<Place> {
        let is_cell = |&(id, var): &Place| {
            matches!(self.program.types[self.functions[&id].locals[var].ty], Type::Cell(_))
        };
        let versioned = self.live_across_versions();
        let mut neighbours = FxHashMap::<Place, Vec<Place>>::default();
        for flow in self.facts.values().flat_map(|facts| &facts.flows) {
            if let Some(from) = flow.from.filter(is_cell)
                && !matches!(flow.route, Route::Field | Route::Loan)
            {
                neighbours.entry(from).or_default().push(flow.to);
                neighbours.entry(flow.to).or_default().push(from);
            }
        }
        let made = self.facts.iter().flat_map(|(id, facts)| facts.cells.iter().map(|var| (*id, *var)));
        let made: Vec<Place> = made.filter(is_cell).gather();
        let stays = |&(id, var): &Place| {
            let usage = borrowing.usage(id, var);
            let is_lent =
                usage.is_borrowed && !usage.may_have_anchor && self.functions[&id].params.contains(&var);
            usage.demand == Demand::Read
                && (is_lent || self.facts[&id].cells.contains(&var))
                && !versioned.contains(&(id, var))
        };
        let classes = ir::components(&made, |place| neighbours.remove(&place).unwrap_or_default());
        classes.into_iter().filter(|class| class.iter().all(stays)).flatten().gather()
    }

    /// The variables that are used after something that may remember or restore the cells of a region.
    fn live_across_versions(&self) -> FxHashSet<Place> {
        let is_switch = |expr: &Expr| {
            matches!(expr, Expr::Intrinsic(Intrinsic::SuspendRegion | Intrinsic::ResumeRegion, _))
        };
        let switching =
            self.functions.iter().filter(|(_, function)| function.body.all_exprs().any(is_switch));
        let switching = self.recursion.reaching(switching.map(|(id, _)| *id).gather());
        let mut found = FxHashSet::default();
        for &id in &switching {
            for block in self.functions[&id].body.all() {
                let mut live = block.live.vars.clone();
                for Statement { action, dying, .. } in &block.statements {
                    if let Action::Join { after, .. } = action {
                        live.clone_from(&after.vars);
                    }
                    live.extend(action.binds());
                    dying.iter().for_each(|var| _ = live.remove(var));
                    if let Action::Let(_, expr) = action
                        && (is_switch(expr)
                            || matches!(expr, Expr::Call(callee, _) if switching.contains(callee)))
                    {
                        found.put_all(live.iter().map(|var| (id, *var)));
                    }
                }
            }
        }
        found
    }
}
