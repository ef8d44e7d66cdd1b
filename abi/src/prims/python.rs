//! The primitives that need a Python where the program runs.
//!
//! A *place* is text in three parts, with a NUL between them: the running section as `file.section`, the
//! file's name, and the variables in order of first mention, with blanks between. The parser leaves it
//! null, and the compiler fills it in. A *reading* is the second argument of `eval`.

/// Hands the rows of [`Python`] to the macro `$with`.
#[macro_export]
macro_rules! python_primitives {
    ($with:ident) => {
        $with! { Python;
            /// Runs Python code. After the code come the reading and the place.
            Exec python_exec(n) -> A(Kinds::NULL), [FAILS EFFECT SCOPES];
            /// Runs an operator that an imported Python file defines. After the operator's name come
            /// the reading, the place, and the source text and value of each argument.
            Operate python_operate(n) -> A(Kinds::ANY), [FAILS EFFECT SCOPES];
            /// Calls a section, and meanwhile lets Python reach the caller's variables. Takes the place, a
            /// value that names the section if it is a non-empty string, the name otherwise, and the
            /// arguments. Gives the results, or a list of one null for none.
            Lend python_lend(n) -> A(Kinds::LIST), [FAILS EFFECT SCOPES];
            /// Runs a Python file, given its name and its text, and adds its operators.
            Import python_import(2) -> A(Kinds::NULL), [FAILS EFFECT];
            /// Sets `config` from JSON text, without starting Python.
            Configure python_configure(1) -> A(Kinds::NULL), [EFFECT];
            /// The value of a Python expression.
            Eval python_eval(1) -> A(Kinds::ANY), [FAILS EFFECT];
            /// Calls a Python function, or the one that an expression gives, with a list of arguments.
            Call python_call(2) -> A(Kinds::ANY), [FAILS EFFECT];
        }
    };
}

python_primitives!(declare);

impl Python {
    /// Which argument of [`Python::Exec`] and [`Python::Operate`] is the place.
    pub const PLACE: usize = 2;
}
