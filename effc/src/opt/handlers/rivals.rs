//! Finds handlers that are alternatives for one large computation, as a real logger and a silent one are, or the
//! strategies of a search. Specialising would copy it for each. Where that would gain little, they are left in place.
//! In a program that has grown out of proportion, so is any handler that would copy much.

use super::direct::Shared;
use super::reach::Reach;
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::ir::*;

/// The statements that a handler must have in common with the others, counted once for each of those. Less code
/// than this is cheap to copy, and more likely to be a loop.
const SMALLEST: usize = 400;
/// What a handler may still copy in a program that has grown out of proportion.
const LITTLE: usize = 40;

/// Those of the handlers that are `ready` to be specialised, and should not be.
pub fn rivals(
    program: &Program,
    graph: &CallGraph,
    dirts: &Dirts,
    shared: &Shared,
    ready: &[(HandlerId, Reach)],
) -> Vec<HandlerId> {
    // Even several copies of less than this are cheap.
    let large: Vec<_> = ready.iter().filter(|(_, reach)| reach.size(program) >= SMALLEST / 2).gather();
    if large.len() < 2 {
        return Vec::new();
    }
    let handlers = graph.handlers(program);
    let unwinding = dirts.unwinding(program, &handlers);
    // Direct handlers with the same code share their copies. One handler that captures is not its own alternative.
    let differ = |ours: &Handler, theirs: &Handler| {
        let code = |handler: &Handler| {
            Vec::from_iter(handler.clauses.iter().map(|it| shared.originals[&it.function]))
        };
        match (ours.is_direct(), theirs.is_direct()) {
            (true, true) => code(ours) != code(theirs),
            (false, false) => ours.span != theirs.span,
            _ => false,
        }
    };
    let overlap = |ours: &Reach, theirs: &Reach| -> usize {
        let theirs: FxHashSet<FunctionId> = theirs.functions.iter().map(|(function, _)| *function).gather();
        let both = ours.functions.iter().filter(|(function, _)| theirs.contains(function));
        both.map(|(function, _)| program.functions[*function].body.size()).sum()
    };
    // One that is left keeps a handler around it from being specialised, if operations pass between them. That costs
    // little if the outer one only resumes, and one that only exits is specialised across it.
    let must_go = |it: &Handler| !it.is_direct() || it.outcome().exit.is_some() && !it.state.is_empty();
    let is_in_the_way = |id: HandlerId| {
        let install = Expr::Effect(Effect::Handle(id), Vec::new());
        let passing = dirts.of_expr(program, &install);
        let receivers = handlers
            .iter()
            .map(|&it| &program.handlers[it])
            .filter(|it| must_go(it) && !it.operations().is_disjoint(&passing));
        let inside =
            reach(&Vec::from_iter(receivers.map(|it| it.body)), |function| graph.callees[&function].clone());
        inside
            .keys()
            .any(|&function| program.functions[function].body.any_expr(|expr| expr.handler() == Some(id)))
    };
    let has_rival = |(id, ours): &&&(HandlerId, Reach)| {
        let handler = &program.handlers[*id];
        let others = large.iter().filter(|(other, _)| differ(handler, &program.handlers[*other]));
        let is_repeated = || others.map(|(_, theirs)| overlap(ours, theirs)).sum::<usize>() >= SMALLEST;
        // Code that takes a continuation anyway loses least. Other code must not come to need one.
        match handler.is_direct() {
            true => handler.operations().is_disjoint(&unwinding) && is_repeated() && !is_in_the_way(*id),
            false => is_repeated(),
        }
    };
    large.iter().filter(has_rival).map(|(id, _)| *id).gather()
}

/// Those of the handlers that are `ready` which reach more than a little code that is called from elsewhere too.
pub fn copiers(program: &Program, graph: &CallGraph, ready: &[(HandlerId, Reach)]) -> Vec<HandlerId> {
    let mentions = graph.mentions();
    let copies_much = |(id, ours): &&(HandlerId, Reach)| {
        let mut inside: FxHashMap<FunctionId, usize> = ours.functions.iter().map(|(it, _)| (*it, 0)).gather();
        for function in Vec::from_iter(inside.keys().copied()) {
            graph.callees[&function]
                .iter()
                .for_each(|it| inside.get_mut(it).into_iter().for_each(|count| *count += 1));
        }
        let is_needed = |it: &&FunctionId| **it != program.handlers[*id].body && inside[*it] < mentions[*it];
        let callees = |it| graph.callees[&it].iter().copied().filter(|it| inside.contains_key(it)).gather();
        let needed = reach(&Vec::from_iter(inside.keys().filter(is_needed).copied()), callees);
        needed.keys().map(|&it| program.functions[it].body.size()).sum::<usize>() > LITTLE
    };
    ready.iter().filter(copies_much).map(|(id, _)| *id).gather()
}
