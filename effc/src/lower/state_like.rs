//! Recognises the *state-like* handlers, which only pass a state from one operation to the next:
//!
//! ```text
//! | effect (op x) k -> … fun s1 … sn -> … k result s1' … sn'
//! | answer -> fun s1 … sn -> …
//! | finally f -> … f first1 … firstn …
//! ```
//!
//! Only the form is judged here. Whether the code in between has effects that would show where and
//! when it runs depends on which closures reach it, and is judged once the program is first order.

use super::Lowerer;
use super::functions::{Known, Meaning};
use crate::collections::Fill;
use crate::core::walk::mentions;
use crate::core::{Binding, Clause, Computation, Handler, Lambda, Pattern, Step, Value, VarId};
use crate::declarations::TypeExpr;
use crate::ir::Reason;
use crate::source::Span;

pub(super) struct StateLike {
    /// How many parts its state has, perhaps none.
    pub parts: usize,
    /// If it has any: the parameter of `finally`, and its code up to applying that to the first state.
    pub start: Option<(VarId, Computation)>,
    /// The variables that are bound to `k result`, with their clauses. The code after each is an *update*: it computes
    /// the next state.
    pub resumed: Vec<(VarId, Span)>,
    pub clauses: Vec<Resumes>,
}

/// How the paths through a clause end. None does anything else with `k`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resumes {
    /// In `k result`, which leaves any state alone.
    Plainly,
    /// In `k result s1' … sn'`.
    WithState,
    /// Some in that, and others without resuming. Only a local instance can then keep its state in a cell.
    Sometimes,
}

impl StateLike {
    /// Whether `finally` only applies its parameter to the first state.
    pub fn only_starts(&self, handler: &Handler) -> bool {
        let start = self.start.as_ref().map(|(_, start)| start.span);
        start == handler.finally.as_ref().map(|finally| finally.body.span)
    }

    /// Whether the value clause and `finally` plainly just give back the answer.
    pub fn ends_idly(&self, handler: &Handler) -> bool {
        let is_idle =
            |value: &Lambda| value.uncurry().1.as_value().and_then(Value::as_var) == Some(value.param);
        self.only_starts(handler) && handler.value.as_deref().is_none_or(is_idle)
    }
}

/// The end of a computation.
#[derive(Clone, Copy)]
struct Rest<'a> {
    bindings: &'a [Binding],
    last: &'a Step,
}

impl<'a> Rest<'a> {
    fn of(computation: &'a Computation) -> Self {
        Rest { bindings: &computation.bindings, last: &computation.last }
    }

    /// The first binding that mentions `var`, and what follows it.
    fn first_use(self, var: VarId) -> Option<(&'a Binding, Rest<'a>)> {
        let at = self.bindings.iter().position(|binding| mentions(var, |uses| uses.binding(binding)))?;
        Some((&self.bindings[at], Rest { bindings: &self.bindings[at + 1..], ..self }))
    }

    fn ignores(self, var: VarId) -> bool {
        self.first_use(var).is_none() && !mentions(var, |uses| uses.step(self.last))
    }

    /// Whether it ends in applying `function` to `count` arguments, and uses it for nothing else.
    fn applies(self, function: VarId, count: usize) -> bool {
        match (self.first_use(function), self.last) {
            // function argument
            (None, Step::Apply(applied, argument)) => {
                count == 1
                    && applied.as_var() == Some(function)
                    && !mentions(function, |uses| uses.value(argument))
            }
            // let partial = function argument in … partial …
            (Some((Binding::Let { pattern: Pattern::Var(partial), value, .. }, rest)), _) => {
                count > 1
                    && Rest::of(value).applies(function, 1)
                    && rest.ignores(function)
                    && rest.applies(*partial, count - 1)
            }
            _ => false,
        }
    }
}

/// How many more arguments the function that `body` gives takes at once.
fn arity(body: &Computation) -> usize {
    match &body.last {
        Step::Return(Value::Lambda(lambda)) => 1 + arity(&lambda.body),
        Step::Match(_, cases) => cases.first().map_or(0, |case| arity(&case.body)),
        _ => 0,
    }
}

/// The code of `finally` up to where it has applied its parameter, once, to all the `parts`.
fn start(finally: &Lambda, parts: usize) -> Option<Computation> {
    let (whole, function) = (&*finally.body, finally.param);
    if Rest::of(whole).applies(function, parts) {
        return Some(whole.clone());
    }
    // let answer = … function first … in rest
    (0..whole.bindings.len()).find_map(|at| {
        let Binding::Let { value, .. } = &whole.bindings[at] else { return None };
        let Step::Apply(..) = value.last else { return None };
        let bindings = [&whole.bindings[..at], &value.bindings].concat();
        let (start, rest) = (Computation { bindings, ..(**value).clone() }, &whole.bindings[at + 1..]);
        let fits = Rest::of(&start).applies(function, parts)
            && Rest { bindings: rest, last: &whole.last }.ignores(function);
        fits.then_some(start)
    })
}

