//! Which programs get the cycle collector: all that can make a cycle, and few others.

use std::env;

use crate::support::{Scratch, finish, is_emulated};

const SECTIONS: &str = "
:same value
    ret value
:second a b
    ret a b
:link from to
    psh from to
    ret
";

fn has_collector(statements: &str, level: &str) -> bool {
    let source = format!("imp \"json\"\nimp \"seq\"\nread ?k\n{}{SECTIONS}", statements.replace("; ", "\n"));
    let scratch = Scratch::with(&[("main.xpp", &source)]);
    scratch.xppc(&["main.xpp", level, "--emit", "clif"]).expect(0, &[]).stdout.contains("xpp_collect_cycles")
}

#[test]
fn every_way_to_close_a_cycle_gets_the_collector() {
    for statements in [
        "var a []; psh a a",
        "var a [0]; set a 0 [[a]]",
        "var a ({}); set a k a",
        "var a ({'up': 0}); var b ({'down': a}); set (b[k]) 'up' b",
        "var a ({}); set a k []; psh (a['x']) a",
        "var a [[]]; for item a { psh item a }",
        "var a []; psh a ([a] + [])",
        "var a []; psh a ([] + 2 * [a])",
        "var a []; psh a ({} | {1: a})",
        "var a []; psh a ([a, 0][:1])",
        "var a []; psh a (pop [a])",
        "var a []; psh a (seq.sort [a])",
        "var a []; jmp link a (jmp same a)",
        "var a []; jmp second 0 a ?n ?b; psh b a",
        "var a []; var name 'link'; if k { var name 'second' }; jmp name a a",
        "var a []; var @b a; try { thrw } { psh @b a }",
        "var a []; if 1 \"var v$(k) a\"; if 1 \"psh v$(k) a\"",
        "var a (json.decode k); psh (a[0][0]) a",
        "var a []; rep 1 k",
        // No run with 64-bit integers gets this far, or has a list here.
        "var x 1; whl (x <= 9223372036854775807) { var x *= 2 }; var a []; psh a a",
        "var a []; var x ((len k) ^ 70); psh a (a if x > 9223372036854775807 else 0)",
    ] {
        assert!(has_collector(statements, "-O2") && has_collector(statements, "-O0"), "{statements}");
    }
}

#[test]
fn nesting_without_a_cycle_does_not() {
    for statements in [
        "var rows []; rep 3 { psh rows [1, 2] }; set (rows[0]) 0 (rows[1][1] + (len rows))",
        "var chain null; rep 3 { var chain [k, chain] }; prt chain",
        "var r ({'total': 0, 'items': []}); psh (r['items']) (r['total'])",
        "var graph ({k: []}); for node graph { psh (graph[node]) node }",
        "var a []; jmp link a [k]",
    ] {
        assert!(!has_collector(statements, "-O2") && !has_collector(statements, "-O0"), "{statements}");
    }
}

/// Runs statements that make a million cycles, and checks that little memory is resident afterwards.
fn expect_freed(statements: &str) {
    // An emulator's memory counts too, and the checking runtime holds on to what is freed.
    if is_emulated() || env::var("XPPC_TEST_FLAGS").is_ok_and(|flags| flags.contains("checking")) {
        return;
    }
    let source = format!("imp \"text\"\n{statements}\nprt ((text.words (load \"/proc/self/statm\"))[1])\n");
    let scratch = Scratch::compiled(&source);
    let pages: usize = finish(&mut scratch.app_command(), b"xoo\n").expect(0, &[]).stdout.trim().parse().unwrap();
    assert!(pages < 5000, "{pages} pages are resident");
}

#[test]
fn cycles_are_freed_after_a_loop_that_ends_by_outgrowing_64_bits() {
    expect_freed("var x 1\nwhl (x <= 9223372036854775807) { var x *= 2 }\nrep 1000000 {\nvar a []\npsh a a\n}");
}

#[test]
fn the_collector_starts_when_a_computed_statement_or_an_unforeseen_name_needs_it() {
    expect_freed("read ?z\nvar s (\"psh a a\" + z[9:])\nrep 1000000 {\nvar a [1]\nif (1) s\n}");
    expect_freed(":ooo\nvar a [1]\npsh a a\nret\nread ?z\nvar h (\"o\" + z[1:])\nrep 1000000 { jmp h }");
}
