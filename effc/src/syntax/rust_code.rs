//! Finds the Rust code of `extern` declarations and attributes, which Eff's lexical rules would misread.

use super::literals::string_length;
use super::token::{Keyword, Symbol, TokenKind};

/// Follows the tokens far enough to tell when a brace comes after the `=` of an `extern`.
#[derive(Default)]
pub struct ExternWatch {
    state: State,
    open_brackets: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Elsewhere,
    /// Before the `=` of some other definition, where `extern` is only a name.
    OtherHead,
    AfterExtern,
    Name,
    Signature,
    AfterEqual,
}

impl ExternWatch {
    pub fn see(&mut self, token: &TokenKind) {
        use {Keyword as K, State::*, Symbol as S, TokenKind as T};
        self.open_brackets = self.open_brackets.saturating_add_signed(token.bracket_change());
        self.state = match (self.state, token) {
            (AfterExtern, T::Keyword(K::Type)) | (Name, T::Symbol(S::Colon)) => Signature,
            (_, T::Keyword(K::Let | K::And)) => OtherHead,
            (Signature, T::Symbol(S::Equal)) => AfterEqual,
            (_, T::Symbol(S::Equal | S::SemiSemi) | T::Keyword(_)) => Elsewhere,
            (OtherHead | Signature, _) => self.state,
            _ if token.is_word("extern") && self.open_brackets == 0 => AfterExtern,
            (AfterExtern, T::Lower(_)) => Name,
            _ => Elsewhere,
        };
    }

    pub fn expects_code(&self) -> bool {
        self.state == State::AfterEqual
    }
}

/// The number of bytes before the `close`, in the text after an `open`.
pub fn length(text: &str, [open, close]: [char; 2]) -> Option<usize> {
    let mut depth = 0usize;
    let mut at = 0;
    loop {
        let rest = &text[at..];
        let first = rest.chars().next()?;
        at += match first {
            _ if first == close && depth == 0 => return Some(at),
            _ if first == open || first == close => {
                depth = if first == open { depth + 1 } else { depth - 1 };
                1
            }
            _ => piece_length(rest)?,
        };
    }
}

/// The length of the literal or the comment that Rust `code` starts with, or else of its first character.
pub fn piece_length(code: &str) -> Option<usize> {
    Some(match code.chars().next()? {
        '"' => string_length(&code[1..])? + 2,
        'r' => raw_string_length(code).unwrap_or(1),
        '\'' => character_length(code).unwrap_or(1),
        '/' if code.starts_with("//") => code.find('\n')?,
        '/' if code.starts_with("/*") => block_comment_length(code)?,
        first => first.len_utf8(),
    })
}

/// Rust's block comments nest.
fn block_comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0usize, 0);
    loop {
        match text.as_bytes()[at..] {
            [] => return None,
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] if depth == 1 => return Some(at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

fn raw_string_length(text: &str) -> Option<usize> {
    let hashes = text[1..].bytes().take_while(|&byte| byte == b'#').count();
    let contents = text[1 + hashes..].strip_prefix('"')?;
    Some(contents.find(&format!("\"{}", "#".repeat(hashes)))? + 2 * hashes + 3)
}

/// `None` for a lifetime.
fn character_length(text: &str) -> Option<usize> {
    let mut chars = text.char_indices().skip(1);
    match (chars.next()?, chars.next()?) {
        ((_, '\\'), _) => chars.find(|&(_, c)| c == '\'').map(|(at, _)| at + 1),
        (_, (at, '\'')) => Some(at + 1),
        _ => None,
    }
}
