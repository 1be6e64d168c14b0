//! Directed graphs whose nodes are the numbers from 0, and the searches that the stages make in them.

use super::Gather;

/// Every search takes the edges of a node in the order in which they were added.
pub struct Digraph {
    successors: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
}

/// What a depth-first search has met, in order.
#[derive(Default)]
pub struct Search {
    pub preorder: Vec<usize>,
    pub postorder: Vec<usize>,
    /// The targets of the edges that lead back to a node on the current path.
    pub loop_heads: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Awaited,
    OnPath,
    Finished,
}

fn search(edges: &[Vec<usize>], root: usize, visits: &mut [Visit], found: &mut Search) {
    let (mut path, mut next) = (Vec::new(), Some(root));
    loop {
        match next.map(|node| (node, visits[node])) {
            Some((node, Visit::Awaited)) => {
                visits[node] = Visit::OnPath;
                found.preorder.push(node);
                path.push((node, edges[node].iter()));
            }
            Some((node, Visit::OnPath)) => found.loop_heads.push(node),
            Some((_, Visit::Finished)) => {}
            None => {
                let (node, _) = path.pop().expect("the last node of the path has no more edges");
                visits[node] = Visit::Finished;
                found.postorder.push(node);
            }
        }
        let Some((_, rest)) = path.last_mut() else { return };
        next = rest.next().copied();
    }
}

impl Digraph {
    pub fn new(nodes: usize) -> Digraph {
        Digraph { successors: vec![Vec::new(); nodes], predecessors: vec![Vec::new(); nodes] }
    }

    pub fn add_edge(&mut self, from: usize, to: usize) {
        self.successors[from].push(to);
        self.predecessors[to].push(from);
    }

    pub fn predecessors(&self, node: usize) -> &[usize] {
        &self.predecessors[node]
    }

    /// Searches from each of the `roots` in turn, and enters no node twice.
    pub fn search(&self, roots: &[usize]) -> Search {
        let (mut visits, mut found) = (vec![Visit::Awaited; self.successors.len()], Search::default());
        for &root in roots {
            search(&self.successors, root, &mut visits, &mut found);
        }
        found
    }

    /// The strongly connected components, by Kosaraju's algorithm. Each follows those that it leads to, and
    /// otherwise they are in the order of their nodes.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let nodes: Vec<usize> = (0..self.successors.len()).gather();
        let (mut visits, mut components) = (vec![Visit::Awaited; nodes.len()], Vec::new());
        for &node in self.search(&nodes).postorder.iter().rev() {
            if visits[node] == Visit::Awaited {
                let mut found = Search::default();
                search(&self.predecessors, node, &mut visits, &mut found);
                components.push(found.preorder);
            }
        }
        components.reverse();
        components
    }

    /// For each node, the least one that edges in either direction join it to.
    pub fn classes(mut self) -> Vec<usize> {
        for (edges, others) in self.successors.iter_mut().zip(&mut self.predecessors) {
            edges.append(others);
        }
        let count = self.successors.len();
        let (mut visits, mut found, mut classes) =
            (vec![Visit::Awaited; count], Search::default(), vec![0; count]);
        for least in 0..count {
            search(&self.successors, least, &mut visits, &mut found);
            while let Some(member) = found.preorder.pop() {
                classes[member] = least;
            }
        }
        classes
    }

    /// The immediate dominator of each node, given the `postorder` of a search from one root. The root, and what
    /// it does not reach, have none. Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
    pub fn dominators(&self, postorder: &[usize]) -> Vec<Option<usize>> {
        let (mut ranks, mut dominators) = (vec![0; self.successors.len()], vec![None; self.successors.len()]);
        for (rank, &node) in postorder.iter().enumerate() {
            ranks[node] = rank;
        }
        let Some((&root, others)) = postorder.split_last() else { return dominators };
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &node in others.iter().rev() {
                let common = |mut a: usize, mut b: usize| {
                    while a != b {
                        let lower = if ranks[a] < ranks[b] { &mut a } else { &mut b };
                        *lower = dominators[*lower].unwrap_or(root);
                    }
                    a
                };
                let is_placed = |from: &usize| *from == root || dominators[*from].is_some();
                let found = self.predecessors[node].iter().copied().filter(is_placed).reduce(common);
                has_changed |= std::mem::replace(&mut dominators[node], found) != found;
            }
        }
        dominators
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: usize = 4;

    /// Whether a path leads `from` one node `to` another, without entering the one `avoided`.
    fn leads(graph: &Digraph, from: usize, to: usize, avoided: Option<usize>) -> bool {
        let mut reached = Vec::from_iter(Some(from).filter(|_| avoided != Some(from)));
        for _ in 0..NODES {
            let next = reached.iter().flat_map(|&node| graph.successors[node].clone());
            let next: Vec<usize> = next.filter(|it| avoided != Some(*it) && !reached.contains(it)).collect();
            reached.extend(next);
        }
        reached.contains(&to)
    }

    #[test]
    fn small_graphs_agree_with_the_definitions() {
        let pairs = || (0..NODES).flat_map(|a| (0..NODES).map(move |b| (a, b)));
        for code in (0..1 << (NODES * NODES)).step_by(97) {
            let (mut graph, mut both_ways) = (Digraph::new(NODES), Digraph::new(NODES));
            for (a, b) in pairs().filter(|(a, b)| code >> (a * NODES + b) & 1 == 1) {
                graph.add_edge(a, b);
                both_ways.add_edge(a, b);
                both_ways.add_edge(b, a);
            }
            let (components, dominators) =
                (graph.components(), graph.dominators(&graph.search(&[0]).postorder));
            let place = |node| components.iter().position(|members| members.contains(&node)).unwrap();
            for (a, b) in pairs() {
                let (there, back) = (leads(&graph, a, b, None), leads(&graph, b, a, None));
                assert_eq!(place(a) == place(b), there && back);
                assert!(!there || place(a) >= place(b));
                let dominates = std::iter::successors(Some(b), |&it| dominators[it]).any(|it| it == a);
                assert!(!leads(&graph, 0, b, None) || dominates != leads(&graph, 0, b, Some(a)));
            }
            let classes = graph.classes();
            assert!(pairs().all(|(a, b)| (classes[a] == classes[b]) == leads(&both_ways, a, b, None)));
        }
    }
}
