//! The primitives that the compiler understands and, for known types, turns into inline code.
//! Unless a row says otherwise, each does what the Python operator or function of its name does.

/// Hands the rows of [`Core`] to the macro `$with`.
#[macro_export]
macro_rules! core_primitives {
    ($with:ident) => {
        $with! { Core;
            Add add(2) -> Inferred, [FAILS TAKES INSPECTS];
            Sub sub(2) -> Inferred, [FAILS INSPECTS];
            Mul mul(2) -> Inferred, [FAILS INSPECTS];
            Div div(2) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            /// Like `div`, but two integers that divide exactly give an integer.
            DivExact div_exact(2) -> Inferred, [FAILS INSPECTS];
            FloorDiv floor_div(2) -> Inferred, [FAILS INSPECTS];
            /// The remainder, or `%` formatting of a string.
            Mod modulo(2) -> Inferred, [FAILS INSPECTS];
            Pow pow(2) -> Inferred, [FAILS INSPECTS];
            Neg neg(1) -> Inferred, [FAILS INSPECTS];
            Pos pos(1) -> Inferred, [FAILS INSPECTS];
            Abs abs(1) -> Inferred, [FAILS INSPECTS];
            Invert invert(1) -> A(Kinds::INT), [FAILS INSPECTS];
            BitAnd bit_and(2) -> Inferred, [FAILS INSPECTS];
            BitOr bit_or(2) -> Inferred, [FAILS INSPECTS];
            BitXor bit_xor(2) -> Inferred, [FAILS INSPECTS];
            Shl shl(2) -> Inferred, [FAILS INSPECTS];
            Shr shr(2) -> Inferred, [FAILS INSPECTS];
            /// The low 32 bits of an integer, as a signed integer.
            Word word(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `math.sqrt`.
            Sqrt sqrt(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            /// `math.floor`.
            Floor floor(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `math.ceil`.
            Ceil ceil(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `round(x)`.
            Round round(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `round(x, digits)`.
            RoundTo round_to(2) -> Like(0), [FAILS INSPECTS];

            Eq eq(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            Ne ne(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            Lt lt(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            Le le(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            Gt gt(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            Ge ge(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            /// Equal, and of the same type.
            Same same(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            /// `bool(x)`.
            Truth truth(1) -> A(Kinds::BOOL), [INSPECTS];
            Not not(1) -> A(Kinds::BOOL), [INSPECTS];
            /// Whether the first argument is of the [`Kinds`](crate::Kinds) whose bits are the second.
            IsKind is_kind(2) -> A(Kinds::BOOL), [INSPECTS];

            ToInt to_int(1) -> A(Kinds::INT), [FAILS INSPECTS];
            ToFloat to_float(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            /// A number as it is, a boolean as an integer, and text as the integer or float it spells.
            ToNumber to_number(1) -> Inferred, [FAILS INSPECTS];
            /// `str(x)` of each argument, joined.
            Concat concat(n) -> A(Kinds::STR), [FAILS TAKES INSPECTS];
            /// The argument, or `""` for null: what `$(...)` splices.
            OrEmpty or_empty(1) -> Inferred, [TAKES INSPECTS];
            Upper upper(1) -> A(Kinds::STR), [FAILS INSPECTS];
            Lower lower(1) -> A(Kinds::STR), [FAILS INSPECTS];
            /// `ord(x)`.
            Ord ord(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `chr(x)`.
            Chr chr(1) -> A(Kinds::SHORT), [FAILS INSPECTS];

            MakeList make_list(n) -> Inferred, [FAILS];
            /// Takes keys and values in turn.
            MakeDict make_dict(n) -> Inferred, [FAILS];
            /// A list or a dict of constants, at any depth. Each container is an unset value, then the number of its
            /// items (for a dict, `!` of the number of its entries), and then those.
            MakeNested make_nested(n) -> A(Kinds::LIST.or(Kinds::DICT)), [FAILS];
            /// A copy of a container, and of those within it down to a depth.
            CopyNested copy_nested(2) -> Like(0), [FAILS];
            /// Adds a list's items to a list, or a dict's entries to a dict. Nothing else yet refers to the first.
            Extend extend(2) -> A(Kinds::NULL), [FAILS EFFECT];
            Len len(1) -> A(Kinds::INT), [FAILS INSPECTS];
            /// `container[key]`.
            Index index(2) -> ItemOf(0), [FAILS INSPECTS];
            /// Like `index`, but null for a key that a dict lacks.
            Lookup lookup(2) -> ItemOf(0), [FAILS INSPECTS];
            /// `container[key] = value`.
            SetIndex set_index(3) -> A(Kinds::NULL), [FAILS EFFECT STORES];
            /// `list.append(value)`.
            Push push(2) -> A(Kinds::NULL), [FAILS EFFECT STORES];
            /// `list.pop()`.
            Pop pop(1) -> ItemOf(0), [FAILS EFFECT INSPECTS];
            /// `container.pop(key)`.
            PopAt pop_at(2) -> ItemOf(0), [FAILS EFFECT INSPECTS];
            /// `x[start:stop:step]`, with null for a part left out.
            Slice slice(n) -> Like(0), [FAILS INSPECTS];
            /// `item in container`, with the container first.
            Contains contains(2) -> A(Kinds::BOOL), [FAILS INSPECTS];
            /// The position of a part in a string or an item in a list, or -1.
            Find find(2) -> A(Kinds::INT), [FAILS INSPECTS];
            /// What `for` indexes: a list or a string itself, or a [cursor](crate::layout::cursor) over a dict's keys.
            Items items(1) -> Inferred, [FAILS INSPECTS];
            /// The number of passes of `range(x)`, at most `i64::MAX`.
            Passes passes(1) -> A(Kinds::INT), [FAILS INSPECTS];

            /// `print(*arguments)`.
            Print print(n) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// The next line of standard input without its line end, or null at the end.
            NextLine next_line(0) -> A(Kinds::STR.or(Kinds::NULL)), [FAILS EFFECT];

            /// The integer that a string of decimal digits, perhaps after `-`, spells.
            BigLiteral big_literal(1) -> A(Kinds::LARGE), [INSPECTS];
            /// Raises an error whose message is `str(x)`.
            Fail fail(1) -> A(Kinds::NONE), [FAILS EFFECT INSPECTS DIVERGES];
            /// Raises the error of runaway recursion.
            TooDeep too_deep(0) -> A(Kinds::NONE), [FAILS EFFECT DIVERGES];
            /// Forgets the current error, which a `try` has caught.
            Catch catch(0) -> A(Kinds::NULL), [EFFECT];
            /// Whether a variable holds nothing.
            IsUnset is_unset(1) -> A(Kinds::BOOL), [INSPECTS];
            /// The argument, with an unset value turned into an ordinary null.
            Settle settle(1) -> Like(0), [TAKES INSPECTS];
            /// Raises an error, naming the variable in the second argument, if the first is unset.
            Require require(2) -> A(Kinds::NULL), [FAILS INSPECTS];
            /// Turns on the collection of cycles. Only a program that can make one calls it, first.
            CollectCycles collect_cycles(0) -> A(Kinds::NULL), [EFFECT];
        }
    };
}

core_primitives!(declare);
