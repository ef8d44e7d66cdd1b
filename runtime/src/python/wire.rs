//! The part of Python's `marshal` format, version 2, that messages use.
//!
//! The helper reads and writes it at the speed of C without importing anything, and it carries
//! integers of any size and every float exactly.

use alloc::vec::Vec;

use dashu_int::{Sign, UBig};

use crate::system::surrogate_escape::{self, escaped_byte};
use crate::{Big, Str, Value, View};

/// A big integer is written in digits of this many bits.
const DIGIT_BITS: usize = 15;

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    fn head(&mut self, code: u8, number: i32) {
        self.0.push(code);
        self.0.extend(number.to_le_bytes());
    }

    /// Opens a tuple.
    pub fn tuple(&mut self, length: usize) {
        self.head(b'(', length as i32);
    }

    /// Opens a list.
    pub fn list(&mut self, length: usize) {
        self.head(b'[', length as i32);
    }

    pub fn text(&mut self, text: &str) {
        if surrogate_escape::is_in_use() {
            return self.text_with_escapes(text);
        }
        self.head(b'u', text.len() as i32);
        self.0.extend(text.as_bytes());
    }

    /// Python's escape for a byte is U+DC00 plus the byte, which `marshal` spells as if it were a character.
    #[cold]
    fn text_with_escapes(&mut self, text: &str) {
        let escapes = text.chars().filter_map(escaped_byte).count();
        self.head(b'u', (text.len() - escapes) as i32);
        for character in text.chars() {
            match escaped_byte(character) {
                Some(byte) => self.0.extend([0xed, 0xb0 | byte >> 6, 0x80 | byte & 0x3f]),
                None => self.0.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
    }

    pub fn integer(&mut self, integer: i64) {
        match i32::try_from(integer) {
            Ok(short) => self.head(b'i', short),
            Err(_) => self.big(&integer.into()),
        }
    }

    fn big(&mut self, integer: &Big) {
        let (sign, magnitude) = integer.clone().into_parts();
        let (mut digits, mut pending, mut bits) = (Vec::new(), 0u32, 0);
        for byte in magnitude.to_le_bytes().iter().chain(&[0, 0]) {
            pending |= u32::from(*byte) << bits;
            bits += 8;
            if bits >= DIGIT_BITS {
                digits.push(pending as u16 & ((1 << DIGIT_BITS) - 1));
                (pending, bits) = (pending >> DIGIT_BITS, bits - DIGIT_BITS);
            }
        }
        while digits.pop_if(|digit| *digit == 0).is_some() {}
        self.head(b'l', digits.len() as i32 * if sign == Sign::Negative { -1 } else { 1 });
        self.0.extend(digits.into_iter().flat_map(u16::to_le_bytes));
    }

    /// Writes a value that is neither a container nor a Python object. An unset one is `...`.
    pub fn scalar(&mut self, value: &Value) {
        match value.view() {
            View::Bool(truth) => self.0.push(if truth { b'T' } else { b'F' }),
            View::Int(integer) => self.integer(integer),
            View::Big(integer) => self.big(&integer.get()),
            View::Float(float) => {
                self.0.push(b'g');
                self.0.extend(float.to_le_bytes());
            }
            View::Str(text) => self.text(text),
            _ => self.0.push(if value.is_unset() { b'.' } else { b'N' }),
        }
    }
}

/// Each method gives `None` for bytes that are not what it expects.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    fn bytes(&mut self, count: usize) -> Option<&[u8]> {
        self.0.split_off(..count)
    }

    fn word(&mut self) -> Option<i32> {
        Some(i32::from_le_bytes(self.bytes(4)?.try_into().ok()?))
    }

    pub fn is_at_tuple(&self) -> bool {
        self.0.first() == Some(&b'(')
    }

    /// Opens a tuple or a list, and gives its length.
    pub fn sequence(&mut self) -> Option<usize> {
        matches!(self.bytes(1)?, b"(" | b"[").then(|| self.word()?.try_into().ok())?
    }

    pub fn integer(&mut self) -> Option<i64> {
        self.scalar()?.as_int()
    }

    fn big(&mut self) -> Option<Big> {
        let length = self.word()?;
        let (mut bytes, mut pending, mut bits) = (Vec::new(), 0u32, 0);
        for digit in self.bytes(2 * length.unsigned_abs() as usize)?.chunks_exact(2) {
            pending |= u32::from(u16::from_le_bytes([digit[0], digit[1]])) << bits;
            bits += DIGIT_BITS;
            while bits >= 8 {
                bytes.push(pending as u8);
                (pending, bits) = (pending >> 8, bits - 8);
            }
        }
        bytes.push(pending as u8);
        Some(Big::from_parts(if length < 0 { Sign::Negative } else { Sign::Positive }, UBig::from_le_bytes(&bytes)))
    }

    /// Half of a surrogate pair, which x++ text cannot hold, becomes the escape for the same byte if
    /// it is one of Python's, and otherwise the replacement character.
    fn text(&mut self) -> Option<Str> {
        let length = self.word()?.try_into().ok()?;
        let (mut rest, mut text) = (self.bytes(length)?, Str::EMPTY);
        while let Some(chunk) = rest.utf8_chunks().next() {
            text.push(&Str::new(chunk.valid()).ok()?).ok()?;
            let half;
            (half, rest) = match rest[chunk.valid().len()..] {
                [0xed, high @ (0xb2 | 0xb3), low, ref rest @ ..] => {
                    (surrogate_escape::escape(high << 6 | low & 0x3f), rest)
                }
                [0xed, _, _, ref rest @ ..] => (char::REPLACEMENT_CHARACTER, rest),
                _ => break,
            };
            text.push(&half.into()).ok()?;
        }
        Some(text)
    }

    pub fn scalar(&mut self) -> Option<Value> {
        Some(match self.bytes(1)?[0] {
            b'.' => Value::UNSET,
            b'N' => Value::NULL,
            b'T' => true.into(),
            b'F' => false.into(),
            b'i' => i64::from(self.word()?).into(),
            b'l' => self.big()?.into(),
            b'g' => {
                // Python can make any NaN, and a list would take some for integers in disguise.
                let float = f64::from_le_bytes(self.bytes(8)?.try_into().ok()?);
                if float.is_nan() { f64::NAN.copysign(float) } else { float }.into()
            }
            b'u' => self.text()?.into(),
            _ => return None,
        })
    }
}
