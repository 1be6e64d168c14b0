//! The items of a mutable array, which are read by cloning.

use std::cell::{Cell, UnsafeCell};
use std::mem::{self, ManuallyDrop};

/// Like a `RefCell` around a slice, but plain data is read and written without touching the flag.
/// No reference to an item outlives a call of `get`.
pub(crate) struct Slots<T> {
    items: Box<[UnsafeCell<T>]>,
    /// Whether an item is being cloned in place.
    reading: Cell<bool>,
}

impl<T: Clone> Slots<T> {
    pub(crate) fn new(items: Vec<T>) -> Self {
        Slots { items: items.into_iter().map(UnsafeCell::new).collect(), reading: Cell::new(false) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> T {
        let item = self.items[index].get();
        if !mem::needs_drop::<T>() {
            // SAFETY: nothing is writing, and the copy owns nothing that a write could free.
            return T::clone(&ManuallyDrop::new(unsafe { item.read() }));
        }
        let outer = self.reading.replace(true);
        // SAFETY: while the flag is set, `replace` does not write.
        let value = unsafe { &*item }.clone();
        self.reading.set(outer);
        value
    }

    #[inline]
    pub(crate) fn replace(&self, index: usize, value: T) -> T {
        assert!(!(mem::needs_drop::<T>() && self.reading.get()), "an array is written while it is read");
        // SAFETY: there is no reference to the item, since `get` only makes one under the flag.
        unsafe { self.items[index].get().replace(value) }
    }
}
