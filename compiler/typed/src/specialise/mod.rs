//! Makes the typed IR of a unit, from the IR and its predicted types.
//!
//! Assumes only that the flow of types within a function is right so long as every check passes. Guarantees a check
//! wherever a prediction comes from outside, and wherever an integer may overflow. The blocks are walked in order, and
//! each instruction becomes [`inline`] code for its operands' types, or a call of the runtime. It is naive: it loads
//! every field that it needs, checks every index, and counts no references.

mod calls;
mod context;
mod edges;
mod entries;
mod held;
mod inline;
mod source;
mod uses;

use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{Block, Inst, Op as SourceOp, Terminator as SourceTerminator, Value};

use self::calls::Results;
pub use self::context::RuntimeCall;
use self::context::{Context, Notes, Path};
use self::edges::follow;
use self::held::Held;
pub use self::source::{Source, signature};
use self::uses::Uses;
use crate::ir::{Builder, ENTRY, Form, Function, Op, Part, Terminator};

/// Also gives the instructions for which it has no inline code.
pub fn specialise<'a>(source: Source<'a>, stressed_guards: Option<&'a mut u32>) -> (Function, Vec<RuntimeCall>) {
    let path = Path {
        block: source.blocks[0],
        position: 0,
        values: Default::default(),
        exit: None,
        start: (ENTRY, 0),
        has_acted: false,
        has_sought: false,
    };
    let mut function = Function::new(source.unit, source.module.has_python);
    let mut cx = Context {
        source,
        code: Builder::at(&mut function, ENTRY, source.function.site),
        path,
        ways: Default::default(),
        omitted: Vec::new(),
        notes: Notes::default(),
        uses: Uses::new(source),
        miss: None,
        stressed_guards,
        runtime_calls: Vec::new(),
    };
    match source.unit.part {
        Part::Entry => entries::check_arguments(&mut cx),
        Part::Body => entries::enter_function(&mut cx),
        Part::Loop(header) => entries::enter_loop(&mut cx, header),
    }
    if source.unit.part != Part::Entry {
        source.blocks.iter().for_each(|&each| block(&mut cx, each));
    }
    let runtime_calls = cx.runtime_calls;
    (function, runtime_calls)
}

fn block(cx: &mut Context, block: Block) {
    if !edges::arrive(cx, block) {
        return;
    }
    let (data, types) = (&cx.source.function.blocks[block], cx.source.types(block));
    for (inst, types) in data.insts.iter().zip(&types.insts) {
        if takes_resident(cx, inst) {
            break;
        }
        cx.begin();
        cx.code.site = inst.site;
        let Some(results) = instruction(cx, inst, types) else { break };
        cx.finish(&results);
    }
    if cx.path.position < data.insts.len() {
        return cx.deoptimise(cx.here());
    }
    cx.begin();
    end(cx, &data.terminator);
}

/// Whether the instruction takes over a reference that only the frame may give up. Its success then ends the loop.
fn takes_resident(cx: &Context, inst: &Inst) -> bool {
    let step = || cx.source.analysis.live.step(cx.source.function, cx.path.block, cx.path.position);
    let is_object = |value: &Value| cx.path.values.get(value).is_some_and(|held| held.may_be_counted());
    inst.takes_first() && cx.source.is_resident(inst.args[0]) && is_object(&inst.args[0]) && !step().moved.is_empty()
}

