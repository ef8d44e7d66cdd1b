//! What the containers of each alias class are expected to hold.
//!
//! Classes merge whenever a value can be of either of two. What is stored under a literal key, or at a literal position,
//! is a *field* with a type of its own. The fields' classes merge only if something reads an item that could be any.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::Kinds;

use super::shapes::{ShapeId, Shapes};
use super::types::{AliasClass, Type};
use crate::ir::Value;

/// The side of a container that a type describes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Items,
    /// A dict's keys; for a table, the values that were set through it.
    Keys,
}

/// A literal key or position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Text(Value),
    Position(u8),
}

/// How the dicts of a class are expected to have a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holders {
    /// Only records of this shape have it, at this position. With `are_all`, the class has no other dicts.
    Shape { id: ShapeId, position: usize, are_all: bool },
    /// The dicts are records. Those that have it may agree on its position. With `are_all`, each has it.
    Records { position: Option<usize>, are_all: bool },
    /// Likewise, but some may have turned into maps, or have come as maps from where nothing is known.
    MostlyRecords { position: Option<usize> },
    /// Many of them are maps.
    Maps,
}

#[derive(Default)]
struct Contents {
    keys: Slot,
    fields: FxHashMap<Name, Slot>,
    /// What was stored under no name.
    rest: Slot,
    /// All the items. It has a class only once `is_pooled`.
    whole: Slot,
    is_pooled: bool,
    /// Whether items may have left the positions that they were stored at.
    is_shifted: bool,
    /// A bit for the length of each short literal.
    lengths: u16,
    shapes: BTreeSet<ShapeId>,
    /// The literal keys that are set in dicts that already exist.
    assigned: BTreeSet<Value>,
    has_maps: bool,
    /// Whether it has been joined with dicts of which nothing is known.
    has_strangers: bool,
}

/// A type without a range.
#[derive(Clone, Copy)]
struct Slot(Type);

impl Default for Slot {
    fn default() -> Self {
        Self(Type::NEVER)
    }
}

/// Pairs of types whose classes are to be merged.
type Pending = SmallVec<[(Type, Type); 4]>;

impl Slot {
    fn widen(&mut self, added: Type, pending: &mut Pending) {
        pending.push((self.0, added));
        self.0 = self.0.or(added).unbounded();
    }
}

impl Contents {
    fn add(&mut self, name: Option<Name>, added: Type, pending: &mut Pending) {
        name.map_or(&mut self.rest, |name| self.fields.entry(name).or_default()).widen(added, pending);
        if self.is_pooled {
            self.whole.widen(added, pending);
        } else {
            self.whole.0 = Type { class: None, ..self.whole.0.or(added).unbounded() };
        }
    }

    fn pool(&mut self, pending: &mut Pending) {
        if !std::mem::replace(&mut self.is_pooled, true) {
            self.whole = Slot::default();
            self.fields.values().chain([&self.rest]).for_each(|slot| self.whole.widen(slot.0, pending));
        }
    }

    fn absorb(&mut self, mut other: Self, pending: &mut Pending) {
        if other.is_pooled {
            self.pool(pending);
        }
        self.keys.widen(other.keys.0, pending);
        self.add(None, other.rest.0, pending);
        other.fields.into_iter().for_each(|(name, slot)| self.add(Some(name), slot.0, pending));
        self.shapes.append(&mut other.shapes);
        self.assigned.extend(other.assigned);
        self.is_shifted |= other.is_shifted;
        self.lengths |= other.lengths;
        self.has_maps |= other.has_maps;
        self.has_strangers |= other.has_strangers;
    }
}

#[derive(Default)]
pub struct Heap {
    parents: Vec<AliasClass>,
    contents: Vec<Contents>,
    /// Whether a computed statement or Python code is expected to run, which can change the keys of any dict.
    pub(super) is_open: bool,
    /// Set while code is followed that is not expected to run.
    pub(super) ignores_strangers: bool,
}

impl Heap {
    pub(super) fn new_class(&mut self) -> AliasClass {
        let class = AliasClass(self.parents.len() as u32);
        self.parents.push(class);
        self.contents.push(Contents::default());
        class
    }

    fn root(&mut self, mut class: AliasClass) -> usize {
        while self.parents[class.0 as usize] != class {
            let parent = self.parents[class.0 as usize];
            self.parents[class.0 as usize] = self.parents[parent.0 as usize];
            class = parent;
        }
        class.0 as usize
    }

    fn of(&self, mut class: AliasClass) -> &Contents {
        while self.parents[class.0 as usize] != class {
            class = self.parents[class.0 as usize];
        }
        &self.contents[class.0 as usize]
    }

    /// Changes a class's contents, and then merges the classes that this has brought together.
    fn change(&mut self, class: Option<AliasClass>, change: impl FnOnce(&mut Contents, &mut Pending)) {
        let (Some(root), mut pending) = (class.map(|class| self.root(class)), Pending::new()) else { return };
        change(&mut self.contents[root], &mut pending);
        self.merge(pending);
    }

