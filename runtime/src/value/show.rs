//! Values as text: Python's `str` and `repr`.

use alloc::string::String;

use super::{Str, Value, View};
use crate::digits::{self, Decimal};
use crate::text::Piece;
use crate::{Result, system};

/// The deepest nesting of containers that is printed or compared.
const DEEPEST: usize = 100_000;
/// The most characters of a value that a message quotes.
const LONGEST_QUOTE: usize = 80;

/// The depth one container further in, or an error if that is too deep.
pub fn deeper(depth: usize) -> Result<usize> {
    if depth < DEEPEST && system::has_stack() { Ok(depth + 1) } else { fail!("lists or dicts are nested too deeply") }
}

/// `str(value)`.
pub fn to_str(value: &Value) -> Result<Str> {
    match value.view() {
        View::Str(text) => Ok(text.clone()),
        _ => with_str(value, Str::new),
    }
}

/// Hands `str(value)` to a function.
#[inline]
pub fn with_str<R>(value: &Value, visit: impl FnOnce(&str) -> Result<R>) -> Result<R> {
    let mut buffer = String::new();
    let digits;
    visit(match value.view() {
        View::Str(text) => text,
        View::Int(integer) => {
            digits = Decimal::new(integer);
            digits.as_str()
        }
        _ => {
            write_str(value, &mut buffer)?;
            &buffer
        }
    })
}

/// Appends `str(value)`.
pub fn write_str(value: &Value, out: &mut String) -> Result<()> {
    match value.view() {
        View::Str(text) => append(out, text),
        View::Foreign(object) => append(out, &object.text(false)?),
        _ => write_repr(value, out),
    }
}

/// Appends `repr(value)`.
pub fn write_repr(value: &Value, out: &mut String) -> Result<()> {
    write_nested(value, out, 0)
}

fn write_nested(value: &Value, out: &mut String, depth: usize) -> Result<()> {
    let separator = |position| if position == 0 { "" } else { ", " };
    match value.view() {
        View::List(list) => {
            let items = |out: &mut String| {
                list.iter().enumerate().try_for_each(|(position, item)| {
                    append(out, separator(position))?;
                    write_nested(&item, out, deeper(depth)?)
                })
            };
            append(out, "[")?;
            value.enter(|| items(out)).unwrap_or_else(|| append(out, "..."))?;
            append(out, "]")
        }
        View::Dict(dict) => {
            let entries = |out: &mut String| {
                dict.iter().enumerate().try_for_each(|(position, (key, item))| {
                    append(out, separator(position))?;
                    write_scalar(&key, out)?;
                    append(out, ": ")?;
                    write_nested(&item, out, deeper(depth)?)
                })
            };
            append(out, "{")?;
            value.enter(|| entries(out)).unwrap_or_else(|| append(out, "..."))?;
            append(out, "}")
        }
        _ => write_scalar(value, out),
    }
}

#[inline(never)]
fn write_scalar(value: &Value, out: &mut String) -> Result<()> {
    /// More than any float or 64-bit integer needs.
    const NUMBER_ROOM: usize = 32;
    out.try_reserve(NUMBER_ROOM)?;
    match value.view() {
        View::Bool(truth) => if truth { "True" } else { "False" }.write_to(out),
        View::Int(integer) => integer.write_to(out),
        View::Big(_) => value.write_big(out),
        View::Float(float) => write_float(float, out),
        View::Str(text) => write_quoted(text, out)?,
        View::Foreign(object) => append(out, &object.text(true)?)?,
        _ => "None".write_to(out),
    }
    Ok(())
}

/// Appends `repr(float)`.
fn write_float(float: f64, out: &mut String) {
    digits::float::shortest(float, |piece| piece.write_to(out));
}

/// Appends text in quotes, with Python's escapes.
pub fn write_quoted(text: &str, out: &mut String) -> Result<()> {
    let has = |wanted| text.bytes().any(|byte| byte == wanted);
    let quote = if has(b'\'') && !has(b'"') { "\"" } else { "'" };
    append(out, quote)?;
    let mut plain_from = 0;
    for (offset, character) in text.char_indices() {
        if character == '\\' || quote.starts_with(character) || !is_printable(character) {
            append(out, text.get(plain_from..offset).unwrap_or_default())?;
            write_escape(character, out)?;
            plain_from = offset + character.len_utf8();
        }
    }
    append(out, text.get(plain_from..).unwrap_or_default())?;
    append(out, quote)
}

fn write_escape(character: char, out: &mut String) -> Result<()> {
    let (start, digits) = match character {
        '\\' => ("\\\\", 0),
        '\'' => ("\\'", 0),
        '\n' => ("\\n", 0),
        '\r' => ("\\r", 0),
        '\t' => ("\\t", 0),
        ..='\u{ff}' => ("\\x", 2),
        '\u{100}'..='\u{ffff}' => ("\\u", 4),
        _ => ("\\U", 8),
    };
    append(out, start)?;
    (0..digits).rev().try_for_each(|place| {
        let digit = (character as usize >> (4 * place)) & 15;
        append(out, "0123456789abcdef".get(digit..=digit).unwrap_or_default())
    })
}

/// Python's `isprintable`. Rust's `escape_debug` draws the same line, for any character but the
/// first of a string.
fn is_printable(character: char) -> bool {
    if character.is_ascii() {
        return !character.is_ascii_control();
    }
    let mut pair = String::from("a");
    character.write_to(&mut pair);
    pair.escape_debug().nth(1) == Some(character)
}

impl Piece for Str {
    fn write_to(&self, out: &mut String) {
        self.as_str().write_to(out);
    }
}

/// In a message, `str(value)`.
impl Piece for Value {
    fn write_to(&self, out: &mut String) {
        if write_str(self, out).is_err() {
            "...".write_to(out);
        }
    }
}

/// In a message, `repr(value)`, cut short if it is long.
pub struct Repr<'a>(pub &'a Value);

impl Piece for Repr<'_> {
    fn write_to(&self, out: &mut String) {
        let start = out.len();
        let whole = write_repr(self.0, out).is_ok();
        let cut = out.get(start..).and_then(|quoted| quoted.char_indices().nth(LONGEST_QUOTE));
        if cut.is_some() || !whole {
            out.truncate(cut.map_or(out.len(), |(offset, _)| start + offset));
            "...".write_to(out);
        }
    }
}

#[cfg(not(feature = "standalone"))]
impl core::fmt::Debug for Value {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let mut text = String::new();
        write_repr(self, &mut text).map_err(|_| core::fmt::Error)?;
        formatter.write_str(&text)
    }
}

/// Appends text whose size a program controls: a failure to grow is an error, not the end.
#[inline(never)]
pub fn append(out: &mut String, text: &str) -> Result<()> {
    out.try_reserve(text.len())?;
    out.push_str(text);
    Ok(())
}
