//! Runs xppc, and the programs that it makes, in scratch folders and under a time limit.
//!
//! `docs/testing.md` lists the variables that choose how programs are built and run.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use tempfile::TempDir;

/// Long enough for an emulator on a busy machine. It is there to end hangs, not to measure.
const TIME_LIMIT: Duration = Duration::from_secs(120);
const MOST_OUTPUT_BYTES: u64 = 64 << 20;

/// What a process did.
#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal or the time limit ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Asserts the status, and that standard error contains each piece of text.
    #[track_caller]
    pub fn expect(self, status: i32, messages: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for message in messages {
            assert!(self.stderr.contains(message), "standard error lacks {message:?}:\n{}", self.stderr);
        }
        self
    }
}

/// A path inside the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn words_of(variable: &str) -> Vec<String> {
    env::var(variable).unwrap_or_default().split_whitespace().map(String::from).collect()
}

/// Whether executables run under an emulator, whose own memory and registers a limit or a debugger would meet.
pub fn is_emulated() -> bool {
    !words_of("XPPC_TEST_RUNNER").is_empty()
}

/// Whether a tool is installed. If not, it says on standard error, which the test harness does not hide, what is left out.
pub fn has_tool(name: &str, left_out: &str) -> bool {
    let found = Command::new(name).arg("--version").output().is_ok();
    if !found {
        _ = writeln!(io::stderr(), "there is no {name}, so {left_out} is left out");
    }
    found
}

/// Passes on whether this machine can do something that a test needs. If not, it says so as [`has_tool`] does.
pub fn is_possible(possible: bool, what: &str) -> bool {
    if !possible {
        _ = writeln!(io::stderr(), "this machine cannot {what}, so a test is left out");
    }
    possible
}

/// The start of a shell command in which a system call fails or brings a signal. After it come a rule
/// such as `write:signal=TERM` or `fchown:error=EPERM`, and the program.
pub const TAMPER: &str = "strace -f -o /dev/null -e inject=";

/// Whether [`TAMPER`] works here.
pub fn can_tamper() -> bool {
    let probe = Command::new("sh").args(["-c", &format!("{TAMPER}fchown:error=EPERM true")]).output();
    is_possible(probe.is_ok_and(|probe| probe.status.success()), "run strace")
}

/// Runs a command to its end, feeding it `input`.
pub fn finish(command: &mut Command, input: &[u8]) -> Outcome {
    fn read_all(stream: impl Read) -> String {
        let mut bytes = Vec::new();
        stream.take(MOST_OUTPUT_BYTES).read_to_end(&mut bytes).unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let (mut stdin, stdout, stderr) =
        (child.stdin.take().unwrap(), child.stdout.take().unwrap(), child.stderr.take().unwrap());
    thread::scope(|scope| {
        // A program need not read all its input.
        scope.spawn(move || stdin.write_all(input).ok());
        let (stdout, stderr) = (scope.spawn(|| read_all(stdout)), scope.spawn(|| read_all(stderr)));
        let started = Instant::now();
        while child.try_wait().unwrap().is_none() {
            if started.elapsed() > TIME_LIMIT {
                child.kill().unwrap();
            }
            thread::sleep(Duration::from_millis(2));
        }
        Outcome { status: child.wait().unwrap().code(), stdout: stdout.join().unwrap(), stderr: stderr.join().unwrap() }
    })
}

/// A folder to work in, removed when dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// A folder that holds these files.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    /// A folder in which a source has been compiled to `app`.
    #[track_caller]
    pub fn compiled(source: &str) -> Self {
        let scratch = Self::with(&[("main.xpp", source)]);
        scratch.compile("main.xpp", &[]).expect(0, &[]);
        scratch
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Writes a file, making the folders above it.
    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Copies in everything under a folder.
    pub fn copy_from(&self, folder: &Path) {
        for file in files_under(folder) {
            self.write(file.strip_prefix(folder).unwrap(), fs::read(&file).unwrap());
        }
    }

    /// A command that runs in this folder.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("CLICOLOR_FORCE");
        command
    }

    /// A command that starts xppc in this folder.
    pub fn xppc_command(&self) -> Command {
        self.command(env::var_os("XPPC_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_xppc").into()))
    }

    /// Runs xppc in this folder with exactly these arguments.
    pub fn xppc(&self, arguments: &[&str]) -> Outcome {
        finish(self.xppc_command().args(arguments), b"")
    }

    /// What a source file or a project prints. It must compile, and run to its end.
    #[track_caller]
    pub fn output_of(&self, input: &str) -> String {
        self.compile(input, &[]).expect(0, &[]);
        finish(&mut self.app_command(), b"").expect(0, &[]).stdout
    }

    /// Compiles a source file or a project to `app`.
    pub fn compile(&self, input: &str, flags: &[&str]) -> Outcome {
        finish(self.xppc_command().args([input, "-o", "app"]).args(flags).args(words_of("XPPC_TEST_FLAGS")), b"")
    }

    /// A command that starts what [`Scratch::compile`] made.
    pub fn app_command(&self) -> Command {
        let words = words_of("XPPC_TEST_RUNNER");
        let Some((runner, flags)) = words.split_first() else { return self.command(self.path("app")) };
        let mut command = self.command(runner);
        command.args(flags).arg(self.path("app"));
        command
    }

    /// Runs a shell script in this folder, in which `"$@"` starts what [`Scratch::compile`] made.
    pub fn shell(&self, script: &str) -> Outcome {
        let app = self.app_command();
        finish(self.command("sh").args(["-c", script, "sh"]).arg(app.get_program()).args(app.get_args()), b"")
    }
}

/// Every file under a folder, in order of path.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The program, compiled without the optimiser and then with it.
pub fn at_each_level(source: &str, flags: &[&str]) -> [Scratch; 2] {
    ["-O0", "-O2"].map(|level| {
        let scratch = Scratch::with(&[("main.xpp", source)]);
        scratch.compile("main.xpp", &[flags, &[level]].concat()).expect(0, &[]);
        scratch
    })
}

/// Describes the first line in which two outputs differ.
pub fn first_difference(wanted: &str, got: &str) -> Option<String> {
    if wanted == got {
        return None;
    }
    let same = wanted.split_inclusive('\n').zip(got.split_inclusive('\n')).take_while(|(a, b)| a == b).count();
    let line = |text: &str| text.split_inclusive('\n').nth(same).map_or("the end".into(), excerpt);
    Some(format!("line {}: wanted {}, got {}", same + 1, line(wanted), line(got)))
}

/// The start of some text, quoted.
pub fn excerpt(text: &str) -> String {
    format!("{:?}", &text[..text.floor_char_boundary(300)])
}