/// The results of an instruction, unless generic code must do it.
fn instruction(cx: &mut Context, inst: &Inst, types: &InstTypes) -> Option<Results> {
    for (&arg, wanted) in inst.args.iter().zip(&types.args).filter(|(arg, _)| !arg.is_constant()) {
        if cx.notes.is_low_word(arg) {
            continue;
        }
        let mut narrowed = cx.require(cx.path.values[&arg], wanted.kinds);
        // Prediction narrows no range but this: an operand of an operation on unsigned words has no sign.
        if wanted.low == 0 && narrowed.ty.low < 0 {
            narrowed = cx.fit(narrowed, Type { low: 0, ..narrowed.ty });
        }
        cx.path.values.insert(arg, narrowed);
    }
    let result = match inst.op {
        SourceOp::Prim(prim) => return Some([inline::primitive(cx, prim, types)?].into()),
        SourceOp::Call(callee) => return Some(calls::call(cx, callee, &types.results)),
        SourceOp::Load(global) | SourceOp::Take(global) => {
            let any = cx.code.make(Op::LoadGlobal(global), &[], Form::ANY);
            let mut held = cx.coerce(Held::new(Type::ANY, any), types.results[0]);
            if inst.op == SourceOp::Take(global) && held.may_be_counted() {
                let adopted = cx.code.function.new_value(held.form());
                cx.act(Op::Adopt, &[std::mem::replace(&mut held.value, adopted)], Some(adopted));
            }
            Some(held)
        }
        SourceOp::Store(global) | SourceOp::Put(global) => {
            let new = cx.arg(0);
            let new = cx.code.boxed(new);
            let old =
                (inst.op == SourceOp::Store(global)).then(|| cx.code.make(Op::LoadGlobal(global), &[], Form::ANY));
            cx.act(Op::StoreGlobal(global), &[new], None);
            old.into_iter().for_each(|old| _ = cx.code.make(Op::Adopt, &[old], Form::ANY));
            None
        }
        SourceOp::Sample => Some(cx.null()),
        SourceOp::Hint => {
            let value = cx.arg(0);
            Some(cx.coerce(value, types.results[0]))
        }
        SourceOp::CheckStack => {
            let has_room = cx.code.make(Op::HasStack, &[], Form::Flag);
            cx.guard(has_room);
            None
        }
        SourceOp::Get(_) | SourceOp::Set(_) => unreachable!("the function is in SSA form"),
    };
    Some(result.into_iter().collect())
}

fn end(cx: &mut Context, terminator: &SourceTerminator) {
    match terminator {
        SourceTerminator::Jump(_) | SourceTerminator::Check(_) => follow(cx, 0),
        SourceTerminator::Branch(test, _) => branch(cx, *test),
        SourceTerminator::Return(values) => {
            let values = values.iter().map(|&value| cx.get(value).value).collect();
            cx.code.end(Terminator::Return(values));
        }
        SourceTerminator::TailCall(call) => {
            let (callee, args) = calls::route(cx, terminator.tail_callee().expect("it calls a function"), &call.args);
            cx.code.end(Terminator::TailCall(callee, args));
        }
        SourceTerminator::Raise => cx.unwind(),
        SourceTerminator::Unreachable => cx.code.end(Terminator::Unreachable),
    }
}

fn branch(cx: &mut Context, test: Value) {
    let held = cx.get(test);
    if let Some(truth) = held.ty.constant() {
        return follow(cx, usize::from(truth == 0));
    }
    let condition = cx.coerce(held, held::BOOL).value;
    cx.offer_exit();
    let targets = [(); 2].map(|()| cx.code.new_block(false));
    cx.code.end(Terminator::Branch { condition, targets, likely: usize::from(likelihood(cx, 0) < likelihood(cx, 1)) });
    for (side, target) in targets.into_iter().enumerate() {
        cx.aside(target, |cx| {
            cx.begin();
            cx.path.values.insert(test, cx.code.truth(side == 0));
            follow(cx, side);
        });
    }
}

/// Ranks the sides of a branch. One that stays in a loop is likelier, and a recursion's base case is not.
fn likelihood(cx: &Context, side: usize) -> (u32, bool) {
    let Source { function, analysis, .. } = cx.source;
    let to = function.blocks[cx.path.block].terminator.edges()[side].to;
    let first = function.blocks[xppc_middle::ir::ENTRY].insts.first();
    let recurses = first.is_some_and(|first| first.op == SourceOp::CheckStack);
    let calls = function.blocks[to].insts.iter().any(|inst| matches!(inst.op, SourceOp::Call(_)));
    let only_returns = matches!(function.blocks[to].terminator, SourceTerminator::Return(_)) && !calls;
    let is_base_case = recurses && (analysis.cfg.preds[to].len() > 1 || only_returns);
    (analysis.loops.depth[to], !is_base_case)
}
