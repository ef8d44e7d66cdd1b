//! Finds the calls that may turn out to be in tail position, which lowering must leave with nothing to do afterwards.
//!
//! Guarantees that none is missed: whatever the simplifier might remove is taken to be removed.

use rustc_hash::FxHashSet;
use xppc_abi::{Core, Flags};
use xppc_syntax::tree::{Call, Expr, ExprKind, Place, Scope};

#[derive(Default)]
pub struct LastCalls(FxHashSet<*const Call>);

impl LastCalls {
    pub fn add(&mut self, body: &Expr) {
        self.ends(body, true, false);
    }

    pub fn contains(&self, call: &Call) -> bool {
        self.0.contains(&std::ptr::from_ref(call))
    }

    /// Whether the section may end with no more work from the start of an expression, given whether it may from its
    /// end, and from the end of the loop around it.
    fn ends(&mut self, expr: &Expr, after: bool, after_loop: bool) -> bool {
        let mut all =
            |items: &[Expr], after| items.iter().rfold(after, |after, item| self.ends(item, after, after_loop));
        match &expr.kind {
            ExprKind::Seq(items) => all(items, after),
            ExprKind::Return(results) => all(results, true),
            ExprKind::Write(place, value) => self.ends(value, after && is_local(place), after_loop),
            ExprKind::Prim(prim, args) => {
                let checks_result = prim.has(Flags::FAILS)
                    && *prim != Core::MakeList.into()
                    && args.iter().any(|arg| matches!(arg.kind, ExprKind::Call(_)));
                all(args, after && !prim.has(Flags::EFFECT) && !checks_result)
            }
            ExprKind::Call(call) => {
                let before = all(&call.args, false);
                self.0.extend(after.then_some(std::ptr::from_ref::<Call>(call)));
                before
            }
            ExprKind::If(parts) => {
                let either = self.ends(&parts[1], after, after_loop) | self.ends(&parts[2], after, after_loop);
                self.ends(&parts[0], either, after_loop)
            }
            ExprKind::Try(parts) => self.ends(&parts[0], after, after_loop) | self.ends(&parts[1], after, after_loop),
            ExprKind::Loop(body) => self.ends(body, false, after),
            ExprKind::For { items, body, .. } => {
                self.ends(body, false, after);
                self.ends(items, false, after_loop)
            }
            ExprKind::Break => after_loop,
            ExprKind::Continue => false,
            ExprKind::Literal(_)
            | ExprKind::Read(..)
            | ExprKind::Freeze(_)
            | ExprKind::Remove(..)
            | ExprKind::Import(_) => after,
        }
    }
}

fn is_local(place: &Place) -> bool {
    match place {
        Place::Named(variable) => variable.scope == Scope::Local,
        Place::Temp(_) => true,
        Place::Computed { .. } => false,
    }
}
