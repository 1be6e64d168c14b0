//! Finds the calls that can make the stack grow without bound.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Tail};
use crate::ir::{Expr, FunctionId, Label};

pub struct Recursion {
    /// Functions that can reach each other have the same number.
    cycle: FxHashMap<FunctionId, usize>,
    /// Those that are called, other than by a jump, from their own cycle.
    reentered: FxHashSet<FunctionId>,
}

impl Recursion {
    pub fn of(functions: &Functions) -> Recursion {
        let position = |id: &FunctionId| functions.get_index_of(id).expect("callees are reached");
        let (mut calls, mut jumps) = (Vec::new(), Vec::new());
        for (caller, function) in functions.values().enumerate() {
            for block in function.body.all() {
                calls.extend(block.callees().map(|callee| (caller, position(&callee))));
                if let Tail::Continue(target, _) = &block.tail {
                    jumps.push((caller, position(target)));
                }
            }
        }
        let cycle =
            super::membership(&super::components(functions.len(), calls.iter().chain(&jumps).copied()));
        let reentered = calls.iter().filter(|(from, to)| cycle[*from] == cycle[*to]);
        Recursion {
            reentered: reentered.map(|(_, to)| *functions.get_index(*to).expect("a position").0).collect(),
            cycle: functions.keys().copied().zip(cycle).collect(),
        }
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
