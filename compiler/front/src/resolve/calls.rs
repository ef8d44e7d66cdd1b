//! Checks each call and each import, and replaces one that cannot work with a statement that raises
//! the same error.

use std::mem;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use xppc_abi::{Core, Flags};
use xppc_syntax::tree::{Call, Callee, Dialect, Expr, ExprKind, Literal};

use super::Callable;
use super::names::{Names, namespaces_of};
use super::variables::Variables;
use crate::diagnostic::{Diagnostic, Diagnostics, MOST_SHOWN, did_you_mean};
use crate::load::{Imported, Package, Unit};
use crate::program::{SectionId, sections_mut};
use crate::source::Source;

/// Returns, for each file, the names that it calls: all that it can see, if it computes any.
pub fn resolve(
    units: &mut [Unit],
    names: &Names,
    variables: &Variables,
    diagnostics: &mut Diagnostics,
) -> Vec<Callable> {
    let lost = Lost::of(units);
    let mut suggestions_left = MOST_SHOWN;
    let mut callables = Vec::new();
    for (file, unit) in units.iter_mut().enumerate() {
        let mut checker = Checker {
            names,
            variables,
            lost: &lost,
            diagnostics,
            suggestions_left: &mut suggestions_left,
            source: &unit.source,
            imports: &unit.imports,
            section: SectionId { file, index: None },
            called: Callable::new(),
            computes_names: false,
        };
        for (id, section) in sections_mut(file, &mut unit.module) {
            checker.section = id;
            checker.visit(&mut section.body, false);
        }
        callables.push(if checker.computes_names { names.all(file) } else { checker.called });
    }
    callables
}

/// The names that failed imports might have brought. Calls to them are no news to the user.
#[derive(Default)]
struct Lost {
    namespaces: FxHashSet<String>,
    any_plain_name: bool,
}

impl Lost {
    fn of(units: &[Unit]) -> Self {
        let mut lost = Self::default();
        for unit in units {
            for (import, imported) in unit.module.imports.iter().zip(&unit.imports) {
                if matches!(imported, Imported::Failed(_)) {
                    lost.namespaces.extend(namespaces_of(import));
                    lost.any_plain_name |= unit.module.dialect == Dialect::X2;
                }
            }
        }
        lost
    }

    fn includes(&self, name: &str) -> bool {
        name.rsplit_once('.').map_or(self.any_plain_name, |(namespace, _)| self.namespaces.contains(namespace))
    }
}

struct Checker<'a> {
    names: &'a Names,
    variables: &'a Variables,
    lost: &'a Lost,
    diagnostics: &'a mut Diagnostics,
    /// A suggestion looks at every name, so only the errors that are shown get one.
    suggestions_left: &'a mut usize,
    source: &'a Rc<Source>,
    imports: &'a [Imported],
    section: SectionId,
    called: Callable,
    computes_names: bool,
}

impl Checker<'_> {
    fn visit(&mut self, expr: &mut Expr, in_try: bool) {
        let children_in_try = in_try || matches!(expr.kind, ExprKind::Try(_));
        expr.each_child_mut(&mut |child| self.visit(child, children_in_try));

        let (error, mut steps) = match &mut expr.kind {
            ExprKind::Call(call) => match self.check_call(call) {
                Ok(()) => return,
                Err(error) => (error, mem::take(&mut call.args)),
            },
            ExprKind::Import(index) => match &self.imports[*index] {
                Imported::Failed(error) => (error.clone(), Vec::new()),
                Imported::File(_) | Imported::Python(_) => return,
            },
            ExprKind::Prim(prim, _) => return self.computes_names |= prim.has(Flags::SCOPES),
            _ => return,
        };
        let message = Expr { kind: ExprKind::Literal(Literal::Str(error.message.clone())), span: expr.span };
        steps.push(Expr { kind: ExprKind::Prim(Core::Fail.into(), vec![message]), span: expr.span });
        let follows_failed_import = matches!(&expr.kind, ExprKind::Call(call)
            if matches!(&call.callee, Callee::Named(name) if self.lost.includes(name)));
        expr.kind = ExprKind::Seq(steps);
        if !(follows_failed_import && self.diagnostics.has_errors()) {
            self.diagnostics.push_deferrable(error, in_try);
        }
    }

    fn check_call(&mut self, call: &mut Call) -> Result<(), Diagnostic> {
        if let Callee::Shadowed { variable, name } = &mut call.callee
            && !self.variables.can_be_set(self.section, variable)
        {
            call.callee = Callee::Named(mem::take(name));
        }
        let Callee::Named(name) = &call.callee else {
            self.computes_names = true;
            return Ok(());
        };

        let error = match self.names.signature(self.section.file, name) {
            None => Diagnostic::error(format!("there is no section `{name}`")).help(self.suggestion(name)),
            Some(found) if !found.is_visible_from(self.section.file) => {
                Diagnostic::error(format!("the section `{name}` is private to its file"))
            }
            Some(found) if call.args.len() < found.parameters.len() => {
                let (wanted, given) = (found.parameters.len(), call.args.len());
                let plural = if wanted == 1 { "" } else { "s" };
                let parameters = found.parameters.join(" ");
                Diagnostic::error(format!(
                    "`{name}` takes {wanted} argument{plural} ({parameters}), but is given {given}"
                ))
            }
            Some(found) => {
                self.computes_names |= self.names.takes_section(found);
                self.called.insert(name.clone(), found.id);
                return Ok(());
            }
        };
        Err(error.at(self.source, call.callee_span))
    }

    fn suggestion(&mut self, name: &str) -> Option<String> {
        *self.suggestions_left = self.suggestions_left.checked_sub(1)?;
        let file = self.section.file;
        if let Some((namespace, member)) = name.rsplit_once('.')
            && let Some(package) = Package::named(namespace)
        {
            if !self.names.knows_namespace(file, namespace) {
                return Some(format!("import the package first: `imp \"{}\"`", package.name()));
            }
            let mut headers = package.text().lines().filter_map(|line| line.strip_prefix(':')?.split(' ').next());
            if headers.any(|header| header == member) {
                return Some(format!("a file or package of yours called `{namespace}` hides the built-in package"));
            }
        }
        let known = self.names.all(file);
        let suffix = format!(".{name}");
        let qualified = known.keys().find(|known| known.ends_with(&suffix));
        qualified
            .map(|known| format!("did you mean `{known}`?"))
            .or_else(|| did_you_mean(name, known.keys().map(String::as_str)))
    }
}
