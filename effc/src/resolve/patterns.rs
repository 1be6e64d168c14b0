//! Patterns, and the variables that they bind.

use std::rc::Rc;

use super::Resolver;
use super::data::Labels;
use super::evident::{Evident, declared};
use super::names::{Sort, Value};
use super::tree::{Pattern, PatternKind, VarId};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, Name};

type Variables = FxHashMap<Rc<str>, (Span, VarId)>;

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
        self.pattern_of(None, pattern, binders)
    }

    /// A pattern for a value whose type may be `evident`.
    pub(super) fn pattern_of(
        &mut self,
        evident: Evident,
        pattern: &ast::Pattern,
        binders: &mut Binders,
    ) -> Pattern {
        Pattern {
            span: pattern.span,
            kind: self.pattern_kind(evident, pattern, binders).unwrap_or(PatternKind::Wildcard),
        }
    }

    fn patterns<'a>(
        &mut self,
        patterns: impl IntoIterator<Item = &'a ast::Pattern>,
        binders: &mut Binders,
    ) -> Vec<Pattern> {
        patterns.into_iter().map(|pattern| self.pattern(pattern, binders)).gather()
    }

    fn pattern_kind(
        &mut self,
        evident: Evident,
        pattern: &ast::Pattern,
        binders: &mut Binders,
    ) -> Option<PatternKind> {
        use ast::PatternKind as Written;
        let span = pattern.span;
        Some(match &pattern.kind {
            Written::Wildcard => PatternKind::Wildcard,
            Written::Var(name) => {
                self.note_pattern(name);
                PatternKind::Var(self.evident_binder(evident, name, binders))
            }
            Written::Alias(inner, name) => PatternKind::Alias(
                self.pattern_of(evident, inner, binders).into(),
                self.evident_binder(evident, name, binders),
            ),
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
                let id = self.constructor(span, name, argument.iter().count());
                let evident =
                    id.and_then(|id| declared(self.declarations().constructor(id).argument.as_ref()?));
                let argument = argument.as_ref().map(|it| Box::new(self.pattern_of(evident, it, binders)));
                PatternKind::Construct(id?, argument)
            }
            Written::Record(fields) => {
                let labels: Vec<_> = fields.iter().map(|(label, _)| label).gather();
                let found = self.record_type(&labels, Labels::Subset, evident);
                let part = |(index, (_, pattern)): (usize, &(Name, ast::Pattern))| {
                    let field = found.as_ref().map(|(_, ids)| self.declarations().field(ids[index]));
                    self.pattern_of(field.and_then(|field| declared(&field.ty)), pattern, binders)
                };
                let given: Vec<_> = fields.iter().enumerate().map(part).gather();
                let (ty, ids) = found?;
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
            Written::Or(alternatives) => PatternKind::Or(self.alternatives(evident, alternatives, binders)),
            Written::Annotated(inner, ty) => {
                match (self.pattern_of(self.annotated(ty), inner, binders), self.annotation(ty)) {
                    (inner, Some(ty)) => PatternKind::Annotated(inner.into(), ty),
                    (inner, None) => inner.kind,
                }
            }
        })
    }

    /// A variable may be the start of a constructor, unless it is also a field's name.
    fn note_pattern(&mut self, name: &Name) {
        if self.index.as_ref().is_some_and(|it| it.sight.as_ref().is_some_and(|it| it.sort != Sort::Field)) {
            self.note_place(name.span, Sort::Constructor);
        }
    }

    fn cons_pattern(&self, span: Span, pair: Vec<Pattern>) -> Pattern {
        let pair = Pattern { span, kind: PatternKind::Tuple(pair) };
        Pattern { span, kind: PatternKind::Construct(self.declarations().cons(), Some(pair.into())) }
    }

    fn evident_binder(&mut self, evident: Evident, name: &Name, binders: &mut Binders) -> VarId {
        let var = self.binder(name, binders, None);
        self.evident.put_all(evident.map(|ty| (var, ty)));
        var
    }

    /// Binds `name` to the variable that it `is`, or else to a new one.
    pub(super) fn binder(&mut self, name: &Name, binders: &mut Binders, is: Option<VarId>) -> VarId {
        let shared = binders.shared.get(&name.text).map(|&(_, var)| var);
        let var = is.or(shared).unwrap_or_else(|| self.fresh(Some(&name.text), name.span));
        let declared = shared.map_or(name.span, |var| self.program.variables[var].span);
        self.note_name(name.span, declared, &Value::Var(var));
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
        binders.bound.into_iter().map(bind).gather()
    }

    fn alternatives(
        &mut self,
        evident: Evident,
        alternatives: &[ast::Pattern],
        binders: &mut Binders,
    ) -> Vec<Pattern> {
        let before = binders.bound.len();
        let mut resolved = Vec::new();
        let mut all = Variables::default();
        for alternative in alternatives {
            binders.alternatives += 1;
            resolved.push(self.pattern_of(evident, alternative, binders));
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
        binders.bound.put_all(all);
        resolved
    }
}
