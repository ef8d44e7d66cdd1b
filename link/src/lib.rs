//! Links a program's object with the runtime. This is the only code that knows the linker.
//!
//! Wild runs in this process, on a file system that exists only in memory, so linking needs no
//! other program and no temporary folder.
//!
//! Wild is generic over that file system, so most of it is compiled wherever it is called. That is
//! why this is a crate of its own: a change to the compiler does not build the linker again.

#![forbid(unsafe_code)]

use std::borrow::Cow;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use libwild::error::{Error, Result};
use libwild::{Args, FileSystem, FileType, InputFileData, Linker, OutputFileData, OutputOptions};
use target_lexicon::Architecture;

const OBJECT: &str = "program.o";
const RUNTIME: &str = "runtime.a";

/// The bytes of a static executable, or the linker's complaint.
pub fn link(
    object: Vec<u8>,
    runtime: &'static [u8],
    architecture: Architecture,
    keep_symbols: bool,
) -> std::result::Result<Vec<u8>, String> {
    let (emulation, page_size) = match architecture {
        Architecture::X86_64 => ("elf_x86_64", "max-page-size=4096"),
        // Linux on aarch64 has pages of 4, 16 or 64 KB.
        Architecture::Aarch64(_) => ("aarch64linux", "max-page-size=65536"),
        other => return Err(format!("there are no linker settings for {other}")),
    };
    let mut arguments = vec!["ld", "-m", emulation, "-static", "--gc-sections", "-z", "noexecstack", "-z", page_size];
    if !keep_symbols {
        arguments.push("--strip-all");
    }
    arguments.extend([OBJECT, RUNTIME, "-o", "executable"]);

    let executable = Arc::new(Mutex::new(Vec::new()));
    let files = Memory { object, runtime, executable: Arc::clone(&executable) };
    run(&arguments, files).map_err(|error| error.to_string())?;
    Ok(std::mem::take(&mut executable.lock().unwrap_or_else(PoisonError::into_inner)))
}

fn run(arguments: &[&str], files: Memory) -> Result {
    let mut args = Args::new(|| arguments.iter())?;
    args.parse(|| arguments.iter())?;
    // There are two small inputs: more threads would cost more to start than they save.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build()?;
    pool.install(|| Linker::with_file_system(files).run(&args).map(drop))
}

/// The two inputs and the output.
struct Memory {
    object: Vec<u8>,
    runtime: &'static [u8],
    executable: Arc<Mutex<Vec<u8>>>,
}

impl FileSystem for Memory {
    type Input = Input;
    type Output = Output;

    fn open_input(&self, path: &Path, _prepopulate: bool) -> Result<(Input, Option<Arc<File>>)> {
        self.file_type(path)?;
        let bytes = if path == OBJECT { Cow::Owned(self.object.clone()) } else { Cow::Borrowed(self.runtime) };
        Ok((Input(bytes), None))
    }

    fn file_type(&self, path: &Path) -> Result<FileType> {
        if path == OBJECT || path == RUNTIME {
            Ok(FileType::File)
        } else {
            Err(Error::with_message(format!("there is no file {}", path.display())))
        }
    }

    fn canonicalize(&self, path: &Path) -> Result<PathBuf> {
        Ok(path.to_owned())
    }

    fn create_output(&self, _path: Arc<Path>, options: OutputOptions) -> Result<Output> {
        Ok(Output { bytes: vec![0; usize::try_from(options.size)?], destination: Arc::clone(&self.executable) })
    }

    // The linker uses these to clear away an earlier output and to write reports. There are neither.

    fn remove_file(&self, _path: &Path) -> Result {
        Ok(())
    }

    fn rename_file(&self, _path: &Path, _new_path: &Path) -> Result {
        Ok(())
    }

    fn write_auxiliary(&self, _path: &Path, _bytes: &[u8]) -> Result {
        Ok(())
    }
}

#[derive(Debug)]
struct Input(Cow<'static, [u8]>);

impl InputFileData for Input {
    fn bytes(&self) -> &[u8] {
        &self.0
    }
}

struct Output {
    bytes: Vec<u8>,
    destination: Arc<Mutex<Vec<u8>>>,
}

impl OutputFileData for Output {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    fn finish(self) -> Result {
        *self.destination.lock()? = self.bytes;
        Ok(())
    }
}
