//! What the executables look like, for every target that this build carries.

use crate::support::{Scratch, finish, repository};

const TARGETS: [(&str, u64, u64); 2] = [("x86_64", 62, 4096), ("aarch64", 183, 65536)];

const LOAD: u64 = 1;
const DYNAMIC: u64 = 2;
const INTERPRETER: u64 = 3;
const STACK: u64 = 0x6474_e551;
const EXECUTABLE: u64 = 1;
const WRITABLE: u64 = 2;

/// An ELF program header.
struct Segment {
    kind: u64,
    flags: u64,
    alignment: u64,
}

fn field(elf: &[u8], offset: u64, size: usize) -> u64 {
    elf[offset as usize..][..size].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn segments(elf: &[u8]) -> Vec<Segment> {
    let (table, size, count) = (field(elf, 32, 8), field(elf, 54, 2), field(elf, 56, 2));
    let segment =
        |at| Segment { kind: field(elf, at, 4), flags: field(elf, at + 4, 4), alignment: field(elf, at + 48, 8) };
    (0..count).map(|index| segment(table + index * size)).collect()
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

fn hello() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("hello.xpp", std::fs::read(repository("examples/hello.xpp")).unwrap());
    scratch
}

#[test]
fn each_target_is_static_small_and_hardened_or_else_explained() {
    let scratch = hello();
    let version = scratch.xppc(&["--version"]).expect(0, &[]).stdout;
    assert!(version.contains(std::env::consts::ARCH));
    for (target, machine, page_size) in TARGETS {
        let built = scratch.xppc(&["hello.xpp", "--target", target]);
        if !version.contains(&format!("{target}-unknown-linux-gnu")) {
            built.expect(2, &["has no runtime for", "scripts/cross-toolchain"]);
            continue;
        }
        built.expect(0, &[]);
        let elf = scratch.read("hello");
        assert_eq!(field(&elf, 18, 2), machine);
        assert!(elf.len() <= 48 << 10, "{target}: {} bytes", elf.len());

        let segments = segments(&elf);
        assert!(segments.iter().any(|segment| segment.kind == STACK && segment.flags & EXECUTABLE == 0));
        for segment in segments {
            assert!(segment.kind != DYNAMIC && segment.kind != INTERPRETER);
            assert_ne!(segment.flags & (WRITABLE | EXECUTABLE), WRITABLE | EXECUTABLE);
            assert!(segment.kind != LOAD || segment.alignment >= page_size);
        }
    }
}

#[test]
fn a_small_program_links_little_and_no_cycle_collector() {
    let source = "read ?n\nint n\nvar sum 0\nvar i 0\nwhl (i < n) {\n    var sum += (i * i)\n    inc i\n}\nprt sum\n";
    let scratch = Scratch::with(&[("main.xpp", source)]);
    scratch.xppc(&["main.xpp"]).expect(0, &[]);
    assert!(scratch.read("main").len() <= 180_000, "{} bytes", scratch.read("main").len());
    assert!(!contains(&scratch.read("main"), ".eh_frame"));
    scratch.xppc(&["main.xpp", "-g"]).expect(0, &[]);
    assert_eq!([".eh_frame", "6cycles5track"].map(|name| contains(&scratch.read("main"), name)), [true, false]);
}

#[test]
fn compiling_needs_no_environment_and_no_temporary_folder() {
    let scratch = hello();
    finish(scratch.xppc_command().arg("hello.xpp").env_clear().env("TMPDIR", scratch.path("absent")), b"")
        .expect(0, &[]);
    assert_eq!(finish(scratch.command(scratch.path("hello")).env_clear(), b"").stdout, "Hello, world!\n");
}

#[test]
fn the_same_source_gives_the_same_bytes_from_anywhere() {
    let [first, second] = ["one", "deeper/two"].map(|folder| {
        let scratch = Scratch::new();
        scratch.write(format!("{folder}/main.xpp"), "imp \"./lib/half\"\nimp \"math\"\nprt (math.sqrt (half.of 8))\n");
        scratch.write(format!("{folder}/lib/half.xpp"), ":of n\n    ret (n / 2)\n");
        scratch.compile(&format!("{folder}/main.xpp"), &[]).expect(0, &[]);
        scratch.read("app")
    });
    assert!(first == second);
}

#[test]
fn executables_do_not_name_the_folder_that_xppc_was_built_in() {
    let scratch = Scratch::compiled("read \"\" ?statement\nrep 1 statement\n");
    for folder in [env!("CARGO_MANIFEST_DIR"), "/registry/", "/embedded/"] {
        assert!(!contains(&scratch.read("app"), folder), "{folder}");
    }
}

#[test]
fn symbols_are_kept_only_on_request() {
    let scratch = hello();
    for (flags, kept) in [(&[][..], false), (&["-g"], true)] {
        scratch.compile("hello.xpp", flags).expect(0, &[]);
        assert_eq!(contains(&scratch.read("app"), ".symtab"), kept);
    }
}

#[test]
fn symbols_name_the_sections_for_profilers() {
    let scratch =
        Scratch::with(&[("main.xpp", "prt (jmp depth 9)\n:depth n\n    ret (n and 1 + (jmp depth (n - 1)))\n")]);
    scratch.compile("main.xpp", &["-g"]).expect(0, &[]);
    for symbol in ["depth.typed", "depth.generic", "xpp_print"] {
        assert!(contains(&scratch.read("app"), symbol), "{symbol}");
    }
}

#[test]
fn native_means_this_machine() {
    let scratch = hello();
    assert_eq!(scratch.xppc(&["run", "hello.xpp", "--cpu", "native"]).stdout, "Hello, world!\n");
    let other = if cfg!(target_arch = "x86_64") { "arm64" } else { "x86_64" };
    scratch.xppc(&["hello.xpp", "--cpu", "native", "--target", other]).expect(2, &["this machine's processor"]);
    scratch.xppc(&["run", "hello.xpp", "--target", other]).expect(2, &["cannot run a program for"]);
}
