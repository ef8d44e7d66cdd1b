//! Sets of small numbers, for the analyses that follow many variables at once.

const WORD: usize = u64::BITS as usize;

#[derive(Clone, PartialEq, Eq)]
pub struct Bits(Vec<u64>);

impl Bits {
    /// An empty set, with room for the numbers below `count`.
    pub fn new(count: usize) -> Self {
        Self(vec![0; count.div_ceil(WORD)])
    }

    pub fn get(&self, bit: usize) -> bool {
        self.0[bit / WORD] & (1 << (bit % WORD)) != 0
    }

    pub fn set(&mut self, bit: usize, is_in: bool) {
        let word = &mut self.0[bit / WORD];
        *word = (*word & !(1 << (bit % WORD))) | (u64::from(is_in) << (bit % WORD));
    }

    pub fn fill(&mut self) {
        self.0.fill(u64::MAX);
    }

    /// Adds another set's members, and says whether any was new.
    pub fn add(&mut self, other: &Self) -> bool {
        let mut new = 0;
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            new |= other & !*word;
            *word |= other;
        }
        new != 0
    }
}
