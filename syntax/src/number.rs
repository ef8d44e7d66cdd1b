//! Number literals. Each dialect takes what some Python function or syntax takes.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::tree::Literal;

/// Converting digits of another base takes quadratic time, so such a literal's length is limited.
pub const MOST_DIGITS_IN_OTHER_BASES: usize = 20_000;

/// A word of classic or x2: an integer or a float, as it is written.
pub fn as_written(word: &str) -> Option<Literal> {
    let word = without_underscores(word, 10)?;
    decimal_integer(&word).or_else(|| word.parse().ok().map(Literal::Float))
}

/// A word of xpp3: an integer whenever it has no fraction.
pub fn whole_if_possible(word: &str) -> Option<Literal> {
    match as_written(word)? {
        Literal::Float(value) if value % 1.0 == 0.0 => decimal_integer(&format!("{value:.0}")),
        literal => Some(literal),
    }
}

/// A number in an infix expression, which may be hexadecimal, octal or binary.
pub fn in_expression(word: &str) -> Option<Literal> {
    let radix = match word.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => return as_written(word),
    };
    let digits = without_underscores(word[2..].strip_prefix('_').unwrap_or(&word[2..]), radix)?;
    if digits.is_empty() || digits.len() > MOST_DIGITS_IN_OTHER_BASES {
        return None;
    }
    decimal_integer(&to_decimal(&digits, radix)?)
}

/// Whether [`in_expression`] refuses the word for its length.
pub fn is_too_long(word: &str) -> bool {
    word.starts_with('0') && word.len() > MOST_DIGITS_IN_OTHER_BASES + 2
}

/// The word without its underscores, if each stands between two digits.
fn without_underscores(word: &str, radix: u32) -> Option<String> {
    let is_digit = |character: char| character.is_digit(radix);
    word.match_indices('_')
        .all(|(index, _)| word[..index].ends_with(is_digit) && word[index + 1..].starts_with(is_digit))
        .then(|| word.replace('_', ""))
}

fn decimal_integer(word: &str) -> Option<Literal> {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let sign = if word.starts_with('-') { "-" } else { "" };
    Some(word.parse().map_or_else(|_| Literal::Big(format!("{sign}{}", digits.trim_start_matches('0'))), Literal::Int))
}

fn to_decimal(digits: &str, radix: u32) -> Option<String> {
    const LIMB: u64 = 1_000_000_000;
    let mut limbs: Vec<u64> = Vec::new();
    for digit in digits.chars() {
        let mut carry = u64::from(digit.to_digit(radix)?);
        for limb in &mut limbs {
            let total = *limb * u64::from(radix) + carry;
            (*limb, carry) = (total % LIMB, total / LIMB);
        }
        limbs.extend((carry > 0).then_some(carry));
    }
    Some(limbs.iter().rev().fold("0".to_string(), |text, limb| text + &format!("{limb:09}")))
}
