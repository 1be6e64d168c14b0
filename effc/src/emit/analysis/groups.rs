//! Turns tail calls into jumps. Functions that can reach each other by tail calls form a group,
//! which becomes one Rust function, so a tail call that is left cannot recur. A call whose result
//! only gets items put in front of it counts as a tail call.
//!
//! Inside a group, each member is nested in the one that dominates it, where a jump forward is a
//! `break` and a jump back is a `continue` (Ramsey, "Beyond Relooper"). The members that are
//! entered from outside, that make the graph irreducible, or that would nest too deeply are the
//! *states* of an outer loop.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::declarations::Purity;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Statement, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Type};

/// Each nested member adds up to two levels to the Rust: a labelled block and a loop.
const MOST_NESTED: usize = 32;

pub struct Group {
    pub members: Vec<FunctionId>,
    /// The members that no other dominates. If there is one, there is no outer loop.
    pub states: Vec<FunctionId>,
    /// The states that are called other than by a jump.
    pub entries: Vec<FunctionId>,
    /// What is nested in each member. None jumps to one that stands before it.
    pub children: FxHashMap<FunctionId, Vec<FunctionId>>,
    /// Whether some member has an [`Action::Push`].
    pub builds_list: bool,
}

pub fn form(program: &ir::Program, functions: &mut Functions) -> Vec<Group> {
    let ids: Vec<FunctionId> = functions.keys().copied().collect();
    let mut components = ir::components(&ids, |id| {
        let calls = functions[&id].body.all().filter_map(|block| tail_call(program, block));
        calls.map(|call| call.callee).filter(|it| functions[it].result == functions[&id].result).collect()
    });
    for members in &mut components {
        members.sort_unstable();
        for member in members.iter() {
            functions[member].body.for_each_mut(&mut |block| match tail_call(program, block) {
                Some(call) if members.binary_search(&call.callee).is_ok() => call.into_jump(block),
                _ => {}
            });
        }
    }
    let callees = functions.values().flat_map(|function| function.body.all_callees());
    let called = callees.chain(program.entries.iter().copied()).collect();
    components.into_iter().map(|members| nest(members, functions, &called)).collect()
}

fn nest(members: Vec<FunctionId>, functions: &Functions, called: &FxHashSet<FunctionId>) -> Group {
    // The nodes are positions in `members`, and the root stands for the outer loop.
    let node = |id| NodeIndex::new(members.partition_point(|member| *member < id));
    let root = NodeIndex::new(members.len());
    let jumps =
        || members.iter().flat_map(|&from| functions[&from].body.all_jumps().map(move |to| (from, to)));
    let entries: Vec<FunctionId> = members.iter().copied().filter(|member| called.contains(member)).collect();
    let mut entered: BTreeSet<_> = entries.iter().chain(members.iter().skip(MOST_NESTED)).copied().collect();
    let (order, dominators) = loop {
        let inner = jumps().filter(|(_, to)| !entered.contains(to)).map(|(from, to)| (node(from), node(to)));
        let graph =
            DiGraph::<(), ()>::from_edges(entered.iter().map(|it| (root, node(*it))).chain(inner.clone()));
        let dominators = dominators::simple_fast(&graph, root);
        let order: IndexSet<_, FxBuildHasher> = DfsPostOrder::new(&graph, root).iter(&graph).collect();
        // A jump back is a `continue` only if its target encloses it.
        let encloses = |to, from| dominators.dominators(from).into_iter().flatten().any(|it| it == to);
        let back = inner.filter(|(from, to)| order.get_index_of(to) >= order.get_index_of(from));
        let irreducible: Vec<_> = back.filter(|&(from, to)| !encloses(to, from)).collect();
        if irreducible.is_empty() {
            break (order, dominators);
        }
        entered.extend(irreducible.into_iter().map(|(_, to)| members[to.index()]));
    };
    let (mut states, mut children) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
    for member in order.into_iter().rev().skip(1) {
        let parent = dominators.immediate_dominator(member).and_then(|parent| members.get(parent.index()));
        parent
            .map_or(&mut states, |parent| children.entry(*parent).or_default())
            .push(members[member.index()]);
    }
    states.sort_unstable();
    let pushes = |block: &Block| block.statements.iter().any(|it| matches!(it.action, Action::Push(_)));
    let builds_list = members.iter().any(|member| functions[member].body.all().any(pushes));
    Group { members, states, entries, children, builds_list }
}

/// How a block ends with `item :: … :: callee(arguments)`, perhaps without items.
struct TailCall {
    callee: FunctionId,
    arguments: Vec<Atom>,
    /// Outermost first.
    items: Vec<Atom>,
    /// The positions of the statements that make the call and the cells, last first.
    replaced: Vec<usize>,
}

fn tail_call(program: &ir::Program, block: &Block) -> Option<TailCall> {
    let Tail::Return(last) = &block.tail else { return None };
    let (mut expr, mut statements) = (last, block.statements.iter().enumerate().rev());
    let (mut items, mut replaced, mut rests) = (Vec::new(), Vec::new(), Vec::new());
    // Statements between the call and the end may run before the call if nobody can tell.
    let mut hoisted = Vec::new();
    while let Expr::Construct(ty, ir::CONS, fields) = expr
        && let Type::List(_) = program.types[*ty]
    {
        items.push(fields[0].clone());
        rests.push(fields[1].clone());
        expr = loop {
            let (position, statement) = statements.next()?;
            let Action::Let(var, bound) = &statement.action else { return None };
            if fields[1] == Atom::Var(*var) {
                replaced.push(position);
                break bound;
            }
            is_pure(bound).then(|| hoisted.extend_from_slice(bound.args()))?;
        };
    }
    let Expr::Call(callee, arguments) = expr else { return None };
    let is_independent = hoisted.iter().chain(&items).all(|atom| !rests.contains(atom));
    is_independent.then(|| TailCall { callee: *callee, arguments: arguments.clone(), items, replaced })
}

pub fn is_pure(expr: &Expr) -> bool {
    match expr {
        Expr::Atom(_) | Expr::Construct(..) | Expr::List(..) => true,
        Expr::Primitive(primitive, _) => primitive.purity() == Purity::Pure,
        _ => false,
    }
}

impl TailCall {
    fn into_jump(self, block: &mut Block) {
        for position in self.replaced {
            block.statements.remove(position);
        }
        // The pushes go before the last steps towards the arguments, which can then be nested in
        // the jump.
        let stays = |statement: &Statement| match &statement.action {
            Action::Let(var, expr @ Expr::Primitive(..)) => {
                !is_pure(expr) || self.items.contains(&Atom::Var(*var))
            }
            _ => true,
        };
        let position = block.statements.iter().rposition(stays).map_or(0, |last| last + 1);
        let pushes = self.items.into_iter().map(|item| Action::Push(item).statement());
        block.statements.splice(position..position, pushes);
        block.tail = Tail::Continue(self.callee, self.arguments);
    }
}
