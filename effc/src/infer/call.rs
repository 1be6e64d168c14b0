//! The typing rules for calls: of functions, primitives and operations.

use super::Inference;
use super::comparisons::Comparison;
use super::step::{Callee, Reason};
use crate::collections::Gather;
use crate::core::Dirty;
use crate::declarations::{MethodId, OperationId, Primitive};
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::{Expr, ExprKind, VarId};
use crate::types::{CallSignature, Head, Substitution, Type};

impl<'a> Inference<'a, '_> {
    /// ```text
    /// f : A -> B ! d    x : A
    /// ───────────────────────
    ///       f x : B ! d
    /// ```
    pub(super) fn apply(&mut self, expr: &'a Expr, function: &'a Expr, arguments: &'a [Expr]) -> Type {
        let callee = match function.kind {
            ExprKind::Var(variable) => self
                .program
                .notations
                .get(&variable)
                .map_or(Callee::Variable(variable), |&it| Callee::Notation(it)),
            ExprKind::Method(_, method) => Callee::Method(method),
            _ => Callee::Anonymous,
        };
        let mut ty = match function.kind {
            ExprKind::Var(variable) => self.instantiate(function, variable),
            _ => self.infer(function),
        };
        let mut types = Vec::with_capacity(arguments.len());
        let mut results = Vec::with_capacity(arguments.len());
        let origin = self.step(expr.span, Reason::Call(callee));
        for (earlier, argument) in arguments.iter().enumerate() {
            let (parameter, result, dirt) = self.graph.as_function(ty).unwrap_or_else(|| {
                let parts = (self.fresh(), self.fresh(), self.fresh_dirt());
                let expected = self.graph.function(parts.0, parts.1, parts.2);
                let step =
                    self.step(function.span, Reason::Applied { callee, earlier, argument: argument.span });
                let reported = self.diagnostics.len();
                self.constrain(ty, expected, step);
                if earlier == 0 && self.diagnostics.len() > reported {
                    self.hint_at_perform(function);
                }
                parts
            });
            let given = self.infer(argument);
            let (step, reported) =
                (self.step(argument.span, Reason::Argument(callee)), self.diagnostics.len());
            self.constrain(given, parameter, step);
            ty = result.or_from(origin);
            if self.diagnostics[reported..].iter().any(Diagnostic::is_error) {
                self.hint_at_currying(given, (parameter, result), &arguments[earlier + 1..]);
                // A call that has gone wrong may give anything, so that it causes no more errors.
                ty = self.graph.constant(Head::Empty);
            }
            self.constrain_dirt(dirt, self.dirt, origin);
            results.push(ty);
            types.push(given);
        }
        self.typing.intermediates.insert(expr, results);
        match callee {
            Callee::Variable(variable) => self.compare_through(expr.span, variable, &types, ty),
            _ => ty,
        }
    }

    /// ```text
    /// P Op : A -> B, at fresh variables     x : A
    /// ───────────────────────────────────────────
    ///         perform (Op x) : B ! {P Op}
    /// ```
    pub(super) fn operation(&mut self, expr: &'a Expr, id: OperationId, argument: &'a Expr) -> Type {
        let (mut substitution, callee) = (Substitution::new(self.level), Callee::Operation(id));
        let signature = substitution.call(self.graph, &self.signatures.operations[id]);
        self.instantiated(expr, substitution);
        self.operand(argument, signature.parameters[0], Reason::Argument(callee));
        let step = self.step(expr.span, Reason::Call(callee));
        self.constrain_dirt(signature.dirt, self.dirt, step);
        signature.result.or_from(step)
    }

    /// ```text
    /// r : (I, d) inst    op : A -> B in I
    /// ───────────────────────────────────
    ///          r#op : A -> B ! d
    /// ```
    pub(super) fn method(&mut self, expr: &'a Expr, instance: &'a Expr, method: MethodId) -> Type {
        let mut substitution = Substitution::new(self.level);
        match instance.kind {
            ExprKind::Instance(id) if self.declarations().instances[id].interface == method.interface => {
                substitution = Substitution::with(self.level, &self.signatures.instances[id]);
            }
            _ => {
                let expected = substitution.ty(self.graph, self.signatures.interfaces[method.interface].ty);
                self.operand(instance, expected, Reason::Receiver(method));
            }
        }
        let generic = &self.signatures.interfaces[method.interface].methods[method.index];
        let CallSignature { parameters, result, dirt, .. } = substitution.call(self.graph, generic);
        self.instantiated(expr, substitution);
        self.typing.functions.insert(expr, (parameters[0], Dirty { ty: result, dirt }));
        self.graph.function(parameters[0], result, dirt)
    }

    pub(super) fn primitive(
        &mut self,
        expr: &'a Expr,
        primitive: Primitive,
        name: Option<VarId>,
        arguments: &'a [Expr],
    ) -> Type {
        let (span, callee) = (expr.span, name.map_or(Callee::Anonymous, Callee::Variable));
        let mut substitution = Substitution::new(self.level);
        let CallSignature { parameters, result, dirt, .. } =
            substitution.call(self.graph, &self.signatures.primitives[&primitive]);
        self.instantiated(expr, substitution);
        let types: Vec<_> = arguments.iter().map(|argument| self.infer(argument)).gather();
        let reported = self.diagnostics.len();
        for ((&expected, argument), &ty) in parameters.iter().zip(arguments).zip(&types) {
            // `1.5 + 2.5` is one mistake, not two.
            if self.diagnostics.len() == reported {
                let step = self.step(argument.span, Reason::Argument(callee));
                self.constrain(ty, expected, step);
            }
        }
        if let (true, &[left, right]) = (primitive.is_comparison(), &types[..]) {
            self.comparisons.push(Comparison {
                span,
                sides: [left, right].map(|ty| vec![ty.into()]),
                helper: None,
            });
        }
        let step = self.step(span, Reason::Call(callee));
        self.constrain_dirt(dirt, self.dirt, step);
        result.or_from(step)
    }
}
