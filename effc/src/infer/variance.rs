//! The variance of a declaration's parameters, which decides the arguments of its constructor.

use super::convert::{Layout, Omitted, Parameter, Parameters};
use crate::declarations::Kind;
use crate::types::{Graph, Polarity, Slot, Term, Type};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Variance {
    positive: bool,
    negative: bool,
}

/// Where the parameters of one declaration have been seen to occur.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Usage {
    declared: Vec<Variance>,
    hidden: Vec<Variance>,
}

impl Usage {
    /// Makes the variables for the declared parameters.
    pub fn declare(&mut self, graph: &mut Graph, parameters: &mut Parameters, kinds: &[Kind]) -> Vec<Term> {
        self.declared.resize(kinds.len(), Variance::default());
        kinds.iter().enumerate().map(|(index, &kind)| parameters.get(graph, index, kind)).collect()
    }

    /// Records the parameters that occur in `ty`, which has this polarity.
    pub fn note(
        &mut self,
        graph: &Graph,
        ty: Type,
        polarity: Polarity,
        declared: &Parameters,
        omitted: &Omitted,
    ) {
        graph.each_variable(Term::Type(ty), polarity, &mut |variable, polarity| {
            let variance = match (declared.position(variable), omitted) {
                (Some(index), _) => &mut self.declared[index],
                (None, Omitted::Hidden { parameters, .. }) => {
                    let Some(index) = parameters.position(variable) else { return };
                    self.hidden.resize(self.hidden.len().max(index + 1), Variance::default());
                    &mut self.hidden[index]
                }
                (None, _) => return,
            };
            variance.positive |= polarity == Polarity::Positive;
            variance.negative |= polarity == Polarity::Negative;
        });
    }

    pub fn layout(&self) -> Layout {
        let mut layout = Layout::new();
        for (index, variance) in self.declared.iter().enumerate() {
            let negative = if variance.positive { Slot::Written } else { Slot::Contravariant };
            layout.extend(variance.negative.then_some((negative, Parameter::Declared(index))));
            layout.extend(variance.positive.then_some((Slot::Covariant, Parameter::Declared(index))));
        }
        for (index, variance) in self.hidden.iter().enumerate() {
            layout.extend(variance.negative.then_some((Slot::HiddenContravariant, Parameter::Hidden(index))));
            layout.extend(variance.positive.then_some((Slot::HiddenCovariant, Parameter::Hidden(index))));
        }
        layout
    }
}

/// Repeats `pass` until it changes nothing. A declared parameter that then occurs nowhere is taken to be
/// covariant, so that it still tells types apart.
pub(super) fn settle(usages: &mut Vec<Usage>, mut pass: impl FnMut(&mut [Usage])) {
    loop {
        let before = usages.clone();
        pass(usages);
        if before == *usages {
            let declared = usages.iter_mut().flat_map(|usage| &mut usage.declared);
            declared.filter(|variance| !variance.negative).for_each(|variance| variance.positive = true);
            if before == *usages {
                return;
            }
        }
    }
}
