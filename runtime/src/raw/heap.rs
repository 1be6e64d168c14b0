//! Memory for values: from the global allocator by way of [`spare`], or with the feature `pool`, small blocks
//! from [`pool`].

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::pool::{self, Class, Purpose};
use super::spare;

/// The class of the blocks that serve `layout`, if the pool does.
#[inline(always)]
pub(super) const fn class(layout: Layout, purpose: Purpose) -> Option<Class> {
    if cfg!(feature = "pool") { Class::of(layout, purpose) } else { None }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline(always)]
pub(super) unsafe fn allocate(layout: Layout, purpose: Purpose) -> NonNull<u8> {
    match class(layout, purpose) {
        Some(class) => pool::allocate(class),
        // SAFETY: the caller's promise is the allocator's condition.
        None => unsafe { spare::allocate(layout, purpose) },
    }
}

/// The same for one type. Its class is found before LLVM sees the code, of which there may be hundreds of copies.
///
/// # Safety
/// The size of `T` is not zero.
#[inline(always)]
pub(super) unsafe fn allocate_for<T, const IS_FRAME: bool>() -> NonNull<T> {
    match const { class(Layout::new::<T>(), Purpose::of(IS_FRAME)) } {
        Some(class) => pool::allocate(class).cast(),
        // SAFETY: the caller's promise.
        None => unsafe { spare::allocate(Layout::new::<T>(), Purpose::of(IS_FRAME)).cast() },
    }
}

/// # Safety
/// `block` came from [`allocate`] on this thread with this layout and purpose, and is not used again.
#[inline(always)]
pub(super) unsafe fn free(block: NonNull<u8>, layout: Layout, purpose: Purpose) {
    match class(layout, purpose) {
        // SAFETY: the same layout has the same class.
        Some(class) => unsafe { pool::free(block, class) },
        // SAFETY: without a class, the block came from there.
        None => unsafe { spare::free(block, layout, purpose) },
    }
}

/// Like [`free`], for a value that is dropped, not taken apart to build another.
///
/// # Safety
/// As for [`free`].
#[inline(always)]
pub(super) unsafe fn discard(block: NonNull<u8>, layout: Layout, purpose: Purpose) {
    // SAFETY: the caller's promise.
    unsafe { free(block, layout, purpose) };
    if let Some(class) = class(layout, purpose)
        && pool::count_drop()
    {
        pool::pause(class);
    }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline]
pub(crate) unsafe fn allocate_globally(layout: Layout) -> NonNull<u8> {
    // SAFETY: the caller's promise is the allocator's condition.
    NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| crate::process::out_of_memory())
}

/// Has glibc keep the large blocks that a program frees. By default it gives them back at once, and a loop
/// that makes a table in each round spends half its time on page faults. These are the limits to which it
/// would raise its own for the largest blocks.
pub(crate) fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu", feature = "pool"))]
    {
        use std::ffi::c_int;
        const M_TRIM_THRESHOLD: c_int = -1;
        const M_MMAP_THRESHOLD: c_int = -3;
        unsafe extern "C" {
            fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        // SAFETY: these only tune the allocator, which refuses a value that it cannot use.
        unsafe {
            mallopt(M_MMAP_THRESHOLD, 32 << 20);
            mallopt(M_TRIM_THRESHOLD, 64 << 20);
        }
    }
}
