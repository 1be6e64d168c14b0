//! Dirts: sets of atoms, and variables that stand for such sets.
//!
//! The atom of an operation with parameters carries a *load*: a type with the head [`Head::Operation`], whose
//! arguments are the operation's. Filters only say which atoms stop. What a handler requires of a load is a
//! separate bound on the dirt, a *demand*.

use std::cell::RefCell;
use std::rc::Rc;

use la_arena::Idx;

use super::{GENERIC, GLOBAL, Graph, Head, Level, NodeId, Polarity, Rigid, Sort, Term, Trail, Type};
use crate::collections::{Arrange, FxHashSet, Gather};
use crate::declarations::{DeclaredAtom, OperationId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    /// Every operation, at unknown arguments. No program can write it.
    Any,
    Declared(DeclaredAtom),
    /// These sort last, by level.
    Local(Rigid),
}

/// What an atom in a dirt carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Load {
    None,
    Arguments(Type),
    /// The atom stands for unknown operations, but certainly none of these.
    Without(AtomSet),
}

impl From<OperationId> for Atom {
    fn from(id: OperationId) -> Atom {
        Atom::Declared(DeclaredAtom::Operation(id))
    }
}

impl Atom {
    pub(super) fn level(self) -> Level {
        match self {
            Atom::Any | Atom::Declared(_) => GLOBAL,
            Atom::Local(rigid) => rigid.level,
        }
    }
}

/// Equal sets have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtomSet(u32);

impl AtomSet {
    pub const EMPTY: AtomSet = AtomSet(0);
}

pub type DirtVariable = Idx<Bounds>;

/// Some atoms, and whatever else is in at most one variable. As an upper bound it is a filter: whatever is
/// not among the atoms flows into the variable, and is forbidden if there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Dirt {
    pub atoms: AtomSet,
    /// The tuple of the atoms' loads.
    pub(super) arguments: Option<NodeId>,
    pub tail: Option<DirtVariable>,
    /// Where the atoms come from.
    pub origin: Trail,
}

impl Dirt {
    pub const PURE: Dirt = Dirt { atoms: AtomSet::EMPTY, arguments: None, tail: None, origin: Trail::NONE };

    /// `filter | end`, with no demands.
    pub fn beyond(filter: AtomSet, end: Option<DirtVariable>) -> Dirt {
        Dirt { atoms: filter, tail: end, ..Dirt::PURE }
    }

    pub fn with_origin(self, origin: Trail) -> Dirt {
        Dirt { origin, ..self }
    }
}

impl Default for Dirt {
    fn default() -> Self {
        Dirt::PURE
    }
}

impl From<DirtVariable> for Dirt {
    fn from(variable: DirtVariable) -> Dirt {
        Dirt::beyond(AtomSet::EMPTY, Some(variable))
    }
}

/// One end's record of `from <= filter | to`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    /// The other end. An upper edge that has none allows the filter's atoms only.
    pub end: Option<DirtVariable>,
    pub filter: AtomSet,
    pub trail: Trail,
}

/// What is known of a dirt variable, under the same invariant as for a type variable.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub(super) level: Level,
    /// Sorted. A load here is a variable, which joins all those that have arrived.
    pub(super) atoms: Vec<Held>,
    /// Each is an upper bound on the load of its operation.
    pub(super) demands: Vec<super::Bound>,
    pub(super) lower: Vec<Edge>,
    pub(super) upper: Vec<Edge>,
    /// Once the enclosing `let` is generalised: the dirts in its scheme that flow in here, each with
    /// the atoms that are filtered out on the way.
    pub(super) inputs: Vec<(Dirt, AtomSet)>,
    pub(super) role: Role,
    /// How many joins of lower bounds it lies within.
    pub(super) join_depth: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Ordinary,
    Quantifier,
    /// In a signature, the variables that are written in one pair of braces. They are its lower edges.
    Sum,
    /// The same in a result, with the atoms beside them.
    Join,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Held {
    pub atom: Atom,
    pub load: Load,
    /// The first way by which it got here.
    pub trail: Trail,
}

