//! The primitives that need a Python where the program runs.
//!
//! A *place* is two arguments: the running section as `file.section`, and the file's name. The parser
//! leaves both null, and the compiler fills them in.

/// Hands the rows of [`Python`] to the macro `$with`.
#[macro_export]
macro_rules! python_primitives {
    ($with:ident) => {
        $with! { Python;
            /// Runs Python code. After the code come the dialect's number and the place.
            Exec python_exec(n) -> A(Kinds::NULL), [FAILS EFFECT SCOPES];
            /// Runs an operator that an imported Python file defines. After the operator's name come
            /// the dialect's number, the place, and the source text and value of each argument.
            Operate python_operate(n) -> A(Kinds::ANY), [FAILS EFFECT SCOPES];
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
