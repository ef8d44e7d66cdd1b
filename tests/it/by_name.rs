//! What calls by a computed name compile to, and that code which never runs leaves the rest of a program alone.

use crate::support::Scratch;

const SECTIONS: &str = "
:double n
    ret (n * 2)
:halve n
    ret (n // 2)
:unused n
    var @total 0.5
    ret [n]
:repeat name n times
    if (times == 0) { ret n }
    ret (1 + (jmp repeat name (jmp name n) (times - 1)))
";

fn emitted(statements: &str, what: &str) -> String {
    let source = format!("read ?k\nint k\nvar @total 0\n{}{SECTIONS}", statements.replace("; ", "\n"));
    Scratch::with(&[("main.xpp", &source)]).xppc(&["main.xpp", "--emit", what]).expect(0, &[]).stdout
}

#[test]
fn names_that_are_all_literals_need_no_dispatcher() {
    for statements in [
        "for name ['double', 'halve'] { prt (jmp name k) }",
        "var job ({'run': 'double', 'label': (str k)}); if k { set job 'run' 'halve' }; prt (jmp (job['run']) k)",
        "var table ({'*': 'double', '/': 'halve'}); read ?sign; prt (jmp (table[sign]) k)",
        "imp 'value'; imp 'seq'; var name ('double' if k else 'halve'); prt (jmp repeat name k 5)",
    ] {
        let ir = emitted(statements, "ir");
        assert!(!ir.contains("(by name)") && !ir.contains("unused"), "{statements}\n{ir}");
    }
}

#[test]
fn a_section_has_a_copy_for_each_literal_name() {
    let ir = emitted("prt (jmp repeat 'double' k k) (jmp repeat 'halve' k k)", "ir");
    assert_eq!(ir.lines().filter(|line| line.starts_with("function") && line.contains("repeat")).count(), 2, "{ir}");
    assert!(!ir.contains("find_section"), "{ir}");
}

#[test]
fn a_section_that_only_an_unforeseen_name_reaches_changes_no_types() {
    for statements in [
        "var name ('dou' + (['ble'][k])); rep k { var @total += (jmp name k) }",
        "if (k < 0) {; read ?typed; rep 1 typed; }; rep k { var @total += (jmp repeat 'double' k 3) }",
    ] {
        let ir = emitted(&format!("{statements}; prt @total"), "ir");
        let start = ir.split("\n\n").next().unwrap();
        assert!(ir.contains("unused") && start.contains("add(") && !start.contains("float"), "{statements}\n{ir}");
    }
}

#[test]
fn many_names_are_looked_up_and_called_in_typed_code() {
    let names: Vec<_> = (0..30).map(|number| format!("'step{number}'")).collect();
    let steps: String = (0..30).map(|number| format!("\n:step{number} n\n    ret (n % 1000 + {number})")).collect();
    let statements = format!("var names [{}]; rep k {{ var k (jmp (names[k % 30]) k) }}; prt k", names.join(", "));
    let ir = emitted(&(statements + &steps), "ir");
    assert!(ir.contains("lookup(") && !ir.contains("call "), "{ir}");
}

#[test]
fn a_try_that_only_reports_leaves_a_loop_as_it_was() {
    let work = "var items [1, 2, 3]; var i 0; whl (i < k) {; var @total += (items[i]); inc i; }; prt @total";
    let branches = |statements: &str| emitted(statements, "typed").matches(" then ").count();
    assert_eq!(branches(&format!("try {{; {work}; }} {{ prt 'failed' }}")), branches(work));
}

#[test]
fn what_a_handler_or_a_branch_with_a_computed_statement_does_besides_is_predicted() {
    for statements in [
        "var x 0; rep k {; try { prt ([1][k]) } {; prt 'failed'; var x 0.5; }; }; prt (x * k)",
        "var x 0; if k {; read ?typed; rep 1 typed; var x 0.5; }; prt (x * k)",
        "var x 0; read ?typed; rep k {; rep 1 typed; var x 0.5; }; prt (x * k)",
    ] {
        let ir = emitted(statements, "ir");
        assert!(ir.split("\n\n").next().unwrap().contains("int | float"), "{statements}\n{ir}");
    }
}
