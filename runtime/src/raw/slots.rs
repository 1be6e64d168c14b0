//! The items of a mutable array, which are read by cloning.

use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};

/// Like a `RefCell` around a slice, but scalars are read and written without touching the flag.
/// No reference to an item outlives a call of `get`.
pub(crate) struct Slots<T> {
    items: Box<[UnsafeCell<T>]>,
    /// Whether an item is being cloned.
    reading: Cell<bool>,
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

/// Puts back what a flag held, also when a panic unwinds.
struct Restore<'a>(&'a Cell<bool>, bool);

impl Drop for Restore<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

impl<T: Clone + 'static> Slots<T> {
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
        let _reading = (!is_scalar::<T>()).then(|| Restore(&self.reading, self.reading.replace(true)));
        // SAFETY: while the flag is set, `replace` does not write, and cloning a scalar cannot call it.
        unsafe { &*item }.clone()
    }

    #[inline]
    pub(crate) fn replace(&self, index: usize, value: T) -> T {
        assert!(is_scalar::<T>() || !self.reading.get(), "an array is written while it is read");
        // SAFETY: there is no reference to the item, since `get` only keeps one under the flag.
        unsafe { self.items[index].get().replace(value) }
    }
}
