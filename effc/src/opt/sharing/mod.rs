//! Avoids building a value that is already there, or that is not needed. These passes hide constructors
//! from the simplifier, so they run last.

mod constants;
mod matched;
mod sunk;

use super::purity::Purities;
use super::simplify::remove_dead_code;
use crate::ir::{CallGraph, Program, verify};

pub fn share_values(program: &mut Program) {
    let graph = CallGraph::new(program);
    let (purities, repeated) = (Purities::new(program, &graph), graph.repeated(program));
    let mut constants = constants::Constants::default();
    for id in graph.functions() {
        let reused = matched::reuse_matched(&program.types, &mut program.functions[id]);
        let hoisted = repeated.contains(&id) && constants.hoist(program, id);
        if reused || hoisted {
            remove_dead_code(&mut program.functions[id], &purities);
        }
        sunk::sink_constructors(&mut program.functions[id].body);
    }
    constants.define(program, &graph);
    verify(program, "sharing values");
}
