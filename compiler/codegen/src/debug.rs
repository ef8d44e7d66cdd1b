//! DWARF: line tables, the sections that were inlined at each address, and call frames.

use std::collections::BTreeMap;

use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_module::FuncId;
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::{Relocation, SymbolId};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gimli::write::{
    self, Address, AttributeValue, DwarfUnit, EndianVec, FileId, FrameTable, LineProgram, LineString, Range, RangeList,
    RelocateWriter, RelocationTarget, Sections, UnitEntryId,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian, constants as dw};

use super::Generator;
use super::machine::Compiled;
use super::symbol::Symbol;
use crate::Failure;
use xppc_front::SectionId;
use xppc_middle::ir::Site;

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };

#[derive(Clone)]
struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<write::Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: write::Relocation) {
        self.relocations.push(relocation);
    }
}

/// The code of one call of a section, with the calls that were inlined into it.
#[derive(Default)]
struct Scope {
    ranges: Vec<(u32, u32)>,
    /// By the section called, and the file and line of the call.
    inlined: BTreeMap<(SectionId, usize, u32), Scope>,
}

struct Describer<'a> {
    generator: &'a Generator<'a>,
    dwarf: DwarfUnit,
    files: Vec<FileId>,
    /// The entry that names each inlined section.
    origins: BTreeMap<SectionId, UnitEntryId>,
}

