//! A static linker for one program and one runtime. It is internal to xppc, and promises no stable interface.
//!
//! ```text
//! objects ─ input ─► symbols ─ reach ─► atoms ─ layout ─► addresses ─ relocation ─► image ─ elf ─► executable
//! ```
//!
//! It reads relocatable ELF for x86-64 and aarch64, and only what Cranelift and rustc write for a static
//! executable with one thread. Anything else is an [`Error`], never a guess. An [`Image`](image::Image) says
//! nothing of the file that will hold it, so another container is one more module beside `elf`.
//!
//! Everything happens in memory, and the output depends on the inputs alone.

#![forbid(unsafe_code)]

mod archive;
mod atom;
mod elf;
mod erratum;
mod error;
mod image;
mod input;
mod layout;
mod reach;
mod relocation;
mod unwind;

pub use archive::needed_members;
pub use error::Error;

use image::Image;
use input::{Inputs, Machine};
use layout::Layout;
use reach::Reach;

/// Where an executable starts to run.
const ENTRY: &str = "_start";

/// The bytes of a static ELF executable, with as much of the objects as its entry point can reach.
///
/// With `debug_info` it also has the symbols, the program's DWARF and the runtime's call frames.
pub fn link(program: &[u8], runtime: &[&[u8]], debug_info: bool) -> Result<Vec<u8>, Error> {
    let inputs = Inputs::read([program].iter().chain(runtime).copied())?;
    let mut reach = Reach::new(&inputs);
    let entry = reach.global(ENTRY)?;
    let symbols = if debug_info { reach.debug_info()? } else { Vec::new() };
    let mut atoms = reach.atoms;

    let geometry = elf::geometry(inputs.machine);
    let mut layout = Layout::new(&atoms, &geometry);
    if inputs.machine == Machine::Aarch64 && erratum::add_veneers(&mut atoms, &layout) {
        layout = Layout::new(&atoms, &geometry);
    }
    elf::write(&Image::new(inputs.machine, &atoms, &layout, entry, &symbols)?)
}
