//! Patterns. From loosest to tightest: `as`, `|`, `,`, `::`, and a constructor's argument.

use super::atoms::Sign;
use super::{Parsed, Parser};
use crate::collections::Gather;
use crate::declarations::Literal;
use crate::syntax::ast::{Name, Pattern, PatternKind};
use crate::syntax::token::{Keyword, Symbol, TokenKind};

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.nested(|p| {
            let start = p.span();
            let first = p.constructed_pattern()?;
            let mut pattern = p.extend_pattern(first)?;
            // As in OCaml, `p as x, q` goes on with `p as x` as its first operand.
            while p.eat(Keyword::As) {
                p.deepen()?;
                let kind = PatternKind::Alias(pattern.into(), p.variable()?);
                pattern = p.extend_pattern(Pattern { span: p.since(start), kind })?;
            }
            Ok(pattern)
        })
    }

    /// The or-pattern, or anything tighter, whose leftmost operand is `first`.
    fn extend_pattern(&mut self, first: Pattern) -> Parsed<Pattern> {
        let tuple = |p: &mut Self, first| {
            p.pattern_series(first, Symbol::Comma, PatternKind::Tuple, Self::cons_pattern)
        };
        self.pattern_series(first, Symbol::Bar, PatternKind::Or, tuple)
    }

    fn pattern_series(
        &mut self,
        first: Pattern,
        separator: Symbol,
        build: fn(Vec<Pattern>) -> PatternKind,
        extend: impl Fn(&mut Self, Pattern) -> Parsed<Pattern>,
    ) -> Parsed<Pattern> {
        let start = first.span;
        let first = extend(self, first)?;
        if !self.is(separator) {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.eat(separator) {
            parts.push(self.nested(|p| p.constructed_pattern().and_then(|next| extend(p, next)))?);
        }
        Ok(Pattern { span: self.since(start), kind: build(parts) })
    }

    fn cons_pattern(&mut self, head: Pattern) -> Parsed<Pattern> {
        if !self.eat(Symbol::Cons) {
            return Ok(head);
        }
        let tail = self.nested(|p| p.constructed_pattern().and_then(|next| p.cons_pattern(next)))?;
        Ok(Pattern { span: self.since(head.span), kind: PatternKind::Cons(head.into(), tail.into()) })
    }

    fn constructed_pattern(&mut self) -> Parsed<Pattern> {
        let TokenKind::Upper(text) = self.peek(0) else { return self.simple_pattern() };
        let name = self.take_name(text);
        let has_argument = self.at_pattern() && !self.at_guard();
        let argument = has_argument.then(|| self.nested(Self::constructed_pattern)).transpose()?;
        Ok(Pattern {
            span: self.since(name.span),
            kind: PatternKind::Construct(name, argument.map(Box::new)),
        })
    }

    pub(super) fn at_pattern(&self) -> bool {
        use {Symbol as S, TokenKind as T};
        self.at_literal()
            || self.peek(0).is_operator("-") && matches!(self.peek(1), T::Int(_) | T::Float(_))
            || matches!(
                self.peek(0),
                T::Lower(_)
                    | T::Upper(_)
                    | T::Symbol(S::Underscore | S::OpenParen | S::OpenBracket | S::OpenBrace)
            )
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let kind = match self.peek(0) {
            _ if !self.at_pattern() => return Err(self.expected_pattern()),
            TokenKind::Lower(_) => PatternKind::Var(self.variable()?),
            TokenKind::Upper(text) => PatternKind::Construct(self.take_name(text), None),
            TokenKind::Symbol(Symbol::Underscore) => {
                self.bump();
                PatternKind::Wildcard
            }
            TokenKind::Symbol(Symbol::OpenParen) => match self.operator_in_parentheses() {
                Some(name) => PatternKind::Var(name),
                None => self.enclosed(Symbol::CloseParen, Self::parenthesised_pattern)?,
            },
            TokenKind::Symbol(Symbol::OpenBracket) => {
                // Each item becomes a `::`, one level below the last.
                let item = |p: &mut Self| p.deepen().and_then(|()| p.pattern());
                PatternKind::List(self.nested(|p| p.bracketed(Symbol::CloseBracket, item))?)
            }
            TokenKind::Symbol(Symbol::OpenBrace) => PatternKind::Record(
                self.braced("a field", Self::field_pattern)?.into_iter().flatten().gather(),
            ),
            &TokenKind::Char(first) if self.is_at(1, Symbol::Dot) && self.is_at(2, Symbol::Dot) => {
                self.at += 3;
                let &TokenKind::Char(last) = self.peek(0) else { return Err(self.expected("a character")) };
                self.bump();
                PatternKind::Range(first.min(last)..=first.max(last))
            }
            _ => {
                let sign = if self.eat_operator("-") { Sign::Minus } else { Sign::Plus };
                PatternKind::Literal(self.literal(sign)?)
            }
        };
        Ok(Pattern { span: self.since(start), kind })
    }

    fn parenthesised_pattern(&mut self) -> Parsed<PatternKind> {
        if self.is(Symbol::CloseParen) {
            return Ok(PatternKind::Literal(Literal::Unit));
        }
        let pattern = self.pattern()?;
        Ok(if self.eat(Symbol::Colon) {
            PatternKind::Annotated(pattern.into(), self.annotation()?)
        } else {
            pattern.kind
        })
    }

    /// `None` for the `_` that may stand for the remaining fields.
    fn field_pattern(&mut self) -> Parsed<Option<(Name, Pattern)>> {
        if self.previous().kind == Symbol::Semi.into() && self.eat(Symbol::Underscore) {
            return Ok(None);
        }
        let field = self.lower("a field")?;
        let pattern = match self.eat(Symbol::Equal) {
            true => self.pattern()?,
            false => {
                let name = field.without_prefix();
                self.variables.bind(&name.text);
                Pattern { span: field.span, kind: PatternKind::Var(name) }
            }
        };
        Ok(Some((field, pattern)))
    }
}
