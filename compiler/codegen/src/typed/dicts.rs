//! Finding a key in a dict. An inline cache is a word that holds the offset of the entry where the key was last found.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::{self, dict};
use xppc_typed::ir::{Inst, Search};

use super::calls::call_routine;
use super::translator::Translator;
use crate::emit::{Memory, Reg};
use crate::symbol::{Area, Routine};

/// The address of the key's value, or 0. An instruction with an exit takes that instead of giving 0.
pub fn find(t: &mut Translator, inst: &Inst, search: Search) -> Reg {
    let (object, key) = (t.get(inst.args[0]).reg(), t.pair(inst.args[1]));
    let args = [object, key.payload, key.tag];
    let (Search::Cached(class) | Search::CacheOnly(class)) = search else {
        return call_routine(t, Routine::Entry, &args)[0];
    };
    let words = t.words(inst.args[1]).expect("only a literal has a cache");
    let cache = t.data.inline_cache(class, words);
    let (code, only) = (&mut *t.code, matches!(search, Search::CacheOnly(_)));
    let (elsewhere, join) = (if only { code.label() } else { code.cold_label() }, code.label());
    let cache = code.address(Area::Constants, cache);
    let (offset, used) = (code.load(Memory::InlineCaches, cache, 0), code.load(Memory::Fields, object, dict::USED));
    let end = code.ins().imul_imm_s(used, i64::from(dict::ENTRY_SIZE));
    let inside = code.below(offset, end);
    code.unless(inside, elsewhere);
    let entries = code.load(Memory::Fields, object, dict::ENTRIES);
    let entry = code.ins().iadd(entries, offset);
    for (wanted, word) in [(key.payload, layout::PAYLOAD), (key.tag, layout::TAG)] {
        let word = code.load(Memory::Fields, entry, word);
        let same = code.ins().icmp(IntCC::Equal, word, wanted);
        code.unless(same, elsewhere);
    }
    let place = code.ins().iadd_imm_s(entry, i64::from(dict::VALUE));
    code.jump(join, &[place]);

    code.switch_to_block(elsewhere);
    let place =
        if only { code.int(0) } else { code.call_rarely(Routine::Entry, &args).expect("it has a result").payload };
    if inst.exit.is_some() {
        t.guard(inst, place);
    }
    if !only {
        t.code.when(place, |code| {
            let (entry, entries) = (
                code.ins().iadd_imm_s(place, -i64::from(dict::VALUE)),
                code.load(Memory::Fields, object, dict::ENTRIES),
            );
            let offset = code.ins().isub(entry, entries);
            code.store(Memory::InlineCaches, offset, cache, 0);
        });
    }
    t.code.jump(join, &[place]);
    t.code.switch_to_block(join);
    t.code.append_block_param(join, I64)
}
