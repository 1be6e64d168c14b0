//! Algebraic subtyping with dirts, apart from any syntax: the graph of types and their bounds, the
//! solver that keeps it consistent, the simplifier, and types as people read them.

mod automaton;
mod biunify;
mod cover;
mod describe;
mod description;
mod dirt;
mod dirt_state;
mod flow;
mod instantiate;
mod journal;
mod measure;
mod minimise;
mod print;
mod scheme;
mod signatures;
mod solution;
mod sources;
mod trail;

use std::rc::Rc;

use la_arena::{Arena, Idx};

use crate::collections::{FxHashSet, Gather};
use crate::declarations::{Base, InterfaceId, Kind, OperationId, TypeDeclId};
pub use biunify::Clash;
pub use describe::Unconstrained;
pub use description::{Description, Effect, Effects, Parameter, Row};
use dirt::Role;
pub use dirt::{Atom, AtomSet, Dirt, DirtVariable, Load};
pub use instantiate::Substitution;
pub use journal::Checkpoint;
pub use measure::{MAX_TYPE_SIZE, Measure, TooLarge};
pub use print::Names;
pub use scheme::{Restriction, Scheme};
pub use signatures::{CallSignature, DataSignature, InterfaceSignature, Signatures};
pub use solution::{DirtMeaning, Meaning};
pub use sources::{Root, Source};
pub use trail::{Nesting, Passage, StepId, Trail};

/// How many `let`s and scopes enclose the place where a variable was made. The bounds of a variable
/// never mention anything of a higher level than its own.
pub type Level = u32;

/// The level of what lasts as long as the program, and is never generalised.
pub const GLOBAL: Level = 0;

/// The level of the variables of a scheme, which each use copies.
pub const GENERIC: Level = Level::MAX;

/// Positive types describe what is produced, and negative ones what is required.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Polarity {
    Positive,
    Negative,
}

impl std::ops::Not for Polarity {
    type Output = Polarity;

    fn not(self) -> Polarity {
        match self {
            Polarity::Positive => Polarity::Negative,
            Polarity::Negative => Polarity::Positive,
        }
    }
}

type NodeId = Idx<Node>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type {
    node: NodeId,
    /// Where a value of this type is made, or required.
    pub origin: Trail,
}

impl Type {
    /// The same type, with `origin` unless it has one already.
    pub fn or_from(self, origin: Trail) -> Type {
        if self.origin == Trail::NONE { Type { origin, ..self } } else { self }
    }
}

/// What a type constructor is applied to, and what a variable stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    Type(Type),
    Dirt(Dirt),
}

impl Term {
    pub fn without_origin(self) -> Term {
        match self {
            Term::Type(ty) => Term::Type(Type { origin: Trail::NONE, ..ty }),
            Term::Dirt(dirt) => Term::Dirt(Dirt { origin: Trail::NONE, ..dirt }),
        }
    }

    pub fn as_type(self) -> Option<Type> {
        match self {
            Term::Type(ty) => Some(ty),
            Term::Dirt(_) => None,
        }
    }

    pub fn as_dirt(self) -> Option<Dirt> {
        match self {
            Term::Type(_) => None,
            Term::Dirt(dirt) => Some(dirt),
        }
    }
}

/// Something unknown that means nothing below its level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rigid {
    level: Level,
    about: Idx<(Rc<str>, Sort)>,
    /// The construct that binds it.
    pub origin: Trail,
}

/// What a rigid name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// The atom of a `runscope`.
    Scope,
    /// The atom of a local instance.
    Instance,
    /// The answer type and the dirt of the computation that `new` captures. Its operations have the arguments
    /// that they have in this dirt, which is the one outside the `runscope`.
    Rest(Dirt),
    /// A type or a dirt that the code at hand must work for, whichever it is.
    Variable(Kind),
}

/// The heads of the parts of a written union or intersection, with `None` for a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Heads(u32);

/// The outermost constructor of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    Top,
    Empty,
    Base(Base),
    Tuple(usize),
    /// Its arguments are the parameter, the result and the dirt.
    Function,
    /// Its arguments are the type and the dirt that go in, then those that come out.
    Handler,
    Named(TypeDeclId),
    /// Its arguments are those of the interface, then the dirt of its operations.
    Instance(InterfaceId),
    /// Its arguments are its own dirt, what the handlers of its instances may perform, and what is performed
    /// outside it.
    Scope,
    /// Its arguments are what is written, what is read, and the dirt of doing either.
    Array,
    Rigid(Rigid),
    /// The arguments of an operation's atom in a dirt. No value has this type.
    Operation(OperationId),
    /// A union (if positive) or an intersection that an annotation spells, of its arguments.
    Lattice(Polarity, Heads),
}

