//! Text to numbers, as Python's `int` and `float` read it.

use alloc::borrow::Cow;
use alloc::string::String;

/// The zero of each of Unicode's runs of ten decimal digits.
#[rustfmt::skip]
const ZEROS: [u32; 66] = [
    0x30, 0x660, 0x6f0, 0x7c0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xde6, 0xe50, 0xed0,
    0xf20, 0x1040, 0x1090, 0x17e0, 0x1810, 0x1946, 0x19d0, 0x1a80, 0x1a90, 0x1b50, 0x1bb0, 0x1c40, 0x1c50, 0xa620,
    0xa8d0, 0xa900, 0xa9d0, 0xa9f0, 0xaa50, 0xabf0, 0xff10, 0x104a0, 0x10d30, 0x11066, 0x110f0, 0x11136, 0x111d0,
    0x112f0, 0x11450, 0x114d0, 0x11650, 0x116c0, 0x11730, 0x118e0, 0x11950, 0x11c50, 0x11d50, 0x11da0, 0x16a60,
    0x16ac0, 0x16b50, 0x1d7ce, 0x1d7d8, 0x1d7e2, 0x1d7ec, 0x1d7f6, 0x1e140, 0x1e2f0, 0x1e950, 0x1fbf0,
];

/// The ASCII digit that a decimal digit of any script stands for.
fn ascii_digit(character: char) -> Option<char> {
    let run = ZEROS.partition_point(|&zero| zero <= character as u32).checked_sub(1)?;
    char::from_digit(character as u32 - ZEROS[run], 10)
}

/// The text without surrounding white space and without underscores, with ASCII digits. `None` if
/// an underscore is not between two digits.
fn plain(text: &str) -> Option<Cow<'_, str>> {
    if text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'_') {
        return Some(Cow::Borrowed(text));
    }
    let mut characters = text.trim().chars().map(|character| ascii_digit(character).unwrap_or(character)).peekable();
    let mut plain = String::new();
    while let Some(character) = characters.next() {
        if character != '_' {
            plain.push(character);
        } else if !plain.ends_with(|last: char| last.is_ascii_digit()) || !characters.peek()?.is_ascii_digit() {
            return None;
        }
    }
    Some(Cow::Owned(plain))
}

/// The ASCII digits, perhaps after a sign, of the integer that the text spells.
pub fn integer(text: &str) -> Option<Cow<'_, str>> {
    if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Cow::Borrowed(text));
    }
    plain(text).filter(|plain| {
        let digits = plain.strip_prefix(['+', '-']).unwrap_or(plain);
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// The float that the text spells, `inf` and `nan` included.
pub fn float(text: &str) -> Option<f64> {
    few_digits(text).or_else(|| plain(text)?.parse().ok())
}

/// The float that up to 15 digits spell, perhaps with a point among them and a minus before. They and the power of
/// ten are exact as floats, so one division rounds correctly.
#[inline(always)]
fn few_digits(text: &str) -> Option<f64> {
    const POWERS: [f64; 15] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    if unsigned.len() > POWERS.len() || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut places) = (0, None);
    for (position, &byte) in unsigned.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(unsigned.len() - position - 1),
            _ => return None,
        }
    }
    let magnitude = digits as f64 / POWERS.get(places.unwrap_or(0))?;
    Some(if unsigned.len() < text.len() { -magnitude } else { magnitude })
}
