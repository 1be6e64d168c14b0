//! Walks a piece of core, and reports what it mentions. Each variable is bound once, so those that are
//! also in scope around the piece are its free variables.

use super::{Binding, Computation, Handler, Step, Value, VarId};
use crate::declarations::{OperationId, Primitive, Target};

pub enum Use {
    Var(VarId),
    Primitive(Primitive),
    Perform(OperationId),
    Clause(Target),
    Protect,
    Check,
}

/// Calls its function on each use, in the order of the source.
pub struct Uses<'a>(pub &'a mut dyn FnMut(Use));

impl Uses<'_> {
    pub fn computation(&mut self, computation: &Computation) {
        computation.bindings.iter().for_each(|binding| self.binding(binding));
        self.step(&computation.last);
    }

    pub fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let { value, .. } => self.computation(value),
            Binding::Rec { functions, .. } => functions.iter().for_each(|(_, f)| self.computation(&f.body)),
        }
    }

    pub fn step(&mut self, step: &Step) {
        match step {
            Step::Return(value) | Step::Field(value, _, _) => self.value(value),
            Step::Apply(first, second) | Step::Invoke(first, _, second, _) => {
                self.value(first);
                self.value(second);
            }
            Step::Primitive(primitive, args, _) => {
                self.0(Use::Primitive(*primitive));
                self.values(args);
            }
            Step::If(condition, yes, no) => {
                self.value(condition);
                self.computation(yes);
                self.computation(no);
            }
            Step::Match(value, cases) => {
                self.value(value);
                for case in cases {
                    case.guard.iter().chain([&case.body]).for_each(|part| self.computation(part));
                }
            }
            Step::Perform(operation, argument, _) => {
                self.0(Use::Perform(*operation));
                self.value(argument);
            }
            Step::Handle(handler, body, _) => {
                self.value(handler);
                self.computation(body);
            }
            Step::RunScope(_, body) => self.computation(body),
            Step::New(_, scope, handler, _) => {
                self.value(scope);
                self.handler(handler);
            }
            Step::Local(_, _, body, handler, _) => {
                self.computation(body);
                self.handler(handler);
            }
            Step::Protect(cleanup, body, _) => {
                self.0(Use::Protect);
                [cleanup, body].into_iter().for_each(|part| self.computation(part));
            }
            Step::Check(body) => {
                self.0(Use::Check);
                self.computation(body);
            }
            Step::Extern(_, args) => self.values(args),
        }
    }

    fn values(&mut self, values: &[Value]) {
        values.iter().for_each(|value| self.value(value));
    }

    pub fn value(&mut self, value: &Value) {
        match value {
            Value::Var(var, _) => self.0(Use::Var(*var)),
            Value::Tuple(parts) | Value::List(parts, _) | Value::Record(_, parts, _) => self.values(parts),
            Value::Construct(_, argument, _) => argument.iter().for_each(|argument| self.value(argument)),
            Value::Lambda(lambda) => self.computation(&lambda.body),
            Value::Handler(handler) => self.handler(handler),
            Value::Literal(_) | Value::Instance(_) | Value::GlobalScope => {}
        }
    }

    pub fn handler(&mut self, handler: &Handler) {
        self.clauses(handler);
        handler.finally.iter().for_each(|finally| self.computation(&finally.body));
    }

    /// The parts of a handler that its continuations hold: all but `finally`.
    pub fn clauses(&mut self, handler: &Handler) {
        for clause in &handler.clauses {
            self.0(Use::Clause(clause.target));
            self.computation(&clause.body);
        }
        handler.value.iter().for_each(|value| self.computation(&value.body));
    }
}

/// Whether the core that `visit` walks mentions `var`.
pub fn mentions(var: VarId, visit: impl FnOnce(&mut Uses)) -> bool {
    let mut found = false;
    visit(&mut Uses(&mut |used| found |= matches!(used, Use::Var(other) if other == var)));
    found
}
