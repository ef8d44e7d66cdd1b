//! Works out arithmetic on literals that gives or takes an integer that is no `i64`, such as `2 ** 64 - 1`.
//!
//! Assumes simplified SSA form, and that globals are not yet promoted. Guarantees that a result of 64 bits is a constant, and that
//! a larger one is made once, as the program starts.

use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::graph::CallGraph;
use super::literals::Originals;
use super::simplify::Simplifier;
use crate::ir::{Const, Constants, Global, Inst, Module, Op, Value};

/// The globals that stand for big literals, as far as those fit 128 bits.
fn literals(module: &Module, graph: &CallGraph) -> FxHashMap<Global, i128> {
    let blocks = graph.order.iter().flat_map(|&id| module.functions[id].blocks.values());
    let literal = |[made, stored]: &[Inst; 2]| {
        let (Some(Core::BigLiteral), Op::Store(global)) = (made.core(), stored.op) else { return None };
        let digits = module.constants.as_text(made.args[0])?;
        let is_own = stored.args == made.results && module.globals[global].name == format!("({digits})");
        Some((global, digits.parse().ok().filter(|_| is_own)?))
    };
    blocks.flat_map(|data| data.insts.array_windows().filter_map(literal)).collect()
}

fn compute(core: Core, operands: &[i128]) -> Option<i128> {
    match (core, operands) {
        (Core::Neg, &[a]) => a.checked_neg(),
        (Core::Add, &[a, b]) => a.checked_add(b),
        (Core::Sub, &[a, b]) => a.checked_sub(b),
        (Core::Mul, &[a, b]) => a.checked_mul(b),
        (Core::Pow, &[a, b]) => a.checked_pow(b.try_into().ok()?),
        (Core::Shl, &[a, b @ 0..127]) => a.checked_mul(1 << b),
        _ => None,
    }
}

fn value_of(value: Value, known: &FxHashMap<Value, i128>, constants: &Constants) -> Option<i128> {
    match constants.get(value) {
        Some(&Const::Int(integer)) => Some(integer.into()),
        Some(&Const::High(integer)) => Some(integer.into()),
        _ => known.get(&value).copied(),
    }
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let (literals, mut originals, mut made) = (literals(module, &graph), Originals::default(), FxHashMap::default());
    for &id in &graph.order {
        let mut known = FxHashMap::default();
        for block in module.functions[id].blocks.keys() {
            let mut data = std::mem::take(&mut module.functions[id].blocks[block]);
            let mut replaced_last = false;
            for inst in &mut data.insts {
                let operands = || inst.args.iter().map(|&arg| value_of(arg, &known, &module.constants));
                let integer = match (inst.op, inst.core()) {
                    (Op::Load(global), _) => literals.get(&global).copied(),
                    (_, Some(core)) if inst.args.len() <= 2 => {
                        operands().collect::<Option<smallvec::SmallVec<[_; 2]>>>().and_then(|all| compute(core, &all))
                    }
                    _ => None,
                };
                replaced_last = integer.is_some();
                let Some(integer) = integer else { continue };
                known.insert(inst.results[0], integer);
                let word = integer.try_into().map(Const::Int).or(integer.try_into().map(Const::High));
                // The simplifier puts a constant in the place of what settles it.
                let (op, arg) = match word {
                    Ok(word) => (Op::Prim(Core::Settle.into()), Some(module.constants.intern(word))),
                    Err(_) if matches!(inst.op, Op::Load(_)) => continue,
                    Err(_) => {
                        let global = *made.entry(integer).or_insert_with(|| {
                            let digits = module.constants.text(&integer.to_string());
                            let literal =
                                Inst::new(Op::Prim(Core::BigLiteral.into()), &[digits], &inst.results, inst.site);
                            originals.add(module, vec![literal])
                        });
                        (Op::Load(global), None)
                    }
                };
                *inst = Inst::new(op, arg.as_slice(), &inst.results, inst.site);
            }
            if replaced_last {
                data.drop_check();
            }
            module.functions[id].blocks[block] = data;
        }
        if !known.is_empty() {
            simplifier.run(module, id);
        }
    }
    originals.make(module);
}
