//! The functions by which Rust calls into a program. They are made of ordinary handlers and closures,
//! so the optimiser removes them as it would a program's own.

use super::Lowerer;
use super::builder::Destination;
use super::functions::Operand;
use super::tree::*;
use crate::collections::Gather;
use crate::core::{PhraseKind, VarId};
use crate::declarations::{Base, ExternId, Foreign, Signature, Target, TypeDeclId, TypeExpr};
use crate::ir::{self, EntryKind};
use crate::source::{Home, Span};

/// What handles the operations that an exported function leaves.
#[derive(Clone, Copy)]
enum Outside {
    /// `effect (Op x) k -> k (host x)`
    Host,
    /// `effect (Op x) k -> Op (x, k) | x -> Done x`, with the constructors of this type.
    Steps(TypeDeclId),
}

impl Lowerer<'_> {
    fn entry(
        &mut self,
        kind: EntryKind,
        name: &str,
        signature: Signature,
        body: impl FnOnce(&mut Self, Vec<Atom>) -> Tail,
    ) {
        let function = self.anonymous(name.to_owned(), None, |this| {
            let arguments = this.arguments(signature.params.len());
            body(this, arguments)
        });
        self.program.entries.push(function);
        self.program.ports.push(Port { kind, signature });
    }

    fn arguments(&mut self, count: usize) -> Vec<Atom> {
        (0..count).map(|_| self.param(Some("argument"), None)).gather()
    }

    fn apply_all(&mut self, function: Operand, arguments: Vec<Atom>) -> Tail {
        let result = arguments.into_iter().fold(function, |function, argument| {
            let given = self.applied(function, argument);
            self.operand_of(given)
        });
        Tail::Return(Expr::Atom(self.atom_of(result)))
    }

    /// The closure that calls an extern with the arguments `given`, and then with its own.
    fn extern_closure(&mut self, id: ExternId, given: Vec<Atom>) -> Atom {
        let arity = self.core.declarations.externs[id].signature.params.len();
        let call = self.anonymous("call_rust".to_owned(), None, |this| {
            Tail::Return(Expr::Extern(id, this.arguments(arity)))
        });
        self.partial(call, arity, given)
    }

    pub(super) fn crossing_entries(&mut self) {
        for (index, (signature, crossing)) in self.core.declarations.crossings.closures.iter().enumerate() {
            let closure = Foreign::Function(signature.clone().into());
            if crossing.to_rust {
                let params = [std::slice::from_ref(&closure), &signature.params].concat();
                let applied = Signature { params, result: signature.result.clone() };
                self.entry(EntryKind::Apply(index), "apply_closure", applied, |this, mut arguments| {
                    this.apply_all(Operand::Atom(arguments.remove(0)), arguments)
                });
            }
            if let Some((handle, call)) = crossing.to_eff {
                let wrapped =
                    Signature { params: vec![Foreign::Declared(handle, Vec::new())], result: closure };
                self.entry(EntryKind::Wrap(index), "wrap_closure", wrapped, |this, handle| {
                    Tail::Return(Expr::Atom(this.extern_closure(call, handle)))
                });
            }
        }
    }

    pub(super) fn export_entries(&mut self, index: usize, function: &ir::ExportedFunction) {
        self.home = Home::Program;
        let mut passed = function.signature.clone();
        let Some((var, ir::Export { ref name, .. })) = function.export else {
            return self.entry(EntryKind::Run(index), "block", passed, |this, _| this.as_block());
        };
        for (param, _) in passed.params.iter_mut().zip(&function.lent).filter(|(_, lent)| lent.is_some()) {
            *param = Foreign::UNIT;
        }
        self.entry(EntryKind::Run(index), &format!("run_{name}"), passed, |this, arguments| {
            let argument = |(given, lent): (Atom, &Option<ExternId>)| {
                lent.map_or(given, |id| this.extern_closure(id, Vec::new()))
            };
            let arguments = arguments.into_iter().zip(&function.lent).map(argument).gather();
            this.handled_call(var, arguments, function, Outside::Host)
        });
        if let Some(step) = function.step {
            let result = Foreign::own(&self.core.declarations, step);
            let started = Signature { result, ..function.signature.clone() };
            self.entry(EntryKind::Start(index), &format!("start_{name}"), started, |this, arguments| {
                this.handled_call(var, arguments, function, Outside::Steps(step))
            });
        }
    }

    /// The program's phrases with their definitions local, since it may run many times, even at once.
    fn as_block(&mut self) -> Tail {
        let core = self.core;
        let mut phrases = core.phrases.iter().filter(|phrase| !phrase.span.in_library()).peekable();
        while let Some(phrase) = phrases.next() {
            match &phrase.kind {
                PhraseKind::Definition(binding) => self.binding(binding),
                PhraseKind::Expression(last, _, _) if phrases.peek().is_none() => {
                    return self.computation(last, Destination::Return);
                }
                PhraseKind::Expression(computation, ..) => {
                    let value = self.result(computation);
                    let print = self.anonymous("print_value".to_owned(), Some(phrase.span), |this| {
                        let [value] = this.params(["value"]);
                        this.print_value(value)
                    });
                    self.call_value(print, vec![value]);
                }
            }
        }
        unreachable!("a block ends in an expression")
    }

    fn handled_call(
        &mut self,
        var: VarId,
        arguments: Vec<Atom>,
        function: &ir::ExportedFunction,
        outside: Outside,
    ) -> Tail {
        let call = |this: &mut Self, arguments| {
            let callee = this.variable(var, function.span);
            this.apply_all(callee, arguments)
        };
        if function.operations.is_empty() {
            return call(self, arguments);
        }
        let body = self.anonymous(self.part("body"), None, |this| {
            let arguments = this.arguments(arguments.len());
            this.param(None, Some(Base::Unit));
            call(this, arguments)
        });
        let thunk = self.closure(body, arguments);
        let name = match outside {
            Outside::Host => "host",
            Outside::Steps(_) => "steps",
        };
        let handle = self.handler_function(name, Some(function.span), |this| {
            let value = this.value_clause(|value| match outside {
                Outside::Host => Expr::Atom(value),
                Outside::Steps(step) => Expr::Construct(Aggregate::Declared(step), 0, vec![value]),
            });
            let clause = |(index, handled)| this.outside_clause(outside, index, handled, function.span);
            Handler::deep(value, function.operations.iter().enumerate().map(clause).gather())
        });
        Tail::Return(self.call(handle, vec![thunk]))
    }

    fn outside_clause(
        &mut self,
        outside: Outside,
        index: usize,
        &ir::HostOperation { id, handler, .. }: &ir::HostOperation,
        span: Span,
    ) -> Clause {
        let resumes = self.core.declarations.operations[id].result != TypeExpr::Empty;
        let operation = self.operation(Target::Operation(id));
        self.clause(operation, Some(span), |this| {
            let [argument, k] = this.params(["argument", "k"]);
            if let Outside::Steps(step) = outside {
                let fields = [argument].into_iter().chain(resumes.then_some(k)).gather();
                return Tail::Return(Expr::Construct(Aggregate::Declared(step), index + 1, fields));
            }
            let reply = this.bind(Expr::Extern(handler, vec![argument]));
            if resumes { Tail::Return(Expr::Invoke(k, Selector::Call, reply)) } else { Tail::Unreachable }
        })
    }
}
