//! Finds the cells that are only ever read, written and lent to calls. Such a cell is a variable of the
//! function that makes it, so that LLVM can keep the counters and sums of a loop in registers.

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::{Place, Route};
use super::{Borrowing, Demand, Inference};
use crate::ir::{self, Type};

impl Inference<'_> {
    /// The variables that hold such cells. They have a type of their own, so no other cell may meet them.
    pub fn local_cells(&self, borrowing: &Borrowing) -> FxHashSet<Place> {
        let is_cell = |&(id, var): &Place| {
            let ty = self.functions[&id].locals[var].ty;
            matches!(self.program.types[ty], Type::Cell(_)) && self.program.cells == ir::Cells::Plain
        };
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
        let made: Vec<Place> = made.filter(is_cell).collect();
        let stays = |&(id, var): &Place| {
            let usage = borrowing.usage(id, var);
            let is_lent =
                usage.is_borrowed && !usage.may_have_anchor && self.functions[&id].params.contains(&var);
            usage.demand == Demand::Read && (is_lent || self.facts[&id].cells.contains(&var))
        };
        let classes = ir::components(&made, |place| neighbours.remove(&place).unwrap_or_default());
        classes.into_iter().filter(|class| class.iter().all(stays)).flatten().collect()
    }
}
