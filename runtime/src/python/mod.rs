//! Python interop: `evl`, imported Python files, and the `python` package.
//!
//! The executable stays static, so Python runs in a [helper] process, started on first use. Values
//! cross as data over a [link]: scalars are copied, lists and dicts are [mirrored](mirror), and any
//! other object stays in Python behind a [handle]. The helper's own source is in `xppc_helper/`.

mod foreign;
mod handle;
mod helper;
mod link;
mod mirror;
mod scopes;
mod wire;

use alloc::vec::Vec;
use core::cell::Cell;

use scopes::Frame;
use xppc_abi::Python;

use crate::{List, Result, Value};

xppc_abi::python_primitives!(export);

global! {
    /// The project's configuration as JSON text, until the helper has it.
    static CONFIGURATION: Cell<Option<Value>> = Cell::new(None);
}

fn take_configuration() -> Option<Value> {
    CONFIGURATION.with(Cell::take)
}

fn python_configure(text: &Value) {
    CONFIGURATION.with(|configuration| configuration.set(Some(text.clone())));
}

fn python_exec(arguments: &[Value]) -> Result<Value> {
    scopes::within(arguments, Python::PLACE, |own, frame| {
        let code = own[0].as_str().map_or("", |code| code.as_str());
        link::request("exec", &described(own, frame), &frame.likely_to_be_read(code)?, &scopes::serve)
    })
}

fn python_operate(arguments: &[Value]) -> Result<Value> {
    scopes::within(arguments, Python::PLACE, |own, frame| {
        link::request("operate", &described(own, frame), &[], &scopes::serve)
    })
}

/// A primitive's arguments, with the section and the file instead of the place.
fn described(arguments: &[Value], frame: &Frame) -> Vec<Value> {
    [&arguments[..Python::PLACE], &frame.section_and_file(), &arguments[Python::PLACE + 1..]].concat()
}

fn python_lend(arguments: &[Value]) -> Result<Value> {
    scopes::within(arguments, 0, |own, frame| {
        let [_, held, name, arguments @ ..] = own else { return fail!("a call was given no section") };
        let name = if held.as_str().is_some_and(|held| !held.is_empty()) { held } else { name };
        frame.call(name, List::collect(arguments.iter().cloned())?)
    })
}

fn python_import(name: &Value, text: &Value) -> Result<Value> {
    link::request("load", &[name.clone(), text.clone()], &[], &link::no_scopes)
}

fn python_eval(expression: &Value) -> Result<Value> {
    link::request("eval", core::slice::from_ref(expression), &[], &link::no_scopes)
}

fn python_call(function: &Value, arguments: &Value) -> Result<Value> {
    link::request("call", &[function.clone(), arguments.clone()], &[], &link::no_scopes)
}
