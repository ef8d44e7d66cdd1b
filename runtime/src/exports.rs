//! From the rows of a group of primitives to its exported functions and its dispatcher.
//!
//! A module that has a function in scope for each row writes `xppc_abi::core_primitives!(export);`
//! (or the macro of its own group). That defines the symbols, and `call(prim, arguments)` for the
//! evaluator. The function of a row looks like this:
//!
//! | Row | Function |
//! | --- | --- |
//! | `sub(2)` | `fn sub(a: &Value, b: &Value)` |
//! | `print(n)` | `fn print(arguments: &[Value])` |
//! | `add(2)` with `TAKES` | `fn add(a: &mut Value, b: &Value)` |
//! | `concat(n)` with `TAKES` | `fn concat(first: &mut Value, rest: &[Value])` |
//!
//! It returns anything that converts into a [`Value`] or, only if the row has `FAILS`, a `Result` of
//! that. With `TAKES` it may [take](Value::take) its first argument once it cannot fail.
//!
//! Invariant: compiled code passes valid values, which live until the call returns.

#![allow(unsafe_code)]

use core::mem::ManuallyDrop;

use crate::{Result, Value};

/// What the function of a primitive may return.
pub trait Outcome {
    const CAN_FAIL: bool;
    fn into_result(self) -> Result<Value>;
}

