//! `let` and `let rec`, and the uses of what they bind.

use super::Inference;
use crate::collections::{Fill, Gather};
use crate::declarations::DeclaredAtom;
use crate::resolve::tree::{Binding, Expr, ExprKind, PatternKind, VarId};
use crate::source::Span;
use crate::types::{Atom, Dirt, GLOBAL, Head, Scheme, Substitution, Trail, Type};

impl<'a> Inference<'a, '_> {
    /// Leaves the variables that it binds at the end of `self.bound`.
    ///
    /// ```text
    /// e : A ! d   x : ∀α. A ⊢ body : B ! d   d has only exceptions      e : A ! d   x : A ⊢ body : B ! d
    /// ────────────────────────────────────────────────────────────      ────────────────────────────────
    ///                  let x = e in body : B ! d                           let x = e in body : B ! d
    /// ```
    pub(super) fn binding(&mut self, binding: &'a Binding) {
        let (start, compared) = (self.bound.len(), self.comparisons.len());
        let (span, dirt) = match binding {
            Binding::Let(pattern, value)
                if matches!(pattern.kind, PatternKind::Wildcard) && self.level > GLOBAL =>
            {
                self.infer(value);
                return;
            }
            Binding::Let(pattern, value) => self.deeper(|this| {
                let ty = this.infer(value);
                this.pattern(pattern, ty);
                value.span
            }),
            Binding::Rec(functions) => self.deeper(|this| this.recursive(functions)),
        };
        (start..self.bound.len()).for_each(|index| self.remember_comparisons(self.bound[index], compared));
        let types: Vec<_> =
            self.bound[start..].iter().map(|&variable| self.environment.variable(variable)).gather();
        let scheme = self.generalise(&types, dirt, span);
        for (&variable, ty) in self.bound[start..].iter().zip(scheme.types) {
            self.environment.variables.insert(variable, ty);
            self.environment.restricted.put_all(scheme.restriction.map(|it| (variable, it)));
        }
        if !scheme.quantifiers.is_empty() {
            self.typing.quantifiers.insert(binding, scheme.quantifiers);
        }
    }

    /// A function is monomorphic in the bodies of its group, but for the quantifiers of its annotation.
    fn recursive(&mut self, functions: &'a [(VarId, Expr)]) -> Span {
        let declare = |(variable, function): &(VarId, Expr)| {
            let (ty, terms) = match &function.kind {
                ExprKind::Quantified(_, quantifiers, ty) => self.polytype(quantifiers, ty, function.span),
                _ => (self.fresh(), Vec::new()),
            };
            self.bind(*variable, ty);
            terms
        };
        let (terms, mut instances): (Vec<_>, _) = (functions.iter().map(declare).gather(), Vec::new());
        for (&(variable, ref expr), terms) in functions.iter().zip(terms) {
            if let ExprKind::Quantified(function, quantifiers, _) = &expr.kind {
                instances.push((
                    variable,
                    self.quantified_function(variable, (expr, function), quantifiers, terms),
                ));
            } else {
                let ty = self.infer(expr);
                self.constrain(ty, self.environment.variable(variable), Trail::NONE);
            }
        }
        self.environment.variables.put_all(instances);
        functions.first().map_or(self.phrase, |(_, function)| function.span)
    }

    /// Infers a computation one level down, and gives its dirt too.
    pub(super) fn deeper<T>(&mut self, infer: impl FnOnce(&mut Self) -> T) -> (T, Dirt) {
        self.level += 1;
        let dirt = self.fresh_dirt();
        let result = self.under(dirt, infer);
        self.level -= 1;
        (result, dirt)
    }

    /// Finishes what [`Self::deeper`] began.
    pub(super) fn generalise(&mut self, types: &[Type], dirt: Dirt, span: Span) -> Scheme {
        let operations = &self.declarations().operations;
        let is_exception = |atom| matches!(atom, Atom::Declared(DeclaredAtom::Operation(id)) if operations[id].is_exception());
        let scheme = self.graph.generalise(types, dirt, self.level, is_exception).unwrap_or_else(|_| {
            self.report_too_large(span);
            Scheme::monomorphic(vec![self.graph.constant(Head::Empty); types.len()], Dirt::PURE)
        });
        self.constrain_dirt(scheme.dirt, self.dirt, Trail::NONE);
        scheme
    }

    pub(super) fn bind(&mut self, variable: VarId, ty: Type) {
        self.environment.variables.insert(variable, ty);
        self.bound.push(variable);
    }

    pub(super) fn instantiate(&mut self, expr: &'a Expr, variable: VarId) -> Type {
        let mut substitution = Substitution::new(self.level);
        let ty = substitution.ty(self.graph, self.environment.variable(variable));
        if self.graph.head(ty) == Some(Head::Function) && self.environment.restricted.contains_key(&variable)
        {
            self.environment.restricted_uses.insert(expr.span, variable);
        }
        self.instantiated(expr, substitution);
        ty
    }

    /// Records the type application at `expr`.
    pub(super) fn instantiated(&mut self, expr: &'a Expr, substitution: Substitution) {
        if !substitution.arguments.is_empty() {
            self.typing.instantiations.insert(expr, substitution.arguments);
        }
    }
}
