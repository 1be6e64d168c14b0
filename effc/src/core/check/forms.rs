//! The core's types as the checker sees them: terms of the graph under a substitution, and what it builds
//! from those. A variable of the graph is no unknown here. It is a quantifier, or a name for a union.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::types::{Atom, Dirt, DirtMeaning, GENERIC, Graph, Head, Meaning, Slot, Term};

/// A type or a dirt. Equal forms have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ty(usize);

/// What some quantifiers stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Arguments(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Written(Term, Option<Arguments>),
    Built(Head, Rc<[(Slot, Ty)]>),
    Join(Rc<[Ty]>),
    Meet(Rc<[Ty]>),
    /// The dirt that holds everything.
    AnyDirt,
}

/// The outermost layer of a type.
pub enum View {
    Constructed(Head, Rc<[(Slot, Ty)]>),
    /// With the meet of its upper bounds.
    Quantifier(Term, Ty),
    Union(Rc<[Ty]>),
    Intersection(Rc<[Ty]>),
}

/// A dirt, spelt out.
#[derive(Debug, Default)]
pub struct Row {
    pub holds_everything: bool,
    pub atoms: IndexSet<Atom, FxBuildHasher>,
    /// Each with the atoms that have been taken out of it.
    pub quantifiers: IndexMap<Term, Vec<Atom>, FxBuildHasher>,
}

pub struct Forms<'a> {
    pub graph: &'a Graph,
    forms: IndexSet<Form, FxBuildHasher>,
    arguments: Vec<FxHashMap<Term, Term>>,
    rows: FxHashMap<Ty, Rc<Row>>,
}

