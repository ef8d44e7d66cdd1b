//! The table of references: each place where a section, a variable or an import is named, and what it means there.
//!
//! It has only names that are written out. One that the program computes, as in `jmp "step$(i)"`, or passes to a
//! built-in package as a string, is not in it. Nor is a read that the parser drops because nothing uses its value.

use std::path::PathBuf;

use xppc_syntax::tree::Span;

use crate::program::{FileId, Owner, SectionId};

/// Something that a name can mean.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Symbol {
    /// A top level is defined by an empty span at the start of its file.
    Section(SectionId),
    /// The name has no sigil.
    Variable { owner: Owner, name: String },
    /// What an import's path means, and the `text` of `text.upper`. It is defined where its top level is.
    File(FileId),
    /// What `imp "file" as name` calls a file.
    Alias { file: FileId, name: String },
    /// It has no definition in the table.
    PythonFile(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Role {
    /// For a variable, a parameter or any statement that sets it, even one such as `inc` that reads it too.
    Definition,
    Use,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Reference {
    pub file: FileId,
    /// Just what a rename would replace: no sigil, `?`, quotes or namespace.
    pub span: Span,
    pub role: Role,
    pub symbol: Symbol,
}

#[derive(Default, Debug)]
pub struct References {
    /// In order of file and place, with no symbol twice at one place.
    list: Vec<Reference>,
}

impl References {
    pub(crate) fn new(mut list: Vec<Reference>) -> Self {
        fn key(reference: &Reference) -> (FileId, u32, u32, &Symbol) {
            (reference.file, reference.span.start, reference.span.end, &reference.symbol)
        }
        list.sort_by(|a, b| key(a).cmp(&key(b)).then(a.role.cmp(&b.role)));
        list.dedup_by(|later, earlier| key(later) == key(earlier));
        Self { list }
    }

    /// Those in one file, in order of place.
    pub fn in_file(&self, file: FileId) -> &[Reference] {
        let start = self.list.partition_point(|reference| reference.file < file);
        &self.list[start..self.list.partition_point(|reference| reference.file <= file)]
    }

    /// The name that a cursor at this offset is in or beside. It is there once for each thing that it can mean: x2's
    /// imports replace one another's sections, and a variable hides a section while it holds a string.
    pub fn at(&self, file: FileId, offset: u32) -> impl Iterator<Item = &Reference> {
        let touches = move |span: Span| span.start < span.end && (span.start..=span.end).contains(&offset);
        self.in_file(file).iter().filter(move |reference| touches(reference.span))
    }

    /// Every definition and use of a symbol, in order of file and place.
    pub fn to<'a>(&'a self, symbol: &'a Symbol) -> impl Iterator<Item = &'a Reference> {
        self.list.iter().filter(move |reference| reference.symbol == *symbol)
    }
}
