//! Parses computed statements, and remembers them: most are run again and again by a loop.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use xppc_syntax::tree::Expr;
use xppc_syntax::{Computed, Reading, parse_computed};

use super::LONGEST_STATEMENT;
use crate::Result;

/// The cache starts afresh when it holds this much text, so its memory is bounded.
const CAPACITY: usize = 64 << 10;
/// What an entry counts for besides its text.
const OVERHEAD: usize = 32;

pub struct Parsed {
    pub tree: Expr,
    pub temps: u32,
    reading: Reading,
    values: u32,
    /// Each name that the parser asked about, and whether it was a variable.
    answers: Vec<(String, bool)>,
}

struct Cache {
    statements: BTreeMap<String, Rc<Parsed>>,
    size: usize,
}

global! { static CACHE: RefCell<Cache> = RefCell::new(Cache { statements: BTreeMap::new(), size: 0 }); }

pub fn parse(computed: &Computed<'_>) -> Result<Rc<Parsed>> {
    let text = computed.text;
    if text.len() > LONGEST_STATEMENT {
        return fail!("a computed statement can have ", LONGEST_STATEMENT, " bytes, but this one has ", text.len());
    }
    let known = CACHE.with(|cache| cache.borrow().statements.get(text).cloned());
    Ok(known.filter(|parsed| parsed.suits(computed)).unwrap_or_else(|| {
        let parsed = Rc::new(Parsed::new(computed));
        CACHE.with(|cache| cache.borrow_mut().add(text, Rc::clone(&parsed)));
        parsed
    }))
}

impl Parsed {
    fn new(computed: &Computed<'_>) -> Self {
        let answers = RefCell::new(Vec::new());
        let is_variable = |name: &str| {
            let answer = (computed.is_variable)(name);
            answers.borrow_mut().push((name.into(), answer));
            answer
        };
        let (tree, temps) = parse_computed(&Computed { is_variable: &is_variable, ..*computed });
        Self { tree, temps, reading: computed.reading, values: computed.values, answers: answers.into_inner() }
    }

    /// Whether parsing the same text now would give the same tree.
    fn suits(&self, computed: &Computed<'_>) -> bool {
        (self.reading, self.values) == (computed.reading, computed.values)
            && self.answers.iter().all(|(name, answer)| (computed.is_variable)(name) == *answer)
    }
}

impl Cache {
    fn add(&mut self, text: &str, parsed: Rc<Parsed>) {
        if self.size > CAPACITY {
            (self.statements, self.size) = (BTreeMap::new(), 0);
        }
        self.size += text.len() + OVERHEAD;
        self.statements.insert(text.into(), parsed);
    }
}
