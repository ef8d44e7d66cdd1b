//! JSON to values.

use super::{ESCAPES, deeper};
use crate::library::string;
use crate::{Dict, Error, List, Result, Str, Value, number};

pub fn json_decode(text: &Value) -> Result<Value> {
    let mut reader = Reader { text: string("json.decode", text)?, at: 0 };
    let value = reader.value(0)?;
    if reader.peek().is_some() { Err(reader.expected("the end of the document")) } else { Ok(value) }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl Reader<'_> {
    fn rest(&self) -> &[u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// Steps over the bytes that pass a test, and says how many there were.
    #[inline]
    fn skip(&mut self, test: impl Fn(&u8) -> bool) -> usize {
        let count = self.rest().iter().take_while(|byte| test(byte)).count();
        self.at += count;
        count
    }

    /// Steps over a word, if it comes next.
    #[inline]
    fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word.as_bytes());
        self.at += if found { word.len() } else { 0 };
        found
    }

    /// The next byte after any white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.rest().first().copied()
    }

    /// Steps over any white space and then a mark, if that comes next.
    #[inline]
    fn mark(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let before = &self.text[..self.at];
        let line = before.split('\n').count();
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        raise!("json.decode: expected ", what, " at line ", line, " column ", column)
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        match self.peek() {
            Some(b'"') => self.string().map(Value::from),
            Some(b'[') => {
                let list = List::new();
                self.members(depth, b']', "`,` or `]`", |reader, depth| list.push(reader.value(depth)?))?;
                Ok(list.into())
            }
            Some(b'{') => {
                let dict = Dict::new();
                self.members(depth, b'}', "`,` or `}`", |reader, depth| {
                    dict.set(&reader.key()?, reader.value(depth)?)
                })?;
                Ok(dict.into())
            }
            _ if self.eat("null") => Ok(Value::NULL),
            _ if self.eat("true") => Ok(true.into()),
            _ if self.eat("false") => Ok(false.into()),
            _ if self.eat("NaN") => Ok(f64::NAN.into()),
            _ if self.eat("Infinity") => Ok(f64::INFINITY.into()),
            _ if self.eat("-Infinity") => Ok(f64::NEG_INFINITY.into()),
            _ => self.number(),
        }
    }

    /// Reads from an opening bracket to its closing one.
    fn members(
        &mut self,
        depth: usize,
        close: u8,
        after_member: &str,
        mut member: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let depth = deeper(depth).ok_or_else(|| self.expected("lists and dicts to be nested less deeply"))?;
        self.at += 1;
        if self.mark(close) {
            return Ok(());
        }
        loop {
            member(self, depth)?;
            if !self.mark(b',') {
                return if self.mark(close) { Ok(()) } else { Err(self.expected(after_member)) };
            }
        }
    }

    /// Reads a key and its colon.
    fn key(&mut self) -> Result<Value> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in double quotes"));
        }
        let key = self.string()?;
        if self.mark(b':') { Ok(key.into()) } else { Err(self.expected("`:`")) }
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.at;
        self.eat("-");
        let mut complete = self.eat("0") || self.skip(u8::is_ascii_digit) > 0;
        if !complete {
            return Err(self.expected("a value"));
        }
        if self.eat(".") {
            complete = self.skip(u8::is_ascii_digit) > 0;
        }
        if complete && (self.eat("e") || self.eat("E")) {
            _ = self.eat("+") || self.eat("-");
            complete = self.skip(u8::is_ascii_digit) > 0;
        }
        number::spelled_by(&self.text[start..self.at]).filter(|_| complete).ok_or_else(|| self.expected("a digit"))
    }

    /// Reads from an opening quote to its closing one.
    fn string(&mut self) -> Result<Str> {
        self.at += 1;
        let mut string = Str::new(self.plain_text())?;
        while self.eat("\\") {
            string.push(&self.escape()?.into())?;
            string.push_str(self.plain_text())?;
        }
        if self.eat("\"") { Ok(string) } else { Err(self.expected("a closing quote")) }
    }

    fn plain_text(&mut self) -> &str {
        let length = self.skip(|byte| !matches!(byte, b'"' | b'\\' | ..b' '));
        &self.text[self.at - length..self.at]
    }

    /// Reads what follows a backslash.
    fn escape(&mut self) -> Result<char> {
        let next = self.rest().first().map(|&byte| char::from(byte));
        if let Some(&(character, _)) = ESCAPES.iter().chain(&[('/', '/')]).find(|(_, letter)| Some(*letter) == next) {
            self.at += 1;
            return Ok(character);
        }
        let unit = self.unit("u").ok_or_else(|| self.expected("an escape"))?;
        if let Some(character) = char::from_u32(unit.into()) {
            return Ok(character);
        }
        let after_first = self.at;
        let pair = self.unit("\\u").and_then(|second| char::decode_utf16([unit, second]).next()?.ok());
        Ok(pair.unwrap_or_else(|| {
            self.at = after_first;
            char::REPLACEMENT_CHARACTER
        }))
    }

    /// Reads a prefix and four hexadecimal digits, if they come next.
    fn unit(&mut self, prefix: &str) -> Option<u16> {
        let digits = self.rest().strip_prefix(prefix.as_bytes())?.get(..4)?;
        let unit =
            digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))?;
        self.at += prefix.len() + 4;
        Some(unit)
    }
}
