//! The text encodings of `load` and `save`. Text is converted exactly or not at all.

use alloc::borrow::Cow;
use alloc::collections::TryReserveError;
use alloc::string::String;
use alloc::vec::Vec;

use crate::show::Repr;
use crate::text::Piece;
use crate::{Result, Str, Value, search};

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Windows-1252's characters for the bytes 0x80 to 0x9f, with 0 where it has none.
const WINDOWS_1252: [u16; 32] = [
    0x20ac, 0, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0, 0x017d, 0, 0,
    0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0, 0x017e, 0x0178,
];

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Encoding {
    Utf8 {
        marked: bool,
    },
    /// UTF-16 or UTF-32, by the bytes in a unit.
    Wide {
        unit: usize,
        order: Order,
    },
    Ascii,
    Latin1,
    Windows1252,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Order {
    Little,
    Big,
    /// As a byte-order mark says; little-endian without one, and when writing.
    Marked,
}

/// Why text could not be converted.
#[derive(PartialEq, Eq, Debug)]
pub enum Fault {
    Invalid { encoding: Encoding, offset: usize },
    Unwritable { encoding: Encoding, character: char },
    NoMemory,
}

impl From<TryReserveError> for Fault {
    fn from(_: TryReserveError) -> Self {
        Self::NoMemory
    }
}

impl Piece for Fault {
    fn write_to(&self, out: &mut String) {
        let mut write = |pieces: &[&dyn Piece]| pieces.iter().for_each(|piece| piece.write_to(out));
        match *self {
            Self::Invalid { encoding, offset } => {
                write(&[&"it is not ", &encoding.name(), &" text (at byte ", &offset, &"); name its encoding"]);
            }
            Self::Unwritable { encoding, character } => {
                write(&[&encoding.name(), &" has no character ", &Repr(Str::from(character).as_value())]);
            }
            Self::NoMemory => write(&[&"out of memory"]),
        }
    }
}

impl Encoding {
    const UTF8: Self = Self::Utf8 { marked: false };

    /// The encoding that a value names, by any of Python's usual names, or `None` for null.
    pub fn named(name: &Value) -> Result<Option<Self>> {
        if name.is_null() {
            return Ok(None);
        }
        let text = name.as_str().ok_or_else(|| raise!("an encoding must be a string, not ", name.describe()))?;
        let plain: String = text.chars().filter(|it| !"-_ ".contains(*it)).map(|it| it.to_ascii_lowercase()).collect();
        Ok(Some(match plain.as_str() {
            "utf8" | "u8" | "utf" | "cp65001" => Self::UTF8,
            "utf8sig" => Self::Utf8 { marked: true },
            "utf16" | "u16" => Self::Wide { unit: 2, order: Order::Marked },
            "utf16le" => Self::Wide { unit: 2, order: Order::Little },
            "utf16be" => Self::Wide { unit: 2, order: Order::Big },
            "utf32" | "u32" => Self::Wide { unit: 4, order: Order::Marked },
            "utf32le" => Self::Wide { unit: 4, order: Order::Little },
            "utf32be" => Self::Wide { unit: 4, order: Order::Big },
            "ascii" | "usascii" | "us" | "646" => Self::Ascii,
            "latin1" | "latin" | "l1" | "iso88591" | "8859" | "cp819" => Self::Latin1,
            "cp1252" | "windows1252" | "1252" => Self::Windows1252,
            _ => {
                let known = "utf-8, utf-8-sig, utf-16, utf-32, ascii, latin-1 and cp1252";
                return fail!("unknown encoding ", Repr(name), "; the encodings are ", known);
            }
        }))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Utf8 { .. } => "UTF-8",
            Self::Wide { unit: 2, .. } => "UTF-16",
            Self::Wide { .. } => "UTF-32",
            Self::Ascii => "ASCII",
            Self::Latin1 => "Latin-1",
            Self::Windows1252 => "Windows-1252",
        }
    }

    /// The encoding that bytes appear to have. Anything doubtful is taken for UTF-8, and fails as that.
    fn apparent(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Self::Wide { unit: 4, order: Order::Marked },
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Self::Wide { unit: 2, order: Order::Marked },
            _ => match unmarked_utf16(bytes) {
                Some(order) => Self::Wide { unit: 2, order },
                None if str::from_utf8(bytes).is_err() && could_be_western(bytes) => Self::Windows1252,
                None => Self::UTF8,
            },
        }
    }

    /// The character of a byte, in an encoding with one byte for each.
    fn character(self, byte: u8) -> Option<char> {
        match (self, byte) {
            (Self::Ascii, 0x80..) => None,
            (Self::Windows1252, 0x80..0xa0) => {
                char::from_u32(WINDOWS_1252[usize::from(byte - 0x80)].into()).filter(|&character| character != '\0')
            }
            _ => Some(byte.into()),
        }
    }

    fn byte(self, character: char) -> Option<u8> {
        u8::try_from(character).into_iter().chain(0x80..0xa0).find(|&byte| self.character(byte) == Some(character))
    }
}

