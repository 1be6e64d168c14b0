//! Patterns, which put upper bounds on the value that they match, and the cases that they begin.

use super::Inference;
use super::step::Reason;
use crate::collections::{FxHashMap, Gather};
use crate::declarations::Base;
use crate::resolve::tree::{Case, Pattern, PatternKind};
use crate::types::{Head, Polarity, Trail, Type};

impl<'a> Inference<'a, '_> {
    /// Binds the variables of `pattern`, given the type of the value.
    pub(super) fn pattern(&mut self, pattern: &'a Pattern, value: Type) {
        match &pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Var(variable) => self.bind(*variable, value),
            PatternKind::Alias(inner, variable) => {
                self.pattern(inner, value);
                self.bind(*variable, value);
            }
            PatternKind::Literal(literal) => {
                let ty = self.graph.base(literal.base());
                self.require(pattern, value, ty);
            }
            PatternKind::Range(_) => {
                let ty = self.graph.base(Base::Char);
                self.require(pattern, value, ty);
            }
            PatternKind::Tuple(parts) => {
                let types = self.components(pattern, value, parts.len());
                parts.iter().zip(types).for_each(|(part, ty)| self.pattern(part, ty));
            }
            PatternKind::Construct(constructor, argument) => {
                let mut data = self.data(constructor.ty);
                self.require(pattern, value, data.ty);
                if let Some(argument) = argument {
                    let ty = self.part(&mut data, constructor.index);
                    self.pattern(argument, ty);
                }
                self.typing.patterns.insert(pattern, data.substitution.arguments);
            }
            PatternKind::Record(id, fields) => {
                let mut data = self.data(*id);
                self.require(pattern, value, data.ty);
                for (index, field) in fields.iter().enumerate() {
                    if !matches!(field.kind, PatternKind::Wildcard) {
                        let ty = self.part(&mut data, index);
                        self.pattern(field, ty);
                    }
                }
                self.typing.patterns.insert(pattern, data.substitution.arguments);
            }
            PatternKind::Or(alternatives) => self.alternatives(alternatives, value),
            PatternKind::Annotated(inner, annotation) => {
                let (ty, step) = self.annotation(annotation, pattern.span, Polarity::Negative);
                self.constrain(value, ty, step);
                self.pattern(inner, ty);
            }
        }
    }

    fn require(&mut self, pattern: &Pattern, value: Type, shape: Type) {
        let step = self.step(pattern.span, Reason::Pattern);
        self.constrain(value, shape, step);
    }

    /// The types of the components of `value`, which the tuple `pattern` matches.
    fn components(&mut self, pattern: &Pattern, value: Type, count: usize) -> Vec<Type> {
        if let Some((head, arguments)) = self.graph.constructed(value)
            && head == Head::Tuple(count)
        {
            return arguments.iter().filter_map(|&(_, term)| term.as_type()).gather();
        }
        let types: Vec<_> = (0..count).map(|_| self.fresh()).gather();
        let tuple = self.graph.tuple(&types);
        self.require(pattern, value, tuple);
        types
    }

    /// A variable has the union of its types in the alternatives.
    fn alternatives(&mut self, alternatives: &'a [Pattern], value: Type) {
        let start = self.bound.len();
        let mut unions = FxHashMap::default();
        for alternative in alternatives {
            self.bound.truncate(start);
            self.pattern(alternative, value);
            for index in start..self.bound.len() {
                let variable = self.bound[index];
                let union = *unions.entry(variable).or_insert_with(|| self.fresh());
                self.constrain(self.environment.variable(variable), union, Trail::NONE);
                self.environment.variables.insert(variable, union);
            }
        }
    }

    /// The union of the types of the bodies.
    pub(super) fn cases(&mut self, cases: &'a [Case], value: Type) -> Type {
        if let [only] = cases {
            self.case_head(only, value);
            return self.infer(&only.body);
        }
        let result = self.fresh();
        self.check_cases(cases, value, result, None);
        result
    }

    pub(super) fn check_cases(
        &mut self,
        cases: &'a [Case],
        value: Type,
        expected: Type,
        reason: Option<Reason>,
    ) {
        for case in cases {
            self.case_head(case, value);
            self.check(&case.body, expected, reason);
        }
    }

    fn case_head(&mut self, case: &'a Case, value: Type) {
        let start = self.bound.len();
        self.pattern(&case.pattern, value);
        self.bound.truncate(start);
        if let Some(guard) = &case.guard {
            let bool = self.graph.base(Base::Bool);
            self.check(guard, bool, Some(Reason::Condition));
        }
    }
}
