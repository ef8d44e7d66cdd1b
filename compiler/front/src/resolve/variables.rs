//! Which variables anything can set.
//!
//! The answer errs towards yes: a computed name counts for every variable that starts and ends as it
//! does, and a computed statement or Python code counts for every variable in its reach.

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Flags;
use xppc_syntax::tree::{Expr, ExprKind, Piece, Place, Scope, Variable};

use crate::load::Unit;
use crate::program::{Owner, SectionId, sections};

/// How many bytes of each end of a computed name are compared, which bounds the cost of a lookup.
const LONGEST_END: usize = 24;

#[derive(Default)]
struct Writes {
    names: FxHashSet<String>,
    /// For each start of a computed name, the ends that go with it.
    patterns: FxHashMap<Vec<u8>, FxHashSet<Vec<u8>>>,
}

#[derive(Default)]
pub struct Variables {
    writes: FxHashMap<Owner, Writes>,
}

impl Variables {
    pub fn of(units: &[Unit], lenders: &[SectionId]) -> Self {
        let mut variables = Self::default();
        lenders.iter().for_each(|&lender| variables.add_to_every_scope(lender, ""));
        for (id, section) in units.iter().enumerate().flat_map(|(file, unit)| sections(file, &unit.module)) {
            section.params.iter().for_each(|parameter| variables.add_name(id, parameter));
            section.body.walk(&mut |expr| variables.add_writes(id, expr));
        }
        variables
    }

    /// Whether anything can set the variable that this section sees.
    pub fn can_be_set(&self, section: SectionId, variable: &Variable) -> bool {
        let Some(writes) = self.writes.get(&Owner::of(variable.scope, section)) else { return false };
        let name = variable.name.as_bytes();
        let lengths = 0..=name.len().min(LONGEST_END);
        let mut ends = lengths.clone().filter_map(|length| writes.patterns.get(&name[..length]));
        writes.names.contains(&variable.name)
            || ends.any(|ends| lengths.clone().any(|length| ends.contains(&name[name.len() - length..])))
    }

    /// The variables that are set by name, in no particular order.
    pub fn names(&self, owner: Owner) -> impl Iterator<Item = &str> {
        self.writes.get(&owner).into_iter().flat_map(|writes| &writes.names).map(String::as_str)
    }

    fn add_writes(&mut self, section: SectionId, expr: &Expr) {
        match &expr.kind {
            ExprKind::Write(place, _) | ExprKind::For { item: place, .. } => self.add_place(section, place),
            ExprKind::Call(call) => call.outputs.iter().for_each(|place| self.add_place(section, place)),
            ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES) => self.add_to_every_scope(section, ""),
            _ => {}
        }
    }

    fn add_place(&mut self, section: SectionId, place: &Place) {
        let (scope, pieces) = match place {
            Place::Named(variable) => return self.add_name(section, variable),
            Place::Temp(_) => return,
            Place::Computed { scope, pieces } => (*scope, pieces),
        };
        let (start, end) = (text_of(pieces.first()), text_of(pieces.last()));
        if let Some(scope) = scope {
            return self.add_pattern(Owner::of(scope, section), start, end);
        }
        // The last piece may hold the sigil too.
        let end = end.trim_start_matches(['@', '#']);
        match start.as_bytes().first() {
            None => self.add_to_every_scope(section, end),
            Some(b'@') => self.add_pattern(Owner::File(section.file), &start[1..], end),
            Some(b'#') => self.add_pattern(Owner::Program, &start[1..], end),
            Some(_) => self.add_pattern(Owner::Section(section), start, end),
        }
    }

    fn add_name(&mut self, section: SectionId, variable: &Variable) {
        self.writes.entry(Owner::of(variable.scope, section)).or_default().names.insert(variable.name.clone());
    }

    fn add_to_every_scope(&mut self, section: SectionId, end: &str) {
        for scope in [Scope::Local, Scope::File, Scope::Global] {
            self.add_pattern(Owner::of(scope, section), "", end);
        }
    }

    fn add_pattern(&mut self, owner: Owner, start: &str, end: &str) {
        let start = &start.as_bytes()[..start.len().min(LONGEST_END)];
        let end = &end.as_bytes()[end.len().saturating_sub(LONGEST_END)..];
        self.writes.entry(owner).or_default().patterns.entry(start.to_vec()).or_default().insert(end.to_vec());
    }
}

fn text_of(piece: Option<&Piece>) -> &str {
    match piece {
        Some(Piece::Text(text)) => text,
        _ => "",
    }
}
