//! Reads and parses the entry file and everything that it imports, each file once.

mod built_in;
mod cycles;
mod locate;
mod python_operators;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xppc_syntax::tree::{Dialect, Import, Module};
use xppc_syntax::{Options, Severity};

pub use built_in::Package;
use locate::{Origin, Search};

use crate::decode;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::files::FileSystem;
use crate::program::FileId;
use crate::project::{Project, folder_of};
use crate::source::Source;

/// How long a chain of files, each importing the next, may be.
const DEEPEST_IMPORT: usize = 200;

/// A parsed file whose names are not yet resolved.
#[derive(Debug)]
pub struct Unit {
    /// The name that run-time errors show: its path from the entry file's folder.
    pub name: String,
    pub source: Rc<Source>,
    pub module: Module,
    /// What each of the module's imports found.
    pub imports: Vec<Imported>,
    /// Whether the parser understood every statement.
    pub well_formed: bool,
    origin: Origin,
}

impl Unit {
    pub fn package(&self) -> Option<Package> {
        match self.origin {
            Origin::BuiltIn(package) => Some(package),
            Origin::File(_) => None,
        }
    }
}

#[derive(Debug)]
pub enum Imported {
    File(FileId),
    /// A Python file, which defines operators.
    Python(PathBuf),
    /// Nothing usable. Whether that is an error or a warning depends on where the `imp` stands.
    Failed(Diagnostic),
}

impl Imported {
    pub fn is_python(&self) -> bool {
        matches!(self, Self::Python(_))
    }

    pub fn file(&self) -> Option<FileId> {
        match *self {
            Self::File(file) => Some(file),
            _ => None,
        }
    }
}

/// All the files of a program. The entry file is the first.
pub struct Loaded {
    pub units: Vec<Unit>,
}

impl Loaded {
    /// The path of each file that is not built in.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let sources = self.units.iter().filter_map(|unit| unit.source.file.as_ref());
        sources.chain(self.python_files()).cloned()
    }

    fn python_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.units.iter().flat_map(|unit| &unit.imports).filter_map(|imported| match imported {
            Imported::Python(path) => Some(path),
            _ => None,
        })
    }
}

/// Fails only if the entry file cannot be read; everything else is added to `diagnostics`.
pub fn load(
    files: &dyn FileSystem,
    project: &Project,
    dialect: Option<Dialect>,
    diagnostics: &mut Diagnostics,
) -> Result<Loaded, Diagnostic> {
    let untouched = diagnostics.clone();
    let mut loaded = Loader::new(files, project, None, diagnostics).load_all(dialect)?;
    // Only now is it known that operators which the parser refused may be defined in Python.
    if loaded.python_files().next().is_some() {
        *diagnostics = untouched;
        let replaced = python_operators::replaced(files, loaded.python_files());
        let importers = loaded.units.into_iter().filter(|unit| unit.imports.iter().any(Imported::is_python));
        let python = PythonImports { replaced, importers: importers.map(|unit| unit.origin).collect() };
        loaded = Loader::new(files, project, Some(python), diagnostics).load_all(dialect)?;
    }
    cycles::report(&loaded.units, diagnostics);
    Ok(loaded)
}

/// A path without its `.xpp` or `.xt`.
pub fn without_extension(path: &str) -> &str {
    path.strip_suffix(".xpp").or(path.strip_suffix(".xt")).unwrap_or(path)
}

/// What a first reading finds in a program that imports Python files.
struct PythonImports {
    /// The built-in operators that those files replace.
    replaced: u64,
    /// Only xpp3 can use such a file, so these are xpp3 unless they show otherwise.
    importers: Vec<Origin>,
}

struct Loader<'a> {
    files: &'a dyn FileSystem,
    project: &'a Project,
    python: Option<PythonImports>,
    diagnostics: &'a mut Diagnostics,
    units: Vec<Unit>,
    /// By real path, so that two ways to name a file give one set of `@` variables.
    known: FxHashMap<Origin, FileId>,
}

