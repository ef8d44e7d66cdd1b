//! The passes that rewrite the IR, in order. None of them needs to know types.

mod appends;
mod arguments;
mod duplicate;
mod escape;
mod expand;
mod fold;
mod globals;
mod graph;
mod holders;
mod inline;
mod large;
mod literals;
mod needed;
mod objects;
mod peel;
mod read_only;
mod recursion;
mod regions;
mod results;
mod scalars;
mod simplify;
mod ssa;
mod tails;
mod threading;
mod touched;
mod unroll;

pub use self::graph::CallGraph;
use self::simplify::Simplifier;
use super::ir::{ENTRY, FuncId, Inst, Module, Op, verify};

/// Puts the module in SSA form and makes tail calls, which the language promises; with `optimise`,
/// also inlines, unrolls, and keeps short-lived objects and globals in values. Gives the final call graph.
pub fn run(module: &mut Module, optimise: bool) -> CallGraph {
    let simplifier = Simplifier::new(optimise);
    for id in module.functions.keys() {
        ssa::build(&mut module.functions[id]);
        check(module, id, "SSA construction");
        simplifier.run(module, id);
    }
    tails::run(module, &simplifier);
    if optimise {
        globals::drop_unread(module, &simplifier);
        literals::copy_long(module);
        inline::run(module, &simplifier);
        large::run(module, &simplifier);
        literals::expose(module, &simplifier);
        unroll::run(module, &simplifier);
        results::run(module, &simplifier);
        arguments::run(module, &simplifier);
        peel::run(module, &simplifier);
        literals::share(module, &simplifier);
        globals::run(module, &simplifier);
        // What a global held may now stay virtual too.
        let graph = CallGraph::new(module);
        for &id in graph.order.iter().filter(|&&id| !graph.guarded[id]) {
            scalars::run(module, id, graph.is_hot(id), &simplifier);
        }
    }
    appends::run(module, &simplifier);
    let graph = CallGraph::new(module);
    module.call_section = module.call_section.filter(|id| graph.order.contains(id));
    for &id in graph.order.iter().filter(|&&id| graph.recursive[id]) {
        let function = &mut module.functions[id];
        function.blocks[ENTRY].insts.insert(0, Inst::new(Op::CheckStack, &[], &[], function.site));
    }
    graph.order.iter().for_each(|&id| check(module, id, "the last pass"));
    graph
}

/// In a debug build, stops at a function that a pass has left malformed.
fn check(module: &Module, id: FuncId, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(rule) = verify(module, &module.functions[id])
    {
        panic!("after {pass}: {rule}\n{}", module.print(id, &|_| None));
    }
}
