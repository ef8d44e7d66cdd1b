//! The xpp3 statements that compute, store and print.

use std::mem;

use super::sections::{Kind, Writer};

/// Numbers are cut back once they pass 2 to the power of 70.
const BOUND: i128 = 1 << 70;

impl Writer {
    /// Adds the lines that make a new variable, and returns its name.
    pub fn declare(&mut self, kind: Kind, lines: &mut Vec<String>) -> String {
        if kind == Kind::Grid && self.readable(Kind::Ints).is_none() {
            self.declare(Kind::Ints, lines);
        }
        let Some(item) = kind.item() else {
            let value = if kind == Kind::Number && self.dice.percent(40) { "0".into() } else { self.value(kind) };
            let name = self.introduce(kind, false);
            lines.push(format!("var {name} {value}"));
            return name;
        };
        let items = [(); 3].map(|()| self.value(item));
        let name = self.introduce(kind, false);
        if kind == Kind::Dict {
            lines.push(format!("new \"dict\" ?{name}"));
        } else if self.extended && !items.iter().any(|item| item.contains("$(")) {
            lines.push(format!("var {name} ([{}])", items.join(", ")));
        } else {
            lines.push(format!("new \"list\" ?{name}"));
            lines.extend(items.map(|item| format!("psh {name} {item}")));
        }
        name
    }

    /// A few lines with no loop or call of their own.
    pub fn simple(&mut self) -> Vec<String> {
        loop {
            let lines = match self.dice.below(24) {
                0..=3 => self.assignment(),
                4..=8 => self.growth(),
                9 | 10 => self.text_change(),
                11..=14 => self.list_change(),
                15 | 16 => self.dict_change(),
                17 | 18 => self.file_variable(),
                19 => self.conversion(),
                20 | 21 => self.gamble(),
                _ => self.output(),
            };
            if let Some(lines) = lines {
                return lines;
            }
        }
    }

    fn assignment(&mut self) -> Option<Vec<String>> {
        let kind = self.any_kind();
        let target = self.writable(kind)?;
        let mut lines = Vec::new();
        let value = match kind.item() {
            Some(_) if self.dice.percent(40) => self.declare(kind, &mut lines),
            _ => self.value(kind),
        };
        lines.push(format!("var {target} {value}"));
        Some(lines)
    }

    /// Lets a number leave the 64-bit range, and brings it back when it is far outside.
    fn growth(&mut self) -> Option<Vec<String>> {
        let kind = self.dice.pick(&[Kind::Int, Kind::Number]);
        let target = self.writable(kind)?;
        let operand = self.arithmetic(kind, 1).argument();
        let change = match self.dice.below(10) {
            0 => return Some(vec![format!("{} {target}", self.dice.pick(&["inc", "dec"]))]),
            1 => format!("{} {target} {operand} ?{target}", self.dice.pick(&["add", "sub", "mul"])),
            2 if kind == Kind::Number => format!("div {operand} ({}) ?{target}", self.dice.divisor()),
            2 => format!("pow {target} {} ?{target}", self.dice.below(4)),
            3 => format!("add {target} {operand} {} ?{target}", self.leaf(kind).argument()),
            4 | 5 if self.extended => format!("var {target} {} {operand}", self.dice.pick(&["+=", "-=", "*="])),
            4 | 5 => format!("var {target} ({target} * {} + {})", self.dice.divisor(), self.leaf(kind).0),
            _ => format!("var {target} {}", self.arithmetic(kind, 2).argument()),
        };
        let (repeat, cut) = self.dice.pick(&[("if", "% 1000"), ("whl", "// 1099511627776")]);
        let limit = format!("{repeat} ({target} > {BOUND} or {target} < -{BOUND}) {{ var {target} ({target} {cut}) }}");
        Some(vec![change, limit])
    }

    fn text_change(&mut self) -> Option<Vec<String>> {
        let target = self.writable(Kind::Text)?;
        let change = match self.dice.below(7) {
            0 => format!("{} {target}", self.dice.pick(&["upr", "lwr"])),
            1 => format!("mul {target} {} ?{target}", self.dice.below(3)),
            2 => {
                let kind = self.dice.pick(&Kind::SCALARS);
                format!("var {target} \"$({target})$({})\"", self.readable(kind)?)
            }
            3 => self.guarded(|writer| format!("chr {} {} ?{target}", writer.text(), writer.index().argument())),
            4 if self.extended => format!("var {target} += {}", self.value(Kind::Text)),
            _ => format!("add {target} {} ?{target}", self.value(Kind::Text)),
        };
        let cut = format!("chr {target} {} {} ?{target}", self.dice.below(4), self.dice.between(3, 20));
        Some(vec![change, format!("if ((len {target}) > 60) {{ {cut} }}")])
    }

