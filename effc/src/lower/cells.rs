//! Recognises the state-like instances: those whose handler only passes a state from one operation
//! to the next, so that where the handler sits cannot be observed.

use rustc_hash::FxHashMap;

use super::Lowerer;
use super::functions::{Known, Meaning, as_value, uncurry};
use super::tree::FunctionId;
use super::uses::{Use, Uses, mentions};
use crate::core::{Binding, Computation, Handler, Pattern, Step, Value, VarId};
use crate::declarations::{Literal, Primitive, Purity, Target};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CellKind {
    /// Each clause is `… k result`.
    Stateless,
    /// Each clause is `fun state -> … k result state'`.
    Stateful,
}

/// The most that some code may do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Conduct {
    /// It gives a value, so it can run at any time.
    Total,
    /// It may fail, loop, or perform an operation that no handler of the program has a clause for.
    Unhandled,
    Anything,
}

/// What a clause has still to do.
#[derive(Clone, Copy)]
enum Stage {
    TakeState,
    ResumeWithState,
    Resume,
}

struct Analysis<'a, 'c> {
    lowerer: &'a Lowerer<'c>,
    /// Partial applications of known functions, with how many arguments each lacks.
    partials: FxHashMap<VarId, (&'a Known, usize)>,
    functions: FxHashMap<FunctionId, Conduct>,
}

fn is_var(value: &Value, wanted: VarId) -> bool {
    matches!(value, Value::Var(var, _) if *var == wanted)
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
    let harmless = |binding: &Binding| matches!(binding, Binding::Let { pattern, value, .. } if irrefutable(pattern) && as_value(value).is_some());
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

impl Lowerer<'_> {
    pub(super) fn cell_kind(&self, handler: &Handler) -> Option<CellKind> {
        let mut analysis =
            Analysis { lowerer: self, partials: FxHashMap::default(), functions: FxHashMap::default() };
        let gives_back = |param, body| returned(body).is_some_and(|value| is_var(value, param));
        let (kind, stage) = match (&handler.value, &handler.finally) {
            (value, finally)
                if value.iter().chain(finally).all(|clause| gives_back(clause.param, &clause.body)) =>
            {
                (CellKind::Stateless, Stage::Resume)
            }
            (Some(value), Some(finally)) => {
                let Value::Lambda(result) = returned(&value.body)? else { return None };
                let starts = analysis.applies_last(&finally.body.bindings, &finally.body.last, finally.param);
                (starts && gives_back(value.param, &result.body))
                    .then_some((CellKind::Stateful, Stage::TakeState))?
            }
            _ => return None,
        };
        handler
            .clauses
            .iter()
            .all(|clause| analysis.resumes(&clause.body, clause.continuation, stage))
            .then_some(kind)
    }
}

impl<'a> Analysis<'a, '_> {
    /// Whether every way through `body` ends in resuming `k`, which it uses for nothing else.
    fn resumes(&mut self, body: &Computation, k: VarId, stage: Stage) -> bool {
        for (index, binding) in body.bindings.iter().enumerate() {
            if !mentions(k, |uses| uses.binding(binding)) {
                if self.binding(binding) == Conduct::Anything {
                    return false;
                }
                continue;
            }
            let Binding::Let { pattern: Pattern::Var(resumed), value, .. } = binding else { return false };
            let rest = &body.bindings[index + 1..];
            return matches!(stage, Stage::ResumeWithState)
                && self.resumes(value, k, Stage::Resume)
                && !mentions(k, |uses| {
                    rest.iter().for_each(|binding| uses.binding(binding));
                    uses.step(&body.last);
                })
                && self.applies_last(rest, &body.last, *resumed);
        }
        let free_of_k = |value| !mentions(k, |uses| uses.value(value));
        match (&body.last, stage) {
            (Step::If(_, yes, no), _) => self.resumes(yes, k, stage) && self.resumes(no, k, stage),
            (Step::Match(value, cases), _) => {
                free_of_k(value)
                    && cases.iter().all(|case| {
                        let harmless = |guard| {
                            !mentions(k, |uses| uses.computation(guard))
                                && self.computation(guard) < Conduct::Anything
                        };
                        case.guard.as_deref().is_none_or(harmless) && self.resumes(&case.body, k, stage)
                    })
            }
            (Step::Return(Value::Lambda(lambda)), Stage::TakeState) => {
                self.resumes(&lambda.body, k, Stage::ResumeWithState)
            }
            (Step::Apply(function, result), Stage::Resume) => is_var(function, k) && free_of_k(result),
            _ => false,
        }
    }

