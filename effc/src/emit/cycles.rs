//! Writes the loop of a [cycle](Cycle), and the steps that its functions return to it:
//!
//! ```text
//! fn even_loop(mut step: EvenStep) -> bool {
//!     loop {
//!         step = match step {
//!             EvenStep::Done(result) => return result,
//!             EvenStep::Even(n) => even(n),
//!             EvenStep::Odd(n) => odd(n),
//!         };
//!     }
//! }
//! ```
//!
//! Where the functions use `?`, a step is inside an `Ok` or a `Some`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::analysis::groups::Cycle;
use super::code::Code;
use super::functions::{Param, documented};
use super::names::{Namer, camel_case, ident, snake_case};
use super::{Emitter, Function};
use crate::collections::{FxHashMap, Gather};
use crate::ir::continuations::stem;
use crate::ir::{ERR, FunctionId, Ty, Type, Var};

/// A cycle with its names.
pub struct Loop {
    pub cycle: Cycle,
    pub function: Ident,
    step: Ident,
    /// The variables for the next step and for the list that is being built, which hide none of the functions.
    next: Ident,
    list: Ident,
    /// For each state.
    variants: FxHashMap<FunctionId, Ident>,
}

impl Loop {
    /// It is named after `title`, one of its functions.
    pub fn new(cycle: Cycle, title: &str, names: &FxHashMap<FunctionId, Ident>, namer: &mut Namer) -> Loop {
        let (title, mut taken) = (stem(title).trim_end_matches("_loop"), Namer::avoiding(&["Done"]));
        let variant = |state: &FunctionId| (*state, taken.fresh(camel_case(&names[state].to_string())));
        let mut variables = Namer::default();
        cycle.states.iter().for_each(|state| variables.reserve(&names[state]));
        Loop {
            next: variables.fresh(snake_case("step")),
            list: variables.fresh(snake_case("front")),
            function: namer.fresh(snake_case(&format!("{title}_loop"))),
            step: namer.fresh(camel_case(&format!("{title}_step"))),
            variants: cycle.states.iter().map(variant).gather(),
            cycle,
        }
    }

    pub fn is_state(&self, id: FunctionId) -> bool {
        self.variants.contains_key(&id)
    }

    /// The state whose parameters the loop takes in place of a step, which would be passed through memory.
    pub fn only_entry(&self) -> Option<FunctionId> {
        if let [entry] = self.cycle.entries[..] { self.is_state(entry).then_some(entry) } else { None }
    }

