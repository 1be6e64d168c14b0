//! An allocator of small blocks for one thread, which never gives memory back.
//!
//! Each class has a short stack of free blocks, so a block that was just freed is the next to be
//! used: a value that is taken apart and rebuilt stays where it was. What overflows the stack is
//! marked in its page's bitmap, and comes back in the order of addresses. With a plain free list,
//! freeing a large shuffled structure would scatter everything that is built afterwards.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use super::heap::allocate_globally;

const WORD: usize = size_of::<usize>();
/// In words.
const LARGEST: usize = 32;
const CLASSES: usize = 2 * LARGEST;

/// The size and the alignment of a page.
const PAGE: usize = 64 << 10;
/// The size and the alignment of a stack, whose top is therefore aligned when it is empty or full.
const STACK: usize = 16 << 10;
const HALF_STACK: usize = STACK / WORD / 2;
const FIRST_CHUNK: usize = 4 * PAGE;
const HUGE_PAGE: usize = 2 << 20;

type Block = NonNull<u8>;

/// Frames have pages of their own, so that endless recursion can be told from large data.
#[derive(Clone, Copy)]
pub enum Purpose {
    Value,
    Frame,
}

impl Purpose {
    pub const fn of(is_frame: bool) -> Purpose {
        if is_frame { Purpose::Frame } else { Purpose::Value }
    }
}

/// A size of block, and its purpose.
#[derive(Clone, Copy)]
pub struct Class(usize);

impl Class {
    #[inline(always)]
    pub const fn of(layout: Layout, purpose: Purpose) -> Option<Class> {
        match layout.size().div_ceil(WORD) {
            words @ 1..=LARGEST if layout.align() <= WORD => {
                Some(Class(purpose as usize * LARGEST + words - 1))
            }
            _ => None,
        }
    }

    fn words(self) -> usize {
        self.0 % LARGEST + 1
    }

    /// How much so many pages count against the limit on the stack.
    fn frame_bytes(self, pages: usize) -> usize {
        if self.0 < LARGEST { 0 } else { pages * PAGE }
    }
}

/// The start of a page. The rest of it is blocks of one class.
struct Header {
    /// For each word of the page, whether a free block starts there.
    starts: [u64; PAGE / WORD / 64],
    free: usize,
}

struct Pages {
    /// For each class, the pages that have free blocks.
    partial: [Vec<NonNull<Header>>; CLASSES],
    /// Those that belong to no class.
    spare: Vec<Block>,
    /// In bytes: all that has been taken from the system, and the pages for frames.
    allocated: usize,
    frames: usize,
}

thread_local! {
    /// For each class, the slot above the top of its stack, or null before its first allocation.
    /// A stack is never left full.
    static TOPS: [Cell<*mut Block>; CLASSES] = const { [const { Cell::new(ptr::null_mut()) }; CLASSES] };
    static PAGES: RefCell<ManuallyDrop<Pages>> = const {
        let partial = [const { Vec::new() }; CLASSES];
        RefCell::new(ManuallyDrop::new(Pages { partial, spare: Vec::new(), allocated: 0, frames: 0 }))
    };
}

#[inline]
pub fn allocate(class: Class) -> Block {
    TOPS.with(|tops| {
        let mut top = tops[class.0].get();
        if top.addr().is_multiple_of(STACK) {
            top = refill(top, class);
        }
        tops[class.0].set(top.wrapping_sub(1));
        // SAFETY: the stack is not empty.
        unsafe { top.sub(1).read() }
    })
}

/// # Safety
/// `block` came from [`allocate`] on this thread with this class, and is not used again.
#[inline]
pub unsafe fn free(block: Block, class: Class) {
    // SAFETY: the stack exists, since the class has been allocated, and it is not full.
    TOPS.with(|tops| unsafe {
        let top = tops[class.0].get();
        top.write(block);
        tops[class.0].set(top.add(1));
        if top.add(1).addr().is_multiple_of(STACK) {
            spill(class);
        }
    })
}

/// Moves the older half of a full stack to the bitmaps.
///
/// # Safety
/// The stack for this class is full.
#[cold]
#[inline(never)]
unsafe fn spill(class: Class) {
    let bottom = TOPS
        .with(|tops| tops[class.0].replace(tops[class.0].get().wrapping_sub(HALF_STACK)))
        .wrapping_sub(2 * HALF_STACK);
    // SAFETY: the stack holds twice as many blocks, and each lies in a page, after its header.
    PAGES.with_borrow_mut(|pages| unsafe {
        for block in std::slice::from_raw_parts(bottom, HALF_STACK) {
            let offset = block.addr().get() % PAGE;
            let mut page = block.sub(offset).cast::<Header>();
            let header = page.as_mut();
            header.starts[offset / WORD / 64] |= 1 << (offset / WORD % 64);
            header.free += 1;
            if header.free == 1 {
                pages.partial[class.0].push(page);
            }
        }
        ptr::copy_nonoverlapping(bottom.add(HALF_STACK), bottom, HALF_STACK);
    });
}

