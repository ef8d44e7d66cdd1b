//! The typed IR as text. Everything is numbered in the order it is printed, so a listing depends on the code alone.

use std::fmt::Write;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use xppc_middle::ir::Module;

use super::form::spelled;
use super::op::{Callee, Op};
use super::{Block, Constant, Exit, Function, Inst, Part, Point, State, Terminator, Value};

struct Printer<'a> {
    function: &'a Function,
    module: &'a Module,
    /// For each prefix, the number that each entity has been given.
    numbers: FxHashMap<char, FxHashMap<usize, usize>>,
    exits: Vec<Exit>,
    states: Vec<State>,
    text: String,
}

impl Function {
    /// The blocks in `order`, then their side exits and frame states.
    pub fn print(&self, module: &Module, order: &[Block]) -> String {
        let part = match self.unit.part {
            Part::Body => "function".to_owned(),
            Part::Entry => "entry of".to_owned(),
            Part::Loop(header) => format!("loop %{header} of"),
        };
        let other = if self.unit.specialisation == 0 { "" } else { ", for other types" };
        let text = format!("{part} {}{other}\n", module.functions[self.unit.id].name);
        let numbers = FxHashMap::default();
        let mut printer = Printer { function: self, module, numbers, exits: Vec::new(), states: Vec::new(), text };
        order.iter().for_each(|&block| _ = printer.name('b', block));
        order.iter().for_each(|&block| printer.block(block));
        std::mem::take(&mut printer.exits).into_iter().for_each(|exit| printer.side_exit(exit));
        let mut printed = 0;
        while let Some(&state) = printer.states.get(printed) {
            printer.state(state);
            printed += 1;
        }
        printer.text
    }
}

/// `FloorDiv` as `floor_div`.
fn snake(name: impl std::fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{name:?}").chars().take_while(char::is_ascii_alphabetic) {
        text.extend((letter.is_uppercase() && !text.is_empty()).then_some('_'));
        text.push(letter.to_ascii_lowercase());
    }
    text
}

