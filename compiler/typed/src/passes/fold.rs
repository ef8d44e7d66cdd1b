//! Simplifies one instruction from its constant operands and the facts that dominate it, for value numbering.

use crate::analysis::Facts;
use crate::ir::{Arithmetic, Binary, Block, Condition, Function, Inst, Op, Value};

pub enum Folded {
    /// It stays, perhaps in a simpler form.
    Kept,
    /// Its result is this value.
    Into(Value),
    /// It does nothing.
    Away,
}

fn holds(condition: Condition, a: i64, b: i64) -> bool {
    match condition {
        Condition::Eq => a == b,
        Condition::Ne => a != b,
        Condition::Lt => a < b,
        Condition::Le => a <= b,
        Condition::Gt => a > b,
        Condition::Ge => a >= b,
        Condition::Below => (a as u64) < b as u64,
        Condition::AtMost => a as u64 <= b as u64,
    }
}

pub fn fold(function: &mut Function, facts: &Facts, block: Block, inst: &mut Inst) -> Folded {
    let (Some(&a), Some(&b)) = (inst.args.first(), inst.args.last()) else { return Folded::Kept };
    let truth = |flag| facts.truth(function, block, flag);
    let decided = match inst.op {
        Op::Guard if truth(a) == Some(true) => return Folded::Away,
        Op::Provided if truth(a) == Some(true) => return Folded::Into(b),
        Op::Select => return truth(a).map_or(Folded::Kept, |truth| Folded::Into(inst.args[2 - usize::from(truth)])),
        Op::Payload if let Some((Op::Unsigned, word, _)) = facts.definition(facts.original(a)) => {
            return Folded::Into(word);
        }
        Op::Payload | Op::Tag if let Some((Op::Short, payload, tag)) = facts.definition(facts.original(a)) => {
            return Folded::Into(if inst.op == Op::Tag { tag } else { payload });
        }
        Op::Binary(Binary::Sub) => {
            if let (Some((Op::Binary(Binary::Or), x, y)), Some((Op::Binary(Binary::And), v, w))) =
                (facts.definition(a), facts.definition(b))
                && ((x, y) == (v, w) || (x, y) == (w, v))
            {
                (inst.op, inst.args) = (Op::Binary(Binary::Xor), [x, y][..].into());
            }
            None
        }
        Op::Binary(Binary::Add | Binary::WrappingAdd) if function.as_int(b) == Some(0) => return Folded::Into(a),
        Op::Checked(Arithmetic::Add, _) if function.as_int(b) == Some(0) => return Folded::Into(a),
        Op::Box | Op::Unbox | Op::Check => return conversion(function, facts, block, inst),
        Op::Both | Op::Either => {
            let neutral = inst.op == Op::Both;
            match (truth(a), truth(b)) {
                (Some(known), _) | (_, Some(known)) if known != neutral => Some(known),
                (Some(_), _) => return Folded::Into(b),
                (_, Some(_)) => return Folded::Into(a),
                _ => None,
            }
        }
        Op::Not => truth(a).map(|truth| !truth),
        Op::Is(wanted) => {
            let kinds = facts.kinds(function, block, a);
            (kinds.within(wanted) || !kinds.meets(wanted)).then_some(kinds.within(wanted))
        }
        Op::IsPresent => matches!(facts.definition(a), Some((Op::Expect(_), ..))).then_some(true),
        Op::Compare(condition) => function.as_int(a).zip(function.as_int(b)).map(|(a, b)| holds(condition, a, b)),
        _ => None,
    };
    decided.map_or(Folded::Kept, |truth| Folded::Into(function.flag(truth)))
}

/// Undoes a conversion by its opposite, and drops the exit of a check that has been proved.
fn conversion(function: &Function, facts: &Facts, block: Block, inst: &mut Inst) -> Folded {
    let (from, wanted) = (inst.args[0], function.form(inst.result.expect("a conversion has a result")));
    let earlier = facts.definition(from).filter(|(op, ..)| matches!(op, Op::Box | Op::Unbox | Op::Check));
    let mut same = [from].into_iter().chain(earlier.map(|(_, value, _)| value));
    if let Some(value) = same.find(|&value| function.form(value).fits(wanted)) {
        return Folded::Into(value);
    }
    if inst.op == Op::Check && facts.kinds(function, block, from).within(wanted.kinds()) {
        (inst.op, inst.exit) = (Op::Unbox, None);
    }
    Folded::Kept
}
