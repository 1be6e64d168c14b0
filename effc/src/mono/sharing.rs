//! Chooses the functions that get one copy for all their uses, in a program whose copies are out of
//! proportion to its source. Such a function works on unions, and calls its arguments by a match.
//!
//! Copies pay where there are loops, so a definition with a loop in it is never chosen.

use la_arena::ArenaMap;

use crate::collections::{Fill, FxHashSet, Gather};
use crate::ir::{cycles, reach};
use crate::lower::{Block, Catches, Expr, FunctionId, OperationId, Program, Tail};

/// The number of copies of each function that has any.
pub type Counts = ArenaMap<FunctionId, usize>;

pub type Shared = FxHashSet<FunctionId>;

/// What is shared, in the order in which it is tried.
#[derive(Clone, Copy)]
pub enum Rule {
    /// Those that install a handler or perform what one receives. Each of their copies is copied again for
    /// the handlers around it, and cut at its continuations.
    Control,
    /// Any with very many copies, as in a chain of functions that each use the last at two types.
    Any,
}

impl Rule {
    /// How many statements the copies of the program's own functions may have, if those have so many. No benchmark
    /// comes near the first, and most applications that pass effectful functions around are beyond it.
    fn budget(self, statements: usize) -> usize {
        match self {
            Rule::Control => (statements + statements / 4).max(1000),
            Rule::Any => 4 * statements + 1500,
        }
    }

    fn most_copies(self) -> usize {
        match self {
            Rule::Control => 2,
            Rule::Any => 16,
        }
    }

    pub fn choose(self, program: &Program, counts: &Counts) -> Shared {
        let is_own =
            |id: FunctionId| program.functions[id].origin.span.is_some_and(|span| !span.in_library());
        let (mut distinct, mut total) = (0, 0);
        for (id, count) in counts.iter().filter(|(id, _)| is_own(*id)) {
            let size: usize =
                program.functions[id].body.blocks().iter().map(|it| it.statements.len() + 1).sum();
            (distinct, total) = (distinct + size, total + size * count);
        }
        if total <= self.budget(distinct) {
            return Shared::default();
        }
        let ids: Vec<FunctionId> = counts.iter().map(|(id, _)| id).gather();
        let callees = |id: FunctionId| program.functions[id].callees.clone();
        let loops: Shared = cycles(&ids, callees).into_iter().flatten().gather();
        let control = Control::of(program, &ids);
        let is_chosen = |&id: &FunctionId| {
            let origin = &program.functions[id].origin;
            is_own(id)
                && origin.binder.is_some()
                && counts[id] > self.most_copies()
                && (matches!(self, Rule::Any)
                    || control.involved.contains(&id) && !control.forwarding.contains(&id))
                && !parts(program, id).any(|part| loops.contains(&part))
        };
        ids.iter().copied().filter(is_chosen).gather()
    }
}

/// A function, and those that are written inside it.
fn parts(program: &Program, id: FunctionId) -> impl Iterator<Item = FunctionId> {
    let whole = program.functions[id].origin.span;
    let is_inside = |part: &FunctionId| {
        let spans = whole.zip(program.functions[*part].origin.span);
        spans.is_none_or(|(whole, part)| {
            whole.file == part.file && whole.start <= part.start && part.end <= whole.end
        })
    };
    reach(&[id], |id| program.functions[id].callees.iter().copied().filter(is_inside).gather()).into_keys()
}

/// What functions do with handlers, themselves or through those that they mention.
struct Control {
    involved: Shared,
    /// They install a handler that passes its own operation on, as a stage of a pipeline does. With one copy,
    /// it would seem to be nested in itself, and could not be specialised.
    forwarding: Shared,
}

impl Control {
    fn of(program: &Program, ids: &[FunctionId]) -> Control {
        let mut callers: ArenaMap<FunctionId, Vec<FunctionId>> = ArenaMap::default();
        let mut performers: ArenaMap<OperationId, Vec<FunctionId>> = ArenaMap::default();
        let mut clauses = Vec::new();
        for &id in ids {
            let function = &program.functions[id];
            function.callees.iter().for_each(|&callee| callers.entry(callee).or_default().push(id));
            for expr in function.body.blocks().into_iter().flat_map(Block::exprs) {
                if let Expr::Perform { operation, label: None, .. } = expr
                    && !program.operations[*operation].is_exception
                {
                    performers.entry(*operation).or_default().push(id);
                }
            }
            if let Tail::Handle(handler) = &function.body.tail
                && handler.catches == Catches::Clauses(crate::ir::Addressing::Nearest)
            {
                clauses.put_all(
                    handler.clauses.iter().map(|it| (id, it.operation, function.callees[it.function.0])),
                );
            }
        }
        let reaching = |roots: Vec<FunctionId>| -> Shared {
            reach(&roots, |id| callers.get(id).cloned().unwrap_or_default()).into_keys().gather()
        };
        let mut performing: ArenaMap<OperationId, Shared> = ArenaMap::default();
        let (mut involved, mut forwarding) = (Vec::new(), Vec::new());
        for (handler, operation, clause) in clauses {
            let direct = performers.get(operation).cloned().unwrap_or_default();
            involved.put_all(
                direct.iter().copied().filter(|_| !performing.contains_idx(operation)).chain([handler]),
            );
            if performing.entry(operation).or_insert_with(|| reaching(direct)).contains(&clause) {
                forwarding.push(handler);
            }
        }
        Control { involved: reaching(involved), forwarding: reaching(forwarding) }
    }
}
