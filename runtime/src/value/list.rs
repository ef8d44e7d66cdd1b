//! Lists: counted, shared [`Items`].

use core::mem::offset_of;
use core::ops::Range;

use xppc_abi::layout::{list, tag};

use super::items::Items;
use super::{Value, allocation, marks};
use crate::Result;

#[repr(C)]
pub(super) struct ListObject {
    count: u64,
    pub items: Items,
}

const _: () =
    assert!(offset_of!(ListObject, items) == list::LENGTH as usize && size_of::<ListObject>() == list::SIZE as usize);

/// A shared, mutable list.
#[derive(Clone)]
#[repr(transparent)]
pub struct List(pub(super) Value);

impl List {
    pub fn new() -> Self {
        Self::with_room(0)
    }

    /// An empty list whose object has room for at least so many words, which are few.
    #[inline(always)]
    fn with_room(words: usize) -> Self {
        let room = words.next_multiple_of(2) as u8;
        let object = allocation::allocate::<ListObject>(room);
        // SAFETY: the block has the fields, and then the room.
        unsafe { object.write(ListObject { count: 1, items: Items::in_room(object.add(1).cast(), room) }) };
        Self(marks::tracked(Value { payload: object as u64, tag: tag::LIST }))
    }

    /// An empty list with room for so many items. A short one that is to be mixed has room for their tags too.
    #[inline]
    fn ready_for(capacity: usize, is_mixed: bool) -> Result<Self> {
        if capacity > list::SHORT {
            let list = Self::new();
            return list.change(|items| items.grow_to(capacity)).map(|()| list);
        }
        let list = Self::with_room(capacity << u8::from(is_mixed));
        if is_mixed && capacity > 0 {
            // SAFETY: the list is new.
            list.change(|items| unsafe { items.halve(true) });
        }
        Ok(list)
    }

    /// An empty list with room for so many items like this one's.
    #[inline]
    fn like_this(&self, capacity: usize) -> Result<Self> {
        Self::ready_for(capacity, self.items().shared_tag() == list::MIXED)
    }

    #[inline(never)]
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        Self::ready_for(capacity, false)
    }

    /// A list of these values.
    #[inline]
    pub fn collect(values: impl IntoIterator<Item = Value>) -> Result<Self> {
        let mut values = values.into_iter();
        let list = Self::with_capacity(values.size_hint().0)?;
        values.try_for_each(|value| list.push(value)).map(|()| list)
    }

    /// A list of copies of these values, in one allocation if it is short.
    #[inline]
    pub fn of(values: &[Value]) -> Result<Self> {
        let is_number = |value: &Value| matches!(value.tag, tag::INT | tag::FLOAT);
        let differ = || values.iter().any(|value| value.tag != values[0].tag) && !values.iter().all(is_number);
        let list = Self::ready_for(values.len(), values.len() <= list::SHORT && differ())?;
        values.iter().try_for_each(|value| list.push(value.clone())).map(|()| list)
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
        while self.pop().is_some() {}
        self.change(Items::unmix);
    }

    /// A new list of the items in a range.
    pub fn sublist(&self, range: Range<usize>) -> Result<Self> {
        let list = self.like_this(range.len().min(self.len()))?;
        list.change(|items| items.extend(self.items(), range)).map(|()| list)
    }

    /// A new list of the items at these positions.
    #[inline]
    pub fn gathered(&self, positions: impl ExactSizeIterator<Item = usize>) -> Result<Self> {
        let list = self.like_this(positions.len())?;
        list.change(|items| items.gather(self.items(), positions)).map(|()| list)
    }

    /// A new list of these items and then the other's.
    pub fn joined(&self, other: &Self) -> Result<Self> {
        let list = self.like_this(self.len() + other.len())?;
        for part in [self, other] {
            list.change(|items| items.extend(part.items(), 0..part.len()))?;
        }
        Ok(list)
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
        let (length, is_blank) = (self.len().saturating_mul(times), self.items().shared_tag() == tag::NULL);
        // Nulls are there to be replaced, one by one.
        let list = if is_blank && length <= list::SHORT {
            let list = Self::with_room(2 * length);
            // SAFETY: the list is new.
            list.change(|items| unsafe { items.halve(false) });
            list
        } else {
            Self::with_capacity(length)?
        };
        list.change(|items| match self.len() {
            0 => Ok(()),
            1 => items.fill(&self.get(0).unwrap_or(Value::NULL), times),
            length => (0..times).try_for_each(|_| items.extend(self.items(), 0..length)),
        })?;
        Ok(list)
    }

    /// The first position at which the words of this list's item and the other's differ, from one on, and those items.
    #[inline(always)]
    pub fn mismatch(&self, other: &Self, from: usize) -> Option<(usize, Value, Value)> {
        let (ours, theirs) = (self.items(), other.items());
        let mut pairs = (from..).map_while(|position| Some((position, ours.peek(position)?, theirs.peek(position)?)));
        pairs.find(|(_, a, b)| !a.is(b)).map(|(position, a, b)| (position, Value::clone(&a), Value::clone(&b)))
    }

    /// How this list compares with another, if both have only integers.
    #[inline(always)]
    pub fn order_integers(&self, other: &Self) -> Option<core::cmp::Ordering> {
        let (ours, theirs) = (self.items().payloads_of(tag::INT)?, other.items().payloads_of(tag::INT)?);
        Some(ours.iter().map(|&word| word as i64).cmp(theirs.iter().map(|&word| word as i64)))
    }

    /// The position of the first item that is a list of just these integers, as a point among points is. It gives up
    /// at an item that is not a list of integers.
    #[inline(never)]
    fn position_of_integers(&self, wanted: &[u64]) -> Option<Option<usize>> {
        for (position, &address) in self.items().payloads_of(tag::LIST)?.iter().enumerate() {
            // SAFETY: the item is a live list, and nothing changes meanwhile.
            let own = unsafe { &(*(address as *const ListObject)).items }.payloads_of(tag::INT)?;
            if own.len() == wanted.len() && own.iter().zip(wanted).all(|(a, b)| a == b) {
                return Some(Some(position));
            }
        }
        Some(None)
    }

    /// The position of the first item that is `wanted`, or that `equal` says is equal to it.
    #[inline]
    pub fn position(&self, wanted: &Value, equal: impl Fn(&Value, &Value) -> Result<bool>) -> Result<Option<usize>> {
        if let Some(payloads) = self.items().payloads_of(wanted.tag).filter(|_| wanted.is_plain()) {
            return Ok(payloads.iter().position(|&payload| payload == wanted.payload));
        }
        let integers = wanted.as_list().and_then(|list| list.items().payloads_of(tag::INT));
        if let Some(found) = integers.and_then(|integers| self.position_of_integers(integers)) {
            return Ok(found);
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
