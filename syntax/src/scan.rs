//! Finds where strings, brackets and statements end, without reading what is in them.
//!
//! Every scan is linear in the text it covers, and none recurses deeper than [`MAX_NESTING`].

use alloc::vec::Vec;
use core::cell::Cell;

use crate::MAX_NESTING;
use crate::text::{Text, TextExt, Unit};
use crate::tree::Dialect;

/// A string literal.
#[derive(Clone, Copy, Debug)]
pub struct Quoted<'t> {
    /// What stands between the quotes.
    pub body: Text<'t>,
    /// How many backslashes precede its quotes: one in `"$(len \"abc\")"`.
    pub fence: usize,
}

/// A bracket that is waiting for its partner.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    Parenthesis,
    /// A `[` within parentheses, where `::` is part of a slice.
    Subscript,
    Brace,
    /// A `{` at the end of a line.
    Block,
    /// A `[` at the end of a line.
    LongList,
}

/// Whether no scan has to look at it.
fn is_plain(unit: Unit) -> bool {
    !matches!(unit.char(), '"' | '\'' | '\\' | ':' | '(' | ')' | '[' | ']' | '{' | '}' | '\n')
}

pub struct Scanner<'t> {
    pub text: Text<'t>,
    pub dialect: Dialect,
    /// A `$(` before this position is known not to nest properly, so no scan tries it again.
    plain_until: Cell<usize>,
    /// The deepest nesting of brackets in what has been scanned.
    deepest: Cell<usize>,
}

impl<'t> Scanner<'t> {
    pub fn new(text: Text<'t>, dialect: Dialect) -> Self {
        Self { text, dialect, plain_until: Cell::new(0), deepest: Cell::new(0) }
    }

    /// Whether a scan has passed brackets that nest too deeply. Knowing it at the outermost saves
    /// scanning the same text again at each level.
    pub fn found_too_deep(&self) -> bool {
        self.deepest.get() > MAX_NESTING
    }

    /// Whether a string starts here.
    #[inline]
    pub fn opens_string(&self, start: usize) -> bool {
        let quote = self.text.at(self.after_backslashes(start));
        quote == '"' || (quote == '\'' && self.dialect == Dialect::Xpp3)
    }

    #[inline]
    pub fn after_backslashes(&self, start: usize) -> usize {
        self.text.skip(start, |unit| unit.char() == '\\')
    }

    pub fn line_end(&self, start: usize) -> usize {
        self.text.skip(start, |unit| unit.char() != '\n')
    }

    /// Whether an argument can end just before this position.
    pub fn is_boundary(&self, index: usize) -> bool {
        self.text.get(index).is_none_or(|unit| unit.is_blank() || matches!(unit.char(), ')' | '}'))
            || self.text.has_at(index, "::")
    }

    /// The string that starts here, and its end, if it is closed.
    pub fn string(&self, start: usize) -> Option<(Quoted<'t>, usize)> {
        let end = self.string_end(start, 0)?;
        let fence = self.after_backslashes(start) - start;
        Some((Quoted { body: &self.text[start + fence + 1..end - fence - 1], fence }, end))
    }

    /// The position after the string that starts here, or else after one [step](Self::step). A string
    /// that is never closed takes the rest of its line.
    #[inline]
    pub fn after_string(&self, index: usize) -> usize {
        if !self.opens_string(index) {
            return self.step(index);
        }
        self.string(index).map_or_else(|| self.text.skip(index, |unit| !unit.ends_line()), |(_, end)| end)
    }

