//! Calls and returns.

use xppc_abi::{Core, Kinds};
use xppc_syntax::tree::{Call, Callee, Dialect, Expr, ExprKind, IfUnset, Place, Scope, Variable};

use super::builder::Builder;
use super::by_text::Relay;
use super::names::Space;
use super::survey::{SECTION_PARAMETER, joins, section_parameter};
use super::{Key, Mode};
use crate::ir::{Op, Terminator, Value, Values};
use xppc_front::SectionId;

impl Builder<'_, '_> {
    pub fn callable(&self, name: &str) -> Option<SectionId> {
        self.lowering.program.files[self.key.section.file].callable.get(name).copied()
    }

    /// The section that a variable is known to hold the number of, in this copy of a built-in section.
    fn known_section(&self, variable: &Variable) -> Option<SectionId> {
        self.key.passed.filter(|_| variable.scope == Scope::Local && variable.name == SECTION_PARAMETER)
    }

    /// The constant that a parameter is known to hold, in this copy of a section.
    pub fn known_name(&self, variable: &Variable) -> Option<Value> {
        let (section, positions) = (self.key.section, self.lowering.name_parameters.of(self.key.section));
        let params = &self.lowering.program.section(section).params;
        positions.iter().zip(self.key.names).find(|&(&position, _)| params[position] == *variable)?.1
    }

    pub fn call(&mut self, call: &Call, used: bool) -> Value {
        let computed = match &call.callee {
            Callee::Named(_) => Value::NULL,
            Callee::Shadowed { variable, .. } if self.known_section(variable).is_some() => Value::NULL,
            Callee::Shadowed { variable, .. } if let Some(name) = self.known_name(variable) => name,
            Callee::Shadowed { variable, .. } => self.peek(&Place::Named(variable.clone()), IfUnset::Null),
            Callee::Computed(name) => self.value(name),
        };
        let args: Vec<_> = call.args.iter().map(|arg| self.value(arg)).collect();
        let is_last = self.handler.is_none() && self.lowering.survey.last_calls.contains(call);
        let by_name = |this: &mut Self, name: &str| match this.callable(name) {
            Some(id) => this.call_section(id, &args, &call.outputs, used, is_last),
            None => {
                this.fail(&format!("there is no section called `{name}`"));
                Value::NULL
            }
        };
        let by_value = |this: &mut Self| {
            let mode = Mode::for_call(call.outputs.len(), used);
            let results = this.call_computed(call, computed, &args, mode);
            this.deliver(mode, &results, 1, &call.outputs)
        };
        match &call.callee {
            Callee::Named(name) => by_name(self, name),
            Callee::Computed(_) => by_value(self),
            Callee::Shadowed { variable, name } => {
                if let Some(id) = self.known_section(variable) {
                    return self.call_section(id, &args, &call.outputs, used, is_last);
                }
                let built_in = self.lowering.program.files[self.key.section.file].built_in;
                if (built_in && variable.name == SECTION_PARAMETER) || computed.is_constant() {
                    return by_value(self);
                }
                let is_text = self.is(computed, Kinds::STR);
                if self.lowering.survey.is_set_only_by_text(self.key.section, variable) {
                    let relayed = |this: &mut Self| {
                        let mode = Mode::for_call(call.outputs.len(), used);
                        let relay = Relay { file: this.key.section.file, args: args.len(), mode, is_last };
                        let relay = this.lowering.relay(relay);
                        let args = [&[computed, this.text(name)], &args[..]].concat();
                        let results = this.emit(Op::Call(relay), &args, mode.width(), false);
                        this.deliver(mode, &results, 1, &call.outputs)
                    };
                    return self.choose(is_text, relayed, |this| by_name(this, name));
                }
                let hides = self.choose(is_text, |this| this.prim(Core::Truth, &[computed]), |_| Value::FALSE);
                self.choose(hides, by_value, |this| by_name(this, name))
            }
        }
    }

