//! The resolved tree, which type inference reads: names are ids, and the sugar is gone.
//!
//! It holds no errors. A phrase that has one is left out, and so is every phrase that depends on it. Only an
//! editor's tree keeps them, with holes, which are variables that nothing binds.

use std::ops::RangeInclusive;

use la_arena::{Arena, Idx};

use crate::collections::FxHashMap;
use crate::declarations::{
    Base, ConstructorId, Declarations, Depth, ExternId, FieldId, InstanceId, InterfaceId, Literal, MethodId,
    ModuleId, Occasion, OperationId, Primitive, Quantifier, Target, TypeArg, TypeDeclId, TypeExpr,
};
use crate::source::Span;

pub type VarId = Idx<Variable>;

#[derive(Clone, Debug)]
pub struct Program {
    pub declarations: Declarations,
    /// Each is bound once in the whole program, or once in each side of an or-pattern.
    pub variables: Arena<Variable>,
    /// The prelude's phrases, then the program's.
    pub phrases: Vec<Phrase>,
    pub exports: Vec<Export>,
    /// Those of each of the program's own modules, which Rust sees if the import is `pub`.
    pub module_exports: FxHashMap<ModuleId, Vec<Export>>,
    /// For each imported module, the number of phrases up to its end, and its `pub` values.
    pub offered: Vec<(usize, Vec<Value>)>,
    /// The functions whose calls are written in another way, which is how messages speak of them.
    pub notations: FxHashMap<VarId, Notation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `a.(i)`
    Index,
    /// `a.(i) <- v`
    Assign,
    /// `s.[i]`
    Byte,
    /// `[| … |]`
    Array,
    Loop,
}

/// A place in a form that asks something of an expression's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Of a `for`: an `int`.
    Bound,
    /// Of an `if` without `else`: `unit`.
    Branch,
    /// On the right of `&&` or `||`: a `bool`.
    Condition,
    /// What a conversion of a format is given.
    Formatted(Base),
    /// Before a `;`, or the body of a loop: anything, but a function gets a warning.
    Discarded,
}

/// What a name without a capital stands for in an expression.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Var(VarId),
    Instance(InstanceId),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `None` for one that desugaring made.
    pub name: Option<String>,
    pub span: Span,
}

/// An item that is marked `pub`.
#[derive(Clone, Debug)]
pub struct Export {
    pub item: Exported,
    pub span: Span,
    /// Its doc comment, a line each.
    pub docs: Vec<String>,
    /// The doc comments of a type's constructors or fields.
    pub member_docs: Vec<Vec<String>>,
    /// The parameters that a function is written with, named where they are variables.
    pub params: Vec<Option<String>>,
}

