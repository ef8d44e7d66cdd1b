//! A Cranelift function under construction, with shorthands for what all generated code does.

use std::ops::{Deref, DerefMut};

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, AliasRegionData, BlockArg, ExtFuncData, ExternalName, FuncRef, GlobalValue, GlobalValueData, InstBuilder,
    InstructionData, MemFlagsData, SourceLoc, StackSlot, StackSlotData, StackSlotKind, TrapCode, UserExternalName,
    UserFuncName,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::layout::{self, tag};

use xppc_middle::ir::Site;

use super::symbol::{Area, Routine, Symbol};

/// A machine value, as opposed to a value of the IR.
pub type Reg = ir::Value;
/// A block of machine code, as opposed to a block of the IR.
pub type Label = ir::Block;

/// A value as its two words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pair {
    pub payload: Reg,
    pub tag: Reg,
}

impl Pair {
    pub fn words(self) -> [Reg; 2] {
        [self.payload, self.tag]
    }

    pub fn of(words: &[Reg]) -> Self {
        Self { payload: words[0], tag: words[1] }
    }
}

/// Kinds of memory that never overlap, so that a store to one leaves what is known of the others.
#[derive(Clone, Copy, Debug)]
pub enum Memory {
    Counts,
    /// The length of a list or a string.
    Lengths,
    /// The other fields of an object.
    Fields,
    Items,
    /// Frames, globals and the program's other data.
    Slots,
    InlineCaches,
    /// The allocator's own words.
    Heap,
    /// No store names this, so its loads are never replaced by the value that was stored.
    Parked,
}

/// A finished function. Its external names are positions in `symbols`.
pub struct Built {
    pub symbol: Symbol,
    pub function: ir::Function,
    pub symbols: Vec<Symbol>,
}

pub struct Emitter<'f> {
    builder: FunctionBuilder<'f>,
    symbols: Vec<Symbol>,
    functions: FxHashMap<Symbol, FuncRef>,
    areas: FxHashMap<Area, GlobalValue>,
    scratch: Option<StackSlot>,
}

/// Builds a function. `body` gets its parameters, which `params` describes for a typed one.
pub fn build(
    symbol: Symbol,
    params: &[ir::Type],
    config: TargetFrontendConfig,
    body: impl FnOnce(&mut Emitter, &[Reg]),
) -> Built {
    let mut function = ir::Function::with_name_signature(UserFuncName::default(), symbol.signature(params));
    let mut context = FunctionBuilderContext::new();
    let builder = FunctionBuilder::new(&mut function, &mut context);
    let mut emitter = Emitter {
        builder,
        symbols: Vec::new(),
        functions: FxHashMap::default(),
        areas: FxHashMap::default(),
        scratch: None,
    };
    let entry = emitter.create_block();
    emitter.append_block_params_for_function_params(entry);
    emitter.switch_to_block(entry);
    let params = emitter.block_params(entry).to_vec();
    body(&mut emitter, &params);
    let Emitter { mut builder, symbols, .. } = emitter;
    builder.seal_all_blocks();
    builder.finalize(config);
    Built { symbol, function, symbols }
}

impl<'f> Deref for Emitter<'f> {
    type Target = FunctionBuilder<'f>;
    fn deref(&self) -> &Self::Target {
        &self.builder
    }
}

impl DerefMut for Emitter<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.builder
    }
}

