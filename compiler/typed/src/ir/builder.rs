//! Appends instructions to a function, with shorthands for the common ones.

use xppc_middle::ir::Site;

use super::form::Form;
use super::op::{Binary, Condition, Field, FloatBinary, FloatUnary, Op, Unary};
use super::{Block, Constant, Exit, Function, Inst, Terminator, Value};

pub struct Builder<'f> {
    pub function: &'f mut Function,
    /// The block that is being filled.
    pub block: Block,
    /// What the next instructions are attributed to.
    pub site: Site,
}

impl<'f> Builder<'f> {
    pub fn at(function: &'f mut Function, block: Block, site: Site) -> Self {
        Self { function, block, site }
    }

    pub fn push(&mut self, op: Op, args: &[Value], result: Option<Value>, exit: Option<Exit>) {
        self.function.blocks[self.block].insts.push(Inst { exit, ..Inst::new(op, args, result, self.site) });
    }

    /// An instruction that has no result.
    pub fn run(&mut self, op: Op, args: &[Value]) {
        self.push(op, args, None, None);
    }

    pub fn make(&mut self, op: Op, args: &[Value], form: Form) -> Value {
        let result = self.function.new_value(form);
        self.push(op, args, Some(result), None);
        result
    }

    pub fn end(&mut self, terminator: Terminator) {
        self.function.blocks[self.block].terminator = terminator;
    }

    pub fn jump(&mut self, to: Block, args: &[Value]) {
        self.end(Terminator::Jump(to, args.to_vec()));
    }

    /// A new block, which is cold if it is `rare` or the current one is.
    pub fn new_block(&mut self, rare: bool) -> Block {
        self.function.new_block(rare || self.function.blocks[self.block].cold)
    }

    /// Goes on in a new block if the condition holds, and gives the block for when it does not.
    pub fn fork(&mut self, condition: Value, otherwise_rare: bool) -> Block {
        let targets = [self.new_block(false), self.new_block(otherwise_rare)];
        self.end(Terminator::Branch { condition, targets, likely: 0 });
        self.block = targets[0];
        targets[1]
    }

    /// Goes on if the condition holds, and otherwise jumps.
    pub fn unless(&mut self, condition: Value, otherwise: Block) {
        if self.function.as_flag(condition) != Some(true) {
            let between = self.fork(condition, self.function.blocks[otherwise].cold);
            self.function.blocks[between].terminator = Terminator::Jump(otherwise, Vec::new());
        }
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.function.int(number)
    }

    pub fn float(&mut self, number: f64) -> Value {
        self.function.constant(Constant::Float(number.to_bits()), Form::Float)
    }

    pub fn unary(&mut self, op: Unary, a: Value) -> Value {
        self.make(Op::Unary(op), &[a], Form::Int)
    }

    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        self.make(Op::Binary(op), &[a, b], Form::Int)
    }

    /// Like `binary`, with a constant.
    pub fn with(&mut self, op: Binary, a: Value, b: i64) -> Value {
        let b = self.int(b);
        self.binary(op, a, b)
    }

    pub fn float_unary(&mut self, op: FloatUnary, a: Value) -> Value {
        self.make(Op::FloatUnary(op), &[a], Form::Float)
    }

    pub fn float_binary(&mut self, op: FloatBinary, a: Value, b: Value) -> Value {
        self.make(Op::FloatBinary(op), &[a, b], Form::Float)
    }

    pub fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        self.make(Op::Compare(condition), &[a, b], Form::Flag)
    }

    /// Like `compare`, with a constant.
    pub fn test(&mut self, condition: Condition, a: Value, b: i64) -> Value {
        let b = self.int(b);
        self.compare(condition, a, b)
    }

    /// Whether a number is in a range, both ends included.
    pub fn within(&mut self, number: Value, low: i64, high: i64) -> Value {
        match (low, high) {
            (i64::MIN, _) => self.test(Condition::Le, number, high),
            (_, i64::MAX) => self.test(Condition::Ge, number, low),
            _ => {
                let offset = self.with(Binary::WrappingAdd, number, -low);
                self.test(Condition::AtMost, offset, high.wrapping_sub(low))
            }
        }
    }

    pub fn not(&mut self, flag: Value) -> Value {
        match self.function.as_flag(flag) {
            Some(truth) => self.function.flag(!truth),
            None => self.make(Op::Not, &[flag], Form::Flag),
        }
    }

    pub fn both(&mut self, a: Value, b: Value) -> Value {
        self.connect(Op::Both, a, b)
    }

    pub fn either(&mut self, a: Value, b: Value) -> Value {
        self.connect(Op::Either, a, b)
    }

    fn connect(&mut self, op: Op, a: Value, b: Value) -> Value {
        match (self.function.as_flag(a), self.function.as_flag(b)) {
            (Some(truth), _) => [a, b][usize::from(truth == (op == Op::Both))],
            (_, Some(truth)) => [b, a][usize::from(truth == (op == Op::Both))],
            _ => self.make(op, &[a, b], Form::Flag),
        }
    }

    /// One of two values that have the same form.
    pub fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        self.make(Op::Select, &[condition, yes, no], self.function.form(yes))
    }

    pub fn offset(&mut self, address: Value, bytes: Value) -> Value {
        self.make(Op::Offset, &[address, bytes], Form::Address)
    }

    /// A field of the last of these, which is the first or belongs to it.
    pub fn load(&mut self, field: Field, path: &[Value]) -> Value {
        self.make(Op::Load(field), path, if field.is_address() { Form::Address } else { Form::Int })
    }
}
