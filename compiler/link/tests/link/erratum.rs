//! The veneers for erratum 843419 of the Cortex-A53.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use object::{Architecture, SectionKind, elf};

use crate::{Input, entry, link, memory};

const NOP: u32 = 0xd503_201f;
/// `adrp x1, value`
const ADRP: u32 = 0x9000_0001;
/// `ldr x2, [sp]`
const OTHER_LOAD: u32 = 0xf940_03e2;
/// `ldr x0, [x1, :lo12:value]`
const LOAD: u32 = 0xf940_0020;
/// `b .+4`
const SKIP: u32 = 0x1400_0001;
/// `mov x8, #93` and `svc #0`, which exit with the status in `x0`.
const EXIT: [u32; 2] = [0xd280_0ba8, 0xd400_0001];

/// A program that exits with 42, whose `adrp` is at an offset in a page, and then the address of its last load.
fn program(offset: usize, between: &[u32]) -> (Vec<u8>, u64) {
    let words = [&vec![NOP; offset / 4][..], &[ADRP], between, &[LOAD], &EXIT].concat();
    let bytes: Vec<_> = words.into_iter().flat_map(u32::to_le_bytes).collect();
    let (mut input, load) = (Input::new(Architecture::Aarch64), (offset + 4 + 4 * between.len()) as u64);
    let start = input.define("_start", SectionKind::Text, &bytes, 4096);
    input.define("value", SectionKind::Data, [7, 42].map(u64::to_le_bytes).as_flattened(), 8);
    input.refer(start, offset as u64, elf::R_AARCH64_ADR_PREL_PG_HI21, "value", 8);
    input.refer(start, load, elf::R_AARCH64_LDST64_ABS_LO12_NC, "value", 8);
    let executable = link(&input, &[]).unwrap();
    let load = entry(&executable) + load;
    (executable, load)
}

/// Where the instruction at an address goes, if it is `b`.
fn branch(executable: &[u8], address: u64) -> Option<u64> {
    let word = u32::from_le_bytes(memory(executable, address));
    (word >> 26 == 5).then(|| address.wrapping_add_signed(((word << 6) as i32 >> 4).into()))
}

#[test]
fn the_last_load_of_a_sequence_runs_in_a_veneer() {
    for (offset, between) in [(0xff8, &[OTHER_LOAD][..]), (0xffc, &[OTHER_LOAD]), (0xffc, &[OTHER_LOAD, NOP])] {
        let (executable, load) = program(offset, between);
        let veneer = branch(&executable, load).expect("the load has moved");
        assert_eq!(u32::from_le_bytes(memory(&executable, veneer)) & 0xffc0_03ff, LOAD);
        assert_eq!(branch(&executable, veneer + 4), Some(load + 4));

        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("erratum");
        fs::write(&path, executable).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o755)).unwrap();
        match Command::new("qemu-aarch64").arg(&path).status() {
            Ok(status) => assert_eq!(status.code(), Some(42)),
            Err(_) => eprintln!("there is no qemu-aarch64, so running the veneer is left out"),
        }
    }
}

#[test]
fn near_misses_stay_as_they_are() {
    for (offset, between) in [
        (0xff4, &[OTHER_LOAD][..]),
        (0x1000, &[OTHER_LOAD]),
        (0xff8, &[NOP]),
        (0xff8, &[OTHER_LOAD, SKIP]),
        (0xff8, &[OTHER_LOAD, NOP, NOP]),
    ] {
        let (executable, load) = program(offset, between);
        assert_eq!(branch(&executable, load), None, "{offset:#x} {between:x?}");
    }
}
