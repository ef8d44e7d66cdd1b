//! Projects: folders with an entry file, which a configuration file may name.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::decode;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::files::{FileKind, FileSystem};
use crate::source::{point, shown};

/// The configuration files of xpp3, classic and x2, each with the key that names the entry file.
const CONFIGURATIONS: [(&str, &str); 3] = [(".xconfig", "main"), (".xtconfig", "main"), ("config.json", "entrypoint")];

/// The entry file of a folder whose configuration names none.
const DEFAULT_ENTRIES: [&str; 2] = ["main.xpp", "main.xt"];

#[derive(Debug)]
pub struct Project {
    pub entry: PathBuf,
    /// Where imports are looked for after the importing file's own folder, in order.
    pub roots: Vec<PathBuf>,
    /// The configuration files that it has.
    pub configurations: Vec<PathBuf>,
}

/// Why a path leads to no project.
pub enum NoProject {
    /// There is nothing there, or a folder with no entry file.
    Missing(Diagnostic),
    /// A configuration file is broken.
    Broken(Diagnostic),
}

impl Project {
    /// The project that a source file is the entry of, or that a folder holds.
    pub fn find(files: &dyn FileSystem, input: &Path, diagnostics: &mut Diagnostics) -> Result<Self, NoProject> {
        let name = shown(input);
        let kind = files.kind(input).map_err(|error| {
            let near =
                ["xpp", "xt"].map(|ending| input.with_extension(ending)).into_iter().find(|path| files.has_file(path));
            let help = near.map(|path| format!("did you mean `{}`?", shown(&path)));
            NoProject::Missing(Diagnostic::from_io(format!("cannot read `{name}`"), &error).help(help))
        })?;
        if kind != FileKind::Folder {
            return Ok(Self::new(files, input.to_owned(), enclosing_folder(files, input)));
        }
        Self::of_folder(files, input, diagnostics).map_err(NoProject::Broken)?.ok_or_else(|| {
            let error = Diagnostic::error(format!("`{name}` is a folder with no `main.xpp` or `main.xt`"));
            NoProject::Missing(
                error.help("name a source file, or give the folder an `.xconfig` with a \"main\"".to_owned()),
            )
        })
    }

    /// The project of a folder, if it has an entry file.
    fn of_folder(
        files: &dyn FileSystem,
        folder: &Path,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Self>, Diagnostic> {
        let default = || DEFAULT_ENTRIES.iter().map(|name| folder.join(name)).find(|path| files.has_file(path));
        let entry = configured_entry(files, folder, diagnostics)?.or_else(default);
        Ok(entry.map(|entry| Self::new(files, entry, Some(folder.to_owned()))))
    }

    fn new(files: &dyn FileSystem, entry: PathBuf, root: Option<PathBuf>) -> Self {
        let mut roots: Vec<PathBuf> = [folder_of(&entry)].into_iter().chain(root).collect();
        roots.dedup();
        let candidates = roots.iter().flat_map(|root| CONFIGURATIONS.map(|(name, _)| root.join(name)));
        let configurations = candidates.filter(|path| files.has_file(path)).collect();
        Self { entry, roots, configurations }
    }
}

/// The folder that holds a file: `.` for a bare name.
pub fn folder_of(file: &Path) -> PathBuf {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned()
}

/// The nearest folder at or above a file that has an x++ configuration file. Failing that, the
/// working folder if the file is inside it, because that is where the interpreters look.
fn enclosing_folder(files: &dyn FileSystem, file: &Path) -> Option<PathBuf> {
    let folder = files.real_path(&folder_of(file)).ok()?;
    let working = files.working_folder().ok().filter(|working| folder.starts_with(working));
    let configured = |folder: &&Path| [".xconfig", ".xtconfig"].iter().any(|name| files.has_file(&folder.join(name)));
    let root = folder.ancestors().find(configured).or(working.as_deref())?;
    let relative = working.as_ref().and_then(|working| root.strip_prefix(working).ok());
    Some(relative.map_or_else(|| root.to_owned(), |relative| Path::new(".").join(relative)))
}

/// The entry file that a project's or a package's configuration names, if it names one.
pub fn configured_entry(
    files: &dyn FileSystem,
    folder: &Path,
    diagnostics: &mut Diagnostics,
) -> Result<Option<PathBuf>, Diagnostic> {
    for (name, key) in CONFIGURATIONS {
        let path = folder.join(name);
        if !files.has_file(&path) {
            continue;
        }
        let source = decode::read(files, &path, diagnostics)?;
        if source.text.trim().is_empty() {
            continue;
        }
        let settings: Value = serde_json::from_str(&source.text).map_err(|error| {
            let text = error.to_string();
            let cause = text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause);
            let offset = source.line(error.line()).start + error.column().saturating_sub(1);
            Diagnostic::error(format!("`{name}` is not valid JSON: {cause}")).at(&source, point(offset))
        })?;

        let refuse = |message: String| {
            let offset = source.text.find(&format!("\"{key}\"")).unwrap_or(0);
            let example = format!("name the entry file like this: {{\"{key}\": \"main.xpp\"}}");
            Err(Diagnostic::error(message).at(&source, point(offset)).help(example))
        };
        match settings.get(key) {
            // Plenty of programs keep their own data under this name.
            None if settings.is_object() || name == "config.json" => {}
            None => return refuse(format!("`{name}` must hold a JSON object")),
            Some(Value::String(entry)) => {
                let entry = folder.join(entry.replace('\\', "/"));
                if !files.has_file(&entry) {
                    return refuse(format!(
                        "`{name}` names the entry file `{}`, but there is no such file",
                        shown(&entry)
                    ));
                }
                return Ok(Some(entry));
            }
            Some(_) => return refuse(format!("`{key}` in `{name}` must be a string")),
        }
    }
    Ok(None)
}