/// How subtyping treats an argument of a constructor, and whether people see it.
///
/// An invariant parameter is two arguments, a `Written` and then a `Covariant` one. That keeps types a
/// lattice: any two with the same head have a union and an intersection with that head.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Covariant,
    Contravariant,
    Written,
    HiddenCovariant,
    HiddenContravariant,
}

impl Slot {
    /// The polarity of this argument in a type of polarity `outer`.
    pub fn within(self, outer: Polarity) -> Polarity {
        match self {
            Slot::Covariant | Slot::HiddenCovariant => outer,
            Slot::Contravariant | Slot::Written | Slot::HiddenContravariant => !outer,
        }
    }

    fn is_hidden(self) -> bool {
        matches!(self, Slot::HiddenCovariant | Slot::HiddenContravariant)
    }
}

pub type Argument = (Slot, Term);

#[derive(Clone, Debug)]
pub struct Node {
    level: Level,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Variable(Box<Variable>),
    Constructed(Head, Rc<[Argument]>),
}

/// Every lower bound has been constrained by every upper one. A constraint between two variables is
/// kept by only one of them, whose level is not the lower.
#[derive(Clone, Debug, Default)]
struct Variable {
    lower: Vec<Bound>,
    upper: Vec<Bound>,
    /// Once the enclosing `let` is generalised: the types in its scheme that flow in here.
    inputs: Vec<Type>,
    /// Whether a scheme abstracts over it, rather than using it to write a union or a cycle.
    quantified: bool,
    /// How many joins of lower bounds it lies within.
    join_depth: u8,
}

