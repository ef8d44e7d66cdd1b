//! The shape of an xpp3 program: its sections, loops, branches and calls.
//!
//! Plain programs keep clear of the interpreter's defects. There, `try` does not unwind a call, a
//! recursive call destroys its caller's locals, `ret` does not leave a loop, and a call stores any
//! surplus result in a variable named like the section.

use std::mem;

use super::{Dice, indented, section};

/// What a variable holds.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Int,
    /// An integer or a float.
    Number,
    Text,
    /// Anything but a container.
    Mixed,
    Ints,
    Numbers,
    Texts,
    Mixture,
    /// A list of `Ints`.
    Grid,
    /// Its values are `Mixed`.
    Dict,
}

impl Kind {
    pub const SCALARS: [Self; 7] =
        [Self::Int, Self::Int, Self::Int, Self::Number, Self::Number, Self::Text, Self::Mixed];
    pub const CONTAINERS: [Self; 8] =
        [Self::Ints, Self::Ints, Self::Numbers, Self::Texts, Self::Mixture, Self::Grid, Self::Dict, Self::Dict];

    pub fn list_of(item: Self) -> Self {
        match item {
            Self::Int => Self::Ints,
            Self::Number => Self::Numbers,
            Self::Text => Self::Texts,
            Self::Ints => Self::Grid,
            _ => Self::Mixture,
        }
    }

    /// The kind of a container's items.
    pub fn item(self) -> Option<Self> {
        match self {
            Self::Ints => Some(Self::Int),
            Self::Numbers => Some(Self::Number),
            Self::Texts => Some(Self::Text),
            Self::Grid => Some(Self::Ints),
            Self::Mixture | Self::Dict => Some(Self::Mixed),
            Self::Int | Self::Number | Self::Text | Self::Mixed => None,
        }
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// A loop depends on it, so nothing else may change it.
    pub fixed: bool,
}

#[derive(Clone)]
struct Signature {
    name: String,
    /// Whether a depth comes before the parameters.
    recursive: bool,
    params: Vec<Kind>,
    results: Vec<Kind>,
    /// About how many statements a call runs.
    cost: usize,
}

/// The jumps that may stand at the current place.
#[derive(Clone, Default)]
struct Exits {
    in_loop: bool,
    results: Option<Vec<Kind>>,
}

/// About how many statements a whole program runs.
const BUDGET: usize = 1000;
const MAX_DEPTH: usize = 3;

pub struct Writer {
    pub dice: Dice,
    pub extended: bool,
    /// Whether the statement being written stands in a `try`.
    pub risky: bool,
    pub scope: Vec<Variable>,
    pub file_variables: Vec<Variable>,
    exits: Exits,
    callable: Vec<Signature>,
    sections: Vec<String>,
    names: usize,
}

impl Writer {
    pub fn new(dice: Dice, extended: bool) -> Self {
        let (scope, file_variables, callable, sections) = Default::default();
        let exits = Exits::default();
        Self { dice, extended, risky: false, scope, file_variables, exits, callable, sections, names: 0 }
    }

    pub fn program(mut self) -> String {
        let mut top = Vec::new();
        for _ in 0..self.dice.between(1, 3) {
            let kind = self.dice.pick(&[Kind::Int, Kind::Int, Kind::Number, Kind::Text, Kind::Mixed, Kind::Ints]);
            let local = self.declare(kind, &mut top);
            top.push(format!("var @{local} {local}"));
            self.file_variables.push(Variable { name: format!("@{local}"), kind, fixed: false });
        }
        for _ in 0..self.dice.between(0, 3) {
            self.define();
        }
        let wanted: Vec<_> = self.callable.iter().flat_map(|callee| callee.params.clone()).collect();
        for kind in wanted.into_iter().chain([Kind::Int, Kind::Number]) {
            if self.readable(kind).is_none() {
                self.declare(kind, &mut top);
            }
        }
        self.declare_some(4, &mut top);
        let file_variables = names(&self.file_variables);
        for _ in 0..2 {
            top.extend(self.repetition(BUDGET / 2));
            top.push(format!("prt {} {file_variables}", names(&self.scope)));
        }
        // The one error that leaves a call in a plain program: only file variables are used after it.
        let looping = self.outlined(|writer| [writer.statements(20), vec![writer.throw()]].concat());
        top.push(format!("try {{ rep 5 {looping} }} {{ prt \"failed\" }}"));
        top.push(format!("prt {file_variables}"));
        format!("{}{}\n", self.sections.concat(), top.join("\n"))
    }

