//! What the Rust code that effc generates links against.
//!
//! A crate that uses `eff!` depends on this one, but never names its items: they change with the
//! compiler. Nothing here is shared between threads, and nothing knows about handlers.

#![deny(unsafe_code)]

mod convert;
mod global;
mod io;
mod list;
mod number;
mod process;
#[allow(unsafe_code)]
mod raw;
mod stack;
mod text;
mod world;

#[doc(hidden)]
pub mod plain;
#[doc(hidden)]
pub mod system;
#[doc(hidden)]
pub mod versioned;

#[doc(hidden)]
pub use {
    convert::Never,
    global::{Global, fresh_label, get, get_cloned, set, start_up},
    io::{args, print, print_error, read, read_file, read_line, write},
    list::{List, ListBuilder},
    number::{
        NAN, compare, float_of_bits, float_to_bits, hash_int, parse_float, parse_int, power, random_float,
        random_int, random_seed, shift_left, shift_right, shift_right_signed,
    },
    process::{exit, fail, run},
    raw::{
        frames::keep_frame,
        rc::{FrameRc, Rc},
        statics::Static,
        string::Str,
    },
    stack::{grow_stack, parse_size, stack_is_low, strand_frame},
    system::{processor_time, wall_time},
    text::{show_bool, show_char, show_fixed, show_float, show_int, show_scientific},
    world::*,
};

macro_rules! sources {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!($path))),*] };
}

/// The path under `src` and the text of each file of this crate, so that the compiler can carry it.
#[doc(hidden)]
pub const SOURCES: &[(&str, &str)] = sources![
    "convert.rs",
    "global.rs",
    "io.rs",
    "lib.rs",
    "list.rs",
    "number.rs",
    "plain.rs",
    "process.rs",
    "raw/clock.rs",
    "raw/cursor.rs",
    "raw/frames.rs",
    "raw/garbage.rs",
    "raw/heap.rs",
    "raw/mod.rs",
    "raw/pool.rs",
    "raw/rc.rs",
    "raw/signal.rs",
    "raw/slots.rs",
    "raw/statics.rs",
    "raw/string.rs",
    "stack.rs",
    "system.rs",
    "text.rs",
    "versioned.rs",
    "world.rs",
];
