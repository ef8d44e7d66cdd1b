//! Values to JSON.

use alloc::string::String;

use super::{DEEPEST, ESCAPES, deeper};
use crate::library::wrong;
use crate::show::append;
use crate::{Result, Str, Value, View, show};

pub fn json_encode(value: &Value) -> Result<Str> {
    let mut out = String::new();
    write(value, &mut out, 0)?;
    Str::new(&out)
}

fn write(value: &Value, out: &mut String, depth: usize) -> Result<()> {
    let separator = |position| if position == 0 { "" } else { ", " };
    let inner = || {
        deeper(depth)
            .ok_or_else(|| raise!("json.encode: the value is circular, or nested more than ", DEEPEST, " deep"))
    };
    match value.view() {
        View::Null => append(out, "null"),
        View::Bool(truth) => append(out, if truth { "true" } else { "false" }),
        View::Float(float) if float.is_nan() => append(out, "NaN"),
        View::Float(f64::INFINITY) => append(out, "Infinity"),
        View::Float(f64::NEG_INFINITY) => append(out, "-Infinity"),
        View::Int(_) | View::Big(_) | View::Float(_) => show::write_repr(value, out),
        View::Str(text) => write_string(text, out),
        View::List(list) => {
            let depth = inner()?;
            append(out, "[")?;
            for (position, item) in list.iter().enumerate() {
                append(out, separator(position))?;
                write(&item, out, depth)?;
            }
            append(out, "]")
        }
        View::Dict(dict) => {
            let depth = inner()?;
            append(out, "{")?;
            for (position, (key, item)) in dict.iter().enumerate() {
                let quote = if key.as_str().is_some() { "" } else { "\"" };
                append(out, separator(position))?;
                append(out, quote)?;
                write(&key, out, depth)?;
                append(out, quote)?;
                append(out, ": ")?;
                write(&item, out, depth)?;
            }
            append(out, "}")
        }
        View::Foreign(_) => Err(wrong(&"json.encode", &"x++ values", value)),
    }
}

fn write_string(mut text: &str, out: &mut String) -> Result<()> {
    append(out, "\"")?;
    loop {
        let plain = text.bytes().take_while(|byte| matches!(byte, b' '..=b'~') && !b"\"\\".contains(byte)).count();
        append(out, &text[..plain])?;
        let Some(special) = text[plain..].chars().next() else { return append(out, "\"") };
        out.try_reserve(r"\ud83d\ude00".len())?;
        if let Some(&(_, letter)) = ESCAPES.iter().find(|(character, _)| *character == special) {
            out.extend(['\\', letter]);
        } else {
            for &mut unit in special.encode_utf16(&mut [0; 2]) {
                out.push_str("\\u");
                out.extend(
                    [12, 8, 4, 0].iter().filter_map(|shift| char::from_digit(u32::from(unit) >> shift & 15, 16)),
                );
            }
        }
        text = &text[plain + special.len_utf8()..];
    }
}
