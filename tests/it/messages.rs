//! How errors and warnings read.

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, finish};

fn check(source: &str) -> Outcome {
    Scratch::with(&[("main.xpp", source)]).xppc(&["check", "main.xpp"])
}

#[test]
fn an_error_shows_its_place_inside_a_quoted_branch() {
    let expected = r#"error: there is no section `gret`
 --> main.xpp:2:17
  |
2 | cmp 1 == 2 "jmp gret"
  |                 ^^^^
  |
  = help: did you mean `greet`?

"#;
    assert_eq!(check("out 1\ncmp 1 == 2 \"jmp gret\"\n:greet\n    out 2\n").expect(1, &[]).stderr, expected);
}

#[test]
fn one_run_reports_every_error_in_order() {
    let stderr = check("jmp pair 1\nprnt 2\njmp math.sqrt 3\nprt (4 +\n:pair a b\n    ret (a + b)\n")
        .expect(1, &["`pair` takes 2 arguments (a b), but is given 1", "import the package first: `imp \"math\"`"])
        .stderr;
    let places: Vec<_> = stderr.split("--> main.xpp:").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(places, ["1", "2", "3", "4"]);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let source: String = (0..5000).map(|n| format!("jmp missing{n}\n")).collect();
    let stderr = check(&source).expect(1, &["only the first 200 of 5000 errors are shown"]).stderr;
    assert_eq!(stderr.matches("error:").count(), 200);
}

#[test]
fn an_absurd_name_is_cut_short() {
    let stderr = check(&format!("jmp {0}\nprt {0}\n", "é".repeat(50_000))).expect(1, &["is read but never set"]).stderr;
    assert!(stderr.len() < 4000, "{} bytes", stderr.len());
}

#[test]
fn a_variable_that_nothing_sets_is_warned_of_once() {
    let checked = check("var total 1\nprt totl\nprt totl @count\n:other\n    prt total\n    ret\n");
    let checked =
        checked.expect(0, &["`totl` is read but never set", "did you mean `total`?", "`@count`", "main.xpp:5:9"]);
    assert_eq!(checked.stderr.matches("warning:").count(), 3);
}

#[test]
fn a_variable_that_something_may_set_is_not_warned_of() {
    for source in [
        "prt @late\n:set\n    var @late 1\n    ret\n",
        "for item ([1]) { prt item }\n",
        "jmp one ?n\nprt n\n:one\n    ret 1\n",
        "read \"\" n\npsh 5 \"cell$(n)\"\nout cell1\n",
        "read \"\" statement\nrep 1 statement\nout anything\n",
    ] {
        assert_eq!(check(source).expect(0, &[]).stderr, "", "{source}");
    }
    check("read \"\" n\npsh 5 \"cell$(n)\"\nout row1\n").expect(0, &["`row1` is read but never set"]);
}

#[test]
fn an_unreachable_statement_is_warned_of() {
    check("exit\nprt 1\nprt 2\n").expect(0, &["unreachable", "main.xpp:2:1"]);
    check(":main\n    ret 1\n    psh 2 n\n").expect(0, &["unreachable", "main.xpp:3:5"]);
    check("whl (1 < 2) {\n    brk\n    prt 1\n}\n").expect(0, &["unreachable", "main.xpp:3:5"]);
    assert_eq!(check("if (1 < 2) { exit }\njmp quit\n:quit\n    exit\n    ret\n").stderr, "");
}

#[test]
fn json_is_one_object_a_line() {
    let scratch = Scratch::with(&[("main.xpp", "prt \"é\" (jmp gret)\nprt unset\n:greet\n    ret\n")]);
    let checked = scratch.xppc(&["check", "main.xpp", "--message-format", "json"]).expect(1, &[]);
    let messages: Vec<Value> = checked.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let error = json!({
        "level": "error", "message": "there is no section `gret`", "help": "did you mean `greet`?", "related": null,
        "file": "main.xpp", "line": 1, "column": 14, "end_line": 1, "end_column": 18,
    });
    assert_eq!(messages.len(), 2);
    assert_eq!(messages[0], error);
    assert_eq!(messages[1]["level"], "warning");

    let missing = scratch.xppc(&["absent.xpp", "--message-format", "json"]).expect(2, &[]);
    assert_eq!(serde_json::from_str::<Value>(&missing.stderr).unwrap()["file"], Value::Null);
}

#[test]
fn colour_follows_the_environment() {
    let scratch = Scratch::with(&[("main.xpp", "jmp nowhere\n")]);
    let is_coloured = |variables: &[&str]| {
        let mut command = scratch.xppc_command();
        command.args(["check", "main.xpp"]).env_clear().envs(variables.iter().map(|name| (name, "1")));
        finish(&mut command, b"").stderr.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
