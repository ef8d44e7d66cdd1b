//! A child process that is joined to this one by a socket, and cannot outlive it.
//!
//! Invariants: the program has one thread, so the copy that `clone` makes may run any code. Each
//! system call gets only numbers, and pointers to memory that is borrowed for the call.

#![allow(unsafe_code)]

use alloc::ffi::CString;
use alloc::vec::Vec;
use core::ffi::CStr;
use core::ptr::{from_mut, null};

use linux_raw_sys::errno::EINTR;
use linux_raw_sys::general as linux;

use super::calls::{self, Errno, Outcome, Stream, call, syscall};

/// The descriptor at which the child finds its end of the socket.
const CHILD_SOCKET: i32 = 3;
const UNIX_DOMAIN: usize = 1;
const STREAM_SOCKET: u32 = 1;
const SET_PARENT_DEATH_SIGNAL: usize = 1;

/// How a child ended.
#[derive(Clone, Copy)]
pub enum Ending {
    Status(i64),
    Signal(i64),
    Unknown,
}

impl Ending {
    /// The status of a child that found no program to run, as in a shell.
    pub const NOT_RUN: i64 = 127;
}

/// Dropping it closes the socket and waits for the child to end.
pub struct Child {
    id: usize,
    socket: Stream,
    ending: Option<Ending>,
}

impl Child {
    /// Runs the first of `paths` that can be run, with this process's environment and standard streams.
    pub fn spawn(paths: &[CString], arguments: &[&CStr]) -> Outcome<Self> {
        let pointers = |strings: &mut dyn Iterator<Item = &CStr>| strings.map(CStr::as_ptr).chain([null()]).collect();
        let arguments: Vec<_> = pointers(&mut arguments.iter().copied());
        let environment: Vec<_> = pointers(&mut super::environment());

        let mut ends = [0_i32; 2];
        call!(__NR_socketpair, UNIX_DOMAIN, STREAM_SOCKET | linux::O_CLOEXEC, 0, ends.as_mut_ptr())?;
        let ([ours, theirs], parent) = (ends, calls::process_id());
        let id = call!(__NR_clone, linux::SIGCHLD);
        if id == Ok(0) {
            _ = call!(__NR_prctl, SET_PARENT_DEATH_SIGNAL, linux::SIGKILL);
            // If the parent died before that took effect, no signal will come.
            if call!(__NR_getppid, 0) == Ok(parent) {
                _ = call!(__NR_dup3, theirs, CHILD_SOCKET, 0);
                _ = call!(__NR_fcntl, CHILD_SOCKET, linux::F_SETFD, 0);
                for path in paths {
                    _ = call!(__NR_execve, path.as_ptr(), arguments.as_ptr(), environment.as_ptr());
                }
            }
            calls::exit(Ending::NOT_RUN as i32);
        }
        _ = call!(__NR_close, theirs);
        let id = id.inspect_err(|_| _ = call!(__NR_close, ours))?;
        Ok(Self { id, socket: Stream(ours as usize), ending: None })
    }

    pub fn socket(&self) -> Stream {
        self.socket
    }

    /// Closes the socket, and waits for the child to end.
    pub fn finish(&mut self) -> Ending {
        *self.ending.get_or_insert_with(|| {
            _ = call!(__NR_close, self.socket.0);
            let mut status = 0_i32;
            loop {
                return match call!(__NR_wait4, self.id, from_mut(&mut status)) {
                    Err(Errno(EINTR)) => continue,
                    Err(_) => Ending::Unknown,
                    Ok(_) if status & 0x7f == 0 => Ending::Status((status >> 8 & 0xff).into()),
                    Ok(_) => Ending::Signal((status & 0x7f).into()),
                };
            }
        })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.finish();
    }
}
