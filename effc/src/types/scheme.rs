//! Generalisation: the type of a `let` is simplified as an automaton and put back into the graph.
//!
//! In the result, a negative state with flow edges is a variable with upper bounds, over which the scheme
//! abstracts. A positive state is the union of its own parts and the variables that flow into it.

use super::automaton::{Automaton, Child, Purpose, neutral};
use super::dirt::{Edge, Held, Role};
use super::dirt_state::DirtState;
use super::{
    Atom, AtomSet, Bound, Dirt, DirtVariable, GENERIC, Graph, Level, Load, Polarity, Substitution, Term,
    TooLarge, Trail, Type,
};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};

/// Equal parts of a finite type with no more states than this are kept apart, since sharing them would
/// save little and confuse their origins in errors.
const SMALL: usize = 48;

/// The simplified types of the variables that one `let` binds.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub types: Vec<Type>,
    /// The dirt of evaluating the definition.
    pub dirt: Dirt,
    pub quantifiers: Vec<Term>,
    /// Why it is not generalised, if that would have made a difference.
    pub restriction: Option<Restriction>,
}

/// What a definition that is not generalised may perform.
#[derive(Clone, Copy, Debug)]
pub enum Restriction {
    Atom(Atom),
    /// Whatever some function from its surroundings does.
    Unknown,
}

impl Scheme {
    pub fn monomorphic(types: Vec<Type>, dirt: Dirt) -> Scheme {
        Scheme { types, dirt, quantifiers: Vec::new(), restriction: None }
    }
}

impl Graph {
    /// Simplifies `types`, which were inferred above `level` for a computation with `dirt`. They are generalised
    /// if that dirt certainly holds only exceptions, which never resume, and otherwise their variables come
    /// down to `level`.
    pub fn generalise(
        &mut self,
        types: &[Type],
        dirt: Dirt,
        level: Level,
        is_exception: impl Fn(Atom) -> bool,
    ) -> Result<Scheme, TooLarge> {
        if types.iter().all(|&ty| self.level(Term::Type(ty)) <= level) {
            return Ok(Scheme::monomorphic(types.to_vec(), dirt));
        }
        let (performed, loads) = DirtState::new(self, Purpose::Scheme(level), Polarity::Positive, &[dirt]);
        let resumable = performed.atoms.iter().find(|held| !is_exception(held.atom));
        let restriction = resumable.map(|held| Restriction::Atom(held.atom));
        let restriction = restriction.or((!performed.outer.is_empty()).then_some(Restriction::Unknown));
        // What the exceptions carry leaves the definition, so their variables are bounded by outer ones.
        let raised = (restriction.is_none() && !loads.is_empty()).then(|| self.fresh_dirt(level));
        let escapes = raised.map(|raised| self.constrain(Term::Dirt(dirt), Term::Dirt(raised), Trail::NONE));
        debug_assert!(escapes.is_none_or(|clashes| clashes.is_empty()), "no scope is open above `level`");

        let performed = Term::Dirt(raised.unwrap_or(dirt));
        let roots: Vec<_> = types.iter().map(|&ty| Term::Type(ty)).chain([performed]).gather();
        let mut automaton = Automaton::new(self, &roots, Polarity::Positive, Purpose::Scheme(level))?;
        automaton.drop_implied_flow(self);
        let states = automaton.states.len();
        if states > SMALL || automaton.finite_states().len() < states {
            automaton.minimise(self);
        }
        let Some(&Child::Dirt(root)) = automaton.roots.last() else {
            unreachable!("the dirt is the last root")
        };
        let is_pure = automaton.dirts[root].atoms.is_empty() && automaton.dirts[root].outer.is_empty();
        // Without flow edges there is nothing that two uses could share. But the variables of a load belong to
        // the one computation.
        let generic = restriction.is_none() || (loads.is_empty() && !automaton.has_flow());
        let restriction = restriction.filter(|_| automaton.has_flow());

        let mut builder = Builder {
            graph: self,
            automaton: &automaton,
            level: if generic { GENERIC } else { level },
            types: vec![Progress::Waiting; automaton.states.len()],
            dirts: vec![Dirt::PURE; automaton.dirts.len()],
            shared: FxHashMap::default(),
            quantifiers: Vec::new(),
        };
        let sources = builder.build_negative_dirts();
        builder.build_positive_dirts(sources);
        let types = automaton.roots.iter().filter_map(|&root| match root {
            Child::Type(state) => Some(builder.ty(state)),
            Child::Dirt(_) => None,
        });
        let types = types.gather();
        builder.build_loads();
        builder.record_inputs();
        let (dirt, quantifiers) = (builder.dirts[root], builder.quantifiers);
        let dirt = if is_pure { Dirt::PURE } else { Substitution::new(level).dirt(self, dirt) };
        Ok(Scheme { types, dirt, quantifiers, restriction })
    }
}

