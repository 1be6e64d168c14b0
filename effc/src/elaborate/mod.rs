//! Elaboration: each phrase of the resolved tree, once inference has typed it, becomes explicitly typed
//! core. Whatever is not a value is named by a `let`, in the order in which it is evaluated.

mod expression;
mod function;

use std::rc::Rc;

use la_arena::ArenaMap;

use crate::collections::{Arrange, Fill, Gather};
use crate::core::{self, Binder, Computation, Generics, Instantiation, Step, Value};
use crate::declarations::{Literal, Primitive};
use crate::diagnostics::{Diagnostic, limit_errors};
use crate::infer::{Environment, Typing, Unhandled, drop_warnings_within};
use crate::resolve::tree;
use crate::source::Span;
use crate::types::{Checkpoint, Names, Polarity, Scheme, Type, Unconstrained};

/// Infers and elaborates a program, all at once or as it grows.
#[derive(Clone, Debug)]
pub struct Checker {
    environment: Environment,
    variables: ArenaMap<tree::VarId, core::VarId>,
    program: core::Program,
    /// The state of the types before each phrase.
    checkpoints: Vec<Checkpoint>,
}

impl Checker {
    pub fn new(unhandled: Unhandled) -> Self {
        let (variables, program, checkpoints) = Default::default();
        Checker { environment: Environment::new(unhandled), variables, program, checkpoints }
    }

    /// Checks the phrases that `source` has gained since the last call. The core that it adds means
    /// something only if there is no error. A phrase with a type error loses its warnings.
    pub fn check(&mut self, source: &tree::Program, diagnostics: &mut Vec<Diagnostic>) {
        let program = &mut self.program;
        program.declarations.catch_up(&source.declarations);
        self.environment.declare(&mut program.types, &source.declarations);
        let mut ill_typed = Vec::new();
        for phrase in &source.phrases[program.phrases.len()..] {
            self.environment.settle(&mut program.types, source, program.phrases.len(), diagnostics);
            let before = program.types.graph.checkpoint();
            self.checkpoints.push(before);
            let typing = self.environment.infer(&mut program.types, source, phrase, diagnostics);
            ill_typed.put_all(typing.failed.then_some(phrase.span));
            let (environment, variables) = (&self.environment, &mut self.variables);
            let kind = Elaboration { source, environment, typing, variables, program }.phrase(phrase);
            program.phrases.push(core::Phrase { span: phrase.span, kind });
            if matches!(phrase.kind, tree::PhraseKind::TypeOf(_)) {
                program.types.graph.go_back(before);
            }
        }
        self.environment.settle(&mut program.types, source, program.phrases.len(), diagnostics);
        drop_warnings_within(ill_typed, diagnostics);
        limit_errors(diagnostics);
    }

    /// Takes back what the phrases from the one at `index` on have settled of the types of earlier ones.
    pub fn forget_from(&mut self, index: usize) {
        if let Some(&before) = self.checkpoints.get(index) {
            self.program.types.graph.go_back(before);
        }
    }

    pub fn program(&self) -> &core::Program {
        &self.program
    }

    /// For a top level, which adds binders of its own.
    pub fn program_mut(&mut self) -> &mut core::Program {
        &mut self.program
    }

    pub fn into_program(self) -> core::Program {
        self.program
    }

    /// Puts the `diagnostics` in order, and gives the program unless there is an error among them.
    pub fn accepted(self, diagnostics: &mut [Diagnostic]) -> Option<core::Program> {
        diagnostics.arrange_by_key(|diagnostic| diagnostic.primary.span);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return None;
        }
        #[cfg(feature = "checkers")]
        debug_assert_eq!(self.verify(), Ok(()), "elaboration gives a well-typed core");
        Some(self.program)
    }

    /// Types the core of a program without errors again, independently of inference.
    #[cfg(feature = "checkers")]
    pub fn verify(&self) -> Result<(), core::check::Fault> {
        let allowed =
            (self.environment.unhandled == Unhandled::Deny).then_some(self.program.types.signatures.built_in);
        core::check::program(&self.program, allowed)
    }

    /// What a variable of a checked phrase is in the core.
    pub fn variable(&self, variable: tree::VarId) -> core::VarId {
        self.variables[variable]
    }
}

struct Elaboration<'a, 'b> {
    source: &'a tree::Program,
    environment: &'b Environment,
    typing: Typing<'a>,
    variables: &'b mut ArenaMap<tree::VarId, core::VarId>,
    program: &'b mut core::Program,
}