impl Emitter<'_> {
    fn name(&mut self, symbol: Symbol) -> ExternalName {
        self.symbols.push(symbol);
        let name = UserExternalName::new(0, self.symbols.len() as u32 - 1);
        ExternalName::user(self.func.declare_imported_user_function(name))
    }

    fn function(&mut self, symbol: Symbol, args: &[Reg]) -> FuncRef {
        if let Some(&known) = self.functions.get(&symbol) {
            return known;
        }
        let params: Vec<_> = args.iter().map(|&arg| self.func.dfg.value_type(arg)).collect();
        let (name, signature) = (self.name(symbol), self.import_signature(symbol.signature(&params)));
        let function = self.import_function(ExtFuncData { name, signature, colocated: true, patchable: false });
        self.functions.insert(symbol, function);
        function
    }

    pub fn call(&mut self, symbol: Symbol, args: &[Reg]) -> SmallVec<[Reg; 2]> {
        let function = self.function(symbol, args);
        let call = self.ins().call(function, args);
        self.inst_results(call).into()
    }

    /// Calls a routine at no cost to the paths that do not. Even the arguments go through memory,
    /// since a value that must be in one register anywhere tends to be spilled everywhere. A result
    /// of one word is the pair's payload.
    pub fn call_rarely(&mut self, routine: Routine, args: &[Reg]) -> Option<Pair> {
        let area = self.area(Area::Rare);
        args.iter().zip(0..).for_each(|(&arg, position)| self.store(Memory::Slots, arg, area, 8 * position));
        self.call(Symbol::Preserving(routine), &[]);
        (routine.words().1 > 0).then(|| self.load_pair(area, 0))
    }

    pub fn tail_call(&mut self, symbol: Symbol, args: &[Reg]) {
        let function = self.function(symbol, args);
        self.ins().return_call(function, args);
    }

    pub fn area(&mut self, area: Area) -> Reg {
        if !self.areas.contains_key(&area) {
            let name = self.name(Symbol::Data(area));
            let data = GlobalValueData::Symbol { name, offset: 0.into(), colocated: true, tls: false };
            let value = self.create_global_value(data);
            self.areas.insert(area, value);
        }
        let value = self.areas[&area];
        self.ins().symbol_value(I64, value)
    }

    pub fn address(&mut self, area: Area, offset: i32) -> Reg {
        let start = self.area(area);
        if offset == 0 { start } else { self.ins().iadd_imm_s(start, i64::from(offset)) }
    }

    /// Room on the stack for so many values.
    pub fn reserve(&mut self, values: usize) -> StackSlot {
        let size = values as u32 * layout::VALUE_SIZE as u32;
        self.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, 4))
    }

    /// Room for so many values, which lasts until the next call of this.
    pub fn scratch(&mut self, values: usize) -> StackSlot {
        let slot = self.scratch.unwrap_or_else(|| self.reserve(0));
        let size = &mut self.builder.func.sized_stack_slots[slot].size;
        *size = (*size).max(values as u32 * layout::VALUE_SIZE as u32);
        *self.scratch.insert(slot)
    }

    pub fn int(&mut self, number: i64) -> Reg {
        self.ins().iconst(I64, number)
    }

    pub fn pair(&mut self, payload: i64, tag: i64) -> Pair {
        Pair { payload: self.int(payload), tag: self.int(tag) }
    }

    pub fn compare(&mut self, condition: IntCC, left: Reg, right: i64) -> Reg {
        self.ins().icmp_imm_s(condition, left, right)
    }

    pub fn equals(&mut self, left: Reg, right: i64) -> Reg {
        self.compare(IntCC::Equal, left, right)
    }

    /// Whether `left` is below `right`, as a position is below a length: a negative one is not.
    pub fn below(&mut self, left: Reg, right: Reg) -> Reg {
        self.ins().icmp(IntCC::UnsignedLessThan, left, right)
    }

    /// Whether a number is in a range, both ends included.
    pub fn within(&mut self, number: Reg, low: i64, high: i64) -> Reg {
        match (low, high) {
            (i64::MIN, _) => self.compare(IntCC::SignedLessThanOrEqual, number, high),
            (_, i64::MAX) => self.compare(IntCC::SignedGreaterThanOrEqual, number, low),
            _ => {
                let offset = self.ins().iadd_imm_s(number, -low);
                self.compare(IntCC::UnsignedLessThanOrEqual, offset, high.wrapping_sub(low))
            }
        }
    }

    pub fn flags(&mut self, memory: Memory) -> MemFlagsData {
        self.unaligned(memory).with_aligned()
    }

    pub fn unaligned(&mut self, memory: Memory) -> MemFlagsData {
        let regions = &mut self.func.dfg.alias_regions;
        let user_id = memory as u32;
        let known = regions.get(user_id);
        let data = || AliasRegionData { user_id, description: format!("{memory:?}").into() };
        MemFlagsData::new().with_notrap().with_alias_region(Some(known.unwrap_or_else(|| regions.insert(data()))))
    }

    pub fn load(&mut self, memory: Memory, base: Reg, offset: i32) -> Reg {
        let flags = self.flags(memory);
        self.ins().load(I64, flags, base, offset)
    }

    pub fn store(&mut self, memory: Memory, word: Reg, base: Reg, offset: i32) {
        let flags = self.flags(memory);
        self.ins().store(flags, word, base, offset);
    }

    pub fn load_pair(&mut self, base: Reg, offset: i32) -> Pair {
        let payload = self.load(Memory::Slots, base, offset + layout::PAYLOAD);
        Pair { payload, tag: self.load(Memory::Slots, base, offset + layout::TAG) }
    }

    pub fn store_pair(&mut self, pair: Pair, base: Reg, offset: i32) {
        self.store(Memory::Slots, pair.payload, base, offset + layout::PAYLOAD);
        self.store(Memory::Slots, pair.tag, base, offset + layout::TAG);
    }

    /// Keeps a value on the stack, where the optimiser cannot see it.
    pub fn park(&mut self, value: Reg) -> StackSlot {
        let slot = self.reserve(1);
        self.ins().stack_store(I64, value, slot, 0);
        slot
    }

    pub fn fetch(&mut self, slot: StackSlot, ty: ir::Type) -> Reg {
        let (address, flags) = (self.ins().stack_addr(I64, slot, 0), self.flags(Memory::Parked));
        self.ins().load(ty, flags, address, 0)
    }

    /// The same value, in a way that the optimiser cannot see through.
    pub fn opaque_copy(&mut self, value: Reg) -> Reg {
        let (slot, ty) = (self.park(value), self.func.dfg.value_type(value));
        self.fetch(slot, ty)
    }

    /// Marks a slot as holding no reference.
    pub fn forget(&mut self, base: Reg, offset: i32) {
        let null = self.int(tag::NULL);
        self.store(Memory::Slots, null, base, offset + layout::TAG);
    }

    /// Adds to the count of an object, and gives the new count.
    pub fn count(&mut self, object: Reg, change: i64) -> Reg {
        let old = self.load(Memory::Counts, object, layout::COUNT);
        let new = self.ins().iadd_imm_s(old, change);
        self.store(Memory::Counts, new, object, layout::COUNT);
        new
    }

    pub fn is_counted(&mut self, tag: Reg) -> Reg {
        self.compare(IntCC::SignedGreaterThanOrEqual, tag, tag::FIRST_COUNTED)
    }

    pub fn cold_label(&mut self) -> Label {
        let label = self.create_block();
        self.set_cold_block(label);
        label
    }

    pub fn jump(&mut self, to: Label, args: &[Reg]) {
        let args: SmallVec<[BlockArg; 8]> = args.iter().map(|&arg| arg.into()).collect();
        self.ins().jump(to, &args);
    }

    /// Branches, with the code for `no` laid out next.
    pub fn divert(&mut self, condition: Reg, yes: Label, no: Label) {
        self.ins().brif(condition, yes, &[], no, &[]);
    }

    /// Branches, with the code for `yes` laid out next.
    pub fn branch(&mut self, condition: Reg, yes: Label, no: Label) {
        self.branch_with(condition, yes, &[], no);
    }

    /// Cranelift orders a branch's second target first, even a cold one, and its register allocator
    /// takes all that is ordered within a loop to be hot. So the likely target must be the second.
    pub fn branch_with(&mut self, condition: Reg, yes: Label, args: &[Reg], no: Label) {
        let args: SmallVec<[BlockArg; 4]> = args.iter().map(|&arg| arg.into()).collect();
        let opposite = self.opposite(condition);
        self.ins().brif(opposite, no, &[], yes, &args);
    }

    pub fn opposite(&mut self, condition: Reg) -> Reg {
        match self.func.dfg.value_def(condition).inst().map(|inst| self.func.dfg.insts[inst]) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => self.ins().icmp(cond.complement(), a, b),
            Some(InstructionData::FloatCompare { cond, args: [a, b], .. }) => self.ins().fcmp(cond.complement(), a, b),
            _ => self.equals(condition, 0),
        }
    }

    /// Attributes the code that follows to a site.
    pub fn locate(&mut self, site: Site) {
        self.set_srcloc(SourceLoc::new(site.as_u32()));
    }

    pub fn is_cold(&self) -> bool {
        self.current_block().is_some_and(|block| self.func.layout.is_cold(block))
    }

    /// A new block, which is cold if the current one is.
    pub fn label(&mut self) -> Label {
        if self.is_cold() { self.cold_label() } else { self.create_block() }
    }

    /// Goes on if the condition holds, and otherwise jumps.
    pub fn unless(&mut self, condition: Reg, otherwise: Label) {
        let next = self.label();
        self.branch(condition, next, otherwise);
        self.switch_to_block(next);
    }

    /// Ends the current block by jumping to another, and goes on there.
    pub fn fall_into(&mut self, label: Label) {
        self.jump(label, &[]);
        self.switch_to_block(label);
    }

    pub fn when(&mut self, condition: Reg, body: impl FnOnce(&mut Self)) {
        let join = self.label();
        self.unless(condition, join);
        body(self);
        self.fall_into(join);
    }

    pub fn unreachable(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }
}
