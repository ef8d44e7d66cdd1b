//! Reading and writing variables, wherever they live.

use xppc_abi::{Core, Dynamic, Flags, Kinds, Prim};
use xppc_syntax::tree::{Dialect, IfUnset, Piece, Place, Scope, Variable};

use super::builder::Builder;
use super::names::{Cell, Home, Pattern, Space, acting_file};
use crate::ir::{Global, Local, Op, Value};

#[derive(Clone, Copy)]
enum Storage {
    Local(Local),
    Global(Global),
}

/// A place whose name has been computed.
#[derive(Clone, Copy)]
enum Location {
    Direct { storage: Storage, frozen: Option<Storage> },
    Entry { table: Value, key: Value, reflects: bool },
}

/// A location, and the pieces of its name for error messages.
struct Located {
    location: Location,
    name: Vec<Value>,
}

impl Builder<'_, '_> {
    fn local(&mut self, cell: Cell) -> Local {
        *self.locals.entry(cell).or_insert_with(|| self.function.new_local())
    }

    fn storage(&mut self, cell: Cell) -> Storage {
        match cell {
            Cell::Variable(Space::Local(_), _)
            | Cell::Frozen(Space::Local(_), _)
            | Cell::Table(Space::Local(_), _)
            | Cell::Temp(_) => Storage::Local(self.local(cell)),
            _ => Storage::Global(self.lowering.global(cell)),
        }
    }

    fn load(&mut self, storage: Storage) -> Value {
        match storage {
            Storage::Local(local) => self.get(local),
            Storage::Global(global) => self.emit(Op::Load(global), &[], 1, false)[0],
        }
    }

    fn store(&mut self, storage: Storage, value: Value) {
        match storage {
            Storage::Local(local) => self.set(local, value),
            Storage::Global(global) => _ = self.emit(Op::Store(global), &[value], 0, false),
        }
    }

    pub fn read_cell(&mut self, cell: Cell) -> Value {
        let storage = self.storage(cell);
        self.load(storage)
    }

    /// The root function makes the lasting tables; a call makes its own when it first needs them.
    fn table(&mut self, space: Space, pattern: Option<Pattern>) -> Value {
        let names = self.bound.as_ref().filter(|_| pattern.is_none()).map(|(names, _)| *names);
        let storage = self.storage(Cell::Table(space, pattern));
        if let Storage::Local(local) = storage {
            let table = self.get(local);
            let missing = self.prim(Core::IsUnset, &[table]);
            self.when(missing, |this| {
                let table = this.prim(Dynamic::NewTable, &[]);
                if let Some(names) = names {
                    // The address is known once the locals have been spilled.
                    this.prim(Dynamic::BindVariables, &[table, names, Value::NULL]);
                }
                this.set(local, table);
            });
        }
        self.load(storage)
    }

    /// Each key but the last names a table within the one before, which is made when it is missing.
    fn entry(&mut self, space: Space, pattern: Option<Pattern>, keys: &[Value]) -> Location {
        let reflects = pattern.is_none() && !matches!(space, Space::Local(_));
        let mut table = self.table(space, pattern);
        for &key in &keys[..keys.len() - 1] {
            let inner = self.prim(Dynamic::TableGet, &[table, key]);
            let (exists, outer) = (self.is(inner, Kinds::TABLE), table);
            let make = |this: &mut Self| {
                let inner = this.prim(Dynamic::NewTable, &[]);
                this.prim(Dynamic::TableSet, &[outer, key, inner]);
                inner
            };
            table = self.choose(exists, |_| inner, make);
        }
        Location::Entry { table, key: keys[keys.len() - 1], reflects }
    }

    /// What [`Pattern::keys`] gives for the name that these splices make.
    fn keys(&mut self, pattern: &Pattern, splices: &[Value]) -> Vec<Value> {
        let keys: Vec<_> = splices.iter().map(|_| self.function.new_local()).collect();
        keys.iter().zip(splices).for_each(|(&key, &splice)| self.set(key, splice));
        let (split, done) = (self.function.new_block(), self.function.new_block());
        for &splice in &splices[..splices.len() - 1] {
            let is_integer = self.is(splice, Kinds::INT);
            self.unless(is_integer, split);
        }
        self.jump(done, split);
        let separators: Vec<_> = pattern.separators.iter().map(|separator| self.text(separator)).collect();
        let pieces = splices[1..].iter().zip(&separators).flat_map(|(&splice, &separator)| [separator, splice]);
        let mut rest = self.prim(Core::Concat, &[splices[0]].into_iter().chain(pieces).collect::<Vec<_>>());
        for (&key, &separator) in keys.iter().zip(&separators) {
            let (start, length) = (self.prim(Core::Find, &[rest, separator]), self.prim(Core::Len, &[separator]));
            let (before, end) = (
                self.prim(Core::Slice, &[rest, Value::NULL, start, Value::NULL]),
                self.prim(Core::Add, &[start, length]),
            );
            self.set(key, before);
            rest = self.prim(Core::Slice, &[rest, end, Value::NULL, Value::NULL]);
        }
        self.set(keys[keys.len() - 1], rest);
        self.jump(done, done);
        keys.into_iter().map(|key| self.get(key)).collect()
    }

