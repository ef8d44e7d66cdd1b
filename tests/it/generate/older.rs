//! Programs in the classic and x2 dialects: quoted branches, shared variables and computed names.
//!
//! The variables `cell0` to `cell7` are reached both directly and by computed names. x2 has no
//! `try`, so nothing in an x2 program can fail.

use super::{Dice, section};

const BOUND: i128 = 1 << 70;
const CELLS: usize = 8;

pub struct Writer {
    dice: Dice,
    classic: bool,
    numbers: Vec<String>,
    texts: Vec<String>,
    /// The counters of the loops around the current statement. Each is the number of a cell.
    counters: Vec<String>,
    /// The sections that take a number and a text, and return a number.
    functions: Vec<String>,
    sections: Vec<String>,
    names: usize,
}

/// A statement as a quoted branch.
fn quoted(statement: &str) -> String {
    format!("\"{}\"", statement.replace('\\', "\\\\").replace('"', "\\\""))
}

impl Writer {
    pub fn new(dice: Dice, classic: bool) -> Self {
        let (numbers, texts, counters, functions, sections) = Default::default();
        Self { dice, classic, numbers, texts, counters, functions, sections, names: 0 }
    }

    pub fn program(mut self) -> String {
        let mut main = Vec::new();
        for _ in 0..self.dice.between(2, 5) {
            let name = self.shared("n");
            main.push(format!("psh {} {name}", self.number()));
            self.numbers.push(name);
        }
        for _ in 0..self.dice.between(1, 2) {
            let name = self.shared("s");
            main.push(format!("psh {} {name}", self.text()));
            self.texts.push(name);
        }
        let cells: Vec<_> = (0..CELLS).map(|number| format!("{}{number}", self.cell_prefix())).collect();
        main.extend(cells.iter().map(|cell| format!("psh {} {cell}", self.dice.small())));
        if self.dice.percent(30) {
            self.numbers.push(self.dice.pick(&cells));
        }
        for _ in 0..self.dice.between(1, 2) {
            self.function();
        }
        for _ in 0..2 {
            main.extend(self.repetition(300));
            main.push(format!("out {} {} {}", self.numbers.join(" "), self.texts.join(" "), cells.join(" ")));
        }
        // Whatever else was chosen, this line shows the dialect.
        main.push(format!("{} 1 == 1 \"out 1\"", self.compare()));
        format!("{}{}", section("main", &main), self.sections.concat())
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// A new name that every section sees.
    fn shared(&mut self, prefix: &str) -> String {
        let sigil = if self.classic { self.dice.pick(&["@", "#"]) } else { "" };
        self.fresh(&format!("{sigil}{prefix}"))
    }

    fn compare(&self) -> &'static str {
        if self.classic { "cmp" } else { "evl" }
    }

