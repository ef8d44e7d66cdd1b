//! Lets xpp3's Python code reach the variables of the sections that called it.
//!
//! A section's locals are normally in registers while it calls another. Where the program's text suggests that
//! Python wants them, each call that can reach Python goes through [`Python::Lend`] instead. Other calls, and
//! other sections, stay as they are.

use std::collections::BTreeSet;
use std::mem;

use xppc_abi::{Core, Dynamic, Prim, Python};
use xppc_syntax::tree::{Call, Callee, Dialect, Expr, ExprKind, IfUnset, Literal, Place, Span};

use super::{Places, contains, has_place, literal, rewrite, section_mut};
use crate::load::Unit;
use crate::program::{File, Program, SectionId, sections};

#[derive(Default)]
pub struct Lenders {
    /// The sections whose locals Python may reach, and so set, from the sections that they call.
    pub sections: Vec<SectionId>,
    places: Places,
}

impl Lenders {
    pub(super) fn find(units: &[Unit], places: Places) -> Self {
        Self { sections: wanted_sections(units, &places), places }
    }

    pub fn rewrite_calls(&self, program: &mut Program) {
        if self.sections.is_empty() {
            return;
        }
        let reaching = reaching_python(program, &self.places);
        for &id in &self.sections {
            let File { module, callable, .. } = &mut program.files[id.file];
            // The parser counts its temporaries up from 0.
            let mut temp = u32::MAX / 2;
            rewrite(&mut section_mut(module, id).body, &mut |expr| {
                let ExprKind::Call(call) = &mut expr.kind else { return };
                let callee = name_of(call).and_then(|name| callable.get(name));
                // A section that calls itself is looping, and Python sees only its innermost call.
                if callee.is_none_or(|callee| *callee != id && reaching.contains(callee)) {
                    temp -= 1;
                    expr.kind = lending(call, &self.places[&id], Place::Temp(temp), expr.span);
                }
            });
        }
    }
}

fn name_of(call: &Call) -> Option<&String> {
    match &call.callee {
        Callee::Named(name) | Callee::Shadowed { name, .. } => Some(name),
        Callee::Computed(_) => None,
    }
}

/// The sections whose id stands in a string elsewhere, or all of them if a string looks through the stack.
fn wanted_sections(units: &[Unit], places: &Places) -> Vec<SectionId> {
    let mut texts = Vec::new();
    let own = units.iter().enumerate().filter(|(_, unit)| unit.package().is_none());
    for (id, section) in own.flat_map(|(file, unit)| sections(file, &unit.module)) {
        section.body.walk(&mut |expr| match &expr.kind {
            // An imported file's code runs wherever its operators are used.
            ExprKind::Prim(Prim::Python(Python::Import), arguments) => {
                texts.extend(arguments.iter().filter_map(Expr::as_text).map(|text| (None, text)));
            }
            _ => texts.extend(expr.as_text().filter(|&text| text != places[&id]).map(|text| (Some(id), text))),
        });
    }
    let all = texts.iter().any(|(_, text)| looks_through_the_stack(text));
    let is_wanted = |id: SectionId, place: &str| {
        let sid = place.split('\0').next().unwrap_or(place);
        let quoted = [format!("'{sid}'"), format!("\"{sid}\"")];
        all || texts.iter().any(|&(owner, text)| owner != Some(id) && quoted.iter().any(|sid| text.contains(sid)))
    };
    let may_lend = |unit: &Unit| unit.module.dialect == Dialect::Xpp3 && unit.package().is_none();
    let lenders = places.iter().filter(|&(&id, place)| may_lend(&units[id.file]) && is_wanted(id, place));
    lenders.map(|(&id, _)| id).collect()
}

/// Whether code uses `vars["scope"]` for more than one key, or `interpreter.stack` for more than its top.
fn looks_through_the_stack(code: &str) -> bool {
    let is_used_without = |name: &str, next: &str| code.split(name).skip(1).any(|rest| !rest.starts_with(next));
    is_used_without("['scope']", "[") || is_used_without("[\"scope\"]", "[") || is_used_without(".stack", "[-1]")
}

/// The sections that may run Python code, themselves or through others.
fn reaching_python(program: &Program, places: &Places) -> BTreeSet<SectionId> {
    let mut reaching = BTreeSet::new();
    loop {
        let before = reaching.len();
        for &id in places.keys() {
            let callable = &program.files[id.file].callable;
            let reaches = |expr: &Expr| match &expr.kind {
                ExprKind::Call(call) => {
                    name_of(call).and_then(|name| callable.get(name)).is_none_or(|callee| reaching.contains(callee))
                }
                ExprKind::Prim(Prim::Dynamic(Dynamic::Eval), _) => true,
                _ => has_place(expr),
            };
            if !program.files[id.file].built_in && contains(&program.section(id).body, reaches) {
                reaching.insert(id);
            }
        }
        if reaching.len() == before {
            return reaching;
        }
    }
}

/// What the call does, by way of [`Python::Lend`]. `results` is a spare temporary.
fn lending(call: &mut Call, place: &str, results: Place, span: Span) -> ExprKind {
    let expr = |kind| Expr { kind, span };
    let prim = |prim: Prim, arguments| expr(ExprKind::Prim(prim, arguments));
    let int = |number: usize| expr(ExprKind::Literal(Literal::Int(number as i64)));
    let null = || expr(ExprKind::Literal(Literal::Null));
    let list = || expr(ExprKind::Read(results.clone(), IfUnset::Null));
    let item = |position| prim(Core::Index.into(), vec![list(), int(position)]);
    let if_there = |position, yes, no| {
        let is_there = prim(Core::Lt.into(), vec![int(position), prim(Core::Len.into(), vec![list()])]);
        expr(ExprKind::If(Box::new([is_there, yes, no])))
    };

    let mut arguments = vec![literal(place, span)];
    arguments.extend(match &call.callee {
        Callee::Named(name) => [null(), literal(name, span)],
        Callee::Shadowed { variable, name } => {
            [expr(ExprKind::Read(Place::Named(variable.clone()), IfUnset::Null)), literal(name, span)]
        }
        Callee::Computed(name) => [null(), (**name).clone()],
    });
    arguments.append(&mut call.args);
    let mut steps = vec![expr(ExprKind::Write(results.clone(), Box::new(prim(Python::Lend.into(), arguments))))];
    for (position, output) in mem::take(&mut call.outputs).into_iter().enumerate() {
        steps.push(if_there(position, expr(ExprKind::Write(output, Box::new(item(position)))), null()));
    }
    steps.push(if_there(1, list(), item(0)));
    ExprKind::Seq(steps)
}
