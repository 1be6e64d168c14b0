//! Types as trees, as people and the macro see them.

use super::{Graph, Head, Polarity, Sort};
use crate::collections::Gather;
use crate::declarations::Place;
use crate::declarations::{Base, Declarations, DeclaredAtom, InterfaceId, OperationId, TypeDeclId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Description {
    /// The number only tells variables apart.
    Variable(usize),
    /// A part that does not matter, or that there is no room for: `_`.
    Unknown,
    Top,
    Empty,
    Base(Base),
    Tuple(Vec<Description>),
    Function(Box<Description>, Box<Description>, Effects),
    Handler(Box<Description>, Effects, Box<Description>, Effects),
    Named(TypeDeclId, Vec<Parameter>),
    Instance(InterfaceId, Vec<Parameter>, Effects),
    Scope(Effects),
    Array(Box<Description>, Effects),
    /// What a scope returns, as the handler of one of its instances sees it.
    Answer,
    /// A variable that the code at hand must work for, by name.
    Rigid(String),
    Union(Vec<Description>),
    Intersection(Vec<Description>),
    /// `(t as 'a)`
    Recursive(Box<Description>, usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parameter {
    Type(Description),
    Dirt(Effects),
}

/// A dirt: the intersection of its rows. Only one that is required can have more than one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Effects(pub Vec<Row>);

/// A union of atoms and variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Row {
    pub atoms: Vec<Effect>,
    pub variables: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    Declared(DeclaredAtom),
    /// An operation with parameters.
    Applied(OperationId, Vec<Parameter>),
    /// A scope, a local instance or something unknown, by name.
    Local(String),
}

impl Effect {
    /// As it is written in `place`.
    pub fn name(&self, declarations: &Declarations, place: Place) -> String {
        match *self {
            Effect::Declared(DeclaredAtom::Operation(id)) | Effect::Applied(id, _) => {
                declarations.operation_name(place, id)
            }
            Effect::Declared(DeclaredAtom::Instance(id)) => {
                let instance = &declarations.instances[id];
                declarations.modules.spell(place, &instance.name, instance.span)
            }
            Effect::Declared(DeclaredAtom::Global) => "Global".to_owned(),
            Effect::Declared(DeclaredAtom::Rust) => "Rust".to_owned(),
            Effect::Local(ref name) => name.clone(),
        }
    }

    /// The atom of `id` with the arguments that people see.
    pub(super) fn applied(id: OperationId, arguments: Vec<Parameter>) -> Effect {
        if arguments.is_empty() {
            Effect::Declared(DeclaredAtom::Operation(id))
        } else {
            Effect::Applied(id, arguments)
        }
    }
}

impl Effects {
    pub fn is_pure(&self) -> bool {
        self.0.iter().any(|row| *row == Row::default())
    }

    /// The atoms that it names. For the dirt of a result, these are what the call may perform.
    pub fn atoms(&self) -> impl Iterator<Item = &Effect> {
        self.0.iter().flat_map(|row| &row.atoms)
    }
}

/// The type with `head` and the arguments that people see.
pub(super) fn constructed(graph: &Graph, head: Head, mut arguments: Vec<Parameter>) -> Description {
    let dirt = |arguments: &mut Vec<Parameter>| match arguments.pop() {
        Some(Parameter::Dirt(effects)) => effects,
        _ => unreachable!("this argument of {head:?} is a dirt"),
    };
    let ty = |arguments: &mut Vec<Parameter>| match arguments.pop() {
        Some(Parameter::Type(ty)) => Box::new(ty),
        _ => unreachable!("this argument of {head:?} is a type"),
    };
    let rest = &mut arguments;
    match head {
        Head::Top => Description::Top,
        Head::Empty => Description::Empty,
        Head::Rigid(rigid) if matches!(graph.sort(rigid), Sort::Variable(_)) => {
            Description::Rigid(graph.rigid_name(rigid).into())
        }
        Head::Rigid(_) => Description::Answer,
        Head::Operation(_) => Description::Unknown,
        Head::Lattice(polarity, _) => {
            rest.reverse();
            let parts = (0..rest.len()).map(|_| *ty(rest)).gather();
            if polarity == Polarity::Positive {
                Description::Union(parts)
            } else {
                Description::Intersection(parts)
            }
        }
        Head::Base(base) => Description::Base(base),
        Head::Tuple(length) => {
            rest.reverse();
            Description::Tuple((0..length).map(|_| *ty(rest)).gather())
        }
        Head::Function => {
            let (effects, to, from) = (dirt(rest), ty(rest), ty(rest));
            Description::Function(from, to, effects)
        }
        Head::Handler => {
            let (effects, to, handled, from) = (dirt(rest), ty(rest), dirt(rest), ty(rest));
            Description::Handler(from, handled, to, effects)
        }
        Head::Named(id) => Description::Named(id, arguments),
        Head::Instance(id) => {
            let effects = dirt(rest);
            Description::Instance(id, arguments, effects)
        }
        Head::Scope => Description::Scope(dirt(rest)),
        Head::Array => {
            let (effects, element) = (dirt(rest), ty(rest));
            Description::Array(element, effects)
        }
    }
}