/// Puts blocks on an empty stack, the lowest address on top, and gives its new top.
#[cold]
#[inline(never)]
fn refill(mut bottom: *mut Block, class: Class) -> *mut Block {
    if bottom.is_null() {
        bottom = reserve(STACK, STACK).as_ptr().cast();
    }
    let mut count = 0;
    // SAFETY: a page in the list starts with a header whose bits stand for free blocks in it, and the
    // stack has room for half its size and one more word of bits.
    PAGES.with_borrow_mut(|pages| unsafe {
        while count < HALF_STACK {
            let mut page = match pages.partial[class.0].pop() {
                Some(page) => page,
                None if count == 0 => pages.fresh(class),
                None => break,
            };
            let (start, before) = (page.cast::<u8>(), count);
            let header = page.as_mut();
            for (index, bits) in header.starts.iter_mut().enumerate() {
                while *bits != 0 {
                    bottom.add(count).write(start.add((64 * index + bits.trailing_zeros() as usize) * WORD));
                    *bits &= *bits - 1;
                    count += 1;
                }
                if count >= HALF_STACK {
                    break;
                }
            }
            header.free -= count - before;
            if header.free > 0 {
                pages.partial[class.0].push(page);
            }
        }
        std::slice::from_raw_parts_mut(bottom, count).reverse();
        bottom.add(count)
    })
}

/// The words of a page at which its blocks of a class start.
fn starts(class: Class) -> impl ExactSizeIterator<Item = usize> {
    (size_of::<Header>().div_ceil(WORD)..PAGE / WORD - class.words() + 1).step_by(class.words())
}

impl Pages {
    /// A page in which every block of this class is free.
    fn fresh(&mut self, class: Class) -> NonNull<Header> {
        if self.spare.is_empty() {
            self.reclaim();
        }
        self.frames += class.frame_bytes(1);
        if class.frame_bytes(1) > 0 {
            crate::stack::check_depth(self.frames);
        }
        let page = self.spare.pop().unwrap_or_else(|| self.grow()).cast();
        let mut header = Header { starts: [0; PAGE / WORD / 64], free: starts(class).len() };
        starts(class).for_each(|start| header.starts[start / 64] |= 1 << (start % 64));
        // SAFETY: nothing uses a spare page.
        unsafe { page.write(header) };
        page
    }

    /// Takes the pages that are wholly free away from their classes.
    fn reclaim(&mut self) {
        for (class, pages) in (0..).map(Class).zip(&mut self.partial) {
            // SAFETY: a page in the list starts with a header.
            let is_empty = |page: &mut NonNull<Header>| unsafe { page.as_ref() }.free == starts(class).len();
            let before = self.spare.len();
            self.spare.extend(pages.extract_if(.., is_empty).map(NonNull::cast::<u8>));
            self.frames -= class.frame_bytes(self.spare.len() - before);
        }
    }

    /// Gives the first page of a new chunk. Chunks double, so that a small program stays small and a
    /// large one gets huge pages.
    fn grow(&mut self) -> Block {
        let length = self.allocated.clamp(FIRST_CHUNK, 4 * HUGE_PAGE);
        self.allocated = self.allocated.saturating_add(length);
        let chunk = reserve(length, if length >= HUGE_PAGE { HUGE_PAGE } else { PAGE });
        if length >= HUGE_PAGE {
            prefer_huge_pages(chunk, length);
        }
        // SAFETY: the pages are inside the chunk.
        self.spare.extend((1..length / PAGE).rev().map(|page| unsafe { chunk.add(page * PAGE) }));
        chunk
    }
}

fn reserve(length: usize, alignment: usize) -> Block {
    let layout = Layout::from_size_align(length.max(1), alignment).expect("the alignment is a power of two");
    // SAFETY: the size is not zero.
    unsafe { allocate_globally(layout) }
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages(start: Block, length: usize) {
    use std::ffi::{c_int, c_void};
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
    }
    // SAFETY: this advice changes no contents and no rights, and it does not matter if it is refused.
    unsafe { madvise(start.as_ptr().cast(), length, MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_start: Block, _length: usize) {}
