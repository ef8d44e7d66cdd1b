//! New records and short lists. Each takes the first free block of its size, and calls the runtime only if there is none.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::{self, dict, heap, list, marks, tag};
use xppc_middle::infer::ShapeId;
use xppc_typed::ir::{Form, Layout};

use super::calls::call_routine;
use super::lists::disguise;
use super::operand::Operand;
use super::translator::Translator;
use crate::emit::{Emitter, Memory, Reg};
use crate::symbol::{Area, Routine};

/// How many words an empty list has for its first items.
const FIRST_ROOM: usize = 4;

/// An object with a count of 1, whose fields end with its marks, and which has `room` more words.
fn allocate(code: &mut Emitter, fields: i32, room: usize, form: u8) -> Reg {
    let size = fields as usize + 8 * room;
    let (allocator, free) = (code.area(Area::Heap), heap::FREE + 8 * (size / heap::GRAIN) as i32);
    let (block, exhausted, join) = (code.load(Memory::Heap, allocator, free), code.cold_label(), code.label());
    code.unless(block, exhausted);
    let (next, in_use) = (code.load(Memory::Counts, block, 0), code.load(Memory::Heap, allocator, heap::IN_USE));
    code.store(Memory::Heap, next, allocator, free);
    let in_use = code.ins().iadd_imm_s(in_use, size as i64);
    code.store(Memory::Heap, in_use, allocator, heap::IN_USE);
    code.jump(join, &[block]);

    code.switch_to_block(exhausted);
    let size = code.int(size as i64);
    let block = code.call_rarely(Routine::Allocate, &[size]).expect("it has a result").payload;
    code.jump(join, &[block]);

    code.switch_to_block(join);
    let object = code.append_block_param(join, I64);
    let (count, marks) = (code.int(1), code.int(marks::new(room as u8, form) as i64));
    code.store(Memory::Counts, count, object, layout::COUNT);
    code.store(Memory::Fields, marks, object, fields - 8);
    object
}

fn announce(t: &mut Translator, object: Reg, tag: i64) -> Reg {
    if t.collects_cycles {
        let tag = t.code.int(tag);
        call_routine(t, Routine::Track, &[object, tag]);
    }
    object
}

/// Stores a value's payload, from whichever sort of register has it.
pub fn store_payload(code: &mut Emitter, value: Operand, base: Reg, offset: i32) {
    let word = if value.form == Form::Float { value.reg() } else { code.payload(value) };
    code.store(Memory::Items, word, base, offset);
}

pub fn record(t: &mut Translator, shape: ShapeId, values: &[Operand]) -> Reg {
    let object = allocate(t.code, dict::SIZE, 2 * values.len(), shape);
    for (&value, offset) in values.iter().zip((dict::SIZE..).step_by(layout::VALUE_SIZE as usize)) {
        let tag = t.code.tag(value);
        store_payload(t.code, value, object, offset + layout::PAYLOAD);
        t.code.store(Memory::Items, tag, object, offset + layout::TAG);
    }
    announce(t, object, tag::DICT)
}

pub fn list(t: &mut Translator, layout: Layout, items: &[Operand]) -> Reg {
    let code = &mut *t.code;
    let words_each = if layout == Layout::Mixed { 2 } else { 1 };
    let room = match layout {
        Layout::Bare(_) => 0,
        _ if items.is_empty() => FIRST_ROOM,
        _ => (words_each * items.len()).next_multiple_of(2),
    };
    let (object, capacity) = (allocate(code, list::SIZE, room, marks::IN_ROOM), room / words_each);
    let offset = |word: usize| list::SIZE + 8 * word as i32;
    for (position, &item) in items.iter().enumerate() {
        if layout == Layout::Numbers {
            let word = disguise(code, item);
            code.store(Memory::Items, word, object, offset(position));
        } else {
            store_payload(code, item, object, offset(position));
        }
    }
    let shared = match layout {
        Layout::Uniform(tag) | Layout::Bare(tag) => code.int(tag),
        Layout::Numbers => code.int(list::NUMBERS),
        Layout::Mixed => {
            let (tags, mixed): (Vec<_>, _) =
                (items.iter().map(|&item| code.tag(item)).collect(), code.int(list::MIXED));
            tags.iter().zip(capacity..).for_each(|(&tag, word)| code.store(Memory::Items, tag, object, offset(word)));
            tags.iter().skip(1).fold(tags.first().copied().unwrap_or(mixed), |shared, &tag| {
                let is_same = code.ins().icmp(IntCC::Equal, shared, tag);
                code.ins().select(is_same, shared, mixed)
            })
        }
    };
    let (length, capacity) = (code.int(items.len() as i64), code.int(capacity as i64));
    let payloads = code.ins().iadd_imm_s(object, i64::from(list::SIZE));
    code.store(Memory::Lengths, length, object, list::LENGTH);
    for (word, field) in [(capacity, list::CAPACITY), (payloads, list::PAYLOADS), (shared, list::SHARED_TAG)] {
        code.store(Memory::Fields, word, object, field);
    }
    announce(t, object, tag::LIST)
}
