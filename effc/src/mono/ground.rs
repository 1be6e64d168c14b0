//! Finished shapes, interned so that two have the same id if they unfold to the same tree.

use std::ops::Range;

use super::graph::{Graph, Head, Heads, Node};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::ir::components;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ground(u32);

/// A child of a member of a cycle.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Edge {
    Outside(Ground),
    Member(usize),
}

/// The shapes of the generic nodes in one copy of a function.
pub type Substitution = FxHashMap<Node, Ground>;

#[derive(Default)]
pub struct Grounds {
    graph: Graph,
    heads: Vec<Heads<Ground>>,
    /// The shapes that are on a cycle with each.
    cycle: Vec<Range<u32>>,
    by_heads: FxHashMap<Heads<Ground>, Ground>,
    by_cycle: FxHashMap<Vec<Heads<Edge>>, u32>,
    global: Substitution,
}

fn map_children<A: Copy, B>(heads: &Heads<A>, mut map: impl FnMut(A) -> B) -> Heads<B> {
    heads.iter().map(|(head, children)| (*head, children.iter().map(|&child| map(child)).gather())).gather()
}

impl Grounds {
    pub fn new(graph: Graph) -> Self {
        Grounds { graph, ..Grounds::default() }
    }

    pub fn heads(&self, ground: Ground) -> &Heads<Ground> {
        &self.heads[ground.0 as usize]
    }

    pub fn children(&self, ground: Ground, head: Head) -> Option<&[Ground]> {
        let heads = self.heads(ground);
        heads.binary_search_by_key(&head, |entry| entry.0).ok().map(|at| &heads[at].1[..])
    }

    /// What a value of this shape can be.
    pub fn alternatives(&self, ground: Ground) -> Vec<Head> {
        self.heads(ground).iter().map(|entry| entry.0).filter(|head| head.is_alternative()).gather()
    }

    pub fn on_one_cycle(&self, first: Ground, second: Ground) -> bool {
        self.cycle[first.0 as usize].contains(&second.0)
    }

    pub fn intern(&mut self, heads: Heads<Ground>) -> Ground {
        self.by_heads.get(&heads).copied().unwrap_or_else(|| self.push(heads, 0..0))
    }

    pub fn single(&mut self, head: Head) -> Ground {
        self.intern(vec![(head, Vec::new())])
    }

    fn push(&mut self, heads: Heads<Ground>, cycle: Range<u32>) -> Ground {
        let ground = Ground(self.heads.len() as u32);
        self.by_heads.insert(heads.clone(), ground);
        self.heads.push(heads);
        self.cycle.push(cycle);
        ground
    }

    /// The shape of a node that `build` makes, and into which nothing flows.
    pub fn isolated(&mut self, build: impl FnOnce(&mut Graph) -> Node) -> Ground {
        let node = build(&mut self.graph);
        self.shared(node)
    }

    /// The shapes that a copy of a function has where a use needs the shapes `wanted`.
    pub fn signature(&mut self, nodes: &[Node], wanted: &[Ground]) -> Vec<Ground> {
        let shape = |(&node, &wanted)| if self.graph.is_generic(node) { wanted } else { self.shared(node) };
        nodes.iter().zip(wanted).map(shape).gather()
    }

    pub fn shared(&mut self, node: Node) -> Ground {
        self.resolve(node, &mut Substitution::default())
    }

    /// Matches a function's signature against the shapes of one copy.
    pub fn substitution(&mut self, nodes: &[Node], grounds: &[Ground]) -> Substitution {
        let mut substitution = Substitution::default();
        let mut pending: Vec<(Node, Ground)> = nodes.iter().copied().zip(grounds.iter().copied()).gather();
        while let Some((node, ground)) = pending.pop() {
            let node = self.graph.find(node);
            if self.graph.is_generic(node) && !substitution.contains_key(&node) {
                substitution.insert(node, ground);
                for (head, children) in self.graph.heads(node) {
                    let found = self.children(ground, head).expect("a use has every head of the signature");
                    pending.put_all(children.into_iter().zip(found.iter().copied()));
                }
            }
        }
        substitution
    }

    fn known(&mut self, node: Node, substitution: &Substitution) -> Option<Ground> {
        let node = self.graph.find(node);
        substitution.get(&node).or_else(|| self.global.get(&node)).copied()
    }

    fn record(&mut self, node: Node, ground: Ground, substitution: &mut Substitution) {
        if self.graph.is_generic(node) { substitution } else { &mut self.global }.insert(node, ground);
    }

    pub fn resolve_all(&mut self, nodes: &[Node], substitution: &mut Substitution) -> Vec<Ground> {
        nodes.iter().map(|&node| self.resolve(node, substitution)).gather()
    }

