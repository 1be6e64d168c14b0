//! Expressions, from sequences down to operands.

use super::atoms::Sign;
use super::{Parsed, Parser};
use crate::declarations::Depth;
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind, Let, Name, Pattern, PatternKind, Statement};
use crate::syntax::token::{Keyword, Symbol, TokenKind};

/// The levels of the infix operators, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Compare,
    Append,
    Cons,
    Add,
    Multiply,
    Power,
}

impl Level {
    fn of(operator: &str) -> Option<Level> {
        Some(match operator {
            "or" | "||" => Level::Or,
            "&" | "&&" => Level::And,
            "!=" | ":=" => Level::Compare,
            "::" => Level::Cons,
            "mod" | "land" | "lor" | "lxor" => Level::Multiply,
            "lsl" | "lsr" | "asr" => Level::Power,
            _ if operator.starts_with("**") => Level::Power,
            _ => match operator.chars().next()? {
                '=' | '<' | '>' | '|' | '&' | '$' => Level::Compare,
                '@' | '^' => Level::Append,
                '+' | '-' => Level::Add,
                '*' | '/' | '%' => Level::Multiply,
                _ => return None,
            },
        })
    }

    /// Whether the right operand of an operator at this level extends over one at `next`.
    fn yields_to(self, next: Level) -> bool {
        next > self || next == self && !matches!(self, Level::Compare | Level::Add | Level::Multiply)
    }
}

pub(super) fn is_prefix_operator(operator: &str) -> bool {
    Level::of(operator).is_none()
}

