//! Translates the phrases and computations of the core to instructions.

use std::rc::Rc;

use super::values::Application;
use super::{
    Action, Branches, Call, Code, Definition, Destination, Failure, Function, FunctionId, Instruction,
    Operand, Pc, Shape, Slot, liveness,
};
use crate::collections::{Fill, FxHashMap};
use crate::core::{self, Binding, Computation, Lambda, PhraseKind, Step, VarId};
use crate::declarations::Primitive::{ArrayCopy, ArrayGet, ArrayMake, ArrayOfList, ArraySet};
use crate::source::Span;

pub struct Translator<'a> {
    program: &'a core::Program,
    pub(super) code: &'a mut Code,
    pub(super) body: Body,
    /// How many arguments each local variable that is bound to a `fun` takes at once.
    pub(super) arities: FxHashMap<VarId, usize>,
    /// The copy of a prelude function for each place that mentions it.
    pub(super) copies: FxHashMap<(VarId, Span), FunctionId>,
    /// The mention whose copy of a prelude function is being translated.
    pub(super) mention: Option<Span>,
}

/// The function that is being translated. Its jumps count from its start.
#[derive(Default)]
pub(super) struct Body {
    instructions: Vec<Instruction>,
    pub locals: FxHashMap<VarId, Local>,
    next_slot: Slot,
}

#[derive(Clone)]
pub(super) enum Local {
    Slot(Slot),
    /// A function of this one's recursive group, and the slots of what they all capture.
    Sibling(FunctionId, std::ops::Range<Slot>),
    /// An intermediate result that applies a function to fewer arguments than it takes.
    Partial(Application),
}

/// What a function is made from.
pub(super) struct Source<'a> {
    pub params: &'a [VarId],
    pub captured: &'a [VarId],
    pub siblings: &'a [(VarId, FunctionId)],
    pub body: &'a Computation,
}

impl Body {
    fn fresh_slot(&mut self) -> Slot {
        self.next_slot += 1;
        self.next_slot - 1
    }

