//! The conversation with the helper.
//!
//! The two sides take turns, and each flushes its output before it speaks. A message starts with two
//! numbers of four bytes: its length, and 1 more than the processor on which the helper should wait for
//! the next, or else 0. Then comes a tuple:
//!
//! | Field | Meaning |
//! | --- | --- |
//! | verb | A request, or one of the answers `return`, `raise`, `exit` and `closed`. |
//! | values | Its arguments. A container or a Python object is its kind and number; from Python, an object also has a key. |
//! | variables | A scope, a name and a value for each: from x++, those likely to be read; from Python, those set. |
//! | patches | `(kind, number, start, stop, items)`: the changes to [mirrored](super::mirror) containers. |
//! | forgotten | The containers and objects that the sender no longer holds. |
//! | idle | The containers that Python has let go but still has. |
//!
//! A side that waits for an answer serves any request that comes first, so calls nest both ways.

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use super::helper::Helper;
use super::mirror::Mirror;
use super::wire::{Reader, Writer};
use super::{handle, take_configuration};
use crate::{Error, Result, Str, Value, io, system};

struct Session {
    helper: Helper,
    mirror: Mirror,
}

enum State {
    NotStarted,
    Running(Session),
    /// What Python held is lost, so it is not started again: every use gives this error.
    Failed(String),
}

global! { static STATE: RefCell<State> = RefCell::new(State::NotStarted); }

struct Message {
    verb: Str,
    values: Vec<Value>,
    variables: Vec<Value>,
}

impl Session {
    /// Sends a message and reads the next. After an error the session is of no use.
    fn exchange(&mut self, verb: &str, values: &[Value], variables: &[Value]) -> Result<Message> {
        let mut forgotten = self.mirror.sweep();
        forgotten.extend(handle::take_dropped());
        let (mut out, shared) = (Writer::default(), self.mirror.shared());
        out.tuple(6);
        out.text(verb);
        self.mirror.write_values(&mut out, values);
        self.mirror.write_values(&mut out, variables);
        self.mirror.write_patches(&mut out, &shared);
        out.list(forgotten.len());
        forgotten.into_iter().for_each(|number| out.integer(number));
        out.list(0);
        self.helper.send(&out.0)?;

        let reader = &mut Reader(self.helper.receive()?);
        let mut read = || {
            reader.sequence()?;
            let verb = reader.scalar()?.as_str()?.clone();
            let (values, variables) = (self.mirror.read_values(reader)?, self.mirror.read_values(reader)?);
            self.mirror.read_changes(reader)?;
            Some(Message { verb, values, variables })
        };
        read().ok_or_else(|| raise!("Python sent a message that is broken, or too large for memory"))
    }
}

fn exchange(verb: &str, values: &[Value], variables: &[Value]) -> Result<Message> {
    system::output::flush();
    let mut session = match STATE.with(|state| state.replace(State::NotStarted)) {
        State::NotStarted => {
            system::at_exit(finish);
            Helper::start().map(|helper| Session { helper, mirror: Mirror::default() })
        }
        State::Running(session) => Ok(session),
        State::Failed(message) => fail!(message),
    };
    let message = session.as_mut().map_err(|_| Error::current()).and_then(|it| it.exchange(verb, values, variables));
    STATE.with(|state| match (session, &message) {
        (Ok(session), Ok(_)) => state.replace(State::Running(session)),
        _ => state.replace(State::Failed(Error::current().message())),
    });
    message
}

/// Lets the helper close its files and end, and waits for it.
fn finish() {
    system::output::flush();
    STATE.with(|state| state.replace(State::NotStarted));
}

/// Answers the helper's requests for the program's variables and sections. As a pointer, it keeps the
/// evaluator out of a program that only uses the `python` package.
pub type Server<'a> = &'a dyn Fn(&str, &[Value]) -> Result<Value>;

/// The [`Server`] of a primitive that is not given the scopes.
pub fn no_scopes(_: &str, _: &[Value]) -> Result<Value> {
    fail!("only `evl` and Python operators reach the program's variables and sections")
}

fn rest_of_input() -> Result<Value> {
    let mut rest = Str::EMPTY;
    while let Some(line) = io::input::whole_line()? {
        rest.push(&line)?;
    }
    Ok(rest.into())
}

/// Asks the helper to do something. `variables` saves it asking for those.
pub fn request(verb: &str, values: &[Value], variables: &[Value], serve: Server) -> Result<Value> {
    if let Some(configuration) = take_configuration() {
        request("configure", &[configuration], &[], &no_scopes)?;
    }
    if !system::has_stack() {
        return fail!("x++ and Python call each other too deeply");
    }
    let mut message = exchange(verb, values, variables)?;
    loop {
        let stored = if message.variables.is_empty() { Ok(()) } else { serve("store", &message.variables).map(drop) };
        let answer = match (message.verb.as_str(), &message.values[..]) {
            ("return", [value]) => return stored.map(|()| value.clone()),
            ("raise", [problem]) => return fail!(problem),
            ("exit", [status]) => {
                io::exit(status);
                return Ok(Value::NULL);
            }
            ("closed", [cause]) if let Some(cause) = cause.as_str() => {
                system::abandon(&["error: cannot write the output: ", cause], 1)
            }
            ("closed", _) => system::calls::exit(0),
            ("line", []) => stored.and_then(|()| io::input::whole_line()).map(Value::from),
            ("rest", []) => stored.and_then(|()| rest_of_input()),
            (verb, values) => stored.and_then(|()| serve(verb, values)),
        };
        message = match answer {
            Ok(value) => exchange("return", &[value], &[])?,
            Err(error) => exchange("raise", &[error.message().as_str().into()], &[])?,
        };
    }
}
