//! Constructors and record fields, as expressions and patterns use them.

use super::Resolver;
use super::evident::Evident;
use super::suggest::listed;
use super::tree::{Binding, Expr, ExprKind, Pattern, PatternKind};
use crate::collections::{Fill, Gather};
use crate::declarations::{ConstructorId, FieldId, TypeDeclId, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, Name};

/// Which of a record's fields a form has to name.
#[derive(Clone, Copy, PartialEq)]
pub enum Labels {
    All,
    Subset,
}

impl Resolver {
    /// Checks that the constructor is given as many arguments as it takes.
    pub(super) fn constructor(&mut self, span: Span, name: &Name, given: usize) -> Option<ConstructorId> {
        let id = self.known(name, self.names.constructors.get(&name.text), Self::unknown_constructor)?;
        let declared = self.declarations().constructor(id);
        let error = |problem: &str| Diagnostic::error(span, format!("the constructor `{name}` {problem}"));
        let mut error = match (&declared.argument, given) {
            (None, 0) | (Some(_), 1) => return Some(id),
            (None, _) => error("takes no argument"),
            (Some(argument), 0) => {
                let example = match argument {
                    TypeExpr::Tuple(parts) => format!("({})", vec!["_"; parts.len()].join(", ")),
                    _ => "_".into(),
                };
                error("expects an argument").label(format!("expected `{name} {example}`"))
            }
            (Some(argument), _) => {
                error(&format!("takes one argument, but is given {given}")).help(match argument {
                    TypeExpr::Tuple(_) => format!("its argument is a tuple, as in `{name} (a, b)`"),
                    _ => {
                        format!("an argument that is an application needs parentheses, as in `{name} (f x)`")
                    }
                })
            }
        };
        if !declared.span.in_library() {
            error = error.secondary(declared.span, "it is declared here");
        }
        self.error(error);
        None
    }

    pub(super) fn construct(&mut self, span: Span, name: &Name, arguments: &[ast::Expr]) -> ExprKind {
        let (id, mut arguments) = (self.constructor(span, name, arguments.len()), self.exprs(arguments));
        let Some(id) = id else { return self.hole(span, arguments) };
        ExprKind::Construct(id, arguments.pop().map(Box::new))
    }

    fn field(&mut self, name: &Name) -> Option<FieldId> {
        self.known(name, self.names.fields.get(&name.text), Self::unknown_field)
    }

    pub(super) fn projection(&mut self, span: Span, record: &ast::Expr, label: &Name) -> ExprKind {
        let record = self.expr(record);
        let evident = self.field_of(self.evident(&record), label);
        match evident.inspect(|field| self.note_use(label, Some(field))).or_else(|| self.field(label)) {
            Some(field) => ExprKind::Field(record.into(), field),
            None => self.hole(span, vec![record]),
        }
    }

    /// The `evident` record type or else the latest that has all the `labels`, with the field of each. Where
    /// they should be all of its fields, a type that has no others comes first.
    pub(super) fn record_type(
        &mut self,
        labels: &[&Name],
        expected: Labels,
        evident: Evident,
    ) -> Option<(TypeDeclId, Vec<FieldId>)> {
        let labels = self.share_prefix(labels);
        let (ty, fields) = self.fitting_type(&labels.iter().gather::<Vec<_>>(), expected, evident)?;
        labels.iter().zip(&fields).for_each(|(label, field)| self.note_use(label, Some(field)));
        Some((ty, fields))
    }

