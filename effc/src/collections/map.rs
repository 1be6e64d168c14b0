//! A hash map that is a set of keys beside a vector of values, so that all maps with one type of keys share
//! the code that finds them.

use std::borrow::Borrow;
use std::hash::Hash;
use std::iter::Zip;
use std::ops::{Index, IndexMut};
use std::{fmt, slice, vec};

use super::{Arrange, Fill, FxHashSet, Gather};

/// The entries are in the order of their insertion, except that the last takes the place of one that is removed.
#[derive(Clone)]
pub struct FxHashMap<K, V> {
    keys: FxHashSet<K>,
    values: Vec<V>,
}

/// A key that may not have a value yet.
pub struct Entry<'a, K, V>(&'a mut FxHashMap<K, V>, K);

impl<K, V> FxHashMap<K, V> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.values.clear();
    }

    pub fn keys(&self) -> slice::Iter<'_, K> {
        self.keys.iter()
    }

    pub fn into_keys(self) -> vec::IntoIter<K> {
        self.keys.into_iter()
    }

    pub fn values(&self) -> slice::Iter<'_, V> {
        self.values.iter()
    }

    pub fn values_mut(&mut self) -> slice::IterMut<'_, V> {
        self.values.iter_mut()
    }

    pub fn into_values(self) -> vec::IntoIter<V> {
        self.values.into_iter()
    }

    pub fn iter(&self) -> Zip<slice::Iter<'_, K>, slice::Iter<'_, V>> {
        self.keys().zip(self.values())
    }

    pub fn iter_mut(&mut self) -> Zip<slice::Iter<'_, K>, slice::IterMut<'_, V>> {
        self.keys.iter().zip(&mut self.values)
    }

    pub fn get_index(&self, position: usize) -> Option<(&K, &V)> {
        Some((self.keys.get_index(position)?, &self.values[position]))
    }

    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        Entry(self, key)
    }
}

impl<K: Eq + Hash, V> FxHashMap<K, V> {
    pub fn contains_key<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.keys.contains(key)
    }

    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.values[self.keys.get_index_of(key)?])
    }

    pub fn get_mut<Q: Eq + Hash + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        Some(&mut self.values[self.keys.get_index_of(key)?])
    }

    pub fn get_index_of(&self, key: &K) -> Option<usize> {
        self.keys.get_index_of(key)
    }

    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        if let (position, false) = self.keys.insert_full(key) {
            return Some(std::mem::replace(&mut self.values[position], value));
        }
        self.values.push(value);
        None
    }

    pub fn remove<Q: Eq + Hash + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let position = self.keys.get_index_of(key)?;
        self.keys.swap_remove(position);
        Some(self.values.swap_remove(position))
    }

    pub fn truncate(&mut self, length: usize) {
        self.keys.truncate(length);
        self.values.truncate(length);
    }

    /// Takes the entries from this position on.
    pub fn split_off(&mut self, position: usize) -> Self
    where
        K: Clone,
    {
        let keys = self.keys().as_slice()[position..].iter().cloned().gather();
        self.keys.truncate(position);
        FxHashMap { keys, values: self.values.split_off(position) }
    }

    pub fn retain(&mut self, mut stays: impl FnMut(&K, &mut V) -> bool) {
        for (key, mut value) in std::mem::take(self) {
            if stays(&key, &mut value) {
                self.insert(key, value);
            }
        }
    }

    /// Puts the entries in the order of what `rank` gives them. It is stable.
    pub fn arrange_by<R: Ord>(&mut self, mut rank: impl FnMut(&K, &V) -> R) {
        let mut entries: Vec<(K, V)> = std::mem::take(self).into_iter().gather();
        entries.arrange_by_key(|(key, value)| rank(key, value));
        self.put_all(entries);
    }
}

impl<'a, K: Eq + Hash, V> Entry<'a, K, V> {
    pub fn and_modify(self, change: impl FnOnce(&mut V)) -> Self {
        if let Some(value) = self.0.get_mut(&self.1) {
            change(value);
        }
        self
    }

    pub fn or_insert_with_key(self, value: impl FnOnce(&K) -> V) -> &'a mut V {
        let Entry(FxHashMap { keys, values }, key) = self;
        let (position, is_new) = keys.insert_full(key);
        if is_new {
            values.push(value(&keys[position]));
        }
        &mut values[position]
    }

    pub fn or_insert_with(self, value: impl FnOnce() -> V) -> &'a mut V {
        self.or_insert_with_key(|_| value())
    }

    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with_key(|_| value)
    }

    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with_key(|_| V::default())
    }
}

impl<K, V> Default for FxHashMap<K, V> {
    fn default() -> Self {
        FxHashMap { keys: FxHashSet::default(), values: Vec::new() }
    }
}

impl<K: Eq + Hash + Borrow<Q>, Q: Eq + Hash + ?Sized, V> Index<&Q> for FxHashMap<K, V> {
    type Output = V;

    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        &self.values[self.keys.get_index_of(key).expect("the map has this key")]
    }
}

impl<K: Eq + Hash + Borrow<Q>, Q: Eq + Hash + ?Sized, V> IndexMut<&Q> for FxHashMap<K, V> {
    #[track_caller]
    fn index_mut(&mut self, key: &Q) -> &mut V {
        self.get_mut(key).expect("the map has this key")
    }
}

impl<K, V> Index<usize> for FxHashMap<K, V> {
    type Output = V;

    fn index(&self, position: usize) -> &V {
        &self.values[position]
    }
}

impl<K, V> IndexMut<usize> for FxHashMap<K, V> {
    fn index_mut(&mut self, position: usize) -> &mut V {
        &mut self.values[position]
    }
}

impl<K: Eq + Hash, V> Fill<(K, V)> for FxHashMap<K, V> {
    fn put(&mut self, (key, value): (K, V)) {
        self.insert(key, value);
    }
}

impl<K: Eq + Hash, V> FromIterator<(K, V)> for FxHashMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        entries.into_iter().gather()
    }
}

impl<K: Eq + Hash, V> Extend<(K, V)> for FxHashMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        self.put_all(entries);
    }
}

impl<K, V> IntoIterator for FxHashMap<K, V> {
    type Item = (K, V);
    type IntoIter = Zip<vec::IntoIter<K>, vec::IntoIter<V>>;

    fn into_iter(self) -> Self::IntoIter {
        self.keys.into_iter().zip(self.values)
    }
}

impl<'a, K, V> IntoIterator for &'a FxHashMap<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Zip<slice::Iter<'a, K>, slice::Iter<'a, V>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Eq + Hash, V: PartialEq> PartialEq for FxHashMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for FxHashMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_map() {
        let (mut ours, mut theirs) = (FxHashMap::default(), std::collections::HashMap::new());
        for step in 0..3000u64 {
            let key = step * step / 7 % 61;
            match step % 5 {
                0 | 1 => assert_eq!(ours.insert(key, step), theirs.insert(key, step)),
                2 => assert_eq!(ours.remove(&key), theirs.remove(&key)),
                3 => assert_eq!(ours.entry(key).or_insert(step), theirs.entry(key).or_insert(step)),
                _ => {
                    ours.retain(|own, value| (own + *value) % 61 != key);
                    theirs.retain(|own, value| (own + *value) % 61 != key);
                }
            }
            assert_eq!(ours.len(), theirs.len());
            assert!(ours.iter().all(|(key, value)| theirs[key] == *value && ours[key] == *value));
        }
    }
}
