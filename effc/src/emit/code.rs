//! Rust expressions and blocks as tokens, with what it takes to combine them correctly.

use proc_macro2::{Group, Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::collections::Gather;

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    /// `if`, `match` and other expressions with blocks, which are never nested in others.
    Block,
    /// Casts and bit operators, which always get parentheses.
    Unclear,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Postfix,
}

#[derive(Clone)]
pub struct Code {
    tokens: TokenStream,
    pub precedence: Precedence,
    typing: Typing,
    /// The opposite condition, if it is simpler than putting `!` in front.
    opposite: Option<(TokenStream, Precedence)>,
}

/// Whether rustc can tell the type of an expression without looking at where it stands.
#[derive(Clone)]
enum Typing {
    Known,
    Unknown,
    /// A number, which these tokens write with its type.
    Suffixed(TokenStream),
}

impl ToTokens for Code {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.tokens.to_tokens(tokens);
    }
}

impl Code {
    pub fn new(precedence: Precedence, tokens: TokenStream) -> Code {
        Code { tokens, precedence, typing: Typing::Known, opposite: None }
    }

    /// A name, a call, or anything else that needs no parentheses.
    pub fn atom(tokens: impl ToTokens) -> Code {
        Code::new(Precedence::Postfix, tokens.into_token_stream())
    }

    pub fn block(tokens: TokenStream) -> Code {
        Code::new(Precedence::Block, tokens)
    }

    pub fn int(value: i64) -> Code {
        match value {
            // rustc warns about some comparisons with these as literals.
            i64::MAX => Code::atom(quote!(i64::MAX)),
            i64::MIN => Code::atom(quote!(i64::MIN)),
            _ => Code::number(value < 0, &digits(&value.unsigned_abs().to_string()), "i64"),
        }
    }

    pub fn float(value: f64) -> Code {
        match value {
            f64::INFINITY => Code::atom(quote!(f64::INFINITY)),
            f64::NEG_INFINITY => Code::atom(quote!(f64::NEG_INFINITY)),
            _ if value.is_nan() => Code::atom(quote!(rt::NAN)),
            _ => Code::number(value.is_sign_negative(), &format!("{:?}", value.abs()), "f64"),
        }
    }

