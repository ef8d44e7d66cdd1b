//! Calls of sections and of the runtime, and the counting of references.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::I64;
use smallvec::SmallVec;
use xppc_abi::{Arity, Kinds, Prim};
use xppc_typed::ir::{Callee, Value};

use super::operand::Operand;
use super::translator::Translator;
use crate::emit::{Emitter, Pair, Reg};
use crate::frame::offset;
use crate::symbol::{Area, Routine, Symbol};

/// In a cold block, the call keeps every register.
pub fn call_routine(t: &mut Translator, routine: Routine, args: &[Reg]) -> SmallVec<[Reg; 2]> {
    if t.code.is_cold() {
        t.code.call_rarely(routine, args).map(|result| result.words().into()).unwrap_or_default()
    } else {
        t.code.call(Symbol::Runtime(routine), args)
    }
}

pub fn primitive(t: &mut Translator, prim: Prim, args: &[Value]) -> Pair {
    let words = if prim.decl().arity != Arity::Many {
        args.iter().flat_map(|&arg| t.pair(arg).words()).collect()
    } else {
        array(t, args).to_vec()
    };
    Pair::of(&call_routine(t, Routine::Prim(prim), &words))
}

/// The address and the length of an array of these values, which lasts until the next is made.
pub fn array(t: &mut Translator, values: &[Value]) -> [Reg; 2] {
    let length = t.code.int(values.len() as i64);
    if let Some(constants) = values.iter().map(|&value| t.words(value)).collect() {
        return [t.code.address(Area::Constants, t.data.array_of(constants)), length];
    }
    let slot = t.code.scratch(values.len());
    let start = t.code.ins().stack_addr(I64, slot, 0);
    line_up(t, values, start, 0);
    [start, length]
}

/// Stores values in an array, from a position on.
pub fn line_up(t: &mut Translator, values: &[Value], start: Reg, first: usize) {
    for (position, &value) in values.iter().enumerate().skip(first) {
        let pair = t.pair(value);
        t.code.store_pair(pair, start, offset(position));
    }
}

/// What to call for a section, and with what.
pub fn prepare(t: &mut Translator, callee: Callee, args: &[Value]) -> (Symbol, Vec<Reg>) {
    if callee.direct {
        return (Symbol::Typed(callee.id, t.function.unit.specialisation), t.regs(args));
    }
    let transfer = t.code.area(Area::Transfer);
    line_up(t, args, transfer, 0);
    (Symbol::entry(t.plan, callee.id), vec![t.code.int(0)])
}

fn if_counted(code: &mut Emitter, value: Operand, body: impl FnOnce(&mut Emitter, Pair)) {
    let words = code.boxed(value);
    if value.form.kinds().within(Kinds::COUNTED) {
        return body(code, words);
    }
    let counted = code.is_counted(words.tag);
    code.when(counted, |code| body(code, words));
}

pub fn retain(code: &mut Emitter, value: Operand) {
    if_counted(code, value, |code, words| _ = code.count(words.payload, 1));
}

/// Freeing is taken to be rare, unless the code `calls_out` anyway.
pub fn release(code: &mut Emitter, value: Operand, calls_out: bool) {
    if_counted(code, value, |code, words| {
        let count = code.count(words.payload, -1);
        let (dead, join) = (if calls_out { code.label() } else { code.cold_label() }, code.label());
        code.branch(count, join, dead);
        code.switch_to_block(dead);
        if calls_out {
            code.call(Symbol::Runtime(Routine::Free), &words.words());
        } else {
            code.call_rarely(Routine::Free, &words.words());
        }
        code.fall_into(join);
    });
}
