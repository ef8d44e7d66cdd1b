//! The compiler's share of Python interop: it puts into the tree all that the helper process needs to
//! know, so that the executable needs no file but Python itself, and tells the user of that need.

mod callers;

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

pub use callers::Lenders;
use rustc_hash::FxHashSet;
use xppc_abi::{Prim, Python};
use xppc_syntax::tree::{Callee, Dialect, Expr, ExprKind, Literal, Module, Place, Scope, Section, Span, Variable};

use crate::decode;
use crate::diagnostic::{Diagnostic, Diagnostics, Level};
use crate::files::FileSystem;
use crate::load::{Imported, Unit, path_from, without_extension};
use crate::program::{File, FileId, Program, SectionId, sections};
use crate::project::{Project, folder_of};
use crate::source::{Source, shown};

/// The place of each section, as [`Python`]'s primitives take it.
type Places = BTreeMap<SectionId, String>;

fn literal(text: &str, span: Span) -> Expr {
    Expr { kind: ExprKind::Literal(Literal::Str(text.to_owned())), span }
}

fn section_mut(module: &mut Module, id: SectionId) -> &mut Section {
    id.index.map_or(&mut module.top, |index| &mut module.sections[index])
}

fn has_place(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Prim(Prim::Python(Python::Exec | Python::Operate), _))
}

fn contains(expr: &Expr, wanted: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found |= wanted(inner));
    found
}

/// Replaces each import of a Python file with a primitive that holds its text, tells each `evl` and
/// Python operator where it stands, and adds the project's configuration.
pub fn embed(files: &dyn FileSystem, units: &mut [Unit], project: &Project, diagnostics: &mut Diagnostics) -> Lenders {
    let runs_python = |unit: &&Unit| {
        unit.imports.iter().any(Imported::is_python)
            || sections(0, &unit.module).any(|(_, section)| contains(&section.body, has_place))
    };
    let Some(dialect) = units.iter().find(runs_python).map(|unit| unit.module.dialect) else {
        return Lenders::default();
    };
    let places: Places = (0..units.len()).flat_map(|file| places_in(units, file)).collect();
    for (&id, place) in &places {
        let Unit { source, module, imports, .. } = &mut units[id.file];
        rewrite(&mut section_mut(module, id).body, &mut |expr| match &mut expr.kind {
            ExprKind::Prim(Prim::Python(Python::Exec | Python::Operate), arguments) => {
                arguments[Python::PLACE] = literal(place, expr.span);
            }
            ExprKind::Import(index) => {
                let Imported::Python(path) = &imports[*index] else { return };
                match import(files, path, project, expr.span, diagnostics) {
                    Ok(kind) => expr.kind = kind,
                    Err(error) => diagnostics.push(error.at(source, expr.span)),
                }
            }
            _ => {}
        });
    }
    if let Some(text) = configuration(files, project, dialect, diagnostics) {
        let top = &mut units[0].module.top;
        run_first(top, Python::Configure.into(), vec![literal(&text, top.span)]);
    }
    Lenders::find(units, places)
}

fn run_first(section: &mut Section, prim: Prim, arguments: Vec<Expr>) {
    let body = &mut section.body;
    body.kind = ExprKind::Seq(vec![Expr { kind: ExprKind::Prim(prim, arguments), span: body.span }, body.clone()]);
}

fn places_in(units: &[Unit], file: FileId) -> Vec<(SectionId, String)> {
    let (namespace, Unit { name, module, .. }) = (namespace(units, file), &units[file]);
    let shared = first_mentions(sections(file, module).map(|(_, section)| section), Scope::File, "@");
    let place = |section: &Section| {
        let own = if section.name.is_empty() { "main" } else { &section.name };
        format!("{namespace}.{own}\0{name}\0{}{shared}", first_mentions([section], Scope::Local, ""))
    };
    sections(file, module).map(|(id, section)| (id, place(section))).collect()
}

