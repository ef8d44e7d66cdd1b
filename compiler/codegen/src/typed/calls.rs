//! Calls from typed code, of sections and of the runtime.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::tag;
use xppc_abi::{Arity, Core, Flags, Kinds, Prim};

use super::held::{ERROR, Held};
use super::{Results, Translator};
use crate::emit::{Pair, Reg};
use crate::frame::offset;
use crate::symbol::{Area, Routine, Symbol};
use xppc_middle::infer::{Type, WHOLE};
use xppc_middle::ir::{ENTRY, FuncId, Op, Value};

/// How often inline code is expected to need the runtime.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Misses {
    Rarely,
    Often,
}

impl<'a> Translator<'a, '_, '_> {
    /// The types for which a function has typed code.
    fn parameters(&self, callee: FuncId) -> Option<&'a [Type]> {
        let typing = self.job.prediction.functions[callee]
            .as_ref()
            .filter(|_| self.job.plan.functions.contains(&(callee, self.job.specialisation)));
        Some(&typing?.blocks[ENTRY].as_ref()?.entry)
    }

    /// Guards that integers are in the ranges that a function's typed code is for.
    pub(super) fn fit_arguments(&mut self, callee: FuncId, args: &[Value]) {
        for (arg, &param) in args.iter().zip(self.parameters(callee).unwrap_or_default()) {
            let Some(&held) = self.state.get(arg) else { continue };
            let fitted = self.fit(held, param);
            self.state.insert(*arg, fitted);
        }
    }

    /// The value, behind a guard that any integer is in a type's range, if only that keeps it out of the type.
    pub(super) fn fit(&mut self, held: Held, param: Type) -> Held {
        let fitted = held.ty.between(param.low, param.high);
        if !held.ty.within(param.kinds) || held.ty.is_part_of(param) || fitted.kinds != held.ty.kinds {
            return held;
        }
        let (other, payload) = (self.code.is(held, Kinds::ANY - WHOLE), self.code.payload(held));
        let low = if held.ty.low < param.low { param.low } else { i64::MIN };
        let inside = self.code.within(payload, low, if held.ty.high > param.high { param.high } else { i64::MAX });
        let fits = if held.ty.within(WHOLE) { inside } else { self.code.ins().bor(other, inside) };
        self.guard(fits);
        self.code.convert(held, fitted)
    }

    /// What to call for a function with these arguments, and with what.
    pub(super) fn route(&mut self, callee: FuncId, args: &[Held]) -> (Symbol, Vec<Reg>) {
        let params = self.parameters(callee);
        if let Some(params) = params.filter(|params| args.iter().zip(*params).all(|(arg, &ty)| arg.ty.is_part_of(ty))) {
            let regs = args.iter().zip(params).flat_map(|(&arg, &ty)| self.code.convert(arg, ty).regs());
            return (Symbol::Typed(callee, self.job.specialisation), regs.collect());
        }
        let transfer = self.code.area(Area::Transfer);
        for (position, &arg) in args.iter().enumerate() {
            let pair = self.code.boxed(arg);
            self.code.store_pair(pair, transfer, offset(position));
        }
        (Symbol::entry(self.job.plan, callee), vec![self.code.int(0)])
    }

    pub(super) fn call(&mut self, callee: FuncId, predicted: &[Type]) -> Results {
        self.fit_arguments(callee, &self.current().args);
        self.secure();
        let args = self.surrender_arguments();
        let (callee, args) = self.route(callee, &args);
        let mut results = vec![Pair::of(&self.code.call(callee, &args))];
        self.calls_out = true;
        for position in 1..predicted.len() {
            let area = self.code.area(Area::Results);
            results.push(self.code.load_pair(area, offset(position)));
        }
        self.accept(&results, Kinds::ANY, predicted, None)
    }

    /// Goes on if the current instruction has succeeded with results of the predicted kinds. They
    /// are among `possible`. If it has failed, the extra reference to `lent` is taken back.
    fn accept(&mut self, results: &[Pair], possible: Kinds, predicted: &[Type], lent: Option<Held>) -> Results {
        self.act();
        let (first, can_fail) = (results[0], self.current().can_fail());
        let surprises = predicted.iter().any(|ty| !possible.within(ty.kinds));
        let raw = |position: usize| {
            let error = if position == 0 && can_fail { ERROR } else { Kinds::NONE };
            Held::new(Type::of(possible | error | Kinds::SHORT), &results[position].words())
        };
        let fine = if surprises {
            let fits: Vec<_> = predicted.iter().enumerate().map(|(at, ty)| self.code.is(raw(at), ty.kinds)).collect();
            fits.into_iter().reduce(|a, b| self.code.ins().band(a, b)).map(|all| self.stressed(all))
        } else {
            can_fail.then(|| self.code.compare(IntCC::NotEqual, first.tag, tag::ERROR))
        };
        let failure = |this: &mut Self| {
            lent.into_iter().for_each(|held| this.recount(held, -1));
            this.fail();
        };
        if let Some(fine) = fine {
            self.unless(fine, |this| {
                if !surprises {
                    return failure(this);
                } else if can_fail {
                    let succeeded = this.code.compare(IntCC::NotEqual, first.tag, tag::ERROR);
                    this.unless(succeeded, failure);
                }
                let results: Results =
                    results.iter().map(|&pair| this.code.unboxed(pair, Type::of(possible))).collect();
                this.finish(&results);
                this.leave(this.here());
            });
        }
        results.iter().zip(predicted).map(|(&pair, &ty)| self.code.unboxed(pair, ty)).collect()
    }

    /// Counts the borrowed values if the current primitive could free one.
    pub(super) fn prepare_for_runtime(&mut self) {
        let inst = self.current();
        let is_container = |arg| self.state.get(arg).is_some_and(|held| held.ty.meets(Kinds::CONTAINER));
        let frees = inst.has(Flags::EFFECT) && !matches!(inst.core(), Some(Core::Print | Core::Push | Core::Pop));
        let takes = inst.takes_first() && (!self.step.moved.is_empty() || is_container(&inst.args[0]));
        // Python can change any container that it has seen, whenever one of its objects is touched.
        if frees || takes || self.job.subject.module.has_python {
            self.secure();
        }
    }

    /// Has the runtime do the current instruction.
    pub(super) fn runtime(&mut self, ty: Type) -> Held {
        self.prepare_for_runtime();
        self.job.slow.extend((self.job.specialisation == 0).then_some((
            self.job.subject.id,
            self.block,
            self.position,
        )));
        self.ask(ty, Misses::Often)
    }

    fn ask(&mut self, ty: Type, misses: Misses) -> Held {
        let inst = self.current();
        let Op::Prim(prim) = inst.op else { unreachable!("the runtime does only primitives") };
        let lent = (self.step.retained.first() == Some(&true)).then(|| self.get(inst.args[0]));
        lent.into_iter().for_each(|held| self.recount(held, 1));
        let args = self.words_for(prim);
        let result = if misses == Misses::Often {
            self.calls_out = true;
            Pair::of(&self.code.call(Symbol::Runtime(Routine::Prim(prim)), &args))
        } else {
            self.code.call_rarely(Routine::Prim(prim), &args).expect("a primitive has a result")
        };
        self.accept(&[result], prim.certain_kinds(), &[ty], lent)[0]
    }

    /// The current instruction's arguments, as the runtime's function takes them.
    fn words_for(&mut self, prim: Prim) -> Vec<Reg> {
        let args = &self.current().args;
        let many = prim.decl().arity == Arity::Many;
        if many && args.iter().all(|arg| arg.is_constant()) {
            return vec![
                self.code.address(Area::Constants, self.job.data.array(args)),
                self.code.int(args.len() as i64),
            ];
        }
        let pairs: Vec<_> = args.iter().map(|&arg| self.get(arg)).collect();
        let pairs: Vec<_> = pairs.into_iter().map(|held| self.code.boxed(held)).collect();
        if !many {
            return pairs.into_iter().flat_map(Pair::words).collect();
        }
        let slot = self.code.scratch(pairs.len());
        let start = self.code.ins().stack_addr(I64, slot, 0);
        pairs.iter().enumerate().for_each(|(position, &pair)| self.code.store_pair(pair, start, offset(position)));
        vec![start, self.code.int(pairs.len() as i64)]
    }

    /// The result of inline code, or of the runtime if one of its guards fails. The inline code must
    /// leave the state alone and, if the primitive takes its first argument, account for that.
    pub(super) fn attempt(&mut self, ty: Type, misses: Misses, inline: impl FnOnce(&mut Self) -> Held) -> Held {
        self.prepare_for_runtime();
        let miss = if misses == Misses::Often { self.code.label() } else { self.code.cold_label() };
        let join = self.code.label();
        let outer = self.miss.replace(miss);
        let known = (self.views.clone(), self.found.clone());
        let held = inline(self);
        (self.views, self.found) = known;
        self.miss = outer;
        self.pass(held, ty, join);

        self.code.switch_to_block(miss);
        let held = self.ask(ty, misses);
        self.pass(held, ty, join);
        self.code.switch_to_block(join);
        self.code.parameter(join, ty)
    }
}
