//! The typing rules for calls: of functions, primitives, externs and operations.

use super::Inference;
use super::convert::Omitted;
use super::step::{Callee, Reason};
use crate::declarations::{
    DeclaredAtom, ExternId, MethodId, OperationId, Primitive, PrimitiveType, Purity, TypeDeclId, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::{Expr, ExprKind, VarId};
use crate::source::Span;
use crate::types::{Atom, Dirt, Head, Polarity, Slot, Term, Type};

impl<'a> Inference<'a, '_> {
    /// ```text
    /// f : A -> B ! d    x : A
    /// ───────────────────────
    ///       f x : B ! d
    /// ```
    pub(super) fn apply(&mut self, expr: &'a Expr, function: &'a Expr, arguments: &'a [Expr]) -> Type {
        let callee = match function.kind {
            ExprKind::Var(variable) => Callee::Variable(variable),
            ExprKind::Method(_, method) => Callee::Method(method),
            _ => Callee::Anonymous,
        };
        let mut ty = self.infer(function);
        let mut results = Vec::with_capacity(arguments.len());
        let origin = self.step(expr.span, Reason::Call(callee));
        for (earlier, argument) in arguments.iter().enumerate() {
            let (parameter, result, dirt) = self.as_function(ty).unwrap_or_else(|| {
                let parts = (self.fresh(), self.fresh(), self.fresh_dirt());
                let expected = self.graph.function(parts.0, parts.1, parts.2);
                let step =
                    self.step(function.span, Reason::Applied { callee, earlier, argument: argument.span });
                self.constrain(ty, expected, step);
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
        }
        self.typing.intermediates.insert(expr, results);
        ty
    }

    fn as_function(&self, ty: Type) -> Option<(Type, Type, Dirt)> {
        match self.graph.constructed(ty).map(|(head, arguments)| (head, &arguments[..]))? {
            (Head::Function, &[(_, Term::Type(from)), (_, Term::Type(to)), (_, Term::Dirt(dirt))]) => {
                Some((from, to, dirt))
            }
            _ => None,
        }
    }

    /// ```text
    /// Op : A -> B     x : A
    /// ──────────────────────────
    /// perform (Op x) : B ! {Op}
    /// ```
    pub(super) fn operation(&mut self, span: Span, id: OperationId, argument: &'a Expr) -> Type {
        let (signature, callee) = (self.environment.signatures.operations[id], Callee::Operation(id));
        self.operand(argument, signature.parameter, Reason::Argument(callee));
        let step = self.step(span, Reason::Call(callee));
        self.constrain_dirt(self.only(DeclaredAtom::Operation(id)), self.dirt, step);
        signature.result.or_from(step)
    }

    /// ```text
    /// r : (I, d) inst    op : A -> B in I
    /// ───────────────────────────────────
    ///          r#op : A -> B ! d
    /// ```
    pub(super) fn method(&mut self, expr: &'a Expr, instance: &'a Expr, method: MethodId) -> Type {
        let (arguments, dirt) = match instance.kind {
            ExprKind::Instance(id) if self.declarations().instances[id].interface == method.interface => {
                (self.environment.signatures.instances[id].clone(), self.only(DeclaredAtom::Instance(id)))
            }
            _ => {
                let (arguments, dirt) = (self.fresh_arguments(method.interface), self.fresh_dirt());
                let expected = self.instance_type(method.interface, &arguments, dirt);
                self.operand(instance, expected, Reason::Receiver(method));
                (arguments, dirt)
            }
        };
        let signature = self.method_signature(method, &arguments);
        self.typing.intermediates.insert(expr, vec![signature.parameter]);
        self.graph.function(signature.parameter, signature.result, dirt)
    }

    /// The dirt `{atom}`.
    pub(super) fn only(&self, atom: DeclaredAtom) -> Dirt {
        self.graph.extend_dirt([Atom::Declared(atom)], Dirt::PURE)
    }

    /// Making, reading and writing an array have the dirt of its scope. No other primitive has any.
    pub(super) fn primitive(
        &mut self,
        span: Span,
        primitive: Primitive,
        name: Option<VarId>,
        arguments: &'a [Expr],
    ) -> Type {
        let callee = name.map_or(Callee::Anonymous, Callee::Variable);
        let (parameters, result) = primitive.signature();
        let on_array = parameters.contains(&PrimitiveType::Array) || result == PrimitiveType::Array;
        let (any, dirt) = if on_array {
            (self.fresh(), self.fresh_dirt())
        } else {
            (self.graph.constant(Head::Top), Dirt::PURE)
        };
        let types: Vec<_> = arguments.iter().map(|argument| self.infer(argument)).collect();
        let reported = self.diagnostics.len();
        for ((&parameter, argument), &ty) in parameters.iter().zip(arguments).zip(&types) {
            // `1.5 + 2.5` is one mistake, not two.
            if self.diagnostics.len() == reported {
                let expected = self.primitive_type(parameter, any, dirt);
                let step = self.step(argument.span, Reason::Argument(callee));
                self.constrain(ty, expected, step);
            }
        }
        if let ([PrimitiveType::Any, PrimitiveType::Any], &[left, right]) = (parameters, &types[..]) {
            self.comparisons.push((span, left, right));
        }
        let step = self.step(span, Reason::Call(callee));
        if primitive.purity() != Purity::Pure {
            self.constrain_dirt(dirt, self.dirt, step);
        }
        self.primitive_type(result, any, dirt).or_from(step)
    }

    fn primitive_type(&mut self, ty: PrimitiveType, any: Type, dirt: Dirt) -> Type {
        match ty {
            PrimitiveType::Base(base) => self.graph.base(base),
            PrimitiveType::Empty => self.graph.constant(Head::Empty),
            PrimitiveType::Any => any,
            PrimitiveType::Scope => self.graph.scope(dirt, Dirt::PURE),
            PrimitiveType::Array => self.graph.array(any, dirt),
            PrimitiveType::List(element) => {
                let element = self.primitive_type(*element, any, dirt);
                self.list_of(element)
            }
            PrimitiveType::Option(content) => {
                let content = self.primitive_type(*content, any, dirt);
                self.container(self.declarations().option, content)
            }
            PrimitiveType::Pair(first, second) => {
                let parts = [first, second].map(|part| self.primitive_type(*part, any, dirt));
                self.graph.tuple(&parts)
            }
        }
    }

    pub(super) fn list_of(&mut self, element: Type) -> Type {
        self.container(self.declarations().list, element)
    }

    fn container(&mut self, id: TypeDeclId, content: Type) -> Type {
        self.graph.construct(Head::Named(id), &[(Slot::Covariant, Term::Type(content))])
    }

    /// A call has the effect `Rust`. No handler can reach across Rust's frames, so a function that is
    /// given to Rust may perform built-in operations only.
    pub(super) fn external(&mut self, span: Span, id: ExternId, arguments: &'a [Expr]) -> Type {
        let rust = self.only(DeclaredAtom::Rust);
        let convert = |this: &mut Self, expr: &TypeExpr, polarity| {
            let mut omitted =
                Omitted::Fixed { positive: rust, negative: this.environment.signatures.built_in() };
            let layouts = &this.environment.signatures.layouts;
            layouts.converter(this.graph, &mut this.annotations, &mut omitted).ty(expr, polarity)
        };
        let mut rest = &self.declarations().externs[id].ty;
        let whole = convert(self, rest, Polarity::Positive);
        let signatures = &self.environment.signatures;
        if let Some(atom) =
            signatures.let_into_rust(self.graph, whole, Polarity::Positive, &mut Default::default())
        {
            self.report_let_into_rust(atom, span);
        }
        for argument in arguments {
            let TypeExpr::Function(parameter, result, _) = rest else {
                unreachable!("each argument has an arrow")
            };
            let expected = convert(self, parameter, Polarity::Negative);
            self.operand(argument, expected, Reason::Argument(Callee::Anonymous));
            rest = result;
        }
        if !arguments.is_empty() {
            self.perform(rust, span, Reason::Call(Callee::Anonymous));
        }
        convert(self, rest, Polarity::Positive)
    }
}
