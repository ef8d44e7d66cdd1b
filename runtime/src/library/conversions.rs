//! Finding numbers in text.

use super::wrong;
use crate::{List, Result, Value, View, number, show};

pub fn parse_number(section: &Value, text: &Value) -> Result<Value> {
    let parsed = text.as_str().and_then(|text| number::spelled_by(text).or_else(|| hexadecimal(text.trim())));
    parsed.ok_or_else(|| wrong(section, &"text that spells a number", text))
}

fn hexadecimal(text: &str) -> Option<Value> {
    let magnitude = number::from_hexadecimal(unsigned(text).strip_prefix("H#")?)?;
    if text.starts_with('-') { number::neg(&magnitude).ok() } else { Some(magnitude) }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

/// The length of the digits, with a fraction if one follows, at the start of the text.
fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(text);
    match text[whole..].strip_prefix('.').map(digits) {
        Some(fraction @ 1..) => whole + 1 + fraction,
        _ => whole,
    }
}

pub fn terms(section: &Value, source: &Value) -> Result<List> {
    if !matches!(source.view(), View::Int(_) | View::Big(_) | View::Float(_) | View::Str(_)) {
        return Err(wrong(section, &"a list, a number or a string", source));
    }
    let text = show::to_str(source)?;
    let mut rest = unsigned(text.trim());
    let length = number_length(rest);
    if length == rest.len() || source.as_str().is_none() {
        // A float's exponent stands for zeros.
        let digits = rest[..length].chars().chain(rest[length..].starts_with('e').then_some('0'));
        return List::collect(digits.filter_map(|digit| Some(i64::from(digit.to_digit(10)?).into())));
    }
    let numbers = List::new();
    while let Some(start) = rest.bytes().position(|byte| byte.is_ascii_digit()) {
        let (digits, after) = rest[start..].split_at(number_length(&rest[start..]));
        numbers.push(number::spelled_by(digits).into())?;
        rest = after;
    }
    Ok(numbers)
}
