//! Which lists and dicts are never made, and which loops are unrolled, as `--emit ir` shows it.

use crate::support::Scratch;

const VECTORS: &str = "\
:vector x y
    ret ({\"x\": x, \"y\": y})
:plus a b
    ret (jmp vector (a[\"x\"] + b[\"x\"]) (a[\"y\"] + b[\"y\"]))
";

/// The IR of a program that has read a number into `n`.
fn ir(source: &str) -> String {
    let source = format!("imp \"seq\"\nread ?n\nint n\n{source}");
    Scratch::with(&[("main.xpp", &source)]).xppc(&["main.xpp", "--emit", "ir"]).expect(0, &[]).stdout
}

#[track_caller]
fn expect(source: &str, counts: &[(&str, usize)]) {
    let ir = ir(source);
    for &(text, count) in counts {
        assert_eq!(ir.matches(text).count(), count, "`{text}` in\n{ir}");
    }
}

#[test]
fn a_vector_that_a_loop_carries_is_never_made() {
    let main = "var sum (jmp vector 0 0)\nrep n { var sum (jmp plus sum (jmp vector n 1)) }\nprt (sum[\"y\"])\n";
    expect(&format!("{main}{VECTORS}"), &[("make_dict", 0), ("index", 0)]);
}

#[test]
fn nor_is_one_in_a_file_variable_or_a_try() {
    let main = "var @sum (jmp vector 0 0)\ntry { rep n { var @sum (jmp plus @sum (jmp vector n 1)) } }\n";
    expect(&format!("{main}prt (@sum[\"y\"])\n{VECTORS}"), &[("make_dict", 0)]);
}

#[test]
fn an_object_is_made_only_where_it_escapes() {
    let ir = ir("rep n {\nvar pair [n, 1]\nif (pair[0] > 5) { prt pair }\n}\n");
    let lines: Vec<_> = ir.lines().skip_while(|line| !line.contains("make_list")).collect();
    assert!(lines[1].contains("print"), "{ir}");
}

#[test]
fn an_object_within_another_is_replaced_too() {
    let source = "var body ({\"at\": [0, 0]})\nrep n { set body \"at\" [body[\"at\"][1], n] }\nprt (body[\"at\"][0])\n";
    expect(source, &[("make_", 0)]);
}

#[test]
fn a_pair_or_null_is_never_made() {
    let half = ":half n\n    if (n % 2) { ret null }\n    ret [n // 2, n]\n";
    expect(&format!("rep n {{\nvar found (jmp half n)\nif found {{ prt (found[0]) }}\n}}\n{half}"), &[("make_", 0)]);
}

#[test]
fn a_number_or_null_that_is_tested_at_once_needs_no_tag() {
    let half = ":half n\n    ret (null if n % 2 else n / 2)\n";
    expect(&format!("rep n {{\nvar found (jmp half n)\nif found {{ prt found }}\n}}\n{half}"), &[("null |", 0)]);
}

#[test]
fn a_loop_that_starts_with_a_real_object_makes_no_more() {
    expect("var at (seq.range 0 n)\nrep n { var at [at[1], at[0] + 1] }\nprt n\n", &[("make_list(v", 0)]);
}

#[test]
fn a_dict_is_made_with_the_keys_that_it_is_given_at_once() {
    expect(
        "var o ({})\nset o \"x\" n\nset o \"y\" 2\nprt o\n",
        &[("make_dict(\"x\", v1, \"y\", 2)", 1), ("set_index", 0)],
    );
}

#[test]
fn a_recursion_takes_and_returns_fields() {
    let walk = ":walk at n\n    if (n == 0) { ret (jmp plus at at) }\n    \
                ret (jmp plus at (jmp walk (jmp vector n (at[\"x\"])) (n - 1)))\n";
    expect(
        &format!("rep n {{ prt ((jmp walk (jmp vector 1 2) n)[\"x\"]) }}\n{walk}{VECTORS}"),
        &[("make_dict", 0), ("walk -> 2", 1)],
    );
}

#[test]
fn nested_loops_over_literals_are_unrolled() {
    let source = "rep n { for y [-1, 0, 1] { for x [-1, 0, 1] { if (x != 0 or y != 0) { prt x y } } } }\n";
    expect(source, &[("print", 8), ("make_list", 0), (" ne(", 0)]);
}

#[test]
fn a_loop_over_a_file_variable_is_unrolled_unless_that_may_change() {
    let source = "var @steps [[0, 1], [1, 0], [0, -1]]\nrep n { for step @steps { prt (step[0]) (step[1]) } }\n";
    expect(source, &[("print", 3), ("index", 0)]);
    expect(&format!("{source}rep n {{ set (@steps[n]) 0 n }}\nrep n {{ psh @steps [1, 1] }}\n"), &[("len(", 1)]);
}

#[test]
fn a_list_that_only_an_error_would_show_is_made_only_then() {
    for section in ["max", "min", "sum"] {
        let ir = ir(&format!("rep n {{ prt (seq.{section} [n, n % 7, 3]) }}\n"));
        assert!(ir.find("catch") < ir.find("make_list"), "{ir}");
    }
}

#[test]
fn a_search_of_a_short_literal_is_comparisons() {
    expect("rep n { prt (n in [2, 3, 5]) }\n", &[("contains", 0), (" eq(", 3)]);
}

#[test]
fn a_nested_literal_that_is_only_read_is_made_once() {
    let ir = ir("rep n { prt ([[1, 2], [3, 4]][n][n]) }\n");
    assert!(ir.rfind("make_list") < ir.find("read_line"), "{ir}");
}
