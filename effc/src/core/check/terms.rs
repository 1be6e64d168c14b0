//! The rules for values and computations.

use super::forms::{Arguments, Form, Ty};
use super::{Checked, Checker, Expected, Fault, Rule};
use crate::core::{Case, Computation, Instantiation, Lambda, Step, Value};
use crate::declarations::{Base, DeclaredAtom, TypeDeclId};
use crate::types::{CallSignature, Dirt, Head, Slot, Term};

impl<'a> Checker<'a> {
    pub(super) fn computation(&mut self, computation: &'a Computation, expected: Expected) -> Checked {
        self.within(&[], |this| {
            computation.bindings.iter().try_for_each(|binding| this.binding(binding, expected.1))?;
            this.span = computation.span;
            this.step(&computation.last, expected)
        })
    }

    fn step(&mut self, step: &'a Step, expected @ (ty, dirt): Expected) -> Checked {
        let signatures = &self.program.types.signatures;
        match step {
            // RET
            Step::Return(value) => self.operand(value, ty),
            // APP
            Step::Apply(function, argument) => {
                let argument = self.value(argument)?;
                let required = self.function(argument, expected);
                self.operand(function, required)
            }
            // COND
            Step::If(condition, yes, no) => {
                let bool = self.forms().constant(Head::Base(Base::Bool));
                self.operand(condition, bool)?;
                [yes, no].into_iter().try_for_each(|branch| self.computation(branch, expected))
            }
            Step::Match(subject, cases) => {
                let (subject, empty) = (self.value(subject)?, self.forms().constant(Head::Empty));
                if cases.is_empty() {
                    return self.subsume(subject, empty);
                }
                cases.iter().try_for_each(|case| self.within(&[], |this| this.case(case, subject, expected)))
            }
            Step::Field(record, field, instantiation) => {
                let arguments = self.applied(instantiation)?;
                let whole = self.written(Term::Type(signatures.data[field.ty].ty), arguments)?;
                self.operand(record, whole)?;
                let held = self.part(field.ty, field.index, arguments)?;
                self.subsume(held, ty)
            }
            // OP
            Step::Perform(id, argument, instantiation) => {
                let arguments = self.applied(instantiation)?;
                self.call(&signatures.operations[*id], arguments, std::slice::from_ref(argument), expected)
            }
            Step::Invoke(instance, method, argument, instantiation) => {
                let (interface, arguments) =
                    (&signatures.interfaces[method.interface], self.applied(instantiation)?);
                let required = self.written(Term::Type(interface.ty), arguments)?;
                self.operand(instance, required)?;
                self.call(
                    &interface.methods[method.index],
                    arguments,
                    std::slice::from_ref(argument),
                    expected,
                )
            }
            Step::Primitive(primitive, operands, instantiation) => {
                let arguments = self.applied(instantiation)?;
                self.call(&signatures.primitives[primitive], arguments, operands, expected)
            }
            Step::Extern(id, operands) => self.call(&signatures.externs[*id], None, operands, expected),
            // WITH
            Step::Handle(handler, body, handled) => {
                let handled = self.dirty(*handled)?;
                let required = self.handler_type(handled, expected);
                self.operand(handler, required)?;
                self.computation(body, handled)
            }
            Step::RunScope(scope, body) => self.run_scope(*scope, body, expected),
            Step::New(id, scope, handler, instantiation) => {
                let (interface, arguments) = (&signatures.interfaces[*id], self.applied(instantiation)?);
                let own = self.written(Term::Dirt(interface.dirt), arguments)?;
                let (allowed, outside) = self.instance_handler(handler, instantiation)?;
                let required = self.scope_type(own, allowed, outside);
                self.operand(scope, required)?;
                self.subsume(own, dirt)?;
                let instance = self.written(Term::Type(interface.ty), arguments)?;
                self.subsume(instance, ty)
            }
            Step::Local(id, instance, body, handler, instantiation) => {
                self.local_instance((*id, instantiation), *instance, body, handler, expected)
            }
            Step::Protect(cleanup, body, _) => {
                let top = self.forms().constant(Head::Top);
                self.computation(cleanup, (top, dirt))?;
                self.computation(body, expected)
            }
            Step::Check(body) => {
                let anything = (self.forms().constant(Head::Top), self.forms().any_dirt());
                let unit = self.forms().constant(Head::Base(Base::Unit));
                self.subsume(unit, ty)?;
                self.computation(body, anything)
            }
        }
    }

    fn case(&mut self, case: &'a Case, subject: Ty, expected: Expected) -> Checked {
        let (required, bool) = (self.pattern(&case.pattern)?, self.forms().constant(Head::Base(Base::Bool)));
        self.subsume(subject, required)?;
        case.guard.iter().try_for_each(|guard| self.computation(guard, (bool, expected.1)))?;
        self.computation(&case.body, expected)
    }

