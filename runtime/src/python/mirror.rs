//! The lists and dicts that both processes hold.
//!
//! Python code needs real lists and dicts, so a container that crosses gets a twin on the other side,
//! and a number: even if x++ sent it, odd if Python did. Messages name containers by number, which
//! keeps aliasing and cycles. Each side remembers the items on which the two last agreed, and each
//! message carries a patch for every container that differs from them, so a change is seen even
//! when Python kept the container from an earlier call.
//!
//! That comparison costs time, so a pair is forgotten as soon as either side has no other reference
//! to its half. A long one that Python has let go is first *idle* for a few calls: not compared, but
//! ready to be brought up to date with a patch if x++ sends it again.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::handle::Handle;
use super::wire::{Reader, Writer};
use crate::{Dict, List, Result, Value, View};

const LIST: i64 = 0;
const DICT: i64 = 1;
const HANDLE: i64 = 2;

struct Twin {
    container: Value,
    /// A dict's items are its keys and values in turn.
    agreed: Vec<Value>,
    idle: bool,
}

#[derive(Default)]
pub struct Mirror {
    twins: BTreeMap<i64, Twin>,
    /// The number of each container, by its address.
    numbers: BTreeMap<usize, i64>,
    last_number: i64,
    /// The containers that the message being written must patch, even with no change.
    unsent: Vec<i64>,
}

fn kind_of(container: &Value) -> i64 {
    if container.as_list().is_some() { LIST } else { DICT }
}

/// A change to the agreed items: those in `start..stop` become `items`.
struct Patch {
    start: usize,
    stop: usize,
    items: Vec<Value>,
}

/// Copies only what follows the first difference, since most changes are near the end.
fn difference<I: Iterator<Item = Value>>(items_from: impl Fn(usize) -> I, agreed: &[Value]) -> Patch {
    let start = items_from(0).zip(agreed).take_while(|(now, before)| now.is(before)).count();
    let mut items: Vec<_> = items_from(start).collect();
    let ends = items.iter().rev().zip(agreed[start..].iter().rev());
    let tail = ends.take_while(|(now, before)| now.is(before)).count();
    items.truncate(items.len() - tail);
    Patch { start, stop: agreed.len() - tail, items }
}

impl Twin {
    /// Changes the agreed items, and makes the container match.
    fn splice(&mut self, Patch { start, stop, items }: Patch) -> Result<()> {
        let end = start + items.len();
        let keeps_keys = end == stop && (start..end).all(|at| at % 2 == 1 || self.agreed[at].is(&items[at - start]));
        let in_place = keeps_keys || start == self.agreed.len();
        self.agreed.splice(start..stop, items);
        match self.container.view() {
            View::List(list) if end == stop => (start..end).try_for_each(|at| list.set(at, self.agreed[at].clone())),
            View::List(list) => {
                while list.len() > start {
                    list.pop();
                }
                self.agreed[start..].iter().try_for_each(|item| list.push(item.clone()))
            }
            View::Dict(dict) => {
                if !in_place {
                    dict.clear()?;
                }
                let (entries, _) = self.agreed.as_chunks();
                let changed = entries.get(if in_place { start / 2..end.div_ceil(2) } else { 0..entries.len() });
                changed.into_iter().flatten().try_for_each(|[key, value]| dict.set(key, value.clone()))
            }
            _ => Ok(()),
        }
    }
}

impl Mirror {
    fn add(&mut self, number: i64, container: Value) {
        self.numbers.insert(container.address(), number);
        self.twins.insert(number, Twin { container, agreed: Vec::new(), idle: false });
    }

    /// The number of a container that is about to be sent.
    fn share(&mut self, container: &Value) -> i64 {
        let Some(&number) = self.numbers.get(&container.address()) else {
            self.last_number += 2;
            self.add(self.last_number, container.clone());
            self.unsent.push(self.last_number);
            return self.last_number;
        };
        if let Some(twin) = self.twins.get_mut(&number).filter(|twin| twin.idle) {
            twin.idle = false;
            self.unsent.push(number);
        }
        number
    }