    /// The value of a call by name whose arguments have been evaluated already.
    pub fn call_with(&mut self, call: &Expr, args: &[Value]) -> Value {
        let ExprKind::Call(call) = &call.kind else { return Value::NULL };
        let Callee::Named(name) = &call.callee else { return Value::NULL };
        self.callable(name).map_or(Value::NULL, |id| self.call_section(id, args, &[], true, false))
    }

    /// Like [`Self::invoke`], for a call that does not spell the section's name.
    pub fn invoke_by_name(&mut self, id: SectionId, args: &[Value], mode: Mode) -> Values {
        if self.key.passed != Some(id) && args.len() >= self.lowering.program.section(id).params.len() {
            self.pass_to_x2(id, args);
        }
        self.invoke(id, args, mode)
    }

    /// Calls a section in a mode, or raises an error if it needs more arguments.
    pub fn invoke(&mut self, id: SectionId, args: &[Value], mode: Mode) -> Values {
        let program = self.lowering.program;
        let section = program.section(id);
        if args.len() < section.params.len() {
            let (name, wanted, got) = (&section.name, section.params.len(), args.len());
            let plural = if wanted == 1 { "" } else { "s" };
            self.fail(&format!("`{name}` needs {wanted} argument{plural}, but got {got}"));
            return std::iter::repeat_n(Value::NULL, mode.width()).collect();
        }
        if self.key.passed == Some(id) {
            self.pass_to_x2(id, args);
        }
        let mut args = if joins(program, id) {
            vec![self.prim(Core::Concat, args)]
        } else {
            args[..section.params.len()].to_vec()
        };
        let mut passed = None;
        if let Some(position) = section_parameter(program, id) {
            let name = self.lowering.module.constants.as_text(args[position]);
            passed = name.and_then(|name| self.callable(name));
            args[position] = match passed {
                Some(section) => self.lowering.number(section),
                None if program.files[self.key.section.file].built_in => args[position],
                None => self.section_number(args[position], true),
            };
        }
        let is_spare = self.key.is_spare && self.lowering.has_spare(id);
        let key = self.with_names(Key { passed, is_spare, ..Key::plain(id, mode) }, &args);
        let callee = self.lowering.function(key);
        self.emit(Op::Call(callee), &args, mode.width(), false)
    }

    /// The copy of a section for the literal names among its arguments, while the budget for those lasts.
    fn with_names(&mut self, plain: Key, args: &[Value]) -> Key {
        let (lowering, mut key) = (&mut *self.lowering, plain);
        for (name, &position) in key.names.iter_mut().zip(lowering.name_parameters.of(plain.section)) {
            let text = lowering.module.constants.as_text(args[position]);
            *name = text.filter(|text| !text.is_empty()).map(|_| args[position]);
        }
        if key != plain && !lowering.functions.contains_key(&key) {
            let Some(rest) = lowering.copied_for_names.checked_sub(lowering.survey.size(key.section)) else {
                return plain;
            };
            lowering.copied_for_names = rest;
        }
        key
    }

    /// Puts arguments where a section of x2 looks for them. A call that spells its name has done so.
    fn pass_to_x2(&mut self, id: SectionId, args: &[Value]) {
        if self.lowering.program.files[id.file].module.dialect != Dialect::X2 {
            return;
        }
        for (position, &arg) in args.iter().enumerate() {
            let name = format!("_a{}", position + 1);
            if self.lowering.names.variables(Space::Global).any(|known| known == name) {
                self.write(&Place::Named(Variable { scope: Scope::Global, name }), arg);
            }
        }
    }

