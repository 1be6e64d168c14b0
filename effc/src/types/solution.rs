//! The least solution of the constraints, in which a variable is the union of all that flows into it.
//! It gives each binder of the core its type, in terms of the variables that enclosing `let`s abstract over.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::description::constructed;
use super::dirt::Role;
use super::{
    Argument, Atom, AtomSet, Bound, Description, Dirt, DirtVariable, Effect, Effects, Graph, Head, Load,
    NodeId, Parameter, Polarity, Row, Shape, Slot, Term, Type,
};
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Base, DeclaredAtom};

/// How many parts of one type are shown before the rest become `_`.
const ROOM: usize = 400;

/// How far into two types [`Graph::never_agree`] looks. They may be recursive.
const COMPARED_DEPTH: usize = 4;

/// What a type stands for in the solution, one step deep.
pub enum Meaning {
    Constructed(Head, Rc<[Argument]>),
    /// With its upper bounds.
    Quantifier(Vec<Type>),
    Union(Vec<Type>),
    Intersection(Vec<Type>),
}

pub enum DirtMeaning {
    /// With its upper bounds, and the demands on it.
    Quantifier(Vec<Dirt>, Vec<Type>),
    /// Some atoms, and what is left of some dirts without the atoms beside each.
    Union(Vec<(Atom, Load)>, Vec<(Dirt, AtomSet)>),
}

/// What the least solution has in a dirt.
#[derive(Default)]
struct Contents {
    atoms: BTreeMap<Atom, Vec<Type>>,
    quantifiers: BTreeSet<DirtVariable>,
}

impl Graph {
    pub fn meaning(&self, ty: Type) -> Meaning {
        let types = |bounds: &[Bound]| bounds.iter().map(|bound| bound.ty).gather::<Vec<_>>();
        let parts = || self.arguments(ty).filter_map(Term::as_type).gather();
        match &self.nodes[ty.node].shape {
            Shape::Constructed(Head::Lattice(Polarity::Positive, _), _) => Meaning::Union(parts()),
            Shape::Constructed(Head::Lattice(Polarity::Negative, _), _) => Meaning::Intersection(parts()),
            Shape::Constructed(head, arguments) => Meaning::Constructed(*head, arguments.clone()),
            Shape::Variable(variable) if variable.quantified => Meaning::Quantifier(types(&variable.upper)),
            Shape::Variable(variable) => {
                Meaning::Union([&types(&variable.lower)[..], &variable.inputs].concat())
            }
        }
    }

    pub fn dirt_meaning(&self, dirt: Dirt) -> DirtMeaning {
        let Some(variable) = dirt.tail.filter(|_| dirt.atoms == AtomSet::EMPTY) else {
            let rest = dirt.tail.map(|tail| (tail.into(), self.loaded(dirt)));
            return DirtMeaning::Union(self.written_atoms(dirt), rest.into_iter().gather());
        };
        let bounds = &self.dirts[variable];
        if bounds.role == Role::Quantifier {
            let upper = bounds.upper.iter().map(|edge| Dirt::beyond(edge.filter, edge.end));
            return DirtMeaning::Quantifier(upper.gather(), bounds.demands.iter().map(|it| it.ty).gather());
        }
        let lower = bounds.lower.iter().map(|edge| (Dirt::beyond(AtomSet::EMPTY, edge.end), edge.filter));
        let atoms = bounds.atoms.iter().map(|held| (held.atom, held.load));
        DirtMeaning::Union(atoms.gather(), lower.chain(bounds.inputs.iter().copied()).gather())
    }

    /// The constructed types and quantifiers of which `types` are the union.
    pub(super) fn parts(&self, types: impl IntoIterator<Item = Type>) -> Vec<Type> {
        let mut pending: Vec<_> = types.into_iter().gather();
        let mut seen = FxHashSet::default();
        let mut parts = Vec::new();
        while let Some(ty) = pending.pop() {
            match seen.insert(ty.node).then(|| self.meaning(ty)) {
                None | Some(Meaning::Constructed(Head::Empty, _)) => {}
                Some(Meaning::Union(members)) => pending.put_all(members),
                Some(_) => parts.push(ty),
            }
        }
        parts.arrange();
        parts
    }

    /// For each sort of value in `types`, a constructed type that it has. `None` if some value could be
    /// anything.
    pub(super) fn certain_parts(&self, types: impl IntoIterator<Item = Type>) -> Option<Vec<Type>> {
        self.parts(types).into_iter().map(|part| self.certain(part)).collect()
    }

    /// `part` if it is constructed, or else a constructed type that bounds it.
    fn certain(&self, part: Type) -> Option<Type> {
        let bounds = self.variable(part.node).into_iter().flat_map(|variable| &variable.upper);
        let mut candidates = bounds.map(|bound| bound.ty).chain([part]);
        candidates
            .find(|&ty| !matches!(self.head(ty), None | Some(Head::Top | Head::Lattice(..) | Head::Rigid(_))))
    }

