//! The versions of one region's cells, as a tree of differences (Allain, Clément, Moine and Scherer).
//!
//! The root is what the cells hold now, and its only child is the *newest* version. Each version lists the places in
//! which it differs from its parent, and restoring one reverses the path to it. A version that nothing holds is merged
//! into its child unless it has several, so the tree is no larger than the snapshots that are alive need it to be.
//!
//! Each place has a *stamp*, the time at which it was made or last logged, which is restored with its value. If the stamp
//! that it has in a version's parent is not before that version's `since`, the version lists it already or never had it.

use std::collections::VecDeque;
use std::mem;

use super::cell::Shareable;

/// A place, with the value and the stamp that it has in some version.
pub(super) trait Change: Shareable {
    /// Exchanges those with what the place has.
    fn swap(&mut self);

    fn stamp(&self) -> u64;

    /// An address and an index that no other place has.
    fn place(&self) -> (usize, usize);
}

/// Of two for one place, the earlier one counts.
pub(super) type Changes = VecDeque<Box<dyn Change>>;

/// Merging looks for needless changes among this many more than twice those that the child has. Looking through
/// any number would make it quadratic to drop a long line of versions.
const ALWAYS_SIFTED: usize = 16;

#[derive(Default)]
struct Version {
    /// `None` for the newest.
    parent: Option<usize>,
    children: usize,
    /// The exclusive or of the children, which is the child if there is one.
    child: usize,
    is_held: bool,
    since: u64,
    changes: Changes,
}

/// Its methods put what is no longer needed in `garbage`, since dropping a value may release another version.
#[derive(Default)]
pub(super) struct History {
    versions: Vec<Version>,
    unused: Vec<usize>,
    newest: Option<usize>,
}

impl History {
    /// A write must be logged if the stamp of its place is before this.
    pub fn since(&self) -> u64 {
        self.newest.map_or(0, |newest| self.versions[newest].since)
    }

    pub fn log(&mut self, change: Box<dyn Change>, garbage: &mut Changes) {
        self.newest.map_or(garbage, |newest| &mut self.versions[newest].changes).push_back(change);
    }

    /// A version with what the cells hold, at a time `now` that is after every stamp.
    #[inline]
    pub fn hold(&mut self, now: u64) -> usize {
        let id = self.unused.pop().unwrap_or_else(|| {
            self.versions.push(Version::default());
            self.versions.len() - 1
        });
        (self.versions[id].is_held, self.versions[id].since) = (true, now);
        if let Some(older) = self.newest {
            self.set_parent(older, Some(id));
        }
        self.set_parent(id, None);
        id
    }

    #[inline]
    pub fn release(&mut self, id: usize, garbage: &mut Changes) {
        self.versions[id].is_held = false;
        self.prune(id, garbage);
    }

    /// Gives the cells the values of `target`, at a time `now` that is after every stamp.
    #[inline]
    pub fn restore(&mut self, target: usize, now: u64, garbage: &mut Changes) {
        let newest = self.newest.expect("the target is in the tree");
        while let Some(mut change) = self.versions[newest].changes.pop_back() {
            change.swap();
            garbage.push_back(change);
        }
        self.versions[target].since = now;
        if target != newest {
            self.reverse_path(target, now, garbage);
            self.prune(newest, garbage);
        }
    }

    fn reverse_path(&mut self, target: usize, now: u64, garbage: &mut Changes) {
        let path: Vec<usize> = std::iter::successors(Some(target), |&id| self.versions[id].parent).collect();
        for step in path.windows(2).rev() {
            let (child, parent) = (step[0], step[1]);
            // Stamps do not tell what a reversed list has, so places would pile up in it each time.
            let mut changes = Vec::from(mem::take(&mut self.versions[child].changes));
            changes.sort_by_key(|change| change.place());
            for mut change in changes {
                let reversed = &mut self.versions[parent].changes;
                if reversed.back().is_some_and(|last| last.place() == change.place()) {
                    garbage.push_back(change);
                } else {
                    change.swap();
                    reversed.push_back(change);
                }
            }
            self.versions[parent].since = now;
            self.set_parent(child, None);
            self.set_parent(parent, Some(child));
        }
    }

    /// Takes a version from its parent's children, and gives that.
    #[inline]
    fn detach(&mut self, id: usize) -> Option<usize> {
        let parent = self.versions[id].parent.take()?;
        self.versions[parent].children -= 1;
        self.versions[parent].child ^= id;
        Some(parent)
    }

    #[inline]
    fn set_parent(&mut self, id: usize, parent: Option<usize>) {
        self.detach(id);
        self.versions[id].parent = parent;
        let Some(parent) = parent else { return self.newest = Some(id) };
        self.versions[parent].children += 1;
        self.versions[parent].child ^= id;
    }

    /// Removes a version if it is not needed, and then any ancestors that only it has needed.
    #[inline]
    fn prune(&mut self, mut id: usize, garbage: &mut Changes) {
        while !self.versions[id].is_held && self.versions[id].children < 2 {
            let (parent, Version { children, child, .. }) = (self.detach(id), &self.versions[id]);
            let child = (*children == 1).then_some(*child);
            let mut changes = mem::take(&mut self.versions[id].changes);
            self.unused.push(id);
            if let Some(child) = child {
                self.set_parent(child, parent);
                return self.versions[child].inherit(changes, garbage);
            }
            garbage.append(&mut changes);
            let Some(parent) = parent else { return self.newest = None };
            id = parent;
        }
    }
}

impl Version {
    /// Adds the `changes` of a parent that is gone.
    fn inherit(&mut self, mut changes: Changes, garbage: &mut Changes) {
        if changes.len() > 2 * self.changes.len() + ALWAYS_SIFTED {
            self.changes.drain(..).rev().for_each(|own| changes.push_front(own));
            self.changes = changes;
            return;
        }
        for change in changes {
            if change.stamp() < self.since { &mut self.changes } else { &mut *garbage }.push_back(change);
        }
    }
}
