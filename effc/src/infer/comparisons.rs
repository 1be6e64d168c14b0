//! Gathers the comparisons that a phrase makes, itself or through the functions that it uses. Any two values
//! can be compared, so these put no constraint on types; they only lead to a warning.

use std::rc::Rc;

use super::Inference;
use crate::resolve::tree::VarId;
use crate::source::Span;
use crate::types::{Root, Source, Term, Trail, Type};

/// How many comparisons of its parameters a function is remembered for.
const MAX_REMEMBERED: usize = 8;

/// How many comparisons are searched for those, so that nested definitions take linear time.
const MAX_SEARCHED: usize = 200;

#[derive(Clone, Debug)]
pub(super) struct Comparison {
    /// The operator with its operands, or a use of the helper.
    pub span: Span,
    pub sides: [Vec<Source>; 2],
    pub helper: Option<Helper>,
}

/// The function through which a comparison is made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Helper {
    pub function: VarId,
    /// Where it makes the comparison.
    pub inside: Span,
}

impl Comparison {
    fn parameters(&self) -> impl Iterator<Item = usize> {
        self.sides.iter().flatten().filter_map(|source| match source.root {
            Root::Parameter(index) => Some(index),
            Root::Type(_) => None,
        })
    }
}

impl Inference<'_, '_> {
    /// Before `function` is generalised: keeps those of the comparisons from `first` on that its arguments reach.
    pub(super) fn remember_comparisons(&mut self, function: VarId, first: usize) {
        if self.comparisons.len() == first {
            return;
        }
        let inflow = self.graph.inflow(self.environment.variable(function), self.level);
        let mut kept = Vec::<Comparison>::new();
        for comparison in self.comparisons[first..].iter().take(MAX_SEARCHED) {
            let [Some(left), Some(right)] =
                comparison.sides.each_ref().map(|side| self.graph.trace(side, &inflow))
            else {
                continue;
            };
            let traced = Comparison { sides: [left, right], ..*comparison };
            let is_new = kept.len() < MAX_REMEMBERED && kept.iter().all(|known| known.sides != traced.sides);
            if is_new && traced.parameters().next().is_some() {
                kept.push(traced);
            }
        }
        if !kept.is_empty() {
            self.environment.comparisons.insert(function, Rc::from(kept));
        }
    }

    /// Adds the comparisons of a use of `function` with the `given` arguments. Takes the type of that use, and
    /// gives an equivalent one.
    pub(super) fn compare_through(&mut self, span: Span, function: VarId, given: &[Type], ty: Type) -> Type {
        let Some(remembered) = self.environment.comparisons.get(&function).cloned() else { return ty };
        let count = remembered.iter().flat_map(Comparison::parameters).max().map_or(0, |last| last + 1);
        let mut arguments = given.to_vec();
        let ty = self.with_probes(ty, count, &mut arguments);
        for inner in remembered.iter().filter(|inner| inner.parameters().all(|index| index < arguments.len()))
        {
            let mut sides = inner.sides.clone();
            for source in sides.iter_mut().flatten() {
                if let Root::Parameter(index) = source.root {
                    source.root = Root::Type(arguments[index]);
                }
            }
            self.comparisons.push(Comparison {
                span,
                sides,
                helper: Some(Helper { function, inside: inner.span }),
            });
        }
        ty
    }

    /// Puts a variable before each parameter of `ty`, until there are `count` `arguments`, to see what it is
    /// given later.
    fn with_probes(&mut self, ty: Type, count: usize, arguments: &mut Vec<Type>) -> Type {
        let Some((parameter, result, dirt)) = self.graph.as_function(ty).filter(|_| arguments.len() < count)
        else {
            return ty;
        };
        let probe = self.fresh();
        self.graph.constrain(Term::Type(probe), Term::Type(parameter), Trail::NONE);
        arguments.push(probe);
        let result = self.with_probes(result, count, arguments);
        self.graph.function(probe, result, dirt).or_from(ty.origin)
    }
}
