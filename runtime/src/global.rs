//! What a program keeps for each thread: its top-level values, and a supply of labels.

use std::cell::{Cell, RefCell};
use std::thread::LocalKey;

/// An executable ends with its thread, so it saves the cost of registering destructors.
#[cfg(feature = "pool")]
type Slot<T> = std::mem::ManuallyDrop<RefCell<Option<T>>>;
#[cfg(not(feature = "pool"))]
type Slot<T> = RefCell<Option<T>>;

/// A top-level value, which is set before it is read.
pub struct Global<T>(Slot<T>);

impl<T> Global<T> {
    pub const fn unset() -> Self {
        let slot = RefCell::new(None);
        #[cfg(feature = "pool")]
        let slot = std::mem::ManuallyDrop::new(slot);
        Global(slot)
    }
}

#[inline]
pub fn get<T: Clone>(global: &'static LocalKey<Global<T>>) -> T {
    global.with(|global| global.0.borrow().clone()).expect("a global is set before it is read")
}

#[inline]
pub fn set<T>(global: &'static LocalKey<Global<T>>, value: T) {
    global.with(|global| global.0.replace(Some(value)));
}

/// Runs a library's top-level phrases, unless this thread has `started` them. If they panic, the next
/// call tries again.
#[inline]
pub fn start_up(started: &'static LocalKey<Cell<bool>>, phrases: impl FnOnce()) {
    struct Unfinished(&'static LocalKey<Cell<bool>>);

    impl Drop for Unfinished {
        fn drop(&mut self) {
            self.0.set(false);
        }
    }

    if !started.replace(true) {
        let unfinished = Unfinished(started);
        phrases();
        std::mem::forget(unfinished);
    }
}

thread_local! {
    static LABELS: Cell<i64> = const { Cell::new(0) };
}

/// A positive number that this thread has not been given before.
#[inline]
pub fn fresh_label() -> i64 {
    LABELS.replace(LABELS.get() + 1) + 1
}
