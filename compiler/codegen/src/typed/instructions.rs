//! The code for each instruction.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use smallvec::{SmallVec, smallvec};
use xppc_abi::layout::{self, big, cursor, list, long, positions, table};
use xppc_abi::{Flags, Kinds, Prim};
use xppc_typed::ir::{Field, Form, Inst, Op};

use super::calls::{self, call_routine};
use super::operand::Operand;
use super::translator::Translator;
use super::{allocation, arithmetic, dicts, lists, strings};
use crate::emit::{Memory, Reg};
use crate::frame::offset;
use crate::symbol::{Area, Routine};

type Regs = SmallVec<[Reg; 2]>;

fn place(field: Field) -> (Memory, i32) {
    match field {
        Field::Length => (Memory::Lengths, list::LENGTH),
        Field::Capacity => (Memory::Fields, list::CAPACITY),
        Field::Payloads { .. } => (Memory::Fields, list::PAYLOADS),
        Field::SharedTag { .. } => (Memory::Fields, list::SHARED_TAG),
        Field::TableBase => (Memory::Fields, table::BASE),
        Field::CursorLength => (Memory::Fields, cursor::LENGTH),
        Field::IsModulus => (Memory::Fields, big::IS_MODULUS),
        Field::Count => (Memory::Counts, layout::COUNT),
        Field::TextSize => (Memory::Lengths, long::LENGTH),
        Field::TextCapacity => (Memory::Fields, long::CAPACITY),
        Field::TextExcess => (Memory::Fields, long::EXCESS),
        Field::TextStart => (Memory::Fields, long::TEXT),
        Field::TextIndex => (Memory::Fields, long::INDEX),
        Field::IndexKnown => (Memory::Fields, positions::KNOWN),
        Field::IndexBlocks => (Memory::Fields, positions::BLOCKS),
        Field::IndexSteps => (Memory::Fields, positions::STEPS),
    }
}

/// The start of the slots that generic code has, or will have.
pub fn frame(t: &mut Translator) -> Reg {
    match t.slots {
        Some(kept) => t.code.fetch(kept, I64),
        None => t.code.area(Area::Transfer),
    }
}

pub fn translate(t: &mut Translator, inst: &Inst) {
    let is_call = matches!(inst.op, Op::Runtime { .. } | Op::Call(_));
    let args: SmallVec<[Operand; 4]> = inst.args.iter().filter(|_| !is_call).map(|&arg| t.get(arg)).collect();
    match inst.result {
        Some(result) => {
            let form = t.function.form(result);
            t.values[result] = Some(Operand::new(form, &value(t, inst, &args, form)));
        }
        None => effect(t, inst, &args),
    }
}

