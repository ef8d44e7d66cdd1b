//! What an innermost loop works out before it starts.
//!
//! If it changes lists only by pushing to and popping from some that it inherits, it gets a view of
//! each list that it inherits. If it also counts up to a limit, that limit is lowered to what those
//! lists allow, so that one test stands for all their bounds checks; a pass beyond the lowered limit
//! is left to generic code.
//!
//! ```text
//! whl (i < n) { a[i] + b[i + 1] }    =>    stop = min(n, len a, len b - 1); whl (i < stop) { ... }
//! ```

use std::collections::BTreeSet;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::list;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::held::Held;
use super::views::{Resizing, View, disturbs, resizes, shared_tag};
use crate::backend::codegen::Subject;
use crate::backend::codegen::emit::{Memory, Reg};
use crate::backend::infer::Typed;
use crate::backend::ir::{Block, Exit, Inst, Value};

/// The most views that a loop starts with. More would not stay in registers.
const MOST_VIEWS: usize = 5;

/// A list that a loop inherits.
struct Wanted {
    list: Value,
    tag: i64,
    resized: bool,
    /// The most that every pass adds to the loop's counter to index it.
    reach: Option<i64>,
}

/// The test that starts each pass of a loop: `counter < limit`, or `<=`.
#[derive(Clone, Copy)]
struct Count {
    counter: Value,
    limit: Value,
    inclusive: bool,
}

/// While a counter is below `stop`, its loop goes on and the views' reaches hold.
#[derive(Clone, Copy)]
pub struct Stop {
    pub counter: Value,
    pub stop: Reg,
}

impl<'a> Translator<'a, '_, '_> {
    /// Runs before a loop's header is entered.
    pub(super) fn hoist(&mut self, header: Block) -> Option<Stop> {
        let Subject { function, shape, .. } = self.job.subject;
        (self.views, self.found, self.stub) = (Vec::new(), Vec::new(), None);
        // A guard here leaves for the point after such a parameter is released.
        let releases = function.blocks[header].params.iter().any(|&param| shape.live.is_unused(param));
        if releases || !shape.loops.is_innermost(header) {
            return None;
        }
        let count = self.count(header);
        let lists = self.wanted(header, count).filter(|_| !self.job.subject.module.has_python).unwrap_or_default();
        let unseen = self
            .loop_insts(header)
            .all(|(block, position, inst, typed)| self.spares_lengths(block, position, inst, typed, &lists));
        for wanted in &lists {
            let view = self.view(header, wanted, &lists, unseen);
            self.views.push(view);
        }
        let stop = count.and_then(|count| self.lower_limit(count, &lists));
        self.hoist_texts(header);
        self.separate_invariants(header);
        stop
    }

