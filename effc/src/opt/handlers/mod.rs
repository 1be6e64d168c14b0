//! Specialisation: compiles handlers away, innermost first, by copying the functions that they
//! handle. What it leaves is ordinary code, so the next handler out treats it like any other.

mod capturing;
mod clause;
mod context;
mod deferred;
mod direct;
mod exceptions;
mod exits;
mod passing;
mod reach;
mod regions;
mod rivals;
mod sites;

use super::simplify::{Settled, simplify};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::*;
use reach::Reach;

/// The number of rounds bounds the nesting of the handlers that are specialised.
const FEWEST_ROUNDS: usize = 12;
const MOST_ROUNDS: usize = 64;
/// Between those, the number of rounds times the size of the program is at most this.
const WORK: usize = 200_000;
/// How much code may be copied: this many statements, and this many times the program.
const BASE_BUDGET: usize = 10_000;
const GROWTH: usize = 8;
/// Most copies replace their originals. A program is out of proportion if it ends up twice as large, and
/// this much more.
const ALLOWANCE: usize = 1500;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Copying {
    Freely,
    /// Little that is needed elsewhere too.
    Sparingly,
    /// Likewise, and nothing for a handler that captures, since each of those cuts up the code of the last again.
    Least,
}

struct Specialiser {
    shared: direct::Shared,
    budget: usize,
    copying: Copying,
    /// The handlers that are left in place because of their [rivals].
    left: Vec<HandlerId>,
}

/// Replaces each handler that has no clause left by calls of its body and its value clause. The handlers around it
/// can then see what it gives.
pub fn remove_empty(program: &mut Program) {
    let mut replacements = FxHashMap::default();
    for id in CallGraph::new(program).handlers(program) {
        let (mut b, handler) = (Builder::default(), &program.handlers[id]);
        if handler.clauses.is_empty() {
            let mut args = b.params("", &handler.environment);
            let given = b.params_of(&program.functions[handler.body]);
            args.push(b.call(program, handler.body, given));
            let (name, call) = (format!("with_{}", handler.name), Tail::call(handler.value_clause(), args));
            replacements.insert(Effect::Handle(id), program.helper(b, name, handler.result, call));
        }
    }
    replace_effects(program, &replacements);
}

pub fn specialise_handlers(program: &mut Program, settled: &mut Settled) {
    if CallGraph::new(program).handlers(program).is_empty() {
        return;
    }
    // A program that is specialised half way is often the largest, so each attempt starts afresh.
    let original = program.clone();
    let attempt = |copying| {
        Specialiser::run(program, settled, copying).or_else(|| {
            program.clone_from(&original);
            None
        })
    };
    let specialiser = [Copying::Freely, Copying::Sparingly, Copying::Least].into_iter().find_map(attempt);
    let specialiser = specialiser.expect("the last attempt does not give up");
    let dirts = Dirts::new(program);
    for id in CallGraph::new(program).handlers(program) {
        program.handlers[id].obstacle = Some(match Reach::of(program, &dirts, &program.handlers[id]) {
            Err(obstacle) => obstacle,
            Ok(_) if specialiser.left.contains(&id) && specialiser.copying != Copying::Freely => {
                Reason::new("copies for all the handlers would make the program several times as large")
            }
            Ok(_) if specialiser.left.contains(&id) => {
                Reason::new("the code that it handles is large, and would be copied for another handler too")
            }
            Ok(reach) if reach.size(program) > specialiser.budget => {
                Reason::new("its copies would exceed the budget for code growth")
            }
            Ok(_) => Reason::new("handlers are nested more deeply than the budget for specialising allows"),
        });
    }
}

impl Specialiser {
    /// Gives up if it could copy less, and copying makes the program grow out of proportion, as when each
    /// function of a chain uses the last under two handlers.
    fn run(program: &mut Program, settled: &mut Settled, copying: Copying) -> Option<Specialiser> {
        let (shared, size) = (direct::Shared::new(program), program.size());
        let mut specialiser =
            Specialiser { shared, budget: BASE_BUDGET + GROWTH * size, copying, left: Vec::new() };
        for _ in 0..(WORK / size).clamp(FEWEST_ROUNDS, MOST_ROUNDS) {
            if CallGraph::new(program).handlers(program).is_empty() {
                break;
            }
            let made_direct = direct::make_direct(program, &mut specialiser.shared);
            remove_unused(program);
            verify(program, "making handlers direct");
            let specialised = specialiser.round(program);
            remove_unused(program);
            verify(program, "specialising handlers");
            if !made_direct && !specialised {
                let opened = regions::open_regions(program, &mut specialiser.budget);
                if opened.is_empty() {
                    break;
                }
                replace_effects(program, &opened);
            }
            remove_regions(program);
            simplify(program, settled);
            super::branches::merge_branches(program);
            remove_unused(program);
            if copying != Copying::Least && program.size() > 2 * size + ALLOWANCE {
                return None;
            }
        }
        Some(specialiser)
    }

