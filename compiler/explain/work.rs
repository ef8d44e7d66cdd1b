//! What a primitive that stays costly does, in the user's words.

use xppc_abi::{Core, Flags, Kinds, Prim};
use xppc_middle::infer::{InstTypes, Type};

/// Roughly how many simple instructions each sort of work takes.
pub mod cost {
    pub const TEST: u64 = 2;
    pub const CALL: u64 = 10;
    pub const ALLOCATION: u64 = 20;
    pub const ROUTINE: u64 = 30;
    /// Work on each item of a container, or each digit of an integer.
    pub const COPY: u64 = 100;
    pub const INTERPRETATION: u64 = 1_000;
    pub const PYTHON: u64 = 30_000;
}

pub struct Work {
    pub subject: &'static str,
    pub why: String,
    pub cost: u64,
}

fn plural(ty: Type) -> &'static str {
    match ty.kinds - Kinds::NULL {
        Kinds::LIST => "lists",
        Kinds::DICT => "dicts",
        kinds if kinds.within(Kinds::STR) => "strings",
        kinds if kinds.within(Kinds::INTEGER | Kinds::FLOAT) => "numbers that may be very large",
        _ => "values of several types",
    }
}

/// What a primitive allocates, or else what the runtime does for it if it `is_slow`.
pub fn of(prim: Prim, types: &InstTypes, is_slow: bool) -> Option<Work> {
    use Core::*;
    let Prim::Core(core) = prim else { return None };
    let work = |subject, why: &str, cost| Some(Work { subject, why: why.into(), cost });
    let kept = "is allocated on each pass, because it is stored, passed on or reached by a computed key";
    let (first, result) = (types.args.first().copied().unwrap_or(Type::NEVER), types.results[0].kinds);
    match core {
        MakeList => work("this list", kept, cost::ALLOCATION),
        MakeDict if is_slow => work(
            "this dict",
            "is built as a hash table on each pass, because its keys are not a few literal strings",
            cost::COPY,
        ),
        MakeDict => work("this dict", kept, cost::ALLOCATION),
        _ if !is_slow || prim.has(Flags::DIVERGES) => None,
        MakeNested | CopyNested => {
            work("this literal", "is copied on each pass, because it may be changed", cost::COPY)
        }
        Add | Mul | Slice if result == Kinds::LIST => work("this", "makes a new list on each pass", cost::COPY),
        Add | Mul | Slice | Mod | Concat | Upper | Lower if result.within(Kinds::STR) => {
            work("this", "has the runtime make a string on each pass", cost::ROUTINE)
        }
        Eq | Ne | Same | Lt | Le | Gt | Ge => {
            let why = format!("goes through the runtime's general routine, because it is of {}", plural(first));
            work("this comparison", &why, cost::ROUTINE)
        }
        Contains | Find if first.kinds == Kinds::LIST => work("this", "searches a list item by item", cost::COPY),
        Contains | Find => work("this", "has the runtime search on each pass", cost::ROUTINE),
        PopAt if first.kinds == Kinds::LIST => work("this", "moves all the list's later items", cost::COPY),
        PopAt => work("this", "has the runtime remove a key", cost::ROUTINE),
        SetIndex if first.kinds == Kinds::DICT => work("this", "has the runtime hash and store a key", cost::ROUTINE),
        Items => work("this loop", "allocates a place among the dict's keys as it starts", cost::ALLOCATION),
        ToInt | ToFloat | ToNumber if first.meets(Kinds::STR) => {
            work("this", "has the runtime parse a number", cost::ROUTINE)
        }
        Pow => work("this power", "is worked out by the runtime", cost::ROUTINE),
        // The loop's own remark covers each step of it, and input and output cannot be inline.
        Index if first.kinds == Kinds::CURSOR => None,
        // Each such operand has a remark.
        _ if types.args.iter().any(|arg| arg.meets(Kinds::BIG) && arg.within(Kinds::INTEGER)) => None,
        Print | NextLine | Extend | BigLiteral | CollectCycles => None,
        _ => work("this", &format!("calls the runtime, because it works on {}", plural(first)), cost::ROUTINE),
    }
}
