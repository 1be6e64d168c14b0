//! Turns flow edges back into as few variables as it easily can. A variable that occurs in some negative
//! and some positive states stands for all the edges between them, so this is a biclique cover.

use super::Polarity;
use super::automaton::State;
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};

/// Above this many candidates the greedy search is too slow to be worth it.
const MAX_CANDIDATES: usize = 200;

/// The states in which one variable occurs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Biclique {
    sources: Vec<usize>,
    targets: Vec<usize>,
}

impl Biclique {
    fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sources.iter().flat_map(|&source| self.targets.iter().map(move |&target| (source, target)))
    }
}

/// The variables of each state.
pub(super) fn variables(states: &[State]) -> Vec<Vec<usize>> {
    let flowing = states.iter().filter(|state| !state.flow.is_empty());
    let mut candidates: Vec<_> = flowing.map(|state| largest_around(states, state)).gather();
    candidates.arrange();
    candidates.dedup();
    let chosen = if candidates.len() > MAX_CANDIDATES { candidates } else { choose(candidates) };

    let mut uses: FxHashMap<(usize, usize), usize> = FxHashMap::default();
    chosen.iter().flat_map(Biclique::edges).for_each(|edge| *uses.entry(edge).or_default() += 1);
    let mut variables = vec![Vec::new(); states.len()];
    for (variable, mut biclique) in chosen.into_iter().enumerate() {
        // An occurrence is needless if other variables give all its edges.
        let mut needed = |edges: Vec<(usize, usize)>| {
            let needed = edges.iter().any(|edge| uses[edge] == 1);
            if !needed {
                edges.into_iter().for_each(|edge| *uses.entry(edge).or_default() -= 1);
            }
            needed
        };
        biclique.sources.retain(|&source| needed(biclique.targets.iter().map(|&to| (source, to)).gather()));
        biclique
            .targets
            .retain(|&target| needed(biclique.sources.iter().map(|&from| (from, target)).gather()));
        biclique.sources.iter().chain(&biclique.targets).for_each(|&state| variables[state].push(variable));
    }
    variables
}

/// The biclique of all the neighbours of `state`, and every state that has them all as neighbours.
fn largest_around(states: &[State], state: &State) -> Biclique {
    let mut same_side = states[state.flow[0]].flow.clone();
    same_side.retain(|&other| state.flow.iter().all(|end| states[other].flow.binary_search(end).is_ok()));
    match state.polarity {
        Polarity::Negative => Biclique { sources: same_side, targets: state.flow.clone() },
        Polarity::Positive => Biclique { sources: state.flow.clone(), targets: same_side },
    }
}

/// Takes the candidate that covers the most edges not yet covered, until there are none.
fn choose(candidates: Vec<Biclique>) -> Vec<Biclique> {
    let mut covered = FxHashSet::default();
    let mut chosen = Vec::new();
    loop {
        let gain = |candidate: &&Biclique| candidate.edges().filter(|edge| !covered.contains(edge)).count();
        let Some(best) = candidates.iter().rev().max_by_key(gain).filter(|best| gain(best) > 0) else {
            return chosen;
        };
        covered.put_all(best.edges());
        chosen.push(best.clone());
    }
}
