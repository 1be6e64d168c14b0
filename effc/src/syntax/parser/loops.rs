//! `while` and `for`, which are keywords only where no variable of that name is in scope. Their other words
//! are names too, except where the loop at hand could go on with one.

use super::{Parsed, Parser};
use crate::collections::Gather;
use crate::declarations::Literal;
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Counter, Direction, Expr, ExprKind};
use crate::syntax::token::{Keyword, Symbol, Token, TokenKind};

/// Which of the words that start a loop are variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct LoopVariables {
    has_while: bool,
    has_for: bool,
}

impl LoopVariables {
    pub(super) fn among(is_variable: impl Fn(&str) -> bool) -> Self {
        LoopVariables { has_while: is_variable("while"), has_for: is_variable("for") }
    }

    pub(super) fn bind(&mut self, name: &str) {
        self.extend(LoopVariables::among(|word| word == name));
    }

    pub(super) fn extend(&mut self, other: LoopVariables) {
        self.has_while |= other.has_while;
        self.has_for |= other.has_for;
    }
}

/// The indices of the `and`s that go on to define `while` or `for`, each with that word.
pub(super) fn later_definitions(tokens: &[Token]) -> Vec<(usize, LoopVariables)> {
    let ands = tokens.iter().enumerate().filter(|(_, token)| token.kind == Keyword::And.into());
    let defined = ands.filter_map(|(index, _)| {
        let name = tokens[index + 1..].iter().find(|token| token.kind != Symbol::OpenParen.into())?;
        Some((index, LoopVariables::among(|word| name.kind.is_word(word))))
    });
    defined.filter(|&(_, words)| words != LoopVariables::default()).gather()
}

impl Parser<'_> {
    /// The variables that `parse` binds go out of scope when it returns.
    pub(super) fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.variables;
        let parsed = parse(self);
        self.variables = outer;
        parsed
    }

    /// After `let rec`, whose functions are in scope before they are defined.
    pub(super) fn bind_later_definitions(&mut self) {
        let Some(&(last, _)) = self.later_definitions.last() else { return };
        let mut open_lets = 0;
        for index in self.at..=last {
            let colon = || self.tokens.get(index + 2).is_some_and(|it| it.kind == Symbol::Colon.into());
            match self.tokens[index].kind {
                TokenKind::Keyword(Keyword::Let) => open_lets += 1,
                TokenKind::Keyword(Keyword::Handle) if colon() => open_lets += 1,
                TokenKind::Keyword(Keyword::In) if open_lets > 0 => open_lets -= 1,
                TokenKind::Keyword(Keyword::In | Keyword::Type) | TokenKind::Symbol(Symbol::SemiSemi) => {
                    return;
                }
                TokenKind::Keyword(Keyword::And) if open_lets == 0 => {
                    if let Ok(found) = self.later_definitions.binary_search_by_key(&index, |&(at, _)| at) {
                        self.variables.extend(self.later_definitions[found].1);
                    }
                }
                _ => {}
            }
        }
    }

    pub(super) fn at_while(&self) -> bool {
        self.peek(0).is_word("while") && !self.variables.has_while
    }

    pub(super) fn at_for(&self) -> bool {
        self.peek(0).is_word("for") && !self.variables.has_for
    }

    /// Whether the next token ends the part of a loop that is being parsed. In `done := true` it does not.
    pub(super) fn at_loop_word(&self) -> bool {
        self.loop_words.is_some_and(|(brackets, words)| {
            brackets == self.open_brackets
                && words.iter().any(|word| self.peek(0).is_word(word))
                && !self.peek(1).is_operator(":=")
        })
    }

    pub(super) fn while_loop(&mut self) -> Parsed<ExprKind> {
        let keyword = self.bump();
        let condition = self.loop_part(keyword, &["do"])?;
        Ok(ExprKind::While(condition.into(), self.loop_part(keyword, &["done"])?.into()))
    }

    pub(super) fn for_loop(&mut self) -> Parsed<ExprKind> {
        let keyword = self.bump();
        let outer = self.variables;
        let form = "a loop is written `for i = first to last do … done`";
        let name = match self.is(Symbol::Underscore) {
            true => self.take_name(&"_".into()),
            false => self.variable().map_err(|error| error.help(form))?,
        };
        let inner = std::mem::replace(&mut self.variables, outer);
        self.expect(Symbol::Equal).map_err(|error| error.help(form))?;
        let first = self.loop_part(keyword, &["to", "downto"])?;
        let direction = if self.previous().kind.is_word("to") { Direction::Up } else { Direction::Down };
        let last = self.loop_part(keyword, &["do"])?;
        let body = self.scoped(|p| {
            p.variables = inner;
            p.loop_part(keyword, &["done"])
        })?;
        Ok(ExprKind::For(Counter { name, first, direction, last }.into(), body.into()))
    }

    /// An expression, and the one of `words` that ends it. Only a body may be empty.
    fn loop_part(&mut self, keyword: Span, words: &'static [&'static str]) -> Parsed<Expr> {
        let start = self.at;
        let outer = self.loop_words.replace((self.open_brackets, words));
        let part = match words == ["done"] && self.at_loop_word() {
            true => Expr { span: self.span(), kind: ExprKind::Literal(Literal::Unit) },
            false => self.expression()?,
        };
        let is_ended = self.at_loop_word();
        self.loop_words = outer;
        if !self.bump_if(is_ended) {
            return Err(self.want(TokenKind::Lower(words[0].into())).unfinished_loop(keyword, start, words));
        }
        Ok(part)
    }

    /// The part that starts at the token `start` may have run on over the later words of its loop.
    fn unfinished_loop(&self, keyword: Span, start: usize, words: &[&str]) -> Box<Diagnostic> {
        let wanted = words.iter().map(|word| format!("`{word}`")).gather::<Vec<_>>().join(" or ");
        let is_later = |token: &&Token| token.kind.is_word("do") || token.kind.is_word("done");
        let passed = self.tokens[start..self.at].iter().find(is_later).filter(|_| words != ["done"]);
        let error = Diagnostic::error(keyword, format!("this loop has no {wanted}"));
        Box::new(match passed {
            Some(later) => error.secondary(later.span, format!("expected {wanted} before this")),
            None if self.at_next_phrase() => {
                error.secondary(self.previous().span, format!("expected {wanted} after this"))
            }
            None => self.expected(&wanted).secondary(keyword, "the loop starts here"),
        })
    }
}
