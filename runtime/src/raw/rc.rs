//! A reference-counted pointer with one word of overhead, which frees any shape in bounded stack.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::ptr::NonNull;

use super::heap;
use super::pool::Purpose;
use super::signal::stack_pointer;

#[repr(C)]
struct Counted<T> {
    count: Cell<usize>,
    value: T,
}

/// Like [`std::rc::Rc`], without weak references.
///
/// The pointer is to a live `Counted` whose count is the number of `Pointer`s to it.
pub struct Pointer<T: 'static, const IS_FRAME: bool>(NonNull<Counted<T>>);

pub type Rc<T> = Pointer<T, false>;

/// An [`Rc`] of part of a continuation. In an executable, these count against the limit on the stack.
pub type FrameRc<T> = Pointer<T, true>;

/// Adds a reference to a count.
#[inline(always)]
pub(super) fn retain(count: &Cell<usize>) {
    // Only leaked references can make a count overflow, and 2^64 of those take centuries.
    if usize::BITS < 64 && count.get() == usize::MAX {
        std::process::abort();
    }
    count.set(count.get().wrapping_add(1));
}

impl<T, const IS_FRAME: bool> Pointer<T, IS_FRAME> {
    const LAYOUT: Layout = Layout::new::<Counted<T>>();
    const PURPOSE: Purpose = if IS_FRAME { Purpose::Frame } else { Purpose::Value };

    #[inline]
    pub fn new(value: T) -> Self {
        // SAFETY: the layout includes the count, so it is not empty, and the block is fresh.
        unsafe {
            let block = heap::allocate(Self::LAYOUT, Self::PURPOSE).cast::<Counted<T>>();
            block.write(Counted { count: Cell::new(1), value });
            Pointer(block)
        }
    }

    #[inline(always)]
    fn count(&self) -> &Cell<usize> {
        // SAFETY: the block lives while `self` does.
        unsafe { &(*self.0.as_ptr()).count }
    }

    #[inline(always)]
    pub(crate) fn is_unique(&self) -> bool {
        self.count().get() == 1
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
        this.count().set(this.count().get() - 1);
        value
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
            if cfg!(feature = "pool") && stack_pointer() > SHALLOW.get() {
                Self::destroy(block);
            } else {
                Garbage { block, destroy: Self::destroy }.dispose();
            }
        }
    }
}

impl<T, const IS_FRAME: bool> Clone for Pointer<T, IS_FRAME> {
    #[inline(always)]
    fn clone(&self) -> Self {
        retain(self.count());
        Pointer(self.0)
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
        let count = self.count().get() - 1;
        if count != 0 {
            self.count().set(count);
        } else if mem::needs_drop::<T>() {
            // SAFETY: this was the last reference.
            unsafe { Self::release(self.0.cast()) }
        } else {
            // SAFETY: this was the last reference, and the value has nothing to drop.
            unsafe { heap::free(self.0.cast(), Self::LAYOUT, Self::PURPOSE) }
        }
    }
}

/// A block to which nothing refers, with the function that frees its type.
struct Garbage {
    block: NonNull<u8>,
    destroy: unsafe fn(NonNull<u8>),
}

/// Deeper than this, blocks wait for the outermost drop. Processors predict about as many returns.
const DEEPEST: usize = 24;

thread_local! {
    /// Above this address, the stack is known to have room.
    static SHALLOW: Cell<usize> = const { Cell::new(usize::MAX) };
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    static ANY_DEFERRED: Cell<bool> = const { Cell::new(false) };
    // Without a destructor, so that other thread-locals can still be dropped. It owns memory only
    // during a drop.
    static DEFERRED: RefCell<ManuallyDrop<Vec<Garbage>>> =
        const { RefCell::new(ManuallyDrop::new(Vec::new())) };
}

/// One level of drops in progress, which remembers the depth outside it.
struct Nesting(usize);

impl Nesting {
    #[inline]
    fn enter() -> Option<Self> {
        let depth = DEPTH.get();
        (depth < DEEPEST).then(|| {
            DEPTH.set(depth + 1);
            Nesting(depth)
        })
    }
}

impl Drop for Nesting {
    #[inline]
    fn drop(&mut self) {
        DEPTH.set(self.0);
        if self.0 == 0 && ANY_DEFERRED.get() {
            destroy_deferred();
        }
    }
}

impl Garbage {
    /// # Safety
    /// The fields are as the type says.
    #[inline(never)]
    unsafe fn dispose(self) {
        match Nesting::enter() {
            // SAFETY: the caller's promise.
            Some(_nesting) => unsafe { (self.destroy)(self.block) },
            None => {
                ANY_DEFERRED.set(true);
                DEFERRED.with_borrow_mut(|deferred| deferred.push(self));
            }
        }
    }
}

/// Lets drops recurse without counting while this thread's stack is less than `bytes` deeper than now.
pub(crate) fn drop_freely_within(bytes: usize) {
    SHALLOW.set(stack_pointer().saturating_sub(bytes));
}

#[cold]
fn destroy_deferred() {
    let _nesting = Nesting::enter();
    while let Some(garbage) = DEFERRED.with_borrow_mut(|deferred| deferred.pop()) {
        // SAFETY: `dispose` deferred the block instead of destroying it, and it is popped once.
        unsafe { (garbage.destroy)(garbage.block) }
    }
    ANY_DEFERRED.set(false);
    DEFERRED.with_borrow_mut(|deferred| deferred.shrink_to_fit());
}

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
        let next = unsafe { NonNull::new_unchecked(&raw mut (*block.0.as_ptr()).value.1) };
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
unsafe impl<T> Link<T> for crate::List<T> {
    #[inline(always)]
    fn link(block: Rc<(T, Self)>) -> Self {
        Self::Cons(block)
    }
}
