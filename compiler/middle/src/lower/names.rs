//! Decides where each variable lives, given the names that the program can compute.
//!
//! A computed name has a pattern: the text before its first splice and after its last. A simple
//! pattern that can spell no other pattern's name gets a table of its own, keyed by the splices
//! alone, so that `"mark[$(pop i)]"` is an array and `"cell[$(pop i)][$(pop j)]"` an array of them.
//! The other patterns of a scope share one table, keyed by whole names. A variable that no pattern
//! matches is unaffected.

use std::collections::{BTreeMap, BTreeSet};

use xppc_abi::Flags;
use xppc_syntax::tree::{Callee, ExprKind, Piece, Place, Scope, Variable};

use xppc_front::{FileId, Program, SectionId};

/// The most locals times computed statements in a section whose locals visit their table.
const MOST_VISITS: usize = 96;
/// So few locals always do.
const FEW_VISITORS: usize = 4;

/// One set of variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Space {
    Local(SectionId),
    File(FileId),
    Global,
}

impl Space {
    pub fn of(scope: Scope, section: SectionId) -> Self {
        match scope {
            Scope::Local => Self::Local(section),
            Scope::File => Self::File(section.file),
            Scope::Global => Self::Global,
        }
    }

    /// The spaces that a computed statement or Python code in `section` sees. A built-in package
    /// acts for the program, so it sees the entry file's variables.
    pub fn seen_from(program: &Program, section: SectionId) -> [Self; 3] {
        [Self::Local(section), Self::File(acting_file(program, section.file)), Self::Global]
    }
}

/// The file whose names are meant by a name that code in `file` computes.
pub fn acting_file(program: &Program, file: FileId) -> FileId {
    if program.files[file].built_in { 0 } else { file }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Pattern {
    pub prefix: String,
    pub suffix: String,
    /// The text between each splice and the next. Empty unless the pattern is simple.
    pub separators: Vec<String>,
    /// Whether it has splices, from which no sigil can come, and no integer can run into a separator.
    pub simple: bool,
}

impl Pattern {
    pub fn of(scope: Option<Scope>, pieces: &[Piece]) -> Self {
        fn text(piece: &Piece) -> Option<&str> {
            match piece {
                Piece::Text(text) => Some(text),
                Piece::Value(_) => None,
            }
        }
        let splices = pieces.iter().filter(|piece| text(piece).is_none()).count();
        let mut suffix: Vec<_> = pieces.iter().rev().map_while(text).filter(|_| splices > 0).collect();
        suffix.reverse();
        let prefix = pieces.iter().map_while(text).filter(|_| scope.is_some()).collect();
        let suffix = suffix.concat();
        // With no scope, a sigil that starts the suffix may turn out to start the name.
        let suffix = if scope.is_some() { suffix } else { suffix.trim_start_matches(['@', '#']).to_owned() };
        let texts: Vec<String> =
            pieces.split(|piece| text(piece).is_none()).map(|run| run.iter().filter_map(text).collect()).collect();
        let between = texts.get(1..splices).unwrap_or_default();
        let ends_integer = |text: &String| text.starts_with(|first: char| !first.is_ascii_digit() && first != '-');
        let simple = splices > 0 && scope.is_some() && between.iter().all(ends_integer);
        Self { prefix, suffix, separators: if simple { between.to_vec() } else { Vec::new() }, simple }
    }

    /// The keys under which the pattern keeps `name`, if it can spell that: what stands between its
    /// prefix and suffix, split at the first place of each separator.
    pub fn keys<'a>(&self, name: &'a str) -> Option<Vec<&'a str>> {
        let (mut rest, mut keys) = (name.strip_prefix(&self.prefix)?.strip_suffix(&self.suffix)?, Vec::new());
        for separator in &self.separators {
            let key;
            (key, rest) = rest.split_once(separator.as_str())?;
            keys.push(key);
        }
        keys.push(rest);
        Some(keys)
    }

    fn overlaps(&self, other: &Self) -> bool {
        (self.prefix.starts_with(&other.prefix) || other.prefix.starts_with(&self.prefix))
            && (self.suffix.ends_with(&other.suffix) || other.suffix.ends_with(&self.suffix))
    }
}

/// Something that gets a local or a global to itself.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Cell {
    Variable(Space, String),
    /// Whether a variable is constant.
    Frozen(Space, String),
    /// A pattern's table, or the shared one.
    Table(Space, Option<Pattern>),
    Temp(u32),
    /// The value of a literal that is too big to be a constant.
    Big(String),
    /// A dict from the names of the sections that a file can call to their numbers.
    Sections(FileId),
    /// A dict from the same names to how many arguments each needs.
    Arities(FileId),
    /// The total length of the records of spilled locals that are moved aside.
    Saved,
}

/// Where a variable with a fixed name lives.
pub enum Home<'a> {
    /// In a local or global of its own.
    Direct {
        /// Whether the shared table also reaches it by name.
        bound: bool,
        /// Whether it needs a flag that says if it is constant.
        freezable: bool,
    },
    /// In the table of a pattern, or else the shared one, under these keys.
    Table(Option<&'a Pattern>, Vec<&'a str>),
}

