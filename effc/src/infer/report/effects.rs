//! The errors for an operation that has no handler or is not allowed, and for what outlives its scope.

use super::{Blame, Stop, with_ends, with_steps, without_arguments_of_calls};
use crate::collections::{Arrange, Fill, Gather};
use crate::declarations::{Base, DeclaredAtom, Operation, TypeExpr};
use crate::diagnostics::{Diagnostic, Severity};
use crate::infer::step::{Callee, Obligation, Reason};
use crate::infer::{Inference, Unhandled};
use crate::resolve::tree::Notation;
use crate::source::Span;
use crate::types::{Atom, AtomSet, Nesting, Rigid, Sort, Trail};

const HIDDEN_UNDER_QUANTIFIER: &str = "a hidden parameter, or an arrow without `!`, cannot hold a quantified dirt; \
     to name it, give its type or effect a parameter, as in `effect 'e Fork : (unit -> unit ! {'e}) -> unit`";

impl Inference<'_, '_> {
    pub(super) fn forbidden(&mut self, atom: Atom, allowed: AtomSet, trail: Trail) -> Option<Diagnostic> {
        let stops = self.stops(trail);
        let name = self.atom_name(atom);
        if let Some(phrase) = stops.last().filter(|stop| stop.reason == Reason::TopLevel) {
            let first = self.blame(Blame::Effect { atom, at: phrase.span });
            return first.then(|| self.unhandled(atom, phrase.span, &stops));
        }
        self.typing.failed = true;
        let span = stops.iter().rfind(|stop| stop.suspect).map_or(self.phrase, |stop| stop.span);
        let error = if allowed == self.signatures.built_in.atoms {
            Diagnostic::error(span, format!("this may perform {name}, but is called from Rust"))
                .note("no handler reaches across an `extern`, so only built-in operations may get out")
        } else if allowed == AtomSet::EMPTY {
            Diagnostic::error(span, format!("this is declared pure, but may perform {name}"))
        } else {
            let mut names: Vec<_> =
                self.graph.atoms(allowed).iter().map(|&atom| self.atom_name(atom)).gather();
            names.arrange();
            Diagnostic::error(
                span,
                format!("this may perform {name}, which its declared type does not allow"),
            )
            .note(format!("the type allows only {}", names.join(", ")))
        };
        let mut error = self.with_trace(error.label(format!("{name} is not allowed here")), &name, &stops);
        if let Some(function) =
            stops.iter().find(|it| matches!(it.reason, Reason::Polymorphic(Obligation::Function(_))))
        {
            let function = [(function.span, "this has a quantifier".to_owned())];
            error = with_ends(error, function).note(HIDDEN_UNDER_QUANTIFIER);
        }
        self.blame(Blame::Effect { atom, at: span }).then_some(error)
    }

    pub(in crate::infer) fn report_let_into_rust(&mut self, atom: Atom, span: Span) {
        self.typing.failed = true;
        let name = self.atom_name(atom);
        let error = Diagnostic::error(span, format!("this gives Rust a function that may perform {name}"))
            .label(format!("its type, or a declared type in it, allows {name}"))
            .note("no handler reaches across an `extern`, so only built-in operations may get out")
            .help(format!("leave {name} out of the type, and handle it inside the function"));
        self.diagnostics.push(error);
    }

    fn unhandled(&self, atom: Atom, phrase: Span, stops: &[Stop]) -> Diagnostic {
        let name = self.atom_name(atom);
        let diagnostic = Diagnostic::error(phrase, format!("{name} may reach the top level unhandled"))
            .label(format!("this may perform {name}, and nothing handles it"));
        let mut diagnostic = self.with_trace(diagnostic, &name, stops);
        if stops.iter().any(|stop| stop.reason == Reason::NewHandler) {
            diagnostic = diagnostic.note(
                "the handler of a new instance runs directly inside its `runscope`, \
                 outside every handler in the scope",
            );
        }
        let declarations = self.declarations();
        let help = match atom {
            Atom::Declared(DeclaredAtom::Operation(id)) => {
                let (Operation { name: own, param, span, .. }, modules) =
                    (&declarations.operations[id], &declarations.modules);
                let name = declarations.operation_name(self.place(), id);
                let is_twin =
                    |(other, _)| other != id && declarations.operation_name(self.place(), other) == name;
                if !span.in_prelude() && declarations.operations.iter().any(is_twin) {
                    diagnostic = diagnostic.note(format!(
                        "there are two operations named `{own}`: a later declaration hides the earlier one"
                    ));
                }
                let head =
                    if *param == TypeExpr::Base(Base::Unit) { name.clone() } else { format!("({name} x)") };
                match modules.place(*span).filter(|&home| Some(home) != self.place()) {
                    Some(home) if !modules.offered.contains(span) => format!(
                        "it is private, so run this under a function of `{}` that handles it",
                        modules.all[home].name
                    ),
                    _ => format!("handle it, as in `handle … with effect {head} k -> …`"),
                }
            }
            _ => format!("run this under a handler for all the operations of {name}"),
        };
        if self.environment.unhandled == Unhandled::Warn {
            diagnostic.severity = Severity::Warning;
        }
        diagnostic.fixes.put_all(self.handling(atom, stops));
        diagnostic.help(help)
    }

