//! Sections with more live variables than are kept in values, and literals too long to be written as code.

use crate::support::{Scratch, finish};

const CROWD: usize = 70;

/// The source, with `SET` giving each of many variables its number plus `n`, and `SUM` adding them up in `sum`.
fn crowded(source: &str) -> String {
    let each = |line: fn(usize) -> String| (0..CROWD).map(line).collect::<Vec<_>>().join("\n");
    source
        .replace("SET", &each(|k| format!("var v{k} (n + {k})")))
        .replace("SUM", &format!("var sum 0\n{}", each(|k| format!("var sum += v{k}"))))
}

/// What `SUM` gives after `SET`.
fn sum(n: usize) -> usize {
    (n..n + CROWD).sum()
}

#[track_caller]
fn expect_output(source: &str, input: &str, expected: &str) {
    let scratch = Scratch::with(&[("main.xpp", &crowded(source))]);
    for flags in [&[][..], &["-O0"]] {
        scratch.compile("main.xpp", flags).expect(0, &[]);
        assert_eq!(finish(&mut scratch.app_command(), input.as_bytes()).expect(0, &[]).stdout, expected, "{flags:?}");
    }
}

fn shown(source: &str, flags: &[&str]) -> String {
    let scratch = Scratch::with(&[("main.xpp", &crowded(source))]);
    scratch.xppc(&[&["main.xpp"], flags].concat()).expect(0, &[]).stdout
}

