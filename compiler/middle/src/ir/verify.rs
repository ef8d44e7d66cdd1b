//! Checks the rules that every pass may assume of the reachable blocks:
//!
//! 1. Nothing jumps to the entry, and an edge has an argument for each parameter of its target.
//! 2. A value is defined once, and on every path before it is used.
//! 3. A check follows an instruction that can fail, and its second edge passes none of the results.
//! 4. Calls, primitives and returns have the numbers of arguments and results that were declared.

use xppc_abi::Arity;

use super::{Cfg, ENTRY, Function, Inst, Module, Op, Terminator, ValueMap, live_in};

/// The first broken rule, if any.
pub fn verify(module: &Module, function: &Function) -> Result<(), String> {
    let cfg = Cfg::new(function);
    let mut home = ValueMap::new(function, None);
    let (mut exposed, mut written) = (Vec::new(), Vec::new());
    for &block in &cfg.order {
        let data = &function.blocks[block];
        let ensure = |holds: bool, rule: &str| if holds { Ok(()) } else { Err(format!("{block}: {rule}")) };
        let steps = data.insts.iter().map(|inst| (inst.args.to_vec(), inst.results.as_slice()));
        let steps = [(Vec::new(), data.params.as_slice())].into_iter().chain(steps);
        for (uses, definitions) in steps.chain([(data.terminator.uses().collect(), &[][..])]) {
            let foreign = uses.into_iter().filter(|&value| !value.is_constant() && home[value] != Some(block));
            exposed.extend(foreign.map(|value| (value, block)));
            for &value in definitions {
                ensure(home[value].replace(block).is_none(), "a value is defined twice")?;
                written.push((value, block));
            }
        }
        for edge in data.terminator.edges() {
            ensure(edge.to != ENTRY, "an edge leads to the entry")?;
            ensure(edge.args.len() == function.blocks[edge.to].params.len(), "an edge has the wrong arguments")?;
        }
        ensure(data.insts.iter().all(|inst| fits(module, inst)), "an instruction has the wrong shape")?;
        match &data.terminator {
            Terminator::Check([_, failed]) => {
                let last = data.insts.last().filter(|inst| inst.can_fail());
                ensure(last.is_some(), "a check follows nothing that can fail")?;
                let passes = |inst: &Inst| inst.results.iter().any(|result| failed.args.contains(result));
                ensure(!last.is_some_and(passes), "a failure passes a result")?;
            }
            Terminator::Return(values) => ensure(values.len() == function.width, "a return has the wrong results")?,
            Terminator::TailCall(call) => {
                ensure(
                    fits(module, call) && [0, function.width].contains(&call.results.len()),
                    "a tail call has the wrong shape",
                )?;
            }
            _ => {}
        }
    }
    match live_in(&cfg, exposed, written)[ENTRY].first() {
        Some(value) => Err(format!("{value} is used before it is defined")),
        None => Ok(()),
    }
}

fn fits(module: &Module, inst: &Inst) -> bool {
    let shape = match inst.op {
        Op::Prim(prim) => match prim.decl().arity {
            Arity::Fixed(count) => (count, 1),
            Arity::Many => (inst.args.len(), 1),
        },
        Op::Call(callee) => (module.functions[callee].params().len(), module.functions[callee].width),
        Op::Get(_) | Op::Load(_) | Op::Take(_) => (0, 1),
        Op::Set(_) | Op::Store(_) | Op::Put(_) => (1, 0),
        Op::Sample => (1, 1),
        Op::Hint => (2, 1),
        Op::CheckStack => (0, 0),
    };
    shape == (inst.args.len(), inst.results.len())
}

#[cfg(test)]
mod tests {
    use cranelift_entity::EntityRef;
    use xppc_abi::Core;

    use super::*;
    use crate::ir::{Block, BlockData, Edge, Site, Value};

    /// What the verifier says of this function, after a change:
    ///
    /// ```text
    /// b0(v0): v1 = neg(v0); check b1(v1), b1(v0)
    /// b1(v2): return v2
    /// ```
    fn verdict(change: impl FnOnce(&mut BlockData, &mut BlockData)) -> Result<(), String> {
        let mut function = Function::new("f".into(), Site::new(0), 1, 1);
        let (given, negated, chosen) = (function.params()[0], function.new_value(), function.new_value());
        let mut entry = BlockData {
            params: vec![given],
            insts: vec![Inst::new(Op::Prim(Core::Neg.into()), &[given], &[negated], function.site)],
            terminator: Terminator::Check([negated, given].map(|arg| Edge { to: Block::new(1), args: vec![arg] })),
        };
        let mut last =
            BlockData { params: vec![chosen], insts: Vec::new(), terminator: Terminator::Return([chosen][..].into()) };
        change(&mut entry, &mut last);
        function.blocks = [entry, last].into_iter().collect();
        verify(&Module::new(false, false), &function)
    }

    #[test]
    fn each_rule_has_a_function_that_breaks_it() {
        type Change = fn(&mut BlockData, &mut BlockData);
        assert_eq!(verdict(|_, _| ()), Ok(()));
        let cases: [(Change, &str); 8] = [
            (|_, last| last.terminator = Terminator::Jump(ENTRY.into()), "b1: an edge leads to the entry"),
            (|entry, _| entry.terminator.edges_mut()[0].args.clear(), "b0: an edge has the wrong arguments"),
            (|entry, last| last.params[0] = entry.params[0], "b1: a value is defined twice"),
            (|entry, last| entry.insts[0].args[0] = last.params[0], "v2 is used before it is defined"),
            (|entry, _| entry.insts[0].op = Op::Sample, "b0: a check follows nothing that can fail"),
            (|entry, _| entry.terminator.edges_mut().swap(0, 1), "b0: a failure passes a result"),
            (|entry, _| entry.insts[0].args.push(Value::NULL), "b0: an instruction has the wrong shape"),
            (|_, last| last.terminator = Terminator::Return(Default::default()), "b1: a return has the wrong results"),
        ];
        for (change, rule) in cases {
            assert_eq!(verdict(change), Err(rule.into()));
        }
    }
}
