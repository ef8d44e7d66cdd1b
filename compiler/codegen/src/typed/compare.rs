//! Comparisons.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::calls::Misses;
use super::held::Held;
use xppc_middle::infer::{NUMERIC, Type, WHOLE, compares_integers};

const BOOL: Type = Type::of(Kinds::BOOL);

fn conditions(core: Core) -> (IntCC, FloatCC) {
    match core {
        Core::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Core::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Core::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Core::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        Core::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        _ => (IntCC::Equal, FloatCC::Equal),
    }
}

/// Whether values of these kinds are equal exactly when their words are.
fn compares_words(core: Core, a: Kinds, b: Kinds) -> bool {
    let by_contents = Kinds::NULL | Kinds::FLOAT | Kinds::COUNTED;
    let across = |a: Kinds, b: Kinds| {
        (a.meets(Kinds::FLOAT) && b.meets(WHOLE | Kinds::BIG)) || (a.meets(Kinds::BOOL) && b.meets(Kinds::INT))
    };
    !(a | b).meets(Kinds::FOREIGN)
        && !(a & b).meets(by_contents)
        && (core == Core::Same || !(across(a, b) || across(b, a)))
}

impl Translator<'_, '_, '_> {
    pub(super) fn comparison(&mut self, core: Core, a: Held, b: Held) -> Option<Held> {
        let both = |kinds| a.ty.within(kinds) && b.ty.within(kinds);
        let may_both = |kinds| a.ty.meets(kinds) && b.ty.meets(kinds);
        let equates = matches!(core, Core::Eq | Core::Ne | Core::Same);
        let is_null = |null: Held, other: Held| null.ty.kinds == Kinds::NULL && !other.ty.meets(Kinds::FOREIGN);
        Some(if compares_integers(core, a.ty, b.ty) {
            self.compare_payloads(core, a, b)
        } else if equates && compares_words(core, a.ty.kinds, b.ty.kinds) {
            self.compare_words(core, a, b)
        } else if equates && (is_null(a, b) || is_null(b, a)) {
            let (a, b) = (self.code.tag(a), self.code.tag(b));
            let holds = self.code.ins().icmp(conditions(core).0, a, b);
            self.code.boolean(holds)
        } else if both(NUMERIC) && a.ty.is_exact() && b.ty.is_exact() {
            self.compare_floats(core, a, b)
        } else if both(NUMERIC) {
            self.attempt(BOOL, Misses::Rarely, |this| {
                let (a, b) = (this.exact(a), this.exact(b));
                this.compare_floats(core, a, b)
            })
        } else if equates && may_both(Kinds::SHORT) {
            // A 64-bit integer or a short string is equal to no other value of its own kind.
            self.attempt(BOOL, Misses::Often, |this| {
                let plain = Kinds::SHORT | Kinds::INT;
                let (a, b) = (this.require(a, plain), this.require(b, plain | (b.ty.kinds & Kinds::LONG)));
                this.compare_words(core, a, b)
            })
        } else if may_both(Kinds::INT) {
            self.attempt(BOOL, Misses::Often, |this| {
                let (a, b) = (this.require(a, Kinds::INT), this.require(b, Kinds::INT));
                this.compare_payloads(core, a, b)
            })
        } else if may_both(Kinds::SHORT) {
            self.attempt(BOOL, Misses::Often, |this| {
                let (a, b) = (this.ascii(a), this.ascii(b));
                let holds = this.code.ins().icmp(conditions(core).0, a, b);
                this.code.boolean(holds)
            })
        } else {
            return None;
        })
    }

    fn compare_payloads(&mut self, core: Core, a: Held, b: Held) -> Held {
        let (a, b) = (self.code.payload(a), self.code.payload(b));
        let holds = self.code.ins().icmp(conditions(core).0, a, b);
        self.code.boolean(holds)
    }

    fn compare_words(&mut self, core: Core, a: Held, b: Held) -> Held {
        let (a, b) = (self.code.boxed(a), self.code.boxed(b));
        let (payloads, tags) = (self.code.ins().bxor(a.payload, b.payload), self.code.ins().bxor(a.tag, b.tag));
        let differences = self.code.ins().bor(payloads, tags);
        let holds = self.code.compare(conditions(core).0, differences, 0);
        self.code.boolean(holds)
    }

    fn compare_floats(&mut self, core: Core, a: Held, b: Held) -> Held {
        let (x, y) = (self.code.float(a), self.code.float(b));
        let mut holds = self.code.ins().fcmp(conditions(core).1, x, y);
        if core == Core::Same {
            let (a, b) = (self.code.tag(a), self.code.tag(b));
            let alike = self.code.ins().icmp(IntCC::Equal, a, b);
            holds = self.code.ins().band(holds, alike);
        }
        self.code.boolean(holds)
    }
}
