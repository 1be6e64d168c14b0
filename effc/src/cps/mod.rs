//! The selective CPS transform, which compiles the handlers that the optimiser has left: in place,
//! abortive or general. Code that may perform their operations takes the stack of handlers, and
//! only code that may have its continuation captured takes a continuation. No effect remains.

mod links;
mod machine;
mod plan;
mod routines;

use crate::ir::continuations::{Control, Convention, Frames, convert};
use crate::ir::*;
use machine::Machine;
use plan::Plan;

pub fn transform(program: &mut Program) {
    remove_unused(program);
    remove_regions(program);
    let graph = CallGraph::new(program);
    let is_region = |it: &Expr| {
        matches!(it, Expr::Effect(Effect::Region(_), _) | Expr::Intrinsic(Intrinsic::OpenRegion, _))
    };
    if graph.exprs(program).any(is_region) {
        program.cells = Cells::Versioned;
    }
    if !graph.handlers(program).is_empty() {
        wrap_entries(program);
        compile_handlers(program);
    }
    verify(program, "the CPS transform");
}

/// Moves the code of each entry to a function whose signature is free to change.
fn wrap_entries(program: &mut Program) {
    for entry in program.entries.clone() {
        let (function, mut b) = (program.functions[entry].clone(), Builder::default());
        let (name, result, args) = (function.name.clone(), function.result, b.params_of(&function));
        let call = Tail::call(program.functions.alloc(function), args);
        program.functions[entry] = b.finish(name, Origin::default(), result, call);
    }
}

fn compile_handlers(program: &mut Program) {
    let plan = Plan::new(program);
    let mut machine = Machine::new(program, &plan);
    let (stack, answer) = (machine.stack, machine.answer);
    machine.define_resumptions();
    for &id in &plan.functions {
        let mut function = pass_stack(&mut machine, id);
        if plan.converted.contains(&id) {
            let Frames { ty: frames, apply, .. } = *machine.frames(function.result);
            function = convert(&mut machine, function, &Convention { context: 1, frames, apply, answer });
        }
        machine.program.functions[id] = function;
    }
    machine.define_routines();
    let context = [Local { name: Some("handlers".into()), ty: stack }];
    for frames in machine.frames.values() {
        frames.finish(machine.program, "continue_with", &context, answer);
    }
}

/// The function with the stack as a parameter if it needs it, and with code for every effect but
/// those that will take its continuation.
fn pass_stack(machine: &mut Machine, id: FunctionId) -> Function {
    let (plan, mut function) = (machine.plan, machine.program.functions[id].clone());
    let mut b = Builder::extending(&function);
    let takes_stack = plan.takes_stack(id) && !machine.program.entries.contains(&id);
    let param = takes_stack.then(|| b.param("handlers", machine.stack));
    let mut rewrite = |b: &mut Builder, expr: Expr, ty| {
        let suspends = machine.suspends(&expr);
        let needs_stack = match &expr {
            Expr::Call(callee, _) => plan.takes_stack(*callee),
            other => matches!(other, Expr::Effect(..)),
        };
        if !needs_stack || suspends && plan.converted.contains(&id) {
            return expr;
        }
        let stack = param.clone().unwrap_or_else(|| machine.top(b));
        if suspends { Expr::Atom(machine.run(b, expr, ty, stack)) } else { machine.direct(b, expr, stack) }
    };
    b.rewrite_exprs(&mut function.body, function.result, &mut rewrite);
    Function { locals: b.locals, params: b.params, ..function }
}
