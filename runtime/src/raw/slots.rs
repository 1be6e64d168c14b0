//! The contents of a mutable cell or array, which are read by cloning or lent for a while.

use std::alloc::Layout;
use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};
use std::ops::Deref;
use std::ptr::NonNull;

use super::count::Count;
use super::garbage::{Garbage, stack_has_room};
use super::heap;
use super::pool::Purpose;
use crate::plain::Array;

/// Like a `RefCell`, but a scalar is read and written without touching the count of loans. It is also
/// the whole of a cell that stays in the function that has made it.
pub struct Slot<T> {
    item: UnsafeCell<T>,
    loans: Cell<usize>,
}

/// A counted pointer to a live block of such items, which share one count of loans.
pub(crate) struct Slots<T: 'static>(NonNull<Header<T>>);

#[repr(C)]
struct Header<T> {
    count: Count,
    loans: Cell<usize>,
    length: usize,
    /// Where the items start.
    items: [UnsafeCell<T>; 0],
}

/// A value in a cell or an array, to which nothing may be written until this is dropped.
pub struct Loan<'a, T>(Place<'a, T>);

/// The array of plain data that a cell or another array holds at the time of each use. Nothing refers to it between
/// two uses, so no loan is counted, and LLVM can take the loads and checks of `m.(i).(j)` out of a loop.
pub struct Row<'a, T: 'static>(&'a UnsafeCell<Array<T>>);

/// An item, and the count of all the loans that can be of it.
struct Place<'a, T> {
    item: &'a UnsafeCell<T>,
    loans: &'a Cell<usize>,
}

/// Whether cloning a `T` is known to run no code. Having nothing to drop says nothing of that.
#[inline(always)]
fn is_scalar<T: 'static>() -> bool {
    let ty = TypeId::of::<T>();
    ty == TypeId::of::<i64>()
        || ty == TypeId::of::<f64>()
        || ty == TypeId::of::<bool>()
        || ty == TypeId::of::<u8>()
}

impl<'a, T: Clone + 'static> Place<'a, T> {
    #[inline(always)]
    fn lend(self) -> Loan<'a, T> {
        assert!(!is_scalar::<T>(), "a scalar is copied, not lent");
        // Only forgotten loans can make the count overflow, and 2^64 of those take centuries.
        assert!(usize::BITS >= 64 || self.loans.get() < usize::MAX);
        self.loans.set(self.loans.get() + 1);
        Loan(self)
    }

    #[inline(always)]
    fn get(self) -> T {
        // SAFETY: nothing is writing, and cloning a scalar cannot start to.
        if is_scalar::<T>() { unsafe { &*self.item.get() }.clone() } else { T::clone(&self.lend()) }
    }

    #[inline(always)]
    fn replace(self, value: T) -> T {
        assert!(is_scalar::<T>() || self.loans.get() == 0, "a cell or an array is written while it is read");
        // SAFETY: there is no reference to the item, since only a loan keeps one.
        unsafe { self.item.get().replace(value) }
    }
}

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this loan is counted, so `replace` does not write.
        unsafe { &*self.0.item.get() }
    }
}

impl<T> Drop for Loan<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.loans.set(self.0.loans.get() - 1);
    }
}

impl<'a, T: Copy> Loan<'a, Array<T>> {
    #[inline(always)]
    pub fn row(self) -> Row<'a, T> {
        Row(self.0.item)
    }
}

impl<T: Copy> Row<'_, T> {
    /// It lives until the holder is next written to.
    #[inline(always)]
    fn block(&self) -> NonNull<Header<T>> {
        // SAFETY: the holder lives while `self` does, and nothing is writing to it.
        unsafe { (*self.0.get()).0.0 }
    }

    #[inline(always)]
    pub fn length(&self) -> i64 {
        // SAFETY: nothing has been written since the block was found.
        unsafe { self.block().as_ref() }.length as i64
    }

    #[inline(always)]
    pub fn has(&self, index: i64) -> bool {
        (index as u64) < self.length() as u64
    }

    #[inline(always)]
    fn item(&self, index: i64) -> NonNull<T> {
        assert!(self.has(index), "an index is checked before it is used");
        // SAFETY: the item is in the block.
        unsafe { self.block().add(1).cast().add(index as usize) }
    }

    #[inline(always)]
    pub fn get(&self, index: i64) -> T {
        // SAFETY: the item has just been found, and copying it runs no code.
        unsafe { self.item(index).read() }
    }

    #[inline(always)]
    pub fn set(&self, index: i64, item: T) {
        // SAFETY: the block has just been found.
        let loans = unsafe { self.block().as_ref() }.loans.get();
        assert!(is_scalar::<T>() || loans == 0, "a cell or an array is written while it is read");
        // SAFETY: so has the item. Only a loan keeps a reference to it, and it has nothing to drop.
        unsafe { self.item(index).write(item) }
    }
}

