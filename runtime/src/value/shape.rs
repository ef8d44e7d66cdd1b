//! Shapes: the keys that all the records of one sort share.
//!
//! The compiler lays out one for each set of keys that a dict literal spells, as [`shape`] describes.
//!
//! Invariant: the shapes are set before the first record is made, and last for the whole run.

use core::cell::Cell;

use xppc_abi::layout::shape;

use super::Value;

#[repr(C)]
pub(super) struct Shape {
    keys: *const Value,
    length: usize,
    positions: *const u8,
    multiplier: u64,
    shift: u64,
}

global! { static SHAPES: Cell<&'static [Shape]> = Cell::new(&[]); }

/// [`xppc_abi::symbols::SET_SHAPES`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_set_shapes")]
unsafe extern "C" fn set_shapes(shapes: *const Shape, count: usize) {
    // SAFETY: compiled code passes so many shapes, in its data.
    SHAPES.with(|known| known.set(unsafe { core::slice::from_raw_parts(shapes, count) }));
}

impl Shape {
    /// The shape of a number, unless that is 0.
    #[inline(always)]
    pub fn numbered(number: u8) -> Option<&'static Self> {
        SHAPES.with(Cell::get).get(usize::from(number.checked_sub(1)?))
    }

    /// The number of the shape that has the keys of these entries.
    #[inline]
    pub fn number_of(entries: &[[Value; 2]]) -> Option<u8> {
        let matches = |shape: &Shape| {
            shape.length == entries.len() && shape.keys().iter().zip(entries).all(|(key, [other, _])| key.is(other))
        };
        SHAPES.with(Cell::get).iter().position(matches).map(|position| position as u8 + 1)
    }

    #[inline(always)]
    pub fn keys(&self) -> &'static [Value] {
        // SAFETY: the compiler has laid out so many.
        unsafe { core::slice::from_raw_parts(self.keys, self.length) }
    }

    #[inline(always)]
    pub fn position(&self, key: &Value) -> Option<usize> {
        if key.tag >= 0 {
            return self.position_of_other(key);
        }
        // SAFETY: the table has a byte for each slot that the shift leaves, and each is the position of a key.
        unsafe {
            let slot = shape::slot(key.payload, key.tag, self.multiplier, self.shift as u32);
            let position = usize::from(*self.positions.add(slot));
            (*self.keys.add(position)).is(key).then_some(position)
        }
    }

    #[inline(never)]
    fn position_of_other(&self, key: &Value) -> Option<usize> {
        let (keys, text) = (self.keys(), key.as_str()?);
        keys.iter().position(|own| own.is(key)).or_else(|| keys.iter().position(|own| own.as_str() == Some(text)))
    }
}
