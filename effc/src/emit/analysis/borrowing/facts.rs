//! What one function does with its values, as far as that bears on borrowing them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Demand, demand};
use crate::emit::analysis::layout::Layouts;
use crate::emit::analysis::recursion::Recursion;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Function, Statement, Tail, variables};
use crate::ir::{Atom, Expr, FunctionId, Label, Ty, Var};

#[derive(Default)]
pub struct Facts {
    pub demands: Vec<(Var, Demand)>,
    /// A field, and the variable that it is part of.
    pub fields: Vec<(Var, Var)>,
    /// A value, and the parameter of a join point that it is given to.
    pub jumps: Vec<(Option<Var>, Var)>,
    pub arguments: Vec<Argument>,
    /// The variables that are read from globals.
    pub globals: Vec<Var>,
    /// The types of which it allocates values.
    pub rebuilt: FxHashSet<Ty>,
    /// The variables that are used again after being passed to a recursive call.
    pub shared: FxHashSet<Var>,
    /// The parameters that [`super::Usage::may_be_held`].
    pub held: FxHashSet<Var>,
}

pub struct Argument {
    /// `None` for a literal.
    pub value: Option<Var>,
    pub callee: FunctionId,
    pub param: Var,
    pub transfer: Transfer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    /// A call, after which the value is used again.
    Shared,
    /// A call that is the last use of the value.
    Last,
    Jump,
}

impl Facts {
    pub fn of(id: FunctionId, functions: &Functions, layouts: &Layouts, recursion: &Recursion) -> Facts {
        let function = &functions[&id];
        let mut facts = Facts { held: held_params(id, function, layouts), ..Facts::default() };
        let mut joins: FxHashMap<Label, &[Var]> = FxHashMap::default();
        for block in function.body.all() {
            for Statement { action, dying, .. } in &block.statements {
                match action {
                    Action::Let(_, Expr::Call(callee, atoms)) => {
                        let transfer = |atom: &Atom| match atom {
                            Atom::Var(var) if !dying.contains(var) => Transfer::Shared,
                            _ => Transfer::Last,
                        };
                        facts.call(*callee, functions, atoms, transfer);
                        if recursion.is_recursive_call(id, *callee) {
                            facts.shared.extend(variables(atoms).filter(|var| !dying.contains(var)));
                        }
                    }
                    Action::Let(var, Expr::Global(_)) => facts.globals.push(*var),
                    Action::Let(..) | Action::Unpack(..) => {}
                    Action::Try(_, var) => facts.demands.push((*var, Demand::Kept)),
                    Action::Push(item) => {
                        facts.rebuilt.insert(function.result);
                        facts.demands.extend(item.as_var().map(|var| (var, Demand::Kept)));
                    }
                    Action::Join { label, params, .. } => _ = joins.insert(*label, params),
                }
            }
            for (whole, parts) in block.matches() {
                facts.fields.extend(parts.fields.iter().map(|field| (*field, whole)));
            }
            block.exprs().for_each(|expr| facts.use_operands(expr));
            match &block.tail {
                Tail::Return(Expr::Call(callee, atoms)) => {
                    facts.call(*callee, functions, atoms, |_| Transfer::Last)
                }
                Tail::Continue(callee, atoms) => facts.call(*callee, functions, atoms, |_| Transfer::Jump),
                Tail::Jump(label, atoms) => {
                    facts.jumps.extend(atoms.iter().map(Atom::as_var).zip(joins[label].iter().copied()))
                }
                _ => {}
            }
        }
        facts
    }

    fn use_operands(&mut self, expr: &Expr) {
        if let Expr::Construct(ty, _, fields) = expr
            && !fields.is_empty()
        {
            self.rebuilt.insert(*ty);
        }
        for (position, atom) in expr.args().iter().enumerate() {
            self.demands.extend(atom.as_var().map(|var| (var, demand(expr, position))));
        }
    }

    fn call(
        &mut self,
        callee: FunctionId,
        functions: &Functions,
        atoms: &[Atom],
        transfer: impl Fn(&Atom) -> Transfer,
    ) {
        for (atom, &param) in atoms.iter().zip(&functions[&callee].params) {
            self.arguments.push(Argument { value: atom.as_var(), callee, param, transfer: transfer(atom) });
        }
    }
}

/// The parameters of a function that loops only on itself which it also recurses on, as an evaluator
/// does on a term and an environment. Owning them would cost a count in each such call.
fn held_params(id: FunctionId, function: &Function, layouts: &Layouts) -> FxHashSet<Var> {
    let mut roots = function.parts_of_params();
    roots.extend(function.params.iter().map(|param| (*param, *param)));
    roots.retain(|var, _| !layouts[function.locals[*var].ty].is_copy);
    let root = |atom: &Atom| roots.get(&atom.as_var()?).copied();
    let (mut walked, mut escaping) = (FxHashSet::default(), FxHashSet::default());
    for block in function.body.all() {
        for expr in block.exprs() {
            if let Expr::Call(callee, atoms) = expr
                && *callee == id
            {
                let passed = function.params.iter().zip(atoms);
                walked.extend(passed.filter_map(|(param, atom)| root(atom).filter(|root| root == param)));
            }
        }
        // No other reference that lives on in the loop may point into the kept value.
        match &block.tail {
            Tail::Continue(target, _) if *target != id => escaping.extend(&function.params),
            Tail::Continue(_, atoms) => {
                let passed = function.params.iter().zip(atoms);
                escaping.extend(passed.filter_map(|(param, atom)| root(atom).filter(|root| root != param)));
            }
            Tail::Jump(_, atoms) => escaping.extend(atoms.iter().filter_map(root)),
            _ => {}
        }
    }
    walked.retain(|param| !escaping.contains(param));
    walked
}
