//! A store of a new container closes no cycle, unless that holds an older one.

use std::env;

use crate::support::{Scratch, finish, is_emulated};

fn has_collector(statements: &str) -> bool {
    let source =
        format!("read ?k\nvar node ({{'next': null}})\nvar first node\nrep (len k) {{\n{statements}\n}}\nprt first\n");
    let scratch = Scratch::with(&[("main.xpp", &source.replace("; ", "\n"))]);
    scratch.xppc(&["main.xpp", "--emit", "clif"]).expect(0, &[]).stdout.contains("xpp_collect_cycles")
}

#[test]
fn a_structure_that_grows_at_its_leaves_needs_no_collector() {
    for statements in [
        "var new ({'key': k, 'next': null}); set node 'next' new; var node new",
        "set node k ({'kids': {}, 'counts': [0]}); var node (node[k]['kids'])",
        "var new ({'next': null}); if (k < 'm') { set node 'next' new } { set first 'next' new }; var node new",
    ] {
        assert!(!has_collector(statements), "{statements}");
    }
}

#[test]
fn a_new_container_that_may_hold_an_older_one_gets_it() {
    for statements in [
        "set node 'next' ({'back': [node]})",
        "var new ({}); set new 'next' new",
        "var new ({}); set node 'next' new; set new 'next' node",
        "var new ({}); var other ({}); set new 'next' other; set other 'next' new; var first new",
        "var inner []; var new [inner]; psh inner new; var first new",
        "var inner []; psh inner [inner]; var first inner",
    ] {
        assert!(has_collector(statements), "{statements}");
    }
}

#[test]
fn the_cycles_of_a_computed_statement_are_freed_though_nothing_else_needs_the_collector() {
    if is_emulated() || env::var("XPPC_TEST_FLAGS").is_ok_and(|flags| flags.contains("checking")) {
        return;
    }
    let source = r#"imp "text"
read ?typed
rep 200000 {
    var a [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
    rep 1 typed
}
prt ((text.words (load "/proc/self/statm"))[1])
"#;
    let scratch = Scratch::compiled(source);
    let outcome = finish(&mut scratch.app_command(), b"psh a a\n");
    let pages: usize = outcome.expect(0, &[]).stdout.trim().parse().unwrap();
    assert!(pages < 5000, "{pages} pages are resident");
}
