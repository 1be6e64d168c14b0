//! What mutable values are made of on one thread. `locks.rs` has the same for many.

pub use std::cell::{Cell, RefCell};

pub(crate) use crate::raw::slots::{Loan, Slot, Slots};

/// What a cell may hold.
pub trait Shareable {}

impl<T> Shareable for T {}
