//! Predicts which sections each call by a computed name reaches, from the literals that flow to the name.
//!
//! It is a unification-based analysis in Steensgaard's manner, without regard to order. The values that one variable,
//! parameter, result, field or item can stand for are merged into a class, which knows the literals among them. A name
//! that is joined from pieces is known by the literal text at its ends.
//!
//! It guarantees nothing: lowering keeps a general call for any other name.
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
use super::survey::{Survey, section_parameter};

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
pub struct Targets<'p>(FxHashMap<*const Call, Rc<Expected<'p>>>);

impl<'p> Targets<'p> {
    pub fn new(program: &'p Program, survey: &Survey) -> Self {
        if !survey.computes_names {
            return Self::default();
        }
        let mut analysis = Analysis {
            program,
            section: SectionId { file: 0, index: None },
            overloads: survey.overloads,
            classes: PrimaryMap::new(),
            holders: FxHashMap::default(),
            calls: Vec::new(),
        };
        survey.reachable.iter().for_each(|&section| analysis.section(section));
        let (calls, mut known) = (std::mem::take(&mut analysis.calls), FxHashMap::default());
        let expect = |(call, class, file): (&Call, _, _)| {
            let class = analysis.root(class);
            let expected = known.entry((class, file)).or_insert_with(|| Rc::new(analysis.expected(class, file)));
            (std::ptr::from_ref(call), Rc::clone(expected))
        };
        Self(calls.into_iter().map(expect).collect())
    }

    pub fn of(&self, call: &Call) -> Rc<Expected<'p>> {
        self.0.get(&std::ptr::from_ref(call)).cloned().unwrap_or_default()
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
}

#[derive(Default)]
struct Members<'p> {
    /// The class that this one has been merged into.
    parent: Option<Class>,
    /// The literals that name a section.
    names: BTreeSet<&'p str>,
    /// The literal start and end of each text that is joined from pieces.
    affixes: BTreeSet<(&'p str, &'p str)>,
    /// Whether it has text of which nothing is known.
    is_open: bool,
    /// The classes whose text it has too, though it is not merged with them.
    sources: Vec<Class>,
    parts: BTreeMap<Part<'p>, Class>,
}

impl Members<'_> {
    fn weight(&self) -> usize {
        self.names.len() + self.affixes.len() + self.sources.len() + self.parts.len()
    }
}

struct Analysis<'p> {
    program: &'p Program,
    /// The one that is being followed.
    section: SectionId,
    overloads: bool,
    classes: PrimaryMap<Class, Members<'p>>,
    holders: FxHashMap<Holder<'p>, Class>,
    /// Each call by a computed name, with the class of that name and the file that it is looked up in.
    calls: Vec<(&'p Call, Class, FileId)>,
}

