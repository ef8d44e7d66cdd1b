//! Why objects cannot be linked.

use std::fmt;

/// Where one has a `section`, that is the name of the input section at fault.
#[derive(Debug, PartialEq, Eq)]
pub enum Error {
    /// An input is not what it should be, in the way that the text says.
    Malformed(String),
    Undefined {
        symbol: String,
    },
    DefinedTwice {
        symbol: String,
    },
    /// A section that needs more than being loaded, such as thread-local storage or a list of constructors.
    UnsupportedSection {
        section: String,
    },
    UnknownRelocation {
        section: String,
        offset: u64,
        number: u32,
    },
    /// A reference's value does not fit in its instruction or its word.
    OutOfRange {
        section: String,
        offset: u64,
        value: i64,
    },
    /// An address is not a multiple of the size by which its instruction scales it.
    Misaligned {
        section: String,
        offset: u64,
        value: i64,
    },
    /// A branch of aarch64 cannot span the code.
    TooMuchCode {
        distance: u64,
        reach: u64,
    },
}

/// A name from an input, for a message.
pub fn shown(name: &[u8]) -> String {
    String::from_utf8_lossy(name).into_owned()
}

impl Error {
    pub(crate) fn malformed(what: &str) -> Self {
        Self::Malformed(what.into())
    }
}

impl From<object::read::Error> for Error {
    fn from(error: object::read::Error) -> Self {
        Self::Malformed(error.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(what) => write!(f, "an object is malformed: {what}"),
            Self::Undefined { symbol } => write!(f, "nothing defines `{symbol}`"),
            Self::DefinedTwice { symbol } => write!(f, "`{symbol}` is defined twice"),
            Self::UnsupportedSection { section } => write!(f, "the section `{section}` is of an unsupported kind"),
            Self::UnknownRelocation { section, offset, number } => {
                write!(f, "the relocation at `{section}`+{offset:#x} is of an unknown type, {number}")
            }
            Self::OutOfRange { section, offset, value } => {
                write!(f, "the relocation at `{section}`+{offset:#x} cannot hold {value}")
            }
            Self::Misaligned { section, offset, value } => {
                write!(f, "the relocation at `{section}`+{offset:#x} needs a more aligned address than {value:#x}")
            }
            Self::TooMuchCode { distance, reach } => write!(
                f,
                "it has too much code for aarch64, where a call reaches {} MB and one here must reach {} MB",
                reach >> 20,
                distance.div_ceil(1 << 20)
            ),
        }
    }
}

impl std::error::Error for Error {}