/// An instruction that has a result, in this form.
fn value(t: &mut Translator, inst: &Inst, args: &[Operand], form: Form) -> Regs {
    let (reg, code) = (|position: usize| args[position].reg(), &mut *t.code);
    let known = inst.args.get(1).and_then(|&second| t.function.as_int(second));
    let words = || args.iter().map(|arg| arg.reg()).collect::<Vec<_>>();
    let one = match inst.op {
        Op::Box | Op::Unbox | Op::Claim | Op::Adopt => return code.convert(args[0], form).regs().into(),
        Op::Check => {
            let float = if form == Form::Float { code.load_as_float(reg(0)) } else { None };
            let fits = code.is(args[0], form.kinds());
            t.guard(inst, fits);
            return float.map_or_else(|| t.code.convert(args[0], form).regs().into(), |float| smallvec![float]);
        }
        Op::Is(kinds) => code.is(args[0], kinds),
        Op::Payload => code.payload(args[0]),
        Op::Tag => code.tag(args[0]),
        Op::Short | Op::Number => return smallvec![reg(0), reg(1)],
        Op::Unsigned => reg(0),
        Op::ReplaceNull => {
            let (is_null, old, new) = (code.is(args[0], Kinds::NULL), code.boxed(args[0]), code.boxed(args[1]));
            let tag = if args[1].form.kinds() == Kinds::NULL {
                old.tag
            } else {
                code.ins().select(is_null, new.tag, old.tag)
            };
            return smallvec![code.ins().select(is_null, new.payload, old.payload), tag];
        }
        Op::ToFloat => code.float(args[0]),
        Op::Truncate => code.ins().fcvt_to_sint(I64, reg(0)),

        Op::Unary(op) => arithmetic::unary(code, op, reg(0)),
        Op::Binary(op) => arithmetic::binary(code, op, reg(0), reg(1), known),
        Op::Checked(op, signs) => {
            let (result, fits) = arithmetic::checked(code, op, signs, [reg(0), reg(1)], known);
            t.guard(inst, fits);
            result
        }
        Op::Overflows(op) => arithmetic::overflowing(code, op, reg(0), reg(1)).1,
        Op::Divide { natural } => arithmetic::divide(code, [reg(0), reg(1)], natural, false),
        Op::Remainder { natural } => arithmetic::divide(code, [reg(0), reg(1)], natural, true),
        Op::FloatUnary(op) => arithmetic::float_unary(code, op, reg(0)),
        Op::FloatBinary(op) => arithmetic::float_binary(code, op, reg(0), reg(1)),
        Op::Compare(condition) => arithmetic::compare(code, condition, reg(0), reg(1)),
        Op::IsNan => code.ins().fcmp(FloatCC::Unordered, reg(0), reg(0)),
        Op::Not => code.opposite(reg(0)),
        Op::Both => code.ins().band(reg(0), reg(1)),
        Op::Either => code.ins().bor(reg(0), reg(1)),
        Op::Select => {
            let pairs = args[1].regs().iter().zip(args[2].regs());
            return pairs.map(|(&yes, &no)| code.ins().select(reg(0), yes, no)).collect();
        }
        Op::Offset => code.ins().iadd(reg(0), reg(1)),
        Op::IsPresent => code.compare(IntCC::NotEqual, reg(0), 0),

        Op::Provided => {
            let zero = code.int(0);
            code.ins().select(reg(0), reg(1), zero)
        }
        Op::Bounds(sign) => lists::bounds(t, inst, sign, reg(0), reg(1)),
        Op::Load(field) => code.load(place(field).0, reg(args.len() - 1), place(field).1),
        Op::LoadItem => return lists::load_item(code, reg(1), reg(2), form).regs().into(),
        Op::LoadAny(likely) => return lists::load_any(code, reg(0), reg(1), likely).words().into(),
        Op::Find(search) | Op::Expect(search) => dicts::find(t, inst, search),
        Op::KeyCount => dicts::key_count(code, reg(0)),
        Op::Shaped(shape) => dicts::shaped(t, inst, reg(0), shape),
        Op::LoadEntry(entry) => {
            let start = offset(entry.position.into());
            return [layout::PAYLOAD, layout::TAG].map(|word| code.load(Memory::Items, reg(1), start + word)).into();
        }
        Op::NewRecord(shape) => allocation::record(t, shape, args),
        Op::NewList(layout) => allocation::list(t, layout, args),

        Op::TextLength => strings::length(code, args[0]),
        Op::AsciiLength => strings::ascii_length(code, args[0]),
        Op::TextBytes => strings::bytes(code, args[0]),
        Op::LoadByte => {
            let flags = code.flags(Memory::Items);
            code.ins().uload8(I64, flags, reg(1), 0)
        }
        Op::LoadWord => {
            let flags = code.unaligned(Memory::Items);
            code.ins().load(I64, flags, reg(1), 0)
        }
        Op::LookUp(number) => {
            let (start, flags) = (code.area(Area::Constants), code.flags(Memory::Items));
            let (place, table) = (code.ins().iadd(start, reg(0)), t.data.table(&t.function.tables[number]));
            code.ins().uload8(I64, flags, place, table)
        }

        Op::LoadGlobal(global) => {
            let globals = code.area(Area::Globals);
            return code.load_pair(globals, offset(global.as_u32() as usize)).words().into();
        }
        Op::LoadSlot { slot, .. } => {
            let slots = frame(t);
            return t.code.load_pair(slots, t.frame.offset(slot)).words().into();
        }
        Op::Runtime { prim, .. } => return calls::primitive(t, prim, &inst.args).words().into(),
        Op::Call(callee) => {
            let (symbol, args) = calls::prepare(t, callee, &inst.args);
            return t.code.call(symbol, &args);
        }
        Op::Result(position) => {
            let results = code.area(Area::Results);
            return code.load_pair(results, offset(position)).words().into();
        }
        Op::Digits => return call_routine(t, Routine::Digits, &words()),
        Op::Wide => return call_routine(t, Routine::Wide, &words()),
        Op::Exact(core) => {
            let result = calls::primitive(t, core.into(), &inst.args);
            let borrowed = args.iter().skip(usize::from(Prim::from(core).has(Flags::TAKES)));
            borrowed.filter(|arg| arg.form.may_be_counted()).for_each(|&arg| calls::release(t.code, arg, false));
            return result.words().into();
        }
        Op::WideRemainder => call_routine(t, Routine::WideRemainder, &words())[0],
        Op::HasStack => {
            let (limit, pointer) = (code.area(Area::StackLimit), code.ins().get_stack_pointer(I64));
            let limit = code.load(Memory::Slots, limit, 0);
            code.below(limit, pointer)
        }
        Op::Stress(number) => {
            let number = code.int(number.into());
            let fails = code.call_rarely(Routine::StressGuard, &[number]).expect("it has a result");
            code.equals(fails.payload, 0)
        }
        op => unreachable!("{op:?} has no result"),
    };
    smallvec![one]
}

