//! An Eff function that only yields, as an iterator.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

/// A computation that has not started, or that has stopped at an item.
pub trait Advance<T>: Sized {
    /// Runs it up to its next item, unless it ends first.
    fn advance(self) -> Option<(T, Self)>;
}

/// What `f::iter` gives. A clone goes on from the same place, on its own.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<S, T>(Option<S>, PhantomData<fn() -> T>);

impl<S, T> Iter<S, T> {
    #[inline]
    pub fn new(state: S) -> Self {
        Iter(Some(state), PhantomData)
    }
}

impl<S: Advance<T>, T> Iterator for Iter<S, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let (item, rest) = self.0.take()?.advance()?;
        self.0 = Some(rest);
        Some(item)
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
