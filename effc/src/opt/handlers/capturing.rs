//! Specialises a general handler away. Each function that it handles is copied in
//! continuation-passing style, with this handler's result as its answer. An operation becomes a call
//! of its clause, and a resumption is the place where that happened, with what is needed to go on.

use super::context::Context;
use super::reach::Reach;
use crate::collections::{Arrange, Digraph, FxHashMap, Gather};
use crate::ir::continuations::{Control, Convention, Frames, Next, Rest, convert, stem};
use crate::ir::*;

struct Capturing<'p> {
    program: &'p mut Program,
    handler: Handler,
    context: Context,
    /// The copy of each function, and which of the `frames` it takes.
    copies: FxHashMap<FunctionId, (FunctionId, usize)>,
    frames: FxHashMap<usize, Frames>,
    resumptions: FxHashMap<OperationId, Frames>,
    /// The frames of the function that is being converted.
    current: usize,
}

/// Gives the function that takes the place of each effect of the handler.
pub fn specialise(program: &mut Program, id: HandlerId, reach: &Reach) -> Vec<(Effect, FunctionId)> {
    let (handler, context) = (program.handlers[id].clone(), Context::new(program, id, reach));
    let environment = context.params();
    let mut capturing = Capturing::new(program, handler.clone(), context, reach);
    let mut replacements = vec![(Effect::Handle(id), capturing.start())];
    for (index, (original, (copy, class))) in capturing.copies.clone().into_iter().enumerate() {
        let mut function = capturing.context.given_to(capturing.program, original);
        (function.name, function.origin) = super::specialised(&function.name, &function.origin, &handler);
        let operations = capturing.program.listed(&reach.functions[index].1);
        function.origin.cps =
            Some(format!("it may perform {operations}, and `{}` captures continuations", handler.name));
        let Frames { ty: frames, apply, .. } = capturing.frames[&class];
        capturing.current = class;
        let convention = Convention { context: environment.len(), frames, apply, answer: handler.result };
        capturing.program.functions[copy] = convert(&mut capturing, function, &convention);
    }
    let Capturing { program, frames, resumptions, .. } = capturing;
    for frames in frames.values() {
        let Type::Data(data) = program.types[frames.ty] else { unreachable!("frames are nominal") };
        let name = format!("return_to_{}", program.types.data[data].name);
        frames.finish(program, &name, &environment, handler.result);
    }
    for (&operation, resumption) in &resumptions {
        let name = format!("resume_{}", program.operations[operation].name);
        resumption.finish(program, &name, &[], handler.result);
        replacements.push((Effect::Resume(id, operation), resumption.apply));
    }
    replacements
}

impl<'p> Capturing<'p> {
    /// Functions that call one another in tail position share one type of frames.
    fn new(program: &'p mut Program, handler: Handler, context: Context, reach: &Reach) -> Self {
        let mut copies: FxHashMap<_, _> =
            reach.functions.iter().map(|(function, _)| (*function, (program.declare(), 0))).gather();
        let mut tail_calls = Digraph::new(copies.len());
        for (index, &function) in copies.keys().enumerate() {
            for expr in program.functions[function].body.returns() {
                if let Expr::Call(callee, _) = expr
                    && let Some(other) = copies.get_index_of(callee)
                {
                    tail_calls.add_edge(index, other);
                }
            }
        }
        let classes = tail_calls.classes();
        // The frames are named after a function that the program names, if there is one.
        let (mut members, mut frames) = (Vec::from_iter(copies.iter_mut().enumerate()), FxHashMap::default());
        members.arrange_by_key(|(_, (function, _))| program.functions[**function].origin.binder.is_none());
        for (index, (&function, (_, class))) in members {
            *class = classes[index];
            frames.entry(*class).or_insert_with(|| {
                let Function { name, result, .. } = &program.functions[function];
                let (value, ty) =
                    (*result, program.types.declare(format!("{}_frame", stem(name)), DataKind::Frames));
                Frames::new(program, ty, value)
            });
        }
        let resumption = |&Clause { operation, .. }: &Clause| {
            let ty = handler.resumption(operation).expect("a general handler has general clauses");
            (operation, Frames::new(program, ty, program.operations[operation].result))
        };
        let resumptions = handler.clauses.iter().map(resumption).gather();
        Capturing { program, handler, context, copies, frames, resumptions, current: 0 }
    }

    /// The function that runs the body with the value clause as its continuation.
    fn start(&mut self) -> FunctionId {
        let (Handler { name, body, result, .. }, program) = (&self.handler, &mut *self.program);
        let mut b = Builder::default();
        let (given, context) =
            (b.param("value", program.functions[*body].result), self.context.receive(&mut b));
        let args = [self.context.unpack(&mut b, &context), vec![given]].concat();
        let call = Tail::call(self.handler.value_clause(), args);
        let done = Rest {
            function: program.helper(b, "done", *result, call),
            saved: Vec::new(),
            place: "done".to_owned(),
        };
        let (mut b, (copy, class)) = (Builder::default(), self.copies[body]);
        let parts = self.context.parts.iter().map(|local| b.param_from(local)).gather();
        let (passed, args) = (self.context.pack(&mut b, parts), b.params_of(&program.functions[*body]));
        let k = self.frames[&class].push(program, &mut b, done);
        program.helper(b, format!("with_{name}"), *result, Tail::call(copy, [args, passed, vec![k]].concat()))
    }

    /// The rest of a function that ends in an operation: it only returns to `k`.
    fn returning(&mut self, k: Atom) -> Rest {
        let (mut b, frames) = (Builder::default(), &self.frames[&self.current]);
        let (value, continuation) = (b.param("value", frames.value), b.param("k", frames.ty));
        let args = [vec![continuation, value], self.context.receive(&mut b)].concat();
        let function =
            self.program.helper(b, "returning", self.handler.result, Tail::call(frames.apply, args));
        Rest { function, place: "returning".to_owned(), saved: vec![k] }
    }
}

impl Control for Capturing<'_> {
    fn program(&mut self) -> &mut Program {
        self.program
    }

    fn suspends(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Call(callee, _) => self.copies.contains_key(callee),
            Expr::Effect(Effect::Perform(operation), _) => self.resumptions.contains_key(operation),
            _ => false,
        }
    }

    fn transfer(&mut self, b: &mut Builder, expr: Expr, _: Ty, context: &[Atom], next: Next) -> Tail {
        match expr {
            Expr::Call(callee, args) => {
                let (copy, class) = self.copies[&callee];
                let k = match next {
                    Next::Tail(k) => k,
                    Next::Then(rest) => self.frames[&class].push(self.program, b, rest),
                };
                Tail::call(copy, [&args[..], context, &[k]].concat())
            }
            Expr::Effect(Effect::Perform(operation), args) => {
                let mut rest = match next {
                    Next::Tail(k) => self.returning(k),
                    Next::Then(rest) => rest,
                };
                // A resumption may outlive the handler, so it holds the environment too.
                rest.saved.extend_from_slice(context);
                let resumption = self.resumptions[&operation].push(self.program, b, rest);
                let clause = self.handler.clause(operation).expect("what has resumptions has a clause");
                Tail::call(
                    clause.function,
                    [self.context.unpack(b, context), vec![args[1].clone(), resumption]].concat(),
                )
            }
            _ => unreachable!("only calls and operations suspend"),
        }
    }
}
