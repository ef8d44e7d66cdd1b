//! Splitting, searching and padding strings.

use super::{string, wrong};
use crate::value::Short;
use crate::{List, Result, Str, Value, View, ops, search, show};

/// Python's `isspace`, which adds the four ASCII separators to Unicode's white space.
#[inline]
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\x1c'..='\x1f')
}

/// A list with room for the pieces that a line of this length usually has.
fn list_for(text: &str) -> Result<List> {
    List::with_capacity((text.len() / 4 + 1).min(32))
}

fn characters(text: &Str) -> Result<List> {
    let list = List::with_capacity(text.char_count())?;
    text.chars().try_for_each(|character| list.push(Str::from(character).into())).map(|()| list)
}

pub fn split(text: &Value, separator: &Value) -> Result<List> {
    let (text, separator) = (string("text.split", text)?, string("text.split", separator)?);
    if separator.is_empty() {
        return characters(text);
    }
    let mut start = 0;
    // A line's fields are found all at once, which also tells how many there are.
    if let (&[byte], ..64) = (separator.as_bytes(), text.len()) {
        let separators = marks_at_start(text.as_bytes(), &mut [0; _], |other| other == byte);
        let mut ends = separators & ((1 << text.len()) - 1) | 1 << text.len();
        let list = List::with_capacity(ends.count_ones() as usize)?;
        while ends != 0 {
            let end = ends.trailing_zeros() as usize;
            list.push(text.part(start..end)?.into())?;
            (start, ends) = (end + 1, ends & (ends - 1));
        }
        return Ok(list);
    }
    let list = list_for(text)?;
    let mut add = |end: usize| {
        let piece = text.part(start..end)?;
        start = end + separator.len();
        list.push(piece.into())
    };
    search::each(text.as_bytes(), separator.as_bytes(), &mut add)?;
    add(text.len()).map(|()| list)
}

pub fn words(text: &Value) -> Result<List> {
    let text = string("text.words", text)?;
    let list = list_for(text)?;
    if !text.is_ascii() {
        let mut words = text.split(is_space).filter(|word| !word.is_empty());
        return words.try_for_each(|word| list.push(Str::new(word)?.into())).map(|()| list);
    }
    let (mut rest, mut window) = (text.as_str(), [0; _]);
    while !rest.is_empty() {
        rest = &rest[add_ascii_words(&list, rest, &mut window)?..];
    }
    Ok(list)
}

/// Adds the words among the first 64 bytes, or else one longer word, and says how far it got. Going by
/// a mask costs a mispredicted branch for each call, not for each word.
#[inline(always)]
fn add_ascii_words(list: &List, text: &str, window: &mut [u8; 64 + 16]) -> Result<usize> {
    let spaces = spaces_at_start(text.as_bytes(), window);
    let mut starts = !spaces & (spaces << 1 | 1);
    while starts != 0 {
        let start = starts.trailing_zeros() as usize;
        starts &= starts - 1;
        if spaces >> start == 0 {
            if start > 0 {
                return Ok(start);
            }
            let end = text.find(is_space).unwrap_or(text.len());
            return list.push(Str::new(&text[..end])?.into()).map(|()| end);
        }
        let length = (spaces >> start).trailing_zeros() as usize;
        match window[start..].first_chunk().and_then(|word| Short::from_ascii_prefix(word, length)) {
            Some(short) => list.push(Str::from(short).into())?,
            None => list.push(Str::new(&text[start..start + length])?.into())?,
        }
    }
    Ok(text.len().min(64))
}

pub fn count_words(text: &Value) -> Result<usize> {
    let text = string("text.countWords", text)?;
    if !text.is_ascii() {
        return Ok(text.split(is_space).filter(|word| !word.is_empty()).count());
    }
    let (mut count, mut after_space, mut window) = (0, 1, [0; _]);
    for block in text.as_bytes().chunks(64) {
        let spaces = spaces_at_start(block, &mut window);
        count += (!spaces & (spaces << 1 | after_space)).count_ones() as usize;
        after_space = spaces >> 63;
    }
    Ok(count)
}

