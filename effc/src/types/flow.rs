//! The solver's rules for dirts. Atoms travel along the edges between variables until a filter stops them,
//! and on the way each load meets the demands on its operation.

use super::biunify::{Clash, Constraint, Solver};
use super::dirt::{Edge, Held, position};
use super::journal::Change;
use super::{Atom, AtomSet, Bound, Dirt, DirtVariable, Head, Load, Polarity, Sort, Term, Trail, Type};
use crate::collections::Gather;

impl Solver<'_> {
    /// `d <= {A Op} | d'` is the demand `A Op` on `d`, and `d <= {Op} | d'`.
    pub fn dirts(&mut self, lower: Dirt, upper: Dirt, trail: Trail) {
        let demands: Vec<_> = self.graph.loads(upper).gather();
        for (atom, load) in self.graph.written_atoms(lower) {
            let held = Held { atom, load, trail: lower.origin };
            demands.iter().for_each(|&(_, ty)| self.supply(held, Bound { ty, trail }));
            self.push(Constraint::Atom(atom, load, upper.atoms, upper.tail), lower.origin, trail);
        }
        let Some(tail) = lower.tail else { return };
        let written = self.graph.loaded(lower);
        for (id, demand) in demands {
            if !self.graph.sets.contains(written, id.into()) {
                self.push(Constraint::Demand(tail, demand), Trail::NONE, trail);
            }
        }
        let filter = self.graph.sets.union(written, upper.atoms);
        self.push(Constraint::Edge(tail, filter, upper.tail), Trail::NONE, trail);
    }

    /// Constrains by `demand` the load that `held` has for its operation, if it may be that operation.
    fn supply(&mut self, held: Held, demand: Bound) {
        let operation = self.graph.operation_of(demand.ty);
        let constraint = match (held.load, held.atom) {
            (Load::Arguments(load), atom) if atom == operation.into() => Constraint::Types(load, demand.ty),
            (Load::Without(absent), _) if self.graph.sets.contains(absent, operation.into()) => return,
            (Load::Without(_), Atom::Local(rigid)) => match self.graph.sort(rigid) {
                Sort::Rest(Dirt { tail: Some(outside), .. }) => Constraint::Demand(outside, demand.ty),
                _ => Constraint::Types(self.unknown_load(demand.ty, rigid.origin), demand.ty),
            },
            (Load::Without(_), _) => Constraint::Types(self.unknown_load(demand.ty, Trail::NONE), demand.ty),
            _ => return,
        };
        let trail = self.graph.trails.join(demand.trail, demand.ty.origin);
        self.push(constraint, held.trail, trail);
    }

    /// The greatest load for the operation of `demand`.
    fn unknown_load(&mut self, demand: Type, origin: Trail) -> Type {
        let Some((head, arguments)) = self.graph.constructed(demand) else { return demand };
        let arguments = arguments.clone();
        let greatest = arguments.iter().map(|&(slot, term)| {
            let term = match (term, slot.within(Polarity::Positive)) {
                (Term::Type(_), Polarity::Positive) => {
                    Term::Type(self.graph.constant(Head::Top).or_from(origin))
                }
                (Term::Type(_), Polarity::Negative) => {
                    Term::Type(self.graph.constant(Head::Empty).or_from(origin))
                }
                (Term::Dirt(_), Polarity::Positive) => Term::Dirt(self.graph.any_dirt().with_origin(origin)),
                (Term::Dirt(_), Polarity::Negative) => Term::Dirt(Dirt::PURE),
            };
            (slot, term)
        });
        let arguments: Vec<_> = greatest.gather();
        self.graph.construct(head, &arguments)
    }

    /// `a <= O | d` holds if `a` is in `O`, and otherwise adds `a` to `d`.
    pub fn atom(&mut self, atom: Atom, load: Load, filter: AtomSet, end: Option<DirtVariable>, trail: Trail) {
        let graph = &mut *self.graph;
        if graph.sets.contains(filter, atom) || graph.sets.is_full(filter) {
            return;
        }
        let Some(end) = end else {
            return self.clashes.push(Clash::Forbidden { atom, allowed: filter, trail });
        };
        let level = graph.dirts[end].level;
        if let Atom::Local(rigid) = atom
            && rigid.level > level
        {
            return self.clashes.push(Clash::Escape { rigid, trail });
        }
        let place = position(&graph.dirts[end].atoms, atom);
        let before = place.ok().map(|index| graph.dirts[end].atoms[index]);
        let load = match (load, before.map(|held| held.load)) {
            (Load::Arguments(load), Some(Load::Arguments(joined))) => {
                return self.push(Constraint::Types(load, joined), Trail::NONE, trail);
            }
            (Load::Arguments(load), _) => {
                let joined = graph.fresh(level);
                graph.variable_mut(joined.node).join_depth = graph.dirts[end].join_depth;
                self.push(Constraint::Types(load, joined), Trail::NONE, trail);
                Load::Arguments(joined)
            }
            (Load::Without(absent), known) => {
                let absent = graph.sets.visible_at(graph.sets.union(absent, filter), level);
                match known {
                    Some(Load::Without(known)) => Load::Without(graph.sets.intersection(known, absent)),
                    _ => Load::Without(absent),
                }
            }
            (Load::None, _) => Load::None,
        };
        if before.is_some_and(|held| held.load == load) {
            return;
        }
        let (held, bounds) = (Held { atom, load, trail }, &mut self.graph.dirts[end]);
        match place {
            Ok(index) => bounds.atoms[index] = held,
            Err(index) => bounds.atoms.insert(index, held),
        }
        self.graph.note(Change::Atom(end, atom, before));
        for index in 0..self.graph.dirts[end].upper.len() {
            self.carry(held, self.graph.dirts[end].upper[index]);
        }
        for index in 0..self.graph.dirts[end].demands.len() {
            self.supply_joined(held, self.graph.dirts[end].demands[index]);
        }
    }

    fn carry(&mut self, held: Held, edge: Edge) {
        self.push(Constraint::Atom(held.atom, held.load, edge.filter, edge.end), held.trail, edge.trail);
    }

    /// The loads in a variable's own join have their trails already.
    fn supply_joined(&mut self, held: Held, demand: Bound) {
        let trail = if let Load::Arguments(_) = held.load { Trail::NONE } else { held.trail };
        self.supply(Held { trail, ..held }, demand);
    }

    /// A demand on a variable holds of all that flows into it.
    pub fn demand(&mut self, variable: DirtVariable, demand: Type, trail: Trail) {
        if !self.graph.history.demands.insert((variable, demand.node)) {
            return;
        }
        let ty = self.extrude(demand, Polarity::Negative, self.graph.dirts[variable].level, trail);
        let bound = Bound { ty, trail };
        self.graph.dirts[variable].demands.push(bound);
        self.graph.note(Change::Demand(variable, demand.node));
        self.graph.dirts[variable].atoms.clone().into_iter().for_each(|held| self.supply_joined(held, bound));
        self.graph.dirts[variable].lower.clone().into_iter().for_each(|edge| self.demand_before(edge, bound));
    }

    fn demand_before(&mut self, edge: Edge, demand: Bound) {
        let is_stopped = self.graph.sets.contains(edge.filter, self.graph.operation_of(demand.ty).into());
        if let Some(source) = edge.end.filter(|_| !is_stopped) {
            self.push(Constraint::Demand(source, demand.ty), edge.trail, demand.trail);
        }
    }

    /// `d <= O | d'` and `d' <= O' | d''` give `d <= O | O' | d''`.
    pub fn edge(&mut self, lower: DirtVariable, filter: AtomSet, end: Option<DirtVariable>, trail: Trail) {
        let graph = &mut *self.graph;
        if end == Some(lower) || graph.sets.is_full(filter) {
            return;
        }
        let level = graph.dirts[lower].level;
        let mut filter = graph.sets.visible_at(filter, level);
        if let Some(&known) = graph.history.edges.get(&(lower, end)) {
            filter = graph.sets.intersection(filter, known);
            if filter == known {
                return;
            }
        }
        let known = graph.history.edges.insert((lower, end), filter);
        graph.note(Change::Filtered(lower, end, known));

        if let Some(deeper) = end.filter(|&end| graph.dirts[end].level > level) {
            let edge = Edge { end: Some(lower), filter, trail };
            graph.dirts[deeper].lower.push(edge);
            for next in graph.dirts[deeper].upper.clone() {
                let filter = self.graph.sets.union(filter, next.filter);
                self.push(Constraint::Edge(lower, filter, next.end), trail, next.trail);
            }
            return self.graph.dirts[deeper]
                .demands
                .clone()
                .into_iter()
                .for_each(|it| self.demand_before(edge, it));
        }
        let edge = Edge { end, filter, trail };
        graph.dirts[lower].upper.push(edge);
        graph.note(Change::Edge(lower));
        graph.dirts[lower].atoms.clone().into_iter().for_each(|held| self.carry(held, edge));
        for previous in self.graph.dirts[lower].lower.clone() {
            let filter = self.graph.sets.union(previous.filter, filter);
            if let Some(source) = previous.end {
                self.push(Constraint::Edge(source, filter, end), previous.trail, trail);
            }
        }
    }
}
