//! The rules for handlers, scopes and instances.

use std::rc::Rc;

use super::forms::{Form, Ty};
use super::scopes::Name;
use super::{Checked, Checker, Expected, Fault, Rule};
use crate::core::{Clause, Computation, Handler, Instantiation, Lambda, VarId};
use crate::declarations::{DeclaredAtom, Depth, MethodId, Target};
use crate::types::{Atom, AtomSet, Dirt, Head, Rigid, Slot, Term};

impl<'a> Checker<'a> {
    pub(super) fn handler_type(&mut self, input: Expected, output: Expected) -> Ty {
        let (inside, outside) = (Slot::Contravariant, Slot::Covariant);
        let parts = [(inside, input.0), (inside, input.1), (outside, output.0), (outside, output.1)];
        self.forms().add(Form::Built(Head::Handler, Rc::new(parts)))
    }

    pub(super) fn scope_type(&mut self, own: Ty, outside: Ty) -> Ty {
        let parts = [(Slot::Covariant, own), (Slot::HiddenContravariant, outside)];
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
        let atoms = handler.clauses.iter().filter_map(|clause| match clause.target {
            Target::Operation(id) => Some(Atom::Declared(DeclaredAtom::Operation(id))),
            Target::Static(id, _) => Some(Atom::Declared(DeclaredAtom::Instance(id))),
            Target::Own(_) => None,
        });
        let handled = self.dirt(self.program.types.graph.extend_dirt(atoms, handler.ty.answer.dirt))?;
        self.subsume(input.1, handled)?;
        self.subsume(answer.1, output.1)?;
        self.conversion(&handler.value, input.0, answer)?;
        self.conversion(&handler.finally, answer.0, output)?;
        let resumed = if handler.depth == Depth::Deep { answer } else { input };
        for clause in &handler.clauses {
            self.within(&[], |this| this.clause(clause, own, resumed, answer))?;
        }
        Ok((input, output))
    }

    /// A value clause or a `finally` clause, which is the identity if it is missing.
    fn conversion(&mut self, clause: &'a Option<Rc<Lambda>>, from: Ty, to: Expected) -> Checked {
        let Some(lambda) = clause else { return self.subsume(from, to.0) };
        let (ty, required) = (self.lambda(lambda)?, self.function(from, to));
        self.subsume(ty, required)
    }

    fn clause(
        &mut self,
        clause: &'a Clause,
        own: &Instantiation,
        resumed: Expected,
        answer: Expected,
    ) -> Checked {
        self.span = clause.span;
        let signatures = &self.program.types.signatures;
        let method = |id: MethodId| &signatures.interfaces[id.interface].methods[id.index];
        let (signature, arguments) = match clause.target {
            Target::Operation(id) => (&signatures.operations[id], &[][..]),
            Target::Static(instance, id) => (method(id), &signatures.instances[instance][..]),
            Target::Own(id) => (method(id), &own.0[..]),
        };
        let arguments = Some(self.forms().arguments(arguments));
        let parameter = self.written(Term::Type(signature.parameters[0]), arguments)?;
        let result = self.written(Term::Type(signature.result), arguments)?;
        let continuation = self.function(result, resumed);
        for (given, variable) in [(parameter, clause.argument), (continuation, clause.continuation)] {
            let declared = self.bind(variable)?;
            self.subsume(given, declared)?;
        }
        self.computation(&clause.body, answer)
    }

    /// The name that `dirt` holds, if it holds just one.
    fn rigid_of(&self, dirt: Dirt) -> Checked<Rigid> {
        match self.program.types.graph.atoms(dirt.atoms)[..] {
            [Atom::Local(rigid)] => Ok(rigid),
            _ => Err(Fault { rule: Rule::Abstraction, span: self.span }),
        }
    }

    /// ```text
    /// Γ, a, s : {a} scope ⊢ c : A ! {a} ⊔ Δ
    /// ─────────────────────────────────────
    ///      Γ ⊢ runscope s -> c : A ! Δ
    /// ```
    pub(super) fn run_scope(&mut self, scope: VarId, body: &'a Computation, (ty, dirt): Expected) -> Checked {
        let own = self.program.types.graph.arguments(self.program.binders[scope].ty).next();
        let own = own.and_then(Term::as_dirt).unwrap_or(Dirt::PURE);
        self.within(&[Name::Rigid(self.rigid_of(own)?)], |this| {
            let own = this.dirt(Dirt { tail: None, ..own })?;
            let (given, declared) = (this.scope_type(own, dirt), this.bind(scope)?);
            this.subsume(given, declared)?;
            let inside = this.forms().lattice(Form::Join, vec![own, dirt]);
            this.computation(body, (ty, inside))
        })
    }

    /// The handler of a `new` has the type `R ! {K} => R ! {K} ⊔ Δ`, for an `R` and a `K` of which nothing is
    /// known. Gives `Δ`.
    pub(super) fn instance_handler(&mut self, handler: &'a Handler, own: &Instantiation) -> Checked<Ty> {
        let (graph, output) = (&self.program.types.graph, handler.ty.output.dirt);
        let rigid = self.rigid_of(output)?;
        self.within(&[Name::Rigid(rigid)], |this| {
            let answer = this.forms().constant(Head::Answer(rigid));
            let rest = this.dirt(graph.extend_dirt([Atom::Local(rigid)], Dirt::PURE))?;
            let (input, output) = this.handler(handler, own)?;
            [(answer, input.0), (rest, input.1), (output.0, answer)]
                .into_iter()
                .try_for_each(|(lower, upper)| this.subsume(lower, upper))
        })?;
        self.dirt(Dirt { atoms: AtomSet::EMPTY, ..output })
    }
}
