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
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::{AsRawFd, OwnedFd};
use rustix::io::{self, FdFlags};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::process::{self, Signal};

use super::calls::{self, Errno, Outcome, Stream, call, syscall};
use crate::digits::Decimal;

/// Where the pipes' descriptors start: at the first of these that the limit on open files allows.
/// The low numbers belong to the user, whose shell and code can name them.
const LOWEST_DESCRIPTORS: [i32; 4] = [1000, 240, 50, 10];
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

/// The reading and the writing end.
fn pipe() -> Outcome<(OwnedFd, OwnedFd)> {
    let lifted = |end: OwnedFd| {
        let copy = |lowest| io::fcntl_dupfd_cloexec(&end, lowest).ok();
        LOWEST_DESCRIPTORS.into_iter().find_map(copy).ok_or(io::Errno::MFILE)
    };
    let (reading, writing) = pipe_with(PipeFlags::CLOEXEC)?;
    Ok((lifted(reading)?, lifted(writing)?))
}

fn run_on(processors: &Processors) {
    _ = call!(__NR_sched_setaffinity, 0, size_of::<Processors>(), processors.as_ptr());
}

/// Dropping it closes the pipes and waits for the child to end.
pub struct Child {
    id: usize,
    /// To the child and from it, until it is finished. A round trip takes a third less time than over a socket.
    pipes: Option<[OwnedFd; 2]>,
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
        let its_ends = [&its_input, &its_output];
        let numbers =
            its_ends.map(|end| CString::new(Decimal::new(end.as_raw_fd().into()).as_str()).unwrap_or_default());
        let arguments: Vec<_> = pointers(&mut arguments.iter().copied().chain(numbers.iter().map(CString::as_c_str)));
        let environment: Vec<_> = pointers(&mut super::environment());

        let parent = process::getpid();
        let id = call!(__NR_clone, linux::SIGCHLD)?;
        if id == 0 {
            _ = process::set_parent_process_death_signal(Some(Signal::KILL));
            // If the parent died before that took effect, no signal will come.
            if process::getppid() == Some(parent) {
                its_ends.into_iter().for_each(|end| _ = io::fcntl_setfd(end, FdFlags::empty()));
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
        self.pipes.as_ref().map(|ends| ends.each_ref().map(Stream::of))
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
        let patience = Timespec { tv_sec: 0, tv_nsec: QUICK_NANOSECONDS };
        if poll(&mut [PollFd::new(from_child, PollFlags::IN)], Some(&patience)) == Ok(0) {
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
