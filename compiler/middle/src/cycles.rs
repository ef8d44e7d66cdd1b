//! Decides whether a program needs the cycle collector: whether a list or a dict may come to hold itself.
//!
//! The answer must hold for every run, so it owes nothing to the predicted types. It comes from a points-to
//! analysis in Steensgaard's manner, over every instruction and without regard to order. Containers that one
//! value can stand for are merged into an *alias class*, and all that a class holds is one further class. A
//! value joins a class only once it is known that it may be a container, so the numbers and strings that
//! pass between containers do not merge them.
//!
//! A new container holds only older ones, so a cycle takes a store into one that exists. The program may
//! cycle if a class that is stored into holds itself, at some depth. A store of a [new](super::fresh) container
//! that holds no older one does not count, so a tree can grow at its leaves.
//!
//! A computed statement, Python code or a call by an unforeseen name can store anything anywhere, but may never run. If
//! nothing else can close a cycle, the collector starts when one first does. A cycle through a container that is older
//! than that is never freed, which loses no more than a program that kept those containers would.
//!
//! ```text
//! psh rows row           rows ─► row                no cycle
//! set kid "parent" node  node ─► kid ─► node        may cycle, if a node also holds its kids
//! ```

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use xppc_abi::{Core, Dynamic, Flags, Gives, Kinds, Prim, Python};

use super::fresh::Fresh;
use super::ir::{Const, ENTRY, FuncId, Global, Inst, Module, Op, Terminator, Value};
use super::opt::CallGraph;

/// When a program collects cycles.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Collection {
    Never,
    /// Once it has run [`Core::CollectCycles`].
    OnDemand,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Class(u32);
entity_impl!(Class);

/// What has a class of its own to begin with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Value(FuncId, Value),
    Result(FuncId, usize),
    Global(Global),
    /// Stands for a literal key in every dict. Only its [`FIELDS`] matters.
    Key(Value),
}

/// What may be true of a class, as bits.
type Traits = u8;
const LIST: Traits = 1;
const DICT: Traits = 2;
const TABLE: Traits = 4;
const CONTAINER: Traits = LIST | DICT | TABLE;
/// A container may be under any key of its dicts. Of a [`Holder::Key`]: one may be under that key.
const FIELDS: Traits = 8;

/// What follows once a class has a trait.
enum Rule {
    Merge(Class, Class),
    Give(Class, Traits),
    When(Class, Traits, Box<Rule>),
}

#[derive(Default)]
struct Members {
    /// The class that this one has been merged into.
    parent: Option<Class>,
    traits: Traits,
    items: Option<Class>,
    /// Each rule, with the traits of which it waits for any one.
    waiting: Vec<(Traits, Rule)>,
}

struct Analysis<'m> {
    module: &'m Module,
    /// Whether it follows only what runs before the collector is demanded.
    is_before_demand: bool,
    /// Whether compiled code reaches variables by computed names.
    uses_tables: bool,
    classes: PrimaryMap<Class, Members>,
    holders: FxHashMap<Holder, Class>,
    /// Each list or dict that is stored into, with what is stored.
    stores: Vec<(Class, Class)>,
}

/// Decides when the program collects cycles, and adds the instructions that demand it.
pub fn plan(module: &mut Module, graph: &CallGraph) -> Collection {
    if module.call_section.is_none() && !module.has_python && !may_cycle(module, &graph.order, false) {
        return Collection::Never;
    }
    let compiled: Vec<_> = graph.order.iter().copied().filter(|&id| !graph.only_by_text[id]).collect();
    // A checking runtime reports every container that is never freed.
    if module.releases_at_exit || may_cycle(module, &compiled, true) {
        return Collection::Always;
    }
    for &id in &graph.order {
        let relays = module.relays.contains(&id) && !graph.calls[id].is_empty();
        let function = &mut module.functions[id];
        for block in function.blocks.keys() {
            let first = function.blocks[block].insts.iter().position(leaves_compiled_code);
            if let Some(position) = if relays && block == ENTRY { Some(0) } else { first } {
                let demand =
                    Inst::new(Op::Prim(Core::CollectCycles.into()), &[], &[function.new_value()], function.site);
                function.blocks[block].insts.insert(position, demand);
            }
        }
    }
    Collection::OnDemand
}

