//! The instructions. Each comment gives the operands, and "else" marks an instruction that has a side exit.
//!
//! An instruction that reaches into an object has the object as its first operand, even where an address would do,
//! so that the object is live for as long as it is used.

use xppc_abi::{Core, Kinds, Prim};
use xppc_middle::infer::{AliasClass, ShapeId};
use xppc_middle::ir::{self as source, FuncId, Global};

use super::Checkpoint;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Op {
    /// `(value)`, in a form that has more kinds.
    Box,
    /// `(value)`, in a form that has fewer. A branch or a guard has proved its kind.
    Unbox,
    /// `(value) else`: like `Unbox`, and exits if the value is of another kind.
    Check,
    /// `(value)`: whether it is of these kinds.
    Is(Kinds),
    /// `(value)`: its first word. For a flag that is 0 or 1, and for a float its bits.
    Payload,
    /// `(value)`: its second word.
    Tag,
    /// `(payload, tag)`: a short string.
    Short,
    /// `(word)`: the integer that it is without a sign.
    Unsigned,
    /// `(float, is_integer)`, as one value.
    Number,
    /// `(value, replacement)`: the value, unless it is null. The replacement is not counted.
    ReplaceNull,
    /// `(number)`, converted.
    ToFloat,
    /// `(float)`, which must fit, as an integer.
    Truncate,

    Unary(Unary),
    Binary(Binary),
    /// `(a, b) else`: exits if the result does not fit.
    Checked(Arithmetic, Signs),
    /// `(a, b)`: whether the result would not fit.
    Overflows(Arithmetic),
    /// `(a, b)`, rounded down. The divisor is not 0, and the quotient fits. With `natural`, they have no signs.
    Divide {
        natural: bool,
    },
    /// `(a, b)`, with the sign of `b`, which is not 0.
    Remainder {
        natural: bool,
    },
    FloatUnary(FloatUnary),
    FloatBinary(FloatBinary),
    /// `(a, b)`: two integers or two floats.
    Compare(Condition),
    /// `(float)`.
    IsNan,
    /// `(flag)`.
    Not,
    /// `(flag, flag)`.
    Both,
    /// `(flag, flag)`.
    Either,
    /// `(flag, yes, no)`, of values that are not counted.
    Select,
    /// `(address, bytes)`.
    Offset,
    /// `(address)`: whether it is not 0.
    IsPresent,

    /// `(flag, length)`: the length, or 0 unless the flag holds. So one bounds check also tests a list's form.
    Provided,
    /// `(index, length) else`: the position that the index names, if that is among so many.
    Bounds(Index),
    /// `(object)`, or `(object, address)` for a field of something that the object owns.
    Load(Field),
    /// `(object, word)`.
    Store(Field),
    /// `(list, payloads, position)`, where all the items have the result's kind.
    LoadItem,
    /// `(list, payloads, position, item)`, likewise.
    StoreItem,
    /// `(list, payloads, position)`: starts to bring that item, an object, into the cache.
    Prefetch,
    /// `(list, position)`, in a list of any form. That with this shared tag is the likeliest.
    LoadAny(Option<i64>),
    /// `(list, position, item)`, in a list that has admitted the item.
    StoreAny,
    /// `(list, position, tag) else`: readies a list for an item. With `grows`, the position is its length.
    Admit {
        grows: bool,
    },
    /// `(list, tag, count)`: has the runtime ready a list for so many more items, if there is the memory.
    Grow,
    /// `(list, position, number) else`: stores in a list of any form, over an item that is not counted.
    StoreNumber {
        grows: bool,
    },

    /// `(dict, key)`: the address of the key's value, or 0.
    Find(Search),
    /// `(dict, literal) else`: like `Find`, and exits if the key is absent.
    Expect(Search),
    /// `(dict) else`: the address of a record's values. It exits unless the dict has this shape.
    Shaped(ShapeId),
    /// `(dict)`: how many keys it has.
    KeyCount,
    /// `(dict, address)`.
    LoadEntry(Entry),
    /// `(dict, address, value)`.
    StoreEntry(Entry),
    /// `(values)`: a new record of this shape.
    NewRecord(ShapeId),
    /// `(items)`: a new list that has them in its own object.
    NewList(Layout),

    /// `(string)`: its number of characters.
    TextLength,
    /// `(string)`: its length if it is ASCII, and otherwise 0.
    AsciiLength,
    /// `(string)`: the address of its bytes.
    TextBytes,
    /// `(string, address)`.
    LoadByte,
    /// `(string, address)`, with any alignment.
    LoadWord,
    /// `(string, address, word)`, beyond the string's length.
    StoreWord,
    /// `(position)`: a byte of this one of the function's tables.
    LookUp(usize),

    LoadGlobal(Global),
    /// `(value)`.
    StoreGlobal(Global),
    /// What generic code holds in the frame. A resident value stays there for as long as typed code runs.
    LoadSlot {
        slot: source::Value,
        resident: bool,
    },
    /// Marks the slot as holding no reference.
    ClearSlot(source::Value),

    /// `(arguments)`: the primitive's result, or the error mark. With `reflects`, it reaches globals by name.
    Runtime {
        prim: Prim,
        reflects: bool,
    },
    /// `(arguments)`: the first result, or the error mark.
    Call(Callee),
    /// A later result of the call that has just succeeded.
    Result(usize),
    /// `(integer)`: as a short string, or null if it needs a long one.
    Digits,
    /// `(low, high)`: the integer that has these two words.
    Wide,
    /// `(a, b)`: the whole result of an operation on integers, for a side exit. It takes the operands.
    Exact(Core),
    /// `(low, high, divisor)`.
    WideRemainder,
    /// Adds this instruction's site to the call stack of the current error.
    Trace,
    /// Whether the stack has room for another call.
    HasStack,
    /// True, unless the checking runtime wants the guard of this number to fail.
    Stress(u32),

    /// `(value)`: adds a reference.
    Retain,
    /// `(value)`: drops a reference, and frees the object if that was the last.
    Release,
    /// `(value)`: the value, with the reference that the operand had. Its count then tells whether it is shared.
    Claim,
    /// `(value)`: the value, with a reference that a container, the frame or the runtime has just given up.
    Adopt,

    /// `(value)`: no code. The value is live until here, so what it holds can be borrowed.
    Keep,
    /// `(flag) else`: exits unless it holds.
    Guard,
    /// No code. Side exits that name it resume generic code as of here. Until dead code is removed, one may
    /// offer an exit, for the guards that passes move to it.
    Checkpoint(Checkpoint),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Unary {
    Neg,
    Abs,
    Invert,
    /// The low 32 bits, as a signed integer.
    Word,
    /// How many of its bytes continue a character of UTF-8.
    Continuations,
}

/// An operation on two words. Shifts take their count modulo 64.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Binary {
    /// A sum that is known to fit, wherever it is used. The other operations wrap.
    Add,
    WrappingAdd,
    Sub,
    Mul,
    MulHigh,
    UnsignedMulHigh,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    UnsignedShr,
    Min,
    Max,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
}

