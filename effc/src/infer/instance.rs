//! The typing rules for scopes and instances.

use super::Inference;
use super::step::Reason;
use crate::core::{Dirty, HandlerType};
use crate::declarations::{DeclaredAtom, InstanceId, InterfaceId};
use crate::resolve::tree::{Expr, Handler, VarId};
use crate::types::{Atom, Dirt, Head, Substitution, Trail, Type};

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
        expr: &'a Expr,
        id: InterfaceId,
        scope: &'a Expr,
        handler: &'a Handler,
    ) -> Type {
        let (mut substitution, interface) = (Substitution::new(self.level), &self.signatures.interfaces[id]);
        let instance = substitution.ty(self.graph, interface.ty);
        let (own, outside) = (substitution.dirt(self.graph, interface.dirt), self.fresh_dirt());
        let expected = self.graph.scope(own, outside);
        self.operand(scope, expected, Reason::ScopeOperand);
        self.perform(own, expr.span, Reason::New);
        let origin = self.step(handler.span, Reason::NewHandler);
        self.sealed(|this| {
            let rigid = this.graph.rigid(this.level, "<rest of scope>", origin);
            this.answers.push(rigid);
            let answer = this.graph.constant(Head::Answer(rigid)).or_from(origin);
            let rest = this.graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE);
            let dirt = this.fresh_dirt();
            this.constrain_dirt(rest, dirt, Trail::NONE);
            let allowed = this.graph.extend_dirt([Atom::Local(rigid)], outside);
            this.constrain_dirt(dirt, allowed, origin);
            this.under(dirt, |this| {
                let handled = this.clauses(handler, (answer, dirt), &substitution.arguments);
                this.check_clause(&handler.finally, handled, answer, Some(Reason::Answer), handler.span);
                let [input, answer, output] =
                    [(answer, rest), (handled, dirt), (answer, allowed)].map(|(ty, dirt)| Dirty { ty, dirt });
                this.typing.handlers.insert(handler, HandlerType { input, answer, output });
            });
        });
        self.instantiated(expr, substitution);
        instance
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
        self.graph.scope(self.graph.only(DeclaredAtom::Global), Dirt::PURE)
    }

    pub(super) fn static_instance(&mut self, id: InstanceId) -> Type {
        let generic = self.signatures.interfaces[self.declarations().instances[id].interface].ty;
        Substitution::with(self.level, &self.signatures.instances[id]).ty(self.graph, generic)
    }
}
