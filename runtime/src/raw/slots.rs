//! The contents of a mutable cell or array, which are read by cloning or lent for a while.

use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};
use std::ops::Deref;

/// Like a `RefCell`, but a scalar is read and written without touching the count of loans.
pub(crate) struct Slot<T> {
    item: UnsafeCell<T>,
    loans: Cell<usize>,
}

/// Likewise for several items, which share one count.
pub(crate) struct Slots<T> {
    items: Box<[UnsafeCell<T>]>,
    loans: Cell<usize>,
}

/// A value in a cell or an array, to which nothing may be written until this is dropped.
pub struct Loan<'a, T>(Place<'a, T>);

/// An item, and the count of all the loans that can be of it.
struct Place<'a, T> {
    item: &'a UnsafeCell<T>,
    loans: &'a Cell<usize>,
}

/// Whether cloning a `T` is known to run no code. Having nothing to drop says nothing of that.
#[inline(always)]
fn is_scalar<T: 'static>() -> bool {
    let ty = TypeId::of::<T>();
    ty == TypeId::of::<i64>()
        || ty == TypeId::of::<f64>()
        || ty == TypeId::of::<bool>()
        || ty == TypeId::of::<u8>()
}

impl<'a, T: Clone + 'static> Place<'a, T> {
    #[inline(always)]
    fn lend(self) -> Loan<'a, T> {
        assert!(!is_scalar::<T>(), "a scalar is copied, not lent");
        // Only forgotten loans can make the count overflow, and 2^64 of those take centuries.
        assert!(usize::BITS >= 64 || self.loans.get() < usize::MAX);
        self.loans.set(self.loans.get() + 1);
        Loan(self)
    }

    #[inline(always)]
    fn get(self) -> T {
        // SAFETY: nothing is writing, and cloning a scalar cannot start to.
        if is_scalar::<T>() { unsafe { &*self.item.get() }.clone() } else { T::clone(&self.lend()) }
    }

    #[inline(always)]
    fn replace(self, value: T) -> T {
        assert!(is_scalar::<T>() || self.loans.get() == 0, "a cell or an array is written while it is read");
        // SAFETY: there is no reference to the item, since only a loan keeps one.
        unsafe { self.item.get().replace(value) }
    }
}

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this loan is counted, so `replace` does not write.
        unsafe { &*self.0.item.get() }
    }
}

impl<T> Drop for Loan<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.loans.set(self.0.loans.get() - 1);
    }
}

impl<T: Clone + 'static> Slot<T> {
    #[inline]
    pub(crate) fn new(item: T) -> Self {
        Slot { item: UnsafeCell::new(item), loans: Cell::new(0) }
    }

    #[inline(always)]
    fn place(&self) -> Place<'_, T> {
        Place { item: &self.item, loans: &self.loans }
    }

    #[inline]
    pub(crate) fn get(&self) -> T {
        self.place().get()
    }

    #[inline]
    pub(crate) fn lend(&self) -> Loan<'_, T> {
        self.place().lend()
    }

    #[inline]
    pub(crate) fn replace(&self, value: T) -> T {
        self.place().replace(value)
    }
}

impl<T: Clone + 'static> Slots<T> {
    pub(crate) fn new(items: Vec<T>) -> Self {
        Slots { items: items.into_iter().map(UnsafeCell::new).collect(), loans: Cell::new(0) }
    }

    #[inline(always)]
    fn place(&self, index: usize) -> Place<'_, T> {
        Place { item: &self.items[index], loans: &self.loans }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> T {
        self.place(index).get()
    }

    #[inline]
    pub(crate) fn lend(&self, index: usize) -> Loan<'_, T> {
        self.place(index).lend()
    }

    #[inline]
    pub(crate) fn replace(&self, index: usize, value: T) -> T {
        self.place(index).replace(value)
    }
}
