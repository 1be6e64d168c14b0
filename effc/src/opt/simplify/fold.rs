//! Evaluates primitives whose result is plain from their constant arguments.

use std::cmp::Ordering;

use crate::declarations::{Literal, Primitive};
use crate::ir::Atom;

/// Longer strings are left to be built at run time.
const LONGEST_STRING: usize = 200;

pub fn fold(primitive: Primitive, args: &[Atom]) -> Option<Atom> {
    use {Atom::Literal as Constant, Literal::*, Primitive::*};
    if let [Constant(a), Constant(b)] = args
        && primitive.is_comparison()
    {
        return compare(primitive, a, b);
    }
    Some(match (primitive, args) {
        (_, [Constant(Int(a)), Constant(Int(b))]) => Atom::int(arithmetic(primitive, *a, *b)?),
        (Add | Subtract, [same, Constant(Int(0))]) | (Add, [Constant(Int(0)), same]) => same.clone(),
        (Multiply | Divide, [same, Constant(Int(1))]) | (Multiply, [Constant(Int(1)), same]) => same.clone(),
        (Negate, [Constant(Int(n))]) => Atom::int(n.wrapping_neg()),
        (Abs, [Constant(Int(n))]) => Atom::int(n.wrapping_abs()),
        (FloatNegate, [Constant(Float(bits))]) => Constant(Float((-f64::from_bits(*bits)).to_bits())),
        (CharCode, [Constant(Char(byte))]) => Atom::int((*byte).into()),
        (CharOfCode, [Constant(Int(code))]) => Constant(Char(*code as u8)),
        (CharBetween, [Constant(Char(byte)), Constant(Char(first)), Constant(Char(last))]) => {
            Atom::bool((first..=last).contains(&byte))
        }
        (OfByte, [Constant(Int(code @ 0..128))]) => Constant(String([*code as u8].into())),
        (Not, [Constant(Bool(holds))]) => Atom::bool(!holds),
        (Length, [Constant(String(text))]) => Atom::int(text.len() as i64),
        (ToString, [Constant(Int(n))]) => Atom::text(&n.to_string()),
        (ToString, [Constant(Bool(holds))]) => Atom::text(&holds.to_string()),
        (Concat, [Constant(String(a)), Constant(String(b))]) if a.len() + b.len() <= LONGEST_STRING => {
            Constant(String([&a[..], b].concat().into()))
        }
        (Concat, [Constant(String(empty)), same] | [same, Constant(String(empty))]) if empty.is_empty() => {
            same.clone()
        }
        _ => return None,
    })
}

fn arithmetic(primitive: Primitive, a: i64, b: i64) -> Option<i64> {
    Some(match primitive {
        Primitive::Add => a.wrapping_add(b),
        Primitive::Subtract => a.wrapping_sub(b),
        Primitive::Multiply => a.wrapping_mul(b),
        Primitive::Divide => a.checked_div(b)?,
        Primitive::Remainder => a.checked_rem(b)?,
        Primitive::Power => a.checked_pow(b.try_into().ok()?)?,
        Primitive::BitAnd => a & b,
        Primitive::BitOr => a | b,
        Primitive::BitXor => a ^ b,
        Primitive::ShiftLeft => a.checked_shl(b.try_into().ok()?)?,
        _ => return None,
    })
}

fn compare(primitive: Primitive, a: &Literal, b: &Literal) -> Option<Atom> {
    let order = match (a, b) {
        (Literal::Bool(a), Literal::Bool(b)) => a.cmp(b),
        (Literal::Char(a), Literal::Char(b)) => a.cmp(b),
        (Literal::Int(a), Literal::Int(b)) => a.cmp(b),
        (Literal::String(a), Literal::String(b)) => a.cmp(b),
        (Literal::Float(a), Literal::Float(b)) => f64::from_bits(*a).partial_cmp(&f64::from_bits(*b))?,
        _ => return None,
    };
    let holds: fn(Ordering) -> bool = match primitive {
        Primitive::Equal => Ordering::is_eq,
        Primitive::NotEqual => Ordering::is_ne,
        Primitive::Less => Ordering::is_lt,
        Primitive::LessEqual => Ordering::is_le,
        Primitive::Greater => Ordering::is_gt,
        Primitive::GreaterEqual => Ordering::is_ge,
        _ => return Some(Atom::int(order as i64)),
    };
    Some(Atom::bool(holds(order)))
}
