//! Finds the calls that can make the stack grow without bound.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Layouts;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Function, Tail};
use crate::ir::{Expr, FunctionId, Label, Ty, components};

pub struct Recursion {
    /// Functions that can reach each other have the same number.
    cycle: FxHashMap<FunctionId, usize>,
    /// Those that are called, other than by a jump, from their own cycle.
    reentered: FxHashSet<FunctionId>,
    callers: FxHashMap<FunctionId, Vec<FunctionId>>,
}

impl Recursion {
    pub fn of(functions: &Functions) -> Recursion {
        let (mut callers, mut calls) = (FxHashMap::<FunctionId, Vec<FunctionId>>::default(), Vec::new());
        for (caller, function) in functions {
            for block in function.body.all() {
                let jump = if let Tail::Continue(target, _) = block.tail { Some(target) } else { None };
                block
                    .callees()
                    .chain(jump)
                    .for_each(|callee| callers.entry(callee).or_default().push(*caller));
                calls.extend(block.callees().map(|callee| (*caller, callee)));
            }
        }
        let ids: Vec<FunctionId> = functions.keys().copied().collect();
        let cycles = components(&ids, |id| callers.get(&id).cloned().unwrap_or_default());
        let cycle = super::membership(&cycles);
        let recursive = calls.into_iter().filter(|(caller, callee)| cycle[caller] == cycle[callee]);
        Recursion { reentered: recursive.map(|(_, callee)| callee).collect(), cycle, callers }
    }

    /// The functions that can reach one of `targets`, which are among them.
    pub fn reaching(&self, mut targets: Vec<FunctionId>) -> FxHashSet<FunctionId> {
        let mut found = FxHashSet::default();
        while let Some(function) = targets.pop() {
            if found.insert(function) {
                targets.extend(self.callers.get(&function).into_iter().flatten());
            }
        }
        found
    }

    /// The functions whose recursion LLVM could turn into a loop that never overflows.
    pub fn linear(&self, functions: &Functions, layouts: &Layouts) -> FxHashSet<FunctionId> {
        let linear = functions.iter().filter(|(id, function)| {
            layouts[function.result].is_copy
                && function.result != Ty::NEVER
                && self.calls_on_paths(**id, &function.body).most == 1
                && !self.is_structural(**id, function)
        });
        linear.map(|(id, _)| *id).collect()
    }

    /// Whether a function recurses only into itself, and always on a part of one parameter, so that it ends.
    fn is_structural(&self, id: FunctionId, function: &Function) -> bool {
        let roots = function.parts_of_params();
        let mut shrinking: Vec<usize> = (0..function.params.len()).collect();
        for expr in function.body.all().into_iter().flat_map(Block::exprs) {
            if let Expr::Call(callee, atoms) = expr
                && self.is_recursive_call(id, *callee)
            {
                let root = |position: usize| roots.get(&atoms[position].as_var()?);
                shrinking
                    .retain(|position| *callee == id && root(*position) == Some(&function.params[*position]));
            }
        }
        !shrinking.is_empty()
    }

    pub fn is_recursive_call(&self, caller: FunctionId, callee: FunctionId) -> bool {
        self.cycle[&caller] == self.cycle[&callee]
    }

    pub fn is_reentered(&self, function: FunctionId) -> bool {
        self.reentered.contains(&function)
    }

    /// The fewest and the most recursive calls on a path through a function that ends it.
    pub fn calls_on_paths(&self, id: FunctionId, body: &Block) -> Paths {
        let mut paths = Paths::NONE;
        let counts = |callee| self.is_recursive_call(id, callee);
        walk(body, Paths { fewest: 0, most: 0 }, &counts, &mut FxHashMap::default(), &mut paths);
        paths
    }
}

#[derive(Clone, Copy)]
pub struct Paths {
    pub fewest: usize,
    pub most: usize,
}

impl Paths {
    const NONE: Paths = Paths { fewest: usize::MAX, most: 0 };

    fn include(&mut self, other: Paths) {
        *self = Paths { fewest: self.fewest.min(other.fewest), most: self.most.max(other.most) };
    }

    fn after(self, expr: &Expr, counts: &impl Fn(FunctionId) -> bool) -> Paths {
        let calls = usize::from(matches!(expr, Expr::Call(callee, _) if counts(*callee)));
        Paths { fewest: self.fewest + calls, most: self.most + calls }
    }
}

fn walk(
    block: &Block,
    mut here: Paths,
    counts: &impl Fn(FunctionId) -> bool,
    joins: &mut FxHashMap<Label, Paths>,
    ends: &mut Paths,
) {
    for statement in &block.statements {
        match &statement.action {
            Action::Let(_, expr) => here = here.after(expr, counts),
            Action::Join { label, body, .. } => {
                walk(body, here, counts, joins, ends);
                here = joins[label];
            }
            Action::Try(..) => ends.include(here),
            Action::Unpack(..) | Action::Push(_) => {}
        }
    }
    match &block.tail {
        Tail::Return(expr) => ends.include(here.after(expr, counts)),
        Tail::Jump(label, _) => joins.entry(*label).or_insert(Paths::NONE).include(here),
        Tail::Continue(..) | Tail::Unreachable => {}
        tail => tail.branches().into_iter().for_each(|branch| walk(branch, here, counts, joins, ends)),
    }
}
