//! Instances, as objects and ordinary handlers. In general the methods of one perform labelled operations:
//!
//! ```text
//! new i @ s with h   =   let l = fresh () in install s (fun k -> with h at l handle k ()); instance l
//! ```
//!
//! Where the form of `h` allows a [`Shortcut`], that is lowered too, and the optimiser keeps one of the two.

use super::Lowerer;
use super::builder::text;
use super::functions::Capture;
use super::handlers::{Own, base_of};
use super::state_like::{Resumes, StateLike};
use super::tree::*;
use crate::collections::{Fill, Gather};
use crate::core;
use crate::declarations::{Base, InstanceId, InterfaceId, Literal, Method, MethodId, Target, TypeExpr};
use crate::ir::{CellPart, Reason, Shortcut};
use crate::source::{Home, Span};

/// Each choice doubles the code inside it, so instances that are made in the clauses of this many
/// others are handlers.
const DEEPEST_CHOICE: usize = 4;

impl<'c> Lowerer<'c> {
    fn methods(&self, interface: InterfaceId) -> impl Iterator<Item = (MethodId, &'c Method)> + use<'c> {
        let methods = self.core.declarations.interfaces[interface].methods.iter().enumerate();
        methods.map(move |(index, method)| (MethodId { interface, index }, method))
    }

    /// It captures the place that mentions it, to blame if one of its operations goes unhandled.
    pub(super) fn static_instance(&mut self, id: InstanceId, span: Span) -> Atom {
        if !self.static_instances.contains_key(&id) {
            let instance = &self.core.declarations.instances[id];
            let methods = self.methods(instance.interface);
            let method = |(method_id, method): (MethodId, &Method)| {
                let operation = self.operation(Target::Static(id, method_id));
                let function = self.anonymous(format!("{}_{}", instance.name, method.name), None, |this| {
                    let (location, argument) =
                        (this.param(Some("location"), Some(Base::String)), this.param(None, None));
                    let perform = Expr::Perform { operation, label: None, argument, location };
                    Tail::Return(this.perform(perform, method.result != TypeExpr::Empty))
                });
                (Selector::Method(method_id), function)
            };
            let methods = methods.map(method).gather();
            self.static_instances.insert(id, methods);
        }
        self.object(&self.static_instances[&id].clone(), vec![self.location(span)])
    }

    pub(super) fn new_instance(
        &mut self,
        interface: InterfaceId,
        scope: Atom,
        handler: &core::Handler,
    ) -> Atom {
        let cell = |this: &mut Self, form: &StateLike, scope| Expr::Atom(this.new_cell(form, scope, handler));
        let handled =
            |this: &mut Self, scope, reason| Expr::Atom(this.new_handled(interface, scope, handler, reason));
        let form =
            self.state_like(handler).and_then(|form| self.why_handled(&form, handler).map_or(Ok(form), Err));
        let made = self.in_either_form(form, handler, scope, cell, handled);
        self.bind(made)
    }

    /// Makes something of `operand`, for the instance of `handler`: as a `cell` if it turns out to be one, and
    /// otherwise `handled`, for a reason that may be known already.
    pub(super) fn in_either_form(
        &mut self,
        form: Result<StateLike, Reason>,
        handler: &core::Handler,
        operand: Atom,
        cell: impl FnOnce(&mut Self, &StateLike, Atom) -> Expr,
        handled: impl FnOnce(&mut Self, Atom, Option<Reason>) -> Expr,
    ) -> Expr {
        let form = match form {
            Ok(form) if self.home == Home::Prelude => return cell(self, &form, operand),
            Ok(_) if self.choices >= DEEPEST_CHOICE => {
                return handled(
                    self,
                    operand,
                    Some(Reason::new("it is made inside the clauses of too many others")),
                );
            }
            Ok(form) => form,
            Err(reason) => return handled(self, operand, Some(reason)),
        };
        let (captures, name) =
            (self.captures(|uses| uses.handler(handler)), self.builder.function.name.clone());
        let part = (handler.span, Shortcut::Cell, CellPart::Choice);
        let choice = self.cell_part(part, name, handler.span, |this| {
            this.receive(&captures);
            let [operand] = this.params(["operand"]);
            this.choice(
                |this| Tail::Return(cell(this, &form, operand.clone())),
                |this| Tail::Return(handled(this, operand.clone(), None)),
            )
        });
        let args = [self.supply(&captures, handler.span), vec![operand]].concat();
        self.call(choice, args)
    }

    /// The end of a [`CellPart::Choice`].
    pub(super) fn choice(
        &mut self,
        shortcut: impl FnOnce(&mut Self) -> Tail,
        general: impl FnOnce(&mut Self) -> Tail,
    ) -> Tail {
        self.choices += 1;
        let (shortcut, general) = (self.forgetting(|this| this.block(shortcut)), self.block(general));
        self.choices -= 1;
        Tail::If(Atom::Literal(Literal::Bool(true)), Box::new(shortcut), Box::new(general))
    }

    /// The instance for the handler at `label`, and the operation for each of its methods. If it has a `state`
    /// in a cell, the clauses that pass that along can be called too.
    pub(super) fn labelled_instance(
        &mut self,
        interface: InterfaceId,
        handler: &core::Handler,
        label: Atom,
        state: Option<(&StateLike, Atom)>,
    ) -> (Atom, Vec<OperationId>) {
        let resumes = |index: usize| match &state {
            Some((form, _)) => form.clauses[index],
            // A `check` may have to report the operation.
            None if self.touch.is_some() || self.choices > DEEPEST_CHOICE => Resumes::Sometimes,
            None if self.resumes_plainly(&handler.clauses[index]) => Resumes::Plainly,
            None => Resumes::Sometimes,
        };
        let clauses = handler.clauses.iter().enumerate().map(|(index, clause)| (clause, resumes(index)));
        let called: Vec<_> = clauses.filter(|&(_, resumes)| resumes != Resumes::Sometimes).gather();
        let captures = self.captures(|uses| called.iter().for_each(|(it, _)| uses.computation(&it.body)));
        let methods = self.methods(interface);
        let declare = |(id, method): (MethodId, &Method)| {
            let called = called.iter().find(|(clause, _)| clause.target == Target::Own(id)).copied();
            let parts = state.as_ref().map(|(form, _)| form.parts);
            let (operation, function) = self.labelled_method(handler.span, method, &captures, parts, called);
            (operation, (Selector::Method(id), function))
        };
        let (operations, methods): (Vec<_>, Vec<_>) = methods.map(declare).unzip();
        let mut captured = self.supply(&captures, handler.span);
        captured.put_all([label].into_iter().chain(state.map(|(_, cell)| cell)));
        (self.object(&methods, captured), operations)
    }

    /// A new operation, and the method that performs it unless the clause can be `called`. That takes the
    /// `captures`, the label, a cell if the state's `parts` are in one, and the argument.
    fn labelled_method(
        &mut self,
        instance: Span,
        method: &Method,
        captures: &[Capture],
        parts: Option<usize>,
        called: Option<(&core::Clause, Resumes)>,
    ) -> (OperationId, FunctionId) {
        let [param, result] = [&method.param, &method.result].map(|ty| base_of(ty, &[]));
        let (name, is_exception) = (method.name.clone(), method.result == TypeExpr::Empty);
        let addressing = Addressing::Labelled;
        let declared = Operation { name, param, result, addressing, is_exception, default: None };
        let operation = self.program.operations.alloc(declared);
        let build = |this: &mut Self| {
            this.receive(captures);
            let [label] = this.params(["label"]);
            let cell = parts.map(|parts| (this.param(Some("cell"), None), parts));
            let [argument] = this.params(["argument"]);
            let perform = Expr::Perform {
                operation,
                label: Some(label),
                argument: argument.clone(),
                location: text(""),
            };
            let perform = |this: &mut Self| Tail::Return(this.perform(perform, !is_exception));
            let Some((clause, resumes)) = called else { return perform(this) };
            let (owner, cell) =
                ((instance, Shortcut::Call(clause.span)), cell.filter(|_| resumes == Resumes::WithState));
            this.choice(|this| this.call_clause(owner, clause, cell, argument), perform)
        };
        let name = self.part(&method.name);
        let function = match called {
            Some((&core::Clause { span, .. }, _)) => {
                self.cell_part((instance, Shortcut::Call(span), CellPart::Choice), name, span, build)
            }
            None => self.anonymous(name, None, build),
        };
        (operation, function)
    }

    fn new_handled(
        &mut self,
        interface: InterfaceId,
        scope: Atom,
        handler: &core::Handler,
        not_a_cell: Option<Reason>,
    ) -> Atom {
        let label = self.bind(Expr::FreshLabel);
        let (instance, operations) = self.labelled_instance(interface, handler, label.clone(), None);
        let captures = self.captures(|uses| uses.handler(handler));
        let name = self.core.declarations.interfaces[interface].name.clone();
        let install = self.anonymous(self.part("install"), Some(handler.span), |this| {
            this.receive(&captures);
            let [label, rest] = this.params(["label", "rest"]);
            let own = Own { label, operations: &operations, obstacle: not_a_cell.map(Reason::not_a_cell) };
            Tail::Return(this.handle(handler, name, Some(own), rest))
        });
        let captured = [self.supply(&captures, handler.span), vec![label]].concat();
        let install = self.closure(install, captured);
        self.install(scope, install);
        instance
    }
}
