//! What one function does with its values, as far as that bears on borrowing them.

use super::making::Making;
use super::{Demand, demand};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::emit::analysis::layout::Layouts;
use crate::emit::analysis::places::{Places, Reading, read_by};
use crate::emit::analysis::recursion::Recursion;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Function, Statement, Tail, variables};
use crate::ir::{Atom, Expr, FunctionId, Intrinsic, Ty, Var};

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
    /// It is a cell or an array, which may lend what it holds.
    Loan,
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
    /// Those that are a constructor without fields, and so hold nothing.
    pub constants: FxHashSet<Var>,
    /// Those that are new cells.
    pub cells: FxHashSet<Var>,
    /// The types of which it allocates values.
    pub allocated: FxHashSet<Ty>,
    /// The variables that are used again after being passed to a recursive call.
    pub shared: FxHashSet<Var>,
    /// The variables that a [`Route::Loan`] leads to, and their parts.
    pub fleeting: FxHashSet<Var>,
    /// The parameters that it recurses on more than once, as an evaluator does on a term, and that cannot pile up.
    /// Owning them would cost a count in each recursive call.
    pub walked: FxHashSet<Var>,
    /// The parameters that [may have an anchor](super::Usage::may_have_anchor).
    pub anchored: FxHashSet<Var>,
}

impl Facts {
    pub fn of(
        id: FunctionId,
        functions: &Functions,
        layouts: &Layouts,
        recursion: &Recursion,
        places: &Places,
        making: &Making,
    ) -> Facts {
        let function = &functions[&id];
        let mut facts = Facts::default();
        let flow = |from: Option<Var>, to, route| Flow { from: from.map(|var| (id, var)), to, route };
        let call = |callee: FunctionId, atoms: &[Atom], route: &dyn Fn(Option<Var>) -> Route| -> Vec<Flow> {
            let pairs = atoms.iter().map(Atom::as_var).zip(&functions[&callee].params);
            pairs.map(|(value, param)| flow(value, (callee, *param), route(value))).gather()
        };
        let mut joins = FxHashMap::default();
        for block in function.body.all() {
            for Statement { action, dying, .. } in &block.statements {
                match action {
                    Action::Let(_, Expr::Call(callee, atoms)) => {
                        facts.flows.put_all(call(*callee, atoms, &|value| match value {
                            Some(var) if !dying.contains(&var) => Route::SharedCall,
                            _ => Route::LastCall,
                        }));
                        if recursion.is_recursive_call(id, *callee) {
                            facts.shared.put_all(variables(atoms).filter(|var| !dying.contains(var)));
                        }
                    }
                    Action::Let(var, Expr::Global(_)) => facts.globals.push(*var),
                    Action::Let(var, Expr::Construct(_, _, fields)) if fields.is_empty() => {
                        _ = facts.constants.insert(*var)
                    }
                    Action::Let(var, Expr::Intrinsic(Intrinsic::NewCell, _)) => _ = facts.cells.insert(*var),
                    Action::Let(var, expr) if places.reading(id, *var) == Reading::Lend => {
                        facts.flows.put_all(
                            read_by(expr).map(|place| flow(place[0].as_var(), (id, *var), Route::Loan)),
                        );
                    }
                    Action::Let(..) | Action::Unpack(..) => {}
                    Action::Try(_, var) => facts.demands.push((*var, Demand::Kept)),
                    Action::Push(item) => {
                        facts.allocated.insert(function.result);
                        facts.demands.put_all(item.as_var().map(|var| (var, Demand::Kept)));
                    }
                    Action::Join { label, params, .. } => _ = joins.insert(*label, params),
                }
            }
            for (whole, parts) in block.matches() {
                facts.flows.put_all(parts.fields.iter().map(|it| flow(Some(whole), (id, *it), Route::Field)));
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
                    .put_all(operands.filter_map(|(at, atom)| Some((atom.as_var()?, demand(expr, at)))));
            }
            facts.flows.put_all(match &block.tail {
                Tail::Return(Expr::Call(callee, atoms)) => call(*callee, atoms, &|_| Route::LastCall),
                Tail::Continue(callee, atoms) => call(*callee, atoms, &|_| Route::Loop),
                Tail::Jump(label, atoms) => {
                    let pairs = atoms.iter().zip(joins[label]);
                    pairs.map(|(atom, param)| flow(atom.as_var(), (id, *param), Route::Join)).gather()
                }
                _ => Vec::new(),
            });
        }
        let mut roots = function.parts_of_params();
        roots.put_all(function.params.iter().map(|param| (*param, *param)));
        roots.retain(|var, _| !layouts[function.locals[*var].ty].is_copy);
        facts.walked = facts.walked_params(id, function, recursion, &roots);
        facts.walked.retain(|param| {
            let ty = function.locals[*param].ty;
            !(places.fills(id, ty) || layouts[ty].is_unbounded() && making.may_make(id, ty))
        });
        facts.anchored = anchored_params(id, function, &roots);
        facts.anchored.retain(|param| facts.walked.contains(param));
        facts.follow_loans(&roots);
        facts
    }