/// The order of UTF-16 without a mark, which shows as the number of an alphabet on one side of most
/// units: 0 for Latin, and otherwise a control character that no text is made of.
fn unmarked_utf16(bytes: &[u8]) -> Option<Order> {
    let (units, []) = bytes.as_chunks::<2>() else { return None };
    let sample = &units[..units.len().min(1024)];
    let is_alphabet = |byte: u8| matches!(byte, 0..=8 | 0x0e..=0x10);
    let mostly = |side: usize| 2 * sample.iter().filter(|unit| is_alphabet(unit[side])).count() > sample.len();
    match (mostly(0), mostly(1)) {
        _ if sample.len() < 2 => None,
        (false, true) => Some(Order::Little),
        (true, false) => Some(Order::Big),
        _ => None,
    }
}

/// Whether bytes that are not UTF-8 read as Western text. Control characters mean binary data, a
/// well-formed sequence means damaged UTF-8, and a long run of high bytes means another script.
fn could_be_western(bytes: &[u8]) -> bool {
    const LONGEST_RUN: usize = 4;
    let is_text = |&byte: &u8| match byte {
        ..b' ' => b"\t\n\x0c\r\x1a\x1b".contains(&byte),
        _ => Encoding::Windows1252.character(byte).is_some(),
    };
    let is_foreign = |run: &[u8]| run.len() > LONGEST_RUN && run.iter().any(|&byte| byte != run[0]);
    bytes.iter().all(is_text)
        && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.split(u8::is_ascii).any(is_foreign)
}

/// The text of a file, without a byte-order mark and with each line ending as `\n`.
pub fn decode(bytes: Vec<u8>, encoding: Option<Encoding>) -> core::result::Result<String, Fault> {
    let encoding = encoding.unwrap_or_else(|| Encoding::apparent(&bytes));
    let invalid = |offset| Fault::Invalid { encoding, offset };
    let mut text = String::new();
    let mut push = |character: char| text.try_reserve(character.len_utf8()).map(|()| text.push(character));
    match encoding {
        Encoding::Utf8 { .. } => {
            text = String::from_utf8(bytes).map_err(|error| invalid(error.utf8_error().valid_up_to()))?;
        }
        Encoding::Wide { unit, order } => {
            let marked_big = bytes.get(..unit).is_some_and(|first| first.ends_with(&[0xfe, 0xff]));
            let big = order == Order::Big || (order == Order::Marked && marked_big);
            let mut offset = 0;
            while offset < bytes.len() {
                let (character, size) = wide_character(&bytes[offset..], unit, big).ok_or(invalid(offset))?;
                push(character)?;
                offset += size;
            }
        }
        _ => {
            for (offset, &byte) in bytes.iter().enumerate() {
                push(encoding.character(byte).ok_or(invalid(offset))?)?;
            }
        }
    }
    if text.starts_with(BYTE_ORDER_MARK) {
        text.remove(0);
    }
    if search::byte(text.as_bytes(), b'\r').is_none() {
        return Ok(text);
    }
    let mut unified = String::new();
    unified.try_reserve_exact(text.len())?;
    let mut lines = text.split('\r');
    unified.extend(lines.next());
    lines.for_each(|line| unified.extend(["\n", line.strip_prefix('\n').unwrap_or(line)]));
    Ok(unified)
}

/// The first character of UTF-16 or UTF-32, and its size in bytes.
fn wide_character(bytes: &[u8], unit: usize, big: bool) -> Option<(char, usize)> {
    let add = |number: u32, &byte: &u8| number << 8 | u32::from(byte);
    let mut units =
        bytes.chunks_exact(unit).map(|it| if big { it.iter().fold(0, add) } else { it.iter().rfold(0, add) });
    if unit == 4 {
        return Some((char::from_u32(units.next()?)?, unit));
    }
    let character = char::decode_utf16(units.map(|unit| unit as u16)).next()?.ok()?;
    Some((character, unit * character.len_utf16()))
}

/// The bytes of a file, in UTF-8 unless an encoding is given.
pub fn encode(text: &str, encoding: Option<Encoding>) -> core::result::Result<Cow<'_, [u8]>, Fault> {
    let mut bytes = Vec::new();
    let mut push = |more: &[u8]| bytes.try_reserve(more.len()).map(|()| bytes.extend_from_slice(more));
    match encoding.unwrap_or(Encoding::UTF8) {
        Encoding::UTF8 => return Ok(text.as_bytes().into()),
        Encoding::Utf8 { .. } => {
            push(BYTE_ORDER_MARK.encode_utf8(&mut [0; 4]).as_bytes())?;
            push(text.as_bytes())?;
        }
        Encoding::Wide { unit, order } => {
            let mut push_unit = |number: u32| match order {
                Order::Big => push(&number.to_be_bytes()[4 - unit..]),
                _ => push(&number.to_le_bytes()[..unit]),
            };
            for character in (order == Order::Marked).then_some(BYTE_ORDER_MARK).into_iter().chain(text.chars()) {
                match unit {
                    2 => character.encode_utf16(&mut [0; 2]).iter().try_for_each(|&half| push_unit(half.into()))?,
                    _ => push_unit(character.into())?,
                }
            }
        }
        encoding => {
            for character in text.chars() {
                push(&[encoding.byte(character).ok_or(Fault::Unwritable { encoding, character })?])?;
            }
        }
    }
    Ok(bytes.into())
}
