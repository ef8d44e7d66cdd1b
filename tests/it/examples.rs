//! The programs in `examples/`, used as their users would.

use crate::support::{Outcome, Scratch, finish, repository};

struct Example(Scratch);

impl Example {
    /// Compiles an example, which must draw no warning.
    fn new(name: &str) -> Self {
        let scratch = Scratch::new();
        let compiled = scratch.compile(repository("examples").join(name).to_str().unwrap(), &[]);
        assert_eq!(compiled.expect(0, &[]).stderr, "");
        Self(scratch)
    }

    fn run(&self, arguments: &[&str], input: &str) -> Outcome {
        finish(self.0.app_command().args(arguments), input.as_bytes())
    }

    #[track_caller]
    fn output(&self, arguments: &[&str], input: &str) -> String {
        self.run(arguments, input).expect(0, &[]).stdout
    }
}

#[test]
fn words_counts_and_ranks() {
    let (words, text) = (Example::new("words.xpp"), "The cat\tand  the dog\n\n é and the\n");
    assert_eq!(words.output(&[], text), "3 8 33\n");
    assert_eq!(words.output(&["-c", "-l"], text), "3 33\n");
    assert_eq!(words.output(&["-w", "--top", "3"], text), "8\n      2 and\n      2 the\n      1 The\n");
    assert_eq!(words.output(&["-w", "-i", "--top", "1"], text), "8\n      3 the\n");
    assert_eq!(words.output(&[], ""), "0 0 0\n");
    assert!(words.output(&["--help"], "").starts_with("usage: words"));
    words.run(&["-x"], "").expect(2, &["there is no option -x"]);
    words.run(&["--top"], "").expect(2, &["--top needs a count"]);
}

#[test]
fn pick_follows_paths() {
    let pick = Example::new("pick.xpp");
    let users = "{\"users\": [\n{\"name\": \"Zoë\", \"admin\": true},\n{\"name\": \"Bo\", \"admin\": false}, 7]}";
    assert_eq!(pick.output(&["users.*.name"], users), "\"Zo\\u00eb\"\n\"Bo\"\n");
    assert_eq!(pick.output(&["--raw", "users.*.?admin=true.name"], users), "Zoë\n");
    assert_eq!(pick.output(&[".users.-1"], users), "7\n");
    assert_eq!(pick.output(&["--lines", "a"], "{\"a\": [1]}\n\n{\"b\": 2}\n{\"a\": null}\n"), "[1]\nnull\n");
    assert_eq!(pick.run(&["users.9"], users).expect(1, &[]).stdout, "");
    pick.run(&["--lines"], "1\n{\n").expect(2, &["line 2 is not JSON"]);
}

#[test]
fn mines_can_be_lost_and_won() {
    let mines = Example::new("mines.xpp");
    let cells: Vec<_> = (1..=9).flat_map(|row| ('a'..='i').map(move |column| format!("{column}{row}\n"))).collect();
    let lost = mines.run(&["7"], &cells.concat()).expect(1, &[]).stdout;
    assert!(lost.ends_with("Boom.\n"));

    // The last picture shows the mines, and the same seed and first move lay them again.
    let mut rows: Vec<_> = lost.lines().rev().skip(1).take(9).collect();
    rows.reverse();
    let field = rows.iter().flat_map(|row| row.chars().skip(4).step_by(2).take(9));
    let safe: Vec<_> = cells.iter().zip(field).filter(|(_, shown)| *shown != '*').map(|(cell, _)| &cell[..]).collect();
    assert_eq!(safe.len(), 71);
    assert!(mines.output(&["7"], &safe.concat()).ends_with("The field is clear.\n"));
    assert!(mines.output(&[], "f b1\nb1\nq\n").ends_with(". |\n> "));
    assert!(mines.output(&[], "fb1\n").contains("1 | . F . "));
}

#[test]
fn expenses_settles_to_the_cent() {
    let expenses = Example::new("expenses");
    let settled = expenses.output(&[], "Ana 42.50 groceries\nBo 7\n\nCy 0\nAna 0.5 gum\n");
    assert_eq!(settled, "Total: 50.00\nCy pays Ana 16.66\nBo pays Ana 9.67\n");
    expenses.run(&[], "Ana 1\nBo 1.234\n").expect(2, &["line 2"]);
}

#[test]
fn roman_converts_both_ways() {
    let roman = Example::new("roman.xpp");
    assert_eq!(roman.output(&["1994", "mmxxvi", "3999"], ""), "MCMXCIV\n2026\nMMMCMXCIX\n");
    for word in ["IIII", "4000", "1.5"] {
        roman.run(&[word], "").expect(2, &[word]);
    }
}

#[test]
fn calculator_keeps_a_stack() {
    let output = Example::new("calculator.xt").output(&[], "7\n+\n0\n/\n2\n/\nq\n");
    let expected = "> stack: 7\n> That needs two numbers.\nstack: 7\n> stack: 7 0\n\
        > There is no dividing by zero.\nstack: 7\n> stack: 7 2\n> stack: 3.5\n> ";
    assert_eq!(output, expected);
}
