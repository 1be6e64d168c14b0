//! Makes an automaton small without changing its type: flow edges that say nothing are dropped, and
//! states that say the same are merged, which shares equal subterms and collapses cycles.

use std::hash::Hash;

use super::automaton::{Automaton, Child, State};
use super::dirt_state::{DirtState, Paths, narrow};
use super::{AtomSet, Graph, Load, Polarity};
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};

impl Automaton {
    /// Drops each edge from `n` to `p` where `n <= p` holds anyway: `'a & int -> 'a | int` is `int -> int`.
    pub fn drop_implied_flow(&mut self, graph: &Graph) {
        let mut order =
            Order { automaton: self, graph, assumed: FxHashSet::default(), refuted: FxHashSet::default() };
        let mut implied = FxHashSet::default();
        for (source, state) in self.states.iter().enumerate() {
            if state.polarity == Polarity::Negative && !state.branches.is_empty() {
                for &target in &state.flow {
                    order.assumed.clear();
                    if order.by_structure(source, target) {
                        implied.put_all([(source, target), (target, source)]);
                    }
                }
            }
        }
        if !implied.is_empty() {
            for (index, state) in self.states.iter_mut().enumerate() {
                state.flow.retain(|&other| !implied.contains(&(index, other)));
            }
        }
        for source in 0..self.dirts.len() {
            if let Some(limit) = self.dirts[source].outer.get(&None).map(|path| path.filter) {
                let mut flow = std::mem::take(&mut self.dirts[source].flow);
                flow.retain(|&target, path| !covers(graph, &self.dirts[target], limit, path.filter));
                self.dirts[source].flow = flow;
            }
        }
    }

    /// The states that lead to no cycle, each after its successors.
    pub fn finite_states(&self) -> Vec<usize> {
        let mut waiting: Vec<_> = (0..self.states.len()).map(|index| self.successors(index).count()).gather();
        let mut parents = vec![Vec::new(); self.states.len()];
        for index in 0..self.states.len() {
            self.successors(index).for_each(|child| parents[child].push(index));
        }
        let mut finite: Vec<_> = (0..waiting.len()).filter(|&index| waiting[index] == 0).gather();
        let mut next = 0;
        while let Some(&done) = finite.get(next) {
            next += 1;
            for &parent in &parents[done] {
                waiting[parent] -= 1;
                if waiting[parent] == 0 {
                    finite.push(parent);
                }
            }
        }
        finite
    }

    pub fn minimise(&mut self, graph: &Graph) {
        let dirt_labels = self.dirt_labels();
        let classes = self.classes(&dirt_labels);
        self.dirts.iter_mut().flat_map(|state| &mut state.loads).for_each(|(_, load)| *load = classes[*load]);
        let dirt_classes =
            number(dirt_labels.iter().zip(&self.dirts).map(|(label, state)| (label, &state.loads)));
        let rename = |child: &mut Child| match child {
            Child::Type(state) => *state = classes[*state],
            Child::Dirt(state) => *state = dirt_classes[*state],
        };
        self.roots.iter_mut().for_each(rename);
        self.states = merge(std::mem::take(&mut self.states), &classes, |kept, other| {
            kept.members.put_all(other.members)
        });
        for state in &mut self.states {
            state
                .branches
                .iter_mut()
                .flat_map(|branch| &mut branch.children)
                .for_each(|(_, child)| rename(child));
            state.flow.iter_mut().for_each(|other| *other = classes[*other]);
            state.flow.arrange();
            state.flow.dedup();
        }
        self.dirts = merge(std::mem::take(&mut self.dirts), &dirt_classes, |kept, other| {
            other
                .members
                .into_iter()
                .for_each(|(member, path)| _ = narrow(graph, &mut kept.members, member, path))
        });
        for state in &mut self.dirts {
            state.flow = state.flow.iter().map(|(&target, &path)| (dirt_classes[target], path)).gather();
            state.flow.arrange_by(|key, _| *key);
        }
    }

    /// Dirt states with one label differ in their loads at most.
    fn dirt_labels(&self) -> Vec<usize> {
        fn filters<K: Copy + Ord>(paths: &Paths<K>) -> Vec<(K, AtomSet)> {
            let mut filters: Vec<_> = paths.iter().map(|(&key, path)| (key, path.filter)).gather();
            filters.arrange();
            filters
        }
        let mut flows: Vec<_> = self.dirts.iter().map(|state| filters(&state.flow)).gather();
        for (source, state) in self.dirts.iter().enumerate() {
            state.flow.iter().for_each(|(&target, path)| flows[target].push((source, path.filter)));
        }
        number(self.dirts.iter().zip(flows).map(|(state, flow)| {
            let atoms: Vec<_> = state.atoms.iter().map(|held| (held.atom, held.load)).gather();
            let loaded: Vec<_> = state.loads.iter().map(|&(id, _)| id).gather();
            (state.polarity, atoms, loaded, filters(&state.outer), flow)
        }))
    }

