//! The warnings for code that has a type, but is unlikely to be what was meant. They are given once the types of
//! a phrase are complete.

use super::Blame;
use crate::collections::{Arrange, Gather};
use crate::diagnostics::Diagnostic;
use crate::infer::Inference;
use crate::infer::comparisons::Comparison;
use crate::infer::step::Callee;
use crate::types::{Head, Polarity, Type};

impl Inference<'_, '_> {
    pub(in crate::infer) fn check_comparisons(&mut self) {
        for Comparison { span, sides, helper } in std::mem::take(&mut self.comparisons) {
            if span.in_library() {
                continue;
            }
            let [Some(left), Some(right)] = sides.map(|side| self.graph.reached(&side)) else { continue };
            // A helper that is wrong whatever it is given has had its warning.
            let is_known =
                helper.is_some_and(|it| self.environment.blamed.contains(&Blame::Comparison(it.inside)));
            if !self.graph.never_agree(&left, &right) || !self.blame(Blame::Comparison(span)) || is_known {
                continue;
            }
            let label =
                format!("this compares `{}` with `{}`", self.show_union(&left), self.show_union(&right));
            let warning = match helper {
                None => {
                    Diagnostic::warning(span, "the two sides of this comparison never have the same type")
                }
                Some(helper) => {
                    let name = self.subject(Callee::Variable(helper.function));
                    let message =
                        format!("the two sides of a comparison in {name} never have the same type here");
                    let warning = Diagnostic::warning(span, message);
                    match helper.inside.in_library() {
                        true => warning,
                        false => warning.secondary(helper.inside, format!("{name} compares them here")),
                    }
                }
            };
            let note = "values of different types are never equal, and ordering them is a run-time error";
            self.diagnostics.push(warning.label(label).note(note));
        }
    }

    fn show_union(&self, types: &[Type]) -> String {
        // That of a parameter is known only by what is required of it.
        let show = |&ty: &Type| match self.graph.certain_base(ty) {
            Some(base) => base.name().to_owned(),
            None => self.show(ty, Polarity::Positive),
        };
        let mut parts: Vec<_> = types.iter().map(show).gather();
        parts.retain(|part| types.len() == 1 || part != "_");
        parts.arrange();
        parts.dedup();
        parts.join(" | ")
    }

    pub(in crate::infer) fn check_discarded(&mut self) {
        for &(span, ty) in &self.discarded {
            if !span.in_library() && self.graph.certain_head(ty) == Some(Head::Function) {
                let warning = Diagnostic::warning(span, "this function is discarded, and so is never called")
                    .label(format!("this has type `{}`", self.show(ty, Polarity::Positive)))
                    .help(
                        "it is probably missing an argument; to discard it on purpose, pass it to `ignore`",
                    );
                self.diagnostics.push(warning);
            }
        }
    }
}
