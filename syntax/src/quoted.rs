//! What the inside of a string literal stands for: its escapes and its `$(...)` pieces.

use alloc::string::String;
use alloc::vec::Vec;

use crate::problem::{Fault, Faulty};
use crate::scan::{Quoted, Scanner};
use crate::text::{Text, TextExt, Unit};
use crate::tree::Dialect;

pub enum Part<'t> {
    /// Text, with its escapes decoded.
    Plain(Vec<Unit>),
    /// A `$(...)`, from its opening parenthesis.
    Piece(Text<'t>),
}

/// Which escapes to decode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escapes {
    All,
    /// Only `\"`. A branch of x2 leaves the others to the literals inside it.
    Quotes,
    /// Likewise, for a branch that adds one backslash for each level of quoting, as `\\"` shows.
    CountedQuotes,
}

impl Escapes {
    pub fn of_branch(body: Text<'_>, dialect: Dialect) -> Self {
        let backslashes = |text: Text<'_>| text.iter().rev().take_while(|unit| unit.char() == '\\').count();
        match dialect {
            Dialect::X2 if body.split(|unit| unit.char() == '"').rev().skip(1).any(|text| backslashes(text) == 2) => {
                Self::CountedQuotes
            }
            Dialect::X2 => Self::Quotes,
            _ => Self::All,
        }
    }
}

/// The text and pieces of a string, in order.
pub fn parts(quoted: Quoted<'_>, dialect: Dialect, escapes: Escapes) -> Result<Vec<Part<'_>>, Faulty> {
    let body = quoted.body;
    let scanner = Scanner::new(body, dialect);
    let (mut parts, mut start, mut index) = (Vec::new(), 0, 0);
    while index < body.len() {
        if !body.has_at(index, "$(") {
            index += 1;
            continue;
        }
        let Some(end) = scanner.piece_end(index) else { break };
        parts.push(Part::Plain(decode(Quoted { body: &body[start..index], ..quoted }, escapes)?));
        parts.push(Part::Piece(&body[index + 1..end]));
        (start, index) = (end, end);
    }
    parts.push(Part::Plain(decode(Quoted { body: &body[start..], ..quoted }, escapes)?));
    Ok(parts)
}

fn decode(Quoted { body, fence }: Quoted<'_>, escapes: Escapes) -> Result<Vec<Unit>, Faulty> {
    let mut decoded = Vec::with_capacity(body.len());
    let mut index = 0;
    while index < body.len() {
        let run_end = body.skip(index, |unit| unit.char() == '\\');
        if run_end > index && body.at(run_end) == '"' {
            let backslashes = (run_end - index).saturating_sub(fence);
            let halves = escapes == Escapes::All || escapes == Escapes::Quotes && backslashes % 2 == 1;
            let kept = backslashes.saturating_sub(1) / if halves { 2 } else { 1 };
            decoded.extend(&body[index..index + kept]);
            decoded.push(Unit::new('"', body[index + kept..=run_end].span()));
            index = run_end + 1;
        } else if run_end > index && escapes == Escapes::All {
            while index < run_end {
                index = escape(body, index, &mut decoded)?;
            }
        } else {
            let end = run_end.max(index + 1);
            decoded.extend(&body[index..end]);
            index = end;
        }
    }
    Ok(decoded)
}

/// Decodes a literal of an infix expression, which has Python's escapes and no pieces.
pub fn decode_in_expression(body: Text<'_>, decoded: &mut Vec<Unit>) -> Result<(), Faulty> {
    let mut index = 0;
    while let Some(&unit) = body.get(index) {
        if unit.char() == '\\' {
            index = escape(body, index, decoded)?;
        } else {
            decoded.push(unit);
            index += 1;
        }
    }
    Ok(())
}

/// Decodes the escape whose backslash is at `start`, and returns its end. A backslash that starts
/// no escape stands for itself.
fn escape(body: Text<'_>, start: usize, decoded: &mut Vec<Unit>) -> Result<usize, Faulty> {
    let short = |character| Ok((character, start + 2));
    let (character, end) = match body.at(start + 1) {
        '\n' => return Ok(start + 2),
        same @ ('\\' | '\'' | '"') => short(same),
        'a' => short('\x07'),
        'b' => short('\x08'),
        'f' => short('\x0c'),
        'n' => short('\n'),
        'r' => short('\r'),
        't' => short('\t'),
        'v' => short('\x0b'),
        '0'..='7' => {
            let end = (start + 2..start + 4).find(|&index| !body.at(index).is_digit(8)).unwrap_or(start + 4);
            code_point(&body[start..end], 1, 8).map(|character| (character, end))
        }
        'x' => hexadecimal(body, start, 2),
        'u' => hexadecimal(body, start, 4),
        'U' => hexadecimal(body, start, 8),
        'N' => named(body, start),
        _ => Ok(('\\', start + 1)),
    }?;
    decoded.push(Unit::new(character, body[start..end].span()));
    Ok(end)
}

fn hexadecimal(body: Text<'_>, start: usize, digits: usize) -> Result<(char, usize), Faulty> {
    let end = start + 2 + digits;
    match (start + 2..end).find(|&index| !body.at(index).is_ascii_hexdigit()) {
        Some(stop) => Err(Fault::ShortEscape { letter: body.at(start + 1), digits }.at(body[start..stop].span())),
        None => Ok((code_point(&body[start..end], 2, 16)?, end)),
    }
}

/// The character whose number follows the first `prefix` units of an escape.
fn code_point(escape: Text<'_>, prefix: usize, radix: u32) -> Result<char, Faulty> {
    let digits = escape[prefix..].iter().filter_map(|unit| unit.char().to_digit(radix));
    char::from_u32(digits.fold(0, |code, digit| code * radix + digit))
        .ok_or_else(|| Fault::NotACharacter(escape.string()).at(escape.span()))
}

fn named(body: Text<'_>, start: usize) -> Result<(char, usize), Faulty> {
    let close = body.skip(start, |unit| unit.char() != '}');
    if body.at(start + 2) != '{' || close == body.len() {
        return Err(Fault::UnbracedName.at(body[start..start + 2].span()));
    }
    character_named(&body[start + 3..close].string())
        .map(|character| (character, close + 1))
        .ok_or_else(|| Fault::NotACharacter(body[start..=close].string()).at(body[start..=close].span()))
}

fn character_named(name: &str) -> Option<char> {
    /// Unicode gives control characters aliases instead of names.
    const CONTROLS: [(&[&str], char); 9] = [
        (&["NULL", "NUL"], '\0'),
        (&["ALERT", "BEL"], '\x07'),
        (&["BACKSPACE", "BS"], '\x08'),
        (&["CHARACTER TABULATION", "HORIZONTAL TABULATION", "TAB", "HT"], '\t'),
        (&["LINE FEED", "NEW LINE", "END OF LINE", "LF", "NL", "EOL"], '\n'),
        (&["FORM FEED", "FF"], '\x0c'),
        (&["CARRIAGE RETURN", "CR"], '\r'),
        (&["ESCAPE", "ESC"], '\x1b'),
        (&["DELETE", "DEL"], '\x7f'),
    ];
    const LONGEST_NAME: usize = 88;
    // No name starts with a hyphen, and `unicode_names2` overflows when it looks for the letter before one.
    if name.len() > LONGEST_NAME || !name.is_ascii() || name.starts_with('-') {
        return None;
    }
    let name: String = name.to_ascii_uppercase();
    let control = CONTROLS.iter().find(|(aliases, _)| aliases.contains(&name.as_str()));
    control.map(|&(_, character)| character).or_else(|| unicode_names2::character(&name))
}
