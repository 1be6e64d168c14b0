//! What a program offers to a host written in Rust.

use super::{Binder, Program, Ty};
use crate::declarations::{ExternId, Foreign, ModuleId, OperationId, Signature, TypeDeclId, TypeExpr};
use crate::source::Span;

#[derive(Debug, Default)]
pub struct Library {
    pub functions: Vec<ExportedFunction>,
    pub types: Vec<(TypeDeclId, Export)>,
    /// Those that are `pub`, and those that `#[rust]` binds to a trait.
    pub operations: Vec<(OperationId, Export)>,
    /// Each `pub import`. Every export belongs to the module that it is written in.
    pub modules: Vec<(ModuleId, Export)>,
    pub threading: Threading,
}

/// Whether threads share a library's values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Threading {
    #[default]
    Local,
    /// `#![send]`
    Send,
}

#[derive(Debug)]
pub struct ExportedFunction {
    /// `None` if it is the whole program, whose last phrase gives its result.
    pub export: Option<(Binder, Export)>,
    pub span: Span,
    pub signature: Signature,
    /// Its type in Eff, with every dirt that is an argument as large as Rust can bear.
    pub written: TypeExpr,
    /// For each parameter that is a closure and is only used during the call, the host's extern that
    /// calls it. Such a closure may borrow.
    pub lent: Vec<Option<ExternId>>,
    /// What it leaves unhandled, in alphabetical order.
    pub operations: Vec<HostOperation>,
    /// If there are any: a variant of its result, then one of each operation's argument and continuation.
    pub step: Option<TypeDeclId>,
}

/// An operation that one function leaves to the host.
#[derive(Debug)]
pub struct HostOperation {
    pub id: OperationId,
    /// What its parameters stand for there.
    pub arguments: Vec<Foreign>,
    /// The host's extern that handles it.
    pub handler: ExternId,
}

impl Library {
    pub fn is_expression(&self) -> bool {
        self.functions.first().is_some_and(|function| function.export.is_none())
    }
}

/// How an item that is marked `pub` is written.
#[derive(Clone, Debug)]
pub struct Export {
    pub name: String,
    pub span: Span,
    /// Its doc comment, a line each.
    pub docs: Vec<String>,
    /// The doc comments of a type's constructors or fields.
    pub member_docs: Vec<Vec<String>>,
    /// The parameters of a function, named where they are variables.
    pub params: Vec<Option<String>>,
}

/// What Rust calls an entry of the program for. The numbers count exported functions, or the
/// signatures of the closures that cross to or from Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EntryKind {
    /// To run a function while the host handles its operations.
    Run(usize),
    /// To run it up to its first operation.
    Start(usize),
    /// To apply an Eff closure.
    Apply(usize),
    /// To make an Eff closure of a Rust one.
    Wrap(usize),
}

impl Program {
    /// Whether `ty` is that of the steps of an export.
    pub fn is_step(&self, ty: Ty) -> bool {
        let mut entries = self.entries[1..].iter().zip(&self.entry_kinds);
        entries
            .any(|(entry, kind)| matches!(kind, EntryKind::Start(_)) && self.functions[*entry].result == ty)
    }
}
