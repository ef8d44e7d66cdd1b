//! A whole program, loaded and resolved: what the front end hands to the back end.

use std::collections::BTreeMap;

use xppc_syntax::tree::{Module, Scope, Section};

/// A position in [`Program::files`].
pub type FileId = usize;

/// A section, or a file's top level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct SectionId {
    pub file: FileId,
    /// A position in [`Module::sections`], or `None` for the top level.
    pub index: Option<usize>,
}

/// What a variable belongs to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Owner {
    Section(SectionId),
    File(FileId),
    Program,
}

impl Owner {
    pub(crate) fn of(scope: Scope, section: SectionId) -> Self {
        match scope {
            Scope::Local => Self::Section(section),
            Scope::File => Self::File(section.file),
            Scope::Global => Self::Program,
        }
    }
}

#[derive(Debug)]
pub struct File {
    /// The name that run-time errors show. It does not depend on where xppc was run from.
    pub name: String,
    /// The decoded source that the module's spans point into.
    pub text: String,
    /// Every `Callee::Named` in it is a key of `callable` and has enough arguments, and a
    /// `Callee::Shadowed` remains only where something can set the variable.
    pub module: Module,
    /// For each of the module's imports, the file whose top level it runs, if any.
    pub imports: Vec<Option<FileId>>,
    /// The sections that this file can call, by every name it can call them.
    pub callable: BTreeMap<String, SectionId>,
    /// Whether it is a built-in package. A parameter named `section` of such a file's sections
    /// receives a section's number: the caller looks the name up among its own.
    pub built_in: bool,
}

#[derive(Debug)]
pub struct Program {
    /// The entry file is the first.
    pub files: Vec<File>,
    /// What running the program calls, in order, without arguments.
    pub start: Vec<SectionId>,
}

impl Program {
    pub fn section(&self, id: SectionId) -> &Section {
        let module = &self.files[id.file].module;
        id.index.map_or(&module.top, |index| &module.sections[index])
    }
}

/// A file's top level and then its sections.
pub fn sections(file: FileId, module: &Module) -> impl Iterator<Item = (SectionId, &Section)> {
    let named = module.sections.iter().enumerate().map(|(index, section)| (Some(index), section));
    [(None, &module.top)].into_iter().chain(named).map(move |(index, section)| (SectionId { file, index }, section))
}

pub fn sections_mut(file: FileId, module: &mut Module) -> impl Iterator<Item = (SectionId, &mut Section)> {
    let named = module.sections.iter_mut().enumerate().map(|(index, section)| (Some(index), section));
    [(None, &mut module.top)].into_iter().chain(named).map(move |(index, section)| (SectionId { file, index }, section))
}
