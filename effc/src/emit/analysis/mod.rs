//! What has to be known about the whole program before any Rust is written.

pub mod borrowing;
pub mod groups;
pub mod layout;
pub mod liveness;
pub mod recursion;

use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components of a graph on `0..nodes`, each sorted, successors first.
fn components(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let components = petgraph::algo::kosaraju_scc(&graph(nodes, edges));
    let sorted = |component: Vec<NodeIndex>| {
        let mut component: Vec<usize> = component.into_iter().map(NodeIndex::index).collect();
        component.sort_unstable();
        component
    };
    components.into_iter().map(sorted).collect()
}

fn graph(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))));
    graph
}

/// For each node, the number of its component.
fn membership(components: &[Vec<usize>]) -> Vec<usize> {
    let mut membership = vec![0; components.iter().map(Vec::len).sum()];
    for (number, component) in components.iter().enumerate() {
        component.iter().for_each(|node| membership[*node] = number);
    }
    membership
}
