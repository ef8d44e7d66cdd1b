//! Source files as editors save them.

use crate::support::Scratch;

const PROGRAM: &str = ":: déjà vu\nvar price \"5 €\"\nif (1 < 2) {\n    jmp show price\n}\n\n:show text\n    prt \"café\" text\n    ret\n";

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

pub fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into_owned()
}

fn compile(source: impl AsRef<[u8]>) -> (Scratch, crate::support::Outcome) {
    let scratch = Scratch::new();
    scratch.write("main.xpp", source);
    let outcome = scratch.compile("main.xpp", &[]);
    (scratch, outcome)
}

#[test]
fn every_way_of_saving_gives_the_same_program() {
    let (marked, windows) = (format!("\u{feff}{PROGRAM}"), PROGRAM.replace('\n', "\r\n"));
    for (way, bytes) in [
        ("plain", PROGRAM.into()),
        ("byte-order mark", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE without a mark", utf16(&windows, u16::to_le_bytes)),
        ("UTF-16BE without a mark", utf16(PROGRAM, u16::to_be_bytes)),
        ("CRLF", windows.clone().into()),
        ("CR", PROGRAM.replace('\n', "\r").into()),
        ("tabs", PROGRAM.replace("    ", "\t").replace("var ", "var\t").into()),
        ("trailing spaces", PROGRAM.replace('\n', " \t\n").into()),
        ("no final newline", PROGRAM.trim_end().into()),
        ("#! line", format!("#!/usr/bin/env -S xppc run --\n{PROGRAM}").into()),
    ] {
        let (scratch, built) = compile(bytes);
        assert_eq!(built.stderr, "", "{way}");
        assert_eq!(scratch.output_of("main.xpp"), "café 5 €\n", "{way}");
    }
}

#[test]
fn windows_1252_is_read_with_a_warning() {
    let (scratch, built) = compile(windows_1252(PROGRAM));
    built.expect(0, &["warning", "Windows-1252", "main.xpp:1:5"]);
    assert_eq!(scratch.output_of("main.xpp"), "café 5 €\n");
}

#[test]
fn line_numbers_survive_line_endings_and_a_first_line() {
    compile("#!/bin/xppc\r\nprt 1\rjmp nowhere\r\n").1.expect(1, &["main.xpp:3:5"]);
}

#[test]
fn unmarked_utf16_need_not_be_mostly_latin() {
    let source = format!(":: {}\nprt (load \"greeting\")\n", "挨拶を読んで表示する".repeat(9));
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let (scratch, _) = compile(utf16(&source, to_bytes));
        scratch.write("greeting", utf16("Привет, мир!", to_bytes));
        assert_eq!(scratch.output_of("main.xpp"), "Привет, мир!\n");
    }
}

#[test]
fn damaged_text_is_refused_at_its_place() {
    compile(b"prt \"d\xc3\xa9j\xc3\xa0\"\nprt \"caf\xe9\"\n").1.expect(1, &["UTF-8", "main.xpp:2:9"]);
    compile(b"\xff\xfep\0r\0t\0 \0\x00\xd8\n\0").1.expect(1, &["UTF-16LE", "main.xpp:1:5"]);
    compile(b"\xff\xfe\0\0p\0\0\0").1.expect(1, &["UTF-32"]);
}

#[test]
fn a_binary_file_gets_one_plain_message() {
    let (scratch, _) = compile("prt 1\n");
    for bytes in [scratch.read("app"), b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR".into(), (1..=255).collect()] {
        assert_eq!(compile(bytes).1.expect(1, &[]).stderr, "error: `main.xpp` is a binary file, not text\n");
    }
}

#[test]
fn an_empty_file_is_a_program() {
    assert_eq!(compile("").0.output_of("main.xpp"), "");
}

#[test]
fn a_word_processors_changes_are_named() {
    for (source, cause) in [
        ("prt “hello”\n", "curly"),
        ("prt\u{a0}1\n", "non-breaking"),
        ("PRT 1\n", "lower"),
        ("prt \u{200b}1\n", "invisible"),
        ("prt\u{feff} 1\n", "invisible"),
    ] {
        compile(source).1.expect(1, &["main.xpp:1", cause]);
    }
}
