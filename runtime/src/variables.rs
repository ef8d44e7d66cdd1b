//! The primitives of [`xppc_abi::Dynamic`]: tables of variables, and sections by name.

use crate::eval::{eval, eval_outcome, find_section};
use crate::{Result, Table, Value};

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

/// For a primitive that cannot fail, running out of memory is the end.
fn or_abandon<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| crate::system::abandon(&["error: ", &error.message()], 1))
}
