//! From an offset in a source file to its line.

use crate::program::{FileId, Program};

pub struct Lines<'p> {
    program: &'p Program,
    /// For each file, the offset at which each line starts.
    starts: Vec<Vec<u32>>,
}

impl<'p> Lines<'p> {
    pub fn new(program: &'p Program) -> Self {
        let starts =
            |text: &str| [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        Self { program, starts: program.files.iter().map(|file| starts(&file.text)).collect() }
    }

    /// The number of the line, from 1, and its text.
    pub fn find(&self, file: FileId, offset: u32) -> (u32, &'p str) {
        let (starts, text) = (&self.starts[file], &self.program.files[file].text);
        let number = starts.partition_point(|&start| start <= offset);
        let end = starts.get(number).map_or(text.len(), |&next| next as usize - 1);
        (number as u32, &text[starts[number - 1] as usize..end])
    }
}
