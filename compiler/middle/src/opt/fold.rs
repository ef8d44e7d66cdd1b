//! Replaces an instruction by a value where that is right for every run.

use xppc_abi::{Core, Kinds, Prim};

use crate::ir::{Const, Constants, Inst, Op, Value, ValueMap};

/// What holds of the values of a function, whatever the program is given.
pub struct Certain {
    pub kinds: ValueMap<Kinds>,
    pub maybe_unset: ValueMap<bool>,
}

impl Certain {
    pub fn kinds(&self, value: Value, constants: &Constants) -> Kinds {
        constants.get(value).map_or_else(|| self.kinds[value], Const::kind)
    }

    pub fn maybe_unset(&self, value: Value) -> bool {
        self.maybe_unset.get(value).copied().unwrap_or(value == Value::UNSET)
    }
}

/// The value that the instruction always gives, when it then has no other effect. Arithmetic, comparisons
/// and `items` are left to the runtime unless `arithmetic` is set.
pub fn fold(inst: &Inst, certain: &Certain, constants: &mut Constants, arithmetic: bool) -> Option<Value> {
    let Op::Prim(Prim::Core(core)) = inst.op else { return None };
    let first = *inst.args.first()?;
    let kinds = certain.kinds(first, constants);
    match core {
        Core::Settle if first == Value::UNSET => Some(Value::NULL),
        Core::Settle if !certain.maybe_unset(first) => Some(first),
        Core::Require if !certain.maybe_unset(first) => Some(Value::NULL),
        Core::IsUnset if first == Value::UNSET => Some(Value::TRUE),
        Core::IsUnset if !certain.maybe_unset(first) => Some(Value::FALSE),
        Core::OrEmpty if kinds == Kinds::NULL => Some(constants.text("")),
        Core::OrEmpty if !kinds.meets(Kinds::NULL) => Some(first),
        Core::Truth if kinds == Kinds::BOOL => Some(first),
        Core::Truth => truth(constants.get(first)?).map(Value::of_bool),
        Core::Not => truth(constants.get(first)?).map(|truth| Value::of_bool(!truth)),
        Core::IsKind => {
            let wanted = Kinds(constants.as_int(inst.args[1])? as u16);
            (kinds.within(wanted) || !kinds.meets(wanted)).then(|| Value::of_bool(kinds.within(wanted)))
        }
        Core::Concat if inst.args.len() == 1 && kinds.within(Kinds::STR) => Some(first),
        Core::Items if arithmetic && kinds == Kinds::LIST => Some(first),
        Core::Eq | Core::Ne | Core::Same if arithmetic && differ(kinds, certain.kinds(inst.args[1], constants)) => {
            Some(Value::of_bool(core == Core::Ne))
        }
        _ if arithmetic => {
            let args: Option<Vec<_>> = inst.args.iter().map(|&arg| constants.get(arg)).collect();
            let result = compute(core, &args?)?;
            Some(constants.intern(result))
        }
        _ => None,
    }
}

/// Whether values of these kinds are never equal, because just one is null and no Python object has a say.
fn differ(a: Kinds, b: Kinds) -> bool {
    let is_something = |kinds: Kinds| !kinds.meets(Kinds::NULL | Kinds::FOREIGN);
    (a == Kinds::NULL && is_something(b)) || (b == Kinds::NULL && is_something(a))
}

fn truth(constant: &Const) -> Option<bool> {
    Some(match constant {
        Const::Unset | Const::Null => false,
        Const::Bool(truth) => *truth,
        Const::Int(number) => *number != 0,
        Const::High(_) => true,
        Const::Float(bits) => f64::from_bits(*bits) != 0.0,
        Const::Str(text) => !text.is_empty(),
        Const::Address(_) => return None,
    })
}

/// The longest string that folding makes, so that repeated joins cannot grow without bound.
const LONGEST_TEXT: usize = 256;

fn compute(core: Core, args: &[&Const]) -> Option<Const> {
    match (core, args) {
        (Core::Neg, [Const::Int(a)]) => a.checked_neg().map(Const::Int),
        (Core::Neg, [Const::Float(a)]) => Some(Const::Float((-f64::from_bits(*a)).to_bits())),
        (Core::Passes, [Const::Int(a)]) => Some(Const::Int(*a.max(&0))),
        (Core::Len, [Const::Str(text)]) => Some(Const::Int(text.chars().count() as i64)),
        (Core::Eq, [Const::Str(a), Const::Str(b)]) => Some(Const::Bool(a == b)),
        (Core::Ne, [Const::Str(a), Const::Str(b)]) => Some(Const::Bool(a != b)),
        (Core::Eq | Core::Ne | Core::Same, [Const::Null, Const::Null]) => Some(Const::Bool(core != Core::Ne)),
        (Core::Concat, _) | (Core::Add, [Const::Str(_), Const::Str(_)]) => {
            let mut joined = String::new();
            for piece in args {
                match piece {
                    Const::Str(text) => joined.push_str(text),
                    Const::Int(number) => joined.push_str(&number.to_string()),
                    _ => return None,
                }
            }
            (joined.len() <= LONGEST_TEXT).then_some(Const::Str(joined))
        }
        (_, &[&Const::Int(a), &Const::Int(b)]) => match core {
            Core::Add => a.checked_add(b).map(Const::Int),
            Core::Sub => a.checked_sub(b).map(Const::Int),
            Core::Mul => a.checked_mul(b).map(Const::Int),
            Core::FloorDiv if b > 0 => Some(Const::Int(a.div_euclid(b))),
            Core::Mod if b > 0 => Some(Const::Int(a.rem_euclid(b))),
            Core::Pow => a.checked_pow(b.try_into().ok()?).map(Const::Int),
            Core::Shl if (0..63).contains(&b) => a.checked_mul(1 << b).map(Const::Int),
            Core::Eq | Core::Same => Some(Const::Bool(a == b)),
            Core::Ne => Some(Const::Bool(a != b)),
            Core::Lt => Some(Const::Bool(a < b)),
            Core::Le => Some(Const::Bool(a <= b)),
            Core::Gt => Some(Const::Bool(a > b)),
            Core::Ge => Some(Const::Bool(a >= b)),
            _ => None,
        },
        _ => None,
    }
}
