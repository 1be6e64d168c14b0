//! From the IR without effects to safe, readable Rust.
//!
//! [`tidy`] brings each function into Rust's shapes, [`analysis`] settles layouts, loops and
//! borrowing for the whole program, and [`body`] then writes each function in one walk.

mod analysis;
mod body;
mod code;
mod file;
mod foreign;
mod functions;
mod library;
mod names;
mod split;
mod tidy;
mod tree;
mod types;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use proc_macro2::Ident;
use quote::quote;
use rustc_hash::{FxHashMap, FxHashSet};

use self::analysis::borrowing::Borrowing;
use self::analysis::groups::{self, Group};
use self::analysis::layout::Layouts;
use self::analysis::recursion::Recursion;
use self::analysis::{leaves, liveness};
pub use self::file::{Function, Rust};
use self::foreign::{Boundary, Extern};
use self::functions::{Front, Machine};
use self::library::PublicNames;
pub use self::library::{Delivery, Embedding, emit_library};
use self::names::{Namer, snake_case};
use self::split::Pieces;
pub use self::split::Prepared;
use self::tidy::Functions;
use self::tree::Block;
use self::types::RustTypes;
use crate::declarations::{Declarations, ExternId};
use crate::ir::{self, Expr, FunctionId, GlobalId, Intrinsic, Ty};
use crate::source::Sources;

/// What to give rustc, for the runtime and for an executable.
pub const RUSTC_FLAGS: &[&str] = &[
    "-Copt-level=3",
    "-Ccodegen-units=1",
    "-Cpanic=abort",
    // Most matches on a few variants, those in drops above all, run faster as comparisons.
    "-Cllvm-args=-min-jump-table-entries=8",
];

