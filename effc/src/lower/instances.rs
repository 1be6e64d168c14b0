//! Instances and scopes, as objects and ordinary handlers.
//!
//! A state-like instance is a cell in its scope's store. Any other `new` asks the handler of its
//! scope to put the instance's handler around the rest of the scope:
//!
//! ```text
//! runscope s -> e      =  enter s (fun () -> e)
//! enter s body         =  shallow handle (region s body) with
//!                         | effect (s#new install) k -> enter s (fun () -> install k)
//! new i @ s with h     =  let l = fresh () in s#new (fun k -> with h at l handle k ()); instance l
//! ```
//!
//! The continuation `k` holds the region with the older cells, so they end up inside the new handler.

use std::rc::Rc;

use super::Lowerer;
use super::builder::text;
use super::handlers::{Own, base_of};
use super::tree::*;
use crate::core;
use crate::declarations::{Base, Depth, InstanceId, InterfaceId, Method, MethodId, Target, TypeExpr};
use crate::ir::Origin;
use crate::source::Span;

/// What all scopes share.
pub(super) struct Scopes {
    /// Takes the body of a `runscope`.
    pub run: FunctionId,
    pub global: FunctionId,
}

impl<'c> Lowerer<'c> {
    fn methods(&self, interface: InterfaceId) -> impl Iterator<Item = (MethodId, &'c Method)> + use<'c> {
        let methods = self.core.declarations.interfaces[interface].methods.iter().enumerate();
        methods.map(move |(index, method)| (MethodId { interface, index }, method))
    }

    /// It captures the place that mentions it, to blame if one of its operations goes unhandled.
    pub(super) fn static_instance(&mut self, id: InstanceId, span: Span) -> Atom {
        if !self.static_instances.contains_key(&id) {
            let instance = &self.core.declarations.instances[id];
            let methods = self.methods(instance.interface);
            let method = |(method_id, method): (MethodId, &Method)| {
                let operation = self.operation(Target::Static(id, method_id));
                let function = self.anonymous(format!("{}_{}", instance.name, method.name), None, |this| {
                    let (location, argument) =
                        (this.param(Some("location"), Some(Base::String)), this.param(None, None));
                    let perform = Expr::Perform { operation, label: None, argument, location };
                    Tail::Return(this.perform(perform, method.result != TypeExpr::Empty))
                });
                (Selector::Method(method_id), function)
            };
            let methods = methods.map(method).collect();
            self.static_instances.insert(id, methods);
        }
        self.object(&self.static_instances[&id].clone(), vec![self.location(span)])
    }

    pub(super) fn new_instance(
        &mut self,
        interface: InterfaceId,
        scope: Atom,
        handler: &Rc<core::Handler>,
    ) -> Atom {
        let (scope_label, store) = self.unpack_pair(Aggregate::Scope, scope);
        match self.state_like(handler) {
            Some(kind) => self.new_cell(&kind, scope_label, store, handler),
            None => self.new_handled(interface, scope_label, handler),
        }
    }

    fn labelled_operation(&mut self, name: &str, param: Option<Base>, result: Option<Base>) -> OperationId {
        let (name, addressing) = (name.to_owned(), Addressing::Labelled);
        self.program.operations.alloc(Operation { name, param, result, addressing, default: None })
    }

    fn new_handled(
        &mut self,
        interface: InterfaceId,
        scope_label: Atom,
        handler: &Rc<core::Handler>,
    ) -> Atom {
        let (mut operations, mut methods) = (Vec::new(), Vec::new());
        for (id, method) in self.methods(interface) {
            let operation = self.labelled_operation(
                &method.name,
                base_of(&method.param, &[]),
                base_of(&method.result, &[]),
            );
            let function = self.anonymous(self.part(&method.name), None, |this| {
                let [label, argument] = this.params(["label", "argument"]);
                let perform = Expr::Perform { operation, label: Some(label), argument, location: text("") };
                Tail::Return(this.perform(perform, method.result != TypeExpr::Empty))
            });
            operations.push(operation);
            methods.push((Selector::Method(id), function));
        }
        let captures = self.captures(|uses| uses.handler(handler));
        let name = self.core.declarations.interfaces[interface].name.clone();
        let install = self.anonymous(self.part("install"), Some(handler.span), |this| {
            this.receive(&captures);
            let [label, rest] = this.params(["label", "rest"]);
            Tail::Return(this.handle(handler, name, Some(Own { label, operations: &operations }), rest))
        });
        let label = self.bind(Expr::FreshLabel);
        let mut captured = self.supply(&captures, handler.span);
        captured.push(label.clone());
        let argument = self.closure(install, captured);
        let operation =
            self.program.install.unwrap_or_else(|| self.labelled_operation("new", None, Some(Base::Unit)));
        self.program.install = Some(operation);
        self.bind(Expr::Perform { operation, label: Some(scope_label), argument, location: text("") });
        self.object(&methods, vec![label])
    }

    /// Defines the functions of [`Scopes`]. A scope needs a label and a handler only if some
    /// instance in the program is not a cell.
    pub(super) fn finish_scopes(&mut self) {
        let enter = self.program.install.map(|operation| self.scope_handler(operation));
        let scope = |this: &mut Self, store| {
            let label = if enter.is_some() || this.touch.is_some() {
                this.bind(Expr::FreshLabel)
            } else {
                Atom::UNIT
            };
            let store = this.bind(store);
            (
                this.bind(Expr::Construct(Aggregate::Scope, 0, vec![label.clone(), store.clone()])),
                label,
                store,
            )
        };
        self.define(self.scopes.global, "global_scope".to_owned(), Origin::default(), |this| {
            Tail::Return(Expr::Atom(scope(this, Expr::GlobalStore).0))
        });
        self.define(self.scopes.run, "runscope".to_owned(), Origin::default(), |this| {
            let [body] = this.params(["body"]);
            let (scope, label, store) = scope(this, Expr::NewStore);
            let thunk = this.delayed(body, scope);
            let thunk = this.watch_scope(label.clone(), thunk);
            Tail::Return(match enter {
                Some(enter) => this.call(enter, vec![label, store, thunk]),
                None => Expr::Region { store, thunk },
            })
        });
    }

    /// `fun () -> function argument`
    fn delayed(&mut self, function: Atom, argument: Atom) -> Atom {
        let delayed = self.anonymous(self.part("body"), None, |this| {
            let [function, argument, _] = this.params(["function", "argument", "unit"]);
            Tail::Return(Expr::Invoke(function, Selector::Call, argument))
        });
        self.closure(delayed, vec![function, argument])
    }

    /// The function `enter` of the scheme above.
    fn scope_handler(&mut self, operation: OperationId) -> FunctionId {
        let (enter, handle) = (self.declare(), self.declare());
        self.define_body(handle, "scope".to_owned(), Origin::default(), |this| {
            this.params(["label", "store", "body"]);
            let value = this.anonymous(this.part("return"), None, |this| {
                let [_, _, value] = this.params(["label", "store", "value"]);
                Tail::Return(Expr::Atom(value))
            });
            let clause = this.anonymous(this.part("new"), None, |this| {
                let [label, store, install, rest] = this.params(["label", "store", "install", "rest"]);
                let thunk = this.delayed(install, rest);
                Tail::Return(this.call(enter, vec![label, store, thunk]))
            });
            let clauses = vec![Clause { operation, function: this.callee(clause), span: None }];
            Body::Handle(Handler {
                depth: Depth::Shallow,
                catches: Catches::Labelled,
                value: this.callee(value),
                clauses,
            })
        });
        self.define(enter, "enter_scope".to_owned(), Origin::default(), |this| {
            let [label, store, thunk] = this.params(["label", "store", "body"]);
            let region = this.anonymous("scope_region".to_owned(), None, |this| {
                let [store, thunk, _] = this.params(["store", "body", "unit"]);
                Tail::Return(Expr::Region { store, thunk })
            });
            let region = this.closure(region, vec![store.clone(), thunk]);
            Tail::Return(this.call(handle, vec![label, store, region]))
        })
    }
}