    fn cell_prefix(&self) -> &'static str {
        if self.classic { "#cell" } else { "cell" }
    }

    fn number(&mut self) -> String {
        match (self.dice.below(10), self.dice.pick_any(&self.numbers), self.dice.pick_any(&self.counters)) {
            (0..=4, Some(name), _) | (5 | 6, _, Some(name)) => name,
            (7, ..) => self.dice.float().into(),
            _ => self.dice.integer().to_string(),
        }
    }

    fn text(&mut self) -> String {
        match (self.dice.below(5), self.dice.pick_any(&self.texts), self.dice.pick_any(&self.numbers)) {
            (0 | 1, Some(name), _) => name,
            (2, _, Some(number)) => format!("\"{}$(pop {number})\"", self.dice.text()),
            _ => format!("\"{}\"", self.dice.text()),
        }
    }

    /// The operator and the condition of a two-way branch.
    fn test(&mut self) -> String {
        let operator = self.compare();
        match self.dice.below(6) {
            0 => format!("{operator} {} {} {}", self.text(), self.dice.pick(&["in", "xin", "==", "<"]), self.text()),
            1 => format!("{operator} {} is \"{}\"", self.number(), self.dice.pick(&["int", "float", "str"])),
            _ => {
                let comparator = self.dice.pick(&["<", "<=", ">", ">=", "==", "!="]);
                format!("{operator} {} {comparator} {}", self.number(), self.number())
            }
        }
    }

    fn function(&mut self) {
        let (name, number, text) = (self.fresh("work"), self.fresh("n"), self.fresh("s"));
        let (header, mut lines) = if self.classic {
            (format!("{name} {number} {text}"), Vec::new())
        } else {
            (name.clone(), vec![format!("psh _a1 {number}"), format!("psh _a2 {text}")])
        };
        self.numbers.push(number);
        self.texts.push(text);
        lines.extend(self.statements(4));
        lines.push(format!("{} {}", self.test(), quoted(&format!("ret {}", self.number()))));
        lines.extend(self.statements(2));
        lines.push(format!("ret {}", self.number()));
        self.numbers.pop();
        self.texts.pop();
        self.sections.push(section(&header, &lines));
        self.functions.push(name);
    }

    /// Writes a section with no parameters, and returns its name. In classic it cannot see the caller's locals.
    fn procedure(&mut self, budget: usize, ending: Option<String>) -> String {
        let outer = (self.numbers.clone(), self.texts.clone());
        if self.classic {
            self.numbers.retain(|name| name.starts_with(['@', '#']));
            self.texts.retain(|name| name.starts_with(['@', '#']));
        }
        let (name, local) = (self.fresh("body"), self.fresh("n"));
        let mut lines = vec![format!("psh {} {local}", self.number())];
        self.numbers.push(local);
        lines.extend(self.statements(budget));
        lines.extend(ending);
        (self.numbers, self.texts) = outer;
        self.sections.push(section(&name, &lines));
        name
    }

    fn repetition(&mut self, budget: usize) -> Vec<String> {
        let passes = self.dice.between(2, CELLS - 2);
        let counter = self.shared("k");
        self.counters.push(counter.clone());
        let body = self.procedure(budget / passes, Some(format!("inc {counter}")));
        self.counters.pop();
        let jump = quoted(&format!("jmp {body}"));
        let branch = if self.classic { &jump } else { &body };
        let repeat = match self.dice.below(5) {
            0 | 1 => format!("rep {passes} {branch}"),
            2 | 3 => format!("whl {counter} < {passes} {branch}"),
            _ => {
                let (again, operator) = (self.fresh("again"), self.compare());
                let tail = format!("{operator} {counter} < {passes} \"jmp {again}\"");
                self.sections.push(section(&again, &[format!("jmp {body}"), tail]));
                format!("jmp {again}")
            }
        };
        vec![format!("psh 0 {counter}"), repeat]
    }

    fn statements(&mut self, budget: usize) -> Vec<String> {
        let count = self.dice.between(2, 6).min(budget.max(1));
        (0..count).flat_map(|_| self.statement(budget / count)).collect()
    }

    fn statement(&mut self, budget: usize) -> Vec<String> {
        let target = self.dice.pick(&self.numbers);
        match (self.dice.below(20), self.dice.pick_any(&self.functions)) {
            (0..=2, _) if budget >= 8 => self.repetition(budget),
            (3..=5, _) => vec![format!("{} {} {}", self.test(), self.branch(budget, true), self.branch(budget, true))],
            (6 | 7, Some(function)) => vec![format!("call {function} {} {} {target}", self.number(), self.text())],
            (8..=11, _) => self.arithmetic(&target),
            (12 | 13, _) => self.computed_name(&target),
            (14, _) => self.text_change(),
            (15, _) if self.classic => vec![self.attempt(&target)],
            (16, _) if self.classic && self.dice.percent(30) => self.computed_statement(&target),
            _ => vec![self.single()],
        }
    }

    fn branch(&mut self, budget: usize, may_nest: bool) -> String {
        quoted(&match self.dice.below(4) {
            0 if budget >= 2 => format!("jmp {}", self.procedure(budget, None)),
            1 if may_nest => format!("{} {}", self.test(), self.branch(budget, false)),
            _ => self.single(),
        })
    }

    /// One statement that grows no value by more than a constant.
    fn single(&mut self) -> String {
        let (target, text) = (self.dice.pick(&self.numbers), self.dice.pick(&self.texts));
        match self.dice.below(12) {
            0 | 1 => format!("{} {target}", self.dice.pick(&["inc", "dec"])),
            2 => format!("psh {} {target}", self.number()),
            3 => format!("{} {} {} {target}", self.dice.pick(&["add", "sub"]), self.number(), self.dice.integer()),
            4 => format!("div {} {} {target}", self.number(), self.dice.divisor()),
            5 => format!("rnd {target}{}", self.dice.pick(&["", " 1"])),
            6 => format!("{} {text}", self.dice.pick(&["upr", "lwr"])),
            7 => format!("add {text} \"{}\" {text}", self.dice.text()),
            8 => format!("{} {} {target}", self.dice.pick(&["inm", "inms"]), self.text()),
            _ => format!("out {target} {}", self.text()),
        }
    }

    fn arithmetic(&mut self, target: &str) -> Vec<String> {
        let (operator, test) = (self.dice.pick(&["add", "sub", "mul"]), self.compare());
        let mut operand = self.number();
        if self.classic && self.dice.percent(30) {
            operand = format!("({} {operand} {})", self.dice.pick(&["add", "sub", "mul"]), self.number());
        }
        vec![
            format!("{operator} {} {operand} {target}", self.number()),
            format!("{test} {target} > {BOUND} \"psh {} {target}\"", self.dice.small()),
            format!("{test} {target} < -{BOUND} \"psh {} {target}\"", self.dice.integer()),
        ]
    }

    fn text_change(&mut self) -> Vec<String> {
        let (target, copy) = (self.dice.pick(&self.texts), self.fresh("copy"));
        if !self.classic {
            return vec![
                format!("psh {} {copy}", self.number()),
                format!("tstr {copy}"),
                format!("psh {copy} {target}"),
            ];
        }
        let cut = format!("slc {} {} {target} {target}", self.dice.below(4), self.dice.between(4, 20));
        vec![format!("add {target} {} {target}", self.text()), format!("cmp (len {target}) > 60 \"{cut}\"")]
    }

    /// Reads or writes a cell, or writes and then reads a variable with any key.
    fn computed_name(&mut self, target: &str) -> Vec<String> {
        let known = self.dice.pick_any(&self.counters).filter(|_| self.classic || self.dice.percent(70));
        let key = match &known {
            Some(counter) => counter.clone(),
            None if self.classic => return vec![self.single()],
            None => self.dice.pick(&[&self.numbers[..], &self.texts[..]].concat()),
        };
        let name = format!("{}$(pop {key})", if known.is_some() { self.cell_prefix() } else { "any" });
        let write = if self.classic {
            format!("rep 1 \"psh {} {name}\"", self.number())
        } else {
            format!("psh {} \"{name}\"", self.number())
        };
        let read = format!("pop \"{name}\" {target}");
        if known.is_some() { vec![self.dice.pick(&[write, read])] } else { vec![write, read] }
    }

    fn attempt(&mut self, target: &str) -> String {
        let (text, other) = (self.dice.pick(&self.texts), self.dice.pick(&self.texts));
        let statement = match self.dice.below(6) {
            0 => format!("out (div {} {})", self.number(), self.number()),
            1 => format!("char {} {text} {other}", self.number()),
            2 => format!("idx {other} {text} {target}"),
            3 => format!("out (num \"{}\")", self.dice.text()),
            4 => format!("add {text} {target} {other}"),
            _ => {
                let throw = format!("{} {}", self.test(), quoted("thrw \"stop\""));
                format!("jmp {}", self.procedure(3, Some(throw)))
            }
        };
        format!("try {} {}", quoted(&statement), quoted(&self.single()))
    }

    /// Runs one of two statements held in a variable, or one of two sections named by one.
    fn computed_statement(&mut self, target: &str) -> Vec<String> {
        let holder = self.fresh("code");
        let (choices, run) = if self.dice.percent(50) {
            let add = format!("add {target} {} {target}", self.dice.integer());
            ([add, format!("dec {target}")], format!("rep 2 {holder}"))
        } else {
            ([(); 2].map(|()| self.procedure(2, None)), format!("rep 1 \"jmp $(pop {holder})\""))
        };
        let [first, second] = choices.map(|choice| quoted(&format!("psh \"{choice}\" {holder}")));
        vec![format!("{} {first} {second}", self.test()), run]
    }
}
