//! The typing rules for handlers, instances and scopes.

use super::Inference;
use super::signatures::OperationSignature;
use super::step::Reason;
use crate::declarations::{DeclaredAtom, Depth, InstanceId, InterfaceId, MethodId, Target};
use crate::resolve::tree::{Case, Expr, Handler, VarId};
use crate::source::Span;
use crate::types::{Atom, Dirt, Head, Substitution, Term, Trail, Type};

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
        if handler.finally.is_empty() {
            return self.graph.handler((input, handled), (answer, inner));
        }
        let outer = self.fresh_dirt();
        self.constrain_dirt(inner, outer, Trail::NONE);
        let output = self.under(outer, |this| this.cases(&handler.finally, answer));
        self.graph.handler((input, handled), (output, outer))
    }

    /// The type of the value clause and the operation clauses. In a shallow handler, `k` gives what the
    /// handled computation does: `k : B_op -> A ! O | d`.
    fn clauses(&mut self, handler: &'a Handler, input: (Type, Dirt), own: &[Term]) -> Type {
        let answer = self.fresh();
        self.typing.handlers.insert(handler, (input.0, answer));
        self.check_clause(&handler.value, input.0, answer, None, handler.span);
        for clause in &handler.clauses {
            let signature = match clause.target {
                Target::Operation(id) => self.environment.signatures.operations[id],
                Target::Static(id, method) => {
                    self.method_signature(method, &self.environment.signatures.instances[id].clone())
                }
                Target::Own(method) => self.method_signature(method, own),
            };
            let resumed = match handler.depth {
                Depth::Deep => (answer, self.dirt),
                Depth::Shallow => {
                    (input.0, Dirt { origin: self.step(clause.span, Reason::Shallow), ..input.1 })
                }
            };
            let origin = self.step(clause.span, Reason::Made);
            let continuation = self.graph.function(signature.result, resumed.0, resumed.1).or_from(origin);
            self.environment.variables.insert(clause.continuation, continuation);
            self.typing.clauses.insert(clause, signature.parameter);
            self.check_cases(&clause.cases, signature.parameter.or_from(origin), answer, None);
        }
        answer
    }

    /// A value clause or a `finally` clause, where no cases stand for the identity.
    fn check_clause(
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
    pub(super) fn handle(&mut self, span: Span, handler: &'a Expr, body: &'a Expr) -> Type {
        let ty = self.infer(handler);
        let (input, output) = ((self.fresh(), self.fresh_dirt()), (self.fresh(), self.fresh_dirt()));
        let (expected, step) = (self.graph.handler(input, output), self.step(handler.span, Reason::Handler));
        // Only a mistake in `h` itself is worth a step: a trail through it would double those of its clauses.
        let is_handler = self.graph.constructed(ty).is_some_and(|(head, _)| head == Head::Handler);
        self.constrain(ty, expected, if is_handler { Trail::NONE } else { step });
        self.under(input.1, |this| this.check(body, input.0, Some(Reason::Handled)));
        self.perform(output.1, span, Reason::Unhandled);
        output.0
    }

    /// ```text
    /// s : {a} scope ⊢ e : A ! {a} | d      a is fresh, and not in A, d or the context
    /// ───────────────────────────────────────────────────────────────────────────────
    ///                             runscope s -> e : A ! d
    /// ```
    /// The atom is a level above `A`, `d` and the context, which is how the solver keeps it from them. The
    /// scope's type carries `d` too, for the handlers of its instances.
    pub(super) fn run_scope(&mut self, variable: VarId, body: &'a Expr) -> Type {
        let (result, outside) = (self.fresh(), self.fresh_dirt());
        self.constrain_dirt(outside, self.dirt, Trail::NONE);
        let binder = &self.program.variables[variable];
        let origin = self.step(binder.span, Reason::Scope(variable));
        self.sealed(|this| {
            let atom =
                Atom::Local(this.graph.rigid(this.level, binder.name.as_deref().unwrap_or("_"), origin));
            let own = this.graph.extend_dirt([atom], Dirt::PURE);
            let scope = this.graph.scope(own, outside).or_from(origin);
            this.environment.variables.insert(variable, scope);
            let dirt = this.graph.extend_dirt([atom], outside);
            this.under(dirt, |this| this.check(body, result, Some(Reason::ScopeResult)));
        });
        result
    }

    /// ```text
    /// s : d scope, with d' outside it      handler : R ! {K} => R ! {K} | d'      R and K are fresh
    /// ─────────────────────────────────────────────────────────────────────────────────────────────
    ///                            new I @ s with handler : (I, d) inst ! d
    /// ```
    /// The handler moves out to the `runscope`, around a computation of which it knows nothing: neither its
    /// answer `R` nor its dirt `K`. What its clauses perform meets the handlers outside the `runscope`.
    pub(super) fn new_instance(
        &mut self,
        span: Span,
        id: InterfaceId,
        scope: &'a Expr,
        handler: &'a Handler,
    ) -> Type {
        let (own, outside) = (self.fresh_dirt(), self.fresh_dirt());
        let expected = self.graph.scope(own, outside);
        self.operand(scope, expected, Reason::ScopeOperand);
        self.perform(own, span, Reason::New);
        let arguments = self.fresh_arguments(id);
        let origin = self.step(handler.span, Reason::NewHandler);
        self.sealed(|this| {
            let rigid = this.graph.rigid(this.level, "<rest of scope>", origin);
            this.answers.push(rigid);
            let answer = this.graph.constant(Head::Answer(rigid)).or_from(origin);
            let rest = this.graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE);
            let dirt = this.fresh_dirt();
            this.constrain_dirt(rest, dirt, Trail::NONE);
            this.constrain_dirt(dirt, this.graph.extend_dirt([Atom::Local(rigid)], outside), origin);
            this.under(dirt, |this| {
                let handled = this.clauses(handler, (answer, dirt), &arguments);
                this.check_clause(&handler.finally, handled, answer, Some(Reason::Answer), handler.span);
            });
        });
        self.instance_type(id, &arguments, own)
    }

    /// Infers one level down, where rigid things can be made that must not get out. The variables of
    /// annotations that are first met there belong there, so that they can stand for those things.
    fn sealed(&mut self, infer: impl FnOnce(&mut Self)) {
        self.level += 1;
        let outer = self.annotations.clone();
        self.annotations.level = self.level;
        infer(self);
        self.annotations = outer;
        self.level -= 1;
    }

    pub(super) fn global_scope(&mut self) -> Type {
        self.graph.scope(self.only(DeclaredAtom::Global), Dirt::PURE)
    }

    pub(super) fn static_instance(&mut self, id: InstanceId) -> Type {
        let arguments = self.environment.signatures.instances[id].clone();
        self.instance_type(
            self.declarations().instances[id].interface,
            &arguments,
            self.only(DeclaredAtom::Instance(id)),
        )
    }

    pub(super) fn instance_type(&mut self, id: InterfaceId, arguments: &[Term], dirt: Dirt) -> Type {
        self.environment.signatures.layouts.instance(self.graph, id, arguments, dirt)
    }

    pub(super) fn fresh_arguments(&mut self, id: InterfaceId) -> Vec<Term> {
        let mut substitution = Substitution::new(self.level);
        let parameters = self.environment.signatures.interfaces[id].parameters.iter();
        parameters.map(|&parameter| substitution.term(self.graph, parameter)).collect()
    }

    pub(super) fn method_signature(&mut self, method: MethodId, arguments: &[Term]) -> OperationSignature {
        let interface = &self.environment.signatures.interfaces[method.interface];
        let mut substitution = Substitution::new(self.level);
        interface
            .parameters
            .iter()
            .zip(arguments)
            .for_each(|(&parameter, &term)| substitution.set(parameter, term));
        let OperationSignature { parameter, result } = interface.methods[method.index];
        OperationSignature {
            parameter: substitution.ty(self.graph, parameter),
            result: substitution.ty(self.graph, result),
        }
    }
}
