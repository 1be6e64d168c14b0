//! What inference finds out about the nodes of one phrase, for elaboration to write into the core.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use crate::resolve::tree::{Binding, Clause, Expr, Handler};
use crate::types::{Dirt, Term, Type};

/// A fact for each of some nodes of the tree, which are told apart by where they are.
#[derive(Debug)]
pub struct Facts<'a, Node, Fact>(FxHashMap<Place<'a, Node>, Fact>);

#[derive(Debug)]
struct Place<'a, Node>(&'a Node);

impl<Node> PartialEq for Place<'_, Node> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<Node> Eq for Place<'_, Node> {}

impl<Node> Hash for Place<'_, Node> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

impl<Node, Fact> Default for Facts<'_, Node, Fact> {
    fn default() -> Self {
        Facts(FxHashMap::default())
    }
}

impl<'a, Node, Fact> Facts<'a, Node, Fact> {
    pub(super) fn insert(&mut self, node: &'a Node, fact: Fact) {
        self.0.insert(Place(node), fact);
    }

    pub fn take(&mut self, node: &'a Node) -> Option<Fact> {
        self.0.remove(&Place(node))
    }
}

#[derive(Debug, Default)]
pub struct Typing<'a> {
    /// The type of each operand that is not plainly a value.
    pub types: Facts<'a, Expr, Type>,
    /// The types of the values that an expression needs and does not name: the parameter of a function or
    /// a method, each result of a curried call, and each field of an updated record.
    pub intermediates: Facts<'a, Expr, Vec<Type>>,
    /// For a use of a generalised variable, each quantifier and what it stands for there.
    pub instantiations: Facts<'a, Expr, Vec<(Term, Term)>>,
    pub quantifiers: Facts<'a, Binding, Vec<Term>>,
    /// The type of the operation's argument.
    pub clauses: Facts<'a, Clause, Type>,
    /// The types that the value clause and the `finally` clause receive.
    pub handlers: Facts<'a, Handler, (Type, Type)>,
    /// The type and the dirt of a phrase that is an expression.
    pub result: Option<(Type, Dirt)>,
    /// Whether the phrase has a type error. An operation that reaches the top level is not one.
    pub failed: bool,
}
