//! What is kept, what is dropped and what is shared.

use object::{Architecture, SectionFlags, SectionKind, elf};

use crate::{Input, entry, link, memory};

fn count(executable: &[u8], text: &str) -> usize {
    executable.windows(text.len()).filter(|window| *window == text.as_bytes()).count()
}

/// The address that the entry point's section has at an offset.
fn pointer(executable: &[u8], offset: u64) -> u64 {
    u64::from_le_bytes(memory(executable, entry(executable) + offset))
}

#[test]
fn only_what_the_entry_point_reaches_is_kept() {
    let (mut program, mut runtime) = (Input::new(Architecture::X86_64), Input::new(Architecture::X86_64));
    let start = runtime.define("_start", SectionKind::Text, &[0; 8], 16);
    runtime.refer(start, 0, elf::R_X86_64_64, "wanted", 2);
    program.define("wanted", SectionKind::Data, b"--KEPT", 1);
    let idle = runtime.define("idle", SectionKind::Text, b"DROPPED.........", 16);
    runtime.refer(idle, 8, elf::R_X86_64_64, "nowhere", 0);

    let executable = link(&program, &[&runtime]).unwrap();
    assert_eq!(&memory(&executable, pointer(&executable, 0)), b"KEPT");
    assert_eq!(["DROPPED", "idle", "wanted"].map(|text| count(&executable, text)), [0, 0, 1]);
}

#[test]
fn equal_strings_are_kept_once_and_unused_ones_not_at_all() {
    let with_strings = |name, strings: &[u8], offset| {
        let mut input = Input::new(Architecture::X86_64);
        let pool = input.section(".rodata.str1.1", SectionKind::ReadOnlyString, strings, 1);
        input.0.section_mut(pool).flags =
            SectionFlags::Elf { sh_flags: (elf::SHF_ALLOC | elf::SHF_MERGE | elf::SHF_STRINGS).into() };
        let (user, pool) = (input.define(name, SectionKind::Text, &[0; 16], 16), input.0.section_symbol(pool));
        input.relocate(user, 0, elf::R_X86_64_64, pool, offset);
        (input, user)
    };
    let (mut program, start) = with_strings("_start", b"UNUSED\0SHARED\0", 7);
    let (runtime, _) = with_strings("other", b"SHARED\0UNUSED\0", 2);
    program.refer(start, 8, elf::R_X86_64_64, "other", 0);

    let executable = link(&program, &[&runtime]).unwrap();
    assert_eq!((count(&executable, "SHARED"), count(&executable, "UNUSED")), (1, 0));
    assert_eq!(&memory(&executable, pointer(&executable, 0)), b"SHARED\0");
    assert_eq!(u64::from_le_bytes(memory(&executable, pointer(&executable, 8))), pointer(&executable, 0) + 2);
}

#[test]
fn a_strong_definition_beats_a_weak_one_in_either_order() {
    let definer = |text, weak| {
        let mut input = Input::new(Architecture::X86_64);
        input.define("value", SectionKind::ReadOnlyData, text, 1);
        let symbol = input.symbol("value");
        input.0.symbol_mut(symbol).weak = weak;
        input
    };
    let (mut program, weak, strong) =
        (Input::new(Architecture::X86_64), definer(b"weak", true), definer(b"firm", false));
    let start = program.define("_start", SectionKind::Text, &[0; 8], 16);
    program.refer(start, 0, elf::R_X86_64_64, "value", 0);
    for runtime in [[&weak, &strong], [&strong, &weak]] {
        let executable = link(&program, &runtime).unwrap();
        assert_eq!(&memory(&executable, pointer(&executable, 0)), b"firm");
    }
}

#[test]
fn indirect_references_share_a_word_that_holds_the_address() {
    let mut program = Input::new(Architecture::X86_64);
    let start = program.define("_start", SectionKind::Text, &[0; 8], 16);
    program.define("value", SectionKind::Data, b"here", 1);
    program.refer(start, 0, elf::R_X86_64_GOTPCREL, "value", -4);
    program.refer(start, 4, elf::R_X86_64_REX_GOTPCRELX, "value", -4);

    let executable = link(&program, &[]).unwrap();
    let [first, second] = [0, 4].map(|offset| {
        let field = entry(&executable) + offset;
        (field + 4).wrapping_add_signed(i32::from_le_bytes(memory(&executable, field)).into())
    });
    assert_eq!(first, second);
    assert_eq!(&memory(&executable, u64::from_le_bytes(memory(&executable, first))), b"here");
}
