//! The principal type of a value in its simplest form, as `effc types` and error messages show it.

use super::automaton::{Automaton, Branch, Child, Purpose, neutral};
use super::description::constructed;
use super::{
    Atom, AtomSet, Description, Dirt, Effect, Effects, GLOBAL, Graph, Head, MAX_TYPE_SIZE, Parameter,
    Polarity, Row, Slot, Term, Type, cover,
};
use crate::collections::{Arrange, Digraph, Fill, FxHashMap, FxHashSet, Gather};

/// How to show a part of a type on which nothing is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unconstrained {
    /// As `top` or `empty`, which is what it is once inference has finished.
    Extreme,
    /// As `_`.
    Blank,
}

impl Graph {
    /// Describes `ty ! dirt`.
    pub fn describe(
        &self,
        ty: Type,
        dirt: Dirt,
        polarity: Polarity,
        style: Unconstrained,
    ) -> (Description, Effects) {
        self.describe_within(2 * MAX_TYPE_SIZE, ty, dirt, polarity, style)
    }

    /// The same with at most `room` parts. The others are unknown.
    pub fn describe_within(
        &self,
        room: usize,
        ty: Type,
        dirt: Dirt,
        polarity: Polarity,
        style: Unconstrained,
    ) -> (Description, Effects) {
        let roots = [Term::Type(ty), Term::Dirt(dirt)];
        let Ok(mut automaton) = Automaton::new(self, &roots, polarity, Purpose::Reading) else {
            return (Description::Unknown, Effects(vec![Row::default()]));
        };
        automaton.drop_implied_flow(self);
        automaton.minimise(self);
        let [Child::Type(ty), Child::Dirt(dirt)] = automaton.roots[..] else {
            unreachable!("roots keep their kinds")
        };
        let mut reader = Reader {
            graph: self,
            automaton: &automaton,
            variables: cover::variables(&automaton.states),
            effects: self.effects(&automaton),
            chosen: FxHashMap::default(),
            open: vec![None; automaton.states.len()],
            open_dirts: FxHashSet::default(),
            next_variable: 0,
            room,
            style,
        };
        reader.choose_invariants();
        (reader.state(ty, Position::Polar), reader.dirt(dirt))
    }

    /// Whether a value of type `ty` takes something, of any type, into a variable that is not generalised. Its
    /// description has `top` or a variable there, though all its uses share one type.
    pub fn takes_into_open_global(&self, ty: Type) -> bool {
        let reached = |root: (Type, Polarity)| {
            let (mut found, mut seen, mut next) = (vec![root], FxHashSet::default(), 0);
            while let Some(&(ty, polarity)) = found.get(next) {
                let bounds = self.variable(ty.node).into_iter().flat_map(|it| it.bounds(polarity));
                let arguments = self.constructed(ty).into_iter().flat_map(|(_, arguments)| arguments.iter());
                let arguments =
                    arguments.filter_map(|&(slot, term)| Some((term.as_type()?, slot.within(polarity))));
                let parts = bounds.map(|bound| (bound.ty, polarity)).chain(arguments);
                found.put_all(parts.filter(|&(ty, polarity)| seen.insert((ty.node, polarity))));
                next += 1;
            }
            found
        };
        reached((ty, Polarity::Positive)).into_iter().any(|(ty, polarity)| {
            polarity == Polarity::Negative
                && self.level(Term::Type(ty)) == GLOBAL
                && reached((ty, polarity)).iter().all(|&(above, _)| self.head(above).is_none())
        })
    }

    pub fn effect(&self, atom: Atom) -> Effect {
        match atom {
            Atom::Declared(atom) => Effect::Declared(atom),
            Atom::Any => Effect::Local("_".into()),
            Atom::Local(rigid) => Effect::Local(self.rigid_name(rigid).into()),
        }
    }

