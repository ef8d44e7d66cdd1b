//! The type of each primitive's result, and what it puts in containers.

use smallvec::SmallVec;
use xppc_abi::layout::list;
use xppc_abi::{Core, Dynamic, Flags, Gives, Kinds, Library, Prim, Python};

use super::heap::{Name, Side};
use super::types::{AliasClass, Type, WHOLE};
use super::typing::InstTypes;
use super::{Inference, Source, large};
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

    /// Narrows a container and, where that makes it a sequence, its index. Only a dict has text for keys.
    fn narrow_access(&mut self, containers: Kinds) -> bool {
        self.narrow(0, if self.args[1].within(Kinds::STR) { Kinds::DICT } else { containers | Kinds::FOREIGN })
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
        let (mut keys, mut items) = (Vec::new(), Vec::new());
        for _ in 0..count.max(!count) {
            if count < 0 {
                keys.extend(parts.first());
                let key = self.nested(id, inst, parts, depth + 1);
                self.heap.add(made, Side::Keys, key);
            }
            items.push(self.nested(id, inst, parts, depth + 1));
        }
        self.fill(made, &keys, &items);
        made
    }

    /// Records what a literal holds. A list has no keys.
    fn fill(&mut self, made: Type, keys: &[Value], items: &[Type]) {
        if made.kinds == Kinds::DICT {
            self.heap.add_shape(made, self.shapes.with_keys(keys));
        } else {
            self.heap.add_length(made, items.len());
        }
        for (position, &item) in items.iter().enumerate() {
            let in_list = || (items.len() <= list::SHORT).then_some(Name::Position(position as u8));
            self.heap.add_under(made, keys.get(position).map_or_else(in_list, |&key| self.name(key)), item);
        }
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

    /// The key, if it is a literal that can name a field of a record or a position in a short list.
    fn name(&self, key: Value) -> Option<Name> {
        match *self.module.constants.get(key)? {
            Const::Str(_) => Some(Name::Text(key)),
            Const::Int(position) if (0..list::SHORT as i64).contains(&position) => Some(Name::Position(position as u8)),
            _ => None,
        }
    }

    /// The names that an instruction's key is expected to be among, if they are few.
    fn names(&self, inst: &Inst, key: Type) -> Option<SmallVec<[Name; 4]>> {
        if let Some(name) = self.name(inst.args[1]) {
            return Some([name].into_iter().collect());
        }
        key.texts.each().filter(|_| key.within(Kinds::STR)).map(|texts| texts.map(Name::Text).collect())
    }

    /// What the fields hold that an instruction reaches, if it is known which those are.
    fn fields(
        &mut self,
        id: FuncId,
        inst: &Inst,
        args: &[Type],
        read: fn(&mut Self, FuncId, Source) -> Type,
    ) -> Option<Type> {
        let reaches = matches!(inst.core(), Some(Core::Index | Core::Lookup | Core::SetIndex));
        let class = args[0].class.filter(|_| reaches && args[0].within(Kinds::DICT | Kinds::LIST))?;
        Some(self.names(inst, args[1])?.into_iter().fold(Type::NEVER, |all, name| {
            let one = read(self, id, Source::Field(class, name));
            self.heap.join(all, one)
        }))
    }

    /// Records how a primitive may move the items of a list, or add or remove the keys of a dict.
    fn rearrange(&mut self, prim: Prim, args: &[Type]) {
        use Core::*;
        match prim {
            Prim::Core(SetIndex) if let Some(keys) = args[1].texts.each().filter(|_| args[1].within(Kinds::STR)) => {
                keys.for_each(|key| self.heap.assign(args[0], key));
            }
            Prim::Core(SetIndex) | Prim::Library(Library::Overload) => self.heap.add_shape(args[0], None),
            Prim::Core(PopAt | Extend) => {
                self.heap.add_shape(args[0], None);
                self.heap.shift(args[0]);
            }
            Prim::Python(Python::Configure | Python::Import) => {}
            Prim::Python(_) | Prim::Dynamic(Dynamic::Eval) => self.heap.is_open |= !self.unexpected.is_followed,
            Prim::Core(Add | Mul | Slice) => args.iter().for_each(|&list| self.heap.shift(list)),
            Prim::Library(_) if let Gives::Like(position) = prim.decl().gives => self.heap.shift(args[position]),
            _ => {}
        }
    }

    /// See [`InstTypes::items`].
    fn items(&mut self, id: FuncId, inst: &Inst, prim: Prim, args: &[Type], result: Option<Type>) -> Kinds {
        let first = args.first().copied();
        let container = match inst.core() {
            Some(Core::MakeList) => result,
            Some(Core::Index | Core::Lookup | Core::Pop) => first.filter(|first| first.meets(Kinds::LIST)),
            _ => first.filter(|_| prim.has(Flags::STORES)),
        };
        let Some((container, class)) = container.and_then(|it| Some((it, it.class?))) else { return Kinds::ANY };
        let fields = if container.kinds == Kinds::DICT { self.fields(id, inst, args, Self::seen) } else { None };
        fields.unwrap_or_else(|| self.seen(id, Source::Kinds(class))).kinds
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
        self.rearrange(prim, &typed.args);
        typed.items = self.items(id, inst, prim, &typed.args, special);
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
            Shl if large::fills_word(a, b, self.has_high_literals) => {
                typed.overflows = true;
                Type::UNSIGNED
            }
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
            BigLiteral => large::constant(self.module.constants.as_text(inst.args[0])?.parse().unwrap_or(i128::MAX)),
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
            MakeList => {
                let made = Type::container(Kinds::LIST, self.made_by(id, inst));
                self.fill(made, &[], &typed.args);
                made
            }
            MakeDict => {
                let made = Type::container(Kinds::DICT, self.made_by(id, inst));
                typed.args.iter().step_by(2).for_each(|&key| self.heap.add(made, Side::Keys, key));
                let keys: Vec<_> = inst.args.iter().copied().step_by(2).collect();
                self.fill(made, &keys, &typed.args.iter().copied().skip(1).step_by(2).collect::<Vec<_>>());
                made
            }
            MakeNested => self.nested(id, inst, &mut inst.args.as_slice(), 0),
            Extend => {
                self.heap.join(a, b);
                Type::of(Kinds::NULL)
            }
            Index | Lookup => {
                let possible = typed.narrow_access(SEQUENCE | Kinds::DICT | Kinds::CURSOR);
                let field = self.fields(id, inst, &typed.args, Self::read);
                let item = field.unwrap_or_else(|| self.contents(id, typed.args[0], Side::Items));
                let absent = or_never(core == Lookup && typed.args[0].meets(Kinds::DICT), Type::of(Kinds::NULL));
                let item = or_never(possible, self.heap.join(item, absent));
                let is_inline = match typed.args[0].kinds {
                    Kinds::DICT => field.is_some(),
                    kinds => kinds == Kinds::LIST && typed.args[1].within(WHOLE),
                };
                if is_inline { item.modest() } else { item }
            }
            SetIndex => {
                match self.names(inst, b) {
                    Some(names) => names.into_iter().for_each(|name| self.heap.add_under(a, Some(name), c)),
                    None => self.heap.add(a, Side::Items, c),
                }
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
