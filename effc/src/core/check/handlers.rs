//! The rules for handlers, scopes and instances.

use std::rc::Rc;

use super::forms::{Form, Ty};
use super::scopes::Name;
use super::{Checked, Checker, Expected, Fault, Rule};
use crate::core::{Clause, Computation, Handler, Instantiation, Lambda, VarId};
use crate::declarations::{Depth, InterfaceId, MethodId, Target};
use crate::types::{Atom, AtomSet, CallSignature, Dirt, Head, Rigid, Slot, Sort, Term};

impl<'a> Checker<'a> {
    pub(super) fn handler_type(&mut self, input: Expected, output: Expected) -> Ty {
        let (inside, outside) = (Slot::Contravariant, Slot::Covariant);
        let parts = [(inside, input.0), (inside, input.1), (outside, output.0), (outside, output.1)];
        self.forms().add(Form::Built(Head::Handler, Rc::new(parts)))
    }

    pub(super) fn scope_type(&mut self, own: Ty, allowed: Ty, outside: Ty) -> Ty {
        let parts =
            [(Slot::Covariant, own), (Slot::HiddenContravariant, allowed), (Slot::HiddenCovariant, outside)];
        self.forms().add(Form::Built(Head::Scope, Rc::new(parts)))
    }

    /// HAND. Gives what goes in and what comes out. In a `new`, `own` has the arguments of the interface.
    pub(super) fn handler(
        &mut self,
        handler: &'a Handler,
        own: &Instantiation,
    ) -> Checked<(Expected, Expected)> {
        self.span = handler.span;
        let (input, answer) = (self.dirty(handler.ty.input)?, self.dirty(handler.ty.answer)?);
        let output = self.dirty(handler.ty.output)?;
        let mut handled = vec![self.dirt(Dirt::PURE)?];
        for clause in handler.clauses.iter().filter(|clause| !matches!(clause.target, Target::Own(_))) {
            let (signature, pairs) = self.signature(clause, own);
            let arguments = Some(self.forms().arguments(&pairs));
            handled.push(self.written(Term::Dirt(signature.dirt), arguments)?);
        }
        let handled = self.forms().lattice(Form::Join, handled);
        let handled = self.forms().overriding(handled, answer.1);
        self.subsume(input.1, handled)?;
        self.subsume(answer.1, output.1)?;
        self.conversion(&handler.value, input.0, answer)?;
        self.conversion(&handler.finally, answer.0, output)?;
        let resumed = if handler.depth == Depth::Deep { answer } else { input };
        for clause in &handler.clauses {
            let (signature, pairs) = self.signature(clause, own);
            self.rigidly(&signature.quantifiers, &pairs, |this| {
                this.clause(clause, signature, &pairs, resumed, answer)
            })?;
        }
        Ok((input, output))
    }

    /// A value clause or a `finally` clause, which is the identity if it is missing.
    fn conversion(&mut self, clause: &'a Option<Rc<Lambda>>, from: Ty, to: Expected) -> Checked {
        let Some(lambda) = clause else { return self.subsume(from, to.0) };
        let (ty, required) = (self.lambda(lambda)?, self.function(from, to));
        self.subsume(ty, required)
    }

    /// The signature of what `clause` handles, and what its quantifiers stand for. The instance has the last
    /// word on those of its interface.
    fn signature(&self, clause: &Clause, own: &Instantiation) -> (&'a CallSignature, Vec<(Term, Term)>) {
        let signatures = &self.program.types.signatures;
        let method = |id: MethodId| &signatures.interfaces[id.interface].methods[id.index];
        let (signature, instance) = match clause.target {
            Target::Operation(id) => (&signatures.operations[id], &[][..]),
            Target::Static(instance, id) => (method(id), &signatures.instances[instance][..]),
            Target::Own(id) => (method(id), &own.0[..]),
        };
        (signature, [&clause.instantiation.0[..], instance].concat())
    }

