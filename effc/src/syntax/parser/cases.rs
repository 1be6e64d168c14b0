//! The cases of `match` and `function`, and the clauses of handlers.

use super::{Parsed, Parser};
use crate::declarations::Depth;
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Case, Expr, ExprKind, Handler, Name, OperationCase, Pattern};
use crate::syntax::token::{Keyword, Symbol, TokenKind};

/// What a row of clauses belongs to.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Handler,
    /// It may have `effect` cases, but no `finally`.
    Match,
}

/// An `effect` case of a `match` that is not its first, and so may be meant for a handler around the `match`.
#[derive(Clone, Copy)]
pub(super) struct LateEffect {
    keyword: Span,
    /// The index of the token `effect`.
    case: usize,
    /// The index of the token after the `match`.
    end: usize,
}

impl Parser<'_> {
    pub(super) fn function(&mut self) -> Parsed<ExprKind> {
        let keyword = self.bump();
        self.eat(Symbol::Bar);
        let cases =
            self.separated(Symbol::Bar, |p| match p.is(Keyword::Effect) || p.is(Keyword::Finally) {
                true => Err(p.misplaced_clause(keyword, "function")),
                false => p.case(),
            })?;
        Ok(ExprKind::Function(keyword, cases))
    }

    pub(super) fn match_expression(&mut self) -> Parsed<ExprKind> {
        let keyword = self.bump();
        let subject = self.subject()?;
        if !self.at_case() {
            return Ok(ExprKind::Match(subject.into(), Vec::new()));
        }
        let handler = self.clauses_of(keyword, Depth::Deep, Form::Match)?;
        Ok(if handler.operations.is_empty() {
            ExprKind::Match(subject.into(), handler.value)
        } else {
            ExprKind::Handle(self.node(keyword, ExprKind::Handler(handler.into())).into(), subject.into())
        })
    }

    /// What a `match` or a `handle` is about, and the `with` after it.
    fn subject(&mut self) -> Parsed<Expr> {
        let outer = self.subject_brackets.replace(self.open_brackets);
        let subject = self.expression()?;
        self.subject_brackets = outer;
        self.expect(Keyword::With)?;
        Ok(subject)
    }

    /// Whether a case follows the `with` of a `match`, which need not have any.
    pub(super) fn at_case(&self) -> bool {
        self.is(Symbol::Bar) || self.at_effect_clause() || self.at_pattern() && !self.at_phrase_word()
    }

    pub(super) fn at_effect_clause(&self) -> bool {
        self.is(Keyword::Effect) && !self.at_effect_declaration()
    }

    fn at_effect_declaration(&self) -> bool {
        // The first parameter may come after a parenthesis and a mark of variance.
        let has_params = (1..=3).any(|ahead| matches!(self.peek(ahead), TokenKind::Param(_)));
        self.is_at(2, Symbol::Colon) || self.is_at(2, Symbol::Equal) || has_params
    }

    /// `handler clauses` or `handle e with clauses`, where `start` is that word or a `shallow` before it.
    pub(super) fn handler_expression(&mut self, start: Span, depth: Depth) -> Parsed<ExprKind> {
        let handles = self.is(Keyword::Handle);
        let keyword = start.to(self.bump());
        if !handles {
            return Ok(ExprKind::Handler(self.clauses(keyword, depth)?.into()));
        }
        if self.is_lower_at(0) && self.is_at(1, Symbol::Colon) {
            return self.local_instance(keyword, depth);
        }
        let computation = self.subject()?;
        let handler = self.clauses(keyword, depth)?;
        Ok(ExprKind::Handle(self.node(start, ExprKind::Handler(handler.into())).into(), computation.into()))
    }

    /// `x : interface in body with clauses`, after `handle`.
    fn local_instance(&mut self, keyword: Span, depth: Depth) -> Parsed<ExprKind> {
        if depth == Depth::Shallow {
            return Err(
                Diagnostic::error(keyword, "the handler of a local instance cannot be shallow").into()
            );
        }
        let (name, interface, body) = self.scoped(|p| {
            let name = p.variable()?;
            p.bump();
            let interface = p.annotation()?;
            p.expect(Keyword::In)?;
            Ok((name, interface, p.subject()?))
        })?;
        Ok(ExprKind::Local(name, interface, body.into(), self.clauses(keyword, depth)?.into()))
    }

    pub(super) fn clauses(&mut self, keyword: Span, depth: Depth) -> Parsed<Handler> {
        self.clauses_of(keyword, depth, Form::Handler)
    }

    fn clauses_of(&mut self, keyword: Span, depth: Depth, form: Form) -> Parsed<Handler> {
        let mut handler =
            Handler { keyword, depth, operations: Vec::new(), value: Vec::new(), finally: Vec::new() };
        self.eat(Symbol::Bar);
        let (first, mut late_effect) = (self.at, None);
        loop {
            let start = self.at;
            self.check_old_clause()?;
            if self.is(Keyword::Effect) {
                late_effect = Some(start).filter(|_| form == Form::Match && start > first);
                handler.operations.push(self.scoped(Self::operation_case)?);
            } else if form == Form::Match && self.is(Keyword::Finally) {
                return Err(self.misplaced_clause(keyword, "match"));
            } else if self.eat(Keyword::Finally) {
                handler.finally.push(self.case()?);
            } else {
                handler.value.push(self.case()?);
            }
            if self.eat(Symbol::Bar) {
                continue;
            }
            if form == Form::Handler || !handler.operations.is_empty() {
                self.check_swallowed(start);
            }
            if let Some(case) = late_effect {
                self.late_effect = Some(LateEffect { keyword, case, end: self.at });
            }
            return Ok(handler);
        }
    }

    /// After a handler's last clause, which starts at the token `clause`. If that ends in a `match`, only further
    /// indentation shows that an `effect` case is meant for the `match`.
    fn check_swallowed(&mut self, clause: usize) {
        let inner = self.late_effect.take().filter(|it| it.end == self.at && it.case > clause);
        let indent = |index: usize| self.tokens[..=index].iter().rev().find_map(|token| token.indent);
        let Some(LateEffect { keyword, case, .. }) = inner.filter(|it| indent(it.case) <= indent(clause))
        else {
            return;
        };
        let message = "this clause belongs to a `match`, and not to the handler around that";
        let warning = Diagnostic::warning(self.tokens[case].span, message)
            .secondary(keyword, "this `match` takes all the cases that follow it")
            .help("put the `match` in parentheses, with the cases that are its own");
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn misplaced_clause(&self, keyword: Span, form: &str) -> Box<Diagnostic> {
        Diagnostic::error(self.span(), format!("a `{form}` cannot have {} clauses", self.peek(0)))
            .secondary(keyword, format!("this `{form}` takes all the cases that follow it"))
            .help(format!("if the clause belongs to a handler around it, put the `{form}` in parentheses"))
            .into()
    }

    fn case(&mut self) -> Parsed<Case> {
        self.scoped(|p| {
            let pattern = p.pattern()?;
            let (guard, body) = p.guarded_body()?;
            Ok(Case { pattern, guard, body })
        })
    }

    /// In `Some when when when > 0`, the first `when` is a variable.
    pub(super) fn at_guard(&self) -> bool {
        self.peek(0).is_word("when") && self.at_expression(1) && !self.peek(1).is_word("when")
    }

    fn guarded_body(&mut self) -> Parsed<(Option<Expr>, Expr)> {
        let guard = self.bump_if(self.peek(0).is_word("when")).then(|| self.expression()).transpose()?;
        if !self.eat(Symbol::Arrow) {
            return Err(self.want(Symbol::Arrow).missing_arrow());
        }
        Ok((guard, self.expression()?))
    }

    fn operation_case(&mut self) -> Parsed<OperationCase> {
        let start = self.bump();
        let ((instance, operation), argument) = if self.is(Symbol::OpenParen) {
            self.enclosed(Symbol::CloseParen, |p| {
                Ok((p.handled_operation()?, p.at_pattern().then(|| p.pattern()).transpose()?))
            })?
        } else {
            (self.handled_operation()?, None)
        };
        let continuation = self.continuation(start, &operation, argument.is_some())?;
        let head = self.since(start);
        let (guard, body) = self.guarded_body()?;
        Ok(OperationCase { head, instance, operation, argument, continuation, guard, body })
    }

    fn handled_operation(&mut self) -> Parsed<(Option<Name>, Name)> {
        if !self.is_lower_at(0) {
            return Ok((None, self.upper("an operation")?));
        }
        let first = self.lower("an operation")?;
        Ok(if self.eat(Symbol::Hash) {
            (Some(first), self.lower("an interface's operation")?)
        } else {
            (None, first)
        })
    }

    fn continuation(&mut self, start: Span, operation: &Name, has_argument: bool) -> Parsed<Pattern> {
        let with_argument = || format!("write `effect ({operation} x) k -> …`");
        let as_written =
            || if has_argument { with_argument() } else { format!("write `effect {operation} k -> …`") };
        if self.is(Symbol::Comma) {
            let error =
                Diagnostic::error(self.span(), "an `effect` clause has no comma before its continuation");
            return Err(error.label("this is OCaml's syntax").help(as_written()).into());
        }
        if self.is(Symbol::Arrow) || self.at_guard() {
            self.want(Symbol::Underscore);
            let error = Diagnostic::error(self.since(start), "this `effect` clause has no continuation")
                .label("expected a name for the continuation after this");
            return Err(error.help(as_written() + ", with `_` for `k` if it never resumes").into());
        }
        let continuation = self.simple_pattern()?;
        if !has_argument && (self.is(Symbol::Comma) || self.at_pattern() && !self.peek(0).is_word("when")) {
            let error = Diagnostic::error(
                self.since(operation.span),
                "an operation and its argument need parentheses",
            );
            return Err(error.help(with_argument()).into());
        }
        Ok(continuation)
    }
}
