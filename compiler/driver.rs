//! Carries out a command: check the program, generate code, link, and write or run the result.

use std::ffi::OsString;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;
use std::{io, thread};

use xppc_codegen::{Failure, Listing};
use xppc_front::{Diagnostic, Level, Program, Rejection, Report, Source};
use xppc_middle::Analysed;
use xppc_typed::{Compiler, Plan};

use crate::cli::{self, Build, Cli, Command, Cpu, Emit, Settings};
use crate::disk::Disk;
use crate::target::{Objects, Target};
use crate::{explain, launch, output, render};

/// Every stage recurses over the program's tree, or along its chains of imports and calls. Only
/// the part of the stack that is used takes memory.
const LARGEST_STACK: usize = 512 << 20;

/// Runs the `xppc` command with this process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::from_arguments();
    // Under a limit on address space, most of it must be left for the heap.
    let leaves_room = |size: &usize| {
        let mut probe = Vec::<u8>::new();
        let reserved = probe.try_reserve_exact(4 * size).is_ok();
        black_box(probe);
        reserved
    };
    let size = (0..6).map(|halvings| LARGEST_STACK >> halvings).find(leaves_room);
    thread::scope(|scope| {
        match size.map(|size| thread::Builder::new().stack_size(size).spawn_scoped(scope, || execute(&cli))) {
            Some(Ok(compiler)) => compiler.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            // The ordinary stack serves ordinary programs.
            _ => execute(&cli),
        }
    })
}

fn execute(cli: &Cli) -> ExitCode {
    let driver = Driver { settings: &cli.settings };
    let outcome = match &cli.command {
        None => driver.build(&cli.build),
        Some(Command::Run { input, arguments }) => driver.run(input, arguments),
        Some(Command::Check { input }) => driver.front_end(input).map(drop),
        Some(Command::Completions { shell }) => output::print(&cli::completions(*shell)).map_err(Stop::WrongCall),
        Some(Command::Man) => output::print(&cli::manual_page()).map_err(Stop::WrongCall),
    };
    let (status, last_word) = match outcome {
        Ok(()) => (0, None),
        Err(Stop::Reported(Rejection::Errors)) => (1, None),
        Err(Stop::Reported(Rejection::NotFound)) => (2, None),
        Err(Stop::WrongProgram(diagnostic)) => (1, Some(diagnostic)),
        Err(Stop::WrongCall(diagnostic)) => (2, Some(diagnostic)),
    };
    driver.show(last_word.as_slice());
    ExitCode::from(status)
}

/// Why a command did not finish.
enum Stop {
    /// There is no program to compile, and the reasons have been shown.
    Reported(Rejection),
    WrongProgram(Diagnostic),
    WrongCall(Diagnostic),
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::WrongProgram(Diagnostic::error(format!("cannot generate code: {}", failure.0)))
    }
}

/// A program with no errors, and where it came from.
struct Checked {
    program: Program,
    /// The entry file's name without its extension.
    stem: OsString,
    /// One for each of the program's files.
    sources: Vec<Rc<Source>>,
    /// Every file that belongs to it.
    inputs: Vec<PathBuf>,
}

struct Driver<'a> {
    settings: &'a Settings,
}

