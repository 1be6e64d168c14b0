//! The core as the machine runs it. Variables are slots in a frame, closures hold exactly their free
//! variables, `fun x -> fun y -> c` takes both arguments at once, and nested `let`s are a flat row
//! of instructions that only ever jump forwards. No computation is moved, dropped or repeated.

mod liveness;
mod translate;
mod values;

use std::ops::RangeInclusive;

use std::rc::Rc;

use la_arena::{Arena, Idx};

use super::value::{Tag, Value};
use crate::collections::FxHashMap;
use crate::core::{self, VarId};
use crate::declarations::{Depth, MethodId, Occasion, OperationId, Primitive, Target, TypeDeclId};
use crate::source::Span;

pub type FunctionId = Idx<Function>;
pub type HandlerId = Idx<Handler>;

/// The place of a variable in its frame. Parameters come first, then what the closure captured.
pub type Slot = u32;

/// The place of an instruction in [`Code::instructions`].
pub type Pc = u32;

#[derive(Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub functions: Arena<Function>,
    pub handlers: Arena<Handler>,
    /// Whether any instruction is a [`Call::Check`].
    pub has_check: bool,
    /// The function of the prelude that stands for each primitive, for traces.
    pub primitive_names: FxHashMap<Primitive, VarId>,
    definitions: FxHashMap<VarId, Definition>,
}

/// What a top-level variable stands for.
#[derive(Clone)]
enum Definition {
    Global,
    Function(FunctionId),
    /// A function of the prelude. It is translated anew for each mention of it in the program, and
    /// every place in the copy is that of the mention, so that errors point there.
    Prelude(Rc<core::Lambda>),
}

pub struct Function {
    pub name: Option<VarId>,
    pub arity: usize,
    pub start: Pc,
    /// The parameters and captured variables that are dead on entry.
    pub unused: Vec<Slot>,
    pub span: Span,
}

/// The clauses are functions that share the handler's captured variables.
pub struct Handler {
    pub depth: Depth,
    /// Each takes the argument and the continuation.
    pub clauses: Vec<(Target, FunctionId)>,
    pub value: Option<FunctionId>,
    pub finally: Option<FunctionId>,
    pub span: Span,
}

pub struct Instruction {
    pub action: Action,
    pub result: Destination,
    pub span: Span,
}

/// Where the value of an instruction goes.
#[derive(Clone, Copy)]
pub enum Destination {
    /// To the caller: the instruction is in tail position.
    Return,
    Slot(Slot, Option<VarId>),
    Global(VarId),
    Nowhere,
}

pub enum Action {
    Value(Operand),
    /// Binds one of a group of recursive functions.
    Rec(Operand),
    Primitive(Primitive, Vec<Operand>),
    Field(Operand, usize),
    Call(Call, Vec<Operand>),
    Jump(Pc),
    If(Operand, Branches),
    Match(Slot, Pattern, Branches),
    Fail(Failure),
}

/// What may capture the frame, or run other code before it gives a value.
#[derive(Clone, Copy)]
pub enum Call {
    /// A function, and no more arguments than it takes.
    Apply,
    /// The arguments of a function, then the values that it captures.
    Direct(FunctionId),
    /// An argument.
    Perform(OperationId),
    /// An instance and an argument.
    Invoke(MethodId),
    /// A handler, and the handled computation as a function of no arguments.
    Handle,
    /// A function of the scope.
    RunScope,
    /// A scope and a handler.
    New,
    /// A handler, and a function of the instance.
    Local,
    /// The clean-up and the body, as functions of no arguments.
    Protect(Occasion),
    /// The arguments of a primitive that reaches an array through its scope.
    Array(Primitive),
    /// The checked computation as a function of no arguments.
    Check,
}

#[derive(Clone, Copy)]
pub enum Failure {
    NoCase,
    Extern,
}

/// Success goes on to the next instruction.
#[derive(Default)]
pub struct Branches {
    pub otherwise: Pc,
    pub dead_on_success: Vec<Slot>,
    pub dead_on_failure: Vec<Slot>,
}

#[derive(Clone)]
pub enum Operand {
    Copy(Slot),
    /// The last use of a slot, which empties it: a frame holds only what it will need.
    Move(Slot),
    Global(VarId),
    Constant(Value),
    Build(Shape, Vec<Operand>),
}

#[derive(Clone, Copy)]
pub enum Shape {
    Tuple,
    List,
    Record(TypeDeclId),
    Variant(Tag),
    Closure(FunctionId),
    Partial,
    Handler(HandlerId),
}

pub enum Pattern {
    Wildcard,
    Bind(Slot),
    Alias(Box<Pattern>, Slot),
    Literal(Value),
    Range(RangeInclusive<u8>),
    Tuple(Vec<Pattern>),
    Record(TypeDeclId, Vec<Pattern>),
    Construct(Tag, Option<Box<Pattern>>),
    Or(Vec<Pattern>),
}

impl Code {
    /// Translates a phrase to a function of no arguments, unless it leaves nothing to run.
    pub fn add_phrase(&mut self, program: &core::Program, phrase: &core::Phrase) -> Option<FunctionId> {
        translate::Translator::new(program, self).phrase(phrase)
    }
}