    /// The base type that every value of type `ty` has, in every instantiation.
    pub fn certain_base(&self, ty: Type) -> Option<Base> {
        if let Head::Base(base) = self.certain_head(ty)? { Some(base) } else { None }
    }

    /// The same for any head.
    pub fn certain_head(&self, ty: Type) -> Option<Head> {
        self.head(ty).or_else(|| {
            let parts = self.certain_parts([ty])?;
            let first = self.head(*parts.first()?);
            first.filter(|_| parts.iter().all(|&part| self.head(part) == first))
        })
    }

    /// Whether `ty` mentions a quantifier, `top` or `empty`.
    pub fn is_polymorphic(&self, ty: Type) -> bool {
        let mut pending = vec![ty];
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            if !seen.insert(ty.node) {
                continue;
            }
            let parts = self.parts([ty]);
            if parts.is_empty() {
                return true;
            }
            for part in parts {
                let Some((_, arguments)) =
                    self.constructed(part).filter(|&(head, _)| !matches!(head, Head::Top | Head::Rigid(_)))
                else {
                    return true;
                };
                pending.put_all(arguments.iter().filter_map(|&(_, argument)| argument.as_type()));
            }
        }
        false
    }

    /// Whether values of the two unions certainly differ in their type, at the top or in some component.
    pub fn never_agree(&self, left: &[Type], right: &[Type]) -> bool {
        self.differ(left.to_vec(), right.to_vec(), COMPARED_DEPTH)
    }

    fn differ(&self, left: Vec<Type>, right: Vec<Type>, depth: usize) -> bool {
        let (Some(left), Some(right)) = (self.certain_parts(left), self.certain_parts(right)) else {
            return false;
        };
        let heads: FxHashSet<_> = left.iter().filter_map(|&part| self.head(part)).gather();
        let differ_within = |head: Head| {
            let (Some(left), Some(right)) =
                (self.arguments_by_place(&left, head), self.arguments_by_place(&right, head))
            else {
                return true;
            };
            let mut places = left.into_iter().zip(right).filter(|((slot, _), _)| *slot == Slot::Covariant);
            depth > 0
                && places
                    .any(|((_, left), (_, right))| self.differ(types_of(&left), types_of(&right), depth - 1))
        };
        !left.is_empty() && !right.is_empty() && heads.into_iter().all(differ_within)
    }

    /// For each argument of `head`, what the `parts` with that head have there. `None` if there are none.
    fn arguments_by_place(&self, parts: &[Type], head: Head) -> Option<Vec<(Slot, Vec<Term>)>> {
        let mut matching =
            parts.iter().filter_map(|&part| self.constructed(part)).filter(|part| part.0 == head);
        let (_, first) = matching.next()?;
        let mut places: Vec<_> = first.iter().map(|&(slot, term)| (slot, vec![term])).gather();
        for (_, arguments) in matching {
            places.iter_mut().zip(arguments.iter()).for_each(|((_, terms), &(_, term))| terms.push(term));
        }
        Some(places)
    }

    fn least_dirt(&self, dirts: impl IntoIterator<Item = Dirt>) -> Contents {
        let mut contents = Contents::default();
        let mut pending: Vec<_> = dirts.into_iter().map(|dirt| (dirt, AtomSet::EMPTY)).gather();
        let mut stopped_at: FxHashMap<Dirt, AtomSet> = FxHashMap::default();
        while let Some((dirt, mut stopped)) = pending.pop() {
            if let Some(&known) = stopped_at.get(&dirt) {
                stopped = self.sets.intersection(stopped, known);
                if stopped == known {
                    continue;
                }
            }
            stopped_at.insert(dirt, stopped);
            let DirtMeaning::Union(held, parts) = self.dirt_meaning(dirt) else {
                contents.quantifiers.put_all(dirt.tail);
                continue;
            };
            for (atom, load) in held.into_iter().filter(|&(atom, _)| !self.sets.contains(stopped, atom)) {
                let loads = contents.atoms.entry(atom).or_default();
                if let Load::Arguments(load) = load {
                    loads.push(load);
                }
            }
            pending.put_all(parts.into_iter().map(|(part, filter)| (part, self.sets.union(stopped, filter))));
        }
        contents
    }

    pub(super) fn least_atoms(&self, dirt: Dirt) -> Vec<Atom> {
        self.least_dirt([dirt]).atoms.into_keys().gather()
    }

    /// `term` in the least solution, written out.
    pub fn solution(&self, term: Term) -> Parameter {
        Unfolding::new(self).union(&[term])
    }

    /// The same for a type, with each quantifier that has a bound shown as that bound.
    #[cfg(feature = "cli")]
    pub fn instance(&self, ty: Type) -> Description {
        Unfolding { shows_bounds: true, ..Unfolding::new(self) }.ty(vec![ty])
    }

    /// The upper bound under which a scheme abstracts over `quantifier`, if it has one.
    pub fn quantifier_bound(&self, quantifier: Term) -> Option<Parameter> {
        match quantifier {
            Term::Type(ty) => {
                let bounds = self.variable(ty.node)?.bounds(Polarity::Negative).iter();
                let mut unfolding = Unfolding::new(self);
                let parts = bounds.map(|bound| unfolding.ty(vec![bound.ty])).gather();
                combine(parts, Description::Intersection).map(Parameter::Type)
            }
            Term::Dirt(dirt) => {
                let DirtMeaning::Quantifier(bounds, _) = self.dirt_meaning(dirt) else { return None };
                let mut unfolding = Unfolding::new(self);
                let rows: Vec<_> = bounds.into_iter().map(|bound| unfolding.row([bound])).gather();
                (!rows.is_empty()).then_some(Parameter::Dirt(Effects(rows)))
            }
        }
    }
}

