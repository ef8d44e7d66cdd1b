//! Fills the table of [references](crate::references) from the trees as they were parsed.
//!
//! A node's span may cover more than a name, and the parser makes up some nodes. So each name is looked for in the
//! source under its span, and one that is not written there is no reference.

use rustc_hash::FxHashSet;
use xppc_syntax::tree::{Call, Callee, ExprKind, Import, Place, Section, Span, Variable};

use super::names::Names;
use crate::load::{Imported, Unit, without_extension};
use crate::program::{FileId, Owner, SectionId, sections};
use crate::references::{Reference, References, Role, Symbol};

pub fn references(units: &[Unit]) -> References {
    let mut finder =
        Finder { units, names: Names::of(units), aliases: FxHashSet::default(), found: Vec::new(), hiding: Vec::new() };
    for (file, unit) in units.iter().enumerate() {
        finder.add(file, Some(Span::default()), Role::Definition, Symbol::File(file));
        unit.module.imports.iter().zip(&unit.imports).for_each(|(import, found)| finder.import(file, import, found));
    }
    for (id, section) in units.iter().enumerate().flat_map(|(file, unit)| sections(file, &unit.module)) {
        finder.header(id, section);
        finder.body(id, section);
    }

    let Finder { mut found, mut hiding, .. } = finder;
    let definitions = found.iter().filter(|reference| reference.role == Role::Definition);
    let defined: FxHashSet<_> = definitions.map(|reference| &reference.symbol).collect();
    hiding.retain(|reference| defined.contains(&reference.symbol));
    found.append(&mut hiding);
    References::new(found)
}

/// A part of a file.
#[derive(Clone, Copy)]
struct Excerpt<'a> {
    start: usize,
    text: &'a str,
}

impl Excerpt<'_> {
    /// Where it last has a name.
    fn find(self, name: &str) -> Option<Span> {
        let start = self.start + self.text.rfind(name).filter(|_| !name.is_empty())?;
        Some(Span { start: start as u32, end: (start + name.len()) as u32 })
    }

    /// Where the name is, if only sigils, `?` and quotes are around it.
    fn spelling(self, name: &str) -> Option<Span> {
        let (before, after) = self.text.rsplit_once(name)?;
        self.find(name).filter(|_| before.chars().chain(after.chars()).all(|mark| "?@#\"'\\".contains(mark)))
    }

    /// Its words, without the marks that continue a line.
    fn words(self) -> impl Iterator<Item = Self> {
        let pieces = self.text.split_inclusive(char::is_whitespace).scan(self.start, |next, piece| {
            let start = std::mem::replace(next, *next + piece.len());
            Some(Self { start, text: piece.trim_end().trim_end_matches('\\') })
        });
        pieces.filter(|word| !word.text.is_empty())
    }
}

struct Finder<'a> {
    units: &'a [Unit],
    names: Names,
    aliases: FxHashSet<(FileId, &'a str)>,
    found: Vec<Reference>,
    /// The words of calls, as variables. Each is one only if something sets it.
    hiding: Vec<Reference>,
}

fn symbol_of(variable: &Variable, section: SectionId) -> Symbol {
    Symbol::Variable { owner: Owner::of(variable.scope, section), name: variable.name.clone() }
}

impl<'a> Finder<'a> {
    fn excerpt(&self, file: FileId, span: Span) -> Excerpt<'a> {
        let (start, text) = (span.start as usize, &self.units[file].source.text);
        Excerpt { start, text: text.get(start..span.end as usize).unwrap_or_default() }
    }

    fn add(&mut self, file: FileId, span: Option<Span>, role: Role, symbol: Symbol) {
        self.found.extend(span.map(|span| Reference { file, span, role, symbol }));
    }

    fn import(&mut self, file: FileId, import: &'a Import, imported: &Imported) {
        let written = self.excerpt(file, import.span);
        let path = written.find(written.text.trim_matches(['"', '\'', '\\']));
        match imported {
            Imported::File(imported) => self.add(file, path, Role::Use, Symbol::File(*imported)),
            Imported::Python(python) => self.add(file, path, Role::Use, Symbol::PythonFile(python.clone())),
            Imported::Failed(_) => {}
        }
        if let Some((name, imported)) = import.alias.as_deref().map(without_extension).zip(imported.file()) {
            let rest = Span { start: import.span.end, end: self.units[file].source.text.len() as u32 };
            let span = self.excerpt(file, rest).words().nth(1).and_then(|after_as| after_as.find(name));
            self.add(file, span, Role::Definition, Symbol::Alias { file: imported, name: name.to_owned() });
            self.aliases.insert((imported, name));
        }
    }

    fn header(&mut self, id: SectionId, section: &Section) {
        let mut words = self.excerpt(id.file, section.span).words();
        let name = if id.index.is_some() {
            words.next().and_then(|word| word.find(&section.name))
        } else {
            Some(Span::default())
        };
        self.add(id.file, name, Role::Definition, Symbol::Section(id));
        for parameter in &section.params {
            let span = words.find_map(|word| word.spelling(&parameter.name));
            self.add(id.file, span, Role::Definition, symbol_of(parameter, id));
        }
    }

    fn body(&mut self, id: SectionId, section: &Section) {
        for mention in &section.mentions {
            self.variable(id, &mention.variable, mention.span, if mention.sets { Role::Definition } else { Role::Use });
        }
        section.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Read(Place::Named(variable), _) => self.variable(id, variable, expr.span, Role::Use),
            ExprKind::Call(call) => self.call(id, call),
            _ => {}
        });
    }

    fn variable(&mut self, id: SectionId, variable: &Variable, span: Span, role: Role) {
        self.add(id.file, self.excerpt(id.file, span).spelling(&variable.name), role, symbol_of(variable, id));
    }

    fn call(&mut self, caller: SectionId, call: &Call) {
        let (file, written) = (caller.file, self.excerpt(caller.file, call.callee_span));
        let (Callee::Named(name) | Callee::Shadowed { name, .. }) = &call.callee else { return };
        if let Callee::Shadowed { variable, .. } = &call.callee
            && let Some(span) = written.spelling(&variable.name)
        {
            self.hiding.push(Reference { file, span, role: Role::Use, symbol: symbol_of(variable, caller) });
        }
        let Some(whole) = written.spelling(name) else { return };
        let rivals = self.names.flat_definitions(file, name).iter().map(|&other| self.names.defined(other, name));
        let callees: Vec<_> = rivals.chain(self.names.signature(file, name)).map(|found| found.id).collect();
        for callee in callees {
            // A top level goes by `main` or `global`.
            let own = callee.index.map_or_else(
                || name.rsplit('.').next().unwrap_or(name),
                |index| &self.units[callee.file].module.sections[index].name,
            );
            self.add(file, written.find(own), Role::Use, Symbol::Section(callee));
            if let Some(namespace) = name.strip_suffix(own).and_then(|start| start.strip_suffix('.')) {
                let symbol = if self.aliases.contains(&(callee.file, namespace)) {
                    Symbol::Alias { file: callee.file, name: namespace.to_owned() }
                } else {
                    Symbol::File(callee.file)
                };
                self.add(file, Some(Span { end: whole.start + namespace.len() as u32, ..whole }), Role::Use, symbol);
            }
        }
    }
}
