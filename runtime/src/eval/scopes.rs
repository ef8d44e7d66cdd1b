//! The variables and sections that a computed statement can name.

use xppc_syntax::tree::{Dialect, Scope};

use crate::show::Repr;
use crate::{Result, Table, Value, ops};

/// What the compiler passes to a primitive with [`Flags::SCOPES`](xppc_abi::Flags::SCOPES).
pub struct Scopes<'a> {
    pub arguments: &'a [Value; 4],
    tables: [&'a Table; 3],
}

/// A variable whose name has been worked out.
pub struct Entry<'a> {
    scope: Scope,
    table: &'a Table,
    name: Value,
}

impl<'a> Scopes<'a> {
    /// A primitive's own arguments, and the scopes that follow them.
    pub fn split(all: &'a [Value]) -> Result<(&'a [Value], Self)> {
        if let Some((own, arguments)) = all.split_last_chunk::<4>()
            && let [Some(local), Some(file), Some(global), _] = arguments.each_ref().map(Value::as_table)
        {
            return Ok((own, Self { arguments, tables: [local, file, global] }));
        }
        fail!("a computed statement was given no variables")
    }

    pub fn entry(&self, scope: Scope, name: Value) -> Entry<'a> {
        Entry { scope, table: self.tables[scope as usize], name }
    }

    /// The variable of a name whose own `@` or `#` chooses its scope.
    pub fn entry_by_sigil(&self, name: &str) -> Entry<'a> {
        match name.split_at_checked(1) {
            Some(("@", rest)) => self.entry(Scope::File, rest.into()),
            Some(("#", rest)) => self.entry(Scope::Global, rest.into()),
            _ => self.entry(Scope::Local, name.into()),
        }
    }

    pub fn section_number(&self, name: &Value) -> Result<Value> {
        find_section(&self.arguments[3], name)
    }
}

impl Entry<'_> {
    /// The value, which may be unset.
    pub fn get(&self) -> Result<Value> {
        self.table.get(&self.name)
    }

    /// The value, or an error if there is none.
    pub fn require(&self, dialect: Dialect) -> Result<Value> {
        let value = self.get()?;
        if value.is_unset() {
            let mut sigil = Value::from(if dialect == Dialect::X2 { "" } else { ["", "@", "#"][self.scope as usize] });
            ops::require(&value, ops::concat(&mut sigil, core::slice::from_ref(&self.name))?.as_value())?;
        }
        Ok(value)
    }

    pub fn set(&self, value: Value) -> Result<()> {
        self.table.set(&self.name, value)
    }

    pub fn freeze(&self) -> Result<()> {
        self.table.freeze(&self.name)
    }
}

/// The number of the section of this name.
pub fn find_section(sections: &Value, name: &Value) -> Result<Value> {
    if name.as_str().is_none() {
        return fail!("the name of a section must be a string, not ", name.describe());
    }
    let number = sections.as_dict().map(|sections| sections.get(name));
    number.transpose()?.flatten().ok_or_else(|| raise!("there is no section named ", Repr(name)))
}
