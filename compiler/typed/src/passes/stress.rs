//! Lets the checking runtime make any check take its exit, so that tests reach them all.
//!
//! Assumes that checkpoints offer no exits, and that references are not yet counted. Guarantees a guard on
//! [`Op::Stress`] before each instruction that has an exit.

use crate::ir::{Form, Function, Inst, Op};

/// `numbered` is how many guards of the program have a number.
pub fn run(function: &mut Function, numbered: &mut u32) {
    for block in crate::analysis::Cfg::new(function).order {
        for inst in std::mem::take(&mut function.blocks[block].insts) {
            if inst.exit.is_some() {
                let holds = function.new_value(Form::Flag);
                let guard = Inst { exit: inst.exit, ..Inst::new(Op::Guard, &[holds], None, inst.site) };
                function.blocks[block]
                    .insts
                    .extend([Inst::new(Op::Stress(*numbered), &[], Some(holds), inst.site), guard]);
                *numbered += 1;
            }
            function.blocks[block].insts.push(inst);
        }
    }
}
