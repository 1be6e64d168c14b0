//! Collections, and ways to fill and to sort them, that generate little code.
//!
//! Whoever uses the macro builds the compiler, and most of that time goes to copies of generic code. Each use
//! of `collect` or `extend` copies a dozen functions of the standard library, and each `sort` and each type of
//! hash table about fifty. What stands for them here copies a few.

mod graph;
mod map;
mod set;
mod sorting;
mod table;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use la_arena::{ArenaMap, Idx};

pub use graph::Digraph;
pub use map::FxHashMap;
pub use set::FxHashSet;
pub use sorting::Arrange;

/// A collection that takes items of the type `T`.
pub trait Fill<T> {
    fn put(&mut self, item: T);

    /// As `Extend::extend`.
    fn put_all(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            self.put(item);
        }
    }
}

pub trait Gather: Iterator + Sized {
    /// As `Iterator::collect`.
    fn gather<C: Default + Fill<Self::Item>>(self) -> C {
        let mut collection = C::default();
        for item in self {
            collection.put(item);
        }
        collection
    }
}

impl<I: Iterator> Gather for I {}

/// `[parameters] collection: item, |pattern| method(arguments)`
macro_rules! fill {
    ($([$($param:tt)*] $collection:ty: $item:ty, |$pattern:pat_param| $method:ident $arguments:tt;)*) => {$(
        impl<$($param)*> Fill<$item> for $collection {
            fn put(&mut self, $pattern: $item) {
                self.$method $arguments;
            }
        }
    )*};
}

fill! {
    [T] Vec<T>: T, |item| push(item);
    [T] VecDeque<T>: T, |item| push_back(item);
    [] String: char, |letter| push(letter);
    [] String: &str, |text| push_str(text);
    [] String: String, |text| push_str(&text);
    [K, V] ArenaMap<Idx<K>, V>: (Idx<K>, V), |(id, value)| insert(id, value);
    [T: Ord] BTreeSet<T>: T, |item| insert(item);
    [K: Ord, V] BTreeMap<K, V>: (K, V), |(key, value)| insert(key, value);

}
