#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use xppc_fuzz::EVALUATOR;

fuzz_target!(|bytes: &[u8]| EVALUATOR.check(bytes));

fuzz_mutator!(|buffer: &mut [u8], size: usize, limit: usize, seed: u32| {
    EVALUATOR.mutate(buffer, size, limit, seed).unwrap_or_else(|| fuzzer_mutate(buffer, size, limit))
});
