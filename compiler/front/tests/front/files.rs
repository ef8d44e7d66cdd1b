//! Projects, imports and messages, all through the file system that the caller gives.

use std::path::Path;

use xppc_front::{Level, Options, Rejection, Report, check};

use crate::memory::Memory;

fn messages(report: &Report) -> Vec<(Level, &str)> {
    report.diagnostics.iter().map(|diagnostic| (diagnostic.level, diagnostic.message.as_str())).collect()
}

#[test]
fn a_project_is_found_and_each_file_is_loaded_once() {
    let files = Memory::with(&[
        ("game/.xconfig", r#"{"main": "src/start.xpp"}"#),
        ("game/src/start.xpp", "imp \"./board\"\nimp \"../src/board\"\nimp \"dice\"\nprt (dice.roll)\n"),
        ("game/src/board.xpp", "imp \"math\"\n"),
        ("game/pkgs/dice/dice.xpp", ":roll\n    ret 4\n"),
    ]);
    for input in ["game", "game/src/start.xpp"] {
        let report = files.check(input);
        assert_eq!(messages(&report), []);
        let checked = report.outcome.unwrap();
        let own = checked.program.files.iter().filter(|file| !file.built_in).map(|file| file.name.as_str());
        assert_eq!(Vec::from_iter(own), ["start.xpp", "board.xpp", "../pkgs/dice/dice.xpp"]);
        assert_eq!(checked.entry, Path::new("game/src/start.xpp"));
        assert!(checked.inputs.iter().any(|path| path.ends_with("game/.xconfig")), "{:?}", checked.inputs);

        assert_eq!(report.sources.len(), checked.program.files.len());
        for (source, file) in report.sources.iter().zip(&checked.program.files) {
            assert_eq!((&source.text, source.file.is_none()), (&file.text, file.built_in));
        }
    }
}

#[test]
fn suggestions_come_from_the_same_files() {
    let files = Memory::with(&[("main.xpp", "imp \"helpre\"\n"), ("helper.xpp", "")]);
    for (input, rejection, help) in [
        ("main.xpp", Rejection::Errors, "did you mean `helper`?"),
        ("helper", Rejection::NotFound, "did you mean `helper.xpp`?"),
    ] {
        let report = files.check(input);
        assert_eq!(report.diagnostics[0].help.as_deref(), Some(help));
        assert_eq!(report.outcome.err(), Some(rejection));
    }
}

#[test]
fn a_broken_project_differs_from_a_missing_one() {
    let files = Memory::with(&[("empty/notes.txt", ""), ("broken/.xconfig", "{")]);
    assert_eq!(files.check("empty").outcome.err(), Some(Rejection::NotFound));
    assert_eq!(files.check("broken").outcome.err(), Some(Rejection::Errors));
}

#[test]
fn diagnostics_are_in_order_and_point_into_decoded_text() {
    let files =
        Memory::with(&[("main.xpp", &b"imp \"b\"\r\nprt \"\xe9\" (jmp gone)\r\n"[..]), ("b.xpp", b"prt (1 +)\n")]);
    let report = files.check("main.xpp");
    let places = report.diagnostics.iter().map(|diagnostic| {
        let at = diagnostic.location.as_ref().unwrap();
        (diagnostic.level, at.source.path.as_str(), at.source.position(at.span.start))
    });
    let expected =
        [(Level::Error, "b.xpp", (1, 9)), (Level::Warning, "main.xpp", (2, 6)), (Level::Error, "main.xpp", (2, 14))];
    assert_eq!(Vec::from_iter(places), expected);
    assert_eq!(report.sources.len(), 2);
}

#[test]
fn options_decide_what_is_an_error() {
    let python = "class XOperators:\n    def shout(ctx):\n        pass\n";
    let files = Memory::with(&[("main.xpp", "imp \"loud.py\"\nshout 1\njmp \"gone\"\n"), ("loud.py", python)]);
    let with = |options| check(&files, "main.xpp".as_ref(), options);

    let deferring = with(Options { defer_errors: true, ..Options::default() });
    let expected =
        [(Level::Note, "this program needs Python where it runs"), (Level::Warning, "there is no section `gone`")];
    assert_eq!(messages(&deferring), expected);
    assert!(deferring.outcome.is_ok());
    assert!(deferring.references.in_file(0).is_empty());

    assert!(with(Options::default()).outcome.is_err());
    assert!(with(Options { defer_errors: true, no_python: true, ..Options::default() }).outcome.is_err());
}
