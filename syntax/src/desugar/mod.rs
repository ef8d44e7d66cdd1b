//! From statements as written to the core tree.
//!
//! This file walks sections and statements. `statement` hands each statement to a row of its
//! dialect's table (`classic`, `x2`, `xpp3`, and `shared` for what they have in common), `operand`
//! and `infix` lower arguments, and `branch` and `likely` turn quoted statements into ordinary code.
//!
//! The optimiser sees only the tree, so operators are spelled in primitives that it knows, and
//! their checks are tests of kinds that fold away once types are inferred:
//!
//! ```text
//! len s n   ⇒   (if (is_kind s str) null (fail "..."))  (set n (len s))
//! ```

mod branch;
mod build;
mod classic;
mod compare;
mod infix;
mod likely;
mod operand;
mod operator;
mod shared;
mod site;
mod statement;
mod tables;
mod x2;
mod xpp3;

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use xppc_abi::Core;

pub use compare::comparator;
pub use likely::Likely;
pub use tables::{find_operator, names, usages};

use crate::lexer::{Vocabulary, is_dotted};
use crate::outline::{Draft, Outline};
use crate::problem::{Fault, Faulty, Problem};
use crate::text::Text;
use crate::tree::{Dialect, Expr, ExprKind, Import, Module, Place, Section, Span};
use crate::{MAX_NESTING, Options, parser};

type Lowered = Result<Expr, Faulty>;

/// The most links of a chain, such as `a + b + c` or the branches of an `if`, that nest in the tree.
/// A longer chain becomes a sequence of such parts, so that the tree stays shallow.
const CHAIN: usize = 8;

pub struct Desugarer<'e> {
    dialect: Dialect,
    options: &'e Options,
    is_variable: &'e dyn Fn(&str) -> bool,
    at_run_time: bool,
    likely: Option<&'e Likely>,
    /// What is left of [`likely::BUDGET`].
    budget: usize,
    /// How many parameters each section of the file has.
    arities: BTreeMap<String, usize>,
    imports: Vec<Import>,
    problems: Vec<Problem>,
    temps: u32,
    depth: usize,
    in_loop: bool,
    in_try: bool,
    /// Whether the section may have run x2's `ret`.
    sets_result: bool,
    /// What must hold of the spliced values for the branch being lowered to mean what it seems to.
    guards: Vec<Expr>,
    /// Those of the section so far.
    #[cfg(feature = "mentions")]
    mentions: core::cell::RefCell<Vec<crate::tree::Mention>>,
}

impl Vocabulary for Desugarer<'_> {
    fn is_operator(&self, word: &str) -> bool {
        find_operator(self.dialect, word).is_some() && !is_loop_word(word) || self.is_intrinsic(word)
    }

    fn may_be_name(&self, word: &str) -> bool {
        (word == "for" || word.starts_with('[')) && (self.is_variable)(word)
    }

    fn runs_alone(&self, word: &str) -> bool {
        let runs = match find_operator(self.dialect, word) {
            Some(operator) => operator.fewest_inputs() == 0 && !is_loop_word(word),
            None => self.is_intrinsic(word) || self.dialect == Dialect::X2 && is_dotted(word),
        };
        runs && !(self.is_variable)(word)
    }
}

/// These are operators only at the start of a statement, so that they remain free as names.
fn is_loop_word(word: &str) -> bool {
    matches!(word, "brk" | "nxt")
}

impl<'e> Desugarer<'e> {
    pub fn new(dialect: Dialect, options: &'e Options, is_variable: &'e dyn Fn(&str) -> bool) -> Self {
        Self {
            dialect,
            options,
            is_variable,
            at_run_time: false,
            likely: None,
            budget: likely::BUDGET,
            arities: BTreeMap::new(),
            imports: Vec::new(),
            problems: Vec::new(),
            temps: 0,
            depth: 0,
            in_loop: false,
            in_try: false,
            sets_result: false,
            guards: Vec::new(),
            #[cfg(feature = "mentions")]
            mentions: Default::default(),
        }
    }

    pub fn module(mut self, outline: Outline<'_>, likely: &'e Likely) -> (Module, Vec<Problem>) {
        self.likely = Some(likely);
        self.problems.extend(outline.faults.into_iter().map(|fault| fault.problem(false)));
        let headers = outline.sections.iter().map(|draft| &draft.header);
        self.arities = headers.map(|header| (header.name.clone(), header.params.len())).collect();
        let top = self.section(outline.top);
        let sections = outline.sections.into_iter().map(|draft| self.section(draft)).collect();
        (Module { dialect: self.dialect, top, sections, imports: self.imports }, self.problems)
    }

    pub fn computed(mut self, text: &str, values: u32) -> (Expr, u32) {
        // Whether there is a loop for `brk` to leave is up to the code that runs the statement.
        (self.at_run_time, self.in_loop, self.temps) = (true, true, values);
        let tree = self.computed_text(&branch::with_splices(text, values));
        (tree, self.temps)
    }

