//! What is known of a list whose items share a tag, so that reaching one is a comparison and a load.
//!
//! A view lasts until something may change a list's length, form or place in memory. Those that a
//! loop starts with (see [`hoist`](super::hoist)) follow its pushes and pops in registers.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlot};
use smallvec::SmallVec;
use xppc_abi::layout::list;
use xppc_abi::{Core, Dynamic, Flags, Kinds, Operator, Prim};

use super::Translator;
use super::held::{Held, tag_of};
use super::number_lists::reaches_number;
use crate::emit::{Label, Memory, Reg};
use xppc_middle::infer::{InstTypes, WHOLE};
use xppc_middle::ir::{Block, Inst, Op, Value};

#[derive(Clone)]
pub struct View {
    pub list: Value,
    /// The items' tag. With [`list::NUMBERS`] they may also be all floats.
    pub tag: i64,
    /// In a hoisted view of a list that is not resized, 0 if its items have another tag.
    pub length: Reg,
    pub payloads: Reg,
    /// The header of the loop that it was made for.
    pub hoisted: Option<Block>,
    /// For a table: the key of the first item.
    pub base: Option<Reg>,
    pub resizing: Option<Resizing>,
    /// Indexes that are known to be in range, with their positions.
    checked: SmallVec<[(Value, Reg); 4]>,
    /// A length that the list is known to reach.
    reaches: i64,
    /// After the loop's header, this counter plus this much is below the length.
    pub covers: Option<(Value, i64)>,
}

/// What a loop knows of a list that it pushes to or pops from.
#[derive(Clone, Copy)]
pub struct Resizing {
    /// Where the list's address is parked, for the rare paths.
    pub object: StackSlot,
    /// None if the list has room for all that the loop can push.
    pub capacity: Option<Reg>,
    /// Whether the list is told its length only when the loop is left.
    pub defers: bool,
    pub last: Option<Last>,
}

/// A list's last item, kept in a register so that the next pass need not wait for memory.
#[derive(Clone, Copy)]
pub struct Last {
    /// The result of the instruction that is expected to want it.
    pub reader: Value,
    pub item: Reg,
}

impl View {
    fn new(list: Value, tag: i64, length: Reg, payloads: Reg) -> Self {
        let checked = SmallVec::new();
        Self {
            list,
            tag,
            length,
            payloads,
            hoisted: None,
            base: None,
            resizing: None,
            checked,
            reaches: 0,
            covers: None,
        }
    }

    pub fn hoisted(
        header: Block,
        list: Value,
        tag: i64,
        length: Reg,
        payloads: Reg,
        resizing: Option<Resizing>,
    ) -> Self {
        Self { hoisted: Some(header), resizing, ..Self::new(list, tag, length, payloads) }
    }

    /// The registers that may change within its loop.
    fn changing(&mut self) -> SmallVec<[&mut Reg; 4]> {
        match (&mut self.resizing, &mut self.base) {
            (Some(Resizing { capacity, last, .. }), _) => {
                let last = last.as_mut().map(|last| &mut last.item);
                let moving = capacity.as_mut().map(|capacity| [&mut self.payloads, capacity]);
                [&mut self.length].into_iter().chain(moving.into_iter().flatten()).chain(last).collect()
            }
            (_, Some(base)) => [&mut self.length, &mut self.payloads, base].into_iter().collect(),
            _ => SmallVec::new(),
        }
    }
}

/// Keeps what both paths know, other than what they [`carry`].
pub fn meet(views: &mut Vec<View>, others: &[View]) {
    views.retain_mut(|view| {
        let same = |other: &&View| {
            (other.list, other.tag, other.hoisted) == (view.list, view.tag, view.hoisted)
                && (view.hoisted.is_some() || (other.length, other.payloads) == (view.length, view.payloads))
        };
        let Some(other) = others.iter().find(same) else { return false };
        view.checked.retain(|index| other.checked.contains(index));
        view.reaches = view.reaches.min(other.reaches);
        true
    });
}

/// The registers of the views that change, for a jump to a block that [`Translator::receive_views`].
pub fn carry(views: &[View]) -> Vec<Reg> {
    views.to_vec().iter_mut().flat_map(View::changing).map(|reg| *reg).collect()
}

