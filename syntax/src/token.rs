//! The tokens of statements and expressions, and how the fixed ones are spelled.

use xppc_abi::Core;

use crate::scan::Quoted;
use crate::text::Text;
use crate::tree::Literal;

#[derive(Clone, Debug)]
pub enum Token<'t> {
    Word,
    Quoted(Quoted<'t>),
    Braced(Text<'t>),
    /// A `(` that opens a statement.
    Group,
    Number(Literal),
    Name,
    String(StringLiteral<'t>),
    Comparison(Core),
    Bar(Core),
    Caret(Core),
    Ampersand(Core),
    Shift(Core),
    Multiplicative(Core),
    Power,
    Mark(char),
    And,
    Or,
    Not,
    In,
    Is,
    If,
    Else,
}

#[derive(Clone, Copy, Debug)]
pub struct StringLiteral<'t> {
    pub body: Text<'t>,
    /// Whether backslashes stand for themselves.
    pub raw: bool,
}

/// The binary operators, each before any that it starts with.
pub const SYMBOLS: [(&str, Token<'static>); 18] = [
    ("**", Token::Power),
    ("//", Token::Multiplicative(Core::FloorDiv)),
    ("<<", Token::Shift(Core::Shl)),
    (">>", Token::Shift(Core::Shr)),
    ("<=", Token::Comparison(Core::Le)),
    (">=", Token::Comparison(Core::Ge)),
    ("==", Token::Comparison(Core::Eq)),
    ("!=", Token::Comparison(Core::Ne)),
    ("<", Token::Comparison(Core::Lt)),
    (">", Token::Comparison(Core::Gt)),
    ("*", Token::Multiplicative(Core::Mul)),
    ("/", Token::Multiplicative(Core::Div)),
    ("%", Token::Multiplicative(Core::Mod)),
    ("|", Token::Bar(Core::BitOr)),
    ("^", Token::Caret(Core::Pow)),
    ("&", Token::Ampersand(Core::BitAnd)),
    ("+", Token::Mark('+')),
    ("-", Token::Mark('-')),
];

pub const KEYWORDS: [(&str, Token<'static>); 7] = [
    ("and", Token::And),
    ("or", Token::Or),
    ("not", Token::Not),
    ("in", Token::In),
    ("is", Token::Is),
    ("if", Token::If),
    ("else", Token::Else),
];

/// The primitive of a compound assignment such as `+=`.
pub fn compound_assignment(word: &str) -> Option<Core> {
    let symbol = word.strip_suffix('=')?;
    match SYMBOLS.iter().find(|(known, _)| *known == symbol)?.1 {
        Token::Bar(prim) | Token::Caret(prim) | Token::Ampersand(prim) => Some(prim),
        Token::Shift(prim) | Token::Multiplicative(prim) => Some(prim),
        Token::Power => Some(Core::Pow),
        Token::Mark('+') => Some(Core::Add),
        Token::Mark('-') => Some(Core::Sub),
        _ => None,
    }
}

/// Whether a word looks like part of an expression that has lost its parentheses.
pub fn is_loose_expression(word: &str) -> bool {
    SYMBOLS.iter().any(|(symbol, _)| *symbol == word) || word.contains(['[', ']'])
}
