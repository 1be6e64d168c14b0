//! Writes once what several branches of a function have in common. Patterns that fail alike, and the clauses
//! that pass exceptions on, repeat a lot.

use la_arena::{Arena, RawIdx};

use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::*;

/// In statements. It takes too long to compare larger blocks, and they are seldom equal.
const LARGEST_COMPARED: usize = 60;
/// A branch that jumps cannot be cut out of a long function, so no new join is around more statements than these.
const LARGEST_JOIN: usize = 100;
/// A join point pays if it saves so many operations and operands.
const LEAST_SAVED: usize = 8;

/// A block without the names of what it binds, and the types of those variables.
type Code = (Block, Vec<Ty>);

/// What equal blocks have in common, and is much cheaper to find than their [`code`].
fn outline(block: &Block) -> (usize, usize) {
    (block.size(), weight(block))
}

fn code(locals: &Arena<Local>, block: &Block) -> Code {
    let (mut block, free, mut numbers, mut types) =
        (block.clone(), block.free_vars(), FxHashMap::default(), Vec::new());
    block.rename(&mut |var| match free.contains(&var) {
        true => var,
        false => *numbers.entry(var).or_insert_with(|| {
            types.push(locals[var].ty);
            Var::from_raw(RawIdx::from_u32((locals.len() + types.len()) as u32))
        }),
    });
    block.renumber_labels();
    (block, types)
}

/// Takes what is common out of the matches on exits, and out of the branches that all do the same. Gives whether
/// there was any. The simplifier should follow.
pub fn merge_branches(program: &mut Program) -> bool {
    let mut changed = false;
    for id in CallGraph::new(program).functions() {
        let (Function { locals, body, .. }, types) = (&mut program.functions[id], &program.types);
        body.for_each_block_mut(&mut |block| {
            if matches!(block.tail, Tail::Match(var, ..) if types.kind(locals[var].ty) == Some(DataKind::Exits)) {
                while hoist(block) {
                    changed = true;
                }
                changed |= merge_arms(locals, &mut block.tail);
            }
            if let Some(only) = only_branch(locals, &block.tail).cloned() {
                block.end_with(only);
                changed = true;
            }
        });
    }
    verify(program, "merging branches");
    changed
}

/// Moves a statement that starts every branch in front of them. That keeps the subject alive for longer, which
/// only an exit can afford.
fn hoist(block: &mut Block) -> bool {
    fn first(branch: &Block) -> Option<&Expr> {
        branch.statements.first()?.expr()
    }
    let branches = block.tail.branches();
    if branches.len() < 2
        || first(branches[0]).is_none()
        || branches.iter().any(|it| first(it) != first(branches[0]))
    {
        return false;
    }
    let statement = branches[0].statements[0].clone();
    for branch in block.tail.branches_mut() {
        let own = branch.statements.remove(0).bound()[0];
        branch.rename(&mut |var| if var == own { statement.bound()[0] } else { var });
    }
    block.statements.push(statement);
    true
}

/// Makes one default of the arms that only put their subject together again, and do the same with it.
fn merge_arms(locals: &Arena<Local>, tail: &mut Tail) -> bool {
    let Tail::Match(subject, arms, default) = tail else { return false };
    let mut alike: FxHashMap<Code, (Block, Vec<usize>)> = FxHashMap::default();
    for arm in arms.iter().filter(|arm| arm.body.size() <= LARGEST_COMPARED) {
        let (mut body, whole) =
            (arm.body.clone(), Expr::Construct(locals[*subject].ty, arm.variant, atoms(&arm.fields)));
        body.for_each_expr_mut(&mut |expr| {
            if *expr == whole {
                *expr = Expr::Atom((*subject).into());
            }
        });
        if arm.fields.iter().all(|&field| body.uses(field) == 0) {
            alike.entry(code(locals, &body)).or_insert((body, Vec::new())).1.push(arm.variant);
        }
    }
    let chosen = match default {
        Some(default) => alike.remove(&code(locals, default)),
        None => alike.into_values().filter(|(_, variants)| variants.len() > 1).max_by_key(|it| it.1.len()),
    };
    let Some((body, variants)) = chosen else { return false };
    arms.retain(|arm| !variants.contains(&arm.variant));
    *default = Some(Box::new(body));
    true
}

