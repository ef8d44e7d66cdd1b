//! Program text that remembers where it came from.
//!
//! A statement may be joined from several lines, or decoded from a string inside a string. Each of
//! its characters still carries its place in the file, so an error can point inside a quoted branch.

use alloc::string::String;
use alloc::vec::Vec;

use crate::tree::Span;

/// One position in program text: a character, the end of a source line, or a spliced value.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    code: u32,
    pub span: Span,
}

pub type Text<'t> = &'t [Unit];

const LINE_END: u32 = char::MAX as u32 + 1;
const FIRST_SPLICE: u32 = LINE_END + 1;

/// What a splice looks like to the lexer: a letter, so that it can be part of a word.
const SPLICE_LETTER: char = 'ǂ';

impl Unit {
    pub fn new(character: char, span: Span) -> Self {
        Self { code: character.into(), span }
    }

    /// The place of a `$(...)` whose value is already in the numbered temporary.
    pub fn splice(temp: u32, span: Span) -> Self {
        Self { code: FIRST_SPLICE + temp, span }
    }

    #[inline]
    pub fn char(self) -> char {
        if self.code < 0x80 {
            return char::from(self.code as u8);
        }
        char::from_u32(self.code).unwrap_or(if self.ends_line() { '\n' } else { SPLICE_LETTER })
    }

    /// Whether this ends a line of the file. A newline that an escape made does not, so a string
    /// can hold it.
    pub fn ends_line(self) -> bool {
        self.code == LINE_END
    }

    pub fn spliced(self) -> Option<u32> {
        self.code.checked_sub(FIRST_SPLICE)
    }

    #[inline]
    pub fn is_blank(self) -> bool {
        matches!(self.code, 0x20 | 0x09 | 0x0d | 0x0a | LINE_END)
    }
}

/// String-like operations on a run of units.
pub trait TextExt {
    /// The character at a position, or NUL past the end.
    fn at(&self, index: usize) -> char;
    fn spells(&self, word: &str) -> bool;
    /// The part must be ASCII.
    fn has_at(&self, index: usize, part: &str) -> bool;
    /// The first position from `start` whose unit fails the test, or the end.
    fn skip(&self, start: usize, test: impl Fn(Unit) -> bool) -> usize;
    fn trimmed(&self) -> &Self;
    /// The run of non-blank units that the text starts with, after any blanks.
    fn first_word(&self) -> &Self;
    fn has_splice(&self) -> bool;
    fn string(&self) -> String;
    fn span(&self) -> Span;
}

impl TextExt for [Unit] {
    #[inline]
    fn at(&self, index: usize) -> char {
        self.get(index).map_or('\0', |unit| unit.char())
    }

    fn spells(&self, word: &str) -> bool {
        self.iter().map(|unit| unit.char()).eq(word.chars())
    }

    #[inline(always)]
    fn has_at(&self, index: usize, part: &str) -> bool {
        let units = self.get(index..index + part.len());
        units.is_some_and(|units| units.iter().zip(part.bytes()).all(|(unit, byte)| unit.code == u32::from(byte)))
    }

    fn skip(&self, start: usize, test: impl Fn(Unit) -> bool) -> usize {
        (start..self.len()).find(|&index| !test(self[index])).unwrap_or(self.len())
    }

    fn trimmed(&self) -> &Self {
        let start = self.skip(0, Unit::is_blank);
        let end = self.iter().rposition(|unit| !unit.is_blank()).map_or(start, |last| last + 1);
        &self[start..end]
    }

    fn first_word(&self) -> &Self {
        let start = self.skip(0, Unit::is_blank);
        &self[start..self.skip(start, |unit| !unit.is_blank())]
    }

    fn has_splice(&self) -> bool {
        self.iter().any(|unit| unit.spliced().is_some())
    }

    fn string(&self) -> String {
        let mut string = String::with_capacity(self.len());
        self.iter().for_each(|unit| string.push(unit.char()));
        string
    }

    fn span(&self) -> Span {
        self.first().zip(self.last()).map(|(first, last)| first.span.to(last.span)).unwrap_or_default()
    }
}

impl Span {
    /// From the start of this span to the end of a later one.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// The characters of `text`, which starts at byte `offset` of its file.
pub fn units(text: &str, offset: usize) -> impl Iterator<Item = Unit> {
    text.char_indices().map(move |(index, character)| {
        let start = (offset + index) as u32;
        Unit::new(character, Span { start, end: start + character.len_utf8() as u32 })
    })
}

/// A file's lines without their indentation, with continued lines joined, and without blank
/// lines, whole-line comments or a leading `#!` line.
pub fn logical_lines(source: &str) -> Vec<Unit> {
    let mut text = Vec::with_capacity(source.len() + 1);
    let (mut offset, mut quote, mut joins_strings) = (0, None, false);
    for raw in source.split('\n') {
        let mut line = raw.trim();
        let mut start = offset + raw.len() - raw.trim_start().len();
        offset += raw.len() + 1;
        if line.is_empty() || line.starts_with("::") || (start == 0 && line.starts_with("#!")) {
            continue;
        }
        let code = before_comment(line, &mut quote).trim_end();
        let mut code_length = code.len();
        if core::mem::take(&mut joins_strings) && line.starts_with('"') {
            // The closing quote of the line above becomes the newline between the two literals.
            if let Some(last) = text.last_mut() {
                *last = Unit::new('\n', Unit::clone(last).span);
            }
            (line, start, code_length) = (&line[1..], start + 1, code_length - 1);
        }
        let code = &line[..code_length];
        if let Some(kept) = code.strip_suffix('\\') {
            text.extend(units(kept, start));
        } else if let Some(kept) = code.strip_suffix(" ..").map(str::trim_end).filter(|kept| kept.ends_with('"')) {
            text.extend(units(kept, start));
            joins_strings = source.get(offset..).is_some_and(|rest| rest.trim_start().starts_with('"'));
            if !joins_strings {
                text.extend(units(&line[kept.len()..], start + kept.len()).chain([line_end(start + line.len())]));
            }
        } else {
            text.extend(units(line, start).chain([line_end(start + line.len())]));
            quote = None;
        }
    }
    text
}

fn line_end(offset: usize) -> Unit {
    Unit { code: LINE_END, span: Span { start: offset as u32, end: offset as u32 } }
}

/// The part of a line before its comment. `quote` is the quote that is open, before and after.
fn before_comment<'s>(line: &'s str, quote: &mut Option<u8>) -> &'s str {
    let bytes = line.as_bytes();
    let (mut index, mut subscripts) = (0, 0usize);
    while let Some(&byte) = bytes.get(index) {
        match (byte, *quote) {
            (b'\\', _) => index += 1,
            (b'"' | b'\'', None) => *quote = Some(byte),
            (_, Some(open)) if byte == open => *quote = None,
            (b'[', None) => subscripts += 1,
            (b']', None) => subscripts = subscripts.saturating_sub(1),
            (b':', None) if subscripts == 0 && bytes.get(index + 1) == Some(&b':') => return &line[..index],
            _ => {}
        }
        index += 1;
    }
    line
}

/// Whether it is an unusual space, or one with no width.
pub fn is_unseen(character: char) -> bool {
    matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}') || character.is_whitespace() && !character.is_ascii()
}
