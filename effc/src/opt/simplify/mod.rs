//! The simplifier: inlining, constant folding, case of known constructor, and dead code.

mod dead;
mod fold;
mod forward;
mod inlining;
mod joins;

use super::purity::Purities;
use crate::ir::*;
use inlining::Inlining;

/// The most times that one function, or the whole program, is gone over before it is left as it is.
const FUNCTION_BUDGET: usize = 12;
const PROGRAM_BUDGET: usize = 6;

pub struct Simplifier {
    inlining: Inlining,
    pub purities: Purities,
}

/// Simplifies every function, callees first, until nothing more is inlined.
pub fn simplify(program: &mut Program) {
    for _ in 0..PROGRAM_BUDGET {
        let graph = CallGraph::new(program);
        let (mut simplifier, mut changed) = (Simplifier::new(program, &graph), false);
        for id in graph.components().into_iter().flat_map(|component| component.into_iter().rev()) {
            changed |= simplifier.function(program, id, None);
        }
        if !changed {
            break;
        }
    }
    verify(program, "simplification");
}

impl Simplifier {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        Simplifier { inlining: Inlining::new(program, graph), purities: Purities::new(program, graph) }
    }

    /// Simplifies one function, and gives whether it changed much. Calls that receive the parameter
    /// `expose` are inlined, so that all the uses of that parameter can be seen.
    pub fn function(&mut self, program: &mut Program, id: FunctionId, expose: Option<usize>) -> bool {
        let (size, mut any_inlined) = (program.functions[id].body.size(), false);
        for left in (0..FUNCTION_BUDGET).rev() {
            let (mut function, inlined) = forward::forward(program, &mut self.inlining, id, expose);
            dead::remove_dead_code(&mut function, &self.purities);
            let rearranged = left > 0 && joins::rearrange_joins(&program.types, &mut function);
            program.functions[id] = function;
            any_inlined |= inlined;
            if !rearranged {
                break;
            }
        }
        self.inlining.summarise(program, id);
        any_inlined || program.functions[id].body.size() < size
    }
}
