//! What lowering must know of the whole program before it starts.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::{Dynamic, Flags, Library, Prim};
use xppc_syntax::tree::{Callee, Dialect, Expr, ExprKind, Literal, Place, Scope, Section, Variable};

use super::asides::Asides;
use super::last_calls::LastCalls;
use super::names::acting_file;
use crate::components::Components;
use xppc_front::{Program, SectionId};

/// The parameter by which a built-in section is handed one of its caller's sections.
pub const SECTION_PARAMETER: &str = "section";
/// The most expressions in a section that is cheap to compile twice.
const LARGE: usize = 150;

/// The sections that a computed name is taken to reach.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Those that a string literal spells.
    Spelled,
    All,
}

pub struct Survey<'p> {
    program: &'p Program,
    /// Every section that might run.
    pub reachable: BTreeSet<SectionId>,
    /// The fewest and the most results of each.
    pub result_counts: FxHashMap<SectionId, (usize, usize)>,
    /// Whether an operator can be overloaded.
    pub overloads: bool,
    pub has_python: bool,
    pub has_x2: bool,
    /// Whether any call may be by a computed name.
    pub computes_names: bool,
    /// Whether a computed statement or Python code can call sections.
    pub calls_by_text: bool,
    /// The sections that each calls, with `None` standing between a computed name and every section.
    callees: FxHashMap<SectionId, Vec<Option<SectionId>>>,
    /// A number that the sections which can call one another share. Kept only with `calls_by_text`.
    groups: FxHashMap<Option<SectionId>, usize>,
    /// Kept only with `calls_by_text`.
    pub last_calls: LastCalls,
    pub asides: Asides,
    /// How many expressions each has.
    sizes: FxHashMap<SectionId, usize>,
    /// For a section with a computed statement or Python code: the locals that the rest of it sets, if that is known.
    assigned: FxHashMap<SectionId, FxHashSet<&'p str>>,
    /// Whether anything but the root can call the entry file's top level.
    pub restarts: bool,
    /// The string literals outside the built-in packages.
    spelled: FxHashSet<&'p str>,
    /// The sections that those name, until they are known to be reachable.
    unreached: Vec<SectionId>,
}

impl<'p> Survey<'p> {
    pub fn new(program: &'p Program, reach: Reach) -> Self {
        let mut survey = Self {
            program,
            reachable: BTreeSet::new(),
            result_counts: FxHashMap::default(),
            overloads: false,
            has_python: false,
            has_x2: program.files.iter().any(|file| file.module.dialect == Dialect::X2),
            computes_names: false,
            calls_by_text: false,
            callees: FxHashMap::default(),
            groups: FxHashMap::default(),
            last_calls: LastCalls::default(),
            asides: Asides::default(),
            sizes: FxHashMap::default(),
            assigned: FxHashMap::default(),
            restarts: false,
            spelled: FxHashSet::default(),
            unreached: Vec::new(),
        };
        let mut pending = program.start.clone();
        let mut opened = vec![false; program.files.len()];
        while let Some(id) = pending.pop().or_else(|| survey.unreached.pop_if(|_| survey.computes_names)) {
            let is_new = survey.reachable.insert(id);
            survey.restarts |= !is_new && id == SectionId { file: 0, index: None };
            if is_new && survey.visit(id, &mut pending) && reach == Reach::All {
                let file = acting_file(program, id.file);
                if !std::mem::replace(&mut opened[file], true) {
                    pending.extend(program.files[file].callable.values());
                }
            }
        }
        if survey.calls_by_text {
            let all = || survey.reachable.iter().copied().map(Some);
            let callees = |id: Option<_>| id.map_or_else(|| all().collect(), |id| survey.callees[&id].clone());
            survey.groups = Components::new(all(), callees).group;
            survey.reachable.iter().for_each(|&id| survey.last_calls.add(&program.section(id).body));
        }
        survey
    }

