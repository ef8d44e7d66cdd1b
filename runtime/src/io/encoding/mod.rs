//! The text encodings of `load` and `save`. Text is converted exactly or not at all.
//!
//! Only [`Encoding::any`] refers to the [`tables`], so a program that never calls it does not link them.

mod tables;
mod western;

use alloc::borrow::Cow;
use alloc::collections::TryReserveError;
use alloc::string::String;
use alloc::vec::Vec;

use xppc_syntax::encoding::{Basic, is_among};

use crate::show::Repr;
use crate::system::surrogate_escape::{self, escaped_byte};
use crate::text::Piece;
use crate::{Result, Str, Value, search};

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Windows-1252's characters for the bytes 0x80 to 0x9f, with 0 where it has none.
const WINDOWS_1252: [u16; 32] = [
    0x20ac, 0, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0, 0x017d, 0, 0,
    0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0, 0x017e, 0x0178,
];

/// A single-byte encoding that extends ASCII.
#[derive(PartialEq, Eq, Debug)]
pub struct CodePage {
    name: &'static str,
    /// Its names, for [`is_among`].
    aliases: &'static str,
    /// The characters of the bytes from 0x80 up, with U+0000 where it has none.
    upper: &'static str,
}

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
    Other(&'static CodePage),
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
            Self::Unwritable { encoding, character } if let Some(byte) = escaped_byte(character) => {
                let byte = usize::from(byte);
                write(&[
                    &"the text holds a byte that was not UTF-8 (",
                    &byte,
                    &"), which ",
                    &encoding.name(),
                    &" cannot keep",
                ]);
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

    /// The [`Basic`] encoding that a value names, or `None` for null.
    pub fn basic(name: &Value) -> Result<Option<Self>> {
        if name.is_null() {
            return Ok(None);
        }
        let text = name.as_str().ok_or_else(|| raise!("an encoding must be a string, not ", name.describe()))?;
        let known = "utf-8, utf-16, utf-32, ascii, and code pages such as latin-1, cp1250, iso-8859-2 and koi8-r";
        let unknown = || raise!("unknown encoding ", Repr(name), "; the encodings are ", known);
        Ok(Some(match Basic::named(text).ok_or_else(unknown)? {
            Basic::Utf8 => Self::UTF8,
            Basic::Utf8Marked => Self::Utf8 { marked: true },
            Basic::Utf16 => Self::Wide { unit: 2, order: Order::Marked },
            Basic::Utf16Little => Self::Wide { unit: 2, order: Order::Little },
            Basic::Utf16Big => Self::Wide { unit: 2, order: Order::Big },
            Basic::Utf32 => Self::Wide { unit: 4, order: Order::Marked },
            Basic::Utf32Little => Self::Wide { unit: 4, order: Order::Little },
            Basic::Utf32Big => Self::Wide { unit: 4, order: Order::Big },
            Basic::Ascii => Self::Ascii,
            Basic::Latin1 => Self::Latin1,
            Basic::Windows1252 => Self::Windows1252,
        }))
    }

    /// Like [`Self::basic`], but it knows the code pages too.
    pub fn any(name: &Value) -> Result<Option<Self>> {
        let page = name.as_str().and_then(|name| tables::CODE_PAGES.iter().find(|page| is_among(name, page.aliases)));
        page.map_or_else(|| Self::basic(name), |page| Ok(Some(Self::Other(page))))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Utf8 { .. } => "UTF-8",
            Self::Wide { unit: 2, .. } => "UTF-16",
            Self::Wide { .. } => "UTF-32",
            Self::Ascii => "ASCII",
            Self::Latin1 => "Latin-1",
            Self::Windows1252 => "Windows-1252",
            Self::Other(page) => page.name,
        }
    }

    /// The encoding that bytes appear to have. Anything doubtful is taken for UTF-8, and fails as that.
    fn apparent(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Self::Wide { unit: 4, order: Order::Marked },
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Self::Wide { unit: 2, order: Order::Marked },
            _ => match unmarked_utf16(bytes) {
                Some(order) => Self::Wide { unit: 2, order },
                None if str::from_utf8(bytes).is_err() && western::is_plausible(bytes) => Self::Windows1252,
                None => Self::UTF8,
            },
        }
    }

    /// In a single-byte encoding, the characters of the bytes from 0x80 up, with U+0000 where it has none.
    fn upper_half(self) -> [char; 128] {
        let mut listed = if let Self::Other(page) = self { page.upper } else { "" }.chars();
        core::array::from_fn(|position| match (self, WINDOWS_1252.get(position)) {
            (Self::Windows1252, Some(&code)) => char::from_u32(code.into()).unwrap_or_default(),
            (Self::Windows1252 | Self::Latin1, _) => char::from(0x80 + position as u8),
            _ => listed.next().unwrap_or_default(),
        })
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
            let upper = encoding.upper_half();
            for (offset, &byte) in bytes.iter().enumerate() {
                match byte.checked_sub(0x80).map(|position| upper[usize::from(position)]) {
                    Some('\0') => return Err(invalid(offset)),
                    character => push(character.unwrap_or(byte.into()))?,
                }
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

/// The bytes of a file, in UTF-8 unless an encoding is given. A [surrogate escape](surrogate_escape) is
/// its byte again, except in UTF-16 and UTF-32, which have no room for single bytes.
pub fn encode(text: &str, encoding: Option<Encoding>) -> core::result::Result<Cow<'_, [u8]>, Fault> {
    let mut bytes = Vec::new();
    let mut push = |more: &[u8]| bytes.try_reserve(more.len()).map(|()| bytes.extend_from_slice(more));
    match encoding.unwrap_or(Encoding::UTF8) {
        Encoding::UTF8 => return Ok(surrogate_escape::encode(text)?),
        Encoding::Utf8 { .. } => {
            push(BYTE_ORDER_MARK.encode_utf8(&mut [0; 4]).as_bytes())?;
            push(&surrogate_escape::encode(text)?)?;
        }
        encoding @ Encoding::Wide { unit, order } => {
            let mut push_unit = |number: u32| match order {
                Order::Big => push(&number.to_be_bytes()[4 - unit..]),
                _ => push(&number.to_le_bytes()[..unit]),
            };
            for character in (order == Order::Marked).then_some(BYTE_ORDER_MARK).into_iter().chain(text.chars()) {
                match unit {
                    _ if escaped_byte(character).is_some() => return Err(Fault::Unwritable { encoding, character }),
                    2 => character.encode_utf16(&mut [0; 2]).iter().try_for_each(|&half| push_unit(half.into()))?,
                    _ => push_unit(character.into())?,
                }
            }
        }
        encoding => {
            let upper = encoding.upper_half();
            for character in text.chars() {
                let listed = || (0x80..=0xff).zip(&upper).find(|(_, it)| **it == character).map(|(byte, _)| byte);
                let byte = u8::try_from(character).ok().filter(u8::is_ascii).or_else(|| escaped_byte(character));
                push(&[byte.or_else(listed).ok_or(Fault::Unwritable { encoding, character })?])?;
            }
        }
    }
    Ok(bytes.into())
}
