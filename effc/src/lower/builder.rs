//! The function that is being lowered, and the means to add to it.

use super::Lowerer;
use super::functions::{Capture, Operand};
use super::tree::*;
use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::{Base, Literal};
use crate::ir::Origin;
use crate::source::Span;

#[derive(Default)]
pub(super) struct Builder {
    pub function: Function,
    pub scope: FxHashMap<Capture, Operand>,
    pub statements: Vec<Statement>,
    /// The span of the last step of the source function, if it is one.
    pub body: Option<Span>,
    labels: u32,
}

/// Where the value of a computation goes.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    Return,
    Jump(Label),
}

impl Lowerer<'_> {
    pub(super) fn declare(&mut self) -> FunctionId {
        self.program.functions.alloc(Function::default())
    }

    /// Gives `id` the parameters and the body that `build` makes.
    pub(super) fn define(
        &mut self,
        id: FunctionId,
        name: String,
        origin: Origin,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> FunctionId {
        let function = Function { name, origin, ..Function::default() };
        let outer = std::mem::replace(&mut self.builder, Builder { function, ..Builder::default() });
        self.builder.function.body = self.block(build);
        self.program.functions[id] = std::mem::replace(&mut self.builder, outer).function;
        id
    }

    /// A new function that no variable of the source names.
    pub(super) fn anonymous(
        &mut self,
        name: String,
        span: Option<Span>,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> FunctionId {
        let id = self.declare();
        self.define(id, name, Origin { span, ..Origin::default() }, build)
    }

    /// The name for a part of the current function.
    pub(super) fn part(&self, part: &str) -> String {
        let name = &self.builder.function.name;
        if name.ends_with(part) || name.len() > 40 { name.clone() } else { format!("{name}_{part}") }
    }

    pub(super) fn block(&mut self, build: impl FnOnce(&mut Self) -> Tail) -> Block {
        let outer = std::mem::take(&mut self.builder.statements);
        let tail = build(self);
        Block { statements: std::mem::replace(&mut self.builder.statements, outer), tail }
    }

    pub(super) fn local(&mut self, name: Option<&str>, base: Option<Base>) -> Var {
        self.builder.function.locals.alloc(Local { name: name.map(str::to_owned), base })
    }

    pub(super) fn temporaries(&mut self, count: usize) -> Vec<Var> {
        (0..count).map(|_| self.local(None, None)).gather()
    }

    pub(super) fn param(&mut self, name: Option<&str>, base: Option<Base>) -> Atom {
        let var = self.local(name, base);
        self.builder.function.params.push(var);
        Atom::Var(var)
    }

    pub(super) fn params<const N: usize>(&mut self, names: [&str; N]) -> [Atom; N] {
        names.map(|name| self.param(Some(name), None))
    }

    pub(super) fn unnamed_params(&mut self, count: usize) -> Vec<Atom> {
        (0..count).map(|_| self.param(None, None)).gather()
    }

    /// Adds the statements of `block`, and gives its tail.
    pub(super) fn append(&mut self, block: Block) -> Tail {
        self.builder.statements.put_all(block.statements);
        block.tail
    }

    /// Lowers code that may be lowered again, and so forgets what it defines.
    pub(super) fn forgetting<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (scope, defined) = (self.builder.scope.clone(), self.meanings.len());
        let lowered = lower(self);
        self.meanings.truncate(defined);
        self.builder.scope = scope;
        lowered
    }

    /// A thunk that captures some values, and runs what `build` makes of them.
    pub(super) fn delay<const N: usize>(
        &mut self,
        name: String,
        captures: [Atom; N],
        build: impl FnOnce(&mut Self, [Atom; N]) -> Expr,
    ) -> Atom {
        let function = self.anonymous(name, None, |this| {
            let captured = [(); N].map(|()| this.param(None, None));
            this.param(None, None);
            Tail::Return(build(this, captured))
        });
        self.closure(function, captures.into())
    }

    pub(super) fn label(&mut self) -> Label {
        self.builder.labels += 1;
        Label(self.builder.labels)
    }

    pub(super) fn callee(&mut self, function: FunctionId) -> Callee {
        self.builder.function.callees.push(function);
        Callee(self.builder.function.callees.len() - 1)
    }

    pub(super) fn call(&mut self, function: FunctionId, args: Vec<Atom>) -> Expr {
        Expr::Call(self.callee(function), args)
    }

    pub(super) fn call_value(&mut self, function: FunctionId, args: Vec<Atom>) -> Atom {
        let call = self.call(function, args);
        self.bind(call)
    }

    pub(super) fn object(&mut self, methods: &[(Selector, FunctionId)], captures: Vec<Atom>) -> Atom {
        let methods = methods.iter().map(|&(selector, function)| (selector, self.callee(function))).gather();
        self.bind(Expr::Object { methods, captures })
    }

    pub(super) fn closure(&mut self, function: FunctionId, captures: Vec<Atom>) -> Atom {
        self.object(&[(Selector::Call, function)], captures)
    }

    pub(super) fn bind(&mut self, expr: Expr) -> Atom {
        if let Expr::Atom(atom) = expr {
            return atom;
        }
        let var = self.local(None, None);
        self.builder.statements.push(Statement::Let(var, expr));
        Atom::Var(var)
    }

    pub(super) fn apply(&mut self, function: Atom, argument: Atom) -> Atom {
        self.bind(Expr::Invoke(function, Selector::Call, argument))
    }

    pub(super) fn unpack(&mut self, aggregate: Aggregate, count: usize, value: Atom) -> Vec<Atom> {
        let fields = self.temporaries(count);
        self.builder.statements.push(Statement::Unpack(fields.clone(), aggregate, value));
        fields.into_iter().map(Atom::Var).gather()
    }

    pub(super) fn unpack_pair(&mut self, aggregate: Aggregate, value: Atom) -> (Atom, Atom) {
        let fields = self.unpack(aggregate, 2, value);
        (fields[0].clone(), fields[1].clone())
    }

    /// Binds `params` to what the block that `build` makes passes to the label.
    pub(super) fn join(&mut self, params: Vec<Var>, build: impl FnOnce(&mut Self, Label) -> Tail) {
        let label = self.label();
        let body = self.block(|this| build(this, label));
        self.builder.statements.push(Statement::Join { label, params, body });
    }

    pub(super) fn deliver(&mut self, expr: Expr, destination: Destination) -> Tail {
        match destination {
            Destination::Return => Tail::Return(expr),
            Destination::Jump(label) => Tail::Jump(label, vec![self.bind(expr)]),
        }
    }

    pub(super) fn location(&self, span: Span) -> Atom {
        text(&self.sources.location(span))
    }
}

pub(super) fn text(text: &str) -> Atom {
    Atom::Literal(Literal::string(text))
}
