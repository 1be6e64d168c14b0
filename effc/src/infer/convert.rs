//! Turns types as they are written into types of the graph.
//!
//! An annotation's type is both required of an expression and given to it. `A <= 'a | int` has no principal
//! solution, so a union with a variable in it becomes a variable above all its parts, and whatever else the
//! expression gives joins them there. The same goes for the dirt of a result, and dually for intersections.

use std::collections::VecDeque;

use super::layout::{Gap, Hidden, Layouts, Owner, Parameter, Parameters};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::{
    Declarations, DeclaredAtom, DirtExpr, Kind, Openness, OperationId, TypeArg, TypeExpr,
};
use crate::types::{
    Argument, Atom, Dirt, GENERIC, GLOBAL, Graph, Head, Level, Polarity, Slot, Term, Trail, Type,
};

/// The hidden parameters of the opaque types that pass to Rust. A handle from any function may be given
/// to any other, so each is one variable for the whole program.
pub(super) type HandleParameters = FxHashMap<(Owner, usize), Term>;

/// What stands for the dirt of an arrow without `!`, and for the arguments of an operation without any.
pub(super) enum Omitted<'a> {
    /// In an annotation: a new variable at this level.
    Inferred(Level),
    /// In a declaration: a hidden parameter.
    Hidden(&'a mut Hidden),
    /// In an extern: one dirt for the functions that Rust gives, and one for those that it is given.
    /// Nothing looks inside an opaque type there, so what it hides is one of the `handles`, if they are given.
    Fixed { positive: Dirt, negative: Dirt, handles: Option<&'a mut HandleParameters> },
}

/// How many polarities the part of a type that is being converted has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sides {
    One,
    /// It is in an invariant argument, or in a recursive type.
    Both,
}

pub(super) struct Converter<'a> {
    pub graph: &'a mut Graph,
    pub declarations: &'a Declarations,
    pub layouts: &'a Layouts,
    pub parameters: &'a mut Parameters,
    pub omitted: Omitted<'a>,
    pub origin: Trail,
    pub sides: Sides,
}