    fn variant(&self, name: &Ident, fields: &[impl ToTokens]) -> TokenStream {
        let step = &self.step;
        if fields.is_empty() { quote!(#step::#name) } else { quote!(#step::#name(#(#fields),*)) }
    }
}

impl Emitter<'_> {
    /// The loop that `id` returns its steps to.
    pub fn loop_of(&self, id: FunctionId) -> Option<&Loop> {
        self.cycle_of.get(&id).map(|&index| &self.loops[index])
    }

    fn result_of(&self, it: &Loop) -> Ty {
        self.functions[&it.cycle.states[0]].result
    }

    /// A `step` as the functions of the loop return it.
    fn returned(&self, it: &Loop, step: TokenStream) -> Code {
        Code::atom(match self.program.types[self.result_of(it)] {
            _ if !it.cycle.propagates => step,
            Type::Option(_) => quote!(Some(#step)),
            _ => quote!(Ok(#step)),
        })
    }

    /// The step that ends the loop, with a `result` unless that is `()`.
    pub fn last_step(&self, it: &Loop, result: Option<Code>) -> Code {
        self.returned(it, it.variant(&ident("Done"), result.as_slice()))
    }

    /// The step for a call of `callee`, which is made at once unless it is a state. `list` is the one that
    /// the caller is building, if it is in the cycle.
    pub fn step(&self, it: &Loop, callee: FunctionId, arguments: &[Code], list: Option<&Ident>) -> Code {
        if let Some(name) = it.variants.get(&callee) {
            return self.returned(it, it.variant(name, arguments));
        }
        let (name, more) = (&self.names[&callee], self.extra_arguments(it, quote!(#list)));
        Code::atom(quote!(#name(#(#arguments,)* #(#more),*)))
    }

    fn extra_arguments(&self, it: &Loop, list: TokenStream) -> Vec<TokenStream> {
        let host = self.hosted.contains(&it.cycle.states[0]).then(|| quote!(host));
        it.cycle.builds_list.then_some(list).into_iter().chain(host).gather()
    }

    pub fn steps_borrow(&self, it: &Loop) -> bool {
        let borrows = |id: &FunctionId| {
            self.functions[id].params.iter().any(|var| self.borrowing.usage(*id, *var).is_borrowed)
        };
        it.cycle.states.iter().any(borrows)
    }

    /// What the functions of the loop return.
    pub fn step_type(&self, it: &Loop, lifetime: TokenStream) -> TokenStream {
        let (name, types) = (&it.step, &self.program.types);
        let step = if self.steps_borrow(it) { quote!(#name<#lifetime>) } else { quote!(#name) };
        match types[self.result_of(it)] {
            _ if !it.cycle.propagates => step,
            Type::Option(_) => quote!(Option<#step>),
            _ => {
                let exit = self.types.ty(types.fields(self.result_of(it), ERR)[0]);
                quote!(Result<#step, #exit>)
            }
        }
    }

    /// Under names that hide nothing which the loop mentions.
    fn state_params(&self, it: &Loop, state: FunctionId) -> Vec<Param> {
        let (function, mut namer) = (&self.functions[&state], Namer::for_items());
        let own = [it.list.clone(), it.function.clone()];
        let is_entry = it.only_entry() == Some(state);
        let called = it.cycle.states.iter().filter(|other| is_entry || **other == state);
        called.map(|other| &self.names[other]).chain(&own).for_each(|name| namer.reserve(name));
        let param = |var: &Var| {
            let name = function.locals[*var].name.as_deref().unwrap_or("value");
            self.param(state, *var, namer.fresh(snake_case(name)))
        };
        function.params.iter().map(param).gather()
    }

    /// The type of the steps, and the function that takes them.
    pub fn loop_items(&self, it: &Loop) -> Function {
        let Loop { cycle, function, step, next, list, variants } = it;
        let (result, lifetime) = (self.result_of(it), quote!('a));
        let (mut definitions, mut arms) = (Vec::new(), Vec::new());
        if cycle.returns && result == Ty::UNIT {
            definitions.push(quote!(Done));
            arms.push(quote!(#step::Done => return));
        } else if cycle.returns && result != Ty::NEVER {
            let ty = self.types.ty(result);
            let value = if cycle.builds_list { quote!(#list.finish(result)) } else { quote!(result) };
            definitions.push(quote!(Done(#ty)));
            arms.push(quote!(#step::Done(result) => return #value));
        }
        let more = self.extra_arguments(it, quote!(&mut #list));
        for state in &cycle.states {
            let (callee, variant) = (&self.names[state], &variants[state]);
            let params = self.state_params(it, *state);
            let types = params.iter().map(|param| param.written_type(Some(&lifetime)));
            definitions.push(if params.is_empty() {
                quote!(#variant)
            } else {
                quote!(#variant(#(#types),*))
            });
            let names: Vec<&Ident> = params.iter().map(|param| &param.name).gather();
            let pattern = it.variant(variant, &names);
            arms.push(quote!(#pattern => #callee(#(#names,)* #(#more),*)));
        }
        let generics = self.steps_borrow(it).then(|| quote!(<#lifetime>));
        let docs = [format!("A tail call that `{function}` is to make, or its result.")];
        let definition = documented(&docs, quote!(pub enum #step #generics { #(#definitions),* }));

        let (mut start, name) = (None, next.clone());
        let mut params =
            vec![Param { name, is_mutable: true, is_borrowed: false, ty: self.step_type(it, quote!('_)) }];
        if let Some(entry) = it.only_entry() {
            params = self.state_params(it, entry);
            let arguments: Vec<Code> = params.iter().map(|param| Code::atom(&param.name)).gather();
            let first = self.step(it, entry, &arguments, None);
            start = Some(quote!(let mut #next = #first;));
        }
        let names = params.iter().map(|param| &param.name).gather();
        let check = self.stack_check(&cycle.entries, cycle.states[0], function, names);
        let list = cycle.builds_list.then(|| quote!(let mut #list = ListBuilder::new();));
        let question = cycle.propagates.then(|| quote!(?));
        let body = quote!(#check #start #list loop { #next = match #next #question { #(#arms,)* }; });
        let item = self.item(cycle.states[0], function, &params, None, body);
        let docs = ["Makes tail calls in turn, so that they take no stack.".to_owned()];
        let item = documented(&docs, item);
        Function::new(function, cycle.states.clone(), quote!(#definition #item))
    }
}
