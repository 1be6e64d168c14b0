//! Dirts: sets of atoms, and variables that stand for such sets.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexSet;
use la_arena::Idx;
use rustc_hash::FxBuildHasher;

use super::{GLOBAL, Graph, Level, Polarity, Rigid, Trail};
use crate::declarations::DeclaredAtom;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Declared(DeclaredAtom),
    /// These sort last, by level.
    Local(Rigid),
}

impl Atom {
    pub(super) fn level(self) -> Level {
        match self {
            Atom::Declared(_) => GLOBAL,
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

/// The union of some atoms and at most one variable. As an upper bound it is a filter: whatever is not
/// among the atoms flows into the variable, and is forbidden if there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Dirt {
    pub atoms: AtomSet,
    pub tail: Option<DirtVariable>,
    /// Where the atoms come from.
    pub origin: Trail,
}

impl Dirt {
    pub const PURE: Dirt = Dirt { atoms: AtomSet::EMPTY, tail: None, origin: Trail::NONE };
}

impl Default for Dirt {
    fn default() -> Self {
        Dirt::PURE
    }
}

impl From<DirtVariable> for Dirt {
    fn from(variable: DirtVariable) -> Dirt {
        Dirt { tail: Some(variable), ..Dirt::PURE }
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
    /// Sorted, each with the first way by which it got here.
    pub(super) atoms: Vec<(Atom, Trail)>,
    pub(super) lower: Vec<Edge>,
    pub(super) upper: Vec<Edge>,
    /// Once the enclosing `let` is generalised: the dirts in its scheme that flow in here, each with
    /// the atoms that are filtered out on the way.
    pub(super) inputs: Vec<(Dirt, AtomSet)>,
    pub(super) quantified: bool,
}

impl Bounds {
    pub(super) fn edges(&self, polarity: Polarity) -> &[Edge] {
        match polarity {
            Polarity::Positive => &self.lower,
            Polarity::Negative => &self.upper,
        }
    }
}

/// Adds `atom` to a sorted list, and tells whether it is new there.
pub(super) fn insert_atom(atoms: &mut Vec<(Atom, Trail)>, atom: Atom, trail: Trail) -> bool {
    let Err(index) = atoms.binary_search_by_key(&atom, |&(atom, _)| atom) else { return false };
    atoms.insert(index, (atom, trail));
    true
}

/// It only grows, and adding to it changes no set, so those who only read the graph may add too.
#[derive(Clone, Debug)]
pub(super) struct AtomSets(RefCell<IndexSet<Rc<[Atom]>, FxBuildHasher>>);

impl Default for AtomSets {
    fn default() -> Self {
        AtomSets(RefCell::new(IndexSet::from_iter([Rc::from([])])))
    }
}

impl AtomSets {
    pub fn intern(&self, mut atoms: Vec<Atom>) -> AtomSet {
        atoms.sort_unstable();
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
        self.intern(self.get(first).iter().copied().filter(|&atom| self.contains(second, atom)).collect())
    }

    /// The atoms of `set` that mean something at `level`.
    pub fn visible_at(&self, set: AtomSet, level: Level) -> AtomSet {
        if self.level(set) <= level {
            return set;
        }
        self.intern(self.get(set).iter().copied().filter(|atom| atom.level() <= level).collect())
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
        let atoms = self.sets.intern(atoms.into_iter().collect());
        Dirt { atoms: self.sets.union(atoms, rest.atoms), ..rest }
    }

    pub fn atoms(&self, set: AtomSet) -> Rc<[Atom]> {
        self.sets.get(set)
    }
}
