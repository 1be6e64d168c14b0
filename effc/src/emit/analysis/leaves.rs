//! Finds the base cases of a walk over a tree. About half of its calls end in one at once, and they
//! cost much less if the caller tests for them than if they enter a function that saves registers.

use super::borrowing::Borrowing;
use super::layout::Layouts;
use super::liveness;
use super::recursion::Recursion;
use crate::collections::{FxHashSet, Gather};
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Function, Statement, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Var};

/// In statements, for one case and for all the copies of the cases together.
const LARGEST_LEAF: usize = 4;
const LARGEST_TOTAL: usize = 160;

/// The owned parameters that some recursive calls of a walk go on using, as those of an evaluator do its environment.
/// Those calls lend them to the base cases, and count them only for the rest.
pub struct Lending {
    pub params: Vec<Var>,
    /// The caller, and the variable for the result.
    pub calls: FxHashSet<(FunctionId, Var)>,
}

pub fn lending(
    id: FunctionId,
    functions: &Functions,
    borrowing: &Borrowing,
    layouts: &Layouts,
    recursion: &Recursion,
) -> Option<Lending> {
    let function = &functions[&id];
    let is_owned =
        |param: Var| !borrowing.usage(id, param).is_borrowed && !layouts[function.locals[param].ty].is_copy;
    let (mut calls, mut count) = (Vec::new(), 0);
    for caller in recursion.callers(id) {
        let body = &functions[&caller].body;
        count += body.all_callees().filter(|callee| *callee == id).count();
        for Statement { action, dying, .. } in body.all().flat_map(|block| &block.statements) {
            if let Action::Let(result, Expr::Call(callee, atoms)) = action
                && *callee == id
                && recursion.is_recursive_call(caller, id)
            {
                let is_kept = |atom: &Atom| atom.as_var().is_some_and(|var| !dying.contains(&var));
                let kept = function
                    .params
                    .iter()
                    .zip(atoms)
                    .filter(|(param, atom)| is_owned(**param) && is_kept(atom));
                calls.push(((caller, *result), Vec::from_iter(kept.map(|(param, _)| *param))));
            }
        }
    }
    let params = calls.iter().map(|(_, kept)| kept).find(|kept| !kept.is_empty())?.clone();
    calls.retain(|(_, kept)| params.iter().all(|param| kept.contains(param)));
    (calls.len() < count).then(|| Lending { params, calls: calls.into_iter().map(|(call, _)| call).gather() })
}

/// A function like `function`, with the same variables, that has only its cheap cases and otherwise
/// calls `id`.
pub fn base_cases(
    program: &ir::Program,
    id: FunctionId,
    function: &Function,
    layouts: &Layouts,
    recursion: &Recursion,
) -> Option<Function> {
    let mut start = &function.body;
    while let Some(Statement { action: Action::Join { body, .. }, .. }) = start.statements.first() {
        start = body;
    }
    let (Tail::Match(subject, arms, _), []) = (&start.tail, &start.statements[..]) else { return None };
    let is_cheap = |expr: &Expr| match expr {
        Expr::Atom(_) | Expr::Primitive(..) => true,
        Expr::Construct(ty, variant, _) => !layouts[*ty].is_boxed(*variant),
        Expr::Call(callee, _) => !recursion.is_recursive_call(id, *callee),
        _ => false,
    };
    let is_leaf = |arm: &Block| {
        let is_plain =
            |block: &Block| !matches!(block.tail, Tail::Continue(..)) && block.exprs().all(is_cheap);
        arm.size() <= LARGEST_LEAF && arm.live.labels.is_empty() && arm.all().all(is_plain)
    };
    let leaves: Vec<_> = arms.iter().filter(|(_, arm)| is_leaf(arm)).cloned().gather();
    let total = leaves.iter().map(|(_, arm)| arm.size()).sum::<usize>() * recursion.call_count(id);
    if !(1..=LARGEST_TOTAL).contains(&total) || recursion.most_calls(program, id, function) <= 1 {
        return None;
    }
    let call = Expr::Call(id, function.params.iter().copied().map(Atom::Var).gather());
    let tail = Tail::Match(*subject, leaves, Some(Box::new(Block::new(Vec::new(), Tail::Return(call)))));
    let (locals, params) = (function.locals.clone(), function.params.clone());
    let mut cases = Function { locals, params, result: function.result, body: Block::new(Vec::new(), tail) };
    liveness::annotate(id, &mut cases);
    Some(cases)
}
