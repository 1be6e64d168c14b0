//! A state-like instance as a cell. Its clauses are run with a `k` that just gives back its
//! arguments, and its `finally` with a function that gives back the first state.

use super::Lowerer;
use super::builder::Destination;
use super::functions::{Capture, Operand};
use super::state_like::StateLike;
use super::tree::*;
use crate::core;
use crate::declarations::{MethodId, Target};
use crate::ir::{Decision, Origin, Role, Tier};
use crate::source::Span;

impl Lowerer<'_> {
    pub(super) fn new_cell(
        &mut self,
        kind: &StateLike,
        label: Atom,
        store: Atom,
        handler: &core::Handler,
    ) -> Atom {
        let captures = self.captures(|uses| uses.clauses(handler));
        let mut captured = self.supply(&captures, handler.span);
        captured.extend(self.touch.map(|_| label.clone()));
        self.touch(label, "new", Atom::UNIT);
        if let Some(finally) = &kind.start {
            let finally = self.lift_lambda(finally, "finally");
            let finally = self.atom_of(finally);
            let first = self.transition(kind, handler.span, "first_state", |this| {
                let ([finally], collect) = (this.params(["finally"]), this.collector(kind.parts));
                Tail::Return(Expr::Invoke(finally, Selector::Call, collect))
            });
            let value = self.call(first, vec![finally]);
            let value = self.bind(value);
            captured.push(self.bind(Expr::NewCell { store, value }));
        }
        let mut methods = Vec::new();
        for clause in &handler.clauses {
            let Target::Own(method) = clause.target else { continue };
            methods.push((
                Selector::Method(method),
                self.cell_method(kind, handler.span, &captures, method, clause),
            ));
        }
        methods.sort();
        self.object(&methods, captured)
    }

    /// A function that computes a state of the instance whose handler is at `span`.
    fn transition(
        &mut self,
        kind: &StateLike,
        span: Span,
        part: &str,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> FunctionId {
        let (id, role) = (self.declare(), kind.trial.map_or(Role::Ordinary, Role::OnTrial));
        self.define(id, self.part(part), Origin { span: Some(span), role, ..Origin::default() }, build)
    }

    fn cell_method(
        &mut self,
        kind: &StateLike,
        span: Span,
        captures: &[Capture],
        id: MethodId,
        clause: &core::Clause,
    ) -> FunctionId {
        let interface = &self.core.declarations.interfaces[id.interface];
        let name = &interface.methods[id.index].name;
        self.program.decisions.push(Decision {
            handler: interface.name.clone(),
            operation: name.clone(),
            span: clause.span,
            tier: Tier::InPlace,
            reason: "the instance only passes a state along, so it is a cell".to_owned(),
        });
        let transition =
            self.transition(kind, span, name, |this| this.run_clause(kind.parts, captures, clause));
        self.anonymous(self.part(name), Some(clause.span), |this| {
            let mut args = this.receive(captures);
            let label = this.touch.map_or(Atom::UNIT, |_| this.param(Some("label"), None));
            let cell = (kind.parts > 0).then(|| this.param(Some("cell"), None));
            let argument = this.param(None, None);
            this.touch(label, name, argument.clone());
            args.push(argument);
            args.extend(cell.clone().map(|cell| this.bind(Expr::ReadCell(cell))));
            let call = this.call(transition, args);
            let Some(cell) = cell else { return Tail::Return(call) };
            let (given, count) = (this.bind(call), 1 + kind.parts);
            let mut parts = this.unpack(Aggregate::Tuple(count), count, given);
            let state = this.tuple(parts.split_off(1));
            this.bind(Expr::WriteCell(cell, state));
            Tail::Return(Expr::Atom(parts.remove(0)))
        })
    }

    /// From the captures, the argument and any state to the result and the parts of the next state.
    fn run_clause(&mut self, parts: usize, captures: &[Capture], clause: &core::Clause) -> Tail {
        self.receive(captures);
        self.source_param(clause.argument);
        let k = self.collector(1 + parts);
        self.let_stand(clause.continuation, Operand::Atom(k));
        if parts == 0 {
            return self.computation(&clause.body, Destination::Return);
        }
        let state = self.param(None, None);
        let state = if parts == 1 { vec![state] } else { self.unpack(Aggregate::Tuple(parts), parts, state) };
        let function = self.result(&clause.body);
        Tail::Return(Expr::Atom(
            state.into_iter().fold(function, |function, part| self.apply(function, part)),
        ))
    }

    /// `fun x1 … xn -> (x1, …, xn)`
    fn collector(&mut self, count: usize) -> Atom {
        let collect = self.anonymous("collect".to_owned(), None, |this| {
            let parts = (0..count).map(|_| this.param(None, None)).collect();
            Tail::Return(Expr::Atom(this.tuple(parts)))
        });
        let first = self.curried(collect, 1, count);
        self.closure(first, Vec::new())
    }

    fn tuple(&mut self, mut parts: Vec<Atom>) -> Atom {
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.bind(Expr::Construct(Aggregate::Tuple(parts.len()), 0, parts))
        }
    }
}