    /// How the current file marks a variable of a scope.
    fn sigil(&self, scope: Scope) -> &'static str {
        sigil_in(self.lowering.program.files[self.key.section.file].module.dialect, scope)
    }

    fn locate_variable(&mut self, variable: &Variable) -> Located {
        let (space, name) = (Space::of(variable.scope, self.key.section), &variable.name);
        let location = match self.lowering.names.home(space, name) {
            Home::Direct { freezable, .. } => Location::Direct {
                storage: self.storage(Cell::Variable(space, name.clone())),
                frozen: freezable.then(|| self.storage(Cell::Frozen(space, name.clone()))),
            },
            Home::Table(pattern, keys) => {
                let key = |key: &str| match key.parse::<i64>().ok().filter(|number| number.to_string() == key) {
                    Some(number) => self.int(number),
                    None => self.text(key),
                };
                let keys: Vec<_> = keys.into_iter().map(key).collect();
                self.entry(space, pattern.cloned(), &keys)
            }
        };
        Located { location, name: vec![self.text(&format!("{}{name}", self.sigil(variable.scope)))] }
    }

    fn locate(&mut self, place: &Place) -> Located {
        let (scope, pieces) = match place {
            Place::Named(variable) => return self.locate_variable(variable),
            Place::Temp(number) => {
                let location = Location::Direct { storage: self.storage(Cell::Temp(*number)), frozen: None };
                return Located { location, name: Vec::new() };
            }
            Place::Computed { scope, pieces } => (*scope, pieces),
        };
        let mut splices = Vec::new();
        let mut name = Vec::new();
        for piece in pieces {
            name.push(match piece {
                Piece::Text(text) => self.text(text),
                Piece::Value(value) => {
                    splices.push(self.value(value));
                    splices[splices.len() - 1]
                }
            });
        }
        let Some(scope) = scope else {
            let whole = self.prim(Core::Concat, &name);
            return Located { location: self.entry_by_sigil(whole), name: vec![whole] };
        };
        let (space, pattern) = (Space::of(scope, self.key.section), Pattern::of(Some(scope), pieces));
        let location = if self.lowering.names.stands_alone(space, &pattern) {
            let keys = self.keys(&pattern, &splices);
            self.entry(space, Some(pattern), &keys)
        } else {
            let whole = self.prim(Core::Concat, &name);
            self.entry(space, None, &[whole])
        };
        name.insert(0, self.text(self.sigil(scope)));
        Located { location, name }
    }

    fn entry_by_sigil(&mut self, name: Value) -> Location {
        let (table, key) = (self.function.new_local(), self.function.new_local());
        let (done, one) = (self.function.new_block(), self.int(1));
        let first = self.prim(Core::Slice, &[name, Value::NULL, one, Value::NULL]);
        for scope in [Scope::File, Scope::Global, Scope::Local] {
            let (other, mut rest) = (self.function.new_block(), name);
            if scope != Scope::Local {
                let sigil = self.text(sigil(scope));
                let matches = self.prim(Core::Eq, &[first, sigil]);
                self.unless(matches, other);
                rest = self.prim(Core::Slice, &[name, one, Value::NULL, Value::NULL]);
            }
            let chosen = self.table(Space::of(scope, self.key.section), None);
            self.set(table, chosen);
            self.set(key, rest);
            self.jump(done, other);
        }
        self.block = done;
        Location::Entry { table: self.get(table), key: self.get(key), reflects: true }
    }

    fn fetch(&mut self, place: &Located, if_unset: IfUnset) -> Value {
        let value = match place.location {
            Location::Direct { storage, .. } => self.load(storage),
            Location::Entry { table, key, reflects } => {
                self.emit(Op::Prim(Dynamic::TableGet.into()), &[table, key], 1, reflects)[0]
            }
        };
        match (if_unset, place.name.as_slice()) {
            (IfUnset::Null, _) | (_, []) => {}
            (IfUnset::Error, &[name]) => _ = self.prim(Core::Require, &[value, name]),
            (IfUnset::Error, pieces) => {
                let unset = self.prim(Core::IsUnset, &[value]);
                self.when(unset, |this| {
                    let name = this.prim(Core::Concat, pieces);
                    this.prim(Core::Require, &[value, name]);
                    this.leave(crate::ir::Terminator::Unreachable);
                });
            }
        }
        value
    }

    fn assign(&mut self, place: &Located, value: Value) {
        match place.location {
            Location::Direct { storage, frozen } => {
                if let Some(frozen) = frozen {
                    let flag = self.load(frozen);
                    let constant = self.prim(Core::Truth, &[flag]);
                    let name = self.lowering.module.constants.as_text(place.name[0]).unwrap_or_default();
                    let message = format!("`{name}` is a constant, and cannot be changed");
                    self.when(constant, |this| this.fail(&message));
                }
                self.store(storage, value);
            }
            Location::Entry { table, key, reflects } => {
                self.emit(Op::Prim(Dynamic::TableSet.into()), &[table, key, value], 1, reflects);
            }
        }
    }

    /// The value of a place, which may be unset.
    pub fn peek(&mut self, place: &Place, if_unset: IfUnset) -> Value {
        let place = self.locate(place);
        self.fetch(&place, if_unset)
    }

    pub fn write(&mut self, place: &Place, value: Value) {
        let place = self.locate(place);
        self.assign(&place, value);
    }

    pub fn remove(&mut self, place: &Place, if_unset: IfUnset) {
        let place = self.locate(place);
        self.fetch(&place, if_unset);
        self.assign(&place, Value::UNSET);
    }

    pub fn freeze(&mut self, place: &Place) {
        match self.locate(place).location {
            Location::Direct { frozen, .. } => frozen.into_iter().for_each(|flag| self.store(flag, Value::TRUE)),
            Location::Entry { table, key, .. } => _ = self.prim(Dynamic::TableFreeze, &[table, key]),
        }
    }

    /// Binds the section's locals to its table, if visiting it for each computed statement would take too much code.
    pub fn choose_binding(&mut self) {
        let (names, space) = (self.lowering.names, Space::Local(self.key.section));
        if self.lowering.crowded.contains(&self.key.section) {
            let variables: Vec<_> = names.direct_variables(space).collect();
            let locals = variables.iter().map(|&name| self.local(Cell::Variable(space, name.to_owned()))).collect();
            self.bound = Some((self.text(&variables.join("\0")), locals));
        }
    }

    /// Runs a primitive that reaches variables by name. Unless they are bound, the locals visit their table just for
    /// the call, so a fallback that never runs costs nothing.
    pub fn reflect(&mut self, prim: Prim, args: &[Value]) -> Value {
        debug_assert!(prim.has(Flags::SCOPES));
        let (program, section) = (self.lowering.program, self.key.section);
        let spaces = Space::seen_from(program, section);
        let mut args = args.to_vec();
        let tables = spaces.map(|space| self.table(space, None));
        args.extend(tables);
        args.push(self.read_cell(Cell::Sections(acting_file(program, section.file))));
        self.lowering.need_call_section();

        let run = |this: &mut Self| this.emit(Op::Prim(prim), &args, 1, true)[0];
        if self.bound.is_some() {
            return run(self);
        }
        let mut visitors = Vec::new();
        for name in self.lowering.names.direct_variables(spaces[0]) {
            let storage = self.storage(Cell::Variable(spaces[0], name.to_owned()));
            let (key, before) = (self.text(name), self.load(storage));
            visitors.push((storage, key, self.emit(Op::Sample, &[before], 1, false)[0]));
            self.prim(Dynamic::TablePut, &[tables[0], key, before]);
        }
        let come_back = |this: &mut Self| {
            for &(storage, key, sample) in &visitors {
                let after = this.prim(Dynamic::TableTake, &[tables[0], key]);
                let after = this.emit(Op::Hint, &[after, sample], 1, false)[0];
                this.store(storage, after);
            }
        };
        let result = if self.handler.is_some() {
            self.attempt(run, |this| {
                come_back(this);
                this.raise();
                Value::NULL
            })
        } else {
            run(self)
        };
        come_back(self);
        result
    }
}

pub fn sigil_in(dialect: Dialect, scope: Scope) -> &'static str {
    if dialect == Dialect::X2 { "" } else { sigil(scope) }
}

pub fn sigil(scope: Scope) -> &'static str {
    match scope {
        Scope::Local => "",
        Scope::File => "@",
        Scope::Global => "#",
    }
}
