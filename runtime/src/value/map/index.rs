//! A map's hash table, which gives the numbers of its entries.
//!
//! A slot is 32 bits: one more than an entry's number in the low bits, and bits of the key's hash in those that the number
//! does not need, so a search rarely looks at a wrong entry. Four slots are a bucket, which is searched with no branch.
//! A key whose bucket is full goes in a later one.
//!
//! Invariants: at most half as many entries have been numbered as there are slots, and the last slot of a bucket that
//! has ever been full is not [`VACANT`].

use alloc::vec::Vec;

use crate::Result;

const VACANT: u32 = 0;
/// A last slot whose entry has been removed. No entry has this number.
const REMOVED: u32 = u32::MAX;
const WIDTH: usize = 4;
pub const FEWEST_SLOTS: usize = 2 * WIDTH;

pub enum Glance {
    Absent,
    /// The number of an entry whose key has much the same hash.
    Likely(usize),
    /// The bucket has been full, so the key may be in a later one.
    Unknown,
}

/// The buckets are a power of two in number, or none.
#[derive(Default)]
pub struct Index(Vec<[u32; WIDTH]>);

impl Index {
    #[inline(always)]
    pub fn slot_count(&self) -> usize {
        WIDTH * self.0.len()
    }

    /// The first bucket to look in, and the bits of the hash that a slot has.
    #[inline(always)]
    fn split(&self, hash: u32) -> (usize, u32) {
        let mask = self.slot_count().wrapping_sub(1);
        ((hash as usize & mask) / WIDTH, hash & !(mask as u32))
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        (bucket + 1) & (self.0.len() - 1)
    }

    /// What the first bucket tells of a key with this hash, among so many entries.
    #[inline(always)]
    pub fn glance(&self, hash: u32, entries: usize) -> Glance {
        let (bucket, bits) = self.split(hash);
        let Some(slots) = self.0.get(bucket) else { return Glance::Absent };
        // A slot with other bits gives too large a number. In 32 bits this would be slow vector code.
        let [a, b, c, d] = slots.map(|slot| ((slot ^ bits) as usize).wrapping_sub(1));
        match a.min(b).min(c.min(d)) {
            number if number < entries => Glance::Likely(number),
            _ if slots[WIDTH - 1] == VACANT => Glance::Absent,
            _ => Glance::Unknown,
        }
    }

    /// The first number that `is_wanted`, of all that may be that of a key with this hash. Some are too large for any.
    pub fn find(&self, hash: u32, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut bucket, bits) = self.split(hash);
        loop {
            let slots = self.0.get(bucket)?;
            let found =
                slots.iter().map(|slot| (slot ^ bits).wrapping_sub(1) as usize).find(|&number| is_wanted(number));
            if found.is_some() || slots[WIDTH - 1] == VACANT {
                return found;
            }
            bucket = self.after(bucket);
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u32, number: usize) {
        let (mut bucket, bits) = self.split(hash);
        loop {
            let slots = &mut self.0[bucket];
            let [a, b, c] = [0, 1, 2].map(|place| usize::from(slots[place] != VACANT));
            let place = (a + (a & b) + (a & b & c)) % WIDTH;
            if matches!(slots[place], VACANT | REMOVED) {
                slots[place] = bits | (number as u32 + 1);
                return;
            }
            bucket = self.after(bucket);
        }
    }

    /// Removes a number that was inserted with this hash.
    #[inline(always)]
    pub fn remove(&mut self, hash: u32, number: usize) {
        let (mut bucket, bits) = self.split(hash);
        loop {
            let slots = &mut self.0[bucket];
            let matches = slots.map(|slot| slot == bits | (number as u32 + 1));
            if matches != [false; WIDTH] {
                let emptied = [VACANT, VACANT, VACANT, REMOVED];
                *slots = core::array::from_fn(|place| if matches[place] { emptied[place] } else { slots[place] });
                return;
            }
            bucket = self.after(bucket);
        }
    }

    /// Empties the table and gives it so many slots. A failure changes nothing.
    pub fn reset(&mut self, slots: usize) -> Result<()> {
        // Growing the old buckets spares the memory of a second table.
        self.0.try_reserve_exact((slots / WIDTH).saturating_sub(self.0.len()))?;
        self.0.clear();
        self.0.resize(slots / WIDTH, [VACANT; WIDTH]);
        self.0.shrink_to_fit();
        Ok(())
    }
}
