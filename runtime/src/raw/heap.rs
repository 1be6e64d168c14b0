//! Memory for values: the global allocator, or with the feature `pool`, free lists by size.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

const WORD: usize = size_of::<usize>();
const LARGEST_POOLED: usize = 256;
/// How much memory a free list is given when it runs out.
const BATCH: usize = 4096;
const FIRST_CHUNK: usize = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// A free block starts with a pointer to the next of its size.
struct Pool {
    free: [Cell<*mut u8>; LARGEST_POOLED / WORD + 1],
    /// The part of the newest chunk that no free list has had yet.
    unused: Cell<(*mut u8, usize)>,
    allocated: Cell<usize>,
}

thread_local! {
    static POOL: Pool = const {
        Pool {
            free: [const { Cell::new(ptr::null_mut()) }; LARGEST_POOLED / WORD + 1],
            unused: Cell::new((ptr::null_mut(), 0)),
            allocated: Cell::new(0),
        }
    };
}

/// The size in words of the blocks that serve `layout`, if a free list does.
#[inline(always)]
const fn class(layout: Layout) -> Option<usize> {
    if cfg!(feature = "pool") && layout.size() <= LARGEST_POOLED && layout.align() <= WORD {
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
        Some(words) => pop(words),
        // SAFETY: the caller's promise is the allocator's condition.
        None => unsafe { allocate_globally(layout) },
    }
}

/// # Safety
/// `block` came from [`allocate`] with this layout, and is not used again.
#[inline(always)]
pub(super) unsafe fn free(block: NonNull<u8>, layout: Layout) {
    match class(layout) {
        // SAFETY: the same layout has the same class, so the block has this many words.
        Some(words) => unsafe { push(block, words) },
        // SAFETY: without a class, the block came from the global allocator.
        None => unsafe { alloc::dealloc(block.as_ptr(), layout) },
    }
}

/// # Safety
/// The size of `layout` is not zero.
#[inline]
unsafe fn allocate_globally(layout: Layout) -> NonNull<u8> {
    // SAFETY: the caller's promise is the allocator's condition.
    NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| crate::process::out_of_memory())
}

#[inline]
fn pop(words: usize) -> NonNull<u8> {
    POOL.with(|pool| {
        let block = NonNull::new(pool.free[words].get()).unwrap_or_else(|| refill(words));
        // SAFETY: a block on a free list starts with the pointer that `push` wrote.
        pool.free[words].set(unsafe { block.cast::<*mut u8>().read() });
        block
    })
}

/// # Safety
/// `block` is aligned, has `words` words, at least one, and belongs to nothing else.
#[inline]
unsafe fn push(block: NonNull<u8>, words: usize) {
    // SAFETY: the caller has given us the block, and it has room for a pointer.
    POOL.with(|pool| unsafe { block.cast::<*mut u8>().write(pool.free[words].replace(block.as_ptr())) })
}

/// Fills an empty free list, in the order of addresses, and gives its first block.
#[cold]
#[inline(never)]
fn refill(words: usize) -> NonNull<u8> {
    let size = words * WORD;
    let batch = POOL.with(Pool::next_batch);
    for index in (0..BATCH / size).rev() {
        // SAFETY: the blocks are aligned, disjoint, and inside the batch, which nothing else has.
        unsafe { push(batch.add(index * size), words) }
    }
    batch
}

impl Pool {
    fn next_batch(&self) -> NonNull<u8> {
        let (start, length) = self.unused.get();
        let (start, length) = match NonNull::new(start) {
            Some(start) if length >= BATCH => (start, length),
            _ => self.next_chunk(),
        };
        self.unused.set((start.as_ptr().wrapping_add(BATCH), length - BATCH));
        start
    }

    /// Chunks double, so that a small program stays small and a large one gets huge pages.
    fn next_chunk(&self) -> (NonNull<u8>, usize) {
        let length = self.allocated.get().clamp(FIRST_CHUNK, 32 * HUGE_PAGE);
        self.allocated.set(self.allocated.get().saturating_add(length));
        let align = if length >= HUGE_PAGE { HUGE_PAGE } else { BATCH };
        let layout = Layout::from_size_align(length, align).expect("a chunk is small and aligned");
        // SAFETY: the length is at least `FIRST_CHUNK`.
        let chunk = unsafe { allocate_globally(layout) };
        if length >= HUGE_PAGE {
            prefer_huge_pages(chunk, length);
        }
        (chunk, length)
    }
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages(start: NonNull<u8>, length: usize) {
    use std::ffi::{c_int, c_void};
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
    }
    // SAFETY: this advice changes no contents and no rights, and it does not matter if it is refused.
    unsafe { madvise(start.as_ptr().cast(), length, MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_start: NonNull<u8>, _length: usize) {}
