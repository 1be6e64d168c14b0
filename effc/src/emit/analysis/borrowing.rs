//! Decides which parameters are borrowed, after Ullrich and de Moura's "Counting Immutable Beans".
//!
//! A parameter is borrowed unless the function gains by owning it, or a jump gives it a value that
//! nothing outside the loop keeps alive. A function that only reads then does no counting.

use std::collections::VecDeque;

use la_arena::ArenaMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Layouts;
use super::recursion::Recursion;
use crate::declarations::Primitive;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Function, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Intrinsic, Label, Ty, Var};

/// What a function would gain by owning a value.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    #[default]
    Read,
    /// Some part of it is kept, which costs a count if the whole is borrowed.
    PartKept,
    /// It is kept, which costs a count if it is borrowed.
    Kept,
    /// Its memory can be reused if it is unique.
    Reused,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub demand: Demand,
    /// Whether the variable is a reference to something that the caller keeps alive.
    pub is_lent: bool,
    /// Whether it is a parameter that stays a reference when a jump gives it a new value, which is
    /// then kept in a variable outside the loop.
    pub may_be_held: bool,
}

pub struct Borrowing(FxHashMap<FunctionId, ArenaMap<Var, Usage>>);

/// What an expression other than a call demands of its operand at `position`.
pub fn demand(expr: &Expr, position: usize) -> Demand {
    match (expr, position) {
        (Expr::Primitive(Primitive::Concat, _), 0) => Demand::Reused,
        (Expr::Primitive(Primitive::ArrayMake | Primitive::ArraySet, _), 2)
        | (Expr::Intrinsic(Intrinsic::NewCell | Intrinsic::WriteCell, _), 1)
        | (Expr::Intrinsic(Intrinsic::SetGlobal(_) | Intrinsic::Extern(_), _), _)
        | (Expr::Atom(_) | Expr::Construct(..) | Expr::List(..), _) => Demand::Kept,
        _ => Demand::Read,
    }
}

/// What one function does with its values.
#[derive(Default)]
struct Facts {
    demands: Vec<(Var, Demand)>,
    /// A field, and the variable that it is part of.
    fields: Vec<(Var, Var)>,
    /// A value, and the parameter of a join point that it is given to.
    jumps: Vec<(Option<Var>, Var)>,
    calls: Vec<Argument>,
    /// The variables that are read from globals.
    globals: Vec<Var>,
    /// The types of which it allocates values.
    rebuilt: FxHashSet<Ty>,
    /// The variables that are used again after being passed to a recursive call.
    shared: FxHashSet<Var>,
}

struct Argument {
    value: Option<Var>,
    callee: FunctionId,
    param: Var,
    is_jump: bool,
}

struct Inference<'a> {
    functions: &'a Functions,
    layouts: &'a Layouts,
    usages: FxHashMap<FunctionId, ArenaMap<Var, Usage>>,
}

impl Borrowing {
    /// An executable `lends_globals`, since they last as long as it does.
    pub fn infer(
        program: &ir::Program,
        functions: &Functions,
        layouts: &Layouts,
        recursion: &Recursion,
        lends_globals: bool,
    ) -> Self {
        let mut inference = Inference { functions, layouts, usages: FxHashMap::default() };
        let mut facts = FxHashMap::default();
        let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        let entries: FxHashSet<FunctionId> = program.entries.iter().copied().collect();
        for (id, function) in functions {
            let own = Facts::of(*id, functions, recursion);
            let mut usages: ArenaMap<Var, Usage> =
                function.locals.iter().map(|(var, _)| (var, Usage::default())).collect();
            let params = function.params.iter().copied().filter(|_| !entries.contains(id));
            let derived =
                own.fields.iter().map(|(field, _)| *field).chain(own.jumps.iter().map(|(_, param)| *param));
            let globals = own.globals.iter().copied().filter(|_| lends_globals);
            for var in params.chain(derived).chain(globals) {
                usages[var].is_lent = !layouts[function.locals[var].ty].is_copy;
            }
            held_params(*id, function, layouts).for_each(|param| usages[param].may_be_held = true);
            own.calls.iter().for_each(|argument| callers.entry(argument.callee).or_default().push(*id));
            inference.usages.insert(*id, usages);
            facts.insert(*id, own);
        }
        let mut queue: VecDeque<FunctionId> = functions.keys().copied().collect();
        let mut queued: FxHashSet<FunctionId> = queue.iter().copied().collect();
        while let Some(id) = queue.pop_front() {
            queued.remove(&id);
            for changed in inference.improve(id, &facts[&id]) {
                let affected = callers.get(&changed).into_iter().flatten().chain([&changed]);
                queue.extend(affected.filter(|function| queued.insert(**function)));
            }
        }
        Borrowing(inference.usages)
    }

    pub fn usage(&self, function: FunctionId, var: Var) -> Usage {
        self.0[&function][var]
    }
}

