//! The typing rules for values, data and control flow.

use super::Inference;
use super::convert::Omitted;
use super::step::{Callee, Reason};
use crate::collections::Gather;
use crate::core::Dirty;
use crate::declarations::{Base, FieldId, TypeDeclId, TypeExpr};
use crate::resolve::tree::{Binding, Case, Expr, ExprKind, Role};
use crate::source::Span;
use crate::types::{Dirt, Head, Polarity, Substitution, Trail, Type};

/// One use of a declared type, at fresh arguments.
pub(super) struct Data {
    id: TypeDeclId,
    pub ty: Type,
    pub substitution: Substitution,
}

impl<'a> Inference<'a, '_> {
    /// The type of `expr`. What it performs goes to `self.dirt`.
    pub(super) fn infer(&mut self, expr: &'a Expr) -> Type {
        let ty = self.rule(expr);
        if !matches!(expr.kind, ExprKind::Var(_) | ExprKind::Literal(_)) {
            self.typing.types.insert(expr, ty);
            self.results.push((expr.span, ty));
        }
        ty
    }

    /// Requires `expr <= expected`. The branches of `expr` flow straight into `expected`, so that a chain
    /// of them needs no chain of variables, and an error points at the branch.
    pub(super) fn check(&mut self, expr: &'a Expr, expected: Type, reason: Option<Reason>) {
        match &expr.kind {
            ExprKind::If(condition, yes, no) => {
                let bool = self.graph.base(Base::Bool);
                self.operand(condition, bool, Reason::Condition);
                self.check(yes, expected, reason);
                self.check(no, expected, reason);
            }
            ExprKind::Match(scrutinee, cases) => {
                let value = self.infer(scrutinee);
                if cases.is_empty() {
                    self.absurd(value, scrutinee.span);
                }
                self.check_cases(cases, value, expected, reason);
            }
            ExprKind::Block(bindings, last) => {
                self.bindings(bindings);
                self.check(last, expected, reason);
            }
            _ => {
                let ty = self.infer(expr);
                let step = reason.map_or(Trail::NONE, |reason| self.step(expr.span, reason));
                self.constrain(ty, expected, step);
            }
        }
    }

    /// Requires `expr <= expected`, and gives the type of `expr` itself.
    pub(super) fn operand(&mut self, expr: &'a Expr, expected: Type, reason: Reason) -> Type {
        let ty = self.infer(expr);
        let step = self.step(expr.span, reason);
        self.constrain(ty, expected, step);
        ty
    }

    fn rule(&mut self, expr: &'a Expr) -> Type {
        let made = match &expr.kind {
            ExprKind::Var(variable) => {
                let ty = self.instantiate(expr, *variable);
                return self.compare_through(expr.span, *variable, &[], ty);
            }
            ExprKind::Literal(literal) => self.graph.base(literal.base()),
            ExprKind::Instance(id) => self.static_instance(*id),
            ExprKind::GlobalScope => self.global_scope(),
            ExprKind::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.infer(part)).gather();
                self.graph.tuple(&parts)
            }
            ExprKind::List(items) => self.list(expr, items),
            ExprKind::Construct(constructor, argument) => {
                let mut data = self.data(constructor.ty);
                if let Some(argument) = argument {
                    let expected = self.part(&mut data, constructor.index);
                    self.operand(argument, expected, Reason::Argument(Callee::Constructor(*constructor)));
                }
                self.instantiated(expr, data.substitution);
                data.ty
            }
            ExprKind::Record(id, fields) => {
                let mut data = self.data(*id);
                self.fields(&mut data, fields);
                self.instantiated(expr, data.substitution);
                data.ty
            }
            ExprKind::Update(record, fields) => self.update(expr, record, fields),
            ExprKind::Field(record, field) => {
                let mut data = self.projection(record, *field);
                let ty = self.part(&mut data, field.index);
                self.instantiated(expr, data.substitution);
                ty
            }
            ExprKind::Function(cases) => self.function(expr, cases),
            ExprKind::Apply(function, arguments) => return self.apply(expr, function, arguments),
            ExprKind::Primitive(primitive, name, arguments) => {
                return self.primitive(expr, *primitive, *name, arguments);
            }
            ExprKind::Extern(id, arguments) => self.external(expr.span, *id, arguments),
            ExprKind::If(..) | ExprKind::Match(..) => {
                let result = self.fresh();
                self.check(expr, result, None);
                return result;
            }
            ExprKind::Block(bindings, last) => {
                self.bindings(bindings);
                return self.infer(last);
            }
            ExprKind::Annotated(inner, annotation) => {
                let (ty, _) = self.annotation(annotation, expr.span, Polarity::Positive);
                self.check(inner, ty, Some(Reason::Annotation));
                return ty;
            }
            ExprKind::InRole(inner, role) => return self.in_role(inner, *role),
            ExprKind::Perform(operation, argument) => return self.operation(expr, *operation, argument),
            ExprKind::Method(instance, method) => self.method(expr, instance, *method),
            ExprKind::Handler(handler) => self.handler(handler),
            ExprKind::Handle(handler, body) => return self.handle(expr, handler, body),
            ExprKind::RunScope(variable, body) => return self.run_scope(*variable, body),
            ExprKind::New(interface, scope, handler) => self.new_instance(expr, *interface, scope, handler),
            ExprKind::Local(local) => return self.local_instance(expr, local),
            ExprKind::Quantified(..) => unreachable!("only a `let rec` has a quantifier"),
            ExprKind::Protect(cleanup, body, _) => {
                self.infer(cleanup);
                return self.infer(body);
            }
            ExprKind::Check(body) => {
                let ignored = self.fresh_dirt();
                self.under(ignored, |this| this.infer(body));
                self.graph.base(Base::Unit)
            }
        };
        made.or_from(self.step(expr.span, Reason::Made))
    }

    fn in_role(&mut self, expr: &'a Expr, role: Role) -> Type {
        let expected = match role {
            Role::Bound => self.graph.base(Base::Int),
            Role::Condition => self.graph.base(Base::Bool),
            Role::Formatted(base) => self.graph.base(base),
            Role::Branch => self.graph.base(Base::Unit),
            Role::Discarded => {
                let ty = self.infer(expr);
                self.discarded.push((expr.span, ty));
                return ty;
            }
        };
        self.check(expr, expected, Some(Reason::Role(role)));
        expected.or_from(self.step(expr.span, Reason::Made))
    }

    fn bindings(&mut self, bindings: &'a [Binding]) {
        let start = self.bound.len();
        bindings.iter().for_each(|binding| self.binding(binding));
        self.bound.truncate(start);
    }

    /// ```text
    ///     x : A ⊢ body : B ! d
    /// ───────────────────────────
    /// fun x -> body : A -> B ! d
    /// ```
    fn function(&mut self, expr: &'a Expr, cases: &'a [Case]) -> Type {
        let parameter = self.fresh();
        let dirt = match cases {
            [Case { guard: None, body: Expr { kind: ExprKind::Function(_), .. }, .. }] => Dirt::PURE,
            _ => self.fresh_dirt(),
        };
        if cases.is_empty() {
            self.absurd(parameter, expr.span);
        }
        let result = self.under(dirt, |this| this.cases(cases, parameter));
        self.typing.functions.insert(expr, (parameter, Dirty { ty: result, dirt }));
        self.graph.function(parameter, result, dirt)
    }

    /// Only a value that cannot exist is matched by no cases.
    fn absurd(&mut self, value: Type, span: Span) {
        let (empty, step) = (self.graph.constant(Head::Empty), self.step(span, Reason::Pattern));
        self.constrain(value, empty, step);
    }

    fn list(&mut self, expr: &'a Expr, items: &'a [Expr]) -> Type {
        let element = self.fresh();
        for item in items {
            let ty = self.infer(item);
            self.constrain(ty, element, Trail::NONE);
        }
        self.typing.intermediates.insert(expr, vec![element]);
        self.graph.container(self.declarations().list, element)
    }

    fn fields(&mut self, data: &mut Data, fields: &'a [(FieldId, Expr)]) {
        for (field, value) in fields {
            if !self.declarations().field(*field).quantifiers.is_empty() {
                self.quantified_field(data, *field, value);
                continue;
            }
            let expected = self.part(data, field.index);
            self.operand(value, expected, Reason::Argument(Callee::Field(*field)));
        }
    }

    fn projection(&mut self, record: &'a Expr, field: FieldId) -> Data {
        let data = self.data(field.ty);
        self.operand(record, data.ty, Reason::Projection(field));
        data
    }

    /// The new record may have other type arguments than the old, as far as the kept fields allow.
    fn update(&mut self, expr: &'a Expr, record: &'a Expr, fields: &'a [(FieldId, Expr)]) -> Type {
        let first = fields[0].0;
        let mut old = self.projection(record, first);
        let mut new = self.data(first.ty);
        self.fields(&mut new, fields);
        let count = self.signatures.data[first.ty].parts.len();
        let is_kept = |&index: &usize| fields.iter().all(|(field, _)| field.index != index);
        let mut types = Vec::new();
        for index in (0..count).filter(is_kept) {
            let (kept, expected) = (self.part(&mut old, index), self.part(&mut new, index));
            self.constrain(kept, expected, Trail::NONE);
            types.push(kept);
        }
        self.typing.intermediates.insert(expr, types);
        self.typing.updated.insert(expr, old.substitution.arguments);
        self.instantiated(expr, new.substitution);
        new.ty
    }

    pub(super) fn data(&mut self, id: TypeDeclId) -> Data {
        let mut substitution = Substitution::new(self.level);
        Data { id, ty: substitution.ty(self.graph, self.signatures.data[id].ty), substitution }
    }

    /// The argument of a constructor, or the type of a field.
    pub(super) fn part(&mut self, data: &mut Data, index: usize) -> Type {
        let part = self.signatures.data[data.id].parts[index];
        data.substitution
            .ty(self.graph, part.expect("name resolution checks which constructors take an argument"))
    }

    /// The type that an annotation stands for, and the step of meeting it.
    pub(super) fn annotation(
        &mut self,
        annotation: &TypeExpr,
        span: Span,
        polarity: Polarity,
    ) -> (Type, Trail) {
        let step = self.step(span, Reason::Annotation);
        (self.converter(Omitted::Inferred(self.level), step).ty(annotation, polarity), step)
    }
}