impl Bounds {
    pub(super) fn load_mut(&mut self, id: OperationId) -> &mut Load {
        let index = position(&self.atoms, id.into()).expect("the variable holds the operation");
        &mut self.atoms[index].load
    }

    pub(super) fn edges(&self, polarity: Polarity) -> &[Edge] {
        match polarity {
            Polarity::Positive => &self.lower,
            Polarity::Negative => &self.upper,
        }
    }
}

/// Where `atom` is in a sorted list, or else where it belongs.
pub(super) fn position(atoms: &[Held], atom: Atom) -> Result<usize, usize> {
    atoms.binary_search_by_key(&atom, |held| held.atom)
}

/// It only grows, and adding to it changes no set, so those who only read the graph may add too.
#[derive(Clone, Debug)]
pub(super) struct AtomSets(RefCell<FxHashSet<Rc<[Atom]>>>);

impl Default for AtomSets {
    fn default() -> Self {
        AtomSets(RefCell::new(FxHashSet::from_iter([Rc::from([])])))
    }
}

impl AtomSets {
    pub fn intern(&self, mut atoms: Vec<Atom>) -> AtomSet {
        atoms.arrange();
        atoms.dedup();
        let mut sets = self.0.borrow_mut();
        let known = sets.get_index_of(&atoms[..]);
        AtomSet(known.unwrap_or_else(|| sets.insert_full(atoms.into()).0) as u32)
    }

    pub fn get(&self, set: AtomSet) -> Rc<[Atom]> {
        self.0.borrow()[set.0 as usize].clone()
    }

    pub fn contains(&self, set: AtomSet, atom: Atom) -> bool {
        set != AtomSet::EMPTY && self.get(set).binary_search(&atom).is_ok()
    }

    /// Whether a filter stops everything.
    pub fn is_full(&self, set: AtomSet) -> bool {
        set != AtomSet::EMPTY && self.get(set)[0] == Atom::Any
    }

    pub fn level(&self, set: AtomSet) -> Level {
        self.get(set).last().map_or(GLOBAL, |atom| atom.level())
    }

    pub fn union(&self, first: AtomSet, second: AtomSet) -> AtomSet {
        match (first, second) {
            (AtomSet::EMPTY, only) | (only, AtomSet::EMPTY) => only,
            _ if first == second => first,
            _ => self.intern([&self.get(first)[..], &self.get(second)[..]].concat()),
        }
    }

    pub fn intersection(&self, first: AtomSet, second: AtomSet) -> AtomSet {
        if first == second {
            return first;
        }
        self.intern(self.get(first).iter().copied().filter(|&atom| self.contains(second, atom)).gather())
    }

    /// The atoms of `set` that mean something at `level`.
    pub fn visible_at(&self, set: AtomSet, level: Level) -> AtomSet {
        if self.level(set) <= level {
            return set;
        }
        self.intern(self.get(set).iter().copied().filter(|atom| atom.level() <= level).gather())
    }
}

impl Graph {
    pub fn fresh_dirt(&mut self, level: Level) -> Dirt {
        self.dirt_variable(level).into()
    }

    pub(super) fn dirt_variable(&mut self, level: Level) -> DirtVariable {
        self.dirts.alloc(Bounds { level, ..Bounds::default() })
    }

    /// The dirt `{atom}`.
    pub fn only(&self, atom: DeclaredAtom) -> Dirt {
        self.extend_dirt([Atom::Declared(atom)], Dirt::PURE)
    }

    /// `atoms | rest`
    pub fn extend_dirt(&self, atoms: impl IntoIterator<Item = Atom>, rest: Dirt) -> Dirt {
        let atoms = self.sets.intern(atoms.into_iter().gather());
        Dirt { atoms: self.sets.union(atoms, rest.atoms), ..rest }
    }

