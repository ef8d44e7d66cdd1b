//! From the core tree to IR, naively: variables are still locals and globals, and nothing is folded.
//!
//! A section is lowered only when something calls it, and once for each [`Mode`] in which its
//! results are wanted, so that a call in tail position never has anything left to do. A call by a
//! [computed name](by_name) ends at worst in a dispatcher that calls each candidate directly, so every
//! later pass sees the whole call graph.
//!
//! A relay or the runtime can call any section, from anywhere and within any `try`. While a budget allows, those calls
//! get *spare* copies of the sections, so that they tell the optimiser nothing about the copies that usually run.
//!
//! Assumes a program in which every name is resolved. Guarantees that few locals are live at any block (see
//! [`spill`]), and that a computed statement adds a bounded amount of code.

mod activation;
mod asides;
mod assigned;
mod builder;
mod by_name;
mod by_text;
mod calls;
mod conditions;
mod expr;
mod last_calls;
mod literals;
mod names;
mod passed;
mod places;
mod spill;
mod survey;
mod targets;
mod unexpected;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rustc_hash::FxHashMap;
use xppc_abi::{Core, Dynamic};
use xppc_syntax::tree::{Place, Scope};

use self::builder::{Builder, Use};
use self::by_text::Relay;
use self::names::{Cell, Home, Names, Space};
use self::passed::{MOST_PASSED, NameParameters};
use self::places::sigil;
pub use self::places::sigil_in;
use self::survey::{Reach, Survey};
use self::targets::Targets;
use super::ir::{Const, FuncId, Function, Global, GlobalData, Module, Op, Role, SiteData, Spills, Terminator, Value};
use xppc_front::{FileId, Program, SectionId};

/// The most expressions in the copies of sections that are made for the names passed to them.
const COPIED_FOR_NAMES: usize = 6_000;
/// The most expressions that are expected to run in a program that has spare copies.
const LARGEST_WITH_SPARES: usize = 4_000;

/// How a function hands back its section's results.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
enum Mode {
    Nothing,
    /// As the value of the call.
    Value,
    /// The first so many: null for a missing first, and unset for any other.
    Each(usize),
    /// In a list, however many there are.
    List,
}

impl Mode {
    fn for_call(outputs: usize, used: bool) -> Self {
        match (outputs, used) {
            (0, false) => Self::Nothing,
            (0, true) => Self::Value,
            (_, false) => Self::Each(outputs),
            (_, true) => Self::List,
        }
    }

    fn width(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Value | Self::List => 1,
            Self::Each(count) => count,
        }
    }
}

/// One copy of a section.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    section: SectionId,
    mode: Mode,
    /// For a built-in section: the section that it is handed, when that is known.
    passed: Option<SectionId>,
    /// For any other: the constants in its [`NameParameters`], where they are known.
    names: [Option<Value>; MOST_PASSED],
    is_spare: bool,
}

impl Key {
    fn plain(section: SectionId, mode: Mode) -> Self {
        Self { section, mode, passed: None, names: [None; MOST_PASSED], is_spare: false }
    }

    fn spare_if(self, is_spare: bool) -> Self {
        Self { is_spare, ..self }
    }
}

/// A function that calls a section by number, with separate arguments or else a list of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Dispatch {
    args: Option<usize>,
    mode: Mode,
    is_spare: bool,
}

struct Lowering<'p> {
    program: &'p Program,
    names: &'p Names,
    survey: &'p Survey<'p>,
    targets: Targets<'p>,
    name_parameters: NameParameters,
    /// What is left of the budgets for direct calls by name, and for copies of sections.
    direct_calls: usize,
    copied_for_names: usize,
    /// The sections that a dispatcher is expected to call.
    likely: BTreeSet<SectionId>,
    /// Whether an operator can be overloaded other than through an unforeseen name.
    expects_overloads: bool,
    /// The sections that the program's own calls and literals lead to.
    foreseen: BTreeSet<SectionId>,
    has_spares: bool,
    /// The sections whose locals [are bound](Names::are_bound).
    crowded: BTreeSet<SectionId>,
    module: Module,
    functions: FxHashMap<Key, FuncId>,
    queue: VecDeque<(FuncId, Key)>,
    globals: FxHashMap<Cell, Global>,
    cells: Vec<(Global, Cell)>,
    spills: Vec<Spills>,
    /// The sections whose numbers the program can come by, in the order of those numbers.
    numbered: Vec<SectionId>,
    numbers: FxHashMap<SectionId, usize>,
    /// Each dispatcher, a section to blame its errors on, and how many sections it knows.
    dispatchers: BTreeMap<Dispatch, (FuncId, SectionId, Option<usize>)>,
    fallbacks: BTreeMap<Dispatch, FuncId>,
    relays: FxHashMap<Relay, FuncId>,
    finders: FxHashMap<FileId, FuncId>,
    /// The relay that marks code as [`unexpected`], and how many marks there are.
    marks: Option<(FuncId, i64)>,
}

