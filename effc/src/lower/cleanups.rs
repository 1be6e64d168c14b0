//! `protect`, as a handler of every exception.
//!
//! `check` runs no clean-up. So in a program that has both, a `protect` first asks `is_checked` of the exception's
//! [key](exception_key). The question goes the way that the exception will: a handler for that key says no, and a
//! `check` says yes.

use super::Lowerer;
use super::builder::text;
use super::tree::*;
use crate::collections::Gather;
use crate::core;
use crate::declarations::{Base, Depth, Literal, Occasion, Primitive, Target};

const fn truth(holds: bool) -> Atom {
    Atom::Literal(Literal::Bool(holds))
}

fn call(function: Atom, argument: Atom) -> Expr {
    Expr::Invoke(function, Selector::Call, argument)
}

fn ask(operation: OperationId, key: Atom) -> Expr {
    Expr::Perform { operation, label: None, argument: key, location: text("") }
}

impl Lowerer<'_> {
    /// `handle body with x -> cleanup; x | effect (Op x) _ -> cleanup; perform (Op x)`, for each exception.
    pub(super) fn protect(
        &mut self,
        cleanup: &core::Computation,
        body: &core::Computation,
        occasion: Occasion,
    ) -> Expr {
        let handler = self.handler_function("protect", None, |this| {
            let [cleanup] = this.params(["cleanup"]);
            let on_exception = this.handler_part("cleanup", None, |this| {
                let (key, run) =
                    (this.param(Some("key"), Some(Base::Int)), call(cleanup.clone(), Atom::UNIT));
                let Some(question) = this.is_checked else { return Tail::Return(run) };
                let is_checked = this.bind(ask(question, key));
                let [skip, run] = [Expr::Atom(Atom::UNIT), run].map(|expr| {
                    this.block(|this| {
                        this.bind(expr);
                        Tail::Return(Expr::Atom(Atom::UNIT))
                    })
                });
                Tail::If(is_checked, Box::new(skip), Box::new(run))
            });
            let value = this.handler_part("return", None, |this| {
                let [value] = this.params(["value"]);
                if occasion == Occasion::Exit {
                    this.apply(cleanup, Atom::UNIT);
                }
                Tail::Return(Expr::Atom(value))
            });
            Handler { catches: Catches::Exceptions(on_exception), ..Handler::deep(value, Vec::new()) }
        });
        let args = vec![self.thunk(None, cleanup), self.thunk(None, body)];
        self.call(handler, args)
    }

    /// The clause by which a `check` answers.
    pub(super) fn checks_answer(&mut self) -> Option<Clause> {
        Some(self.clause(self.is_checked?, None, |this| {
            let [_, k] = this.params(["key", "k"]);
            Tail::Return(call(k, truth(true)))
        }))
    }

    /// A thunk that runs `thunk` and answers for a deep `handler` around it, which may have a `label`.
    pub(super) fn answering(&mut self, handler: &core::Handler, label: Option<Atom>, thunk: Atom) -> Atom {
        if handler.depth == Depth::Shallow || self.question_for(handler).is_none() {
            return thunk;
        }
        let answerer = self.handler_function("answer_for_exceptions", None, |this| {
            let [label] = this.params(["label"]);
            let clause = this.answer(handler, label, |_, k, answer| call(k, answer));
            Handler::deep(this.value_clause(Expr::Atom), Vec::from_iter(clause))
        });
        let captures = [label.unwrap_or(Atom::UNIT), thunk];
        self.delay(self.part("body"), captures, |this, args| this.call(answerer, args.into()))
    }

    /// The clause by which the shallow `handler` that is being built answers. Nothing may stay behind in its
    /// continuations, so it answers itself, and then calls the `function` that installs it.
    pub(super) fn shallow_answer(&mut self, function: FunctionId, handler: &core::Handler) -> Option<Clause> {
        let environment = Vec::from_iter(self.builder.function.params.iter().copied().map(Atom::Var));
        self.answer(handler, Atom::UNIT, |this, k, answer| {
            let rest = this.delay_application(k, answer);
            this.call(function, [environment, vec![rest]].concat())
        })
    }

    /// The question, if it is asked and `handler` has a clause for an exception.
    fn question_for(&self, handler: &core::Handler) -> Option<OperationId> {
        let is_exception = |clause: &core::Clause| self.core.declarations.is_exception(clause.target);
        self.is_checked.filter(|_| handler.clauses.iter().any(is_exception))
    }

    /// A clause that says no for the exceptions of `handler`, and passes on any other key.
    fn answer(
        &mut self,
        handler: &core::Handler,
        label: Atom,
        resume: impl FnOnce(&mut Self, Atom, Atom) -> Expr,
    ) -> Option<Clause> {
        let (question, declarations) = (self.question_for(handler)?, &self.core.declarations);
        let exceptions = handler.clauses.iter().filter(|clause| declarations.is_exception(clause.target));
        let key = |clause: &core::Clause| match clause.target {
            Target::Own(_) => label.clone(),
            target => Atom::Literal(exception_key(self.operation(target))),
        };
        let keys: Vec<Atom> = exceptions.map(key).gather();
        Some(self.clause(question, None, |this| {
            let ([key, k], answer) = (this.params(["key", "k"]), this.local(None, None));
            this.join(vec![answer], |this, answered| {
                for own in keys {
                    let is_own = this.primitive(Primitive::Equal, vec![key.clone(), own, text("")]);
                    let is_own = this.bind(is_own);
                    this.join(Vec::new(), |this, next| {
                        let [yes, no] =
                            [Tail::Jump(answered, vec![truth(false)]), Tail::Jump(next, Vec::new())]
                                .map(|tail| Box::new(this.block(|_| tail)));
                        Tail::If(is_own, yes, no)
                    });
                }
                Tail::Jump(answered, vec![this.bind(ask(question, key))])
            });
            Tail::Return(resume(this, k, Atom::Var(answer)))
        }))
    }
}
