//! Type inference for the resolved tree, one phrase at a time. It applies the typing rules, which give
//! constraints to the solver in [`crate::types`], and explains those that cannot hold.

mod binding;
mod call;
mod comparisons;
mod convert;
mod expression;
mod foreign;
mod handler;
mod instance;
mod layout;
mod pattern;
mod quantified;
mod report;
mod settle;
mod signatures;
mod step;
#[cfg(feature = "cli")]
mod survey;
mod typing;

use std::rc::Rc;

use la_arena::ArenaMap;

use crate::collections::{FxHashMap, FxHashSet};
use crate::core::Types;
use crate::declarations::Declarations;
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::{Binding, Expr, Phrase, PhraseKind, Program, VarId};
use crate::source::Span;
use crate::types::{
    Dirt, GLOBAL, Graph, Head, Level, Measure, Restriction, Rigid, Signatures, StepId, Term, Trail, Type,
};
use comparisons::Comparison;
use convert::{Converter, Omitted, Sides};
use layout::{Layouts, Parameters};
pub use report::drop_warnings_within;
use signatures::Declarer;
use step::{Reason, Step};
#[cfg(feature = "cli")]
pub use survey::{Holder, Inferred, Survey};
pub use typing::{GeneralisedField, Typing};

/// What to do about an operation that may reach the top level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unhandled {
    #[default]
    Deny,
    /// It gets a warning, and is a run-time error if it does.
    Warn,
}

/// What is known from the phrases so far.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    pub unhandled: Unhandled,
    layouts: Layouts,
    declared: signatures::Counts,
    variables: ArenaMap<VarId, Type>,
    /// The variables that `let` has not generalised, each with the reason.
    restricted: FxHashMap<VarId, Restriction>,
    /// The places where a function among those is used.
    restricted_uses: FxHashMap<Span, VarId>,
    /// The comparisons of its arguments that each of some functions makes.
    comparisons: FxHashMap<VarId, Rc<[Comparison]>>,
    steps: Vec<Step>,
    /// The rigid name that each of some steps makes.
    rigids: FxHashMap<StepId, Rigid>,
    /// The places that have been blamed, so that one mistake gives one error.
    blamed: FxHashSet<report::Blame>,
    /// How many modules have had the types of their `pub` values settled.
    settled: usize,
    handles: convert::HandleParameters,
    /// Whether a definition with a type error keeps what was found of its type.
    is_lenient: bool,
}

impl Environment {
    pub fn new(unhandled: Unhandled) -> Self {
        Environment { unhandled, ..Environment::default() }
    }

    /// The type of a variable whose binder has been inferred.
    pub fn variable(&self, variable: VarId) -> Type {
        self.variables[variable]
    }

    /// Takes in the declarations that are new since the last call.
    pub fn declare(&mut self, Types { graph, signatures, .. }: &mut Types, declarations: &Declarations) {
        Declarer { graph, signatures, layouts: &mut self.layouts, declarations }
            .declare_new(&mut self.declared);
    }

    pub fn infer<'a>(
        &mut self,
        types: &mut Types,
        program: &'a Program,
        phrase: &'a Phrase,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Typing<'a> {
        let mut inference = self.inference(types, program, phrase.span, diagnostics);
        inference.phrase(phrase);
        inference.typing
    }

    fn inference<'a, 'b>(
        &'b mut self,
        Types { graph, signatures, .. }: &'b mut Types,
        program: &'a Program,
        phrase: Span,
        diagnostics: &'b mut Vec<Diagnostic>,
    ) -> Inference<'a, 'b> {
        Inference {
            graph,
            signatures,
            environment: self,
            program,
            diagnostics,
            typing: Typing::default(),
            phrase,
            subject: None,
            level: GLOBAL,
            dirt: Dirt::PURE,
            annotations: Parameters::new(GLOBAL + 1),
            bound: Vec::new(),
            results: Vec::new(),
            comparisons: Vec::new(),
            discarded: Vec::new(),
        }
    }
}

