//! The printed form of types.

use super::{Description, Effect, Effects, Parameter, Row};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::Place;
use crate::declarations::{Declarations, DeclaredAtom};

impl Description {
    fn precedence(&self) -> Precedence {
        match self {
            Description::Handler(..) => Precedence::Handler,
            Description::Function(..) => Precedence::Function,
            Description::Union(_) | Description::Intersection(_) => Precedence::Lattice,
            Description::Tuple(_) => Precedence::Product,
            _ => Precedence::Application,
        }
    }
}

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Handler,
    Function,
    Lattice,
    Product,
    Application,
}

/// Prints types, naming their variables in order of first appearance.
pub struct Names<'a> {
    declarations: &'a Declarations,
    /// Names are written as they would be there.
    place: Place,
    types: FxHashMap<usize, usize>,
    dirts: FxHashMap<usize, usize>,
    /// Set while parts are printed only to be sorted: variables get no names, and parts stay in order.
    sorting: bool,
}

impl<'a> Names<'a> {
    pub fn new(declarations: &'a Declarations, place: Place) -> Self {
        Names {
            declarations,
            place,
            types: FxHashMap::default(),
            dirts: FxHashMap::default(),
            sorting: false,
        }
    }

    pub fn show(&mut self, ty: &Description) -> String {
        self.at(ty, Precedence::Handler)
    }

    /// `type ! {dirt}`, or the type alone if the dirt is empty.
    pub fn show_dirty(&mut self, ty: &Description, effects: &Effects) -> String {
        if effects.is_pure() { self.show(ty) } else { self.dirty(ty, effects, Precedence::Lattice) }
    }

    pub fn show_parameter(&mut self, parameter: &Parameter) -> String {
        match parameter {
            Parameter::Type(ty) => self.show(ty),
            Parameter::Dirt(effects) => self.effects(effects),
        }
    }

    fn at(&mut self, ty: &Description, least: Precedence) -> String {
        let text = self.bare(ty);
        if ty.precedence() < least { format!("({text})") } else { text }
    }

    fn bare(&mut self, ty: &Description) -> String {
        match ty {
            Description::Variable(variable) => self.variable(*variable),
            Description::Unknown => "_".into(),
            Description::Top => "top".into(),
            Description::Empty => "empty".into(),
            Description::Answer => "<answer>".into(),
            Description::Rigid(name) => name.clone(),
            Description::Base(base) => base.name().into(),
            Description::Tuple(parts) => self.separated(parts.iter(), " * ", Precedence::Application),
            Description::Function(from, to, effects) => {
                let from = self.at(from, Precedence::Lattice);
                format!("{from} -> {}", self.dirty(to, effects, Precedence::Function))
            }
            Description::Handler(from, handled, to, effects) => {
                let from = self.dirty(from, handled, Precedence::Lattice);
                format!("{from} => {}", self.dirty(to, effects, Precedence::Lattice))
            }
            Description::Named(id, parameters) => {
                self.applied(parameters, &self.declarations.type_name(self.place, *id))
            }
            Description::Instance(id, parameters, effects)
                if self.declarations.is_state(*id) && self.is_short("ref", effects) =>
            {
                self.applied(parameters, "ref")
            }
            Description::Array(element, effects) if self.is_short("array", effects) => {
                format!("{} array", self.at(element, Precedence::Application))
            }
            Description::Instance(id, parameters, effects) => {
                let interface = self.applied(parameters, &self.declarations.interface_name(self.place, *id));
                format!("({interface}, {}) inst", self.effects(effects))
            }
            Description::Scope(effects) => format!("{} scope", self.effects(effects)),
            Description::Array(element, effects) => {
                format!("({}, {}) array", self.show(element), self.effects(effects))
            }
            Description::Union(parts) => self.lattice(parts, " | "),
            Description::Intersection(parts) => self.lattice(parts, " & "),
            Description::Recursive(body, variable) => {
                format!("({} as {})", self.show(body), self.variable(*variable))
            }
        }
    }

