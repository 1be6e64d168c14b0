//! What is kept for each thread: a library's top-level values, and a supply of labels.
//!
//! The destructor of a host's thread-local may call Eff code at any point of a thread's end. So the
//! values have no destructors of their own, which would put them out of reach. A sweeper frees them all
//! at once, and a call that comes later starts afresh.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::{self, ManuallyDrop};
use std::sync::{Mutex, PoisonError};
use std::thread::LocalKey;

pub(crate) const UNSET: &str = "a global is set before it is read";

/// A top-level value, which is set before it is read.
pub struct Global<T>(Cell<Option<ManuallyDrop<T>>>);

impl<T> Global<T> {
    pub const fn unset() -> Self {
        Global(Cell::new(None))
    }

    fn replace(&self, value: Option<T>) -> Option<T> {
        self.0.replace(value.map(ManuallyDrop::new)).map(ManuallyDrop::into_inner)
    }
}

#[inline]
pub fn get<T: Copy>(global: &'static LocalKey<Global<T>>) -> T {
    *global.with(|global| global.0.get()).expect(UNSET)
}

#[inline]
pub fn get_cloned<T: Clone>(global: &'static LocalKey<Global<T>>) -> T {
    global.with(|global| {
        let value = global.0.take().expect(UNSET);
        let copy = T::clone(&value);
        global.0.set(Some(value));
        copy
    })
}

#[inline]
pub fn set<T>(global: &'static LocalKey<Global<T>>, value: T) {
    if global.with(|global| global.replace(Some(value))).is_none() && mem::needs_drop::<T>() {
        sweep_at_the_end(global);
    }
}

/// Runs a library's top-level phrases, unless this thread has `started` them. If they panic, the next
/// call tries again.
#[inline]
pub fn start_up(started: &'static LocalKey<Cell<bool>>, phrases: fn()) {
    if !started.get() {
        run_phrases(started, phrases);
    }
}

#[cold]
fn run_phrases(started: &'static LocalKey<Cell<bool>>, phrases: fn()) {
    struct Unfinished(&'static LocalKey<Cell<bool>>);

    impl Drop for Unfinished {
        fn drop(&mut self) {
            self.0.set(false);
        }
    }

    started.set(true);
    let unfinished = Unfinished(started);
    phrases();
    mem::forget(unfinished);
    sweep_at_the_end(started);
}

trait Swept {
    /// Makes it as it was at first, and gives what it held.
    fn reset(&'static self) -> Box<dyn Any>;
}

impl<T> Swept for LocalKey<Global<T>> {
    fn reset(&'static self) -> Box<dyn Any> {
        Box::new(self.with(|global| global.replace(None)))
    }
}

impl Swept for LocalKey<Cell<bool>> {
    fn reset(&'static self) -> Box<dyn Any> {
        Box::new(self.take())
    }
}

struct Sweeper;

impl Drop for Sweeper {
    fn drop(&mut self) {
        let swept = UNSWEPT.with_borrow_mut(|unswept| mem::take(&mut **unswept));
        // Dropping a value may call Eff code too, which must find none of them set.
        drop(swept.into_iter().map(Swept::reset).collect::<Vec<_>>());
    }
}

fn sweep_at_the_end(swept: &'static dyn Swept) {
    // Each can be used once. The bound ends a cycle in which sweeping calls the code that was swept.
    thread_local! {
        static FIRST: Sweeper = const { Sweeper };
        static SECOND: Sweeper = const { Sweeper };
        static THIRD: Sweeper = const { Sweeper };
        static FOURTH: Sweeper = const { Sweeper };
    }
    if [&FIRST, &SECOND, &THIRD, &FOURTH].iter().any(|sweeper| sweeper.try_with(|_| ()).is_ok()) {
        UNSWEPT.with_borrow_mut(|unswept| unswept.push(swept));
    }
}

/// How many labels a thread takes at a time.
const LABELS_IN_A_RUN: i64 = 1 << 20;

thread_local! {
    static UNSWEPT: RefCell<ManuallyDrop<Vec<&'static dyn Swept>>> =
        const { RefCell::new(ManuallyDrop::new(Vec::new())) };
    static NEXT_LABEL: Cell<i64> = const { Cell::new(0) };
}

/// A positive number that no thread has been given before, since a continuation takes its labels along.
#[inline]
pub fn fresh_label() -> i64 {
    let next = NEXT_LABEL.get();
    let label = if next % LABELS_IN_A_RUN == 0 { fresh_run() } else { next };
    NEXT_LABEL.set(label + 1);
    label
}

#[cold]
fn fresh_run() -> i64 {
    static RUNS: Mutex<i64> = Mutex::new(0);
    let mut runs = RUNS.lock().unwrap_or_else(PoisonError::into_inner);
    *runs += 1;
    *runs * LABELS_IN_A_RUN
}
