//! A compact text form of the core tree, for tests and for reading what a statement became.
//!
//! `(add a 1)` is a primitive, `{a; b}` a sequence, `%0` a temporary, and `x!` a variable that must
//! be set.

use core::fmt::{self, Display, Formatter};

use xppc_abi::{Core, Kinds, Prim};

use crate::tree::{Callee, Expr, ExprKind, IfUnset, Literal, Piece, Place, Scope, Variable};

fn sigil(scope: Scope) -> &'static str {
    match scope {
        Scope::Local => "",
        Scope::File => "@",
        Scope::Global => "#",
    }
}

fn strictness(if_unset: IfUnset) -> &'static str {
    if if_unset == IfUnset::Error { "!" } else { "" }
}

fn form(f: &mut Formatter<'_>, head: impl Display, parts: &[Expr]) -> fmt::Result {
    write!(f, "({head}")?;
    parts.iter().try_for_each(|part| write!(f, " {part}"))?;
    f.write_str(")")
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", sigil(self.scope), self.name)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(variable) => variable.fmt(f),
            Self::Temp(number) => write!(f, "%{number}"),
            Self::Computed { scope, pieces } => {
                write!(f, "{}`", scope.map_or("*", sigil))?;
                pieces.iter().try_for_each(|piece| match piece {
                    Piece::Text(text) => f.write_str(text),
                    Piece::Value(value) => write!(f, "<{value}>"),
                })?;
                f.write_str("`")
            }
        }
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Big(digits) => digits.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Str(text) => write!(f, "{text:?}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Literal(literal) => literal.fmt(f),
            ExprKind::Read(place, if_unset) => write!(f, "{place}{}", strictness(*if_unset)),
            ExprKind::Write(place, value) => write!(f, "(set {place} {value})"),
            ExprKind::Freeze(place) => write!(f, "(freeze {place})"),
            ExprKind::Remove(place, if_unset) => write!(f, "(remove {place}{})", strictness(*if_unset)),
            ExprKind::Seq(items) => {
                f.write_str("{")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index > 0 { "; " } else { "" })?;
                }
                f.write_str("}")
            }
            ExprKind::If(parts) => form(f, "if", &**parts),
            ExprKind::Loop(body) => write!(f, "(loop {body})"),
            ExprKind::For { item, items, body } => write!(f, "(for {item} {items} {body})"),
            ExprKind::Break => f.write_str("break"),
            ExprKind::Continue => f.write_str("continue"),
            ExprKind::Try(parts) => form(f, "try", &**parts),
            ExprKind::Prim(prim, args) => match (prim, args.as_slice()) {
                (Prim::Core(Core::IsKind), [value, Self { kind: ExprKind::Literal(Literal::Int(bits)), .. }]) => {
                    write!(f, "(is_kind {value} [{:?}])", Kinds(*bits as u16))
                }
                _ => form(f, prim.decl().name, args),
            },
            ExprKind::Call(call) => {
                match &call.callee {
                    Callee::Named(name) => write!(f, "(call :{name}"),
                    Callee::Shadowed { variable, name } => write!(f, "(call {variable}:{name}"),
                    Callee::Computed(name) => write!(f, "(call {name}"),
                }?;
                call.args.iter().try_for_each(|arg| write!(f, " {arg}"))?;
                call.outputs.iter().try_for_each(|output| write!(f, " ?{output}"))?;
                f.write_str(")")
            }
            ExprKind::Return(results) => form(f, "return", results),
            ExprKind::Import(index) => write!(f, "(import {index})"),
        }
    }
}
