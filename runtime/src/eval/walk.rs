//! Gives the core tree its meaning, which must be the one that the compiler gives it.
//!
//! The parser bounds the depth of a tree, so only a statement that runs another can use much stack.

use alloc::vec::Vec;

use xppc_abi::{Core, Dynamic, Flags, Kinds, Library, Prim};
use xppc_syntax::tree::{Call, Callee, Dialect, Expr, ExprKind, IfUnset, Literal, Piece, Place, Scope, Variable};
use xppc_syntax::{Computed, Reading};

use super::cache;
use super::host::Host;
use super::scopes::{Entry, Scopes};
use crate::{Error, List, Str, Value, ops};

/// Why an expression has no value.
pub enum Stop {
    Error(Error),
    Return(List),
    Break,
    Continue,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

type Flow<T = Value> = Result<T, Stop>;

/// Runs a statement. The arguments are those of [`Dynamic::Eval`], without the scopes.
pub fn statement(host: &impl Host, scopes: &Scopes<'_>, arguments: &[Value]) -> Flow {
    host.may_go_on()?;
    let reading = arguments.get(1).and_then(Value::as_int).and_then(Reading::from_number);
    let ([text, _, values @ ..], Some(reading)) = (arguments, reading) else {
        return Err(raise!("a computed statement was given no dialect").into());
    };
    let text = text.as_str().ok_or_else(|| raise!("a statement must be a string, not ", text.describe()))?;
    let is_variable = |name: &str| {
        let entry = match reading.dialect {
            Dialect::X2 => scopes.entry(Scope::Global, name.into()),
            Dialect::Xpp3 if name.starts_with('#') => scopes.entry(Scope::Local, name.into()),
            _ => scopes.entry_by_sigil(name),
        };
        entry.get().is_ok_and(|value| !value.is_unset())
    };
    let parsed = cache::parse(&Computed { text, reading, values: values.len() as u32, is_variable: &is_variable })?;
    let mut temps = values.to_vec();
    temps.resize(parsed.temps as usize, Value::NULL);
    Walker { host, scopes, text, dialect: reading.dialect, temps }.value(&parsed.tree)
}

struct Walker<'a, H> {
    host: &'a H,
    scopes: &'a Scopes<'a>,
    text: &'a str,
    dialect: Dialect,
    temps: Vec<Value>,
}

