//! Cells and arrays whose values a continuation can take with it, in constant time.
//!
//! They are read as those of [`super::plain`] are. Those of a scope that keeps no versions have no region, which a write tests
//! unless the compiler knows it. Any other write compares two numbers, and is logged only if a snapshot of its region is
//! alive and still needs the old value. A continuation that is resumed once never gets that far.

use std::mem;

use super::cell::{self, Loan, RefCell, Shareable, Slot};
use super::history::{Change, Changes, History};
use super::{List, Rc, plain};

#[derive(Default)]
struct Region {
    history: RefCell<History>,
    /// A copy of [`History::since`].
    since: cell::Cell<u64>,
    /// The stamp for what is made or logged now.
    clock: cell::Cell<u64>,
    activations: cell::Cell<usize>,
    /// What the cells held for each activation inside which another has begun.
    interrupted: RefCell<Vec<Rc<Version>>>,
}

/// Keeps a version in the history of a region. The only version of a region that is not active is what its cells hold,
/// and it enters the history only if it outlives being resumed.
struct Version {
    region: Rc<Region>,
    id: cell::Cell<Option<usize>>,
}

impl Region {
    /// Changes the history, at a time that is after every stamp.
    #[inline]
    fn update<R>(&self, change: impl FnOnce(&mut History, u64, &mut Changes) -> R) -> R {
        // It is declared first so that it is dropped last.
        let mut garbage = Changes::new();
        let mut history = self.history.borrow_mut();
        self.clock.set(self.clock.get() + 1);
        let result = change(&mut history, self.clock.get(), &mut garbage);
        self.since.set(history.since());
        result
    }

    /// Gives the next stamp of the place.
    fn log(&self, change: Box<dyn Change>) -> u64 {
        self.update(|history, now, garbage| {
            history.log(change, garbage);
            now
        })
    }
}

impl Version {
    #[inline]
    fn of(region: &Rc<Region>) -> Rc<Version> {
        Rc::new(Version { region: region.clone(), id: None.into() })
    }

    fn enter(&self) {
        self.id.set(Some(self.region.update(|history, now, _| history.hold(now))));
    }

    fn restore(&self, id: usize) {
        self.region.update(|history, now, garbage| history.restore(id, now, garbage));
    }

    fn leave(&self, id: usize) {
        self.region.update(|history, _, garbage| history.release(id, garbage));
    }
}

impl Drop for Version {
    #[inline]
    fn drop(&mut self) {
        self.id.get().inspect(|&id| self.leave(id));
    }
}

#[derive(Default)]
struct ScopeState {
    /// Where new cells go. They are never restored until a region is opened.
    current: RefCell<Option<Rc<Region>>>,
    activations: cell::Cell<usize>,
}

/// The global scope has no state.
#[derive(Clone)]
pub struct Scope(Option<Rc<ScopeState>>);

impl Scope {
    pub fn fresh() -> Scope {
        Scope(Some(Rc::new(ScopeState::default())))
    }

    #[inline]
    pub fn global() -> Scope {
        Scope(None)
    }

    #[inline]
    fn state(&self) -> &ScopeState {
        self.0.as_ref().expect("the global scope has no regions")
    }

    #[inline]
    fn region(&self) -> Option<Rc<Region>> {
        self.0.as_ref()?.current.borrow().clone()
    }

    #[inline]
    pub fn cell<T: Clone>(&self, value: T) -> Cell<T> {
        let region = self.region();
        let stamp = region.as_ref().map_or(0, |region| region.clock.get());
        Cell(Rc::new(Stamped { value: Slot::new(value), stamp: stamp.into(), region }))
    }

