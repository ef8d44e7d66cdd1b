//! What Python interop does around its process. What it computes is in `tests/lang/python`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use crate::support::{Outcome, Scratch, finish, has_tool};

fn has_python() -> bool {
    has_tool("python3", "this test")
}

fn compiled(source: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("main.xpp", source);
    let outcome = scratch.compile("main.xpp", &[]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    scratch
}

#[track_caller]
fn assert_fails(outcome: &Outcome, stdout: &str, message: &str) {
    assert_eq!((outcome.status, outcome.stdout.as_str()), (Some(1), stdout), "{}", outcome.stderr);
    assert!(outcome.stderr.contains(message), "{}", outcome.stderr);
}

/// Whether the process exists and has not ended.
fn is_running(id: &str) -> bool {
    fs::read_to_string(format!("/proc/{}/stat", id.trim())).is_ok_and(|status| !status.contains(") Z "))
}

#[test]
fn the_need_for_python_is_noted_once_with_its_line() {
    for source in ["prt 1\nevl \"pass\"\nevl \"pass\"\n", "imp \"python\"\nprt (python.eval \"1\")\n"] {
        let scratch = Scratch::new();
        scratch.write("main.xpp", source);
        let noted = scratch.compile("main.xpp", &[]);
        assert_eq!((noted.status, noted.stderr.matches("needs Python").count()), (Some(0), 1), "{}", noted.stderr);
        assert!(noted.stderr.contains("main.xpp:2"), "{}", noted.stderr);
        assert_fails(&scratch.compile("main.xpp", &["--no-python"]), "", "main.xpp:2");
    }
}

#[test]
fn an_import_that_is_never_called_needs_no_python() {
    let scratch = Scratch::new();
    scratch.write("main.xpp", "imp \"python\"\nprt 1\n");
    let outcome = scratch.compile("main.xpp", &["--no-python"]);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
}

#[test]
fn other_programs_link_none_of_the_interop() {
    let scratch = Scratch::with(&[("main.xpp", "prt \"hello\"\n")]);
    scratch.compile("main.xpp", &["-g"]).expect(0, &[]);
    let executable = scratch.read("app");
    let has_symbol = |part: &[u8]| executable.windows(part.len()).any(|window| window == part);
    assert!(has_symbol(b"runtime6system") && !has_symbol(b"runtime6python") && !has_symbol(b"runtime..python"));
}

#[test]
fn a_missing_python_is_an_error_at_first_use() {
    let scratch = compiled("prt \"before\"\nevl \"pass\"\nprt \"after\"\n");
    let named = finish(scratch.app_command().env("XPP_PYTHON", scratch.path("absent")), b"");
    assert_fails(&named, "before\n", "needs Python, but cannot run `");
    let searched = finish(scratch.app_command().env("XPP_PYTHON", "python-that-is-absent"), b"");
    assert_fails(&searched, "before\n", "cannot run `python-that-is-absent`");
}

#[test]
fn imported_files_and_configuration_are_embedded() {
    if !has_python() {
        return;
    }
    let scratch = Scratch::new();
    let files = [
        ("main.xpp", "imp \"./greet.py\"\nprt (greet)\n"),
        ("greet.py", "class XOperators:\n    def greet(mem, args):\n        return mem.config['greeting']\n"),
        (".xconfig", "{\"greeting\": \"hello\"}"),
    ];
    files.iter().for_each(|(name, text)| scratch.write(name, text));
    assert_eq!(scratch.compile("main.xpp", &[]).status, Some(0));
    files.iter().for_each(|(name, _)| fs::remove_file(scratch.path(name)).unwrap());
    scratch.write("operator.py", "raise SystemExit('a file in the working folder hid a standard module')");
    assert_eq!(finish(&mut scratch.app_command(), b"").stdout, "hello\n");
}

#[test]
fn python_ends_in_good_order_before_the_program_does() {
    if !has_python() {
        return;
    }
    let code = "import os, sys; print(os.getpid()); sys.log = open('log', 'w'); sys.log.write('kept')";
    for ending in ["prt", "exit 3", "thrw \"stop\""] {
        let scratch = compiled(&format!("var n 1\nevl \"{code}\"\n{ending}\n"));
        let outcome = finish(&mut scratch.app_command(), b"");
        assert!(!is_running(&outcome.stdout), "{ending}");
        assert_eq!(fs::read_to_string(scratch.path("log")).unwrap(), "kept", "{ending}");
    }
}

#[test]
fn a_busy_python_does_not_outlive_a_killed_program() {
    if !has_python() {
        return;
    }
    let scratch = compiled("evl \"import os, time; print(os.getpid(), flush=True); time.sleep(600)\"\n");
    let mut program = scratch.app_command().stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
    let mut helper = String::new();
    BufReader::new(program.stdout.take().unwrap()).read_line(&mut helper).unwrap();
    assert!(is_running(&helper));
    program.kill().unwrap();
    program.wait().unwrap();
    let mut checks = (0..6000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    assert!(checks.any(|_| !is_running(&helper)));
}

#[test]
fn a_closed_pipe_ends_both_quietly() {
    if !has_python() {
        return;
    }
    let scratch = compiled("evl \"while True: print('y')\"\n");
    let mut command = scratch.app_command();
    let mut program = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(program.stdout.take());
    let output = program.wait_with_output().unwrap();
    assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()), (Some(0), ""));
}

#[test]
fn a_full_disk_under_python_is_not_caught() {
    if !has_python() {
        return;
    }
    let outcome = compiled("try { evl \"print(1)\" }\n").shell(r#"exec "$@" >/dev/full"#);
    assert_fails(&outcome, "", "cannot write the output: no space left on device");
}

#[test]
fn a_slow_statement_may_use_every_processor_again() {
    if !has_python() {
        return;
    }
    let show = "import os, time; time.sleep(0.5); print(os.sched_getaffinity(0), os.sched_getaffinity(os.getppid()))";
    let scratch = compiled(&format!("evl \"{show}\"\nrep 500 {{ evl \"pass\" }}\nevl \"{show}\"\n"));
    let output = finish(&mut scratch.app_command(), b"").expect(0, &[]).stdout;
    let (before, after) = output.trim_end().split_once('\n').unwrap();
    assert_eq!(before, after);
}
