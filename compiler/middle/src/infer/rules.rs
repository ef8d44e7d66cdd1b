//! The type of each primitive's result, and what it puts in containers.

use xppc_abi::{Core, Dynamic, Flags, Gives, Kinds, Prim};

use super::types::{AliasClass, Side, Type, WHOLE};
use super::typing::InstTypes;
use super::{Inference, Source};
use crate::ir::{Const, FuncId, Inst, Value};

/// More items than any memory holds.
const LONGEST: i64 = 1 << 48;
const SEQUENCE: Kinds = Kinds::STR.or(Kinds::LIST);

impl InstTypes {
    /// Narrows an operand to those of `kinds` it may be. False if it can be none of them.
    fn narrow(&mut self, position: usize, kinds: Kinds) -> bool {
        self.args[position] = self.args[position].only(kinds);
        !self.args[position].is_never()
    }

    /// Narrows a container and, where that makes it a sequence, its index.
    fn narrow_access(&mut self, containers: Kinds) -> bool {
        self.narrow(0, containers | Kinds::FOREIGN)
            && (!self.args[0].within(SEQUENCE) || self.args[1].within(WHOLE) || self.narrow(1, Kinds::INT))
    }
}

impl Inference<'_> {
    /// The alias class of the containers that an instruction makes.
    fn made_by(&mut self, id: FuncId, inst: &Inst) -> AliasClass {
        self.made_at(id, inst, 0)
    }

    /// The alias class of the containers at a depth within those.
    fn made_at(&mut self, id: FuncId, inst: &Inst, depth: usize) -> AliasClass {
        *self.classes.entry((id, inst.results[0], depth)).or_insert_with(|| self.heap.new_class())
    }

    /// The type of the first value that some operands of [`Core::MakeNested`] describe. It moves past them.
    fn nested(&mut self, id: FuncId, inst: &Inst, parts: &mut &[Value], depth: usize) -> Type {
        let constants = &self.module.constants;
        let first = *parts.split_off_first().unwrap_or(&Value::NULL);
        if first != Value::UNSET {
            return constants.get(first).map_or(Type::ANY, Type::of_constant);
        }
        let count = parts.split_off_first().and_then(|&count| constants.as_int(count)).unwrap_or(0);
        let made = Type::container(if count < 0 { Kinds::DICT } else { Kinds::LIST }, self.made_at(id, inst, depth));
        for _ in 0..count.max(!count) {
            let mut name = None;
            if count < 0 {
                name = parts.first().and_then(|&key| self.field_name(key));
                let key = self.nested(id, inst, parts, depth + 1);
                self.heap.add(made, Side::Keys, key);
            }
            let item = self.nested(id, inst, parts, depth + 1);
            self.heap.add_under(made, Side::Items, name, item);
        }
        made
    }

    fn contents(&mut self, id: FuncId, container: Type, side: Side) -> Type {
        let characters = if container.meets(Kinds::STR) { Type::of(Kinds::SHORT) } else { Type::NEVER };
        let held = match container.class {
            Some(class) => self.read(id, Source::Heap(class, side)),
            None if container.meets(Kinds::CONTAINER | Kinds::FOREIGN) => Type::ANY,
            None => Type::NEVER,
        };
        self.heap.join(held, characters)
    }

    /// The key, if it is literal text: the name of a field in a dict that serves as a record.
    fn field_name(&self, key: Value) -> Option<Value> {
        self.module.constants.as_text(key).map(|_| key)
    }

    /// The field that an instruction reaches in a dict, if it names one.
    fn field(&self, inst: &Inst, container: Type) -> Option<Source> {
        let reaches = matches!(inst.core(), Some(Core::Index | Core::Lookup | Core::SetIndex));
        let class = container.class.filter(|_| reaches && container.kinds == Kinds::DICT)?;
        Some(Source::Field(class, self.field_name(inst.args[1])?))
    }

    /// The expected result of a primitive, which may narrow `typed`'s operands. A difference is
    /// known to be at least `floor`.
    pub(super) fn primitive(
        &mut self,
        id: FuncId,
        inst: &Inst,
        prim: Prim,
        typed: &mut InstTypes,
        floor: Option<i64>,
    ) -> Type {
        let special = match prim {
            Prim::Core(core) => self.core(id, inst, core, typed, floor),
            Prim::Dynamic(dynamic) => self.dynamic(id, inst, dynamic, typed),
            _ => None,
        };
        if let Some(class) =
            typed.args.first().and_then(|container| container.class).filter(|_| prim.has(Flags::STORES))
        {
            let source = self.field(inst, typed.args[0]).unwrap_or(Source::Heap(class, Side::Items));
            typed.items = self.seen(id, source).kinds;
        } else {
            typed.items = Kinds::ANY;
        }
        if let Some(result) = special {
            return result;
        }
        if prim.has(Flags::STORES) {
            // The last argument is the item; any between are its position or key.
            self.heap.add(typed.args[0], Side::Items, typed.args[typed.args.len() - 1]);
        }
        match prim.decl().gives {
            Gives::A(kinds) => Type::of(kinds),
            Gives::ListOf(kinds) => {
                let list = Type::container(Kinds::LIST, self.made_by(id, inst));
                self.heap.add(list, Side::Items, Type::of(kinds));
                list
            }
            Gives::Like(position) => typed.args[position].unbounded().any_length(),
            Gives::ItemOf(position) => self.contents(id, typed.args[position], Side::Items),
            Gives::Inferred => Type::ANY,
        }
    }

    fn core(&mut self, id: FuncId, inst: &Inst, core: Core, typed: &mut InstTypes, floor: Option<i64>) -> Option<Type> {
        use Core::*;
        let [a, b, c] = [0, 1, 2].map(|position| typed.args.get(position).copied().unwrap_or(Type::NEVER));
        let or_never = |possible: bool, result: Type| if possible { result } else { Type::NEVER };
        self.parses_numbers |= core == ToNumber && a.meets(Kinds::STR);
        Some(match core {
            Add | Mul | Mod => self.numbers_or_sequences(core, typed),
            ToInt | ToFloat | ToNumber if a.meets(Kinds::STR) => Type::of(match core {
                ToFloat => Kinds::FLOAT,
                ToNumber if self.text_may_be_float || a.meets(Kinds::FLOAT) => Kinds::NUMBER,
                _ => Kinds::INT,
            }),
            Sub | Div | DivExact | FloorDiv | Pow | Neg | Pos | Abs | Invert | BitAnd | BitOr | BitXor | Shl | Shr
            | Word | Sqrt | Floor | Ceil | Round | ToInt | ToFloat | ToNumber | Passes => typed.arithmetic(core, floor),
            Eq | Ne | Same | Lt | Le | Gt | Ge => typed.comparison(core),
            Truth | Not => {
                let known = if a.kinds == Kinds::NULL { Some(false) } else { a.constant().map(|number| number != 0) };
                Type::bool(known.map(|truth| truth == (core == Truth)))
            }
            IsKind => {
                let kinds = Kinds(b.constant()? as u16);
                Type::bool((a.within(kinds) || !a.meets(kinds)).then_some(a.within(kinds)))
            }
            IsUnset => Type::bool((!a.meets(Kinds::NULL)).then_some(false)),
            Settle => a,
            OrEmpty if a.meets(Kinds::NULL) => {
                self.heap.join(a.only(Kinds::ANY - Kinds::NULL), Type::of(Kinds::SHORT)).unbounded()
            }
            OrEmpty => a,
            Len => or_never(
                typed.narrow(0, SEQUENCE | Kinds::DICT | Kinds::CURSOR | Kinds::FOREIGN),
                Type::int(0, if a.meets(Kinds::FOREIGN) { i64::MAX } else { LONGEST }),
            ),
            // A Python object may answer with any integer.
            Find if (a.kinds | b.kinds).meets(Kinds::FOREIGN) => Type::of(Kinds::INT),
            Find => Type::int(-1, LONGEST),
            Ord => Type::int(0, char::MAX as i64),
            MakeList | MakeDict => {
                let made =
                    Type::container(if core == MakeList { Kinds::LIST } else { Kinds::DICT }, self.made_by(id, inst));
                for (position, &arg) in typed.args.iter().enumerate() {
                    match (core, position % 2) {
                        (MakeDict, 0) => self.heap.add(made, Side::Keys, arg),
                        (MakeDict, _) => {
                            self.heap.add_under(made, Side::Items, self.field_name(inst.args[position - 1]), arg);
                        }
                        _ => self.heap.add(made, Side::Items, arg),
                    }
                }
                made
            }
            MakeNested => self.nested(id, inst, &mut inst.args.as_slice(), 0),
            Extend => {
                self.heap.join(a, b);
                Type::of(Kinds::NULL)
            }
            Index | Lookup => {
                let possible = typed.narrow_access(SEQUENCE | Kinds::DICT | Kinds::CURSOR);
                let field = self.field(inst, typed.args[0]);
                let item = match field {
                    Some(field) => self.read(id, field),
                    None => self.contents(id, typed.args[0], Side::Items),
                };
                let absent = or_never(core == Lookup && typed.args[0].meets(Kinds::DICT), Type::of(Kinds::NULL));
                let item = or_never(possible, self.heap.join(item, absent));
                let is_inline = field.is_some() || (typed.args[0].kinds == Kinds::LIST && typed.args[1].within(WHOLE));
                if is_inline { item.modest() } else { item }
            }
            SetIndex => {
                self.heap.add_under(a, Side::Items, self.field_name(inst.args[1]), c);
                self.heap.add(a.only(Kinds::DICT), Side::Keys, b);
                or_never(typed.narrow_access(Kinds::LIST | Kinds::DICT), Type::of(Kinds::NULL))
            }
            Push => {
                self.heap.add(a, Side::Items, b);
                or_never(typed.narrow(0, Kinds::LIST), Type::of(Kinds::NULL))
            }
            Pop if !a.meets(Kinds::DICT) => {
                typed.narrow(0, Kinds::LIST);
                self.contents(id, typed.args[0], Side::Items)
            }
            Slice => a.only(SEQUENCE).any_length(),
            Items if a.meets(Kinds::DICT) && a.class.is_some() => {
                let (keys, cursor) =
                    (self.contents(id, a, Side::Keys), Type::container(Kinds::CURSOR, self.made_by(id, inst)));
                self.heap.add(cursor, Side::Items, keys);
                self.heap.join(cursor, a.only(SEQUENCE))
            }
            Items if a.meets(Kinds::DICT) => Type::of(a.kinds & SEQUENCE | Kinds::CURSOR),
            Items => or_never(typed.narrow(0, SEQUENCE), typed.args[0]),
            _ => return None,
        })
    }

    /// `+`, `*` and `%`, which also join, repeat and format.
    fn numbers_or_sequences(&mut self, core: Core, typed: &mut InstTypes) -> Type {
        let (a, b) = (typed.args[0], typed.args[1]);
        let repeated =
            |sequence: Type, count: Type| sequence.only(if count.meets(WHOLE) { SEQUENCE } else { Kinds::NONE });
        let (left, right) = match core {
            Core::Add => (a.only(b.any_length().kinds & SEQUENCE), b.only(a.kinds & Kinds::LIST)),
            Core::Mul => (repeated(a, b), repeated(b, a)),
            _ => (a.only(Kinds::STR), Type::NEVER),
        };
        let sequences = self.heap.join(left, right).any_length();
        let mut as_numbers = typed.clone();
        let numbers = as_numbers.arithmetic(core, None);
        // An item of a list that mixes text and numbers is most likely a number where it is multiplied.
        if sequences.is_never() || (core != Core::Add && !numbers.is_never()) {
            *typed = as_numbers;
            return numbers;
        }
        if numbers.is_never() && sequences.within(Kinds::STR) && core == Core::Add {
            typed.narrow(0, Kinds::STR);
            typed.narrow(1, Kinds::STR);
        }
        self.heap.join(sequences, numbers.unbounded())
    }

    fn dynamic(&mut self, id: FuncId, inst: &Inst, dynamic: Dynamic, typed: &mut InstTypes) -> Option<Type> {
        let null = Type::of(Kinds::NULL);
        if matches!(dynamic, Dynamic::TableGet | Dynamic::TableSet) && !typed.narrow(0, Kinds::TABLE) {
            return Some(Type::NEVER);
        }
        Some(match dynamic {
            Dynamic::NewTable => Type::container(Kinds::TABLE, self.made_by(id, inst)),
            Dynamic::TableGet => self.contents(id, typed.args[0], Side::Items),
            Dynamic::TableSet => {
                self.heap.add(typed.args[0], Side::Items, typed.args[2]);
                self.heap.add(typed.args[0], Side::Keys, typed.args[2]);
                null
            }
            Dynamic::TableTake | Dynamic::Argument => Type::ANY,
            Dynamic::TableBind => {
                let &Const::Address(global) = self.module.constants.get(inst.args[2])? else { return None };
                let class = typed.args[0].class?;
                let (held, set) =
                    (self.seen(id, Source::Global(global)), self.seen(id, Source::Heap(class, Side::Keys)));
                self.heap.add(typed.args[0], Side::Items, held);
                self.globals[global] = self.heap.join(self.globals[global], set);
                null
            }
            _ => return None,
        })
    }
}
