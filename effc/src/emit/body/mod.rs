//! Writes the body of a group of functions, moving each value at its last use.
//!
//! A body is written twice. Which variables the Rust really reads or assigns is only known
//! afterwards, so the first pass finds that out and the second declares them to match. Nothing that
//! decides which bindings are made may differ between the passes.

mod bindings;
mod control;
mod expressions;
mod jumps;
mod ownership;
mod primitives;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use rustc_hash::{FxHashMap, FxHashSet};
use syn::Lifetime;

use self::bindings::{Bindings, Mode, Scope};
use self::expressions::Pending;
use self::jumps::{Join, Target};
use super::Emitter;
use super::analysis::groups::Group;
use super::code::{Code, End, Sequence, tuple};
use super::functions::Front;
use super::names::{Namer, ident, snake_case};
use super::tree::{self, Action, Block, Live, Statement, Tail};
use crate::ir::{FunctionId, Label, Ty, Var};

/// The Rust for a group, apart from its name and its result type.
pub struct Body {
    pub params: Vec<Param>,
    pub sequence: Sequence,
}

pub struct Param {
    pub name: Ident,
    pub is_mutable: bool,
    pub ty: HeldType,
}

/// The type of a variable, as it is held.
pub struct HeldType {
    pub is_borrowed: bool,
    /// Without the reference, if it is borrowed.
    pub ty: TokenStream,
}

/// What the jumps of a pass have needed.
#[derive(Default)]
struct Loops {
    heads: FxHashSet<FunctionId>,
    assigned: FxHashSet<(FunctionId, Var)>,
    held: FxHashSet<Var>,
}

struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    group: &'a Group,
    front: Option<&'a Front>,
    /// The member that is being written, and how often it uses each variable.
    id: FunctionId,
    function: &'a tree::Function,
    uses: FxHashMap<Var, usize>,
    /// The members that enclose it, and itself, with their parameters.
    enclosing: Vec<(FunctionId, Scope)>,
    joins: FxHashMap<Label, Join>,
    labels: FxHashMap<Target, Lifetime>,
    label_names: Namer,
    /// The state of the outer loop, and the list that is being built.
    state: Ident,
    list: Ident,
    /// For each borrowed parameter that may be given a new value, the variable that would own that.
    holders: FxHashMap<Var, Ident>,

    bindings: Bindings,
    scope: Scope,
    live: Live,
    pending: Vec<Pending>,
    out: Sequence,

    found: Loops,
    known: Loops,
}

/// With `front`, that is written in the place of the group's one member.
pub fn write(emitter: &Emitter, group: &Group, front: Option<&Front>) -> Body {
    let mut first = Writer { front, ..Writer::new(emitter, group, Loops::default(), FxHashSet::default()) };
    first.group_body();
    Writer { front, ..Writer::new(emitter, group, first.found, first.bindings.into_used()) }.group_body()
}

impl<'a> Writer<'a> {
    fn new(emitter: &'a Emitter, group: &'a Group, known: Loops, used: FxHashSet<usize>) -> Self {
        let mut bindings = Bindings::new(emitter.mentioned_by(group), used);
        let mut reserve =
            |needed: bool, name| if needed { bindings.reserve(name, &Scope::default()) } else { ident(name) };
        Writer {
            emitter,
            group,
            front: None,
            id: group.members[0],
            function: &emitter.functions[&group.members[0]],
            uses: FxHashMap::default(),
            enclosing: Vec::new(),
            joins: FxHashMap::default(),
            labels: FxHashMap::default(),
            label_names: Namer::default(),
            state: reserve(group.states.len() > 1, "next"),
            list: reserve(group.builds_list, "front"),
            holders: FxHashMap::default(),
            bindings,
            scope: Scope::default(),
            live: Live::default(),
            pending: Vec::new(),
            out: Sequence::default(),
            found: Loops::default(),
            known,
        }
    }

