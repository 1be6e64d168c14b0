//! Finds the owned parameters to which no caller ever gives a value away. A rule base or a syntax tree
//! that outlives each walk over it is always shared, so owning it would cost a count at every node, and
//! never let one be reused.

use super::facts::{Flow, Place, Route};
use super::{Borrowing, Inference};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::ir;

impl Inference<'_> {
    pub fn always_shared(&self, borrowing: &Borrowing) -> FxHashSet<Place> {
        let is_owned = |&(id, var): &Place| !borrowing.usage(id, var).is_borrowed;
        let flows = || self.facts.values().flat_map(|facts| &facts.flows);
        let inner = self.functions.iter().filter(|(id, _)| !self.program.entries.contains(id));
        let mut params: FxHashSet<Place> =
            inner.flat_map(|(id, function)| function.params.iter().map(|param| (*id, *param))).gather();

        // A value may be unique where it is made: in a variable that nothing flows into.
        let local = flows().filter(|flow| matches!(flow.route, Route::Field | Route::Loan | Route::Join));
        let filled: FxHashSet<Place> = local.map(|flow| flow.to).chain(params.iter().copied()).gather();
        let is_new =
            |from: &Option<Place>| from.is_none_or(|from| !filled.contains(&from) && is_owned(&from));

        // It stays so as long as it is moved from one owner to the next.
        let (mut first, mut next) = (Vec::new(), FxHashMap::<_, Vec<Place>>::default());
        let moves =
            |flow: &&Flow| !matches!(flow.route, Route::SharedCall | Route::Loan) && is_owned(&flow.to);
        for Flow { from, to, .. } in flows().filter(moves) {
            if is_new(from) { &mut first } else { next.entry(*from).or_default() }.push(*to);
        }
        for unique in ir::components(&first, |place| next.remove(&Some(place)).unwrap_or_default()).concat() {
            params.remove(&unique);
        }
        params.retain(is_owned);
        params
    }
}
