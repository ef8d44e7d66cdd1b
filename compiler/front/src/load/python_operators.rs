//! Finds the built-in operators that a program's Python files replace, without running the files.

use std::path::PathBuf;

use xppc_syntax::tree::Dialect;

use crate::decode::read_bytes;
use crate::files::FileSystem;

/// What these do is settled when the program is compiled.
const FIXED: [&str; 2] = ["imp", "ret"];

/// The operators as [`xppc_syntax::Options::replaced_operators`] has them. One too many costs only speed: an
/// operator that no file has defined when its statement runs is the built-in one.
pub fn replaced<'a>(files: &dyn FileSystem, paths: impl Iterator<Item = &'a PathBuf>) -> u64 {
    let texts: Vec<_> = paths.map(|path| read_bytes(files, path).unwrap_or_default()).collect();
    let texts: Vec<_> = texts.iter().map(|bytes| String::from_utf8_lossy(bytes)).collect();
    let names: Vec<_> = texts.iter().flat_map(|text| operator_names(text)).collect();
    let built_in = xppc_syntax::usages(Dialect::Xpp3).map(|usage| usage.split(' ').next().unwrap_or(usage));
    built_in
        .enumerate()
        .filter(|(_, name)| names.contains(name) && !FIXED.contains(name))
        .map(|(bit, _)| 1 << bit)
        .sum()
}

/// The members of the file's operator class, and the words in its `overrides`.
fn operator_names(text: &str) -> Vec<&str> {
    let is_code = |line: &&str| !line.trim().is_empty() && !line.trim_start().starts_with('#');
    let indent = |line: &str| line.len() - line.trim_start().len();
    let (mut names, mut in_class, mut in_overrides, mut members_indent) = (Vec::new(), false, false, None);
    for line in text.lines().filter(is_code) {
        let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        if line.starts_with("class ") || line.starts_with("def ") {
            (in_class, members_indent) = (matches!(words.nth(1), Some("XOperators" | "XTOperators")), None);
            continue;
        }
        if !in_class {
            continue;
        }
        if indent(line) == *members_indent.get_or_insert(indent(line)) {
            let member = words.find(|&word| word != "def");
            in_overrides = member == Some("overrides");
            names.extend(member);
        }
        if in_overrides {
            names.extend(words);
        }
    }
    names
}
