//! What is known of a list whose items share a tag, so that reaching one is a comparison and a load.
//!
//! A view lasts until something may change a list's length, form or place in memory. A loop in
//! which nothing can gets its views before it starts. Such a loop may still push to other lists:
//! that leaves a view too short at worst, and growth checks that it moves no list in view.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use smallvec::SmallVec;
use xppc_abi::layout::list;
use xppc_abi::{Core, Dynamic, Flags, Kinds, Operator, Prim};

use super::Translator;
use super::held::{Held, tag_of};
use crate::backend::codegen::Subject;
use crate::backend::codegen::emit::{Memory, Reg};
use crate::backend::infer::{Typed, WHOLE};
use crate::backend::ir::{Block, Inst, Op, Value};

/// The most views that a loop starts with. More would not stay in registers.
const MOST_HOISTED: usize = 5;

#[derive(Clone)]
pub struct View {
    list: Value,
    tag: i64,
    /// The length; in a hoisted view, 0 if the items have another tag.
    limit: Reg,
    payloads: Reg,
    hoisted: bool,
    /// Indexes that are known to be in range, with their positions.
    checked: SmallVec<[(Value, Reg); 4]>,
    /// A length that the list is known to reach.
    reaches: i64,
}

/// Keeps what both paths know.
pub fn meet(views: &mut Vec<View>, others: &[View]) {
    views.retain_mut(|view| {
        let same = |other: &&View| (other.list, other.tag, other.limit) == (view.list, view.tag, view.limit);
        let Some(other) = others.iter().find(same) else { return false };
        view.checked.retain(|index| other.checked.contains(index));
        view.reaches = view.reaches.min(other.reaches);
        true
    });
}

/// For an instruction that reads, replaces or pushes an item of a list: the tag that all its items
/// are expected to have, if there is one.
pub fn shared_tag(inst: &Inst, typed: &Typed) -> Option<i64> {
    let is_list = typed.args.first()?.kinds == Kinds::LIST;
    match inst.core().filter(|_| is_list)? {
        Core::Index | Core::Lookup if typed.args[1].within(WHOLE) => tag_of(typed.results[0].kinds),
        Core::SetIndex if typed.args[1].within(WHOLE) => tag_of(typed.items | typed.args[2].kinds),
        Core::Push => tag_of(typed.items | typed.args[1].kinds),
        _ => None,
    }
}

/// Whether an instruction may change a list other than by replacing or pushing a like item.
fn disturbs(inst: &Inst, typed: &Typed) -> bool {
    let on_list = typed.args.first().is_some_and(|first| first.meets(Kinds::LIST));
    match inst.op {
        Op::Prim(Prim::Core(Core::Print | Core::NextLine | Core::Catch) | Prim::Operator(Operator::Write)) => false,
        Op::Prim(Prim::Dynamic(Dynamic::TableSet) | Prim::Operator(Operator::RandomInt)) => false,
        Op::Prim(Prim::Core(Core::Add | Core::SetIndex | Core::Push | Core::Pop | Core::PopAt)) => {
            on_list && shared_tag(inst, typed).is_none()
        }
        Op::Prim(prim) => prim.has(Flags::EFFECT),
        Op::Call(_) => true,
        _ => false,
    }
}

impl Translator<'_, '_, '_> {
    /// Forgets the views that the current instruction may outdate.
    pub(super) fn review(&mut self, typed: &Typed) {
        // Python can change any list that it has seen, whenever one of its objects is touched.
        if disturbs(self.current(), typed) || self.job.prediction.has_python {
            self.views.clear();
        } else if self.current().core() == Some(Core::Push) {
            self.views.retain(|view| view.hoisted);
        }
    }

    /// Makes the views that a loop starts with.
    pub(super) fn hoist_views(&mut self, header: Block) {
        let Subject { function, shape, .. } = self.job.subject;
        self.views.clear();
        let body = &shape.loops.bodies[&header];
        if !shape.loops.nested
            || body[1..].iter().any(|&block| shape.cfg.is_header(block))
            || self.job.prediction.has_python
        {
            return;
        }
        let typed = body.iter().filter_map(|&block| Some((block, self.typing.blocks[block].as_ref()?)));
        let insts: Vec<_> =
            typed.flat_map(|(block, typed)| function.blocks[block].insts.iter().zip(&typed.insts)).collect();
        if insts.iter().any(|(inst, typed)| disturbs(inst, typed)) {
            return;
        }
        let pushed: Vec<_> =
            insts.iter().filter(|(inst, _)| inst.core() == Some(Core::Push)).map(|(inst, _)| inst.args[0]).collect();
        for (inst, typed) in insts {
            let Some((tag, list)) = shared_tag(inst, typed).map(|tag| (tag, inst.args[0])) else { continue };
            let invariant = shape.live.inherited[header].binary_search(&list).is_ok() && !pushed.contains(&list);
            let is_new = self.views.len() < MOST_HOISTED && self.views.iter().all(|view| view.list != list);
            if invariant && is_new && self.state[&list].ty.kinds == Kinds::LIST {
                let object = self.code.payload(self.state[&list]);
                let (length, shared) = (self.length(object), self.field(object, list::SHARED_TAG));
                let (uniform, zero) = (self.code.equals(shared, tag), self.code.int(0));
                let (limit, payloads) =
                    (self.code.ins().select(uniform, length, zero), self.field(object, list::PAYLOADS));
                self.views.push(View {
                    list,
                    tag,
                    limit,
                    payloads,
                    hoisted: true,
                    checked: SmallVec::new(),
                    reaches: 0,
                });
            }
        }
    }

    /// Guards that a list that is about to move is not in view.
    pub(super) fn guard_unviewed(&mut self, object: Reg) {
        for list in self.views.iter().map(|view| view.list).collect::<Vec<_>>() {
            if let Some(&held) = self.state.get(&list) {
                let viewed = self.code.payload(held);
                let differs = self.code.ins().icmp(IntCC::NotEqual, viewed, object);
                self.guard(differs);
            }
        }
    }

    /// The address of the item that the current instruction names, behind guards that there is one
    /// and that the list's items have this tag.
    pub(super) fn viewed_item(&mut self, list: Held, index: Held, tag: i64) -> Reg {
        let (list_value, index_value) = (self.current().args[0], self.current().args[1]);
        // Only a true length tells an error from a surprise.
        let catches = !self.job.subject.traces(self.block, self.position);
        let usable = |view: &View| view.list == list_value && view.tag == tag && !(view.hoisted && catches);
        let known = self.views.iter().position(usable);
        let object = self.code.payload(list);
        let mut view = known.map_or_else(
            || View {
                list: list_value,
                tag,
                limit: self.code.load(Memory::Lengths, object, list::LENGTH),
                payloads: self.code.load(Memory::Fields, object, list::PAYLOADS),
                hoisted: false,
                checked: SmallVec::new(),
                reaches: 0,
            },
            |known| self.views[known].clone(),
        );
        let position = match view.checked.iter().find(|(checked, _)| *checked == index_value) {
            Some(&(_, position)) => position,
            None if index.ty.low >= 0 && index.ty.high < view.reaches => self.code.payload(index),
            None => {
                // A push may have moved the true end beyond the view's.
                let position = self.position(index, view.limit, |this| this.length(object));
                view.checked.push((index_value, position));
                view.reaches = view.reaches.max(index.ty.low.saturating_add(1));
                position
            }
        };
        let offset = self.code.ins().ishl_imm_u(position, 3);
        let address = self.code.ins().iadd(view.payloads, offset);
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
