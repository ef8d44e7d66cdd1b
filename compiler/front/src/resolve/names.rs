//! Which section a name means, seen from each file.
//!
//! A plain name is one of the file's own sections. `package.name` is a section of the file that was
//! imported as `package`: by this file or, as in the interpreters, by any other. The entry file goes
//! by its own name without the extension.
//!
//! x2 has no qualified names. Its imports pour their sections into one flat table, where a later one
//! replaces an earlier one, even the importer's own.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use xppc_syntax::tree::{Dialect, Import};

use crate::load::{Package, Unit, without_extension};
use crate::program::{FileId, SectionId, sections};

/// For each namespace, the files that go by it, in the order they are searched.
type Namespaces = FxHashMap<String, Vec<FileId>>;

/// What callers need to know of a section.
pub struct Signature {
    pub id: SectionId,
    pub private: bool,
    pub parameters: Vec<String>,
}

struct FileNames {
    dialect: Dialect,
    built_in: bool,
    sections: FxHashMap<String, Signature>,
    imports: Namespaces,
}

pub struct Names {
    files: Vec<FileNames>,
    /// What any of the user's files can reach.
    shared: Namespaces,
    /// x2's table: for each name, the files that define it. The last has replaced the others.
    flat: FxHashMap<String, Vec<FileId>>,
}

impl Names {
    pub fn of(units: &[Unit]) -> Self {
        let files = units.iter().enumerate().map(|(file, unit)| FileNames::of(file, unit)).collect();
        let mut names = Self { files, shared: Namespaces::default(), flat: FxHashMap::default() };

        names.shared.insert(without_extension(&units[0].name).to_owned(), vec![0]);
        for unit in units {
            for (import, file) in imported_files(unit).filter(|&(_, file)| passes_on(unit, &units[file])) {
                add_namespaces(&mut names.shared, import, file, unit.module.dialect);
            }
        }

        if units[0].module.dialect == Dialect::X2 {
            names.pour(units, 0);
        }
        names.pour_imports(units, 0, &mut vec![false; units.len()]);
        names
    }

    /// Pours in the order that x2 does: what a file imports, and then the file.
    fn pour_imports(&mut self, units: &[Unit], importer: FileId, started: &mut [bool]) {
        if std::mem::replace(&mut started[importer], true) {
            return;
        }
        let unit = &units[importer];
        for (_, file) in imported_files(unit).filter(|&(_, file)| passes_on(unit, &units[file])) {
            self.pour_imports(units, file, started);
            if pours(unit, &units[file]) {
                self.pour(units, file);
            }
        }
    }

    fn pour(&mut self, units: &[Unit], file: FileId) {
        for section in units[file].module.sections.iter().filter(|section| !section.private) {
            let files = self.flat.entry(section.name.clone()).or_default();
            // Only x2's own files replace: another dialect's author expected a namespace.
            if units[file].module.dialect == Dialect::X2 || files.is_empty() {
                files.retain(|&earlier| earlier != file);
                files.push(file);
            }
        }
    }

    /// The files whose sections a name can mean in x2's table, as one file sees it.
    pub fn flat_definitions(&self, from: FileId, name: &str) -> &[FileId] {
        let here = &self.files[from];
        let is_private = here.sections.get(name).is_some_and(|own| own.private);
        let uses_table = here.dialect == Dialect::X2 && !here.built_in && !is_private;
        self.flat.get(name).filter(|_| uses_table).map_or(&[], Vec::as_slice)
    }

    /// Whether this file's section is one of several by its name in x2's table.
    pub fn is_contested(&self, file: FileId, name: &str) -> bool {
        self.flat.get(name).is_some_and(|files| files.len() > 1 && files.contains(&file))
    }

    /// One file's own section.
    pub fn defined(&self, file: FileId, name: &str) -> &Signature {
        &self.files[file].sections[name]
    }

    /// The section that a file can call by this name.
    pub fn find(&self, from: FileId, name: &str) -> Option<SectionId> {
        self.signature(from, name).filter(|found| found.is_visible_from(from)).map(|found| found.id)
    }

    /// The section of this name, even if it is private to another file.
    pub fn signature(&self, from: FileId, name: &str) -> Option<&Signature> {
        let own = self.files[from].sections.get(name);
        let flat = self.flat_definitions(from, name).last().map(|&file| self.defined(file, name));
        flat.or(own).or_else(|| self.qualified(from, name)).or_else(|| self.imported_by_x2_package(from, name))
    }

    fn qualified(&self, from: FileId, name: &str) -> Option<&Signature> {
        // A namespace can hold dots, and so can a section's name.
        name.rmatch_indices('.').take(MOST_DOTS).find_map(|(dot, _)| {
            let mut files = self.namespaces(from).filter_map(|namespaces| namespaces.get(&name[..dot])).flatten();
            files.find_map(|&file| self.files[file].sections.get(&name[dot + 1..]))
        })
    }

