//! Checks the rules that every pass must keep, in the reachable blocks.
//!
//! [`structure`]:
//! 1. Nothing jumps to the entry. A jump has an argument of the right form for each parameter of its target, and a
//!    branch's targets have no parameters and no other way in.
//! 2. A value is defined once, and on every path before it is used, by an instruction or by a side exit.
//! 3. An instruction has a side exit exactly if it checks something.
//!
//! [`forms`]:
//! 4. Each instruction's operands and result have the forms that it works on.
//! 5. A value is unboxed only where a branch or a guard has proved its kind.
//!
//! [`exits`]:
//! 6. No side exit repeats an effect: its checkpoint is on every path to it, with nothing observable between them.
//!
//! [`references`], once they are counted:
//! 7. Only a reference that is held is released or handed on, and none is left over when the function is left.
//! 8. The paths into a block agree on the references that are held.
//! 9. No borrowed value is used after, or during, something that may free it.

mod exits;
mod forms;
mod references;
mod structure;
#[cfg(test)]
mod tests;

use xppc_middle::ir::FuncId;

use crate::analysis::Cfg;
use crate::ir::{Block, Form, Function};

/// A rule that is broken, and where.
#[derive(PartialEq, Eq, Debug)]
pub struct Broken {
    pub block: Block,
    /// The instruction's position, which for the terminator is after the last.
    pub position: usize,
    pub rule: &'static str,
}

type Verdict = Result<(), Broken>;

/// The forms of the parameters of each function's typed code.
pub type Signatures<'a> = &'a dyn Fn(FuncId) -> Vec<Form>;

fn ensure(holds: bool, (block, position): (Block, usize), rule: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(Broken { block, position, rule }) }
}

/// The first broken rule, if any.
pub fn verify(function: &Function, signatures: Signatures) -> Verdict {
    let cfg = Cfg::new(function);
    structure::verify(function, &cfg)?;
    forms::verify(function, &cfg, signatures)?;
    exits::verify(function, &cfg)?;
    if function.is_counted { references::verify(function, &cfg) } else { Ok(()) }
}
