//! Operations and handlers in the IR.

use la_arena::Idx;

use super::{Decision, Dirt, FunctionId, Reason, Tier, Ty, Type, Types};
use crate::collections::Gather;
use crate::declarations::Depth;
use crate::source::Span;

pub type OperationId = Idx<Operation>;
pub type HandlerId = Idx<Handler>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    /// Takes a label (`()` unless the operation is labelled), the argument, and a location to blame.
    Perform(OperationId),
    /// Takes the handler's environment, its initial state, and the arguments of its body.
    Handle(HandlerId),
    /// Takes a resumption that the handler's clause for the operation received, the operation's
    /// result, and the handler's next state.
    Resume(HandlerId, OperationId),
    /// Takes a scope, and calls the function on the other arguments with a new region open in it.
    Region(FunctionId),
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub name: String,
    pub param: Ty,
    pub result: Ty,
    pub addressing: Addressing,
    /// What happens if no handler has a clause for it. It takes the argument and the location.
    pub default: Option<FunctionId>,
}

impl Operation {
    /// The type of its label.
    pub fn label(&self) -> Ty {
        if self.addressing == Addressing::Labelled { Ty::INT } else { Ty::UNIT }
    }
}

/// How an operation finds its handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addressing {
    /// The nearest with a clause for it.
    Nearest,
    /// The same, but a labelled handler must also have the label given at the `perform`.
    Labelled,
}

/// A handler together with the computation that it handles.
#[derive(Clone, Debug)]
pub struct Handler {
    pub name: String,
    pub span: Option<Span>,
    pub depth: Depth,
    /// If it is labelled, its environment starts with the label.
    pub addressing: Addressing,
    pub environment: Vec<Ty>,
    pub state: Vec<Ty>,
    pub body: FunctionId,
    pub clauses: Vec<Clause>,
    pub ending: Ending,
    pub result: Ty,
    /// What has kept the optimiser from specialising it.
    pub obstacle: Option<Reason>,
}

#[derive(Clone, Copy, Debug)]
pub enum Ending {
    /// A value clause, from the environment and the body's result. Every clause is general.
    Value(FunctionId),
    /// The result is the [`Outcome`] of the body. Every clause is direct, until the CPS transform.
    Outcome { exit: Option<Ty> },
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub operation: OperationId,
    /// `None` for a clause that the program did not write.
    pub span: Option<Span>,
    pub function: FunctionId,
    pub form: Form,
    /// What it does that has kept the optimiser from making it direct.
    pub obstacle: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// From the environment, the state, the argument and a resumption to the handler's result.
    General { resumption: Ty },
    /// From the environment, the state and the argument to an [`Outcome`], with no resumption.
    Direct(Paths),
}

/// What the paths through a direct clause do. Its outcome has the state only if it `writes`, and an exit only if it `exits`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Paths {
    pub resumes: bool,
    pub writes: bool,
    pub exits: bool,
}

/// How code under a direct handler returns: a value with the new state, or else an exit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub state: Vec<Ty>,
    pub exit: Option<Ty>,
}

impl Outcome {
    /// What a normal return of `value` holds.
    pub fn parts(&self, value: Ty) -> Vec<Ty> {
        [value].into_iter().chain(self.state.iter().copied()).gather()
    }

    /// The outcome of code that runs only clauses of these `forms`.
    pub fn narrowed(self, forms: impl Iterator<Item = Form> + Clone) -> Outcome {
        let any =
            |does: fn(Paths) -> bool| forms.clone().any(|it| matches!(it, Form::Direct(it) if does(it)));
        let state = if any(|paths| paths.writes) { self.state } else { Vec::new() };
        Outcome { state, exit: self.exit.filter(|_| any(|paths| paths.exits)) }
    }

    pub fn ty(&self, types: &mut Types, value: Ty) -> Ty {
        let normal = types.packed(&self.parts(value));
        self.exit.map_or(normal, |exit| types.intern(Type::Result(normal, exit)))
    }
}

impl Handler {
    pub fn clause(&self, operation: OperationId) -> Option<&Clause> {
        self.clauses.iter().find(|clause| clause.operation == operation)
    }

    /// The type of the continuation that a general clause for `operation` takes.
    pub fn resumption(&self, operation: OperationId) -> Option<Ty> {
        if let Form::General { resumption } = self.clause(operation)?.form { Some(resumption) } else { None }
    }

    /// The value clause and the other clauses.
    pub fn parts(&self) -> impl Iterator<Item = FunctionId> {
        let value = if let Ending::Value(value) = self.ending { Some(value) } else { None };
        value.into_iter().chain(self.clauses.iter().map(|clause| clause.function))
    }

    /// Its body and its parts.
    pub fn functions(&self) -> Vec<FunctionId> {
        [self.body].into_iter().chain(self.parts()).gather()
    }

    pub fn value_clause(&self) -> FunctionId {
        let Ending::Value(value) = self.ending else { unreachable!("a direct handler has no value clause") };
        value
    }

    /// The environment, the state and the rest, of parameters or arguments that start with those.
    pub fn divide<'a, T>(&self, items: &'a [T]) -> (&'a [T], &'a [T], &'a [T]) {
        let (environment, rest) = items.split_at(self.environment.len());
        let (state, rest) = rest.split_at(self.state.len());
        (environment, state, rest)
    }

    /// The outcome of a direct handler's body.
    pub fn outcome(&self) -> Outcome {
        let exit = if let Ending::Outcome { exit } = self.ending { exit } else { None };
        Outcome { state: self.state.clone(), exit }
    }

    /// The outcome of code that performs no other operations of a direct handler than these.
    pub fn outcome_of(&self, operations: &Dirt) -> Outcome {
        let clauses = self.clauses.iter().filter(|clause| operations.contains(&clause.operation));
        self.outcome().narrowed(clauses.map(|clause| clause.form))
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.ending, Ending::Outcome { .. })
    }
}

impl super::Program {
    /// Records how a clause of `handler` was compiled, if the program wrote it.
    pub fn decide(&mut self, handler: &Handler, clause: &Clause, tier: Tier, reasons: Vec<Reason>) {
        if let Some(span) = clause.span {
            let (handler, operation) = (handler.name.clone(), self.operations[clause.operation].name.clone());
            self.decisions.push(Decision { handler, operation, span, tier, reasons });
        }
    }

    /// Why a clause of `handler` is general, if the optimiser has tried to make it direct.
    pub fn why_general(&self, handler: &Handler, clause: &Clause) -> Option<Reason> {
        let other = |other: &Clause| {
            let name = &self.operations[other.operation].name;
            Some(Reason::at(format!("the handler's clause for `{name}` {}", other.obstacle?), other.span))
        };
        let own = clause.obstacle.map(|obstacle| Reason::new(format!("it {obstacle}")));
        own.or_else(|| handler.clauses.iter().find_map(other))
    }
}
