//! The one way in which the front end reaches files. The command gives it the disk, and an editor can put its unsaved
//! text in front of that.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// What is at the end of a path, after any symbolic links.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum FileKind {
    File,
    Folder,
    /// Such as a pipe. It can be the entry file, but no import finds it.
    Other,
}

/// Files and folders. A path may be relative to the working folder, and may hold `.` and `..`.
pub trait FileSystem {
    fn open(&self, file: &Path) -> io::Result<Box<dyn Read + '_>>;
    fn kind(&self, path: &Path) -> io::Result<FileKind>;
    /// The names in a folder, in any order.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;
    /// The absolute path that all the ways to name a file or a folder have in common.
    fn real_path(&self, path: &Path) -> io::Result<PathBuf>;
    /// The real path of the working folder.
    fn working_folder(&self) -> io::Result<PathBuf>;
}

impl dyn FileSystem + '_ {
    pub(crate) fn has_file(&self, path: &Path) -> bool {
        self.kind(path).is_ok_and(|kind| kind == FileKind::File)
    }

    pub(crate) fn has_folder(&self, path: &Path) -> bool {
        self.kind(path).is_ok_and(|kind| kind == FileKind::Folder)
    }

    /// The real path, or the path itself if it leads nowhere.
    pub(crate) fn identity(&self, path: &Path) -> PathBuf {
        self.real_path(path).unwrap_or_else(|_| path.to_owned())
    }
}
