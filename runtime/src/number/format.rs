//! `template % value`, as Python has it for a value that is not a tuple.
//!
//! One plain conversion takes the value itself, and any number like `%(key)s` look into a dict.

use alloc::format;
use alloc::string::String;
use core::iter::repeat_n;

use super::{float_of, integer_of, to_int};
use crate::digits::{self, Decimal, magnitude_in};
use crate::show::{self, Repr, append};
use crate::text::Piece;
use crate::value::Short;
use crate::{Result, Str, Value, View, big};

/// What stands between a `%` and its letter.
#[derive(Default)]
struct Layout {
    left: bool,
    zeros: bool,
    alternate: bool,
    /// What goes before a number that is not negative.
    plus: &'static str,
    width: usize,
    precision: Option<usize>,
}

pub fn format(template: &str, operand: &Value) -> Result<Str> {
    let Some((before, converted, after)) = one_short_conversion(template, operand) else {
        return any_conversions(template, operand);
    };
    if before.is_empty() && after.is_empty() {
        return Ok(converted.into());
    }
    Str::concat(&mut Str::new(before)?.into(), &[converted.into(), Str::new(after)?.into()])?
        .map_or_else(|| any_conversions(template, operand), Ok)
}

/// The commonest template has one conversion, which gives a short string. This gives that, and the text around it.
#[inline(always)]
fn one_short_conversion<'a>(template: &'a str, operand: &Value) -> Option<(&'a str, Short, &'a str)> {
    let (before, mut rest) = template.split_at_checked(template.bytes().position(|byte| byte == b'%')?)?;
    eat(&mut rest, '%');
    let layout = Layout::read(&mut rest)?;
    let after = rest.get(1..).filter(|after| after.bytes().all(|byte| byte != b'%'))?;
    Some((before, layout.convert_short(*rest.as_bytes().first()?, operand)?, after))
}

#[inline(never)]
fn any_conversions(template: &str, operand: &Value) -> Result<Str> {
    let mut out = String::new();
    out.try_reserve(template.len() + 32)?;
    let (mut rest, mut unused) = (template, Some(operand));
    while let Some(at) = rest.bytes().position(|byte| byte == b'%') {
        append(&mut out, &rest[..at])?;
        rest = &rest[at + 1..];
        if eat(&mut rest, '%') {
            append(&mut out, "%")?;
            continue;
        }
        let named = if eat(&mut rest, '(') { Some(look_up(&mut rest, operand)?) } else { None };
        let Some(layout) = Layout::read(&mut rest) else {
            return fail!("a width or precision in the format is too large");
        };
        let Some(letter) = rest.chars().next() else { return fail!("the format ends inside a % conversion") };
        rest = &rest[letter.len_utf8()..];
        let Some(value) = named.as_ref().or(unused.take()) else {
            return fail!("not enough arguments for the format: % supplies one value");
        };
        layout.convert(letter, value, &mut out)?;
    }
    if unused.is_some() && !matches!(operand.view(), View::List(_) | View::Dict(_)) {
        return fail!("the format has no % conversion for ", Repr(operand));
    }
    append(&mut out, rest)?;
    Str::new(&out)
}

/// Steps over a character, if it comes next.
fn eat(rest: &mut &str, character: char) -> bool {
    rest.strip_prefix(character).map(|after| *rest = after).is_some()
}

/// Reads a key up to its closing parenthesis, and finds its value.
fn look_up(rest: &mut &str, operand: &Value) -> Result<Value> {
    let mut depth = 1;
    let end = rest.bytes().position(|byte| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0
    });
    let Some(end) = end else { return fail!("a key in the format has no closing parenthesis") };
    let Some(dict) = operand.as_dict() else {
        return fail!("a format with keys needs a dict, not ", operand.describe());
    };
    let key = Str::new(&rest[..end])?.into();
    *rest = &rest[end + 1..];
    dict.get(&key)?.ok_or_else(|| raise!("the dict has no key ", Repr(&key)))
}

/// Reads a width or a precision, unless it is too large. No digits mean 0.
#[inline(always)]
fn count(rest: &mut &str) -> Option<usize> {
    let mut count = 0_i32;
    while let Some(digit) = rest.bytes().next().filter(u8::is_ascii_digit) {
        count = count.checked_mul(10)?.checked_add((digit - b'0').into())?;
        *rest = rest.get(1..)?;
    }
    Some(count as usize)
}

