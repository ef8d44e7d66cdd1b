//! Calls of the sections that a computed statement or Python code names.
//!
//! Any section may be meant, so these go through one dispatcher that takes and gives lists. Guarantees that it adds a
//! few instructions for each section, and that it shares the section's code with the other calls of those copies, unless they
//! may be tail calls, or the section is small and no top level. A relay goes directly to a section that can call back, so that a
//! recursion keeps no frames of its own, if the call may be a tail call or that section is small.

use std::collections::BTreeMap;

use xppc_abi::{Core, Dynamic, Library};
use xppc_front::{FileId, SectionId};

use super::builder::Builder;
use super::names::Cell;
use super::survey::joins;
use super::{Key, Lowering, Mode};
use crate::ir::{FuncId, Op, Terminator, Value};

/// A function that calls a section by its name, with separate arguments, by way of the dispatcher.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Relay {
    pub file: FileId,
    pub args: usize,
    pub mode: Mode,
    /// Whether the call may be in tail position.
    pub is_last: bool,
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

    /// How the dispatcher calls a section: whether it joins the arguments, how many it passes, and in which mode.
    pub fn shape(&self, section: SectionId) -> (bool, usize, Mode) {
        (joins(self.program, section), self.program.section(section).params.len(), self.whole_mode(section))
    }

    /// Whether there are some sections, all of one shape.
    pub fn are_alike(&self, sections: &[SectionId]) -> bool {
        sections.first().is_some_and(|&first| sections.iter().all(|&other| self.shape(other) == self.shape(first)))
    }

    /// The position nearest the middle where the shape changes.
    pub fn border(&self, sections: &[SectionId]) -> usize {
        let borders = (1..sections.len()).filter(|&at| self.shape(sections[at - 1]) != self.shape(sections[at]));
        borders.min_by_key(|at| at.abs_diff(sections.len() / 2)).unwrap_or(sections.len() / 2)
    }

    /// The mode of the dispatcher's copy of a section, if calls other than tail calls are to use that too.
    pub fn shared_mode(&self, callee: SectionId, from_spare: bool) -> Option<Mode> {
        if self.has_spare(callee) && !from_spare {
            return None;
        }
        let (whole, survey) = (self.whole_mode(callee), self.survey);
        (survey.calls_by_text && (whole != Mode::List || survey.is_large(callee) || callee.index.is_none()))
            .then_some(whole)
    }

    /// A function that gives a section's number. It takes a name, another for when that is empty, and how many
    /// arguments there are. It is apart from the relays so that their frames, which a recursion keeps, are small.
    fn finder(&mut self, file: FileId) -> FuncId {
        if let Some(&id) = self.finders.get(&file) {
            return id;
        }
        let section = SectionId { file, index: None };
        let id = self.declare_hidden(section, 3, Mode::Value);
        self.finders.insert(file, id);
        let mut builder = Builder::new(self, id, Key::plain(section, Mode::Value));
        builder.function.likely_callees = Some(Vec::new());
        let params = builder.function.params().to_vec();
        let has_name = builder.prim(Core::Truth, &params[..1]);
        let name = builder.choose(has_name, |_| params[0], |_| params[1]);
        let sections = builder.read_cell(Cell::Sections(file));
        let number = builder.prim(Dynamic::FindSection, &[sections, name]);
        builder.require_arguments(file, name, params[2]);
        builder.return_values(&[number]);
        self.module.functions[id] = builder.function;
        id
    }

    /// The function takes a name, another for when that is empty, and the arguments.
    pub fn relay(&mut self, relay: Relay) -> FuncId {
        if let Some(&id) = self.relays.get(&relay) {
            return id;
        }
        let section = SectionId { file: relay.file, index: None };
        let (dispatcher, id) = (self.need_call_section(), self.declare_hidden(section, 2 + relay.args, relay.mode));
        let finder = self.finder(relay.file);
        self.relays.insert(relay, id);
        self.module.relays.insert(id);
        let key = Key::plain(section, relay.mode).spare_if(self.has_spares);
        let mut builder = Builder::new(self, id, key);
        builder.function.likely_callees = Some(Vec::new());
        let params = builder.function.params().to_vec();
        let got = builder.int(relay.args as i64);
        let number = builder.emit(Op::Call(finder), &[params[0], params[1], got], 1, false)[0];
        let (program, survey) = (builder.lowering.program, builder.lowering.survey);
        let callable = program.files[relay.file]
            .callable
            .values()
            .filter(|&&section| survey.may_call_any(section) && (relay.is_last || !survey.is_large(section)));
        let numbered: BTreeMap<_, _> = callable.map(|&section| (builder.lowering.numbers[&section], section)).collect();
        builder.search(&Vec::from_iter(numbered), number, &mut |this, section| {
            let results = this.invoke_by_name(section, &params[2..], relay.mode);
            this.leave(Terminator::Return(results));
        });
        let args = [number, builder.prim(Core::MakeList, &params[2..])];
        let results = builder.emit(Op::Call(dispatcher), &args, 1, false)[0];
        builder.return_list(results);
        self.module.functions[id] = builder.function;
        id
    }
}

