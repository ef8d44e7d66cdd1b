//! Expressions and control flow.

use xppc_abi::{Core, Dynamic, Flags, Kinds, Library, Prim};
use xppc_syntax::tree::{Callee, Expr, ExprKind, Literal, Place};

use super::Mode;
use super::builder::{Builder, LoopTargets, Use};
use super::names::Cell;
use crate::ir::{Const, Terminator, Value};

impl Builder<'_, '_> {
    pub fn value(&mut self, expr: &Expr) -> Value {
        self.expr(expr, Use::Kept)
    }

    pub fn expr(&mut self, expr: &Expr, usage: Use) -> Value {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let value = self.kind(&expr.kind, usage);
        self.span = outer;
        if usage == Use::Dropped { Value::NULL } else { value }
    }

    fn kind(&mut self, kind: &ExprKind, usage: Use) -> Value {
        match kind {
            ExprKind::Literal(literal) => return self.literal(literal),
            ExprKind::Read(Place::Temp(temp), _) if let Some(value) = self.deferred_value(*temp) => return value,
            ExprKind::Read(Place::Named(variable), _) if let Some(name) = self.known_name(variable) => return name,
            ExprKind::Read(place, if_unset) => {
                let value = self.peek(place, *if_unset);
                let settles = usage == Use::Kept && !matches!(place, Place::Temp(_));
                return if settles { self.prim(Core::Settle, &[value]) } else { value };
            }
            ExprKind::Write(place, value) => {
                let value = self.value(value);
                self.write(place, value);
                return value;
            }
            ExprKind::Seq(items) => {
                if let Some((last, rest)) = items.split_last() {
                    self.statements(rest);
                    return self.expr(last, usage);
                }
            }
            ExprKind::If(parts) => {
                let [condition, yes, no] = &**parts;
                let condition = self.expr(condition, Use::Inspected);
                let condition = self.prim(Core::Truth, &[condition]);
                let arm = |this: &mut Self, arm| {
                    if usage == Use::Dropped {
                        this.mark_if_aside(arm);
                    }
                    this.expr(arm, usage)
                };
                return self.choose(condition, |this| arm(this, yes), |this| arm(this, no));
            }
            ExprKind::Try(parts) => {
                let rescue = |this: &mut Self| {
                    // With the mark first, typed code leaves these errors to generic code, as it does outside a `try`.
                    this.mark_if_aside(&parts[1]);
                    this.prim(Core::Catch, &[]);
                    this.expr(&parts[1], usage)
                };
                return self.attempt(|this| this.expr(&parts[0], usage), rescue);
            }
            ExprKind::Prim(prim, args) => return self.primitive(*prim, args),
            ExprKind::Call(call) => return self.call(call, usage != Use::Dropped),
            ExprKind::Freeze(place) => self.freeze(place),
            ExprKind::Remove(place, if_unset) => self.remove(place, *if_unset),
            ExprKind::Loop(body) => self.repeat(|this, _| _ = this.expr(body, Use::Dropped)),
            ExprKind::For { item, items, body } => self.for_each(item, items, body),
            ExprKind::Break => self.escape(|targets| targets.done),
            ExprKind::Continue => self.escape(|targets| targets.next),
            ExprKind::Return(results) => {
                let usage = if self.key.mode == Mode::Nothing { Use::Dropped } else { Use::Kept };
                let results: Vec<_> = results.iter().map(|result| self.expr(result, usage)).collect();
                self.return_values(&results);
            }
            ExprKind::Import(index) => self.import(*index),
        }
        Value::NULL
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        match literal {
            Literal::Null => Value::NULL,
            Literal::Bool(truth) => Value::of_bool(*truth),
            Literal::Int(number) => self.int(*number),
            Literal::Big(digits) => self.read_cell(Cell::Big(digits.clone())),
            Literal::Float(number) => self.lowering.module.constants.intern(Const::Float(number.to_bits())),
            Literal::Str(text) => self.text(text),
        }
    }

    fn primitive(&mut self, prim: Prim, args: &[Expr]) -> Value {
        if let Prim::Core(maker @ (Core::MakeList | Core::MakeDict)) = prim {
            return self.container(maker, args);
        }
        let usage = if prim.has(Flags::INSPECTS) { Use::Inspected } else { Use::Kept };
        // A container is only ever looked at by a primitive that stores into it.
        let usage = |position| if position == 0 && prim.has(Flags::STORES) { Use::Inspected } else { usage };
        let args: Vec<_> = args.iter().enumerate().map(|(position, arg)| self.expr(arg, usage(position))).collect();
        match prim {
            Prim::Dynamic(Dynamic::Eval) => self.eval(&args),
            Prim::Core(core @ (Core::Add | Core::Sub)) if self.lowering.survey.overloads => {
                self.overloadable(core, &args)
            }
            _ if prim.has(Flags::SCOPES) => self.reflect(prim, &args),
            _ => self.prim(prim, &args),
        }
    }

    /// Runs a computed statement, and then does the `ret`, `brk` or `nxt` that it ended with.
    fn eval(&mut self, args: &[Value]) -> Value {
        let value = self.reflect(Dynamic::Eval.into(), args);
        let outcome = self.prim(Dynamic::EvalOutcome, &[]);
        let is_abrupt = self.prim(Core::Truth, &[outcome]);
        self.when(is_abrupt, |this| {
            let returns = this.has_code(outcome, 1);
            this.when(returns, |this| this.return_list(value));
            if this.enclosing_loop.is_some() {
                let breaks = this.has_code(outcome, 2);
                this.when(breaks, |this| this.escape(|targets| targets.done));
            }
            this.escape(|targets| targets.next);
        });
        value
    }