    fn call_section(&mut self, id: SectionId, args: &[Value], outputs: &[Place], used: bool, is_last: bool) -> Value {
        // The fewer copies of a section there are, and the plainer their results, the better.
        let (fewest, most) = self.lowering.result_counts(id);
        let wanted = if used { most } else { most.min(outputs.len()) };
        let may_be_tail_call = is_last && self.lowering.survey.may_recur(self.key.section, id);
        let mode = match wanted {
            _ if !may_be_tail_call && let Some(shared) = self.lowering.shared_mode(id, self.key.is_spare) => shared,
            0 => Mode::Nothing,
            _ if most == 1 => Mode::Value,
            _ if !used || fewest == most => Mode::Each(wanted),
            _ => Mode::for_call(outputs.len(), used),
        };
        let results = self.invoke(id, args, mode);
        if outputs.is_empty() && !used {
            return Value::NULL;
        }
        let value = self.deliver(mode, &results, fewest.max(1), outputs);
        if used && matches!(mode, Mode::Each(_)) { self.prim(Core::MakeList, &results) } else { value }
    }

    /// Writes a call's results, of which the first `given` are set, to its outputs.
    fn deliver(&mut self, mode: Mode, results: &[Value], given: usize, outputs: &[Place]) -> Value {
        if mode == Mode::List {
            let each = self.unpack(results[0], outputs.len());
            self.deliver(Mode::Each(outputs.len()), &each, 1, outputs);
            return self.single(results[0]);
        }
        let results = if results.is_empty() { &[Value::NULL] } else { results };
        for (position, (output, &result)) in outputs.iter().zip(results).enumerate() {
            if position < given {
                self.write(output, result);
            } else {
                let unset = self.prim(Core::IsUnset, &[result]);
                let set = self.prim(Core::Not, &[unset]);
                self.when(set, |this| this.write(output, result));
            }
        }
        results[0]
    }

    /// The first results in a list of them, as [`Mode::Each`] has them.
    fn unpack(&mut self, list: Value, count: usize) -> Vec<Value> {
        let length = self.prim(Core::Len, &[list]);
        let item = |position: usize| {
            let index = self.int(position as i64);
            let present = self.prim(Core::Lt, &[index, length]);
            self.choose(present, |this| this.prim(Core::Index, &[list, index]), |_| missing(position))
        };
        (0..count).map(item).collect()
    }

    /// The value of a call whose results are in a list.
    fn single(&mut self, list: Value) -> Value {
        let (length, one) = (self.prim(Core::Len, &[list]), self.int(1));
        let several = self.prim(Core::Gt, &[length, one]);
        self.choose(several, |_| list, |this| this.unpack(list, 1)[0])
    }

    pub fn return_values(&mut self, results: &[Value]) {
        let padded = |count| (0..count).map(|position| results.get(position).copied().unwrap_or(missing(position)));
        let values = match self.key.mode {
            Mode::Value if results.len() <= 1 => padded(1).collect(),
            Mode::Value | Mode::List => [self.prim(Core::MakeList, results)][..].into(),
            mode => padded(mode.width()).collect(),
        };
        self.leave(Terminator::Return(values));
    }

    pub fn return_list(&mut self, list: Value) {
        let values = match self.key.mode {
            Mode::Value => vec![self.single(list)],
            Mode::List => vec![list],
            mode => self.unpack(list, mode.width()),
        };
        self.leave(Terminator::Return(values.into()));
    }

    pub fn import(&mut self, index: usize) {
        let program = self.lowering.program;
        if let Some(file) = program.files[self.key.section.file].imports[index] {
            let top = SectionId { file, index: None };
            if !matches!(&program.section(top).body.kind, ExprKind::Seq(statements) if statements.is_empty()) {
                let may_be_tail_call = self.lowering.survey.may_recur(self.key.section, top);
                let shared = self.lowering.shared_mode(top, self.key.is_spare).filter(|_| !may_be_tail_call);
                self.invoke(top, &[], shared.unwrap_or(Mode::Nothing));
            }
        }
    }
}

/// What stands for a result that was not given.
fn missing(position: usize) -> Value {
    if position == 0 { Value::NULL } else { Value::UNSET }
}