impl<T: Into<Value>> Outcome for T {
    const CAN_FAIL: bool = false;
    #[inline(always)]
    fn into_result(self) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: Into<Value>> Outcome for Result<T> {
    const CAN_FAIL: bool = true;
    #[inline(always)]
    fn into_result(self) -> Result<Value> {
        self.map(Into::into)
    }
}

/// Converts an outcome, and fails the build if it can be an error that the row does not declare.
#[inline(always)]
pub fn checked<const MAY_FAIL: bool, T: Outcome>(outcome: T) -> Result<Value> {
    const { assert!(MAY_FAIL || !T::CAN_FAIL, "a primitive without FAILS returns a Result") };
    outcome.into_result()
}

/// Runs a primitive that takes over its first argument when it succeeds.
#[inline(always)]
pub fn taking(first: &Value, rest: &[Value], run: impl FnOnce(&mut Value) -> Result<Value>) -> Result<Value> {
    // One counted reference may stand for several arguments, and then the object must not change.
    let _shared = (first.is_counted() && rest.iter().any(|other| other.is(first))).then(|| first.clone());
    // SAFETY: the caller gives up its reference on success. On failure the copy is forgotten.
    let mut first = ManuallyDrop::new(unsafe { core::ptr::read(first) });
    let result = run(&mut first)?;
    drop(ManuallyDrop::into_inner(first));
    Ok(result)
}

/// The arguments that compiled code passes as a pointer and a count.
///
/// # Safety
/// Unless `count` is 0, `values` points to that many values, which outlive the slice.
#[inline(always)]
pub unsafe fn arguments<'a>(values: *const Value, count: usize) -> &'a [Value] {
    // SAFETY: the caller's promise.
    if count == 0 { &[] } else { unsafe { core::slice::from_raw_parts(values, count) } }
}

/// Defines the symbols and the dispatcher of a group.
macro_rules! export {
    ($group:ident; $($(#[$doc:meta])* $variant:ident $name:ident($arity:tt) -> $gives:expr, [$($flag:ident)*];)*) => {
        /// Runs a primitive of this group on borrowed arguments.
        pub fn call(prim: xppc_abi::$group, arguments: &[$crate::Value]) -> $crate::Result<$crate::Value> {
            match prim {
                $(xppc_abi::$group::$variant => export!(@flags call $name $arity arguments, false false [$($flag)*]),)*
            }
        }

        $(
            #[cfg(feature = "standalone")]
            #[allow(unsafe_code)]
            const _: () = {
                export!(@flags symbol $name $arity unused, false false [$($flag)*]);
            };
        )*
    };

    // Reduces the flags to two: whether the row fails, and whether it takes its first argument.
    (@flags $then:ident $name:ident $arity:tt $all:ident, $fails:tt $takes:tt []) => {
        export! { @$then $name $arity $all, $fails $takes }
    };
    (@flags $then:ident $name:ident $arity:tt $all:ident, $fails:tt $takes:tt [FAILS $($rest:ident)*]) => {
        export! { @flags $then $name $arity $all, true $takes [$($rest)*] }
    };
    (@flags $then:ident $name:ident $arity:tt $all:ident, $fails:tt $takes:tt [TAKES $($rest:ident)*]) => {
        export! { @flags $then $name $arity $all, $fails true [$($rest)*] }
    };
    (@flags $then:ident $name:ident $arity:tt $all:ident, $fails:tt $takes:tt [$other:ident $($rest:ident)*]) => {
        export! { @flags $then $name $arity $all, $fails $takes [$($rest)*] }
    };

    // Names the parameters.
    (@$then:ident $name:ident 0 $($rest:tt)*) => { export! { @$then $name () $($rest)* } };
    (@$then:ident $name:ident 1 $($rest:tt)*) => { export! { @$then $name (a) $($rest)* } };
    (@$then:ident $name:ident 2 $($rest:tt)*) => { export! { @$then $name (a b) $($rest)* } };
    (@$then:ident $name:ident 3 $($rest:tt)*) => { export! { @$then $name (a b c) $($rest)* } };

    (@call $name:ident n $all:ident, $fails:tt false) => {
        $crate::exports::checked::<$fails, _>($name($all))
    };
    (@call $name:ident n $all:ident, $fails:tt true) => {
        $crate::exports::checked::<$fails, _>(match $all {
            [first, rest @ ..] => $name(&mut first.clone(), rest),
            [] => $name(&mut $crate::Str::EMPTY.into(), &[]),
        })
    };
    (@call $name:ident ($($parameter:ident)*) $all:ident, $fails:tt $takes:tt) => {
        match $all {
            [$($parameter),*] => $crate::exports::checked::<$fails, _>(export!(@borrow $takes $name $($parameter)*)),
            _ => fail!("wrong number of arguments for ", stringify!($name)),
        }
    };
    (@borrow false $name:ident $($parameter:ident)*) => { $name($($parameter),*) };
    (@borrow true $name:ident $first:ident $($parameter:ident)*) => { $name(&mut $first.clone(), $($parameter),*) };

    (@symbol $name:ident n $all:ident, $fails:tt $takes:tt) => {
        #[unsafe(export_name = concat!("xpp_", stringify!($name)))]
        unsafe extern "C" fn symbol(values: *const $crate::Value, count: usize) -> $crate::value::Raw {
            // SAFETY: compiled code passes a pointer to `count` values.
            let all = unsafe { $crate::exports::arguments(values, count) };
            all.iter().for_each($crate::Value::check_alive);
            $crate::value::Raw::new(export!(@many $takes $name all, $fails))
        }
    };
    (@many false $name:ident $all:ident, $fails:tt) => { export!(@call $name n $all, $fails false) };
    (@many true $name:ident $all:ident, $fails:tt) => {
        match $all {
            [first, rest @ ..] => $crate::exports::taking(first, rest, |first| {
                $crate::exports::checked::<$fails, _>($name(first, rest))
            }),
            [] => Ok($crate::Str::EMPTY.into()),
        }
    };
    (@symbol $name:ident ($($parameter:ident)*) $all:ident, $fails:tt $takes:tt) => {
        #[unsafe(export_name = concat!("xpp_", stringify!($name)))]
        extern "C" fn symbol($($parameter: $crate::value::Raw),*) -> $crate::value::Raw {
            $(let $parameter = $parameter.value(); $parameter.check_alive();)*
            $crate::value::Raw::new(export!(@fixed $takes $fails $name $($parameter)*))
        }
    };
    (@fixed false $fails:tt $name:ident $($parameter:ident)*) => {
        $crate::exports::checked::<$fails, _>($name($($parameter),*))
    };
    (@fixed true $fails:tt $name:ident $first:ident) => {
        $crate::exports::taking($first, &[], |first| $crate::exports::checked::<$fails, _>($name(first)))
    };
    (@fixed true $fails:tt $name:ident $first:ident $second:ident) => {
        $crate::exports::taking($first, core::slice::from_ref($second), |first| {
            $crate::exports::checked::<$fails, _>($name(first, $second))
        })
    };
}
