//! Finds an operator in its dialect's table.

use super::operator::Operator;
use super::{classic, x2, xpp3};
use crate::tree::Dialect;

fn table(dialect: Dialect) -> &'static [Operator] {
    match dialect {
        Dialect::X2 => x2::OPERATORS,
        Dialect::Classic => classic::OPERATORS,
        Dialect::Xpp3 => xpp3::OPERATORS,
    }
}

pub fn find_operator(dialect: Dialect, name: &str) -> Option<&'static Operator> {
    let keys: &[u64] = match dialect {
        Dialect::X2 => &const { keys::<{ x2::OPERATORS.len() }>(x2::OPERATORS) },
        Dialect::Classic => &const { keys::<{ classic::OPERATORS.len() }>(classic::OPERATORS) },
        Dialect::Xpp3 => &const { keys::<{ xpp3::OPERATORS.len() }>(xpp3::OPERATORS) },
    };
    let operator = &table(dialect)[keys.binary_search(&key(name)).ok()?];
    (operator.name() == name).then_some(operator)
}

/// The start of the first word, as a number that sorts as the word does.
const fn key(text: &str) -> u64 {
    let (bytes, mut key, mut index) = (text.as_bytes(), 0, 0);
    while index < bytes.len() && index < 8 && bytes[index] != b' ' {
        key |= (bytes[index] as u64) << (56 - 8 * index);
        index += 1;
    }
    key
}

const fn keys<const N: usize>(table: &[Operator]) -> [u64; N] {
    let (mut keys, mut index) = ([0; N], 0);
    while index < N {
        keys[index] = key(table[index].0);
        assert!(index == 0 || keys[index - 1] < keys[index], "the operators must be in alphabetical order");
        index += 1;
    }
    keys
}

/// How each operator of a dialect is written, in alphabetical order.
pub fn usages(dialect: Dialect) -> impl Iterator<Item = &'static str> {
    table(dialect).iter().map(|operator| operator.0)
}

pub fn names(dialect: Dialect) -> impl Iterator<Item = &'static str> + Clone {
    table(dialect).iter().map(Operator::name)
}
