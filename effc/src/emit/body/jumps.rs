//! Writes join points, returns and jumps. A jump to wherever the block would go anyway is left out.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Lifetime;

use super::Writer;
use super::bindings::Mode;
use super::expressions::{Passing, Value};
use crate::collections::Gather;
use crate::emit::code::{Code, End, Sequence, tuple};
use crate::emit::names::snake_case;
use crate::emit::tidy::diverges;
use crate::emit::tree::{Block, Live};
use crate::ir::{Atom, Expr, FunctionId, Label, Ty, Var};

/// Somewhere that control can go.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Return,
    /// The code after a guard, to which no block may fall through.
    Guarded,
    Join(FunctionId, Label),
    /// A member of the group that follows the enclosing block.
    Member(FunctionId),
    /// The top of the loop around a member.
    Loop(FunctionId),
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
    pub fn join(&mut self, label: Label, params: &[Var], body: &'a Block, after: &Live) {
        let live: BTreeSet<Var> = after.vars.iter().filter(|var| !params.contains(var)).copied().gather();
        // A view would keep all of its value through a recursion, whatever of that has died.
        let outlives = |view: &&Var| self.scope.root(**view).is_some_and(|root| !live.contains(&root));
        let views = live.iter().filter(|var| self.scope.is_view(**var) && !self.scope.has_views(**var));
        let views: Vec<Var> = views.filter(outlives).copied().gather();
        if self.recurses && !views.is_empty() && self.calls_back(body) {
            views.into_iter().for_each(|view| self.detach(view));
        }
        self.flush();
        self.bindings.all_written();
        let views = live.iter().filter(|var| self.scope.is_view(**var));
        let pinned = views.filter_map(|view| self.scope.root(*view)).gather();
        self.joins
            .insert(label, Join { params: params.to_vec(), live, pinned, typed: vec![false; params.len()] });
        let target = Target::Join(self.id, label);
        let touches = body.live.vars.iter().filter_map(|var| self.scope.root(*var)).gather();
        let sequence = self.nested(body, target, |_| {});
        let is_typed = !self.joins[&label].typed.contains(&false);

        // The body has moved or dropped what died in it.
        self.bindings.hold_back(&self.scope);
        self.live = after.clone();
        self.forget_dead();
        let value = self.labelled(target, &sequence);
        match (params, sequence.as_simple()) {
            ([only], Some(code)) if self.mode(*only) != Mode::Borrowed => {
                self.define(*only, Value::of_block(code.clone(), body, touches), &[]);
            }
            ([], _) => self.emit(if sequence.is_empty() { quote!() } else { value }),
            _ => {
                self.bindings.all_written();
                let (mut patterns, mut types) = (Vec::new(), Vec::new());
                for param in params {
                    let binding = self.bind(*param, self.mode(*param));
                    patterns.push(self.bindings.pattern(&binding, false));
                    types.push(self.emitter.param(self.id, *param, binding.name).written_type(None));
                }
                let (pattern, ty) = (tuple(&patterns), tuple(&types));
                let annotation = (!is_typed).then(|| quote!(: #ty));
                self.emit(quote!(let #pattern #annotation = #value;));
            }
        }
        self.settle(self.scope.variables());
    }

    /// Whether a join point that can still be reached needs `var` to stay whole.
    pub fn is_pinned(&self, var: Var) -> bool {
        self.live.labels.iter().any(|label| self.joins[label].pinned.contains(&var))
    }

    pub fn leave(&mut self, expr: &Expr, exit: Target) -> End {
        let mut code = self.expr(expr, None).code;
        // A global may be read as a reference.
        let is_copy = self.emitter.types.is_copy(self.function.result);
        if matches!(expr, Expr::Global(_)) && self.emitter.target.lends_globals() && !is_copy {
            code = code.then(quote!(.clone()));
        }
        if diverges(self.emitter.program, expr) {
            return End::Leaves(code);
        } else if self.function.result == Ty::NEVER {
            return End::Leaves(code.then(quote!(.absurd())));
        } else if let Some(cycle) = self.emitter.loop_of(self.id) {
            let is_unit = self.function.result == Ty::UNIT;
            if is_unit && *expr != Expr::Atom(Atom::UNIT) {
                self.emit(quote!(#code;));
            }
            code = self.emitter.last_step(cycle, (!is_unit).then_some(code));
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
        returning(code, exit)
    }

    pub fn jump(&mut self, label: Label, atoms: &[Atom], exit: Target) -> End {
        let join = &self.joins[&label];
        let passing: Vec<Passing> = join.params.iter().map(|param| self.passing_to(self.id, *param)).gather();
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

    /// A tail call within the group or its cycle.
    pub fn go_to(&mut self, callee: FunctionId, atoms: &[Atom], exit: Target) -> End {
        let passing = self.passing(callee);
        let target = if self.enclosing.iter().any(|(member, _)| *member == callee) {
            self.loops.heads.insert(callee);
            self.assign_params(callee, atoms);
            Target::Loop(callee)
        } else if let Some(cycle) =
            self.emitter.loop_of(self.id).filter(|_| !self.group.members.contains(&callee))
        {
            let codes = self.operands(atoms, &passing).0;
            self.passes_list |= !cycle.is_state(callee);
            return returning(self.emitter.step(cycle, callee, &codes, Some(&self.list)), exit);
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
    fn assign_params(&mut self, callee: FunctionId, atoms: &[Atom]) {
        let function = &self.emitter.functions[&callee];
        let (_, scope) =
            self.enclosing.iter().find(|(member, _)| *member == callee).expect("it is enclosing");
        let names: Vec<_> =
            function.params.iter().map(|param| self.bindings.declared(&scope[*param])).gather();
        let (mut places, mut values, mut passing, mut borrows) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for ((&param, name), atom) in function.params.iter().zip(names).zip(atoms) {
            if callee == self.id && *atom == Atom::Var(param) {
                self.live.vars.insert(param);
            } else if !function.body.live.vars.contains(&param) {
                self.flush();
            } else {
                let is_kept_alive = atom.as_var().is_some_and(|var| self.usage(var).outlives_block());
                let (mut place, mut way) = (name.clone(), self.passing_to(callee, param));
                if way == Passing::Borrowed && !is_kept_alive {
                    (place, way) = (self.anchors[&param].clone(), Passing::Owned);
                    borrows.push(quote!(#name = &#place;));
                    self.loops.anchored.insert(param);
                }
                self.loops.assigned.insert((callee, param));
                places.push(place);
                values.push(atom.clone());
                passing.push(way);
            }
        }
        let values = tuple(&self.operands(&values, &passing).0);
        if !places.is_empty() {
            let places = tuple(&places);
            self.emit(quote!(#places = #values; #(#borrows)*));
        }
    }

    fn label(&mut self, target: Target) -> Lifetime {
        let label = self.labels.entry(target).or_insert_with(|| {
            let base = match target {
                Target::Member(id) if self.loops_of_first_pass.heads.contains(&id) => {
                    format!("to_{}", self.emitter.names[&id])
                }
                Target::Member(id) | Target::Loop(id) => self.emitter.names[&id].to_string(),
                Target::Join(..) | Target::Return | Target::Guarded => "join".to_owned(),
            };
            let name = self.label_names.fresh(snake_case(&base));
            Lifetime::new(&format!("'{name}"), name.span())
        });
        label.clone()
    }

    /// `sequence` as an expression, which has the label of `target` if something has needed that.
    pub fn labelled(&self, target: Target, sequence: &Sequence) -> TokenStream {
        self.label_declaration(target)
            .map_or_else(|| sequence.to_expression(), |label| quote!(#label { #sequence }))
    }

    /// `'label:`, if something has needed it.
    pub fn label_declaration(&self, target: Target) -> Option<TokenStream> {
        self.labels.get(&target).map(|label| quote!(#label:))
    }
}

fn returning(code: Code, exit: Target) -> End {
    if exit == Target::Return { End::Value(code) } else { End::Leaves(Code::atom(quote!(return #code))) }
}
