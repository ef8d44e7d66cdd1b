//! The relocations that the linker knows, and how each puts an address into code or data. The numbers and the
//! formulas are those of the System V ABI for x86-64, and of Arm's ELF for AArch64.

use object::elf;

use crate::error::{Error, shown};
use crate::input::{ENDIAN, Machine, Rela};

/// What a field holds. "Relative" is from the field's own address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    Absolute64,
    /// An address that is zero-extended from 32 bits.
    Unsigned32,
    /// One that is sign-extended.
    Signed32,
    Relative64,
    Relative32,
    /// aarch64's `b` and `bl`: a relative count of instructions, in 26 bits.
    Branch,
    /// `adrp`: a relative count of 4 KB pages, in 21 bits.
    Page,
    /// The offset within such a page, for an `add`, a load or a store that shifts it left by so many bits.
    PageOffset(u32),
}

/// How far a [`FieldKind::Branch`] reaches in either direction, in bytes.
const BRANCH_REACH: u64 = 1 << 27;

/// A relocation's kind, and whether it means the word that holds the symbol's address instead of the symbol.
pub fn read(machine: Machine, relocation: &Rela, section: &[u8]) -> Result<(FieldKind, bool), Error> {
    use Machine::{Aarch64, X86_64};
    let number = relocation.r_type(ENDIAN, false);
    let kind = match (machine, number) {
        (X86_64, elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX) => {
            return Ok((FieldKind::Relative32, true));
        }
        (Aarch64, elf::R_AARCH64_ADR_GOT_PAGE) => return Ok((FieldKind::Page, true)),
        (Aarch64, elf::R_AARCH64_LD64_GOT_LO12_NC) => return Ok((FieldKind::PageOffset(3), true)),
        (X86_64, elf::R_X86_64_64) | (Aarch64, elf::R_AARCH64_ABS64) => FieldKind::Absolute64,
        (X86_64, elf::R_X86_64_32) | (Aarch64, elf::R_AARCH64_ABS32) => FieldKind::Unsigned32,
        (X86_64, elf::R_X86_64_32S) => FieldKind::Signed32,
        (X86_64, elf::R_X86_64_PC64) | (Aarch64, elf::R_AARCH64_PREL64) => FieldKind::Relative64,
        (X86_64, elf::R_X86_64_PC32 | elf::R_X86_64_PLT32) | (Aarch64, elf::R_AARCH64_PREL32) => FieldKind::Relative32,
        (Aarch64, elf::R_AARCH64_CALL26 | elf::R_AARCH64_JUMP26) => FieldKind::Branch,
        (Aarch64, elf::R_AARCH64_ADR_PREL_PG_HI21) => FieldKind::Page,
        (Aarch64, elf::R_AARCH64_ADD_ABS_LO12_NC | elf::R_AARCH64_LDST8_ABS_LO12_NC) => FieldKind::PageOffset(0),
        (Aarch64, elf::R_AARCH64_LDST16_ABS_LO12_NC) => FieldKind::PageOffset(1),
        (Aarch64, elf::R_AARCH64_LDST32_ABS_LO12_NC) => FieldKind::PageOffset(2),
        (Aarch64, elf::R_AARCH64_LDST64_ABS_LO12_NC) => FieldKind::PageOffset(3),
        (Aarch64, elf::R_AARCH64_LDST128_ABS_LO12_NC) => FieldKind::PageOffset(4),
        _ => {
            let offset = relocation.r_offset.get(ENDIAN);
            return Err(Error::UnknownRelocation { section: shown(section), offset, number });
        }
    };
    Ok((kind, false))
}

/// The bytes of an atom in the image.
pub struct Site<'s> {
    pub section: &'s [u8],
    pub bytes: &'s mut [u8],
    pub address: u64,
}

fn fits(value: i64, bits: u32) -> bool {
    (-1 << (bits - 1)..1 << (bits - 1)).contains(&value)
}

impl Site<'_> {
    /// Makes the field at an offset refer to an address.
    pub fn apply(&mut self, offset: u64, kind: FieldKind, target: i64) -> Result<(), Error> {
        let own = self.address.wrapping_add(offset) as i64;
        let value = match kind {
            FieldKind::Relative64 | FieldKind::Relative32 | FieldKind::Branch => target.wrapping_sub(own),
            FieldKind::Page => (target >> 12) - (own >> 12),
            _ => target,
        };
        let (in_range, scale) = match kind {
            FieldKind::Absolute64 | FieldKind::Relative64 => {
                *self.field(offset)? = value.to_le_bytes();
                return Ok(());
            }
            FieldKind::Unsigned32 => (u32::try_from(value).is_ok(), 0),
            FieldKind::Signed32 | FieldKind::Relative32 => (fits(value, 32), 0),
            FieldKind::Branch => (fits(value, BRANCH_REACH.ilog2() + 1), 2),
            FieldKind::Page => (fits(value, 21), 0),
            FieldKind::PageOffset(scale) => (true, scale),
        };
        if !in_range && kind == FieldKind::Branch {
            return Err(Error::TooMuchCode { distance: value.unsigned_abs(), reach: BRANCH_REACH });
        } else if !in_range {
            return Err(Error::OutOfRange { section: shown(self.section), offset, value });
        } else if value.trailing_zeros() < scale {
            return Err(Error::Misaligned { section: shown(self.section), offset, value: target });
        }
        let low = value as u32;
        let (mask, bits) = match kind {
            FieldKind::Branch => (0x03ff_ffff, low >> 2),
            FieldKind::Page => (0x60ff_ffe0, (low & 3) << 29 | (low >> 2 & 0x7_ffff) << 5),
            FieldKind::PageOffset(_) => (0x003f_fc00, (low & 0xfff) >> scale << 10),
            _ => (u32::MAX, low),
        };
        let field = self.field(offset)?;
        *field = (u32::from_le_bytes(*field) & !mask | bits & mask).to_le_bytes();
        Ok(())
    }

    fn field<const SIZE: usize>(&mut self, offset: u64) -> Result<&mut [u8; SIZE], Error> {
        let field = self.bytes.get_mut(offset as usize..).and_then(<[u8]>::first_chunk_mut);
        field.ok_or_else(|| Error::malformed("a relocation lies outside its section"))
    }
}
