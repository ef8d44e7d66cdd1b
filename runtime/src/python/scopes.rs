//! The variables and sections that Python code can reach.
//!
//! Python names a scope by a number. 0, 1 and 2 are the local, file and global variables of the running
//! section; the next three are those of the outermost [`Frame`], and so on inwards.

use alloc::vec::Vec;
use core::cell::RefCell;

use xppc_abi::Dynamic;
use xppc_syntax::tree::Dialect;

use crate::eval::{self, Host, Program};
use crate::{List, Result, Table, Value, variables};

/// A longer piece of quoted text is not taken for a variable's name.
const LONGEST_LIKELY_NAME: usize = 64;
const SCOPES: usize = 3;

/// A section that is running Python code, or lending it its variables during a call.
#[derive(Clone)]
pub struct Frame {
    /// Null for a computed statement, which does not know its section.
    place: Value,
    /// The four arguments that [`Flags::SCOPES`](xppc_abi::Flags::SCOPES) adds.
    scopes: [Value; 4],
}

global! { static FRAMES: RefCell<Vec<Frame>> = RefCell::new(Vec::new()); }

/// Runs `action` on a primitive's own arguments, with its scopes in Python's reach. `place` says which is the place.
pub fn within(
    arguments: &[Value],
    place: usize,
    action: impl FnOnce(&[Value], &Frame) -> Result<Value>,
) -> Result<Value> {
    let parts = arguments.split_last_chunk::<4>().filter(|(own, _)| own.len() > place);
    let (own, scopes) = parts.ok_or_else(|| raise!("Python was given no scopes"))?;
    // A statement that Python runs belongs to the section that ran Python.
    if let Some(same) = innermost().filter(|frame| frame.scopes[0].is(&scopes[0])) {
        return action(own, &same);
    }
    let frame = Frame { place: own[place].clone(), scopes: scopes.clone() };
    FRAMES.with(|frames| frames.borrow_mut().push(frame.clone()));
    let result = action(own, &frame);
    FRAMES.with(|frames| frames.borrow_mut().pop());
    result
}

fn innermost() -> Option<Frame> {
    FRAMES.with(|frames| frames.borrow().last().cloned())
}

/// The frame that a scope's number stands for, and the position of the scope in it.
fn locate(number: &Value) -> Result<(Frame, usize)> {
    let found = number.as_int().and_then(|number| {
        let frame = match (number as usize / SCOPES).checked_sub(1) {
            Some(position) => FRAMES.with(|frames| frames.borrow().get(position).cloned()),
            None => innermost(),
        };
        Some((frame?, number as usize % SCOPES))
    });
    found.ok_or_else(|| raise!("Python asked for the variables of a section that has ended"))
}

fn table(number: &Value) -> Result<Table> {
    locate(number).and_then(|(frame, scope)| frame.table(scope).cloned())
}

impl Frame {
    fn table(&self, scope: usize) -> Result<&Table> {
        self.scopes[scope].as_table().ok_or_else(|| raise!("Python was given no variables"))
    }

    fn part_of_place(&self, position: usize) -> &str {
        self.place.as_str().and_then(|place| place.splitn(3, '\0').nth(position)).unwrap_or_default()
    }

    pub fn section_and_file(&self) -> [Value; 2] {
        [0, 1].map(|position| self.part_of_place(position).into())
    }

    /// The scope, name and value of each variable that the code names in quotes. Sending these with the code
    /// makes most statements a single round trip, and leaves other variables, however large, where they are.
    /// A null name says that the scope has constants.
    pub fn likely_to_be_read(&self, code: &str) -> Result<Vec<Value>> {
        let is_name = |piece: &&str| {
            (1..=LONGEST_LIKELY_NAME).contains(&piece.len()) && piece.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        let mut found = Vec::new();
        for scope in 0..SCOPES {
            let table = self.table(scope)?;
            for name in code.split(['\'', '"', '@', '#']).filter(is_name).map(Value::from) {
                let value = table.get(&name)?;
                if !value.is_unset() {
                    found.extend([scope.into(), name, value]);
                }
            }
            if table.has_constants() {
                found.extend([scope.into(), Value::NULL, true.into()]);
            }
        }
        Ok(found)
    }

    /// The names of a scope's variables. Those that the place lists come first, in its order.
    fn names(&self, scope: usize) -> Result<List> {
        let mut rest: Vec<_> = self.table(scope)?.variables().into_iter().map(|(name, _)| name).collect();
        let names = List::new();
        for name in self.part_of_place(2).split(' ').filter_map(|name| name.strip_prefix(["", "@", "#"][scope])) {
            if let Some(position) = rest.iter().position(|known| known.as_str() == name) {
                names.push(rest.remove(position).into())?;
            }
        }
        rest.into_iter().try_for_each(|name| names.push(name.into()))?;
        Ok(names)
    }

    /// The list of a section's results, or of one null if it has none.
    pub fn call(&self, name: &Value, arguments: List) -> Result<Value> {
        let results = Program.call_section(eval::find_section(&self.scopes[3], name)?, arguments)?;
        match results.as_list() {
            Some(list) if !list.is_empty() => Ok(results),
            _ => List::collect([Value::NULL]).map(Value::from),
        }
    }

    /// Runs text as a statement. `may_return` is for `ret`, which then just gives its list of values.
    fn run(&self, text: &Value, reading: &Value, may_return: bool) -> Result<Value> {
        let value = variables::call(Dynamic::Eval, &[&[text.clone(), reading.clone()], &self.scopes[..]].concat())?;
        if eval::eval_outcome() != 0 && !may_return {
            return fail!("in a compiled program, a statement that Python runs cannot leave its section or loop");
        }
        Ok(value)
    }
}

/// Answers a request from Python.
pub fn serve(verb: &str, values: &[Value]) -> Result<Value> {
    let running = || locate(&Value::from(0_i64)).map(|(frame, _)| frame);
    match (verb, values) {
        ("store", _) => {
            let (stores, _) = values.as_chunks();
            stores.iter().try_for_each(|[scope, name, value]| table(scope)?.set(name, value.clone())).map(Value::from)
        }
        ("variable", [scope, name]) => table(scope)?.get(name),
        ("constant", [scope, name]) => table(scope)?.is_constant(name).map(Value::from),
        ("freeze", [scope, name]) => table(scope)?.freeze(name).map(Value::from),
        ("names", [scope]) => locate(scope).and_then(|(frame, scope)| frame.names(scope)).map(Value::from),
        ("stack", []) => FRAMES
            .with(|frames| List::collect(frames.borrow().iter().flat_map(Frame::section_and_file)))
            .map(Value::from),
        ("operator", [name]) => {
            let is_named = |usage: &str| usage.split(' ').next() == name.as_str().map(|name| name.as_str());
            Ok(xppc_syntax::usages(Dialect::Xpp3).any(is_named).into())
        }
        ("statement" | "values", [text, reading]) => running()?.run(text, reading, verb == "values"),
        ("section", [name, arguments @ ..]) => running()?.call(name, List::collect(arguments.iter().cloned())?),
        _ => fail!("Python made the unknown request ", verb),
    }
}
