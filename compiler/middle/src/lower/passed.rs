//! Finds the parameters by which a section is told the name of another to call.
//!
//! A call that gives such a parameter a literal gets a copy of the section, in which the parameter is that constant.
//! So its call by name is direct, and so is that of any section that it passes the name on to, itself included.
//!
//! Guarantees that nothing sets these parameters again.
//!
//! ```text
//! :sort items before ... jmp before a b        jmp sort people "byAge"    =>    ... jmp byAge a b
//! ```

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Flags;
use xppc_front::{Program, SectionId};
use xppc_syntax::tree::{Callee, Expr, ExprKind, Place, Scope, Section, Variable};

use super::survey::{Survey, section_parameter};

/// The most such parameters of one section.
pub const MOST_PASSED: usize = 3;

/// A section, and a position among its parameters.
type Parameter = (SectionId, usize);

#[derive(Default)]
pub struct NameParameters(FxHashMap<SectionId, Vec<usize>>);

impl NameParameters {
    pub fn new(program: &Program, survey: &Survey) -> Self {
        let mut found = Self::default();
        // Those that are called, and for each parameter those that are passed to it.
        let (mut pending, mut givers) = (Vec::new(), FxHashMap::<Parameter, Vec<Parameter>>::default());
        for &id in survey.reachable.iter().filter(|_| survey.computes_names) {
            let (section, file) = (program.section(id), &program.files[id.file]);
            if file.built_in {
                pending.extend(section_parameter(program, id).map(|position| (id, position)));
                continue;
            }
            let fixed = fixed_parameters(section);
            let parameter = |variable: &Variable| fixed.get(variable).map(|&position| (id, position));
            section.body.walk(&mut |expr| {
                let ExprKind::Call(call) = &expr.kind else { return };
                let (called, name) = match &call.callee {
                    Callee::Named(name) => (None, Some(name)),
                    Callee::Shadowed { variable, name } => (Some(variable), Some(name)),
                    Callee::Computed(name) => (variable_in(name), None),
                };
                pending.extend(called.and_then(parameter));
                let Some(&callee) = name.and_then(|name| file.callable.get(name)) else { return };
                for (position, arg) in call.args.iter().enumerate() {
                    if let Some(giver) = variable_in(arg).and_then(parameter) {
                        givers.entry((callee, position)).or_default().push(giver);
                    }
                }
            });
        }
        let mut seen = FxHashSet::default();
        while let Some(parameter @ (id, position)) = pending.pop() {
            if seen.insert(parameter) {
                pending.extend(givers.remove(&parameter).unwrap_or_default());
                let positions = found.0.entry(id).or_default();
                positions
                    .extend((!program.files[id.file].built_in && positions.len() < MOST_PASSED).then_some(position));
            }
        }
        found
    }

    /// Their positions.
    pub fn of(&self, section: SectionId) -> &[usize] {
        self.0.get(&section).map_or(&[], Vec::as_slice)
    }
}

fn variable_in(expr: &Expr) -> Option<&Variable> {
    match &expr.kind {
        ExprKind::Read(Place::Named(variable), _) => Some(variable),
        _ => None,
    }
}

/// The parameters that keep their arguments, with their positions.
fn fixed_parameters(section: &Section) -> FxHashMap<&Variable, usize> {
    // Of two with one name, the later wins.
    let mut fixed: FxHashMap<_, _> = section.params.iter().zip(0..).collect();
    fixed.retain(|param, _| param.scope == Scope::Local);
    section.body.walk(&mut |expr| {
        let places = match &expr.kind {
            ExprKind::Write(place, _) | ExprKind::Remove(place, _) | ExprKind::For { item: place, .. } => {
                std::slice::from_ref(place)
            }
            ExprKind::Call(call) => &call.outputs,
            ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES) => return fixed.clear(),
            _ => &[],
        };
        for place in places {
            match place {
                Place::Named(variable) => _ = fixed.remove(variable),
                Place::Computed { scope: None | Some(Scope::Local), .. } => fixed.clear(),
                Place::Computed { .. } | Place::Temp(_) => {}
            }
        }
    });
    fixed
}
