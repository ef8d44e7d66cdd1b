//! A child process that is joined to this one by two pipes, and cannot outlive it.
//!
//! Invariants: the program has one thread, so the copy that `clone` makes may run any code. Each
//! system call gets only numbers, and pointers to memory that is borrowed for the call.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::ffi::CString;
use alloc::vec::Vec;
use core::ffi::CStr;
use core::ptr::{from_mut, null};

use linux_raw_sys::errno::EINTR;
use linux_raw_sys::general as linux;

use super::calls::{self, Errno, Outcome, Stream, call, syscall};

/// The descriptors at which the child reads and writes.
const CHILD_ENDS: [usize; 2] = [3, 4];
const SET_PARENT_DEATH_SIGNAL: usize = 1;
/// So many answers in a row, each within this time, bring the processes together.
const BURST: u64 = 32;
const QUICK_NANOSECONDS: i64 = 5_000_000;

/// A bit for each processor.
type Processors = [u64; 16];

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

/// One end of a pipe, closed when dropped.
struct End(usize);

impl Drop for End {
    fn drop(&mut self) {
        _ = call!(__NR_close, self.0);
    }
}

/// The reading and the writing end. Neither is one of [`CHILD_ENDS`], nor takes a closed standard stream's place.
fn pipe() -> Outcome<(End, End)> {
    let mut ends = [0_i32; 2];
    call!(__NR_pipe2, ends.as_mut_ptr(), linux::O_CLOEXEC)?;
    let lifted = |end: End| call!(__NR_fcntl, end.0, linux::F_DUPFD_CLOEXEC, CHILD_ENDS[1] + 1).map(End);
    let [reading, writing] = ends.map(|end| End(end as usize));
    Ok((lifted(reading)?, lifted(writing)?))
}

/// Dropping it closes the pipes and waits for the child to end.
pub struct Child {
    id: usize,
    /// To the child and from it, until it is finished. A round trip takes a third less time than over a socket.
    pipes: Option<[End; 2]>,
    ending: Option<Ending>,
    quick_answers: u64,
    /// While the processes share a processor: those that they could use before.
    allowed: Option<Box<Processors>>,
}

impl Child {
    /// Runs the first of `paths` that can be run, with this process's environment and standard streams.
    pub fn spawn(paths: &[CString], arguments: &[&CStr]) -> Outcome<Self> {
        let pointers = |strings: &mut dyn Iterator<Item = &CStr>| strings.map(CStr::as_ptr).chain([null()]).collect();
        let arguments: Vec<_> = pointers(&mut arguments.iter().copied());
        let environment: Vec<_> = pointers(&mut super::environment());

        let ((its_input, to_child), (from_child, its_output)) = (pipe()?, pipe()?);
        let parent = calls::process_id();
        let id = call!(__NR_clone, linux::SIGCHLD)?;
        if id == 0 {
            _ = call!(__NR_prctl, SET_PARENT_DEATH_SIGNAL, linux::SIGKILL);
            // If the parent died before that took effect, no signal will come.
            if call!(__NR_getppid, 0) == Ok(parent) {
                _ = call!(__NR_dup3, its_input.0, CHILD_ENDS[0], 0);
                _ = call!(__NR_dup3, its_output.0, CHILD_ENDS[1], 0);
                for path in paths {
                    _ = call!(__NR_execve, path.as_ptr(), arguments.as_ptr(), environment.as_ptr());
                }
            }
            calls::exit(Ending::NOT_RUN as i32);
        }
        Ok(Self { id, pipes: Some([to_child, from_child]), ending: None, quick_answers: 0, allowed: None })
    }

    /// The streams to the child and from it.
    pub fn pipes(&self) -> Option<[Stream; 2]> {
        self.pipes.as_ref().map(|ends| ends.each_ref().map(|end| Stream(end.0)))
    }

    /// Notes how soon the child answers, and keeps both processes on one processor while it is quick.
    ///
    /// They take turns, so they have no use for two, and waking an idle processor can take ten times
    /// as long as an answer. A slow answer frees them again, since the child may be using threads.
    pub fn await_answer(&mut self) {
        let Some([_, from_child]) = &self.pipes else { return };
        let mut request = linux::pollfd { fd: from_child.0 as i32, events: linux::POLLIN as i16, revents: 0 };
        let mut patience = linux::__kernel_timespec { tv_sec: 0, tv_nsec: QUICK_NANOSECONDS };
        if call!(__NR_ppoll, from_mut(&mut request), 1, from_mut(&mut patience)) == Ok(0) {
            self.quick_answers = 0;
            self.allowed.take().iter().for_each(|allowed| self.run_both_on(allowed));
            return;
        }
        self.quick_answers += 1;
        if self.quick_answers == BURST {
            let (mut allowed, mut only, mut current) = (Processors::default(), Processors::default(), 0_u32);
            let known = call!(__NR_sched_getaffinity, 0, size_of::<Processors>(), from_mut(&mut allowed))
                .and(call!(__NR_getcpu, from_mut(&mut current)));
            if let (Ok(_), Some(word)) = (known, only.get_mut(current as usize / 64)) {
                *word = 1 << (current % 64);
                self.run_both_on(&only);
                self.allowed = Some(Box::new(allowed));
            }
        }
    }

    fn run_both_on(&self, processors: &Processors) {
        for id in [0, self.id] {
            _ = call!(__NR_sched_setaffinity, id, size_of::<Processors>(), processors.as_ptr());
        }
    }

    /// Closes the pipes, and waits for the child to end.
    pub fn finish(&mut self) -> Ending {
        self.pipes = None;
        *self.ending.get_or_insert_with(|| {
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