impl Inference<'_> {
    /// Applies the facts of one function. Gives the functions in which something changed.
    fn improve(&mut self, id: FunctionId, facts: &Facts) -> Vec<FunctionId> {
        let function = &self.functions[&id];
        let mut demands = facts.demands.clone();
        for Argument { value, callee, param, is_jump } in &facts.calls {
            let usage = self.usages[callee][*param];
            let is_owned = |value: &Var| !usage.is_lent || (*is_jump && !self.usages[&id][*value].is_lent);
            demands.extend(value.filter(is_owned).map(|value| (value, usage.demand.max(Demand::Kept))));
        }
        let usages = self.usages.get_mut(&id).expect("every function has usages");
        let signature = |usages: &ArenaMap<Var, Usage>| -> Vec<_> {
            function.params.iter().map(|param| (usages[*param].demand, usages[*param].is_lent)).collect()
        };
        let before = signature(usages);
        let mut solver = Solver { function, layouts: self.layouts, usages, changed: true };
        demands.into_iter().for_each(|(var, demand)| solver.demand(var, demand));
        while std::mem::take(&mut solver.changed) {
            solver.step(facts);
        }
        let mut changed = if signature(usages) == before { Vec::new() } else { vec![id] };
        for argument in facts.calls.iter().filter(|argument| argument.is_jump) {
            let is_lent = argument.value.is_some_and(|value| self.usages[&id][value].is_lent);
            let param = &mut self.usages.get_mut(&argument.callee).expect("it is reached")[argument.param];
            if param.is_lent && !is_lent && !param.may_be_held {
                param.is_lent = false;
                changed.push(argument.callee);
            }
        }
        changed
    }
}

/// The parameters of a function that loops only on itself which it also recurses on, as an evaluator
/// does on a term and an environment. Owning them would cost a count in each such call.
fn held_params(id: FunctionId, function: &Function, layouts: &Layouts) -> impl Iterator<Item = Var> {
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
                walked.extend(
                    function
                        .params
                        .iter()
                        .zip(atoms)
                        .filter(|(param, atom)| root(atom) == Some(**param))
                        .map(|(param, _)| *param),
                );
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
    walked.into_iter()
}

struct Solver<'a> {
    function: &'a Function,
    layouts: &'a Layouts,
    usages: &'a mut ArenaMap<Var, Usage>,
    changed: bool,
}

impl Solver<'_> {
    fn demand(&mut self, var: Var, demand: Demand) {
        if demand > self.usages[var].demand && !self.layouts[self.function.locals[var].ty].is_copy {
            self.usages[var].demand = demand;
            self.changed = true;
        }
    }

    fn own(&mut self, var: Var) {
        self.changed |= std::mem::take(&mut self.usages[var].is_lent);
    }

    fn step(&mut self, facts: &Facts) {
        for (field, whole) in facts.fields.iter().rev() {
            let ty = self.function.locals[*whole].ty;
            let recycled =
                facts.rebuilt.contains(&ty) || ty == self.function.result || self.layouts[ty].holds_frames;
            match self.usages[*field].demand {
                Demand::Read if facts.rebuilt.contains(&ty) && self.function.locals[*field].ty == ty => {
                    self.demand(*whole, Demand::Reused)
                }
                Demand::Read => {}
                Demand::PartKept | Demand::Kept if !recycled => self.demand(*whole, Demand::PartKept),
                _ => self.demand(*whole, Demand::Reused),
            }
        }
        for (value, param) in facts.jumps.iter().rev() {
            let Usage { demand, is_lent, .. } = self.usages[*param];
            if let Some(value) = value {
                self.demand(*value, if is_lent { demand } else { demand.max(Demand::Kept) });
            }
        }
        for param in &self.function.params {
            // A value that is passed on twice is counted for one of those calls if it is owned.
            let threshold = if facts.shared.contains(param) { Demand::Reused } else { Demand::Kept };
            if self.usages[*param].demand >= threshold {
                self.own(*param);
            }
        }
        for (field, whole) in &facts.fields {
            if !self.usages[*whole].is_lent {
                self.own(*field);
            }
        }
        for (value, param) in &facts.jumps {
            if !value.is_some_and(|value| self.usages[value].is_lent) {
                self.own(*param);
            }
        }
    }
}

impl Facts {
    fn of(id: FunctionId, functions: &Functions, recursion: &Recursion) -> Facts {
        let function = &functions[&id];
        let mut facts = Facts::default();

        let mut joins: FxHashMap<Label, &[Var]> = FxHashMap::default();
        for block in function.body.all() {
            for statement in &block.statements {
                match &statement.action {
                    Action::Let(_, Expr::Call(callee, atoms)) if recursion.is_recursive_call(id, *callee) => {
                        facts.shared.extend(
                            atoms
                                .iter()
                                .filter_map(Atom::as_var)
                                .filter(|var| !statement.dying.contains(var)),
                        );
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
            facts.fields.extend(
                block
                    .matches()
                    .flat_map(|(whole, parts)| parts.fields.iter().map(move |field| (*field, whole))),
            );
            facts.use_operands(block, functions);
            match &block.tail {
                Tail::Continue(callee, atoms) => facts.call(*callee, &functions[callee], atoms, true),
                Tail::Jump(label, atoms) => {
                    facts.jumps.extend(atoms.iter().map(Atom::as_var).zip(joins[label].iter().copied()))
                }

                _ => {}
            }
        }
        facts
    }

    fn use_operands(&mut self, block: &Block, functions: &Functions) {
        for expr in block.exprs() {
            match expr {
                Expr::Call(callee, atoms) => self.call(*callee, &functions[callee], atoms, false),
                Expr::Construct(ty, _, fields) if !fields.is_empty() => _ = self.rebuilt.insert(*ty),
                _ => {}
            }
            let demands = expr.args().iter().enumerate();
            self.demands.extend(
                demands.filter_map(|(position, atom)| Some((atom.as_var()?, demand(expr, position)))),
            );
        }
    }

    fn call(&mut self, callee: FunctionId, target: &Function, atoms: &[Atom], is_jump: bool) {
        let arguments = atoms.iter().zip(&target.params);
        self.calls.extend(arguments.map(|(atom, param)| Argument {
            value: atom.as_var(),
            callee,
            param: *param,
            is_jump,
        }));
    }
}