    /// A cell that no continuation can hold.
    #[inline]
    pub fn local<T: Clone + 'static>(&self, value: T) -> crate::Local<T> {
        crate::Local::new(value)
    }

    #[inline]
    fn adopt<T>(&self, items: plain::Array<T>) -> Array<T> {
        let stamps =
            |region: Rc<Region>| Stamps { first: region.clock.get(), each: RefCell::default(), region };
        Array(items, self.region().map(stamps).map(Rc::new))
    }

    pub fn array<T: Clone>(&self, length: i64, item: T) -> Array<T> {
        self.adopt(plain::Scope.array(length, item))
    }

    pub fn array_of_list<T: Clone>(&self, items: &List<T>) -> Array<T> {
        self.adopt(plain::Scope.array_of_list(items))
    }

    pub fn array_copy<T: Clone>(&self, array: Array<T>) -> Array<T> {
        self.adopt(plain::Scope.array_copy(array.0))
    }

    /// Starts an empty region.
    pub fn open_region(&self) -> Activation {
        Activation::start(self.clone(), Rc::new(Region::default()))
    }
}

/// A region whose cells are in use. It stands for every activation of that region.
#[derive(Clone)]
pub struct Activation {
    scope: Scope,
    region: Rc<Region>,
}

impl Activation {
    #[inline]
    fn start(scope: Scope, region: Rc<Region>) -> Activation {
        let ScopeState { current, activations } = scope.state();
        if activations.replace(activations.get() + 1) == 0 {
            current.replace(Some(region.clone()));
        }
        if region.activations.replace(region.activations.get() + 1) > 0 {
            let version = Version::of(&region);
            version.enter();
            region.interrupted.borrow_mut().push(version);
        }
        Activation { scope, region }
    }

    /// Lets a new `scope` make its cells in this region.
    #[inline]
    pub fn share(&self, scope: &Scope) {
        scope.state().current.replace(Some(self.region.clone()));
    }

    #[inline]
    pub fn close(&self) {
        for activations in [&self.scope.state().activations, &self.region.activations] {
            activations.set(activations.get().saturating_sub(1));
        }
        if self.region.activations.get() > 0 {
            let interrupted = self.region.interrupted.borrow_mut().pop();
            interrupted.inspect(|version| version.id.get().into_iter().for_each(|id| version.restore(id)));
        }
    }

    /// Remembers the region's cells, and closes the activation.
    #[inline]
    pub fn suspend(&self) -> Snapshot {
        let version = Version::of(&self.region);
        if self.region.since.get() > 0 {
            version.enter();
        }
        self.close();
        Snapshot { scope: self.scope.clone(), version }
    }
}

#[derive(Clone)]
pub struct Snapshot {
    scope: Scope,
    version: Rc<Version>,
}

impl Snapshot {
    /// Gives the cells their remembered values.
    #[inline]
    pub fn resume(self) -> Activation {
        let Snapshot { scope, version } = self;
        let activation = Activation::start(scope, version.region.clone());
        match version.id.get() {
            Some(id) => version.restore(id),
            None if version.is_unique() => {}
            None => version.enter(),
        }
        activation
    }
}

struct Stamped<T> {
    value: Slot<T>,
    stamp: cell::Cell<u64>,
    region: Option<Rc<Region>>,
}

#[derive(Clone)]
pub struct Cell<T: 'static>(Rc<Stamped<T>>);

impl<T: Clone + Shareable> Cell<T> {
    #[inline]
    pub fn get(&self) -> T {
        self.0.value.get()
    }

    #[inline]
    pub fn at(&self) -> Loan<'_, T> {
        self.0.value.at()
    }

    #[inline]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.replace(T::default())
    }

    #[inline]
    pub fn set(&self, value: T) {
        self.replace(value);
    }

    /// [`Self::take`], for a cell that is known to have no region.
    #[inline]
    pub fn take_plain(&self) -> T
    where
        T: Default,
    {
        self.0.value.replace(T::default())
    }

    /// Likewise [`Self::set`].
    #[inline]
    pub fn set_plain(&self, value: T) {
        self.0.value.replace(value);
    }

    #[inline]
    fn replace(&self, value: T) -> T {
        if let Some(region) = &self.0.region
            && self.0.stamp.get() < region.since.get()
        {
            self.log(region);
        }
        self.0.value.replace(value)
    }

    #[cold]
    #[inline(never)]
    fn log(&self, region: &Region) {
        let stamp = &self.0.stamp;
        stamp.set(region.log(Box::new(Old(self.clone(), Some(self.get()), stamp.get()))));
    }
}

