//! Explains the constraints that cannot hold. Each message follows a trail: from where a value is made or
//! an operation is performed, through the main steps, to where that is a mistake.

mod effects;
mod handling;
mod hints;
mod mismatch;
mod polymorphism;
mod warnings;

use super::Inference;
use super::step::{Callee, Reason, Step};
use crate::collections::{Arrange, Fill, FxHashSet, Gather};
use crate::declarations::Place;
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::Notation;
use crate::source::Span;
use crate::types::{
    Atom, Clash, Dirt, MAX_TYPE_SIZE, Names, Nesting, Passage, Polarity, Trail, Type, Unconstrained,
};

/// How many steps of a trail are shown, besides its two ends.
const MAX_STEPS: usize = 6;

/// How many characters of a type a message shows.
const MAX_SHOWN: usize = 120;

/// Something for which there has been an error. No second error blames the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Blame {
    Use(Span),
    Comparison(Span),
    /// A value, within one phrase.
    Value {
        made: Span,
        phrase: Span,
    },
    Effect {
        atom: Atom,
        at: Span,
    },
    Size {
        phrase: Span,
    },
}

/// The two types of the constraint that was being added, of which the clash may concern only parts.
#[derive(Clone, Copy)]
pub(super) struct Wholes {
    pub found: Type,
    pub expected: Type,
    pub step: Trail,
}

/// A step on a trail.
#[derive(Clone, Copy)]
struct Stop {
    span: Span,
    reason: Reason,
    nesting: Nesting,
    /// Whether the mistake could be here: it is not in an earlier definition.
    suspect: bool,
}

impl Inference<'_, '_> {
    pub(super) fn report(&mut self, clash: Clash, wholes: Option<Wholes>) {
        let diagnostic = match clash {
            Clash::Mismatch { found, expected, trail } => self.mismatch(found, expected, trail, wholes),
            Clash::Forbidden { atom, allowed, trail } => self.forbidden(atom, allowed, trail),
            Clash::Escape { rigid, trail } => self.escape(rigid, trail),
        };
        self.diagnostics.put_all(diagnostic);
    }

    pub(super) fn report_too_large(&mut self, span: Span) {
        self.typing.failed = true;
        if self.blame(Blame::Size { phrase: self.phrase }) {
            let error = Diagnostic::error(span, "the type of this expression is too large")
                .label(format!("written out, it has more than {MAX_TYPE_SIZE} parts"))
                .help(
                    "a declared type, such as `type tree = Leaf | Node of tree * tree`, \
                     stays small however large its values are",
                );
            self.diagnostics.push(error);
        }
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.environment.blamed.contains(&Blame::Size { phrase: self.phrase })
    }

    /// Tells whether this is the first error for `blame`.
    fn blame(&mut self, blame: Blame) -> bool {
        self.environment.blamed.insert(blame)
    }

    fn stops(&self, trail: Trail) -> Vec<Stop> {
        let stop = |passage: Passage| {
            let Step { span, reason } = self.environment.steps[passage.step as usize];
            Stop {
                span,
                reason,
                nesting: passage.nesting,
                suspect: !passage.inherited && self.phrase.contains(span),
            }
        };
        self.graph.passages(trail).into_iter().map(stop).gather()
    }

    /// Messages name things as the module at hand would.
    fn place(&self) -> Place {
        self.declarations().modules.place(self.phrase)
    }

