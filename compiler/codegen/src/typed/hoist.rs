//! What an innermost loop works out before it starts.
//!
//! If it changes lists only by pushing to and popping from some that it inherits, it gets a
//! [view](super::views) of each list and table that is the same on every pass.

use std::collections::BTreeSet;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::list;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::counted_loops::{Count, Stop};
use super::number_lists::reaches_number;
use super::views::{Resizing, View, disturbs, resizes, shared_tag};
use crate::Subject;
use crate::emit::{Memory, Reg};
use xppc_middle::infer::InstTypes;
use xppc_middle::ir::{Block, Inst, Value};

/// The most views that a loop starts with. More would not stay in registers.
pub const MOST_VIEWS: usize = 5;

/// A list that is the same on every pass of a loop.
pub struct Wanted {
    pub list: Value,
    pub object: Reg,
    pub tag: i64,
    resized: bool,
    /// The most items that a pass adds, if every pass adds some and none pops.
    pub growth: Option<u32>,
    /// The most that every pass adds to the loop's counter to index it.
    pub reach: Option<i64>,
}

impl<'a> Translator<'a, '_, '_> {
    /// Runs before a loop's header is entered.
    pub(super) fn hoist(&mut self, header: Block) -> Option<Stop> {
        let Subject { module, function, analysis, .. } = self.job.subject;
        (self.views, self.found, self.stub) = (Vec::new(), Vec::new(), None);
        // A guard here leaves for the point after such a parameter is released.
        let releases = function.blocks[header].params.iter().any(|&param| analysis.live.is_unused(param));
        if releases || !analysis.loops.is_innermost(header) {
            return None;
        }
        let is_calm = !module.has_python && !self.loop_insts(header).any(|(_, _, inst, typed)| disturbs(inst, typed));
        self.hoist_invariants(header, is_calm);
        let count = self.count(header);
        let lists = if is_calm { self.wanted(header, count) } else { None };
        let (keeps_views, lists) = (lists.is_some(), lists.unwrap_or_default());
        let unseen = self
            .loop_insts(header)
            .all(|(block, position, inst, typed)| self.spares_lengths(block, position, inst, typed, &lists));
        for wanted in &lists {
            let view = self.view(header, count, wanted, &lists, unseen);
            self.views.push(view);
        }
        let stop = count.and_then(|count| self.lower_limit(header, count, &lists));
        for (number, wanted) in lists.iter().enumerate().filter(|(_, wanted)| wanted.growth.is_some()) {
            self.reserve(header, number, wanted, stop);
        }
        if keeps_views {
            self.hoist_tables(header);
        }
        self.hoist_texts(header);
        self.separate_invariants(header);
        stop
    }

