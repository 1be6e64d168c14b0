//! A reference-counted pointer with one word of overhead, which frees any shape in bounded stack.

use std::alloc::Layout;
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::ptr::NonNull;

use super::count::Count;
use super::garbage::Garbage;
use super::heap;
use super::pool::{self, Purpose};

#[repr(C)]
struct Counted<T> {
    count: Count,
    value: T,
}

/// Like [`std::rc::Rc`], without weak references.
///
/// The pointer is to a live `Counted` whose count is the number of `Pointer`s to it.
pub struct Pointer<T: 'static, const IS_FRAME: bool>(NonNull<Counted<T>>);

pub type Rc<T> = Pointer<T, false>;

/// An [`Rc`] of part of a continuation. In an executable, these count against the limit on the stack.
pub type FrameRc<T> = Pointer<T, true>;

impl<T, const IS_FRAME: bool> Pointer<T, IS_FRAME> {
    const LAYOUT: Layout = Layout::new::<Counted<T>>();
    const PURPOSE: Purpose = Purpose::of(IS_FRAME);

    #[inline]
    pub fn new(value: T) -> Self {
        // SAFETY: the layout includes the count, so it is not empty, and the block is fresh.
        unsafe {
            let block = heap::allocate_for::<Counted<T>, IS_FRAME>();
            (&raw mut (*block.as_ptr()).count).write(Count::one());
            (&raw mut (*block.as_ptr()).value).write(value);
            Pointer(block)
        }
    }

    #[inline(always)]
    fn count(&self) -> &Count {
        // SAFETY: the block lives while `self` does.
        unsafe { &(*self.0.as_ptr()).count }
    }

    #[inline(always)]
    pub(crate) fn is_unique(&self) -> bool {
        self.count().is_unique()
    }

    /// Where the value is, for as long as the block lives.
    #[inline(always)]
    pub(super) fn as_ptr(&self) -> *mut T {
        // SAFETY: the block lives while `self` does.
        unsafe { &raw mut (*self.0.as_ptr()).value }
    }

    /// Moves the value out if nothing else refers to it, and clones it otherwise.
    #[inline(always)]
    pub fn take(self) -> T
    where
        T: Clone,
    {
        if self.is_unique() {
            // SAFETY: this is the last reference, and it is forgotten.
            return unsafe { Self::move_out(ManuallyDrop::new(self).0) };
        }
        // If `clone` drops the other references, the block leaks, which is safe.
        let this = ManuallyDrop::new(self);
        let value = T::clone(&this);
        if this.count().release_shared() {
            // SAFETY: this was the last reference, and it is forgotten.
            unsafe { Self::release(this.0.cast()) }
        }
        value
    }

    /// This with another `value` in one `field`. It is copied first, unless nothing else refers to it.
    #[inline]
    pub fn with<F>(self, field: fn(&mut T) -> &mut F, value: F) -> Self
    where
        T: Clone,
    {
        let this = if self.is_unique() { self } else { self.copied() };
        // SAFETY: this is the only reference to the block, and no other code has it.
        *field(unsafe { &mut *this.as_ptr() }) = value;
        this
    }

    #[inline(never)]
    fn copied(self) -> Self
    where
        T: Clone,
    {
        Self::new(T::clone(&self))
    }

    /// # Safety
    /// Nothing refers to `block` any more.
    #[inline(always)]
    unsafe fn move_out(block: NonNull<Counted<T>>) -> T {
        // SAFETY: the block is ours, and came from `allocate` with this layout.
        unsafe {
            let value = (&raw const (*block.as_ptr()).value).read();
            heap::free(block.cast(), Self::LAYOUT, Self::PURPOSE);
            value
        }
    }

    /// # Safety
    /// `block` is a `Counted<T>` to which nothing refers any more.
    #[inline(always)]
    unsafe fn destroy(block: NonNull<u8>) {
        // SAFETY: the caller's promise.
        drop(unsafe { Self::move_out(block.cast()) });
    }

    /// # Safety
    /// As for [`Self::destroy`].
    #[inline(never)]
    unsafe fn release(block: NonNull<u8>) {
        // SAFETY: the caller's promise.
        unsafe {
            match const { heap::class(Self::LAYOUT, Self::PURPOSE) } {
                Some(class) if pool::count_drop() => {
                    Garbage { block, destroy: Self::release }.after_pause(class)
                }
                None if const { mem::needs_drop::<T>() } => {
                    Garbage { block, destroy: Self::destroy }.dispose()
                }
                _ => Self::destroy(block),
            }
        }
    }
}

impl<T, const IS_FRAME: bool> Clone for Pointer<T, IS_FRAME> {
    #[inline(always)]
    fn clone(&self) -> Self {
        // Read first, since LLVM cannot tell that the count is not `self`.
        let copy = Pointer(self.0);
        copy.count().retain();
        copy
    }
}

impl<T, const IS_FRAME: bool> Deref for Pointer<T, IS_FRAME> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the block lives while `self` does, and a `Cursor` only writes to blocks that it owns.
        unsafe { &(*self.0.as_ptr()).value }
    }
}

impl<T, const IS_FRAME: bool> Drop for Pointer<T, IS_FRAME> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.count().release() {
            // SAFETY: this was the last reference.
            unsafe { Self::release(self.0.cast()) }
        }
    }
}
