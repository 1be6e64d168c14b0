//! Writes the items for a group of functions: signatures, comments, and what a loop over states needs.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use rustc_hash::FxHashSet;

use super::analysis::groups::Group;
use super::analysis::recursion::Recursion;
use super::body::{self, Body, HeldType, Param};
use super::code::Code;
use super::names::{Namer, camel_case, ident, snake_case};
use super::tree::{self, Block};
use super::types::{MOST_ARGUMENTS, RustTypes};
use super::{Emitter, Function};
use crate::ir::{FunctionId, Role, Ty, Var};

/// Inlining a function in more places than this costs too much time in the build.
const MOST_INLINED_CALLS: usize = 300;
/// How many statements all the copies of a function may have together.
const INLINED_SIZE: usize = 150;

/// The base cases of a walk over a tree, which are inlined in its callers.
pub struct Front {
    pub cases: tree::Function,
    /// The name of the function that has all the cases.
    pub inner: Ident,
}

/// The names for a group that has several states.
pub struct Machine {
    function: Ident,
    state: Ident,
    variants: Vec<Ident>,
}

impl Machine {
    pub fn new(states: &[&Ident], namer: &mut Namer) -> Machine {
        // What the names have in common, such as the handlers that they are specialised for, is left out.
        let names: Vec<String> = states.iter().map(ToString::to_string).collect();
        let mut endings = names[0].match_indices('_').map(|(start, _)| &names[0][start..]);
        let shared = endings.find(|ending| names.iter().all(|name| name.ends_with(ending)));
        let short = |name: &String| camel_case(&name[..name.len() - shared.map_or(0, str::len)]);
        let mut variants = Namer::default();
        Machine {
            function: namer.fresh(snake_case(&format!("{}_loop", states[0]))),
            state: namer.fresh("Next".to_owned()),
            variants: names.iter().map(|name| variants.fresh(short(name))).collect(),
        }
    }
}

/// What a Rust function does for its group.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duty {
    /// It has the group's code.
    Work,
    /// It passes calls on to the function that has.
    Forward,
}

