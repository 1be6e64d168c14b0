//! Writes once the code that several branches of a function end in, as patterns that fail alike do.

use super::likeness::{Pattern, code, weight, weight_of_statement};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::*;

/// A branch that jumps cannot be cut out of a long function, so no new join is around more statements than these.
const LARGEST_JOIN: usize = 130;
/// A join point pays if it saves this much [weight], and each jump is this much lighter than what it stands for.
const LEAST_SAVED: usize = 7;
const LEAST_SAVED_AT_JUMP: usize = 6;

/// Makes a join point of each end of a block that is repeated, with parameters for the variables that differ.
/// The simplifier would undo some.
pub fn share_tails(program: &mut Program) {
    for id in CallGraph::new(program).functions() {
        share_in(&program.types, &mut program.functions[id]);
    }
    verify(program, "sharing tails");
}

fn share_in(types: &Types, function: &mut Function) {
    let mut b = Builder::extending(function);
    let mut pending = vec![&mut function.body];
    while let Some(block) = pending.pop() {
        if block.size() <= LARGEST_JOIN {
            while share_best(types, &mut b, block) {}
            continue;
        }
        for statement in &mut block.statements {
            pending.put_all(if let Statement::Join { body, .. } = statement { Some(body) } else { None });
        }
        pending.put_all(block.tail.branches_mut());
    }
    function.locals = b.locals;
}

/// The statements of a block from `start` on, and its tail. Blocks are counted from the inside out.
struct End {
    block: usize,
    start: usize,
    free: Vec<Var>,
}

/// The items that go in front of the result of a call stay with it, since the emitter makes a loop of those.
fn last_start(types: &Types, block: &Block) -> usize {
    let builds_list = match block.tail.expr() {
        Some(Expr::Construct(ty, CONS, _)) => matches!(types[*ty], Type::List(_)),
        _ => false,
    };
    let call = block.statements.iter().rposition(|it| matches!(it.expr(), Some(Expr::Call(..))));
    call.filter(|_| builds_list).unwrap_or(block.statements.len())
}

/// Shares the end that saves the most. Gives whether any pays.
fn share_best(types: &Types, b: &mut Builder, body: &mut Block) -> bool {
    let each_end = |body: &mut Block, visit: &mut dyn FnMut(usize, usize, &Block, usize)| {
        let mut index = 0;
        body.for_each_block_mut(&mut |block| {
            let mut weight = weight(block);
            for start in 0..=last_start(types, block) {
                visit(index, start, block, weight);
                weight -= block.statements.get(start).map_or(0, weight_of_statement);
            }
            index += 1;
        });
    };
    let mut counts: FxHashMap<usize, usize> = FxHashMap::default();
    each_end(body, &mut |_, _, _, weight| *counts.entry(weight).or_default() += 1);
    let mut alike: FxHashMap<Pattern, Vec<End>> = FxHashMap::default();
    each_end(body, &mut |index, start, block, weight| {
        if saving(weight, counts[&weight], 0) >= LEAST_SAVED {
            let end = Block { statements: block.statements[start..].to_vec(), tail: block.tail.clone() };
            let (pattern, free) = code(&b.locals, end);
            alike.entry(pattern).or_default().push(End { block: index, start, free });
        }
    });
    let differing = |ends: &[End]| -> Vec<usize> {
        let differs = |&place: &usize| ends.iter().any(|end| end.free[place] != ends[0].free[place]);
        (0..ends[0].free.len()).filter(differs).gather()
    };
    let savings =
        alike.iter().map(|((end, _), ends)| (saving(weight(end), ends.len(), differing(ends).len()), ends));
    let Some((_, ends)) = savings.filter(|it| it.0 >= LEAST_SAVED).max_by_key(|it| it.0) else {
        return false;
    };
    let (places, label, mut index, mut rest) = (differing(ends), b.label(), 0, Block::default());
    body.for_each_block_mut(&mut |block| {
        if let Some(end) = ends.iter().find(|end| end.block == index) {
            let jump = Tail::Jump(label, places.iter().map(|&place| end.free[place].into()).gather());
            let statements = block.statements.split_off(end.start);
            rest = Block { statements, tail: std::mem::replace(&mut block.tail, jump) };
        }
        index += 1;
    });
    // A parameter has a name only if that is right for every jump.
    let mut params = FxHashMap::default();
    for place in places {
        let last = ends[ends.len() - 1].free[place];
        let Local { name, ty } = b.locals[last].clone();
        let name =
            name.filter(|name| ends.iter().all(|end| b.locals[end.free[place]].name.as_ref() == Some(name)));
        params.insert(last, b.locals.alloc(Local { name, ty }));
    }
    rest.rename(&mut |var| params.get(&var).copied().unwrap_or(var));
    enclose(body, Point { label, params: params.into_values().gather(), count: ends.len(), rest });
    true
}