impl<'a, H: Host> Walker<'a, H> {
    fn value(&mut self, expr: &Expr) -> Flow {
        Ok(match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal)?,
            ExprKind::Read(Place::Temp(number), _) => self.temps[*number as usize].clone(),
            ExprKind::Read(place, IfUnset::Null) => self.entry(place)?.get()?.settled(),
            ExprKind::Read(place, IfUnset::Error) => self.entry(place)?.require(self.dialect)?,
            ExprKind::Write(place, value) => self.assign(place, value)?,
            ExprKind::Freeze(place) => self.entry(place)?.freeze()?.into(),
            ExprKind::Remove(place, if_unset) => self.remove(place, *if_unset)?,
            ExprKind::Seq(items) => items.iter().try_fold(Value::NULL, |last, item| {
                drop(last);
                self.value(item)
            })?,
            ExprKind::If(parts) => {
                let holds = ops::truth(&self.value(&parts[0])?);
                self.value(&parts[if holds { 1 } else { 2 }])?
            }
            ExprKind::Loop(body) => {
                while self.pass(body)? {}
                Value::NULL
            }
            ExprKind::For { item, items, body } => self.for_each(item, items, body)?,
            ExprKind::Break => return Err(Stop::Break),
            ExprKind::Continue => return Err(Stop::Continue),
            ExprKind::Try(parts) => match self.value(&parts[0]) {
                Err(Stop::Error(_)) => self.value(&parts[1])?,
                other => other?,
            },
            ExprKind::Prim(prim, args) => match args.as_slice() {
                [a] => self.value(a).and_then(|a| self.primitive(*prim, &[a], expr))?,
                [a, b] => {
                    let args = [self.value(a)?, self.value(b)?];
                    self.primitive(*prim, &args, expr)?
                }
                _ => self.values(args).and_then(|args| self.primitive(*prim, &args, expr))?,
            },
            ExprKind::Call(call) => self.call(call)?,
            ExprKind::Return(results) => return Err(Stop::Return(self.list(results)?)),
            ExprKind::Import(_) => return Err(raise!("a computed statement cannot import").into()),
        })
    }

    fn values(&mut self, exprs: &[Expr]) -> Flow<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn list(&mut self, exprs: &[Expr]) -> Flow<List> {
        let list = List::with_capacity(exprs.len())?;
        for expr in exprs {
            list.push(self.value(expr)?)?;
        }
        Ok(list)
    }

    fn literal(&self, literal: &Literal) -> crate::Result<Value> {
        Ok(match literal {
            Literal::Null => Value::NULL,
            Literal::Bool(truth) => (*truth).into(),
            Literal::Int(number) => (*number).into(),
            Literal::Big(digits) => self.host.primitive(Core::BigLiteral.into(), &[Str::new(digits)?.into()])?,
            Literal::Float(number) => (*number).into(),
            Literal::Str(text) => Str::new(text)?.into(),
        })
    }

    fn variable(&self, variable: &Variable) -> Entry<'a> {
        self.scopes.entry(variable.scope, variable.name.as_str().into())
    }

    fn entry(&mut self, place: &Place) -> Flow<Entry<'a>> {
        let (scope, pieces) = match place {
            Place::Named(variable) => return Ok(self.variable(variable)),
            Place::Computed { scope, pieces } => (scope, pieces),
            Place::Temp(_) => return Err(raise!("a temporary is not a variable").into()),
        };
        let piece = |piece: &Piece| match piece {
            Piece::Text(text) => Ok(text.as_str().into()),
            Piece::Value(value) => self.value(value),
        };
        let pieces = pieces.iter().map(piece).collect::<Flow<Vec<_>>>()?;
        let name = ops::concat(&mut Str::EMPTY.into(), &pieces)?;
        Ok(match scope {
            Some(scope) => self.scopes.entry(*scope, name.into()),
            None => self.scopes.entry_by_sigil(&name),
        })
    }

    fn write(&mut self, place: &Place, value: Value) -> Flow<()> {
        match place {
            Place::Temp(number) => self.temps[*number as usize] = value,
            _ => self.entry(place)?.set(value)?,
        }
        Ok(())
    }

    fn assign(&mut self, place: &Place, expr: &Expr) -> Flow {
        let value = match (place, &expr.kind) {
            (Place::Named(variable), ExprKind::Prim(Prim::Core(prim @ (Core::Add | Core::Concat)), args)) => {
                let (mut args, entry) = (self.values(args)?, self.variable(variable));
                match args.as_mut_slice() {
                    [text, rest @ ..] if text.kind() == Kinds::LONG && entry.get()?.is(text) => {
                        append(&entry, *prim, text, rest)?
                    }
                    args => self.primitive((*prim).into(), args, expr)?,
                }
            }
            _ => self.value(expr)?,
        };
        self.write(place, value.clone())?;
        Ok(value)
    }

    fn remove(&mut self, place: &Place, if_unset: IfUnset) -> Flow {
        let entry = self.entry(place)?;
        if if_unset == IfUnset::Error {
            entry.require(self.dialect)?;
        }
        Ok(entry.set(Value::UNSET)?.into())
    }

    /// Runs the body of a loop, and tells whether the loop goes on.
    fn pass(&mut self, body: &Expr) -> Flow<bool> {
        self.host.may_go_on()?;
        match self.value(body) {
            Ok(_) | Err(Stop::Continue) => Ok(true),
            Err(Stop::Break) => Ok(false),
            Err(stop) => Err(stop),
        }
    }

    fn for_each(&mut self, item: &Place, items: &Expr, body: &Expr) -> Flow {
        let items = ops::items(&self.value(items)?)?;
        for position in 0_i64.. {
            if ops::len(&items)?.as_int().is_none_or(|length| position >= length) {
                break;
            }
            self.write(item, ops::index(&items, &position.into())?)?;
            if !self.pass(body)? {
                break;
            }
        }
        Ok(Value::NULL)
    }

    fn primitive(&mut self, prim: Prim, args: &[Value], expr: &Expr) -> Flow {
        match (prim, args) {
            (Prim::Dynamic(Dynamic::Eval), _) => statement(self.host, self.scopes, args),
            (Prim::Core(core @ (Core::Add | Core::Sub)), [first, _]) if first.as_dict().is_some() => {
                self.overloaded(core, args, expr)
            }
            (Prim::Core(_), _) => Ok(self.host.primitive(prim, args)?),
            _ if prim.has(Flags::SCOPES) => Ok(self.host.primitive(prim, &[args, self.scopes.arguments].concat())?),
            _ => Ok(self.host.primitive(prim, args)?),
        }
    }

    /// Adds to a dict or subtracts from one, through the section that overloads the operator.
    #[cold]
    fn overloaded(&mut self, core: Core, args: &[Value], expr: &Expr) -> Flow {
        let (binary, unary, word) = if core == Core::Add { ("+", "++", "inc") } else { ("-", "--", "dec") };
        let written = self.text.get(expr.span.start as usize..expr.span.end as usize).unwrap_or_default();
        let steps = written.trim_start_matches('(').split_ascii_whitespace().next() == Some(word);
        for (symbol, count) in [(unary, 1), (binary, 2)].into_iter().skip(usize::from(!steps)) {
            let section = self.host.primitive(Library::OverloadOf.into(), &[args[0].clone(), symbol.into()])?;
            if !section.is_null() {
                let results = self.host.call_section(section, List::collect(args[..count].iter().cloned())?)?;
                // The section for `++` or `--` changes the dict, which stays in its variable.
                return Ok(if count == 1 { args[0].clone() } else { single(results) });
            }
        }
        Ok(self.host.primitive(core.into(), args)?)
    }

    fn call(&mut self, call: &Call) -> Flow {
        let name = match &call.callee {
            Callee::Named(name) => name.as_str().into(),
            Callee::Shadowed { variable, name } => match self.variable(variable).get()? {
                held if held.as_str().is_some_and(|held| !held.is_empty()) => held,
                _ => name.as_str().into(),
            },
            Callee::Computed(name) => self.value(name)?,
        };
        let args = self.list(&call.args)?;
        let results = self.host.call_section(self.scopes.section_number(&name)?, args)?;
        for (position, output) in call.outputs.iter().enumerate() {
            match results.as_list().and_then(|results| results.get(position)) {
                None if position > 0 => break,
                result => self.write(output, result.into())?,
            }
        }
        Ok(single(results))
    }
}

/// The value of a call, from the list of its results.
fn single(results: Value) -> Value {
    match results.as_list() {
        Some(list) if list.len() < 2 => list.get(0).into(),
        _ => results,
    }
}

/// Appends to the string that a variable holds. The variable lets go meanwhile, so that the string
/// can grow in place and a loop that builds one is not quadratic.
fn append(entry: &Entry<'_>, prim: Core, text: &mut Value, rest: &[Value]) -> crate::Result<Value> {
    entry.set(Value::UNSET)?;
    let joined = match (prim, rest) {
        (Core::Add, [more]) => ops::add(text, more),
        _ => ops::concat(text, rest).map(Value::from),
    };
    if joined.is_err() {
        entry.set(text.take())?;
    }
    joined
}
