//! Standard output, buffered. On a terminal each write is flushed at once.
//!
//! Output that cannot be written ends the program, since a `try` that hid the loss would hide it
//! from the caller too: quietly if the reader has gone, and otherwise with a message and status 1.
//!
//! The handler of the [ending signals](signals) flushes the buffer. If it finds the buffer in use, it
//! only notes the signal, and whoever is using the buffer acts on that when done.

use core::cell::RefCell;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence};

use super::calls::{self, Errno, Outcome, Stream};
use super::{signals, surrogate_escape};

const CAPACITY: usize = 64 << 10;

pub struct Buffer {
    length: usize,
    bytes: [u8; CAPACITY],
}

global! { static BUFFER: RefCell<Buffer> = RefCell::new(Buffer { length: 0, bytes: [0; CAPACITY] }); }
static IS_TERMINAL: AtomicBool = AtomicBool::new(false);

impl Buffer {
    #[inline(never)]
    fn drain(&mut self) -> Outcome<()> {
        let length = core::mem::take(&mut self.length);
        surrogate_escape::write(Stream::OUTPUT, self.bytes.get(..length).unwrap_or_default())
    }

    /// Lets `fill` write up to `N` bytes, and keeps as many as it says.
    #[inline(always)]
    pub fn put<const N: usize>(&mut self, fill: impl FnOnce(&mut [u8; N]) -> usize) {
        if self.length > CAPACITY - N {
            or_end(self.drain());
        }
        if let Some(room) = self.bytes.get_mut(self.length..).and_then(|rest| rest.first_chunk_mut()) {
            self.length += fill(room);
        }
    }

    #[inline(always)]
    pub fn put_byte(&mut self, byte: u8) {
        self.put(|room| {
            *room = [byte];
            1
        });
    }

    #[inline]
    pub fn put_bytes(&mut self, bytes: &[u8]) {
        if bytes.len() > CAPACITY - self.length {
            or_end(self.drain());
        }
        match self.bytes.get_mut(self.length..self.length + bytes.len()) {
            Some(room) => {
                room.copy_from_slice(bytes);
                self.length += bytes.len();
            }
            None => or_end(surrogate_escape::write(Stream::OUTPUT, bytes)),
        }
    }
}

#[inline(always)]
fn or_end(outcome: Outcome<()>) {
    match outcome {
        Ok(()) => {}
        Err(_) if signals::is_ending() => signals::die(),
        Err(errno) => calls::exit(complain(errno).into()),
    }
}

/// Reports a failed write unless the reader has gone, and says whether it did.
#[cold]
fn complain(errno: Errno) -> bool {
    let message = [b"error: cannot write the output: ", errno.describe_write().unwrap_or(b"system error"), b"\n"];
    let worth_saying = errno != Errno::BROKEN_PIPE;
    if worth_saying {
        message.iter().for_each(|piece| _ = Stream::ERRORS.write_all(piece));
    }
    worth_saying
}

#[inline(always)]
pub fn with_buffer<R>(visit: impl FnOnce(&mut Buffer) -> R) -> R {
    // The fences keep the borrow flag, which the signal handler reads, around the use of the buffer.
    let result = BUFFER.with(|buffer| {
        let mut buffer = buffer.borrow_mut();
        compiler_fence(SeqCst);
        let result = visit(&mut buffer);
        compiler_fence(SeqCst);
        result
    });
    compiler_fence(SeqCst);
    if signals::is_ending() {
        flush_and_die();
    }
    result
}

#[cold]
extern "C" fn on_signal(signal: u32) {
    signals::receive(signal);
    flush_and_die();
}

/// Returns if the buffer is in use.
#[cold]
#[inline(never)]
fn flush_and_die() {
    if BUFFER.with(|buffer| buffer.try_borrow_mut().map(|mut buffer| buffer.drain()).is_ok()) {
        signals::die();
    }
}

/// Sets up the process's signals and buffering.
pub fn prepare() {
    IS_TERMINAL.store(Stream::OUTPUT.is_terminal(), Relaxed);
    signals::prepare(on_signal);
}

#[inline(never)]
pub fn flush() {
    with_buffer(|buffer| or_end(buffer.drain()));
}

/// The last flush. Returns whether all went well enough for the exit status to stand.
pub fn finish() -> bool {
    !with_buffer(Buffer::drain).is_err_and(complain)
}

/// Flushes if the output is a terminal.
#[inline(always)]
pub fn flush_terminal() {
    if IS_TERMINAL.load(Relaxed) {
        flush();
    }
}

pub fn write(bytes: &[u8]) {
    with_buffer(|buffer| buffer.put_bytes(bytes));
    flush_terminal();
}

/// Writes to standard error, after whatever standard output holds.
pub fn write_error(bytes: &[u8]) {
    flush();
    _ = surrogate_escape::write(Stream::ERRORS, bytes);
}
