//! The objects to link, and which of them defines each global symbol. Nothing is copied, and a section is
//! looked at only when it is asked for.

use object::elf::{self, FileHeader64, Rela64, SectionHeader64, Sym64};
use object::read::elf::{FileHeader, RelocationSections, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{LittleEndian, SectionIndex, SymbolIndex};
use rustc_hash::FxHashMap;

use crate::error::{Error, shown};

pub const ENDIAN: LittleEndian = LittleEndian;

type Elf = FileHeader64<LittleEndian>;
pub type ElfSymbol = Sym64<LittleEndian>;
pub type Rela = Rela64<LittleEndian>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Machine {
    X86_64,
    Aarch64,
}

pub struct Object<'a> {
    bytes: &'a [u8],
    machine: Machine,
    sections: SectionTable<'a, Elf>,
    relocations: RelocationSections,
    pub symbols: SymbolTable<'a, Elf>,
}

/// A section of one of the objects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SectionId {
    pub object: usize,
    pub index: usize,
}

pub struct Section<'a> {
    pub name: &'a [u8],
    pub header: &'a SectionHeader64<LittleEndian>,
    pub bytes: &'a [u8],
    pub relocations: &'a [Rela],
}

/// Where a symbol is.
#[derive(Clone, Copy)]
pub struct Definition<'a> {
    pub section: SectionId,
    pub symbol: &'a ElfSymbol,
}

impl<'a> Object<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        let header = Elf::parse(bytes)?;
        header.endian()?;
        let machine = match (header.e_type(ENDIAN), header.e_machine(ENDIAN)) {
            (elf::ET_REL, elf::EM_X86_64) => Machine::X86_64,
            (elf::ET_REL, elf::EM_AARCH64) => Machine::Aarch64,
            _ => return Err(Error::malformed("it is not relocatable code for x86-64 or aarch64")),
        };
        let sections = header.sections(ENDIAN, bytes)?;
        let symbols = sections.symbols(ENDIAN, bytes, elf::SHT_SYMTAB)?;
        let relocations = sections.relocation_sections(ENDIAN, symbols.section())?;
        Ok(Self { bytes, machine, sections, relocations, symbols })
    }

    pub fn name_of(&self, symbol: &ElfSymbol) -> Result<&'a [u8], Error> {
        Ok(self.symbols.symbol_name(ENDIAN, symbol)?)
    }

    /// The global and weak symbols, which follow all the local ones.
    pub fn globals(&self) -> impl Iterator<Item = (SymbolIndex, &'a ElfSymbol)> + use<'a> {
        let all = self.symbols.symbols();
        let first = all.partition_point(Sym::is_local);
        (first..).map(SymbolIndex).zip(&all[first..])
    }

    /// The indexes of the sections whose names start so.
    pub fn sections_starting(&self, start: &[u8]) -> impl Iterator<Item = usize> {
        let is_named = |header| self.sections.section_name(ENDIAN, header).is_ok_and(|name| name.starts_with(start));
        self.sections.enumerate().filter(move |(_, header)| is_named(header)).map(|(index, _)| index.0)
    }
}

pub struct Inputs<'a> {
    pub machine: Machine,
    /// The program's comes first.
    pub objects: Vec<Object<'a>>,
    globals: FxHashMap<&'a [u8], Definition<'a>>,
}

impl<'a> Inputs<'a> {
    pub fn read(files: impl Iterator<Item = &'a [u8]>) -> Result<Self, Error> {
        let objects = files.map(Object::read).collect::<Result<Vec<_>, _>>()?;
        let machine = objects[0].machine;
        if objects.iter().any(|object| object.machine != machine) {
            return Err(Error::malformed("it is for another processor than the program"));
        }
        let mut inputs = Self { machine, objects, globals: FxHashMap::default() };
        for object in 0..inputs.objects.len() {
            for (index, symbol) in inputs.objects[object].globals().filter(|(_, symbol)| !symbol.is_undefined(ENDIAN)) {
                let (name, definition) =
                    (inputs.objects[object].name_of(symbol)?, inputs.in_own_object(object, index)?);
                match inputs.globals.get(name).map(|earlier| earlier.symbol.is_weak()) {
                    Some(_) if symbol.is_weak() => {}
                    Some(false) => return Err(Error::DefinedTwice { symbol: shown(name) }),
                    _ => _ = inputs.globals.insert(name, definition),
                }
            }
        }
        Ok(inputs)
    }

    pub fn global(&self, name: &[u8]) -> Result<Definition<'a>, Error> {
        self.globals.get(name).copied().ok_or_else(|| Error::Undefined { symbol: shown(name) })
    }

    /// What a relocation in an object refers to.
    pub fn target(&self, object: usize, relocation: &Rela) -> Result<Definition<'a>, Error> {
        let index = SymbolIndex(relocation.r_sym(ENDIAN, false) as usize);
        let symbol = self.objects[object].symbols.symbol(index)?;
        if symbol.is_local() {
            self.in_own_object(object, index)
        } else {
            self.global(self.objects[object].name_of(symbol)?)
        }
    }

    fn in_own_object(&self, object: usize, index: SymbolIndex) -> Result<Definition<'a>, Error> {
        let symbols = &self.objects[object].symbols;
        let symbol = symbols.symbol(index)?;
        let section = symbols.symbol_section(ENDIAN, symbol, index)?;
        let section = section.ok_or_else(|| Error::malformed("a symbol is absolute or common"))?;
        Ok(Definition { section: SectionId { object, index: section.0 }, symbol })
    }

    pub fn section(&self, id: SectionId) -> Result<Section<'a>, Error> {
        let (Object { bytes, sections, relocations, .. }, index) = (&self.objects[id.object], SectionIndex(id.index));
        let header = sections.section(index)?;
        let relocations = match relocations.get(index) {
            None => &[][..],
            Some(table) => match sections.section(table)?.rela(ENDIAN, *bytes)? {
                Some((entries, _)) if relocations.get(table).is_none() => entries,
                _ => return Err(Error::malformed("a section's relocations are not one table with addends")),
            },
        };
        let name = sections.section_name(ENDIAN, header)?;
        Ok(Section { name, header, bytes: header.data(ENDIAN, *bytes)?, relocations })
    }
}
