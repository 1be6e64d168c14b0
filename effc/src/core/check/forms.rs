//! The core's types as the checker sees them: terms of the graph under a substitution, and what it builds
//! from those. A variable of the graph is no unknown here. It is a quantifier, or a name for a union.

use std::rc::Rc;

use crate::collections::{FxHashMap, FxHashSet};
use crate::declarations::OperationId;
use crate::types::{Atom, DirtMeaning, GENERIC, Graph, Head, Load, Meaning, Slot, Term, Type};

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
    /// The dirt with just this operation, at this load.
    Loaded(OperationId, Ty),
    /// A dirt without some atoms.
    Without(Ty, Rc<[Atom]>),
}

/// The outermost layer of a type.
pub enum View {
    Constructed(Head, Rc<[(Slot, Ty)]>),
    /// With the meet of its upper bounds.
    Quantifier(Term, Ty),
    Union(Rc<[Ty]>),
    Intersection(Rc<[Ty]>),
}

/// A part of a dirt that may hold any operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    Quantifier(Term),
    Atom(Atom),
}

/// A dirt, spelt out.
#[derive(Debug, Default)]
pub struct Row {
    /// Each with the loads of which its own is the join, or `None` if it has no load or any.
    pub atoms: FxHashMap<Atom, Option<Vec<Ty>>>,
    /// Each with the atoms that have been taken out of it.
    pub unknowns: FxHashMap<Unknown, Vec<Atom>>,
}

impl Row {
    fn add(&mut self, atom: Atom, load: Option<Ty>) {
        match (self.atoms.entry(atom).or_insert(Some(Vec::new())), load) {
            (Some(loads), Some(load)) => loads.push(load),
            (loads, _) => *loads = None,
        }
    }

    fn add_unknown(&mut self, unknown: Unknown, removed: Vec<Atom>) {
        self.unknowns.entry(unknown).or_insert(removed.clone()).retain(|atom| removed.contains(atom));
    }
}

pub struct Forms<'a> {
    pub graph: &'a Graph,
    forms: FxHashSet<Form>,
    arguments: Vec<FxHashMap<Term, Term>>,
    rows: FxHashMap<Ty, Rc<Row>>,
}

impl<'a> Forms<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Forms { graph, forms: FxHashSet::default(), arguments: Vec::new(), rows: FxHashMap::default() }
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
            Form::Loaded(..) | Form::Without(..) => true,
        }
    }

    pub fn view(&mut self, ty: Ty) -> View {
        let graph = self.graph;
        let (written, arguments) = match self.form(ty) {
            Form::Written(Term::Type(written), arguments) => (written, arguments),
            Form::Built(head, parts) => return View::Constructed(head, parts),
            Form::Join(parts) => return View::Union(parts),
            Form::Meet(parts) => return View::Intersection(parts),
            _ => unreachable!("a dirt is read as a row"),
        };
        let mut all = |parts: Vec<Type>| {
            parts.into_iter().map(|part| self.written(Term::Type(part), arguments)).collect()
        };
        match graph.meaning(written) {
            Meaning::Union(parts) => View::Union(all(parts)),
            Meaning::Intersection(parts) => View::Intersection(all(parts)),
            Meaning::Constructed(head, parts) => View::Constructed(
                head,
                parts.iter().map(|&(slot, part)| (slot, self.written(part, arguments))).collect(),
            ),
            Meaning::Quantifier(_) => {
                View::Quantifier(Term::Type(written), self.bound(Term::Type(written), None))
            }
        }
    }

    pub fn any_dirt(&mut self) -> Ty {
        self.written(Term::Dirt(self.graph.any_dirt()), None)
    }

    /// The atoms of `first`, and the others of `rest`.
    pub fn overriding(&mut self, first: Ty, rest: Ty) -> Ty {
        let atoms = self.row(first).atoms.keys().copied().collect();
        let rest = self.add(Form::Without(rest, atoms));
        self.lattice(Form::Join, vec![first, rest])
    }

    /// The greatest type or dirt that `quantifier` may stand for.
    pub fn bound(&mut self, quantifier: Term, arguments: Option<Arguments>) -> Ty {
        let (bounds, demands): (Vec<_>, _) = match quantifier {
            Term::Type(ty) => match self.graph.meaning(ty) {
                Meaning::Quantifier(bounds) => (bounds.into_iter().map(Term::Type).collect(), Vec::new()),
                _ => Default::default(),
            },
            Term::Dirt(dirt) => match self.graph.dirt_meaning(dirt) {
                DirtMeaning::Quantifier(bounds, demands) => {
                    (bounds.into_iter().map(Term::Dirt).collect(), demands)
                }
                _ => Default::default(),
            },
        };
        let mut bounds: Vec<_> = bounds.into_iter().map(|bound| self.written(bound, arguments)).collect();
        for demand in demands {
            let load = self.written(Term::Type(demand), arguments);
            let (loaded, any) =
                (self.add(Form::Loaded(self.graph.operation_of(demand), load)), self.any_dirt());
            bounds.push(self.overriding(loaded, any));
        }
        match quantifier {
            Term::Type(_) if bounds.is_empty() => self.constant(Head::Top),
            Term::Dirt(_) if bounds.is_empty() => self.any_dirt(),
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
            let and = |more: &[Atom]| [&removed[..], more].concat();
            match self.form(part) {
                Form::Join(parts) => pending.extend(parts.iter().map(|&part| (part, and(&[])))),
                Form::Without(part, atoms) => pending.push((part, and(&atoms))),
                Form::Loaded(id, _) if removed.contains(&id.into()) => {}
                Form::Loaded(id, load) => row.add(id.into(), Some(load)),
                Form::Written(Term::Dirt(written), arguments) => {
                    let DirtMeaning::Union(atoms, parts) = graph.dirt_meaning(written) else {
                        row.add_unknown(Unknown::Quantifier(Term::Dirt(written)), removed);
                        continue;
                    };
                    for (atom, load) in atoms.into_iter().filter(|(atom, _)| !removed.contains(atom)) {
                        match load {
                            Load::None => row.add(atom, None),
                            Load::Arguments(load) => {
                                row.add(atom, Some(self.written(Term::Type(load), arguments)))
                            }
                            Load::Without(absent) => {
                                row.add_unknown(Unknown::Atom(atom), and(&graph.atoms(absent)))
                            }
                        }
                    }
                    let parts = parts.into_iter();
                    pending.extend(parts.map(|(it, filter)| {
                        (self.written(Term::Dirt(it), arguments), and(&graph.atoms(filter)))
                    }));
                }
                _ => unreachable!("a type is not read as a row"),
            }
        }
        self.rows.entry(dirt).or_insert(Rc::new(row)).clone()
    }
}
