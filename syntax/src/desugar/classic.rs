//! The operators of classic. An output is a last, optional argument.

use alloc::vec;
use alloc::vec::Vec;

use xppc_abi::{Core, Kinds, Operator as Primitive, Prim};

use super::Lowered;
use super::build::WHOLE;
use super::operator::Operator;
use super::site::Site;
use crate::problem::Fault;
use crate::text::TextExt;
use crate::tree::{Callee, Expr, ExprKind, IfUnset, Piece, Place};

pub const OPERATORS: &[Operator] = &[
    Operator("add <a> <b> [output]", |site| site.arithmetic(Core::Add)),
    Operator("call <section> [arguments...] [output]", call),
    Operator("char <index> <string> [output]", character),
    Operator("cls", |site| site.clear_screen()),
    Operator("cmp <a> <comparator> <b> <branch> [branch]", |site| site.compare_and_branch()),
    Operator("cnst <value> <variable>", constant),
    Operator("dec <number> [output]", |site| step(site, Core::Sub)),
    Operator("div <a> <b> [output]", |site| site.arithmetic(Core::Div)),
    Operator("end", end),
    Operator("evl <code>", |site| site.python()),
    Operator("expp [status]", exit),
    Operator("ext [status]", exit),
    Operator("flt <string> [output]", |site| convert_string(site, Core::ToFloat)),
    Operator("idx <part> <string> [output]", position),
    Operator("imp <path> [as name]", |site| site.import()),
    Operator("inc <number> [output]", |site| step(site, Core::Add)),
    Operator("inm <value> [output]", |site| site.is_number(false)),
    Operator("inms <value> [output]", |site| site.is_number(true)),
    Operator("jmp <section>", jump),
    Operator("len <string> [output]", length),
    Operator("load <path> [output]", load),
    Operator("lwr <string> [output]", |site| convert_string(site, Core::Lower)),
    Operator("mul <a> <b> [output]", |site| site.arithmetic(Core::Mul)),
    Operator("num <string> [output]", |site| convert_string(site, Core::ToNumber)),
    Operator("out [values...]", |site| site.print()),
    Operator("pop <variable> [output]", fetch),
    Operator("psh <value> <variable>", |site| site.assign()),
    Operator("pvk <section> [arguments...]", |site| site.call_section(site.operands.len() - 1)),
    Operator("read [prompt] [output]", read),
    Operator("rem <variable>", remove),
    Operator("rep <count> <branch>", repeat),
    Operator("ret <value>", give_back),
    Operator("rnd <number> [digits]", |site| site.round()),
    Operator("rng <low> <high> [output]", random),
    Operator("save <path> <string>", save),
    Operator("skp", skip),
    Operator("slc <start> <end> <string> [output]", slice),
    Operator("str <value> [output]", stringify),
    Operator("sub <a> <b> [output]", |site| site.arithmetic(Core::Sub)),
    Operator("thrw <message>", |site| Ok(site.unary(Core::Fail))),
    Operator("try <branch> [branch]", |site| site.attempt()),
    Operator("upr <string> [output]", |site| convert_string(site, Core::Upper)),
    Operator("wait <seconds>", |site| site.wait()),
    Operator("whl <a> <comparator> <b> <branch>", repeat_while),
];

/// Writes the value to the second operand or, if there is none, back to the first.
fn in_place_or_output(site: &mut Site, value: Expr) -> Lowered {
    site.store_in(value, usize::from(site.operands.len() > 1))
}

fn step(site: &mut Site, prim: Core) -> Lowered {
    let value = site.stepped(prim);
    in_place_or_output(site, value)
}

fn convert_string(site: &mut Site, prim: Core) -> Lowered {
    let [text] = site.held();
    site.require(&text, Kinds::STR, "a string");
    in_place_or_output(site, site.at.prim(prim, [text]))
}

fn stringify(site: &mut Site) -> Lowered {
    let text = site.unary(Core::Concat);
    in_place_or_output(site, text)
}

fn length(site: &mut Site) -> Lowered {
    let [text] = site.held();
    site.require(&text, Kinds::STR, "a string");
    site.store_in(site.at.prim(Core::Len, [text]), 1)
}

fn character(site: &mut Site) -> Lowered {
    let [index, text] = site.held();
    site.require(&text, Kinds::STR, "a string");
    site.store_in(site.at.prim(Core::Index, [text, index]), 2)
}

fn slice(site: &mut Site) -> Lowered {
    let [start, end, text] = site.held();
    site.require(&start, WHOLE, "integer positions");
    site.require(&end, WHOLE, "integer positions");
    site.require(&text, Kinds::STR, "a string");
    site.store_in(site.at.prim(Core::Slice, [text, start, end, site.at.null()]), 3)
}

