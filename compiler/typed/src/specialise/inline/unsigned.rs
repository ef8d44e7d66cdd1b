//! Integers of 64 bits without a sign, as hashes and random generators have.
//!
//! Such a value's payload is its word, whichever tag it has. The steps of an expression that ends in a mask, such as
//! `(a * b + c) & 0xffffffffffffffff`, need only their low words. The path holds that word, and a side exit follows a
//! [`Recipe`] to work out the whole.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{self as source, Inst};

use super::integers::confine;
use crate::ir::{Binary, Condition, Field, Form, Index, Op, Unary, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds, Recipe};
use crate::specialise::edges::guard_from_error;
use crate::specialise::held::{BOOL, Held, INT, Int};

/// How deep an expression may be.
const DEEPEST: usize = 12;

fn is_natural(ty: Type) -> bool {
    ty.within(Kinds::WORD) && ty.low >= 0
}

/// The operation that gives the low word of a primitive's result from those of its operands.
fn wrapping(core: Core) -> Option<Binary> {
    Some(match core {
        Core::Add => Binary::WrappingAdd,
        Core::Sub => Binary::Sub,
        Core::Mul => Binary::Mul,
        Core::Shl => Binary::Shl,
        Core::BitAnd => Binary::And,
        Core::BitOr => Binary::Or,
        Core::BitXor => Binary::Xor,
        _ => return None,
    })
}

/// Whether the path will have the low word of an operand: it is a word, or the result of steps from words.
fn has_low_word(cx: &Context, (value, ty): (source::Value, Type), depth: usize) -> bool {
    if ty.within(Kinds::WORD) || cx.notes.wrapped.contains_key(&value) {
        return !cx.notes.wide.contains_key(&value);
    }
    let is_to_come = !value.is_constant() && !cx.path.values.contains_key(&value) && cx.uses.only(value).is_some();
    let made = cx.uses.made(value).filter(|_| is_to_come && depth < DEEPEST);
    made.is_some_and(|(inst, types)| is_step(cx, inst, types, None, depth + 1))
}

fn operands<'a>(inst: &'a Inst, types: &'a InstTypes) -> impl Iterator<Item = (source::Value, Type)> + 'a {
    inst.args.iter().copied().zip(types.args.iter().copied())
}

/// Whether an instruction can work on low words, given that of one operand.
fn is_step(cx: &Context, inst: &Inst, types: &InstTypes, given: Option<source::Value>, depth: usize) -> bool {
    let Some(op) = inst.core().and_then(wrapping) else { return false };
    let is_count = || types.args[1].kinds == Kinds::INT && types.args[1].low < 64 && Some(inst.args[1]) != given;
    (op != Binary::Shl || (is_count() && !cx.notes.is_low_word(inst.args[1])))
        && operands(inst, types).all(|operand| Some(operand.0) == given || has_low_word(cx, operand, depth))
}

/// Whether an instruction keeps only bits of the low word of its operand at a position.
fn masks(inst: &Inst, types: &InstTypes, position: usize) -> bool {
    let other = types.args[types.args.len() - 1 - position];
    let is_power = other.constant().is_some_and(|divisor| divisor > 0 && divisor.count_ones() == 1);
    match inst.core() {
        Some(Core::Word) => true,
        Some(Core::BitAnd) => is_natural(other),
        Some(Core::Mod) => position == 0 && (other == Type::MODULUS || is_power),
        _ => false,
    }
}

/// If a value's one use leads to a mask: whether anything on the way is no `i64`.
fn leads_to_mask(cx: &Context, value: source::Value, depth: usize) -> Option<bool> {
    let (inst, types) = cx.uses.only(value).filter(|_| depth < DEEPEST)?;
    let is_large = operands(inst, types)
        .any(|(arg, ty)| arg != value && (ty.meets(Kinds::LARGE) || cx.notes.wrapped.contains_key(&arg)));
    if masks(inst, types, usize::from(inst.args[0] != value)) {
        return Some(is_large);
    }
    is_step(cx, inst, types, Some(value), depth).then_some(())?;
    Some(leads_to_mask(cx, inst.results[0], depth + 1)? || is_large)
}

