//! Finds the position of an item in a vector from its hash, by linear probing. It knows nothing of the items, so
//! one copy of it serves every set and map. Its loops are plain, since the macro runs them unoptimised.

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    position: u32,
}

const EMPTY: u32 = u32::MAX;
const FEWEST_SLOTS: usize = 8;

/// The slots are a power of two in number, or none, and at most half are taken.
#[derive(Clone, Default)]
pub struct Table(Box<[Slot]>);

impl Table {
    /// Where the search for a `hash` starts. Multiplying spreads hashes that differ in any bits.
    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((hash.wrapping_mul(0x9e37_79b9) as u64 * self.0.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, at: usize) -> usize {
        (at + 1) & (self.0.len() - 1)
    }

    /// The slot of the item that `is_wanted`, or else the empty one where the search ends. There must be slots.
    #[inline]
    fn search(&self, hash: u32, is_wanted: &dyn Fn(usize) -> bool) -> usize {
        let mut at = self.home(hash);
        loop {
            let slot = self.0[at];
            if slot.position == EMPTY || slot.hash == hash && is_wanted(slot.position as usize) {
                return at;
            }
            at = self.after(at);
        }
    }

    #[inline]
    pub fn find(&self, hash: u32, is_wanted: &dyn Fn(usize) -> bool) -> Option<usize> {
        if self.0.is_empty() {
            return None;
        }
        match self.0[self.search(hash, is_wanted)].position {
            EMPTY => None,
            position => Some(position as usize),
        }
    }

    /// For the item that follows all the others.
    pub fn push(&mut self, hash: u32, position: usize) {
        if 2 * position >= self.0.len() {
            let slots = vec![Slot { hash: 0, position: EMPTY }; FEWEST_SLOTS.max(2 * self.0.len())];
            for &slot in &std::mem::replace(&mut self.0, slots.into()) {
                if slot.position != EMPTY {
                    self.0[self.search(slot.hash, &|_| false)] = slot;
                }
            }
        }
        self.0[self.search(hash, &|_| false)] = Slot { hash, position: position as u32 };
    }

    pub fn renumber(&mut self, hash: u32, old: usize, new: usize) {
        self.0[self.search(hash, &|position| position == old)].position = new as u32;
    }

    pub fn remove(&mut self, hash: u32, position: usize) {
        let (mut gap, mask) = (self.search(hash, &|own| own == position), self.0.len() - 1);
        let mut at = self.after(gap);
        while self.0[at].position != EMPTY {
            // An item moves back if its search would otherwise end at the gap.
            if at.wrapping_sub(self.home(self.0[at].hash)) & mask >= at.wrapping_sub(gap) & mask {
                (self.0[gap], gap) = (self.0[at], at);
            }
            at = self.after(at);
        }
        self.0[gap].position = EMPTY;
    }
}
