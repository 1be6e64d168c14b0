//! Makes recursion that has no way out end at the limit on the stack.
//!
//! In `let rec f n = f (n + 1); ()`, nothing is left to do after the call once the code has been
//! simplified, so it would become a loop. But a function that is *stuck*, which can neither return nor
//! be left by an operation, strands whatever waits for it. So each time that something is stranded in
//! a recursion, the runtime counts a frame, whether or not there is one.

use crate::collections::{FxHashSet, Gather};
use crate::ir::*;

pub fn count_stranded_frames(program: &mut Program) {
    let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
    let returning = program.summarise(false, |functions, function| {
        Returning { program, dirts: &dirts, functions }.block(&function.body, &mut FxHashSet::default())
    });
    let handled = graph.handlers(program).iter().flat_map(|&id| program.handlers[id].operations()).gather();
    let is_stuck = |id: &FunctionId| !returning.of(*id) && dirts.of(*id).is_disjoint(&handled);
    for cycle in graph.cycles() {
        let stuck = cycle.iter().copied().filter(is_stuck).gather();
        cycle.into_iter().for_each(|id| count_in(program, id, &stuck));
    }
    verify(program, "counting stranded frames");
}

/// A function that is not stuck is only reached from one that is under a pending call or a handler,
/// so even its tail calls strand something.
fn count_in(program: &mut Program, id: FunctionId, stuck: &FxHashSet<FunctionId>) {
    let Program { functions, handlers, .. } = program;
    let Function { locals, body, .. } = &mut functions[id];
    let strands = |expr: &Expr, is_tail: bool| match expr {
        Expr::Call(callee, _) => stuck.contains(callee) && !(is_tail && stuck.contains(&id)),
        Expr::Effect(Effect::Handle(handler), _) => stuck.contains(&handlers[*handler].body),
        Expr::Effect(Effect::Region(body), _) => stuck.contains(body),
        _ => false,
    };
    body.for_each_block_mut(&mut |block| {
        let waits = |statement: &Statement| statement.expr().is_some_and(|expr| strands(expr, false));
        let at_end = block.tail.expr().filter(|expr| strands(expr, true)).map(|_| block.statements.len());
        if let Some(position) = block.statements.iter().position(waits).or(at_end) {
            let done = locals.alloc(Local { name: None, ty: Ty::UNIT });
            let count = Statement::Let(done, Expr::Intrinsic(Intrinsic::StrandFrame, Vec::new()));
            block.statements.insert(position, count);
        }
    });
}

/// Finds the functions that may return.
struct Returning<'a> {
    program: &'a Program,
    dirts: &'a Dirts,
    functions: &'a Summaries<bool>,
}

impl Returning<'_> {
    /// Whether a path through `block` returns. Notes the labels that others have `reached`.
    fn block(&self, block: &Block, reached: &mut FxHashSet<Label>) -> bool {
        for statement in &block.statements {
            match statement {
                Statement::Let(_, expr) if !self.expr(expr) => return false,
                Statement::Join { body, .. } if self.block(body, reached) => return true,
                Statement::Join { label, .. } if !reached.contains(label) => return false,
                _ => {}
            }
        }
        match &block.tail {
            Tail::Return(expr) => return self.expr(expr),
            Tail::Jump(label, _) => _ = reached.insert(*label),
            _ => {}
        }
        block.tail.branches().into_iter().any(|branch| self.block(branch, reached))
    }

    fn expr(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Call(callee, _) | Expr::Effect(Effect::Region(callee), _) => *self.functions.of(*callee),
            Expr::Effect(Effect::Handle(handler) | Effect::Resume(handler, _), _) => {
                let handler = &self.program.handlers[*handler];
                let performed = self.dirts.of(handler.body);
                let clauses = handler.clauses.iter().filter(|clause| performed.contains(&clause.operation));
                clauses.map(|clause| clause.function).chain([handler.body]).any(|id| *self.functions.of(id))
            }
            _ => true,
        }
    }
}
