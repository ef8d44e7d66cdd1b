//! The ways into typed code. What comes from generic code is checked against the prediction.

use cranelift_codegen::ir::InstBuilder;
use rustc_hash::FxHashSet;
use xppc_abi::Kinds;

use super::held::{Form, Held};
use super::{State, Translator};
use crate::emit::{Label, Reg};
use crate::symbol::{Area, Symbol};
use crate::{Subject, locate};
use xppc_middle::infer::{Type, WHOLE, teaches};
use xppc_middle::ir::{ENTRY, Value};

impl Translator<'_, '_, '_> {
    pub(super) fn enter_function(&mut self, mut regs: &[Reg]) {
        let function = self.job.subject.function;
        locate(self.code, function.site);
        for (&param, &ty) in function.params().iter().zip(&self.typed(ENTRY).entry) {
            let own = regs.split_off(..Form::of(ty).registers().len()).expect("the signature has them all");
            self.state.insert(param, Held::new(ty, own));
        }
        self.wait_at(ENTRY);
    }

    /// The body of [`Symbol::Checked`].
    pub(super) fn check_arguments(&mut self) {
        let (Subject { id, function, .. }, refused) = (self.job.subject, self.code.cold_label());
        let slots = self.code.area(Area::Transfer);
        let state = self.take(slots, function.params().iter().copied().zip(self.typed(ENTRY).entry.clone()), refused);
        let regs: Vec<_> = function.params().iter().flat_map(|param| state[param].regs()).collect();
        self.code.tail_call(Symbol::Typed(id, self.job.specialisation), &regs);

        self.code.switch_to_block(refused);
        let start = self.code.int(0);
        self.code.tail_call(Symbol::entry_from(self.job.plan, id, self.job.specialisation + 1), &[start]);
    }

    pub(super) fn enter_loop(&mut self, slots: Reg) {
        let (Subject { function, analysis, .. }, header) = (self.job.subject, self.block);
        let refused = self.code.cold_label();
        self.slots = Some(self.code.park(slots));
        self.used = self.used_values();
        function.blocks[header].insts.iter().take(1).for_each(|inst| locate(self.code, inst.site));
        let values = analysis.live.on_entry(function, header).into_iter().zip(self.typed(header).entry.clone());
        let wanted = values.filter(|(value, _)| !self.omits(*value)).collect::<Vec<_>>();
        self.state = self.take(slots, wanted.into_iter(), refused);
        self.wait_at(header);

        self.code.switch_to_block(refused);
        let start = self.code.int(0);
        self.code.ins().return_(&[start]);
    }

    /// Whether a live value is left out of the state.
    pub(super) fn omits(&self, value: Value) -> bool {
        !self.used.contains(&value) && self.residents.binary_search(&value).is_ok()
    }

    /// The values on whose types the loop's code depends.
    fn used_values(&self) -> FxHashSet<Value> {
        let Subject { function, definitions, .. } = self.job.subject;
        let blocks = self.blocks.iter().map(|&block| &function.blocks[block]);
        let mut pending: Vec<_> = blocks
            .flat_map(|data| data.insts.iter().flat_map(|inst| inst.args.iter().copied()).chain(data.exit.uses()))
            .collect();
        let mut used = FxHashSet::default();
        while let Some(value) = pending.pop() {
            if used.insert(value) {
                let test = definitions.get(value).copied().flatten().filter(|inst| inst.core().is_some_and(teaches));
                pending.extend(test.iter().flat_map(|inst| &inst.args));
            }
        }
        used
    }

    /// Takes values out of their slots if they all have their types. The residents stay as well.
    fn take(&mut self, slots: Reg, values: impl Iterator<Item = (Value, Type)>, refused: Label) -> State {
        let mut state = State::new();
        for (value, ty) in values {
            let pair = self.code.load_pair(slots, self.job.frame.offset(value));
            let any = self.code.unboxed(pair, Type::ANY);
            let fits = self.code.is(any, ty.kinds);
            let fits = self.stressed(fits);
            self.code.unless(fits, refused);
            let widest = Type::of(ty.kinds);
            if ty.meets(WHOLE) && (ty.low, ty.high) != (widest.low, widest.high) {
                let held = self.code.convert(any, widest);
                let (other, inside) =
                    (self.code.is(held, Kinds::ANY - WHOLE), self.code.within(pair.payload, ty.low, ty.high));
                let fits = self.code.ins().bor(other, inside);
                self.code.unless(fits, refused);
            }
            state.insert(value, self.code.convert(any, ty));
        }
        for (&value, held) in &state {
            if held.may_be_counted() && self.residents.binary_search(&value).is_err() {
                self.code.forget(slots, self.job.frame.offset(value));
            }
        }
        state
    }
}
