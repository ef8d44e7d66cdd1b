//! The passes over the typed IR: what each makes of a few lines, and that generated programs reach it.
//!
//! `tests/typed/PASS/NAME.snap` is the typed IR of `NAME.xpp` after that pass. With `XPPC_TEST_BLESS=1` it is rewritten.
//! The pass must change each program, but for the near misses, whose names start with `not_`.

use std::{env, fs};

use rayon::prelude::*;

use crate::generate::{self, Style};
use crate::support::{Scratch, files_under, first_difference, repository};

/// The one pass that runs only when it is asked for.
const STRESS: &str = "stress";

fn after(scratch: &Scratch, step: &str, is_stressed: bool) -> String {
    let stress: &[&str] = if is_stressed { &["--checking-runtime", "--stress-guards"] } else { &[] };
    scratch.xppc(&[&["main.xpp", "--emit", "typed", "--after", step], stress].concat()).expect(0, &[]).stdout
}

/// Each step, with the one before it.
fn steps() -> Vec<(Option<&'static str>, &'static str)> {
    [None].into_iter().chain(xppc_typed::steps().map(Some)).zip(xppc_typed::steps()).collect()
}

#[test]
fn each_pass_gives_its_snapshots() {
    steps().into_par_iter().for_each(|(before, step)| {
        let mut cases = files_under(&repository("tests/typed").join(step));
        cases.retain(|path| path.extension().is_some_and(|extension| extension == "xpp"));
        assert!(!cases.is_empty(), "no snapshot shows what `{step}` does");
        for case in &cases {
            let scratch = Scratch::with(&[("main.xpp", &fs::read_to_string(case).unwrap())]);
            let (snapshot, listing) = (case.with_extension("snap"), after(&scratch, step, step == STRESS));
            if env::var_os("XPPC_TEST_BLESS").is_some() {
                fs::write(&snapshot, &listing).unwrap();
            }
            let difference = first_difference(&fs::read_to_string(&snapshot).unwrap_or_default(), &listing);
            assert_eq!(difference, None, "{} is now:\n{listing}", snapshot.display());
            let has_changed = before.is_none_or(|before| after(&scratch, before, step == STRESS) != listing);
            let is_near_miss = case.file_name().unwrap().to_string_lossy().starts_with("not_");
            assert_ne!(has_changed, is_near_miss, "whether `{step}` changes {}", case.display());
        }
    });
}

/// These are among the programs that `differential::` runs.
#[test]
fn generated_programs_reach_each_pass() {
    let programs = || {
        (1..=20).flat_map(|seed| {
            [Style::Recurrences, Style::Lists, Style::Objects].map(|style| generate::program(style, seed))
        })
    };
    steps().into_par_iter().filter_map(|(before, step)| Some((before?, step))).for_each(|(before, step)| {
        let changes = |source: String| {
            let scratch = Scratch::with(&[("main.xpp", &source)]);
            after(&scratch, before, step == STRESS) != after(&scratch, step, step == STRESS)
        };
        assert!(programs().any(changes), "`{step}` changes no generated program");
    });
}

#[test]
fn generated_programs_reach_each_instruction_on_objects_and_words() {
    let of_objects = ["new_record", "new_list uniform", "new_list numbers", "new_list mixed", "shaped", "expect table"];
    let of_objects = [&of_objects[..], &["expect cached", "key_count", "keep(", "prefetch"]].concat();
    for (style, wanted) in [(Style::Objects, of_objects), (Style::Hashes, vec!["u64", "exact mul", "is_modulus"])] {
        let listing =
            |seed| after(&Scratch::with(&[("main.xpp", &generate::program(style, seed))]), "reference-counting", false);
        let listings: String = (1..=20).into_par_iter().map(listing).collect();
        assert_eq!(wanted.iter().find(|name| !listings.contains(**name)), None, "in {style:?}");
    }
}

#[test]
fn the_listing_is_that_of_the_last_pass_unless_one_is_named() {
    let scratch = Scratch::with(&[("main.xpp", "var words [\"a\"]\nrep 3 { var words (words + words) }\nprt words\n")]);
    let last = scratch.xppc(&["main.xpp", "--emit", "typed"]).expect(0, &[]).stdout;
    assert!(last.contains("release") && last == after(&scratch, "reference-counting", false), "{last}");
    assert_eq!(scratch.xppc(&["main.xpp", "--emit", "typed", "-O0"]).expect(0, &[]).stdout, "");
    scratch.xppc(&["main.xpp", "--emit", "typed", "--after", "inlining"]).expect(2, &["inlining", "value-numbering"]);
    scratch.xppc(&["main.xpp", "--emit", "ir", "--after", "dead-code"]).expect(2, &["needs `--emit typed`"]);
}
