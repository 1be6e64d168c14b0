//! The call graph, and the calls in it that can make the stack grow without bound.

use std::collections::BTreeSet;

use super::layout::Layouts;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::emit::tidy::{Functions, diverges};
use crate::emit::tree::{Action, Block, Function, Tail};
use crate::ir::{self, Expr, FunctionId, Label, components};

const MANY_STEPS: usize = 40;

pub struct Recursion {
    /// For each function, how many others are called only by it.
    steps: FxHashMap<FunctionId, usize>,
    /// For functions that can reach each other, the same one of them.
    cycle: FxHashMap<FunctionId, FunctionId>,
    /// Those that are called, other than by a jump, from their own cycle.
    pub reentered: FxHashSet<FunctionId>,
    /// Those whose recursion LLVM could turn into a loop that never overflows.
    pub linear: FxHashSet<FunctionId>,
    /// Once for each call or jump.
    callers: FxHashMap<FunctionId, Vec<FunctionId>>,
}

impl Recursion {
    pub fn of(program: &ir::Program, functions: &Functions, layouts: &Layouts) -> Recursion {
        let mut callers: FxHashMap<_, _> = functions.keys().map(|id| (*id, Vec::new())).gather();
        for (caller, Function { body, .. }) in functions {
            let targets = body.all_callees().chain(body.all_jumps());
            targets.for_each(|callee| callers.entry(callee).or_default().push(*caller));
        }
        let ids: Vec<FunctionId> = functions.keys().copied().gather();
        let cycles = components(&ids, |id| callers[&id].clone());
        let cycle = cycles.iter().flat_map(|cycle| cycle.iter().map(|id| (*id, cycle[0]))).gather();
        let (steps, reentered, linear) = Default::default();
        let mut recursion = Recursion { steps, cycle, reentered, linear, callers };
        for (&id, function) in functions {
            if let Some(caller) = recursion.only_caller(id) {
                *recursion.steps.entry(caller).or_default() += 1;
            }
            let cycle = &recursion.cycle;
            recursion
                .reentered
                .put_all(function.body.all_callees().filter(|callee| cycle[callee] == cycle[&id]));
            if layouts[function.result].is_copy
                && recursion.most_calls(program, id, function) == 1
                && !recursion.is_structural(id, function)
            {
                recursion.linear.insert(id);
            }
        }
        recursion
    }

    /// The functions that can reach one of `targets`, which are among them.
    pub fn reaching(&self, targets: Vec<FunctionId>) -> FxHashSet<FunctionId> {
        components(&targets, |id| self.callers[&id].clone()).into_iter().flatten().gather()
    }

    /// The most recursive calls on a path through a function.
    pub fn most_calls(&self, program: &ir::Program, id: FunctionId, function: &Function) -> usize {
        let is_recursive = |callee| self.is_recursive_call(id, callee);
        count_calls(program, &function.body, &is_recursive, &mut FxHashMap::default())
            .map_or(0, |(_, most)| most)
    }

    /// Whether a function recurses only into itself, and always on a part of one parameter, so that it ends.
    fn is_structural(&self, id: FunctionId, function: &Function) -> bool {
        let roots = function.parts_of_params();
        let mut shrinking: Vec<usize> = (0..function.params.len()).gather();
        for expr in function.body.all_exprs() {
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

    /// Each once.
    pub fn callers(&self, function: FunctionId) -> BTreeSet<FunctionId> {
        self.callers[&function].iter().copied().gather()
    }

    /// In how many places a function is called or jumped to.
    pub fn call_count(&self, function: FunctionId) -> usize {
        self.callers[&function].len()
    }

    /// The caller of a function that is called in one place, apart from its own loop.
    pub fn only_caller(&self, function: FunctionId) -> Option<FunctionId> {
        let mut others = self.callers[&function].iter().copied().filter(|caller| *caller != function);
        others.next().filter(|_| others.next().is_none())
    }

    /// Whether a function is called in one place only, by a function that has very many such callees.
    /// LLVM would inline them all, and then take long over the result.
    pub fn is_one_of_many_steps(&self, function: FunctionId) -> bool {
        self.only_caller(function).is_some_and(|caller| self.steps[&caller] > MANY_STEPS)
    }
}

/// Whether rustc would warn that a function cannot return without calling itself.
pub fn always_recurses(program: &ir::Program, id: FunctionId, body: &Block) -> bool {
    let calls = || count_calls(program, body, &|callee| callee == id, &mut FxHashMap::default());
    body.all_callees().any(|callee| callee == id) && calls().is_none_or(|(fewest, _)| fewest > 0)
}

/// The fewest and the most calls on the paths that return, if there are any.
type Calls = Option<(usize, usize)>;

/// For the paths from the start of `block`. `joins` has the same for the join points around it.
fn count_calls(
    program: &ir::Program,
    block: &Block,
    counts: &dyn Fn(FunctionId) -> bool,
    joins: &mut FxHashMap<Label, Calls>,
) -> Calls {
    let either = |a: Calls, b: Calls| a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).or(a).or(b);
    let after = |expr: &Expr, rest: Calls| match expr {
        Expr::Call(callee, _) if counts(*callee) => rest.map(|(fewest, most)| (fewest + 1, most + 1)),
        _ => rest,
    };
    let mut calls = match &block.tail {
        Tail::Return(expr) if !diverges(program, expr) => after(expr, Some((0, 0))),
        Tail::Jump(label, _) => joins[label],
        tail => tail.branches().iter().map(|it| count_calls(program, it, counts, joins)).fold(None, either),
    };
    for statement in block.statements.iter().rev() {
        calls = match &statement.action {
            Action::Let(_, expr) => after(expr, calls),
            Action::Join { label, body, .. } => {
                joins.insert(*label, calls);
                count_calls(program, body, counts, joins)
            }
            Action::Try(..) => either(calls, Some((0, 0))),
            Action::Unpack(..) | Action::Push(_) => calls,
        };
    }
    calls
}
