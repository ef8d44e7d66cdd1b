//! The rules of reference counting, checked by following the counts along every path.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use xppc_abi::Kinds;

use super::{Verdict, ensure};
use crate::analysis::{Cfg, Facts, References};
use crate::ir::{Block, ENTRY, Exit, Function, Gives, Inst, Op, Terminator, Value};

const FREED: &str = "a borrowed value is used after something that may free it";
const DISAGREE: &str = "the paths into a block disagree on a reference";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holding {
    /// So many references, and whether something else is known to keep the object alive.
    Counted { count: u32, is_lent: bool },
    /// On this path the value has turned out to be no object.
    Uncounted,
}

const OWNED: Holding = Holding::Counted { count: 1, is_lent: false };
const BORROWED: Holding = Holding::Counted { count: 0, is_lent: true };
const GONE: Holding = Holding::Counted { count: 0, is_lent: false };

/// How each root is held. One that is absent is [`GONE`].
type Holdings = BTreeMap<Value, Holding>;

struct Checker<'a> {
    function: &'a Function,
    references: &'a References,
    facts: &'a Facts<'a>,
    at: (Block, usize),
}

pub fn verify(function: &Function, cfg: &Cfg) -> Verdict {
    let (references, mut facts) = (References::new(function, cfg), Facts::new(cfg));
    let (live_in, mut starts) = (references.live_in(function, cfg), SecondaryMap::<Block, Option<Holdings>>::new());
    starts[ENTRY] =
        Some(function.blocks[ENTRY].params.iter().filter_map(|&it| Some((references.root(it)?, OWNED))).collect());
    for &block in &cfg.order {
        let data = &function.blocks[block];
        let start = starts[block].get_or_insert_default();
        // What a loop owns, it may not also take to be lent: any pass may free something.
        let owned = start.values_mut().filter(|holding| matches!(holding, Holding::Counted { count: 1, .. }));
        owned.filter(|_| cfg.is_header(block)).for_each(|holding| *holding = OWNED);
        let mut holdings = start.clone();
        facts.enter(function, block);
        for (position, inst) in data.insts.iter().enumerate() {
            Checker { function, references: &references, facts: &facts, at: (block, position) }
                .inst(&mut holdings, inst)?;
            facts.pass(function, block, inst);
        }
        let checker = Checker { function, references: &references, facts: &facts, at: (block, data.insts.len()) };
        match &data.terminator {
            Terminator::Branch { targets, .. } => targets.iter().for_each(|&to| starts[to] = Some(holdings.clone())),
            Terminator::Jump(to, args) => {
                let arriving = checker.cross(holdings, *to, args, &live_in[*to])?;
                let known = starts[*to].get_or_insert_with(|| arriving.clone());
                checker.meet(known, &arriving, cfg.goes_back(block, *to))?;
            }
            Terminator::Deoptimise(exit) => checker.exit(holdings, *exit)?,
            Terminator::Unreachable => {}
            last => checker.hand_on(holdings, last.args().iter().copied())?,
        }
    }
    Ok(())
}

