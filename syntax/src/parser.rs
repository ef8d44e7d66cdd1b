//! Runs the generated parser on one statement.

use lalrpop_util::{ParseError, lalrpop_mod};

use crate::ast::{Argument, Line, Statement};
use crate::lexer::{Lexer, Vocabulary};
use crate::problem::{Fault, Faulty};
use crate::text::{Text, TextExt};
use crate::token::Token;
use crate::tree::Dialect;

lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar
);

pub fn statement<'t>(text: Text<'t>, dialect: Dialect, vocabulary: &dyn Vocabulary) -> Result<Statement<'t>, Faulty> {
    match line(text, dialect, vocabulary)? {
        Line::Statement(statement) => Ok(statement),
        Line::Group(group) => Err(Fault::NoOperator.at(group.text.span())),
    }
}

/// Parses the parentheses of a `$(...)`.
pub fn group<'t>(text: Text<'t>, dialect: Dialect, vocabulary: &dyn Vocabulary) -> Result<Argument<'t>, Faulty> {
    match line(text, dialect, vocabulary)? {
        Line::Group(group) => Ok(group),
        Line::Statement(statement) => Err(Fault::Unexpected(statement.operator.string()).at(statement.operator.span())),
    }
}

fn line<'t>(text: Text<'t>, dialect: Dialect, vocabulary: &dyn Vocabulary) -> Result<Line<'t>, Faulty> {
    grammar::LineParser::new().parse(text, Lexer::new(text, dialect, vocabulary)).map_err(|error| match error {
        ParseError::User { error } => error,
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            let expects = |terminal| expected.iter().any(|name| name.trim_matches('"') == terminal);
            let found = text[start..end].string();
            let fault = match token {
                _ if expects("word") => Fault::NoOperator,
                _ if expects("number") => Fault::NoOperand(found),
                _ if expects("else") => Fault::NoElse,
                Token::Mark('(') | Token::Group => Fault::CallSyntax,
                _ => Fault::Unexpected(found),
            };
            fault.at(text[start..end].span())
        }
        ParseError::ExtraToken { token: (start, _, end) } => {
            Fault::Unexpected(text[start..end].string()).at(text[start..end].span())
        }
        ParseError::UnrecognizedEof { .. } | ParseError::InvalidToken { .. } => Fault::NoOperator.at(text.span()),
    })
}