    /// Each dirt state as rows. There is one variable for each set of positive states into which
    /// something flows.
    fn effects(&self, automaton: &Automaton) -> Vec<Effects> {
        let row = |atoms: AtomSet, variable: Option<usize>| Row {
            atoms: self.atoms(atoms).iter().map(|&atom| self.effect(atom)).gather(),
            variables: variable.into_iter().gather(),
        };
        let mut rows = vec![Vec::<Row>::new(); automaton.dirts.len()];
        let mut variables = FxHashSet::default();
        for (index, state) in automaton.dirts.iter().enumerate() {
            if state.polarity == Polarity::Positive {
                let atoms = state.atoms.iter().map(|held| self.effect(held.atom)).gather();
                rows[index].push(Row { atoms, variables: Vec::new() });
                continue;
            }
            rows[index].put_all(state.outer.values().map(|limit| row(limit.filter, None)));
            for (filter, targets) in state.targets_by_filter() {
                rows[index].push(row(filter, Some(variables.insert_full(targets).0)));
            }
            // A demand shows on its operation in a filter. One that has no filter gets one that leads nowhere.
            let is_shown =
                |load: usize| automaton.states[load].branches.iter().any(|it| !it.children.is_empty());
            let demanded =
                state.loads.iter().filter(|&&(_, load)| is_shown(load)).map(|&(id, _)| Atom::from(id));
            let is_in_filter = |atom| rows[index].iter().any(|row| row.atoms.contains(&self.effect(atom)));
            let unfiltered = self.sets.intern(demanded.filter(|&atom| !is_in_filter(atom)).gather());
            if rows[index].is_empty() || unfiltered != AtomSet::EMPTY {
                rows[index].push(row(unfiltered, Some(variables.insert_full(Vec::new()).0)));
            }
        }
        for (variable, targets) in variables.iter().enumerate() {
            targets.iter().for_each(|&target| rows[target][0].variables.push(variable));
        }
        rows.into_iter().map(Effects).gather()
    }
}

/// Whether a state is shown as part of an invariant argument, where `top` or `empty` would be wrong.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Polar,
    Invariant,
}

/// Unfolds an automaton into a tree.
struct Reader<'a> {
    graph: &'a Graph,
    automaton: &'a Automaton,
    variables: Vec<Vec<usize>>,
    effects: Vec<Effects>,
    /// For a variable in an invariant argument, the state whose branches are shown in its place.
    chosen: FxHashMap<usize, usize>,
    /// For each state that is being described, the variable that refers back to it, once one is needed.
    open: Vec<Option<Option<usize>>>,
    open_dirts: FxHashSet<usize>,
    next_variable: usize,
    /// How many more parts may be shown. Cycles can unfold to a very large tree.
    room: usize,
    style: Unconstrained,
}