impl Checker<'_> {
    fn kinds(&self, root: Value) -> Kinds {
        self.facts.kinds(self.function, self.at.0, root)
    }

    fn holding(&self, holdings: &Holdings, root: Value) -> Holding {
        match holdings.get(&root).copied().unwrap_or(GONE) {
            _ if !self.kinds(root).meets(Kinds::COUNTED) => Holding::Uncounted,
            Holding::Counted { count, .. } if self.references.is_resident(root) => {
                Holding::Counted { count, is_lent: true }
            }
            holding => holding,
        }
    }

    /// Adds to the references of a value, and gives its root if nothing is then known to keep that alive.
    fn count(&self, holdings: &mut Holdings, value: Value, change: i32) -> Result<Option<Value>, super::Broken> {
        let Some(root) = self.references.root(value) else { return Ok(None) };
        let Holding::Counted { count, is_lent } = self.holding(holdings, root) else { return Ok(None) };
        ensure(count > 0 || change >= 0, self.at, "a reference that is not held is given up")?;
        let holding = Holding::Counted { count: count.saturating_add_signed(change), is_lent };
        holdings.insert(root, holding);
        Ok((holding == GONE).then_some(root))
    }

    fn are_alive(&self, holdings: &Holdings, values: &[Value]) -> Verdict {
        let mut roots = values.iter().filter_map(|&value| self.references.root(value));
        ensure(roots.all(|root| self.holding(holdings, root) != GONE), self.at, FREED)
    }

    fn inst(&self, holdings: &mut Holdings, inst: &Inst) -> Verdict {
        let effects = inst.effects(self.function);
        let taken = &inst.args[effects.takes.clone()];
        let lent = [&inst.args[..effects.takes.start], &inst.args[effects.takes.end..]].concat();
        self.are_alive(holdings, if inst.op == Op::Adopt { &[] } else { &lent })?;
        if let Some(exit) = inst.exit {
            let mut leaving = holdings.clone();
            let refused = self.references.root(inst.args[0]).zip(inst.result).filter(|&(_, result)| {
                let kinds = self.kinds(inst.args[0]) - self.function.form(result).kinds();
                inst.op == Op::Check && !kinds.meets(Kinds::COUNTED)
            });
            leaving.extend(refused.map(|(root, _)| (root, Holding::Uncounted)));
            self.exit(leaving, exit)?;
        }
        // A release of what is no object does nothing.
        let is_void = |&value: &Value| {
            self.references.root(value).is_none_or(|it| self.holding(holdings, it) == Holding::Uncounted)
        };
        let mut frees = effects.frees && !(inst.op == Op::Release && taken.iter().all(is_void));
        for &value in taken {
            let Some(root) = self.count(holdings, value, -1)? else { continue };
            let container = self.references.root(inst.args[0]);
            let is_held =
                || container.is_none_or(|it| self.references.is_resident(it) || self.holding(holdings, it) != BORROWED);
            frees |= inst.endangers_borrows(self.kinds(root), is_held);
        }
        if frees {
            for holding in holdings.values_mut() {
                if let Holding::Counted { is_lent, .. } = holding {
                    *is_lent = false;
                }
            }
            self.are_alive(holdings, if matches!(inst.op, Op::Runtime { .. }) { &lent } else { &[] })?;
        }
        if inst.op == Op::Retain {
            self.count(holdings, inst.args[0], 1)?;
        }
        let made = inst.result.filter(|&result| self.references.root(result) == Some(result));
        holdings.extend(made.map(|root| (root, if effects.gives == Gives::Owned { OWNED } else { BORROWED })));
        Ok(())
    }

    fn exit(&self, mut holdings: Holdings, exit: Exit) -> Verdict {
        self.function.exits[exit].counts.iter().try_for_each(|inst| self.inst(&mut holdings, inst))?;
        self.hand_on(holdings, self.function.needs(exit))
    }

    /// Hands on a reference for each value, after which none may be left.
    fn hand_on(&self, mut holdings: Holdings, values: impl Iterator<Item = Value>) -> Verdict {
        for value in values {
            self.count(&mut holdings, value, -1)?;
        }
        let leaks =
            holdings.keys().any(|&root| matches!(self.holding(&holdings, root), Holding::Counted { count: 1.., .. }));
        ensure(!leaks, self.at, "a reference is never released")
    }

    /// How a jump's target is given its parameters and what it inherits.
    fn cross(
        &self,
        mut holdings: Holdings,
        to: Block,
        args: &[Value],
        inherited: &[Value],
    ) -> Result<Holdings, super::Broken> {
        let mut arriving = Holdings::new();
        let counted =
            args.iter().zip(&self.function.blocks[to].params).filter(|(_, it)| self.references.root(**it).is_some());
        for (&arg, &param) in counted {
            if self.function.values[param].borrowed {
                let holding = self.references.root(arg).map(|root| self.holding(&holdings, root));
                let is_kept =
                    holding != Some(GONE) && self.references.root(arg).is_some_and(|it| inherited.contains(&it));
                ensure(is_kept || !matches!(holding, Some(Holding::Counted { is_lent: false, .. })), self.at, FREED)?;
                arriving.insert(param, BORROWED);
            } else {
                self.count(&mut holdings, arg, -1)?;
                arriving.insert(param, OWNED);
            }
        }
        for &root in inherited {
            arriving.insert(root, self.holding(&holdings, root));
            holdings.remove(&root);
        }
        self.hand_on(holdings, std::iter::empty()).map(|()| arriving)
    }

    /// Keeps in `known` what also holds on another path. A block that has been checked can lose nothing.
    fn meet(&self, known: &mut Holdings, arriving: &Holdings, is_checked: bool) -> Verdict {
        for (root, holding) in known {
            match (*holding, arriving[root]) {
                (_, Holding::Uncounted) => {}
                (Holding::Uncounted, other) => *holding = other,
                (Holding::Counted { count, is_lent }, Holding::Counted { count: other, is_lent: is_still_lent }) => {
                    ensure(count == other, self.at, DISAGREE)?;
                    ensure(!is_checked || is_still_lent || !is_lent, self.at, FREED)?;
                    *holding = Holding::Counted { count, is_lent: is_lent && is_still_lent };
                }
            }
        }
        Ok(())
    }
}
