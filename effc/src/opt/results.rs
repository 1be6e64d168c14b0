//! Narrows the result of a function that never returns, or that returns only one variant of a `Result`.
//!
//! A function that only raises is copied for the type that each caller expects. This makes those copies equal.

use super::signatures::pinned;
use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

#[derive(Clone, Copy, PartialEq)]
enum Gives {
    Nothing,
    Variant(usize),
    Any,
}

impl Gives {
    fn or(self, other: Gives) -> Gives {
        match (self, other) {
            (Gives::Nothing, only) | (only, Gives::Nothing) => only,
            _ if self == other => self,
            _ => Gives::Any,
        }
    }
}

/// Gives whether anything changed. The simplifier must follow, to make tail calls of what were.
pub fn narrow_results(program: &mut Program) -> bool {
    let graph = CallGraph::new(program);
    let pinned = pinned(program, &graph);
    let summarise = |known: &Summaries<Gives>, id| match pinned.contains(&id) {
        true => Gives::Any,
        false => gives(&program.types, known, &program.functions[id]),
    };
    let all = Summaries::solve(&program.entries, |id| graph.callees[&id].clone(), Gives::Nothing, summarise);
    let narrower = |id: FunctionId| match (*all.of(id), program.functions[id].result) {
        (Gives::Any, _) | (_, Ty::NEVER) => None,
        (Gives::Nothing, _) => Some((id, (Ty::NEVER, None))),
        (Gives::Variant(variant), ty) => Some((id, (program.types.fields(ty, variant)[0], Some(variant)))),
    };
    let narrowed: FxHashMap<_, _> = graph.functions().filter_map(narrower).gather();
    for id in graph.functions() {
        let is_affected = |id: &FunctionId| narrowed.contains_key(id);
        if is_affected(&id) || graph.callees[&id].iter().any(is_affected) {
            rewrite(&mut program.functions[id], narrowed.get(&id).copied(), &narrowed);
        }
    }
    verify(program, "narrowing results");
    !narrowed.is_empty()
}

fn gives(types: &Types, known: &Summaries<Gives>, function: &Function) -> Gives {
    let one = |expr: &Expr| match *expr {
        Expr::Construct(ty, variant, _) if matches!(types[ty], Type::Result(..)) => Gives::Variant(variant),
        Expr::Call(callee, _) => *known.of(callee),
        _ => Gives::Any,
    };
    function.body.returns().map(one).fold(Gives::Nothing, Gives::or)
}

/// A new result, and the variant of the old one that held it.
type Narrowed = (Ty, Option<usize>);

fn rewrite(function: &mut Function, own: Option<Narrowed>, narrowed: &FxHashMap<FunctionId, Narrowed>) {
    let (mut b, result) = (Builder::extending(function), function.result);
    b.rewrite_exprs(&mut function.body, result, &mut |b, expr, ty| match expr {
        Expr::Call(callee, _) if narrowed.contains_key(&callee) => {
            let (inner, variant) = narrowed[&callee];
            let value = b.bind(inner, expr);
            match variant {
                Some(variant) => Expr::Construct(ty, variant, vec![value]),
                None => Expr::Atom(b.choose(ty, |_, _| Tail::Unreachable)),
            }
        }
        other => other,
    });
    if let Some((ty, _)) = own {
        function.result = ty;
        function.body.for_each_block_mut(&mut |block| match &block.tail {
            Tail::Return(Expr::Construct(_, _, value)) => block.tail = Tail::value(value[0].clone()),
            Tail::Return(_) => block.tail = Tail::Unreachable,
            _ => {}
        });
    }
    function.locals = b.locals;
}
