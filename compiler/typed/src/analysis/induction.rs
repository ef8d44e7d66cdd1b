//! Integers that are another plus a constant, and the induction variables of loops.

use super::cfg::Loop;
use super::facts::Facts;
use crate::ir::{Arithmetic, Binary, Function, Index, Op, Value};

/// The most that an offset may be. Added to a length, that is far from overflowing.
const FARTHEST: u64 = 1 << 20;

/// A value plus a small constant. With no base, it is that constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Sum {
    pub base: Option<Value>,
    pub offset: i64,
}

impl Sum {
    pub fn of(function: &Function, facts: &Facts, mut value: Value) -> Self {
        let mut offset = 0;
        let plus =
            |offset: i64, value| Some(offset + function.as_int(value).filter(|it| it.unsigned_abs() <= FARTHEST)?);
        loop {
            let is_small = |offset: &i64| offset.unsigned_abs() <= FARTHEST;
            match facts.definition(value) {
                Some((Op::Bounds(Index::Natural), index, _)) => value = index,
                Some((Op::Binary(Binary::Add) | Op::Checked(Arithmetic::Add, _), a, b))
                    if let Some(total) = plus(offset, b).filter(is_small) =>
                {
                    (value, offset) = (a, total);
                }
                _ if let Some(offset) = plus(offset, value).filter(is_small) => return Self { base: None, offset },
                _ => return Self { base: Some(value), offset },
            }
        }
    }
}

/// An integer that changes by the same step on every pass of a loop.
#[derive(Clone, Copy)]
pub struct Induction {
    /// What it is on the first pass.
    pub first: Sum,
    pub step: i64,
}

impl Induction {
    pub fn of(function: &Function, facts: &Facts, cycle: &Loop, value: Value) -> Option<Self> {
        let Sum { base, offset } = Sum::of(function, facts, value);
        let position = function.blocks[cycle.header].params.iter().position(|&param| Some(param) == base)?;
        let passed = |block| Sum::of(function, facts, function.blocks[block].terminator.args()[position]);
        let (start, next) = (passed(cycle.preheader?), passed(cycle.latches[0]));
        let is_steady = next.base == base && cycle.latches.iter().all(|&latch| passed(latch) == next);
        is_steady.then_some(Self { first: Sum { offset: start.offset + offset, ..start }, step: next.offset })
    }
}
