//! Makes JSON documents, and damages some.

use fastrand::Rng;

const WORDS: &[&str] = &["null", "true", "false", "NaN", "Infinity", "-Infinity"];
const NUMBERS: &[&str] = &[
    "0",
    "-0",
    "-0.0",
    "1E+2",
    "1e999",
    "5e-324",
    "2e-324",
    "1.7976931348623158e308",
    "9007199254740993.0",
    "140737488355328",
    "9223372036854775808",
    "-9223372036854775809",
    "18446744073709551616",
];
const TEXTS: &[&str] = &[
    "a",
    "é😀",
    "\x7f",
    r"\n",
    r"\/",
    r"\\",
    r#"\""#,
    r"\u0000",
    r"\u00E9",
    r"\ud83d",
    r"\ude00",
    r"\ud83d\ude00",
    "more than fifteen bytes",
];
const SPACES: &[&str] = &["", "", "", " ", "\n", "\t\r"];
const FRAGMENTS: &[&str] =
    &["", "[", "]", "{", "}", ",", ":", "\"", "\\", "\\u", "-", "+", ".", "e", "0", "_", "\n", "\x0c", "\u{feff}"];

pub fn generate(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text = value(random, 3);
    if random.u8(..40) == 0 {
        let depth = random.usize(995..1003);
        text = "[".repeat(depth) + &text + &"]".repeat(depth);
    }
    if random.bool() {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let end = text.floor_char_boundary(start + random.usize(..3));
        text.replace_range(start..end, pick(random, FRAGMENTS));
    }
    text
}

fn pick(random: &mut Rng, words: &[&'static str]) -> &'static str {
    words[random.usize(..words.len())]
}

fn several(random: &mut Rng, separator: &str, make: impl Fn(&mut Rng) -> String) -> String {
    (0..random.u8(..5)).map(|_| make(random)).collect::<Vec<_>>().join(separator)
}

fn string(random: &mut Rng) -> String {
    format!("\"{}\"", several(random, "", |random| pick(random, TEXTS).into()))
}

fn value(random: &mut Rng, depth: u32) -> String {
    let text = match random.u8(..if depth == 0 { 6 } else { 12 }) {
        0 => pick(random, WORDS).into(),
        1 => pick(random, NUMBERS).into(),
        2 => (random.i128(..) >> random.u8(..128)).to_string(),
        3 => format!("{:e}", f64::from_bits(random.u64(..f64::INFINITY.to_bits()))),
        4 => format!("{}.{}", random.i16(..), random.u128(..)),
        5 => string(random),
        6..9 => format!("[{}]", several(random, ",", |random| value(random, depth - 1))),
        _ => format!("{{{}}}", several(random, ",", |random| string(random) + ":" + &value(random, depth - 1))),
    };
    [pick(random, SPACES), &text, pick(random, SPACES)].concat()
}
