//! Frees any shape in bounded stack, by putting off the blocks that lie too deep.
//!
//! Counting the depth of each drop is dear. So those of pooled blocks recurse freely, and only one in so many
//! [pauses](pool::pause) to look at the stack. While that is deep, they all pause, and their depth is counted.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::frames::stack_pointer;
use super::pool::{self, Class};

/// A block to which nothing refers, with the function that frees its type.
pub struct Garbage {
    pub block: NonNull<u8>,
    pub destroy: unsafe fn(NonNull<u8>),
}

/// Deeper than this, blocks wait for the outermost drop. Processors predict about as many returns.
const DEEPEST: usize = 24;
/// More than the drop of one pooled block takes of the stack, in bytes.
const LARGEST_FRAME: usize = 4 << 10;

thread_local! {
    /// Above this address, the stack is known to have room.
    static SHALLOW: Cell<usize> = const { Cell::new(usize::MAX) };
    /// How many drops fit in the room that is left at that address.
    static UNCHECKED_DROPS: Cell<u32> = const { Cell::new(1) };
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
    pub unsafe fn dispose(self) {
        match Nesting::enter() {
            // SAFETY: the caller's promise.
            Some(_nesting) => unsafe { self.destroy() },
            None => {
                ANY_DEFERRED.set(true);
                DEFERRED.with_borrow_mut(|deferred| deferred.push(self));
            }
        }
    }

    /// # Safety
    /// Likewise.
    #[cold]
    #[inline(never)]
    pub unsafe fn after_pause(self, class: Class) {
        pool::pause(class);
        // SAFETY: the caller's promise.
        unsafe { self.dispose() }
    }

    /// # Safety
    /// Likewise.
    #[inline(always)]
    unsafe fn destroy(self) {
        // The function may be the one that has paused.
        if cfg!(feature = "pool") {
            pool::let_one_pass();
        }
        // SAFETY: the caller's promise.
        unsafe { (self.destroy)(self.block) }
    }
}

/// Lets drops recurse without counting while this thread's stack is less than `bytes` deeper than now. They
/// may take as much again before they notice.
pub(crate) fn drop_freely_within(bytes: usize) {
    SHALLOW.set(stack_pointer().saturating_sub(bytes));
    UNCHECKED_DROPS.set((bytes / LARGEST_FRAME).max(1) as u32);
}

/// How many drops there may be from here to the next look at the stack.
pub(super) fn drops_to_pause() -> u32 {
    if stack_has_room() { UNCHECKED_DROPS.get() } else { 1 }
}

/// Whether a drop may recurse without counting its depth.
#[inline(always)]
pub fn stack_has_room() -> bool {
    cfg!(feature = "pool") && stack_pointer() > SHALLOW.get()
}

#[cold]
fn destroy_deferred() {
    let _nesting = Nesting::enter();
    while let Some(garbage) = DEFERRED.with_borrow_mut(|deferred| deferred.pop()) {
        // SAFETY: `dispose` deferred the block instead of destroying it, and it is popped once.
        unsafe { garbage.destroy() }
    }
    ANY_DEFERRED.set(false);
    DEFERRED.with_borrow_mut(|deferred| deferred.shrink_to_fit());
}
