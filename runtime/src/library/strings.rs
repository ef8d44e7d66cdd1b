//! Splitting, searching and padding strings.

use core::iter;

use super::{string, wrong};
use crate::{List, Result, Str, Value, View, search, show};

/// Python's `isspace`, which adds the four ASCII separators to Unicode's white space.
#[inline]
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\x1c'..='\x1f')
}

/// The pieces between the occurrences of a separator that is not empty.
#[inline]
fn pieces<'a>(text: &'a str, separator: &'a str) -> impl Iterator<Item = &'a str> {
    let mut rest = Some(text);
    iter::from_fn(move || {
        let text = rest?;
        let found = match separator.as_bytes() {
            &[byte] => search::byte(text.as_bytes(), byte),
            bytes => search::bytes(text.as_bytes(), bytes),
        };
        rest = found.map(|at| &text[at + separator.len()..]);
        Some(found.map_or(text, |at| &text[..at]))
    })
}

/// A list with room for the pieces that a line of this length usually has.
fn list_for(text: &str) -> Result<List> {
    List::with_capacity((text.len() / 4 + 1).min(32))
}

pub fn split(text: &Value, separator: &Value) -> Result<List> {
    let (text, separator) = (string("text.split", text)?, string("text.split", separator)?);
    if separator.is_empty() {
        return List::collect(text.chars().map(|character| Str::from(character).into()));
    }
    let list = list_for(text)?;
    pieces(text, separator).try_for_each(|piece| list.push(Str::new(piece)?.into()))?;
    Ok(list)
}

pub fn words(text: &Value) -> Result<List> {
    let text = string("text.words", text)?;
    let list = list_for(text)?;
    let add = |word: &str| if word.is_empty() { Ok(()) } else { list.push(Str::new(word)?.into()) };
    if !text.is_ascii() {
        return text.split(is_space).try_for_each(add).map(|()| list);
    }
    // Going by a mask of each 64 bytes costs a mispredicted branch for each line, not each word.
    let (text, mut start) = (text.as_str(), 0);
    for (block, bytes) in text.as_bytes().chunks(64).enumerate() {
        let mut candidates = low_bytes(bytes);
        while candidates != 0 {
            let at = 64 * block + candidates.trailing_zeros() as usize;
            candidates &= candidates - 1;
            if is_space(text.as_bytes()[at].into()) {
                add(&text[start..at])?;
                start = at + 1;
            }
        }
    }
    add(&text[start..]).map(|()| list)
}

/// A bit for each of up to 64 ASCII bytes, set where the byte is a space or a control character.
#[inline]
fn low_bytes(bytes: &[u8]) -> u64 {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let (words, rest) = bytes.as_chunks();
    let last = rest.iter().rev().fold(0, |mask, &byte| mask << 1 | u64::from(byte <= b' '));
    words.iter().rev().fold(last, |mask, &word| {
        // A byte's top bit stays set where it is at most a space; the product gathers those bits.
        let low = (ONES * (0x80 + u64::from(b' ')) - u64::from_le_bytes(word)) >> 7 & ONES;
        mask << 8 | low.wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

pub fn trim(text: &Value) -> Result<Str> {
    let text = string("text.trim", text)?;
    let trimmed = text.trim_matches(is_space);
    if trimmed.len() == text.len() { Ok(text.clone()) } else { Str::new(trimmed) }
}

/// As in Python, an empty part occurs before each character and at the end.
pub fn replace(text: &Value, old: &Value, new: &Value) -> Result<Str> {
    let (text, old, new) = (string("text.replace", text)?, string("text.replace", old)?, string("text.replace", new)?);
    let mut replaced = Str::EMPTY;
    if old.is_empty() {
        text.chars().try_for_each(|character| replaced.push(new).and_then(|()| replaced.push(&character.into())))?;
        return replaced.push(new).map(|()| replaced);
    }
    for (position, piece) in pieces(text, old).enumerate() {
        if piece.len() == text.len() {
            return Ok(text.clone());
        }
        if position > 0 {
            replaced.push(new)?;
        }
        replaced.push_str(piece)?;
    }
    Ok(replaced)
}

pub fn padding(section: &Value, text: &Value, width: &Value) -> Result<Str> {
    let length = match text.view() {
        View::Str(_) | View::Int(_) | View::Big(_) | View::Float(_) => show::to_str(text)?.char_count(),
        _ => return Err(wrong(section, &"a string or a number", text)),
    };
    let width = width.as_index().ok_or_else(|| wrong(section, &"an integer width", width))?;
    Str::from(' ').repeat(usize::try_from(width).unwrap_or(0).saturating_sub(length))
}

pub fn find_all(text: &Value, part: &Value) -> Result<List> {
    let (text, part) = (string("seq.findAll", text)?, string("seq.findAll", part)?);
    let (found, mut rest, mut position) = (List::new(), text.as_str(), 0);
    while let Some(at) = search::bytes(rest.as_bytes(), part.as_bytes()) {
        position += rest[..at].chars().count();
        found.push(position.into())?;
        let Some(first) = rest[at..].chars().next() else { break };
        (rest, position) = (&rest[at + first.len_utf8()..], position + 1);
    }
    Ok(found)
}

pub fn count_parts(text: &Value, part: &Value) -> Result<usize> {
    let (text, part) = (string("seq.count", text)?, string("seq.count", part)?);
    Ok(if part.is_empty() { text.char_count() + 1 } else { pieces(text, part).count() - 1 })
}
