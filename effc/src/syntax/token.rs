//! Tokens: all that the parser knows of its input.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Tokens {
    /// The last is [`TokenKind::End`].
    pub tokens: Vec<Token>,
    /// The lines of doc comments, each with the offset at which it stands, in order.
    pub docs: Vec<(u32, String)>,
    /// The lines of those that end a line of code instead, each with the end of the token that it is about.
    pub remarks: Vec<(u32, String)>,
    /// The `#![send]` before them.
    pub send: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
    /// How far it is indented, if it starts a line. Layout never changes the meaning of a program
    /// that is plain Eff; it guides recovery.
    pub indent: Option<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind {
    Lower(Rc<str>),
    Upper(Rc<str>),
    /// `'a`, without the quote.
    Param(Rc<str>),
    /// One more than `i64::MAX` can follow a minus sign, so the parser checks the range.
    Int(i128),
    Float(f64),
    Char(u8),
    String(Rc<[u8]>),
    Keyword(Keyword),
    Symbol(Symbol),
    /// An operator that is not also a [`Symbol`].
    Operator(Rc<str>),
    /// What stands between the braces of an `extern`.
    Rust(Rc<str>),
    /// What stands between the brackets of `#[…]`.
    Attribute(Rc<str>),
    /// The lexer has reported it.
    Invalid,
    End,
}

macro_rules! spelled {
    ($name:ident { $($variant:ident $text:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),* }

        impl $name {
            pub fn from_text(text: &str) -> Option<Self> {
                match text { $($text => Some(Self::$variant),)* _ => None }
            }

            pub fn text(self) -> &'static str {
                match self { $(Self::$variant => $text),* }
            }
        }

        impl From<$name> for TokenKind {
            fn from(value: $name) -> Self {
                TokenKind::$name(value)
            }
        }
    };
}

spelled!(Keyword {
    And "and" As "as" Begin "begin" Check "check" Effect "effect" Else "else" End "end" False "false"
    Finally "finally" Fun "fun" Function "function" Handle "handle" Handler "handler" If "if" In "in"
    Let "let" Match "match" Of "of" Perform "perform" Rec "rec" Then "then" True "true" Type "type"
    With "with"
});

spelled!(Symbol {
    OpenParen "(" CloseParen ")" OpenBracket "[" CloseBracket "]" OpenBrace "{" CloseBrace "}"
    Comma "," Semi ";" SemiSemi ";;" Colon ":" Cons "::" Dot "." Hash "#" Bar "|" Equal "="
    Arrow "->" FatArrow "=>" Underscore "_" OpenArray "[|" CloseArray "|]"
});

/// The lines of doc comments whose offsets are in the `range`.
pub fn lines_in(lines: &[(u32, String)], range: Range<u32>) -> impl Iterator<Item = &String> {
    let later = &lines[lines.partition_point(|(at, _)| *at < range.start)..];
    later.iter().take_while(move |(at, _)| *at < range.end).map(|(_, line)| line)
}

impl TokenKind {
    pub fn is_lower(&self) -> bool {
        matches!(self, TokenKind::Lower(_))
    }

    pub fn is_word(&self, word: &str) -> bool {
        matches!(self, TokenKind::Lower(name) if **name == *word)
    }

    pub fn is_operator(&self, text: &str) -> bool {
        matches!(self, TokenKind::Operator(name) if **name == *text)
    }

    /// Whether it is spelled like a name but cannot be one: a keyword, or an operator such as `mod`.
    pub fn is_reserved(&self) -> bool {
        match self {
            TokenKind::Operator(text) => text.starts_with(char::is_alphabetic),
            token => matches!(token, TokenKind::Keyword(_)),
        }
    }

    /// Whether it is `let`, `type` or `effect`.
    pub fn starts_definition(&self) -> bool {
        matches!(self, TokenKind::Keyword(Keyword::Let | Keyword::Type | Keyword::Effect))
    }

    pub fn is_closing_bracket(&self) -> bool {
        self.bracket_change() < 0
    }

    /// By how much it changes the number of open brackets.
    pub fn bracket_change(&self) -> isize {
        match self {
            TokenKind::Symbol(
                Symbol::OpenParen | Symbol::OpenBracket | Symbol::OpenBrace | Symbol::OpenArray,
            )
            | TokenKind::Keyword(Keyword::Begin) => 1,
            TokenKind::Symbol(
                Symbol::CloseParen | Symbol::CloseBracket | Symbol::CloseBrace | Symbol::CloseArray,
            )
            | TokenKind::Keyword(Keyword::End) => -1,
            _ => 0,
        }
    }
}

/// As a message names it.
impl fmt::Display for TokenKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TokenKind::Lower(text) | TokenKind::Upper(text) | TokenKind::Operator(text) => {
                write!(f, "`{text}`")
            }
            TokenKind::Param(name) => write!(f, "`'{name}`"),
            TokenKind::Int(_) | TokenKind::Float(_) => write!(f, "a number"),
            TokenKind::Char(_) => write!(f, "a character"),
            TokenKind::String(_) => write!(f, "a string"),
            TokenKind::Keyword(keyword) => write!(f, "`{}`", keyword.text()),
            TokenKind::Symbol(symbol) => write!(f, "`{}`", symbol.text()),
            TokenKind::Rust(_) => write!(f, "Rust code"),
            TokenKind::Attribute(_) => write!(f, "an attribute"),
            TokenKind::Invalid => write!(f, "an invalid token"),
            TokenKind::End => write!(f, "the end of the input"),
        }
    }
}