    /// Adds the sections that this one names to `pending`, and says whether it can compute a name.
    fn visit(&mut self, id: SectionId, pending: &mut Vec<SectionId>) -> bool {
        let (program, file) = (self.program, &self.program.files[id.file]);
        let body = &program.section(id).body;
        let (mut fewest, mut most) = (if always_leaves(body) { usize::MAX } else { 0 }, 0);
        let (mut computes, mut reflects, mut callees, mut size) = (false, false, Vec::new(), 0);
        body.walk(&mut |expr| {
            self.has_python |= matches!(expr.kind, ExprKind::Prim(Prim::Python(_), _));
            reflects |= matches!(expr.kind, ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES));
            size += 1;
        });
        // A section of x2 takes its arguments in a way that a list of them does not provide for.
        if reflects && !file.built_in && !self.has_x2 {
            self.assigned.extend(locals_set_in(program.section(id)).map(|names| (id, names)));
        }
        body.walk(&mut |expr| match &expr.kind {
            ExprKind::Literal(Literal::Str(text)) if !file.built_in && self.spelled.insert(text) => {
                self.unreached.extend(sections_named(program, text));
            }
            ExprKind::Return(results) => (fewest, most) = (fewest.min(results.len()), most.max(results.len())),
            ExprKind::Import(index) => {
                let top = file.imports[*index].map(|file| SectionId { file, index: None });
                pending.extend(top);
                callees.extend(top.map(Some));
            }
            ExprKind::Prim(Prim::Library(Library::Overload), _) => self.overloads = true,
            ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES) => {
                (computes, self.calls_by_text) = (true, true);
                if *prim == Dynamic::Eval.into() {
                    (fewest, most) = (0, usize::MAX);
                }
            }
            ExprKind::Call(call) => {
                let (Callee::Named(name) | Callee::Shadowed { name, .. }) = &call.callee else {
                    computes = true;
                    return callees.push(None);
                };
                let callee = file.callable.get(name).copied();
                pending.extend(callee);
                let hands_over = callee.is_some_and(|callee| section_parameter(program, callee).is_some());
                let may_vary = hands_over || matches!(call.callee, Callee::Shadowed { .. });
                computes |= may_vary;
                callees.extend(callee.map(Some).into_iter().chain(may_vary.then_some(None)));
            }
            _ => {}
        });
        self.result_counts.insert(id, (fewest.min(most), most));
        self.callees.insert(id, callees);
        self.sizes.insert(id, size);
        self.asides.add(body);
        self.computes_names |= computes;
        computes
    }

    /// Whether a callee may call its caller back, other than through the runtime.
    pub fn may_recur(&self, caller: SectionId, callee: SectionId) -> bool {
        self.groups.get(&Some(caller)) == self.groups.get(&Some(callee))
    }

    /// Whether a section may lead to a call by a computed name, and so to any other.
    pub fn may_call_any(&self, section: SectionId) -> bool {
        self.groups.get(&Some(section)) == self.groups.get(&None)
    }

    /// Whether nothing but a computed statement or Python code can set a variable.
    pub fn is_set_only_by_text(&self, section: SectionId, variable: &Variable) -> bool {
        let assigned = self.assigned.get(&section).filter(|_| variable.scope == Scope::Local);
        assigned.is_some_and(|names| !names.contains(variable.name.as_str()))
    }

    pub fn size(&self, section: SectionId) -> usize {
        self.sizes[&section]
    }

    pub fn is_large(&self, section: SectionId) -> bool {
        self.size(section) > LARGE
    }

    pub fn is_spelled(&self, name: &str) -> bool {
        self.spelled.contains(name)
    }

    /// The likely targets of a name of which nothing is known: the sections that a string literal spells, and the
    /// program's own that nothing else calls.
    pub fn likely_by_name(&self) -> BTreeSet<SectionId> {
        let files = &self.program.files;
        let calls = self
            .callees
            .iter()
            .flat_map(|(caller, callees)| callees.iter().flatten().filter(move |&callee| callee != caller));
        let called: FxHashSet<_> = calls.collect();
        let callable = files.iter().filter(|file| !file.built_in).flat_map(|file| &file.callable);
        let likely = callable.filter(|&(name, section)| {
            self.is_spelled(name) || !(files[section.file].built_in || called.contains(section))
        });
        likely.map(|(_, &section)| section).collect()
    }
}

/// What a name means in each file that can compute one.
pub fn sections_named(program: &Program, name: &str) -> impl Iterator<Item = SectionId> {
    program.files.iter().filter(|file| !file.built_in).filter_map(move |file| file.callable.get(name).copied())
}

/// The position of a built-in section's [`SECTION_PARAMETER`].
pub fn section_parameter(program: &Program, id: SectionId) -> Option<usize> {
    let position = program.section(id).params.iter().position(|param| param.name == SECTION_PARAMETER);
    position.filter(|_| program.files[id.file].built_in)
}

/// Whether a section takes any number of arguments, and gets their text joined.
pub fn joins(program: &Program, id: SectionId) -> bool {
    program.files[id.file].built_in && matches!(&program.section(id).params[..], [only] if only.name == "joined")
}

/// The locals that a section's own statements set, unless it sets one by a computed name.
fn locals_set_in(section: &Section) -> Option<FxHashSet<&str>> {
    let (mut names, mut is_all) = (FxHashSet::from_iter(section.params.iter().map(|param| param.name.as_str())), true);
    section.body.walk(&mut |expr| {
        let places = match &expr.kind {
            ExprKind::Write(place, _) | ExprKind::For { item: place, .. } => std::slice::from_ref(place),
            ExprKind::Call(call) => &call.outputs,
            _ => &[],
        };
        for place in places {
            match place {
                Place::Named(variable) => names.extend((variable.scope == Scope::Local).then_some(&*variable.name)),
                Place::Computed { scope, .. } => is_all &= scope.is_some_and(|scope| scope != Scope::Local),
                Place::Temp(_) => {}
            }
        }
    });
    is_all.then_some(names)
}

/// Whether no path through a section's body reaches its end.
fn always_leaves(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Return(_) => true,
        ExprKind::Prim(prim, _) => prim.has(Flags::DIVERGES),
        ExprKind::Seq(items) => items.iter().any(always_leaves),
        ExprKind::If(parts) => parts[1..].iter().all(always_leaves),
        ExprKind::Try(parts) => parts.iter().all(always_leaves),
        _ => false,
    }
}
