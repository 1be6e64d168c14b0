//! The steps of which trails are made: the places where a value or an operation moves, and why.

use crate::declarations::{ConstructorId, FieldId, MethodId, OperationId, Target};
use crate::resolve::tree::{Notation, Role, VarId};
use crate::source::Span;

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub span: Span,
    pub reason: Reason,
}

/// Something that takes an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Callee {
    Anonymous,
    Variable(VarId),
    Notation(Notation),
    Operation(OperationId),
    Method(MethodId),
    Constructor(ConstructorId),
    Field(FieldId),
}

/// Something that must work whatever its variables stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obligation {
    Clause(Target),
    Field(FieldId),
    Function(VarId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// A literal or a constructor makes a value.
    Made,
    /// A call gives a value, or performs what its callee does.
    Call(Callee),
    Argument(Callee),
    /// Something is applied to the expression at `argument`, after `earlier` others.
    Applied {
        callee: Callee,
        earlier: usize,
        argument: Span,
    },
    Condition,
    Role(Role),
    Pattern,
    Annotation,
    /// A record is asked for this field.
    Projection(FieldId),
    /// An instance is asked for this operation.
    Receiver(MethodId),
    /// The `h` of `with h handle e`.
    Handler,
    /// The `e` of `with h handle e`.
    Handled,
    /// What a handler lets through or performs itself comes out of a `handle`.
    Unhandled,
    /// The continuation of a shallow handler may perform the handled operations again.
    Shallow,
    /// `runscope` binds this variable.
    Scope(VarId),
    ScopeResult,
    /// The `s` of `new … @ s`.
    ScopeOperand,
    /// `new` makes an instance in its scope.
    New,
    /// The handler of a `new`, which runs directly inside the `runscope`.
    NewHandler,
    /// That handler gives back the answer of the scope.
    Answer,
    /// A clause takes the arguments of this operation.
    Clause(OperationId),
    /// `handle x : … in` binds this variable.
    Local(VarId),
    /// The body of that gives its value to the handler.
    LocalResult,
    /// A rigid variable is made for this.
    Rigid(Obligation),
    /// A value is given to a quantified field, or defines a function that has a quantifier.
    Polymorphic(Obligation),
    TopLevel,
}
