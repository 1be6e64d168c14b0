//! The top-level values of an executable. Plain statics cost rustc far less than thread-locals, and
//! can be lent out for good.

use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static IS_OWNER: Cell<bool> = const { Cell::new(false) };
}

/// Gives every [`Static`] to this thread, unless another has them.
pub(crate) fn claim() {
    static CLAIMED: AtomicBool = AtomicBool::new(false);
    IS_OWNER.set(IS_OWNER.get() || !CLAIMED.swap(true, Ordering::AcqRel));
}

/// A value that is set once, before it is read.
pub struct Static<T>(OnceCell<T>);

// SAFETY: only the one thread that has claimed the statics gets past the checks below, and a
// reference to the value can only leave that thread if `T` is `Sync`.
unsafe impl<T> Sync for Static<T> {}

impl<T> Static<T> {
    pub const fn unset() -> Self {
        Static(OnceCell::new())
    }

    #[inline]
    pub fn get(&self) -> &T {
        IS_OWNER.get().then(|| self.0.get()).flatten().unwrap_or_else(|| misused())
    }

    #[inline(never)]
    pub fn set(&'static self, value: T) {
        if !IS_OWNER.get() || self.0.set(value).is_err() {
            misused();
        }
    }
}

#[cold]
fn misused() -> ! {
    panic!("a top-level value is set once, on the program's thread, before it is read")
}
