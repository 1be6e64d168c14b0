//! The types of the constants: constructors, fields, operations, primitives and externs. They are written
//! over quantifiers, which each use instantiates.

use la_arena::ArenaMap;

use super::{Dirt, Term, Type};
use crate::collections::FxHashMap;
use crate::declarations::{ExternId, InstanceId, InterfaceId, OperationId, Primitive, TypeDeclId};

#[derive(Clone, Debug, Default)]
pub struct Signatures {
    pub data: ArenaMap<TypeDeclId, DataSignature>,
    pub operations: ArenaMap<OperationId, CallSignature>,
    pub interfaces: ArenaMap<InterfaceId, InterfaceSignature>,
    /// What the quantifiers of its interface stand for.
    pub instances: ArenaMap<InstanceId, Vec<(Term, Term)>>,
    pub externs: ArenaMap<ExternId, CallSignature>,
    pub primitives: FxHashMap<Primitive, CallSignature>,
    /// All that has a handler around the whole program.
    pub built_in: Dirt,
}

/// A declared type, and the argument of each constructor or the type of each field.
#[derive(Clone, Debug)]
pub struct DataSignature {
    pub ty: Type,
    pub parts: Vec<Option<Type>>,
    /// For each part, the quantifiers that are its own and not the type's.
    pub quantifiers: Vec<Vec<Term>>,
}

#[derive(Clone, Debug)]
pub struct CallSignature {
    pub parameters: Vec<Type>,
    pub result: Type,
    pub dirt: Dirt,
    /// Those that each call of a polymorphic operation chooses afresh, and its clause cannot know.
    pub quantifiers: Vec<Term>,
}

#[derive(Clone, Debug)]
pub struct InterfaceSignature {
    /// The type of an instance.
    pub ty: Type,
    /// The dirt in that type.
    pub dirt: Dirt,
    /// Each has one parameter, and that dirt.
    pub methods: Vec<CallSignature>,
}
