//! Lambda lifting and uncurrying. A function that a `let` names takes its free variables and all
//! its curried parameters at once, and becomes an object only where it is used as a value.

use std::rc::Rc;

use super::Lowerer;
use super::builder::Destination;
use super::tree::*;
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::core::walk::{Use, Uses};
use crate::core::{Computation, Lambda, VarId};
use crate::declarations::{Base, DefaultHandler, Literal};
use crate::ir::{Origin, components};
use crate::source::{Home, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Capture {
    Var(VarId),
    /// Where the program mentions the prelude function that is running, which is where its
    /// failures are reported.
    Location,
}

/// What a variable stands for, if that is the same wherever it is used.
#[derive(Clone)]
pub(super) enum Meaning {
    Function(Known),
    Constant(Literal),
    Global(GlobalId),
}

#[derive(Clone)]
pub(super) struct Known {
    pub function: FunctionId,
    pub captures: Rc<[Capture]>,
    /// Zero for a polymorphic value, which is built anew at each use to suit its type there.
    pub arity: usize,
    pub lambda: Option<Rc<Lambda>>,
    /// Where the program mentions it, if this is a prelude function under a name of the program's.
    pub mention: Option<Span>,
}

#[derive(Clone)]
pub(super) enum Operand {
    Atom(Atom),
    /// A known function with its captures and fewer arguments than it takes.
    Partial(Known, Vec<Atom>),
}

/// What a step that does not branch gives.
pub(super) enum Given {
    Expr(Expr),
    Operand(Operand),
}

impl Lowerer<'_> {
    /// What the core that `visit` walks needs from the current function.
    pub(super) fn captures(&self, visit: impl FnOnce(&mut Uses)) -> Rc<[Capture]> {
        self.captures_of(Box::new(visit))
    }

    /// Not generic, so that it is compiled once.
    fn captures_of(&self, visit: Box<dyn FnOnce(&mut Uses) + '_>) -> Rc<[Capture]> {
        let mut captures = FxHashSet::default();
        visit(&mut Uses(&mut |used| match used {
            Use::Var(var) => match self.meanings.get(&var) {
                Some(Meaning::Function(known)) => captures.put_all(known.captures.iter().copied()),
                None if self.builder.scope.contains_key(&Capture::Var(var)) => {
                    captures.put_all([Capture::Var(var)])
                }
                _ => {}
            },
            Use::Primitive(primitive) if primitive.is_comparison() => captures.put_all([Capture::Location]),
            Use::Perform(operation) if self.can_fail(operation) => captures.put_all([Capture::Location]),
            _ => {}
        }));
        captures
            .into_iter()
            .filter(|&capture| self.home != Home::Program || capture != Capture::Location)
            .collect()
    }

    pub(super) fn can_fail(&self, operation: crate::declarations::OperationId) -> bool {
        let default = self.core.declarations.operations[operation].default;
        !matches!(default, Some(DefaultHandler::Primitive(primitive)) if !primitive.is_located())
    }

    /// Makes `captures` the next parameters of the current function.
    pub(super) fn receive(&mut self, captures: &[Capture]) -> Vec<Atom> {
        let receive = |&capture: &Capture| match capture {
            Capture::Var(var) => self.source_param(var),
            Capture::Location => {
                let atom = self.param(Some("location"), Some(Base::String));
                self.builder.scope.insert(capture, Operand::Atom(atom.clone()));
                atom
            }
        };
        captures.iter().map(receive).gather()
    }

    pub(super) fn source_param(&mut self, var: VarId) -> Atom {
        let binder = &self.core.binders[var];
        let atom = self.param(binder.name.as_deref(), self.core.types.base(binder.ty));
        self.builder.scope.insert(Capture::Var(var), Operand::Atom(atom.clone()));
        atom
    }

    /// The values of `captures` for a mention at `span`.
    pub(super) fn supply(&mut self, captures: &[Capture], span: Span) -> Vec<Atom> {
        let supply = |capture: &Capture| match self.builder.scope.get(capture) {
            Some(operand) => self.atom_of(operand.clone()),
            None if *capture == Capture::Location => self.location(span),
            None => unreachable!("what is captured is in scope"),
        };
        captures.iter().map(supply).gather()
    }

    pub(super) fn values_of(&mut self, vars: &[VarId], span: Span) -> Vec<Atom> {
        self.supply(&vars.iter().copied().map(Capture::Var).gather::<Vec<_>>(), span)
    }

    pub(super) fn blame(&mut self, span: Span) -> Atom {
        self.supply(&[Capture::Location], span).remove(0)
    }

    /// The code of a lifted function.
    pub(super) fn lifted(&mut self, captures: &[Capture], params: &[VarId], body: &Computation) -> Tail {
        self.receive(captures);
        params.iter().for_each(|&param| _ = self.source_param(param));
        self.computation(body, Destination::Return)
    }

    fn known(&mut self, lambda: &Rc<Lambda>, captures: Rc<[Capture]>) -> Known {
        let arity = lambda.uncurry().0.len();
        Known { function: self.declare(), captures, arity, lambda: Some(lambda.clone()), mention: None }
    }

    fn define_lambda(&mut self, known: &Known, lambda: &Lambda, (name, origin): (String, Origin)) {
        let (params, body) = lambda.uncurry();
        self.define(known.function, name, origin, |this| {
            this.builder.body = Some(body.span);
            this.lifted(&known.captures, &params, body)
        });
    }

    fn name_and_origin(&self, var: VarId, span: Span) -> (String, Origin) {
        let name = self.core.binders[var].name.clone();
        let origin = Origin { span: Some(span), binder: name.is_some().then_some(var), ..Origin::default() };
        (name.unwrap_or_else(|| self.part("lambda")), origin)
    }

    /// Lifts functions that may call one another. Each captures only what those that it can reach mention.
    pub(super) fn lift_named(&mut self, functions: &[(VarId, Rc<Lambda>)]) {
        if functions.len() == 1 {
            return self.lift_cycle(functions);
        }
        let positions: FxHashMap<VarId, usize> = functions.iter().map(|(var, _)| *var).zip(0..).gather();
        let mentioned = |position: usize| {
            let mut found = Vec::new();
            let mut note =
                |used| found.extend(if let Use::Var(var) = used { positions.get(&var) } else { None });
            Uses(&mut note).computation(&functions[position].1.body);
            found
        };
        for mut cycle in components(&Vec::from_iter(0..functions.len()), mentioned) {
            cycle.arrange();
            self.lift_cycle(
                &cycle.into_iter().map(|position| functions[position].clone()).gather::<Vec<_>>(),
            );
        }
    }

    fn lift_cycle(&mut self, functions: &[(VarId, Rc<Lambda>)]) {
        let captures = self.captures(|uses| functions.iter().for_each(|(_, f)| uses.computation(&f.body)));
        let known: Vec<Known> =
            functions.iter().map(|(_, lambda)| self.known(lambda, captures.clone())).gather();
        for ((var, _), known) in functions.iter().zip(&known) {
            self.meanings.insert(*var, Meaning::Function(known.clone()));
        }
        for ((var, lambda), known) in functions.iter().zip(&known) {
            self.define_lambda(known, lambda, self.name_and_origin(*var, lambda.span));
        }
    }

    pub(super) fn lift_lambda(&mut self, lambda: &Rc<Lambda>, part: &str) -> Operand {
        let captures = self.captures(|uses| uses.computation(&lambda.body));
        let known = self.known(lambda, captures);
        let origin = Origin { span: Some(lambda.span), ..Origin::default() };
        self.define_lambda(&known, lambda, (self.part(part), origin));
        let captured = self.supply(&known.captures, lambda.span);
        Operand::Partial(known, captured)
    }

    /// Makes `var` stand for a function of no parameters that builds `value`.
    pub(super) fn lift_value(&mut self, var: VarId, value: &Computation) {
        let captures = self.captures(|uses| uses.computation(value));
        let (function, (name, origin)) = (self.declare(), self.name_and_origin(var, value.span));
        self.define(function, name, origin, |this| this.lifted(&captures, &[], value));
        let known = Known { function, captures, arity: 0, lambda: None, mention: None };
        self.meanings.insert(var, Meaning::Function(known));
    }

    /// An object that takes one argument, ignored unless there is a `param`, and runs `body`.
    pub(super) fn thunk(&mut self, param: Option<VarId>, body: &Computation) -> Atom {
        let captures = self.captures(|uses| uses.computation(body));
        let function = self.anonymous(self.part("body"), Some(body.span), |this| {
            this.receive(&captures);
            match param {
                Some(param) => this.source_param(param),
                None => this.param(None, Some(Base::Unit)),
            };
            this.computation(body, Destination::Return)
        });
        let captured = self.supply(&captures, body.span);
        self.closure(function, captured)
    }

    pub(super) fn variable(&mut self, var: VarId, span: Span) -> Operand {
        let expr = match self.meanings.get(&var).cloned() {
            None => return self.builder.scope[&Capture::Var(var)].clone(),
            Some(Meaning::Constant(literal)) => Expr::Atom(Atom::Literal(literal)),
            Some(Meaning::Global(global)) => Expr::Global(global),
            Some(Meaning::Function(known)) => {
                let captured = self.supply(&known.captures, known.mention.unwrap_or(span));
                if known.arity > 0 {
                    return Operand::Partial(known, captured);
                }
                self.call(known.function, captured)
            }
        };
        Operand::Atom(self.bind(expr))
    }

    /// Applies `function` to one more argument. It is not called until it has them all.
    pub(super) fn applied(&mut self, function: Operand, argument: Atom) -> Given {
        let (known, mut args) = match function {
            Operand::Atom(function) => return Given::Expr(Expr::Invoke(function, Selector::Call, argument)),
            Operand::Partial(known, args) => (known, args),
        };
        args.push(argument);
        if args.len() < known.captures.len() + known.arity {
            return Given::Operand(Operand::Partial(known, args));
        }
        Given::Expr(self.call(known.function, args))
    }

    pub(super) fn expr_of(&mut self, given: Given) -> Expr {
        match given {
            Given::Expr(expr) => expr,
            Given::Operand(operand) => Expr::Atom(self.atom_of(operand)),
        }
    }

    pub(super) fn operand_of(&mut self, given: Given) -> Operand {
        match given {
            Given::Expr(expr) => Operand::Atom(self.bind(expr)),
            Given::Operand(operand) => operand,
        }
    }

    pub(super) fn atom_of(&mut self, operand: Operand) -> Atom {
        match operand {
            Operand::Atom(atom) => atom,
            Operand::Partial(known, args) => {
                self.partial(known.function, known.captures.len() + known.arity, args)
            }
        }
    }

    /// The closure for `function`, which has `total` parameters, applied to fewer `args`.
    pub(super) fn partial(&mut self, function: FunctionId, total: usize, args: Vec<Atom>) -> Atom {
        let next = self.curried(function, args.len() + 1, total);
        self.closure(next, args)
    }

    /// The function that takes the first `count` of the `total` parameters of `function`.
    fn curried(&mut self, function: FunctionId, count: usize, total: usize) -> FunctionId {
        if count == total {
            return function;
        }
        if let Some(&curried) = self.curried.get(&(function, count)) {
            return curried;
        }
        let next = self.curried(function, count + 1, total);
        let name = match self.program.functions[function].name.as_str() {
            "" => self.part("partial"),
            name => format!("{name}_partial"),
        };
        let curried = self.anonymous(name, None, |this| {
            let args = this.unnamed_params(count);
            Tail::Return(Expr::Atom(this.closure(next, args)))
        });
        self.curried.insert((function, count), curried);
        curried
    }
}
