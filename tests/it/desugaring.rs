//! What common idioms become. The speed of a program rests on their being plain primitives.

use xppc_syntax::tree::Dialect::{self, Classic, X2, Xpp3};
use xppc_syntax::{Options, parse};

use crate::support::Scratch;

#[track_caller]
fn expect(dialect: Dialect, source: &str, tree: &str) {
    let (module, problems) = parse(source, &Options { forced: Some(dialect), ..Options::new(dialect) });
    assert_eq!(problems, []);
    assert_eq!(module.top.body.to_string(), tree);
}

#[test]
fn written_branches_are_ordinary_code() {
    expect(Xpp3, "whl (i < 9) { inc i }", "(loop (if (lt i! 9) (set i (add i 1)) break))");
    expect(Classic, r#"cmp a < b "out \"less\"""#, r#"(if (lt a b) (print "less") null)"#);
    expect(
        Classic,
        r#"cmp a < b "out \"$(pop a)!\"""#,
        r#"{(set %1 a); (set %2 b); (set %0 (or_empty a)); (if (lt %1 %2) (print (concat %0 "!")) null)}"#,
    );
}

#[test]
fn a_spliced_name_keeps_its_pattern() {
    expect(Classic, r#"psh 0 "@cell$(pop i)""#, "(set @`cell<(or_empty i)>` 0)");
    expect(Classic, r#"try "inc n$(pop i)""#, "{(set %0 (or_empty i)); (try (set `n<%0>` (add `n<%0>` 1)) null)}");
    expect(X2, r#"jmp "step$(upr \"a\")""#, r#"(call (concat "step" (upper (concat "a"))))"#);
}

#[test]
fn the_evaluator_is_only_the_last_resort() {
    expect(
        Xpp3,
        "var step { inc n }\nif (n) step",
        r#"{(set step "inc n"); (set %0 n!); (if %0 (if (eq step "inc n") (set n (add n 1)) (eval step 2)) null)}"#,
    );
    expect(
        Classic,
        "psh \"add\" op\ntry \"$(pop op) 1 2 r\"",
        r#"{(set op "add"); (set %0 (or_empty op)); (try (if (eq %0 "add") (set r (add 1 2)) (eval (concat %0 " 1 2 r") 1)) null)}"#,
    );
    expect(
        Classic,
        r#"try "out $(pop n)""#,
        r#"{(set %0 (or_empty n)); (try (if (is_kind %0 [int | big int | float]) (print %0) (eval (concat "out " %0) 1)) null)}"#,
    );
}

#[test]
fn the_evaluator_is_linked_only_when_a_statement_is_unknown() {
    let size = |source: &str| Scratch::compiled(source).read("app").len();
    assert!(size("read ?step\nrep 2 step\n") > 3 * size("var step { prt 1 }\nrep 2 step\n"));
}
