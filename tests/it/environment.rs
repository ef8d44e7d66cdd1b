//! No environment variable changes what xppc does, but for those in its manual.

use std::collections::BTreeSet;
use std::fs;

use crate::support::{Scratch, finish, has_tool, repository};

const PROGRAM: &str = "imp \"seq\"\nfor n (seq.range 0 3) { prt (n * n) }\n";

/// Stands in for the C library's `getenv`, and writes each name that it is asked for to standard error.
const SPY: &str = r#"
#include <stdio.h>
char *getenv(const char *name) {
    dprintf(2, "\ngetenv %s\n", name);
    return 0;
}
"#;

#[test]
fn the_settings_of_other_tools_are_ignored() {
    let scratch = Scratch::with(&[("main.xpp", PROGRAM), ("kept/file", "")]);
    scratch.xppc(&["main.xpp", "-o", "plain"]).expect(0, &[]);
    let settings =
        [("WILD_SAVE_DIR", "kept"), ("RUST_MIN_STACK", "1"), ("RUST_LOG", "trace"), ("SOURCE_DATE_EPOCH", "1")];
    let built = finish(scratch.xppc_command().args(["main.xpp", "-o", "other"]).envs(settings), b"").expect(0, &[]);
    assert!(built.stderr.is_empty() && scratch.read("plain") == scratch.read("other"), "{built:?}");
    assert!(scratch.path("kept/file").exists());
}

#[test]
fn every_variable_that_is_read_is_in_the_manual() {
    if cfg!(target_env = "musl") || !has_tool("cc", "watching which variables xppc reads") {
        return;
    }
    let scratch = Scratch::with(&[("main.xpp", PROGRAM), ("wrong.xpp", "prt (\n"), ("spy.c", SPY)]);
    finish(scratch.command("cc").args(["-shared", "-fPIC", "spy.c", "-o", "spy.so"]), b"").expect(0, &[]);
    let mut read = BTreeSet::new();
    for call in
        ["main.xpp -g --cpu native", "main.xpp --explain", "wrong.xpp", "run main.xpp", "--help", "--wrong", "man"]
    {
        let said = finish(scratch.xppc_command().args(call.split(' ')).env("LD_PRELOAD", scratch.path("spy.so")), b"");
        read.extend(said.stderr.lines().filter_map(|line| line.strip_prefix("getenv ")).map(String::from));
    }
    assert!(read.contains("NO_COLOR"), "{read:?}");
    let manual = fs::read_to_string(repository("docs/cli.md")).unwrap();
    read.retain(|name| !manual.contains(&format!("`{name}`")));
    assert!(read.is_empty(), "docs/cli.md lacks {read:?}");
}
