//! Writes the items for a group of functions: its signature, attributes and comments.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::analysis::groups::Group;
use super::analysis::leaves::Lending;
use super::analysis::recursion::always_recurses;
use super::body;
use super::code::Code;
use super::cycles::Loop;
use super::names::ident;
use super::split::Cut;
use super::tree;
use super::types::{MOST_ARGUMENTS, RustTypes};
use super::{Emitter, Function, Scale};
use crate::collections::{Fill, FxHashSet, Gather};
use crate::ir::{EntryKind, FunctionId, Role, Ty, Type, Var};

/// Inlining a function in more places than this costs too much time in the build.
const MOST_INLINED_CALLS: usize = 300;
/// How many statements all the copies of a function may have together.
const INLINED_SIZE: usize = 150;

/// The most statements of a function that other units can inline: if it has one caller, and if it has more.
const MOVED_ACROSS: usize = 40;
const COPIED_ACROSS: usize = 12;

/// The base cases of a walk over a tree, which are inlined in its callers.
pub struct BaseCases {
    pub function: tree::Function,
    /// The name of the function that has all the cases.
    pub inner: Ident,
    /// The same cases under another name, for the calls that lend to them.
    pub lending: Option<(Ident, Lending)>,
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

impl Emitter<'_> {
    pub fn group(&self, group: &Group) -> Function {
        let (head, name) = (group.head, &self.names[&group.head]);
        if let Some(cases) = self.base_cases.get(&head) {
            let inlined = |name, lent, docs: &[String]| {
                let (params, body) = body::write(self, group, Some(cases), lent);
                let item = self.item(head, name, &params, None, body);
                documented(docs, quote!(#[inline(always)] #item))
            };
            let outer = inlined(name, &[], &self.docs(head));
            let docs = [format!("`{name}`, for the callers that go on using its arguments.")];
            let lent = cases.lending.as_ref().map(|(name, lending)| inlined(name, &lending.params, &docs));
            let docs = [format!("All of `{name}`, for the cases that its callers do not settle themselves.")];
            let inner = documented(&docs, self.code(group, &cases.inner));
            return Function::new(name, vec![head], quote!(#outer #lent #inner));
        }
        let mut docs = self.docs(head);
        for member in
            group.members[1..].iter().filter(|it| self.program.functions[**it].origin.binder.is_some())
        {
            docs.put_all([String::new(), format!("It includes `{}`:", self.names[member])]);
            docs.put_all(self.docs(*member));
        }
        let never_returns = always_recurses(self.program, head, &self.functions[&head].body);
        let allow = never_returns.then(|| quote!(#[allow(unconditional_recursion)]));
        let item = self.code(group, name);
        Function::new(name, group.members.clone(), documented(&docs, quote!(#allow #item)))
    }

    /// The function that has the code of a group.
    fn code(&self, group: &Group, name: &Ident) -> TokenStream {
        let ((params, body), cycle) = (body::write(self, group, None, &[]), self.loop_of(group.head));
        // A state is only called by its loop, which has checked.
        let entries = if cycle.is_some_and(|it| it.is_state(group.head)) { &[] } else { &group.members[..1] };
        let check = self.stack_check(entries, group.head, name, params.iter().map(|it| &it.name).gather());
        let (inlining, item) =
            (self.inlining(group), self.item(group.head, name, &params, cycle, quote!(#check #body)));
        quote!(#inlining #item)
    }

    /// What lets the function `name` go on where there is room, if recursion can come back to one of its `entries`.
    pub fn stack_check(
        &self,
        entries: &[FunctionId],
        id: FunctionId,
        name: &Ident,
        params: Vec<&Ident>,
    ) -> TokenStream {
        if !self.is_library() || !entries.iter().any(|entry| self.recursion.reentered.contains(entry)) {
            return quote!();
        }
        let host = self.hosted.contains(&id).then(|| ident("host"));
        let arguments = params.into_iter().chain(&host);
        quote!(if rt::stack_is_low() { return rt::grow_stack(move || #name(#(#arguments),*)); })
    }

    /// A function that gives what `id` does, or else a step of a `cycle`.
    pub fn item(
        &self,
        id: FunctionId,
        name: &Ident,
        params: &[Param],
        cycle: Option<&Loop>,
        body: impl ToTokens,
    ) -> TokenStream {
        // A jump can put one borrowed parameter in the place of another, so then they share a lifetime.
        let borrowed = || params.iter().filter(|param| param.is_borrowed);
        let is_swapped = borrowed().count() > 1 && borrowed().any(|param| param.is_mutable);
        let is_lent = borrowed().count() > 0 && cycle.is_some_and(|cycle| self.steps_borrow(cycle));
        let lifetime = (is_swapped || is_lent).then(|| quote!('a));
        let result = match (cycle, self.functions[&id].result) {
            (Some(cycle), _) => {
                Some(self.step_type(cycle, if is_lent { quote!('a) } else { quote!('static) }))
            }
            (None, Ty::UNIT) => None,
            (None, Ty::NEVER) => Some(quote!(!)),
            (None, ty) => Some(self.types.ty(ty)),
        };
        self.lints.borrow_mut().note(params.len(), params.iter().map(|param| &param.ty).chain(&result));
        let generics = lifetime.as_ref().map(|lifetime| quote!(<#lifetime>));
        let patterns = params.iter().map(Param::pattern);
        let types = params.iter().map(|param| param.written_type(lifetime.as_ref()));
        let host = self.hosted.contains(&id).then(|| quote!(host: &impl Host));
        let result = result.map(|ty| quote!(-> #ty));
        quote!(fn #name #generics(#(#patterns: #types,)* #host) #result { #body })
    }

    /// Overrules LLVM where it is known to choose badly, and lets it inline across the units of a large program.
    fn inlining(&self, group: &Group) -> Option<TokenStream> {
        let (id, is_large) = (group.head, self.scale == Scale::Large);
        if let Some(it) = self.loop_of(id).filter(|it| it.is_state(id)) {
            return if it.cycle.is_fused {
                is_large.then(|| quote!(#[inline]))
            } else {
                Some(quote!(#[inline(never)]))
            };
        }
        let (function, calls) = (&self.functions[&id], self.recursion.call_count(id));
        if self.pieces.get(&id).is_some_and(|piece| piece.cut == Cut::ForRustc)
            || calls > MOST_INLINED_CALLS
            || self.recursion.is_one_of_many_steps(id)
        {
            return Some(quote!(#[inline(never)]));
        }
        // A result of more than two words goes through memory, where the caller often waits for it.
        let size = self.size(group);
        let is_wide = self.types.layouts[function.result].words > 2;
        // So does the host's loop that resumes a continuation: it made `iter` three times as slow.
        let mut entries = self.program.entries[1..].iter().zip(&self.program.entry_kinds);
        let resumes = entries.any(|(entry, kind)| *entry == id && matches!(kind, EntryKind::Apply(_)));
        if is_wide && resumes && calls == 0 && size <= MOVED_ACROSS {
            return Some(quote!(#[inline(always)]));
        }
        let is_worth_it = is_wide
            && calls > 1
            && group.members.len() == 1
            && self.loop_of(id).is_none()
            && size * calls <= INLINED_SIZE;
        if is_worth_it && function.body.all_callees().next().is_none() {
            return Some(quote!(#[inline(always)]));
        }
        let largest = if self.recursion.only_caller(id).is_some() { MOVED_ACROSS } else { COPIED_ACROSS };
        (self.repeated.contains(&id) && size <= largest).then(|| quote!(#[inline]))
    }

    /// In statements.
    pub fn size(&self, group: &Group) -> usize {
        group.members.iter().map(|member| self.functions[member].body.size()).sum()
    }

    fn docs(&self, id: FunctionId) -> Vec<String> {
        let origin = &self.program.functions[id].origin;
        let signature = origin.binder.map(|binder| format!("`{}`", self.signatures[&binder]));
        let place = origin.span.map(|span| {
            let (file, line) = (&self.sources.files[span.file].name, self.sources.position(span).line);
            let file = file.rsplit(['/', '\\']).next().unwrap_or(file);
            if span.in_prelude() { "from the prelude".to_owned() } else { format!("from {file}:{line}") }
        });
        let phrases: Vec<String> = place.into_iter().chain(origin.notes.iter().cloned()).gather();
        let text = phrases.join(", ").replace(char::is_control, " ");
        let sentence =
            text.split_at_checked(1).map(|(first, rest)| format!("{}{rest}.", first.to_uppercase()));
        let docs: Vec<String> = signature.into_iter().chain(sentence).gather();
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
        let ty = self.type_of(id, var);
        Param { name, ty, is_mutable: false, is_borrowed: self.borrowing.usage(id, var).is_borrowed }
    }

    pub fn type_of(&self, id: FunctionId, var: Var) -> TokenStream {
        let ty = self.functions[&id].locals[var].ty;
        match self.program.types[ty] {
            Type::Cell(item) if self.borrowing.is_local(id, var) => {
                let item = self.types.ty(item);
                quote!(rt::Local<#item>)
            }
            _ => self.types.ty(ty),
        }
    }

    /// A call of `callee` under this `name`.
    pub fn call(&self, caller: FunctionId, callee: FunctionId, name: &Ident, arguments: &[Code]) -> Code {
        let host = self.hosted.contains(&callee).then(|| Code::atom(quote!(host)));
        let (name, arguments) = match self.loop_of(callee) {
            Some(it) if it.only_entry().is_some() => (&it.function, arguments.to_vec()),
            Some(it) => (&it.function, vec![self.step(it, callee, arguments, None)]),
            None => (name, arguments.to_vec()),
        };
        let arguments = arguments.iter().chain(&host);
        let call = quote!(#name(#(#arguments),*));
        let keeps_frame = self.recursion.linear.contains(&caller)
            && self.recursion.is_recursive_call(caller, callee)
            && self.functions[&callee].result != Ty::NEVER;
        Code::atom(if keeps_frame { quote!(rt::keep_frame(#call)) } else { call })
    }

    /// The functions that the body of a group calls.
    pub fn mentioned_by(&self, group: &Group) -> FxHashSet<String> {
        let bodies = || group.members.iter().map(|member| &self.functions[member].body);
        let leaves = |target: &FunctionId| !group.members.contains(target);
        let jumps = bodies().flat_map(|body| body.all_jumps()).filter(leaves);
        let callees: Vec<FunctionId> = bodies().flat_map(|body| body.all_callees()).chain(jumps).gather();
        let loops = callees.iter().filter_map(|&callee| Some(&self.loop_of(callee)?.function));
        let inner = self.base_cases.get(&group.head).map(|cases| &cases.inner);
        let own = self.is_library().then(|| &self.names[&group.head]);
        let names = callees.iter().map(|callee| &self.names[callee]);
        let lent =
            callees.iter().filter_map(|callee| Some(&self.base_cases.get(callee)?.lending.as_ref()?.0));
        names.chain(lent).chain(loops).chain(inner).chain(own).map(Ident::to_string).gather()
    }
}

/// The lints of clippy's that the signatures so far would draw.
#[derive(Default)]
pub struct Lints {
    has_many_arguments: bool,
    has_complex_types: bool,
}

impl Lints {
    pub fn note<'t>(&mut self, arguments: usize, mut types: impl Iterator<Item = &'t TokenStream>) {
        self.has_many_arguments |= arguments > MOST_ARGUMENTS;
        self.has_complex_types = self.has_complex_types || types.any(RustTypes::is_complex);
    }

    /// The attribute for the whole file.
    pub fn allowed(&self) -> Option<TokenStream> {
        let many = self.has_many_arguments.then(|| quote!(clippy::too_many_arguments));
        let lints = Vec::from_iter(
            many.into_iter().chain(self.has_complex_types.then(|| quote!(clippy::type_complexity))),
        );
        (!lints.is_empty()).then(|| quote!(#![allow(#(#lints),*)]))
    }
}

pub fn documented(lines: &[String], item: TokenStream) -> TokenStream {
    let lines = lines.iter().map(|line| if line.is_empty() { String::new() } else { format!(" {line}") });
    quote!(#(#[doc = #lines])* #item)
}
