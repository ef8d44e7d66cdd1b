//! Long list and dict literals.
//!
//! Guarantees that what is constant in one, however deeply nested, is a single instruction whose operands are all
//! constants, and so data in the executable. The rest is built a few items at a time, so that few values are live.
//!
//! ```text
//! [k, 1, 2, ..., 99]    =>    v1 = make_list(k); v2 = make_list(1, 2, ..., 99); extend(v1, v2)
//! ```

use xppc_abi::{Core, Prim};
use xppc_syntax::tree::{Expr, ExprKind, Literal};

use super::builder::Builder;
use crate::ir::{LONG_LITERAL, Value};

/// The most computed operands of one instruction, in a literal that is built in pieces.
const PIECE: usize = 16;

fn as_container(expr: &Expr) -> Option<(Core, &[Expr])> {
    match &expr.kind {
        ExprKind::Prim(Prim::Core(core @ (Core::MakeList | Core::MakeDict)), parts) => Some((*core, parts)),
        _ => None,
    }
}

/// How many operands make one item, or one entry.
fn stride(maker: Core) -> usize {
    if maker == Core::MakeDict { 2 } else { 1 }
}

/// How many values these items or entries hold at any depth, if all are constant and making them cannot go wrong.
fn constants_in(maker: Core, parts: &[Expr]) -> Option<usize> {
    let count = |(position, part): (usize, &Expr)| match (&part.kind, as_container(part)) {
        (ExprKind::Literal(Literal::Big(_)), _) => None,
        (ExprKind::Literal(_), _) => Some(1),
        _ if maker == Core::MakeDict && position % 2 == 0 => None,
        (_, inner) => inner.and_then(|(maker, parts)| Some(1 + constants_in(maker, parts)?)),
    };
    parts.iter().enumerate().map(count).sum()
}

impl Builder<'_, '_> {
    /// The value of a `make_list` or a `make_dict`.
    pub fn container(&mut self, maker: Core, parts: &[Expr]) -> Value {
        if parts.len() <= 4 * PIECE {
            return self.piece(maker, parts);
        }
        let stride = stride(maker);
        let counts: Vec<_> = parts.chunks(stride).map(|entry| constants_in(maker, entry)).collect();
        // Where each piece ends: a long run of constants is one, and what lies between those is cut short.
        let (mut ends, mut position) = (Vec::new(), 0);
        for run in counts.chunk_by(|a, b| a.is_some() && b.is_some()) {
            let is_long = run.iter().flatten().sum::<usize>() >= LONG_LITERAL;
            if is_long || position - ends.last().unwrap_or(&0) >= PIECE {
                ends.push(position);
            }
            position += run.len() * stride;
            ends.extend(is_long.then_some(position));
        }
        ends.push(position);
        let (mut whole, mut start) = (None, 0);
        for end in ends {
            if start < end {
                let piece = self.piece(maker, &parts[start..end]);
                match whole {
                    Some(whole) => _ = self.prim(Core::Extend, &[whole, piece]),
                    None => whole = Some(piece),
                }
            }
            start = end;
        }
        whole.expect("a long literal has a piece")
    }

    fn piece(&mut self, maker: Core, parts: &[Expr]) -> Value {
        if constants_in(maker, parts).is_some_and(|count| count >= LONG_LITERAL && count > parts.len()) {
            let mut flat = Vec::new();
            self.flatten(maker, parts, &mut flat);
            return self.prim(Core::MakeNested, &flat);
        }
        let args: Vec<_> = parts.iter().map(|part| self.value(part)).collect();
        self.prim(maker, &args)
    }

    /// Appends the operands of [`Core::MakeNested`] for a constant container.
    fn flatten(&mut self, maker: Core, parts: &[Expr], flat: &mut Vec<Value>) {
        let count = (parts.len() / stride(maker)) as i64;
        flat.extend([Value::UNSET, self.int(if maker == Core::MakeDict { !count } else { count })]);
        for part in parts {
            match as_container(part) {
                Some((maker, parts)) => self.flatten(maker, parts, flat),
                None => flat.push(self.value(part)),
            }
        }
    }
}
