//! Removes the variants that nothing builds, and with them the code that would take them apart.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

/// Does so for the types of the kinds that are wanted, and gives whether there were any.
pub fn remove_unbuilt(program: &mut Program, is_wanted: fn(DataKind) -> bool) -> bool {
    remove_impossible_arms(program);
    let graph = CallGraph::new(program);
    let mut built: FxHashMap<Ty, Vec<usize>> = FxHashMap::default();
    for expr in graph.exprs(program) {
        if let Expr::Construct(ty, variant, _) = *expr {
            built.entry(ty).or_default().push(variant);
        }
    }
    let foreign = foreign_types(program, &graph);
    let Program { types, functions, .. } = program;
    built.retain(|&ty, variants| {
        types.kind(ty).is_some_and(is_wanted) && !foreign.contains(&ty) && types.keep_variants(ty, variants)
    });
    for id in graph.functions() {
        let Function { origin, locals, params, body, .. } = &mut functions[id];
        let renumber = |ty: Ty, variant: &mut usize| {
            built.get(&ty).is_none_or(|kept| kept.binary_search(variant).map(|new| *variant = new).is_ok())
        };
        body.for_each_expr_mut(&mut |expr| {
            if let Expr::Construct(ty, variant, _) = expr {
                renumber(*ty, variant);
            }
        });
        body.for_each_block_mut(&mut |block| {
            if let Tail::Match(var, arms, _) = &mut block.tail {
                arms.retain_mut(|arm| renumber(locals[*var].ty, &mut arm.variant));
            }
        });
        if origin.role == Role::Dispatch && types.variant_count(locals[params[0]].ty) == Some(1) {
            origin.role = Role::Ordinary;
        }
    }
    !built.is_empty()
}

/// Removes the arms that bind a value of a type that has none, such as the continuation of a clause that is gone.
fn remove_impossible_arms(program: &mut Program) {
    let graph = CallGraph::new(program);
    let handlers = graph.handlers(program).into_iter().map(|id| &program.handlers[id]);
    // These get their variants when their handlers are compiled.
    let awaited: FxHashSet<Ty> = handlers
        .flat_map(|it| it.clauses.iter().filter_map(|clause| it.resumption(clause.operation)))
        .gather();
    let is_empty = |ty: Ty| program.types.variant_count(ty) == Some(0) && !awaited.contains(&ty);
    for id in graph.functions() {
        let Function { locals, body, .. } = &mut program.functions[id];
        body.for_each_block_mut(&mut |block| {
            if let Tail::Match(_, arms, _) = &mut block.tail {
                arms.retain(|arm| !arm.fields.iter().any(|&field| is_empty(locals[field].ty)));
            }
        });
    }
}

/// The types that Rust builds or takes apart by their declarations. A closure is never one: Rust only keeps and calls it.
fn foreign_types(program: &Program, graph: &CallGraph) -> FxHashSet<Ty> {
    let mut roots = Vec::new();
    for id in graph.functions() {
        let function = &program.functions[id];
        let is_extern = |expr: &Expr| matches!(expr, Expr::Intrinsic(Intrinsic::Extern(_), _));
        if program.entries[1..].contains(&id) || function.body.any_expr(is_extern) {
            roots.put_all(function.locals.values().map(|local| local.ty).chain([function.result]));
        }
    }
    let types = &program.types;
    let parts = |ty| if types.is_closure(ty) { Vec::new() } else { types.parts(ty) };
    reach(&roots, parts).into_keys().filter(|&ty| !types.is_closure(ty)).gather()
}
