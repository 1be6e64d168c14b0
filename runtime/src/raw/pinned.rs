//! A marker that is neither `Send` nor `Sync`, and has rustc say why.

use std::marker::PhantomData;

/// Makes what holds it stay on its thread, because it depends on that thread's top-level values.
#[derive(Clone, Default)]
pub struct Pinned<T = ()>(PhantomData<*const T>);

/// Nothing implements it.
#[diagnostic::on_unimplemented(
    message = "this depends on the top-level values of one thread, so it cannot go to another",
    label = "it holds a closure or a continuation of Eff",
    note = "start its block with `#![send]`, so that all threads share those values"
)]
pub trait Shared {}

// SAFETY: it holds nothing.
unsafe impl<T: Shared> Send for Pinned<T> {}
// SAFETY: likewise.
unsafe impl<T: Shared> Sync for Pinned<T> {}
