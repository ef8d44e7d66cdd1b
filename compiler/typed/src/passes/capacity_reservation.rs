//! Gives a list room for all that a loop will push, so that it is not copied as it grows and its items stay in place.
//!
//! Assumes that the checkpoint before a loop still offers its exit, and offers one again. Guarantees that the push
//! still tests for room, now by a guard: if the memory was not to be had at once, generic code grows the list and comes
//! back. It applies to an innermost loop that counts by one to a limit from outside, has no other way out, and changes
//! no list's length or form but by one push on every pass.
//!
//! ```text
//! loop { if full { grow(a, 1) }; push }    =>    grow(a, n - i); loop { guard not full; push }
//! ```

use rustc_hash::FxHashSet;

use crate::analysis::{Cfg, Facts, Induction, Loop};
use crate::ir::{
    Binary, Block, Builder, Condition, Exit, Field, Function, Inst, Layout, Op, Regions, SideExit, Terminator, Value,
};

/// More items than any memory holds.
const MOST_RESERVED: i64 = 1 << 48;
/// So many items fit the room that a new list has in its own object.
const FEW: i64 = 4;

/// A loop makes `to - from` passes, or one more if that is `inclusive`.
struct Passes {
    from: Value,
    to: Value,
    inclusive: bool,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let facts = Facts::of_whole(function, &cfg);
    let mut reserved = FxHashSet::default();
    for cycle in cfg.loops().filter(|cycle| cycle.is_innermost) {
        if let Some(preheader) = cycle.preheader
            && let Some(exit) = function.blocks[preheader].offered_exit()
            && let Some((test, grow)) = only_push(function, &cfg, &facts, &cycle)
            && let Some(passes) = passes(function, &cfg, &facts, &cycle, preheader)
            && let Terminator::Branch { condition, targets: [ready, unready], .. } = function.blocks[test].terminator
            && let Some(when_full) = function.blocks[unready].exits().last()
        {
            let is_short =
                [passes.from, passes.to].iter().all(|&end| function.as_int(end).is_some_and(|end| end.abs() <= FEW));
            reserved.extend((!is_short).then_some(grow.args[0]));
            reserve(function, preheader, exit, &grow, passes);
            let mut code = Builder::at(function, test, grow.site);
            code.push(Op::Guard, &[condition], None, Some(when_full));
            code.jump(ready, &[]);
        }
    }
    // The rows of a matrix then have their headers close together.
    for inst in function.blocks.values_mut().flat_map(|data| &mut data.insts) {
        if let (Op::NewList(Layout::Uniform(tag)), [], Some(list)) = (inst.op, &inst.args[..], inst.result)
            && reserved.contains(&list)
        {
            inst.op = Op::NewList(Layout::Bare(tag));
        }
    }
}

/// The block that tests whether the list is ready, and the instruction that makes it so.
fn only_push(function: &Function, cfg: &Cfg, facts: &Facts, cycle: &Loop) -> Option<(Block, Inst)> {
    let insts =
        cycle.blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().map(move |inst| (block, inst)));
    let reshapes = |(_, inst): &(Block, &Inst)| inst.effects(function).writes.meets(Regions::LIST_HEADERS);
    let [(unready, grow), (_, store)] = insts.filter(reshapes).collect::<Vec<_>>()[..] else { return None };
    let [test] = cfg.preds[unready][..] else { return None };
    if grow.op != Op::Grow || store.op != Op::Store(Field::Length) || store.args[0] != grow.args[0] {
        return None;
    }
    let is_tested = function.blocks[test].terminator.targets().get(1) == Some(&unready);
    let is_steady = test != cycle.header && cycle.always_runs(cfg, test) && facts.is_from_outside(cycle, grow.args[0]);
    (is_tested && is_steady).then(|| (test, grow.clone()))
}

fn passes(function: &Function, cfg: &Cfg, facts: &Facts, cycle: &Loop, preheader: Block) -> Option<Passes> {
    let header = &function.blocks[cycle.header];
    let Terminator::Branch { condition, targets: [_, end], .. } = header.terminator else { return None };
    let (Op::Compare(condition), counter, limit) = facts.definition(condition)? else { return None };
    let first =
        function.blocks[preheader].terminator.args()[header.params.iter().position(|&param| param == counter)?];
    let (from, to) = match (condition, Induction::of(function, facts, cycle, counter)?.step) {
        (Condition::Lt | Condition::Le, 1) => (first, limit),
        (Condition::Gt | Condition::Ge, -1) => (limit, first),
        _ => return None,
    };
    let mut targets = cycle.blocks[1..].iter().flat_map(|&block| function.blocks[block].terminator.targets());
    let runs_to_its_end =
        !cycle.contains(cfg, end) && targets.all(|&to| cycle.contains(cfg, to) || function.blocks[to].cold);
    let inclusive = matches!(condition, Condition::Le | Condition::Ge);
    (runs_to_its_end && facts.is_from_outside(cycle, limit)).then_some(Passes { from, to, inclusive })
}

fn reserve(function: &mut Function, preheader: Block, exit: Exit, grow: &Inst, passes: Passes) {
    let (list, tag, entry) = (grow.args[0], grow.args[1], std::mem::take(&mut function.blocks[preheader].terminator));
    let code = &mut Builder::at(function, preheader, grow.site);
    let end = code.binary(Binary::Max, passes.from, passes.to);
    let distance = code.binary(Binary::Sub, end, passes.from);
    let distance = code.with(Binary::Max, distance, 0);
    let distance = code.with(Binary::Min, distance, MOST_RESERVED);
    let count = code.with(Binary::Add, distance, passes.inclusive.into());
    let objects = code.function.as_int(tag).is_some_and(|tag| tag >= xppc_abi::layout::tag::FIRST_COUNTED);
    let is_uniform = |code: &mut Builder| {
        let shared = code.load(Field::SharedTag { objects }, &[list]);
        code.compare(Condition::Eq, shared, tag)
    };
    let [length, capacity] = [Field::Length, Field::Capacity].map(|field| code.load(field, &[list]));
    let room = code.binary(Binary::Sub, capacity, length);
    let (fits, uniform) = (code.compare(Condition::Ge, room, count), is_uniform(code));
    let (ready, join) = (code.both(fits, uniform), code.new_block(false));
    let unready = code.fork(ready, true);
    code.jump(join, &[]);
    code.block = unready;
    // A little more, lest one push after the loop should double the list.
    let spare = code.with(Binary::Shr, count, 5);
    let more = code.binary(Binary::Add, count, spare);
    code.run(Op::Grow, &[list, tag, more]);
    code.jump(join, &[]);

    code.block = join;
    let uniform = is_uniform(code);
    code.push(Op::Guard, &[uniform], None, Some(exit));
    let checkpoint = code.function.new_checkpoint();
    let again =
        code.function.exits.push(SideExit { checkpoint: Some(checkpoint), ..code.function.exits[exit].clone() });
    code.push(Op::Checkpoint(checkpoint), &[], None, Some(again));
    code.end(entry);
}
