//! The types of a program that may have errors and holes, for an editor to show. It makes no core.

use std::cmp::Reverse;

use super::{Environment, Unhandled, drop_warnings_within};
use crate::core::Types;
use crate::declarations::{InterfaceId, Place, TypeDeclId};
use crate::diagnostics::{Diagnostic, limit_errors};
use crate::resolve::tree::{PhraseKind, Program, VarId};
use crate::source::Span;
use crate::types::{Dirt, Head, Names, Polarity, Type, Unconstrained};

pub struct Survey {
    types: Types,
    environment: Environment,
    /// Those outside the library that are more than a name or a literal. Of several with one span, the one whose
    /// type was made last comes first.
    expressions: Vec<(Span, Type)>,
    /// The phrases that have a type error, or were left out.
    faulty: Vec<Span>,
}

/// A type that only its survey can show.
pub type Inferred = Type;

/// A type whose values have fields or operations.
#[derive(Clone, Copy)]
pub enum Holder {
    Data(TypeDeclId),
    Instance(InterfaceId),
}

impl Survey {
    /// Finds the errors that checking the `program` would. It leaves out the `doubtful` phrases.
    pub fn new(
        program: &Program,
        unhandled: Unhandled,
        doubtful: &[Span],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Survey {
        let survey = Survey::of(program, Environment::new(unhandled), doubtful, diagnostics);
        let ill_typed = survey.faulty.iter().filter(|phrase| !doubtful.contains(phrase));
        drop_warnings_within(ill_typed.copied().collect(), diagnostics);
        limit_errors(diagnostics);
        survey
    }

    /// Whether some definitions have lost their types, so that one mistake would give one error.
    pub fn has_gaps(&self) -> bool {
        !self.faulty.is_empty()
    }

    /// Keeps all that can be found of each type, and reports nothing.
    pub fn lenient(program: &Program) -> Survey {
        Survey::of(program, Environment { is_lenient: true, ..Environment::default() }, &[], &mut Vec::new())
    }

    fn of(
        program: &Program,
        mut environment: Environment,
        skipped: &[Span],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Survey {
        let (mut types, mut expressions, mut faulty) = (Types::default(), Vec::new(), Vec::new());
        environment.declare(&mut types, &program.declarations);
        // A variable that nothing binds fits anywhere.
        let empty = types.graph.constant(Head::Empty);
        environment.variables.extend(program.variables.iter().map(|(variable, _)| (variable, empty)));
        for (index, phrase) in program.phrases.iter().enumerate() {
            environment.settle(&mut types, program, index, diagnostics);
            if skipped.contains(&phrase.span) {
                faulty.push(phrase.span);
                continue;
            }
            let before = types.graph.checkpoint();
            let typing = environment.infer(&mut types, program, phrase, diagnostics);
            faulty.extend(typing.failed.then_some(phrase.span));
            if matches!(phrase.kind, PhraseKind::TypeOf(_)) {
                types.graph.go_back(before);
            } else if !phrase.span.in_library() {
                let first = expressions.len();
                expressions.extend(typing.types.iter().map(|(expr, &ty)| (expr.span, ty)));
                expressions[first..].sort_unstable_by_key(|&(span, ty)| (span, Reverse(ty)));
            }
        }
        environment.settle(&mut types, program, program.phrases.len(), diagnostics);
        Survey { types, environment, expressions, faulty }
    }

    pub fn variable(&self, variable: VarId) -> Type {
        self.environment.variable(variable)
    }

    pub fn expressions(&self) -> impl Iterator<Item = (Span, Type)> {
        self.expressions.iter().copied()
    }

    pub fn holder(&self, ty: Type) -> Option<Holder> {
        match self.types.graph.certain_head(ty)? {
            Head::Named(id) => Some(Holder::Data(id)),
            Head::Instance(id) => Some(Holder::Instance(id)),
            _ => None,
        }
    }

    /// The type of something at the top level, as `effc types` prints it in `place`.
    pub fn show(&self, program: &Program, place: Place, ty: Type) -> String {
        let (description, _) =
            self.types.graph.describe(ty, Dirt::PURE, Polarity::Positive, Unconstrained::Extreme);
        Names::new(&program.declarations, place).show(&description)
    }

    /// The type of something inside a definition. Its variables are named as in the type of the `whole`.
    pub fn show_inner(&self, program: &Program, place: Place, ty: Type, whole: Option<Type>) -> String {
        let mut names = Names::new(&program.declarations, place);
        let shown = whole.into_iter().chain([ty]).map(|ty| names.show(&self.types.graph.instance(ty)));
        shown.fold(String::new(), |_, last| last)
    }
}