    fn has_code(&mut self, outcome: Value, code: i64) -> Value {
        let code = self.int(code);
        self.test(Core::Eq, outcome, code)
    }

    /// Adds or subtracts, through the section that overloads the operator if there is one.
    fn overloadable(&mut self, core: Core, args: &[Value]) -> Value {
        let (binary, unary, word) = if core == Core::Add { ("+", "++", "inc") } else { ("-", "--", "dec") };
        let source = &self.lowering.program.files[self.key.section.file].text;
        let steps = source
            .get(self.span.start as usize..self.span.end as usize)
            .is_some_and(|text| text.trim_start_matches('(').split_whitespace().next() == Some(word));
        let (result, done) = (self.function.new_local(), self.function.new_block());
        let is_dict = self.is(args[0], Kinds::DICT);
        self.when(is_dict, |this| {
            for (symbol, count) in [(unary, 1), (binary, 2)].into_iter().skip(usize::from(!steps)) {
                let symbol = this.text(symbol);
                let section = this.prim(Library::OverloadOf, &[args[0], symbol]);
                let found = this.is(section, Kinds::INT);
                this.when(found, |this| {
                    let args: Vec<_> = args[..count].iter().map(|&arg| this.prim(Core::Settle, &[arg])).collect();
                    let value = this.call_numbered(section, &args, Mode::Value, this.lowering.expects_overloads)[0];
                    // The section for `++` or `--` changes the dict, which stays in its variable.
                    this.set(result, if count == 1 { args[0] } else { value });
                    this.leave(Terminator::Jump(done.into()));
                });
            }
        });
        let value = self.prim(core, args);
        self.set(result, value);
        self.jump(done, done);
        self.get(result)
    }

    fn escape(&mut self, target: impl FnOnce(LoopTargets) -> crate::ir::Block) {
        match self.enclosing_loop {
            Some(targets) => self.leave(Terminator::Jump(target(targets).into())),
            None => self.fail("`brk` and `nxt` work only inside a loop"),
        }
    }

    fn repeat(&mut self, body: impl FnOnce(&mut Self, LoopTargets)) {
        let targets = LoopTargets { next: self.function.new_block(), done: self.function.new_block() };
        let outer = self.enclosing_loop.replace(targets);
        self.jump(targets.next, targets.next);
        body(self, targets);
        self.jump(targets.next, targets.done);
        self.enclosing_loop = outer;
    }

    /// The name and arguments of the built-in section whose result is all that `expr` gives.
    fn built_in_call<'e>(&self, expr: &'e Expr) -> Option<(String, &'e [Expr])> {
        let ExprKind::Call(call) = &expr.kind else { return None };
        let Callee::Named(name) = &call.callee else { return None };
        let program = self.lowering.program;
        let id = *program.files[self.key.section.file].callable.get(name)?;
        let file = &program.files[id.file];
        let package = std::path::Path::new(&file.name).file_stem()?.to_str()?;
        (file.built_in && call.outputs.is_empty())
            .then(|| (format!("{package}.{}", program.section(id).name), call.args.as_slice()))
    }

    fn for_each(&mut self, item: &Place, items: &Expr, body: &Expr) {
        let pass = |this: &mut Self, value| {
            this.write(item, value);
            this.expr(body, Use::Dropped);
        };
        let (position, zero, one) = (self.function.new_local(), self.int(0), self.int(1));
        match self.built_in_call(items).as_ref().map(|(name, args)| (name.as_str(), *args)) {
            Some(("sys.lines", [])) => self.repeat(|this, targets| {
                let line = this.prim(Core::NextLine, &[]);
                let more = this.is(line, Kinds::STR);
                this.unless(more, targets.done);
                pass(this, line);
            }),
            Some((name @ ("seq.range" | "seq.rangeInclusive"), [first, last])) => {
                // Integer bounds are counted through, and no list is made.
                let bounds = [self.value(first), self.value(last)];
                let [first_is_int, last_is_int] = bounds.map(|bound| self.is(bound, Kinds::INT));
                let counted = self.choose(first_is_int, |_| last_is_int, |_| Value::FALSE);
                let list = self.choose(counted, |_| Value::NULL, |this| this.call_with(items, &bounds));
                let start = self.choose(counted, |_| bounds[0], |_| zero);
                let inclusive = name == "seq.rangeInclusive";
                let stop = self.choose(
                    counted,
                    |this| if inclusive { this.prim(Core::Add, &[bounds[1], one]) } else { bounds[1] },
                    |this| this.prim(Core::Len, &[list]),
                );
                self.set(position, start);
                self.repeat(|this, targets| {
                    let index = this.advance(position, stop, targets);
                    let value = this.choose(counted, |_| index, |this| this.prim(Core::Index, &[list, index]));
                    pass(this, value);
                });
            }
            _ => {
                let items = self.expr(items, Use::Inspected);
                let items = self.prim(Core::Items, &[items]);
                self.set(position, zero);
                self.repeat(|this, targets| {
                    let length = this.prim(Core::Len, &[items]);
                    let index = this.advance(position, length, targets);
                    let value = this.prim(Core::Index, &[items, index]);
                    pass(this, value);
                });
            }
        }
    }

    /// Leaves the loop if the position has reached `stop`; else steps it and gives what it was.
    fn advance(&mut self, position: crate::ir::Local, stop: Value, targets: LoopTargets) -> Value {
        let (index, one) = (self.get(position), self.int(1));
        let more = self.prim(Core::Lt, &[index, stop]);
        self.unless(more, targets.done);
        let next = self.prim(Core::Add, &[index, one]);
        self.set(position, next);
        index
    }
}
