//! What one function does with its values, as far as that bears on borrowing them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Demand, demand};
use crate::emit::analysis::layout::Layouts;
use crate::emit::analysis::recursion::Recursion;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Function, Statement, Tail, variables};
use crate::ir::{Atom, Expr, FunctionId, Ty, Var};

/// A variable of a function.
pub type Place = (FunctionId, Var);

/// A value, or a part of it, comes to be in another variable.
#[derive(Clone, Copy)]
pub struct Flow {
    /// `None` for a literal.
    pub from: Option<Place>,
    pub to: Place,
    pub route: Route,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Route {
    /// A match binds one of its fields.
    Field,
    /// It is an argument of a join point.
    Join,
    /// It is an argument of a tail call that has become a jump.
    Loop,
    /// It is an argument of a call, and that is its last use.
    LastCall,
    /// It is an argument of a call, and is used again afterwards.
    SharedCall,
}

#[derive(Default)]
pub struct Facts {
    /// What primitives and constructors demand of their operands.
    pub demands: Vec<(Var, Demand)>,
    /// The flows out of its variables, outer blocks first.
    pub flows: Vec<Flow>,
    /// The variables that are read from globals.
    pub globals: Vec<Var>,
    /// The types of which it allocates values.
    pub allocated: FxHashSet<Ty>,
    /// The variables that are used again after being passed to a recursive call.
    pub shared: FxHashSet<Var>,
    /// The parameters that [may have an anchor](super::Usage::may_have_anchor).
    pub anchored: FxHashSet<Var>,
}

impl Facts {
    pub fn of(id: FunctionId, functions: &Functions, layouts: &Layouts, recursion: &Recursion) -> Facts {
        let function = &functions[&id];
        let mut facts = Facts { anchored: anchored_params(id, function, layouts), ..Facts::default() };
        let flow = |from: Option<Var>, to, route| Flow { from: from.map(|var| (id, var)), to, route };
        let call = |callee: FunctionId, atoms: &[Atom], route: &dyn Fn(Option<Var>) -> Route| -> Vec<Flow> {
            let pairs = atoms.iter().map(Atom::as_var).zip(&functions[&callee].params);
            pairs.map(|(value, param)| flow(value, (callee, *param), route(value))).collect()
        };
        let mut joins = FxHashMap::default();
        for block in function.body.all() {
            for Statement { action, dying, .. } in &block.statements {
                match action {
                    Action::Let(_, Expr::Call(callee, atoms)) => {
                        facts.flows.extend(call(*callee, atoms, &|value| match value {
                            Some(var) if !dying.contains(&var) => Route::SharedCall,
                            _ => Route::LastCall,
                        }));
                        if recursion.is_recursive_call(id, *callee) {
                            facts.shared.extend(variables(atoms).filter(|var| !dying.contains(var)));
                        }
                    }
                    Action::Let(var, Expr::Global(_)) => facts.globals.push(*var),
                    Action::Let(..) | Action::Unpack(..) => {}
                    Action::Try(_, var) => facts.demands.push((*var, Demand::Kept)),
                    Action::Push(item) => {
                        facts.allocated.insert(function.result);
                        facts.demands.extend(item.as_var().map(|var| (var, Demand::Kept)));
                    }
                    Action::Join { label, params, .. } => _ = joins.insert(*label, params),
                }
            }
            for (whole, parts) in block.matches() {
                facts.flows.extend(parts.fields.iter().map(|it| flow(Some(whole), (id, *it), Route::Field)));
            }
            for expr in block.exprs() {
                if let Expr::Construct(ty, _, fields) = expr
                    && !fields.is_empty()
                {
                    facts.allocated.insert(*ty);
                }
                let operands = expr.args().iter().enumerate();
                facts
                    .demands
                    .extend(operands.filter_map(|(at, atom)| Some((atom.as_var()?, demand(expr, at)))));
            }
            facts.flows.extend(match &block.tail {
                Tail::Return(Expr::Call(callee, atoms)) => call(*callee, atoms, &|_| Route::LastCall),
                Tail::Continue(callee, atoms) => call(*callee, atoms, &|_| Route::Loop),
                Tail::Jump(label, atoms) => {
                    let pairs = atoms.iter().zip(joins[label]);
                    pairs.map(|(atom, param)| flow(atom.as_var(), (id, *param), Route::Join)).collect()
                }
                _ => Vec::new(),
            });
        }
        facts
    }
}

/// The parameters on which a function both recurses and loops, as an evaluator does on a term and an
/// environment. Owning them for the loop's sake would cost a count in each recursive call.
fn anchored_params(id: FunctionId, function: &Function, layouts: &Layouts) -> FxHashSet<Var> {
    let mut roots = function.parts_of_params();
    roots.extend(function.params.iter().map(|param| (*param, *param)));
    roots.retain(|var, _| !layouts[function.locals[*var].ty].is_copy);
    let root = |atom: &Atom| roots.get(&atom.as_var()?).copied();
    let mut anchored = FxHashSet::default();
    for expr in function.body.all_exprs() {
        if let Expr::Call(callee, atoms) = expr
            && *callee == id
        {
            let passed = function.params.iter().zip(atoms);
            anchored.extend(passed.filter_map(|(param, atom)| root(atom).filter(|root| root == param)));
        }
    }
    // Setting an anchor frees what it held, so no other reference that lives on may point into that.
    for block in function.body.all() {
        let escaping: Vec<Var> = match &block.tail {
            Tail::Continue(target, _) if *target != id => function.params.clone(),
            Tail::Continue(_, atoms) => {
                let passed = function.params.iter().zip(atoms);
                passed.filter_map(|(param, atom)| root(atom).filter(|root| root != param)).collect()
            }
            Tail::Jump(_, atoms) => atoms.iter().filter_map(root).collect(),
            _ => continue,
        };
        anchored.retain(|param| !escaping.contains(param));
    }
    anchored
}
