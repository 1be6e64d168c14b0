//! The IR's operations and handlers.

use super::body::Translation;
use super::graph::Head;
use super::ground::Ground;
use super::infer::result_of;
use super::show::Position;
use super::versions::VersionId;
use super::{Helper, Live, Mono};
use crate::collections::Gather;
use crate::declarations::Base;
use crate::ir::*;
use crate::lower::{self, Catches, Selector};
use crate::source::Span;

pub fn general(operation: OperationId, span: Option<Span>, function: FunctionId, resumption: Ty) -> Clause {
    Clause { operation, span, function, form: Form::General { resumption }, obstacle: None }
}

impl<'p> Mono<'p> {
    /// An operation with the shapes of its parameter and result, which a labelled one has from its label, and a
    /// generic one from its slot of the context. Either is its `carrier`.
    pub fn operation(
        &mut self,
        id: lower::OperationId,
        carrier: Option<Ground>,
    ) -> Live<(OperationId, [Ground; 2])> {
        let shapes = match carrier {
            Some(carrier) => {
                self.children(carrier, Head::Operation(id)).map(|shapes| [shapes[0], shapes[1]])?
            }
            None => self.inferred.operations[id].map(|node| self.grounds.shared(node)),
        };
        if let Some(&operation) = self.operations.get(&(id, shapes)) {
            return Ok((operation, shapes));
        }
        let default = self.versions.defaults.get(id).map(|&default| {
            let location = self.base(Base::String);
            let wanted = [shapes[0], location, shapes[1]];
            let (callee, signature) = self.copy(default, &wanted);
            self.adapt((callee, &signature), &wanted, None)
        });
        let lower::Operation { name, addressing, .. } = &self.program.operations[id];
        let [param, result] = shapes.map(|shape| self.ty(shape));
        let operation = Operation { name: name.clone(), param, result, addressing: *addressing, default };
        let operation = self.out.operations.alloc(operation);
        self.operations.insert((id, shapes), operation);
        Ok((operation, shapes))
    }

