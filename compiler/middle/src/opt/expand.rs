//! The copying of one function's blocks into another, which the passes that inline share.
//!
//! Both functions are in SSA form, and so is the result. Call stacks and the handlers of errors stay as they were.

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use crate::ir::{Block, BlockData, Edge, FuncId, Function, Op, Site, SiteData, Terminator, Value};

/// Each call's block, position and callee, in order.
pub fn calls(function: &Function) -> Vec<(Block, usize, FuncId)> {
    let mut calls = Vec::new();
    for (block, data) in &function.blocks {
        for (position, inst) in data.insts.iter().enumerate() {
            if let Op::Call(callee) = inst.op {
                calls.push((block, position, callee));
            }
        }
    }
    calls
}

/// Appends a copy of `body`'s blocks to `function`, as called from `caller`. The first is its entry.
pub fn copy_body(
    function: &mut Function,
    body: &Function,
    caller: Option<Site>,
    sites: &mut PrimaryMap<Site, SiteData>,
) -> Vec<Block> {
    let (first_value, first_block) = (function.value_count as usize, function.blocks.len());
    function.value_count += body.value_count;
    let moved = |value: Value| if value.is_constant() { value } else { Value::new(value.index() + first_value) };
    let mut nested = FxHashMap::default();
    let mut blocks = Vec::new();
    for data in body.blocks.values() {
        let mut data = data.clone();
        data.params.iter_mut().for_each(|param| *param = moved(*param));
        for inst in &mut data.insts {
            inst.args.iter_mut().chain(&mut inst.results).for_each(|value| *value = moved(*value));
            inst.site = nest(inst.site, caller, sites, &mut nested);
        }
        data.terminator.map_uses(moved);
        data.terminator.edges_mut().iter_mut().for_each(|edge| edge.to = Block::new(edge.to.index() + first_block));
        if let Terminator::TailCall(call) = &mut data.terminator {
            call.site = nest(call.site, caller, sites, &mut nested);
        }
        blocks.push(function.blocks.push(data));
    }
    blocks
}

/// The site, with `outermost` added to the end of its chain of callers.
fn nest(
    site: Site,
    outermost: Option<Site>,
    sites: &mut PrimaryMap<Site, SiteData>,
    nested: &mut FxHashMap<Site, Site>,
) -> Site {
    if let Some(&done) = nested.get(&site) {
        return done;
    }
    let caller = sites[site].caller.map(|caller| nest(caller, outermost, sites, nested)).or(outermost);
    let copy = sites.push(SiteData { caller, ..sites[site] });
    nested.insert(site, copy);
    copy
}

/// Inlines the call at a position. The instructions before it keep their positions.
pub fn expand(
    function: &mut Function,
    block: Block,
    position: usize,
    body: &Function,
    sites: &mut PrimaryMap<Site, SiteData>,
) {
    let data = &mut function.blocks[block];
    let rest = data.insts.split_off(position + 1);
    let call = data.insts.remove(position);
    let (terminator, handler) = match std::mem::take(&mut data.terminator) {
        Terminator::Check([ok, failed]) if rest.is_empty() => (Terminator::Jump(ok), Some(failed)),
        terminator => (terminator, None),
    };
    let after = function.blocks.push(BlockData { params: call.results.to_vec(), insts: rest, terminator });
    let copied = copy_body(function, body, Some(call.site), sites);
    function.blocks[block].terminator = Terminator::Jump(Edge { to: copied[0], args: call.args.to_vec() });

    for block in copied {
        let terminator = match std::mem::take(&mut function.blocks[block].terminator) {
            Terminator::Return(values) => Terminator::Jump(Edge { to: after, args: values.to_vec() }),
            Terminator::TailCall(mut call) => {
                let mut args: Vec<_> = call.results.iter().map(|_| function.new_value()).collect();
                call.results = args[..].into();
                function.blocks[block].insts.push(call);
                args.resize(body.width, Value::NULL);
                Terminator::Jump(Edge { to: after, args })
            }
            Terminator::Raise => handler.clone().map_or(Terminator::Raise, Terminator::Jump),
            terminator => terminator,
        };
        function.blocks[block].terminator = terminator;
        if let Some(handler) = &handler {
            route_errors(function, block, handler);
        }
    }
}

/// Sends to `handler` the errors of a block that would otherwise leave the function.
pub fn route_errors(function: &mut Function, block: Block, handler: &Edge) {
    let BlockData { insts, terminator, .. } = &mut function.blocks[block];
    let (insts, terminator) = (std::mem::take(insts), std::mem::take(terminator));
    let unchecked = insts.len() - usize::from(matches!(terminator, Terminator::Check(_)));
    let mut current = block;
    for (position, inst) in insts.into_iter().enumerate() {
        let splits = position < unchecked && inst.can_fail();
        function.blocks[current].insts.push(inst);
        if splits {
            let next = function.new_block();
            function.blocks[current].terminator = Terminator::Check([next.into(), handler.clone()]);
            current = next;
        }
    }
    function.blocks[current].terminator = terminator;
}
