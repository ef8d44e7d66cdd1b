//! Makes an atom of all that the entry point can reach, by following relocations.
//!
//! A section that is marked as mergeable holds many constants or strings. Each of those is an atom of its
//! own, so the unused ones are dropped, and equal ones are kept once whichever object they come from.

use object::elf;
use object::read::elf::{SectionHeader, Sym};
use rustc_hash::FxHashMap;

use crate::atom::{Atom, AtomId, Class, Fixup, Place, Symbol};
use crate::error::{Error, shown};
use crate::input::{Definition, ENDIAN, Inputs, Machine, Rela, Section, SectionId};
use crate::relocation::{self, FieldKind};
use crate::unwind;

pub struct Reach<'i, 'a> {
    inputs: &'i Inputs<'a>,
    pub atoms: Vec<Atom<'a>>,
    sections: FxHashMap<SectionId, AtomId>,
    constants: FxHashMap<&'a [u8], AtomId>,
    /// The global offset table: the word that holds each address which code loads instead of computing.
    slots: FxHashMap<Place, AtomId>,
    /// The atoms whose relocations are yet to be followed, with their objects.
    pending: Vec<(AtomId, usize, &'a [Rela])>,
}

fn class_of<'a>(section: &Section<'a>) -> Result<Class<'a>, Error> {
    let has = |flag: u32| section.header.sh_flags(ENDIAN) & u64::from(flag) != 0;
    let is_plain = !has(elf::SHF_TLS | elf::SHF_COMPRESSED);
    match (section.header.sh_type(ENDIAN), has(elf::SHF_ALLOC), has(elf::SHF_WRITE), has(elf::SHF_EXECINSTR)) {
        (elf::SHT_PROGBITS, true, false, false) if is_plain => Ok(Class::Constants),
        (elf::SHT_PROGBITS, true, false, true) if is_plain => Ok(Class::Code),
        (elf::SHT_PROGBITS, true, true, false) if is_plain => Ok(Class::Data),
        (elf::SHT_NOBITS, true, true, false) if is_plain => Ok(Class::Zeros),
        (elf::SHT_PROGBITS, false, false, false) if is_plain => Ok(Class::Debug(section.name)),
        _ => Err(Error::UnsupportedSection { section: shown(section.name) }),
    }
}

/// The bounds of the constant or string at an offset, if the section can be taken apart into such.
fn piece_at(section: &Section, offset: usize) -> Option<(usize, usize)> {
    let (flags, size) = (section.header.sh_flags(ENDIAN), section.header.sh_entsize(ENDIAN) as usize);
    if flags & u64::from(elf::SHF_MERGE) == 0 || size == 0 || !section.relocations.is_empty() {
        return None;
    }
    let (before, after) = section.bytes.split_at_checked(offset)?;
    let (start, end) = match (flags & u64::from(elf::SHF_STRINGS) != 0, size) {
        (false, _) => (offset - offset % size, (offset - offset % size).checked_add(size)?),
        (true, 1) => {
            let start = before.iter().rposition(|&byte| byte == 0).map_or(0, |last| last + 1);
            (start, offset + after.iter().position(|&byte| byte == 0)? + 1)
        }
        (true, _) => return None,
    };
    (end <= section.bytes.len()).then_some((start, end))
}

impl<'i, 'a> Reach<'i, 'a> {
    pub fn new(inputs: &'i Inputs<'a>) -> Self {
        let (sections, constants, slots) = Default::default();
        Self { inputs, atoms: Vec::new(), sections, constants, slots, pending: Vec::new() }
    }

    /// Keeps a global symbol, and all that it reaches.
    pub fn global(&mut self, name: &str) -> Result<Place, Error> {
        let place = self.place(self.inputs.global(name.as_bytes())?, 0)?;
        self.follow()?;
        Ok(place)
    }

