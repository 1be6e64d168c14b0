//! Text to tokens, and tokens to the syntax tree. Nothing here knows what a name refers to.

pub mod ast;
pub mod format;
mod lexer;
mod literals;
mod parser;
mod rust_code;
pub mod token;

pub use lexer::lex;
pub use parser::{Reader, parse};
