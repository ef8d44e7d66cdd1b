//! Turns loaded files into a [`Program`]: decides which section each call means, and reports what
//! only the whole program can show.
//!
//! Afterwards a statement that cannot work has become one that raises its error, so the back end has
//! no case for an unknown name.

mod calls;
mod in_place;
mod lint;
mod names;
mod occurrences;
mod replaced;
mod variables;
mod x2_arguments;

use std::collections::BTreeMap;

use xppc_syntax::tree::Dialect;

use crate::diagnostic::Diagnostics;
use crate::load::{Imported, Unit};
use crate::program::{File, Program, SectionId};
use names::Names;
pub use occurrences::references;
use variables::Variables;

/// The sections that one file calls, by name.
type Callable = BTreeMap<String, SectionId>;

/// Python code that runs elsewhere may set the locals of the `lenders`.
pub fn resolve(mut units: Vec<Unit>, lenders: &[SectionId], diagnostics: &mut Diagnostics) -> Program {
    let names = Names::of(&units);
    in_place::rewrite(&mut units, &names);
    x2_arguments::pass(&mut units, &names);
    let variables = Variables::of(&units, lenders);
    lint::warn(&units, &variables, diagnostics);
    let mut callables = calls::resolve(&mut units, &names, &variables, diagnostics);
    replaced::track(&mut units, &names, &mut callables);

    let mut start = vec![SectionId { file: 0, index: None }];
    if units[0].module.dialect != Dialect::Xpp3 {
        start.extend(names.find(0, "main"));
    }
    let files = units.into_iter().zip(callables).map(|(unit, callable)| File {
        built_in: unit.package().is_some(),
        name: unit.name,
        text: unit.source.text.clone(),
        module: unit.module,
        imports: unit.imports.iter().map(Imported::file).collect(),
        callable,
    });
    Program { files: files.collect(), start }
}