    fn merge(&mut self, mut pending: Pending) {
        while let Some((a, b)) = pending.pop() {
            match [a, b].map(|ty| ty.class.map(|class| self.root(class))) {
                [Some(a), Some(b)] if a != b => {
                    let [small, large] =
                        if self.contents[a].fields.len() < self.contents[b].fields.len() { [a, b] } else { [b, a] };
                    self.parents[small] = AliasClass(large as u32);
                    let absorbed = std::mem::take(&mut self.contents[small]);
                    self.contents[large].absorb(absorbed, &mut pending);
                }
                _ if self.ignores_strangers => {}
                [Some(known), None] => self.contents[known].has_strangers |= b.meets(Kinds::DICT),
                [None, Some(known)] => self.contents[known].has_strangers |= a.meets(Kinds::DICT),
                _ => {}
            }
        }
    }

    /// The smallest type that includes both. It keeps the class of `a`, if that has one.
    pub(super) fn join(&mut self, a: Type, b: Type) -> Type {
        if a.class != b.class {
            self.merge([(a, b)].into_iter().collect());
        }
        a.or(b)
    }

    /// Any item, or any key.
    pub(super) fn get(&mut self, class: AliasClass, side: Side) -> Type {
        if side == Side::Keys {
            return self.of(class).keys.0;
        }
        self.change(Some(class), Contents::pool);
        self.of(class).whole.0
    }

    /// The items that a class's containers may have under a name.
    pub(super) fn field(&mut self, class: AliasClass, name: Name) -> Type {
        let contents = self.of(class);
        if contents.is_shifted && matches!(name, Name::Position(_)) {
            return self.get(class, Side::Items);
        }
        self.join(contents.fields.get(&name).copied().unwrap_or_default().0, contents.rest.0)
    }

    /// Records that a container may hold values of a type.
    pub(super) fn add(&mut self, container: Type, side: Side, added: Type) {
        match side {
            Side::Items => self.add_under(container, None, added),
            Side::Keys => self.change(container.class, |contents, pending| contents.keys.widen(added, pending)),
        }
    }

    /// Records that a container may hold an item, under a name if that is known.
    pub(super) fn add_under(&mut self, container: Type, name: Option<Name>, added: Type) {
        self.change(container.class, |contents, pending| contents.add(name, added, pending));
    }

    pub(super) fn add_length(&mut self, list: Type, length: usize) {
        self.change(list.class, |contents, _| contents.lengths |= 1 << length.min(15));
    }

    /// Records that a dict may have a shape or, without one, be a map.
    pub(super) fn add_shape(&mut self, dict: Type, shape: Option<ShapeId>) {
        self.change(dict.only(Kinds::DICT).class, |contents, _| match shape {
            Some(shape) => _ = contents.shapes.insert(shape),
            None => contents.has_maps = true,
        });
    }

    /// Records that a literal key is set in a dict, which may lack it.
    pub(super) fn assign(&mut self, dict: Type, key: Value) {
        self.change(dict.class, |contents, _| _ = contents.assigned.insert(key));
    }

    /// Records that a list's items may move to other positions.
    pub(super) fn shift(&mut self, list: Type) {
        self.change(list.only(Kinds::LIST).class, |contents, _| contents.is_shifted = true);
    }

    /// The kinds of all the items.
    pub fn kinds(&self, class: AliasClass) -> Kinds {
        self.of(class).whole.0.kinds
    }

    /// The kinds of a list's item at a position.
    pub fn kinds_at(&self, class: AliasClass, position: u8) -> Kinds {
        let contents = self.of(class);
        let own = contents.fields.get(&Name::Position(position)).copied().unwrap_or_default();
        if contents.is_shifted { contents.whole.0.kinds } else { own.0.kinds | contents.rest.0.kinds }
    }

    /// The length of the class's list literals, if they agree on a short one.
    pub fn length(&self, class: AliasClass) -> Option<usize> {
        let lengths = self.of(class).lengths;
        lengths.is_power_of_two().then(|| lengths.ilog2() as usize).filter(|&length| length < 15)
    }

    pub fn holders(&self, class: Option<AliasClass>, key: Value, shapes: &Shapes) -> Holders {
        let Some(contents) = class.map(|class| self.of(class)) else { return Holders::Maps };
        let having = |key| contents.shapes.iter().filter_map(move |&id| Some((id, shapes.get(id).position(key)?)));
        if contents.has_maps || contents.assigned.iter().any(|&key| having(key).next().is_none()) {
            return Holders::Maps;
        }
        let holders: SmallVec<[_; 4]> = having(key).collect();
        let are_all = holders.len() == contents.shapes.len();
        let first = holders.first().map(|&(_, position)| position);
        let position = first.filter(|&first| holders.iter().all(|&(_, position)| position == first));
        // A record that is given a key which only others have turns into a map.
        let lacks = |id, key| shapes.get(id).position(key).is_none();
        let may_grow = |id| contents.assigned.iter().any(|&key| lacks(id, key));
        let may_gain_it = !are_all && contents.assigned.contains(&key);
        match holders[..] {
            [] if contents.has_strangers => Holders::Maps,
            _ if contents.has_strangers || self.is_open || may_gain_it => Holders::MostlyRecords { position },
            _ if holders.iter().any(|&(id, _)| may_grow(id)) => Holders::MostlyRecords { position },
            [(id, position)] => Holders::Shape { id, position, are_all },
            _ => Holders::Records { position, are_all },
        }
    }
}
