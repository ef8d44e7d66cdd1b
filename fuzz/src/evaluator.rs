//! Runs statements in the evaluator, in a stand-in for a program that reaches nothing outside.

use std::cell::Cell;

use xppc_abi::{Core, Prim};
use xppc_runtime::eval::{self, Host};
use xppc_runtime::{Dict, Error, List, Result, Table, Value, View, ops};
use xppc_syntax::tree::Dialect;

use crate::programs::{SECTIONS, SEPARATOR};

/// How many statements and passes of loops one statement may lead to.
const STEPS: u32 = 12;
/// The longest string or list, and the most bits of an integer.
const LARGEST: usize = 2000;

struct Sandbox {
    tables: [Table; 3],
    steps: Cell<u32>,
}

fn refuse<T>() -> Result<T> {
    Err(Error::raise(&[&"the sandbox refuses"]))
}

fn is_large(value: &Value) -> bool {
    match value.view() {
        View::Str(text) => text.len() > LARGEST,
        View::List(list) => list.len() > LARGEST,
        View::Big(integer) => integer.get().as_sign_words().1.len() * 64 > LARGEST,
        _ => false,
    }
}

impl Host for Sandbox {
    fn primitive(&self, prim: Prim, arguments: &[Value]) -> Result<Value> {
        let is_vast = |value: &Value| ops::clamped(value).is_some_and(|number| number.unsigned_abs() > 100);
        let is_sequence = |value: &Value| value.as_str().is_some() || value.as_list().is_some();
        let result = match prim {
            Prim::Core(Core::Print) => ops::call(Core::Concat, arguments).map(|_| Value::NULL),
            Prim::Core(Core::Pow | Core::Shl | Core::RoundTo) if is_vast(&arguments[1]) => refuse(),
            Prim::Core(Core::Mul) if arguments.iter().any(is_vast) && arguments.iter().any(is_sequence) => refuse(),
            Prim::Core(Core::NextLine) | Prim::Operator(_) | Prim::Python(_) | Prim::Dynamic(_) => refuse(),
            Prim::Core(core) => ops::call(core, arguments),
            // The evaluator asks only for overloads, and this makes the section `one` each of them.
            Prim::Library(_) => Ok(1_i64.into()),
        }?;
        if is_large(&result) { refuse() } else { Ok(result) }
    }

    /// The first sections give back as many arguments as their numbers say.
    fn call_section(&self, number: Value, arguments: List) -> Result<Value> {
        match number.as_int() {
            Some(3) | None => refuse(),
            Some(count) => List::collect(arguments.iter().take(count as usize)).map(Value::from),
        }
    }

    fn may_go_on(&self) -> Result<()> {
        self.steps.set(self.steps.get() + 1);
        let has_large = self.tables.iter().flat_map(Table::variables).any(|(_, value)| is_large(&value));
        if self.steps.get() > STEPS || has_large { refuse() } else { Ok(()) }
    }
}

/// The script starts with the name of its dialect, and is in xpp3 if that is no name.
pub fn check(script: &str) {
    let mut statements = script.split(SEPARATOR);
    let name = statements.next();
    let dialect = Dialect::ALL.into_iter().find(|dialect| Some(dialect.name()) == name).unwrap_or(Dialect::Xpp3);

    let sandbox = Sandbox { tables: Default::default(), steps: Cell::new(0) };
    let (list, dict, sections) = (List::collect([1_i64.into(), "two".into()]).unwrap(), Dict::new(), Dict::new());
    dict.set(&"a".into(), list.clone().into()).unwrap();
    let variables: [(&str, Value); 6] = [
        ("i", 1_i64.into()),
        ("x", 2.5.into()),
        ("s", "a string that is on the héap".into()),
        ("code", "inc i".into()),
        ("list", list.clone().into()),
        ("dict", dict.clone().into()),
    ];
    for (name, value) in variables {
        sandbox.tables[if dialect == Dialect::X2 { 2 } else { 0 }].set(&name.into(), value).unwrap();
    }
    for (number, &name) in SECTIONS.iter().enumerate() {
        sections.set(&name.into(), number.into()).unwrap();
    }

    for statement in statements {
        let mut arguments = vec![statement.into(), (dialect as i64).into(), "a spliced \"value\"".into()];
        arguments.extend(sandbox.tables.iter().map(|table| table.as_value().clone()));
        arguments.push(sections.clone().into());
        sandbox.steps.set(0);
        match eval::run(&sandbox, &arguments) {
            Ok((outcome, value)) => assert!(!value.is_unset() && (outcome != 1 || value.as_list().is_some())),
            Err(error) => assert!(!error.message().starts_with("wrong number of arguments"), "{}", error.message()),
        }
    }
    // They may hold themselves by now.
    list.clear();
    dict.clear().unwrap();
}
