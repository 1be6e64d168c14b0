//! The call graph, and the calls in it that can make the stack grow without bound.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Layouts;
use crate::emit::tidy::{Functions, diverges};
use crate::emit::tree::{Action, Block, Function, Tail};
use crate::ir::{self, Expr, FunctionId, Label, components};

const MANY_STEPS: usize = 40;

pub struct Recursion {
    /// For each function, how many others are called only by it.
    steps: FxHashMap<FunctionId, usize>,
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
        let mut steps = FxHashMap::default();
        for caller in callers.iter().filter_map(|(callee, callers)| only_caller(*callee, callers)) {
            *steps.entry(caller).or_default() += 1;
        }
        Recursion { steps, reentered: recursive.map(|(_, callee)| callee).collect(), cycle, callers }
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
    pub fn linear(
        &self,
        program: &ir::Program,
        functions: &Functions,
        layouts: &Layouts,
    ) -> FxHashSet<FunctionId> {
        let linear = functions.iter().filter(|(id, function)| {
            layouts[function.result].is_copy
                && self.most_calls(program, **id, function) == 1
                && !self.is_structural(**id, function)
        });
        linear.map(|(id, _)| *id).collect()
    }

    /// Whether a function makes several recursive calls on some path.
    pub fn branches(&self, program: &ir::Program, id: FunctionId, function: &Function) -> bool {
        self.most_calls(program, id, function) > 1
    }

    fn most_calls(&self, program: &ir::Program, id: FunctionId, function: &Function) -> usize {
        Paths::through(program, &function.body, &|callee| self.is_recursive_call(id, callee)).most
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

    /// In how many places a function is called or jumped to.
    pub fn call_count(&self, function: FunctionId) -> usize {
        self.callers.get(&function).map_or(0, Vec::len)
    }

    /// Whether a function is called in one place only, by a function that has very many such callees.
    /// LLVM would inline them all, and then take long over the result.
    pub fn is_one_of_many_steps(&self, function: FunctionId) -> bool {
        let caller = self.callers.get(&function).and_then(|callers| only_caller(function, callers));
        caller.is_some_and(|caller| self.steps[&caller] > MANY_STEPS)
    }

    pub fn is_reentered(&self, function: FunctionId) -> bool {
        self.reentered.contains(&function)
    }

    /// Whether rustc would warn that a function cannot return without calling itself.
    pub fn always_recurses(program: &ir::Program, id: FunctionId, body: &Block) -> bool {
        let calls_itself = body.all().into_iter().flat_map(Block::callees).any(|callee| callee == id);
        calls_itself && Paths::through(program, body, &|callee| callee == id).fewest > 0
    }
}

/// The caller of a function that is called in one place, apart from its own loop.
fn only_caller(function: FunctionId, callers: &[FunctionId]) -> Option<FunctionId> {
    let mut others = callers.iter().copied().filter(|caller| *caller != function);
    others.next().filter(|_| others.next().is_none())
}

/// The fewest and the most calls of some kind on the paths through a function that return.
#[derive(Clone, Copy)]
struct Paths {
    fewest: usize,
    most: usize,
}

impl Paths {
    const NONE: Paths = Paths { fewest: usize::MAX, most: 0 };

    fn include(&mut self, other: Paths) {
        *self = Paths { fewest: self.fewest.min(other.fewest), most: self.most.max(other.most) };
    }

    fn through(program: &ir::Program, body: &Block, counts: &dyn Fn(FunctionId) -> bool) -> Paths {
        let mut walk = Walk { program, counts, joins: FxHashMap::default(), ends: Paths::NONE };
        walk.block(body, Paths { fewest: 0, most: 0 });
        walk.ends
    }
}

struct Walk<'a> {
    program: &'a ir::Program,
    counts: &'a dyn Fn(FunctionId) -> bool,
    joins: FxHashMap<Label, Paths>,
    ends: Paths,
}

impl Walk<'_> {
    fn after(&self, here: Paths, expr: &Expr) -> Paths {
        let calls = usize::from(matches!(expr, Expr::Call(callee, _) if (self.counts)(*callee)));
        Paths { fewest: here.fewest + calls, most: here.most + calls }
    }

    fn block(&mut self, block: &Block, mut here: Paths) {
        for statement in &block.statements {
            match &statement.action {
                Action::Let(_, expr) => here = self.after(here, expr),
                Action::Join { label, body, .. } => {
                    self.block(body, here);
                    here = self.joins[label];
                }
                Action::Try(..) => self.ends.include(here),
                Action::Unpack(..) | Action::Push(_) => {}
            }
        }
        match &block.tail {
            Tail::Return(expr) if !diverges(self.program, expr) => self.ends.include(self.after(here, expr)),
            Tail::Jump(label, _) => self.joins.entry(*label).or_insert(Paths::NONE).include(here),
            tail => tail.branches().into_iter().for_each(|branch| self.block(branch, here)),
        }
    }
}
