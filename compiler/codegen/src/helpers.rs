//! The small functions that a program's code shares, each made only if something calls it.

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::layout::tag;
use xppc_abi::{Arity, Core, Flags};

use super::data::Data;
use super::emit::{Emitter, Memory, Pair, Reg};
use super::frame;
use super::symbol::{Area, Routine, Symbol, Thunk};

impl Emitter<'_> {
    fn retain_any(&mut self, value: Pair) {
        let counted = self.is_counted(value.tag);
        self.when(counted, |code| _ = code.count(value.payload, 1));
    }

    /// Releases the value in a slot, and leaves no reference there.
    fn clear(&mut self, slot: Reg) {
        let value = self.load_pair(slot, 0);
        let counted = self.is_counted(value.tag);
        self.when(counted, |code| {
            code.forget(slot, 0);
            let count = code.count(value.payload, -1);
            let dead = code.equals(count, 0);
            code.when(dead, |code| _ = code.call(Symbol::Runtime(Routine::Free), &value.words()));
        });
    }
}

pub fn retain(code: &mut Emitter, params: &[Reg]) {
    code.retain_any(Pair::of(params));
    code.ins().return_(&[]);
}

pub fn clear(code: &mut Emitter, params: &[Reg]) {
    code.clear(params[0]);
    code.ins().return_(&[]);
}

pub fn assign(code: &mut Emitter, params: &[Reg], moves: bool) {
    let (goes_on, to, from) = (code.equals(params[0], 0), params[1], params[2]);
    code.when(goes_on, |code| {
        let value = code.load_pair(from, 0);
        if moves {
            code.forget(from, 0)
        } else {
            code.retain_any(value)
        }
        code.clear(to);
        code.store_pair(value, to, 0);
    });
    code.ins().return_(&[]);
}

pub fn preserving(code: &mut Emitter, routine: Routine) {
    let area = code.area(Area::Rare);
    let args: Vec<_> =
        (0..routine.words().0 as i32).map(|position| code.load(Memory::Slots, area, 8 * position)).collect();
    let results = code.call(Symbol::Runtime(routine), &args);
    results.iter().zip(0..).for_each(|(&word, position)| code.store(Memory::Slots, word, area, 8 * position));
    code.ins().return_(&[]);
}

/// Tells the runtime what it must know before the program starts.
pub fn prepare(code: &mut Emitter, data: &mut Data, collects_cycles: bool) {
    if let Some((offset, count)) = data.shapes() {
        let shapes = [code.address(Area::Constants, offset), code.int(count as i64)];
        code.call(Symbol::Runtime(Routine::SetShapes), &shapes);
    }
    if collects_cycles {
        code.call(Symbol::Runtime(Routine::Prim(Core::CollectCycles.into())), &[]);
    }
}

/// A function by which the runtime calls `callee`.
pub fn entry_point(code: &mut Emitter, params: &[Reg], callee: Symbol) {
    let transfer = code.area(Area::Transfer);
    for (position, words) in params.chunks(2).enumerate() {
        code.store_pair(Pair::of(words), transfer, frame::offset(position));
    }
    let start = code.int(0);
    let result = code.call(callee, &[start]);
    code.ins().return_(&result);
}

/// With an arity of `n`, the arguments are an array and its length, and the caller releases them.
pub fn thunk(code: &mut Emitter, params: &[Reg], Thunk { prim, released, moved }: Thunk) {
    let (result_slot, slots, site) = (params[1], &params[2..params.len() - 1], params[params.len() - 1]);
    let (skipped, start) = (code.cold_label(), code.label());
    code.divert(params[0], skipped, start);
    code.switch_to_block(skipped);
    code.ins().return_(&params[..1]);
    code.switch_to_block(start);
    let many = prim.decl().arity == Arity::Many;
    let args = if many { slots.to_vec() } else { slots.iter().flat_map(|&at| code.load_pair(at, 0).words()).collect() };
    let lent = (prim.has(Flags::TAKES) && !moved).then(|| code.load_pair(slots[0], 0));
    lent.into_iter().for_each(|first| code.retain_any(first));
    let result = Pair::of(&code.call(Symbol::Runtime(Routine::Prim(prim)), &args));
    if prim.has(Flags::FAILS) {
        let (failed, next) = (code.cold_label(), code.label());
        let is_error = code.equals(result.tag, tag::ERROR);
        code.divert(is_error, failed, next);
        code.switch_to_block(failed);
        if let Some(first) = lent {
            let counted = code.is_counted(first.tag);
            code.when(counted, |code| _ = code.count(first.payload, -1));
        }
        code.when(site, |code| _ = code.call(Symbol::Runtime(Routine::Trace), &[site]));
        let yes = code.int(1);
        code.ins().return_(&[yes]);
        code.switch_to_block(next);
    }
    code.store_pair(result, result_slot, 0);
    if moved && !many {
        code.forget(slots[0], 0);
    }
    for (position, &slot) in slots.iter().enumerate() {
        if released & 1 << position != 0 {
            code.clear(slot);
        }
    }
    let no = code.int(0);
    code.ins().return_(&[no]);
}