#[derive(Clone, Copy)]
enum Target<'a> {
    Executable,
    /// Code in a host's crate, on a stack that has to grow.
    Library(&'a PublicNames),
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
    let prepared = Prepared::new(program);
    let (emitter, groups) = Emitter::new(&prepared, context, Target::Executable);
    let phrases = &emitter.names[&program.top_level()];
    let discard =
        (program.functions[program.top_level()].result != Ty::UNIT).then(|| quote!(|| _ = #phrases()));
    let phrases = discard.unwrap_or(quote!(#phrases));
    let main = quote!(fn main() { rt::run(#phrases) });
    emitter.file(&groups, quote!(effc_runtime), |emitter| [vec![main], emitter.extern_items()].concat())
}

/// All that is known of the whole program.
struct Emitter<'a> {
    program: &'a ir::Program,
    declarations: &'a Declarations,
    signatures: &'a ir::Signatures,
    sources: &'a Sources,
    target: Target<'a>,
    functions: Functions,
    types: RustTypes<'a>,
    borrowing: Borrowing,
    recursion: Recursion,
    /// The functions whose recursion LLVM could turn into a loop that never overflows.
    linearly_recursive: FxHashSet<FunctionId>,
    names: FxHashMap<FunctionId, Ident>,
    globals: IndexMap<GlobalId, Ident>,
    /// By the first state of their groups.
    machines: FxHashMap<FunctionId, Machine>,
    fronts: FxHashMap<FunctionId, Front>,
    pieces: &'a Pieces,
    externs: IndexMap<ExternId, Extern>,
    extern_names: FxHashMap<ExternId, Ident>,
    /// The functions of a library that can reach what the host provides, and so take the host.
    hosted: FxHashSet<FunctionId>,
    boundary: Boundary,
}

impl<'a> Emitter<'a> {
    /// Also gives the groups, in the order of the source.
    fn new(
        prepared: &'a Prepared,
        Context { declarations, sources, signatures }: &'a Context,
        target: Target<'a>,
    ) -> (Self, Vec<Group>) {
        let program = &*prepared.program;
        let mut functions = tidy::tidy(program);
        let mut groups = groups::form(program, &mut functions);
        groups.sort_by_cached_key(|group| group.entries.iter().map(|entry| place(program, *entry)).min());
        functions.iter_mut().for_each(|(id, function)| liveness::annotate(*id, function));
        let recursion = Recursion::of(&functions);
        let layouts = Layouts::new(program, functions.values().flat_map(tree::Function::types));
        let borrowing = Borrowing::infer(program, &functions, &layouts, &recursion, target);
        let linearly_recursive = recursion.linear(program, &functions, &layouts);

        let mut namer = Namer::for_items();
        let names = function_names(program, &functions, &mut namer);
        let types = RustTypes::new(&program.types, declarations, layouts, &mut namer);
        let globals = global_names(program, &functions, &mut namer);
        let machines = groups.iter().filter(|group| group.states.len() > 1).map(|group| {
            let states: Vec<&Ident> = group.states.iter().map(|state| &names[state]).collect();
            (group.states[0], Machine::new(&states, &mut namer))
        });
        let machines = machines.collect();
        let alone = groups
            .iter()
            .filter(|group| group.members.len() == 1 && !group.builds_list)
            .map(|group| group.members[0]);
        let fronts = alone.filter_map(|id| {
            let cases = leaves::base_cases(program, (id, &functions[&id]), &types.layouts, &recursion)?;
            Some((id, Front { cases, inner: namer.fresh(snake_case(&format!("{}_inner", names[&id]))) }))
        });
        let fronts = fronts.collect();
        let mut emitter = Emitter {
            program,
            declarations,
            signatures,
            sources,
            target,
            functions,
            types,
            borrowing,
            recursion,
            linearly_recursive,
            names,
            globals,
            machines,
            fronts,
            pieces: &prepared.pieces,
            externs: IndexMap::new(),
            extern_names: FxHashMap::default(),
            hosted: FxHashSet::default(),
            boundary: Boundary::new(namer),
        };
        if let Target::Library(public) = target {
            public.reserve(&emitter.boundary);
        }
        emitter.find_externs();
        (emitter, groups)
    }

    /// Whether reading a global gives a reference to its value.
    fn is_lent(&self, global: GlobalId) -> bool {
        !self.is_library() && !self.types.is_copy(self.program.globals[global].ty)
    }

    fn is_library(&self) -> bool {
        matches!(self.target, Target::Library(_))
    }
}

/// Sorts the program's functions by the source, then its top level, the prelude and the helpers.
fn place(program: &ir::Program, id: FunctionId) -> impl Ord {
    let span = program.functions[id].origin.span;
    let part = match span {
        _ if id == program.top_level() => 1,
        Some(span) if span.in_prelude() => 2,
        Some(_) => 0,
        None => 3,
    };
    (part, span.map(|span| (span.file, span.start)), id)
}

fn function_names(
    program: &ir::Program,
    functions: &Functions,
    namer: &mut Namer,
) -> FxHashMap<FunctionId, Ident> {
    let mut ordered: Vec<FunctionId> = functions.keys().copied().collect();
    ordered.sort_by_key(|id| place(program, *id));
    ordered.into_iter().map(|id| (id, namer.fresh(snake_case(&program.functions[id].name)))).collect()
}

/// For the globals that `functions` use.
fn global_names(
    program: &ir::Program,
    functions: &Functions,
    namer: &mut Namer,
) -> IndexMap<GlobalId, Ident> {
    let exprs = functions.values().flat_map(|function| function.body.all()).flat_map(Block::exprs);
    let used = exprs.filter_map(|expr| match expr {
        Expr::Global(global) | Expr::Intrinsic(Intrinsic::SetGlobal(global), _) => Some(*global),
        _ => None,
    });
    let shouted = |global: GlobalId| snake_case(&program.globals[global].name).to_ascii_uppercase();
    BTreeSet::from_iter(used).into_iter().map(|global| (global, namer.fresh(shouted(global)))).collect()
}
