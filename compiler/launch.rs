//! Replaces this process with a compiled program, which so gets xppc's streams and signals, and whose
//! status is xppc's.
//!
//! The program is started by its descriptor, from a file that has no name, so nothing is left behind
//! and `/proc` is not needed. The file is in memory where the system allows that to be executed, and
//! otherwise in the first folder that does.

use std::convert::Infallible;
use std::ffi::{CString, OsStr, OsString};
use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, iter};

use nix::unistd::fexecve;
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::io::{Errno, FdFlags, fcntl_setfd};
use xppc_front::Diagnostic;

/// Returns only if the program cannot be started.
pub fn become_program(executable: &[u8], name: &OsStr, arguments: &[OsString]) -> Diagnostic {
    let arguments = c_strings(iter::once(name.to_owned()).chain(arguments.iter().cloned()));
    let environment = c_strings(env::vars_os().map(|(name, value)| [name, value].join(OsStr::new("="))));
    let start = |file: File| -> io::Result<Infallible> {
        _ = fexecve(&file, &arguments, &environment);
        // An emulator needs the descriptor to stay open, in order to read the program.
        fcntl_setfd(&file, FdFlags::empty())?;
        Ok(fexecve(&file, &arguments, &environment)?)
    };

    let Err(error) = in_memory(executable).and_then(start);
    for folder in folders() {
        _ = in_folder(&folder, executable).and_then(start);
    }
    let help = "set TMPDIR to a folder whose files may be executed, or compile it with -o and run the result";
    Diagnostic::from_io("cannot start the program, from memory or from a temporary folder", &error)
        .help(help.to_owned())
}

/// The strings came from the kernel, so none holds a null.
fn c_strings(strings: impl Iterator<Item = OsString>) -> Vec<CString> {
    strings.filter_map(|string| CString::new(string.as_bytes()).ok()).collect()
}

fn folders() -> impl Iterator<Item = PathBuf> {
    let named = ["TMPDIR", "XDG_RUNTIME_DIR"].into_iter().filter_map(env::var_os).map(PathBuf::from);
    named.chain(["/tmp", "/var/tmp", "/dev/shm", "."].map(PathBuf::from))
}

fn in_memory(executable: &[u8]) -> io::Result<File> {
    // Since Linux 6.3 the system can be set to require this flag. Before, it is unknown.
    let mut file = File::from(match memfd_create("xppc-run", MemfdFlags::CLOEXEC | MemfdFlags::EXEC) {
        Err(Errno::INVAL) => memfd_create("xppc-run", MemfdFlags::CLOEXEC),
        outcome => outcome,
    }?);
    file.write_all(executable)?;
    Ok(file)
}

fn in_folder(folder: &Path, executable: &[u8]) -> io::Result<File> {
    let draft = tempfile::Builder::new().prefix(".xppc").tempfile_in(folder)?;
    // A file cannot be executed while it is open for writing, so another descriptor outlasts this one.
    let for_reading = File::open(draft.path())?;
    draft.as_file().set_permissions(Permissions::from_mode(0o700))?;
    draft.into_file().write_all(executable)?;
    Ok(for_reading)
}