impl Export {
    pub fn new(item: Exported, span: Span, docs: &[String]) -> Export {
        Export { item, span, docs: docs.to_vec(), member_docs: Vec::new(), params: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exported {
    Value(VarId),
    Type(TypeDeclId),
    Operation(OperationId),
    Module(ModuleId),
    /// What other modules can use, but Rust cannot.
    Unfit(&'static str),
}

#[derive(Clone, Debug)]
pub struct Phrase {
    pub span: Span,
    pub kind: PhraseKind,
}

#[derive(Clone, Debug)]
pub enum PhraseKind {
    /// `let a = … and b = …` is one phrase for each binding, and a `let rec` one for each of its groups.
    Definition(Binding),
    Expression(Expr),
    /// `#type e`, which prints the type of `e` and does not evaluate it.
    TypeOf(Expr),
}

#[derive(Clone, Debug)]
pub enum Binding {
    /// `a; b` is `let _ = a in b`.
    Let(Pattern, Expr),
    /// Functions that all need one another. Each expression is an [`ExprKind::Function`], possibly inside
    /// [`ExprKind::Annotated`], and that inside [`ExprKind::Quantified`].
    Rec(Vec<(VarId, Expr)>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

/// Parts are evaluated from left to right.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Var(VarId),
    Literal(Literal),
    Instance(InstanceId),
    GlobalScope,
    /// Has two or more components.
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    /// `::` takes a pair.
    Construct(ConstructorId, Option<Box<Expr>>),
    /// Every field once, in the order in which they are written.
    Record(TypeDeclId, Vec<(FieldId, Expr)>),
    /// `{record with fields}`, with one field at least.
    Update(Box<Expr>, Vec<(FieldId, Expr)>),
    Field(Box<Expr>, FieldId),
    /// `function | cases`. A `fun` is one of these for each parameter.
    Function(Vec<Case>),
    /// `f a b` applies `f a` before it evaluates `b`. Operators are applications too.
    Apply(Box<Expr>, Vec<Expr>),
    /// Has all the arguments of its signature. A full call of a prelude function that only wraps a
    /// primitive becomes this, as does division by a non-zero literal; the variable is that function.
    Primitive(Primitive, Option<VarId>, Vec<Expr>),
    /// Has one argument for each arrow along the spine of its type. An `extern` is a definition
    /// whose body is this.
    Extern(ExternId, Vec<Expr>),
    /// `&&` and `||` too.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Match(Box<Expr>, Vec<Case>),
    /// `let b1 in … let bn in last`, flat so that a long sequence is not a deep tree.
    Block(Vec<Binding>, Box<Expr>),
    Annotated(Box<Expr>, Box<TypeExpr>),
    InRole(Box<Expr>, Role),
    /// A function of a `let rec`, with its type `'a 'e. t`.
    Quantified(Box<Expr>, Vec<Quantifier>, Box<TypeExpr>),
    Perform(OperationId, Box<Expr>),
    /// `instance#method`, a function.
    Method(Box<Expr>, MethodId),
    Handler(Box<Handler>),
    /// `with handler handle computation`
    Handle(Box<Expr>, Box<Expr>),
    RunScope(VarId, Box<Expr>),
    /// `new interface @ scope with handler`. The handler covers exactly the interface's operations.
    New(InterfaceId, Box<Expr>, Box<Handler>),
    Local(Box<LocalInstance>),
    Check(Box<Expr>),
    /// The clean-up, then the body.
    Protect(Box<Expr>, Box<Expr>, Occasion),
}

/// `handle variable : interface in body with handler`
#[derive(Clone, Debug)]
pub struct LocalInstance {
    pub variable: VarId,
    pub interface: InterfaceId,
    /// Those of the interface, unless they are left to inference.
    pub arguments: Vec<TypeArg>,
    pub body: Expr,
    /// It covers exactly the interface's operations.
    pub handler: Handler,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Handler {
    pub span: Span,
    pub depth: Depth,
    /// One for each target. If one operation of a static instance is here, all of them are.
    pub clauses: Vec<Clause>,
    /// No cases stand for the identity, here and in `finally`.
    pub value: Vec<Case>,
    pub finally: Vec<Case>,
}

/// All the clauses that are written for one operation.
#[derive(Clone, Debug)]
pub struct Clause {
    /// The head of the first of them.
    pub span: Span,
    pub target: Target,
    pub continuation: VarId,
    /// These match on the operation's argument.
    pub cases: Vec<Case>,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub span: Span,
    pub kind: PatternKind,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Var(VarId),
    Alias(Box<Pattern>, VarId),
    Literal(Literal),
    /// Of characters. It is not empty.
    Range(RangeInclusive<u8>),
    Tuple(Vec<Pattern>),
    /// `::` takes a pair. A list pattern is made of these.
    Construct(ConstructorId, Option<Box<Pattern>>),
    /// One pattern for each field, in the order of their declaration.
    Record(TypeDeclId, Vec<Pattern>),
    /// Every alternative binds the same variables.
    Or(Vec<Pattern>),
    Annotated(Box<Pattern>, Box<TypeExpr>),
}
