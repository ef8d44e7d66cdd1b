//! Raising errors.
//!
//! There is one current error, so [`Error`] is an empty token and a `Result` costs no more than a
//! flag. The message and the sites that the error passes through go into buffers that are reused,
//! which keeps a `try` in a hot loop free of allocation. Messages are joined from [`Piece`]s,
//! because `core::fmt` is slow and large.

use alloc::string::String;
use core::cell::RefCell;

use crate::text::Piece;

/// Proof that an error has been raised.
#[derive(Debug, PartialEq, Eq)]
pub struct Error(());

pub type Result<T> = core::result::Result<T, Error>;

/// Raises an error whose message is the [`Piece`]s joined, and gives the [`Error`].
macro_rules! raise {
    ($($piece:expr),+ $(,)?) => {
        $crate::Error::raise(&[$(&$piece),+])
    };
}

/// Like `raise!`, but gives `Err`.
macro_rules! fail {
    ($($piece:expr),+ $(,)?) => {
        Err(raise!($($piece),+))
    };
}

/// How many of the innermost calls a trace keeps, and how many of the outermost.
const KEPT_CALLS: usize = 12;

/// The sites that an error has passed through, innermost first, without the middle of a long stack.
struct Trace {
    sites: [u32; 2 * KEPT_CALLS],
    length: usize,
}

impl Trace {
    /// The first sites fill one half of the array, and the rest go round the other.
    fn place(position: usize) -> usize {
        if position < KEPT_CALLS { position } else { KEPT_CALLS + position % KEPT_CALLS }
    }
}

global! { static MESSAGE: RefCell<String> = RefCell::new(String::new()); }
global! { static TRACE: RefCell<Trace> = RefCell::new(Trace { sites: [0; 2 * KEPT_CALLS], length: 0 }); }

impl Error {
    /// Replaces the current error.
    #[cold]
    #[inline(never)]
    pub fn raise(pieces: &[&dyn Piece]) -> Self {
        // Writing a piece can itself raise, so the buffer is out of its cell meanwhile.
        let mut message = MESSAGE.with(RefCell::take);
        message.clear();
        pieces.iter().for_each(|piece| piece.write_to(&mut message));
        MESSAGE.with(|current| current.replace(message));
        TRACE.with(|trace| trace.borrow_mut().length = 0);
        Self(())
    }

    /// The error that compiled code has raised, when it returns the error mark.
    pub fn current() -> Self {
        Self(())
    }

    /// The error of an allocation that the system refuses.
    #[cold]
    pub fn out_of_memory() -> Self {
        raise!("out of memory")
    }

    pub fn message(&self) -> String {
        MESSAGE.with(|message| message.borrow().clone())
    }

    /// Visits the sites that are kept, innermost first, each after the number left out before it.
    pub fn each_site(&self, mut visit: impl FnMut(usize, u32)) {
        TRACE.with(|trace| {
            let trace = trace.borrow();
            let left_out = trace.length.saturating_sub(2 * KEPT_CALLS);
            for kept in 0..trace.length - left_out {
                let position = if kept < KEPT_CALLS { kept } else { kept + left_out };
                visit(if kept == KEPT_CALLS { left_out } else { 0 }, trace.sites[Trace::place(position)]);
            }
        });
    }
}

impl From<alloc::collections::TryReserveError> for Error {
    fn from(_: alloc::collections::TryReserveError) -> Self {
        Self::out_of_memory()
    }
}

/// Adds a site to the current error's call stack.
pub fn trace(site: u32) {
    TRACE.with(|trace| {
        let trace = &mut *trace.borrow_mut();
        trace.sites[Trace::place(trace.length)] = site;
        trace.length += 1;
    });
}
