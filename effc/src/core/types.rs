//! The types and dirts that annotate the core.

use la_arena::{Arena, Idx};

use crate::declarations::Base;

pub type TypeId = Idx<Type>;

#[derive(Clone, Debug)]
pub enum Type {
    Base(Base),
}

/// The type and dirt variables that a `let` abstracts over.
#[derive(Clone, Debug, Default)]
pub struct Generics {}

/// The types and dirts to which a use of a variable applies them.
#[derive(Clone, Debug, Default)]
pub struct Instantiation {}

#[derive(Clone, Debug, Default)]
pub struct Types {
    pub types: Arena<Type>,
}

impl Types {
    /// The base type that every value of type `ty` is certain to have, in every instantiation.
    pub fn base(&self, ty: TypeId) -> Option<Base> {
        let Type::Base(base) = self.types[ty];
        Some(base)
    }

    /// Whether `ty` mentions a type variable, `top` or `empty`, so that one value may serve at
    /// several representations.
    pub fn is_polymorphic(&self, ty: TypeId) -> bool {
        self.base(ty).is_none()
    }
}