impl<T: Clone + 'static> Slot<T> {
    #[inline]
    pub(crate) fn new(item: T) -> Self {
        Slot { item: UnsafeCell::new(item), loans: Cell::new(0) }
    }

    #[inline(always)]
    fn place(&self) -> Place<'_, T> {
        Place { item: &self.item, loans: &self.loans }
    }

    #[inline]
    pub fn get(&self) -> T {
        self.place().get()
    }

    #[inline]
    pub fn at(&self) -> Loan<'_, T> {
        self.place().lend()
    }

    #[inline]
    pub(crate) fn replace(&self, value: T) -> T {
        self.place().replace(value)
    }

    #[inline]
    pub fn set(&self, value: T) {
        self.replace(value);
    }

    #[inline]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.replace(T::default())
    }
}

impl<T> Slots<T> {
    /// A length that memory cannot hold is a run-time error.
    #[inline]
    fn layout(length: usize) -> Layout {
        let layout = Layout::array::<T>(length).and_then(|items| Layout::new::<Header<T>>().extend(items));
        layout.map_or_else(|_| crate::process::out_of_memory(), |(layout, _)| layout)
    }

    /// If `item` panics, the block leaks.
    #[inline]
    pub(crate) fn new(length: usize, mut item: impl FnMut(usize) -> T) -> Self {
        // SAFETY: the layout is not empty, and has room for the header and the items after it.
        unsafe {
            let block = heap::allocate(Self::layout(length), Purpose::Value).cast();
            block.write(Header::<T> { count: Count::one(), loans: Cell::new(0), length, items: [] });
            (0..length).for_each(|index| block.add(1).cast::<T>().add(index).write(item(index)));
            Slots(block)
        }
    }

    #[inline(always)]
    fn header(&self) -> &Header<T> {
        // SAFETY: the block lives while `self` does.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.header().length
    }

    #[inline]
    pub(crate) fn is_unique(&self) -> bool {
        self.header().count.is_unique()
    }

    /// # Safety
    /// `block` is a header to which nothing refers any more.
    unsafe fn destroy(block: NonNull<u8>) {
        // SAFETY: the items are ours, and the block came from `new` with this length.
        unsafe {
            let header = block.cast::<Header<T>>();
            let length = header.as_ref().length;
            NonNull::slice_from_raw_parts(header.add(1).cast::<T>(), length).drop_in_place();
            heap::discard(block, Self::layout(length), Purpose::Value);
        }
    }

    /// # Safety
    /// As for [`Self::destroy`].
    #[inline(never)]
    unsafe fn release(block: NonNull<u8>) {
        // SAFETY: the caller's promise.
        unsafe {
            if !std::mem::needs_drop::<T>() || stack_has_room() {
                Self::destroy(block);
            } else {
                Garbage { block, destroy: Self::destroy }.dispose();
            }
        }
    }
}

impl<T> Clone for Slots<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        self.header().count.retain();
        Slots(self.0)
    }
}

impl<T> Drop for Slots<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.header().count.release() {
            // SAFETY: this was the last reference.
            unsafe { Self::release(self.0.cast()) }
        }
    }
}

impl<T: Clone> Slots<T> {
    #[inline(always)]
    fn place(&self, index: usize) -> Place<'_, T> {
        assert!(index < self.len(), "an index is checked before it is used");
        // SAFETY: the item is in the block, which lives while `self` does.
        Place { item: unsafe { self.0.add(1).cast().add(index).as_ref() }, loans: &self.header().loans }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> T {
        self.place(index).get()
    }

    #[inline]
    pub(crate) fn at(&self, index: usize) -> Loan<'_, T> {
        self.place(index).lend()
    }

    #[inline]
    pub(crate) fn replace(&self, index: usize, value: T) -> T {
        self.place(index).replace(value)
    }
}
