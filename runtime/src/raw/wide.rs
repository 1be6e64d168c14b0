//! A small field of an `enum`, stored as a 64-bit integer.
//!
//! rustc passes an `enum` in two registers only if all its variants hold the same kind of scalar. With a `u8` or an
//! `f64` beside a pointer, it goes through memory instead, in pieces of different sizes that stall the processor.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Deref;

/// The integer starts with a `T`.
#[derive(Clone, Copy)]
pub struct Wide<T>(MaybeUninit<u64>, PhantomData<T>);

#[inline(always)]
pub fn wide<T: Copy>(value: T) -> Wide<T> {
    const { assert!(size_of::<T>() <= size_of::<u64>() && align_of::<T>() <= align_of::<u64>()) };
    let mut bits = MaybeUninit::new(0u64);
    // SAFETY: a `T` fits, and is aligned.
    unsafe { bits.as_mut_ptr().cast::<T>().write(value) };
    Wide(bits, PhantomData)
}

impl<T> Deref for Wide<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: `wide` has written a `T` there, which is `Copy` and so has no cell in it.
        unsafe { &*self.0.as_ptr().cast() }
    }
}
