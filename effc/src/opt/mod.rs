//! The optimiser. Every pass has a budget, so it always ends.

mod branches;
mod cells;
mod comparisons;
mod endless;
mod handlers;
mod likeness;
mod peeling;
mod purity;
mod results;
mod sharing;
mod signatures;
mod simplify;
mod stretches;
mod tails;
mod unbuilt;
mod variants;

use crate::ir::{CallGraph, DataKind, Program, Role, merge_copies, remove_regions, remove_unused};
pub use cells::choose_cells;
pub use endless::count_stranded_frames;
use simplify::{Settled, simplify};

/// How often a pass is repeated while it finds something to do.
const ROUNDS: usize = 5;

/// Simplifies the program and compiles away every handler that can be.
pub fn optimise(program: &mut Program) {
    let settled = &mut Settled::default();
    remove_unused(program);
    remove_regions(program);
    handlers::remove_empty(program);
    stretches::outline_stretches(program);
    simplify(program, settled);
    comparisons::match_on_constants(program);
    unbuilt::remove_unbuilt(program, |kind| matches!(kind, DataKind::Variant(_)));
    clean(program, settled);
    remove_unused(program);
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
    unbuilt::remove_unbuilt(program, |_| true);
    clean(program, settled);
    if tails::gather_calls(program) {
        simplify(program, settled);
    }
    let mut variants = variants::Variants::default();
    if repeat(program, settled, |program| variants.round(program)) {
        clean(program, settled);
    }
    if peeling::peel_leaves(program) {
        simplify(program, settled);
    }
    sharing::share_values(program);
    tails::share_tails(program);
}

fn clean(program: &mut Program, settled: &mut Settled) {
    simplify(program, settled);
    repeat(program, settled, |program| {
        let merged = branches::merge_branches(program) | merge_copies(program);
        merged | signatures::improve_signatures(program) | results::narrow_results(program)
    });
}

/// Runs a pass, and then the simplifier, while the pass changes something. Gives whether it ever did.
fn repeat(program: &mut Program, settled: &mut Settled, mut pass: impl FnMut(&mut Program) -> bool) -> bool {
    let mut rounds = 0;
    while rounds < ROUNDS && pass(program) {
        simplify(program, settled);
        rounds += 1;
    }
    rounds > 0
}

/// Drops the `items` whose places are not `kept`.
fn keep<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}