impl<'a> Loader<'a> {
    fn new(
        files: &'a dyn FileSystem,
        project: &'a Project,
        python: Option<PythonImports>,
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        Self { files, project, python, diagnostics, units: Vec::new(), known: FxHashMap::default() }
    }

    fn load_all(mut self, forced: Option<Dialect>) -> Result<Loaded, Diagnostic> {
        let entry = &self.project.entry;
        let fallback =
            if entry.extension().is_some_and(|ending| ending == "xt") { Dialect::X2 } else { Dialect::Classic };
        self.load_file(Origin::File(entry.clone()), Options { forced, ..Options::new(fallback) }, 0)?;
        Ok(Loaded { units: self.units })
    }

    fn load_file(&mut self, origin: Origin, mut options: Options, depth: usize) -> Result<FileId, Diagnostic> {
        let identity = match &origin {
            Origin::File(path) => Origin::File(self.files.identity(path)),
            Origin::BuiltIn(_) => origin.clone(),
        };
        if let Some(&file) = self.known.get(&identity) {
            return Ok(file);
        }
        if depth > DEEPEST_IMPORT {
            return Err(Diagnostic::error(format!(
                "imports are nested deeper than the limit of {DEEPEST_IMPORT} files"
            )));
        }

        let (name, source) = match &origin {
            Origin::File(path) => {
                if let Some(python) = &self.python {
                    (options.foreign_operators, options.replaced_operators) = (true, python.replaced);
                    if python.importers.contains(&origin) {
                        options.fallback = Dialect::Xpp3;
                    }
                }
                let name = path_from(self.files, &folder_of(&self.project.entry), path);
                (name, decode::read(self.files, path, self.diagnostics)?)
            }
            Origin::BuiltIn(package) => {
                options.intrinsics = true;
                options.fallback = if package.path().ends_with(".xt") { Dialect::X2 } else { Dialect::Xpp3 };
                let name = format!("<built-in>/{}", package.path());
                (name.clone(), Source::new(name, None, package.text().to_owned()))
            }
        };
        let (module, problems) = xppc_syntax::parse(&source.text, &options);
        let well_formed = problems.iter().all(|problem| problem.severity == Severity::Warning);
        for problem in problems {
            self.diagnostics.push_problem(&source, problem);
        }

        let file = self.units.len();
        let imports = module.imports.clone();
        self.known.insert(identity, file);
        self.units.push(Unit { name, source, module, imports: Vec::new(), well_formed, origin });
        for import in &imports {
            let imported = self.follow(file, import, depth).unwrap_or_else(|error| {
                let source = &self.units[file].source;
                Imported::Failed(match error.location {
                    Some(_) => error.related(source, import.span, "imported here"),
                    None => error.at(source, import.span),
                })
            });
            self.units[file].imports.push(imported);
        }
        Ok(file)
    }

    fn follow(&mut self, importer: FileId, import: &Import, depth: usize) -> Result<Imported, Diagnostic> {
        let unit = &self.units[importer];
        let (path, dialect) = (&import.path.replace('\\', "/"), unit.module.dialect);
        let search = Search { path, importer: &unit.origin, dialect, project: self.project, files: self.files };
        match search.find(self.diagnostics)?.ok_or_else(|| search.not_found())? {
            Origin::File(path) if path.extension().is_some_and(|ending| ending == "py") => Ok(Imported::Python(path)),
            origin => self.load_file(origin, Options::new(dialect), depth + 1).map(Imported::File),
        }
    }
}

/// The relative path from a folder to a file.
pub fn path_from(files: &dyn FileSystem, folder: &Path, file: &Path) -> String {
    let (from, to) = (files.identity(folder), files.identity(&folder_of(file)));
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let up = from.iter().skip(shared).map(|_| "..".as_ref());
    up.chain(to.iter().skip(shared)).chain(file.file_name()).collect::<PathBuf>().display().to_string()
}
