//! Finds the parameters that a function would gain by owning, but to which no caller ever gives a
//! value away. A rule base or a syntax tree that outlives each walk over it is always shared, so owning
//! it would cost a count at every node, and never let one be reused.

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::{Facts, Transfer};
use super::{Borrowing, Place};
use crate::emit::tidy::Functions;
use crate::ir::FunctionId;

pub fn never_offered(
    functions: &Functions,
    facts: &FxHashMap<FunctionId, Facts>,
    entries: &FxHashSet<FunctionId>,
    wishes: &Borrowing,
) -> FxHashSet<Place> {
    let mut flows: FxHashMap<Place, Vec<Place>> = FxHashMap::default();
    let (mut params, mut pending) = (FxHashSet::default(), Vec::new());
    for (&id, function) in functions {
        let Facts { fields, jumps, arguments, .. } = &facts[&id];
        let within = fields.iter().map(|&(field, whole)| (Some(whole), field)).chain(jumps.iter().copied());
        let within = within.map(|(from, to)| (from, (id, to)));
        let given = arguments.iter().filter(|argument| argument.transfer != Transfer::Shared);
        for (from, to) in within.clone().chain(given.map(|given| (given.value, (given.callee, given.param))))
        {
            match from {
                Some(from) => flows.entry((id, from)).or_default().push(to),
                None => pending.push(to),
            }
        }
        let received = function.params.iter().filter(|_| !entries.contains(&id)).map(|&param| (id, param));
        let derived: FxHashSet<Place> = within.map(|(_, to)| to).chain(received.clone()).collect();
        pending.extend(function.locals.iter().map(|(var, _)| (id, var)).filter(|var| !derived.contains(var)));
        params.extend(received);
    }
    let is_owned = |&(id, var): &Place| !wishes.usage(id, var).is_lent;
    params.retain(is_owned);
    while let Some(place) = pending.pop() {
        if is_owned(&place) {
            params.remove(&place);
            pending.extend(flows.remove(&place).into_iter().flatten());
        }
    }
    params
}
