//! Finds handlers that are alternatives for one large computation, as a real logger and a silent one are.
//! Specialising would copy it for each. Where it costs only a call for each operation, they are left in place.

use super::direct::Shared;
use super::reach::Reach;
use crate::collections::{FxHashSet, Gather};
use crate::ir::*;

/// In statements. Less code than this is cheap to copy, and more likely to be a loop.
const SMALLEST: usize = 400;

/// Those of the handlers that are `ready` to be specialised, and should not be.
pub fn rivals(
    program: &Program,
    graph: &CallGraph,
    dirts: &Dirts,
    shared: &Shared,
    ready: &[(HandlerId, Reach)],
) -> Vec<HandlerId> {
    let is_large = |(id, reach): &&(HandlerId, Reach)| {
        program.handlers[*id].is_direct() && reach.size(program) >= SMALLEST
    };
    let large: Vec<_> = ready.iter().filter(is_large).gather();
    if large.len() < 2 {
        return Vec::new();
    }
    let handlers = graph.handlers(program);
    let unwinding = dirts.unwinding(program, &handlers);
    // Handlers with the same code share their copies.
    let code = |id: HandlerId| {
        Vec::from_iter(program.handlers[id].clauses.iter().map(|it| shared.originals[&it.function]))
    };
    let overlap = |ours: &Reach, theirs: &Reach| -> usize {
        let theirs: FxHashSet<FunctionId> = theirs.functions.iter().map(|(function, _)| *function).gather();
        let both = ours.functions.iter().filter(|(function, _)| theirs.contains(function));
        both.map(|(function, _)| program.functions[*function].body.size()).sum()
    };
    // One that is left keeps a handler around it from being specialised, if operations pass between them.
    let is_in_the_way = |id: HandlerId| {
        let install = Expr::Effect(Effect::Handle(id), Vec::new());
        let passing = dirts.of_expr(program, &install);
        let receivers = handlers
            .iter()
            .map(|&it| &program.handlers[it])
            .filter(|it| !it.operations().is_disjoint(&passing));
        let inside =
            reach(&Vec::from_iter(receivers.map(|it| it.body)), |function| graph.callees[&function].clone());
        inside
            .keys()
            .any(|&function| program.functions[function].body.any_expr(|expr| expr.handler() == Some(id)))
    };
    let has_rival = |(id, ours): &&&(HandlerId, Reach)| {
        program.handlers[*id].operations().is_disjoint(&unwinding)
            && large
                .iter()
                .any(|(other, theirs)| code(*other) != code(*id) && overlap(ours, theirs) >= SMALLEST)
            && !is_in_the_way(*id)
    };
    large.iter().filter(has_rival).map(|(id, _)| *id).gather()
}