/// With `release_at_exit`, the program ends by unsetting every global.
pub fn lower(program: &Program, release_at_exit: bool) -> Module {
    let mut survey = Survey::new(program, Reach::Spelled);
    let (mut targets, expects_overloads) = (Targets::new(program, &survey), survey.overloads);
    let foreseen = survey.reachable.clone();
    let has_spares = foreseen.iter().map(|&section| survey.size(section)).sum::<usize>() <= LARGEST_WITH_SPARES;
    if !targets.is_complete {
        survey = Survey::new(program, Reach::All);
        targets = Targets::new(program, &survey);
        targets.is_complete = false;
    }
    let names = Names::new(program, survey.reachable.iter().copied());
    let module = Module::new(survey.has_python, release_at_exit);
    let mut lowering = Lowering {
        program,
        names: &names,
        survey: &survey,
        targets,
        name_parameters: NameParameters::new(program, &survey),
        direct_calls: by_name::DIRECT_CALLS,
        copied_for_names: COPIED_FOR_NAMES,
        likely: survey.likely_by_name(),
        expects_overloads,
        foreseen,
        has_spares,
        crowded: survey.reachable.iter().copied().filter(|&section| names.are_bound(section)).collect(),
        module,
        functions: FxHashMap::default(),
        queue: VecDeque::new(),
        globals: FxHashMap::default(),
        cells: Vec::new(),
        spills: Vec::new(),
        numbered: Vec::new(),
        numbers: FxHashMap::default(),
        dispatchers: BTreeMap::new(),
        fallbacks: BTreeMap::new(),
        relays: FxHashMap::default(),
        finders: FxHashMap::default(),
        marks: None,
    };
    let top = SectionId { file: 0, index: None };
    lowering.module.root = lowering.declare("(start)".into(), top, 0, 0);
    for &section in &program.start {
        lowering.function(Key::plain(section, lowering.starting_mode(section)));
    }
    loop {
        while let Some((id, key)) = lowering.queue.pop_front() {
            lowering.section(id, key);
        }
        let known = Some(lowering.numbered.len());
        let Some((&dispatch, _)) = lowering.dispatchers.iter().find(|(_, dispatcher)| dispatcher.2 != known) else {
            break;
        };
        lowering.build_dispatcher(dispatch);
    }
    lowering.note_likely_callees();
    lowering.root(top);
    lowering.module
}

