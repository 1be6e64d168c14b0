//! The growth of the stack, on threads that belong to a host program.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::raw::frames::stack_pointer;
use crate::raw::segment::{self, Segment};
use crate::stack::{check_depth, limit};

/// What is kept for the calls between two checks, the host's handlers among them.
const RESERVE: usize = 256 << 10;
/// A stack that has less room than this is not used at all.
const LEAST_ROOM: usize = 16 << 10;
/// As much as Rust gives a thread. Whatever part of it has been used stays in memory until the thread ends.
const FIRST_SEGMENT: usize = 2 << 20;
const SECOND_SEGMENT: usize = 16 << 20;

/// Set once a new segment has turned out to have no room: the stack cannot be switched on this system.
static IS_FIXED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The start and the length of a range of addresses that are known to have room below them.
    /// It is a range since the host may switch to a stack of its own, anywhere in memory.
    static ROOMY: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    /// The most room that the thread's own stack has been seen to have.
    static MOST_ROOM: Cell<usize> = const { Cell::new(LEAST_ROOM) };
    /// The total size of the segments in use.
    static GROWN: Cell<usize> = const { Cell::new(0) };
    /// The segment that was left last. Without it, each step of a loop that stands where the room runs
    /// out would map one.
    static SPARE: Cell<Option<Segment>> = const { Cell::new(None) };
}

/// Whether a recursive function should continue under [`grow_stack`].
#[inline]
pub fn stack_is_low() -> bool {
    let (start, length) = ROOMY.get();
    stack_pointer().wrapping_sub(start) > length && measure()
}

#[cold]
fn measure() -> bool {
    if IS_FIXED.load(Relaxed) {
        ROOMY.set((0, usize::MAX));
        return false;
    }
    let Some(remaining) = segment::remaining() else { return true };
    let mut reserve = RESERVE;
    if GROWN.get() == 0 {
        // A small thread lends a quarter of its stack, so that shallow calls stay on it.
        MOST_ROOM.set(MOST_ROOM.get().max(remaining));
        reserve = (MOST_ROOM.get() / 4 * 3).clamp(LEAST_ROOM, RESERVE);
    }
    let Some(room) = remaining.checked_sub(reserve) else { return true };
    ROOMY.set((stack_pointer().saturating_sub(room), room + reserve / 4));
    false
}

/// A segment in use, with the total from before. It is left also when a panic unwinds.
struct Visit(Option<Segment>, usize);

impl Drop for Visit {
    fn drop(&mut self) {
        GROWN.set(self.1);
        ROOMY.set((0, 0));
        let segment = self.0.take().filter(|segment| self.1 > 0 || segment.size() <= FIRST_SEGMENT);
        // A thread that is ending keeps none.
        let _ = SPARE.try_with(|spare| spare.set(segment));
    }
}

fn visit<R>(segment: Segment, rest: impl FnOnce() -> R) -> R {
    let before = GROWN.replace(GROWN.get() + segment.size());
    let mut visit = Visit(None, before);
    let (mut rest, mut result) = (Some(rest), None);
    visit.0.insert(segment).run(&mut || {
        if measure() {
            IS_FIXED.store(true, Relaxed);
        }
        result = rest.take().map(|rest| rest());
    });
    result.expect("a segment runs what it is given")
}

/// A segment as large as all those in use.
fn next_segment() -> Segment {
    SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(|| {
        let grown = GROWN.get();
        check_depth(grown + 1);
        let size = if grown == 0 { FIRST_SEGMENT } else { grown.max(SECOND_SEGMENT) };
        Segment::new(size.min(limit() - grown).max(2 * RESERVE))
    })
}

/// Runs `rest` on a new segment of stack.
#[cold]
#[inline(never)]
pub fn grow_stack<R>(rest: impl FnOnce() -> R) -> R {
    visit(next_segment(), rest)
}

/// Runs `work` on a stack of half the size that `EFFC_STACK` allows, which is 1 GiB unless it is set. Only the part that
/// is used takes up memory.
///
/// Rust drops, clones, compares and prints a boxed tree by recursion, so a deep one needs this, or
/// [`Deep`](crate::Deep).
pub fn with_deep_stack<R>(work: impl FnOnce() -> R) -> R {
    let size = (limit() / 2).max(2 * FIRST_SEGMENT);
    // Trees may hold others that ask for this too.
    if segment::remaining().is_some_and(|remaining| remaining > size / 2) {
        return work();
    }
    on_new_stack(size, work)
}

/// Runs `work` on a new stack of `size` bytes.
pub fn on_new_stack<R>(size: usize, work: impl FnOnce() -> R) -> R {
    visit(Segment::new(size), work)
}