impl Driver<'_> {
    fn build(&self, build: &Build) -> Result<(), Stop> {
        let options = self.codegen_options()?;
        let checked = self.front_end(build.input.as_deref().expect("clap requires a file when there is no command"))?;
        if build.explain {
            self.explain(&checked);
            if build.output.is_none() {
                return Ok(());
            }
        }

        let default_destination = || match build.emit {
            None => Some(PathBuf::from(&checked.stem)),
            Some(Emit::Obj) => Some(Path::new(&checked.stem).with_added_extension("o")),
            Some(Emit::Ir | Emit::Typed | Emit::Clif | Emit::Asm) => None,
        };
        let destination = build.output.clone().or_else(default_destination).filter(|path| path != "-");
        if let Some(path) = &destination {
            output::check_destination(path, &checked.inputs).map_err(Stop::WrongCall)?;
        }

        let (program, analysed) = (&checked.program, self.analyse(&checked.program));
        let plan = Plan::new(&analysed);
        let typed = || Compiler::new(&analysed, &plan, self.settings.stress_guards);
        let listing = |stage| xppc_codegen::listing(program, typed(), &options, stage).map(String::into_bytes);
        let bytes = match build.emit {
            None => self.executable(program, typed(), &options)?,
            Some(Emit::Obj) => xppc_codegen::object(program, typed(), &options)?,
            Some(Emit::Ir) => analysed.print().into_bytes(),
            Some(Emit::Typed) => typed().listing(build.after.as_deref()).into_bytes(),
            Some(Emit::Clif) => listing(Listing::Clif)?,
            Some(Emit::Asm) => listing(Listing::Asm)?,
        };
        match destination {
            Some(path) => output::write_file(&path, &bytes, build.emit.is_none()),
            None => output::print(&bytes),
        }
        .map_err(Stop::WrongCall)
    }

    fn run(&self, input: &Path, arguments: &[OsString]) -> Result<(), Stop> {
        if self.target() != Target::HOST {
            let error = Diagnostic::error(format!("this machine cannot run a program for {}", self.target()));
            let help = format!("compile it with -o, and run the result with qemu-{}", self.target().architecture());
            return Err(Stop::WrongCall(error.help(help)));
        }
        let options = self.codegen_options()?;
        let checked = self.front_end(input)?;
        let analysed = self.analyse(&checked.program);
        let plan = Plan::new(&analysed);
        let typed = Compiler::new(&analysed, &plan, self.settings.stress_guards);
        let executable = self.executable(&checked.program, typed, &options)?;
        Err(Stop::WrongCall(launch::become_program(&executable, &checked.stem, arguments)))
    }

    fn explain(&self, checked: &Checked) {
        let note = |remark: explain::Remark| {
            Diagnostic::new(Level::Note, remark.message).at(&checked.sources[remark.file], remark.span)
        };
        let analysed = self.analyse(&checked.program);
        let plan = Plan::new(&analysed);
        let mut notes: Vec<_> =
            explain::remarks(&checked.program, Compiler::new(&analysed, &plan, false)).into_iter().map(note).collect();
        if notes.is_empty() {
            let verdict = if self.settings.level > 0 {
                "nothing in this program's loops stays dynamic, so long as its integers fit 64 bits"
            } else {
                "-O0 leaves everything dynamic"
            };
            notes.push(Diagnostic::new(Level::Note, verdict));
        }
        render::write(&notes, self.settings.message_format, io::stdout());
    }

    /// Loads and resolves a program, and shows its errors and warnings.
    fn front_end(&self, input: &Path) -> Result<Checked, Stop> {
        let Settings { dialect, defer_errors, no_python, .. } = *self.settings;
        let options =
            xppc_front::Options { dialect: dialect.map(Into::into), defer_errors, no_python, references: false };
        let Report { outcome, diagnostics, sources, .. } = xppc_front::check(&Disk, input, options);
        self.show(&diagnostics);
        let xppc_front::Checked { program, entry, inputs } = outcome.map_err(Stop::Reported)?;
        Ok(Checked { program, stem: entry.file_stem().unwrap_or_default().to_owned(), sources, inputs })
    }

    fn show(&self, diagnostics: &[Diagnostic]) {
        render::write(diagnostics, self.settings.message_format, io::stderr());
    }

    fn target(&self) -> Target {
        self.settings.target.unwrap_or(Target::HOST)
    }

    fn analyse(&self, program: &Program) -> Analysed {
        let Settings { level, checking_runtime, .. } = *self.settings;
        Analysed::new(program, xppc_middle::Options { optimise: level > 0, release_at_exit: checking_runtime })
    }

    fn codegen_options(&self) -> Result<xppc_codegen::Options, Stop> {
        let native_cpu = self.settings.cpu == Cpu::Native;
        if native_cpu && self.target() != Target::HOST {
            let message = format!("`--cpu native` means this machine's processor, which is not {}", self.target());
            return Err(Stop::WrongCall(Diagnostic::error(message)));
        }
        Ok(xppc_codegen::Options { target: self.target().triple(), native_cpu, debug_info: self.settings.debug_info })
    }

    fn runtime(&self) -> Result<Objects, Stop> {
        let (target, checking) = (self.target(), self.settings.checking_runtime);
        target.runtime(checking).ok_or_else(|| {
            let (lacks, help) = if target.runtime(false).is_some() {
                ("checking runtime", "build xppc with `--features checking`".to_owned())
            } else {
                let rebuild =
                    format!("run `rustup target add {target}` or `scripts/cross-toolchain`, and build xppc again");
                ("runtime", format!("{rebuild}; the release archive and the wheel carry both targets"))
            };
            Stop::WrongCall(Diagnostic::error(format!("this build of xppc has no {lacks} for {target}")).help(help))
        })
    }

    fn executable(&self, program: &Program, typed: Compiler, options: &xppc_codegen::Options) -> Result<Vec<u8>, Stop> {
        let runtime = self.runtime()?;
        xppc_link::link(&xppc_codegen::object(program, typed, options)?, runtime, options.debug_info)
            .map_err(|complaint| Stop::WrongProgram(Diagnostic::error(format!("cannot link the program: {complaint}"))))
    }
}