    /// Specialises the handlers that have no other between them and their operations, or failing
    /// that, one that can be taken across the others. Gives whether there was any.
    fn round(&mut self, program: &mut Program) -> bool {
        let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
        // A function that has dropped out of the program has missed the passes since.
        self.shared.copies.retain(|_, copy| graph.callees.contains_key(copy));
        let candidate = |id: HandlerId| {
            // A general handler with no clause to blame is in code that is new, and may yet become direct.
            let handler = &program.handlers[id];
            let is_settled =
                handler.is_direct() || handler.clauses.iter().any(|clause| clause.obstacle.is_some());
            let reach = Reach::of(program, &dirts, handler).ok()?;
            (is_settled && reach.size(program) <= self.budget).then_some((id, reach))
        };
        let mut ready: Vec<_> = graph.handlers(program).into_iter().filter_map(candidate).gather();
        ready.retain(|(id, _)| !self.left.contains(id));
        self.left.put_all(match self.copying {
            Copying::Freely => rivals::rivals(program, &graph, &dirts, &self.shared, &ready),
            Copying::Sparingly | Copying::Least => rivals::copiers(program, &graph, &ready),
        });
        let capturing = ready.iter().map(|(id, _)| *id).filter(|&id| !program.handlers[id].is_direct());
        self.left.put_all(capturing.filter(|_| self.copying == Copying::Least));
        ready.retain(|(id, _)| !self.left.contains(id));
        // Exits go last, since the copies that they need are shared among more handlers.
        let rank = |(id, reach): &(HandlerId, Reach)| {
            (reach.crosses_handlers, reach.crosses_handlers && program.handlers[*id].outcome().exit.is_some())
        };
        let Some(best) = ready.iter().map(rank).min() else { return false };
        ready.retain(|candidate| rank(candidate) == best);
        ready.truncate(if best.0 { 1 } else { usize::MAX });
        let mut replacements = FxHashMap::default();
        for (id, reach) in ready {
            let (handler, known) = (program.handlers[id].clone(), program.functions.len());
            if reach.size(program) > self.budget {
                continue;
            } else if handler.is_direct() {
                let handle = passing::specialise(program, &dirts, &mut self.shared, &handler);
                replacements.insert(Effect::Handle(id), handle);
            } else {
                replacements.put_all(capturing::specialise(program, id, &reach));
            }
            let copied = program.functions.values().skip(known).map(|function| function.body.size()).sum();
            self.budget = self.budget.saturating_sub(copied);
            for clause in &handler.clauses {
                let reason = how_specialised(program, &handler, clause);
                program.decide(&handler, clause, Tier::Specialised, vec![reason]);
            }
        }
        replace_effects(program, &replacements);
        true
    }
}

fn how_specialised(program: &Program, handler: &Handler, clause: &Clause) -> Reason {
    let called = "it is called where the operation is performed";
    match clause.form {
        Form::Direct(Paths { resumes: false, .. }) => {
            Reason::new("it never resumes, so the operation is an early return")
        }
        Form::Direct(Paths { exits: true, .. }) => {
            Reason::new(format!("{called}, and returns early where it does not resume"))
        }
        Form::Direct(_) if handler.state.is_empty() => Reason::new(called),
        Form::Direct(_) => Reason::new(format!("{called}, with the state as a parameter")),
        Form::General { .. } => {
            let reason = program.why_general(handler, clause).expect("the handler has a clause to blame");
            reason.causing("the handled code is copied in continuation-passing style")
        }
    }
}

/// Replaces effects by calls, also in the functions that those calls bring into the program.
fn replace_effects(program: &mut Program, replacements: &FxHashMap<Effect, FunctionId>) {
    crate::ir::reach(&program.entries.clone(), |id| {
        program.functions[id].body.for_each_expr_mut(&mut |expr| {
            if let Expr::Effect(effect, args) = expr
                && let Some(&replacement) = replacements.get(effect)
            {
                *expr = Expr::Call(replacement, std::mem::take(args));
            }
        });
        program.functions[id].body.exprs().flat_map(|expr| program.callees(expr)).gather()
    });
}

/// The name and origin of the copy of a function for `handler`.
fn specialised(name: &str, origin: &Origin, handler: &Handler) -> (String, Origin) {
    const NOTE: &str = "specialised for the handler";
    let mut origin = origin.clone();
    // Only the innermost handler shows in the name.
    let name = match origin.notes.iter_mut().find(|note| note.starts_with(NOTE)) {
        Some(note) => {
            let mention = format!("`{}`", handler.name);
            note.put_all((!note.contains(&mention)).then(|| format!(", then {mention}")));
            name.to_owned()
        }
        None => {
            origin.notes.push(format!("{NOTE} `{}`", handler.name));
            if origin.binder.is_some() { format!("{name}_in_{}", handler.name) } else { name.to_owned() }
        }
    };
    (name, origin)
}
