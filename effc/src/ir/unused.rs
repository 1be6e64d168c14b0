//! Removes the parts of effect handling that cannot happen. An operation that no clause handles
//! becomes a plain call of its default handler, which is the first of the handler tiers.

use std::collections::BTreeSet;

use super::*;
use crate::collections::{Fill, Gather};

pub fn remove_unused(program: &mut Program) {
    loop {
        let graph = CallGraph::new(program);
        let handlers = graph.handlers(program);
        let handled: Dirt = handlers.iter().flat_map(|&id| program.handlers[id].operations()).gather();
        let mut changed = false;
        for function in graph.functions() {
            changed |= resolve(program, function, &handlers, &handled);
        }
        if handlers.is_empty() {
            return;
        }
        let dirts = Dirts::new(program);
        for id in handlers {
            let handler = program.handlers[id].clone();
            let is_used = |clause: &Clause| dirts.of(handler.body).contains(&clause.operation);
            program.handlers[id].clauses.retain(is_used);
            for clause in handler.clauses.iter().filter(|clause| !is_used(clause)) {
                let reason = "the operation never gets from the handled computation to this handler";
                program.decide(&handler, clause, Tier::Unused, vec![Reason::new(reason)]);
                changed = true;
            }
        }
        if !changed {
            return;
        }
    }
}

/// Calls the default of each operation that is not `handled`, and cuts off what is impossible.
/// Gives whether that may have left more to remove.
fn resolve(program: &mut Program, id: FunctionId, live: &BTreeSet<HandlerId>, handled: &Dirt) -> bool {
    let Program { functions, operations, handlers, decisions, .. } = program;
    let (Function { name, origin, body, .. }, mut changed) = (&mut functions[id], false);
    let mut is_possible = |expr: &mut Expr| match expr {
        Expr::Effect(Effect::Resume(id, operation), _) => {
            live.contains(id) && handlers[*id].clause(*operation).is_some()
        }
        Expr::Effect(Effect::Perform(operation), args) if !handled.contains(operation) => {
            let Operation { name: operation, default: Some(default), .. } = &operations[*operation] else {
                return false;
            };
            let reasons = vec![Reason::new("no handler can receive it, so it is a plain call")];
            let (handler, operation, tier) = (name.clone(), operation.clone(), Tier::Default);
            decisions.put_all(origin.span.map(|span| Decision { handler, operation, span, tier, reasons }));
            *expr = Expr::Call(*default, args.split_off(1));
            true
        }
        _ => true,
    };
    body.for_each_block_mut(&mut |block| {
        let impossible = |statement: &mut Statement| match statement {
            Statement::Let(_, expr) => !is_possible(expr),
            _ => false,
        };
        let end = match (block.statements.iter_mut().position(impossible), &mut block.tail) {
            (None, Tail::Return(expr)) => (!is_possible(expr)).then_some(block.statements.len()),
            (end, _) => end,
        };
        if let Some(end) = end {
            block.statements.truncate(end);
            block.tail = Tail::Unreachable;
            changed = true;
        }
    });
    changed
}

/// Makes each region a plain call, unless it can be part of a continuation that may be resumed twice.
pub fn remove_regions(program: &mut Program) {
    let graph = CallGraph::new(program);
    if !graph.exprs(program).any(|expr| matches!(expr, Expr::Effect(Effect::Region(_), _))) {
        return;
    }
    let dirts = Dirts::new(program);
    let may_repeat = |clause: &Clause| {
        let Function { params, body, .. } = &program.functions[clause.function];
        matches!(clause.form, Form::General { .. }) && resumptions(body, params[params.len() - 1]) > 1
    };
    let repeated = dirts.leading_to(program, &graph.handlers(program), may_repeat);
    for function in graph.functions() {
        program.functions[function].body.for_each_expr_mut(&mut |expr| {
            if let Expr::Effect(Effect::Region(body), args) = expr
                && dirts.of(*body).is_disjoint(&repeated)
            {
                *expr = Expr::Call(*body, args.split_off(1));
            }
        });
    }
}

/// How often a path through `block` may resume `k`. Any other use of it counts as twice.
fn resumptions(block: &Block, k: Var) -> usize {
    let weight =
        |expr: Option<&Expr>| if let Some(Expr::Effect(Effect::Resume(..), _)) = expr { 1 } else { 2 };
    let mut count = block.tail.branches().into_iter().map(|branch| resumptions(branch, k)).max().unwrap_or(0);
    block.tail.for_each_operand(&mut |var| count += usize::from(var == k) * weight(block.tail.expr()));
    for statement in &block.statements {
        statement.for_each_operand(&mut |var| count += usize::from(var == k) * weight(statement.expr()));
        if let Statement::Join { body, .. } = statement {
            count += resumptions(body, k);
        }
    }
    count
}
