//! `xppc run` on systems that forbid or lack some of the ways to start a program.

use std::fs;

use crate::support::{Outcome, Scratch, TAMPER, can_tamper, finish, is_possible};

/// Runs a shell script in which `"$@"` is `xppc run`, with one argument and one variable for the program.
fn run_by(script: &str) -> Outcome {
    let scratch = Scratch::with(&[("main.xpp", "imp \"sys\"\nprt (sys.args) (sys.env \"WORD\")\nexit 7\n")]);
    fs::create_dir(scratch.path("temporary")).unwrap();
    let mut shell = scratch.command("sh");
    shell.args(["-c", script, "sh"]).arg(scratch.xppc_command().get_program()).args(["run", "main.xpp", "--", "a b"]);
    let outcome = finish(shell.env("WORD", "x=y").env("TMPDIR", scratch.path("temporary")), b"");
    assert_eq!(fs::read_dir(scratch.path("temporary")).unwrap().count(), 0);
    outcome
}

#[track_caller]
fn assert_runs(script: &str) {
    assert_eq!(run_by(script).expect(7, &[]).stdout, "['a b'] x=y\n", "{script}");
}

/// A script that runs a command in namespaces of its own, and then the program, if this machine allows that.
fn in_private_namespaces(command: &str) -> Option<String> {
    let unshare = "unshare --map-root-user --mount --pid --fork sh -c";
    let probe = finish(Scratch::new().command("sh").args(["-c", &format!("{unshare} '{command}'")]), b"");
    is_possible(probe.status == Some(0), &format!("run `{command}` in a private namespace"))
        .then(|| format!(r#"{unshare} '{command} && exec "$@"' sh "$@""#))
}

#[test]
fn run_needs_no_proc() {
    in_private_namespaces("mount -t tmpfs none /proc").iter().for_each(|script| assert_runs(script));
}

#[test]
fn run_needs_no_executable_file_in_memory() {
    // The setting belongs to the namespace of processes. At 1 a file must ask to be executable, and at 2 none can be.
    for level in [1, 2] {
        let setting = format!("test $$ = 1 && echo {level} >/proc/sys/vm/memfd_noexec");
        in_private_namespaces(&setting).iter().for_each(|script| assert_runs(script));
    }
    if can_tamper() {
        assert_runs(&format!(r#"{TAMPER}memfd_create:error=ENOSYS "$@""#));
    }
}

#[test]
fn run_passes_over_a_folder_whose_files_cannot_be_executed() {
    if can_tamper()
        && let Some(script) = in_private_namespaces("mount -t tmpfs -o noexec none \"${TMPDIR:-.}\"")
    {
        assert_runs(&format!("{TAMPER}memfd_create:error=EACCES {script}"));
    }
}

#[test]
fn run_says_what_to_do_when_no_way_is_left() {
    if can_tamper() {
        let outcome = run_by(&format!(r#"{TAMPER}execveat:error=EACCES "$@""#));
        outcome.expect(2, &["cannot start the program", "permission denied", "TMPDIR", "-o"]);
    }
}
