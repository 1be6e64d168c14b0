//! Turns tail calls into jumps, where they could otherwise recur. A call whose result only gets items put
//! in front of it counts as a tail call.
//!
//! A *group* of functions becomes one Rust function. Each member is nested in the one that dominates it,
//! where a jump forward is a `break` and a jump back is a `continue` (Ramsey, "Beyond Relooper"). A function
//! heads a group of its own if it is entered from outside, makes the graph irreducible, or would make its
//! group long. Groups that reach each other by jumps form a *cycle*, and return their next step to a loop.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::collections::{Arrange, Digraph, Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::Purity;
use crate::emit::tidy::{Functions, diverges};
use crate::emit::tree::{Action, Block, Statement, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Type};

/// Each nested member adds up to two levels to the Rust: a labelled block and a loop.
const MOST_NESTED: usize = 3;
/// In statements. A group's Rust has about two lines for each.
const LONGEST_GROUP: usize = 80;
/// In a cycle of up to this many statements, every entry is a state. Those then have one caller, the loop, and
/// LLVM makes one function of them.
const LONGEST_FUSED_CYCLE: usize = 300;

pub struct Group {
    pub head: FunctionId,
    pub members: Vec<FunctionId>,
    /// What is nested in each member. None jumps to one that stands before it.
    pub children: FxHashMap<FunctionId, Vec<FunctionId>>,
    /// Whether some member of it, or of its cycle, has an [`Action::Push`].
    pub builds_list: bool,
}

pub struct Cycle {
    /// The heads of its groups.
    pub heads: Vec<FunctionId>,
    /// Those that the loop calls. Every way round passes one, so the others can be called directly.
    pub states: Vec<FunctionId>,
    /// Those that are called other than by a jump.
    pub entries: Vec<FunctionId>,
    pub builds_list: bool,
    /// Whether some member gives a result.
    pub returns: bool,
    /// Whether some member has an [`Action::Try`].
    pub propagates: bool,
    /// Whether it is short enough for LLVM to make one function of.
    pub is_fused: bool,
}

pub fn form(program: &ir::Program, functions: &mut Functions) -> (Vec<Group>, Vec<Cycle>) {
    let ids: Vec<FunctionId> = functions.keys().copied().gather();
    let mut components = ir::components(&ids, |id| {
        let calls = functions[&id].body.all().filter_map(|block| tail_call(program, block));
        calls.map(|call| call.callee).filter(|it| functions[it].result == functions[&id].result).gather()
    });
    for members in &mut components {
        members.arrange();
        for member in members.iter() {
            functions[member].body.for_each_mut(&mut |block| match tail_call(program, block) {
                Some(call) if members.binary_search(&call.callee).is_ok() => call.into_jump(block),
                _ => {}
            });
        }
    }
    let callees = functions.values().flat_map(|function| function.body.all_callees());
    let called: FxHashSet<FunctionId> = callees.chain(program.entries.iter().copied()).gather();
    let (mut groups, mut cycles) = (Vec::new(), Vec::new());
    for members in components {
        let entries: Vec<FunctionId> = members.iter().copied().filter(|it| called.contains(it)).gather();
        let nested = nest(&members, functions, &entries);
        cycles.put_all((nested.len() > 1).then(|| cycle(program, &nested, functions, entries)));
        groups.put_all(nested);
    }
    (groups, cycles)
}

fn any_action(members: &[FunctionId], functions: &Functions, test: fn(&Action) -> bool) -> bool {
    let blocks = members.iter().flat_map(|member| functions[member].body.all());
    blocks.flat_map(|block| &block.statements).any(|statement| test(&statement.action))
}

