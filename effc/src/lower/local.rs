//! Local instances, `handle x : I in body with h`. The handler stays where it is written, so no scope is needed:
//!
//! ```text
//! let l = fresh () in with h at l handle body (instance l)
//! ```
//!
//! Each method that can call its clause does, and only the others reach the handler. For that, a state has to be
//! in a cell. The cell gets a region around the handler, whose clauses read it and write it as they resume.

use super::Lowerer;
use super::cells::State;
use super::functions::Operand;
use super::handlers::Own;
use super::state_like::{Resumes, StateLike};
use super::tree::*;
use crate::collections::Gather;
use crate::core;
use crate::declarations::{InterfaceId, Target};
use crate::ir::{Intrinsic, Reason};

impl Lowerer<'_> {
    /// `body` is a function of the instance.
    pub(super) fn local_instance(
        &mut self,
        interface: InterfaceId,
        body: Atom,
        handler: &core::Handler,
    ) -> Expr {
        let handled = |this: &mut Self, body, reason: Option<Reason>| {
            let label = this.bind(Expr::FreshLabel);
            let (instance, operations) = this.labelled_instance(interface, handler, label.clone(), None);
            let (thunk, name) =
                (this.delay_application(body, instance), &this.core.declarations.interfaces[interface].name);
            let own = Own { label, operations: &operations, obstacle: reason.map(Reason::not_a_cell) };
            this.handle(handler, name.clone(), Some(own), thunk)
        };
        let form = match self.state_like(handler) {
            _ if self.touch.is_some() => {
                Err(Reason::new("the program has a `check`, which may have to report its operations"))
            }
            Ok(form) if form.parts == 0 => return handled(self, body, self.why_handled(&form, handler)),
            form => form,
        };
        let cell = |this: &mut Self, form: &StateLike, body| this.local_cell(interface, form, body, handler);
        self.in_either_form(form, handler, body, cell, handled)
    }

    fn local_cell(
        &mut self,
        interface: InterfaceId,
        form: &StateLike,
        body: Atom,
        handler: &core::Handler,
    ) -> Expr {
        let captures = self.captures(|uses| uses.handler(handler));
        let inside = self.anonymous(self.part("region"), Some(handler.span), |this| {
            this.receive(&captures);
            let [store, body, _] = this.params(["store", "body", "unit"]);
            let cell = this.first_cell(form, handler, store).expect("a handler with a state has a first one");
            let handle = |this: &mut Self| this.around_cell(interface, form, handler, cell, body);
            Tail::Return(this.with_updates(form, handler, handle))
        });
        let store = self.bind(Expr::Store(Intrinsic::NewScope));
        let captured = [self.supply(&captures, handler.span), vec![store.clone(), body]].concat();
        let thunk = self.closure(inside, captured);
        let handled = self.bind(Expr::Region { store, thunk });
        Expr::Atom(self.finally(form, handler, handled))
    }

    /// Runs `body` under `handler`, whose result is applied to the state in `cell`.
    fn around_cell(
        &mut self,
        interface: InterfaceId,
        form: &StateLike,
        handler: &core::Handler,
        cell: Atom,
        body: Atom,
    ) -> Expr {
        let label = self.bind(Expr::FreshLabel);
        let (instance, operations) =
            self.labelled_instance(interface, handler, label.clone(), Some((form, cell.clone())));
        let captures = self.captures(|uses| uses.clauses(handler));
        let name = &self.core.declarations.interfaces[interface].name;
        let function = self.handler_function(name, Some(handler.span), |this| {
            let [_, cell] = this.params(["label", "cell"]);
            this.receive(&captures);
            let value = this.handler_part("return", Some(handler.span), |this| {
                let [answer] = this.params(["answer"]);
                let function = this.convert(&handler.value, answer);
                this.apply_to_cell(function, (cell.clone(), form.parts))
            });
            let clause = |(clause, &resumes): (&core::Clause, &Resumes)| {
                let Target::Own(method) = clause.target else { unreachable!("it handles its own interface") };
                this.clause(operations[method.index], Some(clause.span), |this| match resumes {
                    Resumes::Plainly => {
                        this.lifted(&[], &[clause.argument, clause.continuation], &clause.body)
                    }
                    _ => this.clause_on_cell(clause, (cell.clone(), form.parts)),
                })
            };
            let clauses = handler.clauses.iter().zip(&form.clauses).map(clause).gather();
            let obstacle = this.why_handled(form, handler).map(Reason::not_a_cell);
            Handler {
                catches: Catches::Clauses(Addressing::Labelled),
                obstacle,
                ..Handler::deep(value, clauses)
            }
        });
        let mut args = [vec![label, cell], self.supply(&captures, handler.span)].concat();
        args.push(self.delay_application(body, instance));
        self.call(function, args)
    }

    /// `clause argument (fun result s1 … sn -> cell := (s1, …, sn); k result) !cell`
    fn clause_on_cell(&mut self, clause: &core::Clause, (cell, parts): State) -> Tail {
        self.source_param(clause.argument);
        let resume = self.anonymous(self.part("resume"), None, |this| {
            let ([k, cell], given) = (this.params(["k", "cell"]), this.unnamed_params(1 + parts));
            Tail::Return(Expr::Invoke(k, Selector::Call, this.write_state(cell, given)))
        });
        let [k] = self.params(["k"]);
        let resume = self.partial(resume, 3 + parts, vec![k, cell.clone()]);
        self.let_stand(clause.continuation, Operand::Atom(resume));
        let function = self.result(&clause.body);
        self.apply_to_cell(function, (cell, parts))
    }

    fn apply_to_cell(&mut self, function: Atom, (cell, parts): State) -> Tail {
        let state = self.bind(Expr::ReadCell(cell));
        Tail::Return(self.apply_to_state(function, state, parts))
    }
}
