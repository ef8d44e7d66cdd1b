//! A whole program: its functions, globals and sites.

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use xppc_front::SectionId;
use xppc_syntax::tree::Span;

use super::{Const, Constants, FuncId, Function, Global, Site, Value};

#[derive(Clone, Copy, Debug)]
pub struct SiteData {
    pub section: SectionId,
    pub span: Span,
    /// The call that this was inlined into.
    pub caller: Option<Site>,
}

#[derive(Clone, Debug)]
pub struct GlobalData {
    pub name: String,
    /// Whether the runtime has its address, as for a name by which computed names and statements reach it.
    pub bound: bool,
    pub(crate) role: Role,
}

/// What a global is for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Role {
    Lasting,
    /// It stands for a local of this function or, if that is the root, of a top level that runs once.
    Spilled(FuncId),
    /// It says whether a function with spilled locals is running, or how much such functions have moved aside.
    Flag,
}

/// The adjacent globals that stand for a function's locals.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spills {
    pub first: Global,
    pub count: usize,
}

impl Spills {
    pub fn contains(self, global: Global) -> bool {
        global >= self.first && ((global.0 - self.first.0) as usize) < self.count
    }

    /// Their address and their number, as the primitives take them.
    pub fn operands(self, constants: &mut Constants) -> [Value; 2] {
        [constants.intern(Const::Address(self.first)), constants.int(self.count as i64)]
    }
}

/// A whole program.
pub struct Module {
    pub functions: PrimaryMap<FuncId, Function>,
    pub globals: PrimaryMap<Global, GlobalData>,
    pub sites: PrimaryMap<Site, SiteData>,
    pub constants: Constants,
    /// What runs first. Nothing calls it.
    pub root: FuncId,
    /// What the runtime calls sections through, if it can.
    pub call_section: Option<FuncId>,
    /// Whether the program can come by a Python object, on which any operation runs Python code.
    pub has_python: bool,
    /// Whether the root ends by unsetting every global, so that a checking runtime can find leaks.
    pub releases_at_exit: bool,
    /// The functions that must clear their spilled locals as they end, and do not yet.
    pub(crate) spills: FxHashMap<FuncId, Spills>,
    /// The functions that call a section whose name only a computed statement or Python code can have given.
    pub(crate) relays: FxHashSet<FuncId>,
}

impl Module {
    /// A module with nothing in it. The first function that it gets is its root.
    pub fn new(has_python: bool, releases_at_exit: bool) -> Self {
        Self {
            functions: PrimaryMap::new(),
            globals: PrimaryMap::new(),
            sites: PrimaryMap::new(),
            constants: Constants::default(),
            root: FuncId(0),
            call_section: None,
            has_python,
            releases_at_exit,
            spills: FxHashMap::default(),
            relays: FxHashSet::default(),
        }
    }
}
