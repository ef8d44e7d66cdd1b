//! Calls of the sections that a computed statement or Python code names.
//!
//! Any section may be meant, so these go through one dispatcher that takes and gives lists. Guarantees that it adds a
//! few instructions for each section, and that it shares the section's code with the program's own calls, unless they
//! may be tail calls or the section is small.

use xppc_abi::{Core, Dynamic, Library};
use xppc_front::{FileId, SectionId};

use super::builder::Builder;
use super::names::Cell;
use super::survey::joins;
use super::{Key, Lowering, Mode};
use crate::ir::{Exit, FuncId, Op, Value};

/// A function that calls a section by its name, with separate arguments, by way of the dispatcher.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Relay {
    pub file: FileId,
    pub args: usize,
    pub mode: Mode,
}

impl Lowering<'_> {
    /// The plainest mode that loses none of a section's results. A lone null stands for none.
    fn whole_mode(&self, section: SectionId) -> Mode {
        match self.result_counts(section) {
            (_, 0) => Mode::Nothing,
            (_, 1) => Mode::Value,
            (fewest, most) if fewest == most => Mode::Each(most),
            _ => Mode::List,
        }
    }

    /// The mode of the dispatcher's copy of a section, if a caller is to use that too. The root is no caller.
    pub fn shared_mode(&self, caller: Option<SectionId>, callee: SectionId) -> Option<Mode> {
        let (whole, survey) = (self.whole_mode(callee), self.survey);
        let may_be_tail_call = caller.is_some_and(|caller| survey.may_recur(caller, callee));
        (survey.calls_by_text && !may_be_tail_call && (whole != Mode::List || survey.is_large(callee))).then_some(whole)
    }

    /// The function takes a name, another for when that is empty, and the arguments.
    pub fn relay(&mut self, relay: Relay) -> FuncId {
        if let Some(&id) = self.relays.get(&relay) {
            return id;
        }
        let section = SectionId { file: relay.file, index: None };
        let (dispatcher, id) = (self.need_call_section(), self.declare_hidden(section, 2 + relay.args, relay.mode));
        self.relays.insert(relay, id);
        let mut builder = Builder::new(self, id, Key { section, mode: relay.mode, passed: None });
        builder.function.likely_callees = Some(Vec::new());
        let params = builder.function.params().to_vec();
        let has_name = builder.prim(Core::Truth, &params[..1]);
        let name = builder.choose(has_name, |_| params[0], |_| params[1]);
        let sections = builder.read_cell(Cell::Sections(relay.file));
        let args = [builder.prim(Dynamic::FindSection, &[sections, name]), builder.prim(Core::MakeList, &params[2..])];
        let results = builder.emit(Op::Call(dispatcher), &args, 1, false)[0];
        builder.return_list(results);
        self.module.functions[id] = builder.function;
        id
    }
}

impl Builder<'_, '_> {
    /// Calls a section with the arguments in a list, and returns a list of its results.
    pub fn call_with_list(&mut self, section: SectionId, list: Value) {
        let program = self.lowering.program;
        let args = if joins(program, section) {
            let nothing = self.text("");
            vec![self.prim(Library::Join, &[list, nothing])]
        } else {
            let declared = program.section(section);
            let arg = |position| {
                let operands = [list, self.int(position as i64), self.text(&declared.name)];
                self.prim(Dynamic::Argument, &operands)
            };
            (0..declared.params.len()).map(arg).collect()
        };
        let mode = self.lowering.whole_mode(section);
        let results = self.invoke(section, &args, mode);
        let list = if mode == Mode::List { results[0] } else { self.prim(Core::MakeList, &results) };
        self.leave(Exit::Return([list][..].into()));
    }
}