impl<'a> Parser<'a> {
    /// A whole expression: `let`s and `;`s in a row, which extend as far as they can.
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.scoped(Self::sequence)
    }

    fn sequence(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let mut statements = Vec::new();
        let last = loop {
            if self.is(Keyword::Let) {
                statements.push(Statement::Let(self.local_let()?));
                continue;
            }
            let expr = self.tuple()?;
            if !self.eat(Symbol::Semi) || self.peek(0).is_closing_bracket() || self.at_loop_word() {
                break expr;
            }
            statements.push(Statement::Discard(expr));
        };
        Ok(if statements.is_empty() {
            last
        } else {
            self.node(start, ExprKind::Block(statements, last.into()))
        })
    }

    pub(super) fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { span: self.since(start), kind }
    }

    fn local_let(&mut self) -> Parsed<Let> {
        let start = self.at;
        let definition = self.nested(Self::let_bindings)?;
        if !self.eat(Keyword::In) {
            self.wanted = Some((Keyword::In.into(), start));
            return Err(self.missing_in(start));
        }
        Ok(definition)
    }

    pub(super) fn let_bindings(&mut self) -> Parsed<Let> {
        let keyword = self.bump();
        let recursive = self.eat(Keyword::Rec);
        if recursive {
            self.bind_later_definitions();
        }
        let (outer, mut defined) = (self.variables, self.variables);
        let bindings = self.separated(Keyword::And, |p| {
            let pattern = p.pattern()?;
            defined.extend(p.variables);
            p.variables = if recursive { defined } else { outer };
            p.scoped(|p| p.binding(pattern))
        })?;
        self.variables = defined;
        Ok(Let { keyword, recursive, bindings })
    }

    fn binding(&mut self, pattern: Pattern) -> Parsed<(Pattern, Expr)> {
        let named = matches!(pattern.kind, PatternKind::Var(_));
        let params_start = self.span();
        self.nested(|p| {
            let params = if named { p.params()? } else { Vec::new() };
            let ty = p.eat(Symbol::Colon).then(|| p.annotation()).transpose()?;
            if !p.eat(Symbol::Equal) {
                return Err(p.want(Symbol::Equal).missing_equal(&pattern));
            }
            let mut value = p.expression()?;
            if let Some(ty) = ty {
                value = Expr { span: value.span, kind: ExprKind::Annotated(value.into(), ty) };
            }
            if !params.is_empty() {
                value = p.node(params_start, ExprKind::Fun(params, value.into()));
            }
            Ok(value)
        })
        .map(|value| (pattern, value))
    }

    /// Each becomes a function of its own, so each is a level of nesting.
    fn params(&mut self) -> Parsed<Vec<Pattern>> {
        let mut params = Vec::new();
        while self.at_pattern() {
            self.deepen()?;
            params.push(self.simple_pattern()?);
        }
        Ok(params)
    }

    /// An expression that stops at a `;`.
    pub(super) fn tuple(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let first = self.infix(None)?;
        if !self.is(Symbol::Comma) {
            return Ok(first);
        }
        let mut components = vec![first];
        while self.eat(Symbol::Comma) {
            components.push(self.infix(None)?);
        }
        Ok(self.node(start, ExprKind::Tuple(components)))
    }

    pub(super) fn operator_at(&self, ahead: usize) -> Option<&'a str> {
        match self.peek(ahead) {
            TokenKind::Operator(text) => Some(text),
            TokenKind::Symbol(symbol @ (Symbol::Equal | Symbol::Cons)) => Some(symbol.text()),
            _ => None,
        }
    }

    /// Operands and operators, as the right operand of an operator at the level `after`.
    fn infix(&mut self, after: Option<Level>) -> Parsed<Expr> {
        self.nested(|p| {
            let start = p.span();
            let mut left = p.operand()?;
            while let Some(text) = p.operator_at(0)
                && let Some(level) = Level::of(text)
                && after.is_none_or(|after| after.yields_to(level))
            {
                p.deepen()?;
                let operator = p.take_name(&text.into());
                let right = p.infix(Some(level))?;
                let kind = match level {
                    Level::Cons => ExprKind::Cons(left.into(), right.into()),
                    _ => ExprKind::Infix(operator, left.into(), right.into()),
                };
                left = p.node(start, kind);
            }
            Ok(left)
        })
    }

    pub(super) fn at_expression(&self, ahead: usize) -> bool {
        use Keyword as K;
        let token = self.peek(ahead);
        self.at_atom(ahead)
            || token.is_operator("-")
            || token.is_operator("-.")
            || matches!(
                token,
                TokenKind::Keyword(
                    K::Let
                        | K::If
                        | K::Fun
                        | K::Function
                        | K::Match
                        | K::Handler
                        | K::Handle
                        | K::With
                        | K::Check
                )
            )
    }

    /// An application, a negation, or one of the forms that extend as far to the right as they can.
    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.peek(0) {
            TokenKind::Keyword(Keyword::Let) => return self.expression(),
            TokenKind::Keyword(Keyword::If) => self.conditional(),
            TokenKind::Keyword(Keyword::Fun) => self.scoped(Self::fun),
            TokenKind::Keyword(Keyword::Function) => self.function(),
            TokenKind::Keyword(Keyword::Match) => self.match_expression(),
            TokenKind::Keyword(Keyword::Handler | Keyword::Handle) => {
                self.handler_expression(start, Depth::Deep)
            }
            TokenKind::Keyword(Keyword::With) => self.with_handle(),
            TokenKind::Keyword(Keyword::Check) => {
                self.bump();
                self.nested(Self::application).map(|inner| ExprKind::Check(inner.into()))
            }
            TokenKind::Operator(sign) if matches!(&**sign, "-" | "-.") => self.negation(sign),
            TokenKind::Operator(sigil) if &**sigil == "%" && start.in_library() => self.primitive(),
            _ if self.at_shallow() => {
                self.bump();
                self.handler_expression(start, Depth::Shallow)
            }
            _ if self.at_while() => self.while_loop(),
            _ if self.at_for() => self.for_loop(),
            _ if self.at_runscope() => self.scoped(Self::runscope),
            _ if self.at_new() => match self.new_instance()? {
                Some(kind) => Ok(kind),
                None => return self.application(),
            },
            _ => return self.assignment(),
        }?;
        Ok(self.node(start, kind))
    }

    fn negation(&mut self, sign: &str) -> Parsed<ExprKind> {
        let span = self.bump();
        let literal = match self.peek(0) {
            TokenKind::Int(_) => sign == "-",
            TokenKind::Float(_) => true,
            _ => false,
        };
        let negate = Name { text: format!("~{sign}").into(), span };
        if literal {
            return Ok(ExprKind::Negative(negate, self.literal(Sign::Minus)?));
        }
        let function = Expr { span, kind: ExprKind::Var(negate) };
        Ok(ExprKind::Apply(function.into(), vec![self.nested(Self::operand)?]))
    }

    /// `array.(index) <- value`, or else an application. After anything else, `<-` is an ordinary operator.
    fn assignment(&mut self) -> Parsed<Expr> {
        let Expr { span, kind } = self.application()?;
        match kind {
            // In parentheses, it starts before its array.
            ExprKind::Item(array, index) if array.span.start == span.start && self.eat_operator("<-") => {
                let value = self.tuple()?;
                Ok(self.node(span, ExprKind::SetItem(array, index, value.into())))
            }
            ExprKind::Byte(string, _)
                if string.span.start == span.start && self.peek(0).is_operator("<-") =>
            {
                let error = Diagnostic::error(span.to(self.span()), "a string cannot be changed");
                Err(error
                    .help(
                        "build another with `String.mapi` or a `Buffer`, or keep the characters in an array",
                    )
                    .into())
            }
            kind => Ok(Expr { span, kind }),
        }
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let keyword = self.at;
        self.bump();
        let condition = self.expression()?;
        self.expect(Keyword::Then)?;
        let consequent = self.consequent(keyword)?;
        let alternative = self.eat(Keyword::Else).then(|| self.tuple()).transpose()?;
        Ok(ExprKind::If(condition.into(), consequent.into(), alternative.map(Box::new)))
    }

    /// It is a whole sequence if an `else` follows that, and otherwise ends at the first `;`. So it is read as
    /// a sequence, and again if that was wrong for this `if` or one inside. Only the outermost goes back, so
    /// that nothing is read more than twice.
    fn consequent(&mut self, keyword: usize) -> Parsed<Expr> {
        if self.short_ifs.contains(&keyword) {
            return self.tuple();
        }
        let (start, deepest, run_on, known) = (self.at, self.deepest, self.run_on, self.short_ifs.len());
        let is_inner = std::mem::replace(&mut self.seeks_else, true);
        let branch = self.expression()?;
        self.seeks_else = is_inner;
        if !self.is(Keyword::Else) {
            self.short_ifs.insert(keyword);
        }
        if is_inner || self.short_ifs.len() == known {
            return Ok(branch);
        }
        (self.at, self.deepest, self.run_on) = (start, deepest, run_on);
        self.consequent(keyword)
    }

    fn fun(&mut self) -> Parsed<ExprKind> {
        self.bump();
        let params = self.params()?;
        if params.is_empty() {
            return Err(self.expected_pattern());
        }
        self.expect(Symbol::Arrow)?;
        Ok(ExprKind::Fun(params, self.expression()?.into()))
    }

    fn with_handle(&mut self) -> Parsed<ExprKind> {
        self.bump();
        let handler = self.expression()?;
        self.expect(Keyword::Handle)?;
        Ok(ExprKind::Handle(handler.into(), self.expression()?.into()))
    }

    /// In `with shallow handle e`, the word names a handler.
    fn at_shallow(&self) -> bool {
        let handles = self.is_at(1, Keyword::Handle) && self.previous().kind != Keyword::With.into();
        self.peek(0).is_word("shallow") && (handles || self.is_at(1, Keyword::Handler))
    }
}
