//! What inference finds out about the nodes of one phrase, for elaboration to write into the core.

use std::hash::{Hash, Hasher};

use crate::collections::FxHashMap;
use crate::core::{Dirty, HandlerType, Polytype};
use crate::resolve::tree::{Binding, Clause, Expr, Handler, Pattern};
use crate::types::{Scheme, Term, Type};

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

    pub fn iter(&self) -> impl Iterator<Item = (&'a Node, &Fact)> {
        self.0.iter().map(|(place, fact)| (place.0, fact))
    }

    pub fn take(&mut self, node: &'a Node) -> Option<Fact> {
        self.0.remove(&Place(node))
    }
}

/// The expression for a quantified field, which is generalised as if a `let` bound it, and then instantiated.
#[derive(Debug)]
pub struct GeneralisedField {
    pub scheme: Scheme,
    pub arguments: Vec<(Term, Term)>,
}

#[derive(Debug, Default)]
pub struct Typing<'a> {
    /// The type of each operand that is not plainly a value.
    pub types: Facts<'a, Expr, Type>,
    /// The types of the values that an expression needs and does not name: each result of a curried call,
    /// each kept field of an updated record, and the items of a list.
    pub intermediates: Facts<'a, Expr, Vec<Type>>,
    /// The parameter and the result of a function or a method.
    pub functions: Facts<'a, Expr, (Type, Dirty)>,
    /// For a use of a variable or a constant, what its quantifiers stand for there.
    pub instantiations: Facts<'a, Expr, Vec<(Term, Term)>>,
    pub patterns: Facts<'a, Pattern, Vec<(Term, Term)>>,
    /// The same for the record that an update takes apart.
    pub updated: Facts<'a, Expr, Vec<(Term, Term)>>,
    pub quantifiers: Facts<'a, Binding, Vec<Term>>,
    pub polytypes: Facts<'a, Expr, Polytype>,
    pub fields: Facts<'a, Expr, GeneralisedField>,
    /// The type of the operation's argument, and what the quantifiers of its signature stand for.
    pub clauses: Facts<'a, Clause, (Type, Vec<(Term, Term)>)>,
    pub handlers: Facts<'a, Handler, HandlerType>,
    /// The computation that a `handle` is around.
    pub handled: Facts<'a, Expr, Dirty>,
    /// The type of a phrase that is an expression.
    pub result: Option<Scheme>,
    /// Whether the phrase has a type error. An operation that reaches the top level is not one.
    pub failed: bool,
}