    fn source_handler(&self, version: VersionId) -> &'p lower::Handler {
        let lower::Tail::Handle(handler) = &self.source(version).body.tail else {
            unreachable!("only a handler has resumptions")
        };
        handler
    }

    pub fn clause_operation(
        &mut self,
        version: VersionId,
        clause: usize,
        key: &[Ground],
    ) -> Live<(OperationId, [Ground; 2])> {
        let operation = self.source_handler(version).clauses[clause].operation;
        let labelled = self.program.operations[operation].addressing == Addressing::Labelled;
        let thunk = key[self.inferred.schemes[version].signature.len() - 2];
        let inside = self.children(thunk, Head::Method(Selector::Call))?.split_off(2);
        self.operation(
            operation,
            labelled.then_some(key[0]).or(self.program.slot(operation).map(|slot| inside[slot])),
        )
    }

    /// The handler that a copy of a function installs, and the type of each clause's resumptions.
    /// Those types get their variants when the handler is compiled.
    pub fn handler(&mut self, version: VersionId, key: &[Ground]) -> (HandlerId, Vec<Ty>) {
        let (function, _) = self.copy(version, key);
        if !self.handlers.contains_key(&function) {
            let (lower::Function { name, origin, .. }, source) =
                (self.source(version), self.source_handler(version));
            let resumption = |clause: &lower::Clause| {
                let name = format!("after_{}", self.program.operations[clause.operation].name);
                self.out.types.declare(name, DataKind::Frames)
            };
            let resumptions = source.clauses.iter().map(resumption).gather();
            let handler = self.out.handlers.alloc(Handler {
                name: name.clone(),
                span: origin.span,
                depth: source.depth,
                addressing: if let Catches::Clauses(by) = source.catches { by } else { Addressing::Nearest },
                environment: Vec::new(),
                state: Vec::new(),
                body: function,
                clauses: Vec::new(),
                ending: Ending::Value(function),
                result: Ty::NEVER,
                obstacle: source.obstacle.clone(),
            });
            self.handlers.insert(function, (handler, resumptions));
        }
        self.handlers[&function].clone()
    }

    /// A function, given with its signature, at the `wanted` shapes. With a `resumption` head, its
    /// last parameter is just that alternative.
    fn adapt(
        &mut self,
        callee: (FunctionId, &[Ground]),
        wanted: &[Ground],
        resumption: Option<Head>,
    ) -> FunctionId {
        let fits = callee.1 == wanted && (resumption.is_none() || !self.is_wrapped(wanted[wanted.len() - 2]));
        if fits { callee.0 } else { self.adapter(callee, wanted, resumption, "adapter") }
    }

    /// The same as a new function.
    pub fn adapter(
        &mut self,
        (callee, signature): (FunctionId, &[Ground]),
        wanted: &[Ground],
        resumption: Option<Head>,
        name: &str,
    ) -> FunctionId {
        let (mut b, (&result, params)) =
            (Builder::default(), wanted.split_last().expect("a signature has a result"));
        let mut call = || -> Live<Tail> {
            let mut args = Vec::new();
            for (index, &shape) in params.iter().enumerate() {
                let Some(head) = resumption.filter(|_| index + 1 == params.len()) else {
                    args.push((b.param("", self.ty(shape)), shape));
                    continue;
                };
                let k = b.param("", self.alternative_type(shape, head));
                args.push((self.wrap(&mut b, shape, head, vec![k]), shape));
            }
            let call = Expr::Call(callee, self.coerce_all(&mut b, &args, signature)?);
            self.give(&mut b, (call, result_of(signature)), result)
        };
        let (tail, result) = (call().unwrap_or(Tail::Unreachable), self.ty(result));
        self.out.helper(b, name, result, tail)
    }

    /// Gives the handler of a `check` a clause for every operation of the program.
    pub fn catch_everything(&mut self, handler: HandlerId) {
        for ((source, [param, _]), operation) in self.operations.clone() {
            let name = self.out.operations[operation].name.clone();
            let resumption = self.out.types.declare(format!("after_{name}"), DataKind::Frames);
            let mut b = Builder::default();
            let argument = (b.param("argument", self.ty(param)), param);
            b.param("k", resumption);
            let shown = match Some(source) == self.program.install {
                true => Atom::text(&format!("Call {name} ()")),
                false => {
                    self.show(&mut b, Atom::text(&format!("Call {name} ")), &argument, Position::Argument)
                }
            };
            let function = self.out.helper(b, format!("check_{name}"), Ty::STR, Tail::value(shown));
            self.out.handlers[handler].clauses.push(general(operation, None, function, resumption));
        }
    }
}

impl Translation<'_, '_> {
    pub fn handler(&mut self, b: &mut Builder, source: &lower::Handler) -> Live<Tail> {
        let signature = self.signature;
        let (id, resumptions) = self.mono.handler(self.version, self.key);
        let [ref environment @ .., thunk, answer] = *signature else {
            unreachable!("a handler takes a thunk")
        };
        let call = self.mono.children(thunk, Head::Method(Selector::Call))?;
        let (value, found) = self.callee(source.value);
        let value = self.mono.adapt((value, &found), &[environment, &[call[1], answer]].concat(), None);
        let mut clauses = Vec::new();
        for (index, (clause, resumption)) in source.clauses.iter().zip(resumptions).enumerate() {
            let Ok((operation, [param, _])) = self.mono.clause_operation(self.version, index, self.key)
            else {
                continue;
            };
            let (function, found) = self.callee(clause.function);
            let wanted = [environment, &[param, found[environment.len() + 1], answer]].concat();
            let function =
                self.mono.adapt((function, &found), &wanted, Some(Head::Resumption(self.version, index)));
            clauses.push(general(operation, clause.span, function, resumption));
        }
        match source.catches {
            Catches::Clauses(_) => {}
            Catches::Everything => self.mono.checks.push(id),
            Catches::Exceptions(cleanup) => {
                let (cleanup, found) = self.callee(cleanup);
                let wanted = [environment, &found[environment.len()..]].concat();
                let cleanup = self.mono.adapt((cleanup, &found), &wanted, None);
                self.mono.protects.push((id, cleanup));
            }
        }
        let (environment, result) = (self.mono.types(environment), self.mono.ty(answer));
        let body = self.mono.helper(Helper::Force(thunk));
        let handler = &mut self.mono.out.handlers[id];
        *handler =
            Handler { environment, body, clauses, ending: Ending::Value(value), result, ..handler.clone() };
        Ok(Tail::Return(Expr::Effect(Effect::Handle(id), atoms(&b.params))))
    }
}
