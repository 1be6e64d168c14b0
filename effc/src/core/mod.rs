//! The explicitly typed core: fine-grained call by value. Values do nothing and computations are
//! sequenced by `let`. Each binder has its type, a generalising `let` abstracts over type and dirt
//! variables, and each use of a variable or a constant applies them.

#[cfg(feature = "checkers")]
pub mod check;
#[cfg(feature = "checkers")]
pub mod print;
mod types;
pub mod walk;

use std::ops::RangeInclusive;
use std::rc::Rc;

use la_arena::{Arena, Idx};

use crate::collections::Gather;
use crate::declarations::{
    ConstructorId, Declarations, Depth, ExternId, FieldId, InstanceId, InterfaceId, Literal, MethodId,
    Occasion, OperationId, Primitive, Target, TypeDeclId,
};
use crate::source::Span;
pub use types::{Dirty, Generics, HandlerType, Instantiation, Polytype, TypeId, Types};

pub type VarId = Idx<Binder>;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub declarations: Declarations,
    pub types: Types,
    /// Each variable is bound once in the whole program, or once in each side of an or-pattern.
    pub binders: Arena<Binder>,
    /// The prelude's phrases, then the program's.
    pub phrases: Vec<Phrase>,
}

#[derive(Clone, Debug)]
pub struct Binder {
    /// `None` for an intermediate result.
    pub name: Option<String>,
    pub span: Span,
    pub ty: TypeId,
}

#[derive(Clone, Debug)]
pub struct Phrase {
    pub span: Span,
    pub kind: PhraseKind,
}

#[derive(Clone, Debug)]
pub enum PhraseKind {
    Definition(Binding),
    /// Its value is printed on a line, unless it is `()`.
    Expression(Computation, TypeId, Generics),
}

/// `let b1 in … let bn in last`, flat so that a long sequence is not a deep tree.
#[derive(Clone, Debug)]
pub struct Computation {
    pub bindings: Vec<Binding>,
    pub last: Step,
    /// The span of `last`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Binding {
    /// A value that does not fit the pattern is a match failure at `span`.
    Let {
        generics: Generics,
        pattern: Pattern,
        value: Rc<Computation>,
        span: Span,
    },
    Rec {
        generics: Generics,
        functions: Vec<(VarId, Rc<Lambda>)>,
    },
}

#[derive(Clone, Debug)]
pub enum Step {
    Return(Value),
    Apply(Value, Value),
    /// Has all the arguments of the primitive's signature.
    Primitive(Primitive, Vec<Value>, Instantiation),
    Field(Value, FieldId, Instantiation),
    If(Value, Rc<Computation>, Rc<Computation>),
    Match(Value, Vec<Case>),
    Perform(OperationId, Value, Instantiation),
    /// `instance#method argument`
    Invoke(Value, MethodId, Value, Instantiation),
    /// `with handler handle computation`, and the type of that computation.
    Handle(Value, Rc<Computation>, Dirty),
    RunScope(VarId, Rc<Computation>),
    /// `new interface @ scope with handler`
    New(InterfaceId, Value, Rc<Handler>, Instantiation),
    /// `handle variable : interface in body with handler`
    Local(InterfaceId, VarId, Rc<Computation>, Rc<Handler>, Instantiation),
    Check(Rc<Computation>),
    /// Runs the first each time that the second returns, or an exception leaves it.
    Protect(Rc<Computation>, Rc<Computation>, Occasion),
    /// Has one argument for each arrow along the spine of the extern's type.
    Extern(ExternId, Vec<Value>),
}

#[derive(Clone, Debug)]
pub enum Value {
    Var(VarId, Instantiation),
    Literal(Literal),
    /// Has two or more components.
    Tuple(Vec<Value>),
    /// With the type of its items.
    List(Vec<Value>, TypeId),
    /// `::` takes a pair.
    Construct(ConstructorId, Option<Box<Value>>, Instantiation),
    /// The fields in the order of their declaration. A field's own quantifiers stand for rigid variables.
    Record(TypeDeclId, Vec<Value>, Instantiation),
    Lambda(Rc<Lambda>),
    Handler(Rc<Handler>),
    Instance(InstanceId),
    /// The scope outside the whole program. Only the prelude can name it.
    GlobalScope,
}

