//! Recognises the state-like instances: those whose handler only passes a state from one operation
//! to the next, so that where the handler sits cannot be observed.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Lowerer;
use super::functions::{Known, Meaning};
use super::tree::FunctionId;
use crate::core::walk::{Use, Uses, mentions};
use crate::core::{Binding, Computation, Handler, Lambda, Pattern, Step, Value, VarId};
use crate::declarations::{Literal, Primitive, Purity, Target, TypeExpr};
use crate::ir::Claim;

/// How many steps a `finally` may take to give the first state.
const LONGEST_START: usize = 64;

/// A handler whose clauses are all `fun s1 … sn -> … k result s1' … sn'`.
pub(super) struct StateLike {
    /// How many parts its state has, perhaps none.
    pub parts: usize,
    /// Its `finally` up to where that gives the first state, if there is one.
    pub start: Option<Rc<Lambda>>,
    /// What the flow analysis has yet to show about the functions that it calls.
    pub trial: Option<Claim>,
}

/// The most that some code may do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Risk {
    /// It gives a value, so it can run at any time.
    Total,
    /// It may fail, loop, or perform an operation that no handler of the program has a clause for.
    Unhandled,
    Anything,
}

/// What a clause has still to do.
#[derive(Clone, Copy)]
struct Remaining {
    /// How many parts of the state it has to take, and how many to pass on.
    take: usize,
    pass: usize,
}

struct Analysis<'a, 'c> {
    lowerer: &'a Lowerer<'c>,
    /// Partial applications of known functions, with how many arguments each lacks.
    partials: FxHashMap<VarId, (&'a Known, usize)>,
    functions: FxHashMap<FunctionId, Risk>,
    trial: Option<Claim>,
}

fn is_var(value: &Value, wanted: VarId) -> bool {
    matches!(value, Value::Var(var, _) if *var == wanted)
}

fn mentions_after(var: VarId, bindings: &[Binding], last: &Step) -> bool {
    mentions(var, |uses| {
        bindings.iter().for_each(|binding| uses.binding(binding));
        uses.step(last);
    })
}

/// Whether the pattern fits every value of its type.
fn irrefutable(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Wildcard | Pattern::Var(_) | Pattern::Literal(Literal::Unit) => true,
        Pattern::Alias(inner, _) => irrefutable(inner),
        Pattern::Tuple(parts) | Pattern::Record(_, parts) => parts.iter().all(irrefutable),
        Pattern::Literal(_) | Pattern::Construct(..) | Pattern::Or(_) => false,
    }
}

/// The value that `computation` gives after at most taking other values apart.
fn returned(computation: &Computation) -> Option<&Value> {
    let harmless = |binding: &Binding| match binding {
        Binding::Let { pattern, value, .. } => irrefutable(pattern) && value.as_value().is_some(),
        Binding::Rec { .. } => false,
    };
    match &computation.last {
        _ if !computation.bindings.iter().all(harmless) => None,
        Step::Return(value) => Some(value),
        Step::Match(_, cases) => cases
            .first()
            .filter(|case| case.guard.is_none() && irrefutable(&case.pattern))
            .and_then(|case| returned(&case.body)),
        _ => None,
    }
}

/// How many arguments a value clause takes after its own, and what it does then.
fn after_arguments(clause: &Lambda) -> (usize, &Computation) {
    let (mut body, mut count) = (&*clause.body, 0);
    while let Some(Value::Lambda(lambda)) = returned(body) {
        (body, count) = (&lambda.body, count + 1);
    }
    (count, body)
}

impl Lowerer<'_> {
    /// The type of a `new` handler is parametric in the scope's result, so if its value clause and its
    /// `finally` are total, all that they do together is to give that result back.
    pub(super) fn state_like(&self, handler: &Handler) -> Option<StateLike> {
        let value = handler.value.as_deref().map(after_arguments);
        let parts = value.map_or(0, |(count, _)| count);
        let attempt = |trial| {
            let (partials, functions) = (FxHashMap::default(), FxHashMap::default());
            let mut analysis = Analysis { lowerer: self, partials, functions, trial };
            let start = match (handler.finally.as_deref(), parts) {
                (finally, 0) => {
                    finally.is_none_or(|finally| analysis.is_total(&finally.body)).then_some(None)?
                }
                (finally, _) => Some(analysis.start(finally?, parts)?),
            };
            let remaining = Remaining { take: parts, pass: parts };
            let passes_state = value.is_none_or(|(_, body)| analysis.is_total(body))
                && handler
                    .clauses
                    .iter()
                    .all(|clause| analysis.resumes(&clause.body, clause.continuation, remaining));
            passes_state.then_some(StateLike { parts, start, trial })
        };
        let trials = [Claim::Contained, Claim::Pure]
            .into_iter()
            .filter(|_| !self.failed_trials.contains(&handler.span));
        [None].into_iter().chain(trials.map(Some)).find_map(attempt)
    }
}