/// What is known of two operands, which can make an overflow cheaper to find.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Signs {
    Unknown,
    /// Neither is negative. For a product, the second is also a constant other than 0.
    Natural,
    /// The second is not negative.
    Up,
    /// The second is not positive.
    Down,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum FloatUnary {
    Neg,
    Abs,
    Sqrt,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum FloatBinary {
    Add,
    Sub,
    Mul,
    Div,
    /// Of their bits.
    And,
}

/// Of floats, only `Ne` holds with a NaN.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Condition {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    /// Less, without signs, as a position is below a length: a negative one is not.
    Below,
    /// Less or equal, without signs.
    AtMost,
}

/// What is known of an index.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Index {
    /// It is not negative.
    Natural,
    /// It is negative, and so counts from the end.
    Negative,
    Unknown,
}

/// How a key is looked for. A literal key's position in a record is in a table, by the shape. An inline cache holds
/// where one was last found in the maps of an alias class.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Search {
    Hash,
    /// In the table, since a map is not expected. All the shapes that are may have it at this position.
    Table(Option<u8>),
    /// Likewise, but a map is only unusual, and has the inline cache.
    TableFirst(Option<u8>, Option<AliasClass>),
    /// In the table or the inline cache, and then by hash.
    Cached(Option<AliasClass>),
    /// Only in the table or the inline cache, so 0 does not mean that the key is absent.
    CacheOnly(Option<AliasClass>),
}

/// A dict's value, at so many values after an address.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Entry {
    pub position: u8,
    /// Its key, if that is literal text. A store under one leaves what is known of most others.
    pub key: Option<source::Value>,
}

/// How a new list holds its items.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Layout {
    /// They have this tag, or an empty list's are expected to.
    Uniform(i64),
    /// Likewise for an empty list, which has no room in its object since it is about to get a block.
    Bare(i64),
    /// They are floats, and integers that can be [disguised](xppc_abi::layout::disguised).
    Numbers,
    /// With their tags, unless those turn out to be the same.
    Mixed,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Callee {
    pub id: FuncId,
    /// Whether the arguments fit its typed code for the caller's specialisation, and so go in registers.
    pub direct: bool,
}

/// A word at a fixed place. `objects` says that the list is expected to hold objects of one kind, and that the word
/// serves only if it does.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Field {
    Length,
    Capacity,
    Payloads { objects: bool },
    SharedTag { objects: bool },
    TableBase,
    CursorLength,
    IsModulus,
    Count,
    TextSize,
    TextCapacity,
    TextExcess,
    TextStart,
    TextIndex,
    IndexKnown,
    IndexBlocks,
    IndexSteps,
}

impl Field {
    /// The kinds of object that have it.
    pub fn owners(self) -> Kinds {
        match self {
            Self::Length | Self::Capacity | Self::Payloads { .. } | Self::SharedTag { .. } => {
                Kinds::LIST | Kinds::TABLE
            }
            Self::TableBase => Kinds::TABLE,
            Self::CursorLength => Kinds::CURSOR,
            Self::IsModulus => Kinds::BIG,
            _ => Kinds::LONG,
        }
    }

    pub fn is_address(self) -> bool {
        matches!(self, Self::Payloads { .. } | Self::TextStart | Self::TextIndex | Self::IndexBlocks | Self::IndexSteps)
    }
}
