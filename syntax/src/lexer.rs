//! Cuts one statement into tokens.
//!
//! A statement's tokens are words, strings and brackets; an infix expression has Python's. The two
//! nest in each other, so the lexer keeps a stack of open brackets, and decides at each `(` which
//! of them follows.

use alloc::vec::Vec;

use crate::problem::{Fault, Faulty};
use crate::scan::Scanner;
use crate::text::{Text, TextExt, Unit, is_unseen};
use crate::token::{KEYWORDS, SYMBOLS, StringLiteral, Token};
use crate::tree::Dialect;
use crate::{MAX_NESTING, number};

/// What the lexer must know about words to tell `(len text)` from `(length + 1)`.
pub trait Vocabulary {
    fn is_operator(&self, word: &str) -> bool;
    /// Whether the word alone in parentheses is a statement rather than a variable.
    fn runs_alone(&self, word: &str) -> bool;
    /// Whether a word that could be an operator or a list may be a variable, as in `(char in text)`.
    fn may_be_name(&self, word: &str) -> bool;
    /// Whether only statements matter, so that an expression without any can pass as one name.
    fn skims(&self) -> bool {
        false
    }
}

/// Whether a word has the form `package.section`.
pub fn is_dotted(word: &str) -> bool {
    word.contains('.') && word.starts_with(starts_name) && word.chars().all(|c| continues_name(c) || c == '.')
}

pub fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    let combining_accent = ('\u{300}'..='\u{36f}').contains(&character);
    character.is_alphanumeric() || character == '_' || combining_accent
}

fn keyword(word: Text<'_>) -> Option<Token<'static>> {
    KEYWORDS.iter().find(|(known, _)| word.spells(known)).map(|(_, token)| token.clone())
}

type Lexed<'t> = Result<(Token<'t>, usize), Faulty>;

pub struct Lexer<'t, 'v> {
    text: Text<'t>,
    scanner: Scanner<'t>,
    vocabulary: &'v dyn Vocabulary,
    position: usize,
    open: Vec<Bracket>,
}

struct Bracket {
    position: usize,
    holds_statement: bool,
    /// True of a dict, and of a list whose `[` ends its line.
    spans_lines: bool,
}

impl<'t> Iterator for Lexer<'t, '_> {
    type Item = Result<(usize, Token<'t>, usize), Faulty>;

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.skip_blanks();
        if start == self.text.len() || self.text[start].ends_line() && !self.spans_lines() {
            let bracket = self.open.last()?.position;
            return Some(Err(Fault::Unclosed(self.text.at(bracket)).at(self.text[bracket].span)));
        }
        let in_statement = self.open.last().is_none_or(|open| open.holds_statement);
        let lexed = if in_statement { self.statement_token(start) } else { self.infix_token(start) };
        Some(lexed.map(|(token, end)| {
            self.position = end;
            (start, token, end)
        }))
    }
}

impl<'t, 'v> Lexer<'t, 'v> {
    pub fn new(text: Text<'t>, dialect: Dialect, vocabulary: &'v dyn Vocabulary) -> Self {
        Self { text, scanner: Scanner::new(text, dialect), vocabulary, position: 0, open: Vec::new() }
    }

    fn innermost(&self) -> char {
        self.open.last().map_or('\0', |open| self.text.at(open.position))
    }

    fn spans_lines(&self) -> bool {
        self.open.last().is_some_and(|open| open.spans_lines)
    }

    /// Passes blanks and comments.
    fn skip_blanks(&self) -> usize {
        let (bracket, spans_lines) = (self.innermost(), self.spans_lines());
        let mut index = self.position;
        loop {
            index = self.text.skip(index, |unit| unit.is_blank() && (spans_lines || !unit.ends_line()));
            index = match bracket {
                _ if !self.text.has_at(index, "::") => return index,
                '[' if !spans_lines => return index,
                '(' => self.scanner.comment_end(index, ')'),
                _ => self.scanner.line_end(index),
            };
        }
    }

    fn fault<T>(&self, fault: Fault, start: usize, end: usize) -> Result<T, Faulty> {
        Err(fault.at(self.text[start..end].span()))
    }