    fn section(&mut self, Draft { header, statements }: Draft<'_>) -> Section {
        (self.temps, self.sets_result) = (0, false);
        let span = header.span;
        let mut steps: Vec<_> = statements.into_iter().map(|line| self.line(line, false)).collect();
        if self.sets_result {
            steps.push(span.expr(ExprKind::Return(vec![span.read(x2::result())])));
        }
        let params = header.params.iter().map(|name| self.variable(name)).collect();
        Section {
            name: header.name,
            private: header.private,
            params,
            body: span.seq(steps),
            span,
            #[cfg(feature = "mentions")]
            mentions: self.mentions.take(),
        }
    }

    /// Lowers the text of one statement. `used` tells whether its value matters.
    fn line(&mut self, text: Text<'_>, used: bool) -> Expr {
        match parser::statement(text, self.dialect, self) {
            Ok(statement) => self.statement(&statement, used),
            Err(fault) => self.failure(fault),
        }
    }

    /// Lowers something one level further in, and turns a fault in it into a run-time error.
    fn nested(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Lowered) -> Expr {
        self.depth += 1;
        let lowered = if self.depth > MAX_NESTING { Err(Fault::TooDeep.at(span)) } else { lower(self) };
        self.depth -= 1;
        lowered.unwrap_or_else(|fault| self.failure(fault))
    }

    fn report(&mut self, fault: Faulty) {
        self.problems.push(fault.problem(self.in_try));
    }

    /// Reports a fault, and gives what raises it at run time.
    fn failure(&mut self, fault: Faulty) -> Expr {
        let problem = fault.problem(self.in_try);
        let raise = problem.span.fail(problem.message.as_str());
        // Everything at the limit of nesting is too deep, and saying so once is enough.
        if self.depth < MAX_NESTING || self.problems.last().is_none_or(|last| last.message != problem.message) {
            self.problems.push(problem);
        }
        raise
    }

    /// Notes where a variable is written in the source, for a node that will have only its statement's span.
    #[inline(always)]
    #[cfg_attr(not(feature = "mentions"), expect(unused_variables))]
    fn mention(&self, place: &Place, text: Text<'_>, sets: bool) {
        #[cfg(feature = "mentions")]
        if let Place::Named(variable) = place {
            let span = crate::text::TextExt::span(text);
            self.mentions.borrow_mut().push(crate::tree::Mention { variable: variable.clone(), span, sets });
        }
    }

    fn is_intrinsic(&self, word: &str) -> bool {
        self.options.intrinsics && word.starts_with("__")
    }

    fn new_temp(&mut self) -> u32 {
        self.temps += 1;
        self.temps - 1
    }

    fn temp(&mut self) -> Place {
        Place::Temp(self.new_temp())
    }

    /// Adds a step that evaluates the value, and gives an expression that repeats it for nothing.
    fn hold(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        if matches!(value.kind, ExprKind::Literal(_) | ExprKind::Read(Place::Temp(_), _)) {
            return value;
        }
        let (at, temp) = (value.span, self.temp());
        steps.push(at.write(temp.clone(), value));
        at.read(temp)
    }

    /// Combines values from the left.
    fn fold<T>(
        &mut self,
        first: Expr,
        rest: impl IntoIterator<Item = T>,
        mut link: impl FnMut(&mut Self, Expr, T) -> Expr,
    ) -> Expr {
        let (at, mut steps, mut total) = (first.span, Vec::new(), first);
        for (index, item) in rest.into_iter().enumerate() {
            if index % CHAIN == CHAIN - 1 {
                total = self.hold(total, &mut steps);
            }
            total = link(self, total, item);
        }
        steps.push(total);
        at.seq(steps)
    }

    /// The value of the first arm whose test holds, or else of `otherwise`.
    fn first_of(&mut self, at: Span, mut arms: Vec<(Expr, Expr)>, otherwise: Expr) -> Expr {
        let nest =
            |arms: Vec<(Expr, Expr)>, last| arms.into_iter().rfold(last, |no, (test, yes)| at.when(test, yes, no));
        if arms.len() <= 2 * CHAIN {
            return nest(arms, otherwise);
        }
        // Find the number of the arm, and then halve the arms until that one is left.
        let (chosen, count) = (self.temp(), arms.len() as i64);
        let mut steps = vec![at.write(chosen.clone(), at.int(count))];
        for (number, (test, _)) in arms.iter_mut().enumerate() {
            let undecided = at.prim(Core::Eq, [at.read(chosen.clone()), at.int(count)]);
            let choose = at.when(
                core::mem::replace(test, at.null()),
                at.write(chosen.clone(), at.int(number as i64)),
                at.null(),
            );
            steps.push(at.when(undecided, choose, at.null()));
        }
        let values = arms.into_iter().map(|(_, value)| value).chain([otherwise]).collect();
        steps.push(numbered(at, &chosen, 0, values));
        at.seq(steps)
    }
}

/// The one of the values, counted from `first`, whose number is in `chosen`.
fn numbered(at: Span, chosen: &Place, first: usize, mut values: Vec<Expr>) -> Expr {
    if values.len() < 2 {
        return at.seq(values);
    }
    let upper = values.split_off(values.len() / 2);
    let middle = first + values.len();
    let is_lower = at.prim(Core::Lt, [at.read(chosen.clone()), at.int(middle as i64)]);
    at.when(is_lower, numbered(at, chosen, first, values), numbered(at, chosen, middle, upper))
}
