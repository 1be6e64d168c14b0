//! `check e`, which reports the value of `e` or else the first operation that gets out of it.
//!
//! Cells and arrays are used without performing anything. So in a program with a `check`, each use
//! first performs `touch` with a label. A *watcher* for that label stands where the handler of the
//! cell would, and answers at once; a `check` that lies before it reports the use. Making a cell
//! touches the label of its scope, and the answer is the label that the cell's uses will touch.

use super::Lowerer;
use super::builder::text;
use super::tree::*;
use crate::collections::Gather;
use crate::core::Computation;
use crate::declarations::{Literal, Primitive};
use crate::source::Span;

impl Lowerer<'_> {
    /// Its argument is a label, and a thunk that describes the use.
    pub(super) fn declare_touch(&mut self) -> OperationId {
        // What is global lies outside every `check`, so it gets a label that no watcher has.
        self.declare_question("touch", Literal::Int(-1))
    }

    /// An operation of the compiler's own, which gives `answer` unless a handler receives it.
    pub(super) fn declare_question(&mut self, name: &str, answer: Literal) -> OperationId {
        let result = Some(answer.base());
        let default = Some(self.anonymous(format!("default_{name}"), None, |this| {
            this.params(["argument", "location"]);
            Tail::Return(Expr::Atom(Atom::Literal(answer)))
        }));
        self.program.operations.alloc(Operation {
            name: name.to_owned(),
            param: None,
            result,
            addressing: Addressing::Nearest,
            is_exception: false,
            default,
        })
    }

    /// Announces that the operation `name` is applied to `argument` at `label`, and gives the answer.
    pub(super) fn touch(&mut self, label: Atom, name: &str, argument: Atom) -> Option<Atom> {
        let operation = self.touch?;
        let describe = self.delay(format!("describe_{name}"), [argument], |_, [argument]| {
            Expr::ShowArgument(text(&format!("Call {name} ")), argument)
        });
        let argument = self.bind(Expr::Construct(Aggregate::Tuple(2), 0, vec![label, describe]));
        Some(self.bind(Expr::Perform { operation, label: None, argument, location: text("") }))
    }

    /// A thunk that runs `thunk` under a watcher, which gives `answer` to each touch of `label`.
    pub(super) fn watch(&mut self, label: Atom, answer: Atom, thunk: Atom) -> Atom {
        let Some(operation) = self.touch else { return thunk };
        let watcher = self.handler_function("watcher", None, |this| {
            let [own, answer] = this.params(["label", "answer"]);
            let clause = this.clause(operation, None, |this| {
                let [argument, k] = this.params(["use", "k"]);
                let (label, _) = this.unpack_pair(Aggregate::Tuple(2), argument.clone());
                let is_own = this.primitive(Primitive::Equal, vec![label, own, text("")]);
                let resume = |answer| Tail::Return(Expr::Invoke(k.clone(), Selector::Call, answer));
                let outwards = Expr::Perform { operation, label: None, argument, location: text("") };
                let (is_own, other) = (this.bind(is_own), this.block(|this| resume(this.bind(outwards))));
                Tail::If(is_own, Box::new(this.block(|_| resume(answer))), Box::new(other))
            });
            Handler::deep(this.value_clause(Expr::Atom), vec![clause])
        });
        self.delay("watched".to_owned(), [label, answer, thunk], |this, args| this.call(watcher, args.into()))
    }

    pub(super) fn check(&mut self, body: &Computation, span: Span) -> Expr {
        let touch = self.touch.expect("a program with a `check` announces its uses");
        let of_uses = self.handler_function("check", None, |this| {
            let clause = this.clause(touch, None, |this| {
                let [argument, _] = this.params(["use", "k"]);
                let (_, describe) = this.unpack_pair(Aggregate::Tuple(2), argument);
                Tail::Return(Expr::Invoke(describe, Selector::Call, Atom::UNIT))
            });
            let value = this.value_clause(|value| Expr::Primitive(Primitive::ToString, vec![value]));
            Handler::deep(value, [clause].into_iter().chain(this.checks_answer()).gather())
        });
        let of_operations = self.handler_function("check", None, |this| Handler {
            catches: Catches::Everything,
            ..Handler::deep(this.value_clause(Expr::Atom), Vec::new())
        });
        let thunk = self.thunk(None, body);
        let thunk = self.delay("checked".to_owned(), [thunk], |this, args| this.call(of_uses, args.into()));
        let outcome = self.call_value(of_operations, vec![thunk]);
        let line = self.concat(text(&format!("{}: ", self.sources.location(span))), outcome);
        Expr::Primitive(Primitive::PrintError, vec![self.concat(line, text("\n"))])
    }

    /// In a program with a `check`, an array is kept with the label that its uses touch. A primitive
    /// that makes one has the label of its `scope`.
    pub(super) fn watched_array(
        &mut self,
        primitive: Primitive,
        mut args: Vec<Atom>,
        scope: Option<Atom>,
    ) -> Expr {
        if primitive == Primitive::ArrayCopy {
            args[1] = self.unpack_pair(Aggregate::Array, args[1].clone()).1;
        }
        if let Some(label) = scope.and_then(|scope| self.touch(scope, primitive.name(), Atom::UNIT)) {
            let array = self.bind(Expr::Primitive(primitive, args));
            return Expr::Construct(Aggregate::Array, 0, vec![label, array]);
        }
        let (label, array) = self.unpack_pair(Aggregate::Array, args[0].clone());
        if !matches!(primitive, Primitive::ArrayLength | Primitive::ArrayHas) {
            self.touch(label, primitive.name(), Atom::UNIT);
        }
        args[0] = array;
        Expr::Primitive(primitive, args)
    }
}
