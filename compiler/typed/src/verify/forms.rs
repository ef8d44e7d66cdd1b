//! The rules of machine forms.

use xppc_abi::{Arity, Kinds};

use super::{Signatures, Verdict, ensure};
use crate::analysis::{Cfg, Facts};
use crate::ir::{Callee, Condition, ERROR, Form, Function, Layout, Op, Terminator, Value};

const WRONG_FORM: &str = "an operand or a result has the wrong form";

pub fn verify(function: &Function, cfg: &Cfg, signatures: Signatures) -> Verdict {
    let mut facts = Facts::new(cfg);
    let forms = |values: &[Value]| values.iter().map(|&value| function.form(value)).collect::<Vec<_>>();
    for &block in &cfg.order {
        let data = &function.blocks[block];
        facts.enter(function, block);
        for (position, inst) in data.insts.iter().enumerate() {
            let result = inst.result.map(|result| function.form(result));
            ensure(fits(inst.op, &forms(&inst.args), result, signatures), (block, position), WRONG_FORM)?;
            if let (Op::Unbox, Some(form)) = (inst.op, result) {
                let is_proved = facts.kinds(function, block, inst.args[0]).within(form.kinds());
                ensure(is_proved, (block, position), "a value is unboxed with no proof of its kind")?;
            }
            facts.pass(function, block, inst);
        }
        let args = forms(data.terminator.args());
        let is_right = match data.terminator {
            Terminator::Branch { .. } => args == [Form::Flag],
            Terminator::Return(_) => args.iter().all(is_value),
            Terminator::TailCall(callee, _) => may_call(callee, &args, signatures),
            _ => true,
        };
        ensure(is_right, (block, data.insts.len()), WRONG_FORM)?;
    }
    Ok(())
}

/// Whether it is the form of a value of the language.
fn is_value(form: &Form) -> bool {
    *form != Form::Address && !form.kinds().meets(ERROR)
}

fn may_call(callee: Callee, args: &[Form], signatures: Signatures) -> bool {
    if !callee.direct {
        return args.iter().all(is_value);
    }
    let params = signatures(callee.id);
    args.len() == params.len() && args.iter().zip(params).all(|(arg, param)| arg.fits(param))
}

