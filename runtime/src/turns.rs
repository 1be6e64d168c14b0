//! Lets threads take turns with the mutable state that they share, so that Eff code computes what it
//! would on one.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicUsize, fence};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::number::{Generator, swap_generator};

const NOBODY: usize = 0;

/// A lock that its holder can take again, and can give up for a while from deep inside a call.
#[derive(Default)]
pub struct Turns {
    /// Written under the lock of `queue`. A thread may read it without, to see if it is the holder.
    holder: AtomicUsize,
    queue: Mutex<Queue>,
    ended: Condvar,
}

#[derive(Default)]
struct Queue {
    waiting: usize,
    /// A seed is state too, so it goes with the turn. During one, this is the thread's own.
    generator: Generator,
}

/// Ends a turn, or a pause in one, when it is dropped.
struct Until<'a>(&'a Turns, fn(&Turns));

impl Drop for Until<'_> {
    #[inline]
    fn drop(&mut self) {
        self.1(self.0);
    }
}

/// Differs among the threads that are alive, even while they end.
#[inline]
pub(super) fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl Turns {
    pub const fn new() -> Self {
        let queue = Mutex::new(Queue { waiting: 0, generator: None });
        Turns { holder: AtomicUsize::new(NOBODY), queue, ended: Condvar::new() }
    }

    #[inline]
    fn is_mine(&self) -> bool {
        self.holder.load(Relaxed) == this_thread()
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn begin(&self) {
        let mut queue = self.queue();
        while self.holder.load(Relaxed) != NOBODY {
            queue.waiting += 1;
            queue = self.ended.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.waiting -= 1;
        }
        self.holder.store(this_thread(), Relaxed);
        swap_generator(&mut queue.generator);
    }

    fn end(&self) {
        let mut queue = self.queue();
        swap_generator(&mut queue.generator);
        self.holder.store(NOBODY, Relaxed);
        if queue.waiting > 0 {
            self.ended.notify_one();
        }
    }

    /// Makes the `call` in this thread's turn, for which it waits unless it has come.
    #[inline]
    pub fn during<A, R>(&self, arguments: A, call: impl FnOnce(A) -> R) -> R {
        let _turn = (!self.is_mine()).then(|| {
            self.begin();
            Until(self, Turns::end)
        });
        call(arguments)
    }

    /// Lets other threads have their turns until the `call` is over.
    #[inline]
    pub fn outside<A, R>(&self, arguments: A, call: impl FnOnce(A) -> R) -> R {
        let _pause = self.is_mine().then(|| {
            self.end();
            Until(self, Turns::begin)
        });
        call(arguments)
    }
}

/// The turns of one computation, which the clones of its continuations share.
#[derive(Clone, Default)]
pub struct OwnTurns(Arc<Turns>);

impl OwnTurns {
    /// As [`Turns::during`]. A future or an iterator is seldom cloned, and then has nobody to wait for.
    #[inline]
    pub fn during<A, R>(&self, arguments: A, call: impl FnOnce(A) -> R) -> R {
        if Arc::strong_count(&self.0) > 1 {
            return self.0.during(arguments, call);
        }
        fence(Acquire);
        call(arguments)
    }
}