    fn loop_insts(&self, header: Block) -> impl Iterator<Item = (Block, usize, &'a Inst, &'a Typed)> + use<'a> {
        let (Subject { function, shape, .. }, typing) = (self.job.subject, self.typing);
        shape.loops.bodies[&header].iter().flat_map(move |&block| {
            let typed = typing.blocks[block].iter().flat_map(|typed| &typed.insts);
            function.blocks[block]
                .insts
                .iter()
                .zip(typed)
                .enumerate()
                .map(move |(at, (inst, typed))| (block, at, inst, typed))
        })
    }

    fn count(&self, header: Block) -> Option<Count> {
        let Subject { function, shape, definitions, .. } = self.job.subject;
        let (data, body) = (&function.blocks[header], &shape.loops.bodies[&header]);
        let Exit::Branch(test, [yes, no]) = &data.exit else { return None };
        let (inst, typed) =
            data.insts.iter().zip(&self.typed(header).insts).find(|(inst, _)| inst.results[..] == [*test])?;
        let core = inst.core().filter(|core| matches!(core, Core::Lt | Core::Le))?;
        let (counter, limit) = (inst.args[0], inst.args[1]);
        let is_integer = |value| self.state.get(&value).is_none_or(|held| held.ty.kinds == Kinds::INT);
        let is_length = definitions.get(limit).copied().flatten().is_some_and(|inst| inst.core() == Some(Core::Len));
        let fixed = limit.is_constant() || shape.live.inherited[header].binary_search(&limit).is_ok();
        let counts = data.params.contains(&counter)
            && typed.args.iter().all(|ty| ty.kinds == Kinds::INT)
            && is_integer(counter)
            && is_integer(limit)
            && (fixed || (is_length && core == Core::Lt))
            && body.contains(&yes.to)
            && !body.contains(&no.to);
        counts.then_some(Count { counter, limit, inclusive: core == Core::Le })
    }

    /// What an index adds to a counter, if that is a constant.
    pub(super) fn offset_from(&self, counter: Value, index: Value) -> Option<i64> {
        let Subject { module, definitions, .. } = self.job.subject;
        if index == counter {
            return Some(0);
        }
        let inst = definitions.get(index).copied().flatten()?;
        let small = |value| module.constants.as_int(value).filter(|number| number.unsigned_abs() < 1 << 20);
        match (inst.core()?, &inst.args[..]) {
            (Core::Add, &[a, b]) if a == counter => small(b),
            (Core::Add, &[a, b]) if b == counter => small(a),
            (Core::Sub, &[a, b]) if a == counter => small(b).map(|number| -number),
            _ => None,
        }
    }

    /// The blocks after the header that every whole pass runs.
    fn unavoidable(&self, header: Block) -> BTreeSet<Block> {
        let Subject { function, shape, .. } = self.job.subject;
        let body = &shape.loops.bodies[&header];
        // A block is passed by unless every edge before it leads no further than it.
        let (mut furthest, mut blocks) = (0, BTreeSet::new());
        for (position, &block) in body.iter().enumerate() {
            if position > 0 && furthest == position {
                blocks.insert(block);
            }
            let targets =
                function.blocks[block].exit.edges().iter().filter_map(|edge| body.binary_search(&edge.to).ok());
            furthest = targets.map(|target| if target == 0 { body.len() } else { target }).fold(furthest, usize::max);
        }
        blocks
    }

    fn wanted(&self, header: Block, count: Option<Count>) -> Option<Vec<Wanted>> {
        let subject = self.job.subject;
        let mut insts: Vec<_> = self.loop_insts(header).collect();
        insts.sort_by_key(|(_, _, inst, _)| !resizes(inst));
        let (mut lists, unavoidable) = (Vec::<Wanted>::new(), self.unavoidable(header));
        for (block, position, inst, typed) in insts {
            if disturbs(inst, typed) {
                return None;
            }
            let Some((list, tag)) = shared_tag(inst, typed).map(|tag| (inst.args[0], tag)) else { continue };
            let inherited = subject.shape.live.inherited[header].binary_search(&list).is_ok();
            if inherited
                && lists.len() < MOST_VIEWS
                && self.state[&list].ty.kinds == Kinds::LIST
                && lists.iter().all(|known| known.list != list)
            {
                lists.push(Wanted { list, tag, resized: resizes(inst), reach: None });
            }
            match lists.iter_mut().find(|known| known.list == list && known.tag == tag) {
                Some(known) if !known.resized && unavoidable.contains(&block) && subject.traces(block, position) => {
                    known.reach =
                        known.reach.max(count.and_then(|count| self.offset_from(count.counter, inst.args[1])));
                }
                None if resizes(inst) => return None,
                _ => {}
            }
        }
        Some(lists)
    }

    /// Whether the instruction reads no list's length, other than from these views.
    fn spares_lengths(&self, block: Block, position: usize, inst: &Inst, typed: &Typed, lists: &[Wanted]) -> bool {
        let viewed = lists.iter().find(|wanted| inst.args.first() == Some(&wanted.list));
        let on_dict = typed.args.first().is_some_and(|first| first.kinds == Kinds::DICT);
        match inst.core() {
            _ if typed.args.iter().all(|arg| !arg.meets(Kinds::CONTAINER)) => true,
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

    fn view(&mut self, header: Block, wanted: &Wanted, lists: &[Wanted], unseen: bool) -> View {
        let object = self.code.payload(self.state[&wanted.list]);
        if !wanted.resized {
            let (length, payloads) = (self.length_if_shared(object, wanted.tag), self.field(object, list::PAYLOADS));
            return View::hoisted(header, wanted.list, wanted.tag, length, payloads, None);
        }
        // A list with two views is left for generic code to resize.
        for other in lists.iter().filter(|other| other.list != wanted.list) {
            let other = self.code.payload(self.state[&other.list]);
            let differs = self.code.ins().icmp(IntCC::NotEqual, object, other);
            self.guard(differs);
        }
        let length = self.length_to_resize(object, wanted.tag);
        // The cycle collector reads the length of a list of objects.
        let defers = unseen && !Kinds::of_tag(wanted.tag).meets(Kinds::COUNTED);
        let resizing =
            Resizing { object: self.code.park(object), capacity: self.field(object, list::CAPACITY), defers };
        View::hoisted(header, wanted.list, wanted.tag, length, self.field(object, list::PAYLOADS), Some(resizing))
    }

    /// The length, or 0 if the items do not all have a tag.
    fn length_if_shared(&mut self, object: Reg, tag: i64) -> Reg {
        let (join, unexpected) = (self.code.label(), self.code.cold_label());
        let (length, shared) = (self.length(object), self.field(object, list::SHARED_TAG));
        let uniform = self.code.equals(shared, tag);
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

    fn lower_limit(&mut self, Count { counter, limit, inclusive }: Count, lists: &[Wanted]) -> Option<Stop> {
        let reaching = || lists.iter().enumerate().filter_map(|(number, wanted)| Some((number, wanted.reach?)));
        let mut stops = Vec::new();
        for (number, reach) in reaching() {
            stops.push(self.code.ins().iadd_imm_s(self.views[number].length, -reach));
        }
        let mut stop = stops.into_iter().reduce(|a, b| self.code.ins().smin(a, b))?;
        if limit.is_constant() || self.state.contains_key(&limit) {
            let limit = self.get(limit);
            let (limit, step) = (self.code.payload(limit), i64::from(inclusive));
            let last = self.code.ins().iadd_imm_s(stop, -step);
            let last = self.code.ins().smin(last, limit);
            stop = self.code.ins().iadd_imm_s(last, step);
        } else {
            let measured = self.job.subject.definitions[limit].map(|length| length.args[0]);
            if !reaching().any(|(number, reach)| Some(lists[number].list) == measured && reach >= 0) {
                return None;
            }
        }
        reaching().for_each(|(number, reach)| self.views[number].covers = Some((counter, reach)));
        Some(Stop { counter, stop: self.code.opaque_copy(stop) })
    }

    fn hoist_texts(&mut self, header: Block) {
        let inherited = &self.job.subject.shape.live.inherited[header];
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

    /// Gives a nested loop its own copies of the values that it inherits and uses. The register
    /// allocator would otherwise rank them with the outer loops' values, which are as long-lived.
    fn separate_invariants(&mut self, header: Block) {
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
