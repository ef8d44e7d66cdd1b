//! The names of the text encodings that `load` and `save` convert without the tables of the code pages.
//!
//! They are here because the parser must know them too: a statement that names one of them, or
//! none, calls a primitive that leaves the tables out of the executable.

/// An encoding that every `load` and `save` knows.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Basic {
    Utf8,
    Utf8Marked,
    Utf16,
    Utf16Little,
    Utf16Big,
    Utf32,
    Utf32Little,
    Utf32Big,
    Ascii,
    Latin1,
    Windows1252,
}

const NAMES: [(Basic, &str); 11] = [
    (Basic::Utf8, "utf8 u8 utf cp65001 utf8ucs2 utf8ucs4"),
    (Basic::Utf8Marked, "utf8sig"),
    (Basic::Utf16, "utf16 u16"),
    (Basic::Utf16Little, "utf16le unicodelittleunmarked"),
    (Basic::Utf16Big, "utf16be unicodebigunmarked"),
    (Basic::Utf32, "utf32 u32"),
    (Basic::Utf32Little, "utf32le"),
    (Basic::Utf32Big, "utf32be"),
    (Basic::Ascii, "ascii usascii us 646 ansix341968 ansix341986 cp367 csascii ibm367 iso646us iso646irv1991 isoir6"),
    (Basic::Latin1, "latin1 latin l1 iso88591 8859 cp819 csisolatin1 ibm819 iso8859 iso885911987 isoir100"),
    (Basic::Windows1252, "cp1252 windows1252 1252"),
];

impl Basic {
    /// The encoding that has this name in Python.
    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(_, names)| is_among(name, names)).map(|&(encoding, _)| encoding)
    }
}

/// Whether a name, whatever its case and punctuation, is one of some words in lower case.
pub fn is_among(name: &str, words: &str) -> bool {
    let plain = || name.bytes().filter(|byte| !b"-_.: ".contains(byte)).map(|byte| byte.to_ascii_lowercase());
    words.as_bytes().split(|&byte| byte == b' ').any(|word| plain().eq(word.iter().copied()))
}
