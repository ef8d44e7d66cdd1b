//! Python objects that x++ has no kind of value for. They stay in the helper, and x++ holds a number.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;

global! {
    /// The handles dropped since the last message. Dropping cannot send one: it happens in the middle of things.
    static DROPPED: RefCell<Vec<i64>> = RefCell::new(Vec::new());
}

pub fn take_dropped() -> Vec<i64> {
    DROPPED.with(RefCell::take)
}

struct Number(i64);

#[derive(Clone)]
pub struct Handle {
    number: Rc<Number>,
    pub key: Option<u64>,
}

impl Drop for Number {
    fn drop(&mut self) {
        DROPPED.with(|dropped| dropped.borrow_mut().push(self.0));
    }
}

impl Handle {
    /// Equal objects have the same `key`, which is 0 for one that cannot be hashed.
    pub fn new(number: i64, key: i64) -> Self {
        Self { number: Rc::new(Number(number)), key: (key != 0).then_some(key as u64) }
    }

    pub fn number(&self) -> i64 {
        self.number.0
    }
}
