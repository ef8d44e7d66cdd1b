#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use xppc_fuzz::JSON;

fuzz_target!(|bytes: &[u8]| JSON.check(bytes));

fuzz_mutator!(|buffer: &mut [u8], size: usize, limit: usize, seed: u32| {
    JSON.mutate(buffer, size, limit, seed).unwrap_or_else(|| fuzzer_mutate(buffer, size, limit))
});
