//! Turns types as they are written into types of the graph.

use std::ops::Range;

use la_arena::ArenaMap;

use crate::declarations::{DirtExpr, InterfaceId, Kind, TypeArg, TypeDeclId, TypeExpr};
use crate::types::{Argument, Atom, Dirt, GENERIC, Graph, Head, Level, Polarity, Slot, Term, Trail, Type};

/// The most hidden dirt parameters that one type has. More arrows than that share them, or the number
/// could double with each declaration that uses the one before it twice.
const MAX_HIDDEN: usize = 8;

/// Which parameter of a declaration an argument of its constructor stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parameter {
    Declared(usize),
    Hidden(usize),
}

/// The arguments of a declared type's constructor, in order.
pub(super) type Layout = Vec<(Slot, Parameter)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Layouts {
    pub types: ArenaMap<TypeDeclId, Layout>,
    pub interfaces: ArenaMap<InterfaceId, Layout>,
}

/// Numbered variables, each made when it is first needed.
#[derive(Clone, Debug)]
pub(super) struct Parameters {
    pub level: Level,
    terms: Vec<Option<Term>>,
}

impl Parameters {
    pub fn new(level: Level) -> Self {
        Parameters { level, terms: Vec::new() }
    }

    pub fn get(&mut self, graph: &mut Graph, index: usize, kind: Kind) -> Term {
        self.terms.resize(self.terms.len().max(index + 1), None);
        *self.terms[index].get_or_insert_with(|| match self.level {
            GENERIC => graph.quantifier(kind),
            level => graph.fresh_term(kind, level),
        })
    }

    pub fn position(&self, term: Term) -> Option<usize> {
        self.terms.iter().position(|&known| known == Some(term))
    }
}

/// What an arrow without `!` performs.
pub(super) enum Omitted {
    /// In an annotation or a signature: a new variable at this level.
    Inferred(Level),
    /// In a group of type declarations: a hidden parameter, which the types of the group share.
    Hidden { group: Range<TypeDeclId>, parameters: Parameters, used: usize },
    /// In an extern: one dirt for the functions that Rust gives, and one for those that it is given.
    Fixed { positive: Dirt, negative: Dirt },
}

impl Omitted {
    pub fn hidden(group: Range<TypeDeclId>) -> Self {
        Omitted::Hidden { group, parameters: Parameters::new(GENERIC), used: 0 }
    }
}

pub(super) struct Converter<'a> {
    pub graph: &'a mut Graph,
    pub layouts: &'a Layouts,
    pub parameters: &'a mut Parameters,
    pub omitted: &'a mut Omitted,
    pub origin: Trail,
}

