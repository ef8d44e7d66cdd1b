//! xpp3 expressions and arguments.
//!
//! A *tame* value is at most a constant larger than the variables it is made from, so it can be
//! stored any number of times. Nothing here fails unless [`Writer::risky`] is set.

use super::sections::{Kind, Writer};

/// Infix text, and how tightly its outermost operator binds.
pub struct Infix(pub String, u8);

const COMPARISON: u8 = 1;
const UNARY: u8 = 8;
const ATOM: u8 = 10;

fn precedence(operator: &str) -> u8 {
    match operator {
        "|" => 2,
        "^" => 3,
        "&" => 4,
        "<<" | ">>" => 5,
        "+" | "-" => 6,
        "*" | "/" | "//" | "%" => 7,
        "**" => 9,
        _ => COMPARISON,
    }
}

fn atom(text: impl ToString) -> Infix {
    let text = text.to_string();
    let binding = if text.starts_with('-') { UNARY } else { ATOM };
    Infix(text, binding)
}

impl Infix {
    /// As an operator's argument. xpp 3.1.3 reads a bare number through a float, so only short integers go bare.
    pub fn argument(self) -> String {
        let name = self.0.starts_with(|c: char| c.is_alphabetic() || c == '@')
            && self.0.chars().all(|c| c.is_alphanumeric() || c == '@');
        if name || self.0.parse::<i32>().is_ok() { self.0 } else { format!("({})", self.0) }
    }
}

