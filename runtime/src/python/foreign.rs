//! What x++ can do with a [`Handle`]: each operation is a request to the helper.

use alloc::string::String;
use alloc::vec::Vec;

use xppc_abi::{Core, Kinds, Prim};

use super::handle::Handle;
use super::link;
use crate::{Foreign, Result, Value};

fn apply(operation: &str, arguments: &[&Value]) -> Result<Value> {
    let values: Vec<Value> =
        [operation.into()].into_iter().chain(arguments.iter().map(|&value| value.clone())).collect();
    link::request("apply", &values, &[], &link::no_scopes)
}

impl Handle {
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
            Core::ToInt => Kinds::INTEGER,
            Core::Items => Kinds::LIST,
            _ => return Ok(result),
        };
        if !result.kind().within(promised) {
            return fail!("`", name, "` of a Python object gave ", result.describe());
        }
        Ok(result)
    }
}
