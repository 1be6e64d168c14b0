//! Builds a list from its front.

use std::mem;
use std::ptr::NonNull;

use super::super::List;
use super::rc::Rc;

/// A place that moves down a chain of unique blocks, so that the chain can be built from the front.
///
/// `last` is null, or points into a block that only `root` can reach. Blocks do not move, and
/// `root` is not touched before the cursor ends.
pub(crate) struct Cursor<T> {
    root: T,
    last: Option<NonNull<T>>,
}

impl<T> Cursor<T> {
    #[inline]
    pub(crate) fn new(root: T) -> Self {
        Cursor { root, last: None }
    }

    #[inline(always)]
    fn place(&mut self) -> &mut T {
        match self.last {
            // SAFETY: the invariant of the type.
            Some(mut last) => unsafe { last.as_mut() },
            None => &mut self.root,
        }
    }

    /// Overwrites the place, without dropping it, with a new block that holds `item` and `hole`,
    /// and moves on to that `hole`.
    #[inline(always)]
    pub(crate) fn extend<I: 'static>(&mut self, item: I, hole: T)
    where
        T: Link<I>,
    {
        let block = Rc::new((item, hole));
        // SAFETY: the block is live. `Link` promises that it stays so, and that it stays unique.
        let next = unsafe { NonNull::new_unchecked(&raw mut (*block.as_ptr()).1) };
        mem::forget(mem::replace(self.place(), T::link(block)));
        self.last = Some(next);
    }

    /// Overwrites the place, without dropping it, and gives the whole chain.
    #[inline(always)]
    pub(crate) fn finish(mut self, end: T) -> T {
        mem::forget(mem::replace(self.place(), end));
        self.root
    }
}

/// A type whose values can be a pointer to an item and the next value.
///
/// # Safety
/// The result of `link` owns the pointer, which it neither clones nor drops.
pub(crate) unsafe trait Link<I: 'static>: Sized + 'static {
    fn link(block: Rc<(I, Self)>) -> Self;
}

// SAFETY: the pointer is moved into the result.
unsafe impl<T> Link<T> for List<T> {
    #[inline(always)]
    fn link(block: Rc<(T, Self)>) -> Self {
        Self::Cons(block)
    }
}
