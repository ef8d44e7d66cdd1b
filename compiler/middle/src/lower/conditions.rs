//! Puts off the comparisons of a long `if` until their results are wanted.
//!
//! An `if` evaluates all its conditions into temporaries before it chooses, so with many they would all be live, and be
//! spilled. Assumes a program without Python, in which comparing with a literal has no effect and gives the same answer
//! at any time. Guarantees that each variable is read, and each error raised, where it was.
//!
//! ```text
//! t1 = eq(op, 1); t2 = eq(op, 2); if t1 ... else if t2 ...    =>    t = op; if eq(t, 1) ... else if eq(t, 2) ...
//! ```

use rustc_hash::FxHashMap;
use xppc_abi::{Core, Flags, Prim};
use xppc_syntax::tree::{Expr, ExprKind, IfUnset, Literal, Place, Variable};

use super::builder::{Builder, Deferred, Use};
use crate::ir::{Local, Value};

/// Fewer comparisons than this are left as they are.
const FEWEST: usize = 8;

/// A statement that sets a temporary by comparing a variable with a literal.
struct Condition<'e> {
    temp: u32,
    core: Core,
    variable: &'e Variable,
    if_unset: IfUnset,
    read: &'e Expr,
    literal: &'e Expr,
}

impl<'e> Condition<'e> {
    fn of(statement: &'e Expr) -> Option<Self> {
        use Core::*;
        let ExprKind::Write(Place::Temp(temp), value) = &statement.kind else { return None };
        let ExprKind::Prim(Prim::Core(core @ (Eq | Ne | Lt | Le | Gt | Ge)), operands) = &value.kind else {
            return None;
        };
        let [read, literal] = operands.as_slice() else { return None };
        let ExprKind::Read(Place::Named(variable), if_unset) = &read.kind else { return None };
        let is_plain = matches!(literal.kind, ExprKind::Literal(Literal::Int(_) | Literal::Float(_) | Literal::Str(_)));
        is_plain.then_some(Self { temp: *temp, core: *core, variable, if_unset: *if_unset, read, literal })
    }
}

/// A variable's value, as it was read for an earlier condition.
struct Snapshot<'e> {
    variable: &'e Variable,
    if_unset: IfUnset,
    local: Local,
    /// Whether it has been ordered against a number, and against text. If once was no error, nor is again.
    ordered: [bool; 2],
}

/// Whether evaluating an expression leaves every variable as it is.
fn sets_no_variable(expr: &Expr) -> bool {
    let mut sets = false;
    expr.walk(&mut |expr| {
        sets |= match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Read(..) | ExprKind::Seq(_) | ExprKind::If(_) => false,
            ExprKind::Write(place, _) => !matches!(place, Place::Temp(_)),
            // An operator that is overloaded calls a section.
            ExprKind::Prim(prim, _) => prim.has(Flags::EFFECT) || matches!(prim, Prim::Core(Core::Add | Core::Sub)),
            _ => true,
        }
    });
    !sets
}

/// How many places in a section set each temporary.
fn writes_of_temps(body: &Expr) -> FxHashMap<u32, usize> {
    let mut writes = FxHashMap::default();
    body.walk(&mut |expr| {
        let places = match &expr.kind {
            ExprKind::Write(place, _) | ExprKind::Remove(place, _) | ExprKind::For { item: place, .. } => {
                std::slice::from_ref(place)
            }
            ExprKind::Call(call) => &call.outputs,
            _ => &[],
        };
        for place in places {
            if let Place::Temp(temp) = place {
                *writes.entry(*temp).or_default() += 1;
            }
        }
    });
    writes
}

impl Builder<'_, '_> {
    /// Evaluates statements for their effects.
    pub fn statements(&mut self, statements: &[Expr]) {
        if self.lowering.module.has_python || statements.iter().filter_map(Condition::of).count() < FEWEST {
            return statements.iter().for_each(|statement| _ = self.expr(statement, Use::Dropped));
        }
        let (body, mut latest) = (&self.lowering.program.section(self.key.section).body, None);
        for statement in statements {
            let writes = self.writes_of_temps.get_or_insert_with(|| writes_of_temps(body));
            match Condition::of(statement).filter(|condition| writes[&condition.temp] == 1) {
                Some(condition) => self.defer(statement, &condition, &mut latest),
                None => {
                    latest = latest.filter(|_| sets_no_variable(statement));
                    self.expr(statement, Use::Dropped);
                }
            }
        }
    }

    fn defer<'e>(&mut self, statement: &Expr, condition: &Condition<'e>, latest: &mut Option<Snapshot<'e>>) {
        let &Condition { temp, core, variable, if_unset, read, literal } = condition;
        latest.take_if(|snapshot| snapshot.variable != variable || snapshot.if_unset != if_unset);
        let snapshot = latest.get_or_insert_with(|| {
            let (value, local) = (self.expr(read, Use::Inspected), self.function.new_local());
            self.set(local, value);
            Snapshot { variable, if_unset, local, ordered: [false; 2] }
        });
        let ordered = &mut snapshot.ordered[usize::from(matches!(literal.kind, ExprKind::Literal(Literal::Str(_))))];
        if !matches!(core, Core::Eq | Core::Ne) && !std::mem::replace(ordered, true) {
            self.expr(statement, Use::Dropped);
        } else {
            let literal = self.value(literal);
            self.deferred.insert(temp, Deferred { core, local: snapshot.local, literal, span: statement.span });
        }
    }

    /// The value of a temporary, if its comparison has been put off.
    pub fn deferred_value(&mut self, temp: u32) -> Option<Value> {
        let Deferred { core, local, literal, span } = *self.deferred.get(&temp)?;
        let (value, handler) = (self.get(local), self.handler.take());
        self.span = span;
        let result = self.prim(core, &[value, literal]);
        self.handler = handler;
        Some(result)
    }
}
