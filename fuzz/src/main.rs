//! Fuzzers for the parsers and the run-time evaluator. `README.md` says how to run them.

#![forbid(unsafe_code)]

mod evaluator;
mod inputs;
mod parser;

use std::panic::catch_unwind;
use std::process::{ExitCode, exit};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use inputs::Generator;

/// An input that takes longer is a hang.
const PATIENCE: Duration = Duration::from_secs(10);
/// What an executable keeps for a primitive, so no statement may need more.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone, Copy)]
struct Fuzzer {
    input: fn(&mut Generator) -> String,
    check: fn(&str),
}

const PARSER: Fuzzer = Fuzzer { input: Generator::file, check: parser::check };
const EVALUATOR: Fuzzer = Fuzzer { input: Generator::session, check: evaluator::check };

impl Fuzzer {
    fn describe(self, seed: u64) -> String {
        format!("seed {seed}: {:?}", (self.input)(&mut Generator::new(seed)))
    }

    /// Tries each seed, and describes the first that fails.
    fn run(self, mut seeds: impl Iterator<Item = u64> + Send) -> Result<(), String> {
        let fails = |&seed: &u64| catch_unwind(|| (self.check)(&(self.input)(&mut Generator::new(seed)))).is_err();
        thread::scope(|scope| {
            let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || seeds.find(fails));
            worker.unwrap().join().unwrap().map_or(Ok(()), |seed| Err(self.describe(seed)))
        })
    }

    /// Tries seeds in turn for a time, and counts them. A hang ends the process.
    fn run_for(self, time: Duration, first: u64) -> Result<u64, String> {
        let (sender, progress) = channel();
        let watcher = thread::spawn(move || {
            let mut seed = first;
            loop {
                match progress.recv_timeout(PATIENCE) {
                    Ok(next) => seed = next,
                    Err(RecvTimeoutError::Disconnected) => return seed - first + 1,
                    Err(RecvTimeoutError::Timeout) => {
                        eprintln!("no answer for {}", self.describe(seed));
                        exit(1)
                    }
                }
            }
        });
        let started = Instant::now();
        let seeds = (first..).take_while(|&seed| seed == first || started.elapsed() < time);
        self.run(seeds.inspect(move |&seed| _ = sender.send(seed)))?;
        Ok(watcher.join().unwrap())
    }
}

fn options(arguments: &[String]) -> Option<(Fuzzer, Duration, u64)> {
    let [name, seconds, first @ ..] = arguments else { return None };
    let fuzzer = match name.as_str() {
        "parser" => PARSER,
        "evaluator" => EVALUATOR,
        _ => return None,
    };
    Some((fuzzer, Duration::from_secs(seconds.parse().ok()?), first.first().map_or(Ok(0), |seed| seed.parse()).ok()?))
}

fn main() -> ExitCode {
    let Some((fuzzer, time, first)) = options(&std::env::args().skip(1).collect::<Vec<_>>()) else {
        eprintln!("usage: xppc-fuzz parser|evaluator SECONDS [FIRST_SEED]");
        return ExitCode::from(2);
    };
    match fuzzer.run_for(time, first) {
        Ok(count) => println!("{count} inputs, no failure"),
        Err(failure) => {
            eprintln!("{failure}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

#[test]
fn the_parsers_survive() {
    assert_eq!(PARSER.run(0..500), Ok(()));
}

#[test]
fn the_evaluator_survives() {
    assert_eq!(EVALUATOR.run(0..1000), Ok(()));
}
