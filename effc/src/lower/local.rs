//! Local instances, `handle x : I in body with h`. The handler stays where it is written, so no scope is needed:
//!
//! ```text
//! as a handler   let l = fresh () in with h at l handle body (instance l)
//! as a cell      finally (value (body instance)), where the methods of the instance are the clauses
//! ```
//!
//! A cell that has a state gets a region of its own, and the value clause is applied to the last state.

use super::Lowerer;
use super::handlers::Own;
use super::state_like::StateLike;
use super::tree::*;
use crate::core;
use crate::declarations::InterfaceId;
use crate::ir::{CellPart, Intrinsic, Reason};

impl Lowerer<'_> {
    /// `body` is a function of the instance.
    pub(super) fn local_instance(
        &mut self,
        interface: InterfaceId,
        body: Atom,
        handler: &core::Handler,
    ) -> Expr {
        let handled = |this: &mut Self, body, reason: Option<Reason>| {
            let ((operations, methods), label) =
                (this.own_operations(interface), this.bind(Expr::FreshLabel));
            let instance = this.object(&methods, vec![label.clone()]);
            let (thunk, name) =
                (this.delay_application(body, instance), &this.core.declarations.interfaces[interface].name);
            let own = Own { label, operations: &operations, obstacle: reason.map(Reason::not_a_cell) };
            this.handle(handler, name.clone(), Some(own), thunk)
        };
        let cell = |this: &mut Self, form: &StateLike, body| this.local_cell(form, body, handler);
        self.in_either_form(self.local_form(handler), handler, body, cell, handled)
    }

    fn local_form(&self, handler: &core::Handler) -> Result<StateLike, Reason> {
        let form = self.state_like(handler)?;
        if self.touch.is_some() {
            return Err(Reason::new("the program has a `check`, which may have to report its operations"));
        }
        if let Some(clause) = handler.clauses.iter().find(|it| self.core.declarations.is_exception(it.target))
        {
            return Err(Reason::at(
                format!("`{}` is an exception", self.target_name(clause.target)),
                Some(clause.span),
            ));
        }
        match (&form.start, &handler.finally) {
            (Some((_, start)), Some(finally)) if start.span != finally.body.span => {
                Err(Reason::at("`finally` goes on after it has applied its parameter", Some(finally.span)))
            }
            _ => Ok(form),
        }
    }

    fn run_body(&mut self, handler: &core::Handler, body: Atom, instance: Atom) -> Atom {
        let run = self.cell_part((handler.span, CellPart::Body), self.part("body"), handler.span, |this| {
            let [body, instance] = this.params(["body", "instance"]);
            Tail::Return(Expr::Atom(this.apply(body, instance)))
        });
        self.call_value(run, vec![body, instance])
    }

    fn local_cell(&mut self, form: &StateLike, body: Atom, handler: &core::Handler) -> Expr {
        let captures = self.captures(|uses| uses.handler(handler));
        let mut captured = self.supply(&captures, handler.span);
        if form.parts == 0 {
            let instance = self.cell_object(form, handler, &captures, captured);
            let answer = self.run_body(handler, body, instance);
            let answer = self.convert(&handler.value, answer);
            return Expr::Atom(self.convert(&handler.finally, answer));
        }
        // The first state is computed before the body, and not after its first steps, so that must not show.
        let start =
            self.cell_part((handler.span, CellPart::Ending), self.part("start"), handler.span, |this| {
                this.receive(&captures);
                this.first_state(form);
                Tail::Return(Expr::Atom(Atom::UNIT))
            });
        let witness = self.call(start, captured.clone());
        self.bind(witness);

        let end = self.anonymous(self.part("return"), Some(handler.span), |this| {
            this.receive(&captures);
            let [answer] = this.params(["answer"]);
            let function = this.convert(&handler.value, answer);
            Tail::Return(Expr::Atom(this.apply_to_state(function, form.parts)))
        });
        let inside = self.anonymous(self.part("region"), Some(handler.span), |this| {
            let own = this.receive(&captures);
            let [store, body, _] = this.params(["store", "body", "unit"]);
            let value = this.first_state(form).expect("a cell with a state has a first one");
            let cell = this.bind(Expr::NewCell { store, value });
            let instance =
                this.cell_object(form, handler, &captures, [&own[..], std::slice::from_ref(&cell)].concat());
            let last = vec![this.run_body(handler, body, instance), this.bind(Expr::ReadCell(cell))];
            Tail::Return(this.call(end, [own, last].concat()))
        });
        let store = self.bind(Expr::Store(Intrinsic::NewScope));
        captured.extend([store.clone(), body]);
        Expr::Region { store, thunk: self.closure(inside, captured) }
    }
}