/// An instruction that has no result.
fn effect(t: &mut Translator, inst: &Inst, args: &[Operand]) {
    let (reg, code) = (|position: usize| args[position].reg(), &mut *t.code);
    match inst.op {
        Op::Store(field) => code.store(place(field).0, reg(1), reg(0), place(field).1),
        Op::StoreItem => lists::store_item(code, reg(1), reg(2), args[3]),
        Op::Prefetch => {
            let object = lists::load_item(code, reg(1), reg(2), Form::Int).reg();
            call_routine(t, Routine::Prefetch, &[object]);
        }
        Op::StoreAny => {
            let item = code.boxed(args[2]);
            lists::store_any(code, reg(0), reg(1), item);
        }
        Op::Admit { grows } => lists::admit(t, inst, [0, 1, 2].map(reg), grows),
        Op::Grow => _ = call_routine(t, Routine::Admit, &[0, 1, 2].map(reg)),
        Op::StoreNumber { grows } => lists::store_number(t, inst, reg(0), reg(1), args[2], grows),
        Op::StoreEntry(entry) => {
            let (tag, start) = (code.tag(args[2]), offset(entry.position.into()));
            allocation::store_payload(code, args[2], reg(1), start + layout::PAYLOAD);
            code.store(Memory::Items, tag, reg(1), start + layout::TAG);
        }
        Op::StoreWord => {
            let flags = code.unaligned(Memory::Items);
            code.ins().store(flags, reg(2), reg(1), 0);
        }
        Op::StoreGlobal(global) => {
            let (value, globals) = (code.boxed(args[0]), code.area(Area::Globals));
            code.store_pair(value, globals, offset(global.as_u32() as usize));
        }
        Op::ClearSlot(slot) => {
            let slots = frame(t);
            t.code.forget(slots, t.frame.offset(slot));
        }
        Op::Trace => {
            if let site @ 1.. = t.data.site(inst.site) {
                let site = code.int(site.into());
                call_routine(t, Routine::Trace, &[site]);
            }
        }
        Op::Retain => calls::retain(code, args[0]),
        Op::Release => calls::release(code, args[0], t.hints.calls_out),
        Op::Guard => t.guard(inst, reg(0)),
        Op::Checkpoint(_) | Op::Keep => {}
        op => unreachable!("{op:?} has a result"),
    }
}
