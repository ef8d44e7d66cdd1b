//! What compiled programs do when the stack, the memory, a pipe or the disk gives out.

use std::fs;

use crate::support::{Outcome, at_each_level, is_emulated};

/// Runs a script on the program at each level of optimisation, and checks its status and both its outputs.
#[track_caller]
fn expect(source: &str, script: &str, status: i32, stdout: &str, messages: &[&str]) {
    for scratch in at_each_level(source, &[]) {
        let Outcome { stdout: printed, stderr, .. } = scratch.shell(script).expect(status, messages);
        assert_eq!(printed, stdout, "{source}");
        assert!(!messages.is_empty() || stderr.is_empty(), "{stderr}");
        assert!(stderr.len() < 4000, "a message of {} bytes", stderr.len());
    }
}

const RUN: &str = r#"exec "$@""#;

/// A script that runs the program in this much address space. Under an emulator it sets no limit.
fn within_kilobytes(limit: u32) -> String {
    if is_emulated() { RUN.into() } else { format!("ulimit -v {limit}; {RUN}") }
}

const DOWN: &str = ":down n\n    if (n == 0) { ret 0 }\n    ret ((jmp down (n - 1)) + 1)\n";

#[test]
fn recursion_goes_a_million_deep() {
    expect(&format!("prt (jmp down 1000000)\n{DOWN}"), RUN, 0, "1000000\n", &[]);
}

#[test]
fn runaway_recursion_is_an_error_with_a_short_trace() {
    let source = format!("try {{ jmp down -1 }} {{ prt \"caught\" }}\nprt (jmp down 3)\njmp down -1\n{DOWN}");
    for script in [RUN.into(), within_kilobytes(50_000), format!("ulimit -s 256; {RUN}")] {
        expect(&source, &script, 1, "caught\n3\n", &["recursion", "more calls", "main.xpp:6 in down", "main.xpp:3"]);
    }
}

#[test]
fn runaway_recursion_by_any_route_can_be_caught() {
    for (start, sections) in [
        ("jmp ping", ":ping\n    ret ((jmp pong) + 1)\n:pong\n    ret ((jmp ping) + 1)\n"),
        ("jmp named \"named\"", ":named name\n    ret ((jmp \"$(name)\" name) + 1)\n"),
        ("jmp fold 0 0", ":fold a b\n    ret (seq.reduce @pair \"fold\")\n"),
        ("rep 1 @again", ""),
    ] {
        let prelude =
            "imp \"seq\"\nvar @pair ([1, 2])\nload \"/dev/null\" ?empty\nvar @again (\"rep 2 @again\" + empty)";
        let source = format!("{prelude}\ntry {{ {start} }} {{ prt \"caught\" }}\n{sections}");
        expect(&source, &within_kilobytes(200_000), 0, "caught\n", &[]);
    }
}

#[test]
fn an_impossible_allocation_can_be_caught() {
    let sizes =
        ["\"ab\" * (10 ** 15)", "[0] * (10 ** 15)", "\"ab\" * (2 ** 62)", "[0, 1] * (2 ** 63)", "7 ** (10 ** 15)"];
    let source: String = sizes.iter().map(|size| format!("try {{ prt (len ({size})) }} {{ prt \"no\" }}\n")).collect();
    expect(&format!("{source}prt (1 << (10 ** 15))\n"), RUN, 1, &"no\n".repeat(5), &["main.xpp:6"]);
}

#[test]
fn memory_that_runs_out_is_an_error() {
    if is_emulated() {
        return;
    }
    for (start, step) in [
        ("\"ab\"", "var all (all + all)"),
        ("([])", "psh all 1"),
        ("([])", "var all ([all, 1])"),
        ("([])", "psh all (\"long enough for the heap: \" + (str (len all)))"),
        ("(new dict)", "set all (len all) 1"),
    ] {
        let source = format!("prt \"started\"\nvar all {start}\nrep 1000000000 {{ {step} }}\nprt all\n");
        expect(&source, &within_kilobytes(60_000), 1, "started\n", &["error: out of memory"]);
    }
}

#[test]
fn programs_start_under_a_limit_on_address_space() {
    expect(
        &format!("prt (jmp down 1000000) (len ([0] * 20000000))\n{DOWN}"),
        &within_kilobytes(1_000_000),
        0,
        "1000000 20000000\n",
        &[],
    );
    expect("prt 1\n", &within_kilobytes(8_000), 0, "1\n", &[]);
}