fn leaves_compiled_code(inst: &Inst) -> bool {
    inst.has(Flags::SCOPES) || matches!(inst.op, Op::Prim(Prim::Python(prim)) if prim != Python::Configure)
}

fn may_cycle(module: &Module, functions: &[FuncId], is_before_demand: bool) -> bool {
    let mut insts = functions.iter().flat_map(|&id| module.functions[id].insts());
    let uses_tables =
        insts.any(|inst| matches!(inst.op, Op::Prim(Prim::Dynamic(Dynamic::TableGet | Dynamic::TableSet))));
    let (classes, holders, stores) = Default::default();
    let mut analysis = Analysis { module, is_before_demand, uses_tables, classes, holders, stores };
    functions.iter().for_each(|&id| analysis.function(id));
    analysis.has_cycle()
}

impl Analysis<'_> {
    fn function(&mut self, id: FuncId) {
        let function = &self.module.functions[id];
        let fresh = Fresh::new(function);
        for (block, data) in &function.blocks {
            for (position, inst) in data.insts.iter().enumerate() {
                self.inst(id, inst);
                if matches!(inst.core(), Some(Core::SetIndex | Core::Push)) {
                    for part in fresh.older_parts(block, position) {
                        let store = [inst.args[0], part].map(|value| self.class(Holder::Value(id, value)));
                        self.stores.push(store.into());
                    }
                }
            }
            for edge in data.terminator.edges() {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.to].params) {
                    self.copy(Holder::Value(id, arg), Holder::Value(id, param));
                }
            }
            if let Terminator::Return(values) = &data.terminator {
                for (position, &value) in values.iter().enumerate() {
                    self.copy(Holder::Value(id, value), Holder::Result(id, position));
                }
            } else if let Some(callee) = data.terminator.tail_callee() {
                self.call(id, callee, data.terminator.operands(), (0..function.width).map(|at| Holder::Result(id, at)));
            }
        }
    }

    fn call(&mut self, id: FuncId, callee: FuncId, args: &[Value], results: impl Iterator<Item = Holder>) {
        for (&arg, &param) in args.iter().zip(self.module.functions[callee].params()) {
            self.copy(Holder::Value(id, arg), Holder::Value(callee, param));
        }
        results.enumerate().for_each(|(position, result)| self.copy(Holder::Result(callee, position), result));
    }

    fn inst(&mut self, id: FuncId, inst: &Inst) {
        let (arg, result) = (|| Holder::Value(id, inst.args[0]), || Holder::Value(id, inst.results[0]));
        match inst.op {
            _ if self.is_before_demand && leaves_compiled_code(inst) => {}
            // These lend the locals to a computed statement or Python code, and take them back.
            Op::Prim(Prim::Dynamic(Dynamic::TablePut | Dynamic::TableTake))
                if self.is_before_demand && !self.uses_tables => {}
            Op::Prim(prim) => self.primitive(id, inst, prim),
            Op::Call(callee) => {
                self.call(id, callee, &inst.args, inst.results.iter().map(|&result| Holder::Value(id, result)));
            }
            Op::Load(global) | Op::Take(global) => self.copy(Holder::Global(global), result()),
            Op::Store(global) | Op::Put(global) => self.copy(arg(), Holder::Global(global)),
            Op::Hint => self.copy(arg(), result()),
            Op::Sample | Op::CheckStack => {}
            Op::Get(_) | Op::Set(_) => unreachable!("the function is in SSA form"),
        }
    }

    fn primitive(&mut self, id: FuncId, inst: &Inst, prim: Prim) {
        use Core::*;
        let args: Vec<_> = inst.args.iter().map(|&arg| self.class(Holder::Value(id, arg))).collect();
        let result = self.class(Holder::Value(id, inst.results[0]));
        match prim {
            Prim::Core(core @ (Add | BitOr)) => {
                let traits = if core == Add { LIST } else { DICT };
                for (own, other) in [(args[0], args[1]), (args[1], args[0])] {
                    self.when(own, traits, Rule::When(other, traits, Rule::Merge(own, result).into()));
                }
            }
            Prim::Core(Mul) => args.iter().for_each(|&arg| self.when(arg, LIST, Rule::Merge(arg, result))),
            // No key is a container.
            Prim::Core(Items) => self.when(args[0], LIST, Rule::Merge(args[0], result)),
            Prim::Core(OrEmpty) => self.flow(args[0], result),
            Prim::Core(
                Sub | DivExact | FloorDiv | Mod | Pow | Neg | Pos | Abs | BitAnd | BitXor | Shl | Shr | ToNumber,
            ) => {}
            Prim::Core(MakeList) => {
                self.apply(Rule::Give(result, LIST));
                args.iter().for_each(|&arg| self.hold(result, arg));
            }
            Prim::Core(MakeDict) => {
                self.apply(Rule::Give(result, DICT));
                for (pair, keys) in args.chunks(2).zip(inst.args.chunks(2)) {
                    self.hold_under(result, keys[0], pair[1]);
                }
            }
            Prim::Core(Extend) => self.apply(Rule::Merge(args[0], args[1])),
            Prim::Core(SetIndex) => self.hold_under(args[0], inst.args[1], args[2]),
            Prim::Core(Push) => self.hold(args[0], args[1]),
            Prim::Core(Index | Lookup) if let Some(key) = self.literal(inst.args[1]) => {
                let items = self.items(args[0]);
                for witness in [key, args[0]] {
                    self.when(witness, FIELDS, Rule::When(items, CONTAINER, Rule::Merge(items, result).into()));
                }
            }
            // No container holds a table, so a store into one closes no cycle.
            Prim::Dynamic(Dynamic::NewTable) => self.apply(Rule::Give(result, TABLE)),
            Prim::Dynamic(Dynamic::TableSet | Dynamic::TablePut) => self.hold(args[0], args[2]),
            Prim::Dynamic(Dynamic::TableBind) => {
                let Some(&Const::Address(global)) = self.module.constants.get(inst.args[2]) else {
                    unreachable!("only a global is bound to a name")
                };
                let (global, items) = (self.class(Holder::Global(global)), self.items(args[0]));
                self.flow(global, items);
                self.flow(items, global);
            }
            _ => self.declared(prim, &args, result),
        }
    }

    /// Follows a primitive by its declaration alone.
    fn declared(&mut self, prim: Prim, args: &[Class], result: Class) {
        if let Some((&container, stored)) = args.split_first().filter(|_| prim.has(Flags::STORES)) {
            self.apply(Rule::Give(container, FIELDS));
            stored.iter().for_each(|&item| self.hold(container, item));
            self.stores.extend(stored.iter().map(|&item| (container, item)));
        }
        match prim.decl().gives {
            Gives::A(kinds) if !kinds.meets(Kinds::CONTAINER) => {}
            Gives::ListOf(kinds) if !kinds.meets(Kinds::CONTAINER) => self.apply(Rule::Give(result, LIST)),
            Gives::Like(position) => self.flow(args[position], result),
            Gives::ItemOf(position) => {
                let items = self.items(args[position]);
                self.flow(items, result);
            }
            // It may be nested to any depth, and hold any part of its arguments.
            _ => {
                self.apply(Rule::Give(result, LIST | DICT | FIELDS));
                args.iter().chain([&result]).for_each(|&part| self.hold(result, part));
            }
        }
    }

    /// The class of a key that is literal text.
    fn literal(&mut self, key: Value) -> Option<Class> {
        self.module.constants.as_text(key).is_some().then(|| self.class(Holder::Key(key)))
    }

    fn hold(&mut self, container: Class, item: Class) {
        let items = self.items(container);
        self.flow(item, items);
    }

    fn hold_under(&mut self, container: Class, key: Value, item: Class) {
        self.hold(container, item);
        // A constant that is not text names no field.
        if let Some(witness) = self.literal(key).or((!key.is_constant()).then_some(container)) {
            self.when(item, CONTAINER, Rule::Give(witness, FIELDS));
        }
    }

    fn copy(&mut self, from: Holder, to: Holder) {
        let (from, to) = (self.class(from), self.class(to));
        self.flow(from, to);
    }

    fn flow(&mut self, from: Class, to: Class) {
        self.when(from, CONTAINER, Rule::Merge(from, to));
    }

    /// A constant is never a container, so each use of one gets an empty class.
    fn class(&mut self, holder: Holder) -> Class {
        let mut fresh = || self.classes.push(Members::default());
        match holder {
            Holder::Value(_, value) if value.is_constant() => fresh(),
            _ => *self.holders.entry(holder).or_insert_with(fresh),
        }
    }

    fn root(&mut self, mut class: Class) -> Class {
        while let Some(parent) = self.classes[class].parent {
            self.classes[class].parent = self.classes[parent].parent.or(Some(parent));
            class = parent;
        }
        class
    }

    fn items(&mut self, container: Class) -> Class {
        let root = self.root(container);
        let items = self.classes[root].items.unwrap_or_else(|| self.classes.push(Members::default()));
        *self.classes[root].items.insert(items)
    }

    fn when(&mut self, class: Class, traits: Traits, rule: Rule) {
        self.apply(Rule::When(class, traits, rule.into()));
    }

    /// Applies a rule, and all that follow from it.
    fn apply(&mut self, rule: Rule) {
        let mut pending = vec![rule];
        while let Some(rule) = pending.pop() {
            match rule {
                Rule::When(class, traits, rule) => {
                    let root = self.root(class);
                    let members = &mut self.classes[root];
                    if members.traits & traits != 0 {
                        pending.push(*rule)
                    } else {
                        members.waiting.push((traits, *rule))
                    }
                }
                Rule::Give(class, traits) => {
                    let root = self.root(class);
                    self.classes[root].gain(traits, &mut pending);
                }
                Rule::Merge(a, b) => {
                    let mut roots = [self.root(a), self.root(b)];
                    roots.sort_by_key(|&root| self.classes[root].waiting.len());
                    let [gone, kept] = roots;
                    if gone != kept {
                        let merged = Members { parent: Some(kept), ..Members::default() };
                        let gone = std::mem::replace(&mut self.classes[gone], merged);
                        self.classes[kept].absorb(gone, &mut pending);
                    }
                }
            }
        }
    }

    fn has_cycle(&mut self) -> bool {
        // Each class has one class of items, so a walk along them ends or comes round.
        let mut on_cycle = FxHashMap::<Class, bool>::default();
        std::mem::take(&mut self.stores).into_iter().any(|(container, item)| {
            let (container, item) = (self.root(container), self.root(item));
            let mut path = Vec::new();
            let mut next = Some(container);
            while let Some(class) = next.filter(|class| !on_cycle.contains_key(class)) {
                on_cycle.insert(class, false);
                path.push(class);
                next = self.classes[class].items.map(|items| self.root(items));
            }
            path.into_iter()
                .skip_while(|&class| Some(class) != next)
                .for_each(|class| _ = on_cycle.insert(class, true));
            on_cycle[&container] && self.classes[item].traits & (LIST | DICT) != 0
        })
    }
}

impl Members {
    fn gain(&mut self, traits: Traits, woken: &mut Vec<Rule>) {
        if traits & !self.traits != 0 {
            self.traits |= traits;
            woken.extend(self.waiting.extract_if(.., |(awaited, _)| *awaited & traits != 0).map(|(_, rule)| rule));
        }
    }

    fn absorb(&mut self, mut other: Self, woken: &mut Vec<Rule>) {
        other.gain(self.traits, woken);
        self.gain(other.traits, woken);
        self.waiting.append(&mut other.waiting);
        woken.extend(self.items.zip(other.items).map(|(a, b)| Rule::Merge(a, b)));
        self.items = self.items.or(other.items);
    }
}
