//! Lists that gain an item on every pass of an innermost loop, as the rows of a table of results do.
//!
//! Such a list is given room for all the passes at once. Where the loop's limit has been lowered, that
//! room is certain to last and a push needs no test.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use rustc_hash::FxHashMap;
use xppc_abi::layout::list;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::counted_loops::{Count, Stop};
use super::hoist::Wanted;
use super::views::{Last, resizes, shared_tag};
use crate::Subject;
use crate::emit::Reg;
use crate::symbol::Routine;
use xppc_middle::infer::Type;
use xppc_middle::ir::{Block, Inst, Value};

/// The most items that a list is given room for on a guess.
const MOST_GUESSED: i64 = 1 << 19;

impl Translator<'_, '_, '_> {
    /// The most items that a pass adds to a list, if every pass adds some and none pops.
    pub(super) fn growth(&self, header: Block, list: Value) -> Option<u32> {
        let Subject { function, analysis, .. } = self.job.subject;
        // The fewest and the most pushes on the way to each block. For the header, on the way back.
        let mut pushes = FxHashMap::<Block, (u32, u32)>::default();
        for &block in &analysis.loops.bodies[&header] {
            let (data, (fewest, most)) = (&function.blocks[block], pushes.get(&block).copied().unwrap_or_default());
            let count = |core| {
                let on_list = |inst: &&Inst| inst.core() == Some(core) && self.first_of(inst.args[0]) == list;
                data.insts.iter().filter(on_list).count() as u32
            };
            if count(Core::Pop) > 0 {
                return None;
            }
            let (fewest, most) = (fewest + count(Core::Push), most + count(Core::Push));
            for edge in data.exit.edges() {
                let known = pushes.entry(edge.to).or_insert((fewest, most));
                *known = (known.0.min(fewest), known.1.max(most));
            }
        }
        pushes.get(&header).filter(|(fewest, _)| *fewest > 0).map(|&(_, most)| most)
    }

    /// Gives the list in a view room for the loop's passes.
    pub(super) fn reserve(&mut self, header: Block, number: usize, wanted: &Wanted, stop: Option<Stop>) {
        let Some(likely) = self.likely_passes(header) else { return };
        // A push in the header would run once more than the loop does.
        let tests_only = self.job.subject.function.blocks[header].insts.iter().all(|inst| !resizes(inst));
        let certain =
            stop.filter(|stop| tests_only && wanted.growth == Some(1) && self.state[&stop.counter].ty.low >= 0);
        let passes = if let Some(Stop { counter, stop }) = certain {
            let first = self.code.payload(self.state[&counter]);
            let end = self.code.ins().smax(stop, first);
            self.code.ins().isub(end, first)
        } else {
            let most = self.code.int(MOST_GUESSED);
            self.code.ins().smin(likely, most)
        };

        let (length, lacking, join) = (self.views[number].length, self.code.cold_label(), self.code.label());
        let suffices = self.has_room_for(wanted.object, length, passes);
        self.code.branch(suffices, join, lacking);
        self.code.switch_to_block(lacking);
        // A little more, lest one push after the loop should double the list.
        let (spare, tag) = (self.code.ins().ushr_imm_u(passes, 5), self.code.int(wanted.tag));
        let more = self.code.ins().iadd(passes, spare);
        self.code.call_rarely(Routine::Admit, &[wanted.object, tag, more]);
        if certain.is_some() {
            let suffices = self.has_room_for(wanted.object, length, passes);
            self.guard(suffices);
        }
        self.code.fall_into(join);
        let capacity = certain.is_none().then(|| self.field(wanted.object, list::CAPACITY));
        self.views[number].payloads = self.field(wanted.object, list::PAYLOADS);
        self.views[number].resizing.iter_mut().for_each(|resizing| resizing.capacity = capacity);
    }

    fn has_room_for(&mut self, object: Reg, length: Reg, more: Reg) -> Reg {
        let capacity = self.field(object, list::CAPACITY);
        let room = self.code.ins().isub(capacity, length);
        self.code.ins().icmp(IntCC::SignedGreaterThanOrEqual, room, more)
    }

    /// The last item, if the loop is likely to read back each number that it pushes.
    pub(super) fn last(&mut self, header: Block, count: Count, wanted: &Wanted, length: Reg) -> Option<Last> {
        let reader = self.reread(header, count, wanted)?;
        Some(Last { reader, item: self.last_item(wanted, length) })
    }

    /// The read that is likeliest to want the number that the last pass pushed.
    fn reread(&self, header: Block, count: Count, wanted: &Wanted) -> Option<Value> {
        if !Kinds::of_tag(wanted.tag).within(Kinds::NUMBER - self.replaced_kinds(header)) {
            return None;
        }
        let mut reads = Vec::new();
        for (_, _, inst, typed) in self.loop_insts(header) {
            let is_read = matches!(inst.core(), Some(Core::Index | Core::Lookup));
            if is_read && shared_tag(inst, typed) == Some(wanted.tag) && self.first_of(inst.args[0]) == wanted.list {
                let offset = self.offset_from(count.counter, inst.args[1]).filter(|_| typed.args[1].low >= 0);
                reads.extend(offset.map(|offset| (offset, inst.results[0])));
            }
        }
        reads.into_iter().max().map(|(_, read)| read)
    }

    /// The last item of a list, or anything if it has none.
    fn last_item(&mut self, wanted: &Wanted, length: Reg) -> Reg {
        let position = self.code.ins().iadd_imm_s(length, -1);
        let place = self.place(wanted.object, list::PAYLOADS, position);
        let place = self.code.ins().select(length, place, wanted.object);
        self.word_at(place, Type::of(Kinds::of_tag(wanted.tag))).regs()[0]
    }
}
