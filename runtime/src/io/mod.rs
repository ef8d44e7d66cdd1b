//! Standard streams and files, and the primitives of [`xppc_abi::Operator`].

mod encoding;
pub mod files;
pub mod input;
pub mod print;
mod replace;

use encoding::Encoding;

use crate::number::{float_of, random_int};
use crate::system::{self, calls, output};
use crate::{Result, Str, Value, View, show};

xppc_abi::operator_primitives!(export);

pub fn read_line(prompt: &Value) -> Result<Str> {
    write(prompt)?;
    input::next_line()?.ok_or_else(|| raise!("cannot read a line: end of input"))
}

pub fn write(value: &Value) -> Result<()> {
    print::write_values(core::slice::from_ref(value), None)
}

pub fn exit(status: &Value) {
    system::exit(match status.view() {
        View::Null => 0,
        View::Bool(truth) => truth.into(),
        View::Int(status) => (status as u8).into(),
        View::Big(_) => u8::MAX.into(),
        _ => system::abandon(&[&show::to_str(status).unwrap_or(Str::EMPTY)], 1),
    })
}

pub fn wait(time: &Value) -> Result<()> {
    /// As in Python, whose clock counts nanoseconds in 64 bits.
    const LONGEST: f64 = i64::MAX as f64 / 1e9;
    let seconds =
        float_of(time).unwrap_or_else(|| fail!("the time to wait must be a number, not ", time.describe()))?;
    if !(0.0..LONGEST).contains(&seconds) {
        return fail!("cannot wait for ", show::Repr(time), " seconds");
    }
    output::flush();
    calls::sleep(seconds);
    Ok(())
}

pub fn load(path: &Value, encoding: &Value) -> Result<Str> {
    load_in(path, Encoding::basic(encoding)?)
}

pub fn load_any(path: &Value, encoding: &Value) -> Result<Str> {
    load_in(path, Encoding::any(encoding)?)
}

fn load_in(path: &Value, encoding: Option<Encoding>) -> Result<Str> {
    let text = encoding::decode(files::read(path)?, encoding);
    Str::new(&text.map_err(|fault| raise!("cannot load ", files::Quoted(path), ": ", fault))?)
}

pub fn save(path: &Value, text: &Value, encoding: &Value) -> Result<()> {
    save_in(path, text, Encoding::basic(encoding)?)
}

pub fn save_any(path: &Value, text: &Value, encoding: &Value) -> Result<()> {
    save_in(path, text, Encoding::any(encoding)?)
}

fn save_in(path: &Value, text: &Value, encoding: Option<Encoding>) -> Result<()> {
    show::with_str(text, |text| {
        let bytes = encoding::encode(text, encoding);
        files::save(path, &bytes.map_err(|fault| raise!("cannot save ", files::Quoted(path), ": ", fault))?)
    })
}
