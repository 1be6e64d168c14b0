//! The lowered program: untyped and first order. Every function is at the top level, and a
//! function, handler or instance value is an object: some methods and the values that they capture.

use la_arena::{Arena, Idx};

use crate::collections::{Fill, Gather};
use crate::declarations::{Base, Depth, ExternId, Literal, MethodId, Primitive, Signature, TypeDeclId};
pub use crate::ir::{Addressing, Label};
use crate::ir::{EntryKind, Intrinsic, Origin, Reason};
use crate::source::Span;

pub type FunctionId = Idx<Function>;
pub type GlobalId = Idx<Global>;
pub type OperationId = Idx<Operation>;
pub type Var = Idx<Local>;

#[derive(Debug, Default)]
pub struct Program {
    pub functions: Arena<Function>,
    pub globals: Arena<Global>,
    pub operations: Arena<Operation>,
    /// Those whose signatures have variables, so that each handler may take them at other shapes.
    pub generic: Vec<OperationId>,
    /// The first runs the top-level phrases.
    pub entries: Vec<FunctionId>,
    /// One for each entry after the first.
    pub ports: Vec<Port>,
    /// The operation that asks a scope to install an instance's handler, if some `new` performs it.
    pub install: Option<OperationId>,
}

impl Program {
    /// The place of `operation` among the generic ones.
    pub fn slot(&self, operation: OperationId) -> Option<usize> {
        self.generic.iter().position(|&generic| generic == operation)
    }
}

/// What tells the handlers for `operation` from all others. For a labelled one its label does, which is positive.
pub fn exception_key(operation: OperationId) -> Literal {
    Literal::Int(-i64::from(operation.into_raw().into_u32()))
}

/// An entry as Rust sees it.
#[derive(Debug)]
pub struct Port {
    pub kind: EntryKind,
    pub signature: Signature,
}

#[derive(Debug)]
pub struct Global {
    pub name: String,
    pub base: Option<Base>,
}

#[derive(Debug)]
pub struct Operation {
    pub name: String,
    pub param: Option<Base>,
    pub result: Option<Base>,
    pub addressing: Addressing,
    /// Whether it can never be resumed.
    pub is_exception: bool,
    /// Takes the argument and the location of the `perform`.
    pub default: Option<FunctionId>,
}

#[derive(Debug, Default)]
pub struct Function {
    pub name: String,
    pub origin: Origin,
    pub locals: Arena<Local>,
    pub params: Vec<Var>,
    pub body: Block,
    /// One for each mention of a function in the body, since each may need its own copy.
    pub callees: Vec<FunctionId>,
}

/// An index into [`Function::callees`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callee(pub usize);

#[derive(Clone, Debug)]
pub struct Local {
    pub name: Option<String>,
    /// The base type that its values are certain to have.
    pub base: Option<Base>,
}

#[derive(Debug)]
pub struct Handler {
    pub depth: Depth,
    pub catches: Catches,
    /// Takes the environment and the thunk's result.
    pub value: Callee,
    pub clauses: Vec<Clause>,
    /// Why it cannot be specialised, if that is plain from the source.
    pub obstacle: Option<Reason>,
}

