//! Short ways to write the core tree. `at.int(1)` is the literal 1 with the span `at`.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Flags, Kinds, Prim};

use crate::text::Text;
use crate::tree::{Expr, ExprKind, IfUnset, Literal, Place, Span};

/// What Python's `isinstance(x, int)` accepts.
pub const WHOLE: Kinds = Kinds::INTEGER.or(Kinds::BOOL);
pub const NUMERIC: Kinds = WHOLE.or(Kinds::FLOAT);

impl Span {
    pub(super) fn expr(self, kind: ExprKind) -> Expr {
        Expr { kind, span: self }
    }

    pub(super) fn literal(self, literal: Literal) -> Expr {
        self.expr(ExprKind::Literal(literal))
    }

    pub(super) fn null(self) -> Expr {
        self.literal(Literal::Null)
    }

    pub(super) fn bool(self, value: bool) -> Expr {
        self.literal(Literal::Bool(value))
    }

    pub(super) fn int(self, value: i64) -> Expr {
        self.literal(Literal::Int(value))
    }

    pub(super) fn str(self, text: impl Into<String>) -> Expr {
        self.literal(Literal::Str(text.into()))
    }

    pub(super) fn prim(self, prim: impl Into<Prim>, args: impl Into<Vec<Expr>>) -> Expr {
        self.expr(ExprKind::Prim(prim.into(), args.into()))
    }

    pub(super) fn fail(self, message: impl Into<String>) -> Expr {
        self.prim(Core::Fail, [self.str(message)])
    }

    pub(super) fn is_kind(self, value: Expr, kinds: Kinds) -> Expr {
        self.prim(Core::IsKind, [value, self.int(kinds.0.into())])
    }

    pub(super) fn read(self, place: Place) -> Expr {
        self.expr(ExprKind::Read(place, IfUnset::Null))
    }

    pub(super) fn write(self, place: Place, value: Expr) -> Expr {
        self.expr(ExprKind::Write(place, Box::new(value)))
    }

    pub(super) fn when(self, test: Expr, yes: Expr, no: Expr) -> Expr {
        self.expr(ExprKind::If(Box::new([test, yes, no])))
    }

    pub(super) fn attempt(self, body: Expr, handler: Expr) -> Expr {
        self.expr(ExprKind::Try(Box::new([body, handler])))
    }

    pub(super) fn repeat_while(self, test: Expr, body: Expr) -> Expr {
        self.expr(ExprKind::Loop(Box::new(self.when(test, body, self.expr(ExprKind::Break)))))
    }

    /// The steps in order, with those that are sequences opened up.
    pub(super) fn seq(self, steps: impl IntoIterator<Item = Expr>) -> Expr {
        let mut steps = steps.into_iter();
        if steps.size_hint() == (1, Some(1)) {
            return steps.next().unwrap_or(self.null());
        }
        let mut items: Vec<Expr> = Vec::with_capacity(steps.size_hint().0);
        for step in steps {
            items.pop_if(|last| last.is_inert());
            match step.kind {
                ExprKind::Seq(inner) => items.extend(inner),
                _ => items.push(step),
            }
        }
        if items.len() > 1 { self.expr(ExprKind::Seq(items)) } else { items.pop().unwrap_or(self.null()) }
    }
}

impl Expr {
    pub(super) fn as_literal(&self) -> Option<&Literal> {
        match &self.kind {
            ExprKind::Literal(literal) => Some(literal),
            _ => None,
        }
    }

    pub(super) fn as_str(&self) -> Option<&str> {
        match self.as_literal()? {
            Literal::Str(text) => Some(text),
            _ => None,
        }
    }

    /// Whether evaluating it does nothing and cannot fail.
    pub(super) fn is_inert(&self) -> bool {
        matches!(self.kind, ExprKind::Literal(_) | ExprKind::Read(Place::Named(_) | Place::Temp(_), IfUnset::Null))
    }

    /// Whether it can change a variable, a container or the world.
    pub(super) fn has_effect(&self) -> bool {
        let mut found = false;
        self.walk(&mut |expr| {
            found |= match &expr.kind {
                ExprKind::Literal(_) | ExprKind::Read(..) | ExprKind::Seq(_) | ExprKind::If(_) => false,
                ExprKind::Write(place, _) => !matches!(place, Place::Temp(_)),
                ExprKind::Prim(prim, _) => prim.has(Flags::EFFECT) && *prim != Core::Fail.into(),
                _ => true,
            };
        });
        found
    }

    /// The kinds that its value can have, without exception, as far as a glance tells.
    pub(super) fn kinds(&self) -> Kinds {
        match &self.kind {
            ExprKind::Literal(Literal::Null) => Kinds::NULL,
            ExprKind::Literal(Literal::Bool(_)) => Kinds::BOOL,
            ExprKind::Literal(Literal::Int(_) | Literal::Big(_)) => Kinds::INTEGER,
            ExprKind::Literal(Literal::Float(_)) => Kinds::FLOAT,
            ExprKind::Literal(Literal::Str(_)) => Kinds::STR,
            ExprKind::Prim(Prim::Core(Core::Upper | Core::Lower), text) if text[0].kinds() == Kinds::STR => Kinds::STR,
            ExprKind::Prim(prim, _) => prim.certain_kinds(),
            ExprKind::Write(_, value) => value.kinds(),
            ExprKind::Seq(items) => items.last().map_or(Kinds::NULL, Self::kinds),
            _ => Kinds::ANY,
        }
    }

    /// The value, or `""` in place of null.
    pub(super) fn or_empty(self) -> Self {
        if self.kinds().meets(Kinds::NULL) { self.span.prim(Core::OrEmpty, [self]) } else { self }
    }
}

/// The arguments of a `Concat`, with neighbouring text joined.
#[derive(Default)]
pub struct Joiner {
    parts: Vec<Expr>,
    pending: String,
}

impl Joiner {
    pub fn push_char(&mut self, character: char) {
        self.pending.push(character);
    }

    pub fn push_value(&mut self, value: Expr) {
        self.flush(value.span);
        self.parts.push(value);
    }

    /// Adds text, in which each splice stands for its value.
    pub fn push_text(&mut self, text: Text<'_>) {
        for unit in text {
            match unit.spliced() {
                Some(temp) => self.push_value(unit.span.read(Place::Temp(temp))),
                None => self.push_char(unit.char()),
            }
        }
    }

    fn flush(&mut self, at: Span) {
        if !self.pending.is_empty() {
            self.parts.push(at.str(mem::take(&mut self.pending)));
        }
    }

    pub fn finish(mut self, at: Span) -> Expr {
        if self.parts.is_empty() {
            return at.str(self.pending);
        }
        self.flush(at);
        at.prim(Core::Concat, self.parts)
    }
}
