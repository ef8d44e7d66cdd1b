//! What is kept while one function is translated: where its values are, and the labels of its side exits.

use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{InstBuilder, StackSlot};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::Kinds;
use xppc_abi::layout::tag;
use xppc_middle::ir::Site;
use xppc_typed::Plan;
use xppc_typed::ir::{Block, Constant, Exit, Function, Inst, Value};

use super::operand::Operand;
use crate::data::{Data, Payload};
use crate::emit::{Emitter, Label, Pair, Reg};
use crate::frame::Frame;
use crate::hints::loops::BlockHints;

pub struct Translator<'a, 'd, 'f> {
    pub code: &'a mut Emitter<'f>,
    pub function: &'a Function,
    pub plan: &'a Plan,
    pub data: &'a mut Data<'d>,
    pub frame: &'a mut Frame,
    /// Whether the cycle collector must be told of each new container.
    pub collects_cycles: bool,
    /// For a loop: where it keeps the address of its caller's frame, which is not worth a register.
    pub slots: Option<StackSlot>,
    /// Those of the current block.
    pub hints: BlockHints,
    pub values: SecondaryMap<Value, Option<Operand>>,
    /// The copies that are made for a loop, by the block before it.
    pub copies: FxHashMap<(Block, Value), Operand>,
    /// Each exit that is taken, in order, with the first site that takes it.
    pub taken: Vec<(Exit, Site)>,
    pub exits: SecondaryMap<Exit, Option<Label>>,
}

impl Translator<'_, '_, '_> {
    /// The payload and tag of a value, if it is a constant.
    pub fn words(&mut self, value: Value) -> Option<(Payload, i64)> {
        Some(match self.function.values[value].constant? {
            Constant::Int(number) => (Payload::Bits(number), tag::INT),
            Constant::Float(bits) => (Payload::Bits(bits as i64), tag::FLOAT),
            Constant::Flag(truth) => (Payload::Bits(truth.into()), tag::BOOL),
            Constant::Literal(literal) => self.data.words(literal),
        })
    }

    pub fn get(&mut self, value: Value) -> Operand {
        let form = self.function.form(value);
        let reg = match (self.function.values[value].constant, self.words(value)) {
            (Some(Constant::Float(bits)), _) => self.code.ins().f64const(f64::from_bits(bits)),
            (Some(Constant::Flag(truth)), _) => self.code.ins().iconst(I8, i64::from(truth)),
            (_, Some((payload, tag))) => {
                let payload = match payload {
                    Payload::Bits(bits) => self.code.int(bits),
                    Payload::Address(area, offset) => self.code.address(area, offset),
                };
                if !form.is_boxed() {
                    return Operand::new(form, &[payload]);
                }
                return Operand::tagged(Kinds::of_tag(tag), Pair { payload, tag: self.code.int(tag) });
            }
            (_, None) => {
                let copy = self.hints.preheader.and_then(|preheader| self.copies.get(&(preheader, value)));
                return copy.copied().or(self.values[value]).expect("a value is defined before it is used");
            }
        };
        Operand::new(form, &[reg])
    }

    pub fn pair(&mut self, value: Value) -> Pair {
        let value = self.get(value);
        self.code.boxed(value)
    }

    /// The registers of all these values.
    pub fn regs(&mut self, values: &[Value]) -> Vec<Reg> {
        values.iter().flat_map(|&value| self.get(value).regs().to_vec()).collect()
    }

    pub fn exit_label(&mut self, exit: Exit, site: Site) -> Label {
        *self.exits[exit].get_or_insert_with(|| {
            self.taken.push((exit, site));
            self.code.cold_label()
        })
    }

    /// Goes on if the condition holds, and otherwise takes an instruction's exit.
    pub fn guard(&mut self, inst: &Inst, condition: Reg) {
        let exit = self.exit_label(inst.exit.expect("an instruction that checks has an exit"), inst.site);
        self.code.unless(condition, exit);
    }
}
