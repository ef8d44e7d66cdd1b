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

use linux_raw_sys::errno::{EINTR, EMFILE};
use linux_raw_sys::general as linux;

use super::calls::{self, Errno, Outcome, Stream, call, syscall};
use crate::value::Decimal;

/// Where the pipes' descriptors start: at the first of these that the limit on open files allows.
/// The low numbers belong to the user, whose shell and code can name them.
const LOWEST_DESCRIPTORS: [usize; 4] = [1000, 240, 50, 10];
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

/// The reading and the writing end.
fn pipe() -> Outcome<(End, End)> {
    let mut ends = [0_i32; 2];
    call!(__NR_pipe2, ends.as_mut_ptr(), linux::O_CLOEXEC)?;
    let lifted = |end: End| {
        let copy = |lowest: usize| call!(__NR_fcntl, end.0, linux::F_DUPFD_CLOEXEC, lowest).ok();
        LOWEST_DESCRIPTORS.into_iter().find_map(copy).map(End).ok_or(Errno(EMFILE))
    };
    let [reading, writing] = ends.map(|end| End(end as usize));
    Ok((lifted(reading)?, lifted(writing)?))
}

fn run_on(processors: &Processors) {
    _ = call!(__NR_sched_setaffinity, 0, size_of::<Processors>(), processors.as_ptr());
}

/// Dropping it closes the pipes and waits for the child to end.
pub struct Child {
    id: usize,
    /// To the child and from it, until it is finished. A round trip takes a third less time than over a socket.
    pipes: Option<[End; 2]>,
    ending: Option<Ending>,
    quick_answers: u64,
    /// While this process keeps to one processor: its number, and those that it could use before.
    pinned: Option<(u32, Box<Processors>)>,
}

impl Child {
    /// Runs the first of `paths` that can be run, with this process's environment and standard streams.
    /// Two more arguments tell it the descriptors at which to read and to write.
    pub fn spawn(paths: &[CString], arguments: &[&CStr]) -> Outcome<Self> {
        let pointers = |strings: &mut dyn Iterator<Item = &CStr>| strings.map(CStr::as_ptr).chain([null()]).collect();
        let ((its_input, to_child), (from_child, its_output)) = (pipe()?, pipe()?);
        let its_ends = [its_input.0, its_output.0];
        let numbers = its_ends.map(|end| CString::new(Decimal::new(end as i64).as_str()).unwrap_or_default());
        let arguments: Vec<_> = pointers(&mut arguments.iter().copied().chain(numbers.iter().map(CString::as_c_str)));
        let environment: Vec<_> = pointers(&mut super::environment());

        let parent = calls::process_id();
        let id = call!(__NR_clone, linux::SIGCHLD)?;
        if id == 0 {
            _ = call!(__NR_prctl, SET_PARENT_DEATH_SIGNAL, linux::SIGKILL);
            // If the parent died before that took effect, no signal will come.
            if call!(__NR_getppid, 0) == Ok(parent) {
                its_ends.into_iter().for_each(|end| _ = call!(__NR_fcntl, end, linux::F_SETFD, 0));
                for path in paths {
                    _ = call!(__NR_execve, path.as_ptr(), arguments.as_ptr(), environment.as_ptr());
                }
            }
            calls::exit(Ending::NOT_RUN as i32);
        }
        Ok(Self { id, pipes: Some([to_child, from_child]), ending: None, quick_answers: 0, pinned: None })
    }

    /// The streams to the child and from it.
    pub fn pipes(&self) -> Option<[Stream; 2]> {
        self.pipes.as_ref().map(|ends| ends.each_ref().map(|end| Stream(end.0)))
    }

    /// The processor that this process keeps to, on which the child should wait for it.
    pub fn processor(&self) -> Option<u32> {
        self.pinned.as_ref().map(|&(number, _)| number)
    }

    /// Notes how soon the child answers, and keeps this process on one processor while it is quick.
    ///
    /// The two take turns, so they have no use for a processor each, and waking an idle one can take
    /// ten times as long as an answer.
    pub fn await_answer(&mut self) {
        let Some([_, from_child]) = &self.pipes else { return };
        let mut request = linux::pollfd { fd: from_child.0 as i32, events: linux::POLLIN as i16, revents: 0 };
        let mut patience = linux::__kernel_timespec { tv_sec: 0, tv_nsec: QUICK_NANOSECONDS };
        if call!(__NR_ppoll, from_mut(&mut request), 1, from_mut(&mut patience)) == Ok(0) {
            self.quick_answers = 0;
            self.pinned.take().iter().for_each(|(_, allowed)| run_on(allowed));
            return;
        }
        self.quick_answers += 1;
        if self.quick_answers == BURST {
            let (mut allowed, mut only, mut current) = (Processors::default(), Processors::default(), 0_u32);
            let known = call!(__NR_sched_getaffinity, 0, size_of::<Processors>(), from_mut(&mut allowed))
                .and(call!(__NR_getcpu, from_mut(&mut current)));
            if let (Ok(_), Some(word)) = (known, only.get_mut(current as usize / 64)) {
                *word = 1 << (current % 64);
                run_on(&only);
                self.pinned = Some((current, Box::new(allowed)));
            }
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
