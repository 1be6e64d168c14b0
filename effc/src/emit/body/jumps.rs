//! Writes join points, returns and jumps. A jump to wherever the block would go anyway is left out.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Lifetime;

use super::Writer;
use super::bindings::Mode;
use super::expressions::{Passing, Value};
use crate::emit::code::{Code, End, tuple};
use crate::emit::names::snake_case;
use crate::emit::tidy::diverges;
use crate::emit::tree::{Block, Live};
use crate::ir::{Atom, Expr, FunctionId, Label, Ty, Var};

/// Somewhere that control can go.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Return,
    Join(FunctionId, Label),
    /// A member of the group that follows the enclosing block.
    Member(FunctionId),
    /// The top of the loop around a member.
    Loop(FunctionId),
    /// The top of the loop that matches on the state.
    Dispatch,
}

/// A join point whose body is being written.
pub struct Join {
    params: Vec<Var>,
    /// The other variables that are used after it.
    live: BTreeSet<Var>,
    /// The values that must stay whole, since views of them are used after it.
    pinned: Vec<Var>,
    /// For each parameter, whether some jump has shown rustc its type.
    typed: Vec<bool>,
}

impl<'a> Writer<'a> {
    pub(super) fn join(&mut self, label: Label, params: &[Var], body: &'a Block, after: &Live) {
        self.flush();
        self.bindings.all_written();
        let live: BTreeSet<Var> = after.vars.iter().filter(|var| !params.contains(var)).copied().collect();
        let views = live.iter().filter(|var| self.scope.is_view(**var));
        let pinned = views.filter_map(|view| self.scope.root(*view)).collect();
        self.joins
            .insert(label, Join { params: params.to_vec(), live, pinned, typed: vec![false; params.len()] });
        let target = Target::Join(self.id, label);
        let touches = body.live.vars.iter().filter_map(|var| self.scope.root(*var)).collect();
        let sequence = self.nested(body, target, |_| {});
        let is_typed = self.joins.remove(&label).is_some_and(|join| !join.typed.contains(&false));
        let declaration = self.label_declaration(target);

        // The body has moved or dropped what died in it.
        self.bindings.hold_back(&self.scope);
        self.live = after.clone();
        self.forget_dead();
        let value =
            declaration.as_ref().map_or(sequence.to_expression(), |label| quote!(#label { #sequence }));
        match (params, sequence.as_simple()) {
            ([only], Some(code)) if self.mode(*only) != Mode::Lent => {
                self.define(*only, Value::of_block(code.clone(), body, touches), &[]);
            }
            ([], _) => self.emit(if sequence.is_empty() { quote!() } else { value }),
            _ => {
                self.bindings.all_written();
                let mut patterns = Vec::new();
                for param in params {
                    let binding = self.bind(*param, self.mode(*param));
                    patterns.push(self.bindings.pattern(&binding, false));
                }
                let types: Vec<_> = params
                    .iter()
                    .map(|param| self.emitter.held_type(self.id, *param).written(None))
                    .collect();
                let (pattern, annotation) =
                    (tuple(&patterns), (!is_typed).then(|| tuple(&types)).map(|ty| quote!(: #ty)));
                self.emit(quote!(let #pattern #annotation = #value;));
            }
        }
        self.settle(self.scope.variables());
    }

    /// Whether a join point that can still be reached needs `var` to stay whole.
    pub(super) fn is_pinned(&self, var: Var) -> bool {
        self.live.labels.iter().any(|label| self.joins[label].pinned.contains(&var))
    }

    pub(super) fn leave(&mut self, expr: &Expr, exit: Target) -> End {
        let mut code = self.expr(expr).code;
        if matches!(expr, Expr::Global(global) if self.emitter.is_lent(*global)) {
            code = code.then(quote!(.clone()));
        }
        if diverges(self.emitter.program, expr) {
            return End::Leaves(code);
        } else if self.function.result == Ty::NEVER {
            return End::Leaves(code.then(quote!(.absurd())));
        } else if self.group.builds_list {
            let list = &self.list;
            code = Code::atom(quote!(#list.finish(#code)));
        } else if self.function.result == Ty::UNIT {
            if *expr != Expr::Atom(Atom::UNIT) {
                self.emit(quote!(#code;));
            }
            return if exit == Target::Return {
                End::Nothing
            } else {
                End::Leaves(Code::atom(quote!(return)))
            };
        }
        if exit == Target::Return { End::Value(code) } else { End::Leaves(Code::atom(quote!(return #code))) }
    }

    pub(super) fn jump(&mut self, label: Label, atoms: &[Atom], exit: Target) -> End {
        let join = &self.joins[&label];
        let passing: Vec<Passing> =
            join.params.iter().map(|param| self.passing_to(self.id, *param)).collect();
        self.live.vars.clone_from(&join.live);
        let codes = self.operands(atoms, &passing).0;
        let typed = &mut self.joins.get_mut(&label).expect("a jump is inside its join").typed;
        typed.iter_mut().zip(&codes).for_each(|(typed, code)| *typed |= code.is_typed());
        self.break_to(Target::Join(self.id, label), codes, exit)
    }

    fn break_to(&mut self, target: Target, mut codes: Vec<Code>, exit: Target) -> End {
        let value = match codes.len() {
            0 | 1 => codes.pop(),
            _ => Some(Code::atom(tuple(&codes)).typed_if(codes.iter().all(Code::is_typed))),
        };
        if target == exit {
            return value.map_or(End::Nothing, End::Value);
        }
        let label = self.label(target);
        End::Leaves(Code::atom(quote!(break #label #value)))
    }

    /// A tail call within the group.
    pub(super) fn go_to(&mut self, callee: FunctionId, atoms: &[Atom], exit: Target) -> End {
        let passing = self.passing(callee);
        let target = if self.enclosing.iter().any(|(member, _)| *member == callee) {
            self.found.heads.insert(callee);
            self.assign_params(callee, atoms, passing);
            Target::Loop(callee)
        } else if self.group.states.contains(&callee) {
            let (codes, state) = (self.operands(atoms, &passing).0, self.state.clone());
            let next = self.emitter.state(self.group, callee, &codes);
            self.emit(quote!(#state = #next;));
            Target::Dispatch
        } else {
            let codes = self.operands(atoms, &passing).0;
            return self.break_to(Target::Member(callee), codes, exit);
        };
        if target == exit {
            return End::Nothing;
        }
        let label = self.label(target);
        End::Leaves(Code::atom(quote!(continue #label)))
    }

    /// Sets all the parameters of an enclosing member at once, leaving out those that keep their
    /// values and those that it never uses.
    fn assign_params(&mut self, callee: FunctionId, atoms: &[Atom], mut passing: Vec<Passing>) {
        let function = &self.emitter.functions[&callee];
        let mut changed = Vec::new();
        for (position, param) in function.params.iter().enumerate() {
            if callee == self.id && atoms[position] == Atom::Var(*param) {
                self.live.vars.insert(*param);
            } else if function.body.live.vars.contains(param) {
                changed.push(position);
            } else {
                self.flush();
            }
        }
        let is_lent = |atom: &Atom| atom.as_var().is_some_and(|var| self.mode(var) == Mode::Lent);
        let is_held =
            |position: &usize| passing[*position] == Passing::Borrowed && !is_lent(&atoms[*position]);
        let held: Vec<usize> = changed.iter().copied().filter(is_held).collect();
        held.iter().for_each(|position| passing[*position] = Passing::Owned);
        let (atoms, passing): (Vec<Atom>, Vec<Passing>) =
            changed.iter().map(|position| (atoms[*position].clone(), passing[*position])).unzip();
        let values = tuple(&self.operands(&atoms, &passing).0);

        let (_, scope) =
            self.enclosing.iter().find(|(member, _)| *member == callee).expect("it encloses the jump");
        let (mut places, mut borrows) = (Vec::new(), Vec::new());
        for position in changed {
            let param = function.params[position];
            let name = self.bindings.declared(&scope[param]);
            self.found.assigned.insert((callee, param));
            if held.contains(&position) {
                self.found.held.insert(param);
                let holder = &self.holders[&param];
                borrows.push(quote!(#name = &#holder;));
                places.push(holder.clone());
            } else {
                places.push(name);
            }
        }
        if !places.is_empty() {
            let places = tuple(&places);
            self.emit(quote!(#places = #values; #(#borrows)*));
        }
    }

    fn label(&mut self, target: Target) -> Lifetime {
        let label = self.labels.entry(target).or_insert_with(|| {
            let base = match target {
                Target::Member(id) if self.known.heads.contains(&id) => {
                    format!("to_{}", self.emitter.names[&id])
                }
                Target::Member(id) | Target::Loop(id) => self.emitter.names[&id].to_string(),
                Target::Dispatch => "dispatch".to_owned(),
                Target::Join(..) | Target::Return => "join".to_owned(),
            };
            let name = self.label_names.fresh(snake_case(&base));
            Lifetime::new(&format!("'{name}"), name.span())
        });
        label.clone()
    }

    /// `'label:`, if something has needed it.
    pub(super) fn label_declaration(&self, target: Target) -> Option<TokenStream> {
        self.labels.get(&target).map(|label| quote!(#label:))
    }
}
