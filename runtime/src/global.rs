//! What is kept for each thread: a library's top-level values, and a supply of labels.

use std::cell::Cell;
use std::thread::LocalKey;

const UNSET: &str = "a global is set before it is read";

/// A top-level value, which is set before it is read.
pub struct Global<T>(Cell<Option<T>>);

impl<T> Global<T> {
    pub const fn unset() -> Self {
        Global(Cell::new(None))
    }
}

#[inline]
pub fn get<T: Copy>(global: &'static LocalKey<Global<T>>) -> T {
    global.with(|global| global.0.get()).expect(UNSET)
}

#[inline]
pub fn get_cloned<T: Clone>(global: &'static LocalKey<Global<T>>) -> T {
    global.with(|global| {
        let value = global.0.take().expect(UNSET);
        let copy = value.clone();
        std::mem::forget(global.0.replace(Some(value)));
        copy
    })
}

#[inline]
pub fn set<T>(global: &'static LocalKey<Global<T>>, value: T) {
    global.with(|global| global.0.set(Some(value)));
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
