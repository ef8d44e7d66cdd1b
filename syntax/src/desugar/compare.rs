//! Comparators, in every dialect.

use alloc::vec::Vec;

use xppc_abi::{Core, Kinds};

use super::Desugarer;
use super::build::WHOLE;
use super::site::Site;
use crate::ast::Comparator;
use crate::problem::{Fault, Faulty};
use crate::text::{Text, TextExt};
use crate::tree::{Dialect, Expr, Literal, Span};

/// Each type's name for `is`, its text for `from`, and its values.
const TYPES: [(&str, &str, Kinds); 7] = [
    ("int", "<class 'int'>", WHOLE),
    ("float", "<class 'float'>", Kinds::FLOAT),
    ("str", "<class 'str'>", Kinds::STR),
    ("bool", "<class 'bool'>", Kinds::BOOL),
    ("null", "<class 'NoneType'>", Kinds::NULL),
    ("list", "<class 'list'>", Kinds::LIST),
    ("dict", "<class 'dict'>", Kinds::DICT),
];

/// The comparator that a word of classic or x2 is.
pub fn comparator(word: Text<'_>, dialect: Dialect) -> Option<Comparator> {
    Some(match (word.string().as_str(), dialect) {
        ("==", Dialect::X2) => Comparator::Plain(Core::Same),
        ("!=", Dialect::X2) => Comparator::NotSame,
        ("==", _) => Comparator::Plain(Core::Eq),
        ("!=", _) => Comparator::Plain(Core::Ne),
        ("<", _) => Comparator::Plain(Core::Lt),
        ("<=", _) => Comparator::Plain(Core::Le),
        (">", _) => Comparator::Plain(Core::Gt),
        (">=", _) | ("=>", Dialect::X2) => Comparator::Plain(Core::Ge),
        ("in", _) => Comparator::In,
        ("xin", _) => Comparator::NotIn,
        ("is", _) => Comparator::Is,
        ("from", _) => Comparator::From,
        _ => return None,
    })
}

impl Site<'_, '_, '_> {
    /// The comparator between the first and third operands.
    pub fn comparator(&self) -> Result<Comparator, Faulty> {
        let word = self.operands[1].text;
        comparator(word, self.desugarer.dialect).ok_or_else(|| Fault::NotAComparator(word.string()).at(word.span()))
    }
}

impl Desugarer<'_> {
    /// Evaluates `a` and then `b`, and compares them.
    pub(super) fn compare(&mut self, at: Span, comparator: Comparator, a: Expr, b: Expr) -> Expr {
        let mut steps = Vec::new();
        let test = match comparator {
            Comparator::Plain(prim) => at.prim(prim, [a, b]),
            Comparator::NotSame => at.prim(Core::Same, [a, b]),
            Comparator::In | Comparator::NotIn => {
                let a = if a.is_inert() && b.is_inert() { a } else { self.hold(a, &mut steps) };
                at.prim(Core::Contains, [b, a])
            }
            Comparator::Is | Comparator::IsNot | Comparator::From => {
                self.type_test(at, comparator == Comparator::From, a, b, &mut steps)
            }
        };
        let negated = matches!(comparator, Comparator::NotSame | Comparator::NotIn | Comparator::IsNot);
        steps.push(if negated { at.prim(Core::Not, [test]) } else { test });
        at.seq(steps)
    }

    fn type_test(&mut self, at: Span, by_class: bool, value: Expr, wanted: Expr, steps: &mut Vec<Expr>) -> Expr {
        let types = TYPES.iter().map(|&(name, class, kinds)| (if by_class { class } else { name }, kinds));
        let known = match wanted.as_literal() {
            Some(Literal::Null) => Some(Kinds::NULL),
            Some(Literal::Str(written)) => types.clone().find(|(name, _)| name == written).map(|(_, kinds)| kinds),
            _ => None,
        };
        if let Some(kinds) = known {
            return at.is_kind(value, kinds);
        }
        let (value, wanted) = (self.hold(value, steps), self.hold(wanted, steps));
        let unknown = at.prim(Core::Fail, [at.prim(Core::Concat, [at.str("there is no type "), wanted.clone()])]);
        let arm = |(name, kinds)| (at.prim(Core::Eq, [wanted.clone(), at.str(name)]), at.is_kind(value.clone(), kinds));
        // A Python class contains its instances.
        let is_class = at.is_kind(wanted.clone(), Kinds::FOREIGN);
        let instance = by_class.then(|| (is_class, at.prim(Core::Contains, [wanted.clone(), value.clone()])));
        let arms = instance.into_iter().chain(types.map(arm)).collect();
        self.first_of(at, arms, unknown)
    }
}
