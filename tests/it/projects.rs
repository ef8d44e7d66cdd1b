//! Folders as input, and their configuration files.

use crate::sources::{utf16, windows_1252};
use crate::support::Scratch;

#[test]
fn each_configuration_file_names_the_entry() {
    for (name, text) in [
        (".xconfig", r#"{"main": "src/start.xpp"}"#),
        (".xtconfig", r#"{"quiet": false, "main": "src\\start.xpp"}"#),
        ("config.json", r#"{"entrypoint": "src/start.xpp"}"#),
    ] {
        let scratch =
            Scratch::with(&[(name, text), ("src/start.xpp", "prt \"start\"\n"), ("main.xpp", "prt \"main\"\n")]);
        assert_eq!(scratch.output_of("."), "start\n", "{name}");
    }
}

#[test]
fn the_default_entry_is_main() {
    let scratch = Scratch::with(&[("tool/main.xt", "out \"xt\"\n"), ("tool/config.json", "[1, 2]")]);
    assert_eq!(scratch.output_of("tool"), "xt\n");
    scratch.write("tool/main.xpp", "prt \"xpp\"\n");
    scratch.write("tool/.xconfig", r#"{"version": "1.0"}"#);
    assert_eq!(scratch.output_of("tool/"), "xpp\n");
}

#[test]
fn packages_are_found_at_the_top_of_the_project() {
    let scratch = Scratch::with(&[
        ("tool/.xconfig", r#"{"main": "src/start.xpp"}"#),
        ("tool/src/start.xpp", "imp \"dice\"\nprt (dice.sides)\n"),
        ("tool/pkgs/dice/main.xpp", ":sides\n    ret 6\n"),
    ]);
    assert_eq!(scratch.output_of("tool"), "6\n");
    assert_eq!(scratch.output_of("tool/src/start.xpp"), "6\n");
}

#[test]
fn without_a_configuration_the_working_folder_is_the_project() {
    let scratch = Scratch::with(&[("src/start.xpp", "imp \"dice\"\n"), ("pkgs/dice/dice.xpp", "prt \"dice\"\n")]);
    assert_eq!(scratch.output_of("src/start.xpp"), "dice\n");
}

#[test]
fn a_broken_configuration_is_shown_at_its_place() {
    for (text, messages) in [
        ("{\n  \"main\": \"main.xpp\",\n}\n", ["not valid JSON: trailing comma", ".xconfig:3:1"]),
        ("{\"é\": 1 \"main\": 2}", ["not valid JSON", ".xconfig:1:9"]),
        ("{\"main\":", ["not valid JSON", ".xconfig:1:8"]),
        ("{\n\"main\": 5}", ["must be a string", ".xconfig:2:1"]),
        ("[]", ["must hold a JSON object", ".xconfig:1:1"]),
        ("{\"main\": \"gone.xpp\"}", ["`gone.xpp`, but there is no such file", ".xconfig:1:2"]),
    ] {
        Scratch::with(&[(".xconfig", text), ("main.xpp", "prt 1\n")]).compile(".", &[]).expect(1, &messages);
    }
}

#[test]
fn a_packages_broken_configuration_is_shown_with_its_import() {
    let scratch = Scratch::with(&[("main.xpp", "prt 1\nimp \"dice\"\n"), ("pkgs/dice/.xconfig", "{main}")]);
    scratch.compile(".", &[]).expect(1, &["pkgs/dice/.xconfig:1:2", "main.xpp:2", "imported here"]);
}

#[test]
fn configurations_take_the_encodings_of_sources() {
    let text = "{\r\n\"main\": \"é.xpp\"\r\n}";
    let marked = format!("\u{feff}{text}");
    for bytes in [marked.clone().into_bytes(), utf16(&marked, u16::to_le_bytes), windows_1252(text)] {
        let scratch = Scratch::with(&[("é.xpp", "prt 1\n")]);
        scratch.write(".xconfig", bytes);
        assert_eq!(scratch.output_of("."), "1\n");
    }
}