    /// Every list keeps at least three items, since a `pop` follows its own `psh`.
    fn list_change(&mut self) -> Option<Vec<String>> {
        let item = self.dice.pick(&[Kind::Int, Kind::Int, Kind::Number, Kind::Text, Kind::Mixed, Kind::Ints]);
        let list = self.readable(Kind::list_of(item))?;
        let target = self.writable(item);
        if item == Kind::Ints && target.is_none() {
            return None;
        }
        let take = |source: String| match &target {
            Some(target) => format!("{source} ?{target}"),
            None => format!("prt ({source})"),
        };
        Some(match self.dice.below(10) {
            0 | 1 => vec![format!("psh {list} {}", self.value(item))],
            2 => vec![format!("psh {list} {}", self.value(item)), take(format!("pop {list}"))],
            3 => vec![self.guarded(|writer| take(format!("get {list} {}", writer.index().argument())))],
            4..=6 if self.extended => vec![format!("set {list} {} ({})", self.index().argument(), self.value(item))],
            7 if self.extended => vec![format!("prt (len {list}) ({list}[{}])", self.slice())],
            _ => vec![take(format!("get {list} {}", self.index().argument()))],
        })
    }

    fn dict_change(&mut self) -> Option<Vec<String>> {
        let (dict, key) = (self.readable(Kind::Dict)?, self.key());
        let target = self.writable(Kind::Mixed).unwrap_or_else(|| self.fresh("spare"));
        Some(vec![match self.dice.below(8) {
            0 => format!("set {dict} ({key}) null"),
            1 => self.guarded(|_| format!("prt (get {dict} ({key}))")),
            2 | 3 if !self.risky => format!("if ({key} in {dict}) {{ get {dict} ({key}) ?{target} }}"),
            _ => format!("set {dict} ({key}) {}", self.value(Kind::Mixed)),
        }])
    }

    fn file_variable(&mut self) -> Option<Vec<String>> {
        let variable = self.dice.pick_any(&self.file_variables)?;
        let (name, kind) = (variable.name, variable.kind);
        Some(vec![match (self.dice.below(3), kind) {
            (0, _) => format!("var {} {name}", self.writable(kind)?),
            (_, Kind::Ints) => format!("psh {name} {}", self.value(Kind::Int)),
            (1, Kind::Int | Kind::Number) => format!("var {name} (add {name} ({}))", self.dice.integer()),
            (1, Kind::Text) => format!("var {name} (add {name} {})", self.text_literal()),
            _ => format!("var {name} {}", self.value(kind)),
        }])
    }

    /// Converts a copy, because a conversion rewrites its input.
    fn conversion(&mut self) -> Option<Vec<String>> {
        let copy = self.fresh("copy");
        let (source, convert, kind) = match self.dice.below(6) {
            0 => (format!("({} / 8)", self.leaf(Kind::Number).0), format!("rnd {copy}"), Kind::Int),
            1 => (format!("({} / 7)", self.leaf(Kind::Number).0), format!("rnd {copy} 2"), Kind::Number),
            2 => (self.value(Kind::Mixed), format!("flt {copy}"), Kind::Number),
            3 => (self.value(Kind::Mixed), format!("str {copy}"), Kind::Text),
            4 => (self.text(), format!("idx {copy} {} ?{copy}", self.text()), Kind::Int),
            _ => (self.value(Kind::Mixed), format!("int {copy}"), Kind::Int),
        };
        let fallback = if kind == Kind::Text { "\"none\"" } else { "-1" };
        let stored = if kind == Kind::Int { format!("({copy} % {BOUND})") } else { copy.clone() };
        Some(vec![
            format!("var {copy} {source}"),
            format!("try {{ {convert} }} {{ var {copy} {fallback} }}"),
            format!("var {} {stored}", self.writable(kind)?),
        ])
    }

    /// A statement that often fails: by its operands' types, or by a zero or an index.
    fn gamble(&mut self) -> Option<Vec<String>> {
        let kind = self.dice.pick(&Kind::SCALARS);
        let (target, mixed) = (self.writable(kind)?, self.readable(Kind::Mixed));
        Some(vec![self.guarded(|writer| match (writer.dice.below(6), mixed) {
            (0, Some(mixed)) => {
                let operator = writer.dice.pick(&["+", "-", "/", "//", "<", ">=", "&", "and", "or"]);
                format!("prt ({mixed} {operator} {target})")
            }
            (1, Some(mixed)) => {
                format!("prt ({} {mixed} {})", writer.dice.pick(&["add", "sub", "mul", "div"]), writer.dice.small())
            }
            (2, Some(mixed)) => format!("prt (-{mixed})"),
            (3, _) => format!("prt {}", writer.arithmetic(Kind::Number, 2).argument()),
            _ => format!("var {target} {}", writer.value(kind)),
        })])
    }

    fn guarded(&mut self, statement: impl FnOnce(&mut Self) -> String) -> String {
        let outer = mem::replace(&mut self.risky, true);
        let statement = statement(self);
        self.risky = outer;
        match self.writable(Kind::Int) {
            Some(counter) if self.dice.percent(50) => format!("try {{ {statement} }} {{ inc {counter} }}"),
            _ if self.dice.percent(25) => format!("try {{ {statement} }}"),
            _ => format!("try {{ {statement} }} {{ prt \"caught\" }}"),
        }
    }

    fn output(&mut self) -> Option<Vec<String>> {
        let kind = self.dice.pick(&[Kind::Int, Kind::Number]);
        let variable = self.dice.pick_any(&self.scope).map_or("\"nothing\"".into(), |variable| variable.name);
        let value = if self.dice.percent(25) { self.condition() } else { self.arithmetic(kind, 2).argument() };
        Some(vec![format!("prt {variable} {value}")])
    }
}
