//! The optimiser. Every pass has a budget, so it always ends.

pub(crate) mod continuations;
pub(crate) mod dirt;
mod handlers;
mod purity;
mod signatures;
mod simplify;
pub(crate) mod unused;
mod variants;

use crate::ir::{CallGraph, Claim, FunctionId, Program, Role};
use crate::source::Span;
use simplify::{Settled, simplify};

/// How often a pass is repeated while it finds something to do.
const ROUNDS: usize = 5;

/// Simplifies the program and compiles away every handler that can be.
pub fn optimise(program: &mut Program) {
    let settled = &mut Settled::default();
    unused::remove_unused(program);
    unused::remove_regions(program);
    clean(program, settled);
    unused::remove_unused(program);
    handlers::specialise_handlers(program, settled);
}

/// Simplifies what the CPS transform has made.
pub fn finish(program: &mut Program) {
    let settled = &mut Settled::default();
    clean(program, settled);
    // No more closures or frames will become known, so their code can move into the matches on them.
    for function in CallGraph::new(program).functions() {
        let role = &mut program.functions[function].origin.role;
        *role = if *role == Role::Dispatch { Role::Ordinary } else { *role };
    }
    clean(program, settled);
    let mut variants = variants::Variants::default();
    for _ in 0..ROUNDS {
        if !variants.round(program) {
            break;
        }
        simplify(program, settled);
    }
    clean(program, settled);
}

/// The handlers of the instances that are cells on trial and cannot stay so.
pub fn failed_trials(program: &Program) -> Vec<Span> {
    let is_on_trial = |&id: &FunctionId| matches!(program.functions[id].origin.role, Role::OnTrial(_));
    let on_trial: Vec<FunctionId> = CallGraph::new(program).functions().filter(is_on_trial).collect();
    if on_trial.is_empty() {
        return Vec::new();
    }
    let mut program = program.clone();
    program.entries.extend(&on_trial);
    unused::remove_unused(&mut program);
    simplify(&mut program, &mut Settled::default());
    let (purities, dirts) =
        (purity::Purities::new(&program, &CallGraph::new(&program)), dirt::Dirts::new(&program));
    let fails = |&id: &FunctionId| match program.functions[id].origin.role {
        Role::OnTrial(Claim::Contained) => !dirts.of(id).is_empty(),
        _ => !purities.is_pure(id),
    };
    on_trial.into_iter().filter(fails).filter_map(|id| program.functions[id].origin.span).collect()
}

fn clean(program: &mut Program, settled: &mut Settled) {
    simplify(program, settled);
    for _ in 0..ROUNDS {
        if !signatures::improve_signatures(program) {
            break;
        }
        simplify(program, settled);
    }
}