/// Does the current instruction, if it is on such integers.
pub fn inline(cx: &mut Context, types: &InstTypes) -> Option<Held> {
    let (inst, ty) = (cx.current(), types.results[0]);
    let core = inst.core().filter(|_| matches!(inst.args.len(), 1 | 2) && ty.within(Kinds::INTEGER | Kinds::BOOL))?;
    if core == Core::Mod && types.args[1] == Type::MODULUS {
        guard_modulus(cx);
    }
    let is_wrapped = |arg: &source::Value| cx.notes.wrapped.contains_key(arg);
    let is_word = |(arg, ty): (source::Value, Type)| is_wrapped(&arg) || ty.within(Kinds::WORD);
    let (has_wrapped, are_words) = (inst.args.iter().any(is_wrapped), operands(inst, types).all(is_word));
    let is_large = has_wrapped || ty == Type::UNSIGNED || types.args.iter().any(|arg| arg.meets(Kinds::LARGE));
    if inst.args.iter().any(|arg| cx.notes.wide.contains_key(arg)) {
        return None;
    }
    let is_whole = |position: usize| inst.args.get(position).is_none_or(|arg| !is_wrapped(arg));
    let masked = operands(inst, types)
        .enumerate()
        .find(|&(at, operand)| is_word(operand) && masks(inst, types, at) && is_whole(1 - at));
    if let Some((position, _)) = masked.filter(|_| is_large) {
        return Some(mask(cx, core, position, ty));
    }
    let may_grow = has_wrapped || types.overflows || ty.meets(Kinds::BIG);
    if are_words && may_grow && is_step(cx, inst, types, None, 0) {
        let ahead = leads_to_mask(cx, inst.results[0], 0);
        if ahead.is_some_and(|is_large_ahead| is_large || is_large_ahead) {
            return Some(step(cx, core));
        }
    }
    if core == Core::Shl && ty == Type::UNSIGNED && !has_wrapped {
        return Some(shifted(cx));
    }
    (are_words && is_large && !has_wrapped).then(|| on_words(cx, core, ty))?
}

/// Guards that the divisor is 2⁶⁴, which the predicted range of the remainder relies on too.
fn guard_modulus(cx: &mut Context) {
    let divisor = cx.arg(1);
    let mark = cx.code.load(Field::IsModulus, &[divisor.value]);
    // As a bounds check, it can move out of loops.
    let zero = cx.code.int(0);
    cx.make_checked(Op::Bounds(Index::Natural), &[zero, mark], Form::Int);
}

fn word(cx: &mut Context, position: usize) -> Value {
    let held = cx.arg(position);
    cx.code.payload(held)
}

/// A word, as a value of a type that it is known to be of.
fn of_word(cx: &mut Context, word: Value, ty: Type) -> Held {
    if ty.kinds == Kinds::INT {
        return Held::new(ty, word);
    }
    Held::new(Type::UNSIGNED, cx.code.make(Op::Unsigned, &[word], Form::of(Type::UNSIGNED)))
}

fn step(cx: &mut Context, core: Core) -> Held {
    let inst = cx.current();
    if core == Core::Shl {
        let count = cx.arg(1);
        let count = cx.code.integer(count);
        confine(cx, count, 0, 63);
    }
    let recipes = [0, 1].map(|position| {
        let known = cx.notes.wrapped.get(&inst.args[position]).cloned();
        known.unwrap_or_else(|| Recipe::Known(cx.arg(position).value))
    });
    let [a, b] = [0, 1].map(|position| word(cx, position));
    cx.notes.wrapped.insert(inst.results[0], Recipe::Step(core, Box::new(recipes)));
    Held::new(INT, cx.code.binary(wrapping(core).expect("it is a step"), a, b))
}

/// A shift of an `i64` to the left, behind guards that it gives a word.
fn shifted(cx: &mut Context) -> Held {
    let [a, places] = [0, 1].map(|position| {
        let held = cx.arg(position);
        cx.code.integer(held)
    });
    confine(cx, places, 0, 63);
    confine(cx, a, 0, i64::MAX);
    let word = cx.code.binary(Binary::Shl, a.value, places.value);
    if i64::from(a.high.leading_zeros()) < places.high.min(63) {
        let restored = cx.code.binary(Binary::UnsignedShr, word, places.value);
        let is_whole = cx.code.compare(Condition::Eq, restored, a.value);
        cx.guard(is_whole);
    }
    of_word(cx, word, Type::UNSIGNED)
}