    fn group_body(&mut self) -> Body {
        let (params, mut sequence) = match self.group.states[..] {
            [head] => {
                let scope = self.bind_params(head);
                let (mut params, declarations) = (self.params(head, &scope), self.declare_holders(&scope));
                let held = self.function.params.iter().map(|param| self.known.held.contains(param));
                params.iter_mut().zip(held).for_each(|(param, is_held)| param.is_mutable &= !is_held);
                let mut sequence = self.member(head, scope, Target::Return);
                sequence.statements.splice(0..0, declarations);
                (params, sequence)
            }
            _ => self.dispatch(),
        };
        if self.group.builds_list {
            let list = &self.list;
            sequence.statements.insert(0, quote!(let mut #list = ListBuilder::new();));
        }
        Body { params, sequence }
    }

    /// A parameter that comes to point into the function's own variable is bound again, so that it
    /// need not outlive the call.
    fn declare_holders(&mut self, scope: &Scope) -> Vec<TokenStream> {
        let mut declarations = Vec::new();
        for param in &self.function.params {
            if self.emitter.borrowing.usage(self.id, *param).may_be_held {
                let (name, ty) =
                    (self.bindings.declared(&scope[*param]), self.emitter.types.ty(self.ty(*param)));
                let holder = self.bindings.reserve(&snake_case(&format!("own {name}")), scope);
                if self.known.held.contains(param) {
                    declarations.push(quote!(let mut #holder: #ty; let mut #name = #name;));
                }
                self.holders.insert(*param, holder);
            }
        }
        declarations
    }

    /// `loop { match state { … } }`
    fn dispatch(&mut self) -> (Vec<Param>, Sequence) {
        let arms = self.group.states.iter().map(|state| {
            let scope = self.bind_params(*state);
            let patterns: Vec<_> = self.params(*state, &scope).iter().map(Param::pattern).collect();
            let pattern = self.emitter.state(self.group, *state, &patterns);
            let body = self.member(*state, scope, Target::Dispatch).to_expression();
            quote!(#pattern => #body,)
        });
        let arms: Vec<TokenStream> = arms.collect();
        let (name, label) = (self.state.clone(), self.label_declaration(Target::Dispatch));
        let end = End::Leaves(Code::block(quote!(#label loop { match #name { #(#arms)* } })));
        let param = Param {
            name,
            is_mutable: true,
            ty: HeldType { is_borrowed: false, ty: self.emitter.state_type(self.group) },
        };
        (vec![param], Sequence { end, ..Sequence::default() })
    }

    /// The scope in which a member starts.
    fn bind_params(&mut self, id: FunctionId) -> Scope {
        self.enter(id);
        self.scope = Scope::default();
        self.bindings.all_written();
        for param in &self.function.params {
            self.bind(*param, self.mode(*param));
        }
        std::mem::take(&mut self.scope)
    }

    fn enter(&mut self, id: FunctionId) {
        (self.id, self.function) =
            (id, self.front.map_or(&self.emitter.functions[&id], |front| &front.cases));
    }

    fn params(&self, id: FunctionId, scope: &Scope) -> Vec<Param> {
        let param = |var: &Var| Param {
            is_mutable: self.known.assigned.contains(&(id, *var)),
            name: self.bindings.declared(&scope[*var]),
            ty: self.emitter.held_type(id, *var),
        };
        self.emitter.functions[&id].params.iter().map(param).collect()
    }

    /// A member, followed by those that are nested in it. Falling off its end goes to `exit`.
    fn member(&mut self, id: FunctionId, scope: Scope, exit: Target) -> Sequence {
        self.enter(id);
        let is_loop = self.known.heads.contains(&id);
        let exit = if is_loop { Target::Loop(id) } else { exit };
        let children = self.group.children.get(&id).map_or(&[][..], Vec::as_slice);
        let exit_before = |child: usize| children.get(child).map_or(exit, |next| Target::Member(*next));
        let jumps_back = |block: &Block| matches!(block.tail, Tail::Continue(target, _) if target == id);
        let may_loop = !children.is_empty() || self.function.body.all().into_iter().any(jumps_back);
        let names = if may_loop { self.bindings.reserve_all(&scope) } else { Vec::new() };
        self.enclosing.push((id, scope.clone()));

        self.scope = scope;
        self.uses = self.function.body.count_uses();
        // A jump does not set a parameter that is never used, so that must not be dropped either.
        let mut sequence = self.nested(&self.function.body, exit_before(0), Self::forget_dead);
        for (position, child) in children.iter().enumerate() {
            let label = self.label_declaration(Target::Member(*child));
            let value = if label.is_some() { quote!(#label { #sequence }) } else { sequence.to_expression() };
            let scope = self.bind_params(*child);
            let params = self.params(*child, &scope);
            let pattern = tuple(&params.iter().map(Param::pattern).collect::<Vec<_>>());
            let ty = tuple(&params.iter().map(|param| param.ty.written(None)).collect::<Vec<_>>());
            sequence = self.member(*child, scope, exit_before(position + 1));
            let binding =
                if params.is_empty() { quote!(#value;) } else { quote!(let #pattern: #ty = #value;) };
            sequence.statements.insert(0, binding);
        }
        self.enclosing.pop();
        self.bindings.release(names);
        if !is_loop {
            return sequence;
        }
        let label = self.label_declaration(exit);
        let end = End::Leaves(Code::block(quote!(#label loop { #sequence })));
        Sequence { statements: Vec::new(), end, length: sequence.length }
    }

    /// Writes a block on its own, starting with what `prologue` writes.
    fn nested(&mut self, block: &'a Block, exit: Target, prologue: impl FnOnce(&mut Self)) -> Sequence {
        let outer = (std::mem::take(&mut self.out), self.scope.clone(), std::mem::take(&mut self.live));
        self.live = block.live.clone();
        prologue(self);
        self.settle(self.scope.variables());
        for statement in &block.statements {
            self.statement(statement);
        }
        self.out.end = self.tail(&block.tail, exit);
        self.flush();
        self.out.length += 1;
        let sequence = std::mem::take(&mut self.out);
        (self.out, self.scope, self.live) = outer;
        self.out.length += sequence.length;
        sequence
    }

    fn statement(&mut self, statement: &'a Statement) {
        if let Action::Join { label, params, body, after } = &statement.action {
            return self.join(*label, params, body, after);
        }
        self.live.vars.extend(statement.action.binds());
        statement.dying.iter().for_each(|var| _ = self.live.vars.remove(var));
        self.live.calls = statement.calls_after;
        match &statement.action {
            Action::Let(var, expr) => {
                let value = self.expr(expr);
                self.define(*var, value, &statement.dying);
            }
            Action::Try(var, result) => {
                let value = self.propagate(*result);
                self.define(*var, value, &statement.dying);
            }
            Action::Unpack(var, parts) => self.unpack(*var, parts),
            Action::Push(item) => {
                let (item, list) = (self.owned(item), self.list.clone());
                self.emit(quote!(#list.push(#item);));
            }
            Action::Join { .. } => unreachable!("a join is written above"),
        }
        self.settle(statement.dying.clone());
    }

    /// Adds a statement, after those that were held back.
    fn emit(&mut self, statement: TokenStream) {
        self.flush();
        self.out.statements.push(statement);
        self.out.length += 1;
    }

    fn ty(&self, var: Var) -> Ty {
        self.function.locals[var].ty
    }

    /// How a parameter of the function or of a join, or the result of an expression, is held.
    fn mode(&self, var: Var) -> Mode {
        if self.emitter.types.is_copy(self.ty(var)) {
            Mode::Copied
        } else if self.emitter.borrowing.usage(self.id, var).is_lent {
            Mode::Lent
        } else {
            Mode::Owned
        }
    }
}

impl HeldType {
    pub fn written(&self, lifetime: Option<&TokenStream>) -> TokenStream {
        let ty = &self.ty;
        if self.is_borrowed { quote!(&#lifetime #ty) } else { ty.clone() }
    }
}

impl Param {
    pub fn pattern(&self) -> TokenStream {
        let (mutable, name) = (self.is_mutable.then(|| quote!(mut)), &self.name);
        quote!(#mutable #name)
    }
}
