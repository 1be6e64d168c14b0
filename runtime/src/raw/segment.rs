//! A segment of stack, and the room that is left on the one in use.
//!
//! `stacker` knows the most systems, but maps a new segment for each use, and needs a C compiler and seconds to build.
//! So the common systems have `corosensei` instead. The conditions here are those in `Cargo.toml`.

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
    use std::ops::Range;

    use corosensei::stack::{DefaultStack, Stack};

    use crate::raw::frames::stack_pointer;

    thread_local! {
        /// The ends of the newest segment in use, or else of the thread's own stack once they are known.
        static CURRENT: Cell<Option<(usize, usize)>> = const { Cell::new(None) };
    }

    /// How much room this stack has left. That is not known of one which the host has switched to.
    #[inline]
    pub(crate) fn remaining() -> Option<usize> {
        let (start, end) = CURRENT.get().unwrap_or_else(|| {
            let Range { start, end } = own_stack();
            CURRENT.set(Some((start, end)));
            (start, end)
        });
        let here = stack_pointer();
        (start <= here && here < end).then(|| here - start)
    }

    /// It is empty if the system does not say.
    #[cfg(target_os = "linux")]
    fn own_stack() -> Range<usize> {
        let (mut attributes, mut start, mut size) =
            (std::mem::MaybeUninit::uninit(), std::ptr::null_mut(), 0);
        // SAFETY: the attributes are read and destroyed only if the first call has filled them in.
        unsafe {
            if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 {
                libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut size);
                libc::pthread_attr_destroy(attributes.as_mut_ptr());
            }
        }
        start.addr()..start.addr() + size
    }

    #[cfg(target_os = "macos")]
    fn own_stack() -> Range<usize> {
        // SAFETY: these only read what the system knows of a thread that is alive.
        unsafe {
            let end = libc::pthread_get_stackaddr_np(libc::pthread_self()).addr();
            end - libc::pthread_get_stacksize_np(libc::pthread_self())..end
        }
    }

    pub(crate) struct Segment(DefaultStack, usize);

    /// Goes back to the stack from before, also when a panic unwinds.
    struct Outer(Option<(usize, usize)>);

    impl Drop for Outer {
        fn drop(&mut self) {
            CURRENT.set(self.0);
        }
    }

    impl Segment {
        pub(crate) fn new(size: usize) -> Segment {
            Segment(DefaultStack::new(size).unwrap_or_else(|_| crate::process::out_of_memory()), size)
        }

        pub(crate) fn size(&self) -> usize {
            self.1
        }

        pub(crate) fn run(&mut self, work: &mut dyn FnMut()) {
            let _outer = Outer(CURRENT.replace(Some((self.0.limit().get(), self.0.base().get()))));
            corosensei::on_stack(&mut self.0, work);
        }
    }
}
