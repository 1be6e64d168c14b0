//! Changes the parameters of functions that are only ever called: drops those that nothing needs,
//! and passes the parts of a tuple that is taken apart.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::*;

const WIDEST_TUPLE: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Keep,
    Drop,
    Spread,
}

/// Gives whether anything changed. The simplifier should follow.
pub fn improve_signatures(program: &mut Program) -> bool {
    let graph = CallGraph::new(program);
    let pinned = pinned(program, &graph);
    let needed = needed(program, &graph, &pinned);
    let mut changes: FxHashMap<FunctionId, Vec<Change>> = FxHashMap::default();
    for id in graph.functions().filter(|id| !pinned.contains(id)) {
        let (function, mut unpacked) = (&program.functions[id], FxHashSet::default());
        function.body.for_each_block(&mut |block| {
            unpacked.extend(block.statements.iter().filter_map(|statement| match statement {
                Statement::Unpack(_, var) => Some(*var),
                _ => None,
            }));
        });
        let change = |&param: &Var| match &program.types[function.locals[param].ty] {
            _ if !needed.contains(&(id, param)) => Change::Drop,
            Type::Tuple(parts) if parts.len() <= WIDEST_TUPLE && unpacked.contains(&param) => Change::Spread,
            _ => Change::Keep,
        };
        let change: Vec<Change> = function.params.iter().map(change).collect();
        if change.iter().any(|&change| change != Change::Keep) {
            changes.insert(id, change);
        }
    }
    for id in graph.functions() {
        let Program { functions, types, .. } = program;
        rewrite(types, &mut functions[id], changes.get(&id), &changes);
    }
    verify(program, "improving signatures");
    !changes.is_empty()
}

/// The functions whose signature something other than a call relies on.
fn pinned(program: &Program, graph: &CallGraph) -> FxHashSet<FunctionId> {
    let mut pinned: FxHashSet<FunctionId> = program.entries.iter().copied().collect();
    for id in graph.functions() {
        pinned.extend((program.functions[id].origin.role == Role::Dispatch).then_some(id));
        program.functions[id].body.for_each_expr(&mut |expr| {
            if let Expr::Effect(..) = expr {
                program.for_each_callee(expr, &mut |callee| _ = pinned.insert(callee));
            }
        });
    }
    pinned
}

/// The variables that are used other than as arguments which are not needed in turn.
fn needed(
    program: &Program,
    graph: &CallGraph,
    pinned: &FxHashSet<FunctionId>,
) -> FxHashSet<(FunctionId, Var)> {
    let mut pending = Vec::new();
    let mut sources: FxHashMap<(FunctionId, Var), Vec<(FunctionId, Var)>> = FxHashMap::default();
    for id in graph.functions() {
        let (body, mut uses) = (&program.functions[id].body, FxHashMap::<Var, usize>::default());
        body.for_each_use(&mut |var| *uses.entry(var).or_default() += 1);
        body.for_each_expr(&mut |expr| match expr {
            Expr::Call(callee, args) if !pinned.contains(callee) => {
                for (&param, arg) in program.functions[*callee].params.iter().zip(args) {
                    if let Atom::Var(arg) = arg {
                        sources.entry((*callee, param)).or_default().push((id, *arg));
                        *uses.entry(*arg).or_default() -= 1;
                    }
                }
            }
            _ => {}
        });
        pending.extend(uses.into_iter().filter(|&(_, count)| count > 0).map(|(var, _)| (id, var)));
    }
    let mut needed = FxHashSet::default();
    while let Some(var) = pending.pop() {
        if needed.insert(var) {
            pending.extend(sources.remove(&var).into_iter().flatten());
        }
    }
    needed
}

fn rewrite(
    types: &Types,
    function: &mut Function,
    own: Option<&Vec<Change>>,
    changes: &FxHashMap<FunctionId, Vec<Change>>,
) {
    let mut b = Builder::extending(function);
    b.rewrite_exprs(&mut function.body, function.result, &mut |b, expr, _| match expr {
        Expr::Call(callee, args) if changes.contains_key(&callee) => {
            let pass = |(arg, change): (Atom, &Change)| match change {
                Change::Keep => vec![arg],
                Change::Drop => Vec::new(),
                Change::Spread => b.unpack(types, &arg),
            };
            Expr::Call(callee, args.into_iter().zip(&changes[&callee]).flat_map(pass).collect())
        }
        other => other,
    });
    function.params.clear();
    for (index, param) in std::mem::take(&mut b.params).into_iter().enumerate() {
        let change = &own.map_or(Change::Keep, |own| own[index]);
        let ty = b.locals[param].ty;
        let params = match change {
            Change::Keep => vec![param],
            Change::Drop => Vec::new(),
            Change::Spread => b.temporaries(&types.fields(ty, 0)),
        };
        if *change == Change::Spread {
            function.body.statements.insert(0, Statement::Let(param, Expr::Construct(ty, 0, atoms(&params))));
        }
        function.params.extend(params);
    }
    function.locals = b.locals;
}