#[test]
fn values_nested_a_million_deep_work_or_raise_an_error() {
    for wrapped in ["[inner]", "{\"next\": inner}"] {
        let source = format!(
            "jmp nest ?a\njmp nest ?b\n\
             try {{ prt (a == b) }} {{ prt \"not compared\" }}\n\
             try {{ prt (a < b) }} {{ prt \"not ordered\" }}\n\
             var b 0\nprt \"dropped\"\nprt a\n\
             :nest\n    var inner ([])\n    rep 1000000 {{ var inner ({wrapped}) }}\n    ret inner\n"
        );
        expect(&source, RUN, 1, "not compared\nnot ordered\ndropped\n", &["nested too deeply", "main.xpp:7"]);
    }
}

#[test]
fn unreachable_cycles_are_reclaimed() {
    for (count, cycle) in [
        (20_000_000, "var it ([])\n    psh it it"),
        (2_000_000, "new dict ?it\n    set it \"self\" it"),
        (2_000_000, "var it ([0])\n    set it 0 ([{\"back\": it}])"),
        (2_000, "var it ([\"x\" * 500000])\n    psh it it"),
    ] {
        let source = format!("var kept ([1])\npsh kept kept\nrep {count} {{\n    {cycle}\n}}\nprt kept\n");
        expect(&source, &within_kilobytes(97_000), 0, "[1, [...]]\n", &[]);
    }
}

#[test]
fn dropped_strings_are_reclaimed() {
    let source = "var n 0\nrep 3000000 {\n    var n += 1\n    var text \"a line that is too long to be short: $(n)\"\n}\nprt (len text)\n";
    expect(source, &within_kilobytes(20_000), 0, "44\n", &[]);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let script = r#"{ "$@"; echo "status $?" >status; } | head -n 1; cat status"#;
    expect("whl (1 < 2) { try { prt \"y\" } { } }\n", script, 0, "y\nstatus 0\n", &[]);
}

#[test]
fn a_full_disk_is_an_error() {
    for source in ["prt 1\n", "prt 1\nexit 0\n", "whl (1 < 2) { try { prt 1 } { } }\n"] {
        expect(source, r#"exec "$@" >/dev/full"#, 1, "", &["cannot write the output: no space left on device"]);
    }
    expect("save \"/dev/full\" \"text\"\n", RUN, 1, "", &["cannot save '/dev/full': no space left", "main.xpp:1"]);
}

#[test]
fn bytes_that_are_not_utf8_pass_through() {
    let source = "imp \"sys\"\nread ?line\nprt (len line) line (load ((sys.args)[0]))\nprt (line * 20000)\n";
    let script =
        r#"name=$(printf 'd\351j\340'); printf saved >"$name"; printf 'caf\351 \377\303\251\n' | "$@" "$name" >out"#;
    for scratch in at_each_level(source, &[]) {
        scratch.shell(script).expect(0, &[]);
        let line = &b"caf\xe9 \xff\xc3\xa9"[..];
        assert!(scratch.read("out") == [b"7 ", line, b" saved\n", &line.repeat(20000), b"\n"].concat());
    }
}

#[test]
fn closed_streams_are_errors() {
    expect("prt 1\n", r#"exec "$@" >&-"#, 1, "", &["cannot write the output"]);
    expect("read \"\" ?line\n", r#"exec "$@" <&-"#, 1, "", &["cannot read the input", "main.xpp:1"]);
    expect("prt 1\nthrw \"unheard\"\n", r#"exec "$@" 2>&-"#, 1, "1\n", &[]);
}

#[test]
fn a_failed_save_leaves_the_old_contents() {
    for prepare in ["echo old >notes", "echo old >other; ln other notes", "echo old >other; ln -s other notes"] {
        for scratch in at_each_level("save \"notes\" (\"new\" * 10000)\n", &[]) {
            scratch.shell(prepare).expect(0, &[]);
            let files = fs::read_dir(scratch.path("")).unwrap().count();
            scratch.shell(&format!("ulimit -f 1; {RUN}")).expect(1, &["cannot save 'notes': file too large"]);
            assert_eq!(scratch.read("notes"), b"old\n");
            assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), files);
        }
    }
}
