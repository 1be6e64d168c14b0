//! The *exceptions* of a program: the operations for which no clause uses its continuation.
//!
//! Those that meet in one handler form a *family*, and leave a computation as the variants of one enum. A handler
//! that catches some also catches any other on its way to an outer handler, and performs it again. So a function
//! that raises needs one copy, which gives one `Result`, whatever handlers are around it and in whatever order.

use crate::collections::{Arrange, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

#[derive(Default)]
pub struct Exceptions {
    all: FxHashMap<OperationId, Exception>,
    forwarded: FxHashMap<HandlerId, Dirt>,
}

#[derive(Clone, Copy)]
pub struct Exception {
    /// The type of its family.
    pub ty: Ty,
    /// `None` if it has the family to itself, and so the type is that of what it carries.
    pub variant: Option<usize>,
    /// Whether it carries its argument, which it does if any clause reads that.
    pub has_argument: bool,
}

impl Exceptions {
    /// Every handler must still be general.
    pub fn new(program: &mut Program) -> Exceptions {
        let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
        let handlers = graph.handlers(program);
        let having = |test: &dyn Fn(&Clause) -> bool| -> Dirt {
            let clauses = handlers.iter().flat_map(|&id| &program.handlers[id].clauses);
            clauses.filter(|clause| test(clause)).map(|clause| clause.operation).gather()
        };
        let is_addressed = |it: &Clause| program.operations[it.operation].addressing == Addressing::Labelled;
        let raised = &having(&|_| true) - &having(&|it| is_addressed(it) || reads(program, it.function, 0));
        let mut carrying = having(&|clause| reads(program, clause.function, 1));

        let mut forwarded: FxHashMap<HandlerId, Dirt> = FxHashMap::default();
        for &operation in raised.iter().filter(|&&it| can_be_forwarded(program, &dirts, it)) {
            let catches = |id: &HandlerId| program.handlers[*id].clause(operation).is_some();
            let bodies = handlers.iter().copied().filter(catches).map(|id| program.handlers[id].body);
            let raises = |id: &FunctionId| dirts.of(*id).contains(&operation);
            let callees = |id| graph.callees[&id].iter().copied().filter(raises).gather();
            let inside = reach(&Vec::from_iter(bodies), callees);
            let exprs = inside.keys().flat_map(|&id| program.functions[id].body.exprs());
            for id in exprs.filter_map(Expr::handler).filter(|id| !catches(id)) {
                let handler = &program.handlers[id];
                if raises(&handler.body) && !handler.operations().is_disjoint(&raised) {
                    forwarded.entry(id).or_default().insert(operation);
                    carrying.insert(operation);
                }
            }
        }

        let mut relatives: FxHashMap<OperationId, FxHashSet<OperationId>> = FxHashMap::default();
        for id in handlers {
            let mut caught = &program.handlers[id].operations() & &raised;
            caught.extend(forwarded.get(&id).into_iter().flatten());
            caught.iter().for_each(|&operation| relatives.entry(operation).or_default().extend(&caught));
        }
        let mut all = FxHashMap::default();
        for mut family in components(&Vec::from_iter(raised), |it| relatives[&it].iter().copied().gather()) {
            family.arrange();
            let shared = (family.len() > 1).then(|| program.types.declare("exception", DataKind::Exits));
            for operation in family {
                let (Operation { name, param, .. }, has_argument) =
                    (&program.operations[operation], carrying.contains(&operation));
                let fields = without_units(has_argument.then_some(*param).as_slice());
                let (ty, variant) = match shared {
                    Some(ty) => (ty, Some(program.types.add_variant(ty, name, fields))),
                    None => (program.types.tuple(fields), None),
                };
                all.insert(operation, Exception { ty, variant, has_argument });
            }
        }
        Exceptions { all, forwarded }
    }

    pub fn get(&self, operation: OperationId) -> Option<Exception> {
        self.all.get(&operation).copied()
    }

    /// Those that a handler is to catch, though it has no clause for them.
    pub fn forwarded_by(&self, handler: HandlerId) -> impl Iterator<Item = OperationId> {
        self.forwarded.get(&handler).into_iter().flatten().copied()
    }
}

/// Whether a function uses the parameter at this place from the end.
fn reads(program: &Program, function: FunctionId, from_end: usize) -> bool {
    let Function { params, body, .. } = &program.functions[function];
    body.uses(params[params.len() - 1 - from_end]) > 0
}

/// When it is performed again, its location is lost, and it cannot be returned to.
fn can_be_forwarded(program: &Program, dirts: &Dirts, operation: OperationId) -> bool {
    let Operation { default, result, .. } = program.operations[operation];
    let reaches_top = program.entries.iter().any(|&entry| dirts.of(entry).contains(&operation));
    default.filter(|_| reaches_top).is_none_or(|default| result == Ty::NEVER && !reads(program, default, 0))
}
