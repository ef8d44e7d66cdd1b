//! The stress modes of the checking runtime, which make rare events happen at once. None of them
//! changes what a correct program prints. `docs/testing.md` names the variables that choose them.

use alloc::vec::Vec;
use core::cell::{OnceCell, RefCell};

use crate::digits::Decimal;
use crate::system::{self, calls::Stream};

/// What the environment asks for. A number that is not set is 0.
#[derive(Clone, Copy)]
struct Settings {
    collects: bool,
    /// Of all the guards that the program passes, every so many fails.
    period: u64,
    /// Each guard fails on this visit to it.
    visit: u64,
}

#[derive(Clone, Copy, Default)]
struct Guard {
    visits: u64,
    has_failed: bool,
}

struct Guards {
    by_number: Vec<Guard>,
    #[cfg_attr(not(feature = "standalone"), expect(dead_code, reason = "only compiled code has guards"))]
    visits: u64,
}

global! { static SETTINGS: OnceCell<Settings> = OnceCell::new(); }
global! { static GUARDS: RefCell<Guards> = RefCell::new(Guards { by_number: Vec::new(), visits: 0 }); }

fn number(variable: &str) -> u64 {
    let Some(text) = system::variable(variable) else { return 0 };
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number.unwrap_or_else(|| system::abandon(&["checking runtime: ", variable, " must be a number"], 2))
}

fn settings() -> Settings {
    let read = || Settings {
        collects: number("XPPC_STRESS_COLLECT") != 0,
        period: number("XPPC_STRESS_GUARD"),
        visit: number("XPPC_STRESS_EACH_GUARD"),
    };
    SETTINGS.with(|settings| *settings.get_or_init(read))
}

/// Whether cycles are collected each time that a container is made.
pub fn always_collects() -> bool {
    settings().collects
}

/// [`xppc_abi::symbols::STRESS_GUARD`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_stress_guard")]
extern "C" fn fails_guard(number: usize) -> u64 {
    let Settings { period, visit, .. } = settings();
    GUARDS.with(|guards| {
        let Guards { by_number, visits } = &mut *guards.borrow_mut();
        by_number.resize(by_number.len().max(number + 1), Guard::default());
        let guard = &mut by_number[number];
        *visits += 1;
        guard.visits += 1;
        let fails = visits.is_multiple_of(period) || guard.visits == visit;
        guard.has_failed |= fails;
        fails.into()
    })
}

/// If guards were to fail, says on standard error how many were reached and how many did.
pub fn report_guards() {
    let Settings { period, visit, .. } = settings();
    if period == 0 && visit == 0 {
        return;
    }
    let count = |test: fn(&&Guard) -> bool| {
        Decimal::new(GUARDS.with(|guards| guards.borrow().by_number.iter().filter(test).count()) as i64)
    };
    let (reached, failed) = (count(|guard| guard.visits > 0), count(|guard| guard.has_failed));
    let line = ["guards: ", reached.as_str(), " reached, ", failed.as_str(), " failed\n"].concat();
    _ = Stream::ERRORS.write_all(line.as_bytes());
}
