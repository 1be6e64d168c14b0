//! Frees any shape in bounded stack, by putting off the blocks that lie too deep.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::frames::stack_pointer;

/// A block to which nothing refers, with the function that frees its type.
pub struct Garbage {
    pub block: NonNull<u8>,
    pub destroy: unsafe fn(NonNull<u8>),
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
    pub unsafe fn dispose(self) {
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
        unsafe { (garbage.destroy)(garbage.block) }
    }
    ANY_DEFERRED.set(false);
    DEFERRED.with_borrow_mut(|deferred| deferred.shrink_to_fit());
}
