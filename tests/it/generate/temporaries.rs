//! Short-lived pairs and records, which are made, aliased, changed, passed, returned and sometimes kept, in branches,
//! `try` and short constant loops. What is kept is changed afterwards and printed, so a wrong identity shows.

use super::dice::Dice;
use super::{indented, section, work};

const NAMES: [&str; 4] = ["a", "b", "c", "@g"];
const HELPERS: usize = 4;

struct Writer<'a> {
    dice: &'a mut Dice,
    /// Whether the objects are dicts rather than lists.
    records: bool,
    /// The chance in a hundred that a statement lets an object escape, and that it changes one.
    escapes: usize,
    changes: usize,
    /// The helpers that may be called, which are those with lower numbers.
    helpers: usize,
}

impl Writer<'_> {
    fn name(&mut self) -> &'static str {
        let count = if self.dice.percent(15) { NAMES.len() } else { NAMES.len() - 1 };
        self.dice.pick(&NAMES[..count])
    }

    /// A key that nearly every object has.
    fn key(&mut self) -> &'static str {
        match (self.records, self.dice.below(150)) {
            (true, 0) => "\"z\"",
            (true, _) => self.dice.pick(&["\"x\"", "\"y\""]),
            (false, 0) => self.dice.pick(&["2", "-3", "i % 2"]),
            (false, _) => self.dice.pick(&["0", "1", "0", "1", "-1", "-2"]),
        }
    }

    fn number(&mut self) -> String {
        let (name, key) = (self.name(), self.key());
        match self.dice.below(16) {
            0 | 1 => self.dice.pick(&["i", "s"]).into(),
            2 => format!("({})", self.dice.pick(&["0", "1", "-3", "0.5", "4611686018427387904"])),
            3 => format!("(len {name})"),
            4 => format!("(get {name} ({key}))"),
            5..=7 => format!("(({} {} {}) % 1009)", self.number(), self.dice.pick(&["+", "-", "*"]), self.number()),
            8 if self.helpers > 0 => format!("(jmp measure{} {name} {} 2)", self.dice.below(self.helpers), self.name()),
            9 => format!("(({name}[{key}] if i % 2 else {}) or 5)", self.dice.pick(&["null", "0", "-1"])),
            10 => format!("(seq.{} [{}, {name}[{key}]])", self.dice.pick(&["max", "min", "sum"]), self.number()),
            _ => format!("({name}[{key}])"),
        }
    }

    fn literal(&mut self) -> String {
        let (x, y) = (self.number(), self.number());
        match (self.records, self.dice.below(40)) {
            (true, 0) => format!("({{\"y\": {y}, \"x\": {x}}})"),
            (true, 1) => format!("({{\"x\": 7, \"y\": {y}, \"x\": {x}}})"),
            (true, 2) => format!("({{\"x\": {x}, \"y\": {y}, \"z\": 1}})"),
            (true, _) => format!("({{\"x\": {x}, \"y\": {y}}})"),
            (false, 0) => format!("[{x}, 5, {y}]"),
            (false, _) => format!("[{x}, {y}]"),
        }
    }

    fn object(&mut self) -> String {
        let (name, other) = (self.name(), self.name());
        match self.dice.below(12) {
            0 | 1 => name.into(),
            2 => format!("({name} if {} else {})", self.condition(), self.literal()),
            3 => format!("(jmp limit {})", self.object()),
            4 => format!("((jmp maybe {name} i) or {})", self.literal()),
            5 | 6 if self.helpers > 0 => format!("(jmp make{} {name} {other} 2)", self.dice.below(self.helpers)),
            _ => self.literal(),
        }
    }

    fn condition(&mut self) -> String {
        match self.dice.below(8) {
            0 if self.records => format!("(\"z\" in {})", self.name()),
            1 => format!("({} in {})", self.number(), self.dice.pick(&["[0, 1, 2]", "[true, \"1\", null]", "[3]"])),
            2..=4 => format!("(i % {} == 1)", self.dice.between(2, 4)),
            _ => format!("({} < {})", self.number(), self.number()),
        }
    }

    fn escape(&mut self) -> String {
        let name = self.name();
        match self.dice.below(6) {
            0 => format!("prt {name}"),
            1 => format!("if ({name} == {}) {{ inc s }}", self.name()),
            2 => format!("jmp keep {name} 1"),
            _ => format!("psh @kept {name}"),
        }
    }

    fn change(&mut self) -> String {
        let (name, key, value) = (self.name(), self.key(), self.number());
        match self.dice.below(10) {
            0 if self.records => format!("set {name} \"z\" {value}"),
            0 => format!("if ((len {name}) < 4) {{ psh {name} {value} }}"),
            1 if self.records => format!("var {name} ({{}})\nset {name} \"x\" i\nset {name} \"y\" s"),
            1 => format!("var {name} []\npsh {name} i\npsh {name} s"),
            2 => format!("if @kept {{ set (@kept[-1]) ({key}) {value} }}"),
            3 => format!("var box [{name}, 0]\n{}\nset (box[0]) ({key}) {value}", self.statement(0)),
            _ => format!("set {name} ({key}) {value}"),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        let lines: Vec<_> = (0..self.dice.between(1, 3)).map(|_| self.statement(depth)).collect();
        format!("{{\n{}}}", indented(&lines))
    }

    fn short_loop(&mut self, depth: usize) -> String {
        let (header, first) = match self.dice.below(7) {
            0 => (format!("rep {}", self.dice.below(4)), "inc s"),
            1 => (format!("for d (seq.range {} 3)", self.dice.small()), "var s += d"),
            2 => ("for d [-1, 0, 1]".into(), "if (d == 0) { nxt }"),
            3 => ("for d [[0, 1], [1, 0], [0, -1]]".into(), "var s += (d[0] - d[1])"),
            4 => ("for d @steps".into(), "var s += (d[0] * d[1])"),
            5 => (format!("for c [{}, {}]", self.name(), self.object()), "inc s"),
            _ => (format!("for d [{}, i]", self.number()), "if (d == 3) { brk }"),
        };
        format!("{header} {{\n{}}}", indented(&[first.into(), self.statement(depth)]))
    }

    fn statement(&mut self, depth: usize) -> String {
        if self.dice.percent(self.escapes) {
            return self.escape();
        }
        if self.dice.percent(self.changes) {
            return self.change();
        }
        match self.dice.below(if depth == 0 { 8 } else { 16 }) {
            0..=3 => format!("var {} {}", self.name(), self.object()),
            4 => "var t a\nvar a b\nvar b t".into(),
            5..=7 => format!("var s ((s * 3 + {}) % 1009)", self.number()),
            8 | 9 => format!("if {} {}", self.condition(), self.block(depth - 1)),
            10 => format!("if {} {} {}", self.condition(), self.block(depth - 1), self.block(depth - 1)),
            11 => {
                let body = [self.statement(depth - 1), "var s += (6 // (i % 3))".into(), self.statement(depth - 1)];
                format!("try {{\n{}}} {}", indented(&body), self.block(0))
            }
            12 => format!("rep (i % 3) {}", self.block(depth - 1)),
            13 => format!("rep (i % 4) {{ var {} {} }}", self.name(), self.literal()),
            _ => self.short_loop(depth - 1),
        }
    }

    /// Two recursive sections: one gives a number, and the other an object.
    fn helper(&mut self, number: usize) -> String {
        let mut text = String::new();
        for name in ["measure", "make"] {
            let result = |this: &mut Self| if name == "make" { this.object() } else { this.number() };
            let mut body = vec!["var i n\nvar s 1\nvar c b".into(), self.statement(0)];
            body.push(format!("if (n == 0) {{ ret {} }}", result(self)));
            let call = format!("(jmp {name}{number} {} {} (n - 1))", self.literal(), self.name());
            body.push(match self.dice.below(4) {
                0 => format!("ret {call}"),
                _ => format!("var {} {call}\nret {}", if name == "make" { "c" } else { "s" }, result(self)),
            });
            text += &section(&format!("{name}{number} a b n"), &body);
        }
        text
    }

    fn work(&mut self, number: usize) -> String {
        let pass: Vec<_> = (0..self.dice.between(2, 6)).map(|_| self.statement(2)).collect();
        let start = if self.records { "({\"x\": n, \"y\": 2})" } else { "[n, 2]" };
        let (b, c) = (self.dice.pick(&[start, start, "a"]), self.dice.pick(&[start, start, "b", "given"]));
        let end = if self.dice.percent(self.escapes * 3) { "a b c".into() } else { self.number() };
        let body = format!(
            "var s 0\nvar a {start}\nvar b {b}\nvar c {c}\nfor i (seq.range 0 n) {{\n{}}}\nprt s {end}",
            indented(&pass)
        );
        work(self.dice, number, "given", body)
    }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let records = dice.percent(50);
    let (x, y, pair) = if records { ("\"x\"", "\"y\"", "({\"x\": X, \"y\": Y})") } else { ("0", "1", "[X, Y]") };
    let pair = |x: &str, y: &str| pair.replace('X', x).replace('Y', y);
    let mut main = format!("imp \"seq\"\nvar @kept []\nvar @steps [[1, 2], [3, -1]]\nvar @g {}\n", pair("1", "2"));
    let mut text = format!(":limit v\n    if (v[{x}] > 9) {{ ret {} }}\n    ret v\n\n", pair("9", &format!("v[{y}]")));
    text += &format!(":maybe v i\n    if (i % 2) {{ ret null }}\n    ret {}\n\n", pair(&format!("v[{y}]"), "i"));
    text += ":keep v n\n    if n { jmp keep v 0 }\n    psh @kept v\n    ret\n\n";
    let mut writer = Writer { dice, records, escapes: 0, changes: 0, helpers: 0 };
    for number in 0..HELPERS {
        (writer.escapes, writer.changes) = (writer.dice.pick(&[0, 0, 20]), writer.dice.pick(&[0, 0, 30]));
        text += &writer.helper(number);
    }
    for number in 0..5 {
        (writer.escapes, writer.changes) = (writer.dice.pick(&[0, 5, 15]), writer.dice.pick(&[0, 10, 25]));
        writer.helpers = writer.dice.pick(&[0, HELPERS]);
        text += &writer.work(number);
        main += &format!("try {{ jmp work{number} {} 7 }} {{ prt \"error\" }}\n", pair("3", "4"));
        main += "prt @g @kept\nvar @kept []\n";
        if writer.dice.percent(5) {
            main += "set (@steps[0]) 0 5\n";
        }
    }
    main + &text
}