/// `fun param -> body`. A parameter written as a pattern is a variable and a `match`.
#[derive(Clone, Debug)]
pub struct Lambda {
    pub param: VarId,
    pub result: Dirty,
    /// Only a function of a `let rec` may have one.
    pub polytype: Option<Box<Polytype>>,
    pub body: Rc<Computation>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Rc<Computation>>,
    pub body: Rc<Computation>,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Wildcard,
    Var(VarId),
    Alias(Box<Pattern>, VarId),
    Literal(Literal),
    /// Of characters. It is not empty.
    Range(RangeInclusive<u8>),
    Tuple(Vec<Pattern>),
    /// `::` takes a pair.
    Construct(ConstructorId, Option<Box<Pattern>>, Instantiation),
    /// One pattern for each field, in the order of their declaration.
    Record(TypeDeclId, Vec<Pattern>, Instantiation),
    /// Every alternative binds the same variables. The first that fits is taken: if the guard then
    /// fails, the others are not tried.
    Or(Vec<Pattern>),
}

/// The clauses written for one operation are merged into one that matches on the argument, and
/// likewise the value clauses and the `finally` clauses. A missing clause is the identity.
#[derive(Clone, Debug)]
pub struct Handler {
    pub depth: Depth,
    pub ty: HandlerType,
    pub clauses: Vec<Clause>,
    pub value: Option<Rc<Lambda>>,
    pub finally: Option<Rc<Lambda>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub target: Target,
    /// The arguments of the operation or of its interface, and a rigid variable for each quantifier of its own.
    pub instantiation: Instantiation,
    pub argument: VarId,
    pub continuation: VarId,
    pub body: Rc<Computation>,
    pub span: Span,
}

impl Computation {
    /// The value that it returns, if that is all that it does.
    pub fn as_value(&self) -> Option<&Value> {
        match (&self.bindings[..], &self.last) {
            ([], Step::Return(value)) => Some(value),
            _ => None,
        }
    }
}

impl Lambda {
    /// The parameters and the body of `fun x1 -> … -> fun xn -> body`.
    pub fn uncurry(&self) -> (Vec<VarId>, &Computation) {
        let (mut params, mut body) = (vec![self.param], &self.body);
        while let Some(Value::Lambda(inner)) = body.as_value() {
            params.push(inner.param);
            body = &inner.body;
        }
        (params, body)
    }

    /// The primitive to which it hands its parameters, if that is all that it does.
    pub fn as_primitive(&self) -> Option<Primitive> {
        let (params, body) = self.uncurry();
        let ([], Step::Primitive(primitive, arguments, _)) = (&body.bindings[..], &body.last) else {
            return None;
        };
        arguments.iter().map(Value::as_var).eq(params.into_iter().map(Some)).then_some(*primitive)
    }
}

impl Value {
    pub fn as_var(&self) -> Option<VarId> {
        if let Value::Var(variable, _) = self { Some(*variable) } else { None }
    }
}

impl Binding {
    /// The variables that it binds, from left to right.
    pub fn variables(&self) -> Vec<VarId> {
        match self {
            Binding::Let { pattern, .. } => pattern.variables(),
            Binding::Rec { functions, .. } => functions.iter().map(|&(variable, _)| variable).gather(),
        }
    }
}

impl Pattern {
    /// The variables that it binds, from left to right.
    pub fn variables(&self) -> Vec<VarId> {
        let mut variables = Vec::new();
        self.collect_variables(&mut variables);
        variables
    }

    fn collect_variables(&self, variables: &mut Vec<VarId>) {
        match self {
            Pattern::Wildcard | Pattern::Literal(_) | Pattern::Range(_) | Pattern::Construct(_, None, _) => {}
            Pattern::Var(variable) => variables.push(*variable),
            Pattern::Alias(inner, variable) => {
                inner.collect_variables(variables);
                variables.push(*variable);
            }
            Pattern::Construct(_, Some(argument), _) => argument.collect_variables(variables),
            Pattern::Tuple(parts) | Pattern::Record(_, parts, _) => {
                parts.iter().for_each(|part| part.collect_variables(variables));
            }
            Pattern::Or(alternatives) => {
                alternatives.iter().take(1).for_each(|first| first.collect_variables(variables))
            }
        }
    }
}
