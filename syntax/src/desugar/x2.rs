//! The operators of x2. Every variable is global, arguments travel in `_a1`, `_a2` and so on, and
//! the body of a loop is a section.

use alloc::format;
use alloc::vec::Vec;

use xppc_abi::{Core, Kinds, Operator as Primitive};

use super::operator::Operator;
use super::site::Site;
use super::{Lowered, classic};
use crate::problem::Fault;
use crate::text::TextExt;
use crate::tree::{Expr, ExprKind, IfUnset, Place, Scope, Variable};

pub const OPERATORS: &[Operator] = &[
    Operator("add <a> <b> <output>", |site| site.arithmetic(Core::Add)),
    Operator("call <section> [arguments...] [output]", call),
    Operator("cls", |site| site.clear_screen()),
    Operator("dec <number>", |site| step(site, Core::Sub)),
    Operator("div <a> <b> <output>", |site| site.arithmetic(Core::DivExact)),
    Operator("evl <a> <comparator> <b> <branch> [branch]", |site| site.compare_and_branch()),
    Operator("ext", exit),
    Operator("imp <path>", |site| site.import()),
    Operator("inc <number>", |site| step(site, Core::Add)),
    Operator("inm <value> [output]", |site| site.is_number(false)),
    Operator("inms <value> [output]", |site| site.is_number(true)),
    Operator("jmp <section>", jump),
    Operator("lwr <value>", |site| change_case(site, Core::Lower)),
    Operator("mul <a> <b> <output>", |site| site.arithmetic(Core::Mul)),
    Operator("num <variable>", to_number),
    Operator("out [values...]", |site| site.print()),
    Operator("pause", pause),
    Operator("pop <variable> [output]", fetch),
    Operator("psh <value> <variable>", |site| site.assign()),
    Operator("read [prompt] [output]", classic::read),
    Operator("rem <variable>", remove),
    Operator("rep <count> <section>", repeat),
    Operator("ret <value>", set_result),
    Operator("rnd <number> [digits]", |site| site.round()),
    Operator("rng <low> <high> [output]", classic::random),
    Operator("sub <a> <b> <output>", |site| site.arithmetic(Core::Sub)),
    Operator("tstr <variable>", stringify),
    Operator("upr <value>", |site| change_case(site, Core::Upper)),
    Operator("whl <a> <comparator> <b> <section>", repeat_while),
];

/// What `ret` sets: the one local variable that a section of x2 has.
pub fn result() -> Place {
    Place::Named(Variable { scope: Scope::Local, name: "result".into() })
}

fn set_result(site: &mut Site) -> Lowered {
    site.desugarer.sets_result = true;
    let [value] = site.take();
    site.void(site.at.write(result(), value))
}

fn step(site: &mut Site, prim: Core) -> Lowered {
    let value = site.stepped(prim);
    site.store_in(value, 0)
}

fn stringify(site: &mut Site) -> Lowered {
    let text = site.unary(Core::Concat);
    site.store_in(text, 0)
}

fn change_case(site: &mut Site, prim: Core) -> Lowered {
    let text = site.unary(Core::Concat);
    site.store_in(site.at.prim(prim, [text]), 0)
}

/// Text becomes the number it spells, and a float loses its fraction.
fn to_number(site: &mut Site) -> Lowered {
    let (at, [value]) = (site.at, site.held());
    let (truncated, parsed) = (at.prim(Core::ToInt, [value.clone()]), at.prim(Core::ToNumber, [value.clone()]));
    site.store_in(at.when(at.is_kind(value, Kinds::FLOAT), truncated, parsed), 0)
}

fn fetch(site: &mut Site) -> Lowered {
    let [name] = site.take();
    let value = site.at.expr(ExprKind::Read(site.named_by(0, name)?, IfUnset::Error));
    site.store_in(value, 1)
}

fn remove(site: &mut Site) -> Lowered {
    let [name] = site.take();
    site.void(site.remove(site.named_by(0, name)?, IfUnset::Error))
}

fn pause(site: &mut Site) -> Lowered {
    site.settle();
    site.void(site.at.prim(Primitive::ReadLine, [site.at.str("")]))
}

fn exit(site: &mut Site) -> Lowered {
    site.settle();
    site.exit(site.at.int(0))
}

fn jump(site: &mut Site) -> Lowered {
    let call = site.call_section(0)?;
    site.void(call)
}

/// Calls the section that an evaluated operand names. No variable hides it.
fn call_operand(site: &mut Site, index: usize, args: Vec<Expr>) -> Lowered {
    let callee = site.callee(index, site.operands[index].value.clone(), false)?;
    Ok(site.call(callee, site.operands[index].text.span(), args))
}

/// Afterwards every argument but the last is removed. The call also passes the arguments the usual
/// way, for a section of another dialect.
fn call(site: &mut Site) -> Lowered {
    let (at, last) = (site.at, site.operands.len() - 1);
    let output = site.variable(last)?;
    site.snapshot(last);
    let args: Vec<_> = site.operands[..last].iter().skip(1).map(|operand| operand.value.clone()).collect();
    let names: Vec<_> = (1..last).map(|number| Place::Named(site.desugarer.variable(&format!("_a{number}")))).collect();
    site.steps.extend(names.iter().zip(&args).map(|(name, value)| at.write(name.clone(), value.clone())));
    let mut value = at.write(output, call_operand(site, 0, args)?);
    if names.len() > 1 {
        value = site.hold(value);
        let removals: Vec<_> =
            names[..names.len() - 1].iter().map(|name| site.remove(name.clone(), IfUnset::Null)).collect();
        site.steps.extend(removals);
    }
    Ok(value)
}

fn repeat(site: &mut Site) -> Lowered {
    let counter = site.count_passes();
    let body = call_operand(site, 1, Vec::new())?;
    site.void(site.count_down(counter, body))
}

/// Each test is of the values from before the previous pass.
fn repeat_while(site: &mut Site) -> Lowered {
    let (at, comparator) = (site.at, site.comparator()?);
    let [a, _, b] = site.loop_test_operands();
    let (old_a, old_b) = (site.desugarer.temp(), site.desugarer.temp());
    let mut refresh = Vec::new();
    let mut sample = |temp: Place, operand: Expr| match operand.as_literal() {
        Some(_) => operand,
        None => {
            refresh.push(at.write(temp.clone(), operand));
            at.read(temp)
        }
    };
    let (a, b) = (sample(old_a, a), sample(old_b, b));
    let refresh = at.seq(refresh);
    // The operands appear twice in the tree, so nesting these loops would double it each time.
    let mut has_loop = false;
    refresh.walk(&mut |expr| has_loop |= matches!(expr.kind, ExprKind::Loop(_)));
    if has_loop {
        return Err(Fault::LoopInLoopTest.at(at));
    }
    site.steps.push(refresh.clone());
    site.settle();
    let (test, body) = (site.desugarer.compare(at, comparator, a, b), call_operand(site, 3, Vec::new())?);
    site.void(at.repeat_while(test, at.seq([refresh, body])))
}
