//! From the IR and its predicted types to typed code, which keeps values unboxed behind guards. It is internal to
//! xppc, and promises no stable interface.
//!
//! ```text
//! IR + predictions ─ plan ─► units ─ specialise ─► typed IR ─ passes ─► typed IR, with its references counted
//! ```
//!
//! A debug build runs the verifier after each step.

#![forbid(unsafe_code)]

mod analysis;
pub mod ir;
mod passes;
mod plan;
mod specialise;
mod verify;

use xppc_middle::Analysed;

pub use self::analysis::{Cfg, Loop};
use self::ir::{Function, Unit};
use self::passes::{PASSES, Settings};
pub use self::plan::Plan;
pub use self::specialise::RuntimeCall;
use self::specialise::{Source, signature, specialise};

/// The step that makes the typed IR, which the passes then rewrite.
const SPECIALISE: &str = "specialise";

/// The name of each step, in order.
pub fn steps() -> impl Iterator<Item = &'static str> {
    [SPECIALISE].into_iter().chain(PASSES.iter().map(|pass| pass.name))
}

/// Makes the typed code of a program, a unit at a time.
pub struct Compiler<'a> {
    pub analysed: &'a Analysed,
    pub plan: &'a Plan,
    /// How many guards have been numbered, if the checking runtime may make them fail.
    stressed_guards: Option<u32>,
}

impl<'a> Compiler<'a> {
    /// With `stress_guards`, the code asks the checking runtime at each guard whether that is to fail.
    pub fn new(analysed: &'a Analysed, plan: &'a Plan, stress_guards: bool) -> Self {
        Self { analysed, plan, stressed_guards: stress_guards.then_some(0) }
    }

    /// A unit as it is after the step of this name, or after them all.
    pub fn compile(&mut self, unit: Unit, last: Option<&str>) -> Function {
        let source = Source::new(self.analysed, self.plan, unit);
        let (mut function, _) = specialise(source, self.stressed_guards.as_mut());
        let mut done = SPECIALISE;
        self.verify(&function, done);
        for pass in PASSES {
            if last == Some(done) {
                break;
            }
            (pass.run)(
                &mut function,
                &mut Settings { site: source.function.site, stressed_guards: self.stressed_guards.as_mut() },
            );
            done = pass.name;
            self.verify(&function, done);
        }
        function
    }

    /// In a debug build, stops at a function that a step has left malformed.
    fn verify(&self, function: &Function, step: &str) {
        let signatures = |id| signature(self.analysed, id, function.unit.specialisation);
        if cfg!(debug_assertions)
            && let Err(broken) = verify::verify(function, &signatures)
        {
            let place = format!("b{}, instruction {}", Cfg::new(function).rank(broken.block), broken.position);
            panic!("after {step}, in {place}: {}\n{}", broken.rule, self.print(function));
        }
    }

    /// Every unit of the plan as text, as it is after the step of this name, or after them all.
    pub fn listing(mut self, last: Option<&str>) -> String {
        let plan = self.plan;
        let print = |unit| {
            let function = self.compile(unit, last);
            self.print(&function)
        };
        plan.units().map(print).collect::<Vec<_>>().join("\n")
    }

    /// The instructions for which the likeliest specialisation has no inline code, or none that always serves.
    pub fn runtime_calls(self) -> Vec<RuntimeCall> {
        let mut calls = Vec::new();
        for unit in self.plan.units().filter(|unit| unit.specialisation == 0) {
            calls.append(&mut specialise(Source::new(self.analysed, self.plan, unit), None).1);
        }
        calls
    }

    fn print(&self, function: &Function) -> String {
        function.print(&self.analysed.module, &Cfg::new(function).order)
    }
}
