//! Builds values from operands, and takes them apart by patterns.

use super::Machine;
use crate::collections::Gather;
use crate::interpreter::code::{Operand, Pattern, Shape};
use crate::interpreter::compare::{Comparison, compare};
use crate::interpreter::value::{Fields, Value};

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn evaluate(&mut self, operand: &Operand) -> Value {
        match operand {
            Operand::Copy(slot) => self.stack.get(*slot).clone(),
            Operand::Move(slot) => self.stack.take(*slot),
            Operand::Constant(value) => value.clone(),
            Operand::Global(variable) => self.store.globals[*variable].clone(),
            Operand::Build(shape, parts) => self.build(*shape, parts),
        }
    }

    /// The value of `operand`, if it is at hand without being built.
    #[inline(always)]
    pub(super) fn peek<'a>(&'a self, operand: &'a Operand) -> Option<&'a Value> {
        match operand {
            Operand::Copy(slot) | Operand::Move(slot) => Some(self.stack.get(*slot)),
            Operand::Constant(value) => Some(value),
            Operand::Global(variable) => self.store.globals.get(*variable),
            Operand::Build(..) => None,
        }
    }

    #[inline(always)]
    pub(super) fn evaluate_all(&mut self, operands: &[Operand]) {
        for operand in operands {
            if let Some(&Value::Int(number)) = self.peek(operand) {
                self.operands.push(Value::Int(number));
            } else {
                let value = self.evaluate(operand);
                self.operands.push(value);
            }
        }
    }

    fn build(&mut self, shape: Shape, parts: &[Operand]) -> Value {
        let declarations = &self.context.program.declarations;
        let mut values = parts.iter().map(|part| self.evaluate(part));
        match shape {
            Shape::Tuple => Value::Tuple(values.collect()),
            Shape::List => Value::list(declarations, values.gather::<Vec<_>>().into_iter()),
            Shape::Record(ty) => Value::Record(ty, values.collect()),
            Shape::Variant(tag) => Value::variant(tag, values.next().unwrap_or_default()),
            Shape::Closure(function) => Value::Closure(function, values.collect()),
            Shape::Partial => Value::Partial(values.collect()),
            Shape::Handler(handler) => Value::Handler(handler, values.collect()),
        }
    }

    /// Whether `value` fits `pattern`. If so, the pattern's variables are bound.
    pub(super) fn fits(&mut self, value: &Value, pattern: &Pattern) -> bool {
        match (pattern, value) {
            (Pattern::Wildcard, _) => true,
            (Pattern::Bind(slot), _) => {
                self.stack.set(*slot, value.clone());
                true
            }
            (Pattern::Alias(inner, slot), _) => {
                self.stack.set(*slot, value.clone());
                self.fits(value, inner)
            }
            (Pattern::Or(alternatives), _) => alternatives.iter().any(|pattern| self.fits(value, pattern)),
            (Pattern::Literal(literal), _) => compare(literal, value) == Comparison::EQUAL,
            (Pattern::Range(range), Value::Char(byte)) => range.contains(byte),
            (Pattern::Tuple(parts), Value::Tuple(fields)) => self.all_fit(fields, parts),
            (Pattern::Record(expected, parts), Value::Record(ty, fields)) => {
                expected == ty && self.all_fit(fields, parts)
            }
            (Pattern::Construct(expected, None), Value::Constant(tag)) => expected == tag,
            (Pattern::Construct(expected, Some(argument)), Value::Variant(tag, fields))
                if expected == tag =>
            {
                match (&**argument, &fields[..]) {
                    (_, [only]) => self.fits(only, argument),
                    (Pattern::Tuple(parts), _) => self.all_fit(fields, parts),
                    _ => self.fits(&Value::Tuple(fields.clone()), argument),
                }
            }
            _ => false,
        }
    }

    fn all_fit(&mut self, fields: &Fields, patterns: &[Pattern]) -> bool {
        fields.len() == patterns.len()
            && fields.iter().zip(patterns).all(|(field, part)| self.fits(field, part))
    }
}
