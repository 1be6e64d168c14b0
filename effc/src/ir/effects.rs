//! Operations and handlers in the IR.

use la_arena::Idx;

pub type OperationId = Idx<Operation>;
pub type HandlerId = Idx<Handler>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Perform(OperationId),
    Handle(HandlerId),
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub name: String,
}

#[derive(Clone, Debug)]
pub struct Handler {
    pub name: String,
}
