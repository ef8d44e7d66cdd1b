//! Has x86-64 code branch on the overflow flag itself. Cranelift first copies it to a register.
//!
//! ```text
//! add; seto cl; test cl, cl; jne cold    =>    add; jo cold; nop
//! ```
//!
//! The bytes are replaced in place, so nothing moves. They are found by a mark on the source
//! location of the arithmetic, never by searching the code.

use cranelift_codegen::ir::{Function, InstructionData, Opcode, SourceLoc, Value};
use cranelift_entity::SecondaryMap;

const MARK: u32 = 1 << 31;
const SETO: [u8; 2] = [0x0f, 0x90];
const TEST: u8 = 0x84;
/// The second bytes of conditional jumps.
const JO: u8 = 0x80;
const JNO: u8 = 0x81;
const JE: u8 = 0x84;
const JNE: u8 = 0x85;
const JUMP_SIZE: usize = 6;

/// Marks each operation whose overflow flag serves only the branch that ends its block.
pub fn mark(function: &mut Function, uses: &SecondaryMap<Value, u32>) {
    for block in function.layout.blocks().collect::<Vec<_>>() {
        let last = function.layout.last_inst(block).map(|last| function.dfg.insts[last]);
        let Some(InstructionData::Brif { arg: flag, .. }) = last else { continue };
        let Some(inst) = function.dfg.value_def(flag).inst() else { continue };
        let overflows = [Opcode::SaddOverflow, Opcode::SsubOverflow, Opcode::SmulOverflow];
        if overflows.contains(&function.dfg.insts[inst].opcode())
            && function.dfg.inst_results(inst)[1] == flag
            && function.layout.inst_block(inst) == Some(block)
            && uses[flag] == 1
        {
            function.set_srcloc(inst, SourceLoc::new(function.srcloc(inst).bits() | MARK));
        }
    }
}

/// The location as it was before [`mark`].
pub fn unmarked(location: SourceLoc) -> SourceLoc {
    SourceLoc::new(location.bits() & !MARK)
}

/// Rewrites the code around `end`, where that of a marked operation ends, if it has the usual form.
pub fn shorten(code: &mut [u8], end: usize) {
    let (prefixed, rest) = match &code[end..] {
        [0x40 | 0x45, rest @ ..] => (true, rest),
        rest => (false, rest),
    };
    let &[TEST, registers, 0x0f, jump @ (JE | JNE), a, b, c, d, ..] = rest else { return };
    let register = registers & 7;
    let seto = [&[code[end] & 0x41][..usize::from(prefixed)], &SETO, &[0xc0 | register]].concat();
    if registers != 0xc0 | register << 3 | register || !code[..end].ends_with(&seto) {
        return;
    }
    let nop: &[u8] = if prefixed { &[0x0f, 0x1f, 0x80, 0, 0, 0, 0] } else { &[0x0f, 0x1f, 0x44, 0, 0] };
    let distance = i32::from_le_bytes([a, b, c, d]) + nop.len() as i32;
    let shorter = [&[0x0f, if jump == JNE { JO } else { JNO }][..], &distance.to_le_bytes(), nop].concat();
    code[end - seto.len()..][..JUMP_SIZE + nop.len()].copy_from_slice(&shorter);
}

#[cfg(test)]
mod tests {
    use super::shorten;

    fn shortened(operation: &[u8], branch: &[u8]) -> Vec<u8> {
        let mut code = [operation, branch].concat();
        shorten(&mut code, operation.len());
        code
    }

    #[test]
    fn the_jump_keeps_its_target() {
        let with_cl = shortened(&[0x0f, 0x90, 0xc1], &[0x84, 0xc9, 0x0f, 0x85, 16, 0, 0, 0]);
        assert_eq!(with_cl, [0x0f, 0x80, 21, 0, 0, 0, 0x0f, 0x1f, 0x44, 0, 0]);
        let with_r11 = shortened(&[0x41, 0x0f, 0x90, 0xc3], &[0x45, 0x84, 0xdb, 0x0f, 0x84, 0xf0, 0xff, 0xff, 0xff]);
        assert_eq!(with_r11, [0x0f, 0x81, 0xf7, 0xff, 0xff, 0xff, 0x0f, 0x1f, 0x80, 0, 0, 0, 0]);
    }

    #[test]
    fn a_test_of_another_register_stays() {
        let (operation, branch) = ([0x0f, 0x90, 0xc1], [0x84, 0xd2, 0x0f, 0x85, 16, 0, 0, 0]);
        assert_eq!(shortened(&operation, &branch), [&operation[..], &branch].concat());
    }
}
