//! From the IR without effects to safe, readable Rust.
//!
//! [`split`] cuts up what is too large for rustc, [`tidy`] brings each function into Rust's shapes,
//! [`analysis`] settles layouts, loops and borrowing for the whole program, and [`body`] writes the code.

mod analysis;
mod body;
mod code;
mod conditions;
mod cycles;
mod file;
mod fold;
mod foreign;
mod functions;
mod library;
mod names;
mod scale;
mod split;
mod threads;
mod tidy;
mod titles;
mod tree;
mod types;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::Ident;
use quote::quote;

use self::analysis::borrowing::Borrowing;
use self::analysis::groups::{self, Group};
use self::analysis::layout::Layouts;
use self::analysis::places::Places;
use self::analysis::recursion::Recursion;
use self::analysis::versions::Versions;
use self::analysis::{leaves, liveness};
use self::cycles::Loop;
pub use self::file::{Function, Rust};
use self::foreign::Boundary;
use self::functions::{BaseCases, Lints};
use self::library::PublicNames;
pub use self::library::{Delivery, Embedding, emit_library};
use self::names::{Namer, snake_case};
pub use self::scale::{RUSTC_FLAGS, Scale};
use self::split::Pieces;
use self::threads::Threads;
use self::tidy::Functions;
use self::types::RustTypes;
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, ExternId, Provider};
pub use crate::ir::Threading;
use crate::ir::{self, FunctionId, GlobalId, Ty};
use crate::source::Sources;

#[derive(Clone, Copy)]
enum Target<'a> {
    Executable,
    /// Code in a host's crate, on a stack that has to grow.
    Library(&'a PublicNames, Threading),
}

impl Target<'_> {
    /// Whether the globals last for ever, so that they are read by reference. Otherwise they go with their thread.
    fn lends_globals(self) -> bool {
        !matches!(self, Target::Library(_, Threading::Local))
    }
}

/// What the generated code says about the source.
pub struct Context<'a> {
    pub declarations: &'a Declarations,
    pub sources: &'a Sources,
    /// For each function that the program reaches or exports.
    pub signatures: ir::Signatures,
}