    fn open_bracket(&mut self, start: usize, holds_statement: bool) -> Lexed<'t> {
        if self.open.len() == MAX_NESTING {
            return self.fault(Fault::TooDeep, start, start + 1);
        }
        let bracket = self.text.at(start);
        let spans_lines = bracket == '{' || bracket == '[' && self.scanner.is_last_on_line(start);
        self.open.push(Bracket { position: start, holds_statement, spans_lines });
        Ok((if holds_statement { Token::Group } else { Token::Mark(self.text.at(start)) }, start + 1))
    }

    fn close_bracket(&mut self, start: usize) -> Lexed<'t> {
        self.open.pop();
        Ok((Token::Mark(self.text.at(start)), start + 1))
    }

    fn statement_token(&mut self, start: usize) -> Lexed<'t> {
        match (self.text.at(start), self.scanner.dialect) {
            _ if self.scanner.opens_string(start) => self.quoted(start),
            ('(', Dialect::Xpp3) => self.open_bracket(start, self.opens_statement(start)),
            ('(', Dialect::Classic) => self.open_bracket(start, true),
            ('(', Dialect::X2) if start == 0 || self.opens_statement(start) => self.open_bracket(start, true),
            (')', _) if !self.open.is_empty() => self.close_bracket(start),
            ('[', Dialect::Xpp3) if self.opens_list(start) => self.open_bracket(start, false),
            ('{', Dialect::Xpp3) => match self.scanner.bracket_end(start) {
                Ok(_) if self.scanner.found_too_deep() => self.fault(Fault::TooDeep, start, start + 1),
                Ok(end) => Ok((Token::Braced(self.text[start + 1..end - 1].trimmed()), end)),
                Err(_) => self.fault(Fault::Unclosed('{'), start, start + 1),
            },
            _ => self.word(start),
        }
    }

    /// Whether the `[` here starts a list, rather than the odd name of a variable.
    fn opens_list(&self, start: usize) -> bool {
        const LONGEST_NAME: usize = 64;
        let word = self.text[start..self.text.len().min(start + LONGEST_NAME)].first_word().string();
        !self.vocabulary.may_be_name(word.split(')').next().unwrap_or(&word))
    }

    /// Whether the `(` here is followed by an operator and its arguments.
    fn opens_statement(&self, parenthesis: usize) -> bool {
        let text = self.text;
        let start = text.skip(parenthesis + 1, Unit::is_blank);
        let end = text.skip(start, |unit| continues_name(unit.char()) || unit.char() == '.');
        let after = text.skip(end, Unit::is_blank);
        if text.at(after) == ')' {
            return self.vocabulary.runs_alone(&text[start..end].string());
        }
        let is_next = |symbol: &str| text.has_at(after, symbol) && text.at(after + symbol.len()).is_whitespace();
        let symbol_follows =
            || text.at(after).is_ascii_punctuation() && SYMBOLS.iter().any(|(symbol, _)| is_next(symbol));
        if after == end || !starts_name(text.at(start)) || symbol_follows() {
            return false;
        }
        let head = text[start..end].string();
        let next_is_keyword = keyword(&text[after..text.skip(after, |unit| continues_name(unit.char()))]).is_some();
        if self.vocabulary.is_operator(&head) {
            let could_go_on = next_is_keyword || "+-*/%<>=!&|^[".contains(text.at(after));
            return !(could_go_on && self.vocabulary.may_be_name(&head));
        } else if is_dotted(&head) && !next_is_keyword {
            return true;
        }
        // Two operands side by side are no expression, so the first is a misspelled operator.
        let next = text.at(after);
        let operand_follows = continues_name(next) && !next_is_keyword || "\"'({?@".contains(next);
        operand_follows && head != "not" && self.scanner.dialect == Dialect::Xpp3
    }

    fn quoted(&self, start: usize) -> Lexed<'t> {
        let string = self.scanner.string(start);
        if self.scanner.found_too_deep() {
            return self.fault(Fault::TooDeep, start, start + 1);
        }
        let Some((mut quoted, mut end)) = string else {
            return self.fault(Fault::UnclosedString, start, self.scanner.line_end(start));
        };
        // In xpp3 only a blank ends an argument, so `"prt "hi""` is one string.
        let quote = self.text.at(start);
        while self.scanner.dialect == Dialect::Xpp3 && quoted.fence == 0 && !self.scanner.is_boundary(end) {
            if is_unseen(self.text.at(end)) {
                return self.fault(Fault::LookAlike(self.text.at(end)), end, end + 1);
            }
            let again = self.text.skip(end, |unit| !unit.is_blank() && unit.char() != quote);
            let rest = if self.text.at(again) == quote { self.scanner.string(again) } else { None };
            let Some((_, later_end)) = rest else { return self.fault(Fault::TextAfterString, end, end + 1) };
            end = later_end;
            quoted.body = &self.text[start + 1..end - 1];
        }
        Ok((Token::Quoted(quoted), end))
    }

    fn word(&self, start: usize) -> Lexed<'t> {
        let (text, dialect) = (self.text, self.scanner.dialect);
        let mut end = start;
        while end < text.len() && !text[end].is_blank() && !text.has_at(end, "::") {
            end = match text.at(end) {
                ')' if !self.open.is_empty() => break,
                '(' | '"' if dialect == Dialect::Classic => break,
                bracket @ ('(' | '{') if dialect == Dialect::Xpp3 => {
                    self.scanner.bracket_end(end).or_else(|_| self.fault(Fault::Unclosed(bracket), end, end + 1))?
                }
                _ if self.scanner.opens_string(end) => match self.scanner.string(end) {
                    Some((_, after)) => after,
                    None => return self.fault(Fault::UnclosedString, end, self.scanner.line_end(end)),
                },
                character if is_look_alike(character) && (end == start || is_unseen(character)) => {
                    return self.fault(Fault::LookAlike(character), end, end + 1);
                }
                _ => self.scanner.step(end),
            };
        }
        Ok((Token::Word, end))
    }

    fn infix_token(&mut self, start: usize) -> Lexed<'t> {
        let text = self.text;
        if let Some(end) = self.skimmed(start) {
            return Ok((Token::Name, end));
        }
        match text.at(start) {
            '(' => self.open_bracket(start, self.opens_statement(start)),
            '[' | '{' => self.open_bracket(start, false),
            ')' | ']' | '}' => self.close_bracket(start),
            mark @ ('~' | ',' | ':') => Ok((Token::Mark(mark), start + 1)),
            '"' | '\'' => self.string(start, false),
            '\\' if self.scanner.opens_string(start) => match self.scanner.string(start) {
                Some((quoted, end)) => Ok((Token::String(StringLiteral { body: quoted.body, raw: false }), end)),
                None => self.fault(Fault::UnclosedString, start, self.scanner.line_end(start)),
            },
            prefix @ ('r' | 'R' | 'u' | 'U') if matches!(text.at(start + 1), '"' | '\'') => {
                self.string(start + 1, matches!(prefix, 'r' | 'R'))
            }
            '0'..='9' => self.number(start),
            '.' if text.at(start + 1).is_ascii_digit() => self.number(start),
            '@' if continues_name(text.at(start + 1)) => Ok((Token::Name, self.name_end(start + 1))),
            character if starts_name(character) => {
                let end = self.name_end(start);
                Ok((keyword(&text[start..end]).unwrap_or(Token::Name), end))
            }
            character if is_look_alike(character) => self.fault(Fault::LookAlike(character), start, start + 1),
            character => match SYMBOLS.iter().find(|(symbol, _)| text.has_at(start, symbol)) {
                Some((symbol, token)) => Ok((token.clone(), start + symbol.len())),
                None => self.fault(Fault::StrayCharacter(character), start, start + 1),
            },
        }
    }

    /// The end of the expression that starts here, if it need not be read.
    fn skimmed(&self, start: usize) -> Option<usize> {
        if self.text.at(start - 1) != '(' || !self.vocabulary.skims() {
            return None;
        }
        let mut end = start;
        while end < self.text.len() && !matches!(self.text.at(end), '(' | ')' | ':' | '\n') {
            end = self.scanner.after_string(end);
        }
        (end > start && self.text.at(end) == ')').then_some(end)
    }

    fn name_end(&self, start: usize) -> usize {
        let mut end = start;
        while continues_name(self.text.at(end)) || self.text.at(end) == '.' && starts_name(self.text.at(end + 1)) {
            end += 1;
        }
        end
    }

    fn number(&self, start: usize) -> Lexed<'t> {
        let text = self.text;
        let digits = |from| text.skip(from, |unit| unit.char().is_ascii_digit() || unit.char() == '_');
        let mut end = digits(start);
        if text.at(end) == '.' {
            end = digits(end + 1);
        }
        let exponent = end + 1 + usize::from(matches!(text.at(end + 1), '+' | '-'));
        if matches!(text.at(end), 'e' | 'E') && text.at(exponent).is_ascii_digit() {
            end = digits(exponent);
        }
        // Letters belong to the number, as in `0xff`, unless they are a keyword, as in `1or 2`.
        let word_end = text.skip(end, |unit| continues_name(unit.char()));
        if keyword(&text[end..word_end]).is_none() {
            end = word_end;
        }
        let word = text[start..end].string();
        match number::in_expression(&word) {
            Some(literal) => Ok((Token::Number(literal), end)),
            None if number::is_too_long(&word) => self.fault(Fault::LongNumber, start, start + 2),
            None => self.fault(Fault::BadNumber(word), start, end),
        }
    }

    fn string(&self, start: usize, raw: bool) -> Lexed<'t> {
        let text = self.text;
        let quotes_at = |index: usize, count| (index..index + count).all(|index| text.at(index) == text.at(start));
        let width = if quotes_at(start, 3) { 3 } else { 1 };
        let mut index = start + width;
        while text.get(index).is_some_and(|unit| !unit.ends_line()) {
            if quotes_at(index, width) {
                return Ok((Token::String(StringLiteral { body: &text[start + width..index], raw }), index + width));
            }
            index += if text.at(index) == '\\' { 2 } else { 1 };
        }
        self.fault(Fault::UnclosedString, start, index.min(text.len()))
    }
}

/// Whether a word processor put this character where a plain quote or space belongs.
fn is_look_alike(character: char) -> bool {
    matches!(character, '“' | '”' | '„' | '‘' | '’') || is_unseen(character)
}
