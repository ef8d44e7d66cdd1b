//! A file system in memory, whose working folder is on no disk.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use xppc_front::{FileKind, FileSystem, Options, Report, check};

const WORKING_FOLDER: &str = "/in/memory";

/// Each file's bytes, by its real path.
pub struct Memory(BTreeMap<PathBuf, Vec<u8>>);

fn absolute(path: &Path) -> PathBuf {
    let mut whole = PathBuf::from(WORKING_FOLDER);
    for part in path.components() {
        match part {
            Component::ParentDir => _ = whole.pop(),
            Component::CurDir => {}
            _ => whole.push(part),
        }
    }
    whole
}

impl Memory {
    pub fn with(files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        Self(files.iter().map(|(path, bytes)| (absolute(path.as_ref()), bytes.as_ref().to_vec())).collect())
    }

    /// The report on a file or a folder, with references.
    pub fn check(&self, input: &str) -> Report {
        check(self, input.as_ref(), Options { references: true, ..Options::default() })
    }
}

impl FileSystem for Memory {
    fn open(&self, file: &Path) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(self.0.get(&absolute(file)).ok_or(ErrorKind::NotFound)?.as_slice()))
    }

    fn kind(&self, path: &Path) -> io::Result<FileKind> {
        let path = absolute(path);
        let file = self.0.keys().find(|file| file.starts_with(&path)).ok_or(ErrorKind::NotFound)?;
        Ok(if *file == path { FileKind::File } else { FileKind::Folder })
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let folder = absolute(folder);
        let names = self.0.keys().filter_map(|file| file.strip_prefix(&folder).ok()?.iter().next());
        Ok(BTreeSet::from_iter(names).into_iter().map(OsString::from).collect())
    }

    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        self.kind(path).map(|_| absolute(path))
    }

    fn working_folder(&self) -> io::Result<PathBuf> {
        Ok(WORKING_FOLDER.into())
    }
}