    /// The variables that may be lent.
    pub fn loans(&self) -> impl Iterator<Item = Var> {
        self.flows.iter().filter(|flow| flow.route == Route::Loan).map(|flow| flow.to.1)
    }

    /// `roots` has the parameter that each variable is, or is a part of.
    fn walked_params(
        &self,
        id: FunctionId,
        function: &Function,
        recursion: &Recursion,
        roots: &FxHashMap<Var, Var>,
    ) -> FxHashSet<Var> {
        let passed_by = |routes: &[Route]| -> FxHashSet<Var> {
            let recurs =
                |flow: &&Flow| routes.contains(&flow.route) && recursion.is_recursive_call(id, flow.to.0);
            self.flows.iter().filter(recurs).filter_map(|flow| Some(flow.from?.1)).gather()
        };
        let (called, looped) = (passed_by(&[Route::LastCall, Route::SharedCall]), passed_by(&[Route::Loop]));
        let forks = |fields: &[Var]| {
            let passed = fields
                .iter()
                .filter(|it| roots.contains_key(it) && (called.contains(it) || looped.contains(it)));
            passed.clone().count() > 1 && passed.clone().any(|field| called.contains(field))
        };
        let trees = function.body.all().flat_map(Block::matches).filter(|(_, parts)| forks(&parts.fields));
        let walked = trees.map(|(whole, _)| whole).chain(self.shared.iter().copied());
        walked.filter_map(|var| roots.get(&var).copied()).gather()
    }

    /// Finds what is fleeting. A loan lasts to the end of its block, so it cannot be of what an anchor holds.
    fn follow_loans(&mut self, roots: &FxHashMap<Var, Var>) {
        let is_anchored = |(_, var): Place| roots.get(&var).is_some_and(|root| self.anchored.contains(root));
        self.flows.retain(|flow| flow.route != Route::Loan || !flow.from.is_some_and(is_anchored));
        self.fleeting = self.loans().gather();
        for Flow { from, to, .. } in self.flows.iter().filter(|flow| flow.route == Route::Field) {
            if from.is_some_and(|(_, whole)| self.fleeting.contains(&whole)) {
                self.fleeting.insert(to.1);
            }
        }
    }
}

/// The parameters on which a function both recurses and loops.
fn anchored_params(id: FunctionId, function: &Function, roots: &FxHashMap<Var, Var>) -> FxHashSet<Var> {
    let root = |atom: &Atom| roots.get(&atom.as_var()?).copied();
    let mut anchored = FxHashSet::default();
    for expr in function.body.all_exprs() {
        if let Expr::Call(callee, atoms) = expr
            && *callee == id
        {
            let passed = function.params.iter().zip(atoms);
            anchored.put_all(passed.filter_map(|(param, atom)| root(atom).filter(|root| root == param)));
        }
    }
    // Setting an anchor frees what it held, so no other reference that lives on may point into that.
    for block in function.body.all() {
        let escaping: Vec<Var> = match &block.tail {
            Tail::Continue(target, _) if *target != id => function.params.clone(),
            Tail::Continue(_, atoms) => {
                let passed = function.params.iter().zip(atoms);
                passed.filter_map(|(param, atom)| root(atom).filter(|root| root != param)).gather()
            }
            Tail::Jump(_, atoms) => atoms.iter().filter_map(root).gather(),
            _ => continue,
        };
        anchored.retain(|param| !escaping.contains(param));
    }
    anchored
}