/// For an instruction that reaches an item of a list: the tag that all its items are expected to
/// have, if there is one.
pub fn shared_tag(inst: &Inst, typed: &InstTypes) -> Option<i64> {
    let is_list = typed.args.first()?.kinds == Kinds::LIST;
    match inst.core().filter(|_| is_list)? {
        Core::Index | Core::Lookup if typed.args[1].within(WHOLE) => tag_of(typed.results[0].kinds),
        Core::SetIndex if typed.args[1].within(WHOLE) => tag_of(typed.items | typed.args[2].kinds),
        Core::Push => tag_of(typed.items | typed.args[1].kinds),
        Core::Pop => tag_of(typed.results[0].kinds),
        _ => None,
    }
}

pub fn resizes(inst: &Inst) -> bool {
    matches!(inst.core(), Some(Core::Push | Core::Pop))
}

/// Whether an instruction may change a list in a way that a view cannot follow.
pub fn disturbs(inst: &Inst, typed: &InstTypes) -> bool {
    let on_list = typed.args.first().is_some_and(|first| first.meets(Kinds::LIST));
    match inst.op {
        Op::Prim(Prim::Core(Core::Print | Core::NextLine | Core::Catch) | Prim::Operator(Operator::Write)) => false,
        Op::Prim(Prim::Dynamic(Dynamic::TableSet) | Prim::Operator(Operator::RandomInt)) => false,
        Op::Prim(Prim::Core(Core::Add | Core::SetIndex | Core::Push | Core::Pop | Core::PopAt)) => {
            on_list && shared_tag(inst, typed).is_none() && !reaches_number(inst, typed)
        }
        Op::Prim(prim) => prim.has(Flags::EFFECT),
        Op::Call(_) => true,
        _ => false,
    }
}

