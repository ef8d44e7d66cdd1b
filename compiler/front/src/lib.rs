//! From source files to a program in which every name is known. It is internal to xppc, and promises no stable interface.
//!
//! [`check`] does it all. It finds the `project`, has `load` parse each file that is imported, lets `python` put what
//! Python needs into the tree, and has `resolve` decide what each name means. It reaches files only through a
//! [`FileSystem`], and gives what it has to say as data.

#![forbid(unsafe_code)]

mod check;
mod decode;
mod diagnostic;
mod files;
mod lines;
mod load;
mod program;
mod project;
mod python;
mod references;
mod resolve;
mod source;

pub use self::check::{Checked, Options, Rejection, Report, check};
pub use self::diagnostic::{Diagnostic, Level, Location, MOST_SHOWN};
pub use self::files::{FileKind, FileSystem};
pub use self::lines::Lines;
pub use self::program::{File, FileId, Owner, Program, SectionId};
pub use self::project::folder_of;
pub use self::references::{Reference, References, Role, Symbol};
pub use self::source::{Line, Source, shown};
