//! Lists: counted, shared [`Items`].

use core::mem::offset_of;
use core::ops::Range;

use xppc_abi::layout::{list, tag};

use super::Value;
use super::items::Items;
use super::marks::{self, Marks};
use crate::Result;

#[repr(C)]
pub(super) struct ListObject {
    count: u64,
    pub items: Items,
    pub marks: Marks,
}

const _: () = assert!(offset_of!(ListObject, items) == list::LENGTH as usize);

/// A shared, mutable list.
#[derive(Clone)]
#[repr(transparent)]
pub struct List(pub(super) Value);

impl List {
    pub fn new() -> Self {
        Self::holding(Items::EMPTY)
    }

    #[inline]
    fn holding(items: Items) -> Self {
        Self(marks::tracked(Value::boxed(ListObject { count: 1, items, marks: Marks::NEW }, tag::LIST)))
    }

    pub fn with_capacity(capacity: usize) -> Result<Self> {
        let mut items = Items::EMPTY;
        items.grow_to(capacity)?;
        Ok(Self::holding(items))
    }

    /// A list of these values.
    #[inline]
    pub fn collect(values: impl IntoIterator<Item = Value>) -> Result<Self> {
        let mut values = values.into_iter();
        let mut items = Items::EMPTY;
        items.grow_to(values.size_hint().0)?;
        values.try_for_each(|value| items.push(value))?;
        Ok(Self::holding(items))
    }

    #[inline(always)]
    fn items(&self) -> &Items {
        // SAFETY: the object is live, and the reference ends before anything changes it.
        unsafe { &(*(self.0.payload as *const ListObject)).items }
    }

    #[inline(always)]
    fn change<R>(&self, change: impl FnOnce(&mut Items) -> R) -> R {
        // SAFETY: the object is live, and no caller reaches the list from `change`.
        change(unsafe { &mut (*(self.0.payload as *mut ListObject)).items })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items().len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(&self, position: usize) -> Option<Value> {
        self.items().peek(position).map(|item| Value::clone(&item))
    }

    /// The items. Changing the list meanwhile is harmless.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + '_ {
        (0..self.len()).map(|position| self.get(position).unwrap_or(Value::NULL))
    }

    /// Replaces the item at a position below the length.
    #[inline]
    pub fn set(&self, position: usize, value: Value) -> Result<()> {
        self.change(|items| items.replace(position, value)).map(drop)
    }

    #[inline]
    pub fn push(&self, value: Value) -> Result<()> {
        self.change(|items| items.push(value))
    }

    #[inline]
    pub fn pop(&self) -> Option<Value> {
        self.remove(self.len().checked_sub(1)?)
    }

    #[inline]
    pub fn remove(&self, position: usize) -> Option<Value> {
        self.change(|items| items.remove(position))
    }

    pub fn clear(&self) {
        drop(self.change(|items| core::mem::replace(items, Items::EMPTY)));
    }

    /// A new list of the items in a range.
    pub fn sublist(&self, range: Range<usize>) -> Result<Self> {
        let mut items = Items::EMPTY;
        items.extend(self.items(), range)?;
        Ok(Self::holding(items))
    }

    /// A new list of these items and then the other's.
    pub fn joined(&self, other: &Self) -> Result<Self> {
        let mut items = Items::EMPTY;
        items.grow_to(self.len() + other.len())?;
        items.extend(self.items(), 0..self.len())?;
        items.extend(other.items(), 0..other.len())?;
        Ok(Self::holding(items))
    }

    /// Like [`List::joined`], but gives this list, extended, if nothing else refers to it.
    pub fn joined_in_place(&self, other: &Self) -> Result<Self> {
        // SAFETY: the object is live.
        if unsafe { *self.0.count() } > 1 || self.0.is(&other.0) {
            return self.joined(other);
        }
        self.change(|items| items.extend(other.items(), 0..other.len())).map(|()| self.clone())
    }

    /// Appends the other's items.
    pub fn extend(&self, other: &Self) -> Result<()> {
        let other = if self.0.is(&other.0) { &other.sublist(0..other.len())? } else { other };
        self.change(|items| items.extend(other.items(), 0..other.len()))
    }

    /// A new list of the items `times` over.
    pub fn repeat(&self, times: usize) -> Result<Self> {
        let mut items = Items::EMPTY;
        items.grow_to(self.len().saturating_mul(times))?;
        match self.len() {
            0 => {}
            1 => items.insert(0, &self.get(0).unwrap_or(Value::NULL), times)?,
            length => (0..times).try_for_each(|_| items.extend(self.items(), 0..length))?,
        }
        Ok(Self::holding(items))
    }

    /// The position of the first item that is `wanted`, or that `equal` says is equal to it.
    #[inline]
    pub fn position(&self, wanted: &Value, equal: impl Fn(&Value, &Value) -> Result<bool>) -> Result<Option<usize>> {
        if let Some(payloads) = self.items().plain_payloads(wanted) {
            return Ok(payloads.iter().position(|&payload| payload == wanted.payload));
        }
        for (position, item) in self.iter().enumerate() {
            if item.is(wanted) || equal(&item, wanted)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }
}

impl Default for List {
    fn default() -> Self {
        Self::new()
    }
}
