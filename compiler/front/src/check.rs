//! Runs the stages of the front end in order.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use xppc_syntax::tree::Dialect;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::files::FileSystem;
use crate::load::{Loaded, load};
use crate::program::Program;
use crate::project::{NoProject, Project};
use crate::references::References;
use crate::source::Source;
use crate::{python, resolve};

#[derive(Clone, Copy, Default, Debug)]
pub struct Options {
    /// The entry file's dialect, whatever it looks like.
    pub dialect: Option<Dialect>,
    /// Whether a wrong statement is only a warning, and raises its error when it is reached.
    pub defer_errors: bool,
    /// Whether it is an error to need Python.
    pub no_python: bool,
    /// Whether to fill in [`Report::references`], which a compile has no use for.
    pub references: bool,
}

/// All that the front end finds.
#[derive(Debug)]
pub struct Report {
    pub outcome: Result<Checked, Rejection>,
    /// In order of file and place.
    pub diagnostics: Vec<Diagnostic>,
    /// One for each [`FileId`](crate::FileId), whether or not the program has errors.
    pub sources: Vec<Rc<Source>>,
    /// With errors too, it has all that the parser understood.
    pub references: References,
}

/// A program with no errors, and where it came from.
#[derive(Debug)]
pub struct Checked {
    pub program: Program,
    pub entry: PathBuf,
    /// Every file that belongs to it.
    pub inputs: Vec<PathBuf>,
}

/// Why there is no program. The diagnostics tell the rest.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Rejection {
    /// The path leads neither to a file nor to a project.
    NotFound,
    Errors,
}

/// Reads and checks the program of a source file, or of a project's folder.
///
/// It recurses over the program's tree and along its imports, so it wants a large stack.
pub fn check(files: &dyn FileSystem, input: &Path, options: Options) -> Report {
    let mut diagnostics = Diagnostics::new(options.defer_errors);
    let (project, mut loaded) = match read_program(files, input, options, &mut diagnostics) {
        Ok(found) => found,
        Err((rejection, error)) => {
            diagnostics.push(error);
            return Report {
                outcome: Err(rejection),
                diagnostics: diagnostics.into_sorted(),
                sources: Vec::new(),
                references: References::default(),
            };
        }
    };
    let sources: Vec<_> = loaded.units.iter().map(|unit| Rc::clone(&unit.source)).collect();
    // Later stages replace calls and imports with trees that were never written.
    let references = if options.references { resolve::references(&loaded.units) } else { References::default() };

    let lenders = python::embed(files, &mut loaded.units, &project, &mut diagnostics);
    let inputs = loaded.paths().chain(project.configurations).collect();
    let mut program = resolve::resolve(loaded.units, &lenders.sections, &mut diagnostics);
    python::announce(&program, &sources, !options.no_python, &mut diagnostics);
    let outcome = if diagnostics.has_errors() {
        Err(Rejection::Errors)
    } else {
        lenders.rewrite_calls(&mut program);
        Ok(Checked { program, entry: project.entry, inputs })
    };
    Report { outcome, diagnostics: diagnostics.into_sorted(), sources, references }
}

fn read_program(
    files: &dyn FileSystem,
    input: &Path,
    options: Options,
    diagnostics: &mut Diagnostics,
) -> Result<(Project, Loaded), (Rejection, Diagnostic)> {
    let project = Project::find(files, input, diagnostics).map_err(|fault| match fault {
        NoProject::Missing(error) => (Rejection::NotFound, error),
        NoProject::Broken(error) => (Rejection::Errors, error),
    })?;
    let loaded = load(files, &project, options.dialect, diagnostics).map_err(|error| (Rejection::Errors, error))?;
    Ok((project, loaded))
}
