//! Finds which sections each call by a computed name reaches, from the literals that flow to the name.
//!
//! It is a unification-based analysis in Steensgaard's manner, without regard to order. The values that one variable,
//! parameter, result, field or item can stand for are merged into a class, which knows the literals among them. A name
//! that is joined from pieces is known by the literal text at its ends.
//!
//! In general this is a prediction, and lowering keeps a call for any other name. But if only literals reach the names
//! of all calls, and the program has no feature that the analysis does not follow, then it is
//! [complete](Targets::is_complete), and holds for every run.
//!
//! ```text
//! psh jobs ({"run": "wash"})
//! set (jobs[0]) "run" "dry"
//! for job jobs { jmp (job["run"]) }      dry or wash
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use xppc_abi::{Core, Flags, Gives, Kinds, Library, Prim};
use xppc_front::{FileId, Program, SectionId};
use xppc_syntax::tree::{Call, Callee, Expr, ExprKind, Literal, Place, Variable};

use super::names::{Space, acting_file};
use super::survey::{Survey, joins, section_parameter, sections_named};

/// The most ways to join a name that are told apart.
const MOST_AFFIXES: usize = 8;

/// What a computed name is expected to be.
#[derive(Default)]
pub struct Expected<'p> {
    /// In alphabetical order.
    pub names: Vec<(&'p str, SectionId)>,
    /// Whether it may well be some other text, such as a word of the input.
    pub is_open: bool,
}

#[derive(Default)]
pub struct Targets<'p> {
    expected: FxHashMap<*const Call, Rc<Expected<'p>>>,
    /// Whether every section that is called by a computed name is spelled by a literal. Outside the built-in packages, it
    /// is then among those that its call expects.
    pub is_complete: bool,
}

impl<'p> Targets<'p> {
    pub fn new(program: &'p Program, survey: &Survey) -> Self {
        if !survey.computes_names {
            return Self { is_complete: true, ..Self::default() };
        }
        // An item of any string could be such a name.
        let has_letter =
            program.files.iter().flat_map(|file| file.callable.keys()).any(|name| name.chars().count() == 1);
        let mut analysis = Analysis {
            program,
            survey,
            section: SectionId { file: 0, index: None },
            classes: PrimaryMap::new(),
            holders: FxHashMap::default(),
            calls: Vec::new(),
            is_complete: !(has_letter
                || survey.calls_by_text
                || survey.has_python
                || survey.has_x2
                || survey.overloads),
        };
        survey.reachable.iter().for_each(|&section| analysis.section(section));
        let (mut known, mut expected) = (FxHashMap::default(), FxHashMap::default());
        for (call, class, file) in std::mem::take(&mut analysis.calls) {
            let class = analysis.root(class);
            let names = known.entry((class, file)).or_insert_with(|| Rc::new(analysis.expected(class, file)));
            expected.insert(std::ptr::from_ref(call), Rc::clone(names));
        }
        Self { expected, is_complete: analysis.is_complete }
    }

    pub fn of(&self, call: &Call) -> Rc<Expected<'p>> {
        self.expected.get(&std::ptr::from_ref(call)).cloned().unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Class(u32);
entity_impl!(Class);

/// What has a class of its own to begin with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder<'p> {
    Variable(Space, &'p str),
    Temp(SectionId, u32),
    /// Only its arguments and results matter.
    Section(SectionId),
    /// Every variable whose name is computed.
    Computed,
    Overload,
}

/// A class that belongs to another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part<'p> {
    /// What is under an index or a computed key. Once a class has this part, it is also every field.
    Items,
    Keys,
    Field(&'p str),
    /// Of the section that a name stands for.
    Argument(usize),
    Result(usize),
    /// Its one result, or the list of several.
    Value,
}

/// Where the text of a class comes from, at worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
enum Origin {
    #[default]
    Literals,
    /// An operation that is unlikely to make a new name.
    Operation,
    Unknown,
}

#[derive(Default)]
struct Members<'p> {
    /// The class that this one has been merged into.
    parent: Option<Class>,
    /// The literals that name a section.
    names: BTreeSet<&'p str>,
    /// The literal start and end of each text that is joined from pieces.
    affixes: BTreeSet<(&'p str, &'p str)>,
    origin: Origin,
    /// The classes whose text it has too, though it is not merged with them.
    sources: Vec<Class>,
    parts: BTreeMap<Part<'p>, Class>,
}

impl Members<'_> {
    fn weight(&self) -> usize {
        self.names.len() + self.affixes.len() + self.sources.len() + self.parts.len()
    }
}

