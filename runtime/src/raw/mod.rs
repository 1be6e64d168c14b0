//! All of the project's `unsafe` code. Each module has a safe interface, apart from `garbage`,
//! `heap`, `pool` and `spare`, which serve their neighbours.

pub mod answer;
pub mod clock;
mod count;
pub mod cursor;
pub mod frames;
pub mod garbage;
pub mod heap;
pub mod pinned;
pub mod pool;
pub mod rc;
#[cfg(feature = "grow")]
pub mod segment;
pub mod signal;
pub mod slots;
pub mod spare;
pub mod statics;
pub mod string;
pub mod wide;
