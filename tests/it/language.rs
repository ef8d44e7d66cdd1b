//! Runs the programs under `tests/lang`, with and without the optimiser. `docs/testing.md` says what a case is.

use std::path::{Path, PathBuf};
use std::{env, fs};

use rayon::prelude::*;

use crate::support::{Outcome, Scratch, excerpt, files_under, finish, first_difference, has_tool, repository};

#[test]
fn optimised() {
    run_all("-O2", &|scratch, file| scratch.compile(file, &[]));
}

#[test]
fn unoptimised() {
    run_all("-O0", &|scratch, file| scratch.compile(file, &["-O0"]));
}

/// Makes `app` from a source file.
type Build<'a> = &'a (dyn Fn(&Scratch, &str) -> Outcome + Sync);

pub fn run_all(how: &str, build: Build) {
    let folder = env::var_os("XPPC_TEST_CASES").map_or_else(|| repository("tests/lang"), PathBuf::from);
    let only = env::var("XPPC_TEST_ONLY").unwrap_or_default();
    let mut cases = files_under(&folder);
    cases.retain(|path| is_case(path) && path.to_string_lossy().contains(&only));
    assert!(!cases.is_empty(), "there are no such cases in {}", folder.display());
    if !has_tool("python3", "each case in a folder called `python`") {
        cases.retain(|case| !case.strip_prefix(&folder).unwrap().iter().any(|part| part == "python"));
    }

    let describe = |case: &PathBuf, why| format!("{}: {why}", case.strip_prefix(&folder).unwrap().display());
    let failures: Vec<String> =
        cases.par_iter().filter_map(|case| Some(describe(case, run(case, build).err()?))).collect();
    println!("language cases [{how}]: {} passed, {} failed", cases.len() - failures.len(), failures.len());
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn is_case(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "xpp" || extension == "xt")
        && (path.with_extension("out").exists() || path.with_extension("reject").exists())
}

fn run(case: &Path, build: Build) -> Result<(), String> {
    let beside = |extension| fs::read(case.with_extension(extension)).unwrap_or_default();
    let text_beside = |extension| String::from_utf8_lossy(&beside(extension)).into_owned();
    let name = case.file_name().unwrap().to_str().unwrap();
    let scratch = Scratch::new();
    if case.file_stem().unwrap() == "main" {
        scratch.copy_from(case.parent().unwrap());
    } else {
        scratch.write(name, fs::read(case).unwrap());
    }

    let built = build(&scratch, name);
    let rejected = case.with_extension("reject").exists();
    if built.status != Some(rejected.into()) {
        return Err(format!("xppc ended with {:?}: {}", built.status, excerpt(&built.stderr)));
    }
    if rejected {
        return contains_each(&built.stderr, &text_beside("reject"));
    }

    let ran = finish(&mut scratch.app_command(), &beside("in"));
    if let Some(difference) = first_difference(&text_beside("out"), &ran.stdout) {
        return Err(format!("{difference}; status {:?}, {}", ran.status, excerpt(&ran.stderr)));
    }
    let status = text_beside("status");
    if ran.status != Some(if status.is_empty() { 0 } else { status.trim().parse().unwrap() }) {
        return Err(format!("the program ended with {:?}: {}", ran.status, excerpt(&ran.stderr)));
    }
    contains_each(&ran.stderr, &text_beside("err"))
}

fn contains_each(stderr: &str, lines: &str) -> Result<(), String> {
    match lines.lines().find(|line| !stderr.contains(line)) {
        Some(line) => Err(format!("standard error lacks {line:?}: {}", excerpt(stderr))),
        None => Ok(()),
    }
}