struct Analysis<'p, 's> {
    program: &'p Program,
    survey: &'s Survey<'s>,
    /// The one that is being followed.
    section: SectionId,
    classes: PrimaryMap<Class, Members<'p>>,
    holders: FxHashMap<Holder<'p>, Class>,
    /// Each call by a computed name, with the class of that name and the file that it is looked up in.
    calls: Vec<(&'p Call, Class, FileId)>,
    is_complete: bool,
}

impl<'p> Analysis<'p, '_> {
    fn section(&mut self, id: SectionId) {
        self.section = id;
        let (section, own) = (self.program.section(id), self.holder(Holder::Section(id)));
        for (position, param) in section.params.iter().enumerate() {
            let variable = self.variable(param);
            self.put(own, Part::Argument(position), variable);
            if joins(self.program, id) {
                self.add_origin(variable, Origin::Unknown);
            }
        }
        self.statement(&section.body);
    }

    /// Follows an expression whose value is dropped.
    fn statement(&mut self, expr: &'p Expr) {
        match expr.kind {
            ExprKind::Seq(_) | ExprKind::If(_) | ExprKind::Try(_) => {
                expr.each_child(&mut |child| self.statement(child))
            }
            _ => _ = self.expr(expr),
        }
    }

    fn expr(&mut self, expr: &'p Expr) -> Class {
        match &expr.kind {
            ExprKind::Literal(Literal::Str(text)) => return self.literal(text),
            ExprKind::Read(place, _) => return self.place(place),
            ExprKind::Write(place, value) => {
                let (value, place) = (self.expr(value), self.place(place));
                return self.merge(value, place);
            }
            ExprKind::Seq(items) => {
                if let Some((last, rest)) = items.split_last() {
                    rest.iter().for_each(|item| self.statement(item));
                    return self.expr(last);
                }
            }
            ExprKind::If(parts) => {
                let [_, yes, no] = parts.each_ref().map(|part| self.expr(part));
                return self.merge(yes, no);
            }
            ExprKind::Try(parts) => {
                let [body, rescue] = parts.each_ref().map(|part| self.expr(part));
                return self.merge(body, rescue);
            }
            ExprKind::For { item, items, body } => {
                let (items, item) = (self.expr(items), self.place(item));
                self.put(items, Part::Items, item);
                let (keys, item) = (self.part(items, Part::Keys), self.root(item));
                self.classes[item].sources.push(keys);
                self.statement(body);
            }
            ExprKind::Return(results) => {
                let own = self.holder(Holder::Section(self.section));
                let value = self.part(own, Part::Value);
                for (position, result) in results.iter().enumerate() {
                    let result = self.expr(result);
                    self.put(own, Part::Result(position), result);
                    if results.len() == 1 {
                        _ = self.merge(value, result)
                    } else {
                        self.put(value, Part::Items, result)
                    }
                }
            }
            ExprKind::Prim(prim, args) => return self.primitive(*prim, args),
            ExprKind::Call(call) => return self.call(call),
            _ => expr.each_child(&mut |child| self.statement(child)),
        }
        self.fresh()
    }

    fn callable(&self, name: &str) -> Option<SectionId> {
        self.program.files[self.section.file].callable.get(name).copied()
    }

    fn literal(&mut self, text: &'p str) -> Class {
        let class = self.fresh();
        if self.program.files[self.section.file].built_in {
            return self.add_origin(class, Origin::Operation);
        }
        for id in sections_named(self.program, text) {
            self.share_signature(class, id);
            let class = self.root(class);
            self.classes[class].names.insert(text);
        }
        class
    }

    /// Has a call through a class of names give its arguments to a section, and get its results.
    fn share_signature(&mut self, names: Class, id: SectionId) {
        let section = self.holder(Holder::Section(id));
        let arguments = (0..self.program.section(id).params.len()).map(Part::Argument);
        // Only a computed statement can give any number.
        let results = self.survey.result_counts.get(&id).map(|&(_, most)| most).filter(|&most| most < usize::MAX);
        for part in arguments.chain((0..results.unwrap_or(1)).map(Part::Result)).chain([Part::Value]) {
            let shared = self.part(section, part);
            self.put(names, part, shared);
        }
    }

    fn variable(&mut self, variable: &'p Variable) -> Class {
        self.holder(Holder::Variable(Space::of(variable.scope, self.section), &variable.name))
    }

    fn place(&mut self, place: &'p Place) -> Class {
        match place {
            Place::Named(variable) => self.variable(variable),
            Place::Temp(number) => self.holder(Holder::Temp(self.section, *number)),
            Place::Computed { .. } => {
                self.is_complete = false;
                self.holder(Holder::Computed)
            }
        }
    }