impl Emitter<'_> {
    pub(super) fn group(&self, group: &Group) -> Vec<Function> {
        let Body { params, sequence } = body::write(self, group, None);
        let head = group.states[0];
        if let Some(front) = self.fronts.get(&head) {
            let (name, cases) = (&self.names[&head], body::write(self, group, Some(front)));
            let outer = self.item(group, name, &cases.params, cases.sequence, Duty::Forward);
            let outer = documented(&self.docs(head), quote!(#[inline(always)] #outer));
            let docs = [format!("All of `{name}`, for the cases that its callers do not settle themselves.")];
            let inner = documented(&docs, self.item(group, &front.inner, &params, sequence, Duty::Work));
            return vec![Function::new(name, vec![head], quote!(#outer #inner))];
        }
        let Some(machine) = self.machines.get(&head) else {
            let mut docs = self.docs(head);
            for member in group.members.iter().filter(|member| **member != head) {
                docs.extend([String::new(), format!("It includes `{}`:", self.names[member])]);
                docs.extend(self.docs(*member));
            }
            let never_returns = Recursion::always_recurses(self.program, head, &self.functions[&head].body);
            let allow = never_returns.then(|| quote!(#[allow(unconditional_recursion)]));
            let item = self.item(group, &self.names[&head], &params, sequence, Duty::Work);
            let mut sources = group.members.clone();
            sources.sort_by_key(|member| *member != head);
            return vec![Function::new(&self.names[&head], sources, documented(&docs, quote!(#allow #item)))];
        };

        let mut functions: Vec<Function> =
            group.entries.iter().map(|entry| self.wrapper(group, machine, *entry)).collect();
        let members: Vec<String> =
            group.members.iter().map(|member| format!("`{}`", self.names[member])).collect();
        let docs = [format!("The tail calls between {}, as one loop.", members.join(", "))];
        let item = documented(&docs, self.item(group, &machine.function, &params, sequence, Duty::Work));
        let states = self.state_definition(group, machine);
        functions.push(Function::new(&machine.function, group.members.clone(), quote!(#states #item)));
        functions
    }

    /// A function that starts a loop in the state for `entry`.
    fn wrapper(&self, group: &Group, machine: &Machine, entry: FunctionId) -> Function {
        let function = &self.functions[&entry];
        let mut namer = Namer::for_items();
        namer.fresh(machine.function.to_string());
        let param = |var: &Var| {
            let name = namer.fresh(snake_case(function.locals[*var].name.as_deref().unwrap_or("value")));
            Param { name, is_mutable: false, ty: self.held_type(entry, *var) }
        };
        let params: Vec<Param> = function.params.iter().map(param).collect();
        let state = self.state(group, entry, &params.iter().map(Param::pattern).collect::<Vec<_>>());
        let (name, run, host) =
            (&self.names[&entry], &machine.function, self.hosted.contains(&entry).then(|| quote!(, host)));
        let item = self.item(group, name, &params, quote!(#run(#state #host)), Duty::Forward);
        Function::new(name, vec![entry], documented(&self.docs(entry), item))
    }

    fn item(
        &self,
        group: &Group,
        name: &Ident,
        params: &[Param],
        body: impl ToTokens,
        duty: Duty,
    ) -> TokenStream {
        let result = match self.functions[&group.members[0]].result {
            Ty::UNIT => None,
            Ty::NEVER => Some(quote!(!)),
            ty => Some(self.types.ty(ty)),
        };
        let allow = allowed_lints(params, result.as_ref());
        let recurses =
            duty == Duty::Work && group.entries.iter().any(|entry| self.recursion.is_reentered(*entry));
        let host = self.hosted.contains(&group.members[0]).then(|| ident("host"));
        let check = (self.is_library() && recurses).then(|| {
            let arguments = params.iter().map(|param| &param.name).chain(&host);
            quote!(if rt::stack_is_low() { return rt::grow_stack(move || #name(#(#arguments),*)); })
        });
        let (generics, params) = signature(params);
        let result = result.map(|ty| quote!(-> #ty));
        let params = params.into_iter().chain(host.iter().map(|host| quote!(#host: &impl Host)));
        let inlining = if duty == Duty::Work { self.inlining(group) } else { None };
        quote!(#allow #inlining fn #name #generics(#(#params),*) #result { #check #body })
    }

    /// Overrules LLVM where it is known to choose badly.
    fn inlining(&self, group: &Group) -> Option<TokenStream> {
        let [id] = group.members[..] else { return None };
        let (function, calls) = (&self.functions[&id], self.recursion.call_count(id));

        if self.pieces.contains_key(&id)
            || calls > MOST_INLINED_CALLS
            || self.recursion.is_one_of_many_steps(id)
        {
            return Some(quote!(#[inline(never)]));
        }
        // A result of more than two words goes through memory, where the caller often waits for it.
        let is_worth_it = self.types.layouts[function.result].words > 2
            && calls > 1
            && function.body.size() * calls <= INLINED_SIZE;
        (is_worth_it && !function.body.has_calls()).then(|| quote!(#[inline(always)]))
    }

    fn docs(&self, id: FunctionId) -> Vec<String> {
        let origin = &self.program.functions[id].origin;
        let signature = origin.binder.map(|binder| format!("`{}`", self.signatures[&binder]));
        let place = origin.span.map(|span| {
            let (file, line) = (&self.sources.files[span.file].name, self.sources.position(span).line);
            let file = file.rsplit(['/', '\\']).next().unwrap_or(file);
            if span.in_prelude() { "from the prelude".to_owned() } else { format!("from {file}:{line}") }
        });
        let sentence = |text: &String| {
            let mut characters =
                text.chars().map(|character| if character.is_control() { ' ' } else { character });
            let first = characters.next()?.to_ascii_uppercase();
            Some(format!("{first}{}.", characters.collect::<String>()))
        };
        let sentences = place.iter().chain(&origin.notes).filter_map(sentence);
        let docs: Vec<String> = signature.into_iter().chain(sentences).collect();
        match &docs[..] {
            [] if self.program.top_level() == id => vec!["The top-level phrases.".to_owned()],
            [] if origin.role == Role::Dispatch => {
                vec!["Runs the code that a closure or a frame stands for.".to_owned()]
            }
            [] => vec!["Generated by the compiler.".to_owned()],
            _ => docs,
        }
    }

    pub(super) fn held_type(&self, id: FunctionId, var: Var) -> HeldType {
        let ty = self.types.ty(self.functions[&id].locals[var].ty);
        HeldType { ty, is_borrowed: self.borrowing.usage(id, var).is_lent }
    }

    /// A call of `callee` under this `name`.
    pub(super) fn call(
        &self,
        caller: FunctionId,
        callee: FunctionId,
        name: &Ident,
        arguments: &[Code],
    ) -> Code {
        let host = self.hosted.contains(&callee).then(|| Code::atom(quote!(host)));
        let arguments = arguments.iter().chain(&host);
        let call = quote!(#name(#(#arguments),*));
        let keeps_frame = self.linearly_recursive.contains(&caller)
            && self.recursion.is_recursive_call(caller, callee)
            && self.functions[&callee].result != Ty::NEVER;
        Code::atom(if keeps_frame { quote!(rt::keep_frame(#call)) } else { call })
    }

    /// The functions that the body of a group calls.
    pub(super) fn mentioned_by(&self, group: &Group) -> FxHashSet<String> {
        let blocks = group.members.iter().flat_map(|member| self.functions[member].body.all());
        let own = self
            .machines
            .get(&group.states[0])
            .map_or(&self.names[&group.states[0]], |machine| &machine.function);
        let callees = blocks.flat_map(Block::callees).map(|callee| &self.names[&callee]);
        let inner = self.fronts.get(&group.states[0]).map(|front| &front.inner);
        callees.chain(inner).chain(self.is_library().then_some(own)).map(Ident::to_string).collect()
    }

    /// The expression or the pattern for a state of a group's loop.
    pub(super) fn state(&self, group: &Group, state: FunctionId, fields: &[impl ToTokens]) -> TokenStream {
        let machine = &self.machines[&group.states[0]];
        let (name, variant) =
            (&machine.state, &machine.variants[group.states.partition_point(|other| *other < state)]);
        if fields.is_empty() { quote!(#name::#variant) } else { quote!(#name::#variant(#(#fields),*)) }
    }

    fn state_borrows(&self, group: &Group) -> bool {
        let borrows = |id: &FunctionId| {
            self.functions[id].params.iter().any(|var| self.borrowing.usage(*id, *var).is_lent)
        };
        group.states.iter().any(borrows)
    }

    pub(super) fn state_type(&self, group: &Group) -> TokenStream {
        let (name, lifetime) =
            (&self.machines[&group.states[0]].state, self.state_borrows(group).then(|| quote!(<'_>)));
        quote!(#name #lifetime)
    }

    fn state_definition(&self, group: &Group, machine: &Machine) -> TokenStream {
        let lifetime = quote!('a);
        let variants = group.states.iter().zip(&machine.variants).map(|(state, name)| {
            let params = &self.functions[state].params;
            let fields = params.iter().map(|param| self.held_type(*state, *param).written(Some(&lifetime)));
            if params.is_empty() { quote!(#name) } else { quote!(#name(#(#fields),*)) }
        });
        let (name, generics) = (&machine.state, self.state_borrows(group).then(|| quote!(<#lifetime>)));
        let docs = [format!("A call that `{}` is about to make.", machine.function)];
        documented(&docs, quote!(pub enum #name #generics { #(#variants),* }))
    }
}

fn allowed_lints(params: &[Param], result: Option<&TokenStream>) -> Option<TokenStream> {
    let mut lints = Vec::new();
    if params.len() > MOST_ARGUMENTS {
        lints.push(quote!(clippy::too_many_arguments));
    }
    if params.iter().map(|param| &param.ty.ty).chain(result).any(RustTypes::is_complex) {
        lints.push(quote!(clippy::type_complexity));
    }
    (!lints.is_empty()).then(|| quote!(#[allow(#(#lints),*)]))
}

/// The generics and the parameters. A jump can put one borrowed parameter in the place of another,
/// so then they share a lifetime.
fn signature(params: &[Param]) -> (Option<TokenStream>, Vec<TokenStream>) {
    let borrowed = || params.iter().filter(|param| param.ty.is_borrowed);
    let lifetime = (borrowed().count() > 1 && borrowed().any(|param| param.is_mutable)).then(|| quote!('a));
    let declare = |param: &Param| {
        let (pattern, ty) = (param.pattern(), param.ty.written(lifetime.as_ref()));
        quote!(#pattern: #ty)
    };
    (lifetime.as_ref().map(|lifetime| quote!(<#lifetime>)), params.iter().map(declare).collect())
}

fn documented(lines: &[String], item: TokenStream) -> TokenStream {
    let lines = lines.iter().map(|line| if line.is_empty() { String::new() } else { format!(" {line}") });
    quote!(#(#[doc = #lines])* #item)
}
