//! The typing rules for handlers.

use super::Inference;
use super::step::{Obligation, Reason};
use crate::collections::Fill;
use crate::core::{Dirty, HandlerType};
use crate::declarations::{DeclaredAtom, Depth, Quantifier, Target};
use crate::resolve::tree::{Case, Clause, Expr, Handler};
use crate::source::Span;
use crate::types::{Atom, CallSignature, Head, Substitution, Term, Trail, Type};

/// What some quantifiers stand for.
pub(super) type Arguments = Vec<(Term, Term)>;

impl<'a> Inference<'a, '_> {
    /// ```text
    /// x : A ⊢ value : B ! d     y : A_op, k : B_op -> B ! d ⊢ clause : B ! d     z : B ⊢ finally : C ! d'
    /// ───────────────────────────────────────────────────────────────────────────────────────────────────
    ///                          handler for the operations O : A ! O | d => C ! d | d'
    /// ```
    /// In a shallow handler, `k` gives what the handled computation does, which has a dirt `O | d''` of its own,
    /// with `d''` below `d`. For a local instance, `own` has the arguments of the interface.
    pub(super) fn handler_type(&mut self, handler: &'a Handler, own: &[(Term, Term)]) -> HandlerType {
        let (ty, inner) = (self.fresh(), self.fresh_dirt());
        let mut input = Dirty { ty, dirt: inner };
        if handler.depth == Depth::Shallow {
            input.dirt = self.fresh_dirt();
            self.constrain_dirt(input.dirt, inner, Trail::NONE);
        }
        let (mut atoms, mut loads, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
        for clause in &handler.clauses {
            let mut substitution = Substitution::new(self.level);
            arguments.push(match clause.target {
                Target::Operation(id) => {
                    let dirt = substitution.dirt(self.graph, self.signatures.operations[id].dirt);
                    let load = self.graph.loads(dirt).next();
                    loads.put_all(
                        load.map(|(_, load)| load.or_from(self.step(clause.span, Reason::Clause(id)))),
                    );
                    if !self.declarations().operations[id].is_silent {
                        atoms.push(id.into());
                    }
                    substitution.arguments
                }
                Target::Static(id, _) => {
                    atoms.push(Atom::Declared(DeclaredAtom::Instance(id)));
                    self.signatures.instances[id].clone()
                }
                Target::Own(_) => own.to_vec(),
            });
        }
        input.dirt = self.graph.load_dirt(&loads, self.graph.extend_dirt(atoms, input.dirt));
        let answer =
            Dirty { ty: self.under(inner, |this| this.clauses(handler, input, arguments)), dirt: inner };
        let mut output = answer;
        if !handler.finally.is_empty() {
            output.dirt = self.fresh_dirt();
            self.constrain_dirt(inner, output.dirt, Trail::NONE);
            output.ty = self.under(output.dirt, |this| this.cases(&handler.finally, answer.ty));
        }
        self.typing.handlers.insert(handler, HandlerType { input, answer, output });
        HandlerType { input, answer, output }
    }

    pub(super) fn handler(&mut self, handler: &'a Handler) -> Type {
        let HandlerType { input, output, .. } = self.handler_type(handler, &[]);
        self.graph.handler((input.ty, input.dirt), (output.ty, output.dirt))
    }

    /// The type of the value clause and the operation clauses. Each of those has the `arguments` of its
    /// operation or interface. The other variables of its signature are rigid.
    pub(super) fn clauses(&mut self, handler: &'a Handler, input: Dirty, arguments: Vec<Arguments>) -> Type {
        let answer = self.fresh();
        self.check_clause(&handler.value, input.ty, answer, None, handler.span);
        for (clause, mut arguments) in handler.clauses.iter().zip(arguments) {
            let resumed = match handler.depth {
                Depth::Deep => Dirty { ty: answer, dirt: self.dirt },
                Depth::Shallow => {
                    Dirty { dirt: input.dirt.with_origin(self.step(clause.span, Reason::Shallow)), ..input }
                }
            };
            let (quantifiers, signature) = self.signature_of(clause.target);
            if quantifiers.is_empty() {
                self.clause(clause, &signature, arguments, resumed, answer);
                continue;
            }
            self.sealed(|this| {
                let obligation = Obligation::Clause(clause.target);
                arguments.put_all(this.skolemise(
                    quantifiers,
                    &signature.quantifiers,
                    clause.span,
                    obligation,
                ));
                this.clause(clause, &signature, arguments, resumed, answer);
            });
        }
        answer
    }

    fn signature_of(&self, target: Target) -> (&'a [Quantifier], CallSignature) {
        let declarations = self.declarations();
        match target {
            Target::Operation(id) => {
                (&declarations.operations[id].quantifiers, self.signatures.operations[id].clone())
            }
            Target::Static(_, id) | Target::Own(id) => (
                &declarations.method(id).quantifiers,
                self.signatures.interfaces[id.interface].methods[id.index].clone(),
            ),
        }
    }

    fn clause(
        &mut self,
        clause: &'a Clause,
        generic: &CallSignature,
        arguments: Arguments,
        resumed: Dirty,
        answer: Type,
    ) {
        let mut substitution = Substitution::with(self.level, &arguments);
        let [parameter, result] =
            [generic.parameters[0], generic.result].map(|ty| substitution.ty(self.graph, ty));
        let origin = self.step(clause.span, Reason::Made);
        let continuation = self.graph.function(result, resumed.ty, resumed.dirt).or_from(origin);
        self.environment.variables.insert(clause.continuation, continuation);
        self.typing.clauses.insert(clause, (parameter, arguments));
        self.check_cases(&clause.cases, parameter.or_from(origin), answer, None);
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
