//! What a message adds where an error comes from an operation's arguments, a rigid variable, or a definition
//! that is not generalised.

use super::{Stop, with_ends};
use crate::declarations::{Base, FieldId, OperationId, Target, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::infer::Inference;
use crate::infer::step::{Callee, Obligation, Reason};
use crate::source::Span;
use crate::types::{Restriction, Rigid};

impl Inference<'_, '_> {
    /// The operation and its clause, if the `misuse` lies on the way between a `perform` and that clause.
    pub(super) fn mishandled(&self, misuse: Stop, stops: &[Stop]) -> Option<(Callee, Span)> {
        let at = stops.iter().rposition(|stop| stop.span == misuse.span && stop.reason == misuse.reason)?;
        stops.iter().enumerate().find_map(|(index, clause)| {
            let Reason::Clause(id) = clause.reason else { return None };
            let beyond = if index >= at { &stops[..=at] } else { &stops[at..] };
            let is_performed = beyond.iter().any(|stop| stop.reason == Reason::Call(Callee::Operation(id)));
            is_performed.then_some((Callee::Operation(id), clause.span))
        })
    }

    /// Shows both ends of an operation whose load does not fit.
    pub(super) fn with_clause(&self, error: Diagnostic, stops: &[Stop]) -> Diagnostic {
        let clauses = stops.iter().filter_map(|stop| match stop.reason {
            Reason::Clause(id) => Some((stop.span, Callee::Operation(id))),
            _ => None,
        });
        clauses.take(2).fold(error, |error, (clause, operation)| {
            let name = self.name(operation).unwrap_or_default();
            let performed = stops.iter().find(|stop| stop.reason == Reason::Call(operation));
            let performed = performed.map(|stop| (stop.span, format!("{name} is performed here")));
            let ends =
                performed.into_iter().chain([(clause, format!("this is the nearest clause for {name}"))]);
            ends.fold(error, |error, (span, text)| {
                let is_taken =
                    span == error.primary.span || error.secondary.iter().any(|label| label.span == span);
                if is_taken { error } else { error.secondary(span, text) }
            })
        })
    }

    /// What must work for every type or dirt that `rigid` may be, and where that is.
    pub(super) fn obligation(&self, rigid: Rigid) -> Option<(Obligation, Span)> {
        self.stops(rigid.origin).pop().and_then(|stop| match stop.reason {
            Reason::Rigid(obligation) => Some((obligation, stop.span)),
            _ => None,
        })
    }

    /// Explains `rigid`, which `has_left` its code or is misused inside it.
    pub(super) fn with_rigid(&self, error: Diagnostic, rigid: Rigid, has_left: bool) -> Diagnostic {
        let Some((obligation, span)) = self.obligation(rigid) else { return error };
        let (variable, named) =
            (self.graph.rigid_name(rigid), |callee| self.name(callee).unwrap_or_default());
        let (code, note, help) = match obligation {
            Obligation::Clause(target) => {
                let (name, help) = match target {
                    Target::Operation(id) => {
                        let name = &self.declarations().operations[id].name;
                        (name, format!("declare it as a parameter: `effect {variable} {name} : …`"))
                    }
                    Target::Static(_, id) | Target::Own(id) => {
                        let interface = &self.declarations().interfaces[id.interface].name;
                        let help = format!("declare it as a parameter: `effect {variable} {interface} = {{ … }}`");
                        (&self.declarations().method(id).name, help)
                    }
                };
                let note = format!("each call of `{name}` chooses its own `{variable}`, so a clause must work for all");
                ("clause", note, format!("if `{variable}` is the same for all calls under one handler, {help}"))
            }
            Obligation::Field(field) => (
                "field",
                format!("{} is declared to work for every `{variable}`", self.subject(Callee::Field(field))),
                "give it something that does; a function's parameter has only one type, so pass the record instead".into(),
            ),
            Obligation::Function(function) => (
                "function",
                format!("{} is declared to work for every `{variable}`", named(Callee::Variable(function))),
                format!(
                    "if one type will do, take `{variable}` out of the quantifier before the `.`; \
                     if not, each function of its `let rec` that meets `{variable}` needs a quantifier too"
                ),
            ),
        };
        let error = with_ends(error, [(span, format!("`{variable}` is unknown in this {code}"))]).note(note);
        let escape = format!("`{variable}` escapes here: it means nothing outside that {code}");
        if has_left { error.note(escape) } else { error }.help(help)
    }

    /// Where a value comes back from an operation that has it as a parameter, another call may have put it there.
    pub(super) fn with_shared_parameter<'s>(
        &self,
        mut error: Diagnostic,
        stops: impl Iterator<Item = &'s Stop>,
    ) -> Diagnostic {
        let mut clauses =
            stops.filter_map(|stop| if let Reason::Clause(id) = stop.reason { Some(id) } else { None });
        let comes_back = |id: &OperationId| {
            let operation = &self.declarations().operations[*id];
            !operation.kinds.is_empty()
                && matches!(operation.result, TypeExpr::Param(_))
                && operation.param != TypeExpr::Base(Base::Unit)
        };
        if let Some(id) =
            clauses.find(comes_back).filter(|&id| !self.declarations().operations[id].span.in_library())
        {
            let name = &self.declarations().operations[id].name;
            error.helps = vec![format!(
                "a parameter is the same for all calls under one handler; if each call is to choose its own, \
                 declare `effect {name} : …` without it"
            )];
        }
        error
    }

    /// Explains the arguments that the rigid dirt `rigid` gives to a clause.
    pub(super) fn with_unknown_load(&self, error: Diagnostic, rigid: Rigid) -> Diagnostic {
        let variable = self.graph.rigid_name(rigid);
        error
            .note(format!("`{variable}` may hold any operation, at any type"))
            .help(format!("where `{variable}` is in a parameter, write the operation beside it with its type, as in `{{int Yield, {variable}}}`"))
    }

    fn may_perform(&self, restriction: Restriction) -> String {
        match restriction {
            Restriction::Atom(atom) => format!("may perform {}", self.atom_name(atom)),
            Restriction::Unknown => "calls a function that may perform anything".into(),
        }
    }

    /// Says so if the value has passed through a function that has one type for all its uses.
    pub(super) fn with_restriction<'s>(
        &self,
        error: Diagnostic,
        stops: impl Iterator<Item = &'s Stop>,
    ) -> Diagnostic {
        let mut used = stops.filter_map(|stop| match stop.reason {
            Reason::Argument(Callee::Variable(callee))
                if self.environment.restricted.contains_key(&callee) =>
            {
                Some(callee)
            }
            _ => self.environment.restricted_uses.get(&stop.span).copied(),
        });
        let is_shared =
            |variable: &_| self.environment.restricted_uses.values().filter(|&it| it == variable).count() > 1;
        let Some(variable) = used.find(is_shared) else { return error };
        let binder = &self.program.variables[variable];
        let (name, reason) = (binder.name.as_deref().unwrap_or("_"), self.environment.restricted[&variable]);
        with_ends(error, [(binder.span, format!("`{name}` is not generalised"))])
            .note(format!(
                "`{name}` has one type for all its uses, since its definition {}",
                self.may_perform(reason)
            ))
            .help(format!(
                "give it a parameter, as in `let {name} x = (…) x`, which runs the definition at each call; \
                 or do the effects in a `let` of their own"
            ))
    }

    pub(in crate::infer) fn report_restricted_field(
        &mut self,
        field: FieldId,
        reason: Restriction,
        span: Span,
    ) {
        self.typing.failed = true;
        let (subject, declared) = (self.subject(Callee::Field(field)), self.declarations().field(field));
        let error = Diagnostic::error(span, format!("{subject} must be polymorphic, but this is not generalised"))
            .label(format!("this {}, so it has only one type", self.may_perform(reason)))
            .secondary(declared.span, "the field has a quantifier")
            .help("write a function, as in `fun x -> (…) x`, which runs this at each call; or do the effects in a `let` before the record");
        self.diagnostics.push(error);
    }
}
