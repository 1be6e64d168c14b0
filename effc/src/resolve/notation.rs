//! Loops and the notation for arrays and strings, which become calls. No name in scope changes what they mean.

use super::Resolver;
use super::expressions::unit;
use super::tree::{Binding, Case, Expr, ExprKind, Notation, Pattern, PatternKind, Role, VarId};
use crate::collections::Fill;
use crate::declarations::{Literal, OperationId, Primitive, Target};
use crate::source::{Span, standard_module};
use crate::syntax::ast::{self, Counter, Direction};

/// The prelude's private functions that notation stands for.
const FUNCTIONS: [(&str, Notation); 4] = [
    ("array_item", Notation::Index),
    ("string_item", Notation::Byte),
    ("set_array_item", Notation::Assign),
    ("array_literal", Notation::Array),
];

impl Resolver {
    /// Once the prelude is resolved.
    pub(super) fn find_notations(&mut self) {
        for (var, variable) in self.program.variables.iter() {
            let found = FUNCTIONS.iter().find(|(name, _)| variable.name.as_deref() == Some(name));
            self.program.notations.put_all(found.map(|&(_, notation)| (var, notation)));
        }
    }

    pub(super) fn notation(&self, span: Span, notation: Notation, arguments: Vec<Expr>) -> ExprKind {
        let function = self.program.notations.iter().find(|&(_, &found)| found == notation);
        let (&function, _) = function.expect("the prelude defines a function for each notation");
        call(span, function, arguments).kind
    }

    /// A producer that performs `Stream.Yield` then asks whether it must stop, so that its clean-ups run if so. A clause
    /// for that operation does not ask, since it holds the producer, which will.
    pub(super) fn checking_for_stop(&self, operation: OperationId, perform: Expr) -> ExprKind {
        let (declared, span) = (&self.declarations().operations[operation], perform.span);
        let is_stream = |span: Span| Some(span.file) == standard_module("Stream");
        if declared.name != "Yield"
            || !is_stream(declared.span)
            || self.current.clauses.contains(&Some(Target::Operation(operation)))
        {
            return perform.kind;
        }
        let mut variables = self.program.variables.iter();
        let after = variables.find(|(_, it)| is_stream(it.span) && it.name.as_deref() == Some("after_yield"));
        let (after, _) = after.expect("the module defines it before it yields");
        let first = Binding::Let(Pattern { span, kind: PatternKind::Wildcard }, perform);
        ExprKind::Block(vec![first], call(span, after, vec![unit(span)]).into())
    }

    pub(super) fn in_role(&mut self, expr: &ast::Expr, role: Role) -> Expr {
        Expr { span: expr.span, kind: ExprKind::InRole(self.boxed(expr), role) }
    }

    /// `let rec again _ = if condition then (body; again ()) else () in again ()`
    pub(super) fn while_loop(&mut self, span: Span, condition: &ast::Expr, body: &ast::Expr) -> ExprKind {
        let again = self.loop_function("while_loop", span);
        let (condition, next) = (self.expr(condition), || call(span, again, vec![unit(span)]));
        let round = Expr { span, kind: ExprKind::Block(vec![self.discarded(body)], next().into()) };
        let function = function(span, PatternKind::Literal(Literal::Unit), when(span, condition, round));
        ExprKind::Block(vec![Binding::Rec(vec![(again, function)])], next().into())
    }

    /// The counter is compared before it moves, so it never passes `last`.
    ///
    /// ```text
    /// let rec again i = body; if i < last then again (i + 1) else () in
    /// if first <= last then again first else ()
    /// ```
    pub(super) fn for_loop(&mut self, span: Span, counter: &Counter, body: &ast::Expr) -> ExprKind {
        let mut bindings = Vec::new();
        let [first, last] = [&counter.first, &counter.last].map(|bound| {
            let var = self.fresh(None, bound.span);
            let pattern = Pattern { span: bound.span, kind: PatternKind::Var(var) };
            bindings.push(Binding::Let(pattern, self.in_role(bound, Role::Bound)));
            var
        });
        let again = self.loop_function("for_loop", span);
        let var = |var| Expr { span, kind: ExprKind::Var(var) };
        // The body's own counter is known to be an `int`, so a misuse of it is blamed where it stands.
        let (index, at) = (self.fresh(Some(&counter.name.text), counter.name.span), counter.name.span);
        let value = Expr { span: at, kind: ExprKind::InRole(var(index).into(), Role::Bound) };
        let body = self.scoped(|r| {
            let own = Pattern { span: at, kind: PatternKind::Var(r.bind_fresh(&counter.name)) };
            vec![Binding::Let(own, value), r.discarded(body)]
        });
        let (starts, goes_on, step) = match counter.direction {
            Direction::Up => (Primitive::LessEqual, Primitive::Less, Primitive::Add),
            Direction::Down => (Primitive::GreaterEqual, Primitive::Greater, Primitive::Subtract),
        };
        let binary = |primitive, left, right| Expr {
            span,
            kind: ExprKind::Primitive(primitive, None, vec![var(left), right]),
        };
        let next = binary(step, index, Expr { span, kind: ExprKind::Literal(Literal::Int(1)) });
        let rest = when(span, binary(goes_on, index, var(last)), call(span, again, vec![next]));
        let round = Expr { span, kind: ExprKind::Block(body, rest.into()) };
        bindings.push(Binding::Rec(vec![(again, function(span, PatternKind::Var(index), round))]));
        let start = when(span, binary(starts, first, var(last)), call(span, again, vec![var(first)]));
        ExprKind::Block(bindings, start.into())
    }

    /// Its name is for the generated code, and is not in scope.
    fn loop_function(&mut self, name: &str, span: Span) -> VarId {
        let var = self.fresh(Some(name), span);
        self.program.notations.insert(var, Notation::Loop);
        var
    }
}

fn call(span: Span, function: VarId, arguments: Vec<Expr>) -> Expr {
    Expr { span, kind: ExprKind::Apply(Expr { span, kind: ExprKind::Var(function) }.into(), arguments) }
}

fn function(span: Span, param: PatternKind, body: Expr) -> Expr {
    let case = Case { pattern: Pattern { span, kind: param }, guard: None, body };
    Expr { span, kind: ExprKind::Function(vec![case]) }
}

/// `if condition then action else ()`
pub(super) fn when(span: Span, condition: Expr, action: Expr) -> Expr {
    Expr { span, kind: ExprKind::If(condition.into(), action.into(), unit(span).into()) }
}
