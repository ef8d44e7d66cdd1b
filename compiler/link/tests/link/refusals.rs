//! What cannot be linked rightly is an error that says why.

use object::{Architecture, SectionKind, elf};

use crate::{Input, link};

/// A program that is one relocation, against a few bytes of a kind.
fn referring(architecture: Architecture, r_type: u32, kind: SectionKind, addend: i64) -> Input {
    let mut program = Input::new(architecture);
    let start = program.define("_start", SectionKind::Text, &[0; 8], 16);
    program.define("target", kind, &[0; 8], 16);
    program.refer(start, 4, r_type, "target", addend);
    program
}

#[track_caller]
fn expect(program: &Input, runtime: &[&Input], message: &str) {
    let said = link(program, runtime).expect_err(message).to_string();
    assert!(said.contains(message), "{said}");
}

#[test]
fn relocations_that_are_unknown_or_do_not_fit() {
    use Architecture::{Aarch64, X86_64};
    for (architecture, r_type, addend, message) in [
        (X86_64, elf::R_X86_64_TPOFF32, 0, "the relocation at `.part._start`+0x4 is of an unknown type, 23"),
        (X86_64, elf::R_AARCH64_CALL26, 0, "unknown type, 283"),
        (X86_64, elf::R_X86_64_32, 1 << 32, "the relocation at `.part._start`+0x4 cannot hold"),
        (X86_64, elf::R_X86_64_32, -1 << 30, "cannot hold -"),
        (X86_64, elf::R_X86_64_32S, 1 << 31, "cannot hold"),
        (X86_64, elf::R_X86_64_PC32, 1 << 31, "cannot hold"),
        (X86_64, elf::R_X86_64_64, 0, "a relocation lies outside its section"),
        (Aarch64, elf::R_AARCH64_ADR_PREL_PG_HI21, 1 << 32, "cannot hold"),
        (Aarch64, elf::R_AARCH64_LDST64_ABS_LO12_NC, 4, "needs a more aligned address"),
        (Aarch64, elf::R_AARCH64_CALL26, 2, "needs a more aligned address"),
        (Aarch64, elf::R_AARCH64_CALL26, 1 << 27, "a call reaches 128 MB and one here must reach 129 MB"),
        (Aarch64, elf::R_AARCH64_JUMP26, (-1 << 27) - 16, "too much code for aarch64"),
    ] {
        expect(&referring(architecture, r_type, SectionKind::Text, addend), &[], message);
    }
    // The target is 12 bytes after the branch.
    for addend in [(1 << 27) - 16, (-1 << 27) - 12] {
        link(&referring(Aarch64, elf::R_AARCH64_CALL26, SectionKind::Text, addend), &[]).unwrap();
    }
}

#[test]
fn symbols_and_sections_that_cannot_be_placed() {
    let plain = |kind| referring(Architecture::X86_64, elf::R_X86_64_32, kind, 0);
    expect(&plain(SectionKind::Tls), &[], "the section `.part.target` is of an unsupported kind");
    expect(&plain(SectionKind::Data), &[&plain(SectionKind::Data)], "is defined twice");
    expect(&plain(SectionKind::Data), &[&Input::new(Architecture::Aarch64)], "for another processor");
    expect(&Input::new(Architecture::Riscv64), &[], "not relocatable code for x86-64 or aarch64");
    expect(&Input::new(Architecture::X86_64), &[], "nothing defines `_start`");
}

#[test]
fn no_damage_to_an_object_causes_a_panic() {
    let whole = referring(Architecture::Aarch64, elf::R_AARCH64_ADR_GOT_PAGE, SectionKind::Data, 0).0.write().unwrap();
    let mut refusals = 0;
    for position in 0..whole.len() {
        assert!(xppc_link::link(&whole[..position], &[], true).is_err());
        for flipped in [0x01, 0x04, 0x30, 0x80, 0xff] {
            let mut damaged = whole.clone();
            damaged[position] ^= flipped;
            refusals += usize::from(xppc_link::link(&damaged, &[], true).is_err());
        }
    }
    assert!(refusals > whole.len(), "{refusals}");
}
