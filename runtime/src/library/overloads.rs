//! The sections that stand in for operators on a dict.
//!
//! A dict's note is the number of its set of overloads, or 0 for none. Dicts with the same overloads
//! share a set, so making many such dicts costs no more memory than making plain ones.

use alloc::vec::Vec;
use core::cell::RefCell;

use super::wrong;
use crate::{Result, Value};

const SYMBOLS: [&str; 5] = ["+", "-", "++", "--", "number"];

/// For each symbol, the number of its section.
type Overloads = [Option<i64>; SYMBOLS.len()];

global! { static SETS: RefCell<Vec<Overloads>> = RefCell::new(Vec::new()); }

fn slot(symbol: &Value) -> Option<usize> {
    let symbol = symbol.as_str()?.as_str();
    SYMBOLS.iter().position(|&known| known == symbol)
}

fn overloads_of(value: &Value) -> Option<Overloads> {
    let position = value.as_dict()?.note().checked_sub(1)?;
    SETS.with(|sets| sets.borrow().get(position as usize).copied())
}

pub fn overload(value: &Value, symbol: &Value, section: &Value) -> Result<()> {
    let dict = value.as_dict().ok_or_else(|| wrong(&"value.overload", &"a dict", value))?;
    let slot = slot(symbol).ok_or_else(|| wrong(&"value.overload", &"one of +, -, ++, -- and number", symbol))?;
    let mut overloads = overloads_of(value).unwrap_or_default();
    overloads[slot] = section.as_int();
    SETS.with(|sets| {
        let sets = &mut *sets.borrow_mut();
        let position = sets.iter().position(|known| *known == overloads).unwrap_or_else(|| {
            sets.push(overloads);
            sets.len() - 1
        });
        dict.set_note(position as u32 + 1)
    })
}

pub fn overload_of(value: &Value, symbol: &Value) -> Option<i64> {
    overloads_of(value)?[slot(symbol)?]
}
