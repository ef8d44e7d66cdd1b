//! Finding a key in a dict. A literal key has a table of its position in each shape of record. For maps it has an
//! inline cache: a word that holds the offset of the entry where it was last found.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::{self, dict, map, marks};
use xppc_middle::infer::{AliasClass, ShapeId};
use xppc_typed::ir::{Constant, Inst, Search};

use super::calls::call_routine;
use super::translator::Translator;
use crate::emit::{Emitter, Label, Memory, Reg};
use crate::frame::offset;
use crate::symbol::{Area, Routine};

// So one more than a value's position, times the size of a value, is its offset in a record.
const _: () = assert!(dict::SIZE == layout::VALUE_SIZE);

fn shape_of(code: &mut Emitter, dict: Reg) -> Reg {
    let flags = code.flags(Memory::Fields);
    code.ins().uload8(I64, flags, dict, dict::SHAPE)
}

pub fn key_count(code: &mut Emitter, dict: Reg) -> Reg {
    let (shape, flags, map, join) = (shape_of(code, dict), code.flags(Memory::Fields), code.label(), code.label());
    let words = code.ins().uload8(I64, flags, dict, dict::MARKS + marks::ROOM);
    let values = code.ins().ushr_imm_u(words, 1);
    code.branch_with(shape, join, &[values], map);
    code.switch_to_block(map);
    let table = code.load(Memory::Fields, dict, dict::SIZE);
    let length = code.load(Memory::Fields, table, map::LENGTH);
    code.jump(join, &[length]);
    code.switch_to_block(join);
    code.append_block_param(join, I64)
}

/// The address of a record's values, behind a guard on its shape.
pub fn shaped(t: &mut Translator, inst: &Inst, dict: Reg, shape: ShapeId) -> Reg {
    let own = shape_of(t.code, dict);
    let is_right = t.code.equals(own, shape.into());
    t.guard(inst, is_right);
    t.code.ins().iadd_imm_s(dict, i64::from(dict::SIZE))
}

/// The address of the key's value, or 0. An instruction with an exit takes that instead of giving 0.
pub fn find(t: &mut Translator, inst: &Inst, search: Search) -> Reg {
    let object = t.get(inst.args[0]).reg();
    if search == Search::Hash {
        let key = t.pair(inst.args[1]);
        return call_routine(t, Routine::Entry, &[object, key.payload, key.tag])[0];
    }
    let Some(Constant::Literal(key)) = t.function.values[inst.args[1]].constant else {
        unreachable!("only a literal has a table")
    };
    let (shape, join) = (shape_of(t.code, object), t.code.label());
    if let Search::Cached(class) | Search::CacheOnly(class) = search {
        let (is_map, record) = (t.code.equals(shape, 0), t.code.label());
        t.code.unless(is_map, record);
        in_map(t, inst, class, matches!(search, Search::CacheOnly(_)), join);
        t.code.switch_to_block(record);
    }
    let (start, flags) = (t.code.area(Area::Constants), t.code.flags(Memory::Items));
    let (row, table) = (t.code.ins().iadd(start, shape), t.data.positions_of(key));
    let rank = t.code.ins().uload8(I64, flags, row, table);
    if let Search::Table(Some(position)) | Search::TableFirst(Some(position), _) = search {
        // The processor can then load the value without waiting for the table.
        let (is_there, elsewhere) = (t.code.equals(rank, i64::from(position) + 1), t.code.cold_label());
        let place = t.code.ins().iadd_imm_s(object, i64::from(dict::SIZE + offset(position.into())));
        t.code.branch_with(is_there, join, &[place], elsewhere);
        t.code.switch_to_block(elsewhere);
    }
    let missing = t.code.cold_label();
    t.code.unless(rank, missing);
    let offset = t.code.ins().imul_imm_s(rank, i64::from(layout::VALUE_SIZE));
    let place = t.code.ins().iadd(object, offset);
    t.code.jump(join, &[place]);

    t.code.switch_to_block(missing);
    let mut place = t.code.int(0);
    if let Search::TableFirst(_, class) = search {
        let (is_map, record) = (t.code.equals(shape, 0), t.code.label());
        t.code.unless(is_map, record);
        in_map(t, inst, class, false, join);
        t.code.switch_to_block(record);
    }
    if matches!(search, Search::Table(_)) {
        if inst.exit.is_none() {
            let map = t.code.label();
            t.code.branch_with(shape, join, &[place], map);
            t.code.switch_to_block(map);
        }
        place = ask(t, inst);
    }
    deliver(t, inst, place, join);
    t.code.switch_to_block(join);
    t.code.append_block_param(join, I64)
}

fn ask(t: &mut Translator, inst: &Inst) -> Reg {
    let (object, key) = (t.get(inst.args[0]).reg(), t.pair(inst.args[1]));
    t.code.call_rarely(Routine::Entry, &[object, key.payload, key.tag]).expect("it has a result").payload
}

fn deliver(t: &mut Translator, inst: &Inst, place: Reg, join: Label) {
    if inst.exit.is_some() {
        t.guard(inst, place);
    }
    t.code.jump(join, &[place]);
}

/// Looks in the inline cache and then, unless that is the `only` place, by hash.
fn in_map(t: &mut Translator, inst: &Inst, class: Option<AliasClass>, only: bool, join: Label) {
    let (object, key) = (t.get(inst.args[0]).reg(), t.pair(inst.args[1]));
    let words = t.words(inst.args[1]).expect("only a literal has a cache");
    let cache = t.data.inline_cache(class, words);
    let code = &mut *t.code;
    let elsewhere = if only { code.label() } else { code.cold_label() };
    let (cache, table) = (code.address(Area::Constants, cache), code.load(Memory::Fields, object, dict::SIZE));
    let (offset, used) = (code.load(Memory::InlineCaches, cache, 0), code.load(Memory::Fields, table, map::USED));
    let end = code.ins().imul_imm_s(used, i64::from(map::ENTRY_SIZE));
    let inside = code.below(offset, end);
    code.unless(inside, elsewhere);
    let entries = code.load(Memory::Fields, table, map::ENTRIES);
    let entry = code.ins().iadd(entries, offset);
    for (wanted, word) in [(key.payload, layout::PAYLOAD), (key.tag, layout::TAG)] {
        let word = code.load(Memory::Fields, entry, word);
        let same = code.ins().icmp(IntCC::Equal, word, wanted);
        code.unless(same, elsewhere);
    }
    let place = code.ins().iadd_imm_s(entry, i64::from(map::VALUE));
    code.jump(join, &[place]);

    code.switch_to_block(elsewhere);
    let place = if only { code.int(0) } else { ask(t, inst) };
    if !only {
        t.code.when(place, |code| {
            let table = code.load(Memory::Fields, object, dict::SIZE);
            let entries = code.load(Memory::Fields, table, map::ENTRIES);
            let entry = code.ins().iadd_imm_s(place, -i64::from(map::VALUE));
            let offset = code.ins().isub(entry, entries);
            code.store(Memory::InlineCaches, offset, cache, 0);
        });
    }
    deliver(t, inst, place, join);
}
