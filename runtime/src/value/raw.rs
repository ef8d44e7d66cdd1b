//! Values as compiled code passes and returns them.

use core::mem::ManuallyDrop;

use super::Value;
use crate::{Error, Result};

/// A value as it crosses to or from compiled code: not released when dropped, and perhaps the
/// error mark.
#[repr(transparent)]
pub struct Raw(ManuallyDrop<Value>);

impl Raw {
    /// Hands a result to compiled code.
    #[inline(always)]
    pub fn new(result: Result<Value>) -> Self {
        Self(ManuallyDrop::new(result.unwrap_or(Value::ERROR_MARK)))
    }

    /// Takes over what compiled code returned.
    #[inline(always)]
    pub fn into_result(self) -> Result<Value> {
        if self.0.is_error_mark() { Err(Error::current()) } else { Ok(ManuallyDrop::into_inner(self.0)) }
    }

    #[inline(always)]
    pub fn value(&self) -> &Value {
        &self.0
    }
}
