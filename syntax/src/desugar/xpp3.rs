//! The operators of xpp3. Outputs are marked with `?`, and most operators fill every one.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Kinds, Operator as Primitive};

use super::Lowered;
use super::build::WHOLE;
use super::operator::Operator;
use super::site::Site;
use crate::encoding::Basic;
use crate::problem::Fault;
use crate::text::TextExt;
use crate::token::compound_assignment;
use crate::tree::{Expr, ExprKind, IfUnset, Literal};

pub const OPERATORS: &[Operator] = &[
    Operator("add <a> <b> [more...] [?output]", add),
    Operator("brk", |site| leave_loop(site, ExprKind::Break)),
    Operator("chr <string> <index> [stop] [?output]", characters),
    Operator("cls", |site| site.clear_screen()),
    Operator("dec <variable> [more...] [?output]", |site| step(site, Core::Sub)),
    Operator("div <a> <b> [more...] [?output]", |site| arithmetic(site, Core::Div)),
    Operator("evl <code>", |site| site.python()),
    Operator("exit [status]", exit),
    Operator("flt <value> [?output]", |site| convert(site, Core::ToFloat)),
    Operator("for <variable> <items> <branch>", for_each),
    Operator("get <container> <key> [?output]", get),
    Operator("idx <string> <part> [?output]", position),
    Operator("if <condition> <branch> [condition branch]... [branch]", choose),
    Operator("imp <path> [as name]", |site| site.import()),
    Operator("inc <variable> [more...] [?output]", |site| step(site, Core::Add)),
    Operator("int <value> [?output]", |site| convert(site, Core::ToInt)),
    Operator("jmp <section> [arguments...] [?outputs...]", |site| site.call_section(site.operands.len() - 1)),
    Operator("len <value> [?output]", length),
    Operator("load <path> [encoding] [?output]", load),
    Operator("lwr <value> [?output]", |site| change_case(site, Core::Lower)),
    Operator("mul <a> <b> [more...] [?output]", |site| arithmetic(site, Core::Mul)),
    Operator("new <type> [?output]", new),
    Operator("nxt", |site| leave_loop(site, ExprKind::Continue)),
    Operator("pop <list> [?output]", pop),
    Operator("pow <a> <b> [more...] [?output]", |site| arithmetic(site, Core::Pow)),
    Operator("prt [values...]", |site| site.print()),
    Operator("psh <list> <value>", |site| Ok(site.binary(Core::Push))),
    Operator("read [prompt] [?output]", read),
    Operator("rem [variables...]", remove),
    Operator("rep <count> <branch> [?output]", repeat),
    Operator("ret [values...]", give_back),
    Operator("rnd <number> [digits] [?output]", round),
    Operator("rng <low> <high> [?output]", random),
    Operator("save <path> <value> [encoding]", save),
    Operator("set <container> <key> <value>", set),
    Operator("str <value> [?output]", |site| convert(site, Core::Concat)),
    Operator("sub <a> <b> [more...] [?output]", |site| arithmetic(site, Core::Sub)),
    Operator("thrw [message]", throw),
    Operator("try <branch> [branch]", |site| site.attempt()),
    Operator("upr <value> [?output]", |site| change_case(site, Core::Upper)),
    Operator("var <variable> <value>", assign),
    Operator("wait <seconds>", |site| site.wait()),
    Operator("whl <condition> <branch>", repeat_while),
];

/// Whether `?name` is an output to this operator, if only one that it ignores. To the rest it is
/// the variable `name`.
pub fn has_outputs(operator: &Operator) -> bool {
    operator.0.contains('?') || matches!(operator.name(), "evl" | "if" | "save" | "set" | "try" | "wait" | "whl")
}

fn assign(site: &mut Site) -> Lowered {
    let at = site.at;
    let value = match compound_assignment(&site.operands[1].text.string()).filter(|_| site.operands.len() > 2) {
        Some(prim) => {
            let [old, _, change] = site.take();
            at.prim(prim, [old, change])
        }
        None => {
            let [name, value] = site.take();
            at.seq([if site.operands[0].is_word { at.null() } else { name }, value])
        }
    };
    if site.place(0).is_none() {
        site.desugarer.report(Fault::NoEffect.at(site.operands[0].text.span()));
    }
    let stored = site.store_in(value, 0)?;
    site.void(stored)
}

fn remove(site: &mut Site) -> Lowered {
    site.settle();
    let places = (0..site.operands.len()).filter_map(|index| site.place(index));
    site.void(site.at.seq(places.map(|place| site.remove(place, IfUnset::Null))))
}

/// The operands of a fold. With more than two, all are evaluated before the first step can fail.
fn terms(site: &mut Site) -> Vec<Expr> {
    if site.operands.len() > 2 {
        site.settle();
    }
    site.all_values()
}

fn fold(site: &mut Site, prim: Core, mut terms: Vec<Expr>) -> Lowered {
    let at = site.at;
    let total = site.desugarer.fold(terms.remove(0), terms, |_, total, term| at.prim(prim, [total, term]));
    site.output(total)
}

