//! Text to tokens, and tokens to the syntax tree. Nothing here knows what a name refers to.

pub mod ast;
pub mod format;
mod lexer;
mod literals;
mod parser;
mod rust_code;
pub mod token;

pub use lexer::{lex, lex_with};
pub use parser::{Reader, parse};
pub use rust_code::piece_length;

/// What becomes of the text around an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovery {
    /// It is skipped.
    Skip,
    /// As much as possible is read, for an editor.
    #[cfg(feature = "cli")]
    Mend,
}
