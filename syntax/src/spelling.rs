//! Suggestions for misspelled names.

use alloc::vec::Vec;

/// Longer words get no suggestion, which keeps the search cheap on absurd input.
const LONGEST_WORD: usize = 64;

/// What other languages call the operators.
const SYNONYMS: [(&[&str], &[&str]); 14] = [
    (&["print", "println", "echo", "puts", "prt", "out"], &["prt", "out"]),
    (&["let", "local"], &["var", "psh"]),
    (&["if", "cmp"], &["if", "cmp", "evl"]),
    (&["while"], &["whl"]),
    (&["repeat", "loop"], &["rep"]),
    (&["break"], &["brk"]),
    (&["continue", "next"], &["nxt"]),
    (&["return"], &["ret"]),
    (&["goto", "jump"], &["jmp"]),
    (&["import", "include", "require", "use"], &["imp"]),
    (&["input"], &["read"]),
    (&["throw", "raise"], &["thrw"]),
    (&["sleep"], &["wait"]),
    (&["quit", "exit", "ext"], &["exit", "ext"]),
];

/// The operator that an unknown word was most likely meant to be.
pub fn operator_like<'a>(word: &str, operators: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
    let stem = word.split(['(', '{', '"', '\'']).next().unwrap_or(word);
    let known = |name: &str| operators.clone().find(|operator| operator.eq_ignore_ascii_case(name));
    let synonyms = SYNONYMS.iter().filter(|(words, _)| words.iter().any(|other| other.eq_ignore_ascii_case(stem)));
    let mut meanings = synonyms.flat_map(|(_, meanings)| *meanings);
    known(stem).or_else(|| meanings.find_map(|name| known(name))).or_else(|| closest(stem, operators.clone()))
}

/// The candidate that `word` is most likely a misspelling of, if any is near enough.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |text: &str| text.chars().flat_map(char::to_lowercase).collect::<Vec<_>>();
    if word.len() > LONGEST_WORD {
        return None;
    }
    let word = letters(word);
    let allowed = word.len().div_ceil(3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_WORD)
        .map(|candidate| (distance(&word, &letters(candidate)), candidate))
        .filter(|&(edits, _)| edits <= allowed && edits < word.len())
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}

/// How many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut before_last: Vec<usize> = Vec::new();
    let mut last: Vec<usize> = (0..=b.len()).collect();
    for i in 0..a.len() {
        let mut row = Vec::with_capacity(b.len() + 1);
        row.push(i + 1);
        for j in 0..b.len() {
            let mut best = (last[j] + usize::from(a[i] != b[j])).min(last[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(before_last[j - 1] + 1);
            }
            row.push(best);
        }
        before_last = core::mem::replace(&mut last, row);
    }
    last[b.len()]
}
