//! The primitives behind operators that the compiler only ever calls.

/// Hands the rows of [`Operator`] to the macro `$with`.
#[macro_export]
macro_rules! operator_primitives {
    ($with:ident) => {
        $with! { Operator;
            /// Writes `str(prompt)` and reads a line. The end of input is an error.
            ReadLine read_line(1) -> A(Kinds::STR), [FAILS EFFECT INSPECTS];
            /// Writes `str(x)` with no newline.
            Write write(1) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// Ends the program as Python's `sys.exit(x)` does.
            Exit exit(1) -> A(Kinds::NONE), [EFFECT INSPECTS DIVERGES];
            /// Sleeps for a number of seconds.
            Wait wait(1) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// The text of the file at a path, in a basic encoding or, for null, the one it appears to have.
            Load load(2) -> A(Kinds::STR), [FAILS EFFECT INSPECTS];
            /// Like `load`, in any encoding. It brings in the tables of the code pages.
            LoadAny load_any(2) -> A(Kinds::STR), [FAILS EFFECT INSPECTS];
            /// Replaces the file at a path with text, in a basic encoding or, for null, UTF-8.
            Save save(3) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// Like `save`, in any encoding.
            SaveAny save_any(3) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// A random integer between two others, both included.
            RandomInt random_int(2) -> A(Kinds::INT), [FAILS EFFECT INSPECTS];
        }
    };
}

operator_primitives!(declare);
