//! Text files as editors save them. Sources and configuration files all come in through [`read`],
//! so later stages see only UTF-8 whose lines end in `\n`.

use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::files::FileSystem;
use crate::source::{Source, point, shown};

/// The size of the largest file that is read, in megabytes.
const LARGEST_FILE_MB: u64 = 16;
const MOST_BYTES: u64 = LARGEST_FILE_MB << 20;

/// A file's bytes, up to the first that is one too many.
pub fn read_bytes(files: &dyn FileSystem, path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    files.open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads and decodes a file. A guess at its encoding adds a warning.
pub fn read(files: &dyn FileSystem, path: &Path, diagnostics: &mut Diagnostics) -> Result<Rc<Source>, Diagnostic> {
    let name = shown(path);
    let bytes =
        read_bytes(files, path).map_err(|error| Diagnostic::from_io(format!("cannot read `{name}`"), &error))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(Diagnostic::error(format!("`{name}` is larger than the limit of {LARGEST_FILE_MB} MB")));
    }
    decode(path, &bytes, diagnostics)
}

fn decode(path: &Path, bytes: &[u8], diagnostics: &mut Diagnostics) -> Result<Rc<Source>, Diagnostic> {
    let name = shown(path);
    let save_as_utf8 = || "save the file as UTF-8".to_owned();
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(Diagnostic::error(format!("`{name}` is in UTF-32, which xppc does not read")).help(save_as_utf8()));
    }
    let marked = Encoding::for_bom(bytes);
    let (encoding, mark_length) = marked.unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    if is_binary(&text) {
        return Err(Diagnostic::error(format!("`{name}` is a binary file, not text")));
    }

    let source = Source::new(name, Some(path.to_owned()), tidy(&text));
    let first = |wanted: fn(char) -> bool| point(source.text.find(wanted).unwrap_or(0));
    if damaged {
        let message = format!("this file is in {}, but here it holds bytes that are not", encoding.name());
        let place = first(|character| character == char::REPLACEMENT_CHARACTER);
        return Err(Diagnostic::error(message).at(&source, place).help(format!("retype this, and {}", save_as_utf8())));
    }
    if encoding == WINDOWS_1252 {
        let warning = Diagnostic::warning("this file is not UTF-8, so it is read as Windows-1252");
        diagnostics.push(warning.at(&source, first(|character| !character.is_ascii())).help(save_as_utf8()));
    }
    Ok(source)
}

/// The encoding of a file that has no byte-order mark.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // Program text has some ASCII, which UTF-16 pads with a zero, always on the same side.
    let zeros = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let is_lopsided = even.max(odd) > 2 + 4 * even.min(odd) && bytes.len().is_multiple_of(2);
    if even.max(odd) > bytes.len() / 8 || is_lopsided {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    // Legacy text seldom forms a UTF-8 sequence by chance. A file that is mostly such sequences is
    // damaged UTF-8, and to read it as anything else would garble it.
    let (mut well_formed, mut ill_formed) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        well_formed += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        ill_formed += chunk.invalid().len();
    }
    if well_formed >= ill_formed { UTF_8 } else { WINDOWS_1252 }
}

/// Whether there is a NUL, or more control characters than any text has.
fn is_binary(text: &str) -> bool {
    let controls = text.bytes().filter(|byte| byte.is_ascii_control() && !b"\t\n\r\x0c\x1b".contains(byte)).count();
    text.contains('\0') || controls > 4 + text.len() / 20
}

/// Ends every line in `\n`, and empties a `#!` line, which keeps the other lines' numbers.
fn tidy(text: &str) -> String {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.starts_with("#!") {
        text.drain(..text.find('\n').unwrap_or(text.len()));
    }
    text
}
