//! Finds the code that type prediction may leave out: a branch that only runs a computed statement or Python code, and a
//! handler that only reports.
//!
//! Such code can give any variable any type, and usually never runs. Guarantees that it has no calls and no stores, and
//! that it spells no change to a variable which other code reads. So if it does run, the predictions most likely hold.

use rustc_hash::FxHashSet;
use xppc_abi::{Core, Flags, Library, Prim};
use xppc_syntax::tree::{Callee, Expr, ExprKind, Place, Scope, Variable};

/// A `try` around more expressions than this is taken for a precaution, rather than a test.
const LARGEST_TEST: usize = 60;

#[derive(Default)]
pub struct Asides(FxHashSet<*const Expr>);

impl Asides {
    pub fn add(&mut self, body: &Expr) {
        let (mut candidates, mut read) = (Vec::new(), FxHashSet::default());
        find(body, &mut candidates, &mut read);
        let is_private = |place: &Place| match place {
            Place::Named(variable) => variable.scope == Scope::Local && !read.contains(variable),
            Place::Temp(_) => true,
            Place::Computed { .. } => false,
        };
        let acts = |expr: &Expr| match &expr.kind {
            ExprKind::Write(place, _) | ExprKind::Remove(place, _) | ExprKind::For { item: place, .. } => {
                !is_private(place)
            }
            ExprKind::Prim(prim, _) => prim.has(Flags::STORES),
            ExprKind::Call(_) | ExprKind::Import(_) => true,
            _ => false,
        };
        self.0.extend(candidates.into_iter().filter(|aside| !has(aside, acts)).map(std::ptr::from_ref));
    }

    pub fn contains(&self, expr: &Expr) -> bool {
        self.0.contains(&std::ptr::from_ref(expr))
    }
}

/// Collects the branches and handlers that may be asides, and the variables that the rest of an expression reads.
fn find<'p>(expr: &'p Expr, candidates: &mut Vec<&'p Expr>, read: &mut FxHashSet<&'p Variable>) {
    let aside = match &expr.kind {
        ExprKind::If(parts) if !leaves_loop(parts) => parts[1..].iter().find(|arm| always_reflects(arm)),
        ExprKind::Try(parts) => Some(&parts[1]).filter(|handler| rarely_fails(&parts[0], handler)),
        ExprKind::Read(Place::Named(variable), _) => {
            read.insert(variable);
            None
        }
        ExprKind::Call(call) if let Callee::Shadowed { variable, .. } = &call.callee => {
            read.insert(variable);
            None
        }
        _ => None,
    };
    candidates.extend(aside);
    expr.each_child(&mut |child| {
        // A handler in a loop may read what it wrote before.
        if !(matches!(expr.kind, ExprKind::If(_)) && aside.is_some_and(|aside| std::ptr::eq(aside, child))) {
            find(child, candidates, read);
        }
    });
}

/// Whether an `if` is the test of a loop.
fn leaves_loop(parts: &[Expr; 3]) -> bool {
    parts.iter().any(|arm| matches!(arm.kind, ExprKind::Break))
}

fn always_reflects(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Prim(prim, _) => prim.has(Flags::SCOPES),
        ExprKind::Seq(items) => items.iter().any(always_reflects),
        ExprKind::Loop(body) => always_reflects(body),
        ExprKind::If(parts) => leaves_loop(parts) && parts[1..].iter().any(always_reflects),
        _ => false,
    }
}

fn rarely_fails(body: &Expr, handler: &Expr) -> bool {
    let reports = |expr: &Expr| match expr.kind {
        ExprKind::Prim(Prim::Core(Core::Print) | Prim::Library(Library::WriteError), _) => true,
        ExprKind::Prim(prim, _) => prim.has(Flags::DIVERGES),
        _ => false,
    };
    let is_precaution = || {
        let mut size = 0;
        body.walk(&mut |_| size += 1);
        size > LARGEST_TEST && !has(body, |expr| matches!(expr.kind, ExprKind::Prim(Prim::Core(Core::Fail), _)))
    };
    has(handler, reports) || is_precaution()
}

fn has(expr: &Expr, is_meant: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |part| found |= is_meant(part));
    found
}