/// Copies up to 64 bytes of ASCII to the window, and gives a bit for each place, set where there is white
/// space or nothing.
#[inline(always)]
fn spaces_at_start(text: &[u8], window: &mut [u8; 64 + 16]) -> u64 {
    // Both runs of white space are five characters long.
    let is_among = |byte: u8, first: u8| byte.wrapping_sub(first) < 5;
    marks_at_start(text, window, |byte| is_among(byte, b'\t') | is_among(byte, 0x1c))
        | u64::MAX.unbounded_shl(text.len().min(64) as u32)
}

/// Copies up to 64 bytes to the window, and gives a bit for each of its first 64, set where the test holds.
#[inline(always)]
fn marks_at_start(text: &[u8], window: &mut [u8; 64 + 16], test: impl Fn(u8) -> bool) -> u64 {
    let size = text.len().min(64);
    match size.checked_sub(16) {
        // Four moves that may overlap, where one of the exact size would branch on it.
        Some(last) => (0..4).map(|nth| last.min(16 * nth)).for_each(|at| {
            window[at..at + 16].copy_from_slice(&text[at..at + 16]);
        }),
        None => window[..size].copy_from_slice(text),
    }
    let flags: [u8; 64] = core::array::from_fn(|at| test(window[at]).into());
    // The product gathers the lowest bit of each byte in its top byte.
    let gather = |&eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |mask, eight| mask << 8 | gather(eight))
}

pub fn join(items: &Value, separator: &Value) -> Result<Str> {
    let Some(list) = items.as_list() else {
        let text = items.as_str().ok_or_else(|| wrong(&"text.join", &"a list or a string", items))?;
        return join(&characters(text)?.into(), separator);
    };
    let (separator, mut whole) = (string("text.join", separator)?, Str::EMPTY);
    if let Some(joined) = Str::join(list, separator) {
        return joined;
    }
    for (position, item) in list.iter().enumerate() {
        if position > 0 {
            whole.push(separator)?;
        }
        match Short::of(&item) {
            Some(short) => whole.push_short(short)?,
            // A long first item may have room for the rest.
            None if position == 0 => whole = show::to_str(&item)?,
            None => whole.push(&show::to_str(&item)?)?,
        }
    }
    Ok(whole)
}

pub fn trim(text: &Value) -> Result<Str> {
    let text = string("text.trim", text)?;
    if text.is_ascii() {
        let is_kept = |byte: u8| !matches!(byte, b'\t'..=b'\r' | 0x1c..=b' ');
        let start = text.bytes().position(is_kept).unwrap_or(0);
        return text.substring(start..text.bytes().rposition(is_kept).map_or(0, |last| last + 1), false);
    }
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
    let mut start = 0;
    search::each(text.as_bytes(), old.as_bytes(), |end| {
        replaced.push_str(&text[start..end])?;
        start = end + old.len();
        replaced.push(new)
    })?;
    if start == 0 { Ok(text.clone()) } else { replaced.push_str(&text[start..]).map(|()| replaced) }
}

pub fn padding(section: &Value, text: &Value, width: &Value) -> Result<Str> {
    let length = match text.view() {
        View::Str(_) | View::Int(_) | View::Big(_) | View::Float(_) => show::to_str(text)?.char_count(),
        _ => return Err(wrong(section, &"a string or a number", text)),
    };
    let width = ops::clamped(width).ok_or_else(|| wrong(section, &"an integer width", width))?;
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
    if part.is_empty() {
        return Ok(text.char_count() + 1);
    }
    let mut count = 0;
    let found = search::each(text.as_bytes(), part.as_bytes(), |_| {
        count += 1;
        Ok(())
    });
    found.map(|()| count)
}