struct Inference<'a, 'b> {
    graph: &'b mut Graph,
    signatures: &'b mut Signatures,
    environment: &'b mut Environment,
    program: &'a Program,
    diagnostics: &'b mut Vec<Diagnostic>,
    typing: Typing<'a>,
    phrase: Span,
    /// What the phrase evaluates, unless it only defines functions.
    subject: Option<&'a Expr>,
    level: Level,
    /// The upper bound on what the current computation performs.
    dirt: Dirt,
    /// The variables of the phrase's annotations.
    annotations: Parameters,
    /// The variables that patterns have bound and whose `let` or case is not finished, innermost last.
    bound: Vec<VarId>,
    /// The types of the phrase's expressions, for the limit on their size.
    results: Vec<(Span, Type)>,
    /// Its comparisons, which are judged once the phrase's types are complete.
    comparisons: Vec<Comparison>,
    /// The values that the phrase discards, which are judged then too.
    discarded: Vec<(Span, Type)>,
}

impl<'a> Inference<'a, '_> {
    /// The dirt of a phrase may hold built-in operations only.
    fn phrase(&mut self, phrase: &'a Phrase) {
        self.dirt = self.graph.fresh_dirt(GLOBAL);
        if let PhraseKind::Definition(Binding::Let(_, expr)) | PhraseKind::Expression(expr) = &phrase.kind {
            self.subject = Some(expr);
        }
        match &phrase.kind {
            PhraseKind::Definition(binding) => self.binding(binding),
            PhraseKind::Expression(expr) | PhraseKind::TypeOf(expr) => self.bare_expression(expr),
        }
        if !matches!(phrase.kind, PhraseKind::TypeOf(_)) {
            let step = self.step(phrase.span, Reason::TopLevel);
            self.constrain_dirt(self.dirt, self.signatures.built_in, step);
        }
        self.check_sizes();
        if !self.typing.failed {
            self.check_comparisons();
            self.check_discarded();
        } else if !self.environment.is_lenient || self.is_too_large() {
            // What a faulty definition binds fits anywhere, so that its uses give no more errors.
            let empty = self.graph.constant(Head::Empty);
            self.bound.iter().for_each(|&variable| _ = self.environment.variables.insert(variable, empty));
        }
    }

    fn bare_expression(&mut self, expr: &'a Expr) {
        let (ty, dirt) = self.deeper(|this| this.infer(expr));
        let scheme = self.generalise(&[ty], dirt, expr.span);
        self.typing.result = Some(scheme);
    }

    fn check_sizes(&mut self) {
        let mut measure = Measure::default();
        if let Some(&(span, _)) = self.results.iter().find(|&&(_, ty)| measure.check(self.graph, ty).is_err())
        {
            self.report_too_large(span);
        }
    }

    fn declarations(&self) -> &'a Declarations {
        &self.program.declarations
    }

    fn converter<'c>(&'c mut self, omitted: Omitted<'c>, origin: Trail) -> Converter<'c> {
        let (declarations, layouts) = (&self.program.declarations, &self.environment.layouts);
        Converter {
            graph: self.graph,
            declarations,
            layouts,
            parameters: &mut self.annotations,
            omitted,
            origin,
            sides: Sides::One,
        }
    }

    fn fresh(&mut self) -> Type {
        self.graph.fresh(self.level)
    }

    fn fresh_dirt(&mut self) -> Dirt {
        self.graph.fresh_dirt(self.level)
    }

    /// Steps inside the prelude are not recorded, so errors point at the program's call instead.
    fn step(&mut self, span: Span, reason: Reason) -> Trail {
        if span.in_library() {
            return Trail::NONE;
        }
        self.environment.steps.push(Step { span, reason });
        self.graph.step(self.environment.steps.len() as u32 - 1)
    }

    fn constrain(&mut self, lower: Type, upper: Type, step: Trail) {
        for clash in self.graph.constrain(Term::Type(lower), Term::Type(upper), step) {
            self.report(clash, Some(report::Wholes { found: lower, expected: upper, step }));
        }
    }

    fn constrain_dirt(&mut self, lower: Dirt, upper: Dirt, step: Trail) {
        for clash in self.graph.constrain(Term::Dirt(lower), Term::Dirt(upper), step) {
            self.report(clash, None);
        }
    }

    /// The current computation performs what `dirt` holds.
    fn perform(&mut self, dirt: Dirt, span: Span, reason: Reason) {
        if dirt != Dirt::PURE {
            let step = self.step(span, reason);
            self.constrain_dirt(dirt, self.dirt, step);
        }
    }

    /// Infers a computation whose dirt is bounded by `dirt`.
    fn under<T>(&mut self, dirt: Dirt, infer: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.dirt, dirt);
        let result = infer(self);
        self.dirt = outer;
        result
    }
}
