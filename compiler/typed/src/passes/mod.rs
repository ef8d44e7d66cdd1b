//! The passes over the typed IR, in order. Each file opens with what its pass assumes and guarantees.

mod bounds_checks;
mod capacity_reservation;
mod dead_code;
mod exit_sharing;
mod fold;
mod if_conversion;
mod jump_threading;
mod loop_invariants;
mod loop_predication;
mod predictive_commoning;
mod reference_counting;
mod stress;
mod value_numbering;

use xppc_middle::ir::Site;

use crate::ir::Function;

/// What a pass may need besides the function.
pub struct Settings<'a> {
    /// The function's header line.
    pub site: Site,
    /// How many guards have been numbered, if the checking runtime may make them fail.
    pub stressed_guards: Option<&'a mut u32>,
}

pub struct Pass {
    /// As `--after` takes it.
    pub name: &'static str,
    pub run: fn(&mut Function, &mut Settings),
}

pub const PASSES: &[Pass] = &[
    Pass { name: "value-numbering", run: |function, _| value_numbering::run(function) },
    Pass { name: "if-conversion", run: |function, _| if_conversion::run(function) },
    Pass { name: "capacity-reservation", run: |function, _| capacity_reservation::run(function) },
    Pass { name: "loop-invariants", run: |function, _| loop_invariants::run(function) },
    Pass { name: "value-numbering-again", run: |function, _| value_numbering::run(function) },
    Pass { name: "loop-predication", run: |function, _| loop_predication::run(function) },
    Pass { name: "predictive-commoning", run: |function, _| predictive_commoning::run(function) },
    Pass { name: "bounds-checks", run: |function, _| bounds_checks::run(function) },
    Pass { name: "dead-code", run: |function, _| dead_code::run(function) },
    Pass { name: "jump-threading", run: |function, _| jump_threading::run(function) },
    Pass { name: "exit-sharing", run: |function, _| exit_sharing::run(function) },
    Pass {
        name: "stress",
        run: |function, settings| settings.stressed_guards.iter_mut().for_each(|count| stress::run(function, count)),
    },
    Pass { name: "reference-counting", run: |function, settings| reference_counting::run(function, settings.site) },
];
