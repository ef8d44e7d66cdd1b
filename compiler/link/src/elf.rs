//! The container for Linux: a static ELF executable at a fixed address.
//!
//! It has three segments: the headers and constants, the code, and the data. None is both writable and
//! executable. The file has no padding between them: each starts a page further on in memory instead, which keeps
//! addresses and offsets equal within a page, as the kernel needs to map them.

use object::Endianness;
use object::elf;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};

use crate::atom::{Access, Class};
use crate::error::Error;
use crate::image::{Image, Section};
use crate::input::Machine;
use crate::layout::Geometry;

/// The address of the file's first byte.
const BASE: u64 = 0x40_0000;
/// Room for the file's header, and those of the three segments and the stack.
const HEADERS: u64 = 64 + 4 * 56;

pub fn geometry(machine: Machine) -> Geometry {
    let page = match machine {
        Machine::X86_64 => 4 << 10,
        // Linux there has pages of 4, 16 or 64 KB.
        Machine::Aarch64 => 64 << 10,
    };
    Geometry { start: BASE + HEADERS, page, next_segment: |end, page| end + page }
}

/// A class's section: its name, type and flags.
fn describe(class: Class<'_>) -> (&[u8], u32, u32) {
    match class {
        Class::Constants => (b".rodata", elf::SHT_PROGBITS, elf::SHF_ALLOC),
        Class::Unwind => (b".eh_frame", elf::SHT_PROGBITS, elf::SHF_ALLOC),
        Class::Code => (b".text", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
        Class::Data => (b".data", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
        Class::Zeros => (b".bss", elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
        Class::Debug(name) => (name, elf::SHT_PROGBITS, 0),
    }
}

/// Chooses each section's offset in the file, and gathers those that are loaded into segments.
fn arrange(sections: &[Section], page: u64) -> (Vec<u64>, Vec<ProgramHeader>) {
    let load = |access, p_offset, p_vaddr, size| {
        let p_flags = match access {
            Access::Read => elf::PF_R,
            Access::Execute => elf::PF_R | elf::PF_X,
            Access::Write => elf::PF_R | elf::PF_W,
        };
        let (p_type, p_paddr) = (elf::PT_LOAD, p_vaddr);
        ProgramHeader { p_type, p_flags, p_offset, p_vaddr, p_paddr, p_filesz: size, p_memsz: size, p_align: page }
    };
    let (mut offsets, mut segments, mut end) = (Vec::new(), Vec::new(), HEADERS);
    let (mut segment, mut access) = (load(Access::Read, 0, BASE, HEADERS), Access::Read);
    for section in sections {
        let mut offset = end.next_multiple_of(section.alignment);
        if let Some(own) = section.class.access() {
            if own != access {
                let start = end + section.address.wrapping_sub(end) % page;
                segments.push(std::mem::replace(&mut segment, load(own, start, section.address, 0)));
                access = own;
            }
            let within = section.address - segment.p_vaddr;
            (offset, segment.p_memsz) = (segment.p_offset + within, within + section.size);
            if section.class != Class::Zeros {
                segment.p_filesz = segment.p_memsz;
            }
        }
        offsets.push(offset);
        if section.class != Class::Zeros {
            end = offset + section.size;
        }
    }
    // Without this the kernel would make the stack executable.
    let stack = ProgramHeader { p_type: elf::PT_GNU_STACK, p_align: 16, ..load(Access::Write, 0, 0, 0) };
    segments.extend([segment, stack]);
    (offsets, segments)
}

pub fn write(image: &Image) -> Result<Vec<u8>, Error> {
    let (offsets, segments) = arrange(&image.sections, geometry(image.machine).page);
    let stored = || image.sections.iter().zip(&offsets).filter(|(section, _)| section.class != Class::Zeros);
    let mut file = Vec::new();
    let mut writer = Writer::new(Endianness::Little, true, &mut file);

    // The writer is told the size of everything first, and then given it in the same order.
    writer.reserve_file_header();
    writer.reserve_program_headers(segments.len() as u32);
    stored().for_each(|(section, offset)| writer.reserve_until((offset + section.size) as usize));
    let name = |section: &_| (writer.reserve_section_index(), writer.add_section_name(describe(*section).0));
    let headers: Vec<_> = image.sections.iter().map(|section| &section.class).map(name).collect();
    let mut symbols = Vec::new();
    for symbol in &image.symbols {
        let section = Some(headers[symbol.section].0);
        writer.reserve_symbol_index(section);
        let kind = if image.sections[symbol.section].class == Class::Code { elf::STT_FUNC } else { elf::STT_OBJECT };
        let st_info = if symbol.is_global { elf::STB_GLOBAL } else { elf::STB_LOCAL } << 4 | kind;
        let name = Some(symbol.name).filter(|name| !name.is_empty()).map(|name| writer.add_string(name));
        symbols.push(Sym {
            name,
            section,
            st_info,
            st_other: 0,
            st_shndx: 0,
            st_value: symbol.address,
            st_size: symbol.size,
        });
    }
    if !symbols.is_empty() {
        writer.reserve_symtab_section_index();
        writer.reserve_strtab_section_index();
    }
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab();
    writer.reserve_shstrtab();
    writer.reserve_section_headers();

    let e_machine = if image.machine == Machine::X86_64 { elf::EM_X86_64 } else { elf::EM_AARCH64 };
    let header =
        FileHeader { os_abi: 0, abi_version: 0, e_type: elf::ET_EXEC, e_machine, e_entry: image.entry, e_flags: 0 };
    writer.write_file_header(&header).map_err(|error| Error::Malformed(error.to_string()))?;
    writer.write_align_program_headers();
    segments.iter().for_each(|segment| writer.write_program_header(segment));
    for (section, &offset) in stored() {
        writer.pad_until(offset as usize);
        writer.write(&section.bytes);
    }
    writer.write_null_symbol();
    symbols.iter().for_each(|symbol| writer.write_symbol(symbol));
    writer.write_strtab();
    writer.write_shstrtab();

    writer.write_null_section_header();
    for ((section, &sh_offset), &(_, name)) in image.sections.iter().zip(&offsets).zip(&headers) {
        let (_, sh_type, flags) = describe(section.class);
        writer.write_section_header(&SectionHeader {
            name: Some(name),
            sh_type,
            sh_flags: flags.into(),
            sh_addr: section.address,
            sh_offset,
            sh_size: section.size,
            sh_link: 0,
            sh_info: 0,
            sh_addralign: section.alignment,
            sh_entsize: 0,
        });
    }
    writer.write_symtab_section_header(1 + image.symbols.iter().filter(|symbol| !symbol.is_global).count() as u32);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(file)
}
