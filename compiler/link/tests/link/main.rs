//! The linker, on small objects that are written here. xppc's own tests link and run real programs.

mod erratum;
mod keeping;
mod refusals;

use object::write::{Object, Relocation, SectionId, Symbol, SymbolId, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, File, Object as _, ObjectSection, RelocationFlags, SectionKind,
    SymbolFlags, SymbolKind, SymbolScope,
};
use xppc_link::Error;

/// An object in which each symbol has a section of its own.
struct Input(Object<'static>);

impl Input {
    fn new(architecture: Architecture) -> Self {
        Self(Object::new(BinaryFormat::Elf, architecture, Endianness::Little))
    }

    fn section(&mut self, name: &str, kind: SectionKind, bytes: &[u8], alignment: u64) -> SectionId {
        let section = self.0.add_section(Vec::new(), name.into(), kind);
        self.0.append_section_data(section, bytes, alignment);
        section
    }

    /// Defines a global symbol at the start of a new section.
    fn define(&mut self, name: &str, kind: SectionKind, bytes: &[u8], alignment: u64) -> SectionId {
        let section = self.section(&format!(".part.{name}"), kind, bytes, alignment);
        let symbol = self.symbol(name);
        self.0.set_symbol_data(symbol, section, 0, bytes.len() as u64);
        section
    }

    fn symbol(&mut self, name: &str) -> SymbolId {
        self.0.symbol_id(name.as_bytes()).unwrap_or_else(|| {
            let (kind, scope, section) = (SymbolKind::Data, SymbolScope::Linkage, SymbolSection::Undefined);
            let flags = SymbolFlags::None;
            self.0.add_symbol(Symbol { name: name.into(), value: 0, size: 0, kind, scope, weak: false, section, flags })
        })
    }

    fn relocate(&mut self, section: SectionId, offset: u64, r_type: u32, symbol: SymbolId, addend: i64) {
        self.0
            .add_relocation(section, Relocation { offset, symbol, addend, flags: RelocationFlags::Elf { r_type } })
            .unwrap();
    }

    fn refer(&mut self, section: SectionId, offset: u64, r_type: u32, name: &str, addend: i64) {
        let symbol = self.symbol(name);
        self.relocate(section, offset, r_type, symbol, addend);
    }
}

fn link(program: &Input, runtime: &[&Input]) -> Result<Vec<u8>, Error> {
    let runtime: Vec<_> = runtime.iter().map(|input| input.0.write().unwrap()).collect();
    xppc_link::link(&program.0.write().unwrap(), &runtime.iter().map(Vec::as_slice).collect::<Vec<_>>(), true)
}

/// What an executable has at an address.
fn memory<const SIZE: usize>(executable: &[u8], address: u64) -> [u8; SIZE] {
    let file = File::parse(executable).unwrap();
    let bytes = file.sections().find_map(|section| section.data_range(address, SIZE as u64).unwrap());
    bytes.unwrap().try_into().unwrap()
}

fn entry(executable: &[u8]) -> u64 {
    File::parse(executable).unwrap().entry()
}
