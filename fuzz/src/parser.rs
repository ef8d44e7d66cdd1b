//! Parses a file every way, and checks what later stages rely on.

use xppc_abi::Arity;
use xppc_syntax::tree::{Dialect, Expr, ExprKind, Span};
use xppc_syntax::{MAX_NESTING, Options, parse};

/// The most nodes that a byte of source may become.
const NODES_A_BYTE: usize = 40;
/// The most levels of the tree that a level of nesting may become.
const LEVELS: usize = 24;

pub fn check(source: &str) {
    for forced in [None].into_iter().chain(Dialect::ALL.map(Some)) {
        let options = Options { forced, foreign_operators: source.len() % 4 == 1, ..Options::new(Dialect::Classic) };
        let (module, problems) = parse(source, &options);
        let mut checker = Checker { source, imports: module.imports.len(), nodes: 0 };
        for problem in &problems {
            checker.span(problem.span);
            problem.related.iter().for_each(|(span, _)| checker.span(*span));
        }
        for section in [&module.top].into_iter().chain(&module.sections) {
            checker.span(section.span);
            checker.expr(&section.body, 0, false);
        }
        assert!(checker.nodes <= NODES_A_BYTE * (source.len() + 1), "the tree has {} nodes", checker.nodes);
    }
}

struct Checker<'a> {
    source: &'a str,
    imports: usize,
    nodes: usize,
}

impl Checker<'_> {
    fn span(&self, span: Span) {
        assert!(self.source.get(span.start as usize..span.end as usize).is_some(), "{span:?} is not in the source");
    }

    fn expr(&mut self, expr: &Expr, depth: usize, in_loop: bool) {
        self.nodes += 1;
        self.span(expr.span);
        assert!(depth < LEVELS * MAX_NESTING, "the tree is too deep");
        match &expr.kind {
            ExprKind::Break | ExprKind::Continue => assert!(in_loop, "a jump has no loop"),
            ExprKind::Import(index) => assert!(*index < self.imports, "an import is not listed"),
            ExprKind::Prim(prim, args) => {
                assert!([Arity::Many, Arity::Fixed(args.len())].contains(&prim.decl().arity), "{expr}");
            }
            _ => {}
        }
        expr.each_child(&mut |child| {
            let is_body = match &expr.kind {
                ExprKind::Loop(body) | ExprKind::For { body, .. } => std::ptr::eq(child, &**body),
                _ => false,
            };
            self.expr(child, depth + 1, in_loop || is_body);
        });
    }
}