impl Reader<'_> {
    /// An invariant argument lies between what is written to it and what is read from it, but is shown as
    /// one type. So the variables of both ends become one, and where an end has a constructor that takes
    /// the variable's place. This gives the instance of the principal type that ML would infer.
    fn choose_invariants(&mut self) {
        let states = &self.automaton.states;
        let count = self.variables.iter().flatten().max().map_or(0, |last| last + 1);
        self.next_variable = count + states.len();
        let mut pending: Vec<_> =
            states.iter().flat_map(|state| &state.branches).flat_map(invariants).gather();
        let mut pairs = Vec::new();
        let mut seen = FxHashSet::default();
        let mut same = Digraph::new(count);
        while let Some((written, read)) = pending.pop() {
            if !seen.insert((written, read)) {
                continue;
            }
            pairs.push((written, read));
            let both = [&self.variables[written][..], &self.variables[read]].concat();
            both.iter().for_each(|&variable| same.add_edge(both[0], variable));
            for branch in &states[written].branches {
                let others = states[read].branch(branch.head).into_iter().flat_map(|other| &other.children);
                for (&(_, first), &(_, second)) in branch.children.iter().zip(others) {
                    if let (Child::Type(first), Child::Type(second)) = (first, second) {
                        pending.push((first, second));
                    }
                }
            }
        }
        let classes = same.classes();
        for variables in &mut self.variables {
            variables.iter_mut().for_each(|variable| *variable = classes[*variable]);
            variables.arrange();
            variables.dedup();
        }
        for (written, read) in pairs {
            let end = self.shown_end(written, read);
            if !states[end].branches.is_empty() {
                for &variable in self.variables[written].iter().chain(&self.variables[read]) {
                    self.chosen.entry(variable).or_insert(end);
                }
            }
        }
    }

    /// Of the two ends of an invariant argument, the one with constructors, and the lower for choice.
    fn shown_end(&self, written: usize, read: usize) -> usize {
        let rank = |&end: &usize| {
            let state = &self.automaton.states[end];
            (
                !state.branches.is_empty(),
                !self.variables[end].is_empty(),
                state.polarity == Polarity::Positive,
            )
        };
        std::cmp::max_by_key(written, read, rank)
    }

    fn state(&mut self, index: usize, position: Position) -> Description {
        if let Some(variable) = &mut self.open[index] {
            self.next_variable += 1;
            return Description::Variable(*variable.get_or_insert(self.next_variable));
        }
        let Some(room) = self.room.checked_sub(1) else { return Description::Unknown };
        self.room = room;
        self.open[index] = Some(None);

        let automaton = self.automaton;
        let state = &automaton.states[index];
        let mut parts = Vec::new();
        let mut branches: Vec<_> = state.branches.iter().map(|branch| (branch, position)).gather();
        for variable in &self.variables[index] {
            let Some(&end) = self.chosen.get(variable) else {
                parts.push(Description::Variable(*variable));
                continue;
            };
            for branch in &automaton.states[end].branches {
                branches.retain(|(known, _)| known.head != branch.head);
                branches.push((branch, Position::Invariant));
            }
        }
        parts.put_all(branches.into_iter().map(|(branch, position)| self.branch(branch, position)));
        let whole = match (parts.len(), state.polarity) {
            (0, _) if self.style == Unconstrained::Blank => Description::Unknown,
            // Counted down from the top, to be apart from the other variables.
            (0, _) if position == Position::Invariant => Description::Variable(usize::MAX - index),
            (0, polarity) => constructed(self.graph, neutral(polarity), Vec::new()),
            (1, _) => parts.remove(0),
            (_, Polarity::Positive) => Description::Union(parts),
            (_, Polarity::Negative) => Description::Intersection(parts),
        };
        match self.open[index].take().flatten() {
            Some(variable) => Description::Recursive(Box::new(whole), variable),
            None => whole,
        }
    }

    /// In a dirt that recurs inside its own loads, the operations go without their arguments.
    fn dirt(&mut self, index: usize) -> Effects {
        let (automaton, mut effects) = (self.automaton, self.effects[index].clone());
        if self.room == 0 || !self.open_dirts.insert(index) {
            return effects;
        }
        for &(id, load) in &automaton.dirts[index].loads {
            let Some(branch) = automaton.states[load].branches.first() else { continue };
            self.room = self.room.saturating_sub(1);
            let (bare, applied) =
                (self.graph.effect(id.into()), Effect::applied(id, self.arguments(branch, Position::Polar)));
            let atoms = effects.0.iter_mut().flat_map(|row| &mut row.atoms);
            atoms.filter(|atom| **atom == bare).for_each(|atom| *atom = applied.clone());
        }
        self.open_dirts.remove(&index);
        effects
    }

    fn branch(&mut self, branch: &Branch, position: Position) -> Description {
        constructed(self.graph, branch.head, self.arguments(branch, position))
    }

    fn arguments(&mut self, branch: &Branch, position: Position) -> Vec<Parameter> {
        let mut written = None;
        let mut arguments = Vec::new();
        for &(slot, child) in &branch.children {
            if slot == Slot::Written {
                written = Some(child);
                continue;
            }
            arguments.push(match (written.take(), child) {
                (Some(Child::Type(written)), Child::Type(read)) => {
                    Parameter::Type(self.state(self.shown_end(written, read), Position::Invariant))
                }
                (Some(Child::Dirt(written)), _)
                    if self.automaton.dirts[written].polarity == Polarity::Positive =>
                {
                    Parameter::Dirt(self.dirt(written))
                }
                (_, Child::Type(state)) => Parameter::Type(self.state(state, position)),
                (_, Child::Dirt(_)) if self.style == Unconstrained::Blank && has_arrow(branch.head) => {
                    Parameter::Dirt(Effects(vec![Row::default()]))
                }
                (_, Child::Dirt(state)) => Parameter::Dirt(self.dirt(state)),
            });
        }
        arguments
    }
}

fn has_arrow(head: Head) -> bool {
    matches!(head, Head::Function | Head::Handler)
}

/// The written and the read end of each invariant type argument.
fn invariants(branch: &Branch) -> impl Iterator<Item = (usize, usize)> {
    branch.children.windows(2).filter_map(|pair| match *pair {
        [(Slot::Written, Child::Type(written)), (_, Child::Type(read))] => Some((written, read)),
        _ => None,
    })
}
