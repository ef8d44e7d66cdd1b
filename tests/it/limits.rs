//! The limits that `docs/limits.md` states: what is within one works, and what is past it gets a short refusal.

use crate::support::{Scratch, finish};

#[track_caller]
fn output_of(source: &str) -> String {
    Scratch::with(&[("main.xpp", source)]).output_of("main.xpp")
}

#[track_caller]
fn expect_refusal(source: &str, message: &str) {
    let built = Scratch::with(&[("main.xpp", source)]).compile("main.xpp", &[]).expect(1, &[message]);
    assert!(built.stderr.len() < 1000, "{}", built.stderr);
}

#[test]
fn size() {
    let comment = |length: usize| format!("::{}", "x".repeat(length - 2));
    assert_eq!(output_of(&comment(16 << 20)), "");
    expect_refusal(&comment((16 << 20) + 1), "larger than the limit of 16 MB");
    Scratch::new().xppc(&["check", "/dev/zero"]).expect(1, &["larger than the limit of 16 MB"]);
}

#[test]
fn nesting() {
    for (start, open, middle, close, end) in [
        ("prt ", "(", "1", ")", ""),
        ("prt ", "(add 0 ", "1", ")", ""),
        ("prt \"", "$(add 0 ", "1", ")", "\""),
        ("", "rep 1 {\n", "prt 1\n", "}\n", ""),
    ] {
        let nested = |depth| format!("{start}{}{middle}{}{end}\n", open.repeat(depth), close.repeat(depth));
        assert_eq!(output_of(&nested(90)), "1\n");
        expect_refusal(&nested(1000), "nested more than 100 levels deep");
    }
}

fn chain(length: usize) -> Scratch {
    let scratch = Scratch::new();
    for link in 0..length {
        scratch.write(format!("f{link}.xpp"), format!("imp \"./f{}\"\n", link + 1));
    }
    scratch.write(format!("f{length}.xpp"), "prt \"bottom\"\n");
    scratch
}

#[test]
fn depth_of_imports() {
    assert_eq!(chain(200).output_of("f0.xpp"), "bottom\n");
    chain(201).compile("f0.xpp", &[]).expect(1, &["deeper than the limit of 200 files", "f200.xpp:1"]);
}

#[test]
fn digits_in_another_base() {
    let literal = |digits| format!("prt (0x{} % 16)\n", "f".repeat(digits));
    assert_eq!(output_of(&literal(20_000)), "15\n");
    expect_refusal(&literal(20_001), "main.xpp:1");
}

#[test]
fn computed_statements() {
    let source = "read \"\" ?statement\ntry { rep 1 statement } { prt \"refused\" }\nrep 1 statement\n";
    let scratch = Scratch::compiled(source);
    let run = |statement: String| finish(&mut scratch.app_command(), statement.as_bytes());
    let nested = |depth| format!("prt {}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(run(nested(90)).expect(0, &[]).stdout, "1\n1\n");
    for (statement, message) in [(nested(100_000), "100 levels"), (nested(4 << 20), "can have 4194304 bytes")] {
        let ran = run(statement).expect(1, &[message, "main.xpp:3"]);
        assert!(ran.stdout == "refused\n" && ran.stderr.len() < 1000, "{ran:?}");
    }
}

#[test]
fn xppc_itself_runs_under_a_limit_on_address_space() {
    let scratch = Scratch::with(&[("main.xpp", "prt 1\n")]);
    let xppc = scratch.xppc_command();
    for kilobytes in [200_000, 560_000, 1_000_000] {
        let script = format!("ulimit -v {kilobytes}; exec \"$0\" run main.xpp");
        let ran = finish(scratch.command("sh").args(["-c", &script]).arg(xppc.get_program()), b"");
        assert_eq!(ran.expect(0, &[]).stdout, "1\n");
    }
}