impl Builder<'_, '_> {
    /// Raises the error that a direct call does, if the section with a name needs more arguments.
    fn require_arguments(&mut self, file: FileId, name: Value, got: Value) {
        let arities = self.read_cell(Cell::Arities(file));
        let wanted = self.prim(Dynamic::FindSection, &[arities, name]);
        let too_few = self.prim(Core::Lt, &[got, wanted]);
        self.when(too_few, |this| {
            let one = this.int(1);
            let is_one = this.prim(Core::Eq, &[wanted, one]);
            let noun = this.choose(is_one, |this| this.text(" argument"), |this| this.text(" arguments"));
            let pieces = [this.text("`"), name, this.text("` needs "), wanted, noun, this.text(", but got "), got];
            let message = this.prim(Core::Concat, &pieces);
            this.prim(Core::Fail, &[message]);
        });
    }

    /// Calls one of some sections that are alike, and whose numbers start at `first`. The parameters are its number and
    /// a list of arguments, and the result is a list. The sections share the code that unpacks and packs those.
    pub fn call_with_list(&mut self, first: usize, sections: &[SectionId]) {
        let (number, list) = (self.function.params()[0], self.function.params()[1]);
        let (joins, count, mode) = self.lowering.shape(sections[0]);
        let args = if joins {
            let nothing = self.text("");
            vec![self.prim(Library::Join, &[list, nothing])]
        } else {
            let name = if count > 0 { self.name_if_short(first, sections, count) } else { Value::NULL };
            let arg = |position| {
                let operands = [list, self.int(position as i64), name];
                self.prim(Dynamic::Argument, &operands)
            };
            (0..count).map(arg).collect()
        };
        let (locals, done): (Vec<_>, _) =
            ((0..mode.width()).map(|_| self.function.new_local()).collect(), self.function.new_block());
        self.halve(number, first, sections, &mut |this, section| {
            let results = this.invoke_by_name(section, &args, mode);
            locals.iter().zip(results).for_each(|(&local, result)| this.set(local, result));
            this.leave(Terminator::Jump(done.into()));
        });
        self.block = done;
        let results: Vec<_> = locals.into_iter().map(|local| self.get(local)).collect();
        let list = if mode == Mode::List { results[0] } else { self.prim(Core::MakeList, &results) };
        self.leave(Terminator::Return([list][..].into()));
    }

    /// The name of the section that is meant, for the error that comes if the list has fewer than `count` arguments.
    fn name_if_short(&mut self, first: usize, sections: &[SectionId], count: usize) -> Value {
        let (program, number, list) = (self.lowering.program, self.function.params()[0], self.function.params()[1]);
        let names: Vec<_> = sections.iter().map(|&section| self.text(&program.section(section).name)).collect();
        if let [only] = names[..] {
            return only;
        }
        let (length, count) = (self.prim(Core::Len, &[list]), self.int(count as i64));
        let is_short = self.prim(Core::Lt, &[length, count]);
        let name = |this: &mut Self| {
            let (names, first) = (this.prim(Core::MakeList, &names), this.int(first as i64));
            let position = this.prim(Core::Sub, &[number, first]);
            this.prim(Core::Index, &[names, position])
        };
        self.choose(is_short, name, |_| names[0])
    }

    /// Finds the section with a number by halving. `call` must leave its block.
    fn halve(
        &mut self,
        number: Value,
        first: usize,
        sections: &[SectionId],
        call: &mut impl FnMut(&mut Self, SectionId),
    ) {
        if let &[section] = sections {
            return call(self, section);
        }
        let (low, high) = sections.split_at(sections.len() / 2);
        let middle = self.int((first + low.len()) as i64);
        let is_low = self.prim(Core::Lt, &[number, middle]);
        self.when(is_low, |this| this.halve(number, first, low, call));
        self.halve(number, first + low.len(), high, call);
    }
}
