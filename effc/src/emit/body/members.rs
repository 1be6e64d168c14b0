//! Puts the members of a group together as one Rust function. A member `f` with a nested member `g` is
//!
//! ```text
//! 'f: loop { let (g's parameters) = 'g: { f's code }; g's code }
//! ```
//!
//! where a tail call of `g` is a `break 'g`, and one of `f` sets its parameters and is a `continue 'f`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use super::bindings::{Mode, Scope};
use super::expressions::Passing;
use super::jumps::Target;
use crate::collections::Gather;
use crate::emit::code::{Code, End, Sequence, tuple};
use crate::emit::functions::{BaseCases, Param};
use crate::emit::names::snake_case;
use crate::emit::tree::Block;
use crate::ir::{CONS, FunctionId, Var};

impl Writer<'_> {
    pub fn whole_group(&mut self) -> (Vec<Param>, Sequence) {
        let (mut params, mut sequence) = self.head(self.group.head);
        if self.group.builds_list && self.emitter.loop_of(self.id).is_some() {
            let item = self.emitter.program.types.fields(self.function.result, CONS)[0];
            let (name, item) = (self.list.clone(), self.emitter.types.ty(item));
            let name = if self.passes_list { name } else { format_ident!("_{name}") };
            params.push(Param {
                name,
                is_mutable: false,
                is_borrowed: false,
                ty: quote!(&mut ListBuilder<#item>),
            });
        } else if self.group.builds_list {
            let list = &self.list;
            sequence.statements.insert(0, quote!(let mut #list = ListBuilder::new();));
        }
        (params, sequence)
    }

    /// The function takes the parameters of `head`, and declares their anchors.
    fn head(&mut self, head: FunctionId) -> (Vec<Param>, Sequence) {
        let (scope, mut params) = self.start(head);
        let mut declarations = Vec::new();
        for (var, Param { name, is_mutable, ty, .. }) in self.function.params.iter().zip(&mut params) {
            if self.emitter.borrowing.usage(head, *var).may_have_anchor {
                let anchor = self.bindings.reserve(&snake_case(&format!("own {name}")), &scope);
                // The parameter is bound again after it, so that it need not outlive the call.
                if self.loops_of_first_pass.anchored.contains(var) {
                    declarations.push(quote!(let mut #anchor: #ty; let mut #name = #name;));
                    *is_mutable = false;
                }
                self.anchors.insert(*var, anchor);
            }
        }
        let mut sequence = self.member(head, scope, Target::Return);
        sequence.statements.splice(0..0, declarations);
        (params, sequence)
    }

    /// Turns to a member. Gives the scope in which it starts, and its parameters.
    fn start(&mut self, id: FunctionId) -> (Scope, Vec<Param>) {
        self.id = id;
        self.function = self.base_cases.map_or(&self.emitter.functions[&id], |cases| &cases.function);
        self.uses = self.function.body.count_uses();
        self.rows = self.find_rows();
        self.recurses = self.calls_back(&self.function.body);
        self.source_names = self.function.locals.values().filter_map(|local| local.name.as_deref()).gather();
        self.scope = Scope::default();
        self.bindings.all_written();
        let vars = self.function.params.iter();
        let param = |var: &Var| {
            let binding = self.bind(*var, self.mode(*var));
            let is_mutable = self.loops_of_first_pass.assigned.contains(&(id, *var));
            let is_borrowed = self.usage(*var).is_borrowed;
            Param {
                is_mutable,
                is_borrowed,
                ..self.emitter.param(id, *var, self.bindings.declared(&binding))
            }
        };
        let params = vars.map(param).gather();
        (std::mem::take(&mut self.scope), params)
    }

    /// The member that has been started, and those nested in it. Falling off the end goes to `exit`.
    fn member(&mut self, id: FunctionId, scope: Scope, exit: Target) -> Sequence {
        let is_loop = self.loops_of_first_pass.heads.contains(&id);
        let exit = if is_loop { Target::Loop(id) } else { exit };
        let children = self.group.children.get(&id).map_or(&[][..], Vec::as_slice);
        let exit_before = |child: usize| children.get(child).map_or(exit, |next| Target::Member(*next));
        // A jump back assigns to the parameters, so nothing on the way may shadow them.
        let may_loop = !children.is_empty() || self.function.body.all_jumps().any(|target| target == id);
        let reserved = if may_loop { self.bindings.reserve_all(&scope) } else { Vec::new() };
        self.enclosing.push((id, scope.clone()));
        self.scope = scope;
        // A jump does not set a parameter that is never used, so that is dropped before any loop.
        let drops = self.drop_unused_params();
        let mut sequence = self.nested(&self.function.body, exit_before(0), Self::forget_dead);
        for (position, child) in children.iter().enumerate() {
            sequence = self.followed_by(sequence, *child, exit_before(position + 1));
        }
        self.enclosing.pop();
        self.bindings.release(reserved);
        if is_loop {
            let label = self.label_declaration(exit);
            let end = End::Leaves(Code::block(quote!(#label loop { #sequence })));
            sequence = Sequence { statements: Vec::new(), end, length: sequence.length };
        }
        sequence.statements.splice(..0, drops);
        sequence
    }

    fn drop_unused_params(&mut self) -> Vec<TokenStream> {
        let is_unused = |param: &Var| {
            self.mode(*param) == Mode::Owned
                && self.is_heavy(*param)
                && !self.function.body.live.vars.contains(param)
        };
        let unused: Vec<Var> = self.function.params.iter().copied().filter(is_unused).gather();
        let names = unused.into_iter().map(|param| self.bindings.read(&self.scope[param]));
        names.map(|name| quote!(drop(#name);)).gather()
    }

    /// The name that a call uses, which binds a `result` unless it is returned, and how it takes its arguments.
    pub fn callee(&self, callee: FunctionId, result: Option<Var>) -> (&Ident, Vec<Passing>) {
        let mut passing = self.passing(callee);
        let name = match self.emitter.base_cases.get(&callee) {
            Some(cases) if callee == self.id && self.base_cases.is_some() => &cases.inner,
            Some(BaseCases { lending: Some((name, lending)), .. })
                if result.is_some_and(|result| lending.calls.contains(&(self.id, result))) =>
            {
                let ways = self.emitter.functions[&callee].params.iter().zip(&mut passing);
                ways.filter(|(param, _)| lending.params.contains(param))
                    .for_each(|(_, way)| *way = Passing::Borrowed);
                name
            }
            _ => &self.emitter.names[&callee],
        };
        (name, passing)
    }

    /// Whether `block` makes a recursive call other than by a jump.
    pub fn calls_back(&self, block: &Block) -> bool {
        block.all_callees().any(|callee| self.emitter.recursion.is_recursive_call(self.id, callee))
    }

    /// `let (params) = 'child: { before };`, and then the child.
    fn followed_by(&mut self, before: Sequence, child: FunctionId, exit: Target) -> Sequence {
        let value = self.labelled(Target::Member(child), &before);
        let (scope, params) = self.start(child);
        let pattern = tuple(&params.iter().map(Param::pattern).gather::<Vec<_>>());
        let ty = tuple(&params.iter().map(|param| param.written_type(None)).gather::<Vec<_>>());
        let binding = if params.is_empty() { quote!(#value;) } else { quote!(let #pattern: #ty = #value;) };
        let mut sequence = self.member(child, scope, exit);
        sequence.statements.insert(0, binding);
        sequence
    }
}
