//! A generated program: pieces of text with holes, each with the type that it was generated for. That
//! is all the structure that shrinking and mutation need.

use std::fmt;

use super::generate::Type;

/// Marks the place of a child in a template.
const HOLE: char = '$';

#[derive(Clone, Debug)]
pub struct Node {
    /// `None` for what is not an expression, such as a phrase or a clause.
    pub ty: Option<Type>,
    template: String,
    children: Vec<Node>,
}

impl Node {
    pub fn new(ty: &Type, template: impl Into<String>, children: impl Into<Vec<Node>>) -> Node {
        Node { ty: Some(ty.clone()), ..Node::fragment(template, children) }
    }

    pub fn fragment(template: impl Into<String>, children: impl Into<Vec<Node>>) -> Node {
        let node = Node { ty: None, template: template.into(), children: children.into() };
        assert_eq!(node.template.matches(HOLE).count(), node.children.len(), "{}", node.template);
        node
    }

    pub fn sequence(children: Vec<Node>) -> Node {
        Node::fragment(HOLE.to_string().repeat(children.len()), children)
    }

    /// This node and all below it, parents first.
    pub fn descendants(&self) -> Vec<&Node> {
        std::iter::once(self).chain(self.children.iter().flat_map(Node::descendants)).collect()
    }

    /// A copy in which `old`, which is a descendant, has become `new`.
    pub fn replacing(&self, old: &Node, new: &Node) -> Node {
        if std::ptr::eq(self, old) {
            return new.clone();
        }
        let children = self.children.iter().map(|child| child.replacing(old, new)).collect();
        Node { ty: self.ty.clone(), template: self.template.clone(), children }
    }

    /// Shorter programs that differ from this one in one place, numbered, from number `first` on. They need
    /// not be well typed. The last phrases come first, since earlier ones can go only once they are unused.
    pub fn simplifications(&self, first: usize) -> impl Iterator<Item = (usize, Node)> {
        let places = self.children.iter().rev().flat_map(Node::descendants);
        let edits = places.flat_map(|old| old.replacements().into_iter().map(move |new| (old, new)));
        edits.enumerate().skip(first).map(|(index, (old, new))| (index, self.replacing(old, &new)))
    }

    /// Nothing or the simplest value of its type, then its children, then the first few deeper parts of its type.
    fn replacements(&self) -> Vec<Node> {
        let mut nodes = match &self.ty {
            None => vec![Node::sequence(Vec::new())],
            Some(ty) => {
                let deeper = self.children.iter().flat_map(|child| child.descendants().into_iter().skip(1));
                let parts = self.children.iter().filter(|child| child.ty.is_some());
                let parts = parts
                    .chain(deeper.filter(|part| part.ty == self.ty && !part.children.is_empty()).take(2));
                ty.simplest().map(|text| Node::new(ty, text, [])).into_iter().chain(parts.cloned()).collect()
            }
        };
        let length = self.to_string().len();
        nodes.retain(|node| node.to_string().len() < length);
        nodes
    }

    /// The program with one expression replaced by another, whatever its type and effects. Most such
    /// programs are wrong, and the checker must refuse all that could get stuck.
    pub fn mutant(&self, random: &mut fastrand::Rng) -> Node {
        let expressions =
            |node| Node::descendants(node).into_iter().filter(|node| node.ty.is_some()).collect::<Vec<_>>();
        let phrases: Vec<_> = self.children.iter().filter(|phrase| !expressions(phrase).is_empty()).collect();
        let phrase = expressions(phrases[random.usize(..phrases.len())]);
        let old = phrase[random.usize(..phrase.len())];
        let donors = if random.bool() { expressions(old) } else { phrase };
        self.replacing(old, donors[random.usize(..donors.len())])
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut children = self.children.iter();
        self.template.split(HOLE).try_for_each(|text| {
            formatter.write_str(text)?;
            children.next().map_or(Ok(()), |child| child.fmt(formatter))
        })
    }
}
