//! The lists and dicts that are simple enough to be held as their fields, and what primitives do to them.
//!
//! Guarantees that an [`Access`] is exactly what the runtime would do. An instruction that would fail has none.

use std::rc::Rc;

use xppc_abi::Core;

use crate::ir::{Const, Constants, Function, Inst, Op, Site, Value, Values};

const MOST_ITEMS: usize = 10;
const MOST_KEYS: usize = 16;

/// Which fields an object has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Layout {
    /// The number of items.
    List(usize),
    /// The keys in order, which are distinct constant strings.
    Dict(Rc<[Value]>),
}

/// What an instruction does to the object that is its first argument.
pub enum Access {
    /// It gives a field.
    Get(usize),
    /// It puts its last argument in a field.
    Set(usize),
    /// It adds its last argument as a new last field, which leaves this layout.
    Add(Layout),
    /// It gives what the layout alone decides.
    Known(Const),
}

impl Layout {
    /// The layout of what an instruction makes.
    pub fn made_by(inst: &Inst, constants: &Constants) -> Option<Self> {
        match inst.core()? {
            Core::MakeList if inst.args.len() <= MOST_ITEMS => Some(Self::List(inst.args.len())),
            Core::MakeDict if inst.args.len() <= 2 * MOST_KEYS => {
                let keys: Rc<[_]> = inst.args.iter().step_by(2).copied().collect();
                let is_new_text = |at: usize| constants.as_text(keys[at]).is_some() && !keys[..at].contains(&keys[at]);
                (0..keys.len()).all(is_new_text).then(|| Self::Dict(keys.clone()))
            }
            _ => None,
        }
    }

    pub fn width(&self) -> usize {
        match self {
            Self::List(length) => *length,
            Self::Dict(keys) => keys.len(),
        }
    }

    /// The fields among the arguments of the instruction that makes such an object.
    pub fn fields(&self, make: &Inst) -> Values {
        match self {
            Self::List(_) => make.args.clone(),
            Self::Dict(_) => make.args.iter().skip(1).step_by(2).copied().collect(),
        }
    }

    /// The instruction that makes an object of its fields.
    pub fn make(&self, fields: &[Value], object: Value, site: Site) -> Inst {
        let (core, args) = match self {
            Self::List(_) => (Core::MakeList, fields.to_vec()),
            Self::Dict(keys) => (Core::MakeDict, keys.iter().zip(fields).flat_map(|(&key, &to)| [key, to]).collect()),
        };
        Inst::new(Op::Prim(core.into()), &args, &[object], site)
    }

    /// An instruction for each field of an object, which reads it.
    pub fn take_apart(
        &self,
        object: Value,
        site: Site,
        function: &mut Function,
        constants: &mut Constants,
    ) -> Vec<Inst> {
        let read = |field: usize| {
            let key = match self {
                Self::List(_) => constants.int(field as i64),
                Self::Dict(keys) => keys[field],
            };
            Inst::new(Op::Prim(Core::Index.into()), &[object, key], &[function.new_value()], site)
        };
        (0..self.width()).map(read).collect()
    }

    pub fn access(&self, inst: &Inst, constants: &Constants) -> Option<Access> {
        let core = inst.core()?;
        match (core, self) {
            (Core::Len, _) => Some(Access::Known(Const::Int(self.width() as i64))),
            (Core::Truth, _) => Some(Access::Known(Const::Bool(self.width() > 0))),
            (Core::Not, _) => Some(Access::Known(Const::Bool(self.width() == 0))),
            (Core::Push, &Self::List(length)) => (length < MOST_ITEMS).then_some(Access::Add(Self::List(length + 1))),
            (Core::Index | Core::Lookup | Core::SetIndex, &Self::List(length)) => {
                let index = constants.as_int(inst.args[1])?;
                let field = usize::try_from(if index < 0 { index + length as i64 } else { index }).ok()?;
                (field < length).then_some(if core == Core::SetIndex { Access::Set(field) } else { Access::Get(field) })
            }
            (Core::Index | Core::Lookup | Core::SetIndex | Core::Contains, Self::Dict(keys)) => {
                let key = inst.args[1];
                constants.as_text(key)?;
                match (core, keys.iter().position(|&other| other == key)) {
                    (Core::Contains, field) => Some(Access::Known(Const::Bool(field.is_some()))),
                    (Core::SetIndex, Some(field)) => Some(Access::Set(field)),
                    (Core::SetIndex, None) if keys.len() < MOST_KEYS => {
                        Some(Access::Add(Self::Dict(keys.iter().copied().chain([key]).collect())))
                    }
                    (Core::Lookup, None) => Some(Access::Known(Const::Null)),
                    (_, field) => field.map(Access::Get),
                }
            }
            _ => None,
        }
    }
}

impl Access {
    pub fn writes(&self) -> bool {
        matches!(self, Self::Set(_) | Self::Add(_))
    }
}
