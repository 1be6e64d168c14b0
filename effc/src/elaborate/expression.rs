//! Splits an expression into the `let`s that come before it and its last step.

use std::rc::Rc;

use super::{Elaboration, only, plain_let, var};
use crate::collections::{Fill, Gather};
use crate::core::{Binding, Computation, Generics, Instantiation, Lambda, Pattern, Step, Value};
use crate::declarations::FieldId;
use crate::infer::GeneralisedField;
use crate::resolve::tree::{Expr, ExprKind};
use crate::source::Span;
use crate::types::Type;

impl<'a> Elaboration<'a, '_> {
    pub(super) fn computation(&mut self, expr: &'a Expr) -> Computation {
        let mut bindings = Vec::new();
        let (last, span) = self.step(expr, &mut bindings);
        Computation { bindings, last, span }
    }

    pub(super) fn body(&mut self, expr: &'a Expr) -> Rc<Computation> {
        Rc::new(self.computation(expr))
    }

    /// The value of `expr`, once the `let`s that this adds to `before` have run.
    fn value(&mut self, expr: &'a Expr, before: &mut Vec<Binding>) -> Value {
        match self.step(expr, before) {
            (Step::Return(value), _) => value,
            (step, span) => {
                let ty = self.typing.types.take(expr).expect("inference records the type of each operand");
                self.name(step, span, ty, before)
            }
        }
    }

    fn values(&mut self, exprs: &'a [Expr], before: &mut Vec<Binding>) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr, before)).gather()
    }

    /// Binds the result of `step` to a new variable.
    fn name(&mut self, step: Step, span: Span, ty: Type, before: &mut Vec<Binding>) -> Value {
        let variable = self.temporary(span, ty);
        before.push(plain_let(Pattern::Var(variable), step, span));
        var(variable)
    }

    pub(super) fn intermediates(&mut self, expr: &'a Expr) -> Vec<Type> {
        self.typing.intermediates.take(expr).expect("inference records the types of intermediate values")
    }

    /// What the quantifiers of the variable or the constant at `expr` stand for.
    fn applied(&mut self, expr: &'a Expr) -> Instantiation {
        Instantiation(self.typing.instantiations.take(expr).unwrap_or_default())
    }

    fn step(&mut self, expr: &'a Expr, before: &mut Vec<Binding>) -> (Step, Span) {
        let step = match &expr.kind {
            ExprKind::Var(variable) => {
                let variable = self.variable(*variable);
                if !expr.span.in_library() {
                    self.program.types.mentions.push((expr.span, variable));
                }
                Step::Return(Value::Var(variable, self.applied(expr)))
            }
            ExprKind::Literal(literal) => Step::Return(Value::Literal(literal.clone())),
            ExprKind::Instance(id) => Step::Return(Value::Instance(*id)),
            ExprKind::GlobalScope => Step::Return(Value::GlobalScope),
            ExprKind::Tuple(parts) => Step::Return(Value::Tuple(self.values(parts, before))),
            ExprKind::List(items) => {
                Step::Return(Value::List(self.values(items, before), self.intermediates(expr)[0]))
            }
            ExprKind::Construct(constructor, argument) => {
                let argument = argument.as_ref().map(|argument| Box::new(self.value(argument, before)));
                Step::Return(Value::Construct(*constructor, argument, self.applied(expr)))
            }
            ExprKind::Record(id, fields) => {
                let fields = self.fields(fields, fields.len(), before);
                Step::Return(Value::Record(*id, fields.into_iter().flatten().gather(), self.applied(expr)))
            }
            ExprKind::Update(record, fields) => Step::Return(self.update(expr, record, fields, before)),
            ExprKind::Field(record, field) => {
                Step::Field(self.value(record, before), *field, self.applied(expr))
            }
            ExprKind::Function(_) => Step::Return(Value::Lambda(self.function(expr, Vec::new()))),
            ExprKind::Apply(function, arguments) => self.apply(expr, function, arguments, before),
            ExprKind::Primitive(primitive, _, arguments) => {
                Step::Primitive(*primitive, self.values(arguments, before), self.applied(expr))
            }
            ExprKind::Extern(id, arguments) => Step::Extern(*id, self.values(arguments, before)),
            ExprKind::If(condition, yes, no) => {
                Step::If(self.value(condition, before), self.body(yes), self.body(no))
            }
            ExprKind::Match(scrutinee, cases) => {
                Step::Match(self.value(scrutinee, before), self.cases(cases))
            }
            ExprKind::Block(bindings, last) => {
                before.put_all(bindings.iter().map(|binding| self.binding(binding)));
                return self.step(last, before);
            }
            ExprKind::Annotated(inner, _) | ExprKind::InRole(inner, _) | ExprKind::Quantified(inner, ..) => {
                return self.step(inner, before);
            }
            ExprKind::Perform(operation, argument) => {
                Step::Perform(*operation, self.value(argument, before), self.applied(expr))
            }
            ExprKind::Method(instance, method) => {
                let instance = self.value(instance, before);
                let (ty, result) = self.function_type(expr);
                let param = self.temporary(expr.span, ty);
                let body = only(Step::Invoke(instance, *method, var(param), self.applied(expr)), expr.span);
                Step::Return(Value::Lambda(Rc::new(Lambda {
                    param,
                    result,
                    polytype: None,
                    body,
                    span: expr.span,
                })))
            }
            ExprKind::Handler(handler) => Step::Return(Value::Handler(self.handler(handler))),
            ExprKind::Handle(handler, body) => {
                let handled = self.typing.handled.take(expr).expect("inference records each `handle`");
                Step::Handle(self.value(handler, before), self.body(body), handled)
            }
            ExprKind::RunScope(variable, body) => Step::RunScope(self.variable(*variable), self.body(body)),
            ExprKind::New(id, scope, handler) => {
                Step::New(*id, self.value(scope, before), self.handler(handler), self.applied(expr))
            }
            ExprKind::Local(local) => {
                let (instance, body) = (self.variable(local.variable), self.body(&local.body));
                Step::Local(local.interface, instance, body, self.handler(&local.handler), self.applied(expr))
            }
            ExprKind::Protect(cleanup, body, occasion) => {
                Step::Protect(self.body(cleanup), self.body(body), *occasion)
            }
            ExprKind::Check(body) => Step::Check(self.body(body)),
        };
        (step, expr.span)
    }

    /// `f a b` is `let g = f a in let y = b in g y`.
    fn apply(
        &mut self,
        expr: &'a Expr,
        function: &'a Expr,
        arguments: &'a [Expr],
        before: &mut Vec<Binding>,
    ) -> Step {
        let results = self.intermediates(expr);
        let mut call = match &function.kind {
            ExprKind::Method(instance, method) => {
                let instance = self.value(instance, before);
                Step::Invoke(instance, *method, self.value(&arguments[0], before), self.applied(function))
            }
            _ => Step::Apply(self.value(function, before), self.value(&arguments[0], before)),
        };
        for (argument, ty) in arguments[1..].iter().zip(results) {
            call = Step::Apply(self.name(call, expr.span, ty, before), self.value(argument, before));
        }
        call
    }

    /// Evaluates the fields as they are written, and gives them in the order of their declaration.
    fn fields(
        &mut self,
        fields: &'a [(FieldId, Expr)],
        count: usize,
        before: &mut Vec<Binding>,
    ) -> Vec<Option<Value>> {
        let mut values = vec![None; count];
        fields.iter().for_each(|(field, expr)| values[field.index] = Some(self.field(expr, before)));
        values
    }

    /// For a quantified field, `{f = e}` is `let x = Λα. e in {f = x A}`.
    fn field(&mut self, expr: &'a Expr, before: &mut Vec<Binding>) -> Value {
        let Some(GeneralisedField { scheme, arguments }) = self.typing.fields.take(expr) else {
            return self.value(expr, before);
        };
        let (variable, value) = (self.temporary(expr.span, scheme.types[0]), self.body(expr));
        let (generics, pattern) = (Generics(scheme.quantifiers), Pattern::Var(variable));
        before.push(Binding::Let { generics, pattern, value, span: expr.span });
        Value::Var(variable, Instantiation(arguments))
    }

    /// `{r with x = a}` is `let {y = y} = r in {x = a; y = y}`.
    fn update(
        &mut self,
        expr: &'a Expr,
        record: &'a Expr,
        fields: &'a [(FieldId, Expr)],
        before: &mut Vec<Binding>,
    ) -> Value {
        let (id, types) = (fields[0].0.ty, self.intermediates(expr));
        let (count, mut types) = (fields.len() + types.len(), types.into_iter());
        let old = self.value(record, before);
        let written = self.fields(fields, count, before);
        let (mut patterns, mut values) = (Vec::new(), Vec::new());
        for written in written {
            let kept =
                written.is_none().then(|| types.next()).flatten().map(|ty| self.temporary(expr.span, ty));
            patterns.push(kept.map_or(Pattern::Wildcard, Pattern::Var));
            values.put_all(written.or(kept.map(var)));
        }
        let applied = Instantiation(self.typing.updated.take(expr).unwrap_or_default());
        before.push(plain_let(Pattern::Record(id, patterns, applied), Step::Return(old), expr.span));
        Value::Record(id, values, self.applied(expr))
    }
}
