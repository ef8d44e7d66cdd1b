//! Random numbers. One generator serves `rng` and the `random` package. It is not for secrets.

use alloc::vec::Vec;
use core::cell::Cell;

use dashu_int::Sign;
use fastrand::Rng;

use super::integer_of;
use crate::{Big, Result, Value, big, system};

global! {
    /// The generator's state, once it has one.
    static STATE: Cell<Option<u64>> = Cell::new(None);
}

/// Makes what follows the same in every run.
pub fn seed(seed: u64) {
    STATE.with(|state| state.set(Some(seed)));
}

/// Lends the generator, which the system seeds unless the program has.
#[inline]
pub fn draw<R>(visit: impl FnOnce(&mut Rng) -> R) -> R {
    let mut generator = Rng::with_seed(STATE.with(Cell::get).unwrap_or_else(system::entropy));
    let result = visit(&mut generator);
    seed(generator.get_seed());
    result
}

/// An integer between two others, both included.
pub fn random_int(low: &Value, high: &Value) -> Result<Value> {
    if let (Some(low), Some(high)) = (low.as_index(), high.as_index())
        && low <= high
    {
        return Ok(draw(|generator| generator.i64(low..=high)).into());
    }
    match (integer_of(low), integer_of(high)) {
        (Some(low), Some(high)) if low <= high => Ok((up_to(&(&*high - &*low)) + &*low).into()),
        (Some(_), Some(_)) => fail!("there is no integer from ", low, " to ", high),
        _ => fail!("a random integer lies between integers, not ", low.describe(), " and ", high.describe()),
    }
}

/// Draws as many bits as the limit has, until they do not exceed it.
fn up_to(limit: &Big) -> Big {
    let length = limit.as_sign_words().1.len();
    loop {
        let words: Vec<u64> = draw(|generator| (0..length).map(|_| generator.u64(..)).collect());
        let drawn = Big::from_sign_words(Sign::Positive, &words) >> (64 * length - big::bits(limit) as usize);
        if drawn <= *limit {
            return drawn;
        }
    }
}
