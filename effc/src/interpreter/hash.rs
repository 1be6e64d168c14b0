//! Structural hashing of values.

use super::value::Value;
use crate::collections::Fill;
use crate::declarations::{Base, Declarations, Mark};

fn mix(state: i64, word: i64) -> i64 {
    let product = ((state ^ word) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ (product >> 32)) as i64
}

pub fn hash(value: &Value, mut state: i64, declarations: &Declarations) -> i64 {
    let (mut next, mut pending) = (Some(value), Vec::new());
    while let Some(value) = next {
        let marked = |state, mark: Mark| mix(state, mark.word(declarations));
        let base = |base| marked(state, Mark::Base(base));
        state = match value {
            Value::Unit => base(Base::Unit),
            Value::Bool(truth) => mix(base(Base::Bool), (*truth).into()),
            Value::Char(byte) => mix(base(Base::Char), (*byte).into()),
            Value::Int(number) => mix(base(Base::Int), *number),
            Value::Float(number) if number.is_nan() => mix(base(Base::Float), 0x7ff8 << 48),
            Value::Float(number) => mix(base(Base::Float), (number + 0.).to_bits() as i64),
            Value::String(bytes) => {
                let word = |chunk: &[u8]| chunk.iter().rfold(0, |word, byte| word << 8 | i64::from(*byte));
                bytes.chunks(8).map(word).fold(mix(base(Base::String), bytes.len() as i64), mix)
            }
            Value::Tuple(parts) => marked(state, Mark::Tuple(parts.len())),
            Value::Record(ty, _) => marked(state, Mark::Declared(*ty, 0)),
            Value::Variant(tag, parts) if parts.len() > 1 => {
                marked(marked(state, Mark::Declared(tag.ty, tag.index as usize)), Mark::Tuple(parts.len()))
            }
            Value::Constant(tag) | Value::Variant(tag, _) => {
                marked(state, Mark::Declared(tag.ty, tag.index as usize))
            }
            _ => state,
        };
        if let Value::Tuple(parts) | Value::Record(_, parts) | Value::Variant(_, parts) = value {
            pending.put_all(parts.iter().rev());
        }
        next = pending.pop();
    }
    state
}