fn types_of(terms: &[Term]) -> Vec<Type> {
    terms.iter().filter_map(|term| term.as_type()).gather()
}

fn combine(mut parts: Vec<Description>, several: fn(Vec<Description>) -> Description) -> Option<Description> {
    if parts.len() > 1 { Some(several(parts)) } else { parts.pop() }
}

/// Writes out a part of the solution as a tree, with `as` where it meets a cycle.
struct Unfolding<'a> {
    graph: &'a Graph,
    /// The unions that are being described, and whether something has referred back to each.
    open: Vec<(Vec<NodeId>, bool)>,
    room: usize,
    shows_bounds: bool,
}

impl<'a> Unfolding<'a> {
    fn new(graph: &'a Graph) -> Self {
        Unfolding { graph, open: Vec::new(), room: ROOM, shows_bounds: false }
    }

    fn union(&mut self, terms: &[Term]) -> Parameter {
        if let [Term::Type(_), ..] = terms {
            return Parameter::Type(self.ty(types_of(terms)));
        }
        let dirts = terms.iter().filter_map(|term| term.as_dirt());
        Parameter::Dirt(Effects(vec![self.row(dirts)]))
    }

    fn row(&mut self, dirts: impl IntoIterator<Item = Dirt>) -> Row {
        let Contents { atoms, quantifiers } = self.graph.least_dirt(dirts);
        let effect = |(atom, loads)| match atom {
            Atom::Declared(DeclaredAtom::Operation(id)) if self.room > 0 => {
                self.room -= 1;
                Effect::applied(id, self.arguments(&self.graph.parts(loads), Head::Operation(id)))
            }
            _ => self.graph.effect(atom),
        };
        let variables =
            quantifiers.into_iter().map(|variable| variable.into_raw().into_u32() as usize).gather();
        Row { atoms: atoms.into_iter().map(effect).gather(), variables }
    }

    /// The parts meet in one place, so the same things flow into all their contravariant arguments.
    fn arguments(&mut self, parts: &[Type], head: Head) -> Vec<Parameter> {
        let places = self.graph.arguments_by_place(parts, head).into_iter().flatten();
        let shown = places.filter(|&(slot, _)| slot != Slot::Written && !slot.is_hidden());
        shown.map(|(_, terms)| self.union(&terms)).gather()
    }

    fn ty(&mut self, types: Vec<Type>) -> Description {
        let mut parts = self.graph.parts(types);
        if self.shows_bounds {
            parts = self.graph.parts(parts.into_iter().map(|part| self.graph.certain(part).unwrap_or(part)));
        }
        let key: Vec<_> = parts.iter().map(|part| part.node).gather();
        // Counted down from the top, to be apart from the quantifiers.
        let name = |depth: usize| usize::MAX - depth;
        if let Some(depth) = self.open.iter().position(|(open, _)| *open == key) {
            self.open[depth].1 = true;
            return Description::Variable(name(depth));
        }
        let Some(room) = self.room.checked_sub(1) else { return Description::Unknown };
        self.room = room;
        let heads: FxHashSet<_> = parts.iter().filter_map(|&part| self.graph.head(part)).gather();
        if heads.contains(&Head::Top) {
            return Description::Top;
        }

        self.open.push((key, false));
        let quantifiers = parts.iter().filter(|&&part| self.graph.head(part).is_none());
        let mut union: Vec<_> =
            quantifiers.map(|part| Description::Variable(part.node.into_raw().into_u32() as usize)).gather();
        union.put_all(
            heads.into_iter().map(|head| constructed(self.graph, head, self.arguments(&parts, head))),
        );
        let whole = combine(union, Description::Union).unwrap_or(Description::Empty);
        match self.open.pop() {
            Some((_, true)) => Description::Recursive(Box::new(whole), name(self.open.len())),
            _ => whole,
        }
    }
}
