//! Calls of sections and of the runtime, and inline code that falls back on the runtime.

use smallvec::SmallVec;
use xppc_abi::Kinds;
use xppc_middle::infer::Type;
use xppc_middle::ir::{self as source, FuncId};

use super::context::Context;
use super::edges::fail;
use super::held::Held;
use crate::ir::{Callee, ERROR, Form, Op, Value};

pub type Results = SmallVec<[Held; 1]>;

/// How often inline code is expected to need the runtime.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Misses {
    Rarely,
    Often,
}

/// How to call a function, and with what. It guards that integers are in the ranges that its typed code is for.
pub fn route(cx: &mut Context, id: FuncId, args: &[source::Value]) -> (Callee, Vec<Value>) {
    let params = cx.source.parameters(id);
    for (arg, &param) in args.iter().zip(params.unwrap_or_default()) {
        let Some(&held) = cx.path.values.get(arg) else { continue };
        let fitted = cx.fit(held, param);
        cx.path.values.insert(*arg, fitted);
    }
    let args: Vec<_> = args.iter().map(|&arg| cx.get(arg)).collect();
    match params.filter(|params| args.iter().zip(*params).all(|(arg, &ty)| arg.ty.is_part_of(ty))) {
        Some(params) => {
            let args = args.iter().zip(params).map(|(&arg, &ty)| cx.code.convert(arg, ty).value);
            (Callee { id, direct: true }, args.collect())
        }
        None => (Callee { id, direct: false }, args.iter().map(|arg| arg.value).collect()),
    }
}

pub fn call(cx: &mut Context, id: FuncId, predicted: &[Type]) -> Results {
    let (callee, args) = route(cx, id, &cx.current().args);
    let possible = if predicted.is_empty() { Kinds::NULL } else { Kinds::ANY };
    let first = cx.code.function.new_value(Form::Tagged(possible | ERROR));
    cx.act(Op::Call(callee), &args, Some(first));
    cx.path.has_sought = false;
    // The callee has taken its arguments, even if it fails.
    let step = cx.source.analysis.live.step(cx.source.function, cx.path.block, cx.path.position);
    step.moved.iter().for_each(|&value| cx.forget(value));
    if let [ty] = *predicted {
        return [accept(cx, first, ty, fail)].into();
    }
    let succeeded = cx.code.make(Op::Is(possible), &[first], Form::Flag);
    cx.unless(succeeded, fail);
    let result = |position| match position {
        0 => cx.code.make(Op::Unbox, &[first], Form::ANY),
        _ => cx.code.make(Op::Result(position), &[], Form::ANY),
    };
    let results: Results = (0..predicted.len()).map(result).map(|value| Held::new(Type::ANY, value)).collect();
    let mut fit = cx.code.function.flag(true);
    for (&result, ty) in results.iter().zip(predicted) {
        let fits = cx.code.is(result, ty.kinds);
        fit = cx.code.both(fit, fits);
    }
    let fit = cx.stressed(fit);
    cx.unless(fit, |cx| deoptimise_after(cx, &results));
    results.iter().zip(predicted).map(|(&result, &ty)| cx.code.convert(result, ty)).collect()
}

/// Has generic code go on after the current instruction, whose results are not of the predicted kinds.
fn deoptimise_after(cx: &mut Context, results: &[Held]) {
    cx.finish(results);
    cx.deoptimise(cx.here());
}

/// Goes on if a call has given a result of the predicted type. One test serves, until that fails.
fn accept<'a>(cx: &mut Context<'a>, result: Value, ty: Type, failure: impl FnOnce(&mut Context<'a>)) -> Held {
    let kinds = cx.code.function.form(result).kinds();
    let possible = kinds - ERROR;
    if !kinds.within(ty.kinds) {
        let fits = cx.code.make(Op::Is(ty.kinds), &[result], Form::Flag);
        if possible.within(ty.kinds) {
            cx.unless(fits, failure);
        } else {
            let fits = cx.stressed(fits);
            cx.unless(fits, |cx| {
                if kinds.meets(ERROR) {
                    let succeeded = cx.code.make(Op::Is(possible), &[result], Form::Flag);
                    cx.unless(succeeded, failure);
                }
                deoptimise_after(cx, &[Held::new(Type::of(possible), result)]);
            });
        }
    }
    cx.code.convert(Held::new(Type::of(possible), result), ty)
}

/// Has the runtime do the current instruction.
pub fn runtime(cx: &mut Context, ty: Type) -> Held {
    cx.runtime_calls.push(((cx.source.unit.id, cx.path.block, cx.path.position), true));
    ask(cx, ty)
}

fn ask(cx: &mut Context, ty: Type) -> Held {
    let inst = cx.current();
    let source::Op::Prim(prim) = inst.op else { unreachable!("the runtime does only primitives") };
    let args: SmallVec<[Value; 4]> = inst.args.iter().map(|&arg| cx.get(arg).value).collect();
    let error = if inst.can_fail() { ERROR } else { Kinds::NONE };
    let result = cx.code.function.new_value(Form::Tagged(prim.certain_kinds() | error));
    cx.act(Op::Runtime { prim, reflects: inst.reflects }, &args, Some(result));
    accept(cx, result, ty, |cx| {
        // A primitive that fails gives back the reference that it was to take.
        let first = inst.args.first().filter(|_| inst.takes_first());
        if let Some(held) = first.and_then(|first| cx.path.values.get_mut(first)).filter(|held| held.may_be_counted()) {
            held.value = cx.code.make(Op::Adopt, &[held.value], held.form());
        }
        fail(cx);
    })
}

/// The result of inline code, or of the runtime if one of its guards fails. The inline code must leave the path's
/// values alone.
pub fn attempt<'a>(
    cx: &mut Context<'a>,
    ty: Type,
    misses: Misses,
    inline: impl FnOnce(&mut Context<'a>) -> Held,
) -> Held {
    let place = (cx.source.unit.id, cx.path.block, cx.path.position);
    cx.runtime_calls.extend((misses == Misses::Often).then_some((place, false)));
    let (miss, join) = (cx.code.new_block(misses == Misses::Rarely), cx.code.new_block(false));
    let outer = cx.miss.replace(miss);
    let held = inline(cx);
    cx.miss = outer;
    cx.pass(held, ty, join);

    cx.code.block = miss;
    let held = ask(cx, ty);
    cx.pass(held, ty, join);
    cx.receive(ty, join)
}
