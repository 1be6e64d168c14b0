//! Which functions a program reaches, and which of them call one another.

use std::collections::BTreeSet;
use std::hash::Hash;

use super::*;
use crate::collections::{Digraph, FxHashMap, FxHashSet, Gather};

type Edges<T> = FxHashMap<T, Vec<T>>;

/// The functions that the entries reach, each with those that it mentions, once for each mention.
pub struct CallGraph {
    pub callees: Edges<FunctionId>,
}

impl Program {
    /// The functions that evaluating `expr` may start, other than by resuming or by handling.
    pub fn callees(&self, expr: &Expr) -> Vec<FunctionId> {
        match *expr {
            Expr::Call(callee, _) | Expr::Effect(Effect::Region(callee), _) => vec![callee],
            Expr::Effect(Effect::Perform(operation), _) => Vec::from_iter(self.operations[operation].default),
            Expr::Effect(Effect::Handle(handler), _) => self.handlers[handler].functions(),
            _ => Vec::new(),
        }
    }

    /// The callees of a function, and those of the handlers whose continuations it resumes.
    pub fn started_by(&self, function: FunctionId) -> Vec<FunctionId> {
        let started = |expr: &Expr| match *expr {
            Expr::Effect(Effect::Resume(handler, _), _) => self.handlers[handler].functions(),
            _ => self.callees(expr),
        };
        self.functions[function].body.exprs().flat_map(started).gather()
    }

    /// The statements of the functions that the entries reach.
    pub fn size(&self) -> usize {
        CallGraph::new(self).functions().map(|id| self.functions[id].body.size()).sum()
    }

    /// A fact about each function that depends on the same fact about its callees and what it resumes.
    pub fn summarise<T: Clone + PartialEq>(
        &self,
        bottom: T,
        summarise: impl Fn(&Summaries<T>, &Function) -> T,
    ) -> Summaries<T> {
        let dependencies = |id| self.started_by(id);
        Summaries::solve(&self.entries, dependencies, bottom, |known, id| {
            summarise(known, &self.functions[id])
        })
    }
}

impl CallGraph {
    pub fn new(program: &Program) -> Self {
        let callees = |id: FunctionId| {
            program.functions[id].body.exprs().flat_map(|expr| program.callees(expr)).gather()
        };
        CallGraph { callees: reach(&program.entries, callees) }
    }

    pub fn functions(&self) -> impl Iterator<Item = FunctionId> {
        self.callees.keys().copied()
    }

    pub fn exprs<'p>(&self, program: &'p Program) -> impl Iterator<Item = &'p Expr> {
        self.functions().flat_map(|id| program.functions[id].body.exprs())
    }

    /// How often each function is mentioned, if it is.
    pub fn mentions(&self) -> FxHashMap<FunctionId, usize> {
        let mut mentions = FxHashMap::default();
        self.callees.values().flatten().for_each(|&callee| *mentions.entry(callee).or_default() += 1);
        mentions
    }

    /// The handlers that the functions install.
    pub fn handlers(&self, program: &Program) -> BTreeSet<HandlerId> {
        self.exprs(program).filter_map(Expr::handler).gather()
    }

    /// The groups of mutually recursive functions, callees first.
    pub fn components(&self) -> Vec<Vec<FunctionId>> {
        strongly_connected(&self.callees)
    }

    /// Those of the groups in which there is recursion.
    pub fn cycles(&self) -> Vec<Vec<FunctionId>> {
        only_cycles(&self.callees)
    }

    /// The functions that may run any number of times, since a recursion or a host can call them.
    pub fn repeated(&self, program: &Program) -> FxHashSet<FunctionId> {
        let roots = [self.cycles().concat(), program.entries[1..].to_vec()].concat();
        reach(&roots, |function| self.callees[&function].clone()).into_keys().gather()
    }
}

/// The strongly connected components of the graph that `roots` reach, successors first.
pub fn components<T: Copy + Eq + Hash>(roots: &[T], successors: impl FnMut(T) -> Vec<T>) -> Vec<Vec<T>> {
    strongly_connected(&reach(roots, successors))
}

/// Those of the [components] in which there is a cycle.
pub fn cycles<T: Copy + Eq + Hash>(roots: &[T], successors: impl FnMut(T) -> Vec<T>) -> Vec<Vec<T>> {
    only_cycles(&reach(roots, successors))
}

fn only_cycles<T: Copy + Eq + Hash>(edges: &Edges<T>) -> Vec<Vec<T>> {
    let is_cycle = |group: &Vec<T>| group.len() > 1 || edges[&group[0]].contains(&group[0]);
    strongly_connected(edges).into_iter().filter(is_cycle).gather()
}

/// The nodes that `roots` reach, breadth first, each with its successors.
pub fn reach<T: Copy + Eq + Hash>(roots: &[T], mut successors: impl FnMut(T) -> Vec<T>) -> Edges<T> {
    let mut edges: Edges<T> = roots.iter().map(|&root| (root, Vec::new())).gather();
    let mut next = 0;
    while let Some((&node, _)) = edges.get_index(next) {
        let found = successors(node);
        for &successor in &found {
            edges.entry(successor).or_default();
        }
        edges[next] = found;
        next += 1;
    }
    edges
}

fn strongly_connected<T: Copy + Eq + Hash>(edges: &Edges<T>) -> Vec<Vec<T>> {
    // With the edges turned round, each group lists its members in the order in which they reach one another.
    let mut graph = Digraph::new(edges.len());
    for (from, successors) in edges.values().enumerate() {
        for to in successors.iter().filter_map(|successor| edges.get_index_of(successor)) {
            graph.add_edge(to, from);
        }
    }
    let members =
        |component: &Vec<usize>| component.iter().map(|&index| edges.keys().as_slice()[index]).gather();
    graph.components().iter().rev().map(members).gather()
}
