//! Specialises a direct handler away. Each function that it handles is copied to take the
//! handler's environment and state, and to return the new state, or else an exit, with its result.
//! An operation becomes a call of its clause.

use super::direct::Shared;
use crate::collections::{Fill, Gather};
use crate::ir::*;

struct Passing<'a> {
    program: &'a mut Program,
    dirts: &'a Dirts,
    shared: &'a mut Shared,
    handler: &'a Handler,
    /// Each copy that has no body yet, with its original and the operations that it handles.
    pending: Vec<(FunctionId, FunctionId, Dirt)>,
}

/// The copy that is being made.
struct Context {
    active: Dirt,
    environment: Vec<Atom>,
    outcome: Outcome,
    /// The result before and after.
    value: Ty,
    result: Ty,
}

/// The function that takes the place of `with handler handle …`.
pub fn specialise(
    program: &mut Program,
    dirts: &Dirts,
    shared: &mut Shared,
    handler: &Handler,
) -> FunctionId {
    let mut passing = Passing { program, dirts, shared, handler, pending: Vec::new() };
    let mut b = Builder::default();
    let (environment, state) = passing.receive(&mut b);
    let (body, result) = (&passing.program.functions[handler.body], handler.result);
    let (call, value) = (Tail::call(handler.body, b.params_of(body)), body.result);
    let context =
        Context { active: handler.operations(), environment, outcome: handler.outcome(), value, result };
    let tail = passing.tail(&mut b, &context, call, state);
    let replacement = passing.program.helper(b, format!("with_{}", handler.name), result, tail);
    while let Some((copy, original, active)) = passing.pending.pop() {
        passing.program.functions[copy] = passing.define(original, active);
    }
    replacement
}

