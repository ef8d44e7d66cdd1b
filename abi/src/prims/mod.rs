//! The primitives, each declared once.
//!
//! A group is a macro that hands its rows to another macro: `declare!` here makes the enum that
//! the parser and the compiler use, and the runtime makes its exported functions and the
//! evaluator's dispatch from the same rows, so a runtime function that disagrees fails the build.
//!
//! A row is `Variant name(arity) -> gives, [flags];`. The symbol is `xpp_` and the name. With an
//! arity of 0 to 3 the function takes that many values; with `n` it takes a pointer and a count.
//! It borrows its arguments (but see [`Flags::TAKES`]) and returns an owned value, or the
//! [error mark](crate::layout::tag::ERROR) after recording an error.

use crate::Kinds;

/// How many arguments a primitive takes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arity {
    Fixed(usize),
    Many,
}

/// What a primitive usually returns. There are two exceptions: an integer may outgrow 64 bits, and a
/// Python object may answer with anything. So this is a prediction, which compiled code checks, and
/// [`Prim::certain_kinds`] is the fact.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Gives {
    /// A value of these kinds; the items of a container may be anything.
    A(Kinds),
    /// A new list with items of these kinds.
    ListOf(Kinds),
    /// A value like the argument at this position: the same kinds, with the same sort of items.
    Like(usize),
    /// An item of the argument at this position.
    ItemOf(usize),
    /// The compiler has a rule for it.
    Inferred,
}

/// What a primitive does besides computing its result.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Flags(pub u8);

impl Flags {
    /// It can raise an error.
    pub const FAILS: Self = Self(1);
    /// It changes a container or the world, so it runs even when its result is unused.
    pub const EFFECT: Self = Self(2);
    /// When it succeeds it has taken over the reference to its first argument, which lets it grow a
    /// string in place. When it fails the argument is unchanged and still the caller's.
    pub const TAKES: Self = Self(4);
    /// It reaches variables and sections by name. After its own arguments the compiler passes four
    /// more: the tables of the local, file and global variables, and a dict from section names to
    /// their numbers for [`CALL_SECTION`](crate::symbols::CALL_SECTION). Its arity is `n`.
    pub const SCOPES: Self = Self(8);
    /// It never stores or returns an argument, so it may be handed an unset value for a null.
    pub const INSPECTS: Self = Self(16);
    /// It stores its later arguments in the container that is its first.
    pub const STORES: Self = Self(32);
    /// It never returns a value: it raises an error or exits.
    pub const DIVERGES: Self = Self(64);
}

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub struct Decl {
    pub name: &'static str,
    pub arity: Arity,
    pub gives: Gives,
    pub flags: Flags,
}

macro_rules! arity {
    (n) => {
        $crate::Arity::Many
    };
    ($count:literal) => {
        $crate::Arity::Fixed($count)
    };
}

macro_rules! declare {
    ($group:ident; $($(#[$doc:meta])* $variant:ident $name:ident($arity:tt) -> $gives:expr, [$($flag:ident)*];)*) => {
        /// One group of primitives.
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub enum $group {
            $($(#[$doc])* $variant,)*
        }

        impl $group {
            /// Every primitive of the group.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn decl(self) -> &'static $crate::Decl {
                use $crate::{Gives::*, Kinds};
                const ROWS: &[$crate::Decl] = &[$($crate::Decl {
                    name: stringify!($name),
                    arity: arity!($arity),
                    gives: $gives,
                    flags: $crate::Flags(0 $(| $crate::Flags::$flag.0)*),
                }),*];
                &ROWS[self as usize]
            }
        }

        impl From<$group> for $crate::Prim {
            fn from(prim: $group) -> Self {
                Self::$group(prim)
            }
        }
    };
}

mod core;
mod dynamic;
mod library;
mod operator;
mod python;

pub use self::core::Core;
pub use dynamic::Dynamic;
pub use library::Library;
pub use operator::Operator;
pub use python::Python;

/// Any primitive.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Prim {
    Core(Core),
    Operator(Operator),
    Dynamic(Dynamic),
    Library(Library),
    Python(Python),
}

impl Prim {
    pub fn decl(self) -> &'static Decl {
        match self {
            Self::Core(prim) => prim.decl(),
            Self::Operator(prim) => prim.decl(),
            Self::Dynamic(prim) => prim.decl(),
            Self::Library(prim) => prim.decl(),
            Self::Python(prim) => prim.decl(),
        }
    }

    pub fn has(self, flag: Flags) -> bool {
        self.decl().flags.0 & flag.0 != 0
    }

    /// The kinds that the result has without exception.
    pub fn certain_kinds(self) -> Kinds {
        use Core::*;
        match (self, self.decl().gives) {
            (Self::Core(Len | Find | Ord | Word | Passes), _) => Kinds::INT,
            (Self::Core(MakeList), _) => Kinds::LIST,
            (Self::Core(MakeDict), _) => Kinds::DICT,
            // A Python object answers these itself, with anything.
            (Self::Core(Div | Invert | Sqrt | Floor | Ceil | Round | Upper | Lower), _) => Kinds::ANY,
            (Self::Core(_) | Self::Operator(_), Gives::A(kinds)) if kinds.meets(Kinds::INT) => kinds | Kinds::LARGE,
            (Self::Core(_) | Self::Operator(_), Gives::A(kinds))
            | (Self::Dynamic(_), Gives::A(kinds @ Kinds::NULL)) => kinds,
            _ => Kinds::ANY,
        }
    }

    /// The primitive with this name.
    pub fn named(name: &str) -> Option<Self> {
        fn all<T: Copy + Into<Prim>>(group: &'static [T]) -> impl Iterator<Item = Prim> {
            group.iter().map(|&prim| prim.into())
        }
        all(Core::ALL)
            .chain(all(Operator::ALL))
            .chain(all(Dynamic::ALL))
            .chain(all(Library::ALL))
            .chain(all(Python::ALL))
            .find(|prim| prim.decl().name == name)
    }
}
