//! Structural comparison of values.

use std::cmp::Ordering;

use super::value::Value;
use crate::collections::Fill;

/// What the first pair of parts that are not equal has to say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Ordered(Ordering),
    /// One of them is `nan`.
    Unordered,
    DifferentTypes,
    /// They are both of this kind, in the plural, whose members cannot be compared.
    Opaque(&'static str),
}

impl Comparison {
    pub const EQUAL: Comparison = Comparison::Ordered(Ordering::Equal);
}

pub fn compare(left: &Value, right: &Value) -> Comparison {
    let mut pending = Vec::new();
    let mut pair = (left, right);
    loop {
        let comparison = compare_heads(pair, &mut pending);
        match pending.pop() {
            Some(next) if comparison == Comparison::EQUAL => pair = next,
            _ => return comparison,
        }
    }
}

/// Compares all but the parts, which it pushes on `pending`, leftmost last.
fn compare_heads<'a>(pair: (&'a Value, &'a Value), pending: &mut Vec<(&'a Value, &'a Value)>) -> Comparison {
    use Value::*;
    let ordering = match pair {
        (Unit, Unit) => Ordering::Equal,
        (Bool(left), Bool(right)) => left.cmp(right),
        (Char(left), Char(right)) => left.cmp(right),
        (Int(left), Int(right)) => left.cmp(right),
        (String(left), String(right)) => left.cmp(right),
        (Float(left), Float(right)) => {
            return left.partial_cmp(right).map_or(Comparison::Unordered, Comparison::Ordered);
        }
        (Tuple(left), Tuple(right)) => return compare_rows(left, right, pending),
        (Record(a, left), Record(b, right)) if a == b => return compare_rows(left, right, pending),
        (Variant(a, left), Variant(b, right)) if a == b => return compare_rows(left, right, pending),
        (Constant(a) | Variant(a, _), Constant(b) | Variant(b, _)) if a.ty == b.ty => a.index.cmp(&b.index),
        (left, right) => {
            return match (opaque_kind(left), opaque_kind(right)) {
                (Some(left), Some(right)) if left == right => Comparison::Opaque(left),
                _ => Comparison::DifferentTypes,
            };
        }
    };
    Comparison::Ordered(ordering)
}

fn compare_rows<'a>(
    left: &'a [Value],
    right: &'a [Value],
    pending: &mut Vec<(&'a Value, &'a Value)>,
) -> Comparison {
    if left.len() != right.len() {
        return Comparison::DifferentTypes;
    }
    pending.put_all(left.iter().zip(right).rev());
    Comparison::EQUAL
}

fn opaque_kind(value: &Value) -> Option<&'static str> {
    match value {
        Value::Closure(..) | Value::Partial(_) | Value::Continuation(_) => Some("functions"),
        Value::Handler(..) => Some("handlers"),
        Value::StaticInstance(_) | Value::Instance(_) | Value::GlobalInstance(_) => Some("instances"),
        Value::Scope(_) | Value::GlobalScope => Some("scopes"),
        Value::Array(..) | Value::GlobalArray(_) => Some("arrays"),
        _ => None,
    }
}
