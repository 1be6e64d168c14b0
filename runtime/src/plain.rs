//! Cells and arrays for programs in which no continuation holds a scope, so that nothing is ever
//! restored. [`crate::versioned`] has the same interface.

use super::cell::{Loan, Slot, Slots};
use super::{List, Rc};

#[derive(Clone, Copy)]
pub struct Scope;

#[derive(Clone, Copy)]
pub struct Activation;

#[derive(Clone, Copy)]
pub struct Snapshot;

impl Scope {
    #[inline]
    pub fn fresh() -> Scope {
        Scope
    }

    #[inline]
    pub fn global() -> Scope {
        Scope
    }

    #[inline]
    pub fn cell<T: Clone>(&self, value: T) -> Cell<T> {
        Cell(Rc::new(Slot::new(value)))
    }

    /// A cell that nothing keeps beyond the call that makes it.
    #[inline]
    pub fn local<T: Clone + 'static>(&self, value: T) -> crate::Local<T> {
        crate::Local::new(value)
    }

    pub fn array<T: Clone>(&self, length: i64, item: T) -> Array<T> {
        Array(Slots::new(usize::try_from(length).unwrap_or(usize::MAX), |_| item.clone()))
    }

    pub fn array_of_list<T: Clone>(&self, items: &List<T>) -> Array<T> {
        let mut rest = items.iter().cloned();
        Array(Slots::new(items.iter().count(), |_| rest.next().expect("they have been counted")))
    }

    /// An array that nothing else refers to is as good as its copy.
    pub fn array_copy<T: Clone>(&self, array: Array<T>) -> Array<T> {
        if array.0.is_unique() {
            return array;
        }
        Array(Slots::new(array.0.len(), |index| array.0.get(index)))
    }

    #[inline]
    pub fn open_region(&self) -> Activation {
        Activation
    }
}

impl Activation {
    #[inline]
    pub fn close(&self) {}

    #[inline]
    pub fn suspend(&self) -> Snapshot {
        Snapshot
    }
}

impl Snapshot {
    #[inline]
    pub fn resume(self) -> Activation {
        Activation
    }
}

#[derive(Clone)]
pub struct Cell<T: 'static>(Rc<Slot<T>>);

impl<T: Clone> Cell<T> {
    #[inline]
    pub fn get(&self) -> T {
        self.0.get()
    }

    /// The value, without counting it.
    #[inline]
    pub fn at(&self) -> Loan<'_, T> {
        self.0.at()
    }

    /// Moves the value out, for code that is about to set another.
    #[inline]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.0.replace(T::default())
    }

    #[inline]
    pub fn set(&self, value: T) {
        self.0.replace(value);
    }
}

#[derive(Clone)]
pub struct Array<T: 'static>(pub(crate) Slots<T>);

/// The prelude checks indices before it calls these.
impl<T: Clone> Array<T> {
    #[inline]
    pub fn length(&self) -> i64 {
        self.0.len() as i64
    }

    #[inline]
    pub fn has(&self, index: i64) -> bool {
        (index as u64) < self.length() as u64
    }

    #[inline]
    pub fn get(&self, index: i64) -> T {
        self.0.get(index as usize)
    }

    #[inline]
    pub fn at(&self, index: i64) -> Loan<'_, T> {
        self.0.at(index as usize)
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

    #[inline]
    pub(crate) fn replace(&self, index: i64, item: T) -> T {
        self.0.replace(index as usize, item)
    }
}