    /// CONST, applied to all its operands.
    fn call(
        &mut self,
        signature: &CallSignature,
        arguments: Option<Arguments>,
        operands: &'a [Value],
        (ty, dirt): Expected,
    ) -> Checked {
        self.require(operands.len() == signature.parameters.len(), Rule::Arity)?;
        for (operand, &parameter) in operands.iter().zip(&signature.parameters) {
            let parameter = self.written(Term::Type(parameter), arguments)?;
            self.operand(operand, parameter)?;
        }
        let result = self.written(Term::Type(signature.result), arguments)?;
        let performed = self.written(Term::Dirt(signature.dirt), arguments)?;
        self.subsume(result, ty)?;
        self.subsume(performed, dirt)
    }

    /// VAL
    pub(super) fn operand(&mut self, value: &'a Value, required: Ty) -> Checked {
        let span = self.span;
        let ty = self.value(value)?;
        self.span = span;
        self.subsume(ty, required)
    }

    fn value(&mut self, value: &'a Value) -> Checked<Ty> {
        let (declarations, signatures) = (&self.program.declarations, &self.program.types.signatures);
        match value {
            Value::Var(variable, instantiation) => self.variable(*variable, instantiation),
            Value::Literal(literal) => Ok(self.forms().constant(Head::Base(literal.base()))),
            Value::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.value(part)).collect::<Checked<_>>()?;
                Ok(self.tuple(parts))
            }
            Value::List(items, item) => {
                let item = self.ty(*item)?;
                items.iter().try_for_each(|value| self.operand(value, item))?;
                Ok(self
                    .forms()
                    .add(Form::Built(Head::Named(declarations.list), [(Slot::Covariant, item)].into())))
            }
            Value::Construct(constructor, argument, instantiation) => {
                self.require(
                    argument.is_some() == declarations.constructor(*constructor).argument.is_some(),
                    Rule::Arity,
                )?;
                self.data(constructor.ty, argument.iter().map(|it| (constructor.index, &**it)), instantiation)
            }
            Value::Record(id, fields, instantiation) => {
                self.require(fields.len() == declarations.fields(*id).len(), Rule::Arity)?;
                self.data(*id, fields.iter().enumerate(), instantiation)
            }
            Value::Lambda(lambda) => self.lambda(lambda),
            Value::Handler(handler) => {
                let (input, output) = self.handler(handler, &Instantiation::default())?;
                Ok(self.handler_type(input, output))
            }
            Value::Instance(id) => {
                let arguments = Some(self.forms().arguments(&signatures.instances[*id]));
                self.written(
                    Term::Type(signatures.interfaces[declarations.instances[*id].interface].ty),
                    arguments,
                )
            }
            Value::GlobalScope => {
                let own = self.dirt(self.program.types.graph.only(DeclaredAtom::Global))?;
                let outside = self.dirt(Dirt::PURE)?;
                Ok(self.scope_type(own, outside, outside))
            }
        }
    }

    fn data(
        &mut self,
        id: TypeDeclId,
        parts: impl Iterator<Item = (usize, &'a Value)>,
        instantiation: &Instantiation,
    ) -> Checked<Ty> {
        let signature = &self.program.types.signatures.data[id];
        let is_shared = |(quantifier, _): &(Term, Term)| {
            !signature.quantifiers.iter().any(|own| own.contains(quantifier))
        };
        let shared =
            self.applied(&Instantiation(instantiation.0.iter().copied().filter(is_shared).collect()))?;
        let arguments = Some(self.forms().arguments(&instantiation.0));
        for (index, value) in parts {
            self.rigidly(&signature.quantifiers[index], &instantiation.0, |this| {
                let required = this.part(id, index, arguments)?;
                this.operand(value, required)
            })?;
        }
        self.written(Term::Type(signature.ty), shared)
    }

    /// The argument of a constructor, or the type of a field.
    pub(super) fn part(&mut self, id: TypeDeclId, index: usize, arguments: Option<Arguments>) -> Checked<Ty> {
        let part = self.program.types.signatures.data[id].parts.get(index).copied().flatten();
        self.written(Term::Type(part.ok_or(Fault { rule: Rule::Arity, span: self.span })?), arguments)
    }

    pub(super) fn lambda_type(&mut self, lambda: &Lambda) -> Checked<Ty> {
        self.span = lambda.span;
        let (parameter, result) =
            (self.ty(self.program.binders[lambda.param].ty)?, self.dirty(lambda.result)?);
        Ok(self.function(parameter, result))
    }

    /// FUN
    pub(super) fn lambda(&mut self, lambda: &'a Lambda) -> Checked<Ty> {
        let (ty, result) = (self.lambda_type(lambda)?, self.dirty(lambda.result)?);
        self.within(&[], |this| {
            this.bind(lambda.param)?;
            this.computation(&lambda.body, result)
        })?;
        Ok(ty)
    }
}