    fn call(&mut self, call: &'p Call) -> Class {
        let (name, computed) = match &call.callee {
            Callee::Named(name) => (Some(name), None),
            Callee::Shadowed { variable, name } => (Some(name), Some(self.variable(variable))),
            Callee::Computed(name) => (None, Some(self.expr(name))),
        };
        self.calls.extend(computed.map(|class| (call, class, acting_file(self.program, self.section.file))));
        let named = name.and_then(|name| self.callable(name));
        let args: Vec<_> = call.args.iter().map(|arg| self.expr(arg)).collect();
        // A built-in section has a copy for each literal name, so that name reaches no call that is computed.
        let handed = named.and_then(|id| section_parameter(self.program, id)).filter(|_| !self.survey.overloads);
        if let Some(position) = handed.filter(|&position| call.args.get(position).and_then(Expr::as_text).is_some()) {
            let class = self.root(args[position]);
            self.classes[class].names.clear();
        }
        let (value, named) = (self.fresh(), named.map(|id| self.holder(Holder::Section(id))));
        for callee in named.into_iter().chain(computed) {
            args.iter().enumerate().for_each(|(position, &arg)| self.put(callee, Part::Argument(position), arg));
            for (position, output) in call.outputs.iter().enumerate() {
                let output = self.place(output);
                self.put(callee, Part::Result(position), output);
            }
            self.put(callee, Part::Value, value);
        }
        value
    }

    fn primitive(&mut self, prim: Prim, exprs: &'p [Expr]) -> Class {
        use Core::*;
        let args: Vec<_> = exprs.iter().map(|arg| self.expr(arg)).collect();
        let result = self.fresh();
        let under = |key: &'p Expr| key.as_text().map_or(Part::Items, Part::Field);
        let is_number = |arg: &Expr| matches!(arg.kind, ExprKind::Literal(Literal::Int(_) | Literal::Float(_)));
        let Prim::Core(core) = prim else { return self.declared(prim, &args, result) };
        match core {
            Add if exprs.iter().any(is_number) => {}
            Sub | DivExact | FloorDiv | Pow | Neg | Pos | Abs | BitAnd | BitXor | Shl | Shr | ToNumber => {}
            OrEmpty => return args[0],
            Concat if args.len() == 1 => return self.add_origin(args[0], Origin::Operation),
            Mod => return self.add_origin(result, Origin::Operation),
            Concat | Add | Mul => {
                let ends = [exprs.first(), exprs.last()].map(|end| end.and_then(Expr::as_text).unwrap_or(""));
                if ends != ["", ""] {
                    self.classes[result].affixes.insert(ends.into());
                } else if core == Concat {
                    return self.add_origin(result, Origin::Unknown);
                } else {
                    // Lists that are joined have their items in common.
                    let items = self.part(result, Part::Items);
                    args.iter().for_each(|&arg| self.put(arg, Part::Items, items));
                }
                return self.add_origin(result, Origin::Operation);
            }
            BitOr | Extend => return self.merge(args[0], args[1]),
            MakeList => args.iter().for_each(|&arg| self.put(result, Part::Items, arg)),
            MakeDict => {
                for (pair, keys) in args.chunks(2).zip(exprs.chunks(2)) {
                    self.put(result, Part::Keys, pair[0]);
                    self.put(result, under(&keys[0]), pair[1]);
                }
            }
            Index | Lookup | PopAt => return self.part(args[0], under(&exprs[1])),
            SetIndex => {
                self.put(args[0], Part::Keys, args[1]);
                self.put(args[0], under(&exprs[1]), args[2]);
            }
            _ => return self.declared(prim, &args, result),
        }
        result
    }

    /// Follows a primitive by its declaration alone.
    fn declared(&mut self, prim: Prim, args: &[Class], result: Class) -> Class {
        if let Some((&container, stored)) = args.split_first().filter(|_| prim.has(Flags::STORES)) {
            stored.iter().for_each(|&item| self.put(container, Part::Items, item));
        }
        if prim == Library::OverloadOf.into() || prim == Library::Overload.into() {
            let overload = self.holder(Holder::Overload);
            return self.merge(overload, *args.get(2).unwrap_or(&result));
        }
        let origin = |kinds: Kinds| if kinds.meets(Kinds::STR) { Origin::Unknown } else { Origin::Literals };
        match prim.decl().gives {
            Gives::Like(position) => self.add_origin(args[position], Origin::Operation),
            Gives::ItemOf(position) => self.part(args[position], Part::Items),
            Gives::A(kinds) if !kinds.meets(Kinds::CONTAINER) => self.add_origin(result, origin(kinds)),
            Gives::ListOf(kinds) if !kinds.meets(Kinds::CONTAINER) => {
                let items = self.part(result, Part::Items);
                self.add_origin(items, origin(kinds));
                result
            }
            // It may be nested to any depth, and hold any part of its arguments.
            _ => {
                [Part::Items, Part::Keys].into_iter().for_each(|part| self.put(result, part, result));
                args.iter().for_each(|&arg| _ = self.merge(result, arg));
                self.add_origin(result, Origin::Unknown)
            }
        }
    }

