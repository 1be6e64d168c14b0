//! The simplifier: inlining, constant folding, case of known constructor, and dead code.

mod dead;
mod fold;
mod forward;
mod inlining;
mod joins;

use std::hash::{Hash, Hasher};

use super::purity::Purities;
use crate::collections::FxHashMap;
use crate::declarations::Purity;
use crate::ir::*;
pub use dead::remove_dead_code;
use inlining::Inlining;

/// The most times that one function, or the whole program, is gone over before it is left as it is.
const FUNCTION_BUDGET: usize = 12;
const PROGRAM_BUDGET: usize = 6;

pub struct Simplifier {
    inlining: Inlining,
    pub purities: Purities,
}

/// The functions that simplifying would leave as they are, each with a digest of what that depends on.
#[derive(Default)]
pub struct Settled(FxHashMap<FunctionId, u64>);

/// Simplifies every function, callees first, until nothing more is inlined.
pub fn simplify(program: &mut Program, settled: &mut Settled) {
    for _ in 0..PROGRAM_BUDGET {
        let graph = CallGraph::new(program);
        let (mut simplifier, mut any_changed) = (Simplifier::new(program, &graph), false);
        for id in graph.components().into_iter().flat_map(|component| component.into_iter().rev()) {
            if settled.0.get(&id) == Some(&simplifier.digest(program, id)) {
                continue;
            }
            if simplifier.function(program, id, None) {
                any_changed = true;
            } else {
                settled.0.insert(id, simplifier.digest(program, id));
            }
        }
        if !any_changed {
            break;
        }
    }
    verify(program, "simplification");
}

impl Simplifier {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        Simplifier { inlining: Inlining::new(program, graph), purities: Purities::new(program, graph) }
    }

    fn digest(&self, program: &Program, id: FunctionId) -> u64 {
        let (function, mut hasher) = (&program.functions[id], rustc_hash::FxHasher::default());
        (&function.params, &function.body, function.origin.role).hash(&mut hasher);
        for expr in function.body.exprs() {
            self.purities.of(expr).cmp(&Purity::Reads).hash(&mut hasher);
            self.inlining.digest(program, id, expr, &mut hasher);
        }
        hasher.finish()
    }

    /// Simplifies one function, and gives whether it changed much. Calls that receive the parameter
    /// `expose` are inlined, so that all the uses of that parameter can be seen.
    pub fn function(&mut self, program: &mut Program, id: FunctionId, expose: Option<usize>) -> bool {
        let (size, mut any_inlined) = (program.functions[id].body.size(), false);
        for left in (0..FUNCTION_BUDGET).rev() {
            let (mut function, inlined) = forward::forward(program, &mut self.inlining, id, expose);
            remove_dead_code(&mut function, &self.purities);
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