#[derive(Default)]
struct Uses {
    /// Each pattern, and whether it has a table of its own.
    patterns: BTreeMap<Pattern, bool>,
    named: BTreeSet<String>,
    frozen: BTreeSet<String>,
    frozen_patterns: BTreeSet<Pattern>,
    /// How many computed statements and pieces of Python code see the space.
    reflections: usize,
}

impl Uses {
    fn is_open(&self) -> bool {
        self.reflections > 0
    }
}

#[derive(Default)]
pub struct Names(BTreeMap<Space, Uses>);

impl Names {
    /// Surveys the sections that can run.
    pub fn new(program: &Program, sections: impl Iterator<Item = SectionId>) -> Self {
        let mut names = Self::default();
        for id in sections {
            let section = program.section(id);
            section.params.iter().for_each(|param| _ = names.named(id, param));
            section.body.walk(&mut |expr| match &expr.kind {
                ExprKind::Read(place, _)
                | ExprKind::Write(place, _)
                | ExprKind::Remove(place, _)
                | ExprKind::For { item: place, .. } => names.place(id, place, false),
                ExprKind::Freeze(place) => names.place(id, place, true),
                ExprKind::Call(call) => {
                    call.outputs.iter().for_each(|place| names.place(id, place, false));
                    if let Callee::Shadowed { variable, .. } = &call.callee {
                        names.named(id, variable);
                    }
                }
                ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES) => {
                    for space in Space::seen_from(program, id) {
                        names.0.entry(space).or_default().reflections += 1;
                    }
                }
                _ => {}
            });
        }
        for uses in names.0.values_mut().filter(|uses| !uses.is_open()) {
            let all: Vec<_> = uses.patterns.keys().cloned().collect();
            for (pattern, alone) in &mut uses.patterns {
                *alone = pattern.simple && all.iter().all(|other| other == pattern || !other.overlaps(pattern));
            }
        }
        names
    }

    fn named(&mut self, section: SectionId, variable: &Variable) -> &mut Uses {
        let uses = self.0.entry(Space::of(variable.scope, section)).or_default();
        if !uses.named.contains(&variable.name) {
            uses.named.insert(variable.name.clone());
        }
        uses
    }

    fn place(&mut self, section: SectionId, place: &Place, freezes: bool) {
        match place {
            Place::Named(variable) => {
                self.named(section, variable).frozen.extend(freezes.then(|| variable.name.clone()))
            }
            Place::Computed { scope, pieces } => {
                let pattern = Pattern::of(*scope, pieces);
                for each in [Scope::Local, Scope::File, Scope::Global] {
                    if scope.is_none_or(|scope| scope == each) {
                        let uses = self.0.entry(Space::of(each, section)).or_default();
                        uses.frozen_patterns.extend(freezes.then(|| pattern.clone()));
                        uses.patterns.insert(pattern.clone(), false);
                    }
                }
            }
            Place::Temp(_) => {}
        }
    }

    pub fn home<'a>(&'a self, space: Space, name: &'a str) -> Home<'a> {
        let uses = &self.0[&space];
        let freezable =
            uses.frozen.contains(name) || uses.frozen_patterns.iter().any(|pattern| pattern.keys(name).is_some());
        let matched = uses.patterns.iter().find_map(|(pattern, &alone)| Some((pattern, alone, pattern.keys(name)?)));
        match matched {
            Some((pattern, true, keys)) => Home::Table(Some(pattern), keys),
            Some(_) if freezable || matches!(space, Space::Local(_)) => Home::Table(None, vec![name]),
            None if freezable && uses.is_open() => Home::Table(None, vec![name]),
            _ => Home::Direct { bound: matched.is_some() || uses.is_open(), freezable },
        }
    }

    /// Whether the pattern has a table of its own.
    pub fn stands_alone(&self, space: Space, pattern: &Pattern) -> bool {
        self.0[&space].patterns[pattern]
    }

    /// How many computed statements and pieces of Python code see the space.
    pub fn reflections(&self, space: Space) -> usize {
        self.0.get(&space).map_or(0, |uses| uses.reflections)
    }

    /// Whether compiled code reaches any variable of the space by a computed name.
    pub fn has_patterns(&self, space: Space) -> bool {
        self.0.get(&space).is_some_and(|uses| !uses.patterns.is_empty())
    }

    /// Whether a section's locals would take too much code to visit their table for each computed statement.
    pub fn are_bound(&self, section: SectionId) -> bool {
        let space = Space::Local(section);
        let count = if self.reflections(space) == 0 { 0 } else { self.direct_variables(space).count() };
        count > FEW_VISITORS && count * self.reflections(space) > MOST_VISITS
    }

    /// The fixed names of the variables that are in no table.
    pub fn direct_variables(&self, space: Space) -> impl Iterator<Item = &str> {
        self.variables(space).filter(move |name| matches!(self.home(space, name), Home::Direct { .. }))
    }

    /// The fixed names that the space has.
    pub fn variables(&self, space: Space) -> impl Iterator<Item = &str> {
        self.0.get(&space).into_iter().flat_map(|uses| &uses.named).map(String::as_str)
    }
}