#[derive(Clone, Copy)]
enum Progress {
    Waiting,
    Started,
    /// If its parts are still being built, this is a variable that they will bound.
    Known(Type),
}

/// Turns the states of an automaton back into types and dirts of the graph.
struct Builder<'a> {
    graph: &'a mut Graph,
    automaton: &'a Automaton,
    level: Level,
    types: Vec<Progress>,
    dirts: Vec<Dirt>,
    /// The variable for all the unbounded negative states that have these targets.
    shared: FxHashMap<&'a [usize], Type>,
    quantifiers: Vec<Term>,
}

impl Builder<'_> {
    fn variable(&mut self, polarity: Polarity) -> Type {
        let variable = self.graph.fresh(self.level);
        if self.level == GENERIC && polarity == Polarity::Negative {
            self.graph.variable_mut(variable.node).quantified = true;
            self.quantifiers.push(Term::Type(variable));
        }
        variable
    }

    fn dirt_quantifier(&mut self) -> DirtVariable {
        let variable = self.graph.dirt_variable(self.level);
        if self.level == GENERIC {
            self.graph.dirts[variable].role = Role::Quantifier;
            self.quantifiers.push(Term::Dirt(variable.into()));
        }
        variable
    }

    fn ty(&mut self, index: usize) -> Type {
        let ty = match self.types[index] {
            Progress::Known(ty) => ty,
            Progress::Started => self.variable(self.automaton.states[index].polarity),
            Progress::Waiting => {
                self.types[index] = Progress::Started;
                self.build(index)
            }
        };
        self.types[index] = Progress::Known(ty);
        ty
    }

    fn build(&mut self, index: usize) -> Type {
        let state = &self.automaton.states[index];
        let mut parts: Vec<_> = state.outer.iter().map(|&node| Type { node, origin: Trail::NONE }).gather();
        for branch in &state.branches {
            let arguments = branch.children.iter().map(|&(slot, child)| match child {
                Child::Type(state) => (slot, Term::Type(self.ty(state))),
                Child::Dirt(state) => (slot, Term::Dirt(self.dirts[state])),
            });
            let arguments: Vec<_> = arguments.gather();
            parts.push(self.graph.construct(branch.head, &arguments).or_from(branch.origin));
        }
        if state.polarity == Polarity::Positive {
            parts.put_all(state.flow.iter().map(|&source| self.ty(source)));
            parts.arrange();
            parts.dedup();
        }
        let flows_on = state.polarity == Polarity::Negative && !state.flow.is_empty();
        let variable = match (self.types[index], &parts[..]) {
            (Progress::Known(recursive), _) => recursive,
            (_, []) if flows_on => {
                let known = self.shared.get(&state.flow[..]).copied();
                let variable = known.unwrap_or_else(|| self.variable(state.polarity));
                self.shared.insert(&state.flow, variable);
                variable
            }
            (_, []) => return self.graph.constant(neutral(state.polarity)),
            (_, &[only]) if !flows_on => return only,
            _ => self.variable(state.polarity),
        };
        let bounds = parts.into_iter().map(|ty| Bound { ty, trail: Trail::NONE });
        match state.polarity {
            // The solver keeps an edge between lasting variables at its lower end, so that a chain of them is
            // not walked at each use.
            Polarity::Positive if self.level != GENERIC => {
                bounds.for_each(|bound| {
                    _ = self.graph.constrain(Term::Type(bound.ty), Term::Type(variable), Trail::NONE)
                });
            }
            Polarity::Positive => self.graph.variable_mut(variable.node).lower.put_all(bounds),
            Polarity::Negative => self.graph.variable_mut(variable.node).upper.put_all(bounds),
        }
        variable
    }

    /// Gives for each positive state the edges from the quantifiers that flow into it.
    fn build_negative_dirts(&mut self) -> Vec<Vec<Edge>> {
        let states = &self.automaton.dirts;
        let mut sources = vec![Vec::new(); states.len()];
        let mut shared = FxHashMap::default();
        for (index, state) in
            states.iter().enumerate().filter(|(_, state)| state.polarity == Polarity::Negative)
        {
            let mut edges = self.outer_edges(index);
            for (filter, targets) in state.targets_by_filter() {
                let variable = *shared.entry(targets).or_insert_with_key(|targets| {
                    let variable = self.dirt_quantifier();
                    for &target in targets {
                        let trail = self.graph.trails.inherited(state.flow[&target].trail);
                        sources[target].push(Edge { end: Some(variable), filter: AtomSet::EMPTY, trail });
                    }
                    variable
                });
                edges.push(Edge { end: Some(variable), filter, trail: Trail::NONE });
            }
            self.dirts[index] = match edges[..] {
                [only] if only.trail == Trail::NONE && state.loads.is_empty() => {
                    Dirt::beyond(only.filter, only.end)
                }
                _ => {
                    let variable = self.dirt_quantifier();
                    self.graph.dirts[variable].upper = edges;
                    variable.into()
                }
            };
        }
        sources
    }

    fn build_positive_dirts(&mut self, mut sources: Vec<Vec<Edge>>) {
        let states = &self.automaton.dirts;
        for (index, state) in
            states.iter().enumerate().filter(|(_, state)| state.polarity == Polarity::Positive)
        {
            let edges = [self.outer_edges(index), std::mem::take(&mut sources[index])].concat();
            if !edges.is_empty() || !state.atoms.is_empty() {
                let variable = self.graph.dirt_variable(self.level);
                let atoms = state
                    .atoms
                    .iter()
                    .map(|&held| Held { trail: self.graph.trails.inherited(held.trail), ..held });
                self.graph.dirts[variable].atoms = atoms.gather();
                self.dirts[index] = variable.into();
                if self.level == GENERIC {
                    self.graph.dirts[variable].lower = edges;
                    continue;
                }
                for &(id, _) in &state.loads {
                    let joined = Load::Arguments(self.graph.fresh(self.level));
                    *self.graph.dirts[variable].load_mut(id) = joined;
                }
                for Edge { end, filter, trail } in edges {
                    let (lower, upper) =
                        (Dirt::beyond(AtomSet::EMPTY, end), Dirt::beyond(filter, Some(variable)));
                    self.graph.constrain(Term::Dirt(lower), Term::Dirt(upper), trail);
                }
            }
        }
    }

    /// A dirt with loads is a variable, so they can come last, although they may mention it.
    fn build_loads(&mut self) {
        for (index, state) in self.automaton.dirts.iter().enumerate() {
            for &(id, load) in &state.loads {
                let (ty, Some(variable)) = (self.ty(load), self.dirts[index].tail) else { continue };
                let bounds = &mut self.graph.dirts[variable];
                if state.polarity == Polarity::Negative {
                    bounds.demands.push(Bound { ty, trail: Trail::NONE });
                } else if let Load::Arguments(joined) = *bounds.load_mut(id) {
                    self.graph.constrain(Term::Type(ty), Term::Type(joined), Trail::NONE);
                } else {
                    *bounds.load_mut(id) = Load::Arguments(ty);
                }
            }
        }
    }

    fn outer_edges(&mut self, state: usize) -> Vec<Edge> {
        let outer = self.automaton.dirts[state].outer.iter();
        outer
            .map(|(&end, path)| Edge {
                end,
                filter: path.filter,
                trail: self.graph.trails.inherited(path.trail),
            })
            .gather()
    }

    /// Tells the variables of the definition what stands in the scheme for the values that reach them
    /// from outside, so that the types of its inner binders can be read in terms of the scheme.
    fn record_inputs(&mut self) {
        for (index, state) in self.automaton.states.iter().enumerate() {
            if state.polarity == Polarity::Negative {
                let input = self.ty(index);
                state.members.iter().for_each(|&member| self.graph.variable_mut(member).inputs.push(input));
            }
        }
        for (state, &input) in self.automaton.dirts.iter().zip(&self.dirts) {
            if state.polarity == Polarity::Negative {
                for (&member, path) in &state.members {
                    self.graph.dirts[member].inputs.push((input, path.filter));
                }
            }
        }
    }
}
