//! Seeded cases, with CPython as the oracle: `oracle.py` makes them up and works them out.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use std::io::Write;
use std::process::Command;

use super::*;
use crate::{Big, Dict, List, show};

/// Reads a value as the oracle writes it: a letter for its type, then its text.
fn decode(field: &str) -> Value {
    let (kind, text) = field.split_at(1);
    match kind {
        "b" => (text == "1").into(),
        "i" => Big::from_str_radix(text, 16).unwrap().into(),
        "f" => f64::from_bits(text.parse().unwrap()).into(),
        "s" => text.into(),
        "l" => List::collect([decode(text)]).unwrap().into(),
        "d" => {
            let dict = Dict::new();
            dict.set(&"key".into(), decode(text)).unwrap();
            dict.into()
        }
        _ => Value::NULL,
    }
}

fn evaluate(operation: &str, a: &Value, b: &Value) -> Result<Value> {
    match operation {
        "add" => add(a, b),
        "sub" => sub(a, b),
        "mul" => mul(a, b),
        "div" => div(a, b),
        "div_exact" => div_exact(a, b),
        "floor_div" => floor_div(a, b),
        "modulo" => modulo(a, b),
        "pow" => pow(a, b),
        "bit_and" => bit_and(a, b),
        "bit_or" => bit_or(a, b),
        "bit_xor" => bit_xor(a, b),
        "shl" => shl(a, b),
        "shr" => shr(a, b),
        "round_to" => round_to(a, b),
        "compare" => Ok(compare(a, b).map(|order| order as i64).into()),
        "same_key" => {
            let dict = Dict::new();
            dict.set(a, Value::NULL)?;
            dict.contains(b).map(Value::from)
        }
        "neg" => neg(a),
        "pos" => pos(a),
        "abs" => abs(a),
        "invert" => invert(a),
        "word" => word(a).map(Value::from),
        "floor" => floor(a),
        "ceil" => ceil(a),
        "round" => round(a),
        "to_int" => to_int(a),
        "to_float" => to_float(a).map(Value::from),
        "sqrt" => sqrt(a).map(Value::from),
        "exp" => exp(a).map(Value::from),
        "log" => log(a).map(Value::from),
        "sin" => sin(a).map(Value::from),
        "cos" => cos(a).map(Value::from),
        "tan" => tan(a).map(Value::from),
        _ => panic!("the oracle asks for {operation}"),
    }
}

/// Runs one of the oracle's families of cases, and returns how many there are and, for each that
/// comes out otherwise, the case, our answer and the oracle's. `None` if there is no Python.
fn mismatches(family: &str) -> Option<(usize, Vec<[String; 3]>)> {
    let oracle = Command::new("python3").args(["-X", "utf8", "-c", include_str!("oracle.py"), family]).output();
    let Ok(oracle) = oracle else {
        _ = writeln!(std::io::stderr(), "there is no python3, so the test of {family} is left out");
        return None;
    };
    assert!(oracle.status.success(), "{}", String::from_utf8_lossy(&oracle.stderr));
    let cases = String::from_utf8(oracle.stdout).unwrap();
    let mismatch = |line: &str| {
        let [operation, a, b, expected] = line.split('|').collect::<Vec<_>>()[..] else { panic!("bad case {line}") };
        let (a, b) = (decode(a), decode(b));
        let actual = match evaluate(operation, &a, &b) {
            Ok(value) => show::to_str(&value).unwrap().to_string(),
            Err(error) if expected == "zero" && error.message().contains("zero") => "zero".into(),
            Err(_) => "error".into(),
        };
        (actual != expected).then(|| [alloc::format!("{operation} {a:?} {b:?}"), actual, expected.into()])
    };
    Some((cases.lines().count(), cases.lines().filter_map(mismatch).collect()))
}

fn assert_agrees(family: &str) {
    let Some((count, wrong)) = mismatches(family) else { return };
    assert!(count > 1000 && wrong.is_empty(), "{} of {count} differ: {:#?}", wrong.len(), &wrong[..wrong.len().min(8)]);
}

#[test]
fn arithmetic_agrees_with_python() {
    assert_agrees("arithmetic");
}

#[test]
fn printing_and_rounding_agree_with_python() {
    assert_agrees("rounding");
}

#[test]
fn parsing_agrees_with_python() {
    assert_agrees("parsing");
}

#[test]
fn formatting_agrees_with_python() {
    assert_agrees("formatting");
}

/// The C library under CPython misrounds a few inputs in a thousand, so this allows for that many.
#[test]
fn elementary_functions_agree_with_python_all_but_rarely() {
    let Some((count, wrong)) = mismatches("elementary") else { return };
    for [case, ours, theirs] in &wrong {
        let bits =
            |text: &str| text.parse::<f64>().unwrap_or_else(|_| panic!("{case}: {ours}, not {theirs}")).to_bits();
        assert_eq!(bits(ours).abs_diff(bits(theirs)), 1, "{case}: {ours}, not {theirs}");
    }
    assert!(wrong.len() * 400 < count, "{} of {count} differ", wrong.len());
}

#[test]
fn absurd_integers_are_errors() {
    let [one, ten, huge] = [1i64, 10, 1 << 60].map(Value::from);
    let beyond = pow(&ten, &30i64.into()).unwrap();
    for result in [pow(&ten, &1_000_000_000_000i64.into()), pow(&ten, &beyond), shl(&one, &huge), shl(&one, &beyond)] {
        assert!(result.unwrap_err().message().contains("too large"));
    }
    assert_eq!(pow(&(-1i64).into(), &beyond).unwrap().as_int(), Some(1));
    assert_eq!(shl(&0i64.into(), &beyond).unwrap().as_int(), Some(0));
    assert_eq!(shr(&neg(&beyond).unwrap(), &beyond).unwrap().as_int(), Some(-1));
}

#[test]
fn random_integers_cover_their_range_and_follow_the_seed() {
    let low = Value::from(Big::from(1) << 70);
    let high = add(&low, &2i64.into()).unwrap();
    let draws = || {
        random::seed(7);
        (0..60).map(|_| sub(&random_int(&low, &high).unwrap(), &low).unwrap().as_int().unwrap()).collect::<Vec<_>>()
    };
    let mut seen = draws();
    assert_eq!(seen, draws());
    seen.sort_unstable();
    seen.dedup();
    assert_eq!(seen, [0, 1, 2]);
    assert!(random_int(&high, &low).is_err());
}
