//! Atoms: the pieces that are kept or dropped whole, and that refer to one another. Most are one section of
//! an object, since rustc gives each function and each static its own.

use std::borrow::Cow;

use crate::input::SectionId;
use crate::relocation::FieldKind;

/// A position among the atoms.
pub type AtomId = usize;

/// Which section of the output an atom goes to. They are laid out in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class<'a> {
    Constants,
    /// Call frames, in the form of `.eh_frame`.
    Unwind,
    Code,
    Data,
    Zeros,
    /// The section of DWARF with this name, which is not loaded.
    Debug(&'a [u8]),
}

/// What a program may do with loaded memory, besides reading it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Execute,
    Write,
}

impl Class<'_> {
    /// `None` if it is not loaded.
    pub fn access(self) -> Option<Access> {
        match self {
            Self::Constants | Self::Unwind => Some(Access::Read),
            Self::Code => Some(Access::Execute),
            Self::Data | Self::Zeros => Some(Access::Write),
            Self::Debug(_) => None,
        }
    }
}

pub struct Atom<'a> {
    pub class: Class<'a>,
    /// The name of the section that it comes from, for messages.
    pub name: &'a [u8],
    /// `None` if the linker made it.
    pub origin: Option<SectionId>,
    /// Empty for [`Class::Zeros`].
    pub bytes: Cow<'a, [u8]>,
    pub size: u64,
    pub alignment: u64,
    pub fixups: Vec<Fixup>,
}

impl<'a> Atom<'a> {
    /// An atom of the linker's own.
    pub fn new(class: Class<'a>, name: &'a str, bytes: Vec<u8>, alignment: u64, fixups: Vec<Fixup>) -> Self {
        let size = bytes.len() as u64;
        Self { class, name: name.as_bytes(), origin: None, bytes: bytes.into(), size, alignment, fixups }
    }
}

/// An address that is yet to be chosen. It need not lie inside its atom.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub atom: AtomId,
    pub offset: i64,
}

impl Place {
    pub fn plus(self, addend: i64) -> Self {
        Self { offset: self.offset.wrapping_add(addend), ..self }
    }
}

/// A field of an atom that depends on an address.
#[derive(Clone, Copy)]
pub struct Fixup {
    pub offset: u64,
    pub kind: FieldKind,
    pub target: Place,
}

/// A name that debuggers and profilers show.
pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub place: Place,
    pub size: u64,
    pub is_global: bool,
}