fn arithmetic(site: &mut Site, prim: Core) -> Lowered {
    let terms = terms(site);
    fold(site, prim, terms)
}

/// A sum starts from 0, which shows only when every term is -0.0. Adding that 0 to the second term
/// has the same effect, and keeps it off the path of a running total.
fn add(site: &mut Site) -> Lowered {
    let (at, mut terms) = (site.at, terms(site));
    if terms.iter().all(|term| term.kinds().meets(Kinds::FLOAT) && !is_nonzero_float(term)) {
        let mut steps = Vec::new();
        let term = mem::replace(&mut terms[1], at.null());
        let term = if term.is_inert() { term } else { site.desugarer.hold(term, &mut steps) };
        let unsigned = at.prim(Core::Add, [term.clone(), at.literal(Literal::Float(0.0))]);
        steps.push(at.when(at.is_kind(term.clone(), Kinds::FLOAT), unsigned, term));
        terms[1] = at.seq(steps);
    }
    fold(site, Core::Add, terms)
}

fn is_nonzero_float(term: &Expr) -> bool {
    matches!(term.as_literal(), Some(&Literal::Float(value)) if value != 0.0)
}

/// `inc` and `dec` give their value only when they have an output.
fn step(site: &mut Site, prim: Core) -> Lowered {
    let (at, count) = (site.at, site.operands.len());
    if !site.outputs.is_empty() {
        if count > 1 {
            return Err(Fault::OutputOfSeveral.at(at));
        }
        let value = site.stepped(prim);
        let value = site.store_in(value, 0)?;
        return site.output(value);
    }
    if count > 1 {
        site.snapshot(count);
    }
    let values = site.all_values().into_iter().enumerate();
    let steps = values.map(|(index, value)| site.store(at.prim(prim, [value, at.int(1)]), site.place(index)));
    let all = at.seq(steps);
    site.void(all)
}

/// Writes the value to every output, and back to the input too.
fn rewrite(site: &mut Site, value: Expr) -> Lowered {
    site.outputs.extend(site.place(0));
    site.output(value)
}

fn convert(site: &mut Site, prim: Core) -> Lowered {
    let value = site.unary(prim);
    rewrite(site, value)
}

fn round(site: &mut Site) -> Lowered {
    let (at, [number, digits]) = (site.at, site.held());
    let (whole, precise) = (at.prim(Core::Round, [number.clone()]), at.prim(Core::RoundTo, [number, digits.clone()]));
    let rounded = match digits.as_literal() {
        _ if site.operands.len() == 1 => whole,
        Some(Literal::Int(0)) => whole,
        Some(Literal::Int(_)) => precise,
        _ => {
            site.require(&digits, WHOLE, "an integer number of digits");
            at.when(digits, precise, whole)
        }
    };
    rewrite(site, rounded)
}

fn change_case(site: &mut Site, prim: Core) -> Lowered {
    let changed = site.at.prim(prim, [site.unary(Core::Concat)]);
    if site.outputs.is_empty() { site.store_in(changed, 0) } else { site.output(changed) }
}

fn length(site: &mut Site) -> Lowered {
    let length = site.unary(Core::Len);
    site.output(length)
}

fn position(site: &mut Site) -> Lowered {
    let [text, part] = site.held();
    let found = site.position(text, part);
    site.output(found)
}

/// One character, or `text[:stop + 1][index:]`.
fn characters(site: &mut Site) -> Lowered {
    let (at, [text, index, stop]) = (site.at, site.held());
    site.require(&text, Kinds::STR, "a string");
    let single = at.prim(Core::Index, [text.clone(), index.clone()]);
    if site.operands.len() == 2 {
        return site.output(single);
    }
    let is_past_end = |position: &Expr| at.prim(Core::Gt, [position.clone(), at.prim(Core::Len, [text.clone()])]);
    let slice = |text, start, end| at.prim(Core::Slice, [text, start, end, at.null()]);
    let end = at.prim(Core::Add, [stop.clone(), at.int(1)]);
    let range = at.when(
        at.prim(Core::Ge, [index.clone(), at.int(0)]),
        slice(text.clone(), index.clone(), end.clone()),
        slice(slice(text.clone(), at.null(), end), index.clone(), at.null()),
    );
    let out_of_range = at.when(is_past_end(&index), at.bool(true), is_past_end(&stop));
    let range = at.when(out_of_range, at.fail("`chr` was given a position past the end of the string"), range);
    site.output(at.when(at.is_kind(stop, Kinds::NULL), single, range))
}

fn random(site: &mut Site) -> Lowered {
    let number = site.random_int();
    site.output(number)
}

/// The operators on containers fill only their first output.
fn first_output(site: &mut Site, value: Expr) -> Lowered {
    site.outputs.truncate(1);
    site.output(value)
}

fn new(site: &mut Site) -> Lowered {
    let (at, [kind]) = (site.at, site.held());
    let (list, dict) = (at.prim(Core::MakeList, []), at.prim(Core::MakeDict, []));
    let made = match kind.as_str().unwrap_or(&site.operands[0].text.string()) {
        "list" => list,
        "dict" => dict,
        _ => {
            let is = |name| at.prim(Core::Eq, [kind.clone(), at.str(name)]);
            at.when(is("list"), list, at.when(is("dict"), dict, at.fail("`new` needs \"list\" or \"dict\"")))
        }
    };
    first_output(site, made)
}