    /// Built-in x2 packages stay out of the flat table's reach, so that a program cannot replace their parts.
    fn imported_by_x2_package(&self, from: FileId, name: &str) -> Option<&Signature> {
        let here = Some(&self.files[from]).filter(|here| here.built_in && here.dialect == Dialect::X2)?;
        let files = here.imports.values().flatten().filter(|&&file| self.files[file].dialect == Dialect::X2);
        files.filter_map(|&file| self.files[file].sections.get(name)).min_by_key(|found| found.id)
    }

    fn namespaces(&self, from: FileId) -> impl Iterator<Item = &Namespaces> {
        let here = &self.files[from];
        [&here.imports].into_iter().chain((!here.built_in).then_some(&self.shared))
    }

    /// Every name that a file can call.
    pub fn all(&self, from: FileId) -> BTreeMap<String, SectionId> {
        let mut names: Vec<String> = self.files[from].sections.keys().chain(self.flat.keys()).cloned().collect();
        for (namespace, files) in self.namespaces(from).flatten() {
            let members = files.iter().flat_map(|&file| self.files[file].sections.keys());
            names.extend(members.map(|name| format!("{namespace}.{name}")));
        }
        names.into_iter().filter_map(|name| self.find(from, &name).map(|id| (name, id))).collect()
    }

    pub fn knows_namespace(&self, from: FileId, namespace: &str) -> bool {
        self.namespaces(from).any(|namespaces| namespaces.contains_key(namespace))
    }

    /// Whether a call to this section passes the name of another.
    pub fn takes_section(&self, signature: &Signature) -> bool {
        self.files[signature.id.file].built_in && signature.parameters.iter().any(|name| name == "section")
    }
}

/// How many places a qualified name is split at, which keeps an absurd name cheap.
const MOST_DOTS: usize = 16;

impl Signature {
    pub fn is_visible_from(&self, file: FileId) -> bool {
        !self.private || self.id.file == file
    }
}

impl FileNames {
    fn of(file: FileId, unit: &Unit) -> Self {
        let (dialect, built_in) = (unit.module.dialect, unit.package().is_some());
        let top_level = if dialect == Dialect::Xpp3 { "main" } else { "global" };
        let sections =
            sections(file, &unit.module).filter(|(id, _)| id.index.is_some() || !built_in).map(|(id, section)| {
                let name = if id.index.is_some() { section.name.as_str() } else { top_level };
                let parameters = section.params.iter().map(|parameter| parameter.name.clone()).collect();
                (name.to_owned(), Signature { id, private: section.private, parameters })
            });
        let mut imports = Namespaces::default();
        for (import, file) in imported_files(unit) {
            add_namespaces(&mut imports, import, file, dialect);
        }
        Self { dialect, built_in, sections: sections.collect(), imports }
    }
}

fn imported_files(unit: &Unit) -> impl Iterator<Item = (&Import, FileId)> {
    unit.module.imports.iter().zip(&unit.imports).filter_map(|(import, imported)| Some((import, imported.file()?)))
}

/// Whether the user's files see what this import brings. What a built-in package imports is its own
/// affair, except that the old libraries brought their parts along.
fn passes_on(importer: &Unit, imported: &Unit) -> bool {
    importer.package().is_none_or(|package| package.is_legacy() && imported.package().is_some_and(Package::is_legacy))
}

/// Whether an import adds to x2's flat table.
fn pours(importer: &Unit, imported: &Unit) -> bool {
    let is_x2 = |unit: &Unit| unit.module.dialect == Dialect::X2;
    passes_on(importer, imported) && (is_x2(imported) || is_x2(importer) && imported.package().is_none())
}

/// What an import is called: its alias, or else its path and also the last part of that.
pub fn namespaces_of(import: &Import) -> Vec<String> {
    if let Some(alias) = &import.alias {
        return vec![without_extension(alias).to_owned()];
    }
    let path = without_extension(&import.path).replace('\\', "/");
    let whole = path.trim_start_matches("./").trim_end_matches('/');
    let mut names = vec![whole.to_owned()];
    names.extend(whole.rsplit_once('/').map(|(_, last)| last.to_owned()));
    names
}

fn add_namespaces(namespaces: &mut Namespaces, import: &Import, file: FileId, dialect: Dialect) {
    for name in namespaces_of(import) {
        let files = namespaces.entry(name).or_default();
        // When two files share a name, xpp3 finds the first one's section and classic the last one's.
        if !files.contains(&file) {
            files.insert(if dialect == Dialect::Xpp3 { files.len() } else { 0 }, file);
        }
    }
}
