//! Sorts a file's statements into its sections.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use crate::problem::{Fault, Faulty};
use crate::scan::Scanner;
use crate::text::{Text, TextExt};
use crate::tree::{Dialect, Span};

/// A line such as `:name a b`.
#[derive(Default)]
pub struct Header {
    pub name: String,
    /// Whether the name follows an `@`.
    pub private: bool,
    pub params: Vec<String>,
    pub span: Span,
}

#[derive(Default)]
pub struct Draft<'t> {
    pub header: Header,
    pub statements: Vec<Text<'t>>,
}

#[derive(Default)]
pub struct Outline<'t> {
    pub top: Draft<'t>,
    pub sections: Vec<Draft<'t>>,
    pub faults: Vec<Faulty>,
}

impl Header {
    pub fn of(line: Text<'_>) -> Option<Self> {
        if line.at(0) != ':' {
            return None;
        }
        let line = line[..(1..line.len()).find(|&index| line.has_at(index, "::")).unwrap_or(line.len())].trimmed();
        let mut words = line[1..].split(|unit| unit.is_blank()).map(TextExt::string);
        let written = words.next()?;
        let name = written.strip_prefix('@').unwrap_or(&written);
        let params = words.filter(|word| !word.is_empty() && !word.starts_with(':')).collect();
        Some(Self { name: name.into(), private: name.len() < written.len(), params, span: line.span() })
    }
}

pub fn of(text: Text<'_>, dialect: Dialect) -> Outline<'_> {
    let mut outline = Outline::default();
    let mut positions = BTreeMap::new();
    let mut current = None;
    for line in Scanner::new(text, dialect).statements() {
        let Some(mut header) = Header::of(line) else {
            current.map_or(&mut outline.top, |index: usize| &mut outline.sections[index]).statements.push(line);
            // In xpp3 the lines after a section's `ret` belong to the top level again.
            if dialect == Dialect::Xpp3 && is_return(line) {
                current = None;
            }
            continue;
        };
        if dialect == Dialect::X2 {
            header.params.clear();
        }
        // classic calls its top level `global`, and a section of that name replaces it.
        if dialect == Dialect::Classic && header.name == "global" && header.params.is_empty() {
            if let Some(first) = core::mem::take(&mut outline.top.statements).first() {
                outline.faults.push(Fault::ReplacedSection { name: header.name, first: first.span() }.at(header.span));
            }
            current = None;
            continue;
        }
        let (name, span) = (header.name.clone(), header.span);
        if name.is_empty() {
            outline.faults.push(Fault::UnnamedSection.at(span));
        } else if dialect == Dialect::Xpp3 && name == "main" {
            outline.faults.push(Fault::MainInXpp3.at(span));
        }
        let draft = Draft { header, statements: Vec::new() };
        let index = *positions.entry(name.clone()).or_insert(outline.sections.len());
        if let Some(earlier) = outline.sections.get_mut(index) {
            let first = core::mem::replace(earlier, draft).header.span;
            outline.faults.push(match dialect {
                Dialect::Classic => Fault::ReplacedSection { name, first }.at(span),
                _ => Fault::DuplicateSection { name, first }.at(span),
            });
        } else {
            outline.sections.push(draft);
        }
        current = Some(index);
    }
    outline
}

fn is_return(line: Text<'_>) -> bool {
    line.first_word().spells("ret") || line.has_at(0, "ret::")
}
