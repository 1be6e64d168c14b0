//! The functions between a handler and its operations, which specialising it must copy, and what
//! among them stands in the way.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::declarations::Depth;
use crate::ir::*;

const NOT_A_CELL: &str = "it belongs to an instance that is not a cell, since its clauses do more than pass \
    a state along or perform what a handler could receive";
const NESTED: &str =
    "a handler that is nested to a depth or in a way that is only known when the program runs";

pub struct Reach {
    /// Each with those of the handler's operations that are still the handler's there.
    pub functions: IndexSet<(FunctionId, Dirt), FxBuildHasher>,
    /// Whether some of them are under another handler.
    pub crosses_handlers: bool,
}

impl Reach {
    fn enter(&mut self, dirts: &Dirts, function: FunctionId, active: &Dirt) {
        self.functions.insert((function, restrict(dirts, function, active)));
    }

    pub fn size(&self, program: &Program) -> usize {
        self.functions.iter().map(|(function, _)| program.functions[*function].body.size()).sum()
    }
}

pub fn restrict(dirts: &Dirts, function: FunctionId, active: &Dirt) -> Dirt {
    dirts.of(function).intersection(active).copied().collect()
}

pub fn outcome_for(handler: &Handler, active: &Dirt) -> Outcome {
    handler.outcome_of(handler.clauses.iter().filter(|clause| active.contains(&clause.operation)))
}

/// The reach of a handler, or why it cannot be specialised yet.
pub fn reach(program: &Program, dirts: &Dirts, handler: &Handler) -> Result<Reach, String> {
    if handler.addressing == Addressing::Labelled && !handler.clauses.is_empty() {
        return Err(NOT_A_CELL.to_owned());
    }
    if handler.depth == Depth::Shallow {
        return Err("it is shallow".to_owned());
    }
    let mut reach = Reach { functions: IndexSet::default(), crosses_handlers: false };
    reach.enter(dirts, handler.body, &handler.operations());
    let mut next = 0;
    while let Some((function, active)) = reach.functions.get_index(next).cloned() {
        next += 1;
        let (function, mut performing) = (&program.functions[function], Vec::new());
        function.body.for_each_expr(&mut |expr| {
            performing.extend(dirts.performs(program, expr, &active).then_some(expr))
        });
        for expr in performing {
            match *expr {
                Expr::Call(callee, _) => reach.enter(dirts, callee, &active),
                Expr::Effect(Effect::Region(callee), _) if handler.is_direct() => {
                    reach.enter(dirts, callee, &active)
                }
                Expr::Effect(Effect::Region(_), _) => {
                    return Err("its continuations can hold a scope".to_owned());
                }
                Expr::Effect(Effect::Handle(inner), _)
                    if can_cross(program, dirts, handler, &active, inner) =>
                {
                    let inner = &program.handlers[inner];
                    reach.enter(dirts, inner.body, &(&active - &inner.operations()));
                    reach.crosses_handlers = true;
                }
                Expr::Effect(Effect::Handle(inner) | Effect::Resume(inner, _), _) => {
                    let (inner, place) = (&program.handlers[inner].name, &function.name);
                    return Err(format!("in `{place}` its operations come through `{inner}`, {NESTED}"));
                }
                _ => {}
            }
        }
    }
    Ok(reach)
}

/// Whether the clauses of `outer` for the `active` operations can be called from under `inner`.
fn can_cross(program: &Program, dirts: &Dirts, outer: &Handler, active: &Dirt, inner: HandlerId) -> bool {
    let inner = &program.handlers[inner];
    let (theirs, ours) =
        (inner.operations(), outer.clauses.iter().filter(|clause| active.contains(&clause.operation)));
    // A clause sees only the handlers outside its own.
    let is_unaffected = |clause: &Clause| {
        theirs.contains(&clause.operation) || dirts.of(clause.function).is_disjoint(&theirs)
    };
    // An exit of the inner handler would lose the new state.
    let keeps_state = outcome_for(outer, &(active - &theirs)).state.is_empty();
    outer.is_direct()
        && inner.is_direct()
        && (inner.addressing == Addressing::Nearest || theirs.is_disjoint(active))
        && keeps_state
        && inner.parts().all(|clause| dirts.of(clause).is_disjoint(active))
        && ours.into_iter().all(is_unaffected)
}
