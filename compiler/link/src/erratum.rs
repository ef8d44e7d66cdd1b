//! Works round erratum 843419 of the Cortex-A53, the core of the Raspberry Pi 3 and Zero 2.
//!
//! That core can use a wrong address in the last instruction of this sequence:
//!
//! ```text
//! adrp xN, page         in one of the last two words of a 4 KB page
//! a load or a store
//! perhaps one more instruction, which is no branch
//! a load or a store at [xN, #unsigned offset]
//! ```
//!
//! The last instruction is moved to a *veneer* after all the code, with a branch there and a branch back. That is
//! harmless anywhere, so the tests here are a little wider than Arm's. Cranelift puts constants among its code
//! without marking them, so a sequence starts only at a relocation, and stops where the flow of control does.

use crate::atom::{Atom, Class, Fixup, Place};
use crate::layout::Layout;
use crate::relocation::FieldKind;

/// `b`, before its target is filled in.
const BRANCH: [u8; 4] = 0x1400_0000_u32.to_le_bytes();

fn is_load_or_store(instruction: u32) -> bool {
    instruction & 0x0a00_0000 == 0x0800_0000
}

/// Whether it is a load or a store at an unsigned offset from a register.
fn reaches_from(instruction: u32, register: u32) -> bool {
    instruction & 0x3b00_0000 == 0x3900_0000 && instruction >> 5 & 31 == register
}

/// Whether what follows may be data: it is `b`, `br`, `ret`, `udf` or `brk`.
fn ends_flow(instruction: u32) -> bool {
    [(0xfc00_0000, 0x1400_0000), (0xffbf_fc1f, 0xd61f_0000), (0xffff_0000, 0), (0xffe0_001f, 0xd420_0000)]
        .iter()
        .any(|&(mask, pattern)| instruction & mask == pattern)
}

/// The offset of the instruction to move, if a sequence starts with the `adrp` at an offset.
fn endangered(code: &[u8], adrp: u64) -> Option<u64> {
    let word = |nth: u64| Some(u32::from_le_bytes(*code.get(adrp.checked_add(4 * nth)? as usize..)?.first_chunk()?));
    let (register, second, third) = (word(0)? & 31, word(1)?, word(2)?);
    if !is_load_or_store(second) || ends_flow(third) {
        return None;
    }
    (2..4).find(|&nth| word(nth).is_some_and(|last| reaches_from(last, register))).map(|nth| adrp + 4 * nth)
}

/// Breaks up each sequence, and says whether there were any. The veneers are an atom of the linker's own, so no
/// other code moves when the atoms are laid out again.
pub fn add_veneers(atoms: &mut Vec<Atom>, layout: &Layout) -> bool {
    let (veneers, mut bytes, mut fixups) = (atoms.len(), Vec::new(), Vec::new());
    for (number, atom) in atoms.iter_mut().enumerate().filter(|(_, atom)| atom.class == Class::Code) {
        let ends_page = |offset: &u64| layout.addresses[number].wrapping_add(*offset) & 0xfff >= 0xff8;
        let pages = atom.fixups.iter().filter(|fixup| fixup.kind == FieldKind::Page).map(|fixup| fixup.offset);
        for adrp in pages.filter(ends_page).collect::<Vec<_>>() {
            let Some(offset) = endangered(&atom.bytes, adrp) else { continue };
            let (start, instruction) = (bytes.len() as u64, &mut atom.bytes.to_mut()[offset as usize..][..4]);
            bytes.extend_from_slice(instruction);
            bytes.extend(BRANCH);
            instruction.copy_from_slice(&BRANCH);

            let branch = |offset, atom, to: u64| Fixup {
                offset,
                kind: FieldKind::Branch,
                target: Place { atom, offset: to as i64 },
            };
            let moved = atom.fixups.extract_if(.., |fixup| fixup.offset == offset);
            fixups.extend(moved.map(|fixup| Fixup { offset: start, ..fixup }));
            fixups.push(branch(start + 4, number, offset + 4));
            atom.fixups.push(branch(offset, veneers, start));
        }
    }
    let found = !bytes.is_empty();
    atoms.extend(found.then(|| Atom::new(Class::Code, "veneers", bytes, 4, fixups)));
    found
}