    pub(super) fn show(&self, ty: Type, polarity: Polarity) -> String {
        let (description, _) = self.graph.describe(ty, Dirt::PURE, polarity, Unconstrained::Blank);
        let text = Names::new(self.declarations(), self.place()).show(&description);
        match text.char_indices().nth(MAX_SHOWN) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        }
    }

    /// `callee` in backquotes, if it has a name.
    fn name(&self, callee: Callee) -> Option<String> {
        let declarations = self.declarations();
        let (name, span) = match callee {
            Callee::Anonymous | Callee::Notation(_) => return None,
            Callee::Variable(id) => {
                (self.program.variables[id].name.as_ref()?, self.program.variables[id].span)
            }
            Callee::Operation(id) => (&declarations.operations[id].name, declarations.operations[id].span),
            Callee::Method(method) => return Some(format!("`{}`", declarations.method(method).name)),
            Callee::Constructor(id) => {
                (&declarations.constructor(id).name, declarations.constructor(id).span)
            }
            Callee::Field(id) => (&declarations.field(id).name, declarations.field(id).span),
        };
        let is_local = matches!(callee, Callee::Variable(_)) && !declarations.modules.offered.contains(&span);
        Some(format!(
            "`{}`",
            if is_local { name.clone() } else { declarations.modules.spell(self.place(), name, span) }
        ))
    }

    /// `callee` as the subject of a sentence.
    fn subject(&self, callee: Callee) -> String {
        let Some(name) = self.name(callee) else {
            return match callee {
                Callee::Notation(Notation::Index) => "`.( )`",
                Callee::Notation(Notation::Byte) => "`.[ ]`",
                Callee::Notation(Notation::Assign) => "`.( ) <-`",
                Callee::Notation(Notation::Array) => "`[| |]`",
                Callee::Notation(Notation::Loop) => "the loop",
                _ => "the function",
            }
            .into();
        };
        match callee {
            Callee::Operation(_) | Callee::Method(_) => format!("operation {name}"),
            Callee::Constructor(_) => format!("constructor {name}"),
            Callee::Field(_) => format!("field {name}"),
            Callee::Anonymous | Callee::Variable(_) | Callee::Notation(_) => name,
        }
    }
}

/// Name resolution judges whether cases are exhaustive as if they were well typed. In the `phrases` that are
/// not, its warnings would only distract from the error.
pub fn drop_warnings_within(mut phrases: Vec<Span>, diagnostics: &mut Vec<Diagnostic>) {
    phrases.arrange();
    let is_within = |span: Span| {
        let started =
            phrases.partition_point(|phrase| (phrase.file, phrase.start) <= (span.file, span.start));
        phrases[..started].last().is_some_and(|phrase| phrase.contains(span))
    };
    diagnostics.retain(|diagnostic| diagnostic.is_error() || !is_within(diagnostic.primary.span));
}

/// `stops` without the arguments whose call is a stop too, since they would say nothing more.
fn without_arguments_of_calls(stops: &[Stop]) -> impl Iterator<Item = &Stop> {
    let calls = stops.iter().filter(|stop| matches!(stop.reason, Reason::Call(_)));
    let mut calls: Vec<_> = calls.map(|call| call.span).gather();
    // Only the ends of a long trail are shown.
    if calls.len() > 2 * MAX_STEPS {
        calls.drain(MAX_STEPS..calls.len() - MAX_STEPS);
    }
    stops.iter().filter(move |stop| {
        !matches!(stop.reason, Reason::Argument(_)) || !calls.iter().any(|call| call.contains(stop.span))
    })
}

/// Adds labels for the two ends of a trail, leaving out those around the primary span.
fn with_ends(diagnostic: Diagnostic, ends: impl IntoIterator<Item = (Span, String)>) -> Diagnostic {
    ends.into_iter().fold(diagnostic, |diagnostic, (span, message)| {
        let taken = span.contains(diagnostic.primary.span)
            || diagnostic.secondary.iter().any(|label| label.span == span);
        if taken { diagnostic } else { diagnostic.secondary(span, message) }
    })
}

/// Adds labels for the first and the last few of `steps`, leaving out places that have one already.
fn with_steps(mut diagnostic: Diagnostic, steps: impl IntoIterator<Item = (Span, String)>) -> Diagnostic {
    let mut taken: FxHashSet<_> = diagnostic.secondary.iter().map(|label| label.span).gather();
    taken.insert(diagnostic.primary.span);
    let mut steps: Vec<_> = steps.into_iter().filter(|(span, _)| taken.insert(*span)).gather();
    if steps.len() > MAX_STEPS {
        let omitted = steps.drain(MAX_STEPS / 2..steps.len() - MAX_STEPS / 2).count();
        let plural = if omitted == 1 { "step on the way is" } else { "steps on the way are" };
        diagnostic = diagnostic.note(format!("{omitted} more {plural} not shown"));
    }
    steps.into_iter().fold(diagnostic, |diagnostic, (span, message)| diagnostic.secondary(span, message))
}