impl<'a> Analysis<'a, '_> {
    fn is_total(&mut self, computation: &Computation) -> bool {
        self.computation(computation) == Risk::Total
    }

    /// Whether code with this risk may run before a clause resumes.
    fn may_precede(&self, risk: Risk) -> bool {
        risk < Risk::Anything || self.trial.is_some()
    }

    /// `finally` up to where it has applied its parameter to the state, if the rest is total.
    fn start(&mut self, finally: &Lambda, parts: usize) -> Option<Rc<Lambda>> {
        let Computation { bindings, last, span } = &*finally.body;
        if self.applies(bindings, last, finally.param, parts) {
            return Some(Rc::new(finally.clone()));
        }
        bindings.iter().enumerate().take(LONGEST_START).find_map(|(index, binding)| {
            let Binding::Let { value, pattern, .. } = binding else { return None };
            let start =
                Computation { bindings: [&bindings[..index], &value.bindings].concat(), ..(**value).clone() };
            let rest =
                Computation { bindings: bindings[index + 1..].to_vec(), last: last.clone(), span: *span };
            let fits = irrefutable(pattern)
                && self.applies(&start.bindings, &start.last, finally.param, parts)
                && self.is_total(&rest);
            fits.then(|| Rc::new(Lambda { body: Rc::new(start), ..finally.clone() }))
        })
    }

    /// Whether every way through `body` ends in resuming `k`, which it uses for nothing else, or in
    /// a run-time error.
    fn resumes(&mut self, body: &Computation, k: VarId, remaining: Remaining) -> bool {
        for (index, binding) in body.bindings.iter().enumerate() {
            if !mentions(k, |uses| uses.binding(binding)) {
                let risk = self.binding(binding);
                if !self.may_precede(risk) {
                    return false;
                }
                continue;
            }
            let Binding::Let { pattern: Pattern::Var(resumed), value, .. } = binding else { return false };
            let rest = &body.bindings[index + 1..];
            return remaining.take == 0
                && self.resumes(value, k, Remaining { take: 0, pass: 0 })
                && !mentions_after(k, rest, &body.last)
                && self.applies(rest, &body.last, *resumed, remaining.pass);
        }
        let free_of_k = |value| !mentions(k, |uses| uses.value(value));
        match (&body.last, remaining) {
            (Step::If(_, yes, no), _) => self.resumes(yes, k, remaining) && self.resumes(no, k, remaining),
            (Step::Match(value, cases), _) => {
                free_of_k(value)
                    && cases.iter().all(|case| {
                        let harmless = |guard| {
                            let risk = self.computation(guard);
                            self.may_precede(risk) && !mentions(k, |uses| uses.computation(guard))
                        };
                        case.guard.as_deref().is_none_or(harmless) && self.resumes(&case.body, k, remaining)
                    })
            }
            (Step::Return(Value::Lambda(lambda)), Remaining { take: take @ 1.., pass }) => {
                self.resumes(&lambda.body, k, Remaining { take: take - 1, pass })
            }
            (Step::Apply(function, result), Remaining { take: 0, pass: 0 }) if is_var(function, k) => {
                free_of_k(result)
            }
            (last, _) => self.fails(last),
        }
    }

    /// Whether `step` performs, perhaps through one call, an operation that ends the program.
    fn fails(&self, step: &Step) -> bool {
        let is_fatal = |step: &Step| {
            matches!(*step, Step::Perform(operation, _) if !self.lowerer.is_handled(Target::Operation(operation))
                && self.lowerer.core.declarations.operations[operation].result == TypeExpr::Empty)
        };
        match step {
            Step::Apply(function, _) => self
                .callee(function)
                .and_then(|(known, _)| known.lambda.as_ref())
                .is_some_and(|lambda| lambda.body.bindings.is_empty() && is_fatal(&lambda.body.last)),
            _ => is_fatal(step),
        }
    }

    /// Whether the code only computes `count` arguments and applies `function` to them. A cell computes
    /// them before the rest of the scope runs, not after, so that has to be total.
    fn applies(&mut self, bindings: &[Binding], last: &Step, function: VarId, count: usize) -> bool {
        let first_use = bindings.iter().position(|binding| mentions(function, |uses| uses.binding(binding)));
        let (before, after) = bindings.split_at(first_use.unwrap_or(bindings.len()));
        before.iter().all(|binding| self.binding(binding) == Risk::Total || self.trial == Some(Claim::Pure))
            && match (after, last) {
                ([], Step::Apply(applied, argument)) => {
                    count == 1
                        && is_var(applied, function)
                        && !mentions(function, |uses| uses.value(argument))
                }
                ([Binding::Let { pattern: Pattern::Var(next), value, .. }, rest @ ..], _) => {
                    count > 1
                        && self.applies(&value.bindings, &value.last, function, 1)
                        && !mentions_after(function, rest, last)
                        && self.applies(rest, last, *next, count - 1)
                }
                _ => false,
            }
    }

    fn binding(&mut self, binding: &Binding) -> Risk {
        let Binding::Let { pattern, value, .. } = binding else { return Risk::Total };
        let risk = self.computation(value);
        if let (Pattern::Var(var), Step::Apply(function, _)) = (pattern, &value.last)
            && let Some((known, missing @ 2..)) = self.callee(function)
        {
            self.partials.insert(*var, (known, missing - 1));
        }
        risk.max(if irrefutable(pattern) { Risk::Total } else { Risk::Unhandled })
    }

    fn callee(&self, function: &Value) -> Option<(&'a Known, usize)> {
        let Value::Var(var, _) = function else { return None };
        match self.lowerer.meanings.get(var) {
            Some(Meaning::Function(known)) => Some((known, known.arity)),
            _ => self.partials.get(var).copied(),
        }
    }

    fn computation(&mut self, computation: &Computation) -> Risk {
        let bindings = computation.bindings.iter().map(|binding| self.binding(binding)).max();
        let last = match &computation.last {
            Step::Return(_) | Step::Field(..) => Risk::Total,
            Step::Primitive(primitive, _) if primitive.purity() == Purity::Pure => Risk::Total,
            Step::If(_, yes, no) => self.computation(yes).max(self.computation(no)),
            Step::Match(_, cases) => {
                let parts = cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]));
                let parts = parts.map(|part| self.computation(part)).max().unwrap_or(Risk::Total);
                let unguarded = cases.iter().filter(|case| case.guard.is_none()).map(|case| &case.pattern);
                parts.max(if self.covers(unguarded.collect()) { Risk::Total } else { Risk::Unhandled })
            }
            Step::Perform(operation, _) if !self.lowerer.is_handled(Target::Operation(*operation)) => {
                Risk::Unhandled
            }
            Step::Apply(function, argument) => match self.callee(function) {
                Some((_, 2..)) => Risk::Total,
                Some((known, 1)) if self.divides_safely(known, argument) => Risk::Total,
                Some((known, 1)) => self.function(known),
                _ => Risk::Anything,
            },
            _ => Risk::Anything,
        };
        last.max(bindings.unwrap_or(Risk::Total))
    }

    /// Whether the patterns plainly cover their type: by a catch-all, or one for each constructor.
    fn covers(&self, patterns: Vec<&Pattern>) -> bool {
        let whole = |index| {
            patterns.iter().any(|pattern| match pattern {
                Pattern::Construct(constructor, argument) => {
                    constructor.index == index && argument.as_deref().is_none_or(irrefutable)
                }
                _ => false,
            })
        };
        patterns.iter().any(|pattern| irrefutable(pattern))
            || matches!(patterns.first(), Some(Pattern::Construct(constructor, _))
                if (0..self.lowerer.core.declarations.variant_count(constructor.ty)).all(whole))
    }

    /// Whether `known` is the prelude's `/` or `mod`, and `divisor` a constant other than zero.
    fn divides_safely(&self, known: &Known, divisor: &Value) -> bool {
        let constant = match divisor {
            Value::Literal(literal) => Some(literal),
            Value::Var(var, _) => match self.lowerer.meanings.get(var) {
                Some(Meaning::Constant(literal)) => Some(literal),
                _ => None,
            },
            _ => None,
        };
        let mut divides = false;
        if let Some(lambda) = known.lambda.as_ref().filter(|lambda| lambda.span.in_prelude()) {
            let is_division = |primitive| matches!(primitive, Some(Primitive::Divide | Primitive::Remainder));
            Uses(&mut |used| {
                divides |= is_division(match used {
                    Use::Primitive(primitive) => Some(primitive),
                    Use::Var(var) => match self.lowerer.meanings.get(&var) {
                        Some(Meaning::Function(callee)) => callee.primitive,
                        _ => None,
                    },
                    _ => None,
                });
            })
            .computation(&lambda.body);
        }
        divides && matches!(constant, Some(Literal::Int(n)) if *n != 0)
    }

    fn function(&mut self, known: &Known) -> Risk {
        let Some(lambda) = &known.lambda else { return Risk::Anything };
        if let Some(&risk) = self.functions.get(&known.function) {
            return risk;
        }
        // The prelude's recursion ends; the program's may not.
        let recursion = if lambda.span.in_prelude() { Risk::Total } else { Risk::Unhandled };
        self.functions.insert(known.function, recursion);
        let risk = self.computation(lambda.uncurry().1);
        self.functions.insert(known.function, risk);
        risk
    }
}
