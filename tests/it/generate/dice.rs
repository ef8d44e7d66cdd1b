//! Random choices, and the literals worth choosing.

/// SplitMix64, written out so that a seed names the same program whatever the dependencies do.
pub struct Dice(u64);

/// Where machine integers, and the integers that a float holds exactly, run out.
const EDGES: [i128; 9] = [1 << 31, 1 << 32, 3_037_000_500, 1 << 53, 1 << 62, (1 << 63) / 3, 1 << 63, 1 << 63, 1 << 64];

const FLOATS: [&str; 16] = [
    "0.0",
    "-0.0",
    "0.5",
    "-0.5",
    "1.0",
    "2.5",
    "-1.5",
    "0.1",
    "3.0",
    "0.001",
    "-7.25",
    "123456.789",
    "9007199254740992.0",
    "9223372036854775808.0",
    "-9223372036854775808.0",
    "10000000000000000.0",
];

/// Lengths lie on both sides of the 15 bytes that a value holds without allocating.
const TEXTS: [&str; 18] = [
    "",
    "a",
    "b",
    "e",
    "ab",
    "é",
    "語",
    "🙂",
    "12",
    "-7",
    "2.5",
    "Hello",
    "Straße",
    "fourteen bytes",
    "fifteen letters",
    "sixteen letters.",
    "ααββγγδδ",
    "the quick brown fox, déjà vu",
];

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }

    /// Both ends are included.
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn pick_any<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| self.pick(items))
    }

    pub fn small(&mut self) -> i128 {
        self.below(14) as i128 - 4
    }

    pub fn integer(&mut self) -> i128 {
        match self.below(10) {
            0..=5 => self.small(),
            6 | 7 => self.below(100_000) as i128 - 20_000,
            _ => self.pick(&EDGES) * self.pick(&[1, 1, -1]) + self.below(9) as i128 - 5,
        }
    }

    /// Never zero.
    pub fn divisor(&mut self) -> i128 {
        match self.below(10) {
            0..=4 => self.pick(&[1, 2, 2, 3, 4, 7, 8, 10]),
            5 | 6 => self.pick(&[26, 256, 1000, 65_537, 1_000_000_007, 2_147_483_647]),
            7 | 8 => self.pick(&[-1, -1, -2, -3, -8, -1000]),
            _ => self.pick(&EDGES) * self.pick(&[1, 1, -1]) - self.below(2) as i128,
        }
    }

    pub fn float(&mut self) -> &'static str {
        self.pick(&FLOATS)
    }

    /// Without its quotes.
    pub fn text(&mut self) -> &'static str {
        self.pick(&TEXTS)
    }
}