/// The `main.rs` of an executable.
pub fn emit(program: &ir::Program, context: &Context) -> Rust {
    let (program, pieces) = split::split(program, context.declarations);
    let emitter = Emitter::new(&program, pieces, context, Target::Executable, Threads::default());
    let phrases = &emitter.names[&program.top_level()];
    let main = match program.functions[program.top_level()].result {
        Ty::UNIT => quote!(fn main() { rt::run(#phrases) }),
        _ => quote!(fn main() { rt::run(|| _ = #phrases()) }),
    };
    emitter.file(quote!(effc_runtime), || [vec![main], emitter.extern_items()].concat())
}

/// All that is known of the whole program.
struct Emitter<'a> {
    program: &'a ir::Program,
    declarations: &'a Declarations,
    signatures: &'a ir::Signatures,
    sources: &'a Sources,
    target: Target<'a>,
    functions: Functions,
    /// In the order of the source.
    groups: Vec<Group>,
    types: RustTypes<'a>,
    borrowing: Borrowing,
    places: Places,
    versions: Versions,
    recursion: Recursion,
    names: FxHashMap<FunctionId, Ident>,
    globals: BTreeMap<GlobalId, Ident>,
    loops: Vec<Loop>,
    /// Which of those each member of a cycle has.
    cycle_of: FxHashMap<FunctionId, usize>,
    lints: RefCell<Lints>,
    scale: Scale,
    /// In a large program, the functions that may run many times, which other units may want to inline.
    repeated: FxHashSet<FunctionId>,
    base_cases: FxHashMap<FunctionId, BaseCases>,
    pieces: Pieces,
    extern_names: FxHashMap<ExternId, Ident>,
    /// The functions of a library that can reach what the host provides, and so take the host.
    hosted: FxHashSet<FunctionId>,
    boundary: Boundary,
    threads: Threads,
    embedding: Option<&'a Embedding<'a>>,
}

impl<'a> Emitter<'a> {
    fn new(
        program: &'a ir::Program,
        pieces: Pieces,
        Context { declarations, sources, signatures }: &'a Context,
        target: Target<'a>,
        threads: Threads,
    ) -> Self {
        let mut functions = tidy::tidy(program);
        let (mut groups, cycles) = groups::form(program, &mut functions);
        groups.arrange_by_key(|group| place(program, group.head));
        functions.iter_mut().for_each(|(id, function)| liveness::annotate(*id, function));
        let mut layouts = Layouts::new(program, functions.values().flat_map(tree::Function::types));
        let recursion = Recursion::of(program, &functions, &layouts);
        let places = Places::of(program, &functions, &mut layouts, &recursion, target);
        let borrowing =
            Borrowing::infer(program, declarations, &functions, &layouts, &recursion, &places, target);

        let mut namer = Namer::for_items();
        let mut ordered: Vec<FunctionId> = functions.keys().copied().gather();
        ordered.arrange_by_key(|id| place(program, *id));
        let name = |id: FunctionId| (id, namer.fresh(snake_case(&program.functions[id].name)));
        let names: FxHashMap<FunctionId, Ident> = ordered.into_iter().map(name).gather();
        let boundary = Boundary::default();
        if let Target::Library(public, _) = target {
            public.reserve(&boundary);
        }
        let mirror = |id| boundary.mirror(declarations, id);
        let types = RustTypes::new(&program.types, declarations, layouts, &mut namer, mirror);
        let used: BTreeSet<GlobalId> = functions.values().flat_map(tree::Function::globals).gather();
        let shouted = |global: GlobalId| snake_case(&program.globals[global].name).to_ascii_uppercase();
        let globals = used.into_iter().map(|global| (global, namer.fresh(shouted(global)))).gather();
        let (mut loops, mut cycle_of, mut base_cases) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for cycle in cycles {
            cycle_of.put_all(cycle.heads.iter().map(|&head| (head, loops.len())));
            let is_nameless =
                |id: &&FunctionId| (program.functions[**id].origin.binder.is_none(), place(program, **id));
            let title =
                cycle.entries.iter().chain(&cycle.heads).min_by_key(is_nameless).expect("a cycle has heads");
            let title = &program.functions[*title].name;
            loops.push(Loop::new(cycle, title, &names, &mut namer));
        }
        for &Group { head, ref members, builds_list, .. } in &groups {
            if let Some(&index) = cycle_of.get(&head) {
                cycle_of.put_all(members.iter().map(|&member| (member, index)));
            } else if members.len() == 1
                && !builds_list
                && let Some(function) =
                    leaves::base_cases(program, head, &functions[&head], &types.layouts, &recursion)
            {
                let inner = namer.fresh(snake_case(&format!("{}_inner", names[&head])));
                let lending = leaves::lending(head, &functions, &borrowing, &types.layouts, &recursion)
                    .map(|it| (namer.fresh(snake_case(&format!("{}_lent", names[&head]))), it));
                base_cases.insert(head, BaseCases { function, inner, lending });
            }
        }
        // A host builds a library in its own way.
        let size = functions.values().map(|function| function.body.size()).sum();
        let scale = if let Target::Executable = target { Scale::of(size) } else { Scale::Small };
        let externs = declarations.externs.iter();
        let extern_names = externs.map(|(id, it)| (id, namer.fresh(snake_case(&it.name)))).gather();
        boundary.names.replace(namer);
        let is_hosts = |id: ExternId| declarations.externs[id].provider == Provider::Host;
        let uses_host = functions.iter().filter(|(_, function)| function.externs().any(is_hosts));
        Emitter {
            hosted: recursion.reaching(uses_host.map(|(id, _)| *id).gather()),
            versions: Versions::of(program, &functions),
            program,
            declarations,
            signatures,
            sources,
            target,
            functions,
            groups,
            types,
            borrowing,
            places,
            recursion,
            names,
            globals,
            loops,
            cycle_of,
            lints: RefCell::default(),
            scale,
            repeated: match scale {
                Scale::Large => ir::CallGraph::new(program).repeated(program),
                Scale::Small => FxHashSet::default(),
            },
            base_cases,
            pieces,
            extern_names,
            boundary,
            threads,
            embedding: None,
        }
    }

    fn is_library(&self) -> bool {
        matches!(self.target, Target::Library(..))
    }
}

/// Sorts the program's functions by the source, then its top level, the prelude and the helpers.
fn place(program: &ir::Program, id: FunctionId) -> impl Ord {
    let span = program.functions[id].origin.span;
    let part = match span {
        _ if id == program.top_level() => 1,
        Some(span) if span.in_library() => 2,
        Some(_) => 0,
        None => 3,
    };
    (part, span.map(|span| (span.file, span.start)), id)
}
