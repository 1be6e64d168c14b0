//! The typed, first-order IR on which the optimiser, the CPS transform and the emitter work.
//!
//! Every function is at the top level and has one type. A closure is a value of a data type, and
//! calling one is a `match`. The only loop is a tail call, which must run in constant stack.
//! Monomorphisation produces the IR with [`Effect`]s, and the CPS transform leaves none.

mod builder;
mod calls;
#[cfg(feature = "checkers")]
mod check;
pub mod continuations;
mod dirt;
mod effects;
mod library;
mod merge;
mod origin;
mod print;
mod summaries;
mod types;
mod unused;
mod walk;

use la_arena::{Arena, Idx};

use crate::collections::Gather;
use crate::declarations::{ExternId, Literal, Primitive};
pub use builder::{Builder, atoms, with_units};
pub use calls::{CallGraph, components, cycles, reach};
#[cfg(feature = "checkers")]
pub use check::verify;
pub use dirt::{Dirt, Dirts};
pub use effects::*;
pub use library::{EntryKind, Export, ExportedFunction, HostOperation, Library, Threading};
pub use merge::merge_copies;
pub use origin::*;
pub use print::{print_function, print_types};
pub use summaries::Summaries;
pub use types::*;
pub use unused::{remove_regions, remove_unused};
pub use walk::VarSet;

#[cfg(not(feature = "checkers"))]
pub fn verify(_: &Program, _pass: &str) {}

pub type FunctionId = Idx<Function>;
pub type GlobalId = Idx<Global>;
pub type Var = Idx<Local>;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Types,
    /// Only those that `entries` reach are part of the program.
    pub functions: Arena<Function>,
    pub globals: Arena<Global>,
    pub operations: Arena<Operation>,
    pub handlers: Arena<Handler>,
    /// The functions that are called from outside, whose signatures no pass changes. The first
    /// takes nothing and runs the top-level phrases, which set the globals.
    pub entries: Vec<FunctionId>,
    /// What each entry after the first is for.
    pub entry_kinds: Vec<EntryKind>,
    pub cells: Cells,
    /// How each clause has been compiled so far, for `effc explain`.
    pub decisions: Vec<Decision>,
}

/// Whether a continuation that holds a scope may be resumed twice, so that cells and arrays must keep versions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cells {
    #[default]
    Plain,
    Versioned,
}

/// A top-level value. It is set once, before it is read.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub ty: Ty,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As in the source, with what it was copied for. It need be neither unique nor valid Rust.
    pub name: String,
    pub origin: Origin,
    pub locals: Arena<Local>,
    pub params: Vec<Var>,
    pub result: Ty,
    pub body: Block,
}

/// A variable. It is bound once in its function.
#[derive(Clone, Debug)]
pub struct Local {
    /// `None` for an intermediate result.
    pub name: Option<std::rc::Rc<str>>,
    pub ty: Ty,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    Literal(Literal),
}

impl Atom {
    pub const UNIT: Atom = Atom::Literal(Literal::Unit);

    pub fn int(n: i64) -> Atom {
        Atom::Literal(Literal::Int(n))
    }

    pub fn bool(holds: bool) -> Atom {
        Atom::Literal(Literal::Bool(holds))
    }

    pub fn text(text: &str) -> Atom {
        Atom::Literal(Literal::string(text))
    }

    pub fn as_var(&self) -> Option<Var> {
        match self {
            Atom::Var(var) => Some(*var),
            Atom::Literal(_) => None,
        }
    }

    /// The variable that a value of a type without literals must be.
    pub fn var(&self) -> Var {
        self.as_var().expect("only base types have literals")
    }

