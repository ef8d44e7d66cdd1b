//! Gives each call of a section its own [spilled](super::spill) locals, though they are globals.
//!
//! A section's globals are all unset while no call of it is running. The first of them is a flag, which the body
//! sets as it starts; `opt/tails.rs` has it clear them all as it returns. Calls come through a wrapper. If that finds
//! the flag set, because the section has been called again or an error has left it, it moves the globals aside
//! until the body is done. Otherwise it has nothing left to do, so a call in tail position still uses no stack.
//!
//! Only the locals that may outlast a call are moved aside. Their number is limited as the stack is, so that runaway
//! recursion is an error rather than the end of memory.
//!
//! ```text
//! f(n): if !running { ret body(n) }
//!       saved = save_variables(...); try { ret body(n) } finally { restore_variables(..., saved) }
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::{Core, Dynamic};
use xppc_front::SectionId;

use super::assigned;
use super::builder::Builder;
use super::names::Cell;
use super::spill::{self, Residence};
use crate::ir::{
    Const, ENTRY, FuncId, Function, Global, GlobalData, Inst, Local, Op, Role, SiteData, Spills, Terminator, Value,
};

/// The most items in the records of all calls. There are two for each variable, so that is a variable for each word of
/// the stack.
const MOST_SAVED: i64 = 1 << 27;

impl Builder<'_, '_> {
    /// Spills the finished body of a section, and makes it the function `id`, behind a wrapper if it needs one.
    pub fn finish(mut self, id: FuncId) {
        let runs_once = self.key.section == SectionId { file: 0, index: None } && !self.lowering.survey.restarts;
        let module = &self.lowering.module;
        let spills = self.spill(if runs_once { module.root } else { module.functions.next_key() });
        let module = &mut self.lowering.module;
        let Some((spills, kept)) = spills.filter(|_| !runs_once) else {
            module.functions[id] = self.function;
            return;
        };
        let mut body = self.function;
        body.blocks[ENTRY].insts.insert(0, Inst::new(Op::Store(spills.first), &[Value::TRUE], &[], body.site));
        // An empty span keeps the wrapper out of call stacks.
        let site = module.sites.push(SiteData { span: Default::default(), ..module.sites[body.site] });
        let wrapper = Function::new(body.name.clone(), site, body.params().len(), body.width);
        module.functions[id] = Function { given: body.given, ..wrapper };
        let body = module.functions.push(body);
        module.spills.insert(body, spills);

        let mut wrapper = Builder::new(self.lowering, id, self.key);
        wrapper.wrap(body, spills, kept);
        wrapper.lowering.module.functions[id] = wrapper.function;
    }

    /// Moves locals to globals, if any must be. Also gives the first of those, which a call must leave as they are.
    fn spill(&mut self, owner: FuncId) -> Option<(Spills, Spills)> {
        let bound = self.bound.take().map(|(_, locals)| locals).unwrap_or_default();
        let residences = spill::choose(&mut self.function, &bound);
        let spilled = residences.iter().filter(|&(_, &residence)| residence == Residence::Memory);
        let mut spilled: Vec<_> = spilled.map(|(local, _)| local).collect();
        if spilled.is_empty() && bound.is_empty() {
            return None;
        }
        assigned::drop_checks(&mut self.function, &spilled);
        let outlasts = spill::outlast_calls(&self.function);
        spilled.sort_by_key(|&local| !outlasts[local]);
        let names: FxHashMap<_, _> = self.locals.iter().map(|(cell, &local)| (local, cell)).collect();
        let module = &mut self.lowering.module;
        let first = module.globals.push(GlobalData { name: "(running)".into(), bound: true, role: Role::Flag });
        let mut globals = SecondaryMap::<Local, Option<Global>>::new();
        let mut kept = Spills { first, count: 1 + bound.len() };
        for local in bound.iter().copied().chain(spilled) {
            let name = if let Some(Cell::Variable(_, name)) = names.get(&local) { name } else { "(temporary)" };
            let data = GlobalData { name: name.into(), bound: true, role: Role::Spilled(owner) };
            globals[local] = globals[local].or_else(|| Some(module.globals.push(data)));
            if outlasts[local] {
                kept.count = kept.count.max(module.globals.len() - first.as_u32() as usize);
            }
        }
        let spills = Spills { first, count: module.globals.len() - first.as_u32() as usize };
        spill::rewrite(&mut self.function, &residences, &globals);
        let address = bound.first().and_then(|&local| globals[local]).map(Const::Address);
        let address = address.map_or(Value::NULL, |address| module.constants.intern(address));
        let insts = self.function.blocks.values_mut().flat_map(|data| &mut data.insts);
        insts.filter(|inst| binds(inst)).for_each(|inst| inst.args[2] = address);
        self.lowering.spills.push(spills);
        Some((spills, kept))
    }

    fn wrap(&mut self, body: FuncId, spills: Spills, kept: Spills) {
        let (args, width) = (self.function.params().to_vec(), self.function.width);
        let running = self.emit(Op::Load(spills.first), &[], 1, false)[0];
        let is_idle = self.prim(Core::IsUnset, &[running]);
        self.when(is_idle, |this| {
            let results = this.emit(Op::Call(body), &args, width, false);
            this.leave(Terminator::Return(results));
        });
        let [address, count] = spills.operands(&mut self.lowering.module.constants);
        let (total, most) = (self.lowering.global(Cell::Saved), self.int(MOST_SAVED));
        let before = self.emit(Op::Load(total), &[], 1, false)[0];
        let is_too_deep = self.prim(Core::Gt, &[before, most]);
        self.when(is_too_deep, |this| _ = this.prim(Core::TooDeep, &[]));
        let operands = kept.operands(&mut self.lowering.module.constants);
        let saved = self.emit(Op::Prim(Dynamic::SaveVariables.into()), &operands, 1, true)[0];
        if kept.count < spills.count {
            self.emit(Op::Prim(Dynamic::ClearVariables.into()), &[address, count], 1, true);
        }
        let failed = self.function.new_block();
        self.handler = Some(failed);
        let length = self.prim(Core::Len, &[saved]);
        let after = self.prim(Core::Add, &[before, length]);
        self.emit(Op::Store(total), &[after], 0, false);
        let results = self.emit(Op::Call(body), &args, width, false);
        self.handler = None;
        for terminator in [Terminator::Return(results), Terminator::Raise] {
            self.emit(Op::Prim(Dynamic::RestoreVariables.into()), &[address, count, saved], 1, true);
            self.emit(Op::Store(total), &[before], 0, false);
            self.end(terminator, failed);
        }
    }
}

fn binds(inst: &Inst) -> bool {
    inst.op == Op::Prim(Dynamic::BindVariables.into())
}
