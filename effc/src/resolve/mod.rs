//! Name resolution and desugaring: from source files to the resolved tree and the declarations.
//!
//! A phrase with an error is dropped and what it defines is *poisoned*. A phrase that uses a poisoned
//! name is dropped in silence, so that one mistake gives one message. For an editor, which asks for an
//! [`Index`], such phrases are kept, with a *hole* for each part that has no meaning.

mod aliases;
mod attributes;
mod bindings;
mod coverage;
mod data;
mod declare;
mod evident;
mod example;
mod expressions;
mod files;
mod handlers;
mod imports;
mod index;
mod kinds;
mod lending;
mod modules;
mod names;
mod notation;
mod patterns;
mod phrases;
mod printf;
mod scope;
mod suggest;
pub mod tree;
mod types;

use std::collections::BTreeSet;
use std::rc::Rc;

use la_arena::Arena;

use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, FieldId, Primitive, Target, TypeDeclId};
use crate::diagnostics::{Diagnostic, limit_errors};
use crate::source::{FileId, Loader, NoFiles, Sources, Span};
use crate::syntax::ast::{Mending, Name};
use crate::syntax::lex_with;
use crate::syntax::token::Tokens;
use files::Reading;
pub use index::{Index, Occurrence, Sight, WrittenHandler};
use names::{Mark, Names};
pub use names::{Meaning, Sort, TypeName};
#[cfg(feature = "cli")]
pub use suggest::nearest;
use tree::{Program, VarId};

