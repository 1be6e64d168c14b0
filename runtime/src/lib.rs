//! What the Rust code that effc generates links against.
//!
//! A crate that uses `eff!` depends on this one. The items that are not listed here change with the
//! compiler, and none of them knows about handlers.

#![deny(unsafe_code)]

mod cell;
mod convert;
#[cfg(feature = "grow")]
mod deep;
mod digits;
mod global;
#[cfg(feature = "grow")]
mod growth;
mod history;
mod io;
mod iter;
mod list;
mod number;
mod process;
#[allow(unsafe_code)]
mod raw;
mod stack;
mod text;
mod world;

#[doc(hidden)]
pub mod fit;
#[doc(hidden)]
pub mod plain;
#[cfg(feature = "send")]
#[doc(hidden)]
pub mod sync;
#[doc(hidden)]
pub mod system;
#[doc(hidden)]
pub mod versioned;

#[cfg(feature = "grow")]
pub use {deep::Deep, growth::with_deep_stack};

#[doc(hidden)]
pub use {
    common::*,
    convert::*,
    global::{Global, get, get_cloned, set, start_up},
    list::*,
    raw::{pinned::Pinned, rc::*, statics::Static, string::*},
    text::*,
    world::*,
};

/// What is the same with `#![send]` and without.
mod common {
    /// For a crate that is `no_std`.
    pub use std;

    pub use crate::global::fresh_label;
    #[cfg(feature = "grow")]
    pub use crate::growth::{grow_stack, on_new_stack, stack_is_low};
    pub use crate::io::*;
    pub use crate::iter::*;
    pub use crate::number::*;
    pub use crate::process::*;
    pub use crate::raw::answer::*;
    pub use crate::raw::frames::keep_frame;
    pub use crate::raw::slots::Slot as Local;
    pub use crate::raw::wide::{Wide, wide};
    pub use crate::stack::*;
    pub use crate::system::{processor_time, wall_time};
}

macro_rules! sources {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!($path))),*] };
}

/// The path under `src` and the text of each file of this crate, so that the compiler can carry it.
#[doc(hidden)]
pub const SOURCES: &[(&str, &str)] = sources![
    "cell.rs",
    "convert.rs",
    "deep.rs",
    "digits.rs",
    "fit.rs",
    "global.rs",
    "growth.rs",
    "history.rs",
    "io.rs",
    "iter.rs",
    "lib.rs",
    "list.rs",
    "locks.rs",
    "number.rs",
    "once.rs",
    "plain.rs",
    "process.rs",
    "raw/answer.rs",
    "raw/atomic.rs",
    "raw/clock.rs",
    "raw/count.rs",
    "raw/cursor.rs",
    "raw/frames.rs",
    "raw/garbage.rs",
    "raw/heap.rs",
    "raw/mod.rs",
    "raw/pinned.rs",
    "raw/pool.rs",
    "raw/rc.rs",
    "raw/segment.rs",
    "raw/signal.rs",
    "raw/slots.rs",
    "raw/spare.rs",
    "raw/statics.rs",
    "raw/string.rs",
    "raw/wide.rs",
    "stack.rs",
    "sync.rs",
    "system.rs",
    "text.rs",
    "turns.rs",
    "versioned.rs",
    "world.rs",
];
