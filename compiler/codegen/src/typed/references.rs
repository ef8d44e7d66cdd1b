//! Reference counts in typed code.
//!
//! An item or a global that is only looked at is never counted: it is held as *borrowed*, and gets
//! its reference only before something that could free it: a release, a call, or a store that leaves it
//! to the cycle collector.

use xppc_abi::Kinds;

use super::Translator;
use super::held::Held;
use crate::symbol::{Routine, Symbol};
use xppc_middle::ir::Value;

impl Translator<'_, '_, '_> {
    /// Runs `body` if the value is a counted one.
    fn if_counted(&mut self, held: Held, body: impl FnOnce(&mut Self)) {
        if held.ty.within(Kinds::COUNTED) {
            body(self);
        } else if held.may_be_counted() {
            let (tag, join) = (self.code.tag(held), self.code.label());
            let counted = self.code.is_counted(tag);
            self.code.unless(counted, join);
            body(self);
            self.code.fall_into(join);
        }
    }

    /// Adds to the count of a value, which must not bring it to 0.
    pub(super) fn recount(&mut self, held: Held, change: i64) {
        self.if_counted(held, |this| {
            let object = this.code.payload(held);
            this.code.count(object, change);
            this.act();
        });
    }

    /// The value with a reference of its own.
    pub(super) fn own(&mut self, held: Held) -> Held {
        if held.borrowed {
            self.recount(held, 1);
        }
        held.owned()
    }

    /// Gives every borrowed value its reference, before something that may free an object.
    pub(super) fn secure(&mut self) {
        let borrowed: Vec<_> = self.state.iter().filter(|(_, held)| held.borrowed).map(|(&value, _)| value).collect();
        for value in borrowed {
            let held = self.own(self.state[&value]);
            self.state.insert(value, held);
        }
    }

    /// Gives up a reference that is no longer in the state.
    pub(super) fn discard(&mut self, held: Held) {
        if held.has_reference() {
            self.secure();
            self.lower(held);
        }
    }

    /// Like `discard`, when nothing is borrowed.
    pub(super) fn lower(&mut self, held: Held) {
        self.if_counted(held, |this| {
            let value = this.code.boxed(held);
            let count = this.code.count(value.payload, -1);
            let (dead, join) =
                (if this.calls_out { this.code.label() } else { this.code.cold_label() }, this.code.label());
            this.code.branch(count, join, dead);
            this.code.switch_to_block(dead);
            if this.calls_out {
                this.code.call(Symbol::Runtime(Routine::Free), &value.words());
            } else {
                this.code.call_rarely(Routine::Free, &value.words());
            }
            this.code.fall_into(join);
            this.act();
        });
    }

    pub(super) fn release(&mut self, value: Value) {
        self.release_all(&[value]);
    }

    pub(super) fn release_all(&mut self, values: &[Value]) {
        let released: Vec<_> = values.iter().filter_map(|value| self.state.remove(value)).collect();
        released.into_iter().for_each(|held| self.discard(held));
    }

    /// A reference to each value. The state gives up its own for those that `dies`.
    pub(super) fn surrender(&mut self, values: &[Value], dies: impl Fn(Value) -> bool) -> Vec<Held> {
        let all: Vec<_> = values.iter().map(|&value| self.get(value)).collect();
        let each = |(&value, held): (&Value, Held)| {
            let moves = value.is_constant() || (dies(value) && self.state.remove(&value).is_some());
            self.own(if moves { held } else { held.lent() })
        };
        values.iter().zip(all).map(each).collect()
    }

    /// The arguments of the current instruction, which takes them whatever happens.
    pub(super) fn surrender_arguments(&mut self) -> Vec<Held> {
        let moved = self.step.moved.clone();
        self.surrender(&self.current().args, |value| moved.contains(&value))
    }

    /// A reference to an argument that the current instruction stores.
    pub(super) fn stored(&mut self, value: Value) -> Held {
        let unique = self.current().args.iter().filter(|&&arg| arg == value).count() == 1;
        if self.step.released.contains(&value) && unique {
            // The reference may be all that keeps a borrowed value alive. If that is the container which
            // gets it, the two would be a cycle that nothing refers to.
            let (container, held) = (self.state[&self.current().args[0]], self.state[&value]);
            if container.borrowed && held.has_reference() && held.ty.meets(Kinds::CONTAINER) {
                self.secure();
            }
            self.step.released.retain(|released| *released != value);
            self.step.moved.push(value);
            self.own(held)
        } else {
            let held = self.get(value);
            self.own(if value.is_constant() { held } else { held.lent() })
        }
    }
}
