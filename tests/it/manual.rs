//! Runs the examples of the language manual, and checks its operator tables against the parser's.
//!
//! An example is an `xpp` or `xt` block, perhaps an `input` block, and an `output` block. A block
//! whose first line is a comment with a file's name is that file, for the next example to import.

use std::fs;

use rayon::prelude::*;
use xppc_syntax::tree::Dialect;
use xppc_syntax::usages;

use crate::support::{Scratch, finish, repository};

#[derive(Default)]
struct Example<'a> {
    /// The last is the program.
    files: Vec<(&'a str, &'a str)>,
    input: &'a str,
    output: &'a str,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let (mut examples, mut next) = (Vec::new(), Example::default());
    for block in page.split("```").skip(1).step_by(2) {
        let (kind, text) = block.split_once('\n').unwrap();
        let named = text.lines().next().and_then(|line| line.strip_prefix(":: "));
        let named = named.filter(|name| name.ends_with(".xpp") || name.ends_with(".xt"));
        match kind {
            "xpp" | "xt" => {
                assert!(!next.files.iter().any(|(name, _)| name.starts_with("main.")), "no output before\n{text}");
                next.files.push((named.unwrap_or(if kind == "xt" { "main.xt" } else { "main.xpp" }), text));
            }
            "input" => next.input = text,
            "output" => examples.push(Example { output: text, ..std::mem::take(&mut next) }),
            "sh" => {}
            _ => panic!("a block of the unknown kind {kind:?}"),
        }
    }
    assert!(next.files.is_empty(), "the last example has no output");
    examples
}

fn run_examples(path: &str) {
    let page = fs::read_to_string(repository(path)).unwrap();
    let examples = examples(&page);
    assert!(!examples.is_empty());
    examples.par_iter().for_each(|example| {
        let (scratch, (main, text)) = (Scratch::with(&example.files), example.files.last().unwrap());
        scratch.compile(main, &[]).expect(0, &[]);
        let ran = finish(&mut scratch.app_command(), example.input.as_bytes()).expect(0, &[]);
        assert_eq!(ran.stdout, example.output, "in {path}:\n{text}");
    });
}

const PAGES: [(&str, Dialect); 3] =
    [("docs/language.md", Dialect::Xpp3), ("docs/classic.md", Dialect::Classic), ("docs/x2.md", Dialect::X2)];

#[test]
fn examples_print_what_they_show() {
    PAGES.iter().for_each(|(path, _)| run_examples(path));
    run_examples("README.md");
}

#[test]
fn tables_list_every_operator() {
    for (path, dialect) in PAGES {
        let page = fs::read_to_string(repository(path)).unwrap();
        let (_, table) = page.split_once("\n## Operators\n").unwrap();
        let rows = table.lines().filter_map(|row| Some(row.strip_prefix("| `")?.split_once("` |")?.0));
        assert_eq!(rows.collect::<Vec<_>>(), usages(dialect).collect::<Vec<_>>());
    }
}
