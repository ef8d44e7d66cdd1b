//! Puts the compiled functions and the program's data in an ELF object.

use cranelift_module::{
    DataDescription, DataId, FuncId, Linkage, Module, ModuleError, ModuleReloc, ModuleRelocTarget,
    default_libcall_names,
};
use cranelift_object::{ObjectBuilder, ObjectModule};
use rustc_hash::FxHashMap;

use super::frame::offset;
use super::machine::{Compiled, Machine};
use super::symbol::{Area, Symbol};
use super::{Generator, debug};
use crate::Failure;

/// Typed code starts on a cache line, so that its speed does not depend on what precedes it.
const TYPED_ALIGNMENT: u64 = 64;

/// The most values that a routine takes.
const MOST_ARGUMENTS: usize = 3;

impl From<ModuleError> for Failure {
    fn from(error: ModuleError) -> Self {
        Self(error.to_string())
    }
}

struct Writer<'a> {
    module: ObjectModule,
    generator: &'a Generator<'a>,
    functions: FxHashMap<Symbol, FuncId>,
    areas: FxHashMap<Area, DataId>,
}

pub fn write(
    machine: &Machine,
    generator: &Generator,
    functions: &[Compiled],
    debug_info: bool,
) -> Result<Vec<u8>, Failure> {
    let builder = ObjectBuilder::new(machine.optimising.clone(), "program", default_libcall_names())?;
    let module = ObjectModule::new(builder);
    let mut writer = Writer { module, generator, functions: FxHashMap::default(), areas: FxHashMap::default() };
    writer.define_data()?;
    let ids = functions.iter().map(|function| writer.define(function)).collect::<Result<Vec<_>, _>>()?;
    let mut product = writer.module.finish();
    if debug_info {
        debug::write(&mut product, &*machine.optimising, generator, functions, &ids)?;
    }
    product.emit().map_err(|error| Failure(error.to_string()))
}

impl Writer<'_> {
    fn area(&mut self, area: Area) -> Result<DataId, Failure> {
        if let Some(&known) = self.areas.get(&area) {
            return Ok(known);
        }
        let linkage = match area {
            Area::StackLimit | Area::Heap => Linkage::Import,
            Area::Sites => Linkage::Export,
            _ => Linkage::Local,
        };
        let id = self.module.declare_data(area.name(), linkage, area != Area::Sites, false)?;
        self.areas.insert(area, id);
        Ok(id)
    }

    fn function(&mut self, symbol: Symbol) -> Result<FuncId, Failure> {
        if let Some(&known) = self.functions.get(&symbol) {
            return Ok(known);
        }
        let linkage = match symbol {
            Symbol::Main | Symbol::CallSection => Linkage::Export,
            Symbol::Runtime(_) => Linkage::Import,
            _ => Linkage::Local,
        };
        let id = self.module.declare_function(&self.generator.name(symbol), linkage, &symbol.signature(&[]))?;
        self.functions.insert(symbol, id);
        Ok(id)
    }

    fn define_data(&mut self) -> Result<(), Failure> {
        let Generator { data, frames, analysed, .. } = self.generator;
        let widest = analysed.module.functions.values().map(|function| function.width).max();
        let largest_frame = frames.values().map(|(frame, _)| frame.size).max();
        for area in [Area::Constants, Area::Sites, Area::Globals, Area::Transfer, Area::Results, Area::Rare] {
            let mut description = DataDescription::new();
            description.set_align(16);
            let mut zeroed = |values: usize| description.define_zeroinit(offset(values.max(1)) as usize);
            match area {
                Area::Globals => zeroed(analysed.module.globals.len()),
                Area::Transfer => zeroed(largest_frame.unwrap_or(0)),
                Area::Results => zeroed(widest.unwrap_or(0)),
                Area::Rare => zeroed(MOST_ARGUMENTS),
                Area::Sites => description.define(data.sites.clone().into()),
                _ => {
                    description.define(data.constants.clone().into());
                    let mut targets = FxHashMap::default();
                    for target in [Area::Constants, Area::Globals] {
                        let id = self.area(target)?;
                        targets.insert(target, self.module.declare_data_in_data(id, &mut description));
                    }
                    for &(place, target, addend) in &data.addresses {
                        description.write_data_addr(place as u32, targets[&target], addend.into());
                    }
                }
            }
            let id = self.area(area)?;
            self.module.define_data(id, &description)?;
        }
        Ok(())
    }

    fn define(&mut self, function: &Compiled) -> Result<FuncId, Failure> {
        let mut relocs = Vec::new();
        for reference in &function.references {
            let name: ModuleRelocTarget = match reference.symbol {
                Symbol::Data(area) => self.area(area)?.into(),
                symbol => self.function(symbol)?.into(),
            };
            relocs.push(ModuleReloc { offset: reference.offset, kind: reference.kind, name, addend: reference.addend });
        }
        let alignment =
            if matches!(function.symbol, Symbol::Typed(..) | Symbol::Loop(..)) { TYPED_ALIGNMENT } else { 16 };
        let id = self.function(function.symbol)?;
        self.module.define_function_bytes(id, alignment, &function.code, &relocs)?;
        Ok(id)
    }
}
