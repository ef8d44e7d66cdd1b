//! Building text without `core::fmt`.

use alloc::string::String;

use crate::digits::Decimal;

/// Something that can be part of a message.
pub trait Piece {
    fn write_to(&self, out: &mut String);
}

impl<T: Piece + ?Sized> Piece for &T {
    fn write_to(&self, out: &mut String) {
        (**self).write_to(out);
    }
}

impl Piece for str {
    #[inline(never)]
    fn write_to(&self, out: &mut String) {
        out.push_str(self);
    }
}

impl Piece for String {
    fn write_to(&self, out: &mut String) {
        self.as_str().write_to(out);
    }
}

impl Piece for char {
    fn write_to(&self, out: &mut String) {
        out.push(*self);
    }
}

impl Piece for i64 {
    #[inline(never)]
    fn write_to(&self, out: &mut String) {
        Decimal::new(*self).as_str().write_to(out);
    }
}

impl Piece for usize {
    fn write_to(&self, out: &mut String) {
        (*self as i64).write_to(out);
    }
}
