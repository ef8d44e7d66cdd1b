//! The command line. The help, the manual page and the shell completions all come from here.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, ValueHint};
use xppc_syntax::tree::Dialect;

use crate::target::Target;

const AFTER_HELP: &str = "\
Examples:
  xppc main.xpp -o app         compile a program
  xppc run main.xpp -- a b     compile it and run it with two arguments
  xppc . --target aarch64      compile this folder's project for 64-bit ARM

Exit status: 0 for success, 1 for an error in the program, 2 for a wrong call.";

/// Compile x++ programs to small, fast, standalone executables
#[derive(Parser, Debug)]
#[command(name = "xppc", version, after_help = AFTER_HELP)]
#[command(arg_required_else_help = true, subcommand_negates_reqs = true, disable_help_subcommand = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub build: Build,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Subcommand, Debug)]
pub enum Command {
    /// Compile a program and run it, passing on its input, output and exit status
    Run {
        /// A source file, or a project's folder
        #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
        input: PathBuf,
        /// The program's arguments; put `--` before them if any starts with `-`
        #[arg(value_name = "ARGS")]
        arguments: Vec<OsString>,
    },
    /// Report a program's errors and warnings without compiling it
    Check {
        /// A source file, or a project's folder
        #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
        input: PathBuf,
    },
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, as roff
    Man,
}

// What to compile and what to write, when there is no subcommand.
#[derive(Args, Debug)]
pub struct Build {
    /// A source file, or a project's folder
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::AnyPath)]
    pub input: Option<PathBuf>,
    /// Where to write the result [default: the source file's name without its extension]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Write an earlier stage instead of an executable; text goes to standard output unless -o is given
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Emit>,
    /// With `--emit typed`: stop after this pass
    #[arg(long, value_name = "PASS", requires = "emit", value_parser = PossibleValuesParser::new(xppc_typed::steps()))]
    pub after: Option<String>,
    /// Show which variables and calls in loops stay dynamic, and why; compiles only if -o is given
    #[arg(long, conflicts_with = "emit")]
    pub explain: bool,
}

// How to compile, with or without a subcommand.
#[derive(Args, Debug)]
pub struct Settings {
    /// 0 turns the optimiser off; 1 to 3 turn it on
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, global = true)]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=3))]
    pub level: u8,
    /// Keep symbols and line tables, for debuggers and profilers
    #[arg(short = 'g', global = true)]
    pub debug_info: bool,
    /// The machine to compile for: x86_64, aarch64 (or arm64), or a Linux triple [default: this one]
    #[arg(long, value_parser = Target::parse, global = true)]
    pub target: Option<Target>,
    /// Which processors the executable must run on
    #[arg(long, default_value = "baseline", global = true)]
    pub cpu: Cpu,
    /// Read the entry file as this dialect, whatever it looks like
    #[arg(long, global = true)]
    pub dialect: Option<DialectName>,
    /// Warn of a wrong statement, and raise its error only if the program reaches it
    #[arg(long, global = true)]
    pub defer_errors: bool,
    /// Refuse a program that needs Python where it runs
    #[arg(long, global = true)]
    pub no_python: bool,
    /// How to write errors and warnings
    #[arg(long, value_name = "FORMAT", default_value = "human", global = true)]
    pub message_format: MessageFormat,
    /// Link the runtime that reports leaked and twice-freed values
    #[arg(long, hide = true, global = true)]
    pub checking_runtime: bool,
    /// Let the checking runtime make guards fail although they hold
    #[arg(long, hide = true, global = true, requires = "checking_runtime")]
    pub stress_guards: bool,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Debug)]
pub enum Emit {
    /// xppc's intermediate form, with the types that it predicts
    Ir,
    /// The typed code of loops and of the sections that they call
    Typed,
    /// Cranelift's intermediate form
    Clif,
    /// Assembly
    Asm,
    /// An ELF object, without the runtime
    Obj,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Debug)]
pub enum Cpu {
    /// Every processor of the architecture
    Baseline,
    /// Those with all the features of this machine's
    Native,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Debug)]
pub enum DialectName {
    X2,
    Classic,
    Xpp3,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Self {
        match name {
            DialectName::X2 => Self::X2,
            DialectName::Classic => Self::Classic,
            DialectName::Xpp3 => Self::Xpp3,
        }
    }
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Debug)]
pub enum MessageFormat {
    /// With the source line and a caret
    Human,
    /// One JSON object a line, for editors
    Json,
}

impl Cli {
    /// Reads this process's arguments. Exits after `--help`, `--version` or a wrong call.
    pub fn from_arguments() -> Self {
        let targets: Vec<String> = Target::carried().map(|target| target.to_string()).collect();
        let version = format!("{}\ntargets: {}", env!("CARGO_PKG_VERSION"), targets.join(", "));
        let mut command = Self::command().version(&*version.leak());
        let cli = Self::from_arg_matches(&command.get_matches_mut()).unwrap_or_else(|error| error.exit());

        let Build { input, output, emit, after, explain } = &cli.build;
        if cli.command.is_some() && (input.is_some() || output.is_some() || emit.is_some() || *explain) {
            command
                .error(ErrorKind::ArgumentConflict, "FILE, -o, --emit and --explain cannot come before a command")
                .exit();
        }
        if after.is_some() && *emit != Some(Emit::Typed) {
            command
                .error(
                    ErrorKind::ArgumentConflict,
                    "--after names a pass of the typed code, so it needs `--emit typed`",
                )
                .exit();
        }
        cli
    }
}

pub fn completions(shell: clap_complete::Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "xppc", &mut script);
    script
}

pub fn manual_page() -> Vec<u8> {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page).expect("writing to memory cannot fail");
    page
}
