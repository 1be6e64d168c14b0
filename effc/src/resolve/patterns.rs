//! Patterns, and the variables that they bind.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Resolver;
use super::data::Labels;
use super::names::Value;
use super::tree::{Pattern, PatternKind, VarId};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, Name};

type Variables = IndexMap<Rc<str>, (Span, VarId), FxBuildHasher>;

/// The variables of the patterns that are bound together. They are not yet in scope.
#[derive(Default)]
pub struct Binders {
    bound: Variables,
    /// Those of the first alternatives of or-patterns, which the other alternatives bind again.
    shared: Variables,
    /// How many or-patterns the pattern at hand is in.
    alternatives: usize,
}

impl Resolver {
    pub(super) fn pattern(&mut self, pattern: &ast::Pattern, binders: &mut Binders) -> Pattern {
        Pattern {
            span: pattern.span,
            kind: self.pattern_kind(pattern, binders).unwrap_or(PatternKind::Wildcard),
        }
    }

    fn patterns<'a>(
        &mut self,
        patterns: impl IntoIterator<Item = &'a ast::Pattern>,
        binders: &mut Binders,
    ) -> Vec<Pattern> {
        patterns.into_iter().map(|pattern| self.pattern(pattern, binders)).collect()
    }

    fn pattern_kind(&mut self, pattern: &ast::Pattern, binders: &mut Binders) -> Option<PatternKind> {
        use ast::PatternKind as Written;
        let span = pattern.span;
        Some(match &pattern.kind {
            Written::Wildcard => PatternKind::Wildcard,
            Written::Var(name) => PatternKind::Var(self.binder(name, binders, None)),
            Written::Alias(inner, name) => {
                PatternKind::Alias(self.pattern(inner, binders).into(), self.binder(name, binders, None))
            }
            Written::Literal(literal) => PatternKind::Literal(literal.clone()),
            Written::Range(range) => PatternKind::Range(range.clone()),
            Written::Tuple(components) => PatternKind::Tuple(self.patterns(components, binders)),
            Written::List(items) => {
                let nil = Pattern { span, kind: PatternKind::Construct(self.declarations().nil(), None) };
                let items = self.patterns(items, binders);
                items.into_iter().rev().fold(nil, |tail, head| self.cons_pattern(span, vec![head, tail])).kind
            }
            Written::Cons(head, tail) => {
                let pair = self.patterns([&**head, &**tail], binders);
                self.cons_pattern(span, pair).kind
            }
            Written::Construct(name, argument) => {
                let argument = argument.as_ref().map(|argument| Box::new(self.pattern(argument, binders)));
                PatternKind::Construct(self.constructor(span, name, argument.iter().count())?, argument)
            }
            Written::Record(fields) => {
                let given = self.patterns(fields.iter().map(|(_, pattern)| pattern), binders);
                let labels: Vec<_> = fields.iter().map(|(label, _)| label).collect();
                let (ty, ids) = self.record_type(&labels, Labels::Subset)?;
                let mut all =
                    vec![Pattern { span, kind: PatternKind::Wildcard }; self.declarations().fields(ty).len()];
                let mut whole = None;
                for (id, pattern) in ids.into_iter().zip(given) {
                    if let PatternKind::Var(var) = pattern.kind
                        && binders.alternatives == 0
                        && !self.declarations().field(id).quantifiers.is_empty()
                    {
                        let whole = *whole.get_or_insert_with(|| self.fresh(None, span));
                        self.projections.insert(var, (whole, id));
                    }
                    all[id.index] = pattern;
                }
                let kind = PatternKind::Record(ty, all);
                match whole {
                    Some(whole) => PatternKind::Alias(Pattern { span, kind }.into(), whole),
                    None => kind,
                }
            }
            Written::Or(alternatives) => PatternKind::Or(self.alternatives(alternatives, binders)),
            Written::Annotated(inner, ty) => {
                PatternKind::Annotated(self.pattern(inner, binders).into(), self.ty(ty).into())
            }
        })
    }

    fn cons_pattern(&self, span: Span, pair: Vec<Pattern>) -> Pattern {
        let pair = Pattern { span, kind: PatternKind::Tuple(pair) };
        Pattern { span, kind: PatternKind::Construct(self.declarations().cons(), Some(pair.into())) }
    }

    /// Binds `name` to the variable that it `is`, or else to a new one.
    pub(super) fn binder(&mut self, name: &Name, binders: &mut Binders, is: Option<VarId>) -> VarId {
        let shared = binders.shared.get(&name.text).map(|&(_, var)| var);
        let var = is.or(shared).unwrap_or_else(|| self.fresh(Some(&name.text), name.span));
        if let Some((first, _)) = binders.bound.insert(name.text.clone(), (name.span, var)) {
            self.twice(name, first, format!("the variable `{name}` is bound twice"));
        }
        var
    }

    /// Brings the variables into scope, and gives them in order.
    pub(super) fn bind_all(&mut self, binders: Binders) -> Vec<VarId> {
        let bind = |(text, (span, var))| {
            self.names.values.insert(&Name { text, span }, Value::Var(var));
            var
        };
        binders.bound.into_iter().map(bind).collect()
    }

    fn alternatives(&mut self, alternatives: &[ast::Pattern], binders: &mut Binders) -> Vec<Pattern> {
        let before = binders.bound.len();
        let mut resolved = Vec::new();
        let mut all = Variables::default();
        for alternative in alternatives {
            binders.alternatives += 1;
            resolved.push(self.pattern(alternative, binders));
            binders.alternatives -= 1;
            let these = binders.bound.split_off(before);
            let lacking_here =
                all.iter().find(|(name, _)| !these.contains_key(*name)).map(|found| (found, alternative));
            let lacking_first = these.iter().find(|(name, _)| !all.contains_key(*name) && resolved.len() > 1);
            if let Some(((name, (bound, _)), lacking)) =
                lacking_here.or(lacking_first.map(|found| (found, &alternatives[0])))
            {
                let error = Diagnostic::error(
                    lacking.span,
                    format!("`{name}` is not bound in every alternative of this pattern"),
                );
                self.error(
                    error.label(format!("this does not bind `{name}`")).secondary(*bound, "but this does"),
                );
            }
            for (name, variable) in these {
                binders.shared.insert(name.clone(), variable);
                all.entry(name).or_insert(variable);
            }
        }
        binders.bound.extend(all);
        resolved
    }
}
