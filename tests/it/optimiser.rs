//! What the optimiser makes of a program, as `--emit` and `--explain` show it.

use std::fs;

use crate::support::{Scratch, repository};

fn shown(source: &str, flags: &[&str]) -> String {
    Scratch::with(&[("main.xpp", source)]).xppc(&[&["main.xpp"], flags].concat()).expect(0, &[]).stdout
}

/// The assembly of each typed loop that is for the likeliest types.
fn typed_loops(source: &str) -> Vec<String> {
    let listing = shown(source, &["--emit", "asm"]);
    let is_loop = |name: &str| name.contains(".loop") && !name.contains(".alt");
    let loops = listing.split("\n\n").filter(|function| function.lines().next().is_some_and(is_loop));
    loops.map(String::from).collect()
}

fn calls(assembly: &str) -> bool {
    assembly.lines().any(|line| matches!(line.split_whitespace().next(), Some("call" | "bl")))
}

#[test]
fn a_loop_of_integers_in_file_variables_calls_nothing() {
    let loops = typed_loops(&fs::read_to_string(repository("benches/programs/gcd_classic.xpp")).unwrap());
    assert!(!loops.is_empty());
    assert!(!loops.iter().any(|code| calls(code)), "{loops:#?}");
    assert!(typed_loops("rep 3 { prt 1 }\n").iter().any(|code| calls(code)));
}

#[test]
fn a_square_root_in_a_float_loop_is_an_instruction() {
    let loops = typed_loops("imp \"math\"\nvar sum 0\nrep 1000 { var sum += (math.sqrt (sum + 1.5)) }\nprt sum\n");
    assert!(loops.iter().any(|code| code.contains("sqrt") && !calls(code)), "{loops:#?}");
}

#[test]
fn only_the_optimiser_inlines() {
    let source = "var n 0\nrep 9 { jmp step n ?n }\nprt n\n:step n\n    ret (n + 1)\n";
    assert!(shown(source, &["--emit", "ir", "-O0"]).contains("call "));
    assert!(!shown(source, &["--emit", "ir"]).contains("call "));
}

#[test]
fn explain_names_what_stays_dynamic_and_why() {
    let source = "\
read ?code
for item ([1, \"two\"]) {
    prt (item + item)
    prt (jmp depth 3)
    var h ((len code) * 6364136223846793005)
    prt (h + 1)
}
rep 2 { jmp run code }
:run code
    rep 1 code
    ret
:depth n
    if (n == 0) { ret 0 }
    ret (1 + (jmp depth (n - 1)))
";
    assert_eq!(shown(source, &["--explain", "-O0"]).trim(), "note: -O0 leaves everything dynamic");
    let said = shown(source, &["--explain"]);
    for (remark, line) in [
        ("`item` has its type tested on each pass, because it can be an integer or a string", 3),
        ("`depth` stays a call, because it is recursive", 4),
        ("`h` is left to the big-integer routines, because it can outgrow 64 bits", 6),
        ("this statement is parsed and interpreted at run time, because it is computed", 10),
    ] {
        let place = said.split_once(remark).and_then(|(_, rest)| rest.lines().nth(1));
        assert!(place.is_some_and(|place| place.contains(&format!("main.xpp:{line}:"))), "{remark}\n{said}");
    }
}

#[test]
fn explain_names_allocations_comparisons_and_runtime_calls_with_the_most_costly_first() {
    let source = "\
imp \"text\"
read ?line
var kept []
var hash 1
rep 1000 {
    psh kept ({\"line\": line})
    prt (text.split line \",\")
    for row kept { if ([line, row] < [line + line, row]) { prt 1 } }
    var hash (hash * 6364136223846793005 & 0xffffffffffffffff)
}
prt hash
";
    let said = shown(source, &["--explain"]);
    let places = [
        "this comparison goes through the runtime's general routine, because it is of lists",
        "this list is allocated on each pass",
        "`text.split` calls the runtime on each pass",
        "this dict is allocated on each pass",
    ]
    .map(|remark| said.find(remark));
    assert!(places.iter().all(Option::is_some) && places.is_sorted(), "{said}");
    assert!(!said.contains("big-integer"), "{said}");
}

#[test]
fn explain_names_the_loops_that_the_budget_leaves_out() {
    let many = "read ?n\nint n\n".to_owned() + &"rep n { var n (n * 3 % 7) }\n".repeat(1_000) + "prt n\n";
    assert!(shown(&many, &["--explain"]).contains("this loop is not specialised"));
}

/// Otherwise a guard would fail on every pass.
#[test]
fn typed_code_is_ready_for_what_the_program_plainly_does() {
    let fields = "prt nodes\nvar total 0\nfor node nodes { var total += (node[\"seen\"]) }\n";
    for (source, wanted, unwanted) in [
        (
            format!(
                "var nodes [{{\"v\": 0, \"seen\": 0}}, {{\"v\": 1}}]\nfor node nodes {{ set node \"seen\" 1 }}\n{fields}"
            ),
            "expect table_first",
            "shaped",
        ),
        (format!("var nodes [{{\"seen\": 0}}]\nread ?code\nif 1 code\n{fields}"), "expect", "shaped"),
        (
            "var all []\nrep 20 {\nvar one []\npsh one \"more than fifteen bytes\"\npsh all one\n}\nprt all\n".into(),
            "new_list uniform",
            "new_list mixed",
        ),
        ("var all ([-5, 2 ** 63])\nprt all\nfor x all { prt (x % 7) }\n".into(), "remainder(", "u64"),
    ] {
        let listing = shown(&source, &["--emit", "typed"]);
        assert!(listing.contains(wanted) && !listing.contains(unwanted), "{source}\n{listing}");
    }
}
