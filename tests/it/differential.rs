//! Generated programs must print the same from xppc, from `xppc -O0` and, where it can run them, from xpp 3.1.3.
//!
//! - `XPPC_TEST_PROGRAMS`: how many programs of each style (default 20).
//! - `XPPC_TEST_SEED`: the seed of the first (default 1).
//! - `XPPC_TEST_INTERPRETER`: the `xpp` command. Without it only the two builds are compared.

use std::env;

use crate::generate::{self, Style};
use crate::support::{Outcome, Scratch, finish, first_difference};

fn setting(variable: &str, default: u64) -> u64 {
    env::var(variable).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{variable} must be a number")))
}

/// What the program did, or what xppc did if it refused.
fn build_and_run(scratch: &Scratch, file: &str, flags: &[&str]) -> Outcome {
    let compiled = scratch.compile(file, flags);
    if compiled.status == Some(0) { finish(&mut scratch.app_command(), b"") } else { compiled }
}

/// Describes a mismatch, with the files that would keep it as a case in `tests/lang`.
fn mismatch(style: Style, seed: u64) -> Option<String> {
    let (scratch, source) = (Scratch::new(), generate::program(style, seed));
    let extension = if matches!(style, Style::X2 | Style::Tables) { "xt" } else { "xpp" };
    let file = format!("main.{extension}");
    scratch.write(&file, &source);

    let mut runs = Vec::new();
    if let Some(interpreter) = env::var_os("XPPC_TEST_INTERPRETER").filter(|_| style == Style::Plain) {
        runs.push(("xpp", finish(scratch.command(interpreter).arg(&file).env("PYTHONUTF8", "1"), b"")));
    }
    runs.push(("xppc -O0", build_and_run(&scratch, &file, &["-O0"])));
    runs.push(("xppc", build_and_run(&scratch, &file, &[])));

    let (oracle, expected) = (runs[0].0, &runs[0].1.stdout);
    let problem = runs.iter().find_map(|(who, run)| {
        if run.status != Some(0) {
            Some(format!("{who} ends with status {:?}:\n{}", run.status, run.stderr))
        } else {
            first_difference(expected, &run.stdout)
                .map(|difference| format!("{who} differs from {oracle}: {difference}"))
        }
    })?;
    let name = format!("tests/lang/generated/{style:?}_{seed}").to_lowercase();
    Some(format!("seed {seed}: {problem}\n==> {name}.{extension} <==\n{source}==> {name}.out <==\n{expected}"))
}

fn agree(style: Style) {
    let first = setting("XPPC_TEST_SEED", 1);
    let mut failed = Vec::new();
    for seed in first..first + setting("XPPC_TEST_PROGRAMS", 20) {
        if let Some(report) = mismatch(style, seed) {
            println!("{report}");
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "the {style:?} programs with these seeds disagree: {failed:?}");
}

#[test]
fn plain_xpp3() {
    agree(Style::Plain);
}

#[test]
fn extended_xpp3() {
    agree(Style::Extended);
}

#[test]
fn classic() {
    agree(Style::Classic);
}

#[test]
fn x2() {
    agree(Style::X2);
}

#[test]
fn loops_over_lists() {
    agree(Style::Lists);
}

#[test]
fn loops_over_tables() {
    agree(Style::Tables);
}

#[test]
fn recurrences() {
    agree(Style::Recurrences);
}

#[test]
fn recursions() {
    agree(Style::Recursions);
}

#[test]
fn loops_over_mixed_numbers() {
    agree(Style::Mixtures);
}

#[test]
fn loops_over_records() {
    agree(Style::Records);
}

#[test]
fn wide_remainders() {
    agree(Style::Remainders);
}

#[test]
fn hashes() {
    agree(Style::Hashes);
}

#[test]
fn records_and_short_lists() {
    agree(Style::Objects);
}

#[test]
fn temporaries() {
    agree(Style::Temporaries);
}

#[test]
fn loops_over_strings() {
    agree(Style::Texts);
}

#[test]
fn calls_by_name() {
    agree(Style::Names);
}
