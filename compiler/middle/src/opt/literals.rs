//! Makes a list or dict literal once, if it repeats and is only ever looked at.
//!
//! ```text
//! loop: v1 = make_list(-1, 0, 1); v2 = index(v1, v0)    =>    loop: v1 = load (literal); ...
//! ```

use xppc_abi::Core;

use super::graph::CallGraph;
use crate::ir::{Cfg, ENTRY, Exit, Function, GlobalData, Inst, Module, Op, Value, ValueMap};

/// The values through which a container could be changed or kept.
fn escaping(function: &Function) -> ValueMap<bool> {
    let mut escapes = ValueMap::new(function, false);
    let uses = function.blocks.values().flat_map(|data| data.exit.uses());
    uses.filter(|value| !value.is_constant()).for_each(|value| escapes[value] = true);
    // Backwards, so that the uses of a result come before its definition.
    for inst in function.blocks.values().rev().flat_map(|data| data.insts.iter().rev()) {
        let looks = match inst.core() {
            Some(Core::Index | Core::Lookup | Core::Contains | Core::Find | Core::Len | Core::IsKind) => true,
            Some(Core::Items) => !escapes[inst.results[0]],
            _ => false,
        };
        inst.args.iter().skip(usize::from(looks)).filter(|arg| !arg.is_constant()).for_each(|&arg| escapes[arg] = true);
    }
    escapes
}

pub fn run(module: &mut Module) {
    let graph = CallGraph::new(module);
    let is_literal = |inst: &Inst| {
        matches!(inst.core(), Some(Core::MakeList | Core::MakeDict)) && inst.args.iter().all(|arg| arg.is_constant())
    };
    let mut made = Vec::new();
    for &id in &graph.order {
        let function = &mut module.functions[id];
        if !function.insts().any(is_literal) {
            continue;
        }
        let (escapes, depth) = (escaping(function), Cfg::new(function).loops().depth);
        for (_, data) in function.blocks.iter_mut().filter(|&(block, _)| graph.is_hot(id) || depth[block] > 0) {
            let mut replaced_last = false;
            for inst in &mut data.insts {
                replaced_last = is_literal(inst) && !escapes[inst.results[0]];
                if replaced_last {
                    let global = module.globals.push(GlobalData { name: "(literal)".into(), bound: false });
                    made.push((
                        global,
                        std::mem::replace(inst, Inst::new(Op::Load(global), &[], &inst.results, inst.site)),
                    ));
                }
            }
            if let (Exit::Check([ok, _]), true) = (&data.exit, replaced_last) {
                data.exit = Exit::Jump(ok.clone());
            }
        }
    }
    let root = &mut module.functions[module.root];
    let (mut first, mut last) = (Vec::new(), Vec::new());
    for (global, mut make) in made {
        make.results[0] = root.new_value();
        last.extend(module.releases_at_exit.then(|| Inst::new(Op::Store(global), &[Value::UNSET], &[], root.site)));
        let store = Inst::new(Op::Store(global), &make.results, &[], root.site);
        first.extend([make, store]);
    }
    root.blocks[ENTRY].insts.splice(0..0, first);
    root.blocks
        .values_mut()
        .filter(|data| matches!(data.exit, Exit::Return(_)))
        .for_each(|data| data.insts.extend(last.clone()));
}
