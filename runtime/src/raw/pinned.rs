//! Has rustc say why a value of a block without `#![send]` is neither `Send` nor `Sync`.

use std::marker::PhantomData;

use super::rc::Pointer;
use super::slots::Slots;
use super::string::Str;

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

/// Nothing implements this either. Of a future rustc shows only the name.
#[diagnostic::on_unimplemented(
    message = "this holds a value of Eff that belongs to one thread, so it cannot go to another",
    label = "it comes from a block without `#![send]`",
    note = "start that block with `#![send]`"
)]
pub trait BlockStartsWithSend {}

/// Without these rustc would speak of the pointer inside. It accepts a false bound under `for<'a>`.
macro_rules! never_sent {
    ($([$($param:tt)*] $ty:ty;)*) => {$(
        // SAFETY: the bound never holds, and no other crate can make it.
        unsafe impl<$($param)*> Send for $ty where for<'a> (): BlockStartsWithSend {}
        // SAFETY: likewise.
        unsafe impl<$($param)*> Sync for $ty where for<'a> (): BlockStartsWithSend {}
    )*};
}

never_sent! {
    [T, const IS_FRAME: bool] Pointer<T, IS_FRAME>;
    [T] Slots<T>;
    [] Str;
}
