//! The primitives of [`xppc_abi::Dynamic`]: tables of variables, and sections by name.

use crate::eval::{eval, eval_outcome, find_section};
use crate::{List, Result, Table, Value};

xppc_abi::dynamic_primitives!(export);

#[inline(always)]
fn table_in(value: &Value) -> Result<&Table> {
    value.as_table().ok_or_else(|| raise!(value.describe(), " is not a table of variables"))
}

pub fn new_table() -> Table {
    Table::new()
}

#[inline]
pub fn table_get(table: &Value, name: &Value) -> Result<Value> {
    table_in(table)?.get(name)
}

#[inline]
pub fn table_set(table: &Value, name: &Value, value: &Value) -> Result<()> {
    table_in(table)?.set(name, value.clone())
}

pub fn table_take(table: &Value, name: &Value) -> Value {
    or_abandon(table_in(table).and_then(|table| table.replace(name, Value::UNSET)))
}

pub fn table_put(table: &Value, name: &Value, value: &Value) {
    or_abandon(table_in(table).and_then(|table| table.replace(name, value.clone())));
}

pub fn table_freeze(table: &Value, name: &Value) -> Result<()> {
    table_in(table)?.freeze(name)
}

#[allow(unsafe_code)]
fn table_bind(table: &Value, name: &Value, address: &Value) {
    // SAFETY: only compiled code names this primitive, with the address of a variable that lasts
    // as long as it uses the table.
    or_abandon(table_in(table).and_then(|table| unsafe { table.bind(name, address.address() as *mut Value) }));
}

fn bind_variables(table: &Value, names: &Value, address: &Value) {
    let names = names.as_str().into_iter().flat_map(|names| names.split('\0'));
    for (position, name) in names.enumerate() {
        table_bind(table, &name.into(), &(address.address() + position * size_of::<Value>()).into());
    }
}

/// Visits a number of adjacent variables at an address.
#[allow(unsafe_code)]
fn with_variables<R>(address: &Value, count: &Value, visit: impl FnOnce(&mut [Value]) -> R) -> R {
    let count = count.as_int().unwrap_or(0) as usize;
    // SAFETY: only compiled code names the primitives that come here, with variables of its own that hold values.
    // Neither making a list nor releasing a value reaches a variable.
    visit(unsafe { core::slice::from_raw_parts_mut(address.address() as *mut Value, count) })
}

fn clear_variables(address: &Value, count: &Value) {
    with_variables(address, count, |variables| variables.fill(Value::UNSET));
}

/// The record has the position and then the value of each variable that is set.
fn save_variables(address: &Value, count: &Value) -> Result<List> {
    let saved = with_variables(address, count, |variables| {
        let set = variables.iter().enumerate().filter(|(_, value)| !value.is_unset());
        List::collect(set.flat_map(|(position, value)| [position.into(), value.clone()]))
    })?;
    clear_variables(address, count);
    Ok(saved)
}

fn restore_variables(address: &Value, count: &Value, saved: &Value) {
    clear_variables(address, count);
    let mut record = saved.as_list().into_iter().flat_map(List::iter);
    with_variables(address, count, |variables| {
        while let Some((position, value)) = record.next().and_then(|position| position.as_int()).zip(record.next()) {
            variables[position as usize] = value;
        }
    });
}

fn argument(arguments: &Value, position: &Value, section: &Value) -> Result<Value> {
    let found = arguments.as_list().zip(position.as_int()).and_then(|(list, position)| list.get(position as usize));
    found.ok_or_else(|| raise!("`", section.as_str().map_or("", |name| name.as_str()), "` needs more arguments"))
}

/// For a primitive that cannot fail, running out of memory is the end.
fn or_abandon<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| crate::system::abandon(&["error: ", &error.message()], 1))
}
