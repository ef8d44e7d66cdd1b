//! The compiler's share of Python interop: it puts into the tree all that the helper process needs to
//! know, so that the executable needs no file but Python itself, and tells the user of that need.

use std::path::Path;
use std::rc::Rc;

use xppc_abi::{Prim, Python};
use xppc_syntax::tree::{Callee, Dialect, Expr, ExprKind, Literal, Module, Span};

use crate::diagnostic::{Diagnostic, Diagnostics, Level};
use crate::load::{Imported, Unit, without_extension};
use crate::program::{File, FileId, Program};
use crate::project::Project;
use crate::source::{self, Source};

/// Where the arguments of [`Python::Exec`] and [`Python::Operate`] name the running section and its file.
const PLACE: usize = 2;

fn literal(text: &str, span: Span) -> Expr {
    Expr { kind: ExprKind::Literal(Literal::Str(text.to_owned())), span }
}

/// Replaces each import of a Python file with a primitive that holds its text, tells each `evl` and
/// Python operator where it stands, and adds the project's configuration.
pub fn embed(units: &mut [Unit], project: &Project, diagnostics: &mut Diagnostics) {
    let mut user = None;
    for file in 0..units.len() {
        let namespace = namespace(units, file);
        let Unit { name, source, module, imports, .. } = &mut units[file];
        let Module { dialect, top, sections, .. } = module;
        for section in [top].into_iter().chain(sections) {
            let id = format!("{namespace}.{}", if section.name.is_empty() { "main" } else { &section.name });
            rewrite(&mut section.body, &mut |expr| {
                match &mut expr.kind {
                    ExprKind::Prim(Prim::Python(Python::Exec | Python::Operate), arguments) => {
                        arguments.splice(PLACE..PLACE + 2, [literal(&id, expr.span), literal(name, expr.span)]);
                    }
                    ExprKind::Import(index) => {
                        let Imported::Python(path) = &imports[*index] else { return };
                        match import(path, expr.span, diagnostics) {
                            Ok(kind) => expr.kind = kind,
                            Err(error) => diagnostics.push(error.at(source, expr.span)),
                        }
                    }
                    _ => return,
                }
                user.get_or_insert(*dialect);
            });
        }
    }
    if let Some(text) = user.and_then(|dialect| configuration(project, dialect, diagnostics)) {
        let body = &mut units[0].module.top.body;
        let configure = ExprKind::Prim(Python::Configure.into(), vec![literal(&text, body.span)]);
        body.kind = ExprKind::Seq(vec![Expr { kind: configure, span: body.span }, body.clone()]);
    }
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

fn import(path: &Path, span: Span, diagnostics: &mut Diagnostics) -> Result<ExprKind, Diagnostic> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let text = &source::read(path, diagnostics)?.text;
    Ok(ExprKind::Prim(Python::Import.into(), vec![literal(&name, span), literal(text, span)]))
}

/// The JSON text of Python's `config`: the dialect's own file if the project has both.
fn configuration(project: &Project, dialect: Dialect, diagnostics: &mut Diagnostics) -> Option<String> {
    let names = if dialect == Dialect::Xpp3 { [".xconfig", ".xtconfig"] } else { [".xtconfig", ".xconfig"] };
    let path = names.iter().find_map(|name| project.configurations.iter().find(|path| path.ends_with(name)))?;
    let text = source::read(path, diagnostics).ok().map(|source| source.text.clone());
    let text = text.filter(|text| serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| json.is_object()));
    if text.is_none() {
        let message = format!("`{}` is not a JSON object, so Python's `config` is empty", source::shown(path));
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
        let Callee::Named(name) = &call.callee else { return false };
        let mut found = false;
        if let Some(&callee) = file.callable.get(name).filter(|callee| program.files[callee.file].built_in) {
            program.section(callee).body.walk(&mut |inner| found |= is_python(inner));
        }
        found
    };
    let mut uses = Vec::new();
    for section in [&file.module.top].into_iter().chain(&file.module.sections) {
        section.body.walk(&mut |expr| uses.extend((is_python(expr) || calls_python(expr)).then_some(expr.span)));
    }
    uses.into_iter().min_by_key(|span| span.start)
}
