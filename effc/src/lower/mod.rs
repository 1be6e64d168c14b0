//! Lowering: the core to an untyped first-order program. It compiles patterns, lifts and uncurries
//! functions, and expresses instances and scopes by objects, cells and ordinary handlers.

mod builder;
mod cells;
mod cheap;
mod checks;
mod cleanups;
mod decision;
mod entries;
mod functions;
mod handlers;
mod instances;
mod local;
mod matching;
mod scopes;
mod state_like;
mod terms;
mod tree;

use crate::collections::{FxHashMap, Gather};
use crate::core::walk::{Use, Uses};
use crate::core::{self, Binding, PhraseKind, VarId};
use crate::declarations::{InstanceId, Literal, Primitive, Target};
use crate::ir::Library;
use crate::source::{Home, Sources, Span};
use builder::{Builder, text};
use functions::Meaning;
use scopes::Scopes;
pub use tree::*;

/// The top level keeps a function for each phrase, so that the Rust reads like the source. With more
/// than this many, that would take rustc too long, so it calls batches, into which they are inlined.
const MOST_PHRASES: usize = 500;
const BATCH: usize = 200;

/// The program, with an entry for each way in which a host can call the `library`.
pub fn lower(core: &core::Program, sources: &Sources, library: &Library) -> Program {
    let mut lowerer = Lowerer::new(core, sources);
    let top_level = core.phrases.iter().filter(|phrase| phrase.span.in_library() || !library.is_expression());
    let mut phrases: Vec<FunctionId> = top_level.filter_map(|phrase| lowerer.phrase(phrase)).gather();
    if phrases.len() > MOST_PHRASES {
        phrases = phrases.chunks(BATCH).map(|batch| lowerer.sequence("phrases", batch)).gather();
    }
    let main = lowerer.sequence("top_level", &phrases);
    lowerer.program.entries.push(main);
    for (index, function) in library.functions.iter().enumerate() {
        lowerer.export_entries(index, function);
    }
    lowerer.crossing_entries();
    lowerer.finish_scopes();
    lowerer.program
}

struct Lowerer<'c> {
    core: &'c core::Program,
    sources: &'c Sources,
    program: Program,
    builder: Builder,
    home: Home,
    meanings: FxHashMap<VarId, Meaning>,
    curried: FxHashMap<(FunctionId, usize), FunctionId>,
    operations: FxHashMap<Target, OperationId>,
    static_instances: FxHashMap<InstanceId, Vec<(Selector, FunctionId)>>,
    scopes: Scopes,
    /// For the cells that are being lowered, each variable after which an update starts.
    updates: FxHashMap<VarId, cells::Update>,
    /// How many instances around this code are being lowered in both forms.
    choices: usize,
    /// The operation that announces a use of a cell, if the program has a `check`.
    touch: Option<OperationId>,
    has_protect: bool,
    /// The operation that asks whether a `check` will receive an exception, if there is a `protect` too.
    is_checked: Option<OperationId>,
}

impl<'c> Lowerer<'c> {
    fn new(core: &'c core::Program, sources: &'c Sources) -> Self {
        let (mut has_check, mut has_protect) = (false, false);
        let mut uses = Uses(&mut |used| match used {
            Use::Check => has_check = true,
            Use::Protect => has_protect = true,
            _ => {}
        });
        for phrase in &core.phrases {
            match &phrase.kind {
                PhraseKind::Definition(binding) => uses.binding(binding),
                PhraseKind::Expression(computation, _, _) => uses.computation(computation),
            }
        }
        let mut program = Program::default();
        let scopes = Scopes::new(&mut program);
        let mut lowerer = Lowerer {
            core,
            sources,
            program,
            builder: Builder::default(),
            home: Home::Prelude,
            meanings: FxHashMap::default(),
            curried: FxHashMap::default(),
            operations: FxHashMap::default(),
            static_instances: FxHashMap::default(),
            scopes,
            updates: FxHashMap::default(),
            choices: 0,
            touch: None,
            has_protect,
            is_checked: None,
        };
        lowerer.touch = has_check.then(|| lowerer.declare_touch());
        lowerer.is_checked =
            (has_check && has_protect).then(|| lowerer.declare_question("is_checked", Literal::Bool(false)));
        lowerer
    }

    /// A function that calls each of `steps` in turn.
    fn sequence(&mut self, name: &str, steps: &[FunctionId]) -> FunctionId {
        self.anonymous(name.to_owned(), None, |this| {
            for &step in steps {
                this.call_value(step, Vec::new());
            }
            Tail::Return(Expr::Atom(Atom::UNIT))
        })
    }

    /// The function that runs `phrase`, if there is anything to run.
    fn phrase(&mut self, phrase: &core::Phrase) -> Option<FunctionId> {
        self.home = Home::of(phrase.span.file);
        match &phrase.kind {
            PhraseKind::Expression(computation, ..) => {
                Some(self.anonymous("phrase".to_owned(), Some(phrase.span), |this| {
                    let value = this.result(computation);
                    this.print_value(value)
                }))
            }
            PhraseKind::Definition(binding) if self.static_binding(binding) => None,
            // The prelude's values are pure, and most programs use few of them.
            PhraseKind::Definition(Binding::Let { pattern: core::Pattern::Var(var), value, .. })
                if self.home == Home::Prelude =>
            {
                self.lift_value(*var, value);
                None
            }
            PhraseKind::Definition(binding) => Some(self.definition(binding, phrase.span)),
        }
    }

    fn definition(&mut self, binding: &Binding, span: Span) -> FunctionId {
        let vars = binding.variables();
        let core = self.core;
        let name_of = |var: VarId| core.binders[var].name.as_deref().unwrap_or("value");
        let name = vars.first().map_or("phrase".to_owned(), |&var| format!("define_{}", name_of(var)));
        self.anonymous(name, Some(span), |this| {
            this.binding(binding);
            for var in vars {
                let base = core.types.base(core.binders[var].ty);
                let global = this.program.globals.alloc(Global { name: name_of(var).to_owned(), base });
                let value = this.values_of(&[var], span).remove(0);
                this.bind(Expr::SetGlobal(global, value));
                this.meanings.insert(var, Meaning::Global(global));
            }
            Tail::Return(Expr::Atom(Atom::UNIT))
        })
    }

    /// Prints the value of a bare expression, unless it is `()`.
    fn print_value(&mut self, value: Atom) -> Tail {
        let is_unit = self.bind(Expr::IsUnit(value.clone()));
        let print = self.block(|this| {
            let shown = this.bind(Expr::Primitive(Primitive::ToString, vec![value]));
            Tail::Return(Expr::Primitive(Primitive::Print, vec![this.concat(shown, text("\n"))]))
        });
        Tail::If(is_unit, Box::new(self.block(|_| Tail::Return(Expr::Atom(Atom::UNIT)))), Box::new(print))
    }
}