impl Layout {
    /// Gives `None` if a number is too large.
    #[inline(always)]
    fn read(rest: &mut &str) -> Option<Self> {
        let mut layout = Self::default();
        loop {
            match rest.as_bytes().first() {
                Some(b'-') => layout.left = true,
                Some(b'0') => layout.zeros = true,
                Some(b'#') => layout.alternate = true,
                Some(b'+') => layout.plus = "+",
                Some(b' ') if layout.plus.is_empty() => layout.plus = " ",
                Some(b' ') => {}
                _ => break,
            }
            *rest = &rest[1..];
        }
        layout.width = count(rest)?;
        if eat(rest, '.') {
            layout.precision = Some(count(rest)?);
        }
        *rest = rest.strip_prefix(['h', 'l', 'L']).unwrap_or(rest);
        Some(layout)
    }

    /// Like `convert`, in registers, for the usual letters and values if the result is short.
    #[inline(always)]
    fn convert_short(&self, letter: u8, value: &Value) -> Option<Short> {
        let digits_of = |magnitude: i64| Short::of(&magnitude.into());
        let (is_negative, body) = match (letter, value.view(), self.precision) {
            _ if self.alternate || !self.plus.is_empty() => return None,
            (b's', View::Str(_) | View::Int(_), None) if !self.zeros => (false, Short::of(value)?),
            (b'd', View::Int(integer), None) => (integer < 0, digits_of(integer.checked_abs()?)?),
            (b'f', View::Float(float), Some(0)) => {
                (float.is_sign_negative(), digits_of(digits::float::scaled(float, 0)?)?)
            }
            (b'f', View::Float(float), None | Some(..=8)) => {
                let places = self.precision.unwrap_or(6);
                let (scaled, unit) = (digits::float::scaled(float, places)?, 10_i64.pow(places as u32));
                // The 1 that keeps the fraction's leading zeros becomes the point.
                let (mut fraction, length) = digits_of(unit + scaled % unit)?.padded();
                fraction = (u128::from_le_bytes(fraction) - u128::from(b'1' - b'.')).to_le_bytes();
                (
                    float.is_sign_negative(),
                    digits_of(scaled / unit)?.join(Short::from_ascii_prefix(&fraction, length)?)?,
                )
            }
            _ => return None,
        };
        if self.width == 0 && !is_negative {
            return Some(body);
        }
        let sign = Short::repeated(b'-', is_negative.into())?;
        let missing = self.width.saturating_sub(body.char_count() + usize::from(is_negative));
        let fill = Short::repeated(if self.zeros && !self.left { b'0' } else { b' ' }, missing)?;
        let [first, second, third] = match () {
            _ if self.left => [sign, body, fill],
            _ if self.zeros => [sign, fill, body],
            _ => [fill, sign, body],
        };
        first.join(second)?.join(third)
    }

    /// Appends one conversion: first its text, then whatever padding that leaves room for.
    fn convert(&self, letter: char, value: &Value, out: &mut String) -> Result<()> {
        let start = out.len();
        // Where the digits of a number start, after its sign and prefix.
        let digits = match letter {
            's' | 'r' | 'a' => self.text(letter, value, out).map(|()| None),
            'c' => character(value, out).map(|()| None),
            'd' | 'i' | 'u' | 'o' | 'x' | 'X' => self.integer(letter, value, out).map(Some),
            'e' | 'E' | 'f' | 'F' | 'g' | 'G' => self.float(letter, value, out).map(Some),
            _ => fail!("the format has the unknown conversion %", letter),
        }?;
        if letter.is_ascii_uppercase() {
            out[start..].make_ascii_uppercase();
        }
        let missing = if self.width == 0 { 0 } else { self.width.saturating_sub(out[start..].chars().count()) };
        match digits {
            _ if self.left => pad(out, out.len(), " ", missing),
            Some(digits) if self.zeros => pad(out, digits, "0", missing),
            _ => pad(out, start, " ", missing),
        }
    }

