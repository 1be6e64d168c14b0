//! Writes the items for a group of functions: signatures, comments, and what a loop over states needs.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use rustc_hash::FxHashSet;

use super::analysis::groups::Group;
use super::analysis::recursion::always_recurses;
use super::body;
use super::code::Code;
use super::names::{Namer, camel_case, ident, snake_case};
use super::tree;
use super::types::{MOST_ARGUMENTS, RustTypes};
use super::{Emitter, Function};
use crate::ir::{FunctionId, Role, Ty, Var};

/// Inlining a function in more places than this costs too much time in the build.
const MOST_INLINED_CALLS: usize = 300;
/// How many statements all the copies of a function may have together.
const INLINED_SIZE: usize = 150;

/// The base cases of a walk over a tree, which are inlined in its callers.
pub struct BaseCases {
    pub function: tree::Function,
    /// The name of the function that has all the cases.
    pub inner: Ident,
}

/// A parameter of a Rust function, of a member of a group, or of a join point.
pub struct Param {
    pub name: Ident,
    pub is_mutable: bool,
    pub is_borrowed: bool,
    /// Without the reference, if it is borrowed.
    pub ty: TokenStream,
}

impl Param {
    pub fn pattern(&self) -> TokenStream {
        let (mutable, name) = (self.is_mutable.then(|| quote!(mut)), &self.name);
        quote!(#mutable #name)
    }

    pub fn written_type(&self, lifetime: Option<&TokenStream>) -> TokenStream {
        let ty = &self.ty;
        if self.is_borrowed { quote!(&#lifetime #ty) } else { ty.clone() }
    }
}

/// The names for a group that has several states, and so is a state machine.
pub struct Machine {
    function: Ident,
    state: Ident,
    variants: Vec<Ident>,
}

impl Machine {
    pub fn new<'a>(states: impl Iterator<Item = &'a Ident>, namer: &mut Namer) -> Machine {
        // What the names have in common, such as the handlers that they are specialised for, is left out.
        let names: Vec<String> = states.map(Ident::to_string).collect();
        let mut endings = names[0].match_indices('_').map(|(start, _)| &names[0][start..]);
        let shared = endings.find(|ending| names.iter().all(|name| name.ends_with(ending)));
        let short = |name: &String| camel_case(&name[..name.len() - shared.map_or(0, str::len)]);
        let mut variants = Namer::default();
        Machine {
            function: namer.fresh(snake_case(&format!("{}_loop", names[0]))),
            state: namer.fresh("Next".to_owned()),
            variants: names.iter().map(|name| variants.fresh(short(name))).collect(),
        }
    }
}

impl Emitter<'_> {
    pub fn group(&self, group: &Group) -> Vec<Function> {
        let head = group.states[0];
        if let Some(cases) = self.base_cases.get(&head) {
            let (name, (params, body)) = (&self.names[&head], body::write(self, group, Some(cases)));
            let outer = self.item(group, name, &params, body);
            let docs = [format!("All of `{name}`, for the cases that its callers do not settle themselves.")];
            let outer = documented(&self.docs(head), quote!(#[inline(always)] #outer));
            let inner = documented(&docs, self.code(group, &cases.inner));
            return vec![Function::new(name, vec![head], quote!(#outer #inner))];
        }
        let Some(machine) = self.machines.get(&head) else {
            let mut docs = self.docs(head);
            for member in group.members.iter().filter(|member| **member != head) {
                docs.extend([String::new(), format!("It includes `{}`:", self.names[member])]);
                docs.extend(self.docs(*member));
            }
            let never_returns = always_recurses(self.program, head, &self.functions[&head].body);
            let allow = never_returns.then(|| quote!(#[allow(unconditional_recursion)]));
            let item = self.code(group, &self.names[&head]);
            let mut sources = group.members.clone();
            sources.sort_by_key(|member| *member != head);
            return vec![Function::new(&self.names[&head], sources, documented(&docs, quote!(#allow #item)))];
        };

        let mut functions: Vec<Function> =
            group.entries.iter().map(|entry| self.wrapper(group, machine, *entry)).collect();
        let members: Vec<String> =
            group.members.iter().map(|member| format!("`{}`", self.names[member])).collect();
        let docs = [format!("The tail calls between {}, as one loop.", members.join(", "))];
        let item = documented(&docs, self.code(group, &machine.function));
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
            self.param(entry, *var, name)
        };
        let params: Vec<Param> = function.params.iter().map(param).collect();
        let state = self.state(group, entry, &params.iter().map(Param::pattern).collect::<Vec<_>>());
        let (name, run, host) =
            (&self.names[&entry], &machine.function, self.hosted.contains(&entry).then(|| quote!(, host)));
        let item = self.item(group, name, &params, quote!(#run(#state #host)));
        Function::new(name, vec![entry], documented(&self.docs(entry), item))
    }

    /// The function that has the code of a group.
    fn code(&self, group: &Group, name: &Ident) -> TokenStream {
        let (params, body) = body::write(self, group, None);
        let recurses = group.entries.iter().any(|entry| self.recursion.reentered.contains(entry));
        let check = (self.is_library() && recurses).then(|| {
            let host = self.hosted.contains(&group.members[0]).then(|| ident("host"));
            let arguments = params.iter().map(|param| &param.name).chain(&host);
            quote!(if rt::stack_is_low() { return rt::grow_stack(move || #name(#(#arguments),*)); })
        });
        let (inlining, item) = (self.inlining(group), self.item(group, name, &params, quote!(#check #body)));
        quote!(#inlining #item)
    }

    fn item(&self, group: &Group, name: &Ident, params: &[Param], body: impl ToTokens) -> TokenStream {
        let result = match self.functions[&group.members[0]].result {
            Ty::UNIT => None,
            Ty::NEVER => Some(quote!(!)),
            ty => Some(self.types.ty(ty)),
        };
        let allow = allowed_lints(params, result.as_ref());
        // A jump can put one borrowed parameter in the place of another, so then they share a lifetime.
        let borrowed = || params.iter().filter(|param| param.is_borrowed);
        let lifetime =
            (borrowed().count() > 1 && borrowed().any(|param| param.is_mutable)).then(|| quote!('a));
        let generics = lifetime.as_ref().map(|lifetime| quote!(<#lifetime>));
        let patterns = params.iter().map(Param::pattern);
        let types = params.iter().map(|param| param.written_type(lifetime.as_ref()));
        let host = self.hosted.contains(&group.members[0]).then(|| quote!(host: &impl Host));
        let result = result.map(|ty| quote!(-> #ty));
        quote!(#allow fn #name #generics(#(#patterns: #types,)* #host) #result { #body })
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
        (is_worth_it && function.body.all_callees().next().is_none()).then(|| quote!(#[inline(always)]))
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

    pub fn param(&self, id: FunctionId, var: Var, name: Ident) -> Param {
        let ty = self.types.ty(self.functions[&id].locals[var].ty);
        Param { name, ty, is_mutable: false, is_borrowed: self.borrowing.usage(id, var).is_borrowed }
    }

    /// A call of `callee` under this `name`.
    pub fn call(&self, caller: FunctionId, callee: FunctionId, name: &Ident, arguments: &[Code]) -> Code {
        let host = self.hosted.contains(&callee).then(|| Code::atom(quote!(host)));
        let arguments = arguments.iter().chain(&host);
        let call = quote!(#name(#(#arguments),*));
        let keeps_frame = self.recursion.linear.contains(&caller)
            && self.recursion.is_recursive_call(caller, callee)
            && self.functions[&callee].result != Ty::NEVER;
        Code::atom(if keeps_frame { quote!(rt::keep_frame(#call)) } else { call })
    }

    /// The functions that the body of a group calls.
    pub fn mentioned_by(&self, group: &Group) -> FxHashSet<String> {
        let head = &group.states[0];
        let own = self.machines.get(head).map_or(&self.names[head], |machine| &machine.function);
        let callees = group.members.iter().flat_map(|member| self.functions[member].body.all_callees());
        let callees = callees.map(|callee| &self.names[&callee]);
        let inner = self.base_cases.get(head).map(|cases| &cases.inner);
        callees.chain(inner).chain(self.is_library().then_some(own)).map(Ident::to_string).collect()
    }

    /// The expression or the pattern for a state of a group's loop.
    pub fn state(&self, group: &Group, state: FunctionId, fields: &[impl ToTokens]) -> TokenStream {
        let machine = &self.machines[&group.states[0]];
        let (name, variant) =
            (&machine.state, &machine.variants[group.states.partition_point(|other| *other < state)]);
        if fields.is_empty() { quote!(#name::#variant) } else { quote!(#name::#variant(#(#fields),*)) }
    }

    fn state_borrows(&self, group: &Group) -> bool {
        let borrows = |id: &FunctionId| {
            self.functions[id].params.iter().any(|var| self.borrowing.usage(*id, *var).is_borrowed)
        };
        group.states.iter().any(borrows)
    }

    pub fn state_type(&self, group: &Group) -> TokenStream {
        let (name, lifetime) =
            (&self.machines[&group.states[0]].state, self.state_borrows(group).then(|| quote!(<'_>)));
        quote!(#name #lifetime)
    }

    fn state_definition(&self, group: &Group, machine: &Machine) -> TokenStream {
        let lifetime = quote!('a);
        let variants = group.states.iter().zip(&machine.variants).map(|(state, name)| {
            let params = &self.functions[state].params;
            let fields = params
                .iter()
                .map(|param| self.param(*state, *param, name.clone()).written_type(Some(&lifetime)));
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
    if params.iter().map(|param| &param.ty).chain(result).any(RustTypes::is_complex) {
        lints.push(quote!(clippy::type_complexity));
    }
    (!lints.is_empty()).then(|| quote!(#[allow(#(#lints),*)]))
}

fn documented(lines: &[String], item: TokenStream) -> TokenStream {
    let lines = lines.iter().map(|line| if line.is_empty() { String::new() } else { format!(" {line}") });
    quote!(#(#[doc = #lines])* #item)
}
