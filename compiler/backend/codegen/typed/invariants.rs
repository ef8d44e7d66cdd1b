//! Values that do not change while an innermost loop runs.
//!
//! An item at a fixed place in a fixed list is read once, before the loop, if the loop replaces no
//! item of its kind. So the row in `grid[i][j]` gets a view as an inherited list does.

use std::collections::BTreeSet;

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::layout::list;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::held::Held;
use super::views::shared_tag;
use crate::backend::infer::Type;
use crate::backend::ir::{Block, Value};

/// The most items that are read before one loop.
const MOST_ITEMS: usize = 4;

/// An item that was read before its loop.
#[derive(Clone, Copy)]
pub struct Fixed {
    /// The first of the loop's values that are this item.
    pub first: Value,
    /// Without a reference: its list keeps it alive.
    pub held: Held,
}

impl Translator<'_, '_, '_> {
    /// The value that stands for all those that are known to be the same item.
    pub(super) fn first_of(&self, value: Value) -> Value {
        self.fixed.get(&value).map_or(value, |fixed| fixed.first)
    }

    /// A value that is the same on every pass, as it is held before the loop.
    pub(super) fn invariant(&self, header: Block, value: Value) -> Option<Held> {
        let inherited = self.job.subject.shape.live.inherited[header].binary_search(&value).is_ok();
        if inherited { self.state.get(&value).copied() } else { self.fixed.get(&value).map(|fixed| fixed.held) }
    }

    /// Reads the fixed items of a loop that disturbs no list.
    pub(super) fn hoist_items(&mut self, header: Block) {
        let changes = |core: Core| -> BTreeSet<_> {
            let insts = self.loop_insts(header).filter(|(_, _, inst, _)| inst.core() == Some(core));
            insts.filter_map(|(_, _, inst, typed)| shared_tag(inst, typed)).collect()
        };
        let (replaced, pushed) = (&changes(Core::SetIndex) | &changes(Core::Pop), changes(Core::Push));
        let (unavoidable, mut known) = (self.unavoidable(header), Vec::<((Value, Value, i64), Fixed)>::new());
        for (block, position, inst, typed) in self.loop_insts(header) {
            let reads = matches!(inst.core(), Some(Core::Index | Core::Lookup));
            let Some(tag) = shared_tag(inst, typed).filter(|tag| reads && !replaced.contains(tag)) else { continue };
            let (key, result) = ((self.first_of(inst.args[0]), self.first_of(inst.args[1]), tag), inst.results[0]);
            if let Some(&(_, fixed)) = known.iter().find(|(known, _)| *known == key) {
                self.fixed.insert(result, fixed);
                continue;
            }
            let is_sure = block == header || unavoidable.contains(&block);
            if !is_sure || known.len() == MOST_ITEMS || !self.job.subject.traces(block, position) {
                continue;
            }
            let index = if key.1.is_constant() { Some(self.get(key.1)) } else { self.invariant(header, key.1) };
            if let Some(list) = self.invariant(header, key.0).filter(|list| list.ty.kinds == Kinds::LIST)
                && let Some(index) = index.filter(|index| index.ty.kinds == Kinds::INT)
                && (index.ty.low >= 0 || !pushed.contains(&tag))
            {
                let fixed = Fixed { first: result, held: self.read_early(list, index, tag, typed.results[0]) };
                known.push((key, fixed));
                self.fixed.insert(result, fixed);
            }
        }
    }

    /// The loop may make no pass, so a wrong index is a surprise here, and not an error.
    fn read_early(&mut self, list: Held, index: Held, tag: i64, ty: Type) -> Held {
        let (list, mut position) = (self.code.payload(list), self.code.payload(index));
        let (length, shared) = (self.length(list), self.field(list, list::SHARED_TAG));
        if index.ty.low < 0 {
            let sign = self.code.ins().sshr_imm_u(position, 63);
            let start = self.code.ins().band(sign, length);
            position = self.code.ins().iadd(position, start);
        }
        let (inside, uniform) = (self.code.below(position, length), self.code.equals(shared, tag));
        self.guard(inside);
        self.guard(uniform);
        let place = self.place(list, list::PAYLOADS, position);
        self.word_at(place, ty).lent()
    }

    /// Gives a nested loop its own copies of the values that it inherits and uses. The register
    /// allocator would otherwise rank them with the outer loops' values, which are as long-lived.
    pub(super) fn separate_invariants(&mut self, header: Block) {
        let shape = self.job.subject.shape;
        if self.blocks.iter().take_while(|&&block| block != header).all(|&block| shape.loops.depth[block] == 0) {
            return;
        }
        let args = self.loop_insts(header).flat_map(|(_, _, inst, _)| &inst.args);
        for &value in
            args.filter(|arg| shape.live.inherited[header].binary_search(arg).is_ok()).collect::<BTreeSet<_>>()
        {
            let held = self.state[&value];
            let regs: Vec<_> = held.regs().into_iter().map(|reg| self.code.opaque_copy(reg)).collect();
            self.state.insert(value, Held::new(held.ty, &regs));
        }
    }
}
