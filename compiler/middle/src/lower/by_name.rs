//! Calls by a computed name.
//!
//! The sections that the name is [expected](super::targets) to mean are called directly, where the inliner and type
//! prediction see them. A few are told apart by comparing the name, and more by a search among their numbers. Any other
//! name goes to the dispatcher by way of a relay, which typed code and type prediction leave out. Only a name of which
//! little is known goes to the dispatcher directly. Where the expected names are proved to be all, any other is an error.
//!
//! Guarantees that each way calls the same copy of a section, and that the direct calls add a bounded amount of code.
//!
//! ```text
//! jmp step actor    =>    if step == "walk" { walk(actor) } else if step == "rest" { rest(actor) }
//!                         else { relay(find_section(step), actor) }
//! ```

use std::collections::BTreeMap;

use xppc_abi::layout::short;
use xppc_abi::{Core, Dynamic, Kinds};
use xppc_front::SectionId;
use xppc_syntax::tree::{Call, Callee};

use super::builder::Builder;
use super::names::{Cell, acting_file};
use super::{Dispatch, Key, Lowering, Mode};
use crate::ir::{Block, FuncId, Local, Op, Terminator, Value, Values};

/// The most direct calls that stand for computed ones in a program,
pub const DIRECT_CALLS: usize = 600;
/// and for any one.
const MOST_DIRECT: usize = 64;
/// Comparing a name with so many costs less than looking it up.
const MOST_COMPARED: usize = 10;
/// What a name counts for there if it is too long to compare as two words.
const LONG_NAME: usize = 5;

/// A call that is being made in one of several ways.
struct Ways<'a> {
    args: &'a [Value],
    mode: Mode,
    results: Vec<Local>,
    done: Block,
}

impl Lowering<'_> {
    /// A function that only passes a call on to a dispatcher, and so marks it as unexpected.
    fn fallback(&mut self, args: usize, mode: Mode, Key { section, .. }: Key) -> FuncId {
        let dispatch = Dispatch { args: Some(args), mode, is_spare: self.has_spares };
        if let Some(&id) = self.fallbacks.get(&dispatch) {
            return id;
        }
        let id = self.declare_hidden(section, 1 + args, mode);
        self.fallbacks.insert(dispatch, id);
        self.module.relays.insert(id);
        let mut builder = Builder::new(self, id, Key::plain(section, mode).spare_if(dispatch.is_spare));
        builder.function.likely_callees = Some(Vec::new());
        let params = builder.function.params().to_vec();
        let dispatcher = builder.lowering.dispatcher(args, mode, builder.key);
        let results = builder.emit(Op::Call(dispatcher), &params, mode.width(), false);
        builder.leave(Terminator::Return(results));
        self.module.functions[id] = builder.function;
        id
    }
}

impl Builder<'_, '_> {
    /// Calls the section that a value names. In a built-in package the value may be its number.
    pub fn call_computed(&mut self, call: &Call, name: Value, args: &[Value], mode: Mode) -> Values {
        let (program, expected) = (self.lowering.program, self.lowering.targets.of(call));
        let fits = |section: SectionId| program.section(section).params.len() <= args.len();
        let known = self.lowering.module.constants.as_text(name).and_then(|name| self.callable(name));
        if let Some(section) = known.filter(|&section| fits(section)) {
            return self.invoke_by_name(section, args, mode);
        }
        let mut names = expected.names.iter().copied().filter(|&(_, section)| fits(section));
        let mut direct: Vec<_> = names.by_ref().take(MOST_DIRECT.min(self.lowering.direct_calls)).collect();
        // A variable that only shares its name with a section is not expected to hide it.
        let is_needed = !matches!(&call.callee, Callee::Shadowed { name, .. } if self.callable(name).is_some());
        let built_in = program.files[self.key.section.file].built_in;
        let is_complete = self.lowering.targets.is_complete && !built_in;
        let is_unknown = direct.is_empty() && is_needed && !is_complete;
        let is_open = expected.is_open || names.next().is_some() || is_unknown;
        let is_long = |name: &str| short::encode(name).is_none();
        let cost: usize = direct.iter().map(|&(name, _)| if is_long(name) { LONG_NAME } else { 1 }).sum();
        let compares = cost <= MOST_COMPARED && !built_in;
        if is_open && !compares {
            self.lowering.likely.extend(expected.names.iter().map(|&(_, section)| section));
            direct.clear();
        }
        self.lowering.direct_calls -= direct.len();

        let results = (0..mode.width()).map(|_| self.function.new_local()).collect();
        let ways = Ways { args, mode, results, done: self.function.new_block() };
        if compares {
            direct.sort_by_key(|&(name, _)| is_long(name));
            self.compare_names(&ways, name, &direct);
        }
        let number = self.section_number(name, is_open || !compares);
        if !compares {
            let numbered = direct.iter().map(|&(_, section)| (self.lowering.numbering(section), section));
            let numbered = Vec::from_iter(numbered.collect::<BTreeMap<_, _>>());
            self.search(&numbered, number, &mut |this, section| this.call_directly(&ways, section));
        }
        if is_complete && direct.len() == expected.names.len() {
            self.fail("there is no section to call");
        } else {
            let results = self.call_numbered(number, args, mode, is_open);
            self.join(&ways, &results);
        }
        self.block = ways.done;
        ways.results.iter().map(|&local| self.get(local)).collect()
    }

