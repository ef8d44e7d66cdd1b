//! `x[start:stop:step]`. Compiled code may pass a fifth argument, to say that it will drop the slice at once.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use xppc_abi::Core;

use super::{clamped, unsupported};
use crate::{List, Result, Str, Value, View};

/// The positions that a slice selects: `count` of them, from `first`, `step` apart.
struct Selection {
    first: usize,
    step: i64,
    count: usize,
}

impl Selection {
    #[inline]
    fn new(bounds: &[Value], length: usize) -> Result<Self> {
        let part = |place: usize| match bounds.get(place).filter(|bound| !bound.is_null()) {
            Some(bound) => match clamped(bound) {
                None => fail!("the parts of a slice must be integers, not ", bound.describe()),
                integer => Ok(integer),
            },
            None => Ok(None),
        };
        let (length, step) = (length as i64, part(2)?.unwrap_or(1));
        // Going backward, the position before the first item is where the slice stops.
        let (lowest, highest) = if step < 0 { (-1, length - 1) } else { (0, length) };
        let place = |index: i64| if index < 0 { index + length } else { index }.max(lowest).min(highest);
        let (start, stop) = (part(0)?.map(place), part(1)?.map(place));
        let (first, distance) = match step {
            0 => return fail!("the step of a slice cannot be zero"),
            1.. => (start.unwrap_or(lowest), stop.unwrap_or(highest) - start.unwrap_or(lowest)),
            _ => (start.unwrap_or(highest), start.unwrap_or(highest) - stop.unwrap_or(lowest)),
        };
        let distance = distance.max(0) as usize;
        let count = if step == 1 { distance } else { distance.div_ceil(step.unsigned_abs() as usize) };
        Ok(Self { first: first.max(0) as usize, step, count })
    }

    fn position(&self, nth: usize) -> usize {
        (self.first as i64 + nth as i64 * self.step) as usize
    }

    fn of_text(&self, text: &Str) -> Result<Str> {
        if self.step == 1 {
            return text.substring(self.first..self.first + self.count, false);
        } else if text.is_ascii() {
            let bytes = text.as_bytes();
            return Str::from_ascii_fn(self.count, |nth| bytes[self.position(nth)]);
        }
        let mut selected = String::new();
        selected.try_reserve(text.len().min(4 * self.count))?;
        let stride = self.step.unsigned_abs() as usize;
        if self.step > 0 {
            selected.extend(text[text.offset_of(self.first)..].chars().step_by(stride).take(self.count));
        } else {
            selected.extend(text[..text.offset_of(self.first + 1)].chars().rev().step_by(stride).take(self.count));
        }
        Str::new(&selected)
    }

    fn of_list(&self, list: &List) -> Result<List> {
        match self.step {
            1 => list.sublist(self.first..self.first + self.count),
            _ => list.gathered((0..self.count).map(|nth| self.position(nth))),
        }
    }
}

#[inline]
pub fn slice(arguments: &[Value]) -> Result<Value> {
    match run_of_text(arguments) {
        Some((text, positions)) => text.substring(positions, arguments.len() > 4).map(Value::from),
        None => any_slice(arguments.get(..4).unwrap_or(arguments)),
    }
}

/// The commonest slice: neighbouring characters of a string.
#[inline(always)]
fn run_of_text(arguments: &[Value]) -> Option<(&Str, Range<usize>)> {
    let [whole, start, stop, step, ..] = arguments else { return None };
    let text = whole.as_str().filter(|_| step.is_null())?;
    let length = text.char_count() as i64;
    let place = |bound: &Value, absent: i64| match bound.as_int() {
        Some(index) => Some(if index < 0 { (index + length).max(0) } else { index.min(length) } as usize),
        None => bound.is_null().then_some(absent as usize),
    };
    let start = place(start, 0)?;
    Some((text, start..place(stop, length)?.max(start)))
}

#[inline(never)]
fn any_slice(arguments: &[Value]) -> Result<Value> {
    let [whole, bounds @ ..] = arguments else { return fail!("there is nothing to slice") };
    match whole.view() {
        View::Str(text) => Selection::new(bounds, text.char_count())?.of_text(text).map(Value::from),
        View::List(list) => Selection::new(bounds, list.len())?.of_list(list).map(Value::from),
        _ => {
            let arguments: Vec<&Value> = arguments.iter().collect();
            unsupported(Core::Slice, &arguments, || raise!("cannot slice ", whole.describe()))
        }
    }
}