    fn text(&self, letter: char, value: &Value, out: &mut String) -> Result<()> {
        let start = out.len();
        if letter == 's' { show::write_str(value, out) } else { show::write_repr(value, out) }?;
        if letter == 'a' {
            for character in out.split_off(start).chars() {
                match character as u32 {
                    ..0x80 => append(out, character.encode_utf8(&mut [0; 4])),
                    code @ 0x80..0x100 => append(out, &format!("\\x{code:02x}")),
                    code @ 0x100..0x10000 => append(out, &format!("\\u{code:04x}")),
                    code => append(out, &format!("\\U{code:08x}")),
                }?;
            }
        }
        if let Some((end, _)) = self.precision.and_then(|precision| out[start..].char_indices().nth(precision)) {
            out.truncate(start + end);
        }
        Ok(())
    }

    fn integer(&self, letter: char, value: &Value, out: &mut String) -> Result<usize> {
        let (radix, prefix) = match letter {
            'o' => (8, "0o"),
            'x' | 'X' => (16, "0x"),
            _ => (10, ""),
        };
        let value = if radix == 10 && value.as_float().is_some() { &to_int(value)? } else { value };
        let Some(integer) = integer_of(value) else {
            return fail!(
                "%",
                letter,
                " wants ",
                if radix == 10 { "a number" } else { "an integer" },
                ", not ",
                Repr(value)
            );
        };
        append(out, if big::is_negative(&integer) { "-" } else { self.plus })?;
        append(out, if self.alternate { prefix } else { "" })?;
        let digits = out.len();
        match value.as_index() {
            Some(small) if radix == 10 => append(out, Decimal::new(small).as_str().trim_start_matches('-')),
            _ => append(out, &magnitude_in(radix, &integer)),
        }?;
        pad(out, digits, "0", self.precision.unwrap_or(0).saturating_sub(out.len() - digits))?;
        Ok(digits)
    }

    fn float(&self, letter: char, value: &Value, out: &mut String) -> Result<usize> {
        let float = float_of(value).unwrap_or_else(|| fail!("%", letter, " wants a number, not ", Repr(value)))?;
        append(out, if float.is_sign_negative() && !float.is_nan() { "-" } else { self.plus })?;
        let (digits, precision, style) = (out.len(), self.precision.unwrap_or(6), letter.to_ascii_lowercase());
        out.try_reserve(precision + 8)?;
        if !float.is_finite() {
            return append(out, digits::float::non_finite(float.abs())).map(|()| digits);
        }
        let places = if style == 'g' { precision.saturating_sub(1) } else { precision };
        let exponent = if style == 'f' { None } else { Some(digits::float::scientific(out, float, places)) };
        let exponent = match exponent {
            Some(exponent) if style == 'e' || exponent < -4 || exponent > places as i64 => Some(exponent),
            _ => {
                out.truncate(digits);
                digits::float::fixed(out, float, (places as i64 - exponent.unwrap_or(0)) as usize);
                None
            }
        };
        match (out[digits..].contains('.'), self.alternate) {
            (false, true) => out.push('.'),
            (true, false) if style == 'g' => out.truncate(out.trim_end_matches('0').trim_end_matches('.').len()),
            _ => {}
        }
        if let Some(exponent) = exponent {
            out.push_str(if exponent < 0 { "e-" } else { "e+" });
            out.extend(repeat_n('0', usize::from(exponent.abs() < 10)));
            exponent.abs().write_to(out);
        }
        Ok(digits)
    }
}

fn character(value: &Value, out: &mut String) -> Result<()> {
    if let Some(text) = value.as_str().filter(|text| text.char_count() == 1) {
        return append(out, text);
    }
    match value.as_index().and_then(|code| char::from_u32(code.try_into().ok()?)) {
        Some(character) => append(out, character.encode_utf8(&mut [0; 4])),
        None => fail!("%c wants a character or its code, not ", Repr(value)),
    }
}

/// Inserts copies of a space or a zero.
fn pad(out: &mut String, at: usize, fill: &str, copies: usize) -> Result<()> {
    if copies > 0 {
        out.try_reserve(copies)?;
        out.insert_str(at, &Str::from(fill).repeat(copies)?);
    }
    Ok(())
}