    pub fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// Brings a new variable into scope.
    pub fn introduce(&mut self, kind: Kind, fixed: bool) -> String {
        let name = self.fresh(&format!("{kind:?}").to_lowercase());
        self.scope.push(Variable { name: name.clone(), kind, fixed });
        name
    }

    fn find(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<String> {
        // xpp 3.1.3 has file variables neither in expressions nor as outputs.
        let visible = self.scope.iter().chain(self.file_variables.iter().filter(|_| self.extended));
        let found: Vec<_> = visible.filter(|variable| wanted(variable)).collect();
        self.dice.pick_any(&found).map(|variable| variable.name.clone())
    }

    pub fn readable(&mut self, kind: Kind) -> Option<String> {
        self.find(|variable| variable.kind == kind)
    }

    pub fn writable(&mut self, kind: Kind) -> Option<String> {
        self.find(|variable| variable.kind == kind && !variable.fixed)
    }

    pub fn any_kind(&mut self) -> Kind {
        if self.dice.percent(70) { self.dice.pick(&Kind::SCALARS) } else { self.dice.pick(&Kind::CONTAINERS) }
    }

    fn declare_some(&mut self, most: usize, lines: &mut Vec<String>) {
        for _ in 0..self.dice.between(1, most) {
            let kind = self.any_kind();
            self.declare(kind, lines);
        }
    }

    /// Writes a section that later ones may call.
    fn define(&mut self) {
        let outer = mem::take(&mut self.scope);
        let (name, recursive) = (self.fresh("work"), self.dice.percent(30));
        let depth = recursive.then(|| self.introduce(Kind::Int, true));
        let mut params: Vec<_> = (0..self.dice.between(1, 4)).map(|_| self.any_kind()).collect();
        if recursive {
            params.push(Kind::Number);
        }
        for &kind in &params {
            self.introduce(kind, false);
        }
        let header = format!("{name} {}", names(&self.scope));
        let mut lines = Vec::new();
        self.declare_some(2, &mut lines);
        let results = if recursive && (!self.extended || self.dice.percent(50)) {
            vec![Kind::Number]
        } else {
            (0..self.dice.between(0, 3)).map(|_| self.dice.pick(&self.scope).kind).collect()
        };
        let budget = self.dice.pick(&[3, 5, 8, 30]);
        let cost = if recursive { budget * 4 } else { budget };
        let signature = Signature { name, recursive, params, results: results.clone(), cost };
        self.exits.results = Some(results.clone());
        if let Some(depth) = &depth {
            lines.push(format!("if ({depth} <= 0) {{ ret {} }}", self.values(&results)));
        }
        lines.extend(self.statements(budget));
        match depth {
            Some(depth) => lines.extend(self.recursion(&signature, &depth)),
            None => lines.push(format!("ret {}", self.values(&results))),
        }
        self.sections.push(section(&header, &lines));
        self.callable.push(signature);
        (self.scope, self.exits) = (outer, Exits::default());
    }

    fn recursion(&mut self, own: &Signature, depth: &str) -> Vec<String> {
        let call = format!("jmp {} ({depth} - 1) {}", own.name, self.values(&own.params));
        if own.results != [Kind::Number] {
            let call = format!("{call} {}", self.outputs(&own.results));
            [vec![call], self.statements(2), vec![format!("ret {}", self.values(&own.results))]].concat()
        } else if self.dice.percent(50) {
            vec![format!("ret ({call})")]
        } else {
            vec![format!("ret (add ({} % 1000) ({call}))", self.leaf(Kind::Number).0)]
        }
    }

    fn values(&mut self, kinds: &[Kind]) -> String {
        kinds.iter().map(|&kind| self.value(kind)).collect::<Vec<_>>().join(" ")
    }

    fn outputs(&mut self, kinds: &[Kind]) -> String {
        let mut output = |&kind| format!("?{}", self.writable(kind).unwrap_or_else(|| self.fresh("spare")));
        kinds.iter().map(&mut output).collect::<Vec<_>>().join(" ")
    }

    /// Statements that together run about `budget` statements.
    pub fn statements(&mut self, budget: usize) -> Vec<String> {
        let count = self.dice.between(2, 6).min(budget.max(1));
        (0..count).flat_map(|_| self.statement(budget / count)).collect()
    }

    fn statement(&mut self, budget: usize) -> Vec<String> {
        let compound = match self.dice.below(20) {
            0..=3 if budget >= 6 => Some(self.repetition(budget)),
            4..=6 if budget >= 2 || self.dice.percent(40) => Some(vec![self.branch(budget)]),
            7..=10 => self.call(budget),
            11 if self.extended && budget >= 2 => Some(vec![self.attempt(budget)]),
            12 => self.jump(),
            _ => None,
        };
        compound.unwrap_or_else(|| self.simple())
    }

    fn call(&mut self, budget: usize) -> Option<Vec<String>> {
        let callee = self.dice.pick_any(&self.callable).filter(|callee| callee.cost <= budget * 4 + 4)?;
        if callee.params.iter().any(|&kind| kind.item().is_some() && self.readable(kind).is_none()) {
            return None;
        }
        let depth = if callee.recursive { format!(" {}", self.dice.between(0, MAX_DEPTH)) } else { String::new() };
        let call = format!("jmp {}{depth} {}", callee.name, self.values(&callee.params));
        let call = format!("{call} {}", self.outputs(&callee.results));
        // Only in an extended program does a section throw to its caller.
        Some(vec![if self.extended && !self.risky { format!("try {{ {call} }} {{ prt \"thrown\" }}") } else { call }])
    }

    fn throw(&mut self) -> String {
        format!("if {} {{ thrw \"stop\" }}", self.condition())
    }

    fn jump(&mut self) -> Option<Vec<String>> {
        let exit = match (self.dice.below(3), self.exits.results.clone()) {
            (0, _) if self.extended && (self.risky || self.exits.results.is_some()) => return Some(vec![self.throw()]),
            (1, Some(results)) => format!("ret {}", self.values(&results)),
            _ if self.exits.in_loop => self.dice.pick(&["brk", "nxt"]).into(),
            _ => return None,
        };
        Some(vec![format!("if {} {{ {exit} }}", self.condition())])
    }

    fn attempt(&mut self, budget: usize) -> String {
        let outer = mem::replace(&mut self.risky, true);
        let body = self.block(false, |writer| writer.statements(budget));
        self.risky = outer;
        format!("try {body} {}", self.block(false, Self::simple))
    }

    fn branch(&mut self, budget: usize) -> String {
        let mut line = String::from("if");
        for _ in 0..self.dice.pick(&[1, 1, 1, 2]) {
            line = format!("{line} {} {}", self.condition(), self.block(false, |writer| writer.statements(budget / 2)));
        }
        if self.dice.percent(50) {
            line = format!("{line} {}", self.block(false, |writer| writer.statements(budget / 2)));
        }
        line
    }

    fn repetition(&mut self, budget: usize) -> Vec<String> {
        let passes = self.dice.between(2, (budget / 8).clamp(3, 12));
        let (budget, outer) = (budget / passes, self.scope.len());
        let lines = match self.dice.below(10) {
            0..=2 => vec![format!("rep {passes} {}", self.block(true, |writer| writer.statements(budget)))],
            3..=5 if self.extended => self.for_loop(passes, budget),
            _ => self.while_loop(passes as i128, budget),
        };
        self.scope.truncate(outer);
        lines
    }

    /// Counts up or down, often across the end of the 64-bit range.
    fn while_loop(&mut self, passes: i128, budget: usize) -> Vec<String> {
        let step = self.dice.pick(&[1, 1, 1, 1, -1, -1, 3, 1 << 61]);
        let start = match self.dice.below(4) {
            0 => None,
            1 => Some(self.dice.pick(&[i64::MAX, i64::MIN, 1 << 53]) as i128 - step * self.dice.small().abs()),
            _ => Some(self.dice.pick(&[0, 0, 1, -2])),
        };
        let first = start.map_or_else(|| self.value(Kind::Int), |start| format!("({start})"));
        let counter = self.introduce(Kind::Int, true);
        let mut lines = vec![format!("var {counter} {first}")];
        let end = start.map(|start| (start + passes * step).to_string()).unwrap_or_else(|| {
            let end = self.introduce(Kind::Int, true);
            lines.push(format!("var {end} ({counter} + {})", passes * step));
            end
        });
        let comparator = self.dice.pick(if step > 0 { &["<", "<", "<=", "!="] } else { &[">", ">", ">=", "!="] });
        let advance = vec![match step {
            1 if self.dice.percent(50) => format!("inc {counter}"),
            _ => format!("var {counter} ({counter} + {step})"),
        }];
        let body = self.block(true, |writer| {
            // `nxt` would skip a step that came last.
            if writer.dice.percent(40) {
                return [advance, writer.statements(budget)].concat();
            }
            writer.exits.in_loop = false;
            [writer.statements(budget), advance].concat()
        });
        lines.extend([format!("whl ({counter} {comparator} {end}) {body}"), format!("prt {counter}")]);
        lines
    }

    /// The body may grow the container, so a counter ends the loop. It may not grow a dict, so that is tried.
    fn for_loop(&mut self, passes: usize, budget: usize) -> Vec<String> {
        let kind = self.dice.pick(&Kind::CONTAINERS);
        let (items, item_kind) = self.readable(kind).zip(kind.item()).unwrap_or_else(|| (self.text(), Kind::Text));
        let (counter, item) = (self.introduce(Kind::Int, true), self.introduce(item_kind, false));
        let body = self.inline(true, |writer| {
            let guard = vec![format!("inc {counter}"), format!("if ({counter} > {passes}) {{ brk }}")];
            [guard, writer.statements(budget)].concat()
        });
        let repeat = format!("for {item} {items} {body}");
        let repeat = if kind == Kind::Dict { format!("try {{\n{}}}", indented(&[repeat])) } else { repeat };
        vec![format!("var {counter} 0"), repeat]
    }

    /// A branch, in its braces.
    pub fn block(&mut self, is_loop: bool, body: impl FnOnce(&mut Self) -> Vec<String>) -> String {
        if self.extended && self.dice.percent(75) { self.inline(is_loop, body) } else { self.outlined(body) }
    }

    fn inline(&mut self, is_loop: bool, body: impl FnOnce(&mut Self) -> Vec<String>) -> String {
        let (exits, outer) = (self.exits.clone(), self.scope.len());
        self.exits.in_loop |= is_loop;
        let lines = body(self);
        self.exits = exits;
        self.scope.truncate(outer);
        format!("{{\n{}}}", indented(&lines))
    }

    /// Several statements become a section that takes and returns the variables they mention.
    fn outlined(&mut self, body: impl FnOnce(&mut Self) -> Vec<String>) -> String {
        let (exits, outer) = (mem::take(&mut self.exits), self.scope.len());
        let mut lines = body(self);
        self.exits = exits;
        self.scope.truncate(outer);
        if lines.len() == 1 && !lines[0].contains('\n') {
            return format!("{{ {} }}", lines[0].trim_end());
        }
        let text = lines.join(" ");
        let words: Vec<_> = text.split(|c: char| !c.is_alphanumeric() && c != '@').collect();
        let used: Vec<_> = self.scope.iter().filter(|variable| words.contains(&&*variable.name)).cloned().collect();
        let header = format!("{} {}", self.fresh("body"), names(&used));
        lines.push(format!("ret {}", names(&used)));
        self.sections.push(section(&header, &lines));
        let outputs: String = used.iter().map(|variable| format!(" ?{}", variable.name)).collect();
        format!("{{ jmp {}{outputs} }}", header.trim_end())
    }
}

fn names(variables: &[Variable]) -> String {
    variables.iter().map(|variable| variable.name.as_str()).collect::<Vec<_>>().join(" ")
}
