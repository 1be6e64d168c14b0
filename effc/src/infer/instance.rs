//! The typing rules for scopes and instances.

use super::Inference;
use super::convert::Omitted;
use super::layout::Owner;
use super::step::Reason;
use crate::collections::Gather;
use crate::core::{Dirty, HandlerType};
use crate::declarations::{DeclaredAtom, InstanceId, InterfaceId};
use crate::resolve::tree::{Expr, Handler, LocalInstance, VarId};
use crate::types::{Atom, Dirt, Head, InterfaceSignature, Polarity, Sort, Substitution, Term, Trail, Type};

impl<'a> Inference<'a, '_> {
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
        self.sealed(|this| {
            let name = binder.name.as_deref().unwrap_or("_");
            let rigid = this.rigid(name, Sort::Scope, binder.span, Reason::Scope(variable));
            let atom = Atom::Local(rigid);
            let own = this.graph.extend_dirt([atom], Dirt::PURE);
            let scope = this.graph.scope(own, outside, outside).or_from(rigid.origin);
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
        expr: &'a Expr,
        id: InterfaceId,
        scope: &'a Expr,
        handler: &'a Handler,
    ) -> Type {
        let (mut substitution, interface) = (Substitution::new(self.level), &self.signatures.interfaces[id]);
        let instance = substitution.ty(self.graph, interface.ty);
        let (own, outside) = (substitution.dirt(self.graph, interface.dirt), self.fresh_dirt());
        let around = self.fresh_dirt();
        let expected = self.graph.scope(own, outside, around);
        self.operand(scope, expected, Reason::ScopeOperand);
        self.perform(own, expr.span, Reason::New);
        self.sealed(|this| {
            let rigid = this.rigid("<rest of scope>", Sort::Rest(around), handler.span, Reason::NewHandler);
            let origin = rigid.origin;
            let answer = this.graph.constant(Head::Rigid(rigid)).or_from(origin);
            let rest = this.graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE);
            let dirt = this.fresh_dirt();
            this.constrain_dirt(rest, dirt, Trail::NONE);
            let allowed = this.graph.extend_dirt([Atom::Local(rigid)], outside);
            this.constrain_dirt(dirt, allowed, origin);
            this.under(dirt, |this| {
                let handled = this.clauses(
                    handler,
                    Dirty { ty: answer, dirt },
                    vec![substitution.arguments.clone(); handler.clauses.len()],
                );
                this.check_clause(&handler.finally, handled, answer, Some(Reason::Answer), handler.span);
                let [input, answer, output] =
                    [(answer, rest), (handled, dirt), (answer, allowed)].map(|(ty, dirt)| Dirty { ty, dirt });
                this.typing.handlers.insert(handler, HandlerType { input, answer, output });
            });
        });
        self.instantiated(expr, substitution);
        instance
    }

    /// ```text
    /// x : (I, {a}) inst ⊢ e : A ! {a} | d     handler : A ! d => B ! d'     a is fresh, and not in A, d or I
    /// ──────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                              handle x : I in e with handler : B ! d'
    /// ```
    pub(super) fn local_instance(&mut self, expr: &'a Expr, local: &'a LocalInstance) -> Type {
        let InterfaceSignature { ty: generic, dirt: own, .. } = self.signatures.interfaces[local.interface];
        let (owner, binder) = (Owner::Interface(local.interface), &self.program.variables[local.variable]);
        let kinds = &self.declarations().interfaces[local.interface].kinds;
        let declared = match &local.arguments[..] {
            [] => kinds.iter().map(|&kind| self.graph.fresh_term(kind, self.level)).gather(),
            written => {
                let step = self.step(binder.span, Reason::Annotation);
                self.converter(Omitted::Inferred(self.level), step).declared(
                    owner,
                    written,
                    Polarity::Negative,
                )
            }
        };
        let given = self.converter(Omitted::Inferred(self.level), Trail::NONE).applied(
            owner,
            &declared,
            None,
            Polarity::Positive,
        );
        let mut arguments: Vec<_> = self.graph.arguments(generic).zip(self.graph.arguments(given)).gather();
        let HandlerType { input, output, .. } = self.handler_type(&local.handler, &arguments);
        self.sealed(|this| {
            let name = binder.name.as_deref().unwrap_or("_");
            let rigid = this.rigid(name, Sort::Instance, binder.span, Reason::Local(local.variable));
            arguments.push((
                Term::Dirt(own),
                Term::Dirt(this.graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE)),
            ));
            let instance = Substitution::with(this.level, &arguments).ty(this.graph, generic);
            this.environment.variables.insert(local.variable, instance.or_from(rigid.origin));
            let dirt = this.graph.extend_dirt([Atom::Local(rigid)], input.dirt);
            this.under(dirt, |this| this.check(&local.body, input.ty, Some(Reason::LocalResult)));
        });
        self.typing.instantiations.insert(expr, arguments);
        self.perform(output.dirt, expr.span, Reason::Unhandled);
        output.ty
    }

    pub(super) fn global_scope(&mut self) -> Type {
        self.graph.scope(self.graph.only(DeclaredAtom::Global), Dirt::PURE, Dirt::PURE)
    }

    pub(super) fn static_instance(&mut self, id: InstanceId) -> Type {
        let generic = self.signatures.interfaces[self.declarations().instances[id].interface].ty;
        Substitution::with(self.level, &self.signatures.instances[id]).ty(self.graph, generic)
    }
}
