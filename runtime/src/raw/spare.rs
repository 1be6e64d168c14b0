//! The global allocator, with a few spare frames for each thread. Without the pool, most of the time of a
//! recursion that yields would go to the allocator, though it only ever wants back the frames that it has just freed.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

use super::heap::allocate_globally;
use super::pool::Purpose;

const WORD: usize = size_of::<usize>();
/// In words.
const LARGEST: usize = 32;
/// For each size. A walk over a balanced tree is never deeper.
const MOST_KEPT: usize = 64;

type Block = NonNull<u8>;

/// Blocks of one size from the global allocator, each of which holds the next.
struct Shelf {
    first: Cell<Option<Block>>,
    /// How many more it takes. That is none unless [`CLEARER`] is yet to be dropped.
    room: Cell<usize>,
}

struct Clearer;

thread_local! {
    static SHELVES: [Shelf; LARGEST] =
        const { [const { Shelf { first: Cell::new(None), room: Cell::new(0) } }; LARGEST] };
    static WERE_OPENED: Cell<bool> = const { Cell::new(false) };
    static CLEARER: Clearer = const { Clearer };
}

/// The shelf for such blocks. All on one have the same layout.
#[inline(always)]
fn shelf_for(layout: Layout, purpose: Purpose) -> Option<usize> {
    let is_kept =
        matches!(purpose, Purpose::Frame) && layout.align() == WORD && layout.size().is_multiple_of(WORD);
    (is_kept && layout.size() <= LARGEST * WORD).then(|| layout.size() / WORD - 1)
}

impl Shelf {
    #[inline(always)]
    fn pop(&self) -> Option<Block> {
        let block = self.first.get()?;
        // SAFETY: the block is on the shelf.
        self.first.set(unsafe { block.cast().read() });
        self.room.set(self.room.get() + 1);
        Some(block)
    }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline(always)]
pub(crate) unsafe fn allocate(layout: Layout, purpose: Purpose) -> Block {
    let spare = shelf_for(layout, purpose).and_then(|shelf| SHELVES.with(|shelves| shelves[shelf].pop()));
    // SAFETY: the caller's promise.
    spare.unwrap_or_else(|| unsafe { allocate_globally(layout) })
}

/// # Safety
/// `block` came from [`allocate`] on any thread with this layout, and is not used again.
#[inline(always)]
pub(crate) unsafe fn free(block: Block, layout: Layout, purpose: Purpose) {
    // SAFETY: the block is ours again, has at least a word, and came from the global allocator with this layout.
    unsafe {
        let Some(shelf) = shelf_for(layout, purpose) else { return alloc::dealloc(block.as_ptr(), layout) };
        SHELVES.with(|shelves| {
            let Shelf { first, room } = &shelves[shelf];
            let Some(left) = room.get().checked_sub(1) else { return overflow(block, layout) };
            room.set(left);
            block.cast().write(first.replace(Some(block)));
        });
    }
}

/// Frees a frame for which there is no room. The thread's first opens its shelves, unless the thread is ending, or
/// is that of an executable, which goes without the pool so that each block can be seen.
///
/// # Safety
/// As for [`free`].
#[cold]
unsafe fn overflow(block: Block, layout: Layout) {
    if !WERE_OPENED.replace(true) && !crate::process::is_standalone() && CLEARER.try_with(|_| ()).is_ok() {
        SHELVES.with(|shelves| shelves.iter().for_each(|shelf| shelf.room.set(MOST_KEPT)));
    }
    // SAFETY: the caller's promise.
    unsafe { alloc::dealloc(block.as_ptr(), layout) }
}

impl Drop for Clearer {
    fn drop(&mut self) {
        SHELVES.with(|shelves| {
            for (words, shelf) in (1..).zip(shelves) {
                let layout = Layout::array::<usize>(words).expect("it is small");
                while let Some(block) = shelf.pop() {
                    // SAFETY: the block was on the shelf for this layout.
                    unsafe { alloc::dealloc(block.as_ptr(), layout) }
                }
                shelf.room.set(0);
            }
        });
    }
}
