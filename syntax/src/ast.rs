//! A statement as it is written, before any dialect gives it a meaning.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use xppc_abi::Core;

use crate::MAX_NESTING;
use crate::problem::{Fault, Faulty};
use crate::scan::Quoted;
use crate::text::{Text, TextExt};
use crate::token::StringLiteral;
use crate::tree::Literal;

/// What the parser is given: a statement, or the parentheses of a `$(...)`.
pub enum Line<'t> {
    Statement(Statement<'t>),
    Group(Argument<'t>),
}

pub struct Statement<'t> {
    pub text: Text<'t>,
    pub operator: Text<'t>,
    pub arguments: Vec<Argument<'t>>,
}

pub struct Argument<'t> {
    pub text: Text<'t>,
    pub kind: ArgumentKind<'t>,
}

pub enum ArgumentKind<'t> {
    Word,
    Quoted(Quoted<'t>),
    /// What stands between `{` and `}`. It is a string, so it is parsed only where it is run.
    Braced(Text<'t>),
    Group(Box<Statement<'t>>),
    Infix(Box<Infix<'t>>),
}

/// An expression of xpp3. A run of operators of one precedence is one flat node, so a long sum
/// is not a deep tree.
pub struct Infix<'t> {
    pub text: Text<'t>,
    pub kind: InfixKind<'t>,
    depth: usize,
}

pub enum InfixKind<'t> {
    Number(Literal),
    Name,
    /// Literals side by side, which join.
    Strings(Vec<StringLiteral<'t>>),
    Statement(Box<Statement<'t>>),
    Unary(Core, Box<Infix<'t>>),
    /// Groups from the left.
    Arithmetic(Box<Infix<'t>>, Vec<(Core, Infix<'t>)>),
    Comparison(Box<Infix<'t>>, Vec<(Comparator, Infix<'t>)>),
    Logic(Box<Infix<'t>>, Vec<(Connective, Infix<'t>)>),
    /// The condition, then the two values.
    Choice(Box<[Infix<'t>; 3]>),
    /// A list, a dict, an index or a slice: a primitive of the parts, with null for one left out.
    Compound(Core, Vec<Option<Infix<'t>>>),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Comparator {
    Plain(Core),
    /// x2's `!=`.
    NotSame,
    In,
    NotIn,
    Is,
    IsNot,
    From,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Connective {
    And,
    Or,
}

impl Statement<'_> {
    fn depth(&self) -> usize {
        let depths = self.arguments.iter().map(|argument| match &argument.kind {
            ArgumentKind::Group(statement) => statement.depth(),
            ArgumentKind::Infix(infix) => infix.depth,
            _ => 0,
        });
        1 + depths.max().unwrap_or(0)
    }
}

impl<'t> InfixKind<'t> {
    fn operands(&self) -> impl Iterator<Item = &Infix<'t>> {
        fn chained<'a, 't, T>(first: &'a Infix<'t>, rest: &'a [(T, Infix<'t>)]) -> Vec<&'a Infix<'t>> {
            [first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect()
        }
        let operands = match self {
            Self::Number(_) | Self::Name | Self::Strings(_) | Self::Statement(_) => Vec::new(),
            Self::Unary(_, operand) => vec![&**operand],
            Self::Arithmetic(first, rest) => chained(first, rest),
            Self::Comparison(first, rest) => chained(first, rest),
            Self::Logic(first, rest) => chained(first, rest),
            Self::Choice(parts) => parts.iter().collect(),
            Self::Compound(_, parts) => parts.iter().flatten().collect(),
        };
        operands.into_iter()
    }
}

impl<'t> Infix<'t> {
    /// Refuses a node that is nested too deeply.
    pub fn new(text: Text<'t>, kind: InfixKind<'t>) -> Result<Self, Faulty> {
        let depth = 1 + match &kind {
            InfixKind::Statement(statement) => statement.depth(),
            kind => kind.operands().map(|operand| operand.depth).max().unwrap_or(0),
        };
        if depth > MAX_NESTING { Err(Fault::TooDeep.at(text.span())) } else { Ok(Self { text, kind, depth }) }
    }

    /// Visits the outermost statements within the expression.
    pub fn each_statement(&self, visit: &mut dyn FnMut(&Statement<'t>)) {
        if let InfixKind::Statement(statement) = &self.kind {
            visit(statement);
        }
        self.kind.operands().for_each(|operand| operand.each_statement(visit));
    }

    /// An operand and the operators and operands after it, if there are any.
    pub fn chain<T>(
        (text, first, rest): (Text<'t>, Self, Vec<(T, Self)>),
        kind: fn(Box<Self>, Vec<(T, Self)>) -> InfixKind<'t>,
    ) -> Result<Self, Faulty> {
        if rest.is_empty() { Ok(first) } else { Self::new(text, kind(Box::new(first), rest)) }
    }
}