    fn compare_names(&mut self, ways: &Ways, name: Value, sections: &[(&str, SectionId)]) {
        // Comparing a Python object would run its code.
        let is_text = if self.lowering.survey.has_python { self.is(name, Kinds::STR) } else { Value::TRUE };
        self.when(is_text, |this| {
            for &(text, section) in sections {
                let text = this.text(text);
                let is_meant = this.test(Core::Eq, name, text);
                this.when(is_meant, |this| this.call_directly(ways, section));
            }
        });
    }

    fn call_directly(&mut self, ways: &Ways, section: SectionId) {
        let results = self.invoke_by_name(section, ways.args, ways.mode);
        self.join(ways, &results);
    }

    fn join(&mut self, ways: &Ways, results: &[Value]) {
        ways.results.iter().zip(results).for_each(|(&local, &result)| self.set(local, result));
        self.leave(Terminator::Jump(ways.done.into()));
    }

    /// If one of some sections, in order, has the number, finds it by halving. `call` must leave its block.
    pub fn search(
        &mut self,
        sections: &[(usize, SectionId)],
        number: Value,
        call: &mut impl FnMut(&mut Self, SectionId),
    ) {
        let (low, high) = sections.split_at(sections.len() / 2);
        let Some(&(middle, section)) = high.first() else { return };
        let middle = self.int(middle as i64);
        if low.is_empty() {
            let is_meant = self.test(Core::Eq, number, middle);
            return self.when(is_meant, |this| call(this, section));
        }
        let is_low = self.test(Core::Lt, number, middle);
        let (otherwise, done) = (self.function.new_block(), self.function.new_block());
        self.unless(is_low, otherwise);
        self.search(low, number, call);
        self.jump(done, otherwise);
        self.search(high, number, call);
        self.jump(done, done);
    }

    /// The number of the section that a value names. In a built-in package it may be a number already. If it `repeats`,
    /// the name is looked up in a way that typed code has inline.
    pub fn section_number(&mut self, name: Value, repeats: bool) -> Value {
        let (program, file) = (self.lowering.program, self.key.section.file);
        let find = |this: &mut Self| {
            let sections = this.read_cell(Cell::Sections(acting_file(program, file)));
            let find = |this: &mut Self| this.prim(Dynamic::FindSection, &[sections, name]);
            if !repeats {
                return find(this);
            }
            let is_text = this.is(name, Kinds::STR);
            let number = this.choose(is_text, |this| this.prim(Core::Lookup, &[sections, name]), |_| Value::NULL);
            let is_found = this.is(number, Kinds::INT);
            this.choose(is_found, |_| number, find)
        };
        if !program.files[file].built_in {
            return find(self);
        }
        let is_number = self.is(name, Kinds::INT);
        if self.key.passed.is_some() { name } else { self.choose(is_number, |_| name, find) }
    }

    pub fn call_numbered(&mut self, number: Value, args: &[Value], mode: Mode, is_expected: bool) -> Values {
        // Otherwise a loop that never runs, such as that of an unused package, would make every section look hot.
        let is_built_in = self.lowering.program.files[self.key.section.file].built_in;
        let is_idle = self.key.is_spare || (is_built_in && !self.lowering.foreseen.contains(&self.key.section));
        let declare = if is_expected && !is_idle { Lowering::dispatcher } else { Lowering::fallback };
        let callee = declare(self.lowering, args.len(), mode, self.key);
        self.emit(Op::Call(callee), &[&[number], args].concat(), mode.width(), false)
    }
}
