//! The functions between a handler and its operations, which specialising it must copy, and what
//! among them stands in the way.

use crate::collections::FxHashSet;
use crate::declarations::Depth;
use crate::ir::*;

pub struct Reach {
    /// Each with those of the handler's operations that are still the handler's there.
    pub functions: FxHashSet<(FunctionId, Dirt)>,
    /// Whether some of them are under another handler.
    pub crosses_handlers: bool,
}

impl Reach {
    /// The reach of a handler, or why it cannot be specialised yet.
    pub fn of(program: &Program, dirts: &Dirts, handler: &Handler) -> Result<Reach, Reason> {
        if handler.addressing == Addressing::Labelled && !handler.clauses.is_empty() {
            return Err(handler.obstacle.clone().unwrap_or(Reason::new("it is the handler of a scope")));
        }
        if handler.depth == Depth::Shallow {
            return Err(Reason::new("it is shallow"));
        }
        let mut reach = Reach { functions: FxHashSet::default(), crosses_handlers: false };
        reach.enter(dirts, handler.body, &handler.operations());
        let mut next = 0;
        while let Some((function, active)) = reach.functions.get_index(next).cloned() {
            next += 1;
            for expr in
                program.functions[function].body.exprs().filter(|it| dirts.performs(program, it, &active))
            {
                match *expr {
                    Expr::Call(callee, _) => reach.enter(dirts, callee, &active),
                    Expr::Effect(Effect::Region(callee), _) if handler.is_direct() => {
                        reach.enter(dirts, callee, &active)
                    }
                    Expr::Effect(Effect::Region(_), _) => {
                        return Err(Reason::new("its continuations can hold a scope"));
                    }
                    Expr::Effect(Effect::Handle(inner), _)
                        if can_cross(program, dirts, handler, &active, inner) =>
                    {
                        let inner = &program.handlers[inner];
                        reach.enter(dirts, inner.body, &(&active - &inner.operations()));
                        reach.crosses_handlers = true;
                    }
                    Expr::Effect(Effect::Handle(inner) | Effect::Resume(inner, _), _) => {
                        return Err(in_the_way(handler, &program.handlers[inner]));
                    }
                    _ => {}
                }
            }
        }
        Ok(reach)
    }

    fn enter(&mut self, dirts: &Dirts, function: FunctionId, active: &Dirt) {
        self.functions.insert((function, dirts.of(function) & active));
    }

    pub fn size(&self, program: &Program) -> usize {
        self.functions.iter().map(|(function, _)| program.functions[*function].body.size()).sum()
    }
}

fn in_the_way(outer: &Handler, inner: &Handler) -> Reason {
    let text = match inner.span {
        Some(_) if inner.span == outer.span => {
            return Reason::new("it is nested in itself, and its operations pass from one to the next");
        }
        Some(_) => {
            format!("its operations come through the handler `{}`, which is not specialised", inner.name)
        }
        None if inner.addressing == Addressing::Labelled => {
            "its operations come out of a scope with an instance that is not a cell".to_owned()
        }
        None => "its operations come through a handler that `check` needs".to_owned(),
    };
    Reason::at(text, inner.span)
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
    let keeps_state = outer.outcome_of(&(active - &theirs)).state.is_empty();
    outer.is_direct()
        && inner.is_direct()
        && (inner.addressing == Addressing::Nearest || theirs.is_disjoint(active))
        && keeps_state
        && inner.parts().all(|clause| dirts.of(clause).is_disjoint(active))
        && ours.into_iter().all(is_unaffected)
}
