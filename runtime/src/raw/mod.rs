//! All of the project's `unsafe` code. Each module has a safe interface, apart from `heap` and
//! `pool`, which only their neighbours can see.

pub mod clock;
pub mod cursor;
pub mod frames;
pub mod garbage;
mod heap;
mod pool;
pub mod rc;
pub mod signal;
pub mod slots;
pub mod statics;
pub mod string;
