//! A hash set that is a vector of items and a [`Table`] of their positions.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use rustc_hash::FxBuildHasher;

use super::table::Table;
use super::{Fill, Gather};

fn hash_of<Q: Hash + ?Sized>(item: &Q) -> u32 {
    FxBuildHasher.hash_one(item) as u32
}

/// The items are in the order of their insertion, except that the last takes the place of one that is removed.
#[derive(Clone)]
pub struct FxHashSet<T> {
    items: Vec<T>,
    table: Table,
}

impl<T> FxHashSet<T> {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.items.iter()
    }

    pub fn get_index(&self, position: usize) -> Option<&T> {
        self.items.get(position)
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}

impl<T: Eq + Hash> FxHashSet<T> {
    pub fn get_index_of<Q: Eq + Hash + ?Sized>(&self, item: &Q) -> Option<usize>
    where
        T: Borrow<Q>,
    {
        self.table.find(hash_of(item), &|position| self.items[position].borrow() == item)
    }

    /// The last item takes the place of this one.
    pub(super) fn swap_remove(&mut self, position: usize) {
        self.table.remove(hash_of(&self.items.swap_remove(position)), position);
        if position < self.items.len() {
            self.table.renumber(hash_of(&self.items[position]), self.items.len(), position);
        }
    }

    pub fn contains<Q: Eq + Hash + ?Sized>(&self, item: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.get_index_of(item).is_some()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|item| other.contains(item))
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (fewer, more) = if self.len() < other.len() { (self, other) } else { (other, self) };
        !fewer.iter().any(|item| more.contains(item))
    }

    pub fn insert(&mut self, item: T) -> bool {
        self.insert_full(item).1
    }

    /// The position of the `item`, and whether it is new.
    pub fn insert_full(&mut self, item: T) -> (usize, bool) {
        let hash = hash_of(&item);
        if let Some(position) = self.table.find(hash, &|position| self.items[position] == item) {
            return (position, false);
        }
        self.table.push(hash, self.items.len());
        self.items.push(item);
        (self.items.len() - 1, true)
    }

    pub fn remove(&mut self, item: &T) -> bool {
        let Some(position) = self.get_index_of(item) else { return false };
        self.swap_remove(position);
        true
    }

    pub fn truncate(&mut self, length: usize) {
        while self.items.len() > length {
            self.swap_remove(self.items.len() - 1);
        }
    }

    pub fn retain(&mut self, mut stays: impl FnMut(&T) -> bool) {
        for item in std::mem::take(self) {
            if stays(&item) {
                self.insert(item);
            }
        }
    }
}

impl<T> Default for FxHashSet<T> {
    fn default() -> Self {
        FxHashSet { items: Vec::new(), table: Table::default() }
    }
}

impl<T> Index<usize> for FxHashSet<T> {
    type Output = T;

    fn index(&self, position: usize) -> &T {
        &self.items[position]
    }
}

impl<T: Eq + Hash> Fill<T> for FxHashSet<T> {
    fn put(&mut self, item: T) {
        self.insert(item);
    }
}

impl<T: Eq + Hash> FromIterator<T> for FxHashSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        items.into_iter().gather()
    }
}

impl<T: Eq + Hash> Extend<T> for FxHashSet<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.put_all(items);
    }
}

impl<'a, T: Copy + Eq + Hash> Extend<&'a T> for FxHashSet<T> {
    fn extend<I: IntoIterator<Item = &'a T>>(&mut self, items: I) {
        for item in items {
            self.insert(*item);
        }
    }
}

impl<T> IntoIterator for FxHashSet<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a FxHashSet<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Eq + Hash> PartialEq for FxHashSet<T> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.is_subset(other)
    }
}

impl<T: fmt::Debug> fmt::Debug for FxHashSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}
