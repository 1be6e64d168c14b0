//! Operations and handlers.

use super::Lowerer;
use super::builder::{Builder, text};
use super::tree::*;
use crate::collections::{Fill, Gather};
use crate::core;
use crate::declarations::{Base, DefaultHandler, Depth, Primitive, Target, TypeArg, TypeExpr};
use crate::ir::{Origin, Reason};
use crate::source::Span;

/// The label of a dynamic instance, and the operation for each of its methods.
pub(super) struct Own<'a> {
    pub label: Atom,
    pub operations: &'a [OperationId],
    /// Why it is not a cell, if that is plain from its form.
    pub obstacle: Option<Reason>,
}

/// The base type that `ty` is, with `args` for its parameters.
pub(super) fn base_of(ty: &TypeExpr, args: &[TypeArg]) -> Option<Base> {
    match ty {
        TypeExpr::Base(base) => Some(*base),
        TypeExpr::Number(number) => Some(number.base()),
        TypeExpr::Param(index) => match args.get(*index)? {
            TypeArg::Type(ty) => base_of(ty, &[]),
            TypeArg::Dirt(_) => None,
        },
        _ => None,
    }
}

impl<'c> Lowerer<'c> {
    pub(super) fn target_name(&self, target: Target) -> &'c str {
        match target {
            Target::Operation(id) => &self.core.declarations.operations[id].name,
            Target::Static(_, method) | Target::Own(method) => &self.core.declarations.method(method).name,
        }
    }

    pub(super) fn operation(&mut self, target: Target) -> OperationId {
        if let Some(&operation) = self.operations.get(&target) {
            return operation;
        }
        let declarations = &self.core.declarations;
        let (name, [param, result], default) = match target {
            Target::Operation(id) => {
                let declared = &declarations.operations[id];
                let bases = [&declared.param, &declared.result].map(|ty| base_of(ty, &[]));
                (declared.name.clone(), bases, declared.default)
            }
            Target::Static(instance, method) => {
                let (instance, method) = (&declarations.instances[instance], declarations.method(method));
                let bases = [&method.param, &method.result].map(|ty| base_of(ty, &instance.args));
                (format!("{}#{}", instance.name, method.name), bases, None)
            }
            Target::Own(_) => unreachable!("each `new` has operations of its own"),
        };
        let default = Some(self.default_handler(&name, param, default));
        let (addressing, is_exception) = (Addressing::Nearest, declarations.is_exception(target));
        let operation = self.program.operations.alloc(Operation {
            name,
            param,
            result,
            addressing,
            is_exception,
            default,
        });
        if matches!(target, Target::Operation(id) if declarations.operations[id].is_generic()) {
            self.program.generic.push(operation);
        }
        self.operations.insert(target, operation);
        operation
    }

    fn default_handler(
        &mut self,
        name: &str,
        param: Option<Base>,
        default: Option<DefaultHandler>,
    ) -> FunctionId {
        self.anonymous(format!("default_{name}"), None, |this| {
            let argument = this.param(Some("argument"), param);
            let location = this.param(Some("location"), Some(Base::String));
            match default {
                Some(DefaultHandler::Primitive(primitive)) => {
                    let mut args = match primitive.signature().0.len() {
                        1 => vec![argument],
                        count => this.unpack(Aggregate::Tuple(count), count, argument),
                    };
                    args.put_all(primitive.is_located().then_some(location));
                    Tail::Return(this.primitive(primitive, args))
                }
                Some(DefaultHandler::Failure(message)) if param == Some(Base::String) => {
                    let message = this.concat(text(&format!("{message}: ")), argument);
                    Tail::Fail(message, location)
                }
                Some(DefaultHandler::Failure(message)) => Tail::Fail(text(message), location),
                None => Tail::Fail(text(&format!("unhandled operation {name}")), location),
            }
        })
    }

    pub(super) fn concat(&mut self, first: Atom, second: Atom) -> Atom {
        self.bind(Expr::Primitive(Primitive::Concat, vec![first, second]))
    }

    pub(super) fn handler_object(&mut self, handler: &core::Handler) -> Atom {
        let captures = self.captures(|uses| uses.handler(handler));
        let name = self.builder.function.name.clone();
        let method = self.anonymous(format!("with_{name}"), Some(handler.span), |this| {
            this.receive(&captures);
            let [thunk] = this.params(["body"]);
            Tail::Return(this.handle(handler, name, None, thunk))
        });
        let captured = self.supply(&captures, handler.span);
        self.object(&[(Selector::Handle, method)], captured)
    }

    /// A handler that is written where it is used is named after its function if it is all of it,
    /// and otherwise after its operations.
    pub(super) fn inline_name(&self, handler: &core::Handler, span: Span) -> String {
        let (function, declarations) = (&self.builder.function, &self.core.declarations);
        let name = |clause: &core::Clause| match clause.target {
            Target::Operation(operation) => declarations.operations[operation].name.as_str(),
            Target::Static(instance, _) => &declarations.instances[instance].name,
            Target::Own(method) => &declarations.interfaces[method.interface].name,
        };
        let mut names: Vec<&str> = handler.clauses.iter().map(name).take(3).gather();
        names.dedup();
        let is_whole = function.origin.binder.is_some() && self.builder.body == Some(span);
        if is_whole || names.is_empty() { function.name.clone() } else { names.join("_") }
    }

    /// `with handler handle thunk ()`
    pub(super) fn handle(
        &mut self,
        handler: &core::Handler,
        name: String,
        own: Option<Own>,
        thunk: Atom,
    ) -> Expr {
        let captures = self.captures(|uses| uses.clauses(handler));
        let function = self.declare();
        self.define_handler(function, &name, Some(handler.span), |this| {
            if own.is_some() {
                this.params(["label"]);
            }
            this.receive(&captures);
            let mut lowered = this.source_handler(handler, own.as_ref());
            if handler.depth == Depth::Shallow {
                lowered.clauses.put_all(this.shallow_answer(function, handler));
            }
            lowered
        });
        let label = own.map(|own| own.label);
        let thunk = self.answering(handler, label.clone(), thunk);
        let mut args = Vec::from_iter(label);
        args.put_all(self.supply(&captures, handler.span));
        args.push(thunk);
        let handled = self.call(function, args);
        match &handler.finally {
            None => handled,
            Some(finally) => {
                let result = self.bind(handled);
                let finally = self.lift_lambda(finally, "finally");
                let given = self.applied(finally, result);
                self.expr_of(given)
            }
        }
    }

    fn source_handler(&mut self, handler: &core::Handler, own: Option<&Own>) -> Handler {
        let span = handler.value.as_ref().map_or(handler.span, |value| value.span);
        let value = self.handler_part("return", Some(span), |this| match &handler.value {
            Some(value) => this.lifted(&[], &[value.param], &value.body),
            None => Tail::Return(Expr::Atom(this.param(Some("value"), None))),
        });
        let clause = |clause: &core::Clause| {
            let operation = match (clause.target, own) {
                (Target::Own(method), Some(own)) => own.operations[method.index],
                (target, _) => self.operation(target),
            };
            let params = [clause.argument, clause.continuation];
            self.clause(operation, Some(clause.span), |this| this.lifted(&[], &params, &clause.body))
        };
        let clauses = handler.clauses.iter().map(clause).gather();
        let catches = Catches::Clauses(own.map_or(Addressing::Nearest, |_| Addressing::Labelled));
        let obstacle = own.and_then(|own| own.obstacle.clone());
        Handler { depth: handler.depth, catches, value, clauses, obstacle }
    }

    /// A function that runs its last parameter, a thunk, under a handler. `build` starts by adding
    /// the other parameters, which are the handler's environment.
    pub(super) fn handler_function(
        &mut self,
        name: &str,
        span: Option<Span>,
        build: impl FnOnce(&mut Self) -> Handler,
    ) -> FunctionId {
        let id = self.declare();
        self.define_handler(id, name, span, build)
    }

    fn define_handler(
        &mut self,
        id: FunctionId,
        name: &str,
        span: Option<Span>,
        build: impl FnOnce(&mut Self) -> Handler,
    ) -> FunctionId {
        self.define(id, name.to_owned(), Origin { span, ..Origin::default() }, |this| {
            let handler = build(this);
            this.params(["body"]);
            Tail::Handle(handler)
        })
    }

    /// A function that starts with the environment of the handler that is being built, in the same variables.
    pub(super) fn handler_part(
        &mut self,
        name: &str,
        span: Option<Span>,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> Callee {
        let Builder { function: Function { locals, params, .. }, scope, .. } = &self.builder;
        let environment = (locals.clone(), params.clone(), scope.clone());
        let function = self.anonymous(self.part(name), span, |this| {
            (this.builder.function.locals, this.builder.function.params, this.builder.scope) = environment;
            build(this)
        });
        self.callee(function)
    }

    pub(super) fn value_clause(&mut self, result: impl FnOnce(Atom) -> Expr) -> Callee {
        self.handler_part("return", None, |this| Tail::Return(result(this.param(Some("value"), None))))
    }

    /// `build` adds the parameters for the argument and the continuation.
    pub(super) fn clause(
        &mut self,
        operation: OperationId,
        span: Option<Span>,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> Clause {
        let name = self.program.operations[operation].name.clone();
        Clause { operation, function: self.handler_part(&name, span, build), span }
    }
}