    /// Keeps the program's DWARF and the call frames of the code that is kept, and gives the symbols of all that
    /// is. The runtime's DWARF is left out, since it covers only parts of Rust's own libraries.
    pub fn debug_info(&mut self) -> Result<Vec<Symbol<'a>>, Error> {
        let inputs = self.inputs;
        for index in inputs.objects[0].sections_starting(b".debug_") {
            self.locate(SectionId { object: 0, index }, 0)?;
        }
        self.follow()?;
        let mut symbols = Vec::new();
        for (number, object) in inputs.objects.iter().enumerate() {
            for index in object.sections_starting(b".eh_frame") {
                let kept = |definition: Definition| self.kept(definition);
                let frames = unwind::frames(inputs, SectionId { object: number, index }, kept)?;
                self.atoms.extend(frames);
            }
            for (index, symbol) in object.symbols.enumerate() {
                let name = object.name_of(symbol)?;
                let is_shown = matches!(symbol.st_type(), elf::STT_FUNC | elf::STT_OBJECT) && !name.starts_with(b".L");
                if let Some(section) = object.symbols.symbol_section(ENDIAN, symbol, index)?.filter(|_| is_shown) {
                    let place =
                        self.kept(Definition { section: SectionId { object: number, index: section.0 }, symbol });
                    let (size, is_global) = (symbol.st_size(ENDIAN), symbol.st_bind() == elf::STB_GLOBAL);
                    symbols.extend(place.map(|place| Symbol { name, place, size, is_global }));
                }
            }
        }
        Ok(symbols)
    }

    /// Where a symbol is, if its section is kept whole.
    fn kept(&self, Definition { section, symbol }: Definition) -> Option<Place> {
        Some(Place { atom: *self.sections.get(&section)?, offset: symbol.st_value(ENDIAN) as i64 })
    }

    fn follow(&mut self) -> Result<(), Error> {
        while let Some((atom, object, relocations)) = self.pending.pop() {
            let fixups = relocations.iter().map(|relocation| self.fixup(atom, object, relocation));
            self.atoms[atom].fixups = fixups.collect::<Result<_, _>>()?;
        }
        Ok(())
    }

    fn fixup(&mut self, atom: AtomId, object: usize, relocation: &Rela) -> Result<Fixup, Error> {
        let (offset, addend) = (relocation.r_offset.get(ENDIAN), relocation.r_addend.get(ENDIAN));
        let (kind, is_indirect) = relocation::read(self.inputs.machine, relocation, self.atoms[atom].name)?;
        let definition = self.inputs.target(object, relocation)?;
        let target = match (is_indirect, self.inputs.machine) {
            (false, _) => self.place(definition, addend)?,
            // The two conventions differ in whether the addend goes into the slot.
            (true, Machine::X86_64) => self.slot(definition, 0)?.plus(addend),
            (true, Machine::Aarch64) => self.slot(definition, addend)?,
        };
        Ok(Fixup { offset, kind, target })
    }

    fn slot(&mut self, definition: Definition, addend: i64) -> Result<Place, Error> {
        let target = self.place(definition, addend)?;
        let atom = *self.slots.entry(target).or_insert_with(|| {
            let address = Fixup { offset: 0, kind: FieldKind::Absolute64, target };
            self.atoms.push(Atom::new(Class::Constants, ".got", vec![0; 8], 8, vec![address]));
            self.atoms.len() - 1
        });
        Ok(Place { atom, offset: 0 })
    }

    /// An assembler names a constant by its section and an addend only if their sum lies in that constant.
    /// Otherwise, as for `symbol - 4` in x86-64's code, it keeps a symbol, and that alone picks the constant.
    fn place(&mut self, Definition { section, symbol }: Definition, addend: i64) -> Result<Place, Error> {
        let value = symbol.st_value(ENDIAN) as i64;
        if symbol.st_type() == elf::STT_SECTION {
            self.locate(section, value.wrapping_add(addend))
        } else {
            Ok(self.locate(section, value)?.plus(addend))
        }
    }

    /// Keeps what is at an offset in a section.
    fn locate(&mut self, id: SectionId, offset: i64) -> Result<Place, Error> {
        if let Some(&atom) = self.sections.get(&id) {
            return Ok(Place { atom, offset });
        }
        let section = self.inputs.section(id)?;
        let (class, alignment) = (class_of(&section)?, section.header.sh_addralign(ENDIAN).max(1));
        let size = section.header.sh_size(ENDIAN);
        if !alignment.is_power_of_two() || alignment > 1 << 16 || size > u32::MAX.into() {
            return Err(Error::malformed("a section's size or alignment is impossible"));
        }
        let (name, origin, next) = (section.name, Some(id), self.atoms.len());
        let whole = Atom { class, name, origin, bytes: section.bytes.into(), size, alignment, fixups: Vec::new() };
        let Some((start, end)) = piece_at(&section, offset as usize).filter(|_| class == Class::Constants) else {
            self.atoms.push(whole);
            self.sections.insert(id, next);
            self.pending.push((next, id.object, section.relocations));
            return Ok(Place { atom: next, offset });
        };
        let bytes = &section.bytes[start..end];
        let atom = *self.constants.entry(bytes).or_insert(next);
        if atom == next {
            self.atoms.push(Atom { bytes: bytes.into(), size: bytes.len() as u64, ..whole });
        }
        self.atoms[atom].alignment = self.atoms[atom].alignment.max(alignment);
        Ok(Place { atom, offset: offset - start as i64 })
    }
}