    /// Finite states are compared from the leaves up, in one pass. The others start as one class, which
    /// is split until nothing changes.
    fn classes(&self, dirt_labels: &[usize]) -> Vec<usize> {
        let labels = number(self.states.iter().map(|state| {
            let heads: Vec<_> = state.branches.iter().map(|branch| branch.head).gather();
            (state.polarity, heads, &state.outer, &state.flow)
        }));
        let signature = |index: usize, classes: &[usize]| {
            let children = self.states[index].branches.iter().flat_map(|branch| &branch.children);
            let dirts = children.filter_map(|&(_, child)| match child {
                Child::Type(_) => None,
                Child::Dirt(state) => Some(dirt_labels[state]),
            });
            (
                labels[index],
                dirts.chain(self.successors(index).map(|state| classes[state])).gather::<Vec<_>>(),
            )
        };
        let first_cyclic = self.states.len();
        let mut classes = vec![first_cyclic; self.states.len()];
        let mut known = FxHashMap::default();
        for index in self.finite_states() {
            classes[index] = *known.entry(signature(index, &classes)).or_insert(index);
        }
        let cyclic: Vec<_> = (0..classes.len()).filter(|&index| classes[index] == first_cyclic).gather();
        let mut count = None;
        loop {
            let split = number(cyclic.iter().map(|&index| signature(index, &classes)));
            cyclic.iter().zip(&split).for_each(|(&index, class)| classes[index] = first_cyclic + class);
            let before = std::mem::replace(&mut count, split.into_iter().max());
            if before == count {
                return number(classes.into_iter());
            }
        }
    }
}

/// Gives equal keys equal numbers, counting from zero in order of first appearance.
fn number<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = FxHashMap::default();
    keys.map(|key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    })
    .gather()
}

/// Keeps the first state of each class, which absorbs the others.
fn merge<S>(states: Vec<S>, classes: &[usize], absorb: impl Fn(&mut S, S)) -> Vec<S> {
    let mut merged = Vec::new();
    for (state, &class) in states.into_iter().zip(classes) {
        match merged.get_mut(class) {
            Some(kept) => absorb(kept, state),
            None => merged.push(state),
        }
    }
    merged
}

/// Whether each atom of `needed` that is not in `stopped` is in the positive state `dirt`, whatever its load.
fn covers(graph: &Graph, dirt: &DirtState, needed: AtomSet, stopped: AtomSet) -> bool {
    let is_held = |atom| {
        let is_whole = |load| matches!(load, Load::None | Load::Without(AtomSet::EMPTY));
        dirt.atoms.iter().any(|held| held.atom == atom && is_whole(held.load))
            && dirt.loads.iter().all(|&(id, _)| atom != id.into())
    };
    graph.atoms(needed).iter().all(|&atom| graph.sets.contains(stopped, atom) || is_held(atom))
}

/// Decides whether a negative state is a subtype of a positive one in every instantiation.
struct Order<'a> {
    automaton: &'a Automaton,
    graph: &'a Graph,
    /// The pairs of this proof that hold if the rest of it does.
    assumed: FxHashSet<(usize, usize)>,
    refuted: FxHashSet<(usize, usize)>,
}

impl Order<'_> {
    fn holds(&mut self, lower: Child, upper: Child) -> bool {
        match (lower, upper) {
            (Child::Type(lower), Child::Type(upper)) => {
                self.automaton.states[lower].flow.binary_search(&upper).is_ok()
                    || self.by_structure(lower, upper)
            }
            (Child::Dirt(lower), Child::Dirt(target)) => {
                let (lower, upper) = (&self.automaton.dirts[lower], &self.automaton.dirts[target]);
                let shared = lower.outer.iter().filter(|&(end, _)| {
                    end.is_none() || upper.outer.get(end).is_some_and(|path| path.filter == AtomSet::EMPTY)
                });
                let mut paths = shared.map(|(_, path)| path).chain(lower.flow.get(&target));
                paths.any(|path| covers(self.graph, upper, path.filter, AtomSet::EMPTY))
            }
            _ => false,
        }
    }

    fn by_structure(&mut self, lower: usize, upper: usize) -> bool {
        let pair = (lower, upper);
        if self.refuted.contains(&pair) {
            return false;
        }
        let (lower, upper): (&State, &State) = (&self.automaton.states[lower], &self.automaton.states[upper]);
        if lower.is_saturated()
            || upper.is_saturated()
            || lower.outer.iter().any(|variable| upper.outer.contains(variable))
            || !self.assumed.insert(pair)
        {
            return true;
        }
        // Only one head is tried, so a failure anywhere fails the whole proof with its assumptions.
        let shared = lower.branches.iter().find_map(|below| Some((below, upper.branch(below.head)?)));
        let holds = shared.is_some_and(|(below, above)| {
            let mut children = below.children.iter().zip(&above.children);
            children.all(|(&(slot, below), &(_, above))| match slot.within(Polarity::Positive) {
                Polarity::Positive => self.holds(below, above),
                Polarity::Negative => self.holds(above, below),
            })
        });
        if !holds {
            self.refuted.insert(pair);
        }
        holds
    }
}
