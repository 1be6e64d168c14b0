//! An allocator of small blocks for one thread, which never gives memory back.
//!
//! Each class has a list of free blocks, so a block that was just freed is the next to be used: a value
//! that is taken apart and rebuilt stays where it was. With only that, dropping a large shuffled structure
//! would scatter everything that is built afterwards. So now and then a drop sweeps its list into the bitmaps
//! of the pages, from which blocks come back in the order of addresses.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::iter::successors;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

use super::garbage;
use super::heap::allocate_globally;

const WORD: usize = size_of::<usize>();
/// In words.
const LARGEST: usize = 32;
const CLASSES: usize = 2 * LARGEST;

/// The size and the alignment of a page.
const PAGE: usize = 64 << 10;
/// About how many blocks go from the bitmaps to a list at a time, and how many a sweep leaves there.
const BATCH: usize = 256;
/// How many drops there are to a sweep. The blocks that it moves are then still in the cache.
const PERIOD: u32 = 4096;
const FIRST_CHUNK: usize = 4 * PAGE;
const HUGE_PAGE: usize = 2 << 20;

type Block = NonNull<u8>;

/// The first of some free blocks, each of which holds the next.
type List = Option<Block>;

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
    /// For each word of the page, whether a free block that is on no list starts there.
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

/// What allocating and dropping use. It is one thread-local, since LLVM spends a register on each.
struct Front {
    lists: [Cell<List>; CLASSES],
    /// How many drops there are to the next [`pause`], counting the one that makes it.
    countdown: Cell<u32>,
}

thread_local! {
    static FRONT: Front =
        const { Front { lists: [const { Cell::new(None) }; CLASSES], countdown: Cell::new(1) } };
    static DROPS_TO_SWEEP: Cell<u32> = const { Cell::new(PERIOD) };
    static PAGES: RefCell<ManuallyDrop<Pages>> = const {
        let partial = [const { Vec::new() }; CLASSES];
        RefCell::new(ManuallyDrop::new(Pages { partial, spare: Vec::new(), allocated: 0, frames: 0 }))
    };
}

#[inline]
pub fn allocate(class: Class) -> Block {
    FRONT.with(|Front { lists, .. }| {
        let block = lists[class.0].get().unwrap_or_else(|| refill(class));
        // SAFETY: the block is on a list.
        lists[class.0].set(unsafe { block.cast().read() });
        block
    })
}

/// # Safety
/// `block` came from [`allocate`] on this thread with this class, and is not used again.
#[inline]
pub unsafe fn free(block: Block, class: Class) {
    // SAFETY: the block is ours again, and has at least a word.
    FRONT.with(|front| unsafe { block.cast().write(front.lists[class.0].replace(Some(block))) })
}

/// Counts a block that is freed by a drop, and so may not be wanted again soon. Says whether it is time to [`pause`].
#[inline]
pub fn count_drop() -> bool {
    FRONT.with(|Front { countdown, .. }| {
        countdown.set(countdown.get() - 1);
        countdown.get() == 0
    })
}

/// Makes sure that the next drop does not pause.
#[inline]
pub fn let_one_pass() {
    FRONT.with(|front| front.countdown.set(front.countdown.get().max(2)));
}

/// Does what is too dear for every drop: looks at the stack, and sweeps if that is due.
#[cold]
#[inline(never)]
pub fn pause(class: Class) {
    let drops = garbage::drops_to_pause();
    FRONT.with(|front| front.countdown.set(drops));
    let left = DROPS_TO_SWEEP.get().checked_sub(drops);
    DROPS_TO_SWEEP.set(left.unwrap_or(PERIOD));
    if left.is_none() {
        PAGES.with_borrow_mut(|pages| pages.sweep(class));
    }
}

/// Makes a new list, with the lowest address of each page first.
#[cold]
#[inline(never)]
fn refill(class: Class) -> Block {
    let (mut list, mut count): (List, usize) = (None, 0);
    let mut end = NonNull::from(&mut list);
    // SAFETY: a page in the list starts with a header whose bits stand for free blocks in it, and `end` is
    // `list` or one of those.
    PAGES.with_borrow_mut(|pages| unsafe {
        while count < BATCH {
            let mut page = match pages.partial[class.0].pop() {
                Some(page) => page,
                None if count == 0 => pages.fresh(class),
                None => break,
            };
            let (start, before) = (page.cast::<u8>(), count);
            let header = page.as_mut();
            for (index, word) in header.starts.iter_mut().enumerate() {
                let mut bits = mem::take(word);
                while bits != 0 {
                    let block = start.add((64 * index + bits.trailing_zeros() as usize) * WORD);
                    end.write(Some(block));
                    (end, count, bits) = (block.cast(), count + 1, bits & (bits - 1));
                }
                if count >= BATCH {
                    break;
                }
            }
            header.free -= count - before;
            if header.free > 0 {
                pages.partial[class.0].push(page);
            }
        }
        end.write(None);
    });
    list.expect("a page has blocks")
}

/// The words of a page at which its blocks of a class start.
fn starts(class: Class) -> impl ExactSizeIterator<Item = usize> {
    (size_of::<Header>().div_ceil(WORD)..PAGE / WORD - class.words() + 1).step_by(class.words())
}

impl Pages {
    /// Moves all but the start of a list to the bitmaps.
    fn sweep(&mut self, class: Class) {
        // SAFETY: each block on a list holds the next, and lies in a page, after its header.
        unsafe {
            let next = |block: &Block| block.cast::<List>().read();
            let first = FRONT.with(|front| front.lists[class.0].get());
            let Some(last_kept) = successors(first, next).nth(BATCH) else { return };
            for block in successors(last_kept.cast::<List>().replace(None), next) {
                let offset = block.addr().get() % PAGE;
                let mut page = block.sub(offset).cast::<Header>();
                let header = page.as_mut();
                header.starts[offset / WORD / 64] |= 1 << (offset / WORD % 64);
                header.free += 1;
                if header.free == 1 {
                    self.partial[class.0].push(page);
                }
            }
        }
    }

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
        (0..CLASSES).map(Class).for_each(|class| self.sweep(class));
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
