//! The selective CPS transform, which compiles the handlers that the optimiser has left: in place,
//! abortive or general. Code that may perform their operations takes the stack of handlers, and
//! only code that may have its continuation captured takes a continuation. No effect remains.

mod links;
mod machine;
mod plan;
mod routines;

use crate::ir::continuations::{Convention, convert};
use crate::ir::*;
use machine::Machine;
use plan::Plan;

pub fn transform(program: &mut Program) {
    remove_unused(program);
    remove_regions(program);
    if !CallGraph::new(program).handlers(program).is_empty() {
        wrap_entries(program);
        compile_handlers(program);
    }
    verify(program, "the CPS transform");
}

/// Moves the code of each entry to a function whose signature is free to change.
fn wrap_entries(program: &mut Program) {
    for entry in program.entries.clone() {
        let (function, mut b) = (program.functions[entry].clone(), Builder::default());
        let (name, result, args) =
            (function.name.clone(), function.result, b.params_like(&function, &function.params));
        let call = Tail::call(program.functions.alloc(function), args);
        program.functions[entry] = b.finish(name, Origin::default(), result, call);
    }
}

fn compile_handlers(program: &mut Program) {
    let plan = Plan::new(program);
    let is_captured =
        |expr: &Expr| matches!(expr, Expr::Effect(Effect::Region(_), _)) && plan.suspends(program, expr);
    if plan.functions.iter().any(|&function| program.functions[function].body.any_expr(is_captured)) {
        program.cells = Cells::Versioned;
    }
    let mut machine = Machine::new(program, &plan);
    machine.define_resumptions(program);
    for &id in &plan.functions {
        let mut function = pass_stack(program, &mut machine, id);
        if plan.converted.contains(&id) {
            let answer = machine.answer;
            let frames = machine.frames(program, function.result);
            let convention = Convention { context: 1, frames: frames.ty, apply: frames.apply, answer };
            function = convert(program, &mut machine, function, &convention);
        }
        program.functions[id] = function;
    }
    machine.define_routines(program);
    let context = [Local { name: Some("handlers".into()), ty: machine.stack }];
    for frames in machine.frames.values() {
        frames.finish(program, "continue_with".to_owned(), &context, machine.answer);
    }
}

/// The function with the stack as a parameter if it needs it, and with code for every effect but
/// those that will take its continuation.
fn pass_stack(program: &mut Program, machine: &mut Machine, id: FunctionId) -> Function {
    let (plan, mut function) = (machine.plan, program.functions[id].clone());
    let mut b = Builder::extending(&function);
    let param =
        (plan.takes_stack(id) && !program.entries.contains(&id)).then(|| b.param("handlers", machine.stack));
    let mut rewrite = |b: &mut Builder, expr: Expr, ty| {
        let suspends = plan.suspends(program, &expr);
        let needs_stack = match &expr {
            Expr::Call(callee, _) => plan.takes_stack(*callee),
            other => matches!(other, Expr::Effect(..)),
        };
        if !needs_stack || suspends && plan.converted.contains(&id) {
            return expr;
        }
        let stack = param.clone().unwrap_or_else(|| machine.top(program, b));
        if suspends {
            Expr::Atom(machine.run(program, b, expr, ty, stack))
        } else {
            machine.direct(program, b, expr, ty, stack)
        }
    };
    b.rewrite_exprs(&mut function.body, function.result, &mut rewrite);
    Function { locals: b.locals, params: b.params, ..function }
}
