//! Gives the handler of each `protect` a clause for every exception that its body may raise.
//!
//! The clause runs the clean-up and raises the exception again, with the label and the location of the first
//! `perform`. A clause is not given those. So the exceptions concerned take a *parcel* of all three as their
//! argument, and their other clauses and their defaults open it.

use super::Mono;
use super::handlers::general;
use crate::collections::{FxHashMap, Gather};
use crate::declarations::Literal;
use crate::ir::*;
use crate::lower::exception_key;

impl Mono<'_> {
    pub fn catch_exceptions(&mut self) {
        if self.protects.is_empty() {
            return;
        }
        let exceptions =
            self.operations.iter().filter(|((source, _), _)| self.program.operations[*source].is_exception);
        let sources: FxHashMap<_, _> = exceptions.map(|(&(source, _), &id)| (id, source)).gather();
        let exceptions: Dirt = sources.keys().copied().gather();
        // The new clauses raise only what the body does, so they change no dirt.
        let (dirts, program) = (Dirts::new(&self.out), &mut self.out);
        let raised =
            |program: &Program, handler: HandlerId| dirts.of(program.handlers[handler].body) & &exceptions;
        let all: Dirt = self.protects.iter().flat_map(|&(handler, _)| raised(program, handler)).gather();
        all.into_iter().for_each(|operation| send_in_parcels(program, operation));
        for &(handler, cleanup) in &self.protects {
            for operation in raised(program, handler) {
                let key = exception_key(sources[&operation]);
                let clause = cleaning_clause(program, handler, cleanup, (operation, key));
                program.handlers[handler].clauses.push(clause);
            }
        }
    }
}

fn send_in_parcels(program: &mut Program, operation: OperationId) {
    let declared = program.operations[operation].clone();
    let (mut b, name) = (Builder::default(), format!("raise_{}", declared.name));
    let parts = vec![
        b.param("label", declared.label()),
        b.param("argument", declared.param),
        b.param("location", Ty::STR),
    ];
    // Unlike a tuple, this type loses the fields that turn out not to be needed.
    let parcel = program.types.declare(format!("raised_{}", declared.name), DataKind::Exits);
    program.types.add_variant(parcel, "raised", b.types_of(&parts));
    let args = vec![parts[0].clone(), b.construct(parcel, 0, parts.clone()), Atom::text("")];
    let raise = program.declare();
    for (_, function) in program.functions.iter_mut() {
        function.body.for_each_expr_mut(&mut |expr| match expr {
            Expr::Effect(Effect::Perform(id), args) if *id == operation => {
                *expr = Expr::Call(raise, std::mem::take(args))
            }
            _ => {}
        });
    }
    let perform = Tail::Return(Expr::Effect(Effect::Perform(operation), args));
    program.functions[raise] = b.finish(name, Origin::default(), declared.result, perform);

    program.operations[operation].param = parcel;
    program.operations[operation].default = declared.default.map(|default| {
        let (mut b, Function { name, result, .. }) = (Builder::default(), &program.functions[default]);
        let whole = b.params("", &[parcel, Ty::STR]).remove(0);
        let call = Tail::call(default, b.unpack(&program.types, &whole).split_off(1));
        program.helper(b, name.clone(), *result, call)
    });
    for handler in program.handlers.iter().map(|(id, _)| id).collect::<Vec<_>>() {
        if let Some(index) = program.handlers[handler].clauses.iter().position(|it| it.operation == operation)
        {
            let function = program.handlers[handler].clauses[index].function;
            program.handlers[handler].clauses[index].function = opening(program, function, parcel);
        }
    }
}

/// A copy of `function`, whose last parameter but one is an argument, with a `parcel` in its place. A call of the
/// original would look like a use of the continuation.
fn opening(program: &mut Program, function: FunctionId, parcel: Ty) -> FunctionId {
    let mut copy = program.functions[function].clone();
    let (place, types) = (copy.params.len() - 2, program.types.fields(parcel, 0));
    let [label, whole, location] =
        [types[0], parcel, types[2]].map(|ty| copy.locals.alloc(Local { name: None, ty }));
    let argument = std::mem::replace(&mut copy.params[place], whole);
    copy.body.statements.insert(0, Statement::Unpack(vec![label, argument, location], whole));
    program.functions.alloc(copy)
}

fn cleaning_clause(
    program: &mut Program,
    handler: HandlerId,
    cleanup: FunctionId,
    (operation, key): (OperationId, Literal),
) -> Clause {
    let (mut b, Operation { name, param, result, addressing, .. }) =
        (Builder::default(), program.operations[operation].clone());
    let resumption = program.types.declare(format!("after_{name}"), DataKind::Frames);
    let (environment, parcel) =
        (b.params("cleanup", &program.handlers[handler].environment), b.param("parcel", param));
    b.param("k", resumption);
    let mut args = b.unpack(&program.types, &parcel);
    let key = if addressing == Addressing::Labelled { args[0].clone() } else { Atom::Literal(key) };
    b.call(program, cleanup, [environment, vec![key]].concat());
    (args[1], args[2]) = (parcel, Atom::text(""));
    b.bind(result, Expr::Effect(Effect::Perform(operation), args));
    let function =
        program.helper(b, format!("protect_{name}"), program.handlers[handler].result, Tail::Unreachable);
    general(operation, None, function, resumption)
}