/// A place, with a value and a stamp. The value is missing only while it is being swapped.
struct Old<P, T>(P, Option<T>, u64);

impl<T: Clone + Shareable> Change for Old<Cell<T>, T> {
    fn swap(&mut self) {
        let Old(Cell(cell), value, stamp) = self;
        *value = value.take().map(|value| cell.value.replace(value));
        *stamp = cell.stamp.replace(*stamp);
    }

    fn stamp(&self) -> u64 {
        self.2
    }

    fn place(&self) -> (usize, usize) {
        (std::ptr::from_ref(&*self.0.0).addr(), 0)
    }
}

struct Stamps {
    /// When the array was made.
    first: u64,
    /// Those of the items. It is empty until one is logged.
    each: RefCell<Vec<u64>>,
    region: Rc<Region>,
}

#[derive(Clone)]
pub struct Array<T: 'static>(plain::Array<T>, Option<Rc<Stamps>>);

/// The prelude checks indices before it calls these.
impl<T: Clone + Shareable> Array<T> {
    #[inline]
    pub fn length(&self) -> i64 {
        self.0.length()
    }

    #[inline]
    pub fn has(&self, index: i64) -> bool {
        self.0.has(index)
    }

    #[inline]
    pub fn get(&self, index: i64) -> T {
        self.0.get(index)
    }

    #[inline]
    pub fn at(&self, index: i64) -> Loan<'_, T> {
        self.0.at(index)
    }

    #[inline]
    pub fn take(&self, index: i64) -> T
    where
        T: Default,
    {
        self.replace(index, T::default())
    }

    #[inline]
    pub fn set(&self, index: i64, item: T) {
        self.replace(index, item);
    }

    /// [`Self::take`], for an array that is known to have no region.
    #[inline]
    pub fn take_plain(&self, index: i64) -> T
    where
        T: Default,
    {
        self.0.take(index)
    }

    /// Likewise [`Self::set`].
    #[inline]
    pub fn set_plain(&self, index: i64, item: T) {
        self.0.set(index, item);
    }

    #[inline]
    fn replace(&self, index: i64, item: T) -> T {
        if let Some(stamps) = &self.1
            && stamps.first < stamps.region.since.get()
        {
            Self::log(&self.0, stamps, index);
        }
        self.0.replace(index, item)
    }

    #[cold]
    #[inline(never)]
    fn log(items: &plain::Array<T>, stamps: &Rc<Stamps>, index: i64) {
        let Stamps { first, each, region } = &**stamps;
        let stamp = each.borrow().get(index as usize).copied().unwrap_or(*first);
        if stamp < region.since.get() {
            let next = region.log(Box::new(Old(
                (items.clone(), stamps.clone(), index),
                Some(items.get(index)),
                stamp,
            )));
            let mut each = each.borrow_mut();
            each.resize(items.length() as usize, *first);
            each[index as usize] = next;
        }
    }
}

impl<T: Clone + Shareable> Change for Old<(plain::Array<T>, Rc<Stamps>, i64), T> {
    fn swap(&mut self) {
        let Old((items, stamps, index), item, stamp) = self;
        *item = item.take().map(|item| items.replace(*index, item));
        mem::swap(&mut stamps.each.borrow_mut()[*index as usize], stamp);
    }

    fn stamp(&self) -> u64 {
        self.2
    }

    fn place(&self) -> (usize, usize) {
        let (_, stamps, index) = &self.0;
        (std::ptr::from_ref(&**stamps).addr(), *index as usize)
    }
}
