//! Slices of strings, with no step. A short one of ASCII is read into registers, with no branch on where it lies.

use xppc_abi::layout::short;
use xppc_abi::{Core, Kinds, Prim};
use xppc_middle::infer::Type;
use xppc_middle::ir as source;

use super::origins::{ALWAYS_SHORT, is_run, most_in_run};
use crate::ir::{Binary, Builder, Condition, ERROR, Form, Op, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::Held;
use crate::specialise::inline::strings::{SHORT, expects_wide_text};

/// How many blocks, and how many instructions, are looked through for the one that uses a slice.
const REACH: usize = 16;

pub fn slice(cx: &mut Context, text: Held, ty: Type) -> Option<Held> {
    let &[_, start, stop, step] = &cx.current().args[..] else { return None };
    let [start, stop, step] = [start, stop, step].map(|bound| cx.get(bound));
    if !is_run(&[text, start, stop, step].map(|operand| operand.ty)) {
        return None;
    }
    let most = most_in_run(cx, cx.current(), start.ty, stop.ty).unwrap_or(i64::MAX);
    let ty = if most <= ALWAYS_SHORT { SHORT } else { ty };
    let is_short = most <= short::CAPACITY as i64;
    let is_brief = !is_short && is_brief(cx);
    let misses = if is_short && !expects_wide_text(cx) { Misses::Rarely } else { Misses::Often };
    Some(attempt(cx, ty, misses, |cx| {
        // For wide text this is 0, and so is the count.
        let length = cx.code.make(Op::AsciiLength, &[text.value], Form::Int);
        let zero = cx.code.int(0);
        let [first, end] = [(start, zero), (stop, length)].map(|(bound, absent)| match bound.ty.kinds {
            Kinds::NULL => absent,
            _ => from_start(&mut cx.code, bound, length),
        });
        let end = cx.code.binary(Binary::Min, end, length);
        let count = cx.code.binary(Binary::Sub, end, first);
        let fits = match is_short {
            true => cx.code.compare(Condition::Lt, first, end),
            false => cx.code.within(count, 1, short::CAPACITY as i64),
        };
        let short = |cx: &mut Context| read(&mut cx.code, text.value, [first, end, count], most);
        if is_brief {
            return cx.either(fits, Odds::Even, ty, short, |cx| brief_slice(cx, [text, start, stop, step]));
        }
        cx.guard(fits);
        short(cx)
    }))
}

/// The position that an index names, which may be past the end but is not negative.
fn from_start(code: &mut Builder, index: Held, length: Value) -> Value {
    let number = code.payload(index);
    if index.ty.low >= 0 {
        return number;
    }
    let from_end = code.binary(Binary::WrappingAdd, number, length);
    let from_end = code.with(Binary::Max, from_end, 0);
    if index.ty.high < 0 {
        return from_end;
    }
    let is_negative = code.test(Condition::Lt, number, 0);
    code.select(is_negative, from_end, number)
}

/// The short string of the ASCII from `first` to `end`, which is from 1 to `most` bytes. Each word is read so that
/// it ends within the text, since the eight bytes before a text are readable and those after it may not be.
fn read(code: &mut Builder, text: Value, [first, end, count]: [Value; 3], most: i64) -> Held {
    let bytes = code.make(Op::TextBytes, &[text], Form::Address);
    let word_before = |code: &mut Builder, end: Value, count: Value| {
        let back = code.with(Binary::Add, end, -8);
        let place = code.offset(bytes, back);
        let (word, unwanted) = (code.make(Op::LoadWord, &[text, place], Form::Int), code.with(Binary::Mul, count, -8));
        code.binary(Binary::UnsignedShr, word, unwanted)
    };
    let (last, top) = (word_before(code, end, count), code.with(Binary::Or, count, short::MARK.into()));
    let mut words = [last, code.with(Binary::Shl, top, 56)];
    if most > 8 {
        let early = code.with(Binary::Min, count, 8);
        let (middle, has_more) = (code.binary(Binary::Add, first, early), code.test(Condition::Gt, count, 8));
        let with_more = code.binary(Binary::Or, words[1], last);
        words = [word_before(code, middle, early), code.select(has_more, with_more, words[1])];
    }
    Held::new(SHORT, code.make(Op::Short, &words, Form::of(SHORT)))
}

/// Whether the slice seems to be made only to be searched or compared. A wrong guess costs nothing but memory.
fn is_brief(cx: &Context) -> bool {
    let (slice, function) = (cx.current().results[0], cx.source.function);
    let blocks = &cx.source.blocks[cx.source.blocks.partition_point(|&block| block < cx.path.block)..];
    let places = blocks.iter().take(REACH).flat_map(|&block| {
        let skipped = if block == cx.path.block { cx.path.position + 1 } else { 0 };
        (skipped..function.blocks[block].insts.len()).map(move |position| (block, position))
    });
    for (block, position) in places.take(REACH) {
        let inst = &function.blocks[block].insts[position];
        match inst.op {
            _ if !inst.args.contains(&slice) => {}
            source::Op::Prim(Prim::Core(Core::IsKind | Core::Len)) => {}
            source::Op::Prim(Prim::Core(Core::Find | Core::Contains | Core::Eq | Core::Ne)) => {
                return cx.source.analysis.live.deaths(block, position).contains(&slice);
            }
            _ => return false,
        }
    }
    false
}

/// Has the runtime make a slice that shares the string's text, however small a part of that it is.
fn brief_slice(cx: &mut Context, arguments: [Held; 4]) -> Held {
    let [text, start, stop, step] = arguments.map(|argument| argument.value);
    let (prim, is_brief) = (Prim::Core(Core::Slice), cx.code.truth(true).value);
    let result = cx.code.function.new_value(Form::Tagged(Kinds::STR | ERROR));
    cx.act(Op::Runtime { prim, reflects: false }, &[text, start, stop, step, is_brief], Some(result));
    let succeeded = cx.code.make(Op::Is(Kinds::STR), &[result], Form::Flag);
    cx.guard(succeeded);
    Held::new(Type::of(Kinds::STR), cx.code.make(Op::Unbox, &[result], Form::Tagged(Kinds::STR)))
}
