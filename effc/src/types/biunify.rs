//! The solver. It breaks a constraint between a positive and a negative type into bounds on variables,
//! and checks each new bound against those on the other side. The rules for dirts are in [`super::flow`].

use std::collections::VecDeque;

use super::journal::Change;
use super::{
    Argument, Atom, AtomSet, Bound, Dirt, DirtVariable, Graph, Head, Level, Load, NodeId, Polarity, Rigid,
    Term, Trail, Type, Variable,
};
use crate::collections::{FxHashMap, FxHashSet, Gather};

/// A variable with this many lower bounds joins further ones into one for each head. Otherwise a reference
/// that is written in `m` places and read in `n` would cost `m * n`.
const MANY_BOUNDS: usize = 6;

/// How deeply the arguments of such joins are joined in turn. With no limit, a cycle could unfold for ever.
const MAX_JOIN_DEPTH: u8 = 6;

/// A constraint that cannot hold.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    Mismatch {
        found: Type,
        expected: Type,
        trail: Trail,
    },
    /// An atom reaches a dirt that does not allow it.
    Forbidden {
        atom: Atom,
        allowed: AtomSet,
        trail: Trail,
    },
    /// An atom reaches a variable from outside the construct that binds it.
    Escape {
        rigid: Rigid,
        trail: Trail,
    },
}

/// The constraints on variables that have been met already. It makes solving end on recursive types.
#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub types: FxHashSet<(NodeId, NodeId)>,
    /// For two ends, the intersection of the filters of all the edges between them.
    pub edges: FxHashMap<(DirtVariable, Option<DirtVariable>), AtomSet>,
    /// The lower bound of a variable that stands for all its further ones with this head.
    pub joins: FxHashMap<(NodeId, Head), Type>,
    pub demands: FxHashSet<(DirtVariable, NodeId)>,
    type_proxies: FxHashMap<(NodeId, Polarity, Level), NodeId>,
    dirt_proxies: FxHashMap<(DirtVariable, Polarity, Level), DirtVariable>,
}

#[derive(Clone, Copy)]
pub(super) enum Constraint {
    Types(Type, Type),
    /// `atom <= filter | end`
    Atom(Atom, Load, AtomSet, Option<DirtVariable>),
    /// `variable <= filter | end`
    Edge(DirtVariable, AtomSet, Option<DirtVariable>),
    /// An operation in the variable has a load below this one.
    Demand(DirtVariable, Type),
}

pub(super) struct Solver<'a> {
    pub graph: &'a mut Graph,
    /// First in, first out, so that an error is reported with the shortest trail.
    pending: VecDeque<(Constraint, Trail)>,
    /// The step of the constraint that is being added: the origin of types that have none.
    step: Trail,
    /// The pairs of constructed types that have been taken apart.
    decomposed: FxHashSet<(NodeId, NodeId)>,
    pub clashes: Vec<Clash>,
}

impl Graph {
    /// Adds `lower <= upper`, for two types or two dirts. The parts that cannot hold are left out and
    /// returned.
    pub fn constrain(&mut self, lower: Term, upper: Term, step: Trail) -> Vec<Clash> {
        let mut solver = Solver {
            graph: self,
            pending: VecDeque::new(),
            step,
            decomposed: FxHashSet::default(),
            clashes: Vec::new(),
        };
        match (lower, upper) {
            (Term::Type(lower), Term::Type(upper)) => solver.types(lower, upper, step),
            _ => solver.require(lower, upper, step),
        }
        while let Some((constraint, trail)) = solver.pending.pop_front() {
            match constraint {
                Constraint::Types(lower, upper) => solver.types(lower, upper, trail),
                Constraint::Atom(atom, load, filter, end) => solver.atom(atom, load, filter, end, trail),
                Constraint::Edge(lower, filter, end) => solver.edge(lower, filter, end, trail),
                Constraint::Demand(variable, demand) => solver.demand(variable, demand, trail),
            }
        }
        solver.clashes
    }
}

