//! The Python process: finding it, starting it, and passing it whole messages.

use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::CStr;

use super::wire::Writer;
use crate::system::child::{Child, Ending};
use crate::{Error, Result, system};

/// What Python is started with. It imports the modules, which are the first message.
const LOADER: &str = include_str!("xppc_helper/__init__.py");
const MODULES: [(&str, &str); 7] = [
    ("mirror", include_str!("xppc_helper/mirror.py")),
    ("link", include_str!("xppc_helper/link.py")),
    ("names", include_str!("xppc_helper/names.py")),
    ("objects", include_str!("xppc_helper/objects.py")),
    ("operators", include_str!("xppc_helper/operators.py")),
    ("package", include_str!("xppc_helper/package.py")),
    ("requests", include_str!("xppc_helper/requests.py")),
];

const DEFAULT_PATH: &[u8] = b"/usr/local/bin:/usr/bin:/bin";
const HEADER_SIZE: usize = size_of::<u64>();
/// `marshal` counts in 31 bits.
const LARGEST_MESSAGE: usize = i32::MAX as usize;

pub struct Helper {
    child: Child,
    command: String,
    has_answered: bool,
    buffer: Vec<u8>,
}

/// The files that a command can mean.
fn candidates(command: &[u8]) -> Vec<CString> {
    if command.contains(&b'/') {
        return CString::new(command).into_iter().collect();
    }
    let folders = system::variable("PATH").unwrap_or(DEFAULT_PATH).split(|&byte| byte == b':');
    let folders = folders.map(|folder| if folder.is_empty() { b"." } else { folder });
    folders.filter_map(|folder| CString::new([folder, b"/", command].concat()).ok()).collect()
}

impl Helper {
    pub fn start() -> Result<Self> {
        let command = system::variable("XPP_PYTHON").filter(|name| !name.is_empty()).unwrap_or(b"python3");
        let [name, loader] = [command, LOADER.as_bytes()].map(|text| CString::new(text).unwrap_or_default());
        let mut arguments: Vec<&CStr> = [&name, c"-Xutf8", c"-c", &loader].into();
        arguments.extend(system::arguments().map(|argument| -> &CStr { argument }));
        let child =
            Child::spawn(&candidates(command), &arguments).map_err(|why| raise!("cannot start Python: ", why))?;

        let mut modules = Writer::default();
        modules.list(MODULES.len());
        for (name, source) in MODULES {
            modules.tuple(2);
            modules.text(name);
            modules.text(source);
        }
        let command = String::from_utf8_lossy(command).into_owned();
        let mut helper = Self { child, command, has_answered: false, buffer: Vec::new() };
        helper.send(&modules.0)?;
        Ok(helper)
    }

    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        if message.len() > LARGEST_MESSAGE {
            return fail!("cannot send Python more than 2 GB at once");
        }
        self.buffer.clear();
        self.buffer.try_reserve(HEADER_SIZE + message.len())?;
        self.buffer.extend((message.len() as u32).to_le_bytes());
        self.buffer.extend(self.child.processor().map_or(0, |number| number + 1).to_le_bytes());
        self.buffer.extend_from_slice(message);
        self.child.pipes().and_then(|[to_child, _]| to_child.write_all(&self.buffer).ok()).ok_or_else(|| self.death())
    }

    /// The sides take turns, so nothing follows the message.
    pub fn receive(&mut self) -> Result<&[u8]> {
        self.buffer.clear();
        self.child.await_answer();
        loop {
            let length = self.buffer.first_chunk().map_or(0, |&header| u64::from_le_bytes(header) as usize);
            let missing = HEADER_SIZE.saturating_add(length).saturating_sub(self.buffer.len());
            if missing == 0 {
                self.has_answered = true;
                return Ok(&self.buffer[HEADER_SIZE..]);
            }
            self.buffer.try_reserve(missing)?;
            let count = self.child.pipes().and_then(|[_, from_child]| from_child.read_more(&mut self.buffer).ok());
            if count.unwrap_or(0) == 0 {
                return Err(self.death());
            }
        }
    }

    /// The error for a helper that has stopped listening.
    fn death(&mut self) -> Error {
        let command = &self.command;
        match self.child.finish() {
            Ending::Status(Ending::NOT_RUN) if !self.has_answered => raise!(
                "this program needs Python, but cannot run `",
                command,
                "`: install Python 3, or set XPP_PYTHON to its path"
            ),
            Ending::Status(status) => raise!("the Python process (`", command, "`) died with status ", status),
            Ending::Signal(signal) => raise!("the Python process (`", command, "`) was killed by signal ", signal),
            Ending::Unknown => raise!("the Python process (`", command, "`) died"),
        }
    }
}