/// The code of every branch, if they are all the same.
fn only_branch<'t>(locals: &Arena<Local>, tail: &'t Tail) -> Option<&'t Block> {
    let branches = tail.branches();
    let (first, others) = branches.split_first()?;
    let is_read = |arm: &Arm| arm.fields.iter().any(|&field| arm.body.uses(field) > 0);
    if others.is_empty() {
        return Some(*first).filter(|_| !matches!(tail, Tail::Match(_, arms, _) if arms.iter().any(is_read)));
    }
    let is_similar = |other: &&Block| other.statements.len() == first.statements.len();
    if !others.iter().all(is_similar)
        || first.size() > LARGEST_COMPARED
        || others.iter().any(|other| outline(other) != outline(first))
    {
        return None;
    }
    let wanted = code(locals, first);
    others.iter().all(|other| code(locals, other) == wanted).then_some(first)
}

/// Makes a join point of each block that is repeated, largest first. The simplifier would undo some.
pub fn share_tails(program: &mut Program) {
    for id in CallGraph::new(program).functions() {
        share_in(&mut program.functions[id]);
    }
    verify(program, "sharing tails");
}

fn share_in(function: &mut Function) {
    let mut b = Builder::extending(function);
    let mut pending = vec![&mut function.body];
    while let Some(block) = pending.pop() {
        if block.size() <= LARGEST_JOIN {
            share_within(&mut b, block);
            continue;
        }
        for statement in &mut block.statements {
            pending.put_all(if let Statement::Join { body, .. } = statement { Some(body) } else { None });
        }
        pending.put_all(block.tail.branches_mut());
    }
}

fn share_within(b: &mut Builder, body: &mut Block) {
    let mut counts: FxHashMap<Code, usize> = FxHashMap::default();
    let mut similar: FxHashMap<_, Vec<&Block>> = FxHashMap::default();
    for branch in body.blocks().flat_map(|block| block.tail.branches()) {
        similar.entry(outline(branch)).or_default().push(branch);
    }
    similar.retain(|&(size, _), branches| size <= LARGEST_COMPARED && pays(branches[0], branches.len()));
    for branch in similar.into_values().flatten() {
        *counts.entry(code(&b.locals, branch)).or_default() += 1;
    }
    counts.retain(|(block, _), count| pays(block, *count));
    counts.arrange_by(|(block, _), _| std::cmp::Reverse(weight(block)));
    for wanted in counts.into_keys() {
        let label = b.label();
        let is_wanted = |it: &Block| outline(it) == outline(&wanted.0) && code(&b.locals, it) == wanted;
        // Some may have been inside a larger one.
        let branches = body.blocks().flat_map(|block| block.tail.branches());
        let count = branches.filter(|it| is_wanted(it)).count();
        if pays(&wanted.0, count) {
            let mut shared = Block::default();
            body.for_each_block_mut(&mut |block| {
                for branch in block.tail.branches_mut().into_iter().filter(|it| is_wanted(it)) {
                    shared = std::mem::replace(branch, Tail::Jump(label, Vec::new()).into());
                }
            });
            enclose(body, Point { label, params: Vec::new(), count, rest: shared });
        }
    }
}

fn weight(block: &Block) -> usize {
    let is_moved = |expr: &&Expr| matches!(expr, Expr::Atom(_));
    block.blocks().count() - 1
        + block.exprs().filter(|it| !is_moved(it)).map(|it| 1 + it.args().len()).sum::<usize>()
}

fn pays(block: &Block, count: usize) -> bool {
    weight(block) > 2 && count.saturating_sub(1) * weight(block) >= LEAST_SAVED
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

/// Makes one call of the tail calls to a function that is called nowhere else, so that the simplifier can move it there.
pub fn gather_calls(program: &mut Program) -> bool {
    let (graph, mut changed) = (CallGraph::new(program), false);
    let mut mentions: FxHashMap<FunctionId, usize> = FxHashMap::default();
    graph.callees.values().flatten().for_each(|&callee| *mentions.entry(callee).or_default() += 1);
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
