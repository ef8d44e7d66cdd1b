//! The index from characters to bytes of a string that is not all ASCII.
//!
//! A block of 64 characters spans at most 256 bytes, so the index holds each block's offset and one
//! byte for each character: a look-up is two loads and no search. It covers only as much of the
//! string as has been asked for, and appending to the string leaves it true.

use alloc::vec::Vec;
use core::mem::offset_of;

use xppc_abi::layout::positions::{self, BLOCK};

#[derive(Default)]
#[repr(C)]
pub(super) struct Positions {
    /// What compiled code reads, since the layout of a `Vec` is not fixed.
    known: usize,
    first_block: usize,
    first_step: usize,
    blocks: Vec<usize>,
    within_block: Vec<u8>,
}

const _: () = assert!(
    offset_of!(Positions, known) == positions::KNOWN as usize
        && offset_of!(Positions, first_block) == positions::BLOCKS as usize
        && offset_of!(Positions, first_step) == positions::STEPS as usize
);

impl Positions {
    /// The offset of a character, if the index reaches it.
    #[inline(always)]
    pub fn get(&self, character: usize) -> Option<usize> {
        Some(usize::from(*self.within_block.get(character)?) + self.blocks.get(character / BLOCK)?)
    }

    /// Extends the index to a character, and by half at least where the text allows.
    pub fn extend_to(&mut self, character: usize, text: &[u8]) {
        let wanted = (character + 1).max(self.known + self.known / 2).next_multiple_of(BLOCK);
        let mut offset = self.known.checked_sub(1).and_then(|last| self.get(last)).map_or(0, |offset| offset + 1);
        self.within_block.reserve((wanted - self.known).min(text.len() - offset));
        while self.within_block.len() < wanted {
            offset += text[offset..].iter().take_while(|&&byte| !starts_character(byte)).count();
            if offset == text.len() {
                break;
            } else if self.within_block.len().is_multiple_of(BLOCK) {
                self.blocks.push(offset);
            }
            // Every byte's step is written, and kept only if it starts a character: there is no branch.
            let (mut steps, mut count) = ([0; BLOCK], 0);
            let (block, room) = (self.blocks[self.blocks.len() - 1], BLOCK - self.within_block.len() % BLOCK);
            while count < room && offset < text.len() {
                steps[count % BLOCK] = (offset - block) as u8;
                count += usize::from(starts_character(text[offset]));
                offset += 1;
            }
            self.within_block.extend_from_slice(&steps[..count]);
        }
        self.known = self.within_block.len();
        self.first_block = self.blocks.as_ptr().expose_provenance();
        self.first_step = self.within_block.as_ptr().expose_provenance();
    }
}

#[inline(always)]
pub(super) fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}