    /// Whether the code only computes an argument and applies `function` to it. A cell computes that
    /// argument before the rest of the scope runs, not after, so it has to be total.
    fn applies_last(&mut self, bindings: &[Binding], last: &Step, function: VarId) -> bool {
        let Step::Apply(applied, argument) = last else { return false };
        let escapes = mentions(function, |uses| {
            bindings.iter().for_each(|binding| uses.binding(binding));
            uses.value(argument);
        });
        is_var(applied, function)
            && !escapes
            && bindings.iter().all(|binding| self.binding(binding) == Conduct::Total)
    }

    fn binding(&mut self, binding: &Binding) -> Conduct {
        let Binding::Let { pattern, value, .. } = binding else { return Conduct::Total };
        let conduct = self.computation(value);
        if let (Pattern::Var(var), Step::Apply(function, _)) = (pattern, &value.last)
            && let Some((known, missing @ 2..)) = self.callee(function)
        {
            self.partials.insert(*var, (known, missing - 1));
        }
        conduct.max(if irrefutable(pattern) { Conduct::Total } else { Conduct::Unhandled })
    }

    fn callee(&self, function: &Value) -> Option<(&'a Known, usize)> {
        let Value::Var(var, _) = function else { return None };
        match self.lowerer.meanings.get(var) {
            Some(Meaning::Function(known)) => Some((known, known.arity)),
            _ => self.partials.get(var).copied(),
        }
    }

    fn computation(&mut self, computation: &Computation) -> Conduct {
        let bindings = computation.bindings.iter().map(|binding| self.binding(binding)).max();
        let last = match &computation.last {
            Step::Return(_) | Step::Field(..) => Conduct::Total,
            Step::Primitive(primitive, _) if primitive.purity() == Purity::Pure => Conduct::Total,
            Step::If(_, yes, no) => self.computation(yes).max(self.computation(no)),
            Step::Match(_, cases) => {
                let parts = cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]));
                let parts = parts.map(|part| self.computation(part)).max().unwrap_or(Conduct::Total);
                let unguarded = cases.iter().filter(|case| case.guard.is_none()).map(|case| &case.pattern);
                parts.max(if self.covers(unguarded.collect()) { Conduct::Total } else { Conduct::Unhandled })
            }
            Step::Perform(operation, _) if !self.lowerer.is_handled(Target::Operation(*operation)) => {
                Conduct::Unhandled
            }
            Step::Apply(function, argument) => match self.callee(function) {
                Some((_, 2..)) => Conduct::Total,
                Some((known, 1)) if self.divides_safely(known, argument) => Conduct::Total,
                Some((known, 1)) => self.function(known),
                _ => Conduct::Anything,
            },
            _ => Conduct::Anything,
        };
        last.max(bindings.unwrap_or(Conduct::Total))
    }

    /// Whether the patterns plainly cover their type: by a catch-all, or one for each constructor.
    fn covers(&self, patterns: Vec<&Pattern>) -> bool {
        let whole = |index| {
            patterns.iter().any(|pattern| {
                matches!(pattern, Pattern::Construct(c, argument) if c.index == index && argument.as_deref().is_none_or(irrefutable))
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
            Uses(|used| {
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

    fn function(&mut self, known: &Known) -> Conduct {
        let Some(lambda) = &known.lambda else { return Conduct::Anything };
        if let Some(&conduct) = self.functions.get(&known.function) {
            return conduct;
        }
        // The prelude's recursion ends; the program's may not.
        let recursion = if lambda.span.in_prelude() { Conduct::Total } else { Conduct::Unhandled };
        self.functions.insert(known.function, recursion);
        let conduct = self.computation(uncurry(lambda).1);
        self.functions.insert(known.function, conduct);
        conduct
    }
}
