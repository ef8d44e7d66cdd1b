//! `x[start:stop:step]`.

use alloc::string::String;
use alloc::vec::Vec;

use xppc_abi::Core;

use super::{clamped, unsupported};
use crate::value::Short;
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

    fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.count).map(|nth| (self.first as i64 + nth as i64 * self.step) as usize)
    }

    fn of_text(&self, text: &Str) -> Result<Str> {
        if self.step == 1 {
            return text.substring(self.first..self.first + self.count);
        }
        let mut selected = String::new();
        selected.try_reserve(text.len().min(4 * self.count))?;
        let stride = self.step.unsigned_abs() as usize;
        if text.is_ascii() {
            selected.extend(self.positions().map(|position| char::from(text.as_bytes()[position] & 0x7f)));
        } else if self.step > 0 {
            selected.extend(text[text.offset_of(self.first)..].chars().step_by(stride).take(self.count));
        } else {
            selected.extend(text[..text.offset_of(self.first + 1)].chars().rev().step_by(stride).take(self.count));
        }
        Str::new(&selected)
    }

    fn of_list(&self, list: &List) -> Result<List> {
        match self.step {
            1 => list.sublist(self.first..self.first + self.count),
            _ => List::collect(self.positions().map(|position| list.get(position).into())),
        }
    }
}

#[inline]
pub fn slice(arguments: &[Value]) -> Result<Value> {
    short_run(arguments).map_or_else(|| any_slice(arguments), |run| Ok(Str::from(run).into()))
}

/// The commonest slice: a few neighbouring characters of ASCII text.
#[inline(always)]
fn short_run(arguments: &[Value]) -> Option<Short> {
    let [whole, start, stop, step] = arguments else { return None };
    let text = whole.as_str().filter(|text| text.is_ascii() && step.is_null())?;
    let (start, stop) = (usize::try_from(start.as_int()?).ok()?, usize::try_from(stop.as_int()?).ok()?);
    let rest = text.as_bytes().get(start..)?;
    Short::from_ascii_prefix(rest.first_chunk()?, stop.checked_sub(start)?)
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
