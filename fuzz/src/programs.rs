//! Makes program text: well-formed statements from the operators' usages, and then damage to them.

use fastrand::Rng;
use xppc_syntax::tree::Dialect;
use xppc_syntax::usages;

/// Ends each statement of a [script](Generator::script).
pub const SEPARATOR: char = '\u{1e}';
pub const SECTIONS: &[&str] = &["none", "one", "two", "fails", "lib.one"];

const VARIABLES: &[&str] =
    &["i", "i", "x", "s", "s", "list", "dict", "code", "@f", "#g", "unset", "true", "len", "_a1"];
const NUMBERS: &[&str] =
    &["0", "1", "2", "3", "-1", "2.0", "0.5", "1e308", "9223372036854775807", "-9223372036854775808", "1_0", "1e19"];
const TEXTS: &[&str] = &[
    "",
    "a",
    "int",
    "list",
    "one",
    "@f",
    "12",
    " 1.5 ",
    "%s",
    "%5.2f",
    "é😀",
    "\\n",
    "\\\\",
    "\\\"",
    "\\x41",
    "\\101",
    "\\N{BULLET}",
    "::",
    ")",
    "{",
    "more than fifteen bytes",
];
const COMPARATORS: &[&str] = &["==", "!=", "<", "<=", ">", ">=", "=>", "in", "xin", "is", "from"];
const BINARY: &[&str] = &[
    "+", "-", "*", "/", "//", "%", "**", "^", "&", "|", "<<", ">>", "<", "==", "in", "not in", "is", "is not", "and",
    "or",
];
const FRAGMENTS: &[&str] = &[
    "(",
    ")",
    "{",
    "}",
    "[",
    "]",
    "\"",
    "'",
    "\\",
    "\\\"",
    "\\\\\"",
    "$(",
    "$(i)",
    "::",
    ":",
    "\n",
    "{\n",
    "\n}",
    " \\\n",
    " ..\n",
    "\n:",
    "\n:@",
    "?",
    "@",
    "#",
    ".",
    ",",
    " ",
    "\t",
    "\r",
    "\0",
    "\u{a0}",
    "“",
    "é",
    "ǂ",
    "\u{100000}",
    "\\N{",
    "\\u",
    "\\U0011",
    "0x",
    "1e",
    "-",
    "not ",
    " if ",
    " else ",
    "\"\"\"",
    "r\"",
    "+=",
    "#!",
    "as",
    "__add",
    "[\n",
    "\n]",
];