pub fn write(
    product: &mut ObjectProduct,
    isa: &dyn TargetIsa,
    generator: &Generator,
    functions: &[Compiled],
    ids: &[FuncId],
) -> Result<(), Failure> {
    let mut describer = Describer::new(generator);
    let mut frames = FrameTable::default();
    let common = isa.create_systemv_cie().map(|common| frames.add_cie(common));
    let mut ranges = Vec::new();
    for (symbol, function) in functions.iter().enumerate() {
        let begin = Address::Symbol { symbol, addend: 0 };
        if let (Some(common), Some(UnwindInfo::SystemV(unwinding))) = (common, &function.unwinding) {
            frames.add_fde(common, unwinding.to_fde(begin));
        }
        if let Symbol::Generic(id) | Symbol::Typed(id, _) | Symbol::Loop(id, ..) = function.symbol {
            ranges.push(Range::StartLength { begin, length: function.code.len() as u64 });
            describer.function(symbol, function, generator.analysed.module.functions[id].site);
        }
    }
    let unit = &mut describer.dwarf.unit;
    let (root, ranges) = (unit.root(), unit.ranges.add(RangeList(ranges)));
    unit.get_mut(root).set(dw::DW_AT_ranges, AttributeValue::RangeListRef(ranges));

    let failure = |error: write::Error| Failure(format!("cannot write debug information: {error}"));
    let mut sections = Sections::new(Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
    describer.dwarf.write(&mut sections).map_err(failure)?;
    frames.write_debug_frame(&mut sections.debug_frame).map_err(failure)?;
    let symbols: Vec<_> = ids.iter().map(|&id| product.function_symbol(id)).collect();
    add_sections(product, &sections, &symbols)
}

fn add_sections(
    product: &mut ObjectProduct,
    sections: &Sections<Section>,
    symbols: &[SymbolId],
) -> Result<(), Failure> {
    let object = &mut product.object;
    let mut added = BTreeMap::new();
    sections.for_each(|id, section| {
        if !section.bytes.slice().is_empty() {
            let place = object.add_section(Vec::new(), id.name().into(), SectionKind::Debug);
            object.set_section_data(place, section.bytes.slice().to_vec(), 1);
            added.insert(id, place);
        }
        Ok::<_, Failure>(())
    })?;
    sections.for_each(|id, section| {
        for relocation in &section.relocations {
            let symbol = match relocation.target {
                RelocationTarget::Symbol(position) => symbols[position],
                RelocationTarget::Section(target) => object.section_symbol(added[&target]),
            };
            let (kind, encoding) = (RelocationKind::Absolute, RelocationEncoding::Generic);
            let flags = RelocationFlags::Generic { kind, encoding, size: 8 * relocation.size };
            let relocation = Relocation { offset: relocation.offset as u64, symbol, addend: relocation.addend, flags };
            object.add_relocation(added[&id], relocation).map_err(|error| Failure(error.to_string()))?;
        }
        Ok(())
    })
}

fn text(text: &str) -> Vec<u8> {
    text.bytes().filter(|&byte| byte != 0).collect()
}

impl<'a> Describer<'a> {
    fn new(generator: &'a Generator<'a>) -> Self {
        let mut dwarf = DwarfUnit::new(ENCODING);
        let files = &generator.program.files;
        let string = |name: &str| LineString::String(text(name));
        let mut lines =
            LineProgram::new(ENCODING, LineEncoding::default(), string("."), None, string(&files[0].name), None);
        let ids =
            files.iter().map(|file| lines.add_file(string(&file.name), lines.default_directory(), None)).collect();
        dwarf.unit.line_program = lines;
        let root = dwarf.unit.root();
        let root = dwarf.unit.get_mut(root);
        root.set(dw::DW_AT_producer, AttributeValue::String(text(concat!("xppc ", env!("CARGO_PKG_VERSION")))));
        root.set(dw::DW_AT_name, AttributeValue::String(text(&files[0].name)));
        root.set(dw::DW_AT_comp_dir, AttributeValue::String(text(".")));
        root.set(dw::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0)));
        Self { generator, dwarf, files: ids, origins: BTreeMap::new() }
    }

    /// A new entry for a function that has the name of a section, or of the file for a top level.
    fn subprogram(&mut self, section: SectionId) -> UnitEntryId {
        let program = self.generator.program;
        let name =
            if section.index.is_some() { &program.section(section).name } else { &program.files[section.file].name };
        let entry = self.dwarf.unit.add(self.dwarf.unit.root(), dw::DW_TAG_subprogram);
        self.dwarf.unit.get_mut(entry).set(dw::DW_AT_name, AttributeValue::String(text(name)));
        entry
    }

    /// The section and line of a site, and then those of each call that it was inlined through.
    fn stack(&self, site: Site) -> Vec<(SectionId, u32)> {
        let sites = &self.generator.analysed.module.sites;
        let chain = std::iter::successors(Some(sites[site]), |data| data.caller.map(|caller| sites[caller]));
        let shown = chain.filter(|data| data.span.start != data.span.end);
        shown.map(|data| (data.section, self.generator.lines.find(data.section.file, data.span.start).0)).collect()
    }

    fn function(&mut self, symbol: usize, function: &Compiled, header: Site) {
        let own = self.generator.analysed.module.sites[header].section;
        let stacks: Vec<_> =
            function.sites.iter().map(|&(_, _, site)| self.stack(Site::from_u32(site.bits()))).collect();
        let mut scope = Scope::default();
        let lines = &mut self.dwarf.unit.line_program;
        lines.begin_sequence(Some(Address::Symbol { symbol, addend: 0 }));
        let mut previous = None;
        for (&(start, end, _), stack) in function.sites.iter().zip(&stacks) {
            let (Some(&(section, line)), Some(&(outermost, _))) = (stack.first(), stack.last()) else { continue };
            if previous != Some(stack) {
                let row = lines.row();
                row.address_offset = if previous.is_some() { start.into() } else { 0 };
                (row.file, row.line) = (self.files[section.file], line.into());
                lines.generate_row();
                previous = Some(stack);
            }
            // The program's start has no line of its own from which it calls `main`.
            let start_up = (outermost != own).then_some((outermost, own.file, 0));
            let calls = stack.windows(2).rev().map(|pair| (pair[0].0, pair[1].0.file, pair[1].1));
            let mut inner = &mut scope;
            for call in start_up.into_iter().chain(calls) {
                inner = inner.inlined.entry(call).or_default();
                match inner.ranges.last_mut() {
                    Some(last) if last.1 == start => last.1 = end,
                    _ => inner.ranges.push((start, end)),
                }
            }
        }
        lines.end_sequence(function.code.len() as u64);

        let entry = self.subprogram(own);
        let described = self.dwarf.unit.get_mut(entry);
        described.set(dw::DW_AT_low_pc, AttributeValue::Address(Address::Symbol { symbol, addend: 0 }));
        described.set(dw::DW_AT_high_pc, AttributeValue::Udata(function.code.len() as u64));
        self.inlined(symbol, entry, &scope);
    }

    fn inlined(&mut self, symbol: usize, parent: UnitEntryId, scope: &Scope) {
        for (&(section, file, line), inner) in &scope.inlined {
            if !self.origins.contains_key(&section) {
                let origin = self.subprogram(section);
                self.dwarf.unit.get_mut(origin).set(dw::DW_AT_inline, AttributeValue::Inline(dw::DW_INL_inlined));
                self.origins.insert(section, origin);
            }
            let range = |&(start, end): &(u32, u32)| Range::StartLength {
                begin: Address::Symbol { symbol, addend: start.into() },
                length: (end - start).into(),
            };
            let unit = &mut self.dwarf.unit;
            let ranges =
                unit.ranges.add(RangeList(inner.ranges.iter().filter(|(start, end)| start < end).map(range).collect()));
            let entry = unit.add(parent, dw::DW_TAG_inlined_subroutine);
            let described = unit.get_mut(entry);
            described.set(dw::DW_AT_abstract_origin, AttributeValue::UnitRef(self.origins[&section]));
            described.set(dw::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
            described.set(dw::DW_AT_call_file, AttributeValue::FileIndex(Some(self.files[file])));
            described.set(dw::DW_AT_call_line, AttributeValue::Udata(line.into()));
            self.inlined(symbol, entry, inner);
        }
    }
}