/// The groups of functions that all reach each other by jumps.
fn nest(members: &[FunctionId], functions: &Functions, entries: &[FunctionId]) -> Vec<Group> {
    // The nodes are positions in `members`, and the root stands for the outer loop.
    let node = |id| members.partition_point(|member| *member < id);
    let root = members.len();
    let jumps_from = |&from: &FunctionId| functions[&from].body.all_jumps().map(move |to| (from, to));
    let jumps: Vec<_> = members.iter().flat_map(jumps_from).gather();
    let sizes: Vec<usize> = members.iter().map(|member| functions[member].body.size()).gather();
    let mut heads: BTreeSet<FunctionId> = entries.iter().copied().gather();
    let (order, dominators) = loop {
        let inner =
            jumps.iter().filter(|(_, to)| !heads.contains(to)).map(|&(from, to)| (node(from), node(to)));
        let mut graph = Digraph::new(root + 1);
        for (from, to) in heads.iter().map(|it| (root, node(*it))).chain(inner.clone()) {
            graph.add_edge(from, to);
        }
        let order = graph.search(&[root]).postorder;
        let (dominators, mut ranks) = (graph.dominators(&order), vec![None; root + 1]);
        order.iter().enumerate().for_each(|(rank, &member)| ranks[member] = Some(rank));
        // A jump back is a `continue` only if its target encloses it.
        let encloses = |to, from| std::iter::successors(Some(from), |&it| dominators[it]).any(|it| it == to);
        let back = inner.filter(|&(from, to)| ranks[to] >= ranks[from]);
        let mut apart: Vec<_> = back.filter(|&(from, to)| !encloses(to, from)).map(|(_, to)| to).gather();
        // The size of each member with what is nested in it, and the number of those.
        let mut loads: Vec<(usize, usize)> = sizes.iter().map(|&size| (size, 0)).gather();
        for &member in &order {
            let Some(parent) = dominators[member].filter(|it| *it != root) else {
                continue;
            };
            let (ours, theirs) = (loads[member], loads[parent]);
            match (ours.0 + theirs.0, ours.1 + theirs.1 + 1) {
                load @ (..=LONGEST_GROUP, ..=MOST_NESTED) => loads[parent] = load,
                _ => apart.push(member),
            }
        }
        if apart.is_empty() {
            break (order, dominators);
        }
        heads.put_all(apart.into_iter().map(|member| members[member]));
    };
    let builds_list = any_action(members, functions, |action| matches!(action, Action::Push(_)));
    let (mut groups, mut group_of) = (Vec::new(), FxHashMap::default());
    for node in order.into_iter().rev().skip(1) {
        let member = members[node];
        let parent = dominators[node].and_then(|parent| members.get(parent));
        let index = parent.map_or(groups.len(), |parent| group_of[parent]);
        group_of.insert(member, index);
        match parent {
            Some(parent) => {
                let group: &mut Group = &mut groups[index];
                group.members.push(member);
                group.children.entry(*parent).or_default().push(member);
            }
            None => groups.push(Group {
                head: member,
                members: vec![member],
                children: Default::default(),
                builds_list,
            }),
        }
    }
    groups.arrange_by_key(|group| group.head);
    groups
}

fn cycle(program: &ir::Program, groups: &[Group], functions: &Functions, entries: Vec<FunctionId>) -> Cycle {
    let heads: Vec<FunctionId> = groups.iter().map(|group| group.head).gather();
    let members: Vec<FunctionId> = groups.iter().flat_map(|group| &group.members).copied().gather();
    let is_fused = members.iter().map(|it| functions[it].body.size()).sum::<usize>() <= LONGEST_FUSED_CYCLE;
    let (mut graph, builds_list) = (Digraph::new(heads.len()), groups[0].builds_list);
    for (from, group) in groups.iter().enumerate() {
        let targets: Vec<_> = group.members.iter().flat_map(|it| functions[it].body.all_jumps()).gather();
        for to in targets.iter().rev().filter_map(|it| heads.binary_search(it).ok()).filter(|to| *to != from)
        {
            graph.add_edge(from, to);
        }
    }
    // Most ways round pass a dispatch, which has many callers. A search from those meets them again first.
    let mut starts: Vec<usize> = (0..heads.len()).gather();
    starts.arrange_by_key(|start| Reverse(graph.predecessors(*start).len()));
    let mut states: BTreeSet<_> = graph.search(&starts).loop_heads.iter().map(|&it| heads[it]).gather();
    // Only the loop has the list that is being built.
    states.extend(entries.iter().filter(|_| is_fused || builds_list));
    let mut blocks = members.iter().flat_map(|member| functions[member].body.all());
    let returns = blocks.any(|block| matches!(&block.tail, Tail::Return(expr) if !diverges(program, expr)));
    let propagates = any_action(&members, functions, |action| matches!(action, Action::Try(..)));
    Cycle { heads, states: states.into_iter().gather(), entries, builds_list, returns, propagates, is_fused }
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