    fn fitting_type(
        &mut self,
        labels: &[&Name],
        expected: Labels,
        evident: Evident,
    ) -> Option<(TypeDeclId, Vec<FieldId>)> {
        let errors = self.errors;
        self.check_distinct(labels.iter().copied(), "field", "given");
        if let Some(fields) = labels.iter().map(|label| self.field_of(evident, label)).collect() {
            return Some((evident?, fields)).filter(|_| self.errors == errors);
        }
        let latest: Vec<_> = labels.iter().map(|label| self.field(label)).gather();
        let latest: Vec<_> = latest.into_iter().collect::<Option<_>>().filter(|_| self.errors == errors)?;
        let field_in = |ty, label: &Name| self.names.fields.all(&label.text).find(|field| field.ty == ty);
        let fitting = || {
            let candidates = self.names.fields.all(&labels[0].text);
            candidates.filter_map(|first| {
                let fields: Option<Vec<_>> = labels.iter().map(|label| field_in(first.ty, label)).collect();
                Some((first.ty, fields?))
            })
        };
        let exact = |(ty, _): &(TypeDeclId, _)| {
            expected == Labels::Subset || self.declarations().fields(*ty).len() == labels.len()
        };
        if let Some(found) = fitting().find(exact).or_else(|| fitting().next()) {
            return Some(found);
        }
        let stray = labels.iter().position(|label| field_in(latest[0].ty, label).is_none())?;
        let type_name = |field: FieldId| &self.declarations().types[field.ty].name;
        let (expected, found) = (type_name(latest[0]), type_name(latest[stray]));
        let error = Diagnostic::error(
            labels[stray].span,
            format!("the record type `{expected}` has no field `{}`", labels[stray]),
        )
        .label(format!("this is a field of `{found}`"))
        .secondary(labels[0].span, format!("this is a field of `{expected}`"));
        self.error(error);
        None
    }

    pub(super) fn record(
        &mut self,
        span: Span,
        base: Option<&ast::Expr>,
        fields: &[(Name, ast::Expr)],
        evident: Evident,
    ) -> ExprKind {
        let base = base.map(|base| self.boxed(base));
        let evident = base.as_ref().and_then(|base| self.evident(base)).or(evident);
        let values: Vec<_> = fields.iter().map(|(_, value)| self.expr(value)).gather();
        let labels: Vec<_> = fields.iter().map(|(label, _)| label).gather();
        let expected = if base.is_some() { Labels::Subset } else { Labels::All };
        let found = self.record_type(&labels, expected, evident);
        let found =
            found.filter(|(ty, ids)| expected == Labels::Subset || self.check_complete(span, *ty, ids));
        let Some((ty, ids)) = found else {
            return self.hole(span, base.map(|base| *base).into_iter().chain(values).gather());
        };
        let fields = ids.into_iter().zip(values).gather();
        match base {
            Some(base) => self.update(span, ty, base, fields),
            None => ExprKind::Record(ty, fields),
        }
    }

    /// Tells whether these are all the fields of `ty`.
    fn check_complete(&mut self, span: Span, ty: TypeDeclId, ids: &[FieldId]) -> bool {
        let declared = self.declarations().fields(ty);
        if ids.len() < declared.len() {
            let mut missing: Vec<_> = declared.iter().map(|field| Some(&*field.name)).gather();
            ids.iter().for_each(|id| missing[id.index] = None);
            let missing: Vec<_> = missing.into_iter().flatten().gather();
            let decl = &self.declarations().types[ty];
            let fields = if missing.len() == 1 { "field" } else { "fields" };
            let error =
                Diagnostic::error(span, format!("this record lacks the {fields} {}", listed(&missing)))
                    .secondary(decl.span, format!("`{}` is declared here", decl.name));
            self.error(error);
            return false;
        }
        true
    }

    /// A quantified field that is kept is written out, `{r with f = r.f}`, so that it is generalised again.
    fn update(
        &mut self,
        span: Span,
        ty: TypeDeclId,
        base: Box<Expr>,
        mut fields: Vec<(FieldId, Expr)>,
    ) -> ExprKind {
        let declared = self.declarations().fields(ty).iter().enumerate();
        let quantified = declared
            .filter(|(_, field)| !field.quantifiers.is_empty())
            .map(|(index, _)| FieldId { ty, index });
        let kept: Vec<_> = quantified.filter(|id| fields.iter().all(|(given, _)| given != id)).gather();
        if kept.is_empty() {
            return ExprKind::Update(base, fields);
        }
        let (var, at) = (self.fresh(None, base.span), base.span);
        let record = || Box::new(Expr { span: at, kind: ExprKind::Var(var) });
        fields
            .put_all(kept.into_iter().map(|id| (id, Expr { span: at, kind: ExprKind::Field(record(), id) })));
        let named = Binding::Let(Pattern { span: at, kind: PatternKind::Var(var) }, *base);
        ExprKind::Block(vec![named], Expr { span, kind: ExprKind::Update(record(), fields) }.into())
    }
}
