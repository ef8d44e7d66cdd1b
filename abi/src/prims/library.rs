//! The primitives behind the built-in packages. A package calls one as the operator `__name`.
//!
//! Where several sections share a primitive, its first argument is the section's name, for errors.

/// Hands the rows of [`Library`] to the macro `$with`.
#[macro_export]
macro_rules! library_primitives {
    ($with:ident) => {
        $with! { Library;
            /// Raises the error that a section wants what the second argument says, not the third.
            WrongArgument wrong_argument(3) -> A(Kinds::NONE), [FAILS EFFECT INSPECTS DIVERGES];

            Arguments arguments(0) -> ListOf(Kinds::STR), [FAILS];
            Environment environment(1) -> A(Kinds::STR.or(Kinds::NULL)), [FAILS INSPECTS];
            /// Writes `str(x)` and a newline to standard error.
            WriteError write_error(1) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            Clock clock(0) -> A(Kinds::FLOAT), [EFFECT];
            /// What `clock` gave when this was first called.
            Started started(0) -> A(Kinds::FLOAT), [];
            Time time(0) -> A(Kinds::FLOAT), [EFFECT];
            Exists exists(1) -> A(Kinds::BOOL), [FAILS EFFECT INSPECTS];
            Append append(2) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];

            Sin sin(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            Cos cos(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            Tan tan(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            Exp exp(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            Log log(1) -> A(Kinds::FLOAT), [FAILS INSPECTS];
            RandomFloat random_float(0) -> A(Kinds::FLOAT), [EFFECT];
            Seed seed(1) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];

            Split split(2) -> ListOf(Kinds::STR), [FAILS INSPECTS];
            Words words(1) -> ListOf(Kinds::STR), [FAILS INSPECTS];
            CountWords count_words(1) -> A(Kinds::INT), [FAILS INSPECTS];
            Join join(2) -> A(Kinds::STR), [FAILS INSPECTS];
            Trim trim(1) -> A(Kinds::STR), [FAILS INSPECTS];
            Replace replace(3) -> A(Kinds::STR), [FAILS INSPECTS];
            /// The spaces that bring a string or a number to a width.
            Padding padding(3) -> A(Kinds::STR), [FAILS INSPECTS];
            /// The positions of a part in a string, overlapping ones too.
            FindAll find_all(2) -> ListOf(Kinds::INT), [FAILS INSPECTS];
            /// How often a part is in a string, without overlaps.
            CountParts count_parts(2) -> A(Kinds::INT), [FAILS INSPECTS];

            Sorted sorted(1) -> Like(0), [FAILS INSPECTS];
            /// The digits of a number, or the numbers in text, as `seq.sum` adds them.
            Terms terms(2) -> ListOf(Kinds::NUMBER), [FAILS INSPECTS];
            /// From the first argument to the second, which the third says whether to include.
            IntegerRange integer_range(3) -> ListOf(Kinds::INT), [FAILS INSPECTS];
            CharacterRange character_range(3) -> ListOf(Kinds::SHORT), [FAILS INSPECTS];

            EachAdd each_add(3) -> A(Kinds::LIST.or(Kinds::NUMBER)), [FAILS INSPECTS];
            EachSub each_sub(3) -> A(Kinds::LIST.or(Kinds::NUMBER)), [FAILS INSPECTS];
            EachMul each_mul(3) -> A(Kinds::LIST.or(Kinds::NUMBER)), [FAILS INSPECTS];
            EachDiv each_div(3) -> A(Kinds::LIST.or(Kinds::FLOAT)), [FAILS INSPECTS];
            EachFloorDiv each_floor_div(3) -> A(Kinds::LIST.or(Kinds::NUMBER)), [FAILS INSPECTS];

            /// The number that text spells, in decimal or, after `H#`, in hexadecimal.
            ParseNumber parse_number(2) -> A(Kinds::NUMBER), [FAILS INSPECTS];
            /// Records, for a dict and a symbol, the number of the section that overloads it.
            Overload overload(3) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// The number of the section that overloads a symbol for a value, or null.
            OverloadOf overload_of(2) -> A(Kinds::INT.or(Kinds::NULL)), [INSPECTS];

            JsonEncode json_encode(1) -> A(Kinds::STR), [FAILS INSPECTS];
            JsonDecode json_decode(1) -> A(Kinds::ANY), [FAILS INSPECTS];
        }
    };
}

library_primitives!(declare);
