//! The variables that a piece of core mentions. Each variable is bound once, so those that are also in
//! scope around it are its free variables.

use indexmap::IndexSet;

use crate::core::{Binding, Computation, Handler, Step, Value, VarId};

pub fn in_computations<'a>(computations: impl IntoIterator<Item = &'a Computation>) -> IndexSet<VarId> {
    let mut walk = Walk { pending: computations.into_iter().collect(), found: IndexSet::new() };
    while let Some(computation) = walk.pending.pop() {
        for binding in &computation.bindings {
            match binding {
                Binding::Let { value, .. } => walk.pending.push(value),
                Binding::Rec { functions, .. } => {
                    walk.pending.extend(functions.iter().map(|(_, lambda)| &*lambda.body));
                }
            }
        }
        walk.step(&computation.last);
    }
    walk.found
}

/// The bodies of all of a handler's clauses.
pub fn clause_bodies(handler: &Handler) -> impl Iterator<Item = &Computation> {
    let others = handler.value.iter().chain(&handler.finally).map(|lambda| &*lambda.body);
    handler.clauses.iter().map(|clause| &*clause.body).chain(others)
}

struct Walk<'a> {
    pending: Vec<&'a Computation>,
    found: IndexSet<VarId>,
}

impl<'a> Walk<'a> {
    fn step(&mut self, step: &'a Step) {
        match step {
            Step::Return(value) | Step::Field(value, _) | Step::Perform(_, value) => self.value(value),
            Step::Apply(first, second) | Step::Invoke(first, _, second) => {
                self.value(first);
                self.value(second);
            }
            Step::Primitive(_, values) | Step::Extern(_, values) => self.values(values),
            Step::If(condition, then, otherwise) => {
                self.value(condition);
                self.pending.extend([&**then, &**otherwise]);
            }
            Step::Match(scrutinee, cases) => {
                self.value(scrutinee);
                for case in cases {
                    self.pending.extend(case.guard.as_deref().into_iter().chain([&*case.body]));
                }
            }
            Step::Handle(handler, body) => {
                self.value(handler);
                self.pending.push(body);
            }
            Step::RunScope(_, body) | Step::Check(body) => self.pending.push(body),
            Step::New(_, scope, handler) => {
                self.value(scope);
                self.pending.extend(clause_bodies(handler));
            }
        }
    }

    fn values(&mut self, values: &'a [Value]) {
        values.iter().for_each(|value| self.value(value));
    }

    fn value(&mut self, value: &'a Value) {
        match value {
            Value::Var(variable, ..) => drop(self.found.insert(*variable)),
            Value::Tuple(parts) | Value::List(parts) | Value::Record(_, parts) => self.values(parts),
            Value::Construct(_, Some(argument)) => self.value(argument),
            Value::Lambda(lambda) => self.pending.push(&lambda.body),
            Value::Handler(handler) => self.pending.extend(clause_bodies(handler)),
            Value::Literal(_) | Value::Construct(_, None) | Value::Instance(_) | Value::GlobalScope => {}
        }
    }
}
