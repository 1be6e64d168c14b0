//! Fills in what is live where. A tail call sets all of its target's parameters, so nothing is live
//! around a loop and one backward pass is enough.

use crate::collections::{Fill, FxHashMap, Gather};
use crate::emit::tree::{Action, Block, Function, Live, Tail};
use crate::ir::{Atom, Expr, FunctionId, Label};

pub fn annotate(id: FunctionId, function: &mut Function) {
    forget_idle_params(id, function);
    annotate_block(id, &mut function.body, &mut FxHashMap::default());
}

/// A parameter that is only ever passed to itself is dead, and a jump does not set a dead one.
fn forget_idle_params(id: FunctionId, function: &mut Function) {
    let mut uses = function.body.count_uses();
    let kept = |block: &Block| match &block.tail {
        Tail::Continue(target, atoms) if *target == id => {
            (0..atoms.len()).filter(|position| atoms[*position] == function.params[*position].into()).gather()
        }
        _ => Vec::new(),
    };
    for position in function.body.all().flat_map(kept) {
        uses.entry(function.params[position]).and_modify(|count| *count -= 1);
    }
    function.body.for_each_mut(&mut |block| {
        if let Tail::Continue(_, atoms) = &mut block.tail {
            let idle = atoms.iter_mut().filter(|atom| atom.as_var().is_some_and(|var| uses[&var] == 0));
            idle.for_each(|atom| *atom = Atom::UNIT);
        }
    });
}

/// `joins` has what a jump to each label keeps alive.
fn annotate_block(id: FunctionId, block: &mut Block, joins: &mut FxHashMap<Label, Live>) {
    let mut live = annotate_tail(id, &mut block.tail, joins);
    for statement in block.statements.iter_mut().rev() {
        statement.calls_after = live.calls;
        statement.dying.clear();
        if let Action::Join { after, .. } = &mut statement.action {
            *after = live.clone();
        }
        statement.dying.extend(statement.action.binds().iter().filter(|var| !live.vars.remove(var)));
        statement.dying.put_all(statement.action.uses().into_iter().filter(|var| live.vars.insert(*var)));
        match &mut statement.action {
            Action::Join { label, body, .. } => {
                live.labels.insert(*label);
                joins.insert(*label, live);
                annotate_block(id, body, joins);
                joins.remove(label);
                live = body.live.clone();
                live.labels.remove(label);
            }
            Action::Let(_, Expr::Call(..)) => live.calls = true,
            _ => {}
        }
    }
    block.live = live;
}

fn annotate_tail(id: FunctionId, tail: &mut Tail, joins: &mut FxHashMap<Label, Live>) -> Live {
    let mut live = match tail {
        Tail::Jump(label, _) => joins[&*label].clone(),
        Tail::Return(expr) => Live { calls: matches!(expr, Expr::Call(..)), ..Live::default() },
        // Going round its own loop drops all that a function has, but another member of its
        // group runs with its parameters still in scope.
        Tail::Continue(target, _) => Live { calls: *target != id, ..Live::default() },
        _ => Live::default(),
    };
    live.vars.put_all(tail.uses());
    for branch in tail.branches_mut() {
        annotate_block(id, branch, joins);
        live.vars.extend(&branch.live.vars);
        live.labels.extend(&branch.live.labels);
        live.calls |= branch.live.calls;
    }
    if let Tail::Match(_, arms, _) = tail {
        for field in arms.iter().flat_map(|(parts, _)| parts.fields.iter()) {
            live.vars.remove(field);
        }
    }
    live
}