    /// To the interpreters, no quote after a backslash ends a string, so programs write an inner
    /// quote as `\\"` as well as `\"`. Yet `"C:\\"` must end. It does when nothing before it looks
    /// like an inner string, and the argument can stop there. In xpp3 it also does in an expression, at
    /// the end of an operand in a `$(...)`, and when it has no partner and the next quote opens another string.
    fn string_end(&self, start: usize, depth: usize) -> Option<usize> {
        let opening = self.after_backslashes(start);
        let (fence, quote) = (opening - start, self.text.at(opening));
        let (mut index, mut in_inner_string, mut doubles_backslashes) = (opening + 1, false, false);
        let is_xpp3 = self.dialect == Dialect::Xpp3;
        let in_expression = is_xpp3 && self.follows_punctuation(start);
        let (mut last_resort, mut doubled_quotes) = (None, 0);
        loop {
            let backslashes = self.after_backslashes(index) - index;
            index += backslashes;
            let unit = match self.text.get(index) {
                Some(unit) if !unit.ends_line() => unit,
                _ => return last_resort,
            };
            if unit.char() == quote {
                let extra = backslashes.checked_sub(fence);
                doubled_quotes += usize::from(extra.is_some_and(|extra| extra > 0 && extra % 2 == 0));
                match extra {
                    None => return last_resort,
                    Some(0) if is_xpp3 && doubled_quotes == 1 && self.opens_another(index - backslashes, index) => {
                        return last_resort.or(Some(index + 1));
                    }
                    Some(0) => return Some(index + 1),
                    Some(extra) if extra % 2 == 1 => in_inner_string ^= extra == 1,
                    Some(_) if in_expression => return Some(index + 1),
                    Some(_) if is_xpp3 && depth > 0 && doubled_quotes == 1 && self.ends_operand(index + 1) => {
                        return Some(index + 1);
                    }
                    Some(_) if self.is_boundary(index + 1) => {
                        if !in_inner_string && !doubles_backslashes {
                            return Some(index + 1);
                        }
                        last_resort = Some(index + 1);
                    }
                    Some(_) => {
                        let goes_on = is_xpp3 && doubled_quotes == 1 && "[],:+*%".contains(self.text.at(index + 1));
                        (last_resort, doubles_backslashes) =
                            (if goes_on { Some(index + 1) } else { last_resort }, true);
                    }
                }
            } else if self.text.has_at(index, "$(") && !self.closes_after_dollar(index, quote) {
                if let Some(end) = self.nested_piece_end(index, depth) {
                    index = end;
                    continue;
                } else if depth > 0 {
                    return None;
                }
            }
            index += 1;
        }
    }

    /// Whether what starts here is part of an expression, since no statement's argument comes after such a mark.
    fn follows_punctuation(&self, start: usize) -> bool {
        let before = self.text[..start].iter().rfind(|unit| !unit.is_blank()).map(|unit| unit.char());
        matches!(before, Some('(' | '[' | '{' | ',' | ':' | '+' | '*' | '%'))
    }

    /// Whether a quote here, which is not the first of its text, stands where a string could start.
    fn may_open_string(&self, quote: usize) -> bool {
        self.text[quote - 1].is_blank() || self.follows_punctuation(quote)
    }

    /// Whether a quote, whose backslashes begin at `start`, opens a string instead of closing one. Where an argument
    /// could end with it, the quote after it must look like its partner.
    fn opens_another(&self, start: usize, quote: usize) -> bool {
        let has_partner = || {
            let next = self.text.skip(quote + 1, |unit| unit.char() != self.text.at(quote) && !unit.ends_line());
            self.text.at(next) == self.text.at(quote) && !self.may_open_string(next)
        };
        self.may_open_string(start) && (!self.is_boundary(quote + 1) || has_partner())
    }

    fn ends_operand(&self, index: usize) -> bool {
        self.is_boundary(index) || matches!(self.text.at(index), '[' | ']')
    }

    /// Whether a string ends in `$(`, as one that builds a statement may.
    fn closes_after_dollar(&self, dollar: usize, quote: char) -> bool {
        self.text.at(dollar + 2) == quote
    }

    /// The end of the `$(...)` that starts here. One whose brackets or quotes do not pair up
    /// stops at the first `)`.
    pub fn piece_end(&self, start: usize) -> Option<usize> {
        self.nested_piece_end(start, 0).or_else(|| {
            let close = self.text.skip(start, |unit| unit.char() != ')');
            (close < self.text.len()).then_some(close + 1)
        })
    }

    fn nested_piece_end(&self, start: usize, depth: usize) -> Option<usize> {
        if start < self.plain_until.get() {
            return None;
        }
        let (mut index, mut open, mut deepest) = (start + 2, 1, self.deepest.get());
        while depth < MAX_NESTING && self.text.get(index).is_some_and(|unit| !unit.ends_line()) {
            if self.opens_string(index) {
                let Some(end) = self.string_end(index, depth + 1) else { break };
                index = end;
                continue;
            }
            match self.text.at(index) {
                '(' => (open, deepest) = (open + 1, deepest.max(open + 1)),
                ')' if open == 1 => {
                    self.deepest.set(deepest.max(self.deepest.get()));
                    return Some(index + 1);
                }
                ')' => open -= 1,
                _ => {}
            }
            index = self.step(index);
        }
        if depth == MAX_NESTING {
            self.deepest.set(depth + 1);
        }
        self.plain_until.set(self.text.skip(index.max(self.plain_until.get()), |unit| !unit.ends_line()));
        None
    }

