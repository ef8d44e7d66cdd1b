//! Cuts an object's `.eh_frame` down to the functions that are kept.
//!
//! The section is a run of records, each a 32-bit length and then that many bytes. The first word of those is 0
//! in a CIE, which holds what many functions share. In an FDE, which describes one function, it is the distance
//! back to its CIE, and the function's address follows. Only debuggers and profilers read these, since nothing
//! in an executable unwinds. So the references to personality routines and their tables are left null.

use rustc_hash::FxHashMap;

use crate::atom::{Atom, Class, Fixup, Place};
use crate::error::Error;
use crate::input::{Definition, ENDIAN, Inputs, SectionId};
use crate::relocation;

/// The offset of the function's address within an FDE.
const FUNCTION: usize = 8;

fn word(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

fn record(bytes: &[u8], start: usize) -> Result<&[u8], Error> {
    let record = word(bytes, start).and_then(|length| bytes[start..].get(..4 + length));
    record.ok_or_else(|| Error::malformed("a call frame runs past its section"))
}

/// The records for the functions that `kept` gives a place, if there are any.
pub fn frames<'a>(
    inputs: &Inputs<'a>,
    id: SectionId,
    kept: impl Fn(Definition) -> Option<Place>,
) -> Result<Option<Atom<'a>>, Error> {
    let section = inputs.section(id)?;
    let relocations: FxHashMap<_, _> =
        section.relocations.iter().map(|relocation| (relocation.r_offset.get(ENDIAN) as usize, relocation)).collect();
    let (mut bytes, mut fixups, mut copied_cies) = (Vec::new(), Vec::new(), FxHashMap::default());
    let mut next = 0;
    while next < section.bytes.len() {
        let (start, fde) = (next, record(section.bytes, next)?);
        next += fde.len();
        let (Some(back @ 1..), Some(relocation)) = (word(fde, 4), relocations.get(&(start + FUNCTION))) else {
            continue;
        };
        let Some(function) = kept(inputs.target(id.object, relocation)?) else { continue };

        let cie = record(section.bytes, (start + 4).wrapping_sub(back))?;
        let cie_start = *copied_cies.entry(cie).or_insert_with(|| {
            bytes.extend(cie);
            bytes.len() - cie.len()
        });
        let (start, (kind, _)) = (bytes.len(), relocation::read(inputs.machine, relocation, section.name)?);
        bytes.extend(fde);
        bytes[start + 4..start + 8].copy_from_slice(&((start + 4 - cie_start) as u32).to_le_bytes());
        let target = function.plus(relocation.r_addend.get(ENDIAN));
        fixups.push(Fixup { offset: (start + FUNCTION) as u64, kind, target });
    }
    // Padding between two objects' records would read as the end of them all.
    Ok((!bytes.is_empty()).then(|| Atom::new(Class::Unwind, ".eh_frame", bytes, 1, fixups)))
}
