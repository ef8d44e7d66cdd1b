//! Building and converting strings.

use alloc::string::String;

use xppc_abi::Core;

use super::unsupported;
use crate::show::{self, Repr};
use crate::{Result, Str, Value};

#[inline(always)]
pub fn concat(first: &mut Value, rest: &[Value]) -> Result<Str> {
    Str::concat(first, rest)?.map_or_else(|| concat_other(first, rest), Ok)
}

/// Writes the pieces out before the first changes, since any of them can fail.
#[inline(never)]
fn concat_other(first: &mut Value, rest: &[Value]) -> Result<Str> {
    let mut end = String::new();
    if first.as_str().is_none() {
        show::write_str(first, &mut end)?;
    }
    rest.iter().try_for_each(|piece| show::write_str(piece, &mut end))?;
    match first.as_str_mut() {
        Some(start) => start.push_str(&end).map(|()| core::mem::replace(start, Str::EMPTY)),
        None => Str::new(&end),
    }
}

pub fn or_empty(value: &mut Value) -> Value {
    if value.is_null() { Str::EMPTY.into() } else { value.take() }
}

#[inline]
pub fn upper(text: &Value) -> Result<Value> {
    change_case(Core::Upper, text, u8::to_ascii_uppercase, str::to_uppercase)
}

#[inline]
pub fn lower(text: &Value) -> Result<Value> {
    change_case(Core::Lower, text, u8::to_ascii_lowercase, str::to_lowercase)
}

#[inline(always)]
fn change_case(prim: Core, value: &Value, ascii: impl Fn(&u8) -> u8, unicode: fn(&str) -> String) -> Result<Value> {
    match value.as_str() {
        Some(text) => text.map_ascii(ascii).unwrap_or_else(|| Str::new(&unicode(text))).map(Value::from),
        None => unsupported(prim, &[value], || raise!("cannot change the case of ", value.describe())),
    }
}

#[inline]
pub fn ord(character: &Value) -> Result<i64> {
    match character.as_str().filter(|text| text.char_count() == 1).and_then(|text| text.chars().next()) {
        Some(character) => Ok(u32::from(character).into()),
        None => fail!("only a string of one character has a code point, not ", Repr(character)),
    }
}

#[inline]
pub fn chr(code: &Value) -> Result<Str> {
    match code.as_index().and_then(|code| char::from_u32(code.try_into().ok()?)) {
        Some(character) => Ok(character.into()),
        None => fail!(Repr(code), " is not the code point of a character"),
    }
}