    /// The position after one character, or after a whole run of backslashes.
    #[inline]
    pub fn step(&self, index: usize) -> usize {
        self.after_backslashes(index).max(index + 1)
    }

    /// Where a comment inside brackets stops: at their closing character, or with the line.
    pub fn comment_end(&self, start: usize, closer: char) -> usize {
        self.text.skip(start, |unit| unit.char() != closer && unit.char() != '\n')
    }

    /// The end of the brackets that start here or, if they are never closed, where the
    /// search gave up.
    pub fn bracket_end(&self, start: usize) -> Result<usize, usize> {
        let text = self.text;
        let (mut stack, mut braces, mut index) = (Vec::new(), 0, start);
        while index < text.len() {
            if !stack.is_empty() && is_plain(text[index]) {
                index = text.skip(index, is_plain);
                continue;
            } else if self.opens_string(index) {
                index = self.after_string(index);
                continue;
            }
            let top = stack.last().copied();
            match text.at(index) {
                ':' if text.at(index + 1) == ':' && top != Some(Open::Subscript) => {
                    index = match top {
                        Some(Open::Parenthesis) => self.comment_end(index, ')'),
                        Some(Open::Brace) => self.comment_end(index, '}'),
                        _ => self.line_end(index),
                    };
                    continue;
                }
                '(' => stack.push(Open::Parenthesis),
                '[' if self.is_last_on_line(index) => stack.push(Open::LongList),
                ']' if top == Some(Open::LongList) => drop(stack.pop()),
                '[' if matches!(top, Some(Open::Parenthesis | Open::Subscript | Open::LongList)) => {
                    stack.push(Open::Subscript)
                }
                '[' if stack.ends_with(&[Open::Parenthesis, Open::Brace]) => stack.push(Open::Subscript),
                ']' if top == Some(Open::Subscript) => drop(stack.pop()),
                '{' => {
                    stack.push(if self.is_last_on_line(index) { Open::Block } else { Open::Brace });
                    braces += 1;
                    self.deepest.set(self.deepest.get().max(braces));
                }
                ')' => {
                    while stack.pop_if(|open| *open == Open::Subscript).is_some() {}
                    stack.pop_if(|open| *open == Open::Parenthesis);
                }
                '}' if braces > 0 => {
                    while matches!(stack.pop(), Some(Open::Parenthesis | Open::Subscript | Open::LongList)) {}
                    braces -= 1;
                }
                '\n' if text[index].ends_line() => {
                    while let Some(open) = stack.pop_if(|open| !matches!(open, Open::Block | Open::LongList)) {
                        braces -= usize::from(open == Open::Brace);
                    }
                    // A section's header is never inside a block.
                    if stack.is_empty() || text.at(index + 1) == ':' {
                        return Err(index);
                    }
                }
                _ => {}
            }
            index = self.step(index);
            if stack.is_empty() {
                return Ok(index);
            }
        }
        Err(text.len())
    }

    /// Whether only blanks and a comment follow on the line. `[::2]` is a slice.
    pub fn is_last_on_line(&self, bracket: usize) -> bool {
        let text = self.text;
        let next = text.skip(bracket + 1, |unit| unit.is_blank() && unit.char() != '\n');
        let is_slice = || text.at(bracket) == '[' && (next == bracket + 1 || text.at(next + 2) != ' ');
        text.at(next) == '\n' || text.has_at(next, "::") && !is_slice()
    }

    fn opens_bracket(&self, index: usize) -> bool {
        matches!(self.text.at(index), '(' | '{') || self.text.at(index) == '[' && self.is_last_on_line(index)
    }

    fn statement_end(&self, start: usize) -> usize {
        let mut index = start;
        while index < self.text.len() && self.text.at(index) != '\n' {
            index = if is_plain(self.text[index]) {
                self.text.skip(index, is_plain)
            } else if self.text.has_at(index, "::") {
                self.line_end(index)
            } else if self.dialect == Dialect::Xpp3 && self.opens_bracket(index) {
                self.bracket_end(index).unwrap_or_else(|stop| stop)
            } else {
                self.after_string(index)
            };
        }
        index
    }

    /// The text of each statement and header, without those that are only a comment.
    pub fn statements(self) -> impl Iterator<Item = Text<'t>> {
        let mut start = 0;
        core::iter::from_fn(move || {
            let statement = self.text.get(start..self.statement_end(start))?;
            start += statement.len() + 1;
            Some(statement.trimmed())
        })
        .filter(|statement| !statement.is_empty() && !statement.has_at(0, "::"))
    }
}
