//! `check e`, which reports the value of `e` or else the first operation that gets out of it.
//!
//! Cells and arrays are used without performing anything. So in a program with a `check`, each use
//! first performs `touch` with the label of its scope. That scope answers at once, and a `check` that
//! lies before it reports the use.

use super::Lowerer;
use super::builder::text;
use super::tree::*;
use crate::core::Computation;
use crate::declarations::{Base, Depth, Primitive};
use crate::ir::Origin;
use crate::source::Span;

/// A handler of the compiler's own, which has at most a clause for `touch`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Watcher {
    /// Answers the uses of its own scope, whose label is its environment, and passes on the others.
    Scope,
    /// Gives the text for a value or a use.
    Uses,
    /// Gives the text for any other operation.
    Operations,
}

impl Lowerer<'_> {
    /// Its argument is a label, and a thunk that describes the use.
    pub(super) fn declare_touch(&mut self) -> OperationId {
        let ignore = self.anonymous("default_touch".to_owned(), None, |this| {
            this.params(["use", "location"]);
            Tail::Return(Expr::Atom(Atom::UNIT))
        });
        let (name, result, addressing) = ("touch".to_owned(), Some(Base::Unit), Addressing::Nearest);
        self.program.operations.alloc(Operation {
            name,
            param: None,
            result,
            addressing,
            default: Some(ignore),
        })
    }

    /// Announces that the operation `name` is applied to `argument` in the scope with `label`.
    pub(super) fn touch(&mut self, label: Atom, name: &str, argument: Atom) {
        let Some(operation) = self.touch else { return };
        let describe = self.anonymous(format!("describe_{name}"), None, |this| {
            let [argument, _] = this.params(["argument", "unit"]);
            Tail::Return(Expr::ShowArgument(text(&format!("Call {name} ")), argument))
        });
        let describe = self.closure(describe, vec![argument]);
        let argument = self.bind(Expr::Construct(Aggregate::Tuple(2), 0, vec![label, describe]));
        self.bind(Expr::Perform { operation, label: None, argument, location: text("") });
    }

    /// `thunk`, the body of the scope with `label`, under what answers the uses of that scope.
    pub(super) fn watch_scope(&mut self, label: Atom, thunk: Atom) -> Atom {
        if self.touch.is_none() { thunk } else { self.watched(Watcher::Scope, vec![label, thunk]) }
    }

    pub(super) fn check(&mut self, body: &Computation, span: Span) -> Expr {
        let thunk = self.thunk(None, body);
        let thunk = self.watched(Watcher::Uses, vec![thunk]);
        let thunk = self.watched(Watcher::Operations, vec![thunk]);
        let outcome = self.apply(thunk, Atom::UNIT);
        let line = self.concat(text(&format!("{}: ", self.sources.location(span))), outcome);
        Expr::Primitive(Primitive::PrintError, vec![self.concat(line, text("\n"))])
    }

    /// A thunk that runs the last of `args` under the watcher, whose environment is the others.
    fn watched(&mut self, watcher: Watcher, args: Vec<Atom>) -> Atom {
        let handle = self.declare();
        self.define_body(handle, "check".to_owned(), Origin::default(), |this| this.watcher(watcher));
        let thunk = self.anonymous("checked".to_owned(), None, |this| {
            let args = args.iter().map(|_| this.param(None, None)).collect();
            this.param(None, None);
            Tail::Return(this.call(handle, args))
        });
        self.closure(thunk, args)
    }

    fn watcher(&mut self, watcher: Watcher) -> Body {
        let environment =
            |this: &mut Self| (watcher == Watcher::Scope).then(|| this.param(Some("label"), None));
        environment(self);
        self.params(["body"]);
        let value = self.anonymous(self.part("return"), None, |this| {
            environment(this);
            let [value] = this.params(["value"]);
            Tail::Return(match watcher {
                Watcher::Uses => Expr::Primitive(Primitive::ToString, vec![value]),
                Watcher::Scope | Watcher::Operations => Expr::Atom(value),
            })
        });
        let mut clauses = Vec::new();
        if let Some(operation) = self.touch.filter(|_| watcher != Watcher::Operations) {
            let function = self.anonymous(self.part("touch"), None, |this| {
                let own = environment(this);
                this.on_touch(operation, own)
            });
            clauses.push(Clause { operation, function: self.callee(function), span: None });
        }
        let catches = if watcher == Watcher::Operations { Catches::Everything } else { Catches::Clauses };
        Body::Handle(Handler { depth: Depth::Deep, catches, value: self.callee(value), clauses })
    }

    fn on_touch(&mut self, operation: OperationId, own: Option<Atom>) -> Tail {
        let [argument, k] = self.params(["use", "k"]);
        let (label, describe) = self.unpack_pair(Aggregate::Tuple(2), argument.clone());
        let Some(own) = own else { return Tail::Return(Expr::Invoke(describe, Selector::Call, Atom::UNIT)) };
        let is_own = self.primitive(Primitive::Equal, vec![label, own, text("")]);
        let (is_own, resume) =
            (self.bind(is_own), || Tail::Return(Expr::Invoke(k.clone(), Selector::Call, Atom::UNIT)));
        let pass_on = self.block(|this| {
            this.bind(Expr::Perform { operation, label: None, argument, location: text("") });
            resume()
        });
        Tail::If(is_own, Box::new(self.block(|_| resume())), Box::new(pass_on))
    }

    /// In a program with a `check`, an array is kept with the label of its scope.
    pub(super) fn watched_array(
        &mut self,
        primitive: Primitive,
        mut args: Vec<Atom>,
        label: Option<Atom>,
    ) -> Expr {
        let Some(label) = label else {
            let (label, array) = self.unpack_pair(Aggregate::Array, args[0].clone());
            if primitive != Primitive::ArrayLength {
                self.touch(label, primitive.name(), Atom::UNIT);
            }
            args[0] = array;
            return Expr::Primitive(primitive, args);
        };
        self.touch(label.clone(), primitive.name(), Atom::UNIT);
        let array = self.bind(Expr::Primitive(primitive, args));
        Expr::Construct(Aggregate::Array, 0, vec![label, array])
    }
}
