//! The instructions on lists, and on the list that a table starts with.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use xppc_abi::Kinds;
use xppc_abi::layout::{disguised, list, tag};
use xppc_typed::ir::{Form, Index, Inst, tag_of};

use super::operand::Operand;
use super::translator::Translator;
use crate::emit::{Emitter, Memory, Pair, Reg};
use crate::symbol::Routine;

pub fn bounds(t: &mut Translator, inst: &Inst, sign: Index, index: Reg, length: Reg) -> Reg {
    let checked = |t: &mut Translator, from_end: bool| {
        let position = if from_end { t.code.ins().iadd(index, length) } else { index };
        let inside = t.code.below(position, length);
        t.guard(inst, inside);
        position
    };
    if sign != Index::Unknown {
        return checked(t, sign == Index::Negative);
    }
    let (outside, join, inside) = (t.code.cold_label(), t.code.label(), t.code.below(index, length));
    t.code.branch_with(inside, join, &[index], outside);
    t.code.switch_to_block(outside);
    let position = checked(t, true);
    t.code.jump(join, &[position]);
    t.code.switch_to_block(join);
    t.code.append_block_param(join, I64)
}

fn field(code: &mut Emitter, list: Reg, field: i32) -> Reg {
    code.load(Memory::Fields, list, field)
}

fn element(code: &mut Emitter, array: Reg, position: Reg) -> Reg {
    let offset = code.ins().ishl_imm_u(position, 3);
    code.ins().iadd(array, offset)
}

fn payload_place(code: &mut Emitter, list: Reg, position: Reg) -> Reg {
    let payloads = field(code, list, list::PAYLOADS);
    element(code, payloads, position)
}

fn tag_place(code: &mut Emitter, list: Reg, position: Reg) -> Reg {
    let (payload, capacity) = (payload_place(code, list, position), field(code, list, list::CAPACITY));
    element(code, payload, capacity)
}

pub fn load_item(code: &mut Emitter, payloads: Reg, position: Reg, form: Form) -> Operand {
    let (address, flags) = (element(code, payloads, position), code.flags(Memory::Items));
    let word = code.ins().load(if form == Form::Float { F64 } else { I64 }, flags, address, 0);
    match form {
        Form::Float => Operand::new(form, &[word]),
        _ => {
            let tag = code.int(tag_of(form.kinds()).expect("the items have one tag"));
            code.convert(Operand::tagged(form.kinds(), Pair { payload: word, tag }), form)
        }
    }
}

pub fn store_item(code: &mut Emitter, payloads: Reg, position: Reg, item: Operand) {
    let word = if item.form == Form::Float { item.reg() } else { code.payload(item) };
    let address = element(code, payloads, position);
    code.store(Memory::Items, word, address, 0);
}

pub fn load_any(code: &mut Emitter, list: Reg, position: Reg, likely: Option<i64>) -> Pair {
    let (shared, address) = (field(code, list, list::SHARED_TAG), payload_place(code, list, position));
    let (payload, join) = (code.load(Memory::Items, address, 0), code.label());
    if let Some(tag) = likely {
        let (uniform, other) = (code.equals(shared, tag), code.cold_label());
        let item = if tag == list::NUMBERS { revealed(code, payload).words() } else { [payload, shared] };
        code.branch_with(uniform, join, &item, other);
        code.switch_to_block(other);
    }
    let (unmixed, mixed) = (code.label(), code.equals(shared, list::MIXED));
    code.unless(mixed, unmixed);
    let address = tag_place(code, list, position);
    let own = code.load(Memory::Items, address, 0);
    code.jump(join, &[payload, own]);

    code.switch_to_block(unmixed);
    let (uniform, numbers) = (code.compare(IntCC::NotEqual, shared, list::NUMBERS), code.cold_label());
    code.branch_with(uniform, join, &[payload, shared], numbers);
    code.switch_to_block(numbers);
    let number = revealed(code, payload);
    code.jump(join, &number.words());
    code.switch_to_block(join);
    Pair::of(&[(); 2].map(|()| code.append_block_param(join, I64)))
}

/// The number that a payload of the [`NUMBERS`](list::NUMBERS) form stands for.
fn revealed(code: &mut Emitter, word: Reg) -> Pair {
    let top = code.ins().ushr_imm_u(word, i64::from(disguised::BITS));
    let is_integer = code.equals(top, (disguised::MARK >> disguised::BITS) as i64);
    let raised = code.ins().ishl_imm_u(word, i64::from(64 - disguised::BITS));
    let integer = code.ins().sshr_imm_u(raised, i64::from(64 - disguised::BITS));
    let (int, float) = (code.int(tag::INT), code.int(tag::FLOAT));
    Pair { payload: code.ins().select(is_integer, integer, word), tag: code.ins().select(is_integer, int, float) }
}

