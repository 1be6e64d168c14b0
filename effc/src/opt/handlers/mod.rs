//! Specialisation: compiles handlers away, innermost first, by copying the functions that they
//! handle. What it leaves is ordinary code, so the next handler out treats it like any other.

mod capturing;
mod clause;
mod deferred;
mod direct;
mod passing;
mod reach;
mod sites;

use rustc_hash::{FxHashMap, FxHashSet};

use super::simplify::{Settled, simplify};
use crate::ir::*;
use crate::ir::{remove_regions, remove_unused};
use reach::{Reach, reach};

/// The number of rounds bounds the nesting of the handlers that are specialised.
const FEWEST_ROUNDS: usize = 12;
const MOST_ROUNDS: usize = 64;
/// Between those, the number of rounds times the size of the program is at most this.
const WORK: usize = 200_000;
/// How much code may be copied: this many statements, and this many times the program.
const BASE_BUDGET: usize = 10_000;
const GROWTH: usize = 8;

struct Specialiser {
    shared: direct::Shared,
    copies: passing::Copies,
    budget: usize,
}

pub fn specialise_handlers(program: &mut Program, settled: &mut Settled) {
    let size: usize =
        CallGraph::new(program).functions().map(|function| program.functions[function].body.size()).sum();
    let mut specialiser = Specialiser {
        shared: Default::default(),
        copies: Default::default(),
        budget: BASE_BUDGET + GROWTH * size,
    };
    for _ in 0..(WORK / size).clamp(FEWEST_ROUNDS, MOST_ROUNDS) {
        if CallGraph::new(program).handlers(program).is_empty() {
            return;
        }
        let made_direct = direct::make_direct(program, &mut specialiser.shared);
        remove_unused(program);
        verify(program, "making handlers direct");
        let specialised = specialiser.round(program);
        remove_unused(program);
        verify(program, "specialising handlers");
        if !made_direct && !specialised {
            return;
        }
        remove_regions(program);
        simplify(program, settled);
        remove_unused(program);
    }
    for handler in CallGraph::new(program).handlers(program) {
        program.handlers[handler].obstacle =
            Some("handlers are nested more deeply than the budget for specialising allows".to_owned());
    }
}

impl Specialiser {
    /// Specialises the handlers that have no other between them and their operations, or failing
    /// that, one that can be taken across the others. Gives whether there was any.
    fn round(&mut self, program: &mut Program) -> bool {
        let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
        // A function that has dropped out of the program has missed the passes since.
        self.copies.retain(|_, copy| graph.callees.contains_key(copy));
        let mut ready = Vec::new();
        for id in graph.handlers(program) {
            match reach(program, &dirts, &program.handlers[id]) {
                Ok(reach) if reach.size(program) <= self.budget => ready.push((id, reach)),
                Ok(_) => program.handlers[id].obstacle = Some(OVER_BUDGET.to_owned()),
                Err(obstacle) => program.handlers[id].obstacle = Some(obstacle),
            }
        }
        // Exits go last, since the copies that they need are shared among more handlers.
        let rank = |(id, reach): &(HandlerId, Reach)| {
            (reach.crosses_handlers, reach.crosses_handlers && program.handlers[*id].outcome().exit.is_some())
        };
        let Some(best) = ready.iter().map(rank).min() else { return false };
        ready.retain(|candidate| rank(candidate) == best);
        ready.truncate(if best.0 { 1 } else { usize::MAX });
        let mut replacements = FxHashMap::default();
        for (id, reach) in ready {
            if reach.size(program) <= self.budget {
                self.specialise(program, &dirts, id, &reach, &mut replacements);
            }
        }
        replace_effects(program, &replacements);
        true
    }

    fn specialise(
        &mut self,
        program: &mut Program,
        dirts: &Dirts,
        id: HandlerId,
        reach: &Reach,
        replacements: &mut FxHashMap<Effect, FunctionId>,
    ) {
        let (handler, known) = (program.handlers[id].clone(), program.functions.len());
        if handler.is_direct() {
            replacements.insert(
                Effect::Handle(id),
                passing::specialise(program, dirts, &self.shared, &mut self.copies, id),
            );
        } else {
            let replacement = capturing::specialise(program, id, reach);
            replacements.insert(Effect::Handle(id), replacement.handle);
            replacements.extend(
                replacement
                    .resume
                    .into_iter()
                    .map(|(operation, resume)| (Effect::Resume(id, operation), resume)),
            );
        }
        let copied: usize = program.functions.values().skip(known).map(|function| function.body.size()).sum();
        self.budget = self.budget.saturating_sub(copied);
        for clause in &handler.clauses {
            program.decide(&handler, clause, Tier::Specialised, how_specialised(&handler, clause));
        }
    }
}

const OVER_BUDGET: &str = "the copies made for other handlers have used up the budget for code growth";

fn how_specialised(handler: &Handler, clause: &Clause) -> String {
    match (clause.form, &clause.obstacle) {
        (Form::Direct(Conduct { resumes: false, .. }), _) => {
            "it never resumes, so the operation is an early return".to_owned()
        }
        (Form::Direct(Conduct { exits: true, .. }), _) => {
            "it is called where the operation is performed, and returns early where it does not resume"
                .to_owned()
        }
        (Form::Direct(_), _) if handler.state.is_empty() => {
            "it is called where the operation is performed".to_owned()
        }
        (Form::Direct(_), _) => {
            "it is called where the operation is performed, with the state as a parameter".to_owned()
        }
        (Form::General { .. }, obstacle) => {
            let obstacle =
                obstacle.as_deref().unwrap_or("another clause of the handler needs its continuation");
            format!("the handled code is copied in continuation-passing style, because {obstacle}")
        }
    }
}

/// Replaces effects by calls, also in the functions that those calls bring into the program.
fn replace_effects(program: &mut Program, replacements: &FxHashMap<Effect, FunctionId>) {
    let (mut pending, mut seen) = (program.entries.clone(), FxHashSet::default());
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            program.functions[id].body.for_each_expr_mut(&mut |expr| {
                if let Expr::Effect(effect, args) = expr
                    && let Some(&replacement) = replacements.get(effect)
                {
                    *expr = Expr::Call(replacement, std::mem::take(args));
                }
            });
            program.functions[id]
                .body
                .for_each_expr(&mut |expr| program.for_each_callee(expr, &mut |callee| pending.push(callee)));
        }
    }
}

/// The name and origin of the copy of a function for `handler`.
fn specialised(name: &str, origin: &Origin, handler: &Handler) -> (String, Origin) {
    let mut origin = origin.clone();
    origin.notes.push(format!("specialised for the handler `{}`", handler.name));
    let joint = if name.contains("_in_") { "_" } else { "_in_" };
    (if name.len() > 60 { name.to_owned() } else { format!("{name}{joint}{}", handler.name) }, origin)
}
