//! Python interop: `evl`, imported Python files, and the `python` package.
//!
//! The executable stays static, so Python runs in a [helper] process, started on first use. Values
//! cross as data over a [link]: scalars are copied, lists and dicts are [mirrored](mirror), and any
//! other object stays in Python behind a [handle]. The helper's own source is in `xppc_helper/`.

mod handle;
mod helper;
mod link;
mod mirror;
mod scopes;
mod wire;

use core::cell::Cell;

use scopes::Scopes;

use crate::{Result, Value};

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
    let (own, scopes) = Scopes::split(arguments)?;
    let code = own.first().and_then(Value::as_str).map_or("", |code| code.as_str());
    link::request("exec", own, &scopes.mentioned_in(code)?, &|verb, values| scopes.serve(verb, values))
}

fn python_operate(arguments: &[Value]) -> Result<Value> {
    let (own, scopes) = Scopes::split(arguments)?;
    link::request("operate", own, &[], &|verb, values| scopes.serve(verb, values))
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
