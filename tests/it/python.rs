//! What Python interop does around its process. What it computes is in `tests/lang/python`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::thread::available_parallelism;
use std::time::Duration;

use crate::support::{Outcome, Scratch, finish, has_tool, is_possible};

fn has_python() -> bool {
    has_tool("python3", "this test")
}

fn has_two_processors() -> bool {
    is_possible(available_parallelism().is_ok_and(|count| count.get() > 1), "use two processors")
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
    let scratch = Scratch::compiled("prt \"before\"\nevl \"pass\"\nprt \"after\"\n");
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
        let scratch = Scratch::compiled(&format!("var n 1\nevl \"{code}\"\n{ending}\n"));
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
    let scratch = Scratch::compiled("evl \"import os, time; print(os.getpid(), flush=True); time.sleep(600)\"\n");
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
    let scratch = Scratch::compiled("evl \"while True: print('y')\"\n");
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
    let outcome = Scratch::compiled("try { evl \"print(1)\" }\n").shell(r#"exec "$@" >/dev/full"#);
    assert_fails(&outcome, "", "cannot write the output: no space left on device");
}

#[test]
fn python_code_may_use_every_processor() {
    if !has_python() || !has_two_processors() {
        return;
    }
    let look = "rep 1000 {\nevl \"n = 1\"\nevl \"import os; os.seen.add(frozenset(os.sched_getaffinity(0)))\"\n}";
    let report = "evl \"import os; print(os.seen == {frozenset(os.wanted)})\"";
    // The code's own choice must last too.
    let stages = ["os.sched_getaffinity(0)", "{max(os.wanted)}; os.sched_setaffinity(0, os.wanted)"]
        .map(|wanted| format!("evl \"import os; os.seen = set(); os.wanted = {wanted}\"\n{look}\n{report}\n"));
    let scratch = Scratch::compiled(&stages.concat());
    assert_eq!(finish(&mut scratch.app_command(), b"").expect(0, &[]).stdout, "True\nTrue\n");
}

#[test]
fn a_function_that_the_program_holds_sees_every_processor() {
    if !has_python() || !has_two_processors() {
        return;
    }
    let scratch = Scratch::compiled(
        "imp \"python\"\nvar look (python.eval \"__import__('os').sched_getaffinity\")\n\
         rep 500 { evl \"print(len(vars['scope']['main.main']['look'](0)))\" }\n\
         rep 500 { prt (len (python.call look ([0]))) }\n",
    );
    let output = finish(&mut scratch.app_command(), b"").expect(0, &[]).stdout;
    assert_eq!(output, output.split_inclusive('\n').next().unwrap().repeat(1000));
}

#[test]
fn the_low_descriptors_belong_to_the_user() {
    if !has_python() {
        return;
    }
    let scratch = Scratch::compiled(
        "var n 1\nevl \"import os; os.write(4, os.read(3, 99)); os.closerange(3, 40)\"\n\
         evl \"import os; print(os.open('given', os.O_RDONLY), os.read(3, 99))\"\nprt \"still linked\"\n",
    );
    scratch.write("given", "text");
    for limit in ["true", "ulimit -n 64"] {
        let outcome = scratch.shell(&format!(r#"{limit}; exec "$@" 3<given 4>taken"#)).expect(0, &[]);
        assert_eq!((outcome.stdout.as_str(), scratch.read("taken")), ("3 b'text'\nstill linked\n", b"text".into()));
    }
}

#[test]
fn code_that_closes_every_descriptor_is_an_error_and_no_hang() {
    if !has_python() {
        return;
    }
    let thread = "import os, threading; threading.Thread(target=threading.Event().wait).start()";
    let scratch = Scratch::compiled(&format!("var n 1\nevl \"{thread}; os.closerange(3, 4096)\"\nprt n\n"));
    finish(&mut scratch.app_command(), b"").expect(1, &["Python code closed the link to the program", "main.xpp:2"]);
}

#[test]
fn input_that_is_not_utf8_crosses_as_pythons_surrogate_escapes() {
    if !has_python() {
        return;
    }
    let scratch = Scratch::compiled(
        "imp \"python\"\nread ?line\nprt (python.call \"ascii\" ([line]))\npython.call \"print\" ([line])\n\
         prt (python.eval \"input() + chr(0xdcff) + chr(0xd800)\")\n",
    );
    scratch.shell(r#"printf 'caf\351 \303\251\n\200\n' | "$@" >out"#).expect(0, &[]);
    assert_eq!(scratch.read("out"), b"'caf\\udce9 \\xe9'\ncaf\xe9 \xc3\xa9\n\x80\xff\xef\xbf\xbd\n");
}
