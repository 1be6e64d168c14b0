//! Shapes under unification. A shape is a set of heads, so unifying two never fails: where they
//! clash, the result has several, and is represented by a union.

use super::versions::VersionId;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Base, Foreign, Signature, TypeDeclId};
use crate::lower::{Aggregate, OperationId, Selector};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(u32);

/// The methods of one object, by their place in [`super::infer::Inferred::objects`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    Base(Base),
    /// Its children are those of its [`super::layout::Layout`].
    Aggregate(Aggregate),
    Cell,
    Array,
    Store,
    /// Its children are what it captures.
    Object(ObjectId),
    /// The continuation of one clause of a handler. Its children are the handler's signature.
    Resumption(VersionId, usize),
    /// The parameter and result of a method, then the context in which it is called. This is how a value is
    /// used, not what it is.
    Method(Selector),
    /// The parameter and result of an operation that is addressed to this label, or is performed in this
    /// slot of a context.
    Operation(OperationId),
}

impl Head {
    pub fn is_alternative(self) -> bool {
        !matches!(self, Head::Method(_) | Head::Operation(_))
    }
}

/// Heads in order, each with its children.
pub type Heads<T> = Vec<(Head, Vec<T>)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sharing {
    /// Each use of the function that it belongs to gets a copy.
    Generic,
    /// There is one for the whole program.
    Global,
    /// It never gains a head. Values are converted on their way in and out, which keeps one union
    /// from spreading to every integer of the program.
    Rigid,
}

struct Shape {
    parent: Node,
    sharing: Sharing,
    heads: Heads<Node>,
}

#[derive(Default)]
pub struct Graph {
    shapes: Vec<Shape>,
    rigid: FxHashMap<Head, Node>,
    /// The closures that pass to or from Rust.
    pub crossings: FxHashMap<Signature, Node>,
    /// The fields of the opaque types that do, by their arguments other than variables.
    pub handles: FxHashMap<(TypeDeclId, Vec<Option<Foreign>>), Vec<Node>>,
    /// How many generic operations there are. A *context* has a slot for each, which holds the shapes at which
    /// the nearest handler takes it.
    pub slots: usize,
}

impl Graph {
    pub fn context(&mut self) -> Vec<Node> {
        (0..self.slots).map(|_| self.fresh()).gather()
    }

    /// A function that may be called in any context.
    pub fn function(&mut self, param: Node, result: Node) -> Node {
        let children = [vec![param, result], self.context()].concat();
        self.with(Head::Method(Selector::Call), children)
    }

    pub fn fresh(&mut self) -> Node {
        let node = Node(self.shapes.len() as u32);
        self.shapes.push(Shape { parent: node, sharing: Sharing::Generic, heads: Vec::new() });
        node
    }

    pub fn with(&mut self, head: Head, children: Vec<Node>) -> Node {
        let node = self.fresh();
        self.shape(node).heads.push((head, children));
        node
    }

    pub fn rigid(&mut self, head: Head) -> Node {
        if let Some(&node) = self.rigid.get(&head) {
            return node;
        }
        let node = self.with(head, Vec::new());
        self.shape(node).sharing = Sharing::Rigid;
        self.rigid.insert(head, node);
        node
    }

    /// The node of a variable that may be known to have a base type.
    pub fn variable(&mut self, base: Option<Base>) -> Node {
        match base {
            Some(base) => self.rigid(Head::Base(base)),
            None => self.fresh(),
        }
    }

    pub fn find(&mut self, mut node: Node) -> Node {
        loop {
            let parent = self.shapes[node.0 as usize].parent;
            if parent == node {
                return node;
            }
            self.shapes[node.0 as usize].parent = self.shapes[parent.0 as usize].parent;
            node = parent;
        }
    }

    fn shape(&mut self, node: Node) -> &mut Shape {
        let root = self.find(node);
        &mut self.shapes[root.0 as usize]
    }

    pub fn heads(&mut self, node: Node) -> Heads<Node> {
        self.shape(node).heads.clone()
    }

    pub fn children(&mut self, node: Node, head: Head) -> Option<Vec<Node>> {
        let heads = &self.shape(node).heads;
        heads.binary_search_by_key(&head, |entry| entry.0).ok().map(|at| heads[at].1.clone())
    }

    pub fn is_generic(&mut self, node: Node) -> bool {
        self.shape(node).sharing == Sharing::Generic
    }

    /// Records that a value passes between two places, in either direction.
    pub fn flow(&mut self, first: Node, second: Node) {
        let [first, second] = [first, second].map(|node| self.flexible(node));
        let mut pending = vec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            self.merge(first, second, &mut pending);
        }
    }

    /// `node`, or a copy that can be unified if it is rigid.
    pub fn flexible(&mut self, node: Node) -> Node {
        match self.shape(node) {
            Shape { sharing: Sharing::Rigid, heads, .. } => {
                let head = heads[0].0;
                self.with(head, Vec::new())
            }
            _ => node,
        }
    }

    fn merge(&mut self, first: Node, second: Node, pending: &mut Vec<(Node, Node)>) {
        let (mut kept, mut lost) = (self.find(first), self.find(second));
        if kept == lost {
            return;
        }
        if !self.is_generic(kept) || !self.is_generic(lost) {
            self.share(&[kept, lost]);
        }
        if self.shape(kept).heads.len() < self.shape(lost).heads.len() {
            std::mem::swap(&mut kept, &mut lost);
        }
        let moved = std::mem::take(&mut self.shape(lost).heads);
        self.shape(lost).parent = kept;
        let heads = &mut self.shape(kept).heads;
        for (head, children) in moved {
            match heads.binary_search_by_key(&head, |entry| entry.0) {
                Ok(at) => pending.put_all(heads[at].1.iter().copied().zip(children)),
                Err(at) => heads.insert(at, (head, children)),
            }
        }
    }

    /// Makes everything that `roots` reach global.
    pub fn share(&mut self, roots: &[Node]) {
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop() {
            let shape = self.shape(node);
            if shape.sharing == Sharing::Generic {
                shape.sharing = Sharing::Global;
                pending.extend(shape.heads.iter().flat_map(|(_, children)| children));
            }
        }
    }

    /// The generic nodes that `roots` reach.
    pub fn generic_part(&mut self, roots: &[Node]) -> Vec<Node> {
        let (mut pending, mut seen, mut found) = (roots.to_vec(), FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop() {
            let node = self.find(node);
            if self.is_generic(node) && seen.insert(node) {
                found.push(node);
                pending.extend(self.shape(node).heads.iter().flat_map(|(_, children)| children));
            }
        }
        found
    }

    /// A copy of `roots` with fresh generic nodes.
    pub fn instantiate(&mut self, roots: &[Node]) -> Vec<Node> {
        let originals = self.generic_part(roots);
        let copies: FxHashMap<Node, Node> = originals.iter().map(|&node| (node, self.fresh())).gather();
        let copy = |graph: &mut Self, node: Node| copies.get(&graph.find(node)).copied().unwrap_or(node);
        for original in originals {
            let mut heads = self.heads(original);
            for child in heads.iter_mut().flat_map(|(_, children)| children) {
                *child = copy(self, *child);
            }
            self.shape(copies[&original]).heads = heads;
        }
        roots.iter().map(|&root| copy(self, root)).gather()
    }
}
