//! JSON as Python's `json` module reads and writes it by default. No crate does: integers have any
//! size, `NaN` and `Infinity` are values, and floats are written as `repr` writes them.

mod decode;
mod encode;

pub use decode::json_decode;
pub use encode::json_encode;

/// The deepest nesting of lists and dicts, which is about where CPython stops too.
const DEEPEST: usize = 1000;

/// The characters that have an escape of one letter, and those letters.
const ESCAPES: [(char, char); 7] =
    [('"', '"'), ('\\', '\\'), ('\n', 'n'), ('\r', 'r'), ('\t', 't'), ('\x08', 'b'), ('\x0c', 'f')];

/// The depth one container further in, unless that is too deep.
fn deeper(depth: usize) -> Option<usize> {
    (depth < DEEPEST && crate::system::has_stack()).then_some(depth + 1)
}
