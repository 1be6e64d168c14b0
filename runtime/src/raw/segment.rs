//! A segment of stack. `stacker` maps a new one for each use, so on the systems where it is known how,
//! this makes its own, which can be used again.

pub(crate) use system::{Segment, remaining};

#[cfg(not(all(
    not(miri),
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
mod system {
    pub(crate) use stacker::remaining_stack as remaining;

    pub(crate) struct Segment(usize);

    impl Segment {
        pub(crate) fn new(size: usize) -> Segment {
            Segment(size)
        }

        pub(crate) fn size(&self) -> usize {
            self.0
        }

        pub(crate) fn run(&mut self, work: &mut dyn FnMut()) {
            stacker::grow(self.0, work);
        }
    }
}

#[cfg(all(
    not(miri),
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod system {
    use std::cell::Cell;
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::ptr;

    use libc::{MAP_ANON, MAP_FAILED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

    use crate::raw::frames::stack_pointer;

    /// A multiple of the size of a page on all these systems.
    const GUARD: usize = 64 << 10;

    thread_local! {
        /// The start and the size of the newest segment in use.
        static CURRENT: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    }

    /// How much room this stack has left, if that is known.
    pub(crate) fn remaining() -> Option<usize> {
        let (start, size) = CURRENT.get();
        Some(stack_pointer().wrapping_sub(start))
            .filter(|room| *room < size)
            .or_else(stacker::remaining_stack)
    }

    /// Owns a mapping: a guard that cannot be touched, and then `size` bytes that can.
    pub(crate) struct Segment {
        mapping: *mut u8,
        size: usize,
    }

    impl Segment {
        pub(crate) fn new(size: usize) -> Segment {
            let size = size.clamp(1, isize::MAX as usize).next_multiple_of(GUARD);
            // SAFETY: a new mapping overlaps nothing.
            let mapping = unsafe {
                libc::mmap(ptr::null_mut(), GUARD + size, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0)
            };
            if mapping == MAP_FAILED {
                crate::process::out_of_memory();
            }
            let segment = Segment { mapping: mapping.cast(), size };
            // SAFETY: the range is inside the mapping.
            if unsafe { libc::mprotect(segment.start().cast(), size, PROT_READ | PROT_WRITE) } != 0 {
                crate::process::out_of_memory();
            }
            segment
        }

        fn start(&self) -> *mut u8 {
            self.mapping.wrapping_add(GUARD)
        }

        pub(crate) fn size(&self) -> usize {
            self.size
        }

        pub(crate) fn run(&mut self, work: &mut dyn FnMut()) {
            let outer = CURRENT.replace((self.start().addr(), self.size));
            // SAFETY: the memory is aligned, guarded and borrowed for the whole call, and no panic leaves it.
            let outcome =
                unsafe { psm::on_stack(self.start(), self.size, || catch_unwind(AssertUnwindSafe(work))) };
            CURRENT.set(outer);
            outcome.unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    impl Drop for Segment {
        fn drop(&mut self) {
            // SAFETY: this is the whole mapping, and nothing runs on it.
            unsafe { libc::munmap(self.mapping.cast(), GUARD + self.size) };
        }
    }
}