const RECURSION: &str = "\
:walk n
    SET
    if (n > 0) { jmp walk (n - 1) }
    if (n == 1) { prt \"one\" }
    if (n == 9) { prt \"nine\" }
    SUM
    prt sum
    ret
rep 2 { jmp walk 2 }
";

#[test]
fn each_call_has_its_own_variables() {
    assert!(shown(RECURSION, &["--emit", "ir"]).contains("save_variables"));
    expect_output(RECURSION, "", &format!("{}\none\n{}\n{}\n", sum(0), sum(1), sum(2)).repeat(2));
}

#[test]
fn an_error_leaves_nothing_for_the_caller_or_the_next_call() {
    let source = "\
:walk n
    prt v0 v69
    SET
    if (n == 0) { prt (1 // n) }
    if (n == 2) { try { jmp walk 1 } { prt \"caught\" } }
    if (n == 1) { jmp walk 0 }
    SUM
    prt sum
    ret
for n [0, 2, 0, 3] { try { jmp walk n } { prt \"failed\" } }
";
    let fresh = "None None\n";
    let expected = format!("{fresh}failed\n{}caught\n{}\n{fresh}failed\n{fresh}{}\n", fresh.repeat(3), sum(2), sum(3));
    expect_output(source, "", &expected);
}

#[test]
fn a_call_in_tail_position_keeps_no_frame() {
    let source = "\
:down n typed
    SET
    if (n == 9) { prt \"nine\" }
    if (n == 8) { rep 1 typed }
    if (n == 7) { rep 1 typed }
    SUM
    if (n == 0) { ret (1 // n) }
    if (n % 2) { jmp down (n - 1) typed ?v0 } { jmp across (n - 1) typed ?v0 }
    ret v0
:across n typed
    ret (jmp down n typed)
prt (jmp down 1000 (read))
";
    let scratch = Scratch::compiled(&crowded(source));
    let ran = finish(&mut scratch.app_command(), b"var v1 0\n").expect(1, &["by zero"]);
    assert!(ran.stderr.matches("main.xpp:").count() <= 4, "{}", ran.stderr);
}

const STATEMENTS: &str = "\
:work n typed
    SET
    var brief (n * 2)
    try typed { prt \"failed\" }
    rep 3 { var v1 += v2 }
    if (n == 1) { rep 1 (typed + \"\") }
    SUM
    prt sum extra
    ret
read ?@typed
jmp work 1 @typed
jmp work 0 @typed
";

#[test]
fn a_computed_statement_reaches_every_variable() {
    let (one, zero) = (sum(1) + 9, sum(0) + 6);
    let run = |typed, expected: String| expect_output(STATEMENTS, typed, &expected);
    run("prt brief v1", format!("2 2\n2 11\n{one} None\n0 1\n{zero} None\n"));
    run("var v69 += 0.5", format!("{}.0 None\n{zero}.5 None\n", one + 1));
    run("var extra (v3 if n else null)", format!("{one} 4\n{zero} None\n"));
    run("if n { jmp work 0 typed }", format!("{zero} None\n{zero} None\n{one} None\n{zero} None\n"));
    run("if (n == 0) { var v0 ((var v5 0) // n) }", format!("{one} None\nfailed\n{} None\n", zero - 5));
}

#[test]
fn a_computed_statement_moves_no_variables_and_copies_no_section() {
    let ir = shown(STATEMENTS, &["--emit", "ir"]);
    assert!(!ir.contains("table_put"), "{ir}");
    assert_eq!(ir.matches("= eval(").count(), 2, "{ir}");
}

#[test]
fn a_loop_among_many_variables_keeps_its_own_in_values() {
    let source = "read ?n\nint n\nSET\nrep n {\nvar v68 ((v68 + v69) % 1000)\nvar v69 (v68 % 7)\n}\nSUM\nprt sum\n";
    let listing = shown(source, &["--emit", "asm"]);
    let is_loop = |function: &&str| function.lines().next().is_some_and(|name| name.contains(".loop"));
    let loops: Vec<_> = listing.split("\n\n").filter(is_loop).collect();
    assert!(!loops.is_empty() && loops.iter().all(|code| !code.contains("xpp_globals")), "{loops:#?}");
    expect_output(source, "2\n", &format!("{}\n", sum(2) - 70 - 71 + 142 + 2));
}

#[test]
fn a_list_in_memory_grows_without_changing_its_other_holders() {
    let source = "\
var n 1
var row [0]
SET
rep 1 (read)
var row += [1]
rep 1 (read)
var row += [2]
try { var v69 += [3] } { prt \"failed\" }
SUM
prt kept row sum
";
    expect_output(source, "prt row\nvar kept row\n", &format!("[0]\nfailed\n[0, 1] [0, 1, 2] {}\n", sum(1)));
}

fn items(item: impl Fn(usize) -> String) -> String {
    (0..100).map(item).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_long_literal_is_new_at_every_depth() {
    let rows = items(|k| format!("{{\"id\": {k}, \"tags\": [[], -1.5]}}"));
    let source = format!("rep 2 {{\nvar rows [{rows}]\npsh (rows[7][\"tags\"][0]) 1\nprt (rows[7]) (rows[8])\n}}\n");
    expect_output(&source, "", &"{'id': 7, 'tags': [[1], -1.5]} {'id': 8, 'tags': [[], -1.5]}\n".repeat(2));
}

#[test]
fn a_long_literal_that_is_only_read_is_not_copied() {
    let source = format!("for n [3, 99] {{ prt ([{}][n][1]) }}\n", items(|k| format!("[0, {}]", k * k)));
    assert!(!shown(&source, &["--emit", "ir"]).contains("copy_nested"));
    expect_output(&source, "", "9\n9801\n");
}

#[test]
fn a_literal_in_pieces_keeps_its_order() {
    let item = |k: usize| if k < 20 || k == 60 { format!("(jmp said {k})") } else { k.to_string() };
    let (list, dict) = (items(item), items(|k| format!("{}: {}", k % 70, item(k))));
    let source = format!(
        ":said k\nvar @log += \"$(k) \"\nret k\nrep 2 {{\nvar @log \"\"\nprt [{list}] ({{{dict}}})\nprt @log\n}}\n"
    );
    let entries: Vec<_> = (0..70).map(|k| format!("{k}: {}", if k < 30 { k + 70 } else { k })).collect();
    let log: String = (0..20).chain([60]).map(|k| format!("{k} ")).collect();
    let pass = format!("[{}] {{{}}}\n{log}{log}\n", items(|k| k.to_string()), entries.join(", "));
    expect_output(&source, "", &pass.repeat(2));
}
