//! Hints for Cranelift's register allocator. They change where values are kept, and never what is computed.

pub mod live_range_splitting;
pub mod loops;
pub mod pre_spilling;
