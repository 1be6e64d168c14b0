//! The blocks of [`crate::sync`]: the same files as for one thread, over an atomic count and without
//! the pool.

#[path = "cursor.rs"]
pub mod cursor;
#[path = "rc.rs"]
pub mod rc;
#[path = "string.rs"]
pub mod string;

use crate::raw::{garbage, pool};

// SAFETY: as for `Arc`. The count is atomic, any thread may free the block, and a block is written to
// only through its one reference.
unsafe impl<T: Send + Sync, const IS_FRAME: bool> Send for rc::Pointer<T, IS_FRAME> {}
// SAFETY: likewise.
unsafe impl<T: Send + Sync, const IS_FRAME: bool> Sync for rc::Pointer<T, IS_FRAME> {}
// SAFETY: likewise. The free end of a buffer is claimed atomically, and the other forms of a string are
// never written to.
unsafe impl Send for string::Str {}
// SAFETY: likewise.
unsafe impl Sync for string::Str {}

mod count {
    use std::sync::atomic::{AtomicUsize, Ordering};

    pub(super) struct Count(AtomicUsize);

    impl Count {
        #[inline(always)]
        pub(super) fn one() -> Count {
            Count(AtomicUsize::new(1))
        }

        /// If so, all that other threads did with the block has happened, and none can reach it again.
        #[inline(always)]
        pub(super) fn is_unique(&self) -> bool {
            self.0.load(Ordering::Acquire) == 1
        }

        #[inline(always)]
        pub(super) fn retain(&self) {
            let before = self.0.fetch_add(1, Ordering::Relaxed);
            // The other half of the range is for threads that get here at once.
            if usize::BITS < 64 && before > usize::MAX / 2 {
                std::process::abort();
            }
        }

        /// Most blocks are unique when they are dropped, and those need no atomic write.
        #[inline(always)]
        pub(super) fn release(&self) -> bool {
            self.is_unique() || self.release_shared()
        }

        #[inline(always)]
        pub(super) fn release_shared(&self) -> bool {
            self.0.fetch_sub(1, Ordering::AcqRel) == 1
        }
    }
}

mod heap {
    use std::alloc::Layout;
    use std::ptr::NonNull;

    use super::pool::{Class, Purpose};
    pub(super) use crate::raw::spare::{allocate, free, free as discard};

    pub(super) const fn class(_: Layout, _: Purpose) -> Option<Class> {
        None
    }

    /// # Safety
    /// The size of `T` is not zero.
    #[inline(always)]
    pub(super) unsafe fn allocate_for<T, const IS_FRAME: bool>() -> NonNull<T> {
        // SAFETY: the caller's promise.
        unsafe { allocate(Layout::new::<T>(), Purpose::of(IS_FRAME)).cast() }
    }
}
