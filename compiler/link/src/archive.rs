//! Picks the objects that matter out of a static library. Most of one that rustc writes is hundreds of small
//! objects of `compiler_builtins`, of which the runtime calls a few. xppc's build does this once.

use std::collections::BTreeMap;

use object::read::archive::{ArchiveFile, ArchiveOffset};
use object::read::elf::Sym;
use rustc_hash::FxHashMap;

use crate::ENTRY;
use crate::error::Error;
use crate::input::{ENDIAN, Object};

/// The members that define the entry point or a symbol with this prefix, and all that those refer to, in the
/// archive's order. Symbols that no member defines are left for the program.
pub fn needed_members<'a>(archive: &'a [u8], prefix: &str) -> Result<Vec<&'a [u8]>, Error> {
    let file = ArchiveFile::parse(archive)?;
    let mut homes = FxHashMap::default();
    for symbol in file.symbols()?.ok_or_else(|| Error::malformed("the archive has no index"))? {
        let symbol = symbol?;
        homes.entry(symbol.name()).or_insert(symbol.offset().0);
    }
    let is_root = |name: &&[u8]| *name == ENTRY.as_bytes() || name.starts_with(prefix.as_bytes());
    let mut wanted: Vec<_> = homes.keys().copied().filter(is_root).collect();
    let mut members = BTreeMap::new();
    while let Some(name) = wanted.pop() {
        let Some(&offset) = homes.get(name).filter(|offset| !members.contains_key(*offset)) else { continue };
        let bytes = file.member(ArchiveOffset(offset))?.data(archive)?;
        let object = Object::read(bytes)?;
        for (_, symbol) in object.globals().filter(|(_, symbol)| symbol.is_undefined(ENDIAN)) {
            wanted.push(object.name_of(symbol)?);
        }
        members.insert(offset, bytes);
    }
    Ok(members.into_values().collect())
}
