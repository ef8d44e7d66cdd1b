//! The machines that xppc compiles for, and the runtime library that it carries for each.

use std::fmt;

use target_lexicon::{Aarch64Architecture, Architecture, Environment, OperatingSystem, Triple};

/// A runtime that `build.rs` made.
struct Runtime {
    architecture: &'static str,
    /// Whether it reports leaked and twice-freed values.
    checking: bool,
    objects: Objects,
}

pub type Objects = &'static [&'static [u8]];

static RUNTIMES: &[Runtime] = include!(concat!(env!("OUT_DIR"), "/runtimes.rs"));

/// Linux on one architecture. Executables are static, so the C library plays no part.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Target {
    X86_64,
    Aarch64,
}

impl Target {
    pub const HOST: Self = if cfg!(target_arch = "aarch64") { Self::Aarch64 } else { Self::X86_64 };

    /// Reads an architecture's name or a target triple.
    pub fn parse(name: &str) -> Result<Self, String> {
        match name {
            "x86_64" | "x86-64" | "amd64" => return Ok(Self::X86_64),
            "aarch64" | "arm64" => return Ok(Self::Aarch64),
            _ => {}
        }
        let advice = "use `x86_64` or `aarch64`";
        let triple: Triple = name.parse().map_err(|_| format!("there is no such target; {advice}"))?;
        let target = match triple.architecture {
            Architecture::X86_64 => Self::X86_64,
            Architecture::Aarch64(Aarch64Architecture::Aarch64) => Self::Aarch64,
            other => return Err(format!("xppc does not compile for {other} processors; {advice}")),
        };
        let plain = matches!(triple.environment, Environment::Gnu | Environment::Musl | Environment::Unknown);
        if triple.operating_system != OperatingSystem::Linux || !plain {
            return Err(format!(
                "xppc makes executables only for 64-bit Linux; {advice}, and run the result on Linux \
                 (elsewhere, in WSL or a container)"
            ));
        }
        Ok(target)
    }

    /// The targets that this build of xppc has a runtime for.
    pub fn carried() -> impl Iterator<Item = Self> {
        [Self::X86_64, Self::Aarch64].into_iter().filter(|target| target.runtime(false).is_some())
    }

    pub fn architecture(self) -> &'static str {
        match self {
            Self::X86_64 => "x86_64",
            Self::Aarch64 => "aarch64",
        }
    }

    pub fn triple(self) -> Triple {
        self.to_string().parse().expect("both triples are well formed")
    }

    /// The runtime's objects, if this build has it.
    pub fn runtime(self, checking: bool) -> Option<Objects> {
        let wanted = |runtime: &&Runtime| runtime.architecture == self.architecture() && runtime.checking == checking;
        RUNTIMES.iter().find(wanted).map(|runtime| runtime.objects)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-unknown-linux-gnu", self.architecture())
    }
}
