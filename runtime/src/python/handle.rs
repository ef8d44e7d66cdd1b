//! Python objects that x++ has no form for. They stay in the helper, and x++ holds a number.

use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use xppc_abi::{Core, Kinds, Prim};

use super::link;
use crate::{Foreign, Result, Value};

global! {
    /// The handles dropped since the last message. Dropping cannot send one: it happens in the middle of things.
    static DROPPED: RefCell<Vec<i64>> = RefCell::new(Vec::new());
}

pub fn take_dropped() -> Vec<i64> {
    DROPPED.with(RefCell::take)
}

struct Number(i64);

#[derive(Clone)]
pub struct Handle {
    number: Rc<Number>,
    key: Option<u64>,
}

impl Drop for Number {
    fn drop(&mut self) {
        DROPPED.with(|dropped| dropped.borrow_mut().push(self.0));
    }
}

fn apply(operation: &str, arguments: &[&Value]) -> Result<Value> {
    let values: Vec<Value> =
        [operation.into()].into_iter().chain(arguments.iter().map(|&value| value.clone())).collect();
    link::request("apply", &values, &[], &link::no_scopes)
}

impl Handle {
    /// Equal objects have the same `key`, which is 0 for one that cannot be hashed.
    pub fn new(number: i64, key: i64) -> Self {
        Self { number: Rc::new(Number(number)), key: (key != 0).then_some(key as u64) }
    }

    pub fn number(&self) -> i64 {
        self.number.0
    }

    fn inspect(&self, operation: &str) -> Result<Value> {
        apply(operation, &[&Value::foreign(self.clone())])
    }
}

impl Foreign for Handle {
    fn text(&self, repr: bool) -> Result<String> {
        let text = self.inspect(if repr { "repr" } else { "str" })?;
        Ok(text.as_str().map(|text| text.as_str().into()).unwrap_or_default())
    }

    /// An object whose truth is an error counts as true.
    fn truth(&self) -> bool {
        !self.inspect("truth").is_ok_and(|truth| truth.is(&false.into()))
    }

    fn key(&self) -> Option<u64> {
        self.key
    }

    fn apply(&self, prim: Core, arguments: &[&Value]) -> Result<Value> {
        let name = Prim::from(prim).decl().name;
        let result = apply(name, arguments)?;
        // Compiled code relies on these without checking. The other callers convert the result themselves.
        let promised = match prim {
            Core::Len | Core::Find => Kinds::INT,
            Core::ToInt => Kinds::INT | Kinds::BIG,
            Core::Items => Kinds::LIST,
            _ => return Ok(result),
        };
        if !result.kind().within(promised) {
            return fail!("`", name, "` of a Python object gave ", result.describe());
        }
        Ok(result)
    }
}