impl Writer {
    /// xpp 3.1.3 takes inner parentheses for a statement unless a digit or a sign opens them.
    fn operand(&self, Infix(text, binding): Infix, least: u8) -> String {
        if binding >= least {
            text
        } else if self.extended || text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+') {
            format!("({text})")
        } else {
            format!("(+{text})")
        }
    }

    fn binary(&self, left: Infix, operator: &str, right: Infix) -> Infix {
        let binding = precedence(operator);
        let left = self.operand(left, binding + u8::from(operator == "**" || binding == COMPARISON));
        Infix(format!("{left} {operator} {}", self.operand(right, binding + 1)), binding)
    }

    /// A variable or a literal of kind `Int` or `Number`.
    pub fn leaf(&mut self, kind: Kind) -> Infix {
        if self.extended
            && self.dice.percent(15)
            && let Some(list) = self.readable(Kind::list_of(kind))
        {
            return atom(format!("{list}[{}]", self.index().0));
        }
        let source = if self.dice.percent(30) { Kind::Int } else { kind };
        match self.readable(source) {
            Some(name) if self.dice.percent(75) => atom(name),
            _ if kind == Kind::Number && self.dice.percent(70) => atom(self.dice.float()),
            _ => atom(self.dice.integer()),
        }
    }

    /// A position in any list: none has fewer than three items.
    pub fn index(&mut self) -> Infix {
        match (self.readable(Kind::Int), self.dice.below(4)) {
            (Some(name), 0) if self.risky => atom(name),
            (Some(name), 1) if self.risky => self.binary(atom(name), "%", atom(9)),
            (Some(name), 0 | 1) => self.binary(atom(name), "%", atom(3)),
            (Some(name), 2) => self.binary(atom(name), "%", atom(-3)),
            _ => atom(self.dice.pick(&[0, 1, 2, -1, -3])),
        }
    }

    /// Arithmetic of kind `Int` or `Number`, which may be far larger than its operands.
    pub fn arithmetic(&mut self, kind: Kind, depth: usize) -> Infix {
        if depth == 0 || self.dice.percent(10) {
            return self.leaf(kind);
        }
        let left = self.arithmetic(kind, depth - 1);
        let (operator, right) = match (self.dice.below(20), kind) {
            (0..=8, _) => (self.dice.pick(&["+", "+", "-", "*"]), self.arithmetic(kind, depth - 1)),
            (9..=12, _) | (13..=15, Kind::Number) => {
                let operators: &[_] = if kind == Kind::Int { &["//", "%"] } else { &["/", "/", "//", "%"] };
                (self.dice.pick(operators), self.denominator(kind))
            }
            (13 | 14, _) => (self.dice.pick(&["&", "|"]), self.arithmetic(kind, depth - 1)),
            (15, _) => (self.dice.pick(&["<<", ">>"]), self.shift()),
            (16, _) if depth == 1 && (kind == Kind::Int || self.risky) => {
                (self.dice.pick(&["^", "**"]), atom(self.dice.below(4)))
            }
            (17, _) => ("+", self.comparison(0)),
            (18, _) if self.extended => {
                let (chosen, other) = (self.operand(left, COMPARISON), self.leaf(kind).0);
                return Infix(format!("{chosen} if {} else {other}", self.comparison(0).0), 0);
            }
            _ => {
                let sign = if kind == Kind::Int { self.dice.pick(&["-", "~"]) } else { "-" };
                return Infix(format!("{sign}{}", self.operand(left, UNARY + 1)), UNARY);
            }
        };
        self.binary(left, operator, right)
    }

    fn denominator(&mut self, kind: Kind) -> Infix {
        if self.risky {
            self.leaf(kind)
        } else if self.dice.percent(20) {
            let any = self.leaf(Kind::Int);
            self.binary(any, "|", atom(1))
        } else if kind == Kind::Number && self.dice.percent(40) {
            atom(self.dice.pick(&["2.0", "-0.5", "0.3"]))
        } else {
            atom(self.dice.divisor())
        }
    }

    fn shift(&mut self) -> Infix {
        if self.dice.percent(60) {
            return atom(self.dice.pick(&[0, 1, 2, 5, 31, 32, 62, 63, 64, 65]));
        }
        let (any, limit) = (self.leaf(Kind::Int), if self.risky { self.dice.pick(&[70, -2]) } else { 70 });
        self.binary(any, "%", atom(limit))
    }

    fn tame_arithmetic(&mut self, kind: Kind) -> Infix {
        let (left, operator, right) = match self.dice.below(10) {
            0 | 1 => return self.leaf(kind),
            2..=4 => (self.leaf(kind), self.dice.pick(&["+", "-"]), atom(self.dice.integer())),
            5 if kind == Kind::Int => {
                (self.arithmetic(kind, 2), "&", atom(self.dice.pick(&[1, 255, 0xffff_ffff, i64::MAX])))
            }
            5..=8 if kind == Kind::Number => {
                (self.arithmetic(kind, 2), self.dice.pick(&["+", "-", "*"]), atom(self.dice.float()))
            }
            _ => (self.arithmetic(kind, 2), "%", atom(self.dice.divisor())),
        };
        self.binary(left, operator, right)
    }

    fn comparator(&mut self) -> &'static str {
        self.dice.pick(&["<", "<=", ">", ">=", "==", "!="])
    }

    fn comparison(&mut self, depth: usize) -> Infix {
        let kind = self.dice.pick(&[Kind::Int, Kind::Int, Kind::Number]);
        let (left, operator, right) = (self.arithmetic(kind, depth), self.comparator(), self.leaf(kind));
        self.binary(left, operator, right)
    }

    /// A text variable, or a literal with its quotes.
    pub fn text(&mut self) -> String {
        self.readable(Kind::Text).filter(|_| self.dice.percent(70)).unwrap_or_else(|| self.text_literal())
    }

    pub fn text_literal(&mut self) -> String {
        format!("\"{}\"", self.dice.text())
    }

    /// A dict key, as infix text. Some are equal though their types differ.
    pub fn key(&mut self) -> String {
        match self.dice.below(10) {
            0..=2 => self.index().0,
            3..=5 => self.leaf(Kind::Int).0,
            6..=8 => self.text(),
            _ => self.dice.pick(&["1.0", "-0.0", "2.5", "9223372036854775808.0"]).into(),
        }
    }

    fn test(&mut self) -> String {
        let membership = self.dice.pick(&["in", "in", "not in"]);
        let kind = self.dice.pick(&[Kind::Text, Kind::Mixed, Kind::Number, Kind::Ints, Kind::Dict]);
        let Some(name) = self.readable(kind).filter(|_| self.dice.percent(55)) else {
            return self.comparison(1).0;
        };
        match (kind, self.dice.below(4)) {
            (_, 0) => format!("{}{name}", self.dice.pick(&["", "not "])),
            (Kind::Text, 1) => format!("{name} {} {}", self.comparator(), self.text()),
            (Kind::Text, 2) => format!("{name} {membership} {}", self.text()),
            (Kind::Text, _) => format!("{} {membership} {name}", self.text()),
            (Kind::Ints, 1) => format!("{name} {} {}", self.comparator(), self.readable(kind).unwrap_or_default()),
            (Kind::Ints, _) => format!("{} {membership} {name}", self.leaf(Kind::Int).0),
            (Kind::Dict, _) => format!("{} {membership} {name}", self.key()),
            (Kind::Number, 1) => format!("{} < {name} <= {}", self.dice.small(), self.leaf(kind).0),
            (Kind::Mixed, 1) => format!("{name} {} {}", self.dice.pick(&["==", "!="]), self.key()),
            _ if self.extended => {
                let types = ["int", "float", "str", "null", "bool", "list"];
                format!("{name} {} \"{}\"", self.dice.pick(&["is", "is not"]), self.dice.pick(&types))
            }
            _ => format!("{name} is \"{}\"", self.dice.pick(&["int", "float", "str"])),
        }
    }

    /// A condition, in its parentheses.
    pub fn condition(&mut self) -> String {
        let mut text = self.test();
        while self.dice.percent(25) {
            text = format!("{text} {} {}", self.dice.pick(&["and", "or", "and not"]), self.test());
        }
        format!("({text})")
    }

    fn tame_text(&mut self) -> String {
        let (text, literal) = (self.text(), self.dice.text());
        let number = self.readable(Kind::Number).or_else(|| self.readable(Kind::Int));
        match (self.dice.below(12), number) {
            (0, _) => format!("(add {text} \"{literal}\")"),
            (1, _) => format!("(\"{literal}\" + {text})"),
            (2, _) if !text.starts_with('"') => format!("\"$({text}){literal}\""),
            (3 | 4, Some(number)) => format!("\"{literal}$({number})\""),
            (5, Some(number)) => format!("(\"{}\" % {number})", self.dice.pick(&["%.2f", "%s", "%8.3e", "%g"])),
            (6, _) => {
                let format = atom(self.dice.pick(&["\"%d\"", "\"%05d\"", "\"%x\""]));
                let value = self.leaf(Kind::Int);
                self.binary(format, "%", value).argument()
            }
            (7 | 8, _) => {
                let letters = self.dice.pick(&["abc", "aé語🙂", "abcdefghijklmnopqrstuvwxyz", "αβγδεζηθικλμ"]);
                format!("(chr \"{letters}\" {})", self.index().argument())
            }
            (9, _) => format!("(\"{literal}\" * {})", self.dice.small()),
            (10, _) if self.extended => format!("({text}[{}])", self.slice()),
            _ => text,
        }
    }

    pub fn slice(&mut self) -> String {
        let [start, stop] =
            [(); 2].map(|()| if self.dice.percent(30) { String::new() } else { self.leaf(Kind::Int).0 });
        format!("{start}:{stop}{}", self.dice.pick(&["", "", ":2", ":-1", ":-3"]))
    }

    /// A tame argument of a kind. One of a container kind is a variable, which the caller knows exists.
    pub fn value(&mut self, kind: Kind) -> String {
        match kind {
            Kind::Int if self.dice.percent(8) => format!("({} + (len {}))", self.dice.small(), self.text()),
            Kind::Int | Kind::Number => self.tame_arithmetic(kind).argument(),
            Kind::Text => self.tame_text(),
            Kind::Mixed => match (self.dice.below(12), self.readable(kind)) {
                (0 | 1, Some(name)) => name,
                (2, _) => self.condition(),
                (3, _) if self.extended => self.dice.pick(&["true", "false", "(null)"]).into(),
                (3, _) => "nothing".into(),
                (4..=6, _) => self.value(Kind::Text),
                (7..=9, _) => self.value(Kind::Int),
                _ => self.value(Kind::Number),
            },
            _ => self.readable(kind).expect("a container of this kind is in scope"),
        }
    }
}
