//! Takes a region out of the way of a general handler, by doing at each operation what the stack of handlers would:
//!
//! ```text
//! region s body    =   let a = open s in let x = body' a in close a; x
//! (perform Op x)'  =   let snapshot = suspend a in let y = perform Op x in resume snapshot; y
//! ```

use crate::collections::{FxHashMap, Gather};
use crate::declarations::Depth;
use crate::ir::*;

/// Opens the innermost regions that a general handler waits for, as far as the `budget` for copies allows. Gives the
/// function that takes the place of each.
pub fn open_regions(program: &mut Program, budget: &mut usize) -> FxHashMap<Effect, FunctionId> {
    let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
    let handlers = graph.handlers(program);
    let is_waiting =
        |it: &&Handler| !it.is_direct() && it.depth == Depth::Deep && it.addressing == Addressing::Nearest;
    let waiting = handlers.iter().map(|&id| &program.handlers[id]).filter(is_waiting);
    let (wanted, unwinding): (Dirt, _) =
        (waiting.flat_map(Handler::operations).gather(), dirts.unwinding(program, &handlers));
    let body = |expr: &Expr| match *expr {
        Expr::Effect(Effect::Region(body), _) => Some(body).filter(|&it| !dirts.of(it).is_disjoint(&wanted)),
        _ => None,
    };
    let mut replacements = FxHashMap::default();
    for body in Vec::from_iter(graph.exprs(program).filter_map(body)) {
        let Some(functions) = between(program, &dirts, body, &unwinding) else { continue };
        let size: usize = functions.iter().map(|&id| program.functions[id].body.size()).sum();
        if size <= *budget && !replacements.contains_key(&Effect::Region(body)) {
            *budget -= size;
            replacements.insert(Effect::Region(body), open(program, &functions, &unwinding));
        }
    }
    replacements
}

/// The functions from `body` to the `operations`, unless a handler or another region lies between.
fn between(program: &Program, dirts: &Dirts, body: FunctionId, operations: &Dirt) -> Option<Vec<FunctionId>> {
    let mut is_clear = true;
    let functions = reach(&[body], |id| {
        let performing =
            program.functions[id].body.exprs().filter(|it| dirts.performs(program, it, operations));
        let callee = |expr: &Expr| {
            is_clear &= matches!(expr, Expr::Call(..) | Expr::Effect(Effect::Perform(_), _));
            if let Expr::Call(callee, _) = *expr { Some(callee) } else { None }
        };
        performing.filter_map(callee).gather()
    });
    is_clear.then(|| functions.into_keys().gather())
}

/// The first of the `functions` is the body of the region.
fn open(program: &mut Program, functions: &[FunctionId], operations: &Dirt) -> FunctionId {
    let copies: FxHashMap<_, _> = functions.iter().map(|&id| (id, program.declare())).gather();
    for (&original, &copy) in &copies {
        let mut function = program.functions[original].clone();
        let mut b = Builder::extending(&function);
        let activation = b.param("region", Ty::ACTIVATION);
        b.rewrite_exprs(&mut function.body, function.result, &mut |b, expr, ty| match expr {
            Expr::Call(callee, args) if copies.contains_key(&callee) => {
                Expr::Call(copies[&callee], [args, vec![activation.clone()]].concat())
            }
            Expr::Effect(Effect::Perform(operation), _) if operations.contains(&operation) => {
                let snapshot = b.intrinsic(Ty::SNAPSHOT, Intrinsic::SuspendRegion, vec![activation.clone()]);
                let result = b.bind(ty, expr);
                b.intrinsic(Ty::ACTIVATION, Intrinsic::ResumeRegion, vec![snapshot]);
                Expr::Atom(result)
            }
            other => other,
        });
        program.functions[copy] = Function { locals: b.locals, params: b.params, ..function };
    }
    let (mut b, body) = (Builder::default(), &program.functions[functions[0]]);
    let (scope, args, result) = (b.param("scope", Ty::SCOPE), b.params_of(body), body.result);
    let activation = b.intrinsic(Ty::ACTIVATION, Intrinsic::OpenRegion, vec![scope]);
    let value = b.call(program, copies[0], [args, vec![activation.clone()]].concat());
    b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![activation]);
    program.helper(b, "in_region", result, Tail::value(value))
}
