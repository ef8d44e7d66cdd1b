//! Finding one's way from a running program back to its source: traces of errors, and gdb.

use crate::support::{Scratch, at_each_level, finish, has_tool, is_emulated};

const MAIN: &str = "\
imp \"./lib/shares\"
var total 0
for n ([4, 2, 0]) {
    var total += (jmp outer n)
}
prt total

:outer n
    jmp inner n ?share
    ret (share + 1)

:inner n
    prt n
    if (n < 9) {
        jmp shares.each 8 n ?share
    }
    ret (share * 2)
";

const SHARES: &str = ":each whole people\n    ret (whole // people)\n";

/// The program above, compiled without the optimiser, and then with it, which inlines every call.
fn shares(flags: &[&str]) -> [Scratch; 2] {
    ["-O0", "-O2"].map(|level| {
        let scratch = Scratch::with(&[("main.xpp", MAIN), ("lib/shares.xpp", SHARES)]);
        scratch.compile("main.xpp", &[flags, &[level]].concat()).expect(0, &[]);
        scratch
    })
}

#[test]
fn a_trace_shows_every_call_inlined_or_not() {
    let trace = "\
error: division by zero
  at lib/shares.xpp:2 in each
      ret (whole // people)
  at main.xpp:15 in inner
      jmp shares.each 8 n ?share
  at main.xpp:9 in outer
      jmp inner n ?share
  at main.xpp:4
      var total += (jmp outer n)
";
    for scratch in shares(&[]) {
        let ran = finish(&mut scratch.app_command(), b"").expect(1, &[]);
        assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("4\n2\n0\n", trace));
    }
}

#[test]
fn the_optimiser_does_not_change_a_trace() {
    for source in [
        // Recursion, short and long enough for the middle to be left out.
        "jmp down 3\n:down n\n    ret ((jmp step n) + 1)\n:step n\n    ret ((1 // n) + (jmp down (n - 1)))\n",
        "jmp down 40\n:down n\n    ret ((jmp step n) + 1)\n:step n\n    ret ((1 // n) + (jmp down (n - 1)))\n",
        // Calls in tail position.
        "jmp first 0\nprt 1\n:first n\n    ret (jmp second n)\n:second n\n    ret (1 // n)\n",
        "jmp down 5\nprt 1\n:down n\n    prt (1 // n)\n    jmp down (n - 1)\n",
        "prt (jmp move 9 1 2 0)\n:move n a b sum\n    if (n == 0) { ret (sum + 1 // (sum - 37)) }\n    \
         jmp move (n - 1) b a sum ?sum\n    ret (jmp move (n - 1) a b (sum + 2))\n",
        // An error after one that was caught, and one in a handler.
        "try { jmp bad } { jmp worse }\n:bad\n    thrw \"one\"\n    ret\n:worse\n    prt (\"a\" - 1)\n    ret\n",
        // Classic's `main`, quoted branches and a computed name.
        ":main\n    psh \"bad\" name\n    rep 2 \"jmp $(pop name)\"\n    out 1\n:bad\n    cmp 1 == 1 \"div 1 0\"\n",
    ] {
        let [plain, optimised] =
            at_each_level(source, &[]).map(|scratch| finish(&mut scratch.app_command(), b"").expect(1, &["main.xpp:"]));
        assert_eq!(plain.stderr, optimised.stderr, "{source}");
    }
}

#[test]
fn gdb_stops_at_a_line_and_shows_the_sections() {
    if is_emulated() || !has_tool("gdb", "the test of debugging") {
        return;
    }
    for scratch in shares(&["-g"]) {
        let mut gdb = scratch.command("gdb");
        gdb.args(["-batch", "-nx", "-iex", "set debuginfod enabled off", "app"]);
        for command in ["break main.xpp:13", "run", "backtrace"] {
            gdb.args(["-ex", command]);
        }
        let session = finish(&mut gdb, b"").expect(0, &[]).stdout;
        assert!(session.contains("13\t    prt n"), "{session}");
        let frames: Vec<_> = session.lines().filter(|line| line.starts_with('#')).collect();
        let wanted = ["inner () at main.xpp:13", "outer () at main.xpp:9", "main.xpp () at main.xpp:4"];
        assert!(frames.len() >= 3 && frames.iter().zip(wanted).all(|(frame, end)| frame.ends_with(end)), "{session}");
    }
}
