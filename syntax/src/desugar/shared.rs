//! What the operators of more than one dialect have in common.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Kinds, Operator, Python};

use super::Lowered;
use super::build::{NUMERIC, WHOLE};
use super::site::Site;
use crate::problem::{Fault, Faulty};
use crate::text::TextExt;
use crate::tree::{Callee, Dialect, Expr, ExprKind, IfUnset, Import, Place};

impl Site<'_, '_, '_> {
    pub fn print(&mut self) -> Lowered {
        Ok(self.at.prim(Core::Print, self.all_values()))
    }

    pub fn clear_screen(&mut self) -> Lowered {
        let escapes = if self.desugarer.dialect == Dialect::Xpp3 { "\x1bc\x1b[3J" } else { "\x1b[H\x1b[2J\x1b[3J" };
        self.settle();
        Ok(self.at.prim(Operator::Write, [self.at.str(escapes)]))
    }

    pub fn read_line(&mut self) -> Expr {
        let prompt = self.values(1).pop().unwrap_or(self.at.str(""));
        self.at.prim(Operator::ReadLine, [prompt])
    }

    pub fn wait(&mut self) -> Lowered {
        Ok(self.at.prim(Operator::Wait, self.take::<1>()))
    }

    pub fn python(&mut self) -> Lowered {
        let (at, [code]) = (self.at, self.take());
        self.void(at.prim(Python::Exec, [code, at.int(self.desugarer.reading().number()), at.null()]))
    }

    /// A primitive of the first two operands.
    pub fn binary(&mut self, prim: Core) -> Expr {
        self.at.prim(prim, self.take::<2>())
    }

    /// An operator of the form `add a b [output]`.
    pub fn arithmetic(&mut self, prim: Core) -> Lowered {
        let value = self.binary(prim);
        self.store_in(value, 2)
    }

    /// A primitive of the first operand.
    pub fn unary(&mut self, prim: Core) -> Expr {
        self.at.prim(prim, self.take::<1>())
    }

    /// The first operand, with one added or subtracted.
    pub fn stepped(&mut self, prim: Core) -> Expr {
        let [value] = self.take();
        self.at.prim(prim, [value, self.at.int(1)])
    }

    pub fn random_int(&mut self) -> Expr {
        let [low, high] = self.held();
        self.require(&low, WHOLE, "integers");
        self.require(&high, WHOLE, "integers");
        self.at.prim(Operator::RandomInt, [low, high])
    }

    /// Where a part is in a string. It is an error if it is not there.
    pub fn position(&mut self, text: Expr, part: Expr) -> Expr {
        let at = self.at;
        self.require(&text, Kinds::STR, "strings");
        self.require(&part, Kinds::STR, "strings");
        let found = self.hold(at.prim(Core::Find, [text, part]));
        at.when(at.prim(Core::Lt, [found.clone(), at.int(0)]), at.fail("`idx` did not find the substring"), found)
    }

    /// `rnd` of classic and x2, where a precision of 0 keeps a float a float.
    pub fn round(&mut self) -> Lowered {
        let (at, [number, digits]) = (self.at, self.held());
        let (whole, precise) =
            (at.prim(Core::Round, [number.clone()]), at.prim(Core::RoundTo, [number, digits.clone()]));
        let rounded = match digits.kinds() {
            Kinds::NULL => whole,
            kinds if kinds.meets(Kinds::NULL) => at.when(at.is_kind(digits, Kinds::NULL), whole, precise),
            _ => precise,
        };
        self.store_in(rounded, 0)
    }

    /// `inm`, or `inms` when text that spells a finite number counts too.
    pub fn is_number(&mut self, counts_text: bool) -> Lowered {
        let (at, [value]) = (self.at, self.held());
        let flag = |test, otherwise| at.when(test, at.int(1), otherwise);
        let mut otherwise = at.int(0);
        if counts_text {
            let number = self.desugarer.temp();
            let parsed = at.write(number.clone(), at.prim(Core::ToNumber, [value.clone()]));
            let is_finite = at.prim(Core::Eq, [at.prim(Core::Sub, [parsed, at.read(number)]), at.int(0)]);
            otherwise = at.attempt(flag(is_finite, at.int(0)), at.int(0));
        }
        self.store_in(flag(at.is_kind(value, NUMERIC), otherwise), 1)
    }

    /// The variable that an operand is or, if it is a string, names. Takes the operand's value.
    pub fn named_by(&self, index: usize, value: Expr) -> Result<Place, Faulty> {
        if self.operands[index].is_word { self.variable(index) } else { Ok(self.place_called(index, value)) }
    }

    /// `psh` of classic and x2.
    pub fn assign(&mut self) -> Lowered {
        let [value, name] = self.take();
        let place = self.named_by(1, name)?;
        self.void(self.at.write(place, value))
    }

    pub fn remove(&self, place: Place, if_unset: IfUnset) -> Expr {
        self.at.expr(ExprKind::Remove(place, if_unset))
    }

    /// The section that an operand names, given its value. With `shadowed`, a variable that holds a
    /// string hides the section of its name.
    pub fn callee(&mut self, index: usize, value: Expr, shadowed: bool) -> Result<Callee, Faulty> {
        let operand = &self.operands[index];
        Ok(match (&operand.place, value.as_str()) {
            (Some(Place::Named(variable)), _) if shadowed => {
                Callee::Shadowed { variable: variable.clone(), name: operand.text.string() }
            }
            (Some(Place::Computed { .. }), _) => Callee::Computed(Box::new(self.desugarer.spelled(operand.text))),
            _ if operand.is_word && operand.text.has_splice() => return Err(Fault::NotASection.at(operand.text.span())),
            _ if operand.is_word => Callee::Named(operand.text.string()),
            (_, Some(name)) => Callee::Named(name.into()),
            _ => Callee::Computed(Box::new(value)),
        })
    }

    /// Calls the section that the first operand names, with the next `count` operands.
    pub fn call_section(&mut self, count: usize) -> Lowered {
        let mut args = self.values(1 + count);
        let callee = self.callee(0, args.remove(0), true)?;
        Ok(self.call(callee, self.operands[0].text.span(), args))
    }

    /// `cmp` of classic and `evl` of x2.
    pub fn compare_and_branch(&mut self) -> Lowered {
        let comparator = self.comparator()?;
        if self.operands[3..].iter().any(|operand| operand.code.is_none()) {
            self.settle();
        }
        let [a, _, b] = self.take();
        let test = self.desugarer.compare(self.at, comparator, a, b);
        let (yes, no) = (self.optional_branch(3), self.optional_branch(4));
        self.void(self.at.when(test, yes, no))
    }

    pub fn attempt(&mut self) -> Lowered {
        // The handler is the statement that a variable held before the first branch ran.
        self.snapshot(self.operands.len());
        let outer = mem::replace(&mut self.desugarer.in_try, true);
        let body = self.branch(0, false);
        let handler = if self.operands.len() > 1 { self.branch(1, false) } else { self.at.null() };
        self.desugarer.in_try = outer;
        self.void(self.at.attempt(body, handler))
    }

    /// Starts a count of passes from the first operand, and gives the counter.
    pub fn count_passes(&mut self) -> Place {
        let ([count], counter) = (self.held(), self.desugarer.temp());
        self.steps.push(self.at.write(counter.clone(), self.at.prim(Core::Passes, [count])));
        counter
    }

    /// Runs the body as often as the counter says.
    pub fn count_down(&self, counter: Place, body: Expr) -> Expr {
        let at = self.at;
        let left = || at.read(counter.clone());
        let lower = at.write(counter.clone(), at.prim(Core::Sub, [left(), at.int(1)]));
        at.repeat_while(at.prim(Core::Gt, [left(), at.int(0)]), at.seq([lower, body]))
    }

    /// Runs the branch at this position while the test holds. The operands before the branch are in
    /// the test, which is first evaluated before the pieces of the branch are.
    pub fn repeat_branch(&mut self, test: Expr, index: usize) -> Lowered {
        let at = self.at;
        self.snapshot(self.operands.len());
        let mut pieces = at.seq(mem::take(&mut self.steps));
        let body = self.loop_body(index, false);
        if pieces.is_inert() || !pieces.has_effect() && !test.has_effect() {
            return self.void(at.seq([pieces, at.repeat_while(test, body)]));
        }
        let (is_first, outcome) = (self.desugarer.temp(), self.desugarer.temp());
        // The body reads what these steps save, and a temporary must be set on every path to a read.
        let steps = if let ExprKind::Seq(steps) = &pieces.kind { steps } else { core::slice::from_ref(&pieces) };
        for step in steps {
            if let ExprKind::Write(temp @ Place::Temp(_), _) = &step.kind {
                self.steps.push(at.write(temp.clone(), at.int(0)));
            }
        }
        self.steps.push(at.write(is_first.clone(), at.bool(true)));
        pieces = at.when(at.read(is_first.clone()), at.seq([pieces, at.write(is_first, at.bool(false))]), at.null());
        let test = at.seq([at.write(outcome.clone(), test), pieces, at.read(outcome)]);
        self.void(at.repeat_while(test, body))
    }

    /// The first operands, to be evaluated on each pass of a loop.
    pub fn loop_test_operands<const N: usize>(&mut self) -> [Expr; N] {
        core::array::from_fn(|index| mem::replace(&mut self.operands[index].value, self.at.null()))
    }

    pub fn import(&mut self) -> Lowered {
        if self.desugarer.at_run_time {
            return Err(Fault::ImportAtRunTime.at(self.at));
        }
        let span = self.operands[0].text.span();
        let mut path = self.operands[0].value.as_str().ok_or(Fault::ComputedImport.at(span))?.replace('\\', "/");
        let mut alias = None;
        match &self.operands[1..] {
            [word] if word.text.spells("as") => return Err(Fault::NoAlias.at(word.text.span())),
            [word, name, ..] if word.text.spells("as") => {
                let written = (name.is_word && !name.text.has_splice()).then(|| name.text.string());
                alias = Some(written.or(name.value.as_str().map(Into::into)).ok_or(Fault::ComputedImport.at(self.at))?);
            }
            [word, ..] if word.text.spells("relative") && self.desugarer.dialect == Dialect::Classic => {
                let extension = if path.ends_with(".xt") || path.ends_with(".xpp") { "" } else { ".xt" };
                path = ["pkg/", &path, extension].concat();
            }
            _ => {}
        }
        self.desugarer.imports.push(Import { path, alias, span });
        self.void(self.at.expr(ExprKind::Import(self.desugarer.imports.len() - 1)))
    }

    pub fn leave(&self, results: Vec<Expr>) -> Lowered {
        Ok(self.at.expr(ExprKind::Return(results)))
    }

    pub fn exit(&self, status: Expr) -> Lowered {
        Ok(self.at.prim(Operator::Exit, [status]))
    }
}