    pub fn resolve(&mut self, node: Node, substitution: &mut Substitution) -> Ground {
        loop {
            if let Some(ground) = self.known(node, substitution) {
                return ground;
            }
            let root = self.graph.find(node);
            let mut unknown_children = |node| {
                let children = self.graph.heads(node).into_iter().flat_map(|(_, children)| children);
                let mut children: Vec<Node> = children.map(|child| self.graph.find(child)).gather();
                children.retain(|&child| self.known(child, substitution).is_none());
                children
            };
            let is_ready = unknown_children(root).is_empty();
            let groups = if is_ready { vec![vec![root]] } else { components(&[root], unknown_children) };
            for members in groups {
                for (&member, ground) in members.iter().zip(self.component(&members, substitution)) {
                    self.record(member, ground, substitution);
                }
            }
        }
    }

    /// The shapes of strongly connected nodes whose other children are all known.
    fn component(&mut self, members: &[Node], substitution: &Substitution) -> Vec<Ground> {
        let places: FxHashMap<Node, usize> =
            members.iter().enumerate().map(|(place, &node)| (node, place)).gather();
        let mut edges = Vec::new();
        for &member in members {
            edges.push(map_children(&self.graph.heads(member), |child| {
                match self.known(child, substitution) {
                    Some(ground) => Edge::Outside(ground),
                    None => Edge::Member(places[&self.graph.find(child)]),
                }
            }));
        }
        let children = || edges.iter().flatten().flat_map(|(_, children)| children);
        if children().all(|edge| matches!(edge, Edge::Outside(_))) {
            return vec![self.intern(close(&edges[0], 0))];
        }
        // The cycle may be an unrolling of part of one that it leads to.
        let outside = |edge: &Edge| if let Edge::Outside(ground) = edge { Some(ground.0) } else { None };
        let mut below =
            Vec::from_iter(children().filter_map(outside).map(|it| self.cycle[it as usize].clone()));
        below.arrange_by_key(|cycle| cycle.start);
        below.dedup();
        let existing =
            below.into_iter().flatten().find_map(|candidate| self.unfolds_to(&edges, Ground(candidate)));
        existing.unwrap_or_else(|| self.new_cycle(&edges))
    }

    /// The shape of each member, if the first unfolds to the same tree as `candidate`.
    fn unfolds_to(&self, edges: &[Heads<Edge>], candidate: Ground) -> Option<Vec<Ground>> {
        let (mut assumed, mut pending) = (vec![None; edges.len()], vec![(Edge::Member(0), candidate)]);
        while let Some((edge, ground)) = pending.pop() {
            let known = match edge {
                Edge::Outside(known) => Some(known),
                Edge::Member(member) => assumed[member].replace(ground),
            };
            match (known, edge) {
                (None, Edge::Member(member)) => {
                    let (ours, theirs) = (&edges[member], self.heads(ground));
                    ours.iter().map(|entry| entry.0).eq(theirs.iter().map(|entry| entry.0)).then_some(())?;
                    let pairs =
                        ours.iter().zip(theirs).flat_map(|(ours, theirs)| ours.1.iter().zip(&theirs.1));
                    pending.put_all(pairs.map(|(&edge, &ground)| (edge, ground)));
                }
                _ => (known == Some(ground)).then_some(())?,
            }
        }
        assumed.into_iter().collect()
    }

    /// Minimises a cycle by Moore's refinement. Numbering the classes in sorted order makes the
    /// result the same whichever member the cycle was entered by.
    fn new_cycle(&mut self, edges: &[Heads<Edge>]) -> Vec<Ground> {
        let (mut class, mut count) = (vec![0; edges.len()], 1);
        let view = |class: &[usize], member: usize| {
            map_children(&edges[member], |edge| {
                if let Edge::Member(other) = edge { Edge::Member(class[other]) } else { edge }
            })
        };
        let minimal = loop {
            let keys: Vec<_> = (0..edges.len()).map(|member| (class[member], view(&class, member))).gather();
            let mut sorted = keys.clone();
            sorted.arrange();
            sorted.dedup();
            if sorted.len() == count {
                break sorted.into_iter().map(|(_, heads)| heads).gather::<Vec<_>>();
            }
            class = keys.iter().map(|key| sorted.partition_point(|other| other < key)).gather();
            count = sorted.len();
        };
        let first = self.by_cycle.get(&minimal).copied().unwrap_or_else(|| {
            let first = self.heads.len() as u32;
            for heads in &minimal {
                self.push(close(heads, first), first..first + count as u32);
            }
            self.by_cycle.insert(minimal, first);
            first
        });
        class.into_iter().map(|class| Ground(first + class as u32)).gather()
    }
}

/// The heads of a member of a cycle whose members are numbered from `first`.
fn close(heads: &Heads<Edge>, first: u32) -> Heads<Ground> {
    map_children(heads, |edge| match edge {
        Edge::Outside(ground) => ground,
        Edge::Member(member) => Ground(first + member as u32),
    })
}