/// Parses and resolves the prelude, then `file` and all that it uses. Of the prelude, what is needed is kept.
pub fn resolve_file(
    sources: &mut Sources,
    loader: &mut dyn Loader,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Program {
    let mut resolver = Resolver::new();
    resolver.add_file(sources, loader, file, diagnostics);
    resolver.into_pruned_program()
}

/// The same for an editor, with the whole prelude and every phrase that can be made sense of.
#[cfg(feature = "cli")]
pub fn index_file(
    sources: &mut Sources,
    loader: &mut dyn Loader,
    file: FileId,
    cursor: Option<Span>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Program, Index) {
    let mut resolver = Resolver::with(Some(Index { cursor, ..Index::default() }));
    resolver.add_file(sources, loader, file, diagnostics);
    (resolver.program, resolver.index.unwrap_or_default())
}

/// A program so far.
#[derive(Clone)]
pub struct Resolver {
    program: Program,
    names: Names,
    /// What was in scope before each phrase of the program.
    marks: Vec<Mark>,
    /// The variables that each phrase of the program mentions.
    mentions: Vec<Rc<[VarId]>>,
    /// What was in scope before the input that was added last.
    input: Mark,
    files: files::Files,
    modules: modules::Registry,
    /// The prelude's functions that only wrap a primitive.
    wrappers: FxHashMap<VarId, Primitive>,
    /// The variables that patterns bind to quantified fields, each with a variable for its record. A use of
    /// one takes the field from there, and so is polymorphic.
    projections: FxHashMap<VarId, (VarId, FieldId)>,
    /// The variables whose declared type is evident.
    evident: FxHashMap<VarId, TypeDeclId>,
    /// The variables of the phrases that were dropped.
    poisoned: FxHashSet<VarId>,
    current: Current,
    diagnostics: Vec<Diagnostic>,
    /// How many there have been in the input that is being added.
    errors: usize,
    /// Set by `#quit`, and by a `#use` after which it is no use going on.
    quit: bool,
    /// Whether the program is part of a Rust crate, which changes some advice.
    in_crate: bool,
    index: Option<Index>,
}

/// What is known of the phrase that is being resolved.
#[derive(Clone, Default)]
struct Current {
    /// Whether it has an error or uses a poisoned name, and so will be dropped.
    broken: bool,
    /// Whether it has an error that a hole does not make up for.
    doubtful: bool,
    mending: Option<Mending>,
    params: types::Params,
    /// The names that enclosing `let`s without `rec` are defining, each with its keyword.
    defining: Vec<(Name, Span)>,
    /// Where each row of cases so far ends.
    case_ends: Vec<u32>,
    /// The local instances whose clauses are being resolved.
    handling: Vec<Name>,
    /// What each clause that is being resolved handles.
    clauses: Vec<Option<Target>>,
    /// The types with a `&` that stand where one may.
    lent: Vec<Span>,
    /// Where a `;;` seems to be missing.
    run_on: Option<Span>,
    /// The unknown names that have been reported. Once is enough.
    unknown: FxHashSet<Rc<str>>,
    /// The variables that it has used so far, in order.
    mentioned: Vec<VarId>,
}

impl Default for Resolver {
    fn default() -> Self {
        Resolver::new()
    }
}

impl Resolver {
    /// Starts with the prelude.
    pub fn new() -> Self {
        Resolver::with(None)
    }

    /// For code that becomes part of a Rust crate.
    pub fn for_crate() -> Self {
        Resolver { in_crate: true, ..Resolver::new() }
    }

    fn with(index: Option<Index>) -> Self {
        let mut resolver = Resolver {
            program: Program {
                declarations: Declarations::default(),
                variables: Arena::new(),
                phrases: Vec::new(),
                exports: Vec::new(),
                module_exports: FxHashMap::default(),
                notations: FxHashMap::default(),
                offered: Vec::new(),
            },
            names: Names::default(),
            marks: Vec::new(),
            mentions: Vec::new(),
            input: Mark::default(),
            files: files::Files::default(),
            modules: modules::Registry::default(),
            wrappers: FxHashMap::default(),
            projections: FxHashMap::default(),
            evident: FxHashMap::default(),
            poisoned: FxHashSet::default(),
            current: Current::default(),
            diagnostics: Vec::new(),
            errors: 0,
            quit: false,
            in_crate: false,
            index,
        };
        resolver.declare_built_in_types();
        let mut diagnostics = Vec::new();
        resolver.add_file(&mut Sources::new(), &mut NoFiles, Sources::prelude(), &mut diagnostics);
        debug_assert_eq!(diagnostics, [], "the prelude is correct");
        resolver.find_notations();
        let exports = std::mem::take(&mut resolver.program.exports);
        resolver.names.keep_only(&exports);
        resolver.modules.prelude = Rc::new(resolver.names.clone());
        resolver
    }

    pub fn add_file(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        file: FileId,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let tokens = lex_with(self.recovery(), file, &sources.files[file].text, diagnostics);
        self.add_tokens(sources, loader, &tokens, diagnostics);
    }

    /// The spans of `tokens` lie in one of the `sources`.
    pub fn add_tokens(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        tokens: &Tokens,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        (self.errors, self.input) = (0, self.names.mark());
        self.files.start();
        self.modules.start();
        self.phrases(sources, loader, tokens, Reading::First);
        diagnostics.append(&mut self.diagnostics);
        // A file that is used twice repeats its messages, and sorting brings those together.
        diagnostics.arrange_by_key(|diagnostic| diagnostic.primary.span);
        diagnostics.dedup();
        limit_errors(diagnostics);
    }

    /// Takes out of scope what the last input has defined and declared.
    pub fn forget_input(&mut self) {
        self.names.forget(self.input);
        self.files.forget_from(0);
        self.modules.forget_from(0);
        self.quit = false;
    }

    /// The same for the phrase of that input at `index` in the program, and all after it.
    pub fn forget_from(&mut self, index: usize) {
        self.names.forget(self.marks[index]);
        self.files.forget_from(index + 1);
        self.modules.forget_from(index + 1);
        self.quit = false;
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The program without the definitions of the prelude that it does not need. Typing those would be most of
    /// the work of checking a small program.
    pub fn into_pruned_program(self) -> Program {
        let Resolver { mut program, mentions, .. } = self;
        let Program { variables, phrases, notations, offered, .. } = &mut program;
        let place =
            |&var: &VarId| Some(variables[var].span).filter(|span| span.in_prelude()).map(|span| span.start);
        let (mut needed, mut kept): (BTreeSet<u32>, _) =
            (notations.keys().filter_map(place).gather(), Vec::new());
        for (phrase, mentioned) in std::mem::take(phrases).into_iter().zip(&mentions).rev() {
            if !phrase.span.in_prelude() || needed.range(phrase.span.start..phrase.span.end).next().is_some()
            {
                needed.put_all(mentioned.iter().filter_map(place));
                kept.push(phrase);
            }
        }
        offered.iter_mut().for_each(|(end, _)| *end -= mentions.len() - kept.len());
        phrases.put_all(kept.into_iter().rev());
        program
    }

    /// Whether a `#quit` has ended the program.
    pub fn has_quit(&self) -> bool {
        self.quit
    }

    /// The values, constructors and operations in scope, in no order.
    pub fn visible_names(&self) -> impl Iterator<Item = &str> {
        self.names.values.names().chain(self.names.constructors.names()).chain(self.names.operations.names())
    }

    /// In a phrase that has been mended, it may be the mending's fault, and is not reported.
    fn error(&mut self, error: Diagnostic) {
        (self.current.broken, self.current.doubtful) = (true, true);
        self.errors += 1;
        self.diagnostics.put_all(self.current.mending.is_none().then_some(error));
    }

    fn declarations(&self) -> &Declarations {
        &self.program.declarations
    }
}
