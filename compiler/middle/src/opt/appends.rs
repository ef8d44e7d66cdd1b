//! Lets a list that a variable in memory holds grow in place, as one in a value does.
//!
//! Only a list with one reference is extended in place, so the global must let go of it first. It is given the other
//! operand meanwhile, which leaves its predicted type as it is.
//!
//! Assumes SSA form, with globals already promoted. Guarantees that nothing can see the global in between: the program
//! has no Python, and an error there ends either the program or the variable's life.
//!
//! ```text
//! v1 = load @a; v2 = make_list(v0); v3 = add(v1, v2); store @a(v3)    =>    ...; store @a(v2); v3 = add(v1, v2); ...
//! ```

use xppc_abi::Core;

use super::graph::CallGraph;
use super::touched::Touched;
use crate::ir::{Inst, Module, Op, ValueMap};

pub fn run(module: &mut Module, graph: &CallGraph) {
    if module.has_python {
        return;
    }
    for &id in &graph.order {
        let function = &module.functions[id];
        let definitions = ValueMap::from(function.definitions());
        let definition = |value| definitions.get(value).copied().flatten();
        let mut found = Vec::new();
        for (block, data) in &function.blocks {
            for (position, [add, store]) in data.insts.array_windows().enumerate() {
                if let (Some(Core::Add), Op::Store(global)) = (add.core(), store.op)
                    && store.args == add.results
                    && definition(add.args[0]).is_some_and(|load| load.op == Op::Load(global))
                    && definition(add.args[1]).is_some_and(makes_list)
                    && (!graph.guarded[id] || Touched::is_own(module, id, global))
                {
                    found.push((block, position, Inst::new(store.op, &add.args[1..], &[], store.site)));
                }
            }
        }
        for (block, position, store) in found.into_iter().rev() {
            module.functions[id].blocks[block].insts.insert(position, store);
        }
    }
}

fn makes_list(inst: &Inst) -> bool {
    matches!(inst.core(), Some(Core::MakeList | Core::MakeNested | Core::CopyNested))
}