pub struct Generator {
    random: Rng,
    dialect: Dialect,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        Self { dialect: Dialect::ALL[random.usize(..3)], random }
    }

    /// The text of a source file.
    pub fn file(&mut self) -> String {
        let line = |this: &mut Self| match this.random.u8(..8) {
            0 => format!(":{} {}", this.pick(SECTIONS), this.pick(VARIABLES)),
            1 => this.tower(),
            _ => this.statement(3),
        };
        let text = self.several(1..8, line).join("\n");
        self.damaged(text)
    }

    /// The name of a dialect, and then statements to run one after another.
    pub fn script(&mut self) -> String {
        let statement = |this: &mut Self| {
            let text = this.statement(3);
            if this.random.u8(..4) == 0 { this.damaged(text) } else { text }
        };
        let statements = self.several(1..12, statement);
        format!("{}{SEPARATOR}{}", self.dialect.name(), statements.join(&SEPARATOR.to_string()))
    }

    fn pick(&mut self, words: &[&'static str]) -> &'static str {
        words[self.random.usize(..words.len())]
    }

    fn several(&mut self, count: std::ops::Range<usize>, mut make: impl FnMut(&mut Self) -> String) -> Vec<String> {
        (0..self.random.usize(count)).map(|_| make(self)).collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        let usage = self.pick(&usages(self.dialect).collect::<Vec<_>>());
        let mut slots = usage.split(' ');
        let mut words = Vec::from_iter(slots.next().map(String::from));
        for slot in slots {
            let count = match slot {
                _ if slot.starts_with('<') => 1..2,
                _ if slot.contains("...") => 0..4,
                _ => 0..2,
            };
            words
                .extend(self.several(count, |this| this.argument(slot.trim_matches(['<', '>', '[', ']', '.']), depth)));
        }
        words.join(" ")
    }

    /// A statement that holds itself many times over, in one of its arguments. A rule that copies
    /// that argument makes the tree explode.
    fn tower(&mut self) -> String {
        let statement = self.statement(1) + " ";
        let spaces: Vec<_> = statement.match_indices(' ').map(|(index, _)| index).collect();
        let word = self.random.usize(..spaces.len());
        let (before, after) = (&statement[..=spaces[word]], &statement[spaces[(word + 1).min(spaces.len() - 1)]..]);
        let holes = [("(", ")"), ("\"$(", ")\""), ("\"inc x$(", ")\""), ("{ ", " }"), ("(1 + (", "))")];
        let ((open, close), height) = (holes[self.random.usize(..holes.len())], self.random.usize(2..16));
        [before, open].concat().repeat(height) + &statement + &[close, after].concat().repeat(height)
    }

    fn argument(&mut self, slot: &str, depth: u32) -> String {
        match slot {
            _ if self.random.u8(..12) == 0 => self.value(depth),
            "?output" | "?outputs" => format!("?{}", self.pick(VARIABLES)),
            "output" | "variable" => self.pick(VARIABLES).into(),
            "comparator" => self.pick(COMPARATORS).into(),
            "section" => self.pick(SECTIONS).into(),
            "list" | "container" | "items" => self.pick(&["list", "dict"]).into(),
            "count" | "index" | "stop" | "start" | "end" | "digits" => self.pick(&["i", "0", "2", "-1"]).into(),
            "branch" => self.branch(depth),
            _ => self.value(depth),
        }
    }

    fn branch(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return "code".into() };
        match self.random.u8(..3) {
            0 if self.dialect == Dialect::Xpp3 => format!("{{ {} }}", self.statement(depth)),
            1 if self.dialect == Dialect::Xpp3 => {
                format!("{{\n{}\n}}", self.several(0..4, |this| this.statement(depth)).join("\n"))
            }
            _ => format!("\"{}\"", self.statement(depth).replace('\\', "\\\\").replace('"', "\\\"")),
        }
    }

    fn value(&mut self, depth: u32) -> String {
        match self.random.u8(..if depth == 0 { 6 } else { 12 }) {
            0..3 => self.pick(VARIABLES).into(),
            3..5 => self.pick(NUMBERS).into(),
            5 => format!("\"{}\"", self.pick(TEXTS)),
            6 => format!("\"{}$({}){}\"", self.pick(TEXTS), self.statement(depth - 1), self.pick(TEXTS)),
            7 => format!("{}$({})", self.pick(&["", "", "x", "@f", "?x", "-"]), self.pick(VARIABLES)),
            8 => self.branch(depth),
            9 | 10 if self.dialect == Dialect::Xpp3 => format!("({})", self.expression(depth)),
            _ => format!("({})", self.statement(depth - 1)),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.value(0) };
        let (a, b) = (self.expression(depth), self.expression(depth / 2));
        match self.random.u8(..14) {
            0 => format!("{}{a}", self.pick(&["-", "+", "~", "not "])),
            1 => format!("[{a}, {b}]"),
            2 => format!("{{{a}: {b}}}"),
            3 => format!("{a}[{b}]"),
            4 => format!("{a}[{b}:{}]", self.pick(&["", "i", ":-1", "-1:2", ":0"])),
            5 => format!("{a} if {b} else {}", self.value(0)),
            6 => format!("({})", self.statement(depth)),
            7 => format!("({a})"),
            8 | 9 => self.value(0),
            _ => format!("{a} {} {b}", self.pick(BINARY)),
        }
    }

    fn damaged(&mut self, mut text: String) -> String {
        for _ in 0..self.random.u8(..6) {
            let mut cuts = [0; 4].map(|_| text.floor_char_boundary(self.random.usize(..=text.len())));
            cuts.sort_unstable();
            let [start, inner_start, inner_end, end] = cuts;
            let near = text.floor_char_boundary(start + self.random.usize(..8));
            // Repeats find what is deep, or worse than linear.
            let times = [2, 3, 30, 120, 1500][self.random.usize(..5)].min(1 + 30_000 / (1 + text.len()));
            match self.random.u8(..12) {
                0..5 => text.insert_str(start, self.pick(FRAGMENTS)),
                5..8 => text.replace_range(start..near, ""),
                8 => text.truncate(end),
                9 => text.insert_str(start, &[self.pick(FRAGMENTS), self.pick(FRAGMENTS)].concat().repeat(times)),
                10 => text.insert_str(start, &text[start..near].repeat(times)),
                _ => {
                    text.insert_str(end, &text[inner_end..end].repeat(times));
                    text.insert_str(start, &text[start..inner_start].repeat(times));
                }
            }
        }
        text
    }
}