    /// Shows where the atom is performed, and the calls that carry it out.
    fn with_trace(&self, mut diagnostic: Diagnostic, name: &str, stops: &[Stop]) -> Diagnostic {
        // The atom may travel inside the load of another operation, whose own way out is of no interest.
        let carrier = |stop: &Stop| match stop.reason {
            Reason::Call(callee @ Callee::Operation(_)) if stop.nesting != Nesting::Whole => {
                self.name(callee)
            }
            _ => None,
        };
        let carried = stops.iter().position(|stop| carrier(stop).is_some());
        let handled = stops.iter().rposition(|stop| matches!(stop.reason, Reason::Clause(_))).or(carried);
        let mut stops = stops.to_vec();
        if let Some((first, last)) = carried.zip(handled).filter(|(first, last)| first <= last) {
            let wrapper =
                stops[first + 1..=last].iter().take(1).filter(|stop| matches!(stop.reason, Reason::Call(_)));
            let kept: Vec<_> = wrapper.copied().gather();
            stops.splice(first + 1..=last, kept);
        }
        let (stops, carrier_name) = (&stops[..], stops.iter().find_map(carrier));
        if let Some(carrier) = &carrier_name {
            diagnostic = diagnostic.note(format!(
                "a function that goes through {carrier} runs where the handler of {carrier} calls it, \
                 and not under the handlers around the `perform`"
            ));
        }
        let label = |stop: &Stop| match stop.reason {
            Reason::Call(callee) if stop.nesting != Nesting::Whole && carrier_name.is_some() => {
                let by = carrier_name.as_ref()?;
                Some(match (callee, self.name(callee)) {
                    (Callee::Variable(_), Some(callee)) => {
                        format!("{callee} passes the function on with {by}")
                    }
                    _ => format!("it leaves in the function that goes through {} here", carrier(stop)?),
                })
            }
            Reason::Call(Callee::Operation(_) | Callee::Method(_)) => {
                Some(format!("{name} is performed here"))
            }
            Reason::Call(Callee::Notation(Notation::Loop)) => None,
            Reason::Call(callee @ Callee::Notation(_)) => {
                Some(format!("{} performs {name} here", self.subject(callee)))
            }
            Reason::Call(callee) => Some(match self.name(callee) {
                Some(callee) => format!("it comes out of this call of {callee}"),
                None => "it comes out of this call".into(),
            }),
            Reason::Argument(callee) if stop.nesting == Nesting::Output => {
                Some(format!("this takes it to {}", self.subject(callee)))
            }
            Reason::Shallow => {
                Some(format!("this clause is shallow, so its continuation may perform {name} again"))
            }
            Reason::Annotation if stop.nesting == Nesting::Whole => {
                Some(format!("this annotation includes {name}"))
            }
            Reason::Annotation if !stop.suspect => Some("the type is declared here".into()),
            _ => None,
        };
        let mut stops = without_arguments_of_calls(stops).filter(|stop| label(stop).is_some()).peekable();
        let first = stops.next_if(|stop| !matches!(stop.reason, Reason::Argument(_))).and_then(|stop| {
            match stop.reason {
                Reason::Call(callee @ Callee::Variable(_)) => {
                    Some((stop.span, format!("{} performs {name} here", self.subject(callee))))
                }
                _ => Some((stop.span, label(stop)?)),
            }
        });
        let around_first = |span: Span| first.as_ref().is_some_and(|(first, _)| span.contains(*first));
        let stops = stops.filter(|stop| matches!(stop.reason, Reason::Call(_)) || !around_first(stop.span));
        let steps: Vec<_> = stops.filter_map(|stop| Some((stop.span, label(stop)?))).gather();
        with_steps(with_ends(diagnostic, first), steps)
    }

    pub(super) fn atom_name(&self, atom: Atom) -> String {
        let Atom::Local(rigid) = atom else {
            let effect = self.graph.effect(atom);
            return if atom == Atom::Any {
                "any operation".into()
            } else {
                format!("`{}`", effect.name(self.declarations(), self.place()))
            };
        };
        let name = self.graph.rigid_name(rigid);
        match self.graph.sort(rigid) {
            Sort::Scope => format!("an operation of scope `{name}`"),
            Sort::Instance => format!("an operation of instance `{name}`"),
            Sort::Rest(_) => "whatever the rest of the scope does".into(),
            Sort::Variable(_) => format!("whatever `{name}` holds"),
        }
    }

