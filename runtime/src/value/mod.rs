//! Values, as safe types. [`xppc_abi::layout`] describes the bits.
//!
//! A [`Value`] owns one reference: cloning raises a count and dropping lowers it. [`Str`], [`List`],
//! [`Dict`] and [`Table`] are a `Value` known to have that kind, and [`Value::view`] borrows one as
//! the kind it has. Containers are shared and mutable, so their methods take `&self` and hand out
//! items as clones, never as references.
//!
//! Invariants, which only this module and its children can break:
//! - A counted tag means that the payload points to a live object of that kind.
//! - Every value has one representation, and the bytes of a string are UTF-8.
//! - No float is a signalling NaN, which a list would take for an integer in disguise.
//! - No reference into a container's object lives across a call that can reach the container.

#![allow(unsafe_code)]

mod allocation;
mod array;
mod boxed;
mod checking;
mod cursor;
mod cycles;
mod dict;
mod free;
mod items;
mod list;
mod long;
mod map;
mod marks;
pub(crate) mod numbers;
mod positions;
mod raw;
mod shape;
mod short;
pub mod show;
#[cfg(feature = "checking")]
mod stress;
mod string;
mod table;

use core::mem::ManuallyDrop;

use xppc_abi::Kinds;
use xppc_abi::layout::{self, tag};

pub use boxed::{Big, Foreign, Large, ask_foreign, unsupported};
pub use cursor::Cursor;
pub use cycles::enable_collection;
pub use dict::Dict;
pub use list::List;
pub use raw::Raw;
pub use short::Short;
pub use string::Str;
pub use table::Table;

/// In the checking runtime, stops the program if any object is still alive, other than in an unreachable cycle.
pub fn check_for_leaks() {
    if checking::CHECKING {
        cycles::collect();
        checking::finish();
    }
}

/// Any x++ value.
#[repr(C)]
pub struct Value {
    payload: u64,
    tag: i64,
}

