//! Live-range splitting: spares long-lived values the registers that calls and returns insist on.
//!
//! Cranelift's register allocator gives up on a value after splitting it a few times, and keeps it
//! on the stack from then on. An argument that is used again, or a constant that several calls
//! share, gets there at once. So, after Cranelift's optimiser has merged all that it can, each such
//! place is given a short-lived copy.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, Inst, InstBuilder, InstructionData, MemFlagsData, Opcode, Value};
use cranelift_entity::SecondaryMap;

/// Every instruction, in the order of the layout.
pub fn insts(function: &Function) -> impl Iterator<Item = Inst> {
    function.layout.blocks().flat_map(|block| function.layout.block_insts(block))
}

/// How often each value is used, in a function with no aliases.
pub fn uses(function: &Function) -> SecondaryMap<Value, u32> {
    let mut uses = SecondaryMap::new();
    insts(function).flat_map(|inst| function.dfg.inst_values(inst)).for_each(|value| uses[value] += 1);
    uses
}

pub fn run(function: &mut Function, uses: &SecondaryMap<Value, u32>) {
    let insts: Vec<_> = insts(function).collect();
    let is_ordinary_call = |function: &Function, inst: Inst| {
        function.dfg.insts[inst].opcode() == Opcode::Call && !function.dfg.inst_args(inst).is_empty()
    };
    let calls = insts.iter().any(|&inst| is_ordinary_call(function, inst));

    // What arrives in a given register and may have to outlast a call.
    let mut moved = SecondaryMap::<Value, Option<Value>>::new();
    let mut cursor = FuncCursor::new(function);
    if let Some(entry) = cursor.func.layout.entry_block().filter(|_| calls) {
        cursor.goto_first_inst(entry);
        for param in cursor.func.dfg.block_params(entry).to_vec() {
            moved[param] = Some(copy(&mut cursor, param));
        }
    }
    for inst in insts {
        let opcode = cursor.func.dfg.insts[inst].opcode();
        let insists = opcode.is_call() || opcode.is_return();
        cursor.goto_inst(inst);
        cursor.set_srcloc(cursor.func.srcloc(inst));
        let values: Vec<_> = cursor.func.dfg.inst_values(inst).collect();
        let fresh = |value: Value| {
            let (shared, value) = (uses[value] > 1, moved[value].unwrap_or(value));
            let is_constant = constant(cursor.func, value).is_some();
            if (shared && insists) || (is_constant && (insists || opcode.is_branch())) {
                copy(&mut cursor, value)
            } else {
                value
            }
        };
        let values: Vec<_> = values.into_iter().map(fresh).collect();
        cursor.func.dfg.overwrite_inst_values(inst, values.into_iter());
        if let Some(&result) = cursor.func.dfg.inst_results(inst).first().filter(|_| opcode.is_call()) {
            cursor.goto_after_inst(inst);
            moved[result] = (uses[result] > 1).then(|| copy(&mut cursor, result));
        }
    }
}

fn constant(function: &Function, value: Value) -> Option<i64> {
    match function.dfg.insts[function.dfg.value_def(value).inst()?] {
        InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits()),
        _ => None,
    }
}

fn copy(cursor: &mut FuncCursor, value: Value) -> Value {
    match constant(cursor.func, value) {
        _ if cursor.func.dfg.value_type(value) != I64 => value,
        Some(number) => cursor.ins().iconst(I64, number),
        None => {
            // The casts become no code, and stop the addition from being merged with its neighbours.
            let hidden = cursor.ins().bitcast(I64, MemFlagsData::new(), value);
            let copy = cursor.ins().iadd_imm_s(hidden, 0);
            cursor.ins().bitcast(I64, MemFlagsData::new(), copy)
        }
    }
}
