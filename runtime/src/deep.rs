//! A holder for values that are too deep for Rust's own recursion.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::with_deep_stack;

const HELD: &str = "the value is there until it is dropped";

/// Holds a value, and drops, clones, compares and prints it under [`with_deep_stack`].
///
/// ```
/// enum Chain { End, Link(Box<Chain>) }
///
/// let chain = (0..1_000_000).fold(Chain::End, |rest, _| Chain::Link(Box::new(rest)));
/// let chain = effc_runtime::Deep::new(chain);
/// assert!(matches!(*chain, Chain::Link(_)));
/// ```
pub struct Deep<T>(Option<T>);

impl<T> Deep<T> {
    /// Takes charge of `value`.
    pub fn new(value: T) -> Self {
        Deep(Some(value))
    }

    /// Gives the value back, as it has to be for an Eff function to take it.
    pub fn into_inner(mut self) -> T {
        self.0.take().expect(HELD)
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        if let Some(value) = self.0.take() {
            with_deep_stack(|| drop(value));
        }
    }
}

impl<T> Deref for Deep<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect(HELD)
    }
}

impl<T> DerefMut for Deep<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect(HELD)
    }
}

impl<T: Clone> Clone for Deep<T> {
    fn clone(&self) -> Self {
        with_deep_stack(|| Deep(self.0.clone()))
    }
}

impl<T: PartialEq> PartialEq for Deep<T> {
    fn eq(&self, other: &Self) -> bool {
        with_deep_stack(|| self.0 == other.0)
    }
}

impl<T: Eq> Eq for Deep<T> {}

impl<T: fmt::Debug> fmt::Debug for Deep<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_deep_stack(|| T::fmt(self, formatter))
    }
}
