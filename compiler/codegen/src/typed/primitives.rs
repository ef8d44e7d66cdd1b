//! Chooses the code for each primitive, from the types of its operands.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use smallvec::SmallVec;
use xppc_abi::layout::{self, short, tag};
use xppc_abi::{Core, Dynamic, Kinds, Prim};

use super::Translator;
use super::calls::Misses;
use super::dicts::is_key;
use super::held::Held;
use crate::emit::{Pair, Reg};
use xppc_middle::infer::{InstTypes, Type, WHOLE};
use xppc_middle::ir::Value;

/// The tag of the empty string, whose payload is 0.
const EMPTY: i64 = (short::MARK as i64) << 56;

impl Translator<'_, '_, '_> {
    pub(super) fn primitive(&mut self, prim: Prim, typed: &InstTypes) -> Held {
        let ty = typed.results[0];
        let args: SmallVec<[Held; 3]> = self.current().args.iter().take(3).map(|&arg| self.get(arg)).collect();
        let inline = match prim {
            Prim::Core(core) => self.core(core, &args, typed),
            Prim::Dynamic(Dynamic::TableGet) => Some(self.table_get(args[0], args[1], typed)),
            Prim::Dynamic(Dynamic::TableSet) => Some(self.table_set(args[0], args[1], typed)),
            _ => None,
        };
        inline.unwrap_or_else(|| self.runtime(ty))
    }

    /// Inline code for a primitive, if there is any for these types.
    fn core(&mut self, core: Core, args: &[Held], typed: &InstTypes) -> Option<Held> {
        use Core::*;
        let ty = typed.results[0];
        if core == Catch {
            return Some(self.get(Value::NULL));
        }
        let (a, b) = (*args.first()?, *args.last()?);
        match core {
            Add if a.ty.within(Kinds::STR) && b.ty.within(Kinds::STR) => self.append(ty),
            Concat if args.len() > 1 && a.ty.within(Kinds::STR) => self.append(ty),
            Concat if args.len() == 1 && a.ty.within(Kinds::STR) => Some(self.first_again()),
            ToInt | ToNumber if a.ty.within(Kinds::STR) && a.ty.meets(Kinds::SHORT) => Some(self.digit(a, ty)),
            Upper | Lower if a.ty.within(Kinds::STR) && a.ty.meets(Kinds::SHORT) => Some(self.change_case(core, a, ty)),
            Add | Sub | Mul | Div | DivExact | FloorDiv | Mod | Pow | Neg | Pos | Abs | Invert | BitAnd | BitOr
            | BitXor | Shl | Shr | Word | Sqrt | Floor | Ceil | Round | ToInt | ToFloat | ToNumber | Passes => {
                self.arithmetic(core, a, b, typed)
            }
            Eq | Ne | Same | Lt | Le | Gt | Ge => self.comparison(core, a, b),
            Truth | Not => Some(self.truth(a, core == Truth)),
            IsKind => {
                let fits = self.code.is(a, Kinds(b.ty.constant()? as u16));
                Some(self.code.boolean(fits))
            }
            IsUnset => {
                let unset = self.is_unset(a);
                Some(self.code.boolean(unset))
            }
            Require => {
                if a.ty.meets(Kinds::NULL) {
                    let unset = self.is_unset(a);
                    let set = self.code.ins().bxor_imm_u(unset, 1);
                    self.guard_from_error(set);
                }
                Some(self.get(Value::NULL))
            }
            Settle => Some(self.replace_null(ty, layout::NULL, tag::NULL)),
            OrEmpty => Some(self.replace_null(ty, 0, EMPTY)),
            Items if a.ty.within(Kinds::LIST | Kinds::STR) => Some(self.first_again()),
            Len if a.ty.kinds == Kinds::LIST => Some(self.list_length(a, ty)),
            Len if a.ty.kinds == Kinds::CURSOR => {
                let object = self.code.payload(a);
                Some(Held::new(ty, &[self.field(object, layout::cursor::LENGTH)]))
            }
            Len if a.ty.within(Kinds::STR) => Some(self.string_length(a, ty)),
            Index | Lookup if b.ty.within(WHOLE) && a.ty.kinds == Kinds::LIST => Some(self.list_get(a, b, ty)),
            Index | Lookup if b.ty.within(WHOLE) && a.ty.within(Kinds::STR) => Some(self.character(a, b, ty)),
            Index | Lookup if a.ty.kinds == Kinds::DICT && is_key(b) => Some(self.dict_get(core, a, b, ty)),
            Contains if a.ty.kinds == Kinds::DICT && is_key(b) => Some(self.dict_has(a, b)),
            SetIndex if a.ty.kinds == Kinds::DICT => self.dict_set(a, args[1], typed),
            Len | Index | Lookup if a.ty.meets(Kinds::LIST) && (core == Len || b.ty.meets(Kinds::INT)) => {
                Some(self.attempt(ty, Misses::Often, |this| {
                    let list = this.require(a, Kinds::LIST);
                    if core == Len {
                        return this.list_length(list, ty);
                    }
                    let index = this.require(b, Kinds::INT);
                    this.list_get(list, index, ty)
                }))
            }
            SetIndex if a.ty.kinds == Kinds::LIST && args[1].ty.within(WHOLE) => Some(self.list_set(a, args[1], typed)),
            Push if a.ty.kinds == Kinds::LIST => Some(self.list_push(a, typed)),
            Pop if a.ty.kinds == Kinds::LIST => Some(self.list_pop(a, typed)),
            Contains | Find if b.ty.meets(Kinds::SHORT) => self.search(core, b, ty),
            Ord if a.ty.meets(Kinds::SHORT) => Some(self.code_point(a, ty)),
            Chr if a.ty.kinds == Kinds::INT => Some(self.of_code_point(a, ty)),
            _ => None,
        }
    }

    fn is_unset(&mut self, held: Held) -> Reg {
        let (is_null, payload) = (self.code.is(held, Kinds::NULL), self.code.payload(held));
        let is_zero = self.code.equals(payload, layout::UNSET);
        self.code.ins().band(is_null, is_zero)
    }

    /// The first argument, with another value in place of null.
    fn replace_null(&mut self, ty: Type, payload: i64, tag: i64) -> Held {
        let held = self.first_again();
        if !held.ty.meets(Kinds::NULL) {
            return held;
        }
        let (is_null, old, new) =
            (self.code.is(held, Kinds::NULL), self.code.boxed(held), self.code.pair(payload, tag));
        let payload = self.code.ins().select(is_null, new.payload, old.payload);
        let tag = if tag == tag::NULL { old.tag } else { self.code.ins().select(is_null, new.tag, old.tag) };
        let replaced = self.code.unboxed(Pair { payload, tag }, ty);
        if held.borrowed { replaced.lent() } else { replaced }
    }

    /// Whether the value's truth is `wanted`.
    fn truth(&mut self, held: Held, wanted: bool) -> Held {
        let boolean = Type::of(Kinds::BOOL);
        let differs = |this: &mut Self, word: Reg, from: i64| {
            let condition = this.code.compare(if wanted { IntCC::NotEqual } else { IntCC::Equal }, word, from);
            this.code.boolean(condition)
        };
        let kinds = held.ty.kinds;
        if kinds == Kinds::NULL || kinds.within(Kinds::LONG | Kinds::BIG) {
            self.get(Value::of_bool((kinds != Kinds::NULL) == wanted))
        } else if kinds.meets(Kinds::NULL) && !kinds.meets(Kinds::FOREIGN) {
            let present = self.code.is(held, Kinds::ANY - Kinds::NULL);
            let of_value = |this: &mut Self| {
                let value = this.code.convert(held, held.ty.only(Kinds::ANY - Kinds::NULL));
                this.truth(value, wanted)
            };
            self.either(present, boolean, of_value, |this| this.get(Value::of_bool(!wanted)))
        } else if kinds.within(WHOLE | Kinds::BIG | Kinds::LONG) {
            let payload = self.code.payload(held);
            differs(self, payload, 0)
        } else if kinds.within(WHOLE | Kinds::FLOAT) {
            let (float, zero) = (self.code.float(held), self.code.ins().f64const(0.0));
            let condition = self.code.ins().fcmp(if wanted { FloatCC::NotEqual } else { FloatCC::Equal }, float, zero);
            self.code.boolean(condition)
        } else if kinds.within(Kinds::STR) {
            let tag = self.code.tag(held);
            differs(self, tag, EMPTY)
        } else if kinds == Kinds::LIST {
            let length = self.list_length(held, Type::of(Kinds::INT));
            let length = self.code.payload(length);
            differs(self, length, 0)
        } else if kinds.meets(WHOLE) {
            self.attempt(boolean, Misses::Often, |this| {
                let whole = this.require(held, WHOLE);
                let payload = this.code.payload(whole);
                differs(this, payload, 0)
            })
        } else {
            self.runtime(boolean)
        }
    }
}
