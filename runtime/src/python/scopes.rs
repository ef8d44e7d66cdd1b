//! The variables and sections that Python code can reach.

use alloc::vec::Vec;

use xppc_abi::Dynamic;

use crate::{List, Result, Table, Value, variables};

/// A longer piece of quoted text is not taken for a variable's name.
const LONGEST_LIKELY_NAME: usize = 64;

/// The four arguments that [`Flags::SCOPES`](xppc_abi::Flags::SCOPES) adds.
pub struct Scopes<'a>(&'a [Value; 4]);

impl<'a> Scopes<'a> {
    /// Parts a primitive's own arguments from its scopes.
    pub fn split(arguments: &'a [Value]) -> Result<(&'a [Value], Self)> {
        let (own, scopes) = arguments.split_last_chunk().ok_or_else(|| raise!("Python was given no scopes"))?;
        Ok((own, Self(scopes)))
    }

    fn table(&self, scope: &Value) -> Result<&Table> {
        let table = scope.as_int().and_then(|scope| self.0.get(scope as usize)?.as_table());
        table.ok_or_else(|| raise!("Python asked for a scope that does not exist"))
    }

    /// The scope, name and value of each variable that the code names in quotes. Sending these with the code
    /// makes most statements a single round trip, and leaves other variables, however large, where they are.
    pub fn mentioned_in(&self, code: &str) -> Result<Vec<Value>> {
        let is_name = |piece: &&str| {
            (1..=LONGEST_LIKELY_NAME).contains(&piece.len()) && piece.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        let mut found = Vec::new();
        for name in code.split(['\'', '"', '@', '#']).filter(is_name).map(Value::from) {
            for scope in (0..3).map(|scope: i64| Value::from(scope)) {
                let value = self.table(&scope)?.get(&name)?;
                if !value.is_unset() {
                    found.extend([scope, name.clone(), value]);
                }
            }
        }
        Ok(found)
    }

    /// Takes a scope, a name and a value for each variable.
    fn store(&self, variables: &[Value]) -> Result<()> {
        variables.chunks_exact(3).try_for_each(|parts| self.table(&parts[0])?.set(&parts[1], parts[2].clone()))
    }

    /// Answers a request from Python.
    pub fn serve(&self, verb: &str, values: &[Value]) -> Result<Value> {
        match (verb, values) {
            ("store", _) => self.store(values).map(Value::from),
            ("variable", [scope, name]) => self.table(scope)?.get(name),
            ("names", [scope]) => {
                let names = self.table(scope)?.variables().into_iter().map(|(name, _)| Value::from(name));
                Ok(List::collect(names)?.into())
            }
            ("statement", [_, _]) => variables::call(Dynamic::Eval, &[values, self.0].concat()),
            ("section", [name, arguments]) => fail!("no evaluator ", name, arguments),
            _ => fail!("Python made the unknown request ", verb),
        }
    }
}
