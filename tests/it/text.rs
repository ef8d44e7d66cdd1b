//! Which operations on strings typed code does itself, and which of them copy.

use crate::support::Scratch;

/// The typed IR of a loop over the positions of a line of input.
fn typed_loop(statement: &str) -> String {
    let source =
        format!("read ?line ?word\nvar count 0\nvar i 0\nwhl (i < (len line)) {{\n{statement}\ninc i\n}}\nprt count\n");
    let scratch = Scratch::with(&[("main.xpp", &source)]);
    scratch.xppc(&["main.xpp", "--emit", "typed"]).expect(0, &[]).stdout
}

#[test]
fn a_short_slice_is_read_from_the_text() {
    for slice in ["line[i:i + 2]", "line[:2]", "line[-9:]", "line[i:]"] {
        let listing = typed_loop(&format!("if ({slice} == \"ab\") {{ inc count }}"));
        assert!(listing.contains("load_word"), "{listing}");
    }
    assert!(!typed_loop("if (line[i::2] == \"ab\") { inc count }").contains("load_word"));
}

#[test]
fn only_a_slice_that_is_dropped_at_once_is_said_to_be() {
    let is_brief =
        |statement| typed_loop(statement).lines().any(|line| line.contains("slice(") && line.contains("true"));
    assert!(is_brief("if (word in line[i:]) { inc count }"));
    assert!(!is_brief("var word (line[i:])\nif (\"x\" in word) { var count += (len word) }"));
}

#[test]
fn searching_the_rest_of_a_long_text_does_not_copy_it() {
    // Copies would come to four million million bytes.
    let source = "\
imp \"seq\"
var whole (\"a,\" * 2000000)
var at 0
var count 0
whl (at < (len whole)) {
    var at += (1 + (seq.find (whole[at:]) \",\"))
    inc count
}
whl whole {
    var whole (whole[2:])
    inc count
}
prt count
";
    assert_eq!(Scratch::with(&[("main.xpp", source)]).output_of("main.xpp"), "4000000\n");
}