impl Converter<'_> {
    pub fn ty(&mut self, expr: &TypeExpr, polarity: Polarity) -> Type {
        let ty = match expr {
            TypeExpr::Base(base) => self.graph.base(*base),
            TypeExpr::Empty => self.graph.constant(Head::Empty),
            TypeExpr::Top => self.graph.constant(Head::Top),
            TypeExpr::Param(index) => {
                let variable = self.parameters.get(self.graph, *index, Kind::Type);
                return variable.as_type().expect("name resolution checks kinds");
            }
            TypeExpr::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.ty(part, polarity)).collect();
                self.graph.tuple(&parts)
            }
            TypeExpr::Named(id, arguments) => {
                let arguments = self.arguments(arguments, polarity);
                self.named(*id, &arguments, polarity)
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
                let (arguments, dirt) = (self.arguments(arguments, polarity), self.dirt(dirt));
                self.layouts.instance(self.graph, *id, &arguments, dirt)
            }
            TypeExpr::Scope(dirt) => {
                let (own, outside) = (self.dirt(dirt), self.omitted(!polarity));
                self.graph.scope(own, outside)
            }
            TypeExpr::Array(element, dirt) => {
                let (element, dirt) = (self.ty(element, polarity), self.dirt(dirt));
                self.graph.array(element, dirt)
            }
        };
        ty.or_from(self.origin)
    }

    pub fn arguments(&mut self, arguments: &[TypeArg], polarity: Polarity) -> Vec<Term> {
        let convert = |argument: &TypeArg| match argument {
            TypeArg::Type(ty) => Term::Type(self.ty(ty, polarity)),
            TypeArg::Dirt(dirt) => Term::Dirt(self.dirt(dirt)),
        };
        arguments.iter().map(convert).collect()
    }

    pub fn named(&mut self, id: TypeDeclId, declared: &[Term], polarity: Polarity) -> Type {
        let (layout, mut hidden) = (&self.layouts.types[id], [None; MAX_HIDDEN]);
        let argument = |&(slot, parameter): &(Slot, Parameter)| match (parameter, &mut *self.omitted) {
            (Parameter::Declared(index), _) => (slot, declared[index]),
            (Parameter::Hidden(index), Omitted::Hidden { group, parameters, .. }) if group.contains(&id) => {
                (slot, parameters.get(self.graph, index, Kind::Dirt))
            }
            (Parameter::Hidden(index), _) => {
                (slot, Term::Dirt(*hidden[index].get_or_insert_with(|| self.omitted(slot.within(polarity)))))
            }
        };
        let arguments: Vec<_> = layout.iter().map(argument).collect();
        self.graph.construct(Head::Named(id), &arguments)
    }

    fn dirty(&mut self, ty: &TypeExpr, dirt: &Option<DirtExpr>, polarity: Polarity) -> (Type, Dirt) {
        let ty = self.ty(ty, polarity);
        match dirt {
            Some(dirt) => (ty, self.dirt(dirt)),
            None => (ty, self.omitted(polarity)),
        }
    }

    fn omitted(&mut self, polarity: Polarity) -> Dirt {
        match (&mut *self.omitted, polarity) {
            (Omitted::Inferred(level), _) => self.graph.fresh_dirt(*level),
            (Omitted::Fixed { positive, .. }, Polarity::Positive) => *positive,
            (Omitted::Fixed { negative, .. }, Polarity::Negative) => *negative,
            (Omitted::Hidden { parameters, used, .. }, _) => {
                *used += 1;
                dirt_of(parameters.get(self.graph, (*used - 1) % MAX_HIDDEN, Kind::Dirt))
            }
        }
    }

    /// `d <= {'e1, 'e2}` has no principal solution, so variables that stand together are made equal.
    fn dirt(&mut self, expr: &DirtExpr) -> Dirt {
        let variables = expr.params.iter().map(|&index| self.parameters.get(self.graph, index, Kind::Dirt));
        let variables: Vec<_> = variables.collect();
        for &other in variables.iter().skip(1) {
            self.graph.constrain(variables[0], other, Trail::NONE);
            self.graph.constrain(other, variables[0], Trail::NONE);
        }
        let rest = Dirt { origin: self.origin, ..variables.first().copied().map_or(Dirt::PURE, dirt_of) };
        self.graph.extend_dirt(expr.atoms.iter().copied().map(Atom::Declared), rest)
    }
}

impl Layouts {
    pub fn converter<'a>(
        &'a self,
        graph: &'a mut Graph,
        parameters: &'a mut Parameters,
        omitted: &'a mut Omitted,
    ) -> Converter<'a> {
        Converter { graph, layouts: self, parameters, omitted, origin: Trail::NONE }
    }

    pub fn instance(&self, graph: &mut Graph, id: InterfaceId, declared: &[Term], dirt: Dirt) -> Type {
        let arguments = self.interfaces[id].iter().filter_map(|&(slot, parameter)| match parameter {
            Parameter::Declared(index) => Some((slot, declared[index])),
            Parameter::Hidden(_) => None,
        });
        let arguments: Vec<Argument> = arguments.chain([(Slot::Covariant, Term::Dirt(dirt))]).collect();
        graph.construct(Head::Instance(id), &arguments)
    }
}

fn dirt_of(term: Term) -> Dirt {
    term.as_dirt().expect("name resolution checks kinds")
}
