//! The primitives behind the built-in packages.

/// Hands the rows of [`Library`] to the macro `$with`.
#[macro_export]
macro_rules! library_primitives {
    ($with:ident) => {
        $with! { Library;
            /// Records, for a dict and a symbol, the number of the section that overloads it.
            Overload overload(3) -> A(Kinds::NULL), [FAILS EFFECT INSPECTS];
            /// The number of the section that overloads a symbol for a value, or null.
            OverloadOf overload_of(2) -> A(Kinds::INT.or(Kinds::NULL)), [INSPECTS];
        }
    };
}

library_primitives!(declare);
