//! Expressions. Where there is an error, a hole takes its place.

use super::Resolver;
use super::coverage::Cases;
use super::evident::Evident;
use super::names::Value;
use super::notation::when;
use super::patterns::Binders;
use super::tree::{Binding, Case, Expr, ExprKind, Notation, Pattern, PatternKind, Role, VarId};
use crate::collections::{Fill, Gather};
use crate::declarations::{Literal, Primitive};
use crate::source::Span;
use crate::syntax::ast::{self, Name};

pub fn unit(span: Span) -> Expr {
    Expr { span, kind: ExprKind::Literal(Literal::Unit) }
}

impl Resolver {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        Expr { span, kind: self.expr_kind(expr).unwrap_or_else(|| self.hole(span, Vec::new())) }
    }

    /// What stands for a form that has an error. Its `parts` still get their types.
    pub(super) fn hole(&mut self, span: Span, parts: Vec<Expr>) -> ExprKind {
        let kind = ExprKind::Var(self.fresh(None, span));
        if parts.is_empty() { kind } else { ExprKind::Apply(Expr { span, kind }.into(), parts) }
    }

    pub(super) fn boxed(&mut self, expr: &ast::Expr) -> Box<Expr> {
        Box::new(self.expr(expr))
    }

    pub(super) fn exprs(&mut self, exprs: &[ast::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).gather()
    }

    fn expr_kind(&mut self, expr: &ast::Expr) -> Option<ExprKind> {
        use ast::ExprKind as Written;
        let span = expr.span;
        Some(match &expr.kind {
            Written::Var(name) if self.printer(name).is_some() => {
                self.value(name);
                self.report_missing_format(name, span);
                return None;
            }
            Written::Var(name) => self.variable(name)?,
            Written::Literal(literal) => ExprKind::Literal(literal.clone()),
            Written::Negative(negate, number) => self.negative(span, negate, number)?,
            Written::Tuple(components) => ExprKind::Tuple(self.exprs(components)),
            Written::List(items) => ExprKind::List(self.exprs(items)),
            Written::Cons(head, tail) => {
                let pair = Expr { span, kind: ExprKind::Tuple(vec![self.expr(head), self.expr(tail)]) };
                ExprKind::Construct(self.declarations().cons(), Some(pair.into()))
            }
            Written::Constructor(name) => self.construct(span, name, &[]),
            Written::Record(base, fields) => self.record(span, base.as_deref(), fields, None),
            Written::Field(record, field) => self.projection(span, record, field),
            Written::Fun(params, body) => self.fun(span, params, body).kind,
            Written::Function(keyword, cases) => {
                ExprKind::Function(self.cases(*keyword, cases, Cases::Plain))
            }
            Written::Apply(function, arguments) => match &function.kind {
                Written::Constructor(name) => self.construct(span, name, arguments),
                Written::Var(name) if self.printer(name).is_some() => {
                    self.value(name);
                    self.formatted(name, arguments)?
                }
                _ => {
                    let (function, arguments) = (self.expr(function), self.exprs(arguments));
                    self.apply(function, arguments)
                }
            },
            Written::Infix(operator, left, right) => self.infix(operator, left, right),
            Written::While(condition, body) => self.while_loop(span, condition, body),
            Written::For(counter, body) => self.for_loop(span, counter, body),
            Written::Array(items) => {
                let items = Expr { span, kind: ExprKind::List(self.exprs(items)) };
                self.notation(span, Notation::Array, vec![items])
            }
            Written::Item(array, index) => {
                let arguments = vec![self.expr(array), self.expr(index)];
                self.notation(span, Notation::Index, arguments)
            }
            Written::Byte(string, index) => {
                let arguments = vec![self.expr(string), self.expr(index)];
                self.notation(span, Notation::Byte, arguments)
            }
            Written::SetItem(array, index, value) => {
                let arguments = vec![self.expr(array), self.expr(index), self.expr(value)];
                self.notation(span, Notation::Assign, arguments)
            }
            Written::If(condition, yes, None) => {
                when(span, self.expr(condition), self.in_role(yes, Role::Branch)).kind
            }
            Written::If(condition, yes, Some(no)) => {
                ExprKind::If(self.boxed(condition), self.boxed(yes), self.boxed(no))
            }
            Written::Match(subject, cases) => {
                let value = self.boxed(subject);
                let cases = self.cases_of(self.evident(&value), subject.span, cases, Cases::Plain);
                ExprKind::Match(value, cases)
            }
            Written::Block(statements, last) => self.scoped(|r| r.block(statements, last)),
            Written::Annotated(inner, ty) => {
                match (self.expr_as(inner, self.annotated(ty)), self.annotation(ty)) {
                    (inner, Some(ty)) => ExprKind::Annotated(inner.into(), ty),
                    (inner, None) => inner.kind,
                }
            }
            Written::Perform(name, argument) => self.perform(span, name, argument.as_deref()),
            Written::Method(instance, name) => self.method(span, instance, name),
            Written::Handler(handler) => self.handler_value(span, handler),
            Written::Handle(handler, body) => ExprKind::Handle(self.boxed(handler), self.boxed(body)),
            Written::RunScope(name, body) => {
                self.scoped(|r| ExprKind::RunScope(r.bind_fresh(name), r.boxed(body)))
            }
            Written::New(interface, scope, handler) => self.new_instance(span, interface, scope, handler)?,
            Written::Local(name, interface, body, handler) => {
                self.local_instance(span, name, interface, body, handler)?
            }
            Written::Protect(cleanup, body, occasion) => {
                ExprKind::Protect(self.boxed(cleanup), self.boxed(body), *occasion)
            }
            Written::Check(inner) => ExprKind::Check(self.boxed(inner)),
            Written::Primitive(primitive, arguments) => {
                ExprKind::Primitive(*primitive, None, self.exprs(arguments))
            }
            Written::GlobalScope => ExprKind::GlobalScope,
        })
    }

    pub(super) fn value(&mut self, name: &Name) -> Option<Value> {
        let found = self.names.values.get(&name.text).filter(|_| !name.is_hole());
        self.note_use(name, found.as_ref());
        match found {
            Some(Value::Var(var)) if self.poisoned.contains(&var) => self.current.broken = true,
            None => self.report_unknown(name, Self::unknown_value),
            found => return found,
        }
        None
    }

    fn variable(&mut self, name: &Name) -> Option<ExprKind> {
        Some(match self.value(name)? {
            Value::Var(var) => {
                self.current.mentioned.push(var);
                self.projections.get(&var).map_or(ExprKind::Var(var), |&(record, field)| {
                    ExprKind::Field(Expr { span: name.span, kind: ExprKind::Var(record) }.into(), field)
                })
            }
            Value::Instance(instance) => ExprKind::Instance(instance),
        })
    }

    /// Whether `name` stands for a variable of the program's, and not the prelude's.
    fn is_redefined(&self, name: &Name) -> bool {
        let Some(Value::Var(var)) = self.names.values.get(&name.text) else { return false };
        !self.program.variables[var].span.in_prelude()
    }

    /// It is a literal, unless the program has a negation of its own.
    fn negative(&mut self, span: Span, negate: &Name, number: &Literal) -> Option<ExprKind> {
        let magnitude = match *number {
            Literal::Int(value) if self.is_redefined(negate) => Literal::Int(value.wrapping_neg()),
            Literal::Float(bits) if self.is_redefined(negate) => {
                Literal::Float((-f64::from_bits(bits)).to_bits())
            }
            _ => return Some(ExprKind::Literal(number.clone())),
        };
        let function = Expr { span: negate.span, kind: self.variable(negate)? };
        Some(ExprKind::Apply(function.into(), vec![Expr { span, kind: ExprKind::Literal(magnitude) }]))
    }

    /// `a && b` is `if a then b else false`, and `a || b` is `if a then true else b`, where `b` must be a `bool`.
    fn infix(&mut self, operator: &Name, left: &ast::Expr, right: &ast::Expr) -> ExprKind {
        let (left, right) = (self.expr(left), self.expr(right));
        let span = operator.span;
        let settled_by = match &*operator.text {
            "&" | "or" if self.is_redefined(operator) => None,
            "&&" | "&" => Some(false),
            "||" | "or" => Some(true),
            _ => None,
        };
        let Some(settled_by) = settled_by else {
            let kind = self.variable(operator).unwrap_or_else(|| self.hole(span, Vec::new()));
            return self.apply(Expr { span, kind }, vec![left, right]);
        };
        let right =
            Box::new(Expr { span: right.span, kind: ExprKind::InRole(right.into(), Role::Condition) });
        let settled = Box::new(Expr { span, kind: ExprKind::Literal(Literal::Bool(settled_by)) });
        if settled_by {
            ExprKind::If(left.into(), settled, right)
        } else {
            ExprKind::If(left.into(), right, settled)
        }
    }

    /// A full call of a function that only wraps a primitive is that primitive.
    fn apply(&self, function: Expr, arguments: Vec<Expr>) -> ExprKind {
        if let ExprKind::Var(var) = function.kind
            && let Some(primitive) =
                self.wrappers.get(&var).copied().or_else(|| self.safe_division(var, &arguments))
            && primitive.arity() == arguments.len()
        {
            return ExprKind::Primitive(primitive, Some(var), arguments);
        }
        ExprKind::Apply(function.into(), arguments)
    }

    /// Division by a literal other than zero cannot fail, and its type says so.
    fn safe_division(&self, function: VarId, arguments: &[Expr]) -> Option<Primitive> {
        let variable = &self.program.variables[function];
        match (variable.name.as_deref()?, &arguments.get(1)?.kind) {
            (_, ExprKind::Literal(Literal::Int(0))) => None,
            _ if !variable.span.in_prelude() => None,
            ("/", ExprKind::Literal(Literal::Int(_))) => Some(Primitive::Divide),
            ("mod", ExprKind::Literal(Literal::Int(_))) => Some(Primitive::Remainder),
            _ => None,
        }
    }

    /// As in OCaml, a later parameter may shadow an earlier one.
    fn fun(&mut self, span: Span, params: &[ast::Pattern], body: &ast::Expr) -> Expr {
        let Some((param, rest)) = params.split_first() else { return self.expr(body) };
        self.scoped(|r| {
            let pattern = r.bind_pattern(param, None);
            r.check_irrefutable(&pattern);
            let body = r.fun(rest.first().map_or(span, |next| next.span.to(span)), rest, body);
            Expr { span, kind: ExprKind::Function(vec![Case { pattern, guard: None, body }]) }
        })
    }

    fn block(&mut self, statements: &[ast::Statement], last: &ast::Expr) -> ExprKind {
        let mut bindings = Vec::new();
        for statement in statements {
            match statement {
                ast::Statement::Let(definition) => bindings.put_all(self.definition(definition).0),
                ast::Statement::Discard(expr) => bindings.push(self.discarded(expr)),
            }
        }
        ExprKind::Block(bindings, self.boxed(last))
    }

    pub(super) fn discarded(&mut self, expr: &ast::Expr) -> Binding {
        Binding::Let(
            Pattern { span: expr.span, kind: PatternKind::Wildcard },
            self.in_role(expr, Role::Discarded),
        )
    }

    /// A warning that they do not cover every value points at `subject`.
    pub(super) fn cases(&mut self, subject: Span, cases: &[ast::Case], form: Cases) -> Vec<Case> {
        self.cases_of(None, subject, cases, form)
    }

    fn cases_of(&mut self, evident: Evident, subject: Span, cases: &[ast::Case], form: Cases) -> Vec<Case> {
        let case = |case: &ast::Case| {
            self.scoped(|r| Case {
                pattern: r.bind_pattern(&case.pattern, evident),
                guard: case.guard.as_ref().map(|guard| r.expr(guard)),
                body: r.expr(&case.body),
            })
        };
        let cases: Vec<_> = cases.iter().map(case).gather();
        self.check_cases(subject, &cases, form);
        cases
    }

    fn bind_pattern(&mut self, pattern: &ast::Pattern, evident: Evident) -> Pattern {
        let mut binders = Binders::default();
        let pattern = self.pattern_of(evident, pattern, &mut binders);
        self.bind_all(binders);
        pattern
    }
}
