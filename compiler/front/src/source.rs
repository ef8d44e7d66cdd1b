//! The decoded text of a file, and positions in it.

use std::cell::OnceCell;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use xppc_syntax::tree::Span;

/// A decoded file.
#[derive(Debug)]
pub struct Source {
    /// How messages name it.
    pub path: String,
    /// Where it was read from. A built-in package has no file.
    pub file: Option<PathBuf>,
    pub text: String,
    /// Found when the first message needs them.
    line_starts: OnceCell<Vec<usize>>,
}

pub struct Line<'a> {
    /// From 1.
    pub number: usize,
    /// Its offset in the file.
    pub start: usize,
    pub text: &'a str,
}

impl Source {
    pub(crate) fn new(path: String, file: Option<PathBuf>, text: String) -> Rc<Self> {
        Rc::new(Self { path, file, text, line_starts: OnceCell::new() })
    }

    fn line_starts(&self) -> &[usize] {
        let after_newlines = self.text.match_indices('\n').map(|(offset, _)| offset + 1);
        self.line_starts.get_or_init(|| [0].into_iter().chain(after_newlines).collect())
    }

    /// The line of this number, or the nearest that exists.
    pub fn line(&self, number: usize) -> Line<'_> {
        let starts = self.line_starts();
        let number = number.clamp(1, starts.len());
        let (start, end) = (starts[number - 1], starts.get(number).map_or(self.text.len(), |next| next - 1));
        Line { number, start, text: &self.text[start..end] }
    }

    pub fn line_at(&self, offset: u32) -> Line<'_> {
        self.line(self.line_starts().partition_point(|&start| start <= offset as usize))
    }

    /// The line and column, both from 1. Columns count characters.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let line = self.line_at(offset);
        let before = &line.text[..line.text.floor_char_boundary(offset as usize - line.start)];
        (line.number, before.chars().count() + 1)
    }
}

/// The span of the one character at an offset.
pub fn point(offset: usize) -> Span {
    Span { start: offset as u32, end: offset as u32 }
}

/// A path as messages show it.
pub fn shown(path: &Path) -> String {
    let tidy: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
    if tidy.as_os_str().is_empty() { ".".into() } else { tidy.display().to_string() }
}
