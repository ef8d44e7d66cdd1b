//! Decodes a document, and holds the result against the encoder and against `serde_json`.

use serde::de::IgnoredAny;
use serde_json::Value as Json;
use xppc_abi::Library;
use xppc_runtime::{Result, Value, View, library, show};

/// How deep the documentation lets lists and dicts nest.
const DEEPEST: usize = 1000;

pub fn check(text: &str) {
    match decode(&text.into()) {
        Ok(value) => {
            assert!(is_well_formed(text), "a malformed document is accepted");
            check_value(text, &value);

            let encoded = library::call(Library::JsonEncode, std::slice::from_ref(&value)).expect("it can be encoded");
            let line: &str = encoded.as_str().unwrap();
            assert!(line.bytes().all(|byte| matches!(byte, b' '..=b'~')), "not one line of ASCII: {line}");
            assert!(is_well_formed(line), "the encoding is malformed: {line}");
            check_value(line, &value);
            assert_eq!(repr(&decode(&encoded).expect("the encoding can be decoded")), repr(&value));
        }
        Err(error) => {
            let message = error.message();
            let is_too_deep = message.contains("nested") && text.matches(['[', '{']).count() > DEEPEST;
            assert!(is_too_deep || !is_well_formed(text), "a well-formed document is refused: {message}");
            assert!(is_placed(&message, text), "the error names no place in the document: {message}");
        }
    }
}

fn decode(text: &Value) -> Result<Value> {
    library::call(Library::JsonDecode, std::slice::from_ref(text))
}

/// Unlike equality, this tells `1` from `1.0`, zeros by their sign and dicts by their order, and NaN matches itself.
fn repr(value: &Value) -> String {
    let mut text = String::new();
    show::write_repr(value, &mut text).unwrap();
    text
}

/// Whether the text is JSON, with Python's three further words.
///
/// When `serde_json` skips a value it checks only the grammar: not the depth, the range of numbers or the pairing of
/// surrogates. `[]` can stand wherever such a word can, inside a string too, and nowhere else.
fn is_well_formed(text: &str) -> bool {
    let standard = text.replace("-Infinity", "[]").replace("Infinity", "[]").replace("NaN", "[]");
    serde_json::from_str::<IgnoredAny>(&standard).is_ok()
}

/// Whether a message ends with a line of the text, and a column in it or just after it.
fn is_placed(message: &str, text: &str) -> bool {
    let place = || {
        let (line, column) = message.rsplit_once(" at line ")?.1.split_once(" column ")?;
        let line = text.split('\n').nth(line.parse::<usize>().ok()?.checked_sub(1)?)?;
        Some((1..=line.chars().count() + 1).contains(&column.parse().ok()?))
    };
    place() == Some(true)
}

/// Where `serde_json` has a value for the text, it must be this one.
fn check_value(text: &str, value: &Value) {
    if let Ok(expected) = serde_json::from_str(text) {
        assert!(agrees(value, &expected), "{} is not {expected}", repr(value));
    }
}

fn agrees(value: &Value, expected: &Json) -> bool {
    match (value.view(), expected) {
        (View::Null, Json::Null) => true,
        (View::Bool(truth), Json::Bool(expected)) => truth == *expected,
        (View::Str(text), Json::String(expected)) => **text == **expected,
        (View::Float(float), Json::Number(expected)) => {
            expected.is_f64() && expected.as_f64().map(f64::to_bits) == Some(float.to_bits())
        }
        // `serde_json` makes a float of `-0`, and of an integer past 64 bits.
        (View::Int(0) | View::Big(_), Json::Number(expected)) if expected.is_f64() => {
            repr(value).parse().ok() == expected.as_f64()
        }
        (View::Int(_) | View::Big(_), Json::Number(expected)) => repr(value) == expected.to_string(),
        (View::List(list), Json::Array(expected)) => {
            list.len() == expected.len() && list.iter().zip(expected).all(|(item, expected)| agrees(&item, expected))
        }
        (View::Dict(dict), Json::Object(expected)) => {
            let has = |(key, expected): (&String, _)| {
                dict.get(&key.as_str().into()).unwrap().is_some_and(|item| agrees(&item, expected))
            };
            dict.len() == expected.len() && expected.iter().all(has)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grammar_has_pythons_words_and_no_limits() {
        for text in ["[NaN, -Infinity]", r#""NaN \ud800""#, "1e999", &("[".repeat(500) + &"]".repeat(500))] {
            assert!(is_well_formed(text), "{text}");
        }
        for text in ["-NaN", "{NaN: 1}", r#""\NaN""#, "1e-Infinity", "01", "[1,]", "\"\n\""] {
            assert!(!is_well_formed(text), "{text}");
        }
    }

    #[test]
    fn near_misses_disagree() {
        for (ours, theirs) in [("1", "1.0"), ("1.0", "1"), ("0.0", "-0.0"), ("[1]", "[1, 2]"), (r#"{"a": 1}"#, "{}")] {
            let value = decode(&ours.into()).unwrap();
            assert!(agrees(&value, &ours.parse().unwrap()) && !agrees(&value, &theirs.parse().unwrap()), "{ours}");
        }
    }
}