impl<'p> Lowering<'p> {
    /// The sections that a file can call by a computed name.
    fn by_name(&self, file: FileId) -> impl Iterator<Item = (&'p str, SectionId)> + use<'p> {
        let (survey, is_complete) = (self.survey, self.targets.is_complete);
        let callable = self.program.files[file].callable.iter().map(|(name, &section)| (name.as_str(), section));
        callable.filter(move |(name, _)| !is_complete || survey.is_spelled(name))
    }

    fn declare(&mut self, name: String, section: SectionId, params: usize, width: usize) -> FuncId {
        let site = self.module.sites.push(SiteData { section, span: self.program.section(section).span, caller: None });
        self.module.functions.push(Function::new(name, site, params, width))
    }

    fn result_counts(&self, section: SectionId) -> (usize, usize) {
        self.survey.result_counts[&section]
    }

    /// The mode in which the root calls a section.
    fn starting_mode(&self, section: SectionId) -> Mode {
        self.shared_mode(section, false).unwrap_or(Mode::Nothing)
    }

    /// Whether the calls that a relay or the runtime leads to get their own copy of a section.
    fn has_spare(&self, section: SectionId) -> bool {
        self.has_spares && (section.index.is_none() || !self.crowded.contains(&section))
    }

    fn function(&mut self, key: Key) -> FuncId {
        if let Some(&id) = self.functions.get(&key) {
            return id;
        }
        let section = self.program.section(key.section);
        let name = if section.name.is_empty() { &self.program.files[key.section.file].name } else { &section.name };
        let id = self.declare(name.clone(), key.section, section.params.len(), key.mode.width());
        self.module.functions[id].given = key.mode.width().min(self.result_counts(key.section).0.max(1));
        self.functions.insert(key, id);
        self.queue.push_back((id, key));
        id
    }

    fn global(&mut self, cell: Cell) -> Global {
        if let Some(&global) = self.globals.get(&cell) {
            return global;
        }
        let (name, bound) = match &cell {
            Cell::Variable(space, name) => {
                let scope = if *space == Space::Global { Scope::Global } else { Scope::File };
                (
                    format!("{}{name}", sigil(scope)),
                    matches!(self.names.home(*space, name), Home::Direct { bound: true, .. }),
                )
            }
            Cell::Frozen(_, name) => (format!("(whether {name} is constant)"), false),
            Cell::Table(_, Some(pattern)) => (format!("({}*{})", pattern.prefix, pattern.suffix), false),
            Cell::Big(digits) => (format!("({digits})"), false),
            Cell::Sections(file) => {
                let mut sections: Vec<_> = self.by_name(*file).map(|(_, section)| section).collect();
                if self.survey.calls_by_text {
                    sections.sort_by_key(|&section| self.shape(section));
                }
                sections.into_iter().for_each(|section| _ = self.number(section));
                ("(sections)".into(), false)
            }
            Cell::Arities(_) => ("(arities)".into(), false),
            Cell::Saved => ("(saved)".into(), false),
            Cell::Table(_, None) | Cell::Temp(_) => ("(variables)".into(), false),
        };
        let role = if cell == Cell::Saved { Role::Flag } else { Role::Lasting };
        let global = self.module.globals.push(GlobalData { name, bound, role });
        self.cells.push((global, cell.clone()));
        self.globals.insert(cell, global);
        global
    }

    fn numbering(&mut self, section: SectionId) -> usize {
        *self.numbers.entry(section).or_insert_with(|| {
            self.numbered.push(section);
            self.numbered.len() - 1
        })
    }

    fn number(&mut self, section: SectionId) -> Value {
        let number = self.numbering(section);
        self.module.constants.int(number as i64)
    }

    fn dispatcher(&mut self, args: usize, mode: Mode, caller: Key) -> FuncId {
        self.declare_dispatcher(Dispatch { args: Some(args), mode, is_spare: caller.is_spare }, caller.section)
    }

    fn need_call_section(&mut self) -> FuncId {
        let dispatch = Dispatch { args: None, mode: Mode::List, is_spare: self.has_spares };
        let id = self.declare_dispatcher(dispatch, SectionId { file: 0, index: None });
        *self.module.call_section.insert(id)
    }

    /// Declares a function that finds a section by its name or number.
    fn declare_hidden(&mut self, section: SectionId, params: usize, mode: Mode) -> FuncId {
        let id = self.declare("(by name)".into(), section, params, mode.width());
        // An empty span keeps it out of call stacks.
        self.module.sites[self.module.functions[id].site].span = Default::default();
        id
    }

    fn declare_dispatcher(&mut self, dispatch: Dispatch, caller: SectionId) -> FuncId {
        if let Some(&(id, ..)) = self.dispatchers.get(&dispatch) {
            return id;
        }
        let id = self.declare_hidden(caller, 1 + dispatch.args.unwrap_or(1), dispatch.mode);
        self.dispatchers.insert(dispatch, (id, caller, None));
        id
    }

    fn section(&mut self, id: FuncId, key: Key) {
        let section = self.program.section(key.section);
        let mut builder = Builder::new(self, id, key);
        builder.choose_binding();
        for (position, param) in section.params.iter().enumerate() {
            builder.write(&Place::Named(param.clone()), builder.function.params()[position]);
        }
        builder.expr(&section.body, Use::Dropped);
        builder.return_values(&[]);
        builder.finish(id);
    }

    fn build_dispatcher(&mut self, dispatch: Dispatch) {
        let sections = self.numbered.clone();
        let (id, caller, _) = self.dispatchers[&dispatch];
        self.dispatchers.insert(dispatch, (id, caller, Some(sections.len())));
        let old = &self.module.functions[id];
        self.module.functions[id] = Function::new(old.name.clone(), old.site, old.params().len(), old.width);
        let mut builder = Builder::new(self, id, Key::plain(caller, dispatch.mode).spare_if(dispatch.is_spare));
        builder.function.likely_callees = Some(Vec::new());
        builder.dispatch(dispatch, 0, &sections);
        self.module.functions[id] = builder.function;
    }

    fn note_likely_callees(&mut self) {
        for (dispatch, &(id, ..)) in self.dispatchers.iter().filter(|(dispatch, _)| dispatch.args.is_some()) {
            let copies = self.likely.iter().filter_map(|&section| {
                self.functions.get(&Key::plain(section, dispatch.mode).spare_if(dispatch.is_spare))
            });
            self.module.functions[id].likely_callees = Some(copies.copied().collect());
        }
    }

    fn root(&mut self, top: SectionId) {
        let (program, root, releases) = (self.program, self.module.root, self.module.releases_at_exit);
        let shared: BTreeSet<_> = self
            .cells
            .iter()
            .filter_map(|(_, cell)| match cell {
                Cell::Table(space, None) => Some(*space),
                _ => None,
            })
            .collect();
        let cells = self.cells.clone();
        let mut builder = Builder::new(self, root, Key::plain(top, Mode::Nothing));
        builder.span = Default::default();
        for &(global, ref cell) in &cells {
            if let Some(value) = builder.initial_value(cell) {
                builder.emit(Op::Store(global), &[value], 0, false);
            }
        }
        for &(global, ref cell) in &cells {
            if let Cell::Variable(space, name) = cell
                && builder.lowering.module.globals[global].bound
                && shared.contains(space)
            {
                let (table, name) = (builder.read_cell(Cell::Table(*space, None)), builder.text(name));
                let address = builder.lowering.module.constants.intern(Const::Address(global));
                // Type prediction follows only the first, and merges the types of all that it binds to one table.
                let bind = if builder.lowering.names.has_patterns(*space) {
                    Dynamic::TableBind
                } else {
                    Dynamic::BindVariables
                };
                builder.prim(bind, &[table, name, address]);
            }
        }
        program.start.iter().for_each(|&section| {
            let args = vec![Value::NULL; program.section(section).params.len()];
            builder.invoke(section, &args, builder.lowering.starting_mode(section));
        });
        if releases {
            cells.iter().for_each(|&(global, _)| _ = builder.emit(Op::Store(global), &[Value::UNSET], 0, false));
            for spills in builder.lowering.spills.clone() {
                let operands = spills.operands(&mut builder.lowering.module.constants);
                builder.emit(Op::Prim(Dynamic::ClearVariables.into()), &operands, 1, true);
            }
        }
        builder.return_values(&[]);
        self.module.functions[root] = builder.function;
    }
}

impl Builder<'_, '_> {
    fn initial_value(&mut self, cell: &Cell) -> Option<Value> {
        match cell {
            Cell::Table(..) => Some(self.prim(Dynamic::NewTable, &[])),
            Cell::Big(digits) => {
                let digits = self.text(digits);
                Some(self.prim(Core::BigLiteral, &[digits]))
            }
            Cell::Sections(file) => {
                let callable = self.lowering.by_name(*file);
                let entry = |(name, section)| [self.text(name), self.lowering.number(section)];
                let entries: Vec<_> = callable.flat_map(entry).collect();
                Some(self.prim(Core::MakeDict, &entries))
            }
            Cell::Arities(file) => {
                let program = self.lowering.program;
                let entry = |(name, &section): (&String, _)| {
                    [self.text(name), self.int(program.section(section).params.len() as i64)]
                };
                let entries: Vec<_> = program.files[*file].callable.iter().flat_map(entry).collect();
                Some(self.prim(Core::MakeDict, &entries))
            }
            Cell::Saved => Some(self.int(0)),
            _ => None,
        }
    }

    /// Finds, by halving, the section with the number in the first parameter, and calls it.
    fn dispatch(&mut self, dispatch: Dispatch, first: usize, sections: &[SectionId]) {
        let params = self.function.params().to_vec();
        if dispatch.args.is_none() && self.lowering.are_alike(sections) {
            return self.call_with_list(first, sections);
        }
        let &[section] = sections else {
            if sections.is_empty() {
                return self.fail("there is no section to call");
            }
            let middle = if dispatch.args.is_none() { self.lowering.border(sections) } else { sections.len() / 2 };
            let (low, high) = sections.split_at(middle);
            let middle = self.int((first + low.len()) as i64);
            let is_low = self.prim(Core::Lt, &[params[0], middle]);
            self.when(is_low, |this| this.dispatch(dispatch, first, low));
            return self.dispatch(dispatch, first + low.len(), high);
        };
        let results = self.invoke_by_name(section, &params[1..], dispatch.mode);
        self.leave(Terminator::Return(results));
    }
}