impl Printer<'_> {
    fn name(&mut self, prefix: char, entity: impl EntityRef) -> String {
        let numbers = self.numbers.entry(prefix).or_default();
        let next = numbers.len();
        format!("{prefix}{}", numbers.entry(entity.index()).or_insert(next))
    }

    fn is_new(&self, prefix: char, entity: impl EntityRef) -> bool {
        self.numbers.get(&prefix).is_none_or(|numbers| !numbers.contains_key(&entity.index()))
    }

    fn exit_name(&mut self, exit: Exit) -> String {
        self.exits.extend(self.is_new('e', exit).then_some(exit));
        self.name('e', exit)
    }

    fn state_name(&mut self, state: State) -> String {
        self.states.extend(self.is_new('s', state).then_some(state));
        self.name('s', state)
    }

    fn value(&mut self, value: Value) -> String {
        match self.function.values[value].constant {
            None => self.name('v', value),
            Some(Constant::Int(number)) => number.to_string(),
            Some(Constant::Float(bits)) => format!("{:?}", f64::from_bits(bits)),
            Some(Constant::Flag(truth)) => truth.to_string(),
            Some(Constant::Literal(literal)) => self.module.value(literal),
        }
    }

    fn values(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| self.value(value)).collect::<Vec<_>>().join(", ")
    }

    fn defined(&mut self, value: Value) -> String {
        let data = &self.function.values[value];
        format!("{}: {}{}", self.value(value), if data.borrowed { "borrowed " } else { "" }, data.form)
    }

    fn callee(&self, callee: Callee) -> String {
        format!("{}{}", self.module.functions[callee.id].name, if callee.direct { "" } else { ".entry" })
    }

    fn op(&mut self, op: Op) -> String {
        let detail = match op {
            Op::Unary(op) => return snake(op),
            Op::Binary(op) => return snake(op),
            Op::FloatUnary(op) => return format!("float_{}", snake(op)),
            Op::FloatBinary(op) => return format!("float_{}", snake(op)),
            Op::Compare(condition) => return snake(condition),
            Op::Is(kinds) => spelled(kinds),
            Op::Checked(op, _) | Op::Overflows(op) => snake(op),
            Op::Divide { natural: true } | Op::Remainder { natural: true } => "natural".into(),
            Op::Exact(core) => snake(core),
            Op::Bounds(index) => snake(index),
            Op::Load(field) | Op::Store(field) => snake(field),
            Op::Admit { grows: true } | Op::StoreNumber { grows: true } => "growing".into(),
            Op::Find(search) | Op::Expect(search) => snake(search),
            Op::Shaped(shape) | Op::NewRecord(shape) => shape.to_string(),
            Op::LoadEntry(entry) | Op::StoreEntry(entry) if let Some(key) = entry.key => {
                format!("{:?}", self.module.constants.as_text(key).unwrap_or_default())
            }
            Op::NewList(layout) => snake(layout),
            Op::LoadGlobal(global) | Op::StoreGlobal(global) => self.module.globals[global].name.clone(),
            Op::LoadSlot { slot, resident } => format!("{}%{slot}", if resident { "resident " } else { "" }),
            Op::ClearSlot(slot) => format!("%{slot}"),
            Op::Runtime { prim, .. } => prim.decl().name.into(),
            Op::Call(callee) => self.callee(callee),
            Op::Result(number) | Op::LookUp(number) => number.to_string(),
            Op::Stress(number) => number.to_string(),
            Op::Checkpoint(checkpoint) => self.name('c', checkpoint),
            _ => return snake(op),
        };
        format!("{} {detail}", snake(op))
    }

    fn inst(&mut self, inst: &Inst) {
        let result = inst.result.map(|result| self.defined(result) + " = ").unwrap_or_default();
        let op = self.op(inst.op);
        let args = if inst.args.is_empty() { String::new() } else { format!("({})", self.values(&inst.args)) };
        // An exit that a checkpoint offers is shown once something takes it.
        let exit = inst.exit.filter(|_| !matches!(inst.op, Op::Checkpoint(_)));
        let exit = exit.map(|exit| format!(" else {}", self.exit_name(exit))).unwrap_or_default();
        _ = writeln!(self.text, "    {result}{op}{args}{exit}");
    }

    fn block(&mut self, block: Block) {
        let data = &self.function.blocks[block];
        let params: Vec<_> = data.params.iter().map(|&param| self.defined(param)).collect();
        let params = if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
        let name = self.name('b', block);
        _ = writeln!(self.text, "  {name}{params}{}:", if data.cold { " cold" } else { "" });
        data.insts.iter().for_each(|inst| self.inst(inst));
        let last = match &data.terminator {
            Terminator::Jump(to, args) if args.is_empty() => format!("jump {}", self.name('b', *to)),
            Terminator::Jump(to, args) => format!("jump {}({})", self.name('b', *to), self.values(args)),
            &Terminator::Branch { condition, targets: [yes, no], .. } => {
                format!("if {} then {} else {}", self.value(condition), self.name('b', yes), self.name('b', no))
            }
            Terminator::Return(values) => format!("return({})", self.values(values)),
            Terminator::TailCall(callee, args) => format!("tail call {}({})", self.callee(*callee), self.values(args)),
            Terminator::Deoptimise(exit) => format!("deoptimise {}", self.exit_name(*exit)),
            Terminator::Fail => "fail".into(),
            Terminator::Unreachable => "unreachable".into(),
        };
        _ = writeln!(self.text, "    {last}");
    }

    fn side_exit(&mut self, exit: Exit) {
        let (data, name) = (&self.function.exits[exit], self.name('e', exit));
        let resume = match data.resume {
            None => "refuse".into(),
            Some(Point::Before(block, position)) => format!("resume at %{block}.{position}"),
            Some(Point::Failed(block)) => format!("resume at the failure of %{block}"),
            Some(Point::Unwind) => "unwind".into(),
        };
        let state = data.resume.map(|_| format!(" with {}", self.state_name(data.state))).unwrap_or_default();
        let since = data.checkpoint.map(|checkpoint| format!(", as of {}", self.name('c', checkpoint)));
        _ = writeln!(self.text, "  {name}: {resume}{state}{}", since.unwrap_or_default());
        data.counts.iter().for_each(|inst| self.inst(inst));
    }

    fn state(&mut self, state: State) {
        let (data, name) = (&self.function.states[state], self.name('s', state));
        let mut parts: Vec<_> =
            data.saves.iter().map(|&(slot, value)| format!("%{slot} = {}", self.value(value))).collect();
        parts.extend(data.rest.map(|rest| self.state_name(rest)));
        _ = writeln!(self.text, "  {name}: {{{}}}", parts.join(", "));
        data.rebuilds.iter().for_each(|inst| self.inst(inst));
    }
}