impl Handler {
    pub fn deep(value: Callee, clauses: Vec<Clause>) -> Handler {
        Handler {
            depth: Depth::Deep,
            catches: Catches::Clauses(Addressing::Nearest),
            value,
            clauses,
            obstacle: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Catches {
    /// The operations of its clauses. If they are labelled, the label starts its environment.
    Clauses(Addressing),
    /// Every operation, giving `Call Op argument` as a string.
    Everything,
    /// Every exception. It calls this on its environment and the exception's [key](exception_key), and raises the
    /// exception again.
    Exceptions(Callee),
}

#[derive(Debug)]
pub struct Clause {
    pub operation: OperationId,
    /// Takes the environment, the argument and the continuation.
    pub function: Callee,
    /// `None` for a clause that the program did not write.
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Atom {
    Var(Var),
    Literal(Literal),
}

impl Atom {
    pub const UNIT: Atom = Atom::Literal(Literal::Unit);
}

#[derive(Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub tail: Tail,
}

impl Block {
    /// This block and all those inside it.
    pub fn blocks(&self) -> Vec<&Block> {
        let (mut blocks, mut next) = (vec![self], 0);
        while let Some(&block) = blocks.get(next) {
            for statement in &block.statements {
                blocks.put_all(if let Statement::Join { body, .. } = statement { Some(body) } else { None });
            }
            match &block.tail {
                Tail::If(_, yes, no) => blocks.put_all([&**yes, no]),
                Tail::Match(_, _, arms, default) => {
                    blocks.put_all(arms.iter().map(|arm| &arm.body).chain(default.as_deref()))
                }
                Tail::Switch(_, arms, default) => {
                    blocks.put_all(arms.iter().map(|arm| &arm.1).chain([&**default]))
                }
                Tail::Return(_) | Tail::Jump(..) | Tail::Fail(..) | Tail::Handle(_) | Tail::Unreachable => {}
            }
            next += 1;
        }
        blocks
    }

    /// Its own expressions, without those of the blocks inside it.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let bound = self
            .statements
            .iter()
            .filter_map(|it| if let Statement::Let(_, expr) = it { Some(expr) } else { None });
        bound.chain(if let Tail::Return(expr) = &self.tail { Some(expr) } else { None })
    }

    /// The bodies of its joins, and its branches.
    pub fn inner_blocks(&mut self) -> Vec<&mut Block> {
        let joins = self.statements.iter_mut().filter_map(|statement| match statement {
            Statement::Join { body, .. } => Some(body),
            _ => None,
        });
        let mut inner: Vec<&mut Block> = joins.gather();
        match &mut self.tail {
            Tail::If(_, yes, no) => inner.put_all([&mut **yes, no]),
            Tail::Match(_, _, arms, default) => {
                inner.put_all(arms.iter_mut().map(|arm| &mut arm.body).chain(default.as_deref_mut()))
            }
            Tail::Switch(_, arms, default) => {
                inner.put_all(arms.iter_mut().map(|arm| &mut arm.1).chain([&mut **default]))
            }
            Tail::Return(_) | Tail::Jump(..) | Tail::Fail(..) | Tail::Handle(_) | Tail::Unreachable => {}
        }
        inner
    }
}

/// A join is like a labelled block in Rust: its body jumps to the label to bind the parameters.
#[derive(Debug)]
pub enum Statement {
    Let(Var, Expr),
    Unpack(Vec<Var>, Aggregate, Atom),
    Join { label: Label, params: Vec<Var>, body: Block },
}

#[derive(Debug, Default)]
pub enum Tail {
    Return(Expr),
    Jump(Label, Vec<Atom>),
    If(Atom, Box<Block>, Box<Block>),
    Match(Atom, TypeDeclId, Vec<Arm>, Option<Box<Block>>),
    Switch(Atom, Vec<(i64, Block)>, Box<Block>),
    /// A run-time error, with its message and its location.
    Fail(Atom, Atom),
    /// A whole body. The last parameter is a thunk, which runs under the handler, and the others are its environment.
    Handle(Handler),
    #[default]
    Unreachable,
}

#[derive(Debug)]
pub struct Arm {
    pub variant: usize,
    pub fields: Vec<Var>,
    pub body: Block,
}

/// What can be built from fields and taken apart again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Aggregate {
    Tuple(usize),
    /// A constructor declared with a tuple has one field for each component.
    Declared(TypeDeclId),
    /// A scope's address and its store of cells.
    Scope,
    /// The label of a scope and an array in it.
    Array,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Selector {
    /// Applies a function.
    Call,
    /// Runs a thunk under a handler.
    Handle,
    Method(MethodId),
}

#[derive(Debug)]
pub enum Expr {
    Atom(Atom),
    Construct(Aggregate, usize, Vec<Atom>),
    List(Vec<Atom>),
    Call(Callee, Vec<Atom>),
    /// Each method takes the captures and then one argument.
    Object {
        methods: Vec<(Selector, Callee)>,
        captures: Vec<Atom>,
    },
    Invoke(Atom, Selector, Atom),
    /// A comparison has the location to blame as a third argument. A scope is given as its store.
    Primitive(Primitive, Vec<Atom>),
    Perform {
        operation: OperationId,
        label: Option<Atom>,
        argument: Atom,
        location: Atom,
    },
    /// Calls a thunk with a new region of cells open in a store.
    Region {
        store: Atom,
        thunk: Atom,
    },
    IsUnit(Atom),
    /// Appends a value to a string, as the argument of a constructor is printed.
    ShowArgument(Atom, Atom),
    Global(GlobalId),
    SetGlobal(GlobalId, Atom),
    FreshLabel,
    /// A store of cells, from [`Intrinsic::NewScope`] or [`Intrinsic::GlobalScope`].
    Store(Intrinsic),
    NewCell {
        store: Atom,
        value: Atom,
    },
    ReadCell(Atom),
    WriteCell(Atom, Atom),
    Extern(ExternId, Vec<Atom>),
}
