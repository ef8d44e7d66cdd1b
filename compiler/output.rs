//! Where a compiled program goes: to a file, to standard output, or straight into this process.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};

use crate::diagnostic::Diagnostic;
use crate::project::folder_of;
use crate::source::shown;

/// Refuses a path that is a folder, one of the program's inputs, or any other x++ source.
pub fn check_destination(path: &Path, inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let Ok(existing) = fs::metadata(path) else { return Ok(()) };
    let is_same = |other: Metadata| (other.dev(), other.ino()) == (existing.dev(), existing.ino());
    let named_as_source =
        |path: &Path| path.extension().is_some_and(|extension| extension == "xpp" || extension == "xt");
    let cause = if existing.is_dir() {
        "it is a folder"
    } else if named_as_source(path)
        || path.canonicalize().is_ok_and(|real| named_as_source(&real))
        || existing.is_file() && inputs.iter().flat_map(fs::metadata).any(is_same)
    {
        "that would overwrite a source file"
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(format!("cannot write `{}`: {cause}", shown(path)))
        .help("choose another name with -o".to_owned()))
}

/// Replaces a file in one step, so that a failure leaves it as it was.
pub fn write_file(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Diagnostic> {
    let write = || {
        // A device or a pipe, such as /dev/null, must be written and not replaced.
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            return fs::write(path, bytes);
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let permissions = Permissions::from_mode(if executable { 0o777 } else { 0o666 });
        let mut draft =
            tempfile::Builder::new().prefix(".xppc").permissions(permissions).tempfile_in(folder_of(&path))?;
        draft.write_all(bytes)?;
        draft.persist(path)?;
        Ok(())
    };
    write().map_err(|error| Diagnostic::from_io(format!("cannot write `{}`", shown(path)), &error))
}

/// Writes to standard output. A reader that stops early, as `head` does, is no error.
pub fn print(bytes: &[u8]) -> Result<(), Diagnostic> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::from_io("cannot write to standard output", &error))
        }
        _ => Ok(()),
    }
}

/// Replaces this process with an executable, and returns only if that fails. The program so gets
/// xppc's streams and signals, its status is xppc's, and no file is left behind.
pub fn become_program(executable: &[u8], name: &OsStr, arguments: &[OsString]) -> Diagnostic {
    let start = || -> io::Result<io::Error> {
        // It stays open across `exec`, which an emulator needs in order to read it.
        let mut file = File::from(memfd_create("xppc-run", MemfdFlags::empty())?);
        file.write_all(executable)?;
        Ok(Command::new(format!("/proc/self/fd/{}", file.as_raw_fd())).arg0(name).args(arguments).exec())
    };
    let (Ok(error) | Err(error)) = start();
    Diagnostic::from_io("cannot start the program", &error).help("compile it with -o, and run the result".to_owned())
}
