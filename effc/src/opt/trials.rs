//! Decides whether the instances that lowering has made cells on trial can stay so.

use super::purity::Purities;
use super::simplify::{Settled, simplify};
use crate::ir::remove_unused;
use crate::ir::{CallGraph, Claim, Dirts, FunctionId, Program, Role};
use crate::source::Span;

/// The handlers of those that cannot.
pub fn failed_trials(program: &Program) -> Vec<Span> {
    let is_on_trial = |&id: &FunctionId| matches!(program.functions[id].origin.role, Role::OnTrial(_));
    let on_trial: Vec<FunctionId> = CallGraph::new(program).functions().filter(is_on_trial).collect();
    if on_trial.is_empty() {
        return Vec::new();
    }
    let mut program = program.clone();
    program.entries.extend(&on_trial);
    remove_unused(&mut program);
    simplify(&mut program, &mut Settled::default());
    let purities = Purities::new(&program, &CallGraph::new(&program));
    let dirts = Dirts::new(&program);
    let fails = |&id: &FunctionId| match program.functions[id].origin.role {
        Role::OnTrial(Claim::Contained) => !dirts.of(id).is_empty(),
        _ => !purities.is_pure(id),
    };
    on_trial.into_iter().filter(fails).filter_map(|id| program.functions[id].origin.span).collect()
}