/// Keeps bits of the low word of the operand at a position.
fn mask(cx: &mut Context, core: Core, position: usize, ty: Type) -> Held {
    let (low, other) = (word(cx, position), cx.arg(cx.current().args.len() - 1 - position));
    let (value, most) = match (core, other.ty.constant()) {
        (Core::Word, _) => return Held::new(ty, cx.code.unary(Unary::Word, low)),
        (Core::Mod, Some(divisor)) => (cx.code.with(Binary::And, low, divisor - 1), Some(divisor - 1)),
        (Core::Mod, None) => (low, None),
        _ => {
            let mask = cx.code.payload(other);
            (cx.code.binary(Binary::And, low, mask), (other.ty.kinds == Kinds::INT).then_some(other.ty.high))
        }
    };
    if ty.kinds == Kinds::INT {
        // The predicted range may take a step not to overflow.
        confine(cx, most.map_or(Int::any(value), |high| Int { value, low: 0, high }), ty.low, ty.high);
    }
    of_word(cx, value, ty)
}

/// An operation on whole values, one of which may be no `i64`.
fn on_words(cx: &mut Context, core: Core, ty: Type) -> Option<Held> {
    let (a, b) = (cx.arg(0), cx.arg(cx.current().args.len() - 1));
    if matches!(core, Core::Lt | Core::Le | Core::Gt | Core::Ge) {
        return Some(attempt(cx, BOOL, Misses::Rarely, |cx| order(cx, core, a, b)));
    } else if core == Core::Mod && !is_natural(a.ty) && b.ty.kinds == Kinds::INT && is_natural(b.ty) {
        return Some(remainder_of_either(cx, a, b, ty));
    } else if !is_natural(a.ty) || !is_natural(ty) {
        return None;
    }
    let [x, y] = [a, b].map(|held| cx.code.payload(held));
    let result = match core {
        Core::BitOr | Core::BitXor | Core::Sub if is_natural(b.ty) => cx.code.binary(wrapping(core)?, x, y),
        Core::Shr if b.ty.kinds == Kinds::INT => {
            confine(cx, Int { value: y, low: b.ty.low, high: b.ty.high }, 0, 63);
            cx.code.binary(Binary::UnsignedShr, x, y)
        }
        Core::Mod | Core::FloorDiv if is_natural(b.ty) => {
            if b.ty.low == 0 {
                let nonzero = cx.code.test(Condition::Ne, y, 0);
                guard_from_error(cx, nonzero);
            }
            let op = if core == Core::Mod { Op::Remainder { natural: true } } else { Op::Divide { natural: true } };
            cx.code.make(op, &[x, y], Form::Int)
        }
        Core::Pos | Core::ToInt | Core::ToNumber => return Some(a),
        _ => return None,
    };
    Some(of_word(cx, result, ty))
}

fn has_no_sign(cx: &mut Context, held: Held) -> Value {
    if is_natural(held.ty) {
        return cx.code.function.flag(true);
    }
    let (is_high, payload) = (cx.code.is(held, Kinds::HIGH), cx.code.payload(held));
    let is_positive = cx.code.test(Condition::Ge, payload, 0);
    cx.code.either(is_high, is_positive)
}

/// The remainder of a word that may be negative, by an integer that is not.
fn remainder_of_either(cx: &mut Context, a: Held, b: Held, ty: Type) -> Held {
    let (word, divisor) = (cx.code.payload(a), cx.code.integer(b));
    let nonzero = cx.code.test(Condition::Ne, divisor.value, 0);
    guard_from_error(cx, nonzero);
    let is_unsigned = has_no_sign(cx, a);
    let rest = |cx: &mut Context, natural| {
        Held::new(ty, cx.code.make(Op::Remainder { natural }, &[word, divisor.value], Form::Int))
    };
    cx.either(is_unsigned, Odds::Mostly, ty, |cx| rest(cx, true), |cx| rest(cx, false))
}

fn order(cx: &mut Context, core: Core, a: Held, b: Held) -> Held {
    let [x, y] = [a, b].map(|held| {
        let is_unsigned = has_no_sign(cx, held);
        cx.guard(is_unsigned);
        cx.code.payload(held)
    });
    let (x, y) = if matches!(core, Core::Lt | Core::Le) { (x, y) } else { (y, x) };
    let condition = if matches!(core, Core::Lt | Core::Gt) { Condition::Below } else { Condition::AtMost };
    Held::new(BOOL, cx.code.compare(condition, x, y))
}