    fn add_origin(&mut self, class: Class, origin: Origin) -> Class {
        let root = self.root(class);
        self.classes[root].origin = self.classes[root].origin.max(origin);
        root
    }

    fn fresh(&mut self) -> Class {
        self.classes.push(Members::default())
    }

    fn holder(&mut self, holder: Holder<'p>) -> Class {
        *self.holders.entry(holder).or_insert_with(|| self.classes.push(Members::default()))
    }

    fn root(&mut self, mut class: Class) -> Class {
        while let Some(parent) = self.classes[class].parent {
            self.classes[class].parent = self.classes[parent].parent.or(Some(parent));
            class = parent;
        }
        class
    }

    fn part(&mut self, whole: Class, part: Part<'p>) -> Class {
        let class = self.fresh();
        self.put(whole, part, class);
        self.root(class)
    }

    fn put(&mut self, whole: Class, part: Part<'p>, class: Class) {
        let (whole, mut pending) = (self.root(whole), Vec::new());
        self.classes[whole].add_part(part, class, &mut pending);
        self.merge_all(pending);
    }

    fn merge(&mut self, a: Class, b: Class) -> Class {
        self.merge_all(vec![(a, b)]);
        a
    }

    fn merge_all(&mut self, mut pending: Vec<(Class, Class)>) {
        while let Some((a, b)) = pending.pop() {
            let mut roots = [self.root(a), self.root(b)];
            roots.sort_by_key(|&root| self.classes[root].weight());
            let [gone, kept] = roots;
            if gone == kept {
                continue;
            }
            let gone = std::mem::replace(&mut self.classes[gone], Members { parent: Some(kept), ..Members::default() });
            let kept = &mut self.classes[kept];
            kept.names.extend(gone.names);
            kept.affixes.extend(gone.affixes);
            kept.sources.extend(gone.sources);
            kept.origin = kept.origin.max(gone.origin);
            gone.parts.into_iter().for_each(|(part, class)| kept.add_part(part, class, &mut pending));
        }
    }

    fn expected(&mut self, class: Class, file: FileId) -> Expected<'p> {
        let sources = self.classes[class].sources.clone();
        let classes: BTreeSet<_> = sources.into_iter().map(|source| self.root(source)).chain([class]).collect();
        let (callable, mut names, mut is_open) = (&self.program.files[file].callable, BTreeMap::new(), false);
        for (each, members) in classes.into_iter().map(|each| (each, &self.classes[each])) {
            // A call gives nothing to the sections that a source names.
            let is_followed = each == class || (members.names.is_empty() && members.sources.is_empty());
            self.is_complete &= is_followed && members.origin == Origin::Literals;
            names.extend(members.names.iter().filter_map(|&name| Some((name, *callable.get(name)?))));
            is_open |= members.origin == Origin::Unknown || members.affixes.len() > MOST_AFFIXES;
            for &(start, end) in members.affixes.iter().take(MOST_AFFIXES) {
                let fitting = callable.iter().filter(|(name, _)| name.starts_with(start) && name.ends_with(end));
                names.extend(fitting.map(|(name, &section)| (name.as_str(), section)));
            }
        }
        Expected { names: names.into_iter().collect(), is_open }
    }
}

impl<'p> Members<'p> {
    /// Adds to `pending` the classes that must then be merged.
    fn add_part(&mut self, mut part: Part<'p>, class: Class, pending: &mut Vec<(Class, Class)>) {
        let is_indexed = self.parts.contains_key(&Part::Items);
        match part {
            Part::Field(_) if is_indexed => part = Part::Items,
            Part::Items if !is_indexed => {
                let fields = self.parts.extract_if(.., |part, _| matches!(part, Part::Field(_)));
                pending.extend(fields.map(|(_, field)| (field, class)));
            }
            _ => {}
        }
        pending.push((*self.parts.entry(part).or_insert(class), class));
    }
}
