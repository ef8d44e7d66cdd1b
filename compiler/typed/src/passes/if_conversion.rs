//! Replaces a branch between two short pieces of integer arithmetic by doing both and selecting the results, which
//! costs a little always and saves a misprediction often.
//!
//! Assumes that the checkpoint before a branch still offers its exit. Guarantees that what it moves cannot trap and
//! changes nothing. If either arm overflows, generic code takes the branch.
//!
//! ```text
//! if v0 { v2 = add(v1, 1) } else { v3 = shr(v1, 1) }    =>    v2 = add(v1, 1); v3 = shr(v1, 1); select(v0, v2, v3)
//! ```

use crate::analysis::{Cfg, Facts};
use crate::ir::{Arithmetic, Binary, Block, Condition, Function, Inst, Op, Signs, Terminator, Unary, Value};
use xppc_abi::Kinds;

/// The most arithmetic in an arm.
const MOST_INSTRUCTIONS: usize = 3;
const MOST_SELECTS: usize = 3;
/// How far back the operands of a condition are looked at.
const DEEPEST_CONDITION: usize = 5;
/// A product by a constant below this is about as quick as a sum.
const SMALL_FACTOR: u64 = 256;

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let facts = Facts::of_whole(function, &cfg);
    for &block in &cfg.order {
        if let Terminator::Branch { condition, targets, .. } = function.blocks[block].terminator
            && !is_lopsided(&facts, condition)
            && !follows_pointers((function, &cfg, &facts), condition, DEEPEST_CONDITION)
            && targets.iter().all(|&arm| is_cheap(function, block, arm))
        {
            convert(function, &facts, block, condition, targets);
        }
    }
}

/// Whether a test asks for one remainder among many. A branch on that is well predicted, and does not wait for the
/// division.
fn is_lopsided(facts: &Facts, condition: Value) -> bool {
    let is_remainder = |value| matches!(facts.definition(value), Some((Op::Remainder { .. }, ..)));
    matches!(facts.definition(condition),
        Some((Op::Compare(Condition::Eq | Condition::Ne), a, b)) if is_remainder(a) || is_remainder(b))
}

/// Whether a condition waits for a load from an object that was itself just loaded. That often misses the cache, and
/// the processor would get on with one arm meanwhile.
fn follows_pointers(known: (&Function, &Cfg, &Facts), value: Value, depth: usize) -> bool {
    let (function, cfg, facts) = known;
    let is_item = |value| {
        let definition = facts.definition(facts.original(value));
        matches!(definition, Some((Op::LoadItem | Op::LoadAny(_) | Op::LoadEntry(_), ..)))
    };
    match facts.definition(value).filter(|_| depth > 0) {
        Some((Op::LoadItem | Op::LoadAny(_) | Op::LoadEntry(_), object, _)) => is_item(object),
        Some((_, first, last)) => [first, last].iter().any(|&it| follows_pointers(known, it, depth - 1)),
        None => facts.home(value).filter(|&home| depth > 0 && !cfg.is_header(home)).is_some_and(|home| {
            let position = function.blocks[home].params.iter().position(|&param| param == value);
            let passed = |&pred: &Block| function.blocks[pred].terminator.args().get(position?).copied();
            cfg.preds[home].iter().take(2).filter_map(passed).any(|it| follows_pointers(known, it, depth - 1))
        }),
    }
}

/// What it costs to run an instruction needlessly, if that may be done.
fn cost(function: &Function, inst: &Inst) -> Option<usize> {
    use Binary::*;
    let is_small = |&arg: &Value| function.as_int(arg).is_some_and(|factor| factor.unsigned_abs() < SMALL_FACTOR);
    match inst.op {
        Op::Checkpoint(_) | Op::Box | Op::Payload => Some(0),
        Op::Binary(Mul) | Op::Checked(Arithmetic::Mul, _) => inst.args.iter().any(is_small).then_some(1),
        Op::Binary(Add | Sub | And | Or | Xor | Shr) | Op::Unary(Unary::Neg) | Op::Checked(..) => Some(1),
        _ => None,
    }
}

fn is_cheap(function: &Function, head: Block, arm: Block) -> bool {
    let (head, arm) = (&function.blocks[head], &function.blocks[arm]);
    let total: Option<usize> = arm.insts.iter().map(|inst| cost(function, inst)).sum();
    let needs_exit = arm.insts.iter().any(|inst| matches!(inst.op, Op::Checked(..)));
    arm.cold == head.cold
        && total.is_some_and(|total| total <= MOST_INSTRUCTIONS)
        && (!needs_exit || head.offered_exit().is_some())
}

fn convert(function: &mut Function, facts: &Facts, head: Block, condition: Value, arms: [Block; 2]) {
    let [Terminator::Jump(join, yes), Terminator::Jump(other, no)] =
        arms.map(|arm| function.blocks[arm].terminator.clone())
    else {
        return;
    };
    let differing: Vec<_> = yes.iter().zip(&no).enumerate().filter(|(_, (a, b))| a != b).map(|(at, _)| at).collect();
    let form = |position: usize| function.form(function.blocks[join].params[position]);
    let fits_a_register = |&position: &usize| !form(position).kinds().meets(Kinds::COUNTED | Kinds::FLOAT);
    if join != other || differing.len() > MOST_SELECTS || !differing.iter().all(fits_a_register) {
        return;
    }
    let Some(site) = function.blocks[head].insts.last().map(|inst| inst.site) else { return };
    let (exit, mut moved) = (function.blocks[head].offered_exit(), Vec::new());
    for arm in arms {
        moved.append(&mut function.blocks[arm].insts);
    }
    moved.retain(|inst| !matches!(inst.op, Op::Checkpoint(_)));
    // The values whose signs may have followed from the branch. A test that relied on those would fail in the other arm.
    let mut narrowed = match facts.definition(condition) {
        Some((Op::Compare(_), a, b))
            if [a, b].iter().all(|&it| !matches!(facts.definition(it), Some((Op::Payload, ..)))) =>
        {
            Some([a, b].into_iter().filter(|&it| !function.is_constant(it)).collect::<Vec<_>>())
        }
        _ => None,
    };
    for inst in &mut moved {
        let is_narrowed = narrowed.as_ref().is_none_or(|values| inst.args.iter().any(|arg| values.contains(arg)));
        narrowed.iter_mut().for_each(|values| values.extend(inst.result.filter(|_| is_narrowed)));
        if let Op::Checked(arithmetic, signs) = &mut inst.op {
            *signs = match function.as_int(inst.args[1]) {
                _ if *arithmetic == Arithmetic::Mul || !is_narrowed => *signs,
                Some(0..) => Signs::Up,
                Some(_) => Signs::Down,
                None => Signs::Unknown,
            };
            inst.exit = exit;
        }
    }
    let mut args = yes.clone();
    for position in differing {
        args[position] = function.new_value(function.form(function.blocks[join].params[position]));
        moved.push(Inst::new(Op::Select, &[condition, yes[position], no[position]], Some(args[position]), site));
    }
    function.blocks[head].insts.append(&mut moved);
    function.blocks[head].terminator = Terminator::Jump(join, args);
}
