//! Appends instructions and structured control flow to one function.

use rustc_hash::FxHashMap;
use xppc_abi::{Core, Flags, Kinds, Prim};
use xppc_syntax::tree::Span;

use super::names::Cell;
use super::{Key, Lowering};
use crate::ir::{Block, ENTRY, FuncId, Function, Inst, Local, Op, Site, SiteData, Terminator, Value, Values};

/// Where `Break` and `Continue` go.
#[derive(Clone, Copy)]
pub struct LoopTargets {
    pub next: Block,
    pub done: Block,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Dropped,
    /// It is looked at but not kept, so an unset value may stand for null.
    Inspected,
    Kept,
}

/// A comparison of a local with a literal, which is done wherever its temporary is read.
#[derive(Clone, Copy)]
pub struct Deferred {
    pub core: Core,
    pub local: Local,
    pub literal: Value,
    pub span: Span,
}

pub struct Builder<'l, 'p> {
    pub lowering: &'l mut Lowering<'p>,
    pub function: Function,
    pub key: Key,
    pub block: Block,
    /// Where errors go, inside a `try`.
    pub handler: Option<Block>,
    pub enclosing_loop: Option<LoopTargets>,
    pub locals: FxHashMap<Cell, Local>,
    /// If computed statements reach the locals in memory: the text that lists their names, and the locals.
    pub bound: Option<(Value, Vec<Local>)>,
    pub deferred: FxHashMap<u32, Deferred>,
    /// How many places set each temporary, once that has been needed.
    pub writes_of_temps: Option<FxHashMap<u32, usize>>,
    pub span: Span,
    /// The site of the latest instruction.
    site: Site,
}

impl<'l, 'p> Builder<'l, 'p> {
    pub fn new(lowering: &'l mut Lowering<'p>, id: FuncId, key: Key) -> Self {
        let function = lowering.module.functions[id].clone();
        let (site, span) = (function.site, lowering.module.sites[function.site].span);
        let locals = FxHashMap::default();
        Self {
            lowering,
            function,
            key,
            block: ENTRY,
            handler: None,
            enclosing_loop: None,
            locals,
            bound: None,
            deferred: FxHashMap::default(),
            writes_of_temps: None,
            span,
            site,
        }
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.lowering.module.constants.int(number)
    }

    pub fn text(&mut self, text: &str) -> Value {
        self.lowering.module.constants.text(text)
    }

    pub fn emit(&mut self, op: Op, args: &[Value], results: usize, reflects: bool) -> Values {
        let sites = &mut self.lowering.module.sites;
        if sites[self.site].span != self.span {
            self.site = sites.push(SiteData { section: self.key.section, span: self.span, caller: None });
        }
        let results: Values = (0..results).map(|_| self.function.new_value()).collect();
        let inst = Inst { reflects, ..Inst::new(op, args, &results, self.site) };
        let (can_fail, diverges) = (inst.can_fail(), inst.has(Flags::DIVERGES));
        self.function.blocks[self.block].insts.push(inst);
        if let Some(handler) = self.handler.filter(|_| can_fail) {
            let next = self.function.new_block();
            self.end(Terminator::Check([next.into(), handler.into()]), next);
        }
        if diverges {
            self.leave(Terminator::Unreachable);
        }
        results
    }

    pub fn prim(&mut self, prim: impl Into<Prim>, args: &[Value]) -> Value {
        self.emit(Op::Prim(prim.into()), args, 1, false)[0]
    }

    pub fn is(&mut self, value: Value, kinds: Kinds) -> Value {
        let kinds = self.int(i64::from(kinds.0));
        self.prim(Core::IsKind, &[value, kinds])
    }

    /// Compares two values for which that cannot fail, and so needs no handler.
    pub fn test(&mut self, comparison: Core, a: Value, b: Value) -> Value {
        let handler = self.handler.take();
        let holds = self.prim(comparison, &[a, b]);
        self.handler = handler;
        holds
    }

    pub fn fail(&mut self, message: &str) {
        let message = self.text(message);
        self.prim(Core::Fail, &[message]);
    }

    pub fn get(&mut self, local: Local) -> Value {
        self.emit(Op::Get(local), &[], 1, false)[0]
    }

    pub fn set(&mut self, local: Local, value: Value) {
        self.emit(Op::Set(local), &[value], 0, false);
    }

    /// Ends the current block and goes on in `next`.
    pub fn end(&mut self, terminator: Terminator, next: Block) {
        self.function.blocks[self.block].terminator = terminator;
        self.block = next;
    }

    /// Ends the current block. What is appended next is unreachable.
    pub fn leave(&mut self, terminator: Terminator) {
        let next = self.function.new_block();
        self.end(terminator, next);
    }

    /// Ends the current block by jumping to `to`, and goes on in `next`.
    pub fn jump(&mut self, to: Block, next: Block) {
        self.end(Terminator::Jump(to.into()), next);
    }

    /// Goes on if the boolean is true, and otherwise jumps to `otherwise`.
    pub fn unless(&mut self, condition: Value, otherwise: Block) {
        let next = self.function.new_block();
        self.end(Terminator::Branch(condition, [next.into(), otherwise.into()]), next);
    }

    /// The value of one of two pieces of code, by a boolean.
    pub fn choose(
        &mut self,
        condition: Value,
        yes: impl FnOnce(&mut Self) -> Value,
        no: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (otherwise, join) = (self.function.new_block(), self.function.new_block());
        let result = self.function.new_local();
        self.unless(condition, otherwise);
        let value = yes(self);
        self.set(result, value);
        self.jump(join, otherwise);
        let value = no(self);
        self.set(result, value);
        self.jump(join, join);
        self.get(result)
    }

    pub fn when(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let join = self.function.new_block();
        self.unless(condition, join);
        body(self);
        self.jump(join, join);
    }

    /// The value of `body` or, if that raises an error, of `rescue`.
    pub fn attempt(&mut self, body: impl FnOnce(&mut Self) -> Value, rescue: impl FnOnce(&mut Self) -> Value) -> Value {
        let (handler, join) = (self.function.new_block(), self.function.new_block());
        let result = self.function.new_local();
        let outer = self.handler.replace(handler);
        let value = body(self);
        self.set(result, value);
        self.handler = outer;
        self.jump(join, handler);
        let value = rescue(self);
        self.set(result, value);
        self.jump(join, join);
        self.get(result)
    }

    /// Passes the current error on.
    pub fn raise(&mut self) {
        self.leave(self.handler.map_or(Terminator::Raise, |handler| Terminator::Jump(handler.into())));
    }
}