/// The payload that stands for a number in the [`NUMBERS`](list::NUMBERS) form. An integer must fit its disguise.
pub fn disguise(code: &mut Emitter, number: Operand) -> Reg {
    let (is_float, payload) = (code.is(number, Kinds::FLOAT), code.payload(number));
    let low = code.ins().band_imm_u(payload, (1 << disguised::BITS) - 1);
    let marked = code.ins().bor_imm_s(low, disguised::MARK as i64);
    code.ins().select(is_float, payload, marked)
}

pub fn store_any(code: &mut Emitter, list: Reg, position: Reg, item: Pair) {
    let (shared, address) = (field(code, list, list::SHARED_TAG), payload_place(code, list, position));
    code.store(Memory::Items, item.payload, address, 0);
    let mixed = code.equals(shared, list::MIXED);
    code.when(mixed, |code| {
        let address = tag_place(code, list, position);
        code.store(Memory::Items, item.tag, address, 0);
    });
}

fn has_room(code: &mut Emitter, list: Reg, position: Reg) -> Reg {
    let capacity = field(code, list, list::CAPACITY);
    code.below(position, capacity)
}

pub fn admit(t: &mut Translator, inst: &Inst, [list, position, tag]: [Reg; 3], grows: bool) {
    let (unready, done) = (t.code.cold_label(), t.code.label());
    // Goes to `done` if the list is uniform with this tag, and otherwise says whether it is mixed.
    let is_mixed = |code: &mut Emitter| {
        let shared = field(code, list, list::SHARED_TAG);
        let differs = code.ins().icmp(IntCC::NotEqual, shared, tag);
        code.unless(differs, done);
        code.equals(shared, list::MIXED)
    };
    if grows {
        let has_room = has_room(t.code, list, position);
        t.code.unless(has_room, unready);
    }
    let mixed = is_mixed(t.code);
    t.code.branch(mixed, done, unready);

    t.code.switch_to_block(unready);
    let more = t.code.int(grows.into());
    t.code.call_rarely(Routine::Admit, &[list, tag, more]);
    let has_room = has_room(t.code, list, position);
    t.guard(inst, has_room);
    let mixed = is_mixed(t.code);
    t.guard(inst, mixed);
    t.code.fall_into(done);
}

pub fn store_number(t: &mut Translator, inst: &Inst, list: Reg, position: Reg, number: Operand, grows: bool) {
    let Pair { payload, tag } = t.code.boxed(number);
    let (unready, [numbers, mixed, plain, done]) = (t.code.cold_label(), [(); 4].map(|()| t.code.label()));
    let dispatch = |code: &mut Emitter| {
        let shared = field(code, list, list::SHARED_TAG);
        for (form, label) in [(tag, plain), (code.int(list::NUMBERS), numbers)] {
            let differs = code.ins().icmp(IntCC::NotEqual, shared, form);
            code.unless(differs, label);
        }
        shared
    };
    if grows {
        let has_room = has_room(t.code, list, position);
        t.code.unless(has_room, unready);
    }
    let shared = dispatch(t.code);
    let is_mixed = t.code.equals(shared, list::MIXED);
    t.code.branch(is_mixed, mixed, unready);

    t.code.switch_to_block(unready);
    let more = t.code.int(grows.into());
    let ready = t.code.call_rarely(Routine::AdmitNumber, &[list, tag, more]).expect("it has a result");
    t.guard(inst, ready.payload);
    dispatch(t.code);
    t.code.jump(mixed, &[]);

    t.code.switch_to_block(numbers);
    let (is_float, within) =
        (t.code.is(number, Kinds::FLOAT), t.code.within(payload, -disguised::MOST, disguised::MOST));
    let fits = t.code.ins().bor(is_float, within);
    t.guard(inst, fits);
    let word = disguise(t.code, number);
    t.code.jump(done, &[word]);

    t.code.switch_to_block(mixed);
    let address = tag_place(t.code, list, position);
    if !grows {
        let old = t.code.load(Memory::Items, address, 0);
        let is_plain = t.code.compare(IntCC::SignedLessThan, old, tag::FIRST_COUNTED);
        t.guard(inst, is_plain);
    }
    t.code.store(Memory::Items, tag, address, 0);
    t.code.fall_into(plain);
    t.code.jump(done, &[payload]);

    t.code.switch_to_block(done);
    let (word, address) = (t.code.append_block_param(done, I64), payload_place(t.code, list, position));
    t.code.store(Memory::Items, word, address, 0);
}
