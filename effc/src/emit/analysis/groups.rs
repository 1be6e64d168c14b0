//! Turns tail calls into jumps. Functions that can reach each other by tail calls form a group,
//! which becomes one Rust function, so a tail call that is left cannot recur. A call whose result
//! only gets items put in front of it counts as a tail call.
//!
//! Inside a group, each member is nested in the one that dominates it, where a jump forward is a
//! `break` and a jump back is a `continue` (Ramsey, "Beyond Relooper"). The members that are
//! entered from outside, or that make the graph irreducible, are the states of an outer loop.

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::declarations::Purity;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Block, Statement, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Type};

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
    let targets = |id: FunctionId| -> Vec<FunctionId> {
        let calls = functions[&id].body.all().into_iter().filter_map(|block| tail_call(program, block));
        calls
            .map(|call| call.callee)
            .filter(|callee| functions[callee].result == functions[&id].result)
            .collect()
    };
    let components = ir::components(&ids, targets);
    let group_of = super::membership(&components);

    let mut called: FxHashSet<FunctionId> = program.entries.iter().copied().collect();
    let mut jumps = vec![Vec::new(); components.len()];
    let mut builds_list = vec![false; components.len()];
    for (caller, function) in functions {
        let group = group_of[caller];
        function.body.for_each_mut(&mut |block| {
            if let Some(call) = tail_call(program, block).filter(|call| group_of[&call.callee] == group) {
                jumps[group].push((*caller, call.callee));
                builds_list[group] |= !call.items.is_empty();
                call.into_jump(block);
            }
            called.extend(block.callees());
        });
    }
    let groups =
        components.into_iter().zip(jumps).zip(builds_list).map(|((mut members, jumps), builds_list)| {
            members.sort_unstable();
            let position = |id| members.partition_point(|member| *member < id);
            let jumps: Vec<_> = jumps.into_iter().map(|(from, to)| (position(from), position(to))).collect();
            nest(members, &jumps, &called, builds_list)
        });
    groups.collect()
}

/// `jumps` are between positions in `members`.
fn nest(
    members: Vec<FunctionId>,
    jumps: &[(usize, usize)],
    called: &FxHashSet<FunctionId>,
    builds_list: bool,
) -> Group {
    let entries: Vec<FunctionId> = members.iter().copied().filter(|member| called.contains(member)).collect();
    let root = NodeIndex::new(members.len());
    let mut is_state: Vec<bool> = members.iter().map(|member| called.contains(member)).collect();
    loop {
        let entering =
            (0..members.len()).filter(|member| is_state[*member]).map(|state| (root.index(), state));
        let inner = jumps.iter().copied().filter(|(_, to)| !is_state[*to]);
        let edges =
            entering.chain(inner.clone()).map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to)));
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let dominators = dominators::simple_fast(&graph, root);
        let mut order = Vec::new();
        let mut search = DfsPostOrder::new(&graph, root);
        while let Some(node) = search.next(&graph) {
            order.push(node.index());
        }
        order.reverse();
        let rank: FxHashMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let dominates = |upper: usize, lower: usize| {
            let chain = dominators.dominators(NodeIndex::new(lower));
            chain.into_iter().flatten().any(|node| node.index() == upper)
        };
        let irreducible: Vec<usize> = inner
            .filter(|(from, to)| rank[to] <= rank[from] && !dominates(*to, *from))
            .map(|(_, to)| to)
            .collect();
        if irreducible.is_empty() {
            let mut group =
                Group { members, states: Vec::new(), entries, children: FxHashMap::default(), builds_list };
            for node in &order[1..] {
                let member = group.members[*node];
                match dominators.immediate_dominator(NodeIndex::new(*node)).filter(|parent| *parent != root) {
                    Some(parent) => {
                        group.children.entry(group.members[parent.index()]).or_default().push(member)
                    }
                    None => group.states.push(member),
                }
            }
            group.states.sort_unstable();
            return group;
        }
        irreducible.into_iter().for_each(|member| is_state[member] = true);
    }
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
    let mut expr = last;
    let (mut items, mut replaced, mut rests) = (Vec::new(), Vec::new(), Vec::new());
    let mut statements = block.statements.iter().enumerate().rev();
    // Statements between the call and the end may run before the call if nobody can tell.
    let mut hoisted = Vec::new();
    loop {
        match expr {
            Expr::Call(callee, arguments) => {
                let independent =
                    hoisted.iter().chain(&items).filter_map(Atom::as_var).all(|var| !rests.contains(&var));
                return independent.then(|| TailCall {
                    callee: *callee,
                    arguments: arguments.clone(),
                    items,
                    replaced,
                });
            }
            Expr::Construct(ty, ir::CONS, fields) if matches!(program.types[*ty], Type::List(_)) => {
                let rest = fields[1].as_var()?;
                items.push(fields[0].clone());
                rests.push(rest);
                expr = loop {
                    let (position, Statement { action: Action::Let(var, bound), .. }) = statements.next()?
                    else {
                        return None;
                    };
                    if *var == rest {
                        replaced.push(position);
                        break bound;
                    }
                    is_pure(bound).then(|| hoisted.extend_from_slice(bound.args()))?;
                };
            }
            _ => return None,
        }
    }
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
