//! The objects that only wrap a Rust value: big integers, and handles on Python objects.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;
use core::any::Any;
use core::mem::offset_of;

use dashu_int::Sign;
use xppc_abi::Core;
use xppc_abi::layout::{self, tag};

use super::{Value, View, checking};
use crate::{Error, Result, digits};

/// An integer of any size.
pub type Big = dashu_int::IBig;

/// An integer that is no `i64`.
#[derive(Clone, Copy)]
pub enum Large<'a> {
    High(u64),
    Boxed(&'a Big),
}

impl<'a> Large<'a> {
    /// It allocates nothing.
    #[inline]
    pub fn get(self) -> Cow<'a, Big> {
        match self {
            Self::High(word) => Cow::Owned(word.into()),
            Self::Boxed(integer) => Cow::Borrowed(integer),
        }
    }
}

const _: () = assert!(offset_of!(BigObject, is_modulus) == layout::big::IS_MODULUS as usize);

#[repr(C)]
pub(super) struct BigObject {
    count: u64,
    is_modulus: u64,
    /// Reached through the object, so that only a program that can make a big integer links it.
    write: fn(&Big, &mut String),
    integer: Big,
}

/// An object that lives outside the runtime. Dropping it releases it there, and must not run x++
/// code.
pub trait Foreign: Any {
    /// `str(self)`, or `repr(self)`.
    fn text(&self, repr: bool) -> Result<String>;
    fn truth(&self) -> bool;
    /// A number that equal objects share, unless the object cannot be a dict key.
    fn key(&self) -> Option<u64>;
    /// Runs a primitive that the runtime cannot, because this object is among its arguments.
    fn apply(&self, prim: Core, arguments: &[&Value]) -> Result<Value>;
}

/// What a primitive does with arguments that it has no rule for: asks a Python object among them,
/// or else raises the error.
#[cold]
pub fn unsupported(prim: Core, arguments: &[&Value], error: impl FnOnce() -> Error) -> Result<Value> {
    ask_foreign(prim, arguments).unwrap_or_else(|| Err(error()))
}

/// The answer of the first Python object among the arguments, if there is one.
#[inline(never)]
pub fn ask_foreign(prim: Core, arguments: &[&Value]) -> Option<Result<Value>> {
    arguments.iter().find_map(|argument| match argument.view() {
        View::Foreign(object) => Some(object.apply(prim, arguments)),
        _ => None,
    })
}

#[repr(C)]
pub(super) struct ForeignObject {
    count: u64,
    handle: Box<dyn Foreign>,
}

/// # Safety
/// The value's tag is `BIG`.
#[inline(always)]
pub(super) unsafe fn big(value: &Value) -> &Big {
    // SAFETY: the caller's promise.
    unsafe { &(*(value.payload as *const BigObject)).integer }
}

/// # Safety
/// The value's tag is `FOREIGN`.
#[inline(always)]
pub(super) unsafe fn foreign(value: &Value) -> &dyn Foreign {
    // SAFETY: the caller's promise.
    unsafe { &*(*(value.payload as *const ForeignObject)).handle }
}

impl Value {
    /// The first reference to an object, which starts with a count of 1.
    #[inline]
    pub(super) fn boxed<T>(object: T, tag: i64) -> Self {
        checking::count_allocation();
        Self { payload: Box::into_raw(Box::new(object)) as u64, tag }
    }

    pub fn foreign(handle: impl Foreign) -> Self {
        Self::boxed(ForeignObject { count: 1, handle: Box::new(handle) }, tag::FOREIGN)
    }

    /// The handle, if the value is a foreign object of this type.
    pub fn as_foreign<T: Foreign>(&self) -> Option<&T> {
        match self.view() {
            View::Foreign(handle) => (handle as &dyn Any).downcast_ref(),
            _ => None,
        }
    }

    /// Appends the digits, if the value is an integer that is no `i64`.
    pub fn write_big(&self, out: &mut String) {
        if self.tag == tag::HIGH {
            out.push_str(digits::Decimal::new((self.payload / 10) as i64).as_str());
            out.push(char::from(b'0' + (self.payload % 10) as u8));
        } else if self.tag == tag::BIG {
            // SAFETY: the tag is a big integer's.
            let write = unsafe { (*(self.payload as *const BigObject)).write };
            // SAFETY: likewise.
            write(unsafe { big(self) }, out);
        }
    }
}

impl Value {
    /// An integer of up to 128 bits, which `Big` holds without a buffer.
    #[inline(always)]
    pub fn wide(integer: i128) -> Self {
        match i64::try_from(integer) {
            Ok(small) => small.into(),
            Err(_) => {
                let sign = if integer < 0 { Sign::Negative } else { Sign::Positive };
                Self::large(Big::from_parts_const(sign, integer.unsigned_abs()))
            }
        }
    }

    /// An integer that is no `i64`.
    #[inline]
    fn large(integer: Big) -> Self {
        let is_modulus = match integer.as_sign_words() {
            (Sign::Positive, &[payload]) => return Self { payload, tag: tag::HIGH },
            (sign, words) => (sign == Sign::Positive && matches!(words, [0, 1])).into(),
        };
        Self::boxed(BigObject { count: 1, is_modulus, write: digits::write_big, integer }, tag::BIG)
    }
}

/// [`xppc_abi::symbols::WIDE`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_wide")]
extern "C" fn wide(low: u64, high: i64) -> super::Raw {
    super::Raw::new(Ok(Value::wide(i128::from(high) << 64 | i128::from(low))))
}

/// [`xppc_abi::symbols::WIDE_REMAINDER`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_wide_remainder")]
extern "C" fn wide_remainder(low: u64, high: i64, divisor: core::num::NonZeroI64) -> i64 {
    let (dividend, size) = (i128::from(high) << 64 | i128::from(low), divisor.unsigned_abs());
    let rest = (dividend.unsigned_abs() % core::num::NonZeroU128::from(size)) as u64;
    let rest = if rest != 0 && (high < 0) != divisor.is_negative() { size.get() - rest } else { rest } as i64;
    if divisor.is_negative() { -rest } else { rest }
}

/// Gives an ordinary integer when it fits.
impl From<Big> for Value {
    fn from(integer: Big) -> Self {
        match i64::try_from(&integer) {
            Ok(small) => small.into(),
            Err(_) => Self::large(integer),
        }
    }
}
