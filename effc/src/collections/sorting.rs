//! Sorts any slice by sorting its positions, so that one copy of the algorithm serves every type and order.

use std::cmp::Ordering;

/// Both sorts are stable.
pub trait Arrange<T> {
    /// As `sort`.
    fn arrange(&mut self)
    where
        T: Ord;

    /// As `sort_by_cached_key`.
    fn arrange_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> Arrange<T> for [T] {
    fn arrange(&mut self)
    where
        T: Ord,
    {
        for (here, there) in swaps(self.len(), &|a, b| self[a].cmp(&self[b])) {
            self.swap(here, there);
        }
    }

    fn arrange_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        if self.len() < 2 {
            return;
        }
        let mut keys = Vec::with_capacity(self.len());
        for item in &*self {
            keys.push(key(item));
        }
        for (here, there) in swaps(keys.len(), &|a, b| keys[a].cmp(&keys[b])) {
            self.swap(here, there);
        }
    }
}

/// The exchanges that put `count` items in order, where `compare` takes the positions that they start at.
fn swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    if (1..count).all(|next| compare(next - 1, next).is_le()) {
        return Vec::new();
    }
    let mut sources: Vec<usize> = (0..count).collect();
    sources.sort_by(|a, b| compare(*a, *b));
    let mut swaps = Vec::with_capacity(count);
    for start in 0..count {
        // The item at `start` is handed along its cycle, and each position that it leaves is settled.
        let mut here = start;
        while sources[here] != start && sources[here] != here {
            let there = std::mem::replace(&mut sources[here], here);
            swaps.push((here, there));
            here = there;
        }
        sources[here] = here;
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_list_is_sorted_stably() {
        for code in 0..4usize.pow(6) {
            let items: Vec<_> = (0..6).map(|place| (code >> (2 * place) & 3, 6 - place)).collect();
            let [mut ours, mut theirs] = [items.clone(), items];
            ours.arrange_by_key(|item| item.0);
            theirs.sort_by_key(|item| item.0);
            assert_eq!(ours, theirs);
            ours.arrange();
            theirs.sort();
            assert_eq!(ours, theirs);
        }
    }
}
