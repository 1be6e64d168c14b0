//! Copies the generic parts of a type, for one use of a scheme or a declaration.

use super::dirt::{Edge, Role};
use super::{
    Bound, CallSignature, Dirt, DirtVariable, GENERIC, Graph, Level, Load, NodeId, Term, Trail, Type,
};
use crate::collections::{FxHashMap, Gather};

/// What each generic variable becomes. One that has no replacement yet gets a fresh variable, with
/// copies of its bounds.
#[derive(Debug)]
pub struct Substitution {
    level: Level,
    types: FxHashMap<NodeId, Type>,
    dirts: FxHashMap<DirtVariable, Dirt>,
    /// Each quantifier that has been met, and its copy.
    pub arguments: Vec<(Term, Term)>,
    /// Whether the type is to be proved of a definition, rather than used.
    is_obligation: bool,
}

impl Substitution {
    pub fn new(level: Level) -> Self {
        Substitution {
            level,
            types: FxHashMap::default(),
            dirts: FxHashMap::default(),
            arguments: Vec::new(),
            is_obligation: false,
        }
    }

    /// One that begins by replacing each quantifier with the term beside it.
    pub fn with(level: Level, arguments: &[(Term, Term)]) -> Self {
        let mut substitution = Substitution::new(level);
        arguments.iter().for_each(|&(variable, term)| substitution.set(variable, term));
        substitution
    }

    /// The type that a definition must have, with these rigid `arguments`, to have the generic type `ty`.
    pub fn obligation(graph: &mut Graph, level: Level, arguments: &[(Term, Term)], ty: Type) -> Type {
        Substitution { is_obligation: true, ..Substitution::with(level, arguments) }.ty(graph, ty)
    }

    pub fn set(&mut self, variable: Term, term: Term) {
        self.arguments.push((variable, term));
        match (variable, term) {
            (Term::Type(variable), Term::Type(ty)) => _ = self.types.insert(variable.node, ty),
            (Term::Dirt(Dirt { tail: Some(tail), .. }), Term::Dirt(dirt)) => {
                _ = self.dirts.insert(tail, dirt)
            }
            _ => unreachable!("a variable is replaced by a term of its own kind"),
        }
    }

    pub fn call(&mut self, graph: &mut Graph, signature: &CallSignature) -> CallSignature {
        CallSignature {
            parameters: signature.parameters.iter().map(|&parameter| self.ty(graph, parameter)).gather(),
            result: self.ty(graph, signature.result),
            dirt: self.dirt(graph, signature.dirt),
            quantifiers: Vec::new(),
        }
    }

    pub fn term(&mut self, graph: &mut Graph, term: Term) -> Term {
        match term {
            Term::Type(ty) => Term::Type(self.ty(graph, ty)),
            Term::Dirt(dirt) => Term::Dirt(self.dirt(graph, dirt)),
        }
    }

    pub fn ty(&mut self, graph: &mut Graph, ty: Type) -> Type {
        if graph.nodes[ty.node].level != GENERIC {
            return ty;
        }
        if let Some(copy) = self.types.get(&ty.node) {
            return copy.or_from(ty.origin);
        }
        if let Some((head, arguments)) = graph.constructed(ty) {
            let arguments = arguments.clone();
            let arguments: Vec<_> =
                arguments.iter().map(|&(slot, term)| (slot, self.term(graph, term))).gather();
            let copy = graph.construct(head, &arguments);
            self.types.insert(ty.node, copy);
            return copy.or_from(ty.origin);
        }
        let copy = graph.fresh(self.level);
        self.types.insert(ty.node, copy);
        let original = graph.variable_mut(ty.node);
        if original.quantified {
            self.arguments.push((Term::Type(Type { origin: Trail::NONE, ..ty }), Term::Type(copy)));
        }
        let (mut lower, mut upper) = (original.lower.clone(), original.upper.clone());
        for Bound { ty, .. } in lower.iter_mut().chain(&mut upper) {
            *ty = self.ty(graph, *ty);
        }
        let variable = graph.variable_mut(copy.node);
        (variable.lower, variable.upper) = (lower, upper);
        copy
    }

    pub fn dirt(&mut self, graph: &mut Graph, dirt: Dirt) -> Dirt {
        let arguments = dirt.arguments.map(|node| self.ty(graph, Type { node, origin: Trail::NONE }).node);
        let Some(tail) = dirt.tail.filter(|&tail| graph.dirts[tail].level == GENERIC) else {
            return Dirt { arguments, ..dirt };
        };
        let copy = self.dirts.get(&tail).copied().unwrap_or_else(|| match graph.dirts[tail].role {
            Role::Sum => self.add_up(graph, tail),
            Role::Join if self.is_obligation => self.join_bound(graph, tail),
            _ => self.copy_dirt(graph, tail).into(),
        });
        graph.sum(Dirt { arguments, tail: None, ..dirt }, copy)
    }

    fn add_up(&mut self, graph: &mut Graph, sum: DirtVariable) -> Dirt {
        let members: Vec<_> = graph.dirts[sum].lower.iter().filter_map(|edge| edge.end).gather();
        members.into_iter().fold(Dirt::PURE, |sum, member| {
            let member = self.dirt(graph, member.into());
            graph.sum(sum, member)
        })
    }

    /// An upper bound for a join. The rigid variables stop first, whatever they hold, and only the rest must
    /// fit the loads that are written beside them.
    fn join_bound(&mut self, graph: &mut Graph, join: DirtVariable) -> Dirt {
        let (variables, rest) = (self.add_up(graph, join), graph.dirt_variable(self.level));
        let held = graph.dirts[join].atoms.clone();
        let loads = held.iter().filter_map(|held| match held.load {
            Load::Arguments(load) => Some(self.ty(graph, load)),
            _ => None,
        });
        let loads: Vec<_> = loads.gather();
        let written = graph.load_dirt(&loads, Dirt { tail: variables.tail, ..Dirt::PURE });
        let written = graph.extend_dirt(held.iter().map(|held| held.atom), written);
        graph.constrain(Term::Dirt(rest.into()), Term::Dirt(written), Trail::NONE);
        Dirt { tail: Some(rest), ..variables }
    }

    fn copy_dirt(&mut self, graph: &mut Graph, original: DirtVariable) -> DirtVariable {
        let copy = graph.dirt_variable(self.level);
        self.dirts.insert(original, copy.into());
        let mut bounds = graph.dirts[original].clone();
        if std::mem::take(&mut bounds.role) == Role::Quantifier {
            self.arguments.push((Term::Dirt(original.into()), Term::Dirt(copy.into())));
        }
        for Edge { end, .. } in bounds.lower.iter_mut().chain(&mut bounds.upper) {
            *end = end.and_then(|end| self.dirt(graph, end.into()).tail);
        }
        let loads = bounds.atoms.iter_mut().filter_map(|held| match &mut held.load {
            Load::Arguments(load) => Some(load),
            _ => None,
        });
        for load in loads.chain(bounds.demands.iter_mut().map(|demand| &mut demand.ty)) {
            *load = self.ty(graph, *load);
        }
        bounds.level = self.level;
        graph.dirts[copy] = bounds;
        copy
    }
}
