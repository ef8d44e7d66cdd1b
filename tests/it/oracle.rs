//! Generated programs must do what their twins do in CPython. `docs/generated-programs.md` has the larger campaigns.

use crate::support::{Scratch, finish, has_tool, repository};

const PROGRAMS: u32 = 60;

#[test]
fn generated_programs_agree_with_cpython() {
    if !has_tool("python3", "the comparison of generated programs with CPython") {
        return;
    }
    let scratch = Scratch::new();
    let mut campaign = scratch.command("python3");
    campaign.current_dir(repository("")).args(["-B", "-m", "tests.oracle", "--programs", &PROGRAMS.to_string()]);
    campaign.arg("--xppc").arg(scratch.xppc_command().get_program());
    let outcome = finish(&mut campaign, b"");

    let verdict = format!("{PROGRAMS} passed, 0 failed");
    assert_eq!(outcome.stdout.lines().last(), Some(verdict.as_str()), "{}{}", outcome.stdout, outcome.stderr);
    assert_eq!(outcome.status, Some(0));
}
