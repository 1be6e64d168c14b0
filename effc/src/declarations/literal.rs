//! The constants that expressions and patterns can hold.

use std::fmt;
use std::rc::Rc;

use super::Base;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Unit,
    Bool(bool),
    Char(u8),
    Int(i64),
    /// The bits of an `f64`.
    Float(u64),
    String(Rc<[u8]>),
}

impl Literal {
    pub fn string(text: &str) -> Self {
        Literal::String(text.as_bytes().into())
    }

    pub fn base(&self) -> Base {
        match self {
            Literal::Unit => Base::Unit,
            Literal::Bool(_) => Base::Bool,
            Literal::Char(_) => Base::Char,
            Literal::Int(_) => Base::Int,
            Literal::Float(_) => Base::Float,
            Literal::String(_) => Base::String,
        }
    }
}

/// As messages and printed trees show it. A running program prints floats and strings by other rules.
impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Unit => write!(f, "()"),
            Literal::Bool(value) => write!(f, "{value}"),
            Literal::Char(8) => write!(f, "'\\b'"),
            Literal::Char(byte @ (b'\t' | b'\n' | b'\r' | b'\'' | b'\\')) => {
                write!(f, "'{}'", byte.escape_ascii())
            }
            Literal::Char(byte @ b' '..=b'~') => write!(f, "'{}'", char::from(*byte)),
            Literal::Char(byte) => write!(f, "'\\{byte:03}'"),
            Literal::Int(value) => write!(f, "{value}"),
            Literal::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Literal::String(bytes) => match str::from_utf8(bytes) {
                Ok(text) => write!(f, "{text:?}"),
                Err(_) => write!(f, "\"{}\"", bytes.escape_ascii()),
            },
        }
    }
}