    /// Whether `name` can stand for a reference or an array with these `effects`.
    fn is_short(&self, name: &str, effects: &Effects) -> bool {
        let global = Row { atoms: vec![Effect::Declared(DeclaredAtom::Global)], variables: Vec::new() };
        effects.0 == [global]
            && self.declarations.types.values().all(|declared| {
                declared.name != name || self.declarations.modules.place(declared.span) != self.place
            })
    }

    /// A `!` belongs to the nearest arrow on its left, so an arrow before one needs parentheses.
    fn dirty(&mut self, ty: &Description, effects: &Effects, if_pure: Precedence) -> String {
        if effects.is_pure() {
            return self.at(ty, if_pure);
        }
        format!("{} ! {}", self.at(ty, Precedence::Lattice), self.effects(effects))
    }

    fn separated<'d>(
        &mut self,
        parts: impl Iterator<Item = &'d Description>,
        by: &str,
        least: Precedence,
    ) -> String {
        parts.map(|part| self.at(part, least)).gather::<Vec<_>>().join(by)
    }

    /// Variables first, then the rest in alphabetical order.
    fn lattice(&mut self, parts: &[Description], operator: &str) -> String {
        let mut parts: Vec<_> = parts.iter().gather();
        if !self.sorting {
            self.sorting = true;
            parts.arrange_by_key(|part| match part {
                Description::Variable(variable) => {
                    Ok(self.types.get(variable).copied().unwrap_or(usize::MAX))
                }
                other => Err(self.bare(other)),
            });
            self.sorting = false;
        }
        self.separated(parts.into_iter(), operator, Precedence::Product)
    }

    fn applied(&mut self, parameters: &[Parameter], name: &str) -> String {
        match parameters {
            [] => name.into(),
            [Parameter::Type(only)] => format!("{} {name}", self.at(only, Precedence::Application)),
            [Parameter::Dirt(only)] => format!("{} {name}", self.effects(only)),
            _ => {
                let parameters: Vec<_> =
                    parameters.iter().map(|parameter| self.show_parameter(parameter)).gather();
                format!("({}) {name}", parameters.join(", "))
            }
        }
    }

    fn variable(&mut self, variable: usize) -> String {
        if self.sorting {
            return "'".into();
        }
        let next = self.types.len();
        let index = *self.types.entry(variable).or_insert(next);
        // After `'z` come `'aa`, `'ab` and so on: a digit would make `'e1` ambiguous.
        let digits = std::iter::successors(Some(index), |rest| (rest / 26).checked_sub(1));
        let mut name: Vec<_> = digits.map(|digit| char::from(b'a' + (digit % 26) as u8)).gather();
        name.push('\'');
        name.into_iter().rev().gather()
    }

    /// `'e1`, without braces.
    fn dirt_variable(&mut self, variable: usize) -> String {
        if self.sorting {
            return "'".into();
        }
        let next = self.dirts.len();
        format!("'e{}", *self.dirts.entry(variable).or_insert(next) + 1)
    }

    fn effects(&mut self, effects: &Effects) -> String {
        if effects.is_pure() {
            return "{}".into();
        }
        let rows = effects.0.iter().map(|row| {
            let mut atoms: Vec<_> =
                row.atoms.iter().map(|atom| (atom.name(self.declarations, self.place), atom)).gather();
            atoms.arrange_by_key(|(name, _)| {
                let base = name.rsplit('.').next().unwrap_or(name);
                (name.starts_with('\''), base.to_lowercase(), base.to_owned(), name.clone())
            });
            let atom = |(name, atom): (String, &Effect)| match atom {
                Effect::Applied(_, parameters) => self.applied(parameters, &name),
                _ => name,
            };
            let mut parts: Vec<_> = atoms.into_iter().map(atom).gather();
            let mut variables = row.variables.clone();
            variables.arrange_by_key(|variable| self.dirts.get(variable).copied().unwrap_or(usize::MAX));
            parts.put_all(variables.into_iter().map(|variable| self.dirt_variable(variable)));
            format!("{{{}}}", parts.join(", "))
        });
        rows.gather::<Vec<_>>().join(" & ")
    }
}
