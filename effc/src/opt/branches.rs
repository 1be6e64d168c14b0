//! Takes out of a branch what all its arms have in common. The clauses that pass exceptions on repeat a lot.

use la_arena::Arena;

use super::likeness::{Code, code, weight};
use crate::collections::FxHashMap;
use crate::ir::*;

/// In statements. It takes too long to compare larger blocks, and they are seldom equal.
const LARGEST_COMPARED: usize = 60;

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

/// What equal blocks have in common, and is much cheaper to find than their [`code`].
fn outline(block: &Block) -> (usize, usize) {
    (block.size(), weight(block))
}
