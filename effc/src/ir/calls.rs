//! Which functions a program reaches, and which of them call one another.

use std::collections::BTreeSet;
use std::hash::{BuildHasherDefault, Hash};

use indexmap::IndexMap;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashSet, FxHasher};

use super::*;

type Edges<T> = IndexMap<T, Vec<T>, BuildHasherDefault<FxHasher>>;

/// The functions that the entries reach, each with those that it mentions, once for each mention.
pub struct CallGraph {
    pub callees: Edges<FunctionId>,
}

impl Program {
    /// The functions that evaluating `expr` may start, other than by resuming or by handling.
    pub fn for_each_callee(&self, expr: &Expr, visit: &mut dyn FnMut(FunctionId)) {
        match expr {
            Expr::Call(callee, _) | Expr::Effect(Effect::Region(callee), _) => visit(*callee),
            Expr::Effect(Effect::Perform(operation), _) => {
                self.operations[*operation].default.into_iter().for_each(visit)
            }
            Expr::Effect(Effect::Handle(handler), _) => {
                let handler = &self.handlers[*handler];
                [handler.body].into_iter().chain(handler.parts()).for_each(visit);
            }
            _ => {}
        }
    }

    /// A fact about each function that depends on the same fact about its callees and what it resumes.
    pub fn summarise<T: PartialEq>(
        &self,
        bottom: T,
        summarise: impl Fn(&Summaries<T>, &Function) -> T,
    ) -> Summaries<T> {
        let summarise = |known: &Summaries<T>, id| summarise(known, &self.functions[id]);
        Summaries::solve(&self.entries, |id| self.dependencies(id), bottom, summarise)
    }

    pub fn dependencies(&self, function: FunctionId) -> Vec<FunctionId> {
        let mut found = Vec::new();
        self.functions[function].body.for_each_expr(&mut |expr| match expr {
            Expr::Effect(Effect::Resume(handler, _), _) => {
                found.push(self.handlers[*handler].body);
                found.extend(self.handlers[*handler].parts());
            }
            _ => self.for_each_callee(expr, &mut |callee| found.push(callee)),
        });
        found
    }
}

impl CallGraph {
    pub fn new(program: &Program) -> Self {
        let callees = reach(&program.entries, |function| {
            let mut callees = Vec::new();
            let body = &program.functions[function].body;
            body.for_each_expr(&mut |expr| program.for_each_callee(expr, &mut |callee| callees.push(callee)));
            callees
        });
        CallGraph { callees }
    }

    pub fn functions(&self) -> impl Iterator<Item = FunctionId> {
        self.callees.keys().copied()
    }

    /// The handlers that the functions install.
    pub fn handlers(&self, program: &Program) -> BTreeSet<HandlerId> {
        let mut handlers = BTreeSet::new();
        for function in self.functions() {
            program.functions[function].body.for_each_expr(&mut |expr| {
                if let Expr::Effect(Effect::Handle(handler), _) = expr {
                    handlers.insert(*handler);
                }
            });
        }
        handlers
    }

    /// The groups of mutually recursive functions, callees first.
    pub fn components(&self) -> Vec<Vec<FunctionId>> {
        strongly_connected(&self.callees)
    }

    pub fn is_recursive(&self, component: &[FunctionId]) -> bool {
        component.len() > 1 || self.callees[&component[0]].contains(&component[0])
    }

    /// The functions that may run any number of times, since a recursion or a host can call them.
    pub fn repeated(&self, program: &Program) -> FxHashSet<FunctionId> {
        let recursive = self.components().into_iter().filter(|component| self.is_recursive(component));
        let roots: Vec<FunctionId> =
            recursive.flatten().chain(program.entries[1..].iter().copied()).collect();
        reach(&roots, |function| self.callees[&function].clone()).into_keys().collect()
    }
}

/// The strongly connected components of the graph that `roots` reach, successors first.
pub fn components<T: Copy + Eq + Hash>(roots: &[T], successors: impl FnMut(T) -> Vec<T>) -> Vec<Vec<T>> {
    strongly_connected(&reach(roots, successors))
}

fn reach<T: Copy + Eq + Hash>(roots: &[T], mut successors: impl FnMut(T) -> Vec<T>) -> Edges<T> {
    let mut edges: Edges<T> = roots.iter().map(|&root| (root, Vec::new())).collect();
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
    let mut graph = DiGraph::<T, ()>::new();
    for &node in edges.keys() {
        graph.add_node(node);
    }
    for (from, successors) in edges.values().enumerate() {
        for to in successors.iter().filter_map(|successor| edges.get_index_of(successor)) {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    let members = |component: Vec<NodeIndex>| component.into_iter().map(|index| graph[index]).collect();
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(members).collect()
}
