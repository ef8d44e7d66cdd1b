//! The index from characters to bytes of a string that is not all ASCII.
//!
//! A block of 64 characters spans at most 256 bytes, so the index holds each block's offset and one
//! byte for each character: a look-up is two loads and no search. It covers only as much of the
//! string as has been asked for, and appending to the string leaves it true.

use alloc::vec::Vec;

const BLOCK: usize = 64;

#[derive(Default)]
pub(super) struct Positions {
    blocks: Vec<usize>,
    within_block: Vec<u8>,
}

impl Positions {
    /// The offset of a character, if the index reaches it.
    #[inline(always)]
    pub fn get(&self, character: usize) -> Option<usize> {
        Some(usize::from(*self.within_block.get(character)?) + self.blocks.get(character / BLOCK)?)
    }

    /// Extends the index over the block of a character.
    pub fn extend_to(&mut self, character: usize, text: &[u8]) {
        let wanted = (character + 1).next_multiple_of(BLOCK);
        let known = self.within_block.len();
        let resume = known.checked_sub(1).and_then(|last| self.get(last)).map_or(0, |offset| offset + 1);
        let mut block = self.blocks.last().copied().unwrap_or(0);
        self.within_block.reserve(wanted - known);
        for offset in (resume..text.len()).filter(|&offset| starts_character(text[offset])).take(wanted - known) {
            if self.within_block.len().is_multiple_of(BLOCK) {
                block = offset;
                self.blocks.push(block);
            }
            self.within_block.push((offset - block) as u8);
        }
    }
}

#[inline(always)]
pub(super) fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}
