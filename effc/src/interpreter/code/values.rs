//! Translates the values, patterns and applications of the core.

use super::translate::{Local, Source, Translator};
use super::{Action, Call, Definition, Destination, FunctionId, Handler, Operand, Pattern, Shape, Slot};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::core::walk::{Use, Uses};
use crate::core::{self, Computation, Lambda, VarId};
use crate::interpreter::value::{Fields, Value};
use crate::source::Span;

/// A function with some or all of the arguments that it takes at once.
#[derive(Clone)]
pub struct Application {
    callee: Callee,
    arity: usize,
    arguments: Vec<Operand>,
}

#[derive(Clone)]
enum Callee {
    /// A variable, and the place that mentions it.
    Variable(VarId, Span),
    Value(Operand),
}

impl Application {
    pub fn is_partial(&self) -> bool {
        self.arguments.len() < self.arity
    }
}

impl Translator<'_> {
    pub(super) fn application(
        &mut self,
        function: &core::Value,
        argument: &core::Value,
        span: Span,
    ) -> Application {
        let mut application = match function {
            core::Value::Var(variable, ..) => match self.body.locals.get(variable) {
                Some(Local::Partial(application)) => application.clone(),
                _ => {
                    let callee = Callee::Variable(*variable, span);
                    Application { callee, arity: self.arity(*variable), arguments: Vec::new() }
                }
            },
            _ => Application {
                callee: Callee::Value(self.value(function, span)),
                arity: 1,
                arguments: Vec::new(),
            },
        };
        application.arguments.push(self.value(argument, span));
        application
    }

    /// How many arguments the value of `variable` is certain to take at once.
    fn arity(&self, variable: VarId) -> usize {
        match self.definition(variable) {
            Some(Definition::Function(function)) => self.code.functions[*function].arity,
            Some(Definition::Prelude(lambda)) => lambda.uncurry().0.len(),
            Some(Definition::Global) | None => self.arities.get(&variable).copied().unwrap_or(1),
        }
    }

    fn definition(&self, variable: VarId) -> Option<&Definition> {
        self.code.definitions.get(&variable).filter(|_| !self.body.locals.contains_key(&variable))
    }

    pub(super) fn apply(&mut self, application: Application, result: Destination, span: Span) {
        if application.is_partial() {
            let partial = self.partial(application);
            self.emit(Action::Value(partial), result, span);
            return;
        }
        let Application { callee, mut arguments, .. } = application;
        let call = match self.callee(callee) {
            Operand::Constant(Value::Closure(function, _)) if self.takes(function, &arguments) => {
                Call::Direct(function)
            }
            Operand::Build(Shape::Closure(function), captured) if self.takes(function, &arguments) => {
                arguments.put_all(captured);
                Call::Direct(function)
            }
            function => {
                arguments.insert(0, function);
                Call::Apply
            }
        };
        self.emit(Action::Call(call, arguments), result, span);
    }

    fn takes(&self, function: FunctionId, arguments: &[Operand]) -> bool {
        self.code.functions[function].arity == arguments.len()
    }

    fn callee(&mut self, callee: Callee) -> Operand {
        match callee {
            Callee::Variable(variable, mention) => self.variable(variable, mention),
            Callee::Value(operand) => operand,
        }
    }

    fn partial(&mut self, application: Application) -> Operand {
        let function = self.callee(application.callee);
        Operand::Build(Shape::Partial, [function].into_iter().chain(application.arguments).gather())
    }

    pub(super) fn variable(&mut self, variable: VarId, span: Span) -> Operand {
        let function = match (self.body.locals.get(&variable).cloned(), self.definition(variable).cloned()) {
            (Some(Local::Slot(slot)), _) => return Operand::Copy(slot),
            (Some(Local::Partial(application)), _) => return self.partial(application),
            (Some(Local::Sibling(function, captured)), _) => {
                return Operand::Build(Shape::Closure(function), captured.map(Operand::Copy).gather());
            }
            (None, Some(Definition::Global) | None) => return Operand::Global(variable),
            (None, Some(Definition::Function(function))) => function,
            (None, Some(Definition::Prelude(lambda))) => self.copy(variable, &lambda, self.place(span)),
        };
        Operand::Constant(Value::Closure(function, Fields::default()))
    }

    fn copy(&mut self, name: VarId, lambda: &Lambda, mention: Span) -> FunctionId {
        if let Some(copy) = self.copies.get(&(name, mention)) {
            return *copy;
        }
        let outer = self.mention.replace(mention);
        let (params, body) = lambda.uncurry();
        let copy = self.declare(Some(name), params.len(), mention);
        self.copies.insert((name, mention), copy);
        self.define(copy, Source { params: &params, captured: &[], siblings: &[], body });
        self.mention = outer;
        copy
    }

    pub(super) fn values<'v>(
        &mut self,
        values: impl IntoIterator<Item = &'v core::Value>,
        span: Span,
    ) -> Vec<Operand> {
        values.into_iter().map(|value| self.value(value, span)).gather()
    }

    pub(super) fn value(&mut self, value: &core::Value, span: Span) -> Operand {
        match value {
            core::Value::Var(variable, ..) => self.variable(*variable, span),
            core::Value::Literal(literal) => Operand::Constant(literal.into()),
            core::Value::Tuple(parts) => Operand::Build(Shape::Tuple, self.values(parts, span)),
            core::Value::List(items, _) => Operand::Build(Shape::List, self.values(items, span)),
            core::Value::Record(ty, fields, _) => {
                Operand::Build(Shape::Record(*ty), self.values(fields, span))
            }
            core::Value::Construct(constructor, None, _) => {
                Operand::Constant(Value::Constant((*constructor).into()))
            }
            core::Value::Construct(constructor, Some(argument), _) => {
                Operand::Build(Shape::Variant((*constructor).into()), self.values([&**argument], span))
            }
            core::Value::Lambda(lambda) => self.lambda(None, lambda),
            core::Value::Handler(handler) => self.handler(handler),
            core::Value::Instance(instance) => Operand::Constant(Value::StaticInstance(*instance)),
            core::Value::GlobalScope => Operand::Constant(Value::GlobalScope),
        }
    }

    /// Those of the core that `visit` walks.
    pub(super) fn free_variables(&self, visit: impl FnOnce(&mut Uses)) -> Vec<VarId> {
        let mut free = FxHashSet::default();
        visit(&mut Uses(&mut |used| match used {
            Use::Var(variable) if self.body.locals.contains_key(&variable) => _ = free.insert(variable),
            _ => {}
        }));
        free.into_iter().gather()
    }

    pub(super) fn capture(&mut self, shape: Shape, captured: &[VarId], span: Span) -> Operand {
        Operand::Build(shape, captured.iter().map(|variable| self.variable(*variable, span)).gather())
    }

    pub(super) fn lambda(&mut self, name: Option<VarId>, lambda: &Lambda) -> Operand {
        let (params, body) = lambda.uncurry();
        self.closure(name, &params, body, lambda.span)
    }

    pub(super) fn closure(
        &mut self,
        name: Option<VarId>,
        params: &[VarId],
        body: &Computation,
        span: Span,
    ) -> Operand {
        let captured = self.free_variables(|uses| uses.computation(body));
        let function = self.declare(name, params.len(), span);
        self.define(function, Source { params, captured: &captured, siblings: &[], body });
        self.capture(Shape::Closure(function), &captured, span)
    }

    pub(super) fn handler(&mut self, handler: &core::Handler) -> Operand {
        let captured = self.free_variables(|uses| uses.handler(handler));
        let mut clause = |params: &[VarId], body: &Computation, span| {
            let function = self.declare(None, params.len(), span);
            self.define(function, Source { params, captured: &captured, siblings: &[], body });
            function
        };
        let clauses = (handler.clauses.iter())
            .map(|it| (it.target, clause(&[it.argument, it.continuation], &it.body, it.span)))
            .gather();
        let [value, finally] = [&handler.value, &handler.finally]
            .map(|lambda| lambda.as_ref().map(|it| clause(&[it.param], &it.body, it.span)));
        let span = self.place(handler.span);
        let id = self.code.handlers.alloc(Handler { depth: handler.depth, clauses, value, finally, span });
        self.capture(Shape::Handler(id), &captured, span)
    }

    /// `slots` has the variables that other alternatives of an or-pattern have bound.
    pub(super) fn pattern(&mut self, pattern: &core::Pattern, slots: &mut FxHashMap<VarId, Slot>) -> Pattern {
        let mut all = |parts: &[core::Pattern]| parts.iter().map(|part| self.pattern(part, slots)).gather();
        match pattern {
            core::Pattern::Wildcard => Pattern::Wildcard,
            core::Pattern::Range(range) => Pattern::Range(range.clone()),
            core::Pattern::Literal(literal) => Pattern::Literal(literal.into()),
            core::Pattern::Tuple(parts) => Pattern::Tuple(all(parts)),
            core::Pattern::Record(ty, fields, _) => Pattern::Record(*ty, all(fields)),
            core::Pattern::Or(alternatives) => Pattern::Or(all(alternatives)),
            core::Pattern::Construct(constructor, argument, _) => {
                let argument = argument.as_ref().map(|argument| Box::new(self.pattern(argument, slots)));
                Pattern::Construct((*constructor).into(), argument)
            }
            core::Pattern::Var(name) => {
                Pattern::Bind(*slots.entry(*name).or_insert_with(|| self.body.bind(*name)))
            }
            core::Pattern::Alias(inner, name) => {
                let inner = Box::new(self.pattern(inner, slots));
                Pattern::Alias(inner, *slots.entry(*name).or_insert_with(|| self.body.bind(*name)))
            }
        }
    }
}
