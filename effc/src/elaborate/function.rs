//! Functions and handlers, whose parameters are patterns in the source and variables in the core.

use std::rc::Rc;

use super::{Elaboration, only, var};
use crate::collections::Gather;
use crate::core::{self, Computation, Dirty, Instantiation, Lambda, Step, Value};
use crate::declarations::Literal;
use crate::resolve::tree::{Case, Expr, ExprKind, Handler, Pattern, PatternKind};
use crate::source::Span;
use crate::types::Type;

/// A parameter and its pattern, which cannot fail and so may be matched later.
type Deferred<'a> = (core::VarId, &'a Pattern);

impl<'a> Elaboration<'a, '_> {
    /// The patterns of a curried function are matched in its innermost body where they cannot fail, so
    /// that its outer lambdas do nothing but return the next.
    pub(super) fn function(&mut self, expr: &'a Expr, deferred: Vec<Deferred<'a>>) -> Rc<Lambda> {
        let (polytype, expr) = (self.typing.polytypes.take(expr), without_annotations(expr));
        let ExprKind::Function(cases) = &expr.kind else {
            unreachable!("only a function is elaborated as one")
        };
        let ty = self.function_type(expr);
        let mut lambda = self.lambda(cases, ty, expr.span, deferred);
        Rc::make_mut(&mut lambda).polytype = polytype.map(Box::new);
        lambda
    }

    pub(super) fn function_type(&mut self, expr: &'a Expr) -> (Type, Dirty) {
        self.typing.functions.take(expr).expect("inference records each function")
    }

    fn lambda(
        &mut self,
        cases: &'a [Case],
        (ty, result): (Type, Dirty),
        span: Span,
        mut deferred: Vec<Deferred<'a>>,
    ) -> Rc<Lambda> {
        let (param, body) = match cases {
            [Case { pattern, guard: None, body }] if self.is_irrefutable(pattern) => {
                let param = match without_pattern_annotations(pattern).kind {
                    PatternKind::Var(variable) => self.variable(variable),
                    PatternKind::Wildcard | PatternKind::Literal(_) => self.temporary(pattern.span, ty),
                    _ => {
                        let param = self.temporary(pattern.span, ty);
                        deferred.push((param, pattern));
                        param
                    }
                };
                if let ExprKind::Function(_) = without_annotations(body).kind {
                    let inner = Step::Return(Value::Lambda(self.function(body, deferred)));
                    return Rc::new(Lambda {
                        param,
                        result,
                        polytype: None,
                        body: only(inner, body.span),
                        span,
                    });
                }
                (param, self.body(body))
            }
            _ => {
                let param = self.temporary(span, ty);
                (param, only(Step::Match(var(param), self.cases(cases)), span))
            }
        };
        let body = deferred.into_iter().rfold(body, |body: Rc<Computation>, (param, pattern)| {
            let case = core::Case { pattern: self.pattern(pattern), guard: None, body };
            only(Step::Match(var(param), vec![case]), pattern.span)
        });
        Rc::new(Lambda { param, result, polytype: None, body, span })
    }

    fn is_irrefutable(&self, pattern: &Pattern) -> bool {
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Var(_) | PatternKind::Literal(Literal::Unit) => true,
            PatternKind::Literal(_) | PatternKind::Range(_) | PatternKind::Or(_) => false,
            PatternKind::Alias(inner, _) | PatternKind::Annotated(inner, _) => self.is_irrefutable(inner),
            PatternKind::Tuple(parts) | PatternKind::Record(_, parts) => {
                parts.iter().all(|part| self.is_irrefutable(part))
            }
            PatternKind::Construct(constructor, argument) => {
                self.source.declarations.constructors(constructor.ty).len() == 1
                    && argument.as_ref().is_none_or(|argument| self.is_irrefutable(argument))
            }
        }
    }

    pub(super) fn cases(&mut self, cases: &'a [Case]) -> Vec<core::Case> {
        let case = |case: &'a Case| core::Case {
            pattern: self.pattern(&case.pattern),
            guard: case.guard.as_ref().map(|guard| self.body(guard)),
            body: self.body(&case.body),
        };
        cases.iter().map(case).gather()
    }

    pub(super) fn handler(&mut self, handler: &'a Handler) -> Rc<core::Handler> {
        let ty = self.typing.handlers.take(handler).expect("inference records each handler");
        let mut clauses = Vec::new();
        for clause in &handler.clauses {
            let (argument, applied) =
                self.typing.clauses.take(clause).expect("inference records each clause");
            let continuation = self.variable(clause.continuation);
            let lambda = self.lambda(&clause.cases, (argument, ty.answer), clause.span, Vec::new());
            let (argument, body) = (lambda.param, lambda.body.clone());
            clauses.push(core::Clause {
                target: clause.target,
                instantiation: Instantiation(applied),
                argument,
                continuation,
                body,
                span: clause.span,
            });
        }
        let mut optional = |cases: &'a [Case], ty| {
            let span = cases.first()?.pattern.span.to(cases.last()?.body.span);
            Some(self.lambda(cases, ty, span, Vec::new()))
        };
        let value = optional(&handler.value, (ty.input.ty, ty.answer));
        let finally = optional(&handler.finally, (ty.answer.ty, ty.output));
        Rc::new(core::Handler { depth: handler.depth, ty, clauses, value, finally, span: handler.span })
    }
}

fn without_annotations(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Annotated(inner, _) | ExprKind::InRole(inner, _) | ExprKind::Quantified(inner, ..) => {
            without_annotations(inner)
        }
        _ => expr,
    }
}

fn without_pattern_annotations(pattern: &Pattern) -> &Pattern {
    match &pattern.kind {
        PatternKind::Annotated(inner, _) => without_pattern_annotations(inner),
        _ => pattern,
    }
}