impl<'p> Analysis<'p> {
    fn section(&mut self, id: SectionId) {
        self.section = id;
        let (section, own) = (self.program.section(id), self.holder(Holder::Section(id)));
        for (position, param) in section.params.iter().enumerate() {
            let variable = self.variable(param);
            self.put(own, Part::Argument(position), variable);
        }
        self.expr(&section.body);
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
                if let Some(last) = items.iter().fold(None, |_, item| Some(self.expr(item))) {
                    return last;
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
                self.expr(body);
            }
            ExprKind::Return(results) => {
                let own = self.holder(Holder::Section(self.section));
                for (position, result) in results.iter().enumerate() {
                    let result = self.expr(result);
                    self.put(own, Part::Result(position), result);
                }
            }
            ExprKind::Prim(prim, args) => return self.primitive(*prim, args),
            ExprKind::Call(call) => return self.call(call),
            _ => expr.each_child(&mut |child| _ = self.expr(child)),
        }
        self.fresh()
    }

    fn callable(&self, name: &str) -> Option<SectionId> {
        self.program.files[self.section.file].callable.get(name).copied()
    }

    fn literal(&mut self, text: &'p str) -> Class {
        let class = self.fresh();
        let files = &self.program.files;
        if !files[self.section.file].built_in
            && let Some(id) =
                self.callable(text).or_else(|| files.iter().find_map(|file| file.callable.get(text).copied()))
        {
            self.classes[class].names.insert(text);
            self.share_signature(class, id);
        }
        class
    }

    /// Has a call through a class of names give its arguments to a section, and get its result.
    fn share_signature(&mut self, names: Class, id: SectionId) {
        let section = self.holder(Holder::Section(id));
        for part in (0..self.program.section(id).params.len()).map(Part::Argument).chain([Part::Result(0)]) {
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
            Place::Computed { .. } => self.holder(Holder::Computed),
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
        let handed = named.and_then(|id| section_parameter(self.program, id)).filter(|_| !self.overloads);
        if let Some(position) = handed.filter(|&position| call.args.get(position).and_then(text_of).is_some()) {
            let class = self.root(args[position]);
            self.classes[class].names.clear();
        }
        let Some(callee) = named.map(|id| self.holder(Holder::Section(id))).or(computed) else { return self.fresh() };
        args.into_iter().enumerate().for_each(|(position, arg)| self.put(callee, Part::Argument(position), arg));
        for (position, output) in call.outputs.iter().enumerate() {
            let output = self.place(output);
            self.put(callee, Part::Result(position), output);
        }
        self.part(callee, Part::Result(0))
    }

    fn primitive(&mut self, prim: Prim, exprs: &'p [Expr]) -> Class {
        let args: Vec<_> = exprs.iter().map(|arg| self.expr(arg)).collect();
        let result = self.fresh();
        let under = |key: &'p Expr| text_of(key).map_or(Part::Items, Part::Field);
        match prim {
            Prim::Core(Core::OrEmpty | Core::Concat) if args.len() == 1 => return args[0],
            Prim::Core(core @ (Core::Concat | Core::Add | Core::Mul)) => {
                let ends = [exprs.first(), exprs.last()].map(|end| end.and_then(text_of).unwrap_or(""));
                if ends != ["", ""] {
                    self.classes[result].affixes.insert(ends.into());
                } else if core == Core::Concat {
                    self.classes[result].is_open = true;
                } else {
                    // Most likely numbers, or else containers that are joined. Those have their items in common.
                    let items = self.part(result, Part::Items);
                    args.iter().for_each(|&arg| self.put(arg, Part::Items, items));
                }
            }
            Prim::Core(Core::BitOr) => return self.merge(args[0], args[1]),
            Prim::Core(Core::MakeList) => args.iter().for_each(|&arg| self.put(result, Part::Items, arg)),
            Prim::Core(Core::MakeDict) => {
                for (pair, keys) in args.chunks(2).zip(exprs.chunks(2)) {
                    self.put(result, Part::Keys, pair[0]);
                    self.put(result, under(&keys[0]), pair[1]);
                }
            }
            Prim::Core(Core::Index | Core::Lookup | Core::PopAt) => return self.part(args[0], under(&exprs[1])),
            Prim::Core(Core::SetIndex) => {
                self.put(args[0], Part::Keys, args[1]);
                self.put(args[0], under(&exprs[1]), args[2]);
            }
            Prim::Library(Library::OverloadOf) => return self.holder(Holder::Overload),
            Prim::Library(Library::Overload) => {
                let overload = self.holder(Holder::Overload);
                self.merge(overload, args[2]);
            }
            _ if prim.has(Flags::STORES) => self.put(args[0], Part::Items, args[args.len() - 1]),
            _ => match prim.decl().gives {
                Gives::Like(position) => return args[position],
                Gives::ItemOf(position) => return self.part(args[position], Part::Items),
                Gives::A(kinds) | Gives::ListOf(kinds) if kinds.meets(Kinds::STR) => {
                    self.classes[result].is_open = true;
                    let items = self.part(result, Part::Items);
                    self.classes[items].is_open = true;
                }
                _ => {}
            },
        }
        result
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
            kept.is_open |= gone.is_open;
            gone.parts.into_iter().for_each(|(part, class)| kept.add_part(part, class, &mut pending));
        }
    }

    fn expected(&mut self, class: Class, file: FileId) -> Expected<'p> {
        let sources = self.classes[class].sources.clone();
        let classes: BTreeSet<_> = sources.into_iter().map(|source| self.root(source)).chain([class]).collect();
        let (callable, mut names, mut is_open) = (&self.program.files[file].callable, BTreeMap::new(), false);
        for members in classes.into_iter().map(|class| &self.classes[class]) {
            names.extend(members.names.iter().filter_map(|&name| Some((name, *callable.get(name)?))));
            is_open |= members.is_open || members.affixes.len() > MOST_AFFIXES;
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

fn text_of(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Literal(Literal::Str(text)) => Some(text),
        _ => None,
    }
}
