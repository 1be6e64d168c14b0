//! The typing rules for handlers.

use super::Inference;
use super::step::Reason;
use crate::core::{Dirty, HandlerType};
use crate::declarations::{DeclaredAtom, Depth, MethodId, Target};
use crate::resolve::tree::{Case, Expr, Handler};
use crate::source::Span;
use crate::types::{Atom, Dirt, Head, Signatures, Substitution, Term, Trail, Type};

impl<'a> Inference<'a, '_> {
    /// ```text
    /// x : A ⊢ value : B ! d     y : A_op, k : B_op -> B ! d ⊢ clause : B ! d     z : B ⊢ finally : C ! d'
    /// ───────────────────────────────────────────────────────────────────────────────────────────────────
    ///                          handler for the operations O : A ! O | d => C ! d | d'
    /// ```
    pub(super) fn handler(&mut self, handler: &'a Handler) -> Type {
        let (input, inner) = (self.fresh(), self.fresh_dirt());
        let atoms = handler.clauses.iter().filter_map(|clause| match clause.target {
            Target::Operation(id) => Some(Atom::Declared(DeclaredAtom::Operation(id))),
            Target::Static(id, _) => Some(Atom::Declared(DeclaredAtom::Instance(id))),
            Target::Own(_) => None,
        });
        let handled = self.graph.extend_dirt(atoms, inner);
        let answer = self.under(inner, |this| this.clauses(handler, (input, handled), &[]));
        let (input, answer) = (Dirty { ty: input, dirt: handled }, Dirty { ty: answer, dirt: inner });
        let mut output = answer;
        if !handler.finally.is_empty() {
            output.dirt = self.fresh_dirt();
            self.constrain_dirt(inner, output.dirt, Trail::NONE);
            output.ty = self.under(output.dirt, |this| this.cases(&handler.finally, answer.ty));
        }
        self.typing.handlers.insert(handler, HandlerType { input, answer, output });
        self.graph.handler((input.ty, input.dirt), (output.ty, output.dirt))
    }

    /// The type of the value clause and the operation clauses. In a shallow handler, `k` gives what the
    /// handled computation does: `k : B_op -> A ! O | d`. In the handler of a `new`, `own` has the
    /// arguments of the interface.
    pub(super) fn clauses(
        &mut self,
        handler: &'a Handler,
        input: (Type, Dirt),
        own: &[(Term, Term)],
    ) -> Type {
        let answer = self.fresh();
        self.check_clause(&handler.value, input.0, answer, None, handler.span);
        for clause in &handler.clauses {
            let Signatures { operations, interfaces, instances, .. } = &*self.signatures;
            let method = |id: MethodId| &interfaces[id.interface].methods[id.index];
            let (generic, arguments) = match clause.target {
                Target::Operation(id) => (&operations[id], &[][..]),
                Target::Static(instance, id) => (method(id), &instances[instance][..]),
                Target::Own(id) => (method(id), own),
            };
            let signature = Substitution::with(self.level, arguments).call(self.graph, generic);
            let resumed = match handler.depth {
                Depth::Deep => (answer, self.dirt),
                Depth::Shallow => {
                    (input.0, Dirt { origin: self.step(clause.span, Reason::Shallow), ..input.1 })
                }
            };
            let origin = self.step(clause.span, Reason::Made);
            let continuation = self.graph.function(signature.result, resumed.0, resumed.1).or_from(origin);
            self.environment.variables.insert(clause.continuation, continuation);
            self.typing.clauses.insert(clause, signature.parameters[0]);
            self.check_cases(&clause.cases, signature.parameters[0].or_from(origin), answer, None);
        }
        answer
    }

    /// A value clause or a `finally` clause, where no cases stand for the identity.
    pub(super) fn check_clause(
        &mut self,
        cases: &'a [Case],
        input: Type,
        output: Type,
        reason: Option<Reason>,
        span: Span,
    ) {
        if cases.is_empty() {
            let step = reason.map_or(Trail::NONE, |reason| self.step(span, reason));
            self.constrain(input, output, step);
        }
        self.check_cases(cases, input, output, reason);
    }

    /// ```text
    /// h : C => D     e : C
    /// ────────────────────
    ///  with h handle e : D
    /// ```
    pub(super) fn handle(&mut self, expr: &'a Expr, handler: &'a Expr, body: &'a Expr) -> Type {
        let ty = self.infer(handler);
        let (input, output) = ((self.fresh(), self.fresh_dirt()), (self.fresh(), self.fresh_dirt()));
        let (expected, step) = (self.graph.handler(input, output), self.step(handler.span, Reason::Handler));
        // Only a mistake in `h` itself is worth a step: a trail through it would double those of its clauses.
        let is_handler = self.graph.head(ty) == Some(Head::Handler);
        self.constrain(ty, expected, if is_handler { Trail::NONE } else { step });
        self.under(input.1, |this| this.check(body, input.0, Some(Reason::Handled)));
        self.perform(output.1, expr.span, Reason::Unhandled);
        self.typing.handled.insert(expr, Dirty { ty: input.0, dirt: input.1 });
        output.0
    }
}
