//! Cells and arrays whose values a continuation can take with it, in constant time.
//!
//! The cells of a region form a snapshottable store (Allain, Clément, Moine and Scherer). Its
//! versions are a tree whose root is what the cells hold now. Every other version is one change
//! away from its parent, and restoring one reverses the path to it. Versions point towards the
//! root, so if only the region refers to the root, no snapshot is alive and nothing is logged.

use std::mem;

use super::cell::{self, RefCell, Shareable};
use super::{List, Rc};

/// `None` at the root.
#[derive(Clone)]
struct Version(Rc<cell::Cell<Option<Difference>>>);

struct Difference {
    change: Box<dyn Change>,
    parent: Version,
}

/// A place, and a value that it has in another version.
trait Change: Shareable {
    fn swap(&mut self);
}

impl Version {
    fn root() -> Version {
        Version(Rc::new(cell::Cell::new(None)))
    }
}

struct Region {
    root: RefCell<Version>,
    /// Advances with each snapshot and each restoration. Only the first write to a place in an
    /// epoch is logged.
    epoch: cell::Cell<u64>,
    activations: cell::Cell<usize>,
}

impl Region {
    fn new() -> Rc<Region> {
        Rc::new(Region { root: RefCell::new(Version::root()), epoch: 0.into(), activations: 0.into() })
    }

    fn snapshot(&self) -> Version {
        self.epoch.set(self.epoch.get() + 1);
        self.root.borrow().clone()
    }

    fn restore(&self, version: &Version) {
        self.epoch.set(self.epoch.get() + 1);
        // The pointers are reversed on the way up, and the changes are applied on the way back.
        let mut below = None;
        let mut current = version.clone();
        while let Some(Difference { change, parent }) = current.0.replace(below.take()) {
            below = Some(Difference { change, parent: mem::replace(&mut current, parent) });
        }
        while let Some(mut difference) = current.0.replace(None) {
            difference.change.swap();
            let next = difference.parent.clone();
            mem::replace(&mut current, next).0.set(Some(difference));
        }
        self.root.replace(current);
    }

    fn slot<T>(&self, value: T) -> Slot<T> {
        Slot { value, epoch: self.epoch.get() }
    }

    /// Writes to a slot. Gives the old value, and whether that has to be logged.
    #[inline]
    fn write<T>(&self, slot: &mut Slot<T>, value: T) -> (T, bool) {
        let first = mem::replace(&mut slot.epoch, self.epoch.get()) != self.epoch.get();
        (mem::replace(&mut slot.value, value), first && !self.root.borrow().0.is_unique())
    }

    #[inline(never)]
    fn log(&self, change: Box<dyn Change>) {
        let parent = Version::root();
        self.root.replace(parent.clone()).0.set(Some(Difference { change, parent }));
    }
}

#[derive(Clone)]
struct Slot<T> {
    value: T,
    /// When it was made or last written.
    epoch: u64,
}

struct ScopeState {
    /// Where new cells go.
    current: RefCell<Rc<Region>>,
    activations: cell::Cell<usize>,
}

#[derive(Clone)]
pub struct Scope(Rc<ScopeState>);

thread_local! {
    static GLOBAL: Scope = Scope::fresh();
}

impl Scope {
    /// Its cells are never restored until a region is opened.
    pub fn fresh() -> Scope {
        Scope(Rc::new(ScopeState { current: RefCell::new(Region::new()), activations: 0.into() }))
    }

    pub fn global() -> Scope {
        // Nothing tells one such scope from another, so a thread that is ending can do with a new one.
        GLOBAL.try_with(Scope::clone).unwrap_or_else(|_| Scope::fresh())
    }

    #[inline]
    fn region(&self) -> Rc<Region> {
        self.0.current.borrow().clone()
    }

    #[inline]
    pub fn cell<T>(&self, value: T) -> Cell<T> {
        let region = self.region();
        Cell(Rc::new((RefCell::new(region.slot(value)), region)))
    }

    pub fn array<T: Clone>(&self, length: i64, item: T) -> Array<T> {
        let region = self.region();
        Array(Rc::new((RefCell::new(crate::process::filled(length, region.slot(item)).into()), region)))
    }