fn get(site: &mut Site) -> Lowered {
    let [container, key] = site.held();
    site.require(&container, Kinds::LIST | Kinds::DICT | Kinds::FOREIGN, "a list or a dict");
    first_output(site, site.at.prim(Core::Index, [container, key]))
}

fn pop(site: &mut Site) -> Lowered {
    let item = site.unary(Core::Pop);
    first_output(site, item)
}

/// The word `null` removes a key that a dict has.
fn set(site: &mut Site) -> Lowered {
    let at = site.at;
    if !site.operands[2].text.spells("null") {
        return Ok(at.prim(Core::SetIndex, site.take::<3>()));
    }
    let [container, key, value] = site.held();
    let has_key = at.prim(Core::Contains, [container.clone(), key.clone()]);
    let removes = at.when(at.is_kind(container.clone(), Kinds::DICT), has_key, at.bool(false));
    let removal = at.prim(Core::PopAt, [container.clone(), key.clone()]);
    site.void(at.when(removes, removal, at.prim(Core::SetIndex, [container, key, value])))
}

fn read(site: &mut Site) -> Lowered {
    let line = site.read_line();
    site.output(line)
}

/// Whether an encoding can turn out to be one that needs a table.
fn may_be_code_page(encoding: &Expr) -> bool {
    !matches!(encoding.as_literal(), Some(Literal::Null)) && encoding.as_str().and_then(Basic::named).is_none()
}

fn load(site: &mut Site) -> Lowered {
    let [path, encoding] = site.take();
    let primitive = if may_be_code_page(&encoding) { Primitive::LoadAny } else { Primitive::Load };
    let text = site.at.prim(primitive, [path, encoding]);
    site.output(text)
}

fn save(site: &mut Site) -> Lowered {
    let (at, [path, value, encoding]) = (site.at, site.held());
    let primitive = if may_be_code_page(&encoding) { Primitive::SaveAny } else { Primitive::Save };
    Ok(at.prim(primitive, [path, at.prim(Core::Concat, [value]), encoding]))
}

fn throw(site: &mut Site) -> Lowered {
    Ok(if site.operands.is_empty() { site.at.fail("the program threw an error") } else { site.unary(Core::Fail) })
}

fn exit(site: &mut Site) -> Lowered {
    let status = site.values(1).pop().unwrap_or(site.at.int(0));
    site.exit(status)
}

fn give_back(site: &mut Site) -> Lowered {
    let results = site.all_values();
    site.leave(results)
}

/// Every condition is evaluated before any branch is chosen.
fn choose(site: &mut Site) -> Lowered {
    let (at, count) = (site.at, site.operands.len());
    for index in (2..count - 1).step_by(2) {
        let (text, word) = (site.operands[index].text, site.operands[index].text.first_word());
        if (word.spells("else") || word.spells("elif")) && !(site.desugarer.is_variable)(&word.string()) {
            site.desugarer.report(Fault::ElseWord(word.string()).at(text.span()));
        }
    }
    if site.operands[1..].iter().any(|operand| operand.code.is_none() || !operand.is_inert()) {
        site.settle();
    }
    let mut arms = Vec::new();
    for index in (0..count - 1).step_by(2) {
        arms.push((mem::replace(&mut site.operands[index].value, at.null()), site.branch(index + 1, site.used)));
    }
    let otherwise = if count % 2 == 1 { site.branch(count - 1, site.used) } else { at.null() };
    Ok(site.desugarer.first_of(at, arms, otherwise))
}

/// Gives the value of the last pass.
fn repeat(site: &mut Site) -> Lowered {
    let (at, counter) = (site.at, site.count_passes());
    if !site.used && site.outputs.is_empty() {
        let body = site.loop_body(1, false);
        return Ok(site.count_down(counter, body));
    }
    let last = site.desugarer.temp();
    let body = at.write(last.clone(), site.loop_body(1, true));
    site.steps.extend([at.write(last.clone(), at.null()), site.count_down(counter, body)]);
    site.output(at.read(last))
}

fn repeat_while(site: &mut Site) -> Lowered {
    let [test] = site.loop_test_operands();
    site.repeat_branch(test, 1)
}

fn for_each(site: &mut Site) -> Lowered {
    if site.operands.len() > 3 && site.operands[1].text.spells("in") {
        return Err(Fault::InInFor.at(site.operands[1].text.span()));
    }
    let item = site.variable(0)?;
    let [_, items] = site.take();
    let body = site.loop_body(2, false);
    site.void(site.at.expr(ExprKind::For { item, items: Box::new(items), body: Box::new(body) }))
}

fn leave_loop(site: &mut Site, jump: ExprKind) -> Lowered {
    site.settle();
    if site.desugarer.in_loop { Ok(site.at.expr(jump)) } else { Err(Fault::OutsideLoop.at(site.at)) }
}