    pub(super) fn escape(&mut self, rigid: Rigid, trail: Trail) -> Option<Diagnostic> {
        self.typing.failed = true;
        if !self.blame(Blame::Effect { atom: Atom::Local(rigid), at: self.phrase }) {
            return None;
        }
        let (stops, sort, name) = (self.stops(trail), self.graph.sort(rigid), self.graph.rigid_name(rigid));
        let scope = format!("{} `{name}`", if sort == Sort::Instance { "instance" } else { "scope" });
        let is_scope = matches!(sort, Sort::Scope | Sort::Instance);
        let in_handler = stops.iter().position(|stop| stop.reason == Reason::NewHandler).filter(|_| is_scope);
        let before = &stops[..in_handler.unwrap_or(stops.len())];
        let outward = before.iter().rfind(|stop| stop.suspect && stop.nesting != Nesting::Input);
        let exit = outward.or(stops.iter().rfind(|stop| stop.suspect));
        let span = exit.map_or(self.phrase, |stop| stop.span);

        if matches!(sort, Sort::Variable(_)) {
            let error = Diagnostic::error(
                span,
                format!("something that performs `{name}` gets out of where that is known"),
            );
            let mut error =
                self.with_rigid(error.label("it gets out here"), rigid, true).note(HIDDEN_UNDER_QUANTIFIER);
            if let Some((Obligation::Field(_), _)) = self.obligation(rigid) {
                error.helps = vec![format!(
                    "write `{name}` in the dirt of the field's arrow, as in `… -> 'a ! {{{name}, 'r}}` with a parameter `'r`"
                )];
            }
            return Some(error);
        }
        let error = if !is_scope {
            Diagnostic::error(span, "the continuation of a new instance's handler would leave that handler")
                .label("it gets out here")
                .note(
                    "that continuation is the rest of the scope, \
                     which only the instance's own handler may resume",
                )
        } else if in_handler.is_some() {
            Diagnostic::error(span, format!("the handler of a new instance cannot use {scope}"))
                .label(format!("this makes it use {scope}"))
                .note(
                    "`new` moves its handler out to the `runscope`, \
                     outside the older instances and inner scopes",
                )
                .help(
                    "keep what the handler needs in a scope further out, \
                     or pass it along as the handler's state",
                )
        } else {
            let help = match sort {
                Sort::Instance
                    if matches!(exit.map(|stop| stop.reason), Some(Reason::Call(Callee::Operation(_)))) =>
                {
                    "the handler of that operation is outside the `handle`, so move the `handle` further out"
                }
                Sort::Instance
                    if exit.is_some_and(|stop| {
                        matches!(stop.reason, Reason::Applied { .. } | Reason::Argument(_))
                    }) =>
                {
                    "a parameter must be a record with a field `run : 'e. (i, {'e}) inst -> 'a ! {'e, 'r}`, \
                     and a recursive function needs a quantifier, `let rec f : 'e. (i, {'e}) inst -> …`"
                }
                Sort::Instance => "call it between `in` and `with`, or move the `handle` further out",
                _ => "read the values that you need inside the scope, or move the `runscope` further out",
            };
            Diagnostic::error(span, format!("a value that uses {scope} would outlive it"))
                .label(self.way_out(exit, if sort == Sort::Instance { "the `handle`" } else { "the scope" }))
                .help(help)
        };
        let begins = if is_scope { format!("{scope} begins here") } else { "this is the handler".into() };
        let error = with_ends(error, self.stops(rigid.origin).pop().map(|binder| (binder.span, begins)));
        let label = |stop: &Stop| match stop.reason {
            _ if stop.nesting == Nesting::Input => None,
            Reason::Argument(callee) => Some(format!("it goes to {} here", self.subject(callee))),
            Reason::Call(callee) => self.name(callee).map(|name| format!("this call of {name} uses it")),
            Reason::ScopeOperand => Some("an instance is made in it here".into()),
            _ => None,
        };
        Some(with_steps(
            error,
            without_arguments_of_calls(&stops).filter_map(|stop| Some((stop.span, label(stop)?))),
        ))
    }

    /// The label for the step by which a value leaves its scope.
    fn way_out(&self, exit: Option<&Stop>, scope: &str) -> String {
        match exit.map(|stop| stop.reason) {
            Some(Reason::ScopeResult) => "it is returned from the `runscope` here".into(),
            Some(Reason::LocalResult) => "it is returned from the `handle` here".into(),
            Some(
                Reason::Argument(callee @ (Callee::Operation(_) | Callee::Method(_)))
                | Reason::Call(callee @ Callee::Operation(_)),
            ) => {
                format!("{} may send it to a handler outside {scope}", self.subject(callee))
            }
            Some(Reason::Argument(callee)) => {
                format!("{} gives it to something from outside {scope}", self.subject(callee))
            }
            Some(Reason::Applied { callee, .. }) => {
                format!("{} comes from outside {scope}, and might keep it", self.subject(callee))
            }
            _ => format!("here it reaches something from outside {scope}"),
        }
    }
}
