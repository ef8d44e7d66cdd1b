//! Fuzzers for the parsers, `json.decode` and the run-time evaluator. `README.md` says how to run them.
//!
//! Each is a check, which panics at a fault, and a generator of inputs. The tests give the check generated inputs
//! alone. Under libFuzzer the generator is one mutation among libFuzzer's own, and coverage decides what is kept.

#![forbid(unsafe_code)]

mod documents;
mod evaluator;
mod json;
mod parser;
mod programs;

use fastrand::Rng;

use programs::Generator;

pub struct Fuzzer {
    generate: fn(u64) -> String,
    check: fn(&str),
}

pub const PARSER: Fuzzer = Fuzzer { generate: |seed| Generator::new(seed).file(), check: parser::check };
pub const JSON: Fuzzer = Fuzzer { generate: documents::generate, check: json::check };
pub const EVALUATOR: Fuzzer = Fuzzer { generate: |seed| Generator::new(seed).script(), check: evaluator::check };

impl Fuzzer {
    /// Panics if the input shows a fault. What is checked takes only UTF-8, so other bytes become U+FFFD.
    pub fn check(&self, bytes: &[u8]) {
        (self.check)(&String::from_utf8_lossy(bytes));
    }

    /// Puts generated text in or over the input `buffer[..size]`, and gives the new size, which is at most `limit`.
    /// For most seeds it gives `None`, and leaves the input to libFuzzer.
    pub fn mutate(&self, buffer: &mut [u8], size: usize, limit: usize, seed: u32) -> Option<usize> {
        let mut random = Rng::with_seed(seed.into());
        let replaced = match random.u8(..32) {
            0 => 0..size,
            1 => size..size,
            2 => {
                let start = random.usize(..=size);
                start..random.usize(start..=size)
            }
            _ => return None,
        };
        let text = (self.generate)(random.u64(..));
        let input = [&buffer[..replaced.start], text.as_bytes(), &buffer[replaced.end..size]].concat();
        let size = input.len().min(limit);
        buffer[..size].copy_from_slice(&input[..size]);
        Some(size)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::panic::catch_unwind;
    use std::thread;

    use super::*;

    /// What an executable keeps for a primitive, so no statement may need more. `scripts/fuzz` gives the same.
    const STACK_BYTES: usize = 16 << 20;

    /// The first seed that fails, and its input.
    fn first_failure(fuzzer: &Fuzzer, seeds: Range<u64>) -> Option<(u64, String)> {
        let mut inputs = seeds.map(|seed| (seed, (fuzzer.generate)(seed)));
        let search = || inputs.find(|(_, input)| catch_unwind(|| (fuzzer.check)(input)).is_err());
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        thread::scope(|scope| worker.spawn_scoped(scope, search).unwrap().join().unwrap())
    }

    #[test]
    fn the_parsers_survive() {
        assert_eq!(first_failure(&PARSER, 0..500), None);
    }

    #[test]
    fn json_agrees_with_serde() {
        assert_eq!(first_failure(&JSON, 0..3000), None);
    }

    #[test]
    fn the_evaluator_survives() {
        assert_eq!(first_failure(&EVALUATOR, 0..1000), None);
    }

    #[test]
    fn a_mutation_keeps_to_the_limit() {
        let sizes: Vec<_> = (0..500).filter_map(|seed| PARSER.mutate(&mut [b' '; 40], 40, 20, seed)).collect();
        assert_eq!(sizes.iter().max(), Some(&20));
    }
}