    fn number(is_negative: bool, magnitude: &str, suffix: &str) -> Code {
        let sign = is_negative.then(|| quote!(-));
        let [bare, suffixed] = [magnitude.to_owned(), format!("{magnitude}_{suffix}")]
            .map(|text| text.parse::<Literal>().expect("a number prints as a literal"));
        let precedence = if is_negative { Precedence::Prefix } else { Precedence::Postfix };
        Code {
            typing: Typing::Suffixed(quote!(#sign #suffixed)),
            ..Code::new(precedence, quote!(#sign #bare))
        }
    }

    pub fn is_typed(&self) -> bool {
        matches!(self.typing, Typing::Known)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.typing, Typing::Suffixed(_))
    }

    pub fn typed_if(self, is_typed: bool) -> Code {
        Code { typing: if is_typed { Typing::Known } else { Typing::Unknown }, ..self }
    }

    /// A number gets its suffix.
    pub fn with_type(self) -> Code {
        match self.typing {
            Typing::Suffixed(tokens) => Code::new(self.precedence, tokens),
            _ => self,
        }
    }

    /// In parentheses if it binds more loosely than this.
    pub fn at(&self, precedence: Precedence) -> TokenStream {
        let tokens = &self.tokens;
        if self.precedence < precedence { quote!((#tokens)) } else { tokens.clone() }
    }

    pub fn prefixed(self, operator: TokenStream) -> Code {
        let is_place = self.tokens.clone().into_iter().next().is_some_and(|first| first.to_string() == "*");
        let operand = self.at(if is_place { Precedence::Prefix } else { Precedence::Postfix });
        Code::new(Precedence::Prefix, quote!(#operator #operand)).typed_if(self.is_typed())
    }

    /// `suffix` is a method call or a `?`.
    pub fn then(self, suffix: TokenStream) -> Code {
        let receiver = self.with_type().at(Precedence::Postfix);
        Code::atom(quote!(#receiver #suffix))
    }

    pub fn binary(self, operator: TokenStream, right: Code, precedence: Precedence) -> Code {
        let left = if right.is_typed() { self } else { self.with_type() };
        let (on_left, on_right) = match precedence {
            Precedence::Unclear => (Precedence::Prefix, Precedence::Prefix),
            Precedence::Or | Precedence::And => (precedence, precedence),
            Precedence::Comparison => (Precedence::Sum, Precedence::Sum),
            Precedence::Sum => (Precedence::Sum, Precedence::Product),
            _ => (Precedence::Product, Precedence::Prefix),
        };
        let (left, right) = (left.at(on_left), right.at(on_right));
        Code::new(precedence, quote!(#left #operator #right))
    }

    pub fn with_opposite(self, opposite: Code) -> Code {
        Code { opposite: Some((opposite.tokens, opposite.precedence)), ..self }
    }

    pub fn negated(self) -> Code {
        let negation = match self.opposite.clone() {
            Some((tokens, precedence)) => Code::new(precedence, tokens),
            None => self.clone().prefixed(quote!(!)),
        };
        negation.with_opposite(self)
    }

    /// Its value, if it is `true` or `false`.
    pub fn truth(&self) -> Option<bool> {
        let mut tokens = self.tokens.clone().into_iter();
        match (tokens.next()?, tokens.next()) {
            (TokenTree::Ident(word), None) => word.to_string().parse().ok(),
            _ => None,
        }
    }
}

/// Long numbers are grouped in threes.
fn digits(number: &str) -> String {
    if number.len() <= 5 {
        return number.to_owned();
    }
    let groups = number.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.gather::<Vec<_>>().join("_")
}

/// One item as it is, and any other number as a tuple.
pub fn tuple(items: &[impl ToTokens]) -> TokenStream {
    match items {
        [only] => only.to_token_stream(),
        _ => quote!((#(#items),*)),
    }
}

/// The inside of a Rust block.
#[derive(Default)]
pub struct Sequence {
    pub statements: Vec<TokenStream>,
    pub end: End,
    /// Roughly, in lines.
    pub length: usize,
}

#[derive(Default)]
pub enum End {
    /// It has the value `()`.
    #[default]
    Nothing,
    Value(Code),
    /// An expression that never gives a value, such as a `return`.
    Leaves(Code),
}

impl Sequence {
    pub fn leaves(&self) -> bool {
        matches!(self.end, End::Leaves(_))
    }

    /// Whether it reads well as an early exit in front of the other branch.
    pub fn guards(&self, rest: &Sequence) -> bool {
        self.leaves() && (!rest.leaves() || self.length <= rest.length)
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && matches!(self.end, End::Nothing)
    }

    /// Its value, if that is all there is to it.
    pub fn as_expression(&self) -> Option<&Code> {
        match &self.end {
            End::Value(code) if self.statements.is_empty() => Some(code),
            _ => None,
        }
    }

    /// Likewise, if that has no blocks in it.
    pub fn as_simple(&self) -> Option<&Code> {
        self.as_expression().filter(|code| code.precedence > Precedence::Block)
    }

    /// Puts `pattern` in the place of the variable `name`, if the last statement binds that in a tuple. Gives whether it did.
    pub fn nest_pattern(&mut self, name: &TokenStream, pattern: &TokenStream) -> bool {
        fn nested(tuple: &Group, name: &str, pattern: &TokenStream, is_found: &mut bool) -> TokenStream {
            let mut parts = TokenStream::new();
            for token in tuple.stream() {
                parts.extend(match &token {
                    TokenTree::Ident(word) if word == name => {
                        *is_found = true;
                        pattern.clone()
                    }
                    TokenTree::Group(inner) => nested(inner, name, pattern, is_found),
                    _ => token.into(),
                });
            }
            quote!((#parts))
        }
        let Some(last) = self.statements.last_mut() else { return false };
        let (mut tokens, mut is_found) = (last.clone().into_iter(), false);
        if let (Some(TokenTree::Ident(word)), Some(TokenTree::Group(tuple))) = (tokens.next(), tokens.next())
            && word == "let"
        {
            let tuple = nested(&tuple, &name.to_string(), pattern, &mut is_found);
            *last = quote!(let #tuple #(#tokens)*);
        }
        is_found
    }

    /// Without braces if it is one expression.
    pub fn to_expression(&self) -> TokenStream {
        match &self.end {
            End::Value(code) | End::Leaves(code) if self.statements.is_empty() => code.to_token_stream(),
            _ => quote!({ #self }),
        }
    }
}

impl ToTokens for Sequence {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.statements.iter().cloned());
        match &self.end {
            End::Nothing => {}
            End::Leaves(code) if code.precedence > Precedence::Block => tokens.extend(quote!(#code;)),
            End::Value(code) | End::Leaves(code) => code.to_tokens(tokens),
        }
    }
}
