//! Applications, and the expressions that can be their arguments.

use super::expressions::is_prefix_operator;
use super::{Parsed, Parser, hole};
use crate::declarations::{Literal, Occasion, Primitive};
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::syntax::literals::out_of_range;
use crate::syntax::token::{Keyword, Symbol, TokenKind};

/// Whether a minus sign has been taken before a literal.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    Plus,
    Minus,
}

impl Parser<'_> {
    pub(super) fn application(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let function = self.argument()?;
        let arguments = self.arguments()?;
        Ok(if arguments.is_empty() {
            function
        } else {
            self.node(start, ExprKind::Apply(function.into(), arguments))
        })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        let mut arguments = Vec::new();
        while self.at_atom(0) && !self.at_phrase_word() && !self.at_loop_word() {
            self.deepen()?;
            if self.open_brackets == 0 && self.is_at_margin(self.token(0)) {
                self.run_on.get_or_insert(self.token(0).span);
            }
            arguments.push(self.argument()?);
        }
        Ok(arguments)
    }

    pub(super) fn at_atom(&self, ahead: usize) -> bool {
        use {Keyword as K, Symbol as S, TokenKind as T};
        match self.peek(ahead) {
            T::Lower(_) | T::Upper(_) | T::Int(_) | T::Float(_) | T::Char(_) | T::String(_) => true,
            T::Keyword(keyword) => matches!(keyword, K::True | K::False | K::Begin | K::Perform),
            T::Symbol(symbol) => {
                matches!(symbol, S::OpenParen | S::OpenBracket | S::OpenBrace | S::OpenArray)
            }
            T::Operator(text) => is_prefix_operator(text),
            T::Param(_) | T::Rust(_) | T::Attribute(_) | T::Invalid | T::End => false,
        }
    }

    /// An atom with its fields and operations. As in OCaml, `!r.x` is `(!r).x`.
    fn argument(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let mut expr = self.atom()?;
        loop {
            let kind = if self.is(Symbol::Dot) && self.is_at(1, Symbol::OpenParen) {
                self.bump();
                ExprKind::Item(expr.into(), self.enclosed(Symbol::CloseParen, Self::expression)?.into())
            } else if self.is(Symbol::Dot) && self.is_at(1, Symbol::OpenBracket) {
                self.bump();
                ExprKind::Byte(expr.into(), self.enclosed(Symbol::CloseBracket, Self::expression)?.into())
            } else if self.is(Symbol::Dot) {
                self.bump();
                ExprKind::Field(expr.into(), self.lower("a field")?)
            } else if self.is(Symbol::Hash) && !self.is_upper_at(1) && !self.at_phrase_word() {
                self.bump();
                ExprKind::Method(expr.into(), self.lower("an interface's operation")?)
            } else {
                return Ok(expr);
            };
            self.deepen()?;
            expr = self.node(start, kind);
        }
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.peek(0) {
            _ if !self.at_atom(0) => Err(self.want(hole()).expected("an expression")),
            TokenKind::Lower(text) => Ok(ExprKind::Var(self.take_name(text))),
            TokenKind::Upper(text) => Ok(ExprKind::Constructor(self.take_name(text))),
            TokenKind::Operator(text) => {
                let function = Expr { span: start, kind: ExprKind::Var(self.take_name(text)) };
                self.nested(Self::atom).map(|operand| ExprKind::Apply(function.into(), vec![operand]))
            }
            TokenKind::Keyword(Keyword::Perform) => self.perform(),
            TokenKind::Keyword(Keyword::Begin) => self.enclosed(Keyword::End, Self::parenthesised),
            TokenKind::Symbol(Symbol::OpenParen) => match self.operator_in_parentheses() {
                Some(name) => Ok(ExprKind::Var(name)),
                None => self.enclosed(Symbol::CloseParen, Self::parenthesised),
            },
            TokenKind::Symbol(Symbol::OpenBracket) => {
                self.bracketed(Symbol::CloseBracket, Self::tuple).map(ExprKind::List)
            }
            TokenKind::Symbol(Symbol::OpenArray) => {
                self.bracketed(Symbol::CloseArray, Self::tuple).map(ExprKind::Array)
            }
            TokenKind::Symbol(Symbol::OpenBrace) => self.enclosed(Symbol::CloseBrace, Self::record),
            _ => self.literal(Sign::Plus).map(ExprKind::Literal),
        }?;
        Ok(self.node(start, kind))
    }

    fn parenthesised(&mut self) -> Parsed<ExprKind> {
        if self.peek(0).is_closing_bracket() {
            return Ok(ExprKind::Literal(Literal::Unit));
        }
        let expr = self.expression()?;
        Ok(if self.eat(Symbol::Colon) {
            ExprKind::Annotated(expr.into(), self.annotation()?)
        } else {
            expr.kind
        })
    }

    /// `(op)`, at an opening parenthesis.
    pub(super) fn operator_in_parentheses(&mut self) -> Option<Name> {
        let text = self.operator_at(1).filter(|&text| text != "::" && self.is_at(2, Symbol::CloseParen))?;
        let start = self.span();
        self.at += 3;
        Some(Name { text: text.into(), span: self.since(start) })
    }

    fn record(&mut self) -> Parsed<ExprKind> {
        let at_field = matches!(
            self.peek(1),
            TokenKind::Symbol(
                Symbol::Equal | Symbol::Semi | Symbol::CloseBrace | Symbol::Colon | Symbol::Comma
            )
        );
        let mut base = None;
        if !at_field && self.at_atom(0) {
            base = Some(self.nested(Self::application)?.into());
            self.expect(Keyword::With)?;
        }
        if self.is(Symbol::CloseBrace) {
            return Err(self.want(hole()).expected("a field"));
        }
        let fields = self.items_before(Symbol::CloseBrace, |p| {
            let field = p.lower("a field")?;
            if p.is(Symbol::Semi) || p.is(Symbol::CloseBrace) {
                return Ok((
                    field.clone(),
                    Expr { span: field.span, kind: ExprKind::Var(field.without_prefix()) },
                ));
            }
            p.expect(Symbol::Equal)?;
            Ok((field, p.tuple()?))
        })?;
        Ok(ExprKind::Record(base, fields))
    }

    fn perform(&mut self) -> Parsed<ExprKind> {
        self.bump();
        if !self.is(Symbol::OpenParen) {
            return Ok(ExprKind::Perform(self.operation_to_perform()?, None));
        }
        self.enclosed(Symbol::CloseParen, |p| {
            let operation = p.operation_to_perform()?;
            let argument = p.at_expression(0).then(|| p.expression()).transpose()?;
            Ok(ExprKind::Perform(operation, argument.map(Box::new)))
        })
    }

    fn operation_to_perform(&mut self) -> Parsed<Name> {
        if self.is_lower_at(0) && self.is_at(1, Symbol::Hash) {
            let error = Diagnostic::error(self.span(), "an instance's operation is called without `perform`");
            return Err(error.help("apply it like a function, as in `r#get ()`").into());
        }
        self.upper("an operation")
    }

    pub(super) fn at_literal(&self) -> bool {
        use TokenKind as T;
        matches!(
            self.peek(0),
            T::Int(_) | T::Float(_) | T::Char(_) | T::String(_) | T::Keyword(Keyword::True | Keyword::False)
        )
    }

    pub(super) fn literal(&mut self, sign: Sign) -> Parsed<Literal> {
        let int = |value: i128| value.try_into().map(Literal::Int).map_err(|_| out_of_range(self.span()));
        let literal = match (self.peek(0), sign) {
            (&TokenKind::Int(value), Sign::Plus) => int(value)?,
            (&TokenKind::Int(value), Sign::Minus) => int(-value)?,
            (&TokenKind::Float(value), Sign::Plus) => Literal::Float(value.to_bits()),
            (&TokenKind::Float(value), Sign::Minus) => Literal::Float((-value).to_bits()),
            (&TokenKind::Char(byte), _) => Literal::Char(byte),
            (TokenKind::String(bytes), _) => Literal::String(bytes.clone()),
            _ => Literal::Bool(self.is(Keyword::True)),
        };
        self.bump();
        Ok(literal)
    }

    /// `%name arguments`, `%global` or `%protect cleanup body`, which only the prelude may write.
    pub(super) fn primitive(&mut self) -> Parsed<ExprKind> {
        self.bump();
        if self.bump_if(self.peek(0).is_word("global")) {
            return Ok(ExprKind::GlobalScope);
        }
        for (word, occasion) in [("protect", Occasion::Exit), ("on_exception", Occasion::Exception)] {
            if self.bump_if(self.peek(0).is_word(word)) {
                return Ok(ExprKind::Protect(self.argument()?.into(), self.argument()?.into(), occasion));
            }
        }
        let (primitive, arguments) = (self.primitive_name()?, self.arguments()?);
        if arguments.len() != primitive.arity() {
            return Err(self.expected("exactly the primitive's arguments"));
        }
        Ok(ExprKind::Primitive(primitive, arguments))
    }

    pub(super) fn primitive_name(&mut self) -> Parsed<Primitive> {
        Primitive::from_name(&self.lower("a primitive")?.text)
            .ok_or_else(|| self.expected("a primitive before this"))
    }
}