    pub fn bind(&mut self, variable: VarId) -> Slot {
        let slot = self.fresh_slot();
        self.locals.insert(variable, Local::Slot(slot));
        slot
    }
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a core::Program, code: &'a mut Code) -> Self {
        let (arities, copies) = Default::default();
        Translator { program, code, body: Body::default(), arities, copies, mention: None }
    }

    pub fn phrase(mut self, phrase: &core::Phrase) -> Option<FunctionId> {
        match &phrase.kind {
            PhraseKind::Expression(computation, _, _) => self.computation(computation, Destination::Return),
            PhraseKind::Definition(Binding::Rec { functions, .. }) => {
                self.top_level_functions(functions);
                return None;
            }
            PhraseKind::Definition(binding @ Binding::Let { pattern, value, .. }) => {
                if let (core::Pattern::Var(name), Some(core::Value::Lambda(lambda))) =
                    (pattern, value.as_value())
                {
                    self.top_level_functions(&[(*name, lambda.clone())]);
                    return None;
                }
                self.top_level_values(binding, phrase.span);
            }
        }
        let function = self.declare(None, 0, phrase.span);
        let body = std::mem::take(&mut self.body);
        self.finish(function, body, 0);
        Some(function)
    }

    fn top_level_functions(&mut self, functions: &[(VarId, Rc<Lambda>)]) {
        for (name, lambda) in functions {
            let definition = if lambda.span.in_library() {
                if let Some(primitive) = lambda.as_primitive() {
                    self.code.primitive_names.entry(primitive).or_insert(*name);
                }
                Definition::Prelude(lambda.clone())
            } else {
                Definition::Function(self.declare(Some(*name), lambda.uncurry().0.len(), lambda.span))
            };
            self.code.definitions.insert(*name, definition);
        }
        for (name, lambda) in functions {
            if let Definition::Function(function) = self.code.definitions[name] {
                let (params, body) = lambda.uncurry();
                self.define(function, Source { params: &params, captured: &[], siblings: &[], body });
            }
        }
    }

    fn top_level_values(&mut self, binding: &Binding, span: Span) {
        self.binding(binding);
        for name in binding.variables() {
            let value = self.variable(name, span);
            self.emit(Action::Value(value), Destination::Global(name), span);
            self.code.definitions.insert(name, Definition::Global);
        }
        self.emit(Action::Value(Operand::Constant(Default::default())), Destination::Return, span);
    }

    pub(super) fn declare(&mut self, name: Option<VarId>, arity: usize, span: Span) -> FunctionId {
        self.code.functions.alloc(Function {
            name,
            arity,
            start: 0,
            unused: Vec::new(),
            span: self.place(span),
        })
    }

    pub(super) fn define(&mut self, function: FunctionId, source: Source) {
        let mut body = Body::default();
        for variable in source.params.iter().chain(source.captured) {
            body.bind(*variable);
        }
        let inputs = body.next_slot;
        for (name, sibling) in source.siblings {
            body.locals.insert(*name, Local::Sibling(*sibling, source.params.len() as Slot..inputs));
        }
        let outer = std::mem::replace(&mut self.body, body);
        self.computation(source.body, Destination::Return);
        let body = std::mem::replace(&mut self.body, outer);
        self.finish(function, body, inputs);
    }

    fn finish(&mut self, function: FunctionId, mut body: Body, inputs: Slot) {
        let (function, instructions) = (&mut self.code.functions[function], &mut self.code.instructions);
        function.start = instructions.len() as Pc;
        function.unused = liveness::analyse(&mut body.instructions, inputs);
        for target in body.instructions.iter_mut().filter_map(|instruction| instruction.action.target()) {
            *target += function.start;
        }
        instructions.put_all(body.instructions);
    }

    /// Where errors at `span` are reported.
    pub(super) fn place(&self, span: Span) -> Span {
        self.mention.unwrap_or(span)
    }

    /// Gives the place of the new instruction.
    pub(super) fn emit(&mut self, action: Action, result: Destination, span: Span) -> usize {
        self.body.instructions.push(Instruction { action, result, span: self.place(span) });
        self.body.instructions.len() - 1
    }

    /// Makes the instructions at `jumps` go to the next one that is emitted.
    fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        let here = self.body.instructions.len() as Pc;
        for jump in jumps {
            *self.body.instructions[jump].action.target().expect("only jumps land") = here;
        }
    }

    fn computation(&mut self, computation: &Computation, result: Destination) {
        computation.bindings.iter().for_each(|binding| self.binding(binding));
        self.step(&computation.last, result, computation.span);
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Rec { functions, .. } => self.recursive_functions(functions),
            Binding::Let { pattern: core::Pattern::Var(name), value, .. } => self.let_variable(*name, value),
            Binding::Let { pattern: core::Pattern::Wildcard, value, .. } => {
                self.computation(value, Destination::Nowhere);
            }
            Binding::Let { pattern, value, span, .. } => {
                let slot = self.in_slot(value);
                let test = self.test(slot, pattern, *span);
                let success = self.emit(Action::Jump(0), Destination::Nowhere, *span);
                self.land([test]);
                self.emit(Action::Fail(Failure::NoCase), Destination::Nowhere, *span);
                self.land([success]);
            }
        }
    }

    fn let_variable(&mut self, name: VarId, value: &Computation) {
        value.bindings.iter().for_each(|binding| self.binding(binding));
        let is_named = self.program.binders[name].name.is_some();
        match &value.last {
            Step::Apply(function, argument) => {
                let application = self.application(function, argument, value.span);
                if application.is_partial() && !is_named {
                    self.body.locals.insert(name, Local::Partial(application));
                } else {
                    let result = Destination::Slot(self.body.bind(name), Some(name));
                    self.apply(application, result, value.span);
                }
            }
            Step::Return(core::Value::Lambda(lambda)) => {
                let closure = self.lambda(Some(name).filter(|_| is_named), lambda);
                self.arities.insert(name, lambda.uncurry().0.len());
                let result = Destination::Slot(self.body.bind(name), Some(name));
                self.emit(Action::Value(closure), result, value.span);
            }
            step => {
                let result = Destination::Slot(self.body.bind(name), Some(name));
                self.step(step, result, value.span);
            }
        }
    }

    fn recursive_functions(&mut self, functions: &[(VarId, Rc<Lambda>)]) {
        let captured =
            self.free_variables(|uses| functions.iter().for_each(|(_, f)| uses.computation(&f.body)));
        let mut siblings = Vec::new();
        for (name, lambda) in functions {
            let arity = lambda.uncurry().0.len();
            self.arities.insert(*name, arity);
            siblings.push((*name, self.declare(Some(*name), arity, lambda.span)));
        }
        for ((name, lambda), (_, function)) in functions.iter().zip(&siblings) {
            let (params, body) = lambda.uncurry();
            self.define(
                *function,
                Source { params: &params, captured: &captured, siblings: &siblings, body },
            );
            let closure = self.capture(Shape::Closure(*function), &captured, lambda.span);
            let result = Destination::Slot(self.body.bind(*name), Some(*name));
            self.emit(Action::Rec(closure), result, lambda.span);
        }
    }

    fn in_slot(&mut self, computation: &Computation) -> Slot {
        let slot = self.body.fresh_slot();
        self.computation(computation, Destination::Slot(slot, None));
        slot
    }

    fn test(&mut self, scrutinee: Slot, pattern: &core::Pattern, span: Span) -> usize {
        let pattern = self.pattern(pattern, &mut FxHashMap::default());
        self.emit(Action::Match(scrutinee, pattern, Branches::default()), Destination::Nowhere, span)
    }

    fn step(&mut self, step: &Step, result: Destination, span: Span) {
        let action = match step {
            Step::Return(value) => Action::Value(self.value(value, span)),
            Step::Apply(function, argument) => {
                let application = self.application(function, argument, span);
                return self.apply(application, result, span);
            }
            Step::Primitive(
                primitive @ (ArrayMake | ArrayCopy | ArrayOfList | ArrayGet | ArraySet),
                arguments,
                _,
            ) => Action::Call(Call::Array(*primitive), self.values(arguments, span)),
            Step::Primitive(primitive, arguments, _) => {
                Action::Primitive(*primitive, self.values(arguments, span))
            }
            Step::Field(record, field, _) => Action::Field(self.value(record, span), field.index),
            Step::If(condition, then, otherwise) => {
                let action = Action::If(self.value(condition, span), Branches::default());
                let test = self.emit(action, Destination::Nowhere, span);
                let exit = self.branch(then, result, self.body.next_slot);
                self.land([test]);
                let last_exit = self.branch(otherwise, result, self.body.next_slot);
                return self.land(exit.into_iter().chain(last_exit));
            }
            Step::Match(scrutinee, cases) => return self.cases(scrutinee, cases, result, span),
            Step::Perform(operation, argument, _) => {
                Action::Call(Call::Perform(*operation), self.values([argument], span))
            }
            Step::Invoke(instance, method, argument, _) => {
                Action::Call(Call::Invoke(*method), self.values([instance, argument], span))
            }
            Step::Handle(handler, body, _) => Action::Call(
                Call::Handle,
                vec![self.value(handler, span), self.closure(None, &[], body, span)],
            ),
            Step::RunScope(scope, body) => {
                Action::Call(Call::RunScope, vec![self.closure(None, &[*scope], body, span)])
            }
            Step::New(_, scope, handler, _) => {
                Action::Call(Call::New, vec![self.value(scope, span), self.handler(handler)])
            }
            Step::Local(_, instance, body, handler, _) => Action::Call(
                Call::Local,
                vec![self.handler(handler), self.closure(None, &[*instance], body, span)],
            ),
            Step::Protect(cleanup, body, occasion) => Action::Call(
                Call::Protect(*occasion),
                [cleanup, body].map(|part| self.closure(None, &[], part, span)).into(),
            ),
            Step::Check(body) => {
                self.code.has_check = true;
                Action::Call(Call::Check, vec![self.closure(None, &[], body, span)])
            }
            Step::Extern(..) => Action::Fail(Failure::Extern),
        };
        self.emit(action, result, span);
    }

    /// One of several alternatives, which share the slots from `first_slot` on. Gives its jump to what
    /// follows them all.
    fn branch(&mut self, body: &Computation, result: Destination, first_slot: Slot) -> Option<usize> {
        self.computation(body, result);
        self.body.next_slot = first_slot;
        let goes_on = !matches!(result, Destination::Return);
        goes_on.then(|| self.emit(Action::Jump(0), Destination::Nowhere, body.span))
    }

    fn cases(&mut self, scrutinee: &core::Value, cases: &[core::Case], result: Destination, span: Span) {
        let scrutinee = match self.value(scrutinee, span) {
            Operand::Copy(slot) => slot,
            value => {
                let slot = self.body.fresh_slot();
                self.emit(Action::Value(value), Destination::Slot(slot, None), span);
                slot
            }
        };
        let first_slot = self.body.next_slot;
        let mut exits = Vec::new();
        for case in cases {
            let test = self.test(scrutinee, &case.pattern, span);
            let guard = case.guard.as_ref().map(|guard| {
                let action = Action::If(Operand::Copy(self.in_slot(guard)), Branches::default());
                self.emit(action, Destination::Nowhere, guard.span)
            });
            exits.put_all(self.branch(&case.body, result, first_slot));
            self.land(guard.into_iter().chain([test]));
        }
        self.emit(Action::Fail(Failure::NoCase), Destination::Nowhere, span);
        self.land(exits);
    }
}