    fn clause(
        &mut self,
        clause: &'a Clause,
        signature: &CallSignature,
        pairs: &[(Term, Term)],
        resumed: Expected,
        answer: Expected,
    ) -> Checked {
        self.span = clause.span;
        let arguments = Some(self.forms().arguments(pairs));
        let parameter = self.written(Term::Type(signature.parameters[0]), arguments)?;
        let result = self.written(Term::Type(signature.result), arguments)?;
        let continuation = self.function(result, resumed);
        for (given, variable) in [(parameter, clause.argument), (continuation, clause.continuation)] {
            let declared = self.bind(variable)?;
            self.subsume(given, declared)?;
        }
        self.computation(&clause.body, answer)
    }

    /// ```text
    /// Γ, a, s : {a} scope ⊢ c : A ! {a} ⊔ Δ
    /// ─────────────────────────────────────
    ///      Γ ⊢ runscope s -> c : A ! Δ
    /// ```
    pub(super) fn run_scope(&mut self, scope: VarId, body: &'a Computation, (ty, dirt): Expected) -> Checked {
        let graph = &self.program.types.graph;
        let [own, outside, _] = graph.arguments(self.program.binders[scope].ty).collect::<Vec<_>>()[..]
        else {
            return self.require(false, Rule::Subtype);
        };
        let (rigid, outside) = (self.rigid_of(own)?, self.written(outside, None)?);
        self.subsume(outside, dirt)?;
        self.within(&[Name::Rigid(rigid)], |this| {
            let own = this.only(rigid)?;
            let (given, declared) = (this.scope_type(own, outside, outside), this.bind(scope)?);
            this.subsume(given, declared)?;
            let inside = this.forms().lattice(Form::Join, vec![own, outside]);
            this.computation(body, (ty, inside))
        })
    }

    fn only(&mut self, rigid: Rigid) -> Checked<Ty> {
        self.dirt(self.program.types.graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE))
    }

    /// The handler of a `new` has the type `R ! {K} => R ! {K} ⊔ Δ`, for an `R` and a `K` that it does not know.
    /// Gives `Δ`, and the dirt from which it takes the loads of `K`.
    pub(super) fn instance_handler(
        &mut self,
        handler: &'a Handler,
        own: &Instantiation,
    ) -> Checked<(Ty, Ty)> {
        let output = handler.ty.output.dirt;
        let rigid = self.rigid_of(Term::Dirt(output))?;
        self.within(&[Name::Rigid(rigid)], |this| {
            let (answer, rest) = (this.forms().constant(Head::Rigid(rigid)), this.only(rigid)?);
            let (input, output) = this.handler(handler, own)?;
            [(answer, input.0), (rest, input.1), (output.0, answer)]
                .into_iter()
                .try_for_each(|(lower, upper)| this.subsume(lower, upper))
        })?;
        let Sort::Rest(outside) = self.program.types.graph.sort(rigid) else {
            return Err(Fault { rule: Rule::Abstraction, span: self.span });
        };
        Ok((self.dirt(Dirt::beyond(AtomSet::EMPTY, output.tail))?, self.dirt(outside)?))
    }

    /// ```text
    /// Γ, a, x : (I, {a}) inst ⊢ c : A ! {a} ⊔ Δ     Γ ⊢ h : A ! Δ => C
    /// ────────────────────────────────────────────────────────────────
    ///                Γ ⊢ handle x : I in c with h : C
    /// ```
    pub(super) fn local_instance(
        &mut self,
        (id, instantiation): (InterfaceId, &Instantiation),
        instance: VarId,
        body: &'a Computation,
        handler: &'a Handler,
        expected: Expected,
    ) -> Checked {
        let interface = &self.program.types.signatures.interfaces[id];
        let (input, output) = self.handler(handler, instantiation)?;
        self.subsume(output.0, expected.0)?;
        self.subsume(output.1, expected.1)?;
        self.rigidly(&[Term::Dirt(interface.dirt)], &instantiation.0, |this| {
            let arguments = this.applied(instantiation)?;
            let (given, declared) =
                (this.written(Term::Type(interface.ty), arguments)?, this.bind(instance)?);
            this.subsume(given, declared)?;
            let own = this.written(Term::Dirt(interface.dirt), arguments)?;
            let inside = this.forms().lattice(Form::Join, vec![own, input.1]);
            this.computation(body, (input.0, inside))
        })
    }
}
