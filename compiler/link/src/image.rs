//! The program as it will lie in memory, with every reference filled in. A container puts this in a file.

use crate::atom::{self, Atom, Class, Place};
use crate::error::Error;
use crate::input::Machine;
use crate::layout::{self, Layout};
use crate::relocation::Site;

pub struct Image<'a> {
    pub machine: Machine,
    pub entry: u64,
    /// In order of class, and so of address.
    pub sections: Vec<Section<'a>>,
    /// The local ones come first.
    pub symbols: Vec<Symbol<'a>>,
}

pub struct Section<'a> {
    pub class: Class<'a>,
    pub address: u64,
    pub size: u64,
    pub alignment: u64,
    /// Empty for [`Class::Zeros`].
    pub bytes: Vec<u8>,
}

pub struct Symbol<'a> {
    pub name: &'a [u8],
    /// A position in [`Image::sections`].
    pub section: usize,
    pub address: u64,
    pub size: u64,
    pub is_global: bool,
}

impl<'a> Image<'a> {
    pub fn new(
        machine: Machine,
        atoms: &[Atom<'a>],
        layout: &Layout<'a>,
        entry: Place,
        symbols: &[atom::Symbol<'a>],
    ) -> Result<Self, Error> {
        let sections = layout.sections.iter().map(|section| fill(section, machine, atoms, layout));
        let sections = sections.collect::<Result<Vec<_>, _>>()?;
        let locate = |&atom::Symbol { name, place, size, is_global }: &atom::Symbol<'a>| {
            let section = sections.partition_point(|section| section.class < atoms[place.atom].class);
            Symbol { name, section, address: layout.address(place) as u64, size, is_global }
        };
        let mut symbols: Vec<_> = symbols.iter().map(locate).collect();
        symbols.sort_by_key(|symbol| symbol.is_global);
        Ok(Self { machine, entry: layout.address(entry) as u64, sections, symbols })
    }
}

fn fill<'a>(
    section: &layout::Section<'a>,
    machine: Machine,
    atoms: &[Atom],
    layout: &Layout,
) -> Result<Section<'a>, Error> {
    let &layout::Section { class, address, size, alignment, .. } = section;
    if class == Class::Zeros {
        return Ok(Section { class, address, size, alignment, bytes: Vec::new() });
    }
    // A jump into the padding between functions traps: it is `int3`, or on aarch64 `udf`.
    let padding = if class == Class::Code && machine == Machine::X86_64 { 0xcc } else { 0 };
    let mut bytes = vec![padding; size as usize];
    for &id in &section.atoms {
        let (atom, start) = (&atoms[id], layout.addresses[id]);
        let bytes = &mut bytes[(start - address) as usize..][..atom.bytes.len()];
        bytes.copy_from_slice(&atom.bytes);
        let mut site = Site { section: atom.name, bytes, address: start };
        atom.fixups.iter().try_for_each(|fixup| site.apply(fixup.offset, fixup.kind, layout.address(fixup.target)))?;
    }
    Ok(Section { class, address, size, alignment, bytes })
}
