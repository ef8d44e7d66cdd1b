//! The process and its operating system. Only [`calls`], [`child`], [`files`] and [`signals`] know how to
//! talk to the kernel.

pub mod calls;
pub mod child;
mod errno;
pub mod files;
#[cfg(any(feature = "standalone", test))]
pub(crate) mod heap;
#[cfg(any(feature = "standalone", test))]
mod memory;
pub mod output;
pub(crate) mod process;
pub mod signals;
pub mod surrogate_escape;

pub use calls::{Clock, clock, entropy};
pub use process::{abandon, arguments, at_exit, environment, exit, has_stack, variable};

/// The bytes allocated and not yet freed. Under `std`, which has its own allocator, 0.
#[inline(always)]
pub fn heap_in_use() -> usize {
    #[cfg(feature = "standalone")]
    return heap::in_use();
    #[cfg(not(feature = "standalone"))]
    0
}