fn fits(op: Op, args: &[Form], result: Option<Form>, signatures: Signatures) -> bool {
    use Form::*;
    const DICT: Form = Pointer(Kinds::DICT);
    let is_list = |form: Form| matches!(form, Pointer(Kinds::LIST | Kinds::TABLE));
    let is_text = |form: Form| form != Address && form.kinds().within(Kinds::STR);
    let is_number = |form: Form| form != Address && form.kinds().within(Kinds::NUMBER | Kinds::BOOL);
    let has_one_tag = |form: Form| crate::ir::tag_of(form.kinds()).is_some();
    match (op, args, result) {
        (Op::Box, &[from], Some(to)) => from != Address && to.is_boxed() && from.kinds().within(to.kinds()),
        (Op::Unbox | Op::Check, &[from], Some(to)) => from.is_boxed() && to != Address,
        (Op::Is(_), &[from], Some(Flag)) | (Op::Payload | Op::Tag, &[from], Some(Int)) => from != Address,
        (Op::Short, [Int, Int], Some(Tagged(Kinds::SHORT))) | (Op::Number, [Float, Flag], Some(Number)) => true,
        (Op::ReplaceNull, &[Tagged(kinds), new], Some(to)) => {
            !new.may_be_counted() && ((kinds - Kinds::NULL) | new.kinds()).within(to.kinds())
        }
        (Op::Unsigned, [Int], Some(Unsigned)) => true,
        (Op::ToFloat, &[from], Some(Float)) => is_number(from),
        (Op::Truncate, [Float], Some(Int)) | (Op::Unary(_) | Op::LookUp(_), [Int], Some(Int)) => true,
        (Op::Binary(_) | Op::Checked(..) | Op::Bounds(_), [Int, Int], Some(Int)) => true,
        (Op::Divide { .. } | Op::Remainder { .. }, [Int, Int], Some(Int)) => true,
        (Op::Overflows(_) | Op::Compare(_), [Int, Int], Some(Flag)) | (Op::IsNan, [Float], Some(Flag)) => true,
        (Op::Compare(condition), [Float, Float], Some(Flag)) => {
            !matches!(condition, Condition::Below | Condition::AtMost)
        }
        (Op::FloatUnary(_), [Float], Some(Float)) | (Op::FloatBinary(_), [Float, Float], Some(Float)) => true,
        (Op::Not, [Flag], Some(Flag)) | (Op::Both | Op::Either, [Flag, Flag], Some(Flag)) => true,
        (Op::Select, &[Flag, yes, no], Some(to)) => yes.fits(to) && no.fits(to) && !to.may_be_counted(),
        (Op::Offset, [Address, Int], Some(Address)) | (Op::IsPresent, [Address], Some(Flag)) => true,
        (Op::Provided, [Flag, Int], Some(Int)) => true,

        (Op::Load(field), &([Pointer(kind)] | [Pointer(kind), Address]), Some(to)) => {
            kind.within(field.owners()) && to == if field.is_address() { Address } else { Int }
        }
        (Op::Store(field), &[Pointer(kind), Int], None) => kind.within(field.owners()) && !field.is_address(),
        (Op::LoadItem, &[list, Address, Int], Some(item)) | (Op::StoreItem, &[list, Address, Int, item], None) => {
            is_list(list) && has_one_tag(item)
        }
        (Op::LoadAny(_), &[list, Int], Some(Form::ANY)) | (Op::Admit { .. } | Op::Grow, &[list, Int, Int], None) => {
            is_list(list)
        }
        (Op::Prefetch, &[list, Address, Int], None) => is_list(list),
        (Op::StoreAny, &[list, Int, item], None) => is_list(list) && item.fits(Form::ANY),
        (Op::StoreNumber { .. }, &[Pointer(Kinds::LIST), Int, item], None) => item.kinds().within(Kinds::NUMBER),
        (Op::Find(_) | Op::Expect(_), &[DICT, key], Some(Address)) => {
            !key.kinds().meets(Kinds::CONTAINER | Kinds::FOREIGN)
        }
        (Op::LoadEntry(_), [DICT, Address], Some(Form::ANY)) | (Op::Shaped(_), [DICT], Some(Address)) => true,
        (Op::KeyCount, [DICT], Some(Int)) => true,
        (Op::NewRecord(_), _, Some(DICT)) => args.iter().all(is_value),
        (Op::NewList(layout), _, Some(Pointer(Kinds::LIST))) => args.iter().all(|item| match layout {
            Layout::Uniform(tag) => is_value(item) && crate::ir::tag_of(item.kinds()) == Some(tag),
            Layout::Numbers => is_value(item) && item.kinds().within(Kinds::NUMBER),
            Layout::Mixed => is_value(item),
            Layout::Bare(_) => false,
        }),
        (Op::StoreEntry(_), &[DICT, Address, value], None) | (Op::StoreGlobal(_), &[value], None) => {
            value.fits(Form::ANY)
        }
        (Op::LoadGlobal(_) | Op::LoadSlot { .. } | Op::Result(_), [], Some(Form::ANY)) => true,

        (Op::TextLength | Op::AsciiLength, &[text], Some(Int)) | (Op::TextBytes, &[text], Some(Address)) => {
            is_text(text)
        }
        (Op::LoadByte | Op::LoadWord, &[text, Address], Some(Int)) | (Op::StoreWord, &[text, Address, Int], None) => {
            is_text(text)
        }

        (Op::Runtime { prim, .. }, _, Some(Tagged(_))) => {
            args.iter().all(is_value) && [Arity::Many, Arity::Fixed(args.len())].contains(&prim.decl().arity)
        }
        (Op::Call(callee), _, Some(Tagged(kinds))) => kinds.meets(ERROR) && may_call(callee, args, signatures),
        (Op::Digits, [Int], Some(Tagged(_))) | (Op::Wide, [Int, Int], Some(Tagged(_))) => true,
        (Op::WideRemainder, [Int, Int, Int], Some(Int)) | (Op::HasStack | Op::Stress(_), [], Some(Flag)) => true,
        (Op::Retain | Op::Release | Op::Keep, &[value], None) => value.may_be_counted(),
        (Op::Claim | Op::Adopt, &[from], Some(to)) => from.fits(to),
        (Op::Guard, [Flag], None) | (Op::Trace | Op::ClearSlot(_) | Op::Checkpoint(_), [], None) => true,
        _ => false,
    }
}
