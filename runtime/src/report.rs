//! The text of an uncaught error: its message, then the calls that it passed through.

use alloc::string::String;

use crate::Error;
use crate::text::Piece;

/// A [site record](xppc_abi::layout::site).
pub struct Site<'a> {
    pub line: u32,
    pub file: &'a str,
    pub section: &'a str,
    pub text: &'a str,
}

/// The report, innermost call first, without a final newline.
#[cold]
pub fn report<'a>(error: &Error, read_site: impl Fn(u32) -> Site<'a>) -> String {
    let mut out = String::new();
    let mut write = |pieces: &[&dyn Piece]| pieces.iter().for_each(|piece| piece.write_to(&mut out));
    write(&[&"error: ", &error.message()]);
    error.each_site(|left_out, offset| {
        if left_out > 0 {
            write(&[&"\n  ... ", &left_out, &if left_out == 1 { " more call ..." } else { " more calls ..." }]);
        }
        let Site { line, file, section, text } = read_site(offset);
        write(&[&"\n  at ", &file, &":", &i64::from(line)]);
        if !section.is_empty() {
            write(&[&" in ", &section]);
        }
        write(&[&"\n      ", &text.trim_ascii()]);
    });
    out
}