    pub fn array_of_list<T: Clone>(&self, items: &List<T>) -> Array<T> {
        let region = self.region();
        let slots = items.iter().map(|item| region.slot(item.clone())).collect();
        Array(Rc::new((RefCell::new(slots), region)))
    }

    pub fn array_copy<T: Clone + Shareable>(&self, array: Array<T>) -> Array<T> {
        let region = self.region();
        let slots = (0..array.length()).map(|index| region.slot(array.get(index))).collect();
        Array(Rc::new((RefCell::new(slots), region)))
    }

    /// Starts an empty region.
    pub fn open_region(&self) -> Activation {
        self.activate(Region::new())
    }

    fn activate(&self, region: Rc<Region>) -> Activation {
        if self.0.activations.replace(self.0.activations.get() + 1) == 0 {
            self.0.current.replace(region.clone());
        }
        let active = region.activations.replace(region.activations.get() + 1) > 0;
        let interrupted = active.then(|| region.snapshot());
        Activation { scope: self.clone(), region, interrupted }
    }
}

/// A stretch of the computation in which a region's cells are in use.
#[derive(Clone)]
pub struct Activation {
    scope: Scope,
    region: Rc<Region>,
    /// What the cells held for another activation of the region, when this one began inside it.
    interrupted: Option<Version>,
}

impl Activation {
    pub fn close(&self) {
        for activations in [&self.scope.0.activations, &self.region.activations] {
            activations.set(activations.get().saturating_sub(1));
        }
        if let Some(version) = &self.interrupted {
            self.region.restore(version);
        }
    }

    /// Remembers the region's cells, and closes the activation.
    pub fn suspend(&self) -> Snapshot {
        let version = self.region.snapshot();
        self.close();
        Snapshot { scope: self.scope.clone(), region: self.region.clone(), version }
    }
}

#[derive(Clone)]
pub struct Snapshot {
    scope: Scope,
    region: Rc<Region>,
    version: Version,
}

impl Snapshot {
    /// Gives the cells their remembered values.
    pub fn resume(&self) -> Activation {
        let activation = self.scope.activate(self.region.clone());
        self.region.restore(&self.version);
        activation
    }
}

#[derive(Clone)]
pub struct Cell<T: 'static>(Rc<(RefCell<Slot<T>>, Rc<Region>)>);

impl<T: Clone + Shareable> Cell<T> {
    #[inline]
    pub fn get(&self) -> T {
        self.0.0.borrow().value.clone()
    }

    #[inline]
    pub fn set(&self, value: T) {
        let (slot, region) = &*self.0;
        let (old, logged) = region.write(&mut slot.borrow_mut(), value);
        if logged {
            region.log(Box::new((self.clone(), old)));
        }
    }
}

impl<T: Shareable> Change for (Cell<T>, T) {
    fn swap(&mut self) {
        let (Cell(cell), value) = self;
        mem::swap(&mut cell.0.borrow_mut().value, value);
    }
}

type Slots<T> = RefCell<Box<[Slot<T>]>>;

#[derive(Clone)]
pub struct Array<T: 'static>(Rc<(Slots<T>, Rc<Region>)>);

/// The prelude checks indices before it calls these.
impl<T: Clone + Shareable> Array<T> {
    #[inline]
    pub fn length(&self) -> i64 {
        self.0.0.borrow().len() as i64
    }

    #[inline]
    pub fn has(&self, index: i64) -> bool {
        (index as u64) < self.length() as u64
    }

    #[inline]
    pub fn get(&self, index: i64) -> T {
        self.0.0.borrow()[index as usize].value.clone()
    }

    #[inline]
    pub fn set(&self, index: i64, item: T) {
        let (slots, region) = &*self.0;
        let (old, logged) = region.write(&mut slots.borrow_mut()[index as usize], item);
        if logged {
            region.log(Box::new((self.clone(), index as usize, old)));
        }
    }
}

impl<T: Shareable> Change for (Array<T>, usize, T) {
    fn swap(&mut self) {
        let (Array(array), index, item) = self;
        mem::swap(&mut array.0.borrow_mut()[*index].value, item);
    }
}