impl<'a> Forms<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Forms { graph, forms: IndexSet::default(), arguments: Vec::new(), rows: FxHashMap::default() }
    }

    pub fn add(&mut self, form: Form) -> Ty {
        Ty(self.forms.insert_full(form).0)
    }

    pub fn form(&self, Ty(index): Ty) -> Form {
        self.forms[index].clone()
    }

    pub fn arguments(&mut self, pairs: &[(Term, Term)]) -> Arguments {
        self.arguments
            .push(pairs.iter().map(|&(quantifier, term)| (quantifier.without_origin(), term)).collect());
        Arguments(self.arguments.len() - 1)
    }

    /// `term` with the `arguments` in place of their quantifiers. Only generic terms can mention those.
    pub fn written(&mut self, term: Term, arguments: Option<Arguments>) -> Ty {
        let term = term.without_origin();
        let arguments = arguments.filter(|_| self.graph.level(term) == GENERIC);
        match arguments.and_then(|Arguments(index)| self.arguments[index].get(&term)) {
            Some(&argument) => self.written(argument, None),
            None => self.add(Form::Written(term, arguments)),
        }
    }

    pub fn constant(&mut self, head: Head) -> Ty {
        self.add(Form::Built(head, Rc::new([])))
    }

    /// `combine` is [`Form::Join`] or [`Form::Meet`].
    pub fn lattice(&mut self, combine: fn(Rc<[Ty]>) -> Form, mut parts: Vec<Ty>) -> Ty {
        parts.sort_unstable();
        parts.dedup();
        if let [only] = parts[..] { only } else { self.add(combine(parts.into())) }
    }

    pub fn is_dirt(&self, ty: Ty) -> bool {
        match self.form(ty) {
            Form::Written(term, _) => term.as_dirt().is_some(),
            Form::Join(parts) | Form::Meet(parts) => parts.first().is_some_and(|&part| self.is_dirt(part)),
            Form::Built(..) => false,
            Form::AnyDirt => true,
        }
    }

    pub fn view(&mut self, ty: Ty) -> View {
        let (written, arguments) = match self.form(ty) {
            Form::Written(Term::Type(written), arguments) => (written, arguments),
            Form::Built(head, parts) => return View::Constructed(head, parts),
            Form::Join(parts) => return View::Union(parts),
            Form::Meet(parts) => return View::Intersection(parts),
            Form::Written(Term::Dirt(_), _) | Form::AnyDirt => unreachable!("a dirt is read as a row"),
        };
        match self.graph.meaning(written) {
            Meaning::Constructed(head, parts) => View::Constructed(
                head,
                parts.iter().map(|&(slot, part)| (slot, self.written(part, arguments))).collect(),
            ),
            Meaning::Union(parts) => {
                View::Union(parts.into_iter().map(|part| self.written(Term::Type(part), arguments)).collect())
            }
            Meaning::Quantifier(_) => {
                View::Quantifier(Term::Type(written), self.bound(Term::Type(written), None))
            }
        }
    }

    /// The greatest type or dirt that `quantifier` may stand for.
    pub fn bound(&mut self, quantifier: Term, arguments: Option<Arguments>) -> Ty {
        let bounds: Vec<_> = match quantifier {
            Term::Type(ty) => match self.graph.meaning(ty) {
                Meaning::Quantifier(bounds) => bounds.into_iter().map(Term::Type).collect(),
                _ => Vec::new(),
            },
            Term::Dirt(dirt) => match dirt.tail.map(|tail| self.graph.dirt_meaning(tail)) {
                Some(DirtMeaning::Quantifier(bounds)) => bounds.into_iter().map(Term::Dirt).collect(),
                _ => Vec::new(),
            },
        };
        let bounds: Vec<_> = bounds.into_iter().map(|bound| self.written(bound, arguments)).collect();
        match quantifier {
            Term::Type(_) if bounds.is_empty() => self.constant(Head::Top),
            Term::Dirt(_) if bounds.is_empty() => self.add(Form::AnyDirt),
            _ => self.lattice(Form::Meet, bounds),
        }
    }

    /// `dirt` is not a meet.
    pub fn row(&mut self, dirt: Ty) -> Rc<Row> {
        if let Some(known) = self.rows.get(&dirt) {
            return known.clone();
        }
        let (graph, mut row) = (self.graph, Row::default());
        let mut pending = vec![(dirt, Vec::new())];
        let mut visited: FxHashMap<Ty, Vec<Atom>> = FxHashMap::default();
        while let Some((part, mut removed)) = pending.pop() {
            // An atom is missing only if every way here removes it.
            if let Some(known) = visited.get(&part) {
                if known.iter().all(|atom| removed.contains(atom)) {
                    continue;
                }
                removed.retain(|atom| known.contains(atom));
            }
            visited.insert(part, removed.clone());
            let (written, arguments) = match self.form(part) {
                Form::Written(Term::Dirt(written), arguments) => (written, arguments),
                Form::Join(parts) => {
                    pending.extend(parts.iter().map(|&part| (part, removed.clone())));
                    continue;
                }
                _ => {
                    row.holds_everything = true;
                    continue;
                }
            };
            let (atoms, parts) = match written.tail {
                Some(tail) if written == tail.into() => match graph.dirt_meaning(tail) {
                    DirtMeaning::Union(atoms, parts) => (atoms, parts),
                    DirtMeaning::Quantifier(_) => {
                        let known = row.quantifiers.entry(Term::Dirt(written)).or_insert(removed.clone());
                        known.retain(|atom| removed.contains(atom));
                        continue;
                    }
                },
                tail => (
                    graph.atoms(written.atoms).to_vec(),
                    Vec::from_iter(tail.map(|tail| (tail.into(), Dirt::PURE.atoms))),
                ),
            };
            row.atoms.extend(atoms.into_iter().filter(|atom| !removed.contains(atom)));
            for (part, filter) in parts {
                pending.push((
                    self.written(Term::Dirt(part), arguments),
                    [&removed[..], &graph.atoms(filter)].concat(),
                ));
            }
        }
        self.rows.entry(dirt).or_insert(Rc::new(row)).clone()
    }
}
