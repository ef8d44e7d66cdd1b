//! Finds the file that an `imp` means.
//!
//! Every dialect can use every spelling, so that files of different dialects can import one another.
//! Where two files match, the importer's dialect decides, as its interpreter would have.

use std::path::{Path, PathBuf};

use xppc_syntax::tree::Dialect;

use super::built_in::Package;
use super::without_extension;
use crate::diagnostic::{Diagnostic, Diagnostics, did_you_mean};
use crate::files::FileSystem;
use crate::project::{Project, configured_entry, folder_of};
use crate::source::shown;

/// Where a file's text comes from.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Origin {
    File(PathBuf),
    BuiltIn(Package),
}

/// One `imp` to look up.
pub struct Search<'a> {
    /// As written, but with `/` between folders.
    pub path: &'a str,
    pub importer: &'a Origin,
    pub dialect: Dialect,
    pub project: &'a Project,
    pub files: &'a dyn FileSystem,
}

impl Search<'_> {
    /// Looks in the importer's folder, then the project's, then among the built-in packages.
    /// Fails if a package's configuration file is broken.
    pub fn find(&self, diagnostics: &mut Diagnostics) -> Result<Option<Origin>, Diagnostic> {
        let built_in = Package::named(self.path);
        let Origin::File(importer) = self.importer else { return Ok(built_in.map(Origin::BuiltIn)) };
        let folders = self.folders();

        // A program called `json.xpp` that imports "json" does not mean itself.
        let is_own =
            |path: &Path| [importer, &self.project.entry].iter().any(|own| is_same_file(self.files, own, path));
        let file = || {
            let mut files = folders.iter().flat_map(|folder| self.with_extensions(folder.join(self.path)));
            files.find(|path| self.files.has_file(path) && !(built_in.is_some() && is_own(path)))
        };
        let means_file = self.dialect == Dialect::X2 || self.is_explicit() || without_extension(self.path) != self.path;
        let mut found = if means_file { file() } else { None };
        for folder in &folders {
            if found.is_none() {
                found = self.package_in(folder, diagnostics)?;
            }
        }
        Ok(found.or_else(file).map(Origin::File).or(built_in.map(Origin::BuiltIn)))
    }

    /// The error for a path that matches nothing.
    pub fn not_found(&self) -> Diagnostic {
        let folders = self.folders();
        if let Some(folder) =
            folders.iter().map(|folder| folder.join(self.path)).find(|path| self.files.has_folder(path))
        {
            return Diagnostic::error(format!("cannot import `{}`: it is a folder with no `main.xpp`", shown(&folder)));
        }

        let (parent, _) = self.path.split_at(self.path.rfind('/').map_or(0, |slash| slash + 1));
        let mut names: Vec<String> = Package::all().map(|package| package.name().to_owned()).collect();
        for folder in folders.iter().flat_map(|folder| ["", "pkg", "pkgs"].map(|within| folder.join(within))) {
            let folder = folder.join(parent);
            for entry in self.files.list(&folder).unwrap_or_default() {
                let name = format!("{parent}{}", entry.display());
                if without_extension(&name) != name {
                    names.extend([without_extension(&name).to_owned(), name]);
                } else if self.files.has_folder(&folder.join(entry)) {
                    names.push(name);
                }
            }
        }
        names.sort();
        let help = did_you_mean(self.path, names.iter().map(String::as_str).filter(|&name| name != self.path));
        let places = "xppc looks beside this file, in the project's `pkg` and `pkgs`, and among the built-in packages";
        Diagnostic::error(format!("there is no file or package `{}` to import", self.path))
            .help(help.unwrap_or_else(|| places.to_owned()))
    }

    fn folders(&self) -> Vec<PathBuf> {
        let Origin::File(importer) = self.importer else { return Vec::new() };
        let mut folders: Vec<_> = [folder_of(importer)].into_iter().chain(self.project.roots.iter().cloned()).collect();
        folders.dedup();
        folders
    }

    /// Whether the path says where it starts.
    fn is_explicit(&self) -> bool {
        ["./", "../", "/"].iter().any(|start| self.path.starts_with(start))
    }

    /// The files that a path with or without its extension can mean.
    fn with_extensions(&self, path: PathBuf) -> Vec<PathBuf> {
        if path.extension().is_some_and(|extension| ["xpp", "xt", "py"].iter().any(|known| extension == *known)) {
            return vec![path];
        }
        let extensions = if self.dialect == Dialect::Xpp3 { ["xpp", "xt"] } else { ["xt", "xpp"] };
        extensions.iter().map(|extension| path.with_added_extension(extension)).collect()
    }

    /// The package, or the file of a package, that the path names under one folder.
    fn package_in(&self, folder: &Path, diagnostics: &mut Diagnostics) -> Result<Option<PathBuf>, Diagnostic> {
        if self.is_explicit() {
            return self.entry_of(&folder.join(self.path), diagnostics);
        }
        let homes = if self.dialect == Dialect::Xpp3 { ["pkgs", "pkg"] } else { ["pkg", "pkgs"] };
        for home in homes.map(|home| folder.join(home)) {
            for path in [home.join(self.path), home.join(self.path.replace('.', "/"))] {
                let file = || self.with_extensions(path.clone()).into_iter().find(|file| self.files.has_file(file));
                // xpp3's `dice.names` is a file of the package `dice`.
                let submodule = if self.path.contains('.') { file() } else { None };
                if let Some(found) = submodule.or(self.entry_of(&path, diagnostics)?).or_else(file) {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// The file that importing a package's folder runs.
    fn entry_of(&self, package: &Path, diagnostics: &mut Diagnostics) -> Result<Option<PathBuf>, Diagnostic> {
        let namesake = package.join(package.file_name().unwrap_or_default());
        let mut stems = [package.join("main"), namesake];
        if self.dialect == Dialect::Xpp3 {
            stems.reverse();
        }
        let default =
            || stems.into_iter().flat_map(|stem| self.with_extensions(stem)).find(|path| self.files.has_file(path));
        Ok(configured_entry(self.files, package, diagnostics)?.or_else(default))
    }
}

fn is_same_file(files: &dyn FileSystem, a: &Path, b: &Path) -> bool {
    files.real_path(a).is_ok_and(|a| files.real_path(b).is_ok_and(|b| a == b))
}