impl Converter<'_> {
    pub fn ty(&mut self, expr: &TypeExpr, polarity: Polarity) -> Type {
        let ty = match expr {
            TypeExpr::Base(base) => self.graph.base(*base),
            TypeExpr::Number(number) => self.graph.base(number.base()),
            TypeExpr::Empty => self.graph.constant(Head::Empty),
            TypeExpr::Top => self.graph.constant(Head::Top),
            TypeExpr::Param(index) => {
                let variable = self.parameters.get(self.graph, *index, Kind::Type);
                return variable.as_type().expect("name resolution checks kinds");
            }
            TypeExpr::Tuple(parts) => {
                let parts = self.types(parts, polarity);
                self.graph.tuple(&parts)
            }
            TypeExpr::Named(id, arguments) => {
                let declared = self.declared(Owner::Type(*id), arguments, polarity);
                self.applied(Owner::Type(*id), &declared, None, polarity)
            }
            TypeExpr::Function(from, to, dirt) => {
                let (from, (to, dirt)) = (self.ty(from, !polarity), self.dirty(to, dirt, polarity));
                self.graph.function(from, to, dirt)
            }
            TypeExpr::Handler(from, handled, to, dirt) => {
                let (input, output) = (self.dirty(from, handled, !polarity), self.dirty(to, dirt, polarity));
                self.graph.handler(input, output)
            }
            TypeExpr::Instance(id, arguments, dirt) => {
                let owner = Owner::Interface(*id);
                let (declared, dirt) = (self.declared(owner, arguments, polarity), self.dirt(dirt, polarity));
                self.applied(owner, &declared, Some(dirt), polarity)
            }
            TypeExpr::Scope(dirt) => {
                let (own, allowed) = (self.dirt(dirt, polarity), self.omitted_dirt(!polarity));
                // Code that must work in every scope knows nothing of what happens around one.
                let is_any = dirt.params.iter().any(|&index| self.is_quantifier(index));
                let outside = if is_any { self.graph.any_dirt() } else { self.omitted_dirt(polarity) };
                self.graph.scope(own, allowed, outside)
            }
            TypeExpr::Array(element, dirt) => {
                let element = self.on(Sides::Both, |this| this.ty(element, polarity));
                let dirt = self.dirt(dirt, polarity);
                self.graph.array(element, dirt)
            }
            TypeExpr::Union(parts) => self.lattice(Polarity::Positive, parts, polarity),
            TypeExpr::Intersection(parts) => self.lattice(Polarity::Negative, parts, polarity),
            TypeExpr::Recursive(body, index) => {
                let is_generic = (0..*index).any(|outer| self.is_quantifier(outer));
                let variable = self.graph.fresh(if is_generic { GENERIC } else { self.level() });
                *self.parameters.slot(*index) = Some(Term::Type(variable));
                let body = self.on(Sides::Both, |this| this.ty(body, polarity));
                self.graph.tie(variable, body);
                body
            }
        };
        ty.or_from(self.origin)
    }

    fn types(&mut self, parts: &[TypeExpr], polarity: Polarity) -> Vec<Type> {
        parts.iter().map(|part| self.ty(part, polarity)).gather()
    }

    fn on<T>(&mut self, sides: Sides, convert: impl FnOnce(&mut Self) -> T) -> T {
        let around = self.sides;
        self.sides = if around == Sides::Both { around } else { sides };
        let converted = convert(self);
        self.sides = around;
        converted
    }

    fn level(&self) -> Level {
        if let Omitted::Inferred(level) = self.omitted { level } else { GLOBAL }
    }

    /// Whether the variable is one that an explicit quantifier binds, or that a polymorphic operation has.
    fn is_quantifier(&mut self, index: usize) -> bool {
        let term = *self.parameters.slot(index);
        index >= self.parameters.declared && term.is_some_and(|term| self.graph.level(term) == GENERIC)
    }

    /// A union if `side` is positive, and otherwise an intersection.
    fn lattice(&mut self, side: Polarity, parts: &[TypeExpr], polarity: Polarity) -> Type {
        let parts = self.types(parts, polarity);
        self.combine(side, &parts)
    }

    fn combine(&mut self, side: Polarity, parts: &[Type]) -> Type {
        let parts = self.one_for_each_head(side, parts);
        if let [only] = parts[..] {
            return only;
        }
        let is_generic = parts.iter().any(|&part| self.graph.level(Term::Type(part)) == GENERIC);
        if is_generic || parts.iter().all(|&part| self.graph.head(part).is_some()) {
            return self.graph.lattice(side, &parts);
        }
        let whole = self.graph.fresh(self.level());
        parts.into_iter().for_each(|part| self.bound(Term::Type(whole), side, Term::Type(part)));
        whole
    }

    /// `(a | b) | c` is `a | b | c`, and `a list | b list` is `(a | b) list`.
    fn one_for_each_head(&mut self, side: Polarity, parts: &[Type]) -> Vec<Type> {
        let (mut pending, mut kept) = (VecDeque::from(parts.to_vec()), Vec::<Type>::new());
        while let Some(part) = pending.pop_front() {
            let head = self.graph.head(part);
            match (head, side) {
                (Some(Head::Top), Polarity::Positive) | (Some(Head::Empty), Polarity::Negative) => {
                    return vec![part];
                }
                _ => {}
            }
            if matches!(head, Some(Head::Lattice(own, _)) if own == side) {
                pending.put_all(self.graph.arguments(part).filter_map(Term::as_type));
                continue;
            }
            let twin = kept.iter().position(|&other| head.is_some() && self.graph.head(other) == head);
            match twin.and_then(|index| Some((index, self.merge(side, kept[index], part)?))) {
                Some((index, merged)) => kept[index] = merged,
                None => kept.push(part),
            }
        }
        kept
    }

    /// Two types with one head as one, unless that would take a union of quantified dirts.
    fn merge(&mut self, side: Polarity, first: Type, second: Type) -> Option<Type> {
        let constructed = |ty| self.graph.constructed(ty).map(|(head, arguments)| (head, arguments.clone()));
        let ((head, left), (_, right)) = (constructed(first)?, constructed(second)?);
        let merge = |(&(slot, left), &(_, right)): (&Argument, &Argument)| match (left, right) {
            (Term::Type(left), Term::Type(right)) => {
                Some((slot, Term::Type(self.combine(slot.within(side), &[left, right]))))
            }
            _ if [left, right].iter().any(|&part| self.graph.level(part) == GENERIC) => None,
            _ => {
                let whole = Term::Dirt(self.graph.fresh_dirt(self.level()));
                [left, right].into_iter().for_each(|part| self.bound(whole, slot.within(side), part));
                Some((slot, whole))
            }
        };
        let arguments: Vec<_> = left.iter().zip(right.iter()).map(merge).collect::<Option<_>>()?;
        (!matches!(head, Head::Lattice(..)))
            .then(|| self.graph.construct(head, &arguments).or_from(self.origin))
    }

    /// Puts the fresh variable `whole` above `part` if `side` is positive, and otherwise below it.
    fn bound(&mut self, whole: Term, side: Polarity, part: Term) {
        let (lower, upper) = if side == Polarity::Positive { (part, whole) } else { (whole, part) };
        self.graph.constrain(lower, upper, Trail::NONE);
    }

    /// The written `arguments` of `owner`, which stands at `polarity`.
    pub fn declared(&mut self, owner: Owner, arguments: &[TypeArg], polarity: Polarity) -> Vec<Term> {
        let convert = |(index, argument): (usize, &TypeArg)| {
            let has = |slot| self.layouts[&owner].contains(&(slot, Parameter::Declared(index)));
            let polarity = if has(Slot::Contravariant) { !polarity } else { polarity };
            self.on(if has(Slot::Written) { Sides::Both } else { Sides::One }, |this| match argument {
                TypeArg::Type(ty) => Term::Type(this.ty(ty, polarity)),
                TypeArg::Dirt(dirt) => Term::Dirt(this.dirt(dirt, polarity)),
            })
        };
        arguments.iter().enumerate().map(convert).gather()
    }

    /// The constructor of `owner` at its `declared` arguments and some hidden ones. An instance has a `dirt` too.
    pub fn applied(
        &mut self,
        owner: Owner,
        declared: &[Term],
        dirt: Option<Dirt>,
        polarity: Polarity,
    ) -> Type {
        let (layout, mut hidden) = (&self.layouts[&owner], FxHashMap::default());
        let argument = |&(slot, parameter): &(Slot, Parameter)| match parameter {
            Parameter::Declared(index) => (slot, declared[index]),
            Parameter::Hidden(index, gap) => (
                slot,
                *hidden.entry(index).or_insert_with(|| self.hidden(owner, index, gap, slot.within(polarity))),
            ),
        };
        let mut arguments: Vec<Argument> = layout.iter().map(argument).gather();
        arguments.put_all(dirt.map(|dirt| (Slot::Covariant, Term::Dirt(dirt))));
        let head = match owner {
            Owner::Type(id) => Head::Named(id),
            Owner::Interface(id) => Head::Instance(id),
            Owner::Operation(id) => Head::Operation(id),
        };
        self.graph.construct(head, &arguments)
    }

    fn hidden(&mut self, owner: Owner, index: usize, gap: Gap, polarity: Polarity) -> Term {
        let is_opaque =
            matches!(owner, Owner::Type(id) if self.declarations.types[id].openness == Openness::Opaque);
        match &mut self.omitted {
            Omitted::Hidden(own) if own.group.contains(&owner) => {
                own.parameters.get(self.graph, index, gap.kind)
            }
            Omitted::Hidden(own) => own.mention(self.graph, gap),
            Omitted::Fixed { handles: Some(handles), .. } if is_opaque => {
                *handles.entry((owner, index)).or_insert_with(|| self.graph.fresh_term(gap.kind, GLOBAL))
            }
            _ => self.omitted(gap.kind, polarity),
        }
    }

    fn omitted(&mut self, kind: Kind, polarity: Polarity) -> Term {
        match (&mut self.omitted, kind, polarity) {
            (Omitted::Hidden(own), ..) => own.own(self.graph, kind),
            (Omitted::Fixed { positive, .. }, Kind::Dirt, Polarity::Positive) => Term::Dirt(*positive),
            (Omitted::Fixed { negative, .. }, Kind::Dirt, Polarity::Negative) => Term::Dirt(*negative),
            _ => self.graph.fresh_term(kind, self.level()),
        }
    }

    fn omitted_dirt(&mut self, polarity: Polarity) -> Dirt {
        dirt_of(self.omitted(Kind::Dirt, polarity))
    }

    fn dirty(&mut self, ty: &TypeExpr, dirt: &Option<DirtExpr>, polarity: Polarity) -> (Type, Dirt) {
        let ty = self.ty(ty, polarity);
        match dirt {
            Some(dirt) => (ty, self.dirt(dirt, polarity)),
            None => (ty, self.omitted_dirt(polarity)),
        }
    }

    /// The load of the atom of `id` in `dirt`, if it has one. In its own signature, an operation without
    /// arguments has its own parameters.
    fn load(&mut self, id: OperationId, dirt: &DirtExpr, polarity: Polarity) -> Option<Type> {
        let (owner, kinds) =
            (Owner::Operation(id), self.declarations.operations[id].kinds.iter().enumerate());
        let declared: Vec<_> = match (dirt.arguments.iter().find(|(given, _)| *given == id), &self.omitted) {
            (Some((_, arguments)), _) => self.declared(owner, arguments, polarity),
            (None, Omitted::Hidden(own)) if own.group.contains(&owner) => {
                kinds.map(|(index, &kind)| self.parameters.get(self.graph, index, kind)).gather()
            }
            (None, _) => kinds.map(|(_, &kind)| self.omitted(kind, polarity)).gather(),
        };
        (!self.layouts[&owner].is_empty())
            .then(|| self.applied(owner, &declared, None, polarity).or_from(self.origin))
    }

    fn dirt(&mut self, expr: &DirtExpr, polarity: Polarity) -> Dirt {
        let first = self.row(expr, polarity);
        let Some(other) = expr.and.as_ref().map(|other| Term::Dirt(self.dirt(other, polarity))) else {
            return first;
        };
        // A rigid dirt cannot be an intersection, so under a quantifier the first part stands for the whole.
        if [Term::Dirt(first), other].iter().any(|&part| self.graph.level(part) == GENERIC) {
            return first;
        }
        let whole = self.graph.fresh_dirt(self.level());
        [Term::Dirt(first), other]
            .into_iter()
            .for_each(|part| self.bound(Term::Dirt(whole), Polarity::Negative, part));
        whole
    }

    /// One pair of braces.
    fn row(&mut self, expr: &DirtExpr, polarity: Polarity) -> Dirt {
        let operations = expr.atoms.iter().filter_map(|atom| match atom {
            DeclaredAtom::Operation(id) => Some(*id),
            _ => None,
        });
        let loads: Vec<_> = operations.filter_map(|id| self.load(id, expr, polarity)).gather();
        let mut written = self.graph.load_dirt(&loads, Dirt::PURE.with_origin(self.origin));
        written = self.graph.extend_dirt(expr.atoms.iter().copied().map(Atom::Declared), written);
        let mut variables = Vec::new();
        for &index in &expr.params {
            let member = dirt_of(self.parameters.get(self.graph, index, Kind::Dirt));
            written = self.graph.extend_dirt(self.graph.atoms(member.atoms).iter().copied(), written);
            variables.put_all(member.tail.map(|tail| (!self.is_quantifier(index), tail)));
        }
        // The others flow into the first, which does least harm if that is a quantifier: each use has its own.
        variables.arrange();
        variables.dedup();
        let variables: Vec<_> = variables.into_iter().map(|(_, tail)| tail).gather();
        let Some(&first) = variables.first() else { return written };

        let is_generic =
            [written, first.into()].iter().any(|&part| self.graph.level(Term::Dirt(part)) == GENERIC);
        // Each use of a quantified join may widen it, which is sound only where nothing flows into it.
        let is_proved = match &self.omitted {
            Omitted::Inferred(_) => true,
            Omitted::Hidden(own) => {
                own.group.iter().all(|owner| matches!(owner, Owner::Type(_)))
                    && expr.params.iter().all(|&index| self.is_quantifier(index))
            }
            Omitted::Fixed { .. } => false,
        };
        let is_result =
            is_proved && polarity == Polarity::Positive && (self.sides == Sides::One || !is_generic);
        let is_join = is_result && (variables.len() > 1 || !loads.is_empty());
        match (is_join, is_generic) {
            (true, true) => self.graph.generic_sum(&variables, Some(written)),
            (true, false) => {
                let (whole, parts) =
                    (self.graph.fresh_dirt(self.level()), variables.into_iter().map(Dirt::from));
                parts
                    .chain([written])
                    .for_each(|part| self.bound(Term::Dirt(whole), Polarity::Positive, Term::Dirt(part)));
                whole
            }
            (false, true) if variables.len() > 1 => {
                let sum = self.graph.generic_sum(&variables, None);
                self.graph.sum(written, sum)
            }
            (false, _) => {
                variables.into_iter().fold(written, |sum, variable| self.graph.sum(sum, variable.into()))
            }
        }
    }
}

fn dirt_of(term: Term) -> Dirt {
    term.as_dirt().expect("name resolution checks kinds")
}
