//! A type as a deterministic automaton, which is the form in which it is simplified.
//!
//! A state is a union (if positive) or an intersection (if negative) with at most one part for each
//! head. Variables are gone: what is left of them is a flow edge from a negative state to a positive
//! one. So a variable that occurs with one polarity only leaves nothing, and variables that always occur
//! together leave the same edge.

use std::rc::Rc;

use super::dirt_state::{DirtState, Path, narrow};
use super::{
    Argument, Bound, Dirt, DirtVariable, GLOBAL, Graph, Head, Level, MAX_TYPE_SIZE, NodeId, Polarity, Slot,
    Term, TooLarge, Trail, Type,
};
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};

/// What the automaton is for, which decides how far it looks into the graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A scheme for a `let` at this level. Variables of the surroundings stay as they are.
    Scheme(Level),
    /// People. Every variable is looked into, and hidden arguments are left out.
    Reading,
}

impl Purpose {
    pub fn is_outer(self, level: Level) -> bool {
        matches!(self, Purpose::Scheme(outer) if level <= outer)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Child {
    Type(usize),
    Dirt(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub head: Head,
    pub origin: Trail,
    pub children: Vec<(Slot, Child)>,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub polarity: Polarity,
    /// Sorted by head.
    pub branches: Vec<Branch>,
    /// The variables of the surroundings that are part of it, sorted.
    pub outer: Vec<NodeId>,
    /// The variables that it replaces.
    pub members: Vec<NodeId>,
    /// The states at the other end of its flow edges, sorted.
    pub flow: Vec<usize>,
}

impl State {
    pub fn branch(&self, head: Head) -> Option<&Branch> {
        self.branches.iter().find(|branch| branch.head == head)
    }

    /// Whether it is `top` as a union or `empty` as an intersection, to which nothing can be added.
    pub fn is_saturated(&self) -> bool {
        self.branch(absorbing(self.polarity)).is_some()
    }
}

fn absorbing(polarity: Polarity) -> Head {
    match polarity {
        Polarity::Positive => Head::Top,
        Polarity::Negative => Head::Empty,
    }
}

/// The head of a state that has no parts.
pub(super) fn neutral(polarity: Polarity) -> Head {
    absorbing(!polarity)
}

#[derive(Clone, Debug, Default)]
pub(super) struct Automaton {
    pub states: Vec<State>,
    pub dirts: Vec<DirtState>,
    pub roots: Vec<Child>,
}

impl Automaton {
    pub fn new(
        graph: &Graph,
        roots: &[Term],
        polarity: Polarity,
        purpose: Purpose,
    ) -> Result<Self, TooLarge> {
        let mut builder = Builder {
            graph,
            purpose,
            automaton: Automaton::default(),
            seeds: FxHashSet::default(),
            dirt_seeds: FxHashMap::default(),
            seen: FxHashSet::default(),
        };
        builder.automaton.roots =
            roots.iter().map(|&root| builder.child([root].into_iter(), polarity)).gather();
        while let Some((polarity, seeds)) = builder.seeds.get_index(builder.automaton.states.len()) {
            if builder.seeds.len() > MAX_TYPE_SIZE + roots.len() {
                return Err(TooLarge);
            }
            let state = builder.state(*polarity, seeds.clone());
            builder.automaton.states.push(state);
        }
        builder.connect_types();
        builder.connect_dirts();
        Ok(builder.automaton)
    }

    /// The type states directly below the one at `index`, or in its dirts.
    pub fn successors(&self, index: usize) -> impl Iterator<Item = usize> {
        let children = self.states[index].branches.iter().flat_map(|branch| &branch.children);
        children.flat_map(|&(_, child)| {
            let (own, loads) = match child {
                Child::Type(state) => (Some(state), &[][..]),
                Child::Dirt(state) => (None, &self.dirts[state].loads[..]),
            };
            loads.iter().map(|&(_, load)| load).chain(own)
        })
    }

    pub fn has_flow(&self) -> bool {
        self.states.iter().any(|state| !state.flow.is_empty())
            || self.dirts.iter().any(|state| !state.flow.is_empty())
    }
}

/// A constructed type: its head, its origin and its arguments.
type Constructed = (Head, Trail, Rc<[Argument]>);

/// The subset construction: a state is known by the set of types that it joins or meets.
struct Builder<'a> {
    graph: &'a Graph,
    purpose: Purpose,
    automaton: Automaton,
    seeds: FxHashSet<(Polarity, Vec<Type>)>,
    dirt_seeds: FxHashMap<(Polarity, Vec<Dirt>), usize>,
    /// Scratch space for `state`.
    seen: FxHashSet<NodeId>,
}

impl Builder<'_> {
    /// The state for `terms`. A new type state is only numbered here, and built in its turn.
    fn child(&mut self, terms: impl Iterator<Item = Term>, polarity: Polarity) -> Child {
        let (mut types, mut dirts) = (Vec::new(), Vec::new());
        for term in terms {
            match term {
                Term::Type(ty) => types.push(ty),
                Term::Dirt(dirt) => dirts.push(dirt),
            }
        }
        if dirts.is_empty() {
            types.arrange();
            types.dedup_by_key(|ty| ty.node);
            return Child::Type(self.seeds.insert_full((polarity, types)).0);
        }
        dirts.arrange();
        dirts.dedup();
        let key = (polarity, dirts);
        if let Some(&known) = self.dirt_seeds.get(&key) {
            return Child::Dirt(known);
        }
        let (mut state, mut loads) = DirtState::new(self.graph, self.purpose, polarity, &key.1);
        loads.arrange_by_key(|&(id, _)| id);
        for same in loads.chunk_by(|a, b| a.0 == b.0) {
            let same_operation: Vec<_> = same.iter().map(|&(_, load)| Term::Type(load)).gather();
            let Child::Type(joined) = self.child(same_operation.into_iter(), polarity) else {
                unreachable!("a load is a type")
            };
            state.loads.push((same[0].0, joined));
        }
        self.dirt_seeds.insert(key, self.automaton.dirts.len());
        self.automaton.dirts.push(state);
        Child::Dirt(self.automaton.dirts.len() - 1)
    }

    /// The union or the intersection of `parts` and of all their bounds.
    fn state(&mut self, polarity: Polarity, mut parts: Vec<Type>) -> State {
        let mut state = State {
            polarity,
            branches: Vec::new(),
            outer: Vec::new(),
            members: Vec::new(),
            flow: Vec::new(),
        };
        let mut constructed = Vec::new();
        let mut seen = std::mem::take(&mut self.seen);
        let mut next = 0;
        while let Some(&part) = parts.get(next) {
            next += 1;
            if !seen.insert(part.node) {
                continue;
            }
            if let Some((head, arguments)) = self.graph.constructed(part) {
                if matches!(head, Head::Lattice(own, _) if own == polarity) {
                    parts.put_all(self.graph.arguments(part).filter_map(Term::as_type));
                } else if head != neutral(polarity) {
                    constructed.push((head, part.origin, arguments.clone()));
                }
            } else if self.purpose.is_outer(self.graph.nodes[part.node].level) {
                state.outer.push(part.node);
            } else if let Some(variable) = self.graph.variable(part.node) {
                state.members.push(part.node);
                parts.put_all(variable.bounds(polarity).iter().map(|&bound| self.arrived(bound, polarity)));
            }
        }
        if constructed.is_empty() && polarity == Polarity::Negative && self.purpose == Purpose::Reading {
            constructed.put_all(self.settled(&state.members));
        }
        // Clearing takes time in proportion to the capacity, so a table that has grown is not kept.
        if seen.len() < 32 {
            seen.clear();
            self.seen = seen;
        }
        if constructed.iter().any(|&(head, ..)| head == absorbing(polarity)) {
            constructed.retain(|&(head, ..)| head == absorbing(polarity));
            state.outer.clear();
        }
        state.outer.arrange();
        constructed.arrange_by_key(|&(head, ..)| head);
        state.branches =
            constructed.chunk_by(|a, b| a.0 == b.0).map(|group| self.branch(group, polarity)).gather();
        state
    }

    /// `h(A) | h(B)` is `h(A | B)` for a covariant argument, and `h(A & B)` for a contravariant one.
    /// Intersections are dual.
    fn branch(&mut self, same_head: &[Constructed], polarity: Polarity) -> Branch {
        let (head, origin, first) = &same_head[0];
        let reading = self.purpose == Purpose::Reading;
        let shown = first.iter().enumerate().filter(|(_, (slot, _))| !(reading && slot.is_hidden()));
        let child = |(index, &(slot, _)): (usize, &Argument)| {
            let terms = same_head.iter().map(|(.., arguments)| arguments[index].1);
            (slot, self.child(terms, slot.within(polarity)))
        };
        Branch { head: *head, origin: *origin, children: shown.map(child).gather() }
    }

    /// A variable that the whole program shares reads as what the program puts in it, if that has one head.
    /// Otherwise a function that writes to a global reference would seem to take anything.
    fn settled(&self, members: &[NodeId]) -> Option<Constructed> {
        let shared = members.iter().filter(|&&member| self.graph.nodes[member].level == GLOBAL);
        let bounds = shared
            .filter_map(|&member| self.graph.variable(member))
            .map(|variable| &variable.lower)
            .find(|lower| !lower.is_empty())?;
        let mut parts = bounds.iter().filter_map(|bound| self.graph.constructed(bound.ty));
        let (head, arguments) = parts.next().filter(|&(head, _)| head != Head::Top)?;
        parts.all(|(other, _)| other == head).then(|| (head, Trail::NONE, arguments.clone()))
    }

    /// In a scheme, the origin of a value goes on to tell how it got into the type.
    fn arrived(&self, Bound { ty, trail }: Bound, polarity: Polarity) -> Type {
        if polarity == Polarity::Negative || self.purpose == Purpose::Reading {
            return ty;
        }
        Type { origin: self.graph.trails.join(ty.origin, self.graph.trails.inherited(trail)), ..ty }
    }

    /// There is a flow edge wherever a negative and a positive state have a variable in common.
    fn connect_types(&mut self) {
        let states = &mut self.automaton.states;
        let mut targets: FxHashMap<NodeId, Vec<usize>> = FxHashMap::default();
        let open = |state: &State, polarity| state.polarity == polarity && !state.is_saturated();
        for (index, state) in states.iter().enumerate().filter(|(_, state)| open(state, Polarity::Positive)) {
            state.members.iter().for_each(|&member| targets.entry(member).or_default().push(index));
        }
        for source in 0..states.len() {
            if open(&states[source], Polarity::Negative) {
                let members = states[source].members.iter();
                let mut flow: Vec<_> =
                    members.filter_map(|member| targets.get(member)).flatten().copied().gather();
                flow.arrange();
                flow.dedup();
                flow.iter().for_each(|&target| states[target].flow.push(source));
                states[source].flow = flow;
            }
        }
    }

    fn connect_dirts(&mut self) {
        let dirts = &mut self.automaton.dirts;
        let mut targets: FxHashMap<DirtVariable, Vec<(usize, Path)>> = FxHashMap::default();
        for (index, state) in
            dirts.iter().enumerate().filter(|(_, state)| state.polarity == Polarity::Positive)
        {
            state
                .members
                .iter()
                .for_each(|(&member, &path)| targets.entry(member).or_default().push((index, path)));
        }
        for state in dirts.iter_mut().filter(|state| state.polarity == Polarity::Negative) {
            for (member, there) in &state.members {
                for &(target, onward) in targets.get(member).into_iter().flatten() {
                    let filter = self.graph.sets.union(there.filter, onward.filter);
                    let trail = self.graph.trails.join(there.trail, onward.trail);
                    narrow(self.graph, &mut state.flow, target, Path { filter, trail });
                }
            }
            state.flow.arrange_by(|key, _| *key);
        }
    }
}
