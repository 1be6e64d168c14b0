//! Recognises the polymorphic values that can be built again at each use, to suit its type there.

use super::Lowerer;
use super::functions::Meaning;
use crate::core::{self, Computation, Step, Value, VarId};

const LARGEST: usize = 64;

impl Lowerer<'_> {
    /// Whether `computation` only builds a small value, so that building it again is harmless.
    pub(super) fn is_cheap(&self, computation: &Computation) -> bool {
        let mut size = 0;
        computation.bindings.len() < LARGEST
            && self.missing_arguments(computation, &mut Vec::new(), &mut size).is_some()
            && size < LARGEST
    }

    /// How many more arguments the result of `computation` is known to need, if it does nothing.
    fn missing_arguments(
        &self,
        computation: &Computation,
        partials: &mut Vec<(VarId, usize)>,
        size: &mut usize,
    ) -> Option<usize> {
        for binding in &computation.bindings {
            if let core::Binding::Let { pattern, value, .. } = binding {
                let core::Pattern::Var(var) = pattern else { return None };
                let missing = self.missing_arguments(value, partials, size)?;
                partials.push((*var, missing));
            }
        }
        let arity = |value: &Value| match value {
            Value::Lambda(lambda) => lambda.uncurry().0.len(),
            Value::Var(var, _) => match self.meanings.get(var) {
                Some(Meaning::Function(known)) => known.arity,
                _ => partials.iter().find(|(partial, _)| partial == var).map_or(0, |&(_, missing)| missing),
            },
            _ => 0,
        };
        let (missing, built) = match &computation.last {
            Step::Return(value) => (arity(value), value),
            Step::Apply(function, argument) if arity(function) > 1 => (arity(function) - 1, argument),
            _ => return None,
        };
        *size += value_size(built);
        Some(missing)
    }
}

fn value_size(value: &Value) -> usize {
    match value {
        Value::Tuple(parts) | Value::List(parts, _) | Value::Record(_, parts, _) => {
            1 + parts.iter().map(value_size).sum::<usize>()
        }
        Value::Construct(_, Some(argument), _) => value_size(argument),
        _ => 1,
    }
}