    pub(super) fn loop_insts(
        &self,
        header: Block,
    ) -> impl Iterator<Item = (Block, usize, &'a Inst, &'a InstTypes)> + use<'a> {
        let (Subject { function, analysis, .. }, typing) = (self.job.subject, self.typing);
        analysis.loops.bodies[&header].iter().flat_map(move |&block| {
            let typed = typing.blocks[block].iter().flat_map(|typed| &typed.insts);
            function.blocks[block]
                .insts
                .iter()
                .zip(typed)
                .enumerate()
                .map(move |(at, (inst, typed))| (block, at, inst, typed))
        })
    }

    fn wanted(&mut self, header: Block, count: Option<Count>) -> Option<Vec<Wanted>> {
        let subject = self.job.subject;
        let mut insts: Vec<_> = self.loop_insts(header).collect();
        insts.sort_by_key(|(_, _, inst, _)| !resizes(inst));
        let (mut lists, unavoidable) = (Vec::<Wanted>::new(), self.unavoidable(header));
        for (block, position, inst, typed) in insts {
            let (shared, numbers) = (shared_tag(inst, typed), reaches_number(inst, typed).then_some(list::NUMBERS));
            let Some(tag) = shared.or(numbers).filter(|_| !self.fixed.contains_key(&inst.results[0])) else {
                continue;
            };
            let (list, resized) = (self.first_of(inst.args[0]), resizes(inst));
            if let Some(held) = self.invariant(header, list).filter(|held| held.ty.kinds == Kinds::LIST)
                && lists.len() < MOST_VIEWS
                && lists.iter().all(|known| known.list != list)
            {
                let (object, growth) = (self.code.payload(held), shared.and_then(|_| self.growth(header, list)));
                lists.push(Wanted { list, object, tag, resized, growth, reach: None });
            }
            match lists.iter_mut().find(|known| known.list == list && Some(known.tag) == shared) {
                Some(known) if !known.resized && unavoidable.contains(&block) && subject.traces(block, position) => {
                    known.reach =
                        known.reach.max(count.and_then(|count| self.offset_from(count.counter, inst.args[1])));
                }
                None if resized => return None,
                _ => {}
            }
        }
        Some(lists)
    }

    /// Whether the instruction reads no list's length, other than from these views.
    fn spares_lengths(&self, block: Block, position: usize, inst: &Inst, typed: &InstTypes, lists: &[Wanted]) -> bool {
        let viewed =
            lists.iter().find(|wanted| inst.args.first().is_some_and(|&arg| self.first_of(arg) == wanted.list));
        let on_dict = typed.args.first().is_some_and(|first| first.kinds == Kinds::DICT);
        match inst.core() {
            _ if typed.args.iter().all(|arg| !arg.meets(Kinds::CONTAINER)) => true,
            _ if inst.results.iter().any(|result| self.fixed.contains_key(result)) => true,
            Some(Core::IsKind | Core::IsUnset | Core::Require | Core::Settle) => true,
            Some(Core::Len) => viewed.is_some() || on_dict,
            Some(Core::Index | Core::Lookup | Core::SetIndex | Core::Contains) if on_dict => {
                !typed.args[1].meets(Kinds::CONTAINER)
            }
            _ => {
                viewed.is_some_and(|wanted| shared_tag(inst, typed) == Some(wanted.tag))
                    && self.job.subject.traces(block, position)
            }
        }
    }

    fn view(&mut self, header: Block, count: Option<Count>, wanted: &Wanted, lists: &[Wanted], unseen: bool) -> View {
        let object = wanted.object;
        if !wanted.resized {
            let (length, payloads) = (self.length_if_shared(object, wanted.tag), self.field(object, list::PAYLOADS));
            return View::hoisted(header, wanted.list, wanted.tag, length, payloads, None);
        }
        // A list with two views is left for generic code to resize.
        for other in lists.iter().filter(|other| other.list != wanted.list) {
            let differs = self.code.ins().icmp(IntCC::NotEqual, object, other.object);
            self.guard(differs);
        }
        let length = self.length_to_resize(object, wanted.tag);
        // The cycle collector reads the length of a list of objects.
        let defers = unseen && !Kinds::of_tag(wanted.tag).meets(Kinds::COUNTED);
        let last = count.filter(|_| wanted.growth.is_some()).and_then(|count| self.last(header, count, wanted, length));
        let resizing = Resizing {
            object: self.code.park(object),
            capacity: Some(self.field(object, list::CAPACITY)),
            defers,
            last,
        };
        View::hoisted(header, wanted.list, wanted.tag, length, self.field(object, list::PAYLOADS), Some(resizing))
    }

    /// The length, or 0 if the items do not all have a tag.
    pub(super) fn length_if_shared(&mut self, object: Reg, tag: i64) -> Reg {
        let (join, unexpected) = (self.code.label(), self.code.cold_label());
        let (length, shared) = (self.length(object), self.field(object, list::SHARED_TAG));
        let uniform = if tag == list::NUMBERS { self.has_floats(shared) } else { self.code.equals(shared, tag) };
        self.code.branch_with(uniform, join, &[length], unexpected);
        self.code.switch_to_block(unexpected);
        let zero = self.code.int(0);
        self.code.jump(join, &[zero]);
        self.code.switch_to_block(join);
        self.code.append_block_param(join, I64)
    }

    /// The length, behind a guard that the items have a tag. An empty list is given that tag.
    fn length_to_resize(&mut self, object: Reg, tag: i64) -> Reg {
        let (join, other) = (self.code.label(), self.code.label());
        let (length, shared) = (self.length(object), self.field(object, list::SHARED_TAG));
        let uniform = self.code.equals(shared, tag);
        self.code.branch(uniform, join, other);
        self.code.switch_to_block(other);
        let (empty, unmixed) = (self.code.equals(length, 0), self.code.compare(IntCC::NotEqual, shared, list::MIXED));
        self.guard(empty);
        self.guard(unmixed);
        let tag = self.code.int(tag);
        self.code.store(Memory::Fields, tag, object, list::SHARED_TAG);
        self.code.fall_into(join);
        length
    }

    fn hoist_texts(&mut self, header: Block) {
        let inherited = &self.job.subject.analysis.live.inherited[header];
        let indexed =
            self.loop_insts(header).filter(|(_, _, inst, _)| matches!(inst.core(), Some(Core::Index | Core::Lookup)));
        let texts: BTreeSet<_> =
            indexed.map(|(_, _, inst, _)| inst.args[0]).filter(|text| inherited.binary_search(text).is_ok()).collect();
        for value in texts.into_iter().take(MOST_VIEWS) {
            if let Some(text) = self.text(self.state[&value]) {
                self.texts.insert((header, value), text);
            }
        }
    }
}
