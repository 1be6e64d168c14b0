//! An Eff function that only yields, as an iterator.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

/// A computation that has not started, has stopped at an item, or has ended.
pub trait Advance<T> {
    /// Runs it up to its next item, unless it ends first. After a panic, it has ended.
    fn advance(&mut self) -> Option<T>;
}

/// What `f::iter` gives. A clone goes on from the same place, on its own. The item's type is a parameter since it
/// may be private, which an associated type of generated code could not be.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<S, T>(S, PhantomData<fn() -> T>);

impl<S, T> Iter<S, T> {
    #[inline]
    pub fn new(state: S) -> Self {
        Iter(state, PhantomData)
    }
}

impl<S: Advance<T>, T> Iterator for Iter<S, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.advance()
    }
}

impl<S: Advance<T>, T> FusedIterator for Iter<S, T> {}

impl<S: Clone, T> Clone for Iter<S, T> {
    fn clone(&self) -> Self {
        Iter(self.0.clone(), PhantomData)
    }
}

impl<S, T> fmt::Debug for Iter<S, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Iter").finish_non_exhaustive()
    }
}
