//! Writes values to [standard output](crate::system::output).

use crate::digits::Decimal;
use crate::system::output::{Buffer, flush_terminal, with_buffer, write};
use crate::value::Short;
use crate::{Result, Value, show};

/// Writes `str` of each value, with spaces between, and then a last byte.
#[inline(always)]
pub fn write_values(values: &[Value], end: Option<u8>) -> Result<()> {
    if values.is_empty() {
        write(end.as_slice());
    }
    for (position, value) in values.iter().enumerate() {
        let after = if position + 1 < values.len() { Some(b' ') } else { end };
        if !with_buffer(|buffer| put_value(buffer, value, after)) {
            write_other(value, after)?;
        }
    }
    flush_terminal();
    Ok(())
}

#[inline(never)]
fn write_other(value: &Value, after: Option<u8>) -> Result<()> {
    show::with_str(value, |text| {
        with_buffer(|buffer| [text.as_bytes(), after.as_slice()].iter().for_each(|bytes| buffer.put_bytes(bytes)));
        Ok(())
    })
}

/// Writes a string or a 64-bit integer and the byte after it, or says that the value is neither.
#[inline(always)]
fn put_value(buffer: &mut Buffer, value: &Value, after: Option<u8>) -> bool {
    if let Some(integer) = value.as_int() {
        buffer.put(|room| Decimal::write(integer, room));
    } else if let Some((bytes, length)) = Short::of(value).map(Short::padded) {
        buffer.put(|room| {
            *room = bytes;
            length
        });
    } else if let Some(text) = value.as_str() {
        buffer.put_bytes(text.as_bytes());
    } else {
        return false;
    }
    if let Some(byte) = after {
        buffer.put_byte(byte);
    }
    true
}