impl Solver<'_> {
    pub fn push(&mut self, constraint: Constraint, first: Trail, second: Trail) {
        let trail = self.graph.trails.join(first, second);
        self.pending.push_back((constraint, trail));
    }

    fn require(&mut self, lower: Term, upper: Term, trail: Trail) {
        match (lower, upper) {
            (Term::Type(lower), Term::Type(upper)) => {
                self.push(Constraint::Types(lower, upper), Trail::NONE, trail)
            }
            (Term::Dirt(lower), Term::Dirt(upper)) => self.dirts(lower, upper, trail),
            _ => unreachable!("a type is never compared with a dirt"),
        }
    }

    /// A constraint on a variable becomes a bound of that variable. A bound may mention nothing of a
    /// higher level than its variable, so one that does is extruded first.
    fn types(&mut self, lower: Type, upper: Type, trail: Trail) {
        if lower.node == upper.node {
            return;
        }
        let (lower, upper) = (lower.or_from(self.step), upper.or_from(self.step));
        match (self.graph.head(lower), self.graph.head(upper)) {
            (Some(Head::Empty), _) | (_, Some(Head::Top)) => {}
            (Some(Head::Lattice(Polarity::Positive, _)), _) => {
                self.parts(lower).into_iter().for_each(|part| self.types(part, upper, trail));
            }
            (_, Some(Head::Lattice(Polarity::Negative, _))) => {
                self.parts(upper).into_iter().for_each(|part| self.types(lower, part, trail));
            }
            (None, Some(Head::Lattice(..)))
                if self.parts(upper).iter().any(|part| part.node == lower.node) => {}
            (Some(found), Some(expected)) if found != expected => match self.choose(lower, upper) {
                Some((lower, upper)) => self.push(Constraint::Types(lower, upper), Trail::NONE, trail),
                None => self.clashes.push(Clash::Mismatch { found: lower, expected: upper, trail }),
            },
            (Some(_), Some(_)) => self.decompose(lower, upper, trail),
            _ if !self.graph.history.types.insert((lower.node, upper.node)) => {}
            (lower_head, upper_head) => {
                self.graph.note(Change::Met(lower.node, upper.node));
                let lower_level = self.graph.nodes[lower.node].level;
                let upper_level = self.graph.nodes[upper.node].level;
                if lower_head.is_none() && upper_level <= lower_level {
                    self.add_upper(lower.node, Bound { ty: upper, trail });
                } else if upper_head.is_none() && lower_level <= upper_level {
                    self.add_or_join_lower(upper.node, Bound { ty: lower, trail });
                } else if lower_head.is_none() {
                    let upper = self.extrude(upper, Polarity::Negative, lower_level, trail);
                    self.push(Constraint::Types(lower, upper), Trail::NONE, trail);
                } else {
                    let lower = self.extrude(lower, Polarity::Positive, upper_level, trail);
                    self.push(Constraint::Types(lower, upper), Trail::NONE, trail);
                }
            }
        }
    }

    fn parts(&self, lattice: Type) -> Vec<Type> {
        self.graph
            .arguments(lattice)
            .filter_map(Term::as_type)
            .map(|part| part.or_from(lattice.origin))
            .gather()
    }

    /// Where `lower` is a written intersection or `upper` a written union, the part of each that has to fit:
    /// two with one head, or else a variable.
    fn choose(&self, lower: Type, upper: Type) -> Option<(Type, Type)> {
        let [below, above] = [lower, upper].map(|ty| match self.graph.head(ty) {
            Some(Head::Lattice(_, heads)) => {
                // A part that was written with a head keeps it, though simplification may have made it a variable.
                let written = self.graph.heads[heads.0 as usize].iter().zip(self.parts(ty));
                written.map(|(head, part)| (head.or(self.graph.head(part)), part)).gather()
            }
            head => vec![(head, ty)],
        });
        let pairs = || below.iter().flat_map(|below| above.iter().map(move |above| (below, above)));
        let chosen = pairs().find(|(below, above)| below.0.is_some() && below.0 == above.0);
        let chosen = chosen.or_else(|| pairs().find(|(below, above)| below.0.is_none() || above.0.is_none()));
        chosen.map(|(below, above)| (below.1, above.1))
    }

    /// `h(A, B) <= h(A', B')` if `A <= A'` for a covariant argument and `B' <= B` for a contravariant one.
    fn decompose(&mut self, lower: Type, upper: Type, trail: Trail) {
        if !self.decomposed.insert((lower.node, upper.node)) {
            return;
        }
        let arguments = |ty| self.graph.constructed(ty).map(|(_, arguments)| arguments.clone());
        let (Some(lower), Some(upper)) = (arguments(lower), arguments(upper)) else { return };
        let (output, input) = (self.graph.trails.output(trail), self.graph.trails.input(trail));
        for (&(slot, lower), &(_, upper)) in lower.iter().zip(upper.iter()) {
            match slot.within(Polarity::Positive) {
                Polarity::Positive => self.require(lower, upper, output),
                Polarity::Negative => self.require(upper, lower, input),
            }
        }
    }

    fn add_upper(&mut self, node: NodeId, upper: Bound) {
        self.graph.variable_mut(node).upper.push(upper);
        self.graph.note(Change::Bound(node, Polarity::Negative));
        for index in 0..self.graph.variable_mut(node).lower.len() {
            let lower = self.graph.variable_mut(node).lower[index];
            self.push(Constraint::Types(lower.ty, upper.ty), lower.trail, upper.trail);
        }
    }

    /// `h(A) | h(B)` is `h(A | B)`, so `h(α)` can stand for both once `A <= α` and `B <= α`.
    fn add_or_join_lower(&mut self, node: NodeId, lower: Bound) {
        let Variable { lower: bounds, join_depth, .. } = self.graph.variable_mut(node);
        let (crowded, depth) = (bounds.len() >= MANY_BOUNDS && *join_depth < MAX_JOIN_DEPTH, *join_depth + 1);
        let constructed = self.graph.constructed(lower.ty).filter(|(head, arguments)| {
            crowded && !arguments.is_empty() && !matches!(head, Head::Lattice(..))
        });
        let Some((head, arguments)) = constructed.map(|(head, arguments)| (head, arguments.clone())) else {
            return self.add_lower(node, lower);
        };
        let join = self.graph.history.joins.get(&(node, head)).copied().unwrap_or_else(|| {
            let level = self.graph.nodes[node].level;
            let fresh = |&(slot, term): &Argument| match term {
                Term::Dirt(_) => {
                    let variable = self.graph.dirt_variable(level);
                    self.graph.dirts[variable].join_depth = depth;
                    (slot, Term::Dirt(variable.into()))
                }
                Term::Type(_) => {
                    let variable = self.graph.fresh(level);
                    self.graph.variable_mut(variable.node).join_depth = depth;
                    (slot, Term::Type(variable))
                }
            };
            let arguments: Vec<_> = arguments.iter().map(fresh).gather();
            let join = self.graph.construct(head, &arguments).or_from(lower.ty.origin);
            self.graph.history.joins.insert((node, head), join);
            self.graph.note(Change::Joined(node, head));
            self.graph.history.types.insert((join.node, node));
            self.add_lower(node, Bound { ty: join, trail: Trail::NONE });
            join
        });
        self.decompose(lower.ty, join, lower.trail);
    }

    fn add_lower(&mut self, node: NodeId, lower: Bound) {
        self.graph.variable_mut(node).lower.push(lower);
        self.graph.note(Change::Bound(node, Polarity::Positive));
        for index in 0..self.graph.variable_mut(node).upper.len() {
            let upper = self.graph.variable_mut(node).upper[index];
            self.push(Constraint::Types(lower.ty, upper.ty), lower.trail, upper.trail);
        }
    }

    /// The nearest supertype (if positive) or subtype (if negative) of `ty` that mentions nothing above
    /// `level`. A variable that is too deep gets a proxy at `level`, and so can still be generalised.
    pub fn extrude(&mut self, ty: Type, polarity: Polarity, level: Level, trail: Trail) -> Type {
        if self.graph.nodes[ty.node].level <= level {
            return ty;
        }
        if let Some(&node) = self.graph.history.type_proxies.get(&(ty.node, polarity, level)) {
            return Type { node, ..ty };
        }
        let proxy = match self.graph.constructed(ty).map(|(head, arguments)| (head, arguments.clone())) {
            None => {
                let proxy = self.graph.fresh(level);
                self.link(Term::Type(ty), Term::Type(proxy), polarity, trail);
                proxy
            }
            Some((Head::Rigid(_), _)) => self.graph.constant(match polarity {
                Polarity::Positive => Head::Top,
                Polarity::Negative => Head::Empty,
            }),
            Some((head, arguments)) => {
                let extrude = |&(slot, term): &Argument| {
                    let polarity = slot.within(polarity);
                    let term = match term {
                        Term::Type(ty) => Term::Type(self.extrude(ty, polarity, level, trail)),
                        Term::Dirt(dirt) => Term::Dirt(self.extrude_dirt(dirt, polarity, level, trail)),
                    };
                    (slot, term)
                };
                let arguments: Vec<_> = arguments.iter().map(extrude).gather();
                self.graph.construct(head, &arguments)
            }
        };
        self.graph.history.type_proxies.insert((ty.node, polarity, level), proxy.node);
        Type { node: proxy.node, ..ty }
    }

    fn extrude_dirt(&mut self, dirt: Dirt, polarity: Polarity, level: Level, trail: Trail) -> Dirt {
        for &atom in self.graph.sets.get(dirt.atoms).iter() {
            if let (Atom::Local(rigid), Polarity::Positive) = (atom, polarity)
                && rigid.level > level
            {
                let trail = self.graph.trails.output(trail);
                self.clashes.push(Clash::Escape { rigid, trail: self.graph.trails.join(dirt.origin, trail) });
            }
        }
        let tail = dirt.tail.map(|tail| {
            if self.graph.dirts[tail].level <= level {
                return tail;
            }
            if let Some(&proxy) = self.graph.history.dirt_proxies.get(&(tail, polarity, level)) {
                return proxy;
            }
            let proxy = self.graph.dirt_variable(level);
            self.graph.history.dirt_proxies.insert((tail, polarity, level), proxy);
            self.link(Term::Dirt(tail.into()), Term::Dirt(proxy.into()), polarity, trail);
            proxy
        });
        let loads = dirt.arguments.map(|node| Type { node, origin: Trail::NONE });
        let arguments = loads.map(|loads| self.extrude(loads, polarity, level, trail).node);
        Dirt { atoms: self.graph.sets.visible_at(dirt.atoms, level), arguments, tail, ..dirt }
    }

    /// Makes `proxy` a supertype of `original` if positive, and a subtype if negative.
    fn link(&mut self, original: Term, proxy: Term, polarity: Polarity, trail: Trail) {
        let trail = self.graph.trails.output(trail);
        match polarity {
            Polarity::Positive => self.require(original, proxy, trail),
            Polarity::Negative => self.require(proxy, original, trail),
        }
    }
}
