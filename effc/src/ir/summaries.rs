//! The fixed point over a call graph that every analysis of whole functions needs.

use std::collections::VecDeque;

use super::{FunctionId, components};
use crate::collections::{FxHashMap, FxHashSet, Gather};

/// One fact about each function, such as the operations that it may perform.
pub struct Summaries<T> {
    known: FxHashMap<FunctionId, T>,
    bottom: T,
}

impl<T: Clone + PartialEq> Summaries<T> {
    /// The least solution, from `bottom` up, for the functions that `roots` reach. `summarise` must be
    /// monotone, and read only the summaries of the function and of its `dependencies`.
    pub fn solve(
        roots: &[FunctionId],
        mut dependencies: impl FnMut(FunctionId) -> Vec<FunctionId>,
        bottom: T,
        mut summarise: impl FnMut(&Self, FunctionId) -> T,
    ) -> Self {
        let mut dependants: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        let order = components(roots, |id| {
            let found = dependencies(id);
            found.iter().for_each(|&dependency| dependants.entry(dependency).or_default().push(id));
            found
        });
        // Callees go first, and no function waits twice, so that most are looked at once.
        let mut pending: VecDeque<FunctionId> =
            order.into_iter().flat_map(|it| it.into_iter().rev()).gather();
        let mut waiting: FxHashSet<FunctionId> = pending.iter().copied().gather();
        let mut summaries =
            Summaries { known: pending.iter().map(|&id| (id, bottom.clone())).gather(), bottom };
        while let Some(id) = pending.pop_front() {
            waiting.remove(&id);
            let summary = summarise(&summaries, id);
            if summary != *summaries.of(id) {
                pending.extend(dependants.get(&id).into_iter().flatten().filter(|it| waiting.insert(**it)));
            }
            summaries.known.insert(id, summary);
        }
        summaries
    }

    pub fn of(&self, function: FunctionId) -> &T {
        self.get(function).unwrap_or(&self.bottom)
    }

    /// `None` for a function that the roots did not reach.
    pub fn get(&self, function: FunctionId) -> Option<&T> {
        self.known.get(&function)
    }
}