/// By how much a join point with so many `params` is lighter than `count` ends of this `weight`.
fn saving(weight: usize, count: usize, params: usize) -> usize {
    let saved = ((count - 1) * weight).saturating_sub((count + 1) * (params + 1));
    if weight >= params + LEAST_SAVED_AT_JUMP { saved } else { 0 }
}

/// A join point that is yet to be bound, with the number of jumps to it and the code that follows it.
struct Point {
    label: Label,
    params: Vec<Var>,
    count: usize,
    rest: Block,
}

/// Binds the `point` around the smallest part of `block` that has all the jumps to it.
fn enclose(block: &mut Block, point: Point) {
    let Point { label, count, .. } = point;
    let jumps = |block: &Block| block.jumps_to(label).count();
    let first =
        block.statements.iter().position(|it| matches!(it, Statement::Join { body, .. } if jumps(body) > 0));
    let inner = match first.map(|index| &mut block.statements[index]) {
        Some(Statement::Join { body, .. }) => vec![body],
        _ => block.tail.branches_mut(),
    };
    if let Some(inner) = inner.into_iter().find(|inner| jumps(inner) == count) {
        return enclose(inner, point);
    }
    let statements = block.statements.split_off(first.unwrap_or(block.statements.len()));
    let body = Block { statements, tail: std::mem::take(&mut block.tail) };
    block.statements.push(Statement::Join { label, params: point.params, body });
    block.end_with(point.rest);
}

/// Makes one call of the tail calls to a function that is called nowhere else, so that the simplifier can
/// move it there.
pub fn gather_calls(program: &mut Program) -> bool {
    let (graph, mut changed) = (CallGraph::new(program), false);
    let mentions = graph.mentions();
    for id in graph.functions() {
        let mut calls: FxHashMap<FunctionId, usize> = FxHashMap::default();
        for expr in program.functions[id].body.returns() {
            if let Expr::Call(callee, _) = expr {
                *calls.entry(*callee).or_default() += 1;
            }
        }
        calls.retain(|callee, count| *count > 1 && *count == mentions[callee] && *callee != id);
        for (callee, count) in calls {
            if program.functions[id].body.size() + program.functions[callee].body.size() > LARGEST_JOIN {
                continue;
            }
            let mut b = Builder::extending(&program.functions[id]);
            let Function { locals, params, .. } = &program.functions[callee];
            let params: Vec<Var> = params.iter().map(|&param| b.locals.alloc(locals[param].clone())).gather();
            let (label, function) = (b.label(), &mut program.functions[id]);
            function.body.for_each_block_mut(&mut |block| match &mut block.tail {
                Tail::Return(Expr::Call(to, args)) if *to == callee => {
                    block.tail = Tail::Jump(label, std::mem::take(args))
                }
                _ => {}
            });
            let call = Tail::call(callee, atoms(&params)).into();
            enclose(&mut function.body, Point { label, params, count, rest: call });
            (function.locals, changed) = (b.locals, true);
        }
    }
    verify(program, "gathering calls");
    changed
}