/// A value, borrowed as the kind it has.
#[derive(Clone, Copy)]
pub enum View<'a> {
    Null,
    Bool(bool),
    Int(i64),
    /// An integer that is no `i64`.
    Big(Large<'a>),
    Float(f64),
    Str(&'a Str),
    List(&'a List),
    Dict(&'a Dict),
    Foreign(&'a dyn Foreign),
}

impl Value {
    pub const NULL: Self = Self { payload: layout::NULL as u64, tag: tag::NULL };
    /// What a variable that holds nothing holds. It views as null.
    pub const UNSET: Self = Self { payload: layout::UNSET as u64, tag: tag::NULL };
    pub(crate) const ERROR_MARK: Self = Self { payload: 0, tag: tag::ERROR };

    /// A table or a cursor, which programs never see, views as null.
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        // SAFETY: the tag says which kind the value has.
        unsafe {
            match self.tag {
                tag::INT => View::Int(self.payload as i64),
                tag::FLOAT => View::Float(f64::from_bits(self.payload)),
                tag::BOOL => View::Bool(self.payload != 0),
                ..=-1 | tag::LONG => View::Str(self.cast()),
                tag::LIST => View::List(self.cast()),
                tag::DICT => View::Dict(self.cast()),
                tag::HIGH => View::Big(Large::High(self.payload)),
                tag::BIG => View::Big(Large::Boxed(boxed::big(self))),
                tag::FOREIGN => View::Foreign(boxed::foreign(self)),
                _ => View::Null,
            }
        }
    }

    /// # Safety
    /// `T` is the transparent wrapper of this value's kind.
    #[inline(always)]
    unsafe fn cast<T>(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }

    /// The integer, if the value is one that fits 64 bits. A boolean is not.
    #[inline(always)]
    pub fn as_int(&self) -> Option<i64> {
        (self.tag == tag::INT).then_some(self.payload as i64)
    }

    /// Like [`Value::as_int`], but a boolean is 0 or 1.
    #[inline(always)]
    pub fn as_index(&self) -> Option<i64> {
        matches!(self.tag, tag::INT | tag::BOOL).then_some(self.payload as i64)
    }

    #[inline(always)]
    pub fn as_float(&self) -> Option<f64> {
        (self.tag == tag::FLOAT).then_some(f64::from_bits(self.payload))
    }

    #[inline(always)]
    pub fn as_str(&self) -> Option<&Str> {
        // SAFETY: the tag is a string's.
        (self.tag < 0 || self.tag == tag::LONG).then(|| unsafe { self.cast() })
    }

    #[inline(always)]
    pub fn as_str_mut(&mut self) -> Option<&mut Str> {
        // SAFETY: the tag is a string's, and `Str` is a transparent wrapper.
        self.as_str().is_some().then(|| unsafe { &mut *core::ptr::from_mut(self).cast() })
    }

    #[inline(always)]
    pub fn as_list(&self) -> Option<&List> {
        // SAFETY: the tag is a list's.
        (self.tag == tag::LIST).then(|| unsafe { self.cast() })
    }

    #[inline(always)]
    pub fn as_dict(&self) -> Option<&Dict> {
        // SAFETY: the tag is a dict's.
        (self.tag == tag::DICT).then(|| unsafe { self.cast() })
    }

    #[inline(always)]
    pub fn as_table(&self) -> Option<&Table> {
        // SAFETY: the tag is a table's.
        (self.tag == tag::TABLE).then(|| unsafe { self.cast() })
    }

    #[inline(always)]
    pub fn as_cursor(&self) -> Option<&Cursor> {
        // SAFETY: the tag is a cursor's.
        (self.tag == tag::CURSOR).then(|| unsafe { self.cast() })
    }

    /// Whether the value is null or unset.
    #[inline(always)]
    pub fn is_null(&self) -> bool {
        self.tag == tag::NULL
    }

    #[inline(always)]
    pub fn is_unset(&self) -> bool {
        self.is(&Self::UNSET)
    }

    #[inline(always)]
    pub(crate) fn is_error_mark(&self) -> bool {
        self.tag == tag::ERROR
    }

    #[inline(always)]
    pub fn is_counted(&self) -> bool {
        self.tag >= tag::FIRST_COUNTED
    }

    /// Whether the value is a 64-bit integer or a short string. Two of those are equal exactly when
    /// their words are.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.tag < 0 || self.tag == tag::INT
    }

    /// Whether both words match: the same object, or the same value without one.
    #[inline(always)]
    pub fn is(&self, other: &Self) -> bool {
        self.payload == other.payload && self.tag == other.tag
    }

    /// Whether the value is counted, and nothing else refers to its object.
    pub fn is_only_reference(&self) -> bool {
        // SAFETY: a counted object starts with its count.
        self.is_counted() && unsafe { *self.count() } == 1
    }

    /// For a counted value, a number that no other live object has.
    pub fn address(&self) -> usize {
        self.payload as usize
    }

    pub fn kind(&self) -> Kinds {
        Kinds::of_tag(self.tag)
    }

    /// Moves the value out, leaving null.
    #[inline(always)]
    pub fn take(&mut self) -> Self {
        core::mem::replace(self, Self::NULL)
    }

    /// The value, with unset turned into an ordinary null.
    #[inline(always)]
    pub fn settled(self) -> Self {
        if self.is_null() { Self::NULL } else { self }
    }

    /// The value's type as a message names it: "an integer", "a list", "null".
    pub fn describe(&self) -> &'static str {
        match self.view() {
            View::Null => "null",
            View::Bool(_) => "a boolean",
            View::Int(_) | View::Big(_) => "an integer",
            View::Float(_) => "a float",
            View::Str(_) => "a string",
            View::List(_) => "a list",
            View::Dict(_) => "a dict",
            View::Foreign(_) => "a Python object",
        }
    }

    /// The two words, without a reference of their own.
    #[inline(always)]
    fn borrowed(payload: u64, tag: i64) -> ManuallyDrop<Self> {
        ManuallyDrop::new(Self { payload, tag })
    }

    /// The payload and the tag, which now stand for the reference.
    #[inline(always)]
    fn into_words(self) -> (u64, i64) {
        let value = ManuallyDrop::new(self);
        (value.payload, value.tag)
    }

    /// Where the count of a counted value is.
    #[inline(always)]
    fn count(&self) -> *mut u64 {
        self.payload as *mut u64
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        if self.is_counted() {
            self.check_alive();
            // SAFETY: a counted object starts with its count.
            unsafe { *self.count() += 1 };
        }
        Self { payload: self.payload, tag: self.tag }
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_counted() {
            self.check_alive();
            // SAFETY: a counted object starts with its count, and at 0 nothing refers to it.
            unsafe {
                *self.count() -= 1;
                if *self.count() == 0 {
                    free::free(self.payload, self.tag);
                }
            }
        }
    }
}

impl From<()> for Value {
    #[inline(always)]
    fn from((): ()) -> Self {
        Self::NULL
    }
}

impl From<core::convert::Infallible> for Value {
    fn from(never: core::convert::Infallible) -> Self {
        match never {}
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        Self { payload: truth.into(), tag: tag::BOOL }
    }
}

impl From<i64> for Value {
    #[inline(always)]
    fn from(integer: i64) -> Self {
        Self { payload: integer as u64, tag: tag::INT }
    }
}

/// A length or a position.
impl From<usize> for Value {
    #[inline(always)]
    fn from(size: usize) -> Self {
        (size as i64).into()
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(float: f64) -> Self {
        Self { payload: float.to_bits(), tag: tag::FLOAT }
    }
}

/// For text of modest size; [`Str::new`] makes running out of memory an error.
impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Str::from(text).into()
    }
}

/// `None` is null.
impl<T: Into<Value>> From<Option<T>> for Value {
    #[inline(always)]
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::NULL, Into::into)
    }
}

/// Lets each wrapper be used as the value it is.
macro_rules! wrappers {
    ($($wrapper:ident)*) => {$(
        impl From<$wrapper> for Value {
            #[inline(always)]
            fn from(wrapper: $wrapper) -> Self {
                wrapper.0
            }
        }

        impl $wrapper {
            #[inline(always)]
            pub fn as_value(&self) -> &Value {
                &self.0
            }
        }
    )*};
}

wrappers!(Str List Dict Table Cursor);
