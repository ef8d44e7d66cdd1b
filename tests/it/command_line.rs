//! The commands, their options and statuses, and the care taken over output files.

use std::fs;
use std::os::unix::fs::symlink;

use crate::support::{Scratch, finish};

fn hello() -> Scratch {
    Scratch::with(&[("hello.xpp", "prt \"Hello\"\n")])
}

#[test]
fn the_output_is_named_after_the_source() {
    let scratch = Scratch::with(&[("my src/café v1.2.xpp", "prt 6\n")]);
    scratch.xppc(&["my src/café v1.2.xpp"]).expect(0, &[]);
    assert_eq!(finish(&mut scratch.command(scratch.path("café v1.2")), b"").stdout, "6\n");
}

#[test]
fn run_passes_on_arguments_input_and_status() {
    let scratch = Scratch::with(&[("echo.xpp", "imp \"sys\"\nread \"\" ?line\nprt line (sys.args)\nexit 7\n")]);
    let ran = finish(scratch.xppc_command().args(["run", "echo.xpp", "-O0", "--", "-x", "two words"]), b"typed\n");
    assert_eq!(ran.expect(7, &[]).stdout, "typed ['-x', 'two words']\n");
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn check_reports_but_writes_nothing() {
    let scratch = hello();
    scratch.write("bad.xpp", "prt 1\njmp nowhere\n");
    assert_eq!(scratch.xppc(&["check", "hello.xpp"]).expect(0, &[]).stderr, "");
    scratch.xppc(&["check", "bad.xpp"]).expect(1, &["bad.xpp:2:5"]);
    assert!(!scratch.path("hello").exists());
}

#[test]
fn emit_prints_text_and_writes_objects() {
    let scratch = hello();
    for stage in ["ir", "clif", "asm"] {
        let printed = scratch.xppc(&["hello.xpp", "--emit", stage]).expect(0, &[]).stdout;
        scratch.xppc(&["hello.xpp", "--emit", stage, "-o", "listing"]).expect(0, &[]);
        assert!(printed.lines().count() > 2, "{stage}: {printed}");
        assert_eq!(scratch.read("listing"), printed.as_bytes());
    }
    scratch.xppc(&["hello.xpp", "--emit", "obj"]).expect(0, &[]);
    assert!(scratch.read("hello.o").starts_with(b"\x7fELF"));
    assert!(!scratch.path("hello").exists());
}

#[test]
fn explain_compiles_only_when_given_an_output() {
    let scratch = hello();
    assert!(
        scratch.xppc(&["--explain", "hello.xpp"]).expect(0, &[]).stdout.contains("nothing in this program's loops")
    );
    assert!(!scratch.path("hello").exists());
    scratch.xppc(&["--explain", "hello.xpp", "-o", "app"]).expect(0, &[]);
    assert!(scratch.path("app").exists());
}

#[test]
fn dialect_overrides_the_evidence() {
    let scratch = Scratch::with(&[("half.xt", "div 6 3 n\nout n\n")]);
    assert_eq!(scratch.xppc(&["run", "half.xt"]).stdout, "2\n");
    assert_eq!(scratch.xppc(&["run", "half.xt", "--dialect", "classic"]).stdout, "2.0\n");
}

#[test]
fn deferred_errors_wait_until_they_are_reached() {
    for wrong in ["jmp nowhere", "jmp pair 1", "prnt 1", "imp \"absent\""] {
        let scratch = Scratch::with(&[("late.xpp", &format!("prt \"first\"\n{wrong}\n:pair a b\n    ret (a + b)\n"))]);
        scratch.xppc(&["run", "late.xpp"]).expect(1, &["error", "late.xpp:2"]);
        let ran = scratch.xppc(&["run", "late.xpp", "--defer-errors"]).expect(1, &["warning", "late.xpp:2"]);
        assert_eq!(ran.stdout, "first\n");
    }
}

#[test]
fn a_wrong_call_has_status_2() {
    let scratch = hello();
    scratch.write("empty/notes.txt", "");
    for (arguments, message) in [
        (&[][..], "Usage"),
        (&["hello.xpp", "--fast"], "--fast"),
        (&["-o", "app", "run", "hello.xpp"], "cannot come before a command"),
        (&["absent.xpp"], "cannot read `absent.xpp`: no such file or directory"),
        (&["hello"], "did you mean `hello.xpp`?"),
        (&["empty"], "`empty` is a folder with no `main.xpp` or `main.xt`"),
        (&["hello.xpp", "-o", "empty"], "cannot write `empty`: it is a folder"),
        (&["hello.xpp", "-o", "absent/app"], "cannot write `absent/app`: no such file or directory\n"),
        (&["hello.xpp", "-o", "hello.xpp/app"], "cannot write `hello.xpp/app`: not a directory\n"),
        (&["hello.xpp", "--target", "x86_64-pc-windows-msvc"], "only for 64-bit Linux"),
        (&["hello.xpp", "--target", "aarch64-apple-darwin"], "only for 64-bit Linux"),
        (&["hello.xpp", "--target", "riscv64gc-unknown-linux-gnu"], "use `x86_64` or `aarch64`"),
        (&["hello.xpp", "--target", "toaster"], "no such target"),
    ] {
        scratch.xppc(arguments).expect(2, &[message]);
    }
}

#[test]
fn the_output_never_overwrites_a_source() {
    let files = [
        ("main.xpp", "imp \"./lib\"\nprt 1\n"),
        ("lib.xpp", "prt 2\n"),
        ("unrelated.xt", "out 3\n"),
        ("script", "prt 4\n"),
        (".xconfig", "{}"),
    ];
    let scratch = Scratch::with(&files);
    symlink("lib.xpp", scratch.path("soft")).unwrap();
    fs::hard_link(scratch.path("lib.xpp"), scratch.path("hard")).unwrap();
    for output in ["main.xpp", "./lib.xpp", "unrelated.xt", ".xconfig", "soft", "hard"] {
        scratch.xppc(&["main.xpp", "-o", output]).expect(2, &["would overwrite a source file"]);
    }
    scratch.xppc(&["script"]).expect(2, &["would overwrite a source file", "-o"]);
    for (name, text) in files {
        assert_eq!(scratch.read(name), text.as_bytes());
    }
}

#[test]
fn a_failed_compile_leaves_the_earlier_output() {
    let scratch = Scratch::with(&[("bad.xpp", "jmp nowhere\n"), ("app", "earlier")]);
    scratch.compile("bad.xpp", &[]).expect(1, &[]);
    assert_eq!(scratch.read("app"), b"earlier");
}

#[test]
fn output_goes_through_a_link() {
    let scratch = hello();
    scratch.write("bin/tool", "earlier");
    symlink("bin/tool", scratch.path("app")).unwrap();
    assert_eq!(scratch.output_of("hello.xpp"), "Hello\n");
    assert!(scratch.path("app").is_symlink());
}

#[test]
fn output_goes_through_a_link_that_leads_to_nothing_yet() {
    let scratch = hello();
    fs::create_dir(scratch.path("bin")).unwrap();
    symlink("bin/next", scratch.path("app")).unwrap();
    symlink("tool", scratch.path("bin/next")).unwrap();
    assert_eq!(scratch.output_of("hello.xpp"), "Hello\n");
    assert!(scratch.path("app").is_symlink() && scratch.path("bin/tool").is_file());

    symlink("loop", scratch.path("loop")).unwrap();
    scratch.xppc(&["hello.xpp", "-o", "loop"]).expect(2, &["cannot write `loop`: too many levels of symbolic links"]);
}

#[test]
fn output_to_a_stream_keeps_what_the_stream_has() {
    let scratch = hello();
    let listing = scratch.xppc(&["hello.xpp", "--emit", "ir"]).expect(0, &[]).stdout;
    let shell = |script: &str| {
        let mut shell = scratch.command("sh");
        shell.args(["-c", script, "sh"]).arg(scratch.xppc_command().get_program()).arg("hello.xpp");
        finish(&mut shell, b"").expect(0, &[]).stdout
    };
    for script in [
        r#"echo first >log; "$@" --emit ir -o /dev/stdout >>log; echo last >>log"#,
        r#"echo first >log; "$@" --emit ir -o /dev/fd/3 3>>log; echo last >>log"#,
        r#"{ echo first; "$@" --emit ir -o /dev/stderr 2>&1; echo last; } >log"#,
    ] {
        assert_eq!(shell(&format!("{script}; cat log")), format!("first\n{listing}last\n"), "{script}");
    }
    assert_eq!(shell(r#""$@" -o /dev/stdout >app; ./app"#), "Hello\n");
}

#[test]
fn completions_and_the_manual_page_know_the_options() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(scratch.xppc(&["completions", shell]).expect(0, &[]).stdout.contains("defer-errors"));
    }
    assert!(scratch.xppc(&["man"]).expect(0, &[]).stdout.contains(r"defer\-errors"));
}

#[test]
fn the_docs_list_every_option() {
    let page = fs::read_to_string(crate::support::repository("docs/cli.md")).unwrap();
    let help = Scratch::new().xppc(&["--help"]).expect(0, &[]).stdout;
    for option in help.split([' ', ',', '\n']).filter(|word| word.starts_with("--")) {
        assert!(page.contains(option), "docs/cli.md lacks {option}");
    }
}
