//! The primitives behind computed variable names, section names and statements.
//!
//! A table maps names to variables. A key is `str(key)`, so the integer 5 and the text `"5"` name
//! the same variable.

/// Hands the rows of [`Dynamic`] to the macro `$with`.
#[macro_export]
macro_rules! dynamic_primitives {
    ($with:ident) => {
        $with! { Dynamic;
            NewTable new_table(0) -> Inferred, [EFFECT];
            /// The variable's value, or an unset value.
            TableGet table_get(2) -> ItemOf(0), [FAILS INSPECTS];
            /// Sets a variable, or removes it when the value is unset. Refuses a constant.
            TableSet table_set(3) -> A(Kinds::NULL), [FAILS EFFECT STORES];
            /// Removes a variable, even a constant, and returns what `table_get` would have. The
            /// name stays constant if it was.
            TableTake table_take(2) -> ItemOf(0), [EFFECT INSPECTS];
            /// Sets a variable, even a constant: the reverse of `table_take`.
            TablePut table_put(3) -> A(Kinds::NULL), [EFFECT];
            /// Makes a variable constant.
            TableFreeze table_freeze(2) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// Makes a name stand for the value at an address, given as an integer: a variable that
            /// compiled code also reaches directly. The table does not own that value.
            TableBind table_bind(3) -> A(Kinds::NULL), [EFFECT INSPECTS];
            /// Like `table_bind`, for the adjacent variables at an address, whose names have a NUL between them.
            BindVariables bind_variables(3) -> A(Kinds::NULL), [EFFECT INSPECTS];
            /// Unsets a number of adjacent variables at an address.
            ClearVariables clear_variables(2) -> A(Kinds::NULL), [EFFECT INSPECTS];
            /// Like `clear_variables`, and returns a record of what they held.
            SaveVariables save_variables(2) -> A(Kinds::LIST), [FAILS EFFECT INSPECTS];
            /// Makes the variables hold what a record of them says, and no more.
            RestoreVariables restore_variables(3) -> A(Kinds::NULL), [EFFECT];
            /// The number that a dict of section names gives a name; an error if there is none.
            FindSection find_section(2) -> A(Kinds::INT), [FAILS INSPECTS];
            /// The item at a position in a list of arguments; if there is none, an error that names the section.
            Argument argument(3) -> ItemOf(0), [FAILS INSPECTS];
            /// Runs text as a statement. The second argument is the number of the dialect, plus 4 if
            /// Python may define operators, and higher bits for those that it may replace.
            /// Any others are values spliced into the text's strings.
            Eval eval(n) -> A(Kinds::ANY), [FAILS EFFECT SCOPES];
            /// How the last `eval` ended: 0 with the statement's value, 1 by returning (its value
            /// was the list of results), 2 by leaving a loop, 3 by continuing one.
            EvalOutcome eval_outcome(0) -> A(Kinds::INT), [EFFECT];
        }
    };
}

dynamic_primitives!(declare);