impl Lowerer<'_> {
    /// Whether `clause` always ends in `k result`, whatever the rest of its handler is like.
    pub(super) fn resumes_plainly(&self, clause: &Clause) -> bool {
        self.resumes(clause, 0, &mut Vec::new()) == Some(Resumes::WithState)
    }

    fn resumes(&self, clause: &Clause, parts: usize, resumed: &mut Vec<(VarId, Span)>) -> Option<Resumes> {
        // An exception runs clean-ups on the way to its clause.
        let leaves = self.has_protect && self.core.declarations.is_exception(clause.target);
        let mut paths = Paths { lowerer: self, k: clause.continuation, resumed: Vec::new(), leaves };
        let fits = paths.resume(&clause.body, parts, parts);
        resumed.put_all(paths.resumed.iter().map(|&var| (var, clause.span)));
        fits.then_some(if paths.leaves { Resumes::Sometimes } else { Resumes::WithState })
    }

    /// Why an instance of this `form` needs its handler, if it does.
    pub(super) fn why_handled(&self, form: &StateLike, handler: &Handler) -> Option<Reason> {
        let leaving = form.clauses.iter().position(|&it| it == Resumes::Sometimes)?;
        Some(self.not_resuming(&handler.clauses[leaving]))
    }

    fn not_resuming(&self, clause: &Clause) -> Reason {
        let name = self.target_name(clause.target);
        Reason::at(format!("the clause for `{name}` does not always end in resuming once"), Some(clause.span))
    }

    /// The state of `handler`, or what gives it another form.
    pub(super) fn state_like(&self, handler: &Handler) -> Result<StateLike, Reason> {
        let parts = handler.value.as_ref().map_or(0, |value| arity(&value.body));
        let mut resumed = Vec::new();
        let resumes = |clause| match self.resumes_plainly(clause) {
            true => Ok(Resumes::Plainly),
            false => self.resumes(clause, parts, &mut resumed).ok_or_else(|| self.not_resuming(clause)),
        };
        let clauses = handler.clauses.iter().map(resumes).collect::<Result<_, _>>()?;
        let finally = handler.finally.as_deref().filter(|_| parts > 0);
        let start = finally.and_then(|finally| Some((finally.param, start(finally, parts)?)));
        if parts > 0 && start.is_none() {
            let text = "`finally` does not simply apply its parameter to the first state";
            return Err(Reason::at(text, finally.map(|finally| finally.span)));
        }
        Ok(StateLike { parts, start, resumed, clauses })
    }

    /// Whether `step` performs an operation that cannot return, itself or as `failwith` does.
    fn fails(&self, step: &Step) -> bool {
        let never_returns = |step: &Step| matches!(*step, Step::Perform(operation, ..) if self.core.declarations.operations[operation].result == TypeExpr::Empty);
        let Step::Apply(function, _) = step else { return never_returns(step) };
        let meaning = function.as_var().and_then(|var| self.meanings.get(&var));
        matches!(meaning, Some(Meaning::Function(Known { lambda: Some(lambda), .. })) if never_returns(&lambda.body.last))
    }
}

/// The paths through a clause whose continuation is `k`.
struct Paths<'a, 'c> {
    lowerer: &'a Lowerer<'c>,
    k: VarId,
    resumed: Vec<VarId>,
    /// Whether one of them gives a result without resuming.
    leaves: bool,
}

impl Paths<'_, '_> {
    /// Whether each path through `body` ends without `k`, or else takes `take` more parts of the state and ends
    /// in passing a result and `pass` parts to `k`, which it uses for nothing else.
    fn resume(&mut self, body: &Computation, take: usize, pass: usize) -> bool {
        let (k, whole) = (self.k, Rest::of(body));
        match (whole.first_use(k), &body.last) {
            // let resumed = k result in … resumed s1' … sn'
            (Some((Binding::Let { pattern: Pattern::Var(resumed), value, .. }, update)), _) => {
                self.resumed.push(*resumed);
                take == 0 && self.resume(value, 0, 0) && update.ignores(k) && update.applies(*resumed, pass)
            }
            // Any other binding would keep `k`, or drop what it gives.
            (Some(_), _) => false,
            // A branch is as good as its arms, provided that `k` has no part in choosing one.
            (None, Step::If(_, yes, no)) => self.resume(yes, take, pass) && self.resume(no, take, pass),
            (None, Step::Match(value, cases)) => {
                !mentions(k, |uses| uses.value(value))
                    && cases.iter().all(|case| {
                        case.guard.iter().all(|guard| Rest::of(guard).ignores(k))
                            && self.resume(&case.body, take, pass)
                    })
            }
            // fun s -> …
            (None, Step::Return(Value::Lambda(lambda))) if take > 0 => {
                self.resume(&lambda.body, take - 1, pass)
            }
            // k result, with no state to pass
            (None, _) if whole.applies(k, 1) => take == 0 && pass == 0,
            // A path that fails has no next state, and it makes no difference where it runs.
            (None, last) => {
                self.leaves |= !self.lowerer.fails(last);
                whole.ignores(k)
            }
        }
    }
}
