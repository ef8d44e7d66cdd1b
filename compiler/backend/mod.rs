//! From a resolved program to an object file.

use target_lexicon::Triple;
use xppc_syntax::tree::Span;

use crate::program::{FileId, Program};

/// How to compile.
#[derive(Clone, Debug)]
pub struct Options {
    pub target: Triple,
    pub optimise: bool,
    /// Use the features of this machine's processor.
    pub native_cpu: bool,
    /// Write DWARF line tables and call frames.
    pub debug_info: bool,
    /// Release every variable before a normal end, so that a checking runtime can find leaks.
    pub release_at_exit: bool,
}

/// A stage of compilation that can be shown as text.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Listing {
    Ir,
    Clif,
    Asm,
}

/// Something in a loop that stayed dynamic, and why.
#[derive(Clone, Debug)]
pub struct Remark {
    pub file: FileId,
    pub span: Span,
    pub message: String,
}

/// A fault in xppc itself, or a program beyond the code generator's limits.
#[derive(Debug)]
pub struct Failure(pub String);

/// The bytes of an ELF object that defines [`xppc_abi::symbols::MAIN`].
pub fn object(_program: &Program, _options: &Options) -> Result<Vec<u8>, Failure> {
    Err(Failure("there is no code generator yet".into()))
}

/// The program at one stage of compilation.
pub fn listing(_program: &Program, _options: &Options, _stage: Listing) -> Result<String, Failure> {
    Err(Failure("there is no code generator yet".into()))
}

/// What stayed dynamic in the program's loops, in source order.
pub fn explain(_program: &Program, _options: &Options) -> Result<Vec<Remark>, Failure> {
    Err(Failure("there is no code generator yet".into()))
}