fn position(site: &mut Site) -> Lowered {
    let [part, text] = site.held();
    let found = site.position(text, part);
    site.store_in(found, 2)
}

pub fn random(site: &mut Site) -> Lowered {
    let number = site.random_int();
    site.store_in(number, 2)
}

pub fn read(site: &mut Site) -> Lowered {
    let line = site.read_line();
    site.store_in(line, 1)
}

fn load(site: &mut Site) -> Lowered {
    let [path] = site.take();
    site.store_in(site.at.prim(Primitive::Load, [path, site.at.null()]), 1)
}

fn save(site: &mut Site) -> Lowered {
    let [path, text] = site.held();
    site.require(&text, Kinds::STR, "a string");
    Ok(site.at.prim(Primitive::Save, [path, text, site.at.null()]))
}

fn constant(site: &mut Site) -> Lowered {
    let (at, [value, name]) = (site.at, site.take());
    let mut place = site.named_by(1, name)?;
    let value = site.hold(value);
    if let Place::Computed { pieces, .. } = &mut place {
        for piece in pieces {
            if let Piece::Value(part) = piece {
                *part = site.hold(core::mem::replace(part, at.null()));
            }
        }
    }
    site.void(at.seq([at.write(place.clone(), value), at.expr(ExprKind::Freeze(place))]))
}

/// A variable's value. A string names the variable, and anything else is its own value.
fn fetch(site: &mut Site) -> Lowered {
    let (at, [operand]) = (site.at, site.take());
    let value = if site.operands[0].is_word {
        operand
    } else if operand.kinds().within(Kinds::STR) {
        at.read(site.place_called(0, operand))
    } else {
        let operand = site.hold(operand);
        let named = at.read(site.desugarer.place_called(operand.clone()));
        at.when(at.is_kind(operand.clone(), Kinds::STR), named, operand)
    };
    site.store_in(value, 1)
}

fn remove(site: &mut Site) -> Lowered {
    site.settle();
    let Some(place) = site.place(0) else {
        site.desugarer.report(Fault::NoEffect.at(site.operands[0].text.span()));
        return Ok(site.at.null());
    };
    site.void(site.remove(place, IfUnset::Error))
}

/// `jmp` passes nothing, and leaves the parameters of the section null.
fn jump(site: &mut Site) -> Lowered {
    /// How many nulls a section gets when its header is not at hand.
    const PLENTY: usize = 8;
    let [name] = site.take();
    let callee = site.callee(0, name, true)?;
    let desugarer = &site.desugarer;
    let arity = match &callee {
        Callee::Named(name) | Callee::Shadowed { name, .. } if !desugarer.at_run_time && !name.contains('.') => {
            desugarer.arities.get(name).copied().unwrap_or(0)
        }
        _ => PLENTY,
    };
    let call = site.call(callee, site.operands[0].text.span(), vec![site.at.null(); arity]);
    site.void(call)
}

fn call(site: &mut Site) -> Lowered {
    let last = site.operands.len() - 1;
    if last > 0 {
        site.outputs.push(site.variable(last)?);
    }
    site.call_section(last.saturating_sub(1))
}

fn give_back(site: &mut Site) -> Lowered {
    let [value] = site.take();
    // Turning a null result into `""` would keep `ret (pvk ...)` from being a tail call.
    site.leave(match value.kind {
        ExprKind::Prim(Prim::Core(Core::OrEmpty), inner) if matches!(inner[0].kind, ExprKind::Call(_)) => inner,
        _ => vec![value],
    })
}

fn end(site: &mut Site) -> Lowered {
    site.settle();
    site.leave(Vec::new())
}

fn skip(site: &mut Site) -> Lowered {
    site.settle();
    Ok(site.at.null())
}

fn exit(site: &mut Site) -> Lowered {
    let [status] = if site.operands.is_empty() { [site.at.int(0)] } else { site.held() };
    site.require(&status, WHOLE, "an integer");
    site.exit(status)
}

fn repeat(site: &mut Site) -> Lowered {
    let counter = site.count_passes();
    let body = site.loop_body(1, false);
    site.void(site.count_down(counter, body))
}

fn repeat_while(site: &mut Site) -> Lowered {
    let comparator = site.comparator()?;
    let [a, _, b] = site.loop_test_operands();
    let test = site.desugarer.compare(site.at, comparator, a, b);
    site.repeat_branch(test, 3)
}