/// A scope's variables, each followed by a blank. The interpreter lists them in the order that they were first
/// set. Compiled code keeps no such record, and this order is nearly always the same.
fn first_mentions<'a>(sections: impl IntoIterator<Item = &'a Section>, scope: Scope, sigil: &str) -> String {
    fn gather<'a>(expr: &'a Expr, variables: &mut Vec<&'a Variable>) {
        let note = |place: &'a Place, variables: &mut Vec<_>| {
            if let Place::Named(variable) = place {
                variables.push(variable);
            }
        };
        if let ExprKind::For { item, .. } = &expr.kind {
            note(item, variables);
        }
        expr.each_child(&mut |child| gather(child, variables));
        match &expr.kind {
            ExprKind::Read(place, _) | ExprKind::Write(place, _) => note(place, variables),
            ExprKind::Call(call) => call.outputs.iter().for_each(|place| note(place, variables)),
            _ => {}
        }
    }
    let (mut variables, mut seen) = (Vec::new(), FxHashSet::default());
    for section in sections {
        variables.extend(&section.params);
        gather(&section.body, &mut variables);
    }
    variables.retain(|&variable| variable.scope == scope && seen.insert(variable));
    variables.iter().flat_map(|variable| [sigil, &variable.name, " "]).collect()
}

fn rewrite(expr: &mut Expr, change: &mut dyn FnMut(&mut Expr)) {
    expr.each_child_mut(&mut |child| rewrite(child, change));
    change(expr);
}

/// What xpp3 calls a file in its section ids: the name that it is first imported by.
fn namespace(units: &[Unit], file: FileId) -> String {
    let mut imports = units.iter().flat_map(|unit| unit.module.imports.iter().zip(&unit.imports));
    let import = imports.find(|(_, imported)| file != 0 && imported.file() == Some(file));
    let path = import.map_or(&units[file].name, |(import, _)| import.alias.as_ref().unwrap_or(&import.path));
    without_extension(path.strip_prefix("./").unwrap_or(path)).to_owned()
}

fn import(
    files: &dyn FileSystem,
    path: &Path,
    project: &Project,
    span: Span,
    diagnostics: &mut Diagnostics,
) -> Result<ExprKind, Diagnostic> {
    let name = path_from(files, &folder_of(&project.entry), path);
    let text = &decode::read(files, path, diagnostics)?.text;
    Ok(ExprKind::Prim(Python::Import.into(), vec![literal(&name, span), literal(text, span)]))
}

/// The JSON text of Python's `config`: the dialect's own file if the project has both.
fn configuration(
    files: &dyn FileSystem,
    project: &Project,
    dialect: Dialect,
    diagnostics: &mut Diagnostics,
) -> Option<String> {
    let names = if dialect == Dialect::Xpp3 { [".xconfig", ".xtconfig"] } else { [".xtconfig", ".xconfig"] };
    let path = names.iter().find_map(|name| project.configurations.iter().find(|path| path.ends_with(name)))?;
    let text = decode::read(files, path, diagnostics).ok().map(|source| source.text.clone());
    let text = text.filter(|text| serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| json.is_object()));
    if text.is_none() {
        let message = format!("`{}` is not a JSON object, so Python's `config` is empty", shown(path));
        diagnostics.push(Diagnostic::warning(message));
    }
    text
}

/// Says once, at the first statement that needs Python, that the program does. If Python is not
/// `allowed`, that is an error. `sources` has one for each of the program's files.
pub fn announce(program: &Program, sources: &[Rc<Source>], allowed: bool, diagnostics: &mut Diagnostics) {
    let mut own_files = program.files.iter().zip(sources).filter(|(file, _)| !file.built_in);
    let Some((source, span)) = own_files.find_map(|(file, source)| Some((source, first_use(program, file)?))) else {
        return;
    };
    let diagnostic = if allowed {
        Diagnostic::new(Level::Note, "this program needs Python where it runs")
            .help("it starts `python3`, or the command in XPP_PYTHON".to_owned())
    } else {
        Diagnostic::error("this statement needs Python, and --no-python forbids that")
    };
    diagnostics.push(diagnostic.at(source, span));
}

fn is_python(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Prim(Prim::Python(prim), _) if prim != Python::Configure)
}

/// The first place in a file that uses Python itself, or calls a built-in section that does.
fn first_use(program: &Program, file: &File) -> Option<Span> {
    let calls_python = |expr: &Expr| {
        let ExprKind::Call(call) = &expr.kind else { return false };
        let (Callee::Named(name) | Callee::Shadowed { name, .. }) = &call.callee else { return false };
        let callee = file.callable.get(name).filter(|callee| program.files[callee.file].built_in);
        callee.is_some_and(|&callee| contains(&program.section(callee).body, is_python))
    };
    let mut uses = Vec::new();
    for section in [&file.module.top].into_iter().chain(&file.module.sections) {
        section.body.walk(&mut |expr| uses.extend((is_python(expr) || calls_python(expr)).then_some(expr.span)));
    }
    uses.into_iter().min_by_key(|span| span.start)
}
