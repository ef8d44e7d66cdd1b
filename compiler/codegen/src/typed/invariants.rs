//! Values that do not change while an innermost loop runs.
//!
//! They are worked out once, before the loop: integer arithmetic with its checks, the length of a
//! list if none is resized, and an item if none of its kind is replaced. So the row in `grid[i][j]`
//! gets a view as an inherited list does, and `n - 1` serves as a limit.

use std::collections::BTreeSet;

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::layout::list;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::held::Held;
use super::number_lists::reaches_number;
use super::views::shared_tag;
use xppc_middle::infer::{Type, range_of};
use xppc_middle::ir::{Block, Op, Value};

/// The most values that are worked out before one loop.
const MOST_FIXED: usize = 6;

/// A value that was worked out before its loop.
#[derive(Clone, Copy)]
pub struct Fixed {
    /// The first of the loop's values that are the same as this.
    pub first: Value,
    /// An item has no reference: its list keeps it alive.
    pub held: Held,
}

impl Translator<'_, '_, '_> {
    /// The value that stands for all those that are known to be the same.
    pub(super) fn first_of(&self, value: Value) -> Value {
        self.fixed.get(&value).map_or(value, |fixed| fixed.first)
    }

    /// A value that is the same on every pass, as it is held before the loop.
    pub(super) fn invariant(&mut self, header: Block, value: Value) -> Option<Held> {
        if value.is_constant() {
            return Some(self.get(value));
        }
        let inherited = self.job.subject.analysis.live.inherited[header].binary_search(&value).is_ok();
        if inherited { self.state.get(&value).copied() } else { self.fixed.get(&value).map(|fixed| fixed.held) }
    }

    /// The kinds of the items that a loop may replace without disturbing a view.
    pub(super) fn replaced_kinds(&self, header: Block) -> Kinds {
        let mut kinds = Kinds::default();
        for (_, _, inst, typed) in self.loop_insts(header) {
            if inst.core() == Some(Core::SetIndex) {
                kinds |= shared_tag(inst, typed).map(Kinds::of_tag).unwrap_or_default();
                if reaches_number(inst, typed) {
                    kinds |= Kinds::NUMBER;
                }
            }
        }
        kinds
    }

    /// Works out what every pass would. Lists are read only if the loop `is_calm`, and so disturbs none.
    pub(super) fn hoist_invariants(&mut self, header: Block, is_calm: bool) {
        let changes = |core: Core| -> BTreeSet<_> {
            let insts = self.loop_insts(header).filter(|(_, _, inst, _)| inst.core() == Some(core));
            insts.filter_map(|(_, _, inst, typed)| shared_tag(inst, typed)).collect()
        };
        let (replaced, pushed, popped) = (self.replaced_kinds(header), changes(Core::Push), changes(Core::Pop));
        let (unavoidable, mut known) = (self.unavoidable(header), Vec::new());
        for (block, position, inst, typed) in self.loop_insts(header) {
            let (Some(core), Some(&first), Some(&last)) = (inst.core(), inst.args.first(), inst.args.last()) else {
                continue;
            };
            let key = (core, self.first_of(first), self.first_of(last), typed.results[0].kinds);
            if let Some(&(_, fixed)) = known.iter().find(|(known, _)| *known == key) {
                self.fixed.insert(inst.results[0], fixed);
                continue;
            }
            let is_sure = block == header || unavoidable.contains(&block);
            if !is_sure || known.len() == MOST_FIXED || !self.job.subject.traces(block, position) {
                continue;
            }
            let (Some(a), Some(b)) = (self.invariant(header, key.1), self.invariant(header, key.2)) else { continue };
            let held = match (core, a.ty.kinds, b.ty.kinds) {
                (Core::Add | Core::Sub | Core::Mul, Kinds::INT, Kinds::INT) if key.3 == Kinds::INT => {
                    let (ty, overflows) = range_of(core, a.ty, b.ty);
                    self.on_integers(core, a, b, ty, overflows)
                }
                (Core::Len, Kinds::LIST, _) if is_calm && pushed.is_empty() && popped.is_empty() => {
                    let list = self.code.payload(a);
                    Held::new(typed.results[0], &[self.length(list)])
                }
                (Core::Index | Core::Lookup, Kinds::LIST, Kinds::INT) if is_calm => {
                    let moves = |tag: &i64| {
                        replaced.meets(Kinds::of_tag(*tag))
                            || popped.contains(tag)
                            || (b.ty.low < 0 && pushed.contains(tag))
                    };
                    let tag = shared_tag(inst, typed);
                    let Some(&tag) = tag.as_ref().filter(|tag| !moves(tag)) else { continue };
                    self.read_early(a, b, tag, typed.results[0])
                }
                _ => continue,
            };
            let fixed = Fixed { first: inst.results[0], held };
            known.push((key, fixed));
            self.fixed.insert(fixed.first, fixed);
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
        let analysis = self.job.subject.analysis;
        if self.blocks.iter().take_while(|&&block| block != header).all(|&block| analysis.loops.depth[block] == 0) {
            return;
        }
        // Around a call they are spilled anyway.
        if self.loop_insts(header).any(|(_, _, inst, _)| matches!(inst.op, Op::Call(_))) {
            return;
        }
        let args = self.loop_insts(header).flat_map(|(_, _, inst, _)| &inst.args);
        for &value in
            args.filter(|arg| analysis.live.inherited[header].binary_search(arg).is_ok()).collect::<BTreeSet<_>>()
        {
            let held = self.state[&value];
            let regs: Vec<_> = held.regs().into_iter().map(|reg| self.code.opaque_copy(reg)).collect();
            self.state.insert(value, Held::new(held.ty, &regs));
        }
    }
}
