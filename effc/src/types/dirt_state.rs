//! The states of the automaton that stand for dirts.

use super::automaton::Purpose;
use super::dirt::{Held, position};
use super::{Atom, AtomSet, Dirt, DirtVariable, GLOBAL, Graph, Load, Polarity, Trail, Type};
use crate::collections::{Fill, FxHashMap};
use crate::declarations::{DeclaredAtom, OperationId};

/// The way to or from something in a dirt: the atoms that are stopped on it, and its steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    pub filter: AtomSet,
    pub trail: Trail,
}

pub(super) type Paths<K> = FxHashMap<K, Path>;

#[derive(Clone, Debug)]
pub(super) struct DirtState {
    pub polarity: Polarity,
    /// If positive: what it holds, sorted, without the loads that are types.
    pub atoms: Vec<Held>,
    /// For each operation, in order, the state of its load if positive, and of the demands on it if negative.
    pub loads: Vec<(OperationId, usize)>,
    /// The variables of the surroundings that flow into it, or into which it flows. In a negative state,
    /// `None` is the limit on what it may hold.
    pub outer: Paths<Option<DirtVariable>>,
    pub members: Paths<DirtVariable>,
    /// If negative: the positive states into which it flows.
    pub flow: Paths<usize>,
}

impl DirtState {
    /// The state, and the loads or the demands that it has yet to join.
    pub fn new(graph: &Graph, purpose: Purpose, polarity: Polarity, parts: &[Dirt]) -> (DirtState, Loads) {
        let (outer, members, flow) = Default::default();
        let state = DirtState { polarity, atoms: Vec::new(), loads: Vec::new(), outer, members, flow };
        let mut gathering = Gathering { graph, state, loads: Vec::new(), pending: Vec::new() };
        parts.iter().for_each(|&part| gathering.written(part));
        while let Some((end, mut path)) = gathering.pending.pop() {
            if let Purpose::Scheme(level) = purpose {
                path.filter = graph.sets.visible_at(path.filter, level);
            }
            let Some(variable) = end.filter(|&end| !purpose.is_outer(graph.dirts[end].level)) else {
                narrow(graph, &mut gathering.state.outer, end, path);
                continue;
            };
            if polarity == Polarity::Negative && graph.dirts[variable].level == GLOBAL {
                gathering.settled(variable, path);
            } else if let Some(path) = narrow(graph, &mut gathering.state.members, variable, path) {
                gathering.follow(variable, path);
            }
        }
        (gathering.state, gathering.loads)
    }

    /// The targets of its flow edges, grouped by the filter on the way to them.
    pub fn targets_by_filter(&self) -> FxHashMap<AtomSet, Vec<usize>> {
        let mut groups = FxHashMap::<_, Vec<_>>::default();
        self.flow.iter().for_each(|(&target, path)| groups.entry(path.filter).or_default().push(target));
        groups
    }
}

type Loads = Vec<(OperationId, Type)>;

/// A dirt state on its way through the bounds of its variables.
struct Gathering<'a> {
    graph: &'a Graph,
    state: DirtState,
    loads: Loads,
    pending: Vec<(Option<DirtVariable>, Path)>,
}

impl Gathering<'_> {
    fn written(&mut self, dirt: Dirt) {
        let (graph, mut path) = (self.graph, Path { filter: dirt.atoms, trail: Trail::NONE });
        if self.state.polarity == Polarity::Negative {
            self.loads.put_all(graph.loads(dirt));
            return self.pending.put_all((!graph.sets.is_full(dirt.atoms)).then_some((dirt.tail, path)));
        }
        for (atom, load) in graph.written_atoms(dirt) {
            self.hold(Held { atom, load, trail: dirt.origin }, AtomSet::EMPTY);
        }
        path.filter = graph.loaded(dirt);
        self.pending.put_all(dirt.tail.map(|tail| (Some(tail), path)));
    }

    /// Adds an atom that has passed `filter`.
    fn hold(&mut self, mut held: Held, filter: AtomSet) {
        let sets = &self.graph.sets;
        held.load = match (held.load, held.atom) {
            (Load::Arguments(load), Atom::Declared(DeclaredAtom::Operation(id))) => {
                self.loads.push((id, load));
                Load::None
            }
            (Load::Without(absent), _) => Load::Without(sets.union(absent, filter)),
            _ => Load::None,
        };
        match position(&self.state.atoms, held.atom) {
            Err(index) => self.state.atoms.insert(index, held),
            Ok(index) => {
                if let (Load::Without(known), Load::Without(absent)) =
                    (&mut self.state.atoms[index].load, held.load)
                {
                    *known = sets.intersection(*known, absent);
                }
            }
        }
    }

    /// Takes in the bounds of `variable`, which `path` leads to.
    fn follow(&mut self, variable: DirtVariable, path: Path) {
        let Graph { dirts, sets, trails, .. } = self.graph;
        if self.state.polarity == Polarity::Positive {
            for held in dirts[variable].atoms.iter().filter(|held| !sets.contains(path.filter, held.atom)) {
                self.hold(Held { trail: trails.join(held.trail, path.trail), ..*held }, path.filter);
            }
        } else {
            let demands = dirts[variable].demands.iter().map(|it| (self.graph.operation_of(it.ty), it.ty));
            self.loads.put_all(demands.filter(|&(id, _)| !sets.contains(path.filter, id.into())));
        }
        for edge in dirts[variable].edges(self.state.polarity) {
            let trail = match self.state.polarity {
                Polarity::Positive => trails.join(edge.trail, path.trail),
                Polarity::Negative => trails.join(path.trail, edge.trail),
            };
            self.pending.push((edge.end, Path { filter: sets.union(path.filter, edge.filter), trail }));
        }
    }

    /// A variable that the whole program shares reads as what the program puts in it.
    fn settled(&mut self, variable: DirtVariable, path: Path) {
        let Graph { dirts, sets, .. } = self.graph;
        for held in dirts[variable].atoms.iter().filter(|held| !sets.contains(path.filter, held.atom)) {
            if let (Load::Arguments(load), Atom::Declared(DeclaredAtom::Operation(id))) =
                (held.load, held.atom)
            {
                self.loads.push((id, load));
            }
        }
        let atoms = sets.intern(self.graph.least_atoms(variable.into()));
        self.pending.push((None, Path { filter: sets.union(path.filter, atoms), ..path }));
    }
}

/// Adds one more path to `key`: an atom is stopped only if every path stops it. Gives the combined path
/// if it lets something new through.
pub(super) fn narrow<K: std::hash::Hash + Eq>(
    graph: &Graph,
    paths: &mut Paths<K>,
    key: K,
    mut path: Path,
) -> Option<Path> {
    if let Some(known) = paths.get(&key) {
        path.filter = graph.sets.intersection(known.filter, path.filter);
        if path.filter == known.filter {
            return None;
        }
    }
    paths.insert(key, path);
    Some(path)
}