impl Passing<'_> {
    /// Adds parameters for the environment and the state, named as in the clauses.
    fn receive(&self, b: &mut Builder) -> (Vec<Atom>, Vec<Atom>) {
        let Handler { environment, state, clauses, .. } = self.handler;
        let clauses = || clauses.iter().map(|clause| &self.program.functions[clause.function]);
        let mut param = |(index, &ty): (usize, &Ty)| {
            let name = clauses().find_map(|clause| clause.locals[clause.params[index]].name.as_deref());
            b.param(name.unwrap_or(if index < environment.len() { "" } else { "state" }), ty)
        };
        let mut params: Vec<Atom> = environment.iter().chain(state).enumerate().map(&mut param).gather();
        let state = params.split_off(environment.len());
        (params, state)
    }

    fn copy(&mut self, original: FunctionId, active: &Dirt) -> (FunctionId, Outcome) {
        let active = self.dirts.of(original) & active;
        let clauses = self.handler.clauses.iter().filter(|clause| active.contains(&clause.operation));
        let code = clauses.map(|clause| (clause.operation, self.shared.originals[&clause.function]));
        let key = (original, code.gather());
        let outcome = self.handler.outcome_of(&active);
        let copy = *self.shared.copies.entry(key).or_insert_with(|| {
            let copy = self.program.declare();
            self.pending.push((copy, original, active));
            copy
        });
        (copy, outcome)
    }

    fn define(&mut self, original: FunctionId, active: Dirt) -> Function {
        let function = self.program.functions[original].clone();
        let (mut b, outcome) = (Builder::extending(&function), self.handler.outcome_of(&active));
        let (environment, state) = self.receive(&mut b);
        let (value, result) = (function.result, outcome.ty(&mut self.program.types, function.result));
        let context = Context { active, environment, outcome, value, result };
        let tail = self.block(&mut b, &context, function.body, state);
        let (name, origin) = super::specialised(&function.name, &function.origin, self.handler);
        b.finish(name, origin, result, tail)
    }

    fn block(&mut self, b: &mut Builder, context: &Context, block: Block, mut state: Vec<Atom>) -> Tail {
        for statement in block.statements {
            let statement = match statement {
                Statement::Let(var, expr) if self.dirts.performs(self.program, &expr, &context.active) => {
                    let (lifted, ty) = (self.lift(b, context, expr, &state), b.locals[var].ty);
                    Statement::Let(var, Expr::Atom(self.observe(b, context, lifted, ty, &mut state)))
                }
                Statement::Join { label, mut params, body } => {
                    let body = b.block(|b| self.block(b, context, body, state.clone()));
                    if !context.outcome.state.is_empty() {
                        let next = b.temporaries(&context.outcome.state);
                        name_like(b, &atoms(&next), &state);
                        state = atoms(&next);
                        params.put_all(next);
                    }
                    Statement::Join { label, params, body }
                }
                other => other,
            };
            b.statements.push(statement);
        }
        self.tail(b, context, block.tail, state)
    }

    fn tail(&mut self, b: &mut Builder, context: &Context, mut tail: Tail, mut state: Vec<Atom>) -> Tail {
        let returned = context.outcome.state.len();
        let value = match tail {
            Tail::Return(expr) if self.dirts.performs(self.program, &expr, &context.active) => {
                match self.lift(b, context, expr, &state) {
                    (call, outcome) if outcome == context.outcome => return Tail::Return(call),
                    lifted => self.observe(b, context, lifted, context.value, &mut state),
                }
            }
            Tail::Return(expr) if context.outcome == Outcome::default() => return Tail::Return(expr),
            Tail::Return(expr) => b.bind(context.value, expr),
            Tail::Jump(label, args) => return Tail::Jump(label, [&args[..], &state[..returned]].concat()),
            _ => {
                for branch in tail.branches_mut() {
                    *branch = b.block(|b| self.block(b, context, std::mem::take(branch), state.clone()));
                }
                return tail;
            }
        };
        Tail::value(b.normal(&mut self.program.types, &context.outcome, value, &state))
    }

    /// The value of `call`, which gives an `outcome`. An exit is passed on to the caller.
    fn observe(
        &mut self,
        b: &mut Builder,
        context: &Context,
        (call, outcome): (Expr, Outcome),
        value: Ty,
        state: &mut Vec<Atom>,
    ) -> Atom {
        let given = b.bind(outcome.ty(&mut self.program.types, value), call);
        let leave = |_: &mut Builder, exit| Tail::exit(context.result, exit);
        let (value, next) = b.observe(&self.program.types, &outcome, value, &given, leave);
        if !next.is_empty() {
            name_like(b, &next, state);
            *state = next;
        }
        value
    }

    /// The specialised form of an expression that may perform the handler's operations.
    fn lift(&mut self, b: &mut Builder, context: &Context, expr: Expr, state: &[Atom]) -> (Expr, Outcome) {
        let passed = [&context.environment[..], state].concat();
        match expr {
            Expr::Call(callee, args) => {
                let (copy, outcome) = self.copy(callee, &context.active);
                (Expr::Call(copy, [args, passed].concat()), outcome)
            }
            Expr::Effect(Effect::Region(callee), args) => {
                let (copy, outcome) = self.copy(callee, &context.active);
                (Expr::Effect(Effect::Region(copy), [args, passed].concat()), outcome)
            }
            Expr::Effect(Effect::Perform(operation), args) => {
                let clause = self.handler.clause(operation).expect("an active operation has a clause");
                let call = Expr::Call(clause.function, [passed, vec![args[1].clone()]].concat());
                (call, self.handler.outcome_of(&[clause.operation].into()))
            }
            Expr::Effect(Effect::Handle(inner), args) => {
                self.cross(b, &context.active, inner, [args, passed].concat())
            }
            _ => unreachable!("the reach of the handler has been checked"),
        }
    }

    /// Specialises the body of a direct handler that lies between this one and its operations.
    fn cross(
        &mut self,
        b: &mut Builder,
        active: &Dirt,
        inner: HandlerId,
        args: Vec<Atom>,
    ) -> (Expr, Outcome) {
        let inner = self.program.handlers[inner].clone();
        let (body, ours) = self.copy(inner.body, &(active - &inner.operations()));
        let (theirs, value, types) =
            (inner.outcome(), self.program.functions[inner.body].result, &mut self.program.types);
        let (body_result, wanted) = (ours.ty(types, value), ours.ty(types, inner.result));
        let result = theirs.ty(types, body_result);
        let copy = self.program.handlers.alloc(Handler { body, result, ..inner.clone() });
        let handle = Expr::Effect(Effect::Handle(copy), args);
        if ours.exit.is_none() {
            return (handle, ours);
        }
        // Our exit comes out as a normal result of their body, so the two outcomes change places.
        let given = b.bind(result, handle);
        let exchange = |b: &mut Builder, label| {
            let their_exit = |b: &mut Builder, exit| {
                let exit = b.construct(inner.result, ERR, vec![exit]);
                Tail::Jump(label, vec![b.construct(wanted, OK, vec![exit])])
            };
            let (inner, state) = b.observe(types, &theirs, body_result, &given, their_exit);
            let our_exit =
                |b: &mut Builder, exit| Tail::Jump(label, vec![b.construct(wanted, ERR, vec![exit])]);
            let (value, _) = b.observe(types, &ours, value, &inner, our_exit);
            let normal = b.normal(types, &theirs, value, &state);
            Tail::Jump(label, vec![b.construct(wanted, OK, vec![normal])])
        };
        (Expr::Atom(b.choose(wanted, exchange)), ours)
    }
}

/// Gives the parts of the `next` state the names that the `last` had.
fn name_like(b: &mut Builder, next: &[Atom], last: &[Atom]) {
    for (next, last) in next.iter().zip(last).filter_map(|(next, last)| next.as_var().zip(last.as_var())) {
        b.locals[next].name = b.locals[last].name.clone();
    }
}
