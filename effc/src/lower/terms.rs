//! Computations and values.

use super::Lowerer;
use super::builder::{Destination, text};
use super::functions::{Capture, Given, Meaning, Operand};
use super::tree::*;
use crate::collections::Gather;
use crate::core::{Binding, Computation, Pattern, Step, Value, VarId};
use crate::declarations::{Primitive, PrimitiveType, Target, TypeExpr};
use crate::source::{Home, Span};

impl Lowerer<'_> {
    pub(super) fn computation(&mut self, computation: &Computation, destination: Destination) -> Tail {
        for (index, binding) in computation.bindings.iter().enumerate() {
            self.binding(binding);
            if let Binding::Let { pattern: Pattern::Var(var), .. } = binding
                && let Some(&update) = self.updates.get(var)
            {
                let bindings = computation.bindings[index + 1..].to_vec();
                let update = self.update(update, *var, &Computation { bindings, ..computation.clone() });
                return self.deliver(update, destination);
            }
        }
        self.last(computation, destination)
    }

    fn last(&mut self, computation: &Computation, destination: Destination) -> Tail {
        let span = computation.span;
        match &computation.last {
            Step::If(condition, yes, no) => {
                let condition = self.atom(condition, span);
                let [yes, no] =
                    [yes, no].map(|branch| self.block(|this| this.computation(branch, destination)));
                Tail::If(condition, Box::new(yes), Box::new(no))
            }
            Step::Match(value, cases) => {
                let value = self.atom(value, span);
                self.cases(value, cases, span, destination)
            }
            step => {
                let given = self.step(step, span);
                let expr = self.expr_of(given);
                self.deliver(expr, destination)
            }
        }
    }

    /// Runs `computation` in the current block.
    pub(super) fn operand(&mut self, computation: &Computation) -> Operand {
        computation.bindings.iter().for_each(|binding| self.binding(binding));
        if let Step::If(..) | Step::Match(..) = computation.last {
            let result = self.local(None, None);
            self.join(vec![result], |this, label| this.last(computation, Destination::Jump(label)));
            return Operand::Atom(Atom::Var(result));
        }
        let given = self.step(&computation.last, computation.span);
        self.operand_of(given)
    }

    pub(super) fn result(&mut self, computation: &Computation) -> Atom {
        let operand = self.operand(computation);
        self.atom_of(operand)
    }

    /// Gives the variables of `binding` a [`Meaning`], if that needs no code to run.
    pub(super) fn static_binding(&mut self, binding: &Binding) -> bool {
        let (var, value) = match binding {
            Binding::Rec { functions, .. } => {
                self.lift_named(functions);
                return true;
            }
            Binding::Let { pattern: Pattern::Var(var), value, .. } => (*var, value),
            Binding::Let { .. } => return false,
        };
        let binder = &self.core.binders[var];
        match value.as_value() {
            Some(Value::Lambda(lambda)) => self.lift_named(&[(var, lambda.clone())]),
            Some(Value::Literal(literal)) => {
                _ = self.meanings.insert(var, Meaning::Constant(literal.clone()))
            }
            Some(Value::Var(other, _)) if self.meanings.contains_key(other) => {
                let mut meaning = self.meanings[other].clone();
                if let Meaning::Function(known) = &mut meaning
                    && self.home == Home::Program
                {
                    known.mention.get_or_insert(value.span);
                }
                self.meanings.insert(var, meaning);
            }
            Some(Value::Var(..)) => return false,
            Some(Value::Handler(_)) => self.lift_value(var, value),
            _ if binder.name.is_some()
                && self.is_cheap(value)
                && self.core.types.is_polymorphic(binder.ty) =>
            {
                self.lift_value(var, value);
            }
            _ => return false,
        }
        true
    }

    pub(super) fn binding(&mut self, binding: &Binding) {
        if self.static_binding(binding) {
            return;
        }
        let Binding::Let { pattern, value, span, .. } = binding else { unreachable!("functions are static") };
        let first_new = self.builder.function.locals.len();
        let operand = self.operand(value);
        let Pattern::Var(var) = pattern else {
            let value = self.atom_of(operand);
            return self.destructure(pattern, value, *span);
        };
        if let Operand::Atom(Atom::Var(local)) = operand
            && local.into_raw().into_u32() as usize >= first_new
        {
            self.builder.function.locals[local].base = self.core.types.base(self.core.binders[*var].ty);
        }
        self.let_stand(*var, operand);
    }

    /// Lets `var` stand for `operand`, which takes its name if it has none.
    pub(super) fn let_stand(&mut self, var: VarId, operand: Operand) {
        if let Operand::Atom(Atom::Var(local)) = operand {
            let name = &mut self.builder.function.locals[local].name;
            *name = name.take().or_else(|| self.core.binders[var].name.clone());
        }
        self.builder.scope.insert(Capture::Var(var), operand);
    }

    fn step(&mut self, step: &Step, span: Span) -> Given {
        Given::Expr(match step {
            Step::If(..) | Step::Match(..) => unreachable!("a branch has a destination"),
            Step::Return(value) => return Given::Operand(self.value(value, span)),
            Step::Apply(function, argument) => {
                let function = self.value(function, span);
                let argument = self.atom(argument, span);
                return self.applied(function, argument);
            }
            Step::Primitive(primitive, args, _) => {
                let mut args = self.atoms(args, span);
                if primitive.is_comparison() {
                    args.push(self.blame(span));
                }
                self.primitive(*primitive, args)
            }
            Step::Field(record, field, _) => {
                let record = self.atom(record, span);
                let count = self.field_count(field.ty, 0);
                Expr::Atom(self.unpack(Aggregate::Declared(field.ty), count, record).swap_remove(field.index))
            }
            Step::Perform(operation, argument, _) => {
                let argument = self.atom(argument, span);
                let location = if self.can_fail(*operation) { self.blame(span) } else { text("") };
                let returns = self.core.declarations.operations[*operation].result != TypeExpr::Empty;
                let operation = self.operation(Target::Operation(*operation));
                self.perform(Expr::Perform { operation, label: None, argument, location }, returns)
            }
            Step::Invoke(instance, method, argument, _) => {
                Expr::Invoke(self.atom(instance, span), Selector::Method(*method), self.atom(argument, span))
            }
            Step::Handle(Value::Handler(handler), body, _) => {
                let thunk = self.thunk(None, body);
                self.handle(handler, self.inline_name(handler, span), None, thunk)
            }
            Step::Handle(handler, body, _) => {
                Expr::Invoke(self.atom(handler, span), Selector::Handle, self.thunk(None, body))
            }
            Step::RunScope(scope, body) => {
                let body = self.thunk(Some(*scope), body);
                self.call(self.scopes.run, vec![body])
            }
            Step::New(interface, scope, handler, _) => {
                let scope = self.atom(scope, span);
                Expr::Atom(self.new_instance(*interface, scope, handler))
            }
            Step::Local(interface, instance, body, handler, _) => {
                let body = self.thunk(Some(*instance), body);
                self.local_instance(*interface, body, handler)
            }
            Step::Protect(cleanup, body, occasion) => self.protect(cleanup, body, *occasion),
            Step::Check(body) => self.check(body, span),
            Step::Extern(id, args) => Expr::Extern(*id, self.atoms(args, span)),
        })
    }

    /// An operation that never returns fits any type, so its result must not flow anywhere.
    pub(super) fn perform(&mut self, perform: Expr, returns: bool) -> Expr {
        if returns {
            return perform;
        }
        let never = self.local(None, None);
        self.join(vec![never], |this, _| {
            this.bind(perform);
            Tail::Unreachable
        });
        Expr::Atom(Atom::Var(never))
    }

    pub(super) fn primitive(&mut self, primitive: Primitive, mut args: Vec<Atom>) -> Expr {
        let (params, result) = primitive.signature();
        let label = (params[0] == PrimitiveType::Scope).then(|| {
            let (label, store) = self.unpack_pair(Aggregate::Scope, args[0].clone());
            args[0] = store;
            label
        });
        if primitive != Primitive::ToString {
            // What stands for the type variable must have one shape, so it may not keep a base type.
            for (operand, _) in args.iter_mut().zip(params).filter(|(_, param)| **param == PrimitiveType::Any)
            {
                let copy = self.local(None, None);
                let original = std::mem::replace(operand, Atom::Var(copy));
                self.builder.statements.push(Statement::Let(copy, Expr::Atom(original)));
            }
        }
        if self.touch.is_some() && matches!(params[0], PrimitiveType::Scope | PrimitiveType::Array) {
            return self.watched_array(primitive, args, label);
        }
        self.perform(Expr::Primitive(primitive, args), result != PrimitiveType::Empty)
    }

    pub(super) fn atom(&mut self, value: &Value, span: Span) -> Atom {
        let operand = self.value(value, span);
        self.atom_of(operand)
    }

    fn atoms(&mut self, values: &[Value], span: Span) -> Vec<Atom> {
        values.iter().map(|value| self.atom(value, span)).gather()
    }

    fn value(&mut self, value: &Value, span: Span) -> Operand {
        let expr = match value {
            Value::Var(var, _) => return self.variable(*var, span),
            Value::Lambda(lambda) => return self.lift_lambda(lambda, "lambda"),
            Value::Literal(literal) => Expr::Atom(Atom::Literal(literal.clone())),
            Value::Tuple(parts) => Expr::Construct(Aggregate::Tuple(parts.len()), 0, self.atoms(parts, span)),
            Value::List(items, _) => Expr::List(self.atoms(items, span)),
            Value::Record(ty, fields, _) => {
                Expr::Construct(Aggregate::Declared(*ty), 0, self.atoms(fields, span))
            }
            Value::Construct(constructor, argument, _) => {
                let fields = match (argument.as_deref(), self.field_count(constructor.ty, constructor.index))
                {
                    (None, _) => Vec::new(),
                    (Some(argument), 1) => vec![self.atom(argument, span)],
                    (Some(Value::Tuple(parts)), _) => self.atoms(parts, span),
                    (Some(tuple), count) => {
                        let tuple = self.atom(tuple, span);
                        self.unpack(Aggregate::Tuple(count), count, tuple)
                    }
                };
                Expr::Construct(Aggregate::Declared(constructor.ty), constructor.index, fields)
            }
            Value::Handler(handler) => Expr::Atom(self.handler_object(handler)),
            Value::Instance(instance) => Expr::Atom(self.static_instance(*instance, span)),
            Value::GlobalScope => self.call(self.scopes.global, Vec::new()),
        };
        Operand::Atom(self.bind(expr))
    }

    pub(super) fn field_count(&self, ty: crate::declarations::TypeDeclId, variant: usize) -> usize {
        self.core.declarations.field_types(ty, variant).len()
    }
}
