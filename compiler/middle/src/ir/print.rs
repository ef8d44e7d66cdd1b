//! The IR as text.

use std::fmt::Write;

use super::{Block, Cfg, Const, Edge, FuncId, Inst, Module, Op, Terminator, Value};

impl Module {
    /// A function as text, with `note` adding a remark to each value where it is defined.
    pub fn print(&self, id: FuncId, note: &dyn Fn(Value) -> Option<String>) -> String {
        let function = &self.functions[id];
        let defined = |values: &[Value]| {
            let each = |&value| note(value).map_or(format!("{value}"), |note| format!("{value}: {note}"));
            values.iter().map(each).collect::<Vec<_>>().join(", ")
        };
        let mut text = format!("function {id} {} -> {}\n", function.name, function.width);
        for block in Cfg::new(function).order {
            let data = &function.blocks[block];
            _ = writeln!(text, "  {block}({}):", defined(&data.params));
            for inst in &data.insts {
                let equals = if inst.results.is_empty() { "" } else { " = " };
                _ = writeln!(text, "    {}{equals}{}", defined(&inst.results), self.inst(inst));
            }
            _ = writeln!(text, "    {}", self.terminator(&data.terminator));
        }
        text
    }

    /// A value as listings spell it.
    pub fn value(&self, value: Value) -> String {
        match self.constants.get(value) {
            None => value.to_string(),
            Some(Const::Unset) => "unset".into(),
            Some(Const::Null) => "null".into(),
            Some(Const::Bool(truth)) => truth.to_string(),
            Some(Const::Int(number)) => number.to_string(),
            Some(Const::High(number)) => number.to_string(),
            Some(Const::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Some(Const::Str(text)) => format!("{text:?}"),
            Some(Const::Address(global)) => format!("&{}", self.globals[*global].name),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        values.iter().map(|&value| self.value(value)).collect::<Vec<_>>().join(", ")
    }

    fn callee(&self, id: FuncId) -> String {
        format!("{id} {}", self.functions[id].name)
    }

    fn inst(&self, inst: &Inst) -> String {
        let op = match inst.op {
            Op::Prim(prim) => prim.decl().name.to_owned(),
            Op::Call(callee) => format!("call {}", self.callee(callee)),
            Op::Get(local) => format!("get {local}"),
            Op::Set(local) => format!("set {local}"),
            Op::Load(global) => format!("load {}", self.globals[global].name),
            Op::Store(global) => format!("store {}", self.globals[global].name),
            Op::Take(global) => format!("take {}", self.globals[global].name),
            Op::Put(global) => format!("put {}", self.globals[global].name),
            Op::Sample => "sample".into(),
            Op::Hint => "hint".into(),
            Op::CheckStack => "check_stack".into(),
        };
        format!("{op}({})", self.values(&inst.args))
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        let edge = |edge: &Edge| format!("{}({})", Block::to_string(&edge.to), self.values(&edge.args));
        match terminator {
            Terminator::Jump(to) => format!("jump {}", edge(to)),
            Terminator::Branch(test, [yes, no]) => {
                format!("if {} then {} else {}", self.value(*test), edge(yes), edge(no))
            }
            Terminator::Check([ok, failed]) => format!("jump {} on error {}", edge(ok), edge(failed)),
            Terminator::Return(values) => format!("return({})", self.values(values)),
            Terminator::TailCall(call) => format!("tail {}", self.inst(call)),
            Terminator::Raise => "raise".into(),
            Terminator::Unreachable => "unreachable".into(),
        }
    }
}
