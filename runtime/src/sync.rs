//! The runtime of a block with `#![send]`, which has the names that the root has.
//!
//! The files that define values are compiled here a second time. They name their neighbours by `super`,
//! and here those are an atomic count and locks.

#![allow(clippy::duplicate_mod)]

#[path = "locks.rs"]
mod cell;
#[path = "convert.rs"]
mod convert;
#[path = "history.rs"]
mod history;
#[path = "list.rs"]
mod list;
#[path = "once.rs"]
mod once;
#[path = "plain.rs"]
pub mod plain;
#[allow(unsafe_code)]
#[path = "raw/atomic.rs"]
mod raw;
#[path = "text.rs"]
mod text;
#[path = "turns.rs"]
mod turns;
#[path = "versioned.rs"]
pub mod versioned;
#[path = "world.rs"]
mod world;

/// For a block in which no cell or array outlasts the call that has made it, so that none needs a lock.
#[path = "."]
pub mod confined {
    use super::List;
    use crate::{Rc, cell};

    pub mod plain;
}

pub use self::convert::*;
pub use self::list::*;
pub use self::once::{StartUp, Static};
pub use self::raw::rc::*;
pub use self::raw::string::*;
pub use self::text::*;
pub use self::turns::{OwnTurns, Turns};
pub use self::world::*;
pub use crate::common::*;
pub use crate::fit;