    pub fn ty(&self, locals: &Arena<Local>) -> Ty {
        match self {
            Atom::Var(var) => locals[*var].ty,
            Atom::Literal(literal) => Ty::of_base(literal.base()),
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Atom {
        Atom::Var(var)
    }
}

impl Program {
    /// The entry that runs the top-level phrases.
    pub fn top_level(&self) -> FunctionId {
        self.entries[0]
    }

    /// Adds a function that comes from no part of the source.
    pub fn helper(&mut self, b: Builder, name: impl Into<String>, result: Ty, tail: Tail) -> FunctionId {
        self.functions.alloc(b.finish(name, Origin::default(), result, tail))
    }

    /// A function whose definition comes later.
    pub fn declare(&mut self) -> FunctionId {
        self.helper(Builder::default(), "", Ty::NEVER, Tail::Unreachable)
    }
}

impl Function {
    pub fn param_types(&self) -> Vec<Ty> {
        self.params.iter().map(|&param| self.locals[param].ty).gather()
    }
}

/// A join point. It is bound once in its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub u32);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub tail: Tail,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Statement {
    Let(Var, Expr),
    /// Binds the fields of a value whose type has exactly one variant.
    Unpack(Vec<Var>, Var),
    /// Rust's `let (params) = 'label: { body };`. The body ends like any block: it may jump to this
    /// label or an enclosing one, or return from the function. What follows is the join point.
    Join {
        label: Label,
        params: Vec<Var>,
        body: Block,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tail {
    /// Returns from the function. With [`Expr::Call`], this is a tail call.
    Return(Expr),
    Jump(Label, Vec<Atom>),
    If(Atom, Box<Block>, Box<Block>),
    /// Branches on the variant. Without a default, the variants that have no arm cannot occur.
    Match(Var, Vec<Arm>, Option<Box<Block>>),
    /// Branches on an integer.
    Switch(Atom, Vec<(i64, Block)>, Box<Block>),
    /// Cannot be reached, for instance because the last statement gave a [`Type::Never`].
    #[default]
    Unreachable,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Arm {
    pub variant: usize,
    pub fields: Vec<Var>,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Atom(Atom),
    /// A variant of the type, from its fields.
    Construct(Ty, usize, Vec<Atom>),
    /// A list of this list type, from its items. Long literals stay flat this way.
    List(Ty, Vec<Atom>),
    Call(FunctionId, Vec<Atom>),
    /// Comparisons and `ToString` are only ever applied to integers, floats, booleans and strings,
    /// and `Hash` to integers and strings, which it mixes in without a mark.
    Primitive(Primitive, Vec<Atom>),
    Intrinsic(Intrinsic, Vec<Atom>),
    Global(GlobalId),
    Effect(Effect, Vec<Atom>),
}

/// What only the compiler can ask of the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// `(message: Str, location: Str) -> Never`: a run-time error.
    Fail,
    /// `() -> ()`: counts a frame that will never be returned to against the limit on the stack.
    StrandFrame,
    /// `(value) -> ()`
    SetGlobal(GlobalId),
    /// `() -> Int`, different each time: the identity of a scope or an instance.
    FreshLabel,
    /// `() -> Scope`
    NewScope,
    /// `() -> Scope`: the scope whose cells backtracking never restores.
    GlobalScope,
    /// `(Scope, T) -> Cell(T)`: a cell in the scope's current region.
    NewCell,
    /// `(Cell(T)) -> T`
    ReadCell,
    /// `(Cell(T), T) -> ()`
    WriteCell,
    /// `(Scope) -> Activation`: starts an empty region. A scope's current region is the one that
    /// became active while none of its others was.
    OpenRegion,
    /// `(Activation, Scope) -> ()`: makes that region the only one of a new scope.
    ShareRegion,
    /// `(Activation) -> ()`: ends the activation. If it interrupted another of the same region, the
    /// cells get that one's values back.
    CloseRegion,
    /// `(Activation) -> Snapshot`: remembers the region's cells in constant time, then closes it.
    SuspendRegion,
    /// `(Snapshot) -> Activation`: gives the cells their remembered values. It may be used many
    /// times, even while the region is active.
    ResumeRegion,
    /// `(record, value) -> record`: the record with that value in the field at this position.
    SetField(usize),
    /// A Rust value or function, with one argument for each arrow along the spine of its type.
    Extern(ExternId),
}