impl Variable {
    fn bounds(&self, polarity: Polarity) -> &[Bound] {
        match polarity {
            Polarity::Positive => &self.lower,
            Polarity::Negative => &self.upper,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Bound {
    ty: Type,
    trail: Trail,
}

/// All the types and dirts of a program, with the constraints between them.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Arena<Node>,
    dirts: Arena<dirt::Bounds>,
    sets: dirt::AtomSets,
    trails: trail::Trails,
    rigids: Arena<(Rc<str>, Sort)>,
    heads: FxHashSet<Vec<Option<Head>>>,
    history: biunify::History,
    journal: Vec<journal::Change>,
}

/// The heads without arguments. Each has one node, at its index here.
const CONSTANTS: [Head; 8] = [
    Head::Top,
    Head::Empty,
    Head::Base(Base::Bool),
    Head::Base(Base::Char),
    Head::Base(Base::Float),
    Head::Base(Base::Int),
    Head::Base(Base::String),
    Head::Base(Base::Unit),
];

impl Default for Graph {
    fn default() -> Self {
        let constant = |head| Node { level: GLOBAL, shape: Shape::Constructed(head, Rc::new([])) };
        Graph {
            nodes: CONSTANTS.into_iter().map(constant).collect(),
            dirts: Arena::new(),
            sets: dirt::AtomSets::default(),
            trails: trail::Trails::default(),
            rigids: Arena::new(),
            heads: FxHashSet::default(),
            history: biunify::History::default(),
            journal: Vec::new(),
        }
    }
}

impl Graph {
    pub fn fresh(&mut self, level: Level) -> Type {
        let node = self.nodes.alloc(Node { level, shape: Shape::Variable(Box::default()) });
        Type { node, origin: Trail::NONE }
    }

    /// A variable that a scheme or a signature abstracts over.
    pub fn quantifier(&mut self, kind: Kind) -> Term {
        let term = self.fresh_term(kind, GENERIC);
        match term {
            Term::Type(ty) => self.variable_mut(ty.node).quantified = true,
            Term::Dirt(dirt) => {
                dirt.tail.into_iter().for_each(|tail| self.dirts[tail].role = Role::Quantifier)
            }
        }
        term
    }

    pub fn fresh_term(&mut self, kind: Kind, level: Level) -> Term {
        match kind {
            Kind::Type => Term::Type(self.fresh(level)),
            Kind::Dirt => Term::Dirt(self.fresh_dirt(level)),
        }
    }

    pub fn rigid(&mut self, level: Level, name: &str, sort: Sort, origin: Trail) -> Rigid {
        Rigid { level, about: self.rigids.alloc((name.into(), sort)), origin }
    }

    pub fn rigid_name(&self, rigid: Rigid) -> &str {
        &self.rigids[rigid.about].0
    }

    pub fn sort(&self, rigid: Rigid) -> Sort {
        self.rigids[rigid.about].1
    }

    /// The type or the dirt that is just `rigid`.
    pub fn rigid_term(&mut self, rigid: Rigid, kind: Kind) -> Term {
        match kind {
            Kind::Type => Term::Type(self.constant(Head::Rigid(rigid)).or_from(rigid.origin)),
            Kind::Dirt => Term::Dirt(
                self.extend_dirt([Atom::Local(rigid)], Dirt { origin: rigid.origin, ..Dirt::PURE }),
            ),
        }
    }

    /// The union (if positive) or the intersection of `parts`, as a type that may stand on either side of a
    /// constraint.
    pub fn lattice(&mut self, polarity: Polarity, parts: &[Type]) -> Type {
        let heads = parts.iter().map(|&part| self.head(part)).gather();
        let heads = Heads(self.heads.insert_full(heads).0 as u32);
        let arguments: Vec<_> = parts.iter().map(|&part| (Slot::Covariant, Term::Type(part))).gather();
        self.construct(Head::Lattice(polarity, heads), &arguments)
    }

    /// Makes the fresh `variable` stand for `body`, which may mention it.
    pub fn tie(&mut self, variable: Type, body: Type) {
        if self.nodes[variable.node].level == GENERIC {
            let Variable { lower, upper, .. } = self.variable_mut(variable.node);
            [lower, upper].into_iter().for_each(|bounds| bounds.push(Bound { ty: body, trail: Trail::NONE }));
        } else {
            self.constrain(Term::Type(body), Term::Type(variable), Trail::NONE);
            self.constrain(Term::Type(variable), Term::Type(body), Trail::NONE);
        }
    }

    pub fn construct(&mut self, head: Head, arguments: &[Argument]) -> Type {
        let node = match CONSTANTS.iter().position(|&constant| constant == head) {
            Some(index) => Idx::from_raw((index as u32).into()),
            None => {
                let own = if let Head::Rigid(rigid) = head { rigid.level } else { GLOBAL };
                let level = arguments.iter().map(|&(_, term)| self.level(term)).fold(own, Level::max);
                self.nodes.alloc(Node { level, shape: Shape::Constructed(head, arguments.into()) })
            }
        };
        Type { node, origin: Trail::NONE }
    }

    pub fn constant(&mut self, head: Head) -> Type {
        self.construct(head, &[])
    }

    pub fn base(&mut self, base: Base) -> Type {
        self.constant(Head::Base(base))
    }

    pub fn tuple(&mut self, parts: &[Type]) -> Type {
        let arguments: Vec<_> = parts.iter().map(|&part| (Slot::Covariant, Term::Type(part))).gather();
        self.construct(Head::Tuple(parts.len()), &arguments)
    }

    /// A list or an option.
    pub fn container(&mut self, id: TypeDeclId, content: Type) -> Type {
        self.construct(Head::Named(id), &[(Slot::Covariant, Term::Type(content))])
    }

    pub fn function(&mut self, parameter: Type, result: Type, dirt: Dirt) -> Type {
        let arguments = [
            (Slot::Contravariant, Term::Type(parameter)),
            (Slot::Covariant, Term::Type(result)),
            (Slot::Covariant, Term::Dirt(dirt)),
        ];
        self.construct(Head::Function, &arguments)
    }

    pub fn handler(&mut self, input: (Type, Dirt), output: (Type, Dirt)) -> Type {
        let arguments = [
            (Slot::Contravariant, Term::Type(input.0)),
            (Slot::Contravariant, Term::Dirt(input.1)),
            (Slot::Covariant, Term::Type(output.0)),
            (Slot::Covariant, Term::Dirt(output.1)),
        ];
        self.construct(Head::Handler, &arguments)
    }

    /// `own` is the dirt of using the scope, and `allowed` what the handlers of its instances may perform.
    /// `outside` has the operations that get out of its `runscope`.
    pub fn scope(&mut self, own: Dirt, allowed: Dirt, outside: Dirt) -> Type {
        let slots = [Slot::Covariant, Slot::HiddenContravariant, Slot::HiddenCovariant];
        let arguments: Vec<_> = slots.into_iter().zip([own, allowed, outside].map(Term::Dirt)).gather();
        self.construct(Head::Scope, &arguments)
    }

    pub fn array(&mut self, element: Type, dirt: Dirt) -> Type {
        let arguments = [
            (Slot::Written, Term::Type(element)),
            (Slot::Covariant, Term::Type(element)),
            (Slot::Covariant, Term::Dirt(dirt)),
        ];
        self.construct(Head::Array, &arguments)
    }

    /// The head and the arguments of `ty`, unless it is a variable.
    pub fn constructed(&self, ty: Type) -> Option<(Head, &Rc<[Argument]>)> {
        match &self.nodes[ty.node].shape {
            Shape::Variable(_) => None,
            Shape::Constructed(head, arguments) => Some((*head, arguments)),
        }
    }

    /// The parameter, the result and the dirt, if the head of `ty` is that of a function.
    pub fn as_function(&self, ty: Type) -> Option<(Type, Type, Dirt)> {
        match self.constructed(ty).map(|(head, arguments)| (head, &arguments[..]))? {
            (Head::Function, &[(_, Term::Type(from)), (_, Term::Type(to)), (_, Term::Dirt(dirt))]) => {
                Some((from, to, dirt))
            }
            _ => None,
        }
    }

    /// What the head of `ty` is applied to. A variable has nothing.
    pub fn arguments(&self, ty: Type) -> impl Iterator<Item = Term> {
        self.constructed(ty).into_iter().flat_map(|(_, arguments)| arguments.iter().map(|&(_, term)| term))
    }

    /// `None` for a variable.
    pub fn head(&self, ty: Type) -> Option<Head> {
        self.constructed(ty).map(|(head, _)| head)
    }

    /// The highest level of anything that `term` mentions.
    pub fn level(&self, term: Term) -> Level {
        match term {
            Term::Type(ty) => self.nodes[ty.node].level,
            Term::Dirt(dirt) => {
                let others = [
                    dirt.tail.map(|tail| self.dirts[tail].level),
                    dirt.arguments.map(|it| self.nodes[it].level),
                ];
                others.into_iter().flatten().fold(self.sets.level(dirt.atoms), Level::max)
            }
        }
    }

    /// Calls `visit` with each variable in `term` and the polarity that it has there.
    pub fn each_variable(&self, term: Term, polarity: Polarity, visit: &mut impl FnMut(Term, Polarity)) {
        match term {
            Term::Type(ty) => match self.constructed(ty) {
                None => visit(Term::Type(Type { origin: Trail::NONE, ..ty }), polarity),
                Some((_, arguments)) => {
                    for &(slot, argument) in arguments.iter() {
                        self.each_variable(argument, slot.within(polarity), visit);
                    }
                }
            },
            Term::Dirt(dirt) => {
                self.loads(dirt).for_each(|(_, load)| self.each_variable(Term::Type(load), polarity, visit));
                let join = dirt.tail.map(|tail| &self.dirts[tail]).filter(|it| it.role == Role::Join);
                for held in join.iter().flat_map(|join| &join.atoms) {
                    if let Load::Arguments(load) = held.load {
                        self.each_variable(Term::Type(load), polarity, visit);
                    }
                }
                let members =
                    dirt.tail.iter().flat_map(|&tail| &self.dirts[tail].lower).filter_map(|edge| edge.end);
                members.chain(dirt.tail).for_each(|variable| visit(Term::Dirt(variable.into()), polarity));
            }
        }
    }

    fn variable(&self, node: NodeId) -> Option<&Variable> {
        match &self.nodes[node].shape {
            Shape::Variable(variable) => Some(variable),
            Shape::Constructed(..) => None,
        }
    }

    fn variable_mut(&mut self, node: NodeId) -> &mut Variable {
        match &mut self.nodes[node].shape {
            Shape::Variable(variable) => variable,
            Shape::Constructed(..) => unreachable!("only variables have bounds"),
        }
    }
}
