//! The types and dirts that annotate the core.
//!
//! They stay in the graph that inference built, where equal parts are shared, and are written out only
//! when someone asks. The type of a binder is the least solution of its constraints.

use super::{Program, VarId};
use crate::declarations::Base;
use crate::source::Span;
use crate::types::{Description, Dirt, Graph, Names, Polarity, Signatures, Term, Unconstrained};

pub type TypeId = crate::types::Type;

/// The type and dirt variables that a `let` abstracts over. Each may have an upper bound.
#[derive(Clone, Debug, Default)]
pub struct Generics(pub Vec<Term>);

/// Those of the variables that occur in the type of a use, each with the type or dirt that it stands for.
#[derive(Clone, Debug, Default)]
pub struct Instantiation(pub Vec<(Term, Term)>);

/// The annotation `'a 'e. ty` of a recursive function.
#[derive(Clone, Debug)]
pub struct Polytype {
    pub quantifiers: Vec<Term>,
    pub ty: TypeId,
    /// The rigid variables at which the function is shown to have the type.
    pub rigids: Instantiation,
    /// The instance of it that the enclosing `let rec` abstracts over again.
    pub arguments: Instantiation,
}

/// The type of a computation: what it gives, and what it may perform.
#[derive(Clone, Copy, Debug)]
pub struct Dirty {
    pub ty: TypeId,
    pub dirt: Dirt,
}

/// `input => output`. The clauses give `answer`, which `finally` turns into `output`.
#[derive(Clone, Copy, Debug)]
pub struct HandlerType {
    pub input: Dirty,
    pub answer: Dirty,
    pub output: Dirty,
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    pub graph: Graph,
    pub signatures: Signatures,
    /// Each place outside the prelude where a variable is used.
    pub mentions: Vec<(Span, VarId)>,
}

impl Types {
    /// The base type that every value of type `ty` is certain to have, in every instantiation.
    pub fn base(&self, ty: TypeId) -> Option<Base> {
        self.graph.certain_base(ty)
    }

    /// Whether `ty` mentions a type variable, `top` or `empty`, so that one value may serve at
    /// several representations.
    pub fn is_polymorphic(&self, ty: TypeId) -> bool {
        self.graph.is_polymorphic(ty)
    }
}

impl Program {
    /// The principal type of a top-level variable or expression, in its simplest form.
    pub fn describe(&self, ty: TypeId) -> Description {
        self.types.graph.describe(ty, Dirt::PURE, Polarity::Positive, Unconstrained::Extreme).0
    }

    /// The same in the printed format.
    pub fn show_type(&self, ty: TypeId) -> String {
        Names::new(&self.declarations, None).show(&self.describe(ty))
    }

    /// As much of that as a comment has use for.
    pub fn sketch_type(&self, ty: TypeId) -> String {
        const PARTS: usize = 200;
        let (graph, style) = (&self.types.graph, Unconstrained::Extreme);
        let (description, _) = graph.describe_within(PARTS, ty, Dirt::PURE, Polarity::Positive, style);
        Names::new(&self.declarations, None).show(&description)
    }
}
