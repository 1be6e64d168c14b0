//! The top-level values of a block with `#![send]`, which are computed once for all threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::cell::Cell;

/// A top-level value, which is set before it is read. It is set again only if the phrases have panicked,
/// and the value from before is kept, since it may be on loan.
pub struct Static<T> {
    value: OnceLock<T>,
    newer: OnceLock<Box<Static<T>>>,
}

impl<T> Static<T> {
    pub const fn unset() -> Self {
        Static { value: OnceLock::new(), newer: OnceLock::new() }
    }

    #[inline]
    fn newest(&self) -> &Self {
        let mut newest = self;
        while let Some(newer) = newest.newer.get() {
            newest = newer;
        }
        newest
    }

    #[inline]
    pub fn get(&self) -> &T {
        self.newest().value.get().expect(crate::global::UNSET)
    }

    #[inline(never)]
    pub fn set(&self, value: T) {
        if let Err(value) = self.value.set(value) {
            self.newest().newer.get_or_init(|| Box::new(Static { value: value.into(), ..Static::unset() }));
        }
    }
}

/// How far a block's top-level phrases have come.
#[derive(Default)]
pub struct StartUp {
    is_done: AtomicBool,
    running: Mutex<()>,
    /// The thread that holds `running`.
    runner: Cell<Option<usize>>,
}

impl StartUp {
    pub const fn new() -> Self {
        StartUp { is_done: AtomicBool::new(false), running: Mutex::new(()), runner: Cell::new(None) }
    }

    /// Runs the `phrases`, or waits for the thread that does. If they panic, the next call tries again.
    #[inline]
    pub fn run(&self, phrases: fn()) {
        if !self.is_done.load(Ordering::Acquire) {
            self.run_first(phrases);
        }
    }

    #[cold]
    fn run_first(&self, phrases: fn()) {
        struct Running<'a>(&'a StartUp);

        impl Drop for Running<'_> {
            fn drop(&mut self) {
                self.0.runner.set(None);
            }
        }

        // An extern that the phrases call may call the block.
        let runner = Some(super::turns::this_thread());
        if self.runner.get() == runner {
            return;
        }
        let _lock = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.is_done.load(Ordering::Acquire) {
            self.runner.set(runner);
            let _running = Running(self);
            phrases();
            self.is_done.store(true, Ordering::Release);
        }
    }
}
