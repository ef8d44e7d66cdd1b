//! The front end on files that exist only in memory.

mod files;
mod memory;
mod references;
