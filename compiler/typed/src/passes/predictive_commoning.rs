//! Keeps in a register an item that one pass of a loop stores and the next reads back, as a table of results does. The
//! next pass then need not wait for memory.
//!
//! Assumes that a loop's lengths have been promoted, so that a push has an induction variable for its position.
//! Guarantees that every check stays. It applies where the store runs on every pass and is the loop's only write to
//! items of its kind, and where the two positions are known to keep one step apart.
//!
//! ```text
//! loop: x = a[i - 1]; a[i] = f(x)    =>    x0 = a[first - 1]
//!                                          loop(x): y = f(x); a[i] = y; jump loop(y)
//! ```

use cranelift_entity::SecondaryMap;
use xppc_abi::Kinds;

use crate::analysis::{Cfg, Facts, Induction, Loop, Sum};
use crate::ir::{Binary, Block, Builder, Condition, Field, Form, Function, Inst, Op, Terminator, Value};

/// A load that gives what the pass before stored.
struct Carried {
    load: Inst,
    /// The load's position on the first pass.
    first: Sum,
    stored: Value,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let (facts, mut replacements) = (Facts::of_whole(function, &cfg), SecondaryMap::<Value, Option<Value>>::new());
    for cycle in cfg.loops().filter(|cycle| cycle.is_innermost) {
        let Some(mut preheader) = cycle.preheader else { continue };
        for Carried { load, first, stored } in find(function, &cfg, &facts, &cycle) {
            let param = function.new_param(cycle.header, function.form(stored));
            preheader = read_first(function, preheader, &load, first, function.form(stored));
            cycle.latches.iter().for_each(|&latch| function.pass(latch, [stored]));
            load.result.into_iter().for_each(|result| replacements[result] = Some(param));
        }
    }
    function.replace_uses(|value| replacements[value].unwrap_or(value));
}

fn find(function: &Function, cfg: &Cfg, facts: &Facts, cycle: &Loop) -> Vec<Carried> {
    let insts =
        || cycle.blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().map(move |inst| (block, inst)));
    let induction = |inst: &Inst| Induction::of(function, facts, cycle, inst.args[2]);
    let mut found = Vec::new();
    for (order, (_, load)) in insts().enumerate().filter(|(_, (_, inst))| inst.op == Op::LoadItem) {
        let (list, reads) = (load.args[0], load.effects(function).reads);
        let Some(read) = induction(load).filter(|_| facts.is_from_outside(cycle, list)) else { continue };
        let mut writers = insts().enumerate().filter(|(_, (_, inst))| inst.effects(function).writes.meets(reads));
        let (Some((later, (block, store))), None) = (writers.next(), writers.next()) else { continue };
        if store.op != Op::StoreItem || store.args[0] != list || later < order || !cycle.always_runs(cfg, block) {
            continue;
        }
        let second = Sum { offset: read.first.offset + read.step, ..read.first };
        let follows = induction(store).is_some_and(|written| written.step == read.step && written.first == second);
        let is_plain = matches!(function.form(store.args[3]), Form::Int | Form::Float | Form::Flag);
        if follows && is_plain && function.form(list) == Form::Pointer(Kinds::LIST) {
            found.push(Carried { load: load.clone(), first: read.first, stored: store.args[3] });
        }
    }
    found
}

/// Passes the loop the item that its first pass would load, and gives the block that now leads into it. If there is
/// no such item, that pass never gets as far as the load.
fn read_first(function: &mut Function, preheader: Block, load: &Inst, first: Sum, form: Form) -> Block {
    let (list, entry) = (load.args[0], std::mem::take(&mut function.blocks[preheader].terminator));
    let code = &mut Builder::at(function, preheader, load.site);
    let position = match first.base {
        Some(base) => code.with(Binary::WrappingAdd, base, first.offset),
        None => code.int(first.offset),
    };
    let (length, join) = (code.load(Field::Length, &[list]), code.new_block(false));
    let inside = code.compare(Condition::Below, position, length);
    let outside = code.fork(inside, true);
    let payloads = code.load(Field::Payloads { objects: false }, &[list]);
    let item = code.make(Op::LoadItem, &[list, payloads, position], form);
    code.jump(join, &[item]);
    let anything = match form {
        Form::Float => code.float(0.0),
        Form::Flag => code.function.flag(false),
        _ => code.int(0),
    };
    function.blocks[outside].terminator = Terminator::Jump(join, vec![anything]);
    function.blocks[join].terminator = entry;
    let item = function.new_param(join, form);
    function.pass(join, [item]);
    join
}
