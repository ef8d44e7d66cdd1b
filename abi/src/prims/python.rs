//! The primitives that need a Python where the program runs.

/// Hands the rows of [`Python`] to the macro `$with`.
#[macro_export]
macro_rules! python_primitives {
    ($with:ident) => {
        $with! { Python;
            /// Runs Python code with the names of the dialect whose number is the second argument.
            Exec python_exec(n) -> A(Kinds::ANY), [FAILS EFFECT SCOPES];
            /// Runs an operator that an imported Python file defines. After the operator's name and
            /// the dialect's number come the source text and the value of each argument.
            Operate python_operate(n) -> A(Kinds::ANY), [FAILS EFFECT SCOPES];
        }
    };
}

python_primitives!(declare);
