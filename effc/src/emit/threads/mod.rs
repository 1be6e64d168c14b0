//! The code that keeps a library right on any thread, with `#![send]` or without. [`plan`] decides what
//! is needed, and this puts it around the calls between Rust and the program.

mod plan;
mod state;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use self::plan::{Need, Plan};
use super::Emitter;
use super::code::Code;
use crate::collections::Gather;
use crate::declarations::{ExternId, Foreign, Provider};
use crate::ir::{Cells, Expr, FunctionId, Library, Program, Tail, Threading, Ty};

#[derive(Default)]
pub struct Threads {
    pub threading: Threading,
    /// The path of the runtime: its root, or with `#![send]` its module `sync`.
    pub runtime: TokenStream,
    plan: Plan,
    /// The externs by which the host handles operations.
    handlers: Vec<ExternId>,
}

/// What a Rust value holds beside an Eff closure or continuation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tie {
    /// A marker that keeps it on its thread.
    Pinned,
    /// The turns that it shares with its clones, and with what follows from resuming them.
    OwnTurns,
}

impl Threads {
    /// `runtime` is the path of the runtime's crate.
    pub fn new(program: &Program, library: &Library, runtime: &TokenStream) -> Threads {
        let operations = library.functions.iter().flat_map(|function| &function.operations);
        Threads {
            threading: library.threading,
            runtime: match library.threading {
                Threading::Local => runtime.clone(),
                Threading::Send => quote!(#runtime::sync),
            },
            plan: Plan::of(program, library),
            handlers: operations.map(|operation| operation.handler).gather(),
        }
    }

    /// What follows the bounds of a Rust type whose values the program may keep.
    pub fn bounds(&self) -> Option<TokenStream> {
        (self.threading == Threading::Send).then(|| quote!(+ ::std::marker::Send + ::std::marker::Sync))
    }

    /// The same for a callback that an extern is given, which could wait for ever on another thread if
    /// the turn is not given up.
    pub fn callback_bounds(&self) -> Option<TokenStream> {
        self.bounds().filter(|_| !self.plan.holds_in_callbacks)
    }

    /// The pointer that holds a closure inside Rust's data.
    pub fn pointer(&self) -> TokenStream {
        match self.threading {
            Threading::Local => quote!(::std::rc::Rc),
            Threading::Send => quote!(::std::sync::Arc),
        }
    }

    /// What a Rust value must hold if these `entries` may be called with it, or with what follows from it.
    pub fn tie(&self, entries: &[FunctionId]) -> Option<Tie> {
        entries.iter().find_map(|entry| match self.plan.needs.get(entry)? {
            Need::SameThread => Some(Tie::Pinned),
            Need::OwnTurn => Some(Tie::OwnTurns),
            Need::StartUp | Need::BlocksTurn => None,
        })
    }

    /// The same for a handle to a value of this type.
    pub fn tie_of_handle(&self, ty: Ty) -> Option<Tie> {
        self.plan.pinned.contains(&ty).then_some(Tie::Pinned)
    }

    /// It is `Clone` and `Default`.
    pub fn tie_type(&self, tie: Tie) -> TokenStream {
        let runtime = &self.runtime;
        match tie {
            Tie::Pinned => quote!(#runtime::Pinned),
            Tie::OwnTurns => quote!(#runtime::OwnTurns),
        }
    }

    fn has_blocks_turns(&self) -> bool {
        self.plan.needs.values().any(|need| *need == Need::BlocksTurn)
    }
}

/// Evaluates the `arguments`, and then has the function `around` make the `call` with them.
fn enclosed(
    around: TokenStream,
    arguments: &[impl ToTokens],
    call: impl FnOnce(Vec<Ident>) -> TokenStream,
) -> TokenStream {
    let names: Vec<Ident> = (1..=arguments.len()).map(|n| format_ident!("_{n}")).gather();
    let (values, pattern) = (super::code::tuple(arguments), super::code::tuple(&names));
    let call = call(names);
    quote!(#around(#values, |#pattern| #call))
}

impl Emitter<'_> {
    /// Rust's `call` of an entry with the `arguments`. `root` is the path of the generated module.
    pub fn enter(
        &self,
        entry: FunctionId,
        arguments: &[&TokenStream],
        root: &TokenStream,
        call: impl FnOnce(Vec<TokenStream>) -> TokenStream,
    ) -> TokenStream {
        let need = self.threads.plan.needs.get(&entry);
        if need == Some(&Need::BlocksTurn) {
            let call = |names: Vec<Ident>| call(names.iter().map(Ident::to_token_stream).gather());
            return enclosed(quote!(#root TURNS.during), arguments, call);
        }
        let call = call(arguments.iter().copied().cloned().gather());
        match need {
            Some(Need::StartUp | Need::SameThread) => {
                let start_up = self.start_up(root);
                quote!({ #start_up #call })
            }
            _ => call,
        }
    }

    /// The program's call of an extern, whose `arguments` come with their types.
    pub fn leave(&self, id: ExternId, types: Vec<Ty>, arguments: Vec<Code>, result: Ty) -> Code {
        let (threads, declared) = (&self.threads, &self.declarations.externs[id]);
        let takes_callback = declared.provider == Provider::Code
            && declared.signature.params.iter().any(|param| param.mentions_function(self.declarations));
        let may_pause = threads.handlers.contains(&id) && !threads.plan.holds_in_handlers
            || takes_callback && !threads.plan.holds_in_callbacks;
        let around = match self.is_library() {
            true if may_pause && threads.has_blocks_turns() => quote!(TURNS.outside),
            true => return self.extern_call(id, types.into_iter().zip(arguments), result),
            false => quote!(rt::flushed),
        };
        Code::atom(enclosed(around, &arguments, |names| {
            let names = names.iter().map(|name| Code::atom(quote!(#name)));
            self.extern_call(id, types.into_iter().zip(names), result).into_token_stream()
        }))
    }

    /// The `result` of a callback, as an executable goes back to the extern that called it.
    pub fn return_to_extern(&self, result: TokenStream, ty: &Foreign) -> TokenStream {
        match self.is_library() || *ty == Foreign::Never {
            true => result,
            false => quote!(rt::flushed(#result, |result| result)),
        }
    }

    /// The runtime's module of cells and arrays.
    pub fn cells_module(&self) -> TokenStream {
        match self.program.cells {
            Cells::Plain if self.threads.plan.confines_cells => quote!(confined::plain),
            Cells::Plain => quote!(plain),
            Cells::Versioned => quote!(versioned),
        }
    }

    fn has_phrases(&self) -> bool {
        let body = &self.program.functions[self.program.top_level()].body;
        !(body.statements.is_empty() && matches!(body.tail, Tail::Return(Expr::Atom(_))))
    }

    /// The statement that runs the top-level phrases, if it is their time: once on each thread, or with
    /// `#![send]` once for all.
    pub fn start_up(&self, root: &TokenStream) -> Option<TokenStream> {
        self.has_phrases().then(|| quote!(#root start_up();))
    }

    /// What the generated module of a library declares for all this.
    pub fn thread_items(&self) -> TokenStream {
        let turns = self.threads.has_blocks_turns();
        let turns = turns.then(|| {
            quote!(
                static TURNS: rt::Turns = rt::Turns::new();
            )
        });
        if !self.has_phrases() {
            return quote!(#turns);
        }
        let phrases = self.call_entry(self.program.top_level(), &[], &quote!(&()), &quote!());
        let started = match self.threads.threading {
            Threading::Local => quote! {
                // prettyplease loses a static that has no `;` after it.
                ::std::thread_local! { static STARTED: ::std::cell::Cell<bool> = const { ::std::cell::Cell::new(false) }; }
                rt::start_up(&STARTED, || _ = #phrases);
            },
            Threading::Send => quote! {
                static STARTED: rt::StartUp = rt::StartUp::new();
                STARTED.run(|| _ = #phrases);
            },
        };
        quote!(#turns #[inline] fn start_up() { #started })
    }
}
