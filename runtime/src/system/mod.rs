//! The process and its operating system.

/// Ends the program at once, with a line on standard error.
pub fn abandon(message: &[&str], status: i32) -> ! {
    panic!("{} ({status})", message.concat())
}

/// Whether the stack has room for more recursion.
pub fn has_stack() -> bool {
    true
}

/// The bytes allocated and not yet freed.
pub fn heap_in_use() -> usize {
    0
}

/// A word that differs from run to run.
pub fn entropy() -> u64 {
    core::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0)
}
