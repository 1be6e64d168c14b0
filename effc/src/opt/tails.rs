//! Writes once what several branches of a function have in common. Patterns that fail alike, and the clauses
//! that pass exceptions on, repeat a lot.

use la_arena::{Arena, RawIdx};

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

/// In statements. It takes too long to compare larger blocks, and they are seldom equal.
const LARGEST_COMPARED: usize = 60;
/// A branch that jumps cannot be cut out of a long function, so no new join is around more statements than these.
const LARGEST_JOIN: usize = 130;
/// A join point pays if it saves this much [weight], and each jump is this much lighter than what it stands for.
const LEAST_SAVED: usize = 7;
const LEAST_SAVED_AT_JUMP: usize = 6;

/// A block with its variables numbered in order, and their types. The free ones come first.
type Pattern = (Block, Vec<Ty>);
/// A pattern, and the free variables that it is about.
type Code = (Pattern, Vec<Var>);

/// What equal blocks have in common, and is much cheaper to find than their [`code`].
fn outline(block: &Block) -> (usize, usize) {
    (block.size(), weight(block))
}

fn code(locals: &Arena<Local>, mut block: Block) -> Code {
    let (free, mut vars) = (block.free_vars(), FxHashSet::default());
    block.for_each_use(&mut |var| vars.put_all(free.get(&var).copied()));
    let free = vars.iter().copied().gather();
    block.rename(&mut |var| Var::from_raw(RawIdx::from_u32(vars.insert_full(var).0 as u32)));
    block.renumber_labels();
    ((block, vars.iter().map(|&var| locals[var].ty).gather()), free)
}

/// Takes what is common out of the matches on exits, and out of the branches that all do the same. Gives whether
/// there was any. The simplifier should follow.
pub fn merge_branches(program: &mut Program) -> bool {
    let mut changed = false;
    for id in CallGraph::new(program).functions() {
        let (Function { locals, body, .. }, types) = (&mut program.functions[id], &program.types);
        body.for_each_block_mut(&mut |block| {
            if matches!(block.tail, Tail::Match(var, ..) if types.kind(locals[var].ty) == Some(DataKind::Exits)) {
                while hoist(locals, block) {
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
fn hoist(locals: &Arena<Local>, block: &mut Block) -> bool {
    let first = |branch: &Block| {
        let statement = branch.statements.first().filter(|it| it.falls_through())?;
        let alone = Block { statements: vec![statement.clone()], tail: Tail::Unreachable };
        (alone.size() <= LARGEST_COMPARED).then(|| code(locals, alone))
    };
    let mut branches = block.tail.branches_mut();
    branches.retain(|branch| **branch != Block::default());
    let [one, others @ ..] = &mut branches[..] else { return false };
    let wanted = first(one);
    if others.is_empty() || wanted.is_none() || others.iter().any(|it| first(it) != wanted) {
        return false;
    }
    let statement = one.statements.remove(0);
    for branch in others {
        let own = branch.statements.remove(0);
        let place = |var| own.bound().iter().position(|&it| it == var);
        branch.rename(&mut |var| place(var).map_or(var, |place| statement.bound()[place]));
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
            alike.entry(code(locals, body.clone())).or_insert((body, Vec::new())).1.push(arm.variant);
        }
    }
    let chosen = match default {
        Some(default) => alike.remove(&code(locals, (**default).clone())),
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
    let wanted = code(locals, (*first).clone());
    others.iter().all(|other| code(locals, (*other).clone()) == wanted).then_some(first)
}

/// Makes a join point of each end of a block that is repeated, with parameters for the variables that differ. The simplifier would undo some.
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
    let builds_list = matches!(block.tail.expr(), Some(Expr::Construct(ty, CONS, _)) if matches!(types[*ty], Type::List(_)));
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

/// About the number of words in its Rust.
fn weight(block: &Block) -> usize {
    let own = match &block.tail {
        Tail::Return(expr) => weight_of_expr(expr),
        Tail::Jump(_, args) => args.len(),
        Tail::Match(_, arms, _) => arms.iter().map(|arm| arm.fields.len()).sum(),
        _ => 0,
    };
    let branches = block.tail.branches().into_iter().map(|branch| 2 + weight(branch));
    own + block.statements.iter().map(weight_of_statement).chain(branches).sum::<usize>()
}

fn weight_of_statement(statement: &Statement) -> usize {
    match statement {
        Statement::Let(_, expr) => weight_of_expr(expr),
        Statement::Unpack(fields, _) => 1 + fields.len(),
        Statement::Join { params, body, .. } => 1 + params.len() + weight(body),
    }
}

fn weight_of_expr(expr: &Expr) -> usize {
    if let Expr::Atom(_) = expr { 0 } else { 1 + expr.args().len() }
}

/// By how much a join point with so many `params` makes the code lighter, in place of `count` ends of this `weight`.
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
