//! Which operations can get out of each function. The program is first order, so this is exact up
//! to which branches are taken.

use std::collections::BTreeSet;

use super::*;
use crate::collections::{Fill, Gather};
use crate::declarations::Depth;

pub type Dirt = BTreeSet<OperationId>;

pub type Dirts = Summaries<Dirt>;

impl Dirts {
    pub fn new(program: &Program) -> Self {
        program.summarise(Dirt::new(), |dirts, function| {
            function.body.exprs().flat_map(|expr| dirts.of_expr(program, expr)).gather()
        })
    }

    pub fn of_expr(&self, program: &Program, expr: &Expr) -> Dirt {
        match expr {
            Expr::Call(function, _) | Expr::Effect(Effect::Region(function), _) => self.of(*function).clone(),
            Expr::Effect(Effect::Perform(operation), _) => std::iter::once(*operation).gather(),
            Expr::Effect(Effect::Resume(handler, _), _)
                if program.handlers[*handler].depth == Depth::Shallow =>
            {
                self.of(program.handlers[*handler].body).clone()
            }
            Expr::Effect(Effect::Handle(handler) | Effect::Resume(handler, _), _) => {
                let handler = &program.handlers[*handler];
                // Whether a labelled handler takes an operation is only known when it runs.
                let passes = |&operation: &OperationId| {
                    handler.addressing == Addressing::Labelled || handler.clause(operation).is_none()
                };
                let clauses = handler.parts().flat_map(|part| self.of(part)).copied();
                self.of(handler.body).iter().copied().filter(passes).chain(clauses).gather()
            }
            _ => Dirt::new(),
        }
    }

    /// The operations for which one of the `handlers` has a clause that is `chosen`, or that may perform another of them.
    pub fn leading_to(
        &self,
        program: &Program,
        handlers: &BTreeSet<HandlerId>,
        chosen: impl Fn(&Clause) -> bool,
    ) -> Dirt {
        let clauses = || handlers.iter().flat_map(|&handler| &program.handlers[handler].clauses);
        let mut found: Dirt = clauses().filter(|it| chosen(it)).map(|it| it.operation).gather();
        loop {
            let leads =
                |it: &&Clause| !found.contains(&it.operation) && !self.of(it.function).is_disjoint(&found);
            let more: Dirt = clauses().filter(leads).map(|it| it.operation).gather();
            if more.is_empty() {
                return found;
            }
            found.put_all(more);
        }
    }

    /// The operations that cannot be called in place.
    pub fn unwinding(&self, program: &Program, handlers: &BTreeSet<HandlerId>) -> Dirt {
        self.leading_to(program, handlers, |it| !matches!(it.form, Form::Direct(Paths { exits: false, .. })))
    }

    /// Whether `expr` may perform one of the `operations`.
    pub fn performs(&self, program: &Program, expr: &Expr, operations: &Dirt) -> bool {
        match expr {
            Expr::Call(function, _) => !self.of(*function).is_disjoint(operations),
            _ => !self.of_expr(program, expr).is_disjoint(operations),
        }
    }
}

impl Handler {
    pub fn operations(&self) -> Dirt {
        self.clauses.iter().map(|clause| clause.operation).gather()
    }
}

impl Program {
    /// The operations' names, for a sentence.
    pub fn listed(&self, operations: &Dirt) -> String {
        let names: BTreeSet<String> =
            operations.iter().map(|&op| format!("`{}`", self.operations[op].name)).gather();
        names.into_iter().gather::<Vec<_>>().join(", ")
    }
}
