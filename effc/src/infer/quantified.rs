//! Code that must work for every type or dirt: it is checked with rigid variables in their place. Those are a
//! level above all that surrounds the code. So a rigid type that gets out is `top` there, and a rigid dirt that
//! gets out is an error.

use super::convert::Omitted;
use super::expression::Data;
use super::step::{Obligation, Reason};
use super::{GeneralisedField, Inference};
use crate::collections::{Fill, Gather};
use crate::core::{Instantiation, Polytype};
use crate::declarations::{FieldId, Quantifier, TypeExpr};
use crate::resolve::tree::{Expr, VarId};
use crate::source::Span;
use crate::types::{Polarity, Rigid, Sort, Substitution, Term, Type};

impl<'a> Inference<'a, '_> {
    /// Infers one level down, where rigid things can be made that must not get out. The variables of
    /// annotations that are first met there belong there, so that they can stand for those things.
    pub(super) fn sealed<T>(&mut self, infer: impl FnOnce(&mut Self) -> T) -> T {
        self.level += 1;
        let outer = self.annotations.clone();
        self.annotations.level = self.level;
        let result = infer(self);
        self.annotations = outer;
        self.level -= 1;
        result
    }

    pub(super) fn rigid(&mut self, name: &str, sort: Sort, span: Span, reason: Reason) -> Rigid {
        let origin = self.step(span, reason);
        let rigid = self.graph.rigid(self.level, name, sort, origin);
        self.environment.rigids.put_all(self.graph.first_step(origin).map(|step| (step, rigid)));
        rigid
    }

    /// Pairs each of the `terms` for some `quantifiers` with a new rigid variable.
    pub(super) fn skolemise(
        &mut self,
        quantifiers: &[Quantifier],
        terms: &[Term],
        span: Span,
        obligation: Obligation,
    ) -> Vec<(Term, Term)> {
        let pair = |(quantifier, &term): (&Quantifier, &Term)| {
            let rigid = self.rigid(
                &quantifier.name,
                Sort::Variable(quantifier.kind),
                span,
                Reason::Rigid(obligation),
            );
            (term, self.graph.rigid_term(rigid, quantifier.kind))
        };
        quantifiers.iter().zip(terms).map(pair).gather()
    }

    /// The type `'a 'e. ty` as a generic one, and its quantifiers.
    pub(super) fn polytype(
        &mut self,
        quantifiers: &[Quantifier],
        ty: &TypeExpr,
        span: Span,
    ) -> (Type, Vec<Term>) {
        let terms: Vec<_> =
            quantifiers.iter().map(|quantifier| self.graph.quantifier(quantifier.kind)).gather();
        quantifiers.iter().zip(&terms).for_each(|(it, &term)| *self.annotations.slot(it.index) = Some(term));
        let step = self.step(span, Reason::Annotation);
        let ty = self.converter(Omitted::Inferred(self.level), step).ty(ty, Polarity::Positive);
        self.annotations.forget_generic(self.graph);
        (ty, terms)
    }

    /// ```text
    /// f : ∀α. A ⊢ e : A[a/α]     a is rigid
    /// ─────────────────────────────────────
    ///        let rec f : 'a. A = e
    /// ```
    /// `f` has that type already. Gives an instance of it, for the `let` to generalise with whatever the
    /// annotation has left to inference.
    pub(super) fn quantified_function(
        &mut self,
        variable: VarId,
        (expr, function): (&'a Expr, &'a Expr),
        quantifiers: &[Quantifier],
        terms: Vec<Term>,
    ) -> Type {
        let (ty, obligation) = (self.environment.variable(variable), Obligation::Function(variable));
        let rigids = self.sealed(|this| {
            let rigids = this.skolemise(quantifiers, &terms, expr.span, obligation);
            for (quantifier, &(_, rigid)) in quantifiers.iter().zip(&rigids) {
                *this.annotations.slot(quantifier.index) = Some(rigid);
            }
            let expected = Substitution::obligation(this.graph, this.level, &rigids, ty);
            this.check(function, expected, Some(Reason::Polymorphic(obligation)));
            rigids
        });
        let mut substitution = Substitution::new(self.level);
        let instance = substitution.ty(self.graph, ty);
        let (rigids, arguments) = (Instantiation(rigids), Instantiation(substitution.arguments));
        self.typing.polytypes.insert(expr, Polytype { quantifiers: terms, ty, rigids, arguments });
        instance
    }

    /// ```text
    /// let x = e is generalised     x : A[a/α]     a is rigid
    /// ──────────────────────────────────────────────────────
    ///          {f = e}, where f : 'a. A is declared
    /// ```
    pub(super) fn quantified_field(&mut self, data: &mut Data, field: FieldId, value: &'a Expr) {
        let (ty, dirt) = self.deeper(|this| this.infer(value));
        let scheme = self.generalise(&[ty], dirt, value.span);
        let (obligation, declared) =
            (Obligation::Field(field), &self.declarations().field(field).quantifiers);
        let terms = self.signatures.data[field.ty].quantifiers[field.index].clone();
        let part = self.signatures.data[field.ty].parts[field.index].expect("a field has a type");
        let arguments = self.sealed(|this| {
            let rigids = this.skolemise(declared, &terms, value.span, obligation);
            data.substitution.arguments.put_all(rigids);
            let expected =
                Substitution::obligation(this.graph, this.level, &data.substitution.arguments, part);
            let mut substitution = Substitution::new(this.level);
            let instance = substitution.ty(this.graph, scheme.types[0]);
            match scheme.restriction {
                Some(restriction) => this.report_restricted_field(field, restriction, value.span),
                None => {
                    let step = this.step(value.span, Reason::Polymorphic(obligation));
                    this.constrain(instance, expected, step);
                }
            }
            substitution.arguments
        });
        self.typing.fields.insert(value, GeneralisedField { scheme, arguments });
    }
}
