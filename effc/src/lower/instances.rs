//! Instances and scopes, as objects and ordinary handlers.
//!
//! A state-like instance may turn out to be a cell in its scope's store, so it is lowered in both forms.
//! As a handler, `new` asks the handler of its scope to put it around the rest of the scope:
//!
//! ```text
//! runscope s -> e      =  enter s (fun () -> e)
//! enter s body         =  shallow handle (region s body) with
//!                         | effect (s#new install) k -> enter s (fun () -> install k)
//! new i @ s with h     =  let l = fresh () in s#new (fun k -> with h at l handle k ()); instance l
//! ```
//!
//! The continuation `k` holds the region with the older cells, so they end up inside the new handler.

use super::Lowerer;
use super::builder::text;
use super::handlers::{Own, base_of};
use super::state_like::StateLike;
use super::tree::*;
use crate::core;
use crate::declarations::{
    Base, Depth, InstanceId, InterfaceId, Literal, Method, MethodId, Target, TypeExpr,
};
use crate::ir::{CellPart, Intrinsic, Origin, Reason};
use crate::source::{Home, Span};

/// Each choice doubles the code inside it, so instances that are made in the clauses of this many
/// others are handlers.
const DEEPEST_CHOICE: usize = 4;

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
        handler: &core::Handler,
    ) -> Atom {
        let cell = |this: &mut Self, form: &StateLike, scope| Expr::Atom(this.new_cell(form, scope, handler));
        let handled =
            |this: &mut Self, scope, reason| Expr::Atom(this.new_handled(interface, scope, handler, reason));
        let made = self.in_either_form(self.state_like(handler), handler, scope, cell, handled);
        self.bind(made)
    }

    /// Makes something of `operand`, for the instance of `handler`: as a `cell` if it turns out to be one, and
    /// otherwise `handled`, for a reason that may be known already.
    pub(super) fn in_either_form(
        &mut self,
        form: Result<StateLike, Reason>,
        handler: &core::Handler,
        operand: Atom,
        cell: impl FnOnce(&mut Self, &StateLike, Atom) -> Expr,
        handled: impl FnOnce(&mut Self, Atom, Option<Reason>) -> Expr,
    ) -> Expr {
        let form = match form {
            Ok(form) if self.home == Home::Prelude => return cell(self, &form, operand),
            Ok(_) if self.choices == DEEPEST_CHOICE => {
                return handled(
                    self,
                    operand,
                    Some(Reason::new("it is made inside the clauses of too many others")),
                );
            }
            Ok(form) => form,
            Err(reason) => return handled(self, operand, Some(reason)),
        };
        let (captures, name) =
            (self.captures(|uses| uses.handler(handler)), self.builder.function.name.clone());
        self.choices += 1;
        let choice = self.cell_part((handler.span, CellPart::Choice), name, handler.span, |this| {
            this.receive(&captures);
            let [operand] = this.params(["operand"]);
            let cell =
                this.block(|this| Tail::Return(this.forgetting(|this| cell(this, &form, operand.clone()))));
            let handled = this.block(|this| Tail::Return(handled(this, operand, None)));
            Tail::If(Atom::Literal(Literal::Bool(true)), Box::new(cell), Box::new(handled))
        });
        self.choices -= 1;
        let args = [self.supply(&captures, handler.span), vec![operand]].concat();
        self.call(choice, args)
    }

    /// The labelled operation for each method of a new instance, and the methods that perform them. Those
    /// capture the label.
    pub(super) fn own_operations(
        &mut self,
        interface: InterfaceId,
    ) -> (Vec<OperationId>, Vec<(Selector, FunctionId)>) {
        let methods = self.methods(interface);
        let declare = |(id, method): (MethodId, &Method)| {
            let [param, result] = [&method.param, &method.result].map(|ty| base_of(ty, &[]));
            let (name, is_exception) = (method.name.clone(), method.result == TypeExpr::Empty);
            let declared = Operation {
                name,
                param,
                result,
                addressing: Addressing::Labelled,
                is_exception,
                default: None,
            };
            let operation = self.program.operations.alloc(declared);
            let function = self.anonymous(self.part(&method.name), None, |this| {
                let [label, argument] = this.params(["label", "argument"]);
                let perform = Expr::Perform { operation, label: Some(label), argument, location: text("") };
                Tail::Return(this.perform(perform, !is_exception))
            });
            (operation, (Selector::Method(id), function))
        };
        methods.map(declare).unzip()
    }

    fn new_handled(
        &mut self,
        interface: InterfaceId,
        scope: Atom,
        handler: &core::Handler,
        not_a_cell: Option<Reason>,
    ) -> Atom {
        let (scope_label, _) = self.unpack_pair(Aggregate::Scope, scope);
        let (operations, methods) = self.own_operations(interface);
        let captures = self.captures(|uses| uses.handler(handler));
        let name = self.core.declarations.interfaces[interface].name.clone();
        let install = self.anonymous(self.part("install"), Some(handler.span), |this| {
            this.receive(&captures);
            let [label, rest] = this.params(["label", "rest"]);
            let own = Own { label, operations: &operations, obstacle: not_a_cell.map(Reason::not_a_cell) };
            Tail::Return(this.handle(handler, name, Some(own), rest))
        });
        let label = self.bind(Expr::FreshLabel);
        let mut captured = self.supply(&captures, handler.span);
        captured.push(label.clone());
        let argument = self.closure(install, captured);
        let Program { operations, install, .. } = &mut self.program;
        let operation = *install.get_or_insert_with(|| {
            let (name, result, addressing) = ("new".to_owned(), Some(Base::Unit), Addressing::Labelled);
            operations.alloc(Operation {
                name,
                param: None,
                result,
                addressing,
                is_exception: false,
                default: None,
            })
        });
        self.bind(Expr::Perform { operation, label: Some(scope_label), argument, location: text("") });
        self.object(&methods, vec![label])
    }

    /// Defines the functions that make scopes. A scope needs a handler only if some instance in the
    /// program may not be a cell, and a label only for that or for `check`.
    pub(super) fn finish_scopes(&mut self) {
        let enter = self.program.install.map(|operation| self.scope_handler(operation));
        let parts = |this: &mut Self, store| {
            let is_labelled = enter.is_some() || this.touch.is_some();
            [
                if is_labelled { this.bind(Expr::FreshLabel) } else { Atom::UNIT },
                this.bind(Expr::Store(store)),
            ]
        };
        self.define(self.global_scope, "global_scope".to_owned(), Origin::default(), |this| {
            Tail::Return(Expr::Construct(Aggregate::Scope, 0, parts(this, Intrinsic::GlobalScope).into()))
        });
        self.define(self.run_scope, "runscope".to_owned(), Origin::default(), |this| {
            let ([body], [label, store]) = (this.params(["body"]), parts(this, Intrinsic::NewScope));
            let scope = this.bind(Expr::Construct(Aggregate::Scope, 0, vec![label.clone(), store.clone()]));
            let thunk = this.delay_application(body, scope);
            Tail::Return(match enter {
                Some(enter) => this.call(enter, vec![label, store, thunk]),
                None => Expr::Region { store, thunk: this.watch(label.clone(), label, thunk) },
            })
        });
    }

    /// `fun () -> function argument`
    pub(super) fn delay_application(&mut self, function: Atom, argument: Atom) -> Atom {
        self.delay(self.part("body"), [function, argument], |_, [function, argument]| {
            Expr::Invoke(function, Selector::Call, argument)
        })
    }

    /// The function `enter` of the scheme above.
    fn scope_handler(&mut self, operation: OperationId) -> FunctionId {
        let enter = self.declare();
        let handle = self.handler_function("scope", None, |this| {
            let [label, store] = this.params(["label", "store"]);
            let value = this.value_clause(Expr::Atom);
            let clause = this.clause(operation, None, |this| {
                let [install, rest] = this.params(["install", "rest"]);
                let thunk = this.delay_application(install, rest);
                Tail::Return(this.call(enter, vec![label, store, thunk]))
            });
            Handler {
                depth: Depth::Shallow,
                catches: Catches::Clauses(Addressing::Labelled),
                ..Handler::deep(value, vec![clause])
            }
        });
        self.define(enter, "enter_scope".to_owned(), Origin::default(), |this| {
            let [label, store, thunk] = this.params(["label", "store", "body"]);
            let own = this.touch.map_or(Atom::UNIT, |_| this.bind(Expr::FreshLabel));
            // The watcher of a region's cells goes with it into the continuations of newer instances.
            let thunk = this.watch(own.clone(), own.clone(), thunk);
            let region =
                this.delay("scope_region".to_owned(), [store.clone(), thunk], |_, [store, thunk]| {
                    Expr::Region { store, thunk }
                });
            let args = [label.clone(), store, region];
            if this.touch.is_none() {
                return Tail::Return(this.call(handle, args.into()));
            }
            // The one that answers for making a cell stays outside the scope's handler, where none holds it.
            let handled = this.delay(this.part("body"), args, |this, args| this.call(handle, args.into()));
            Tail::Return(Expr::Invoke(this.watch(label, own, handled), Selector::Call, Atom::UNIT))
        })
    }
}
