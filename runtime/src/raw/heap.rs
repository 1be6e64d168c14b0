//! Memory for values: from the global allocator, or with the feature `pool`, small blocks from
//! [`pool`].

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::pool::{self, LARGEST, WORD};

/// The size in words of the blocks that serve `layout`, if the pool does.
#[inline(always)]
const fn class(layout: Layout) -> Option<usize> {
    if cfg!(feature = "pool") && layout.size() <= LARGEST * WORD && layout.align() <= WORD {
        Some(layout.size().div_ceil(WORD))
    } else {
        None
    }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline(always)]
pub(super) unsafe fn allocate(layout: Layout) -> NonNull<u8> {
    match class(layout) {
        Some(words) => pool::allocate(words),
        // SAFETY: the caller's promise is the allocator's condition.
        None => unsafe { allocate_globally(layout) },
    }
}

/// # Safety
/// `block` came from [`allocate`] on this thread with this layout, and is not used again.
#[inline(always)]
pub(super) unsafe fn free(block: NonNull<u8>, layout: Layout) {
    match class(layout) {
        // SAFETY: the same layout has the same class.
        Some(words) => unsafe { pool::free(block, words) },
        // SAFETY: without a class, the block came from the global allocator.
        None => unsafe { alloc::dealloc(block.as_ptr(), layout) },
    }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline]
pub(super) unsafe fn allocate_globally(layout: Layout) -> NonNull<u8> {
    // SAFETY: the caller's promise is the allocator's condition.
    NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| crate::process::out_of_memory())
}
