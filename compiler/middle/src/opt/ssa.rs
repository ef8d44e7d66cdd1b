//! Turns locals into values. A block where paths join gets a parameter for each live local; the
//! simplifier then drops those that are the same on every path. A local never set is unset.
//!
//! Assumes that few locals are live at once, since it takes time for each at each block. Guarantees that no
//! reachable block has a `Get` or a `Set`. The parameters that blocks already have stay as they are.

use cranelift_entity::SecondaryMap;

use crate::ir::{Block, Cfg, ENTRY, Function, Local, Op, Value, ValueMap, live_in};

pub fn build(function: &mut Function) {
    let cfg = Cfg::new(function);
    let (mut exposed, mut written) = (Vec::new(), Vec::new());
    let mut set_in = SecondaryMap::<Local, Option<Block>>::new();
    for &block in &cfg.order {
        for inst in &function.blocks[block].insts {
            match inst.op {
                Op::Get(local) if set_in[local] != Some(block) => exposed.push((local, block)),
                Op::Set(local) if set_in[local].replace(block) != Some(block) => written.push((local, block)),
                _ => {}
            }
        }
    }
    let live = live_in(&cfg, exposed, written);

    let mut aliases = ValueMap::new(function, None);
    let mut inherited = SecondaryMap::<Block, Vec<Value>>::new();
    inherited[ENTRY] = vec![Value::UNSET; live[ENTRY].len()];
    let mut current = SecondaryMap::<Local, Value>::with_default(Value::UNSET);
    for &block in &cfg.order {
        let mut values = std::mem::take(&mut inherited[block]);
        if cfg.preds[block].len() > 1 {
            values = live[block].iter().map(|_| function.new_value()).collect();
            function.blocks[block].params.extend(&values);
        }
        live[block].iter().zip(values).for_each(|(&local, value)| current[local] = value);

        let data = &mut function.blocks[block];
        let resolve = |aliases: &ValueMap<Option<Value>>, value| aliases.get(value).copied().flatten().unwrap_or(value);
        data.insts.retain_mut(|inst| {
            inst.args.iter_mut().for_each(|arg| *arg = resolve(&aliases, *arg));
            match inst.op {
                Op::Get(local) => aliases[inst.results[0]] = Some(current[local]),
                Op::Set(local) => current[local] = inst.args[0],
                _ => return true,
            }
            false
        });
        data.terminator.map_uses(|value| resolve(&aliases, value));
        for edge in data.terminator.edges_mut() {
            let values = live[edge.to].iter().map(|&local| current[local]);
            if cfg.preds[edge.to].len() > 1 {
                edge.args.extend(values);
            } else {
                inherited[edge.to] = values.collect();
            }
        }
    }
    function.local_count = 0;
}
