//! Side exits: each puts its state in the frame, and has generic code go on from a point.

use std::collections::VecDeque;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::I64;
use cranelift_entity::SecondaryMap;
use xppc_typed::ir::{Inst, Op, Part, State};

use super::calls::{array, call_routine};
use super::instructions::{frame, translate};
use super::translator::Translator;
use crate::emit::{Label, Reg};
use crate::symbol::{Routine, Symbol};

/// A state that several exits or states lead to has a block, which is passed the number of the point.
#[derive(Default)]
struct Shared {
    users: SecondaryMap<State, u32>,
    labels: SecondaryMap<State, Option<Label>>,
    pending: VecDeque<(State, Label)>,
}

/// Emits every exit that the blocks have taken.
pub fn translate_all(t: &mut Translator) {
    let (function, taken, mut shared) = (t.function, std::mem::take(&mut t.taken), Shared::default());
    for &(exit, _) in &taken {
        for state in function.states_of(exit) {
            shared.users[state] += 1;
            if shared.users[state] > 1 {
                break;
            }
        }
    }
    t.hints = Default::default();
    for (exit, site) in taken {
        let (data, label) = (&function.exits[exit], t.exit_label(exit, site));
        t.code.switch_to_block(label);
        t.code.locate(site);
        count(t, &data.counts);
        match data.resume {
            Some(point) => {
                let number = t.code.int(t.frame.number(point));
                go_to(t, &mut shared, Some(data.state), number);
            }
            None => refuse(t),
        }
    }
    while let Some((state, label)) = shared.pending.pop_front() {
        t.code.switch_to_block(label);
        let number = t.code.append_block_param(label, I64);
        let rest = save(t, state);
        go_to(t, &mut shared, rest, number);
    }
}

/// An exit is rarely taken, so its releases, which come last, are one call.
fn count(t: &mut Translator, counts: &[Inst]) {
    let (releases, retains): (Vec<_>, Vec<_>) = counts.iter().partition(|inst| inst.op == Op::Release);
    retains.into_iter().for_each(|inst| translate(t, inst));
    if !releases.is_empty() {
        let released: Vec<_> = releases.iter().map(|inst| inst.args[0]).collect();
        let array = array(t, &released);
        call_routine(t, Routine::ReleaseAll, &array);
    }
}

fn go_to(t: &mut Translator, shared: &mut Shared, mut next: Option<State>, number: Reg) {
    while let Some(state) = next {
        if shared.users[state] > 1 {
            let label = *shared.labels[state].get_or_insert_with(|| {
                let label = t.code.cold_label();
                shared.pending.push_back((state, label));
                label
            });
            return t.code.jump(label, &[number]);
        }
        next = save(t, state);
    }
    match t.function.unit.part {
        Part::Loop(_) => _ = t.code.ins().return_(&[number]),
        _ => t.code.tail_call(Symbol::Generic(t.function.unit.id), &[number]),
    }
}

/// Stores a state's own values, and gives the rest of it.
fn save(t: &mut Translator, state: State) -> Option<State> {
    let data = &t.function.states[state];
    data.rebuilds.iter().for_each(|inst| translate(t, inst));
    let slots = frame(t);
    for &(slot, value) in &data.saves {
        let pair = t.pair(value);
        t.code.store_pair(pair, slots, t.frame.offset(slot));
    }
    data.rest
}

/// Leaves the work to the next specialisation, or to generic code.
fn refuse(t: &mut Translator) {
    let (unit, start) = (t.function.unit, t.code.int(0));
    match unit.part {
        Part::Loop(_) => _ = t.code.ins().return_(&[start]),
        _ => t.code.tail_call(Symbol::entry_from(t.plan, unit.id, unit.specialisation + 1), &[start]),
    }
}
