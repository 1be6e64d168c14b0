//! What `%hash` mixes in before the contents of each part of a value. Values of different types, or
//! with different constructors, get different marks.

use super::{Base, Declarations, TypeDeclId};

#[derive(Clone, Copy)]
pub enum Mark {
    Base(Base),
    Tuple(usize),
    /// A constructor, by its index, or with 0 a record.
    Declared(TypeDeclId, usize),
}

impl Mark {
    /// Names stand for types here, since ids depend on what else the program declares.
    pub fn word(self, declarations: &Declarations) -> i64 {
        let (name, number) = match self {
            Mark::Base(base) => (base.name(), 0),
            Mark::Tuple(count) => ("*", count),
            Mark::Declared(id, index) => (&*declarations.types[id].name, index),
        };
        let mix = |word: i64, byte: u8| (word ^ i64::from(byte)).wrapping_mul(0x100_0000_01b3);
        name.bytes().fold(0, mix).wrapping_add(number as i64)
    }
}
