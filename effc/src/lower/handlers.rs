//! Operations and handlers.

use std::rc::Rc;

use super::Lowerer;
use super::builder::{Destination, text};
use super::functions::Capture;
use super::tree::*;
use crate::core;
use crate::declarations::{Base, DefaultHandler, Primitive, Target, TypeArg, TypeExpr};
use crate::ir::Origin;
use crate::source::Span;

/// The label of a dynamic instance, and the operation for each of its methods.
pub(super) struct Own<'a> {
    pub label: Atom,
    pub operations: &'a [OperationId],
}

/// The base type that `ty` is, with `args` for its parameters.
pub(super) fn base_of(ty: &TypeExpr, args: &[TypeArg]) -> Option<Base> {
    match ty {
        TypeExpr::Base(base) => Some(*base),
        TypeExpr::Param(index) => match args.get(*index)? {
            TypeArg::Type(ty) => base_of(ty, &[]),
            TypeArg::Dirt(_) => None,
        },
        _ => None,
    }
}

impl Lowerer<'_> {
    pub(super) fn operation(&mut self, target: Target) -> OperationId {
        if let Some(&operation) = self.operations.get(&target) {
            return operation;
        }
        let declarations = &self.core.declarations;
        let (name, param, result, default) = match target {
            Target::Operation(id) => {
                let declared = &declarations.operations[id];
                (
                    declared.name.clone(),
                    base_of(&declared.param, &[]),
                    base_of(&declared.result, &[]),
                    declared.default,
                )
            }
            Target::Static(instance, method) => {
                let instance = &declarations.instances[instance];
                let method = declarations.method(method);
                let name = format!("{}#{}", instance.name, method.name);
                (name, base_of(&method.param, &instance.args), base_of(&method.result, &instance.args), None)
            }
            Target::Own(_) => unreachable!("each `new` has operations of its own"),
        };
        let default = Some(self.default_handler(&name, param, default));
        let operation = Operation { name, param, result, addressing: Addressing::Nearest, default };
        let operation = self.program.operations.alloc(operation);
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
                    args.extend(primitive.is_located().then_some(location));
                    Tail::Return(this.primitive(primitive, args))
                }
                Some(DefaultHandler::Failure(message)) if param == Some(Base::String) => {
                    let message = this.concat(text(&format!("{message}: ")), argument);
                    this.fail(message, location)
                }
                Some(DefaultHandler::Failure(message)) => this.fail(text(message), location),
                None => this.fail(text(&format!("unhandled operation {name}")), location),
            }
        })
    }

    pub(super) fn concat(&mut self, first: Atom, second: Atom) -> Atom {
        self.bind(Expr::Primitive(Primitive::Concat, vec![first, second]))
    }

    pub(super) fn handler_object(&mut self, handler: &Rc<core::Handler>) -> Atom {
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
        let mut names: Vec<&str> = handler.clauses.iter().map(name).take(3).collect();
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
        let operations = own.as_ref().map(|own| own.operations);
        let (function, origin) = (self.declare(), Origin { span: Some(handler.span), ..Origin::default() });
        self.define_body(function, name, origin, |this| this.handler_body(handler, &captures, operations));
        let mut args: Vec<Atom> = own.map(|own| own.label).into_iter().collect();
        args.extend(self.supply(&captures, handler.span));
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

    fn handler_body(
        &mut self,
        handler: &core::Handler,
        captures: &[Capture],
        own: Option<&[OperationId]>,
    ) -> Body {
        let environment = |this: &mut Self| {
            if own.is_some() {
                this.params(["label"]);
            }
            this.receive(captures);
        };
        environment(self);
        self.params(["body"]);
        let value_span = handler.value.as_ref().map_or(handler.span, |value| value.span);
        let value = self.anonymous(self.part("return"), Some(value_span), |this| {
            environment(this);
            match &handler.value {
                Some(value) => {
                    this.source_param(value.param);
                    this.computation(&value.body, Destination::Return)
                }
                None => Tail::Return(Expr::Atom(this.param(Some("value"), None))),
            }
        });
        let mut clauses = Vec::new();
        for clause in &handler.clauses {
            let operation = match (clause.target, own) {
                (Target::Own(method), Some(operations)) => operations[method.index],
                (target, _) => self.operation(target),
            };
            let name = self.part(&self.program.operations[operation].name);
            let function = self.anonymous(name, Some(clause.span), |this| {
                environment(this);
                this.source_param(clause.argument);
                this.source_param(clause.continuation);
                this.computation(&clause.body, Destination::Return)
            });
            clauses.push(Clause { operation, function: self.callee(function), span: Some(clause.span) });
        }
        let catches = if own.is_some() { Catches::Labelled } else { Catches::Clauses };
        Body::Handle(Handler { depth: handler.depth, catches, value: self.callee(value), clauses })
    }
}
