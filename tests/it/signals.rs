//! What a program does at Ctrl-C, SIGTERM and SIGHUP.

use crate::support::{Scratch, TAMPER, at_each_level, can_tamper};

/// Starts the program with some options of `env`, and goes on when it has saved the file `ready`.
/// A shell starts background commands with Ctrl-C ignored, and `env` undoes that.
fn once_ready(options: &str, redirection: &str) -> String {
    format!(
        r#"rm -f ready; env --default-signal {options} "$@" {redirection} & until [ -e ready ]; do sleep 0.01; done"#
    )
}

#[test]
fn an_ending_signal_flushes_the_output_and_ends_the_program() {
    for busy in ["whl (1 < 2) { var n 1 }", "wait 1000"] {
        let source = format!("prt \"before\"\nsave \"ready\" \"\"\ntry {{ {busy} }} {{ prt \"caught\" }}\n");
        for scratch in at_each_level(&source, &[]) {
            for (signal, status) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
                let script = format!("{}; kill -{signal} $!; wait $!", once_ready("", ""));
                assert_eq!(scratch.shell(&script).expect(status, &[]).stdout, "before\n", "{signal}");
            }
        }
    }
}

#[test]
fn a_signal_that_comes_twice_loses_nothing() {
    let scratch = Scratch::compiled("prt \"before\"\nsave \"ready\" \"\"\nwhl (1 < 2) { var n 1 }\n");
    if can_tamper() {
        // The first comes as the file is renamed, and the second as the flush is prepared.
        let script = r#"renameat,renameat2,setitimer:signal=TERM env --default-signal "$@"; echo $?"#;
        assert_eq!(scratch.shell(&format!("{TAMPER}{script}")).stdout, "before\n143\n");
    }
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    let scratch = Scratch::compiled(
        "imp \"sys\"\nsave \"ready\" \"\"\nwhl (not (sys.exists \"sent\")) { wait 0.01 }\nprt \"finished\"\n",
    );
    for signal in ["INT", "TERM", "HUP"] {
        let start = once_ready(&format!("--ignore-signal={signal}"), "");
        let script = format!("rm -f sent; {start}; kill -{signal} $!; touch sent; wait $!");
        assert_eq!(scratch.shell(&script).expect(0, &[]).stdout, "finished\n", "{signal}");
    }
}

#[test]
fn sigterm_ends_a_program_whose_reader_has_stopped_reading() {
    // It fills the pipe, with the same size of buffer, and then has more.
    let scratch = Scratch::compiled(
        "prt (\"x\" * 65535)\nwait 0\nprt \"more\"\nsave \"ready\" \"\"\nwhl (1 < 2) { prt \"y\" }\n",
    );
    let script = format!("mkfifo pipe; exec 3<>pipe; {}; kill -TERM $!; wait $!", once_ready("", ">pipe"));
    scratch.shell(&script).expect(143, &[]);
}
