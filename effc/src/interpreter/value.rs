//! The values of the abstract machine.

use std::cell::RefCell;
use std::rc::Rc;

use super::code::{FunctionId, HandlerId};
use super::continuation::Continuation;
use super::dispose::{Deep, dispose};
use super::instances::{Address, GlobalInstance, Label};
use crate::declarations::{ConstructorId, Declarations, InstanceId, Literal, TypeDeclId};

// With a tag of a whole word, values are copied in aligned words.
#[derive(Clone, Default)]
#[repr(u64)]
pub enum Value {
    #[default]
    Unit,
    Bool(bool),
    Char(u8),
    Int(i64),
    Float(f64),
    String(Rc<[u8]>),
    Tuple(Fields),
    Record(TypeDeclId, Fields),
    /// A constructor without an argument.
    Constant(Tag),
    /// A constructor with its argument, or with the components of its argument if that is a tuple.
    Variant(Tag, Fields),
    /// A function, with the values of its free variables.
    Closure(FunctionId, Fields),
    /// A closure, and fewer arguments than it takes.
    Partial(Fields),
    Continuation(Rc<Deep<Continuation>>),
    /// A handler, with the values of the free variables of all its clauses.
    Handler(HandlerId, Fields),
    StaticInstance(InstanceId),
    Instance(Address),
    GlobalInstance(Rc<GlobalInstance>),
    Scope(Label),
    GlobalScope,
    /// An array in a scope, and its length.
    Array(Address, u32),
    GlobalArray(Rc<Deep<RefCell<Vec<Value>>>>),
}

/// A constructor, packed in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    pub ty: TypeDeclId,
    pub index: u32,
}

impl From<ConstructorId> for Tag {
    fn from(constructor: ConstructorId) -> Tag {
        Tag { ty: constructor.ty, index: constructor.index as u32 }
    }
}

/// An immutable, shared row of values.
#[derive(Clone, Default)]
pub struct Fields(Rc<[Value]>);

impl std::ops::Deref for Fields {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl FromIterator<Value> for Fields {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Fields {
        Fields(values.into_iter().collect())
    }
}

impl Drop for Fields {
    fn drop(&mut self) {
        for field in Rc::get_mut(&mut self.0).into_iter().flatten().filter(|field| !field.is_scalar()) {
            dispose(std::mem::take(field));
        }
    }
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Value {
        match literal {
            Literal::Unit => Value::Unit,
            Literal::Bool(value) => Value::Bool(*value),
            Literal::Char(byte) => Value::Char(*byte),
            Literal::Int(value) => Value::Int(*value),
            Literal::Float(bits) => Value::Float(f64::from_bits(*bits)),
            Literal::String(bytes) => Value::String(bytes.clone()),
        }
    }
}

impl Value {
    /// Like `drop`, but with no call for a value that owns nothing.
    #[inline(always)]
    pub fn discard(self) {
        if self.is_scalar() {
            std::mem::forget(self);
        }
    }

    #[inline(always)]
    fn is_scalar(&self) -> bool {
        matches!(
            self,
            Value::Unit
                | Value::Bool(_)
                | Value::Char(_)
                | Value::Int(_)
                | Value::Float(_)
                | Value::Constant(_)
        )
    }

    pub fn string(bytes: &[u8]) -> Value {
        Value::String(bytes.into())
    }

    pub fn variant(tag: Tag, argument: Value) -> Value {
        match argument {
            Value::Tuple(components) => Value::Variant(tag, components),
            argument => Value::Variant(tag, [argument].into_iter().collect()),
        }
    }

    pub fn option(declarations: &Declarations, content: Option<Value>) -> Value {
        let tag = Tag { ty: declarations.option, index: content.is_some().into() };
        content.map_or(Value::Constant(tag), |content| Value::variant(tag, content))
    }

    pub fn list(declarations: &Declarations, items: impl DoubleEndedIterator<Item = Value>) -> Value {
        let tag = |index| Tag { ty: declarations.list, index };
        items.rfold(Value::Constant(tag(0)), |rest, item| {
            Value::Variant(tag(1), [item, rest].into_iter().collect())
        })
    }

    /// The items of this value, which is a list.
    pub fn items(&self) -> impl Iterator<Item = &Value> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Value::Variant(_, cell) = rest else { return None };
            rest = cell.get(1)?;
            cell.first()
        })
    }
}
