//! `let` and `let rec`, and the uses of what they bind.

use super::Inference;
use crate::resolve::tree::{Binding, Expr, PatternKind, VarId};
use crate::source::Span;
use crate::types::{Dirt, GLOBAL, Head, Scheme, Substitution, Trail, Type};

impl<'a> Inference<'a, '_> {
    /// Leaves the variables that it binds at the end of `self.bound`.
    ///
    /// ```text
    /// e : A ! {}   x : ∀α. A ⊢ body : C          e : A ! d   x : A ⊢ body : B ! d
    /// ─────────────────────────────────          ────────────────────────────────
    ///       let x = e in body : C                    let x = e in body : B ! d
    /// ```
    pub(super) fn binding(&mut self, binding: &'a Binding) {
        let start = self.bound.len();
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
        let types: Vec<_> =
            self.bound[start..].iter().map(|&variable| self.environment.variable(variable)).collect();
        let scheme = self.generalise(&types, dirt, span);
        for (&variable, ty) in self.bound[start..].iter().zip(scheme.types) {
            self.environment.variables.insert(variable, ty);
        }
        if !scheme.quantifiers.is_empty() {
            self.typing.quantifiers.insert(binding, scheme.quantifiers);
        }
    }

    /// The functions are monomorphic in their own bodies.
    fn recursive(&mut self, functions: &'a [(VarId, Expr)]) -> Span {
        for &(variable, _) in functions {
            let ty = self.fresh();
            self.bind(variable, ty);
        }
        for (variable, function) in functions {
            let ty = self.infer(function);
            self.constrain(ty, self.environment.variable(*variable), Trail::NONE);
        }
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
        let scheme = self.graph.generalise(types, dirt, self.level).unwrap_or_else(|_| {
            self.report_too_large(span);
            let types = vec![self.graph.constant(Head::Empty); types.len()];
            Scheme { types, dirt: Dirt::PURE, quantifiers: Vec::new() }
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
