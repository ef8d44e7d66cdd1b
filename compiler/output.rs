//! Where a compiled program goes: to a file, or to standard output.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;
use rustix::io::Errno;
use xppc_front::{Diagnostic, folder_of, shown};

/// The longest chain of symbolic links that is followed, as in the kernel.
const MOST_LINKS: usize = 40;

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

/// Replaces a file in one step, so that a failure leaves it as it was. A symbolic link is followed,
/// even if it leads to nothing yet.
pub fn write_file(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Diagnostic> {
    let write = || match (destination(path)?, fs::metadata(path)) {
        (Destination::Descriptor(number), _) => write_stream(open_descriptor(path, number)?, bytes, executable),
        // A device or a pipe, such as /dev/null, must be written and not replaced.
        (_, Ok(existing)) if !existing.is_file() => fs::write(path, bytes),
        // The kernel refuses to follow some links, such as a stranger's in /tmp.
        (_, Err(error)) if error.kind() != io::ErrorKind::NotFound => Err(error),
        (Destination::Path(path), _) => {
            let permissions = Permissions::from_mode(if executable { 0o777 } else { 0o666 });
            let mut draft =
                tempfile::Builder::new().prefix(".xppc").permissions(permissions).tempfile_in(folder_of(&path))?;
            draft.write_all(bytes)?;
            draft.persist(path)?;
            Ok(())
        }
    };
    write().map_err(|error| Diagnostic::from_io(format!("cannot write `{}`", shown(path)), &error))
}

/// What is at the end of a chain of symbolic links.
enum Destination {
    Path(PathBuf),
    /// One that this process has open, as `/dev/stdout` is.
    Descriptor(u32),
}

fn destination(path: &Path) -> io::Result<Destination> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let number = ["/dev/fd", "/proc/self/fd"].iter().find_map(|folder| path.strip_prefix(folder).ok());
        if let Some(number) = number.and_then(|number| number.to_str()?.parse().ok()) {
            return Ok(Destination::Descriptor(number));
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(Destination::Path(path)),
        }
    }
    Err(Errno::LOOP.into())
}

/// Standard output and standard error go on from where they are. Any other descriptor's file is
/// opened again, and keeps its contents if the descriptor appends.
fn open_descriptor(path: &Path, number: u32) -> io::Result<File> {
    match number {
        1 => io::stdout().as_fd().try_clone_to_owned().map(File::from),
        2 => io::stderr().as_fd().try_clone_to_owned().map(File::from),
        _ => {
            let facts = fs::read_to_string(format!("/proc/self/fdinfo/{number}"))?;
            let flags = facts.lines().find_map(|line| u32::from_str_radix(line.strip_prefix("flags:")?.trim(), 8).ok());
            let appends = flags.is_some_and(|flags| flags & OFlags::APPEND.bits() != 0);
            File::options().write(true).append(appends).truncate(!appends).open(path)
        }
    }
}

/// A file that holds nothing but the executable may then be run by those who may read it.
fn write_stream(mut file: File, bytes: &[u8], executable: bool) -> io::Result<()> {
    file.write_all(bytes)?;
    let written = file.metadata()?;
    if executable && written.is_file() && written.len() == bytes.len() as u64 {
        // The file may be someone else's, and the bytes are there in any case.
        _ = file.set_permissions(Permissions::from_mode(written.mode() | (written.mode() & 0o444) >> 2));
    }
    Ok(())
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