    /// The atoms of the operations whose `loads` these are, and the others of `rest`.
    pub fn load_dirt(&mut self, loads: &[Type], rest: Dirt) -> Dirt {
        let mut loads: Vec<_> = loads.iter().copied().chain(self.loads(rest).map(|(_, load)| load)).gather();
        if loads.is_empty() {
            return rest;
        }
        loads.arrange_by_key(|&load| self.head(load));
        loads.dedup_by_key(|load| self.head(*load));
        let arguments = Some(self.tuple(&loads).node);
        self.extend_dirt(
            loads.into_iter().map(|load| self.operation_of(load).into()),
            Dirt { arguments, ..rest },
        )
    }

    /// The operation of a load that is not a variable.
    pub fn operation_of(&self, load: Type) -> OperationId {
        let Some(Head::Operation(id)) = self.head(load) else { unreachable!("a load names its operation") };
        id
    }

    pub fn loads(&self, dirt: Dirt) -> impl Iterator<Item = (OperationId, Type)> {
        let loads =
            dirt.arguments.into_iter().flat_map(|node| self.arguments(Type { node, origin: Trail::NONE }));
        loads.filter_map(Term::as_type).map(|load| (self.operation_of(load), load))
    }

    /// The atoms that have loads in `dirt`, and so are in none of its other parts.
    pub fn loaded(&self, dirt: Dirt) -> AtomSet {
        match dirt.arguments {
            None => AtomSet::EMPTY,
            Some(_) => self.sets.intern(self.loads(dirt).map(|(id, _)| id.into()).gather()),
        }
    }

    /// The atoms that are written in `dirt`, with their loads.
    pub fn written_atoms(&self, dirt: Dirt) -> Vec<(Atom, Load)> {
        let load = |atom: Atom| match atom {
            Atom::Declared(_) => {
                let own = self.loads(dirt).find(|&(id, _)| atom == id.into());
                own.map_or(Load::None, |(_, load)| Load::Arguments(load))
            }
            Atom::Local(rigid) if matches!(self.sort(rigid), Sort::Scope | Sort::Instance) => Load::None,
            Atom::Any | Atom::Local(_) => Load::Without(self.loaded(dirt)),
        };
        self.atoms(dirt.atoms).iter().map(|&atom| (atom, load(atom))).gather()
    }

    pub fn any_dirt(&self) -> Dirt {
        self.extend_dirt([Atom::Any], Dirt::PURE)
    }

    /// `first` and `second` in one pair of braces. `d <= {'e1, 'e2}` has no principal solution, so the
    /// variable of the second flows into that of the first.
    pub fn sum(&mut self, first: Dirt, second: Dirt) -> Dirt {
        if let (Some(kept), Some(other)) = (first.tail, second.tail) {
            self.constrain(Term::Dirt(other.into()), Term::Dirt(kept.into()), Trail::NONE);
        }
        let loads: Vec<_> = self.loads(first).map(|(_, load)| load).gather();
        let atoms = self.sets.union(first.atoms, second.atoms);
        self.load_dirt(
            &loads,
            Dirt { atoms, tail: first.tail.or(second.tail), origin: first.origin, ..second },
        )
    }

    /// A generic variable for the `variables` in one pair of braces. With a `join`, they are in a result
    /// beside its atoms.
    pub fn generic_sum(&mut self, variables: &[DirtVariable], join: Option<Dirt>) -> Dirt {
        let held = |dirt: Dirt| {
            self.written_atoms(dirt).into_iter().map(move |(atom, load)| Held {
                atom,
                load,
                trail: dirt.origin,
            })
        };
        let edge = |&end| Edge { end: Some(end), filter: AtomSet::EMPTY, trail: Trail::NONE };
        let bounds = Bounds {
            level: GENERIC,
            role: if join.is_some() { Role::Join } else { Role::Sum },
            atoms: join.into_iter().flat_map(held).gather(),
            lower: variables.iter().map(edge).gather(),
            ..Bounds::default()
        };
        self.dirts.alloc(bounds).into()
    }

    pub fn atoms(&self, set: AtomSet) -> Rc<[Atom]> {
        self.sets.get(set)
    }
}