    pub fn write_values(&mut self, out: &mut Writer, values: &[Value]) {
        out.list(values.len());
        for value in values {
            let (kind, number) = match (value.view(), value.as_foreign::<Handle>()) {
                (View::List(_) | View::Dict(_), _) => (kind_of(value), self.share(value)),
                (_, Some(handle)) => (HANDLE, handle.number()),
                _ => {
                    out.scalar(value);
                    continue;
                }
            };
            out.tuple(2);
            out.integer(kind);
            out.integer(number);
        }
    }

    /// The containers that are compared for every message.
    pub fn shared(&self) -> Vec<i64> {
        self.twins.iter().filter(|(_, twin)| !twin.idle).map(|(&number, _)| number).collect()
    }

    /// Writes a patch for each of `shared` that has changed, and for each container sent since the last call.
    pub fn write_patches(&mut self, out: &mut Writer, shared: &[i64]) {
        let mut patches = Writer::default();
        let mut count = shared.iter().filter(|&&number| self.write_patch(&mut patches, number, false)).count();
        while let Some(number) = self.unsent.pop() {
            count += usize::from(self.write_patch(&mut patches, number, true));
        }
        out.list(count);
        out.0.append(&mut patches.0);
    }

    fn write_patch(&mut self, out: &mut Writer, number: i64, even_if_empty: bool) -> bool {
        let Some(twin) = self.twins.get_mut(&number) else { return false };
        let Patch { start, stop, items } = match twin.container.view() {
            View::List(list) => difference(|start| (start..list.len()).map(|at| list.get(at).into()), &twin.agreed),
            View::Dict(dict) => {
                difference(|start| dict.iter().flat_map(|(key, value)| [key, value]).skip(start), &twin.agreed)
            }
            _ => return false,
        };
        if start == stop && items.is_empty() && !even_if_empty {
            return false;
        }
        out.tuple(5);
        for field in [kind_of(&twin.container), number, start as i64, stop as i64] {
            out.integer(field);
        }
        twin.agreed.splice(start..stop, items.iter().cloned());
        self.write_values(out, &items);
        true
    }

    /// The twin with a number, which is new and empty the first time that Python mentions it.
    fn twin(&mut self, kind: i64, number: i64) -> Option<&mut Twin> {
        if !self.twins.contains_key(&number) {
            self.add(number, if kind == LIST { List::new().into() } else { Dict::new().into() });
        }
        self.twins.get_mut(&number)
    }

    pub fn read_values(&mut self, reader: &mut Reader) -> Option<Vec<Value>> {
        let length = reader.sequence()?;
        let read_value = |_| {
            if !reader.is_at_tuple() {
                return reader.scalar();
            }
            reader.sequence()?;
            match (reader.integer()?, reader.integer()?) {
                (HANDLE, number) => Some(Value::foreign(Handle::new(number, reader.integer()?))),
                (kind, number) => Some(self.twin(kind, number)?.container.clone()),
            }
        };
        (0..length).map(read_value).collect()
    }

    /// Reads and applies the patches, then the numbers of the forgotten containers and of the idle ones.
    pub fn read_changes(&mut self, reader: &mut Reader) -> Option<()> {
        for _ in 0..reader.sequence()? {
            reader.sequence()?;
            let (kind, number) = (reader.integer()?, reader.integer()?);
            let (start, stop) = (reader.integer()? as usize, reader.integer()? as usize);
            let items = self.read_values(reader)?;
            let twin = self.twin(kind, number)?;
            twin.agreed.get(start..stop)?;
            twin.splice(Patch { start, stop, items }).ok()?;
        }
        for _ in 0..reader.sequence()? {
            let twin = self.twins.remove(&reader.integer()?)?;
            self.numbers.remove(&twin.container.address());
        }
        for _ in 0..reader.sequence()? {
            self.twins.get_mut(&reader.integer()?)?.idle = true;
        }
        Some(())
    }

    /// Forgets the containers that x++ has stopped using, and gives their numbers.
    pub fn sweep(&mut self) -> Vec<i64> {
        let mut forgotten = Vec::new();
        self.twins.retain(|&number, twin| {
            let unused = twin.container.is_only_reference();
            if unused {
                self.numbers.remove(&twin.container.address());
                forgotten.push(number);
            }
            !unused
        });
        forgotten
    }
}