impl Translator<'_, '_, '_> {
    /// Forgets the views that the current instruction may outdate.
    pub(super) fn review(&mut self, typed: &InstTypes) {
        let inst = self.current();
        // Python can change any list that it has seen, whenever one of its objects is touched.
        if disturbs(inst, typed) || self.job.subject.module.has_python {
            self.views.clear();
        } else if resizes(inst) {
            let followed = self.changing_view(typed).is_some();
            self.views.retain(|view| view.hoisted.is_some() && followed);
        }
    }

    /// The view that follows the current push or pop.
    pub(super) fn changing_view(&self, typed: &InstTypes) -> Option<usize> {
        let (list, tag) = (self.first_of(self.current().args[0]), shared_tag(self.current(), typed)?);
        self.views.iter().position(|view| view.list == list && view.tag == tag && view.resizing.is_some())
    }

    /// The length of a list, if its loop keeps that in a register.
    pub(super) fn followed_length(&self, list: Value) -> Option<Reg> {
        let list = self.first_of(list);
        self.views.iter().find(|view| view.list == list && view.resizing.is_some()).map(|view| view.length)
    }

    /// If the current instruction is expected to read its list's last item: whether it does, and that.
    pub(super) fn last_in_view(&mut self, index: Held) -> Option<(Reg, Reg)> {
        let reader = self.current().results[0];
        let kept = |view: &View| Some((view.length, view.resizing?.last.filter(|last| last.reader == reader)?.item));
        let (length, item) = self.views.iter().find_map(kept)?;
        let position = self.code.payload(index);
        let next = self.code.ins().iadd_imm_s(position, 1);
        Some((self.code.ins().icmp(IntCC::Equal, next, length), item))
    }

    /// Drops the views that cannot be kept on the way to a block, or out of typed code.
    pub(super) fn keep_views_for(&mut self, to: Option<Block>) {
        let bodies = &self.job.subject.analysis.loops.bodies;
        let stays = |header| to.is_some_and(|to| bodies[&header].binary_search(&to).is_ok());
        for view in self.views.extract_if(.., |view| view.hoisted.is_some_and(|header| !stays(header))) {
            if let Some(Resizing { object, defers: true, .. }) = view.resizing {
                let object = self.code.fetch(object, I64);
                self.code.store(Memory::Lengths, view.length, object, list::LENGTH);
            }
        }
    }

    /// Gives a block a parameter for each register that the views [`carry`].
    pub(super) fn receive_views(&mut self, label: Label) {
        for reg in self.views.iter_mut().flat_map(View::changing) {
            let ty = self.code.func.dfg.value_type(*reg);
            *reg = self.code.append_block_param(label, ty);
        }
    }

    pub(super) fn address_in(&mut self, view: &View, position: Reg) -> Reg {
        let offset = self.code.ins().ishl_imm_u(position, 3);
        self.code.ins().iadd(view.payloads, offset)
    }

    fn resize(&mut self, number: usize, change: i64) {
        let view = &mut self.views[number];
        view.length = self.code.ins().iadd_imm_s(view.length, change);
        (view.checked, view.reaches) = (SmallVec::new(), 0);
        if let (Some(Resizing { defers: false, .. }), length) = (view.resizing, view.length) {
            let list = self.state.get(&view.list).copied().unwrap_or_else(|| self.fixed[&view.list].held);
            let object = self.code.payload(list);
            self.code.store(Memory::Lengths, length, object, list::LENGTH);
        }
        self.act();
    }

    /// Lengthens a list in view, and gives the address for the new item.
    pub(super) fn push_in_view(&mut self, number: usize, value: Held) -> Reg {
        let mut view = self.views[number].clone();
        let mut resizing = view.resizing.expect("the view changes");
        if let Some(capacity) = &mut resizing.capacity {
            [view.payloads, *capacity] = self.make_room(&view, resizing.object, *capacity);
        }
        resizing.last.iter_mut().for_each(|last| last.item = value.regs()[0]);
        view.resizing = Some(resizing);
        let address = self.address_in(&view, view.length);
        self.views[number] = view;
        self.resize(number, 1);
        address
    }

    /// Grows a list in view if it is full, and gives its payloads and its capacity.
    fn make_room(&mut self, view: &View, object: StackSlot, capacity: Reg) -> [Reg; 2] {
        let (full, join) = (self.code.cold_label(), self.code.label());
        let has_room = self.code.below(view.length, capacity);
        self.code.branch_with(has_room, join, &[view.payloads, capacity], full);
        self.code.switch_to_block(full);
        let object = self.code.fetch(object, I64);
        self.code.store(Memory::Lengths, view.length, object, list::LENGTH);
        let tag = self.code.int(view.tag);
        self.ask_to_admit(object, view.length, tag, true);
        let fields = [self.field(object, list::PAYLOADS), self.field(object, list::CAPACITY)];
        self.code.jump(join, &fields);

        self.code.switch_to_block(join);
        [(); 2].map(|()| self.code.append_block_param(join, I64))
    }

    /// Shortens a list in view, and gives the address of what was its last item.
    pub(super) fn pop_in_view(&mut self, number: usize) -> Reg {
        self.guard(self.views[number].length);
        self.resize(number, -1);
        let view = self.views[number].clone();
        self.address_in(&view, view.length)
    }

    /// Whether the current instruction adds a little to a counter that is below a list's length.
    pub(super) fn steps_within_bounds(&self) -> bool {
        let covering = self.views.iter().filter(|view| view.hoisted != Some(self.block)).filter_map(|view| view.covers);
        covering.take(1).any(|(counter, _)| self.offset_from(counter, self.current().results[0]) >= Some(0))
    }

    /// Whether an index is known to be below the length.
    fn is_within(&self, view: &View, value: Value, index: Held) -> bool {
        let counted = |(counter, reach)| self.offset_from(counter, value).is_some_and(|offset| offset <= reach);
        index.ty.high < view.reaches || (view.hoisted != Some(self.block) && view.covers.is_some_and(counted))
    }

    /// The address of the item that the current instruction names, behind guards that there is one
    /// and that the list's items have this tag.
    pub(super) fn viewed_item(&mut self, list: Held, index: Held, tag: i64) -> Reg {
        let (list_value, index_value) = (self.first_of(self.current().args[0]), self.current().args[1]);
        // Only a true length tells an error from a surprise.
        let catches = !self.job.subject.traces(self.block, self.position);
        let usable = |view: &View| view.list == list_value && view.tag == tag && !(view.hoisted.is_some() && catches);
        let known = self.views.iter().position(usable);
        let object = self.code.payload(list);
        let mut view = match known {
            Some(known) => self.views[known].clone(),
            None => View::new(list_value, tag, self.length(object), self.field(object, list::PAYLOADS)),
        };
        let position = match view.checked.iter().find(|(checked, _)| *checked == index_value) {
            Some(&(_, position)) => position,
            None if index.ty.low >= 0 && self.is_within(&view, index_value, index) => self.code.payload(index),
            None => {
                let position = self.position(index, view.length);
                view.checked.push((index_value, position));
                view.reaches = view.reaches.max(index.ty.low.saturating_add(1));
                position
            }
        };
        let address = self.address_in(&view, position);
        match known {
            Some(known) => self.views[known] = view,
            None => {
                let shared = self.field(object, list::SHARED_TAG);
                let uniform = self.code.equals(shared, tag);
                self.guard(uniform);
                self.views.push(view);
            }
        }
        address
    }
}
