//! The count of a block that stays on one thread. `atomic.rs` has the same for one that does not.

use std::cell::Cell;

/// How many references there are to a block.
pub(super) struct Count(Cell<usize>);

impl Count {
    #[inline(always)]
    pub(super) fn one() -> Count {
        Count(Cell::new(1))
    }

    #[inline(always)]
    pub(super) fn is_unique(&self) -> bool {
        self.0.get() == 1
    }

    #[inline(always)]
    pub(super) fn retain(&self) {
        // Only leaked references can make a count overflow, and 2^64 of those take centuries.
        if usize::BITS < 64 && self.0.get() == usize::MAX {
            std::process::abort();
        }
        // SAFETY: a block that can be reached has a reference. Knowing so, LLVM cancels a clone against its drop.
        unsafe { std::hint::assert_unchecked(self.0.get() != 0) };
        self.0.set(self.0.get().wrapping_add(1));
    }

    /// Gives up a reference, and says whether it was the last.
    #[inline(always)]
    pub(super) fn release(&self) -> bool {
        let rest = self.0.get() - 1;
        self.0.set(rest);
        rest == 0
    }

    /// The same for a count that was just found not to be unique. Only a `clone` that drops the other
    /// references can have made it so since, and then the block leaks.
    #[inline(always)]
    pub(super) fn release_shared(&self) -> bool {
        self.0.set(self.0.get() - 1);
        false
    }
}
