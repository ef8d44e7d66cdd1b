//! All that the evaluator asks of the program around it. Tests put something harmless in its place.

use xppc_abi::Prim;

use crate::{List, Result, Value, ops, system};

pub trait Host {
    fn primitive(&self, prim: Prim, arguments: &[Value]) -> Result<Value>;
    /// The list of a section's results.
    fn call_section(&self, number: Value, arguments: List) -> Result<Value>;
    /// Asked before each statement and each pass of a loop.
    fn may_go_on(&self) -> Result<()>;
}

/// The executable that the runtime is linked into.
pub struct Program;

impl Host for Program {
    #[inline]
    fn primitive(&self, prim: Prim, arguments: &[Value]) -> Result<Value> {
        crate::call(prim, arguments)
    }

    #[cfg(feature = "standalone")]
    #[allow(unsafe_code)]
    fn call_section(&self, number: Value, arguments: List) -> Result<Value> {
        use crate::value::Raw;
        // SAFETY: a program that calls `eval` defines `xppc_abi::symbols::CALL_SECTION`.
        unsafe extern "C" {
            safe fn xpp_call_section(section: Raw, arguments: Raw) -> Raw;
        }
        xpp_call_section(Raw::new(Ok(number)), Raw::new(Ok(arguments.into()))).into_result()
    }

    #[cfg(not(feature = "standalone"))]
    fn call_section(&self, _: Value, _: List) -> Result<Value> {
        fail!("only an executable has sections")
    }

    #[inline]
    fn may_go_on(&self) -> Result<()> {
        if system::has_stack() { Ok(()) } else { ops::too_deep().map(drop) }
    }
}
