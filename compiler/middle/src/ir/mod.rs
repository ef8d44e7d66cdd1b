//! The intermediate representation: functions of basic blocks in SSA form, over dynamic values.
//!
//! An instruction means the same whatever the types of its operands; types are facts about the IR
//! (see `infer`), and ownership follows from liveness (see `ownership`), so neither appears here.
//!
//! An instruction that raises an error leaves its function, unless it is the last of a block whose
//! terminator is [`Terminator::Check`].

mod cfg;
mod constants;
mod function;
mod inst;
mod module;
mod print;
mod verify;

use smallvec::SmallVec;

pub use self::cfg::{Cfg, Loops, live_in};
pub use self::constants::{Const, Constants};
pub use self::function::{BlockData, ENTRY, Edge, Function, Terminator, ValueMap};
pub use self::inst::{Inst, Op};
pub use self::module::{GlobalData, Module, SiteData};
pub(crate) use self::module::{Role, Spills};
pub use self::verify::verify;

/// Declares numbered entities, each with the prefix that listings give it.
#[macro_export]
macro_rules! entities {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        ::cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

entities! {
    /// A block's parameter, an instruction's result or, with the top bit set, a constant.
    Value "v";
    Block "b";
    FuncId "f";
    /// A variable of a function, before it is put in SSA form.
    Local "local";
    /// A variable that lasts the whole run.
    Global "g";
    /// A place in the source, together with the calls it was inlined through.
    Site "site";
}

pub type Values = SmallVec<[Value; 3]>;

/// A literal with this many constants is made from data, rather than item by item.
pub(crate) const LONG_LITERAL: usize = 32;