impl<'a> Elaboration<'a, '_> {
    fn phrase(mut self, phrase: &'a tree::Phrase) -> core::PhraseKind {
        match (&phrase.kind, self.typing.result.take()) {
            (tree::PhraseKind::Definition(binding), _) => core::PhraseKind::Definition(self.binding(binding)),
            (tree::PhraseKind::Expression(expr), Some(scheme)) => core::PhraseKind::Expression(
                self.computation(expr),
                scheme.types[0],
                Generics(scheme.quantifiers),
            ),
            (tree::PhraseKind::TypeOf(_), Some(Scheme { types, dirt, .. })) => {
                let graph = &self.program.types.graph;
                let (ty, effects) =
                    graph.describe(types[0], dirt, Polarity::Positive, Unconstrained::Extreme);
                let line = format!(
                    "- : {}\n",
                    Names::new(&self.source.declarations, None).show_dirty(&ty, &effects)
                );
                let line = vec![Value::Literal(Literal::string(&line))];
                let print = Step::Primitive(Primitive::Print, line, Instantiation::default());
                core::PhraseKind::Definition(plain_let(core::Pattern::Wildcard, print, phrase.span))
            }
            (_, None) => unreachable!("inference gives an expression its type"),
        }
    }

    fn binding(&mut self, binding: &'a tree::Binding) -> core::Binding {
        let generics = Generics(self.typing.quantifiers.take(binding).unwrap_or_default());
        match binding {
            tree::Binding::Let(pattern, value) => {
                let value = Rc::new(self.computation(value));
                core::Binding::Let { generics, pattern: self.pattern(pattern), value, span: pattern.span }
            }
            tree::Binding::Rec(functions) => {
                let variables: Vec<_> =
                    functions.iter().map(|&(variable, _)| self.variable(variable)).gather();
                let lambdas = functions.iter().map(|(_, function)| self.function(function, Vec::new()));
                core::Binding::Rec { generics, functions: variables.into_iter().zip(lambdas).gather() }
            }
        }
    }

    fn pattern(&mut self, pattern: &'a tree::Pattern) -> core::Pattern {
        use core::Pattern;
        let applied = Instantiation(self.typing.patterns.take(pattern).unwrap_or_default());
        let mut all =
            |patterns: &'a [tree::Pattern]| patterns.iter().map(|pattern| self.pattern(pattern)).gather();
        match &pattern.kind {
            tree::PatternKind::Wildcard => Pattern::Wildcard,
            tree::PatternKind::Range(range) => Pattern::Range(range.clone()),
            tree::PatternKind::Literal(literal) => Pattern::Literal(literal.clone()),
            tree::PatternKind::Tuple(parts) => Pattern::Tuple(all(parts)),
            tree::PatternKind::Record(id, fields) => Pattern::Record(*id, all(fields), applied),
            tree::PatternKind::Or(alternatives) => Pattern::Or(all(alternatives)),
            tree::PatternKind::Var(variable) => Pattern::Var(self.variable(*variable)),
            tree::PatternKind::Annotated(inner, _) => self.pattern(inner),
            tree::PatternKind::Alias(inner, variable) => {
                Pattern::Alias(Box::new(self.pattern(inner)), self.variable(*variable))
            }
            tree::PatternKind::Construct(constructor, argument) => Pattern::Construct(
                *constructor,
                argument.as_ref().map(|argument| Box::new(self.pattern(argument))),
                applied,
            ),
        }
    }

    fn variable(&mut self, variable: tree::VarId) -> core::VarId {
        *self.variables.entry(variable).or_insert_with(|| {
            let tree::Variable { name, span } = self.source.variables[variable].clone();
            self.program.binders.alloc(Binder { name, span, ty: self.environment.variable(variable) })
        })
    }

    fn temporary(&mut self, span: Span, ty: Type) -> core::VarId {
        self.program.binders.alloc(Binder { name: None, span, ty })
    }
}

/// The computation that is just this step.
fn only(last: Step, span: Span) -> Rc<Computation> {
    Rc::new(Computation { bindings: Vec::new(), last, span })
}

/// A `let` that generalises nothing.
fn plain_let(pattern: core::Pattern, step: Step, span: Span) -> core::Binding {
    core::Binding::Let { generics: Generics::default(), pattern, value: only(step, span), span }
}

fn var(variable: core::VarId) -> Value {
    Value::Var(variable, Instantiation::default())
}
